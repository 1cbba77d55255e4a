"""Plans that choose by the features of the case, against live runs on cases that they never saw."""

import json
import subprocess
import sys
import zipfile
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from sklearn.tree import ExtraTreeRegressor

import probeplan as pp
from benchmarks.measured import history_of
from policies.auto.planner import Planner
from policies.cases import forest
from policies.cases.validation import Validation


def world(cases, seed):
    """Item 0 suits the small cases. Of the large, item 1 suits the red and item 2 the blue.

    There is time for only one item, after the features.
    """
    rng = np.random.default_rng(seed)
    is_small, is_red = rng.random(cases) < 1 / 3, rng.random(cases) < 0.5
    features = pd.DataFrame(
        {
            "case": range(cases),
            "Size": np.where(is_small, 1, 1e6) * rng.uniform(1, 9, cases),
            "colour": np.where(is_red, "red", "blue"),
            "noise": np.where(rng.random(cases) < 0.2, np.nan, rng.random(cases)),
            "cost": 1.0,
        }
    )
    suits = np.where(is_small, 0, np.where(is_red, 1, 2))[:, None] == np.arange(3)
    return np.where(suits, rng.uniform(6, 8, suits.shape).round(1), 10), suits * 1.0, features


def problem_of(cost, value, features, budget=10, **rule):
    return pp.history_problem(history_of(cost, value), pp.Best(), budget, features=features, **rule)


def finished(run, cost, value):
    while (item := run.next()) is not None:
        if cost[item] <= run.allowance:
            run.observe(item, cost=cost[item], value=value[item])
        else:
            run.stop(item)
    return run


@pytest.fixture(scope="module")
def plan():
    return pp.solve(problem_of(*world(90, seed=0), cutoffs=True))


@pytest.fixture
def row():
    return {"Size": 3e6, "colour": "blue", "noise": None, "cost": 1.5}


def test_features_solve_new_cases_that_no_single_schedule_can(plan):
    cost, value, features = world(60, seed=1)
    runs = [
        finished(plan.start(features=row), cost[case], value[case])
        for case, row in features.iterrows()
    ]
    assert np.mean([run.utility for run in runs]) >= 0.95 and plan.value >= 0.95
    assert max(run.spent for run in runs) <= 10 and dict(plan.cases.compared)["schedule"] < 0.5
    assert plan.first_item is None
    assert "depends on the features" in str(plan) and "1 on average, is charged" in str(plan)
    assert plan.schedule()["utility"].iloc[-1] == pytest.approx(plan.value, abs=0.05)


def test_why_names_past_cases_of_the_same_kind(plan, row):
    run = plan.start(features=row)
    named = run.why().partition("similar past cases are ")[2].partition(".")[0].split(", ")
    assert run.next() == 2 and len(named) == 3
    assert world(90, seed=0)[1][list(map(int, named)), 2].all()


def test_the_cost_of_the_features_is_charged_to_the_value_and_to_runs(plan, row):
    cost, value, features = world(45, seed=0)
    features["cost"] = np.resize([0, 5, 11], 45)  # only the first leaves time enough
    dear = pp.solve(problem_of(cost, value, features), "by-features")
    assert 0.28 < dear.value <= 1 / 3 and dear.outcomes.spend.max() == 10
    run = plan.start(features=row)
    assert (run.spent, run.left, run.copy().left) == (1.5, 8.5, 8.5)
    run.stop(2, cost=1)
    run.undo()
    assert run.left == 8.5
    run = plan.start(features=row | {"cost": 10.5})
    assert (run.next(), run.spent) == (None, 10)


def test_features_that_are_noise_are_not_used():
    cost, value, features = world(90, seed=0)
    plan = pp.solve(problem_of(cost, value, features[["case", "noise"]]))
    without = pp.solve(problem_of(cost, value, None))
    assert (plan.value, plan.rule.settings()) == (without.value, without.rule.settings())
    assert "not used" in str(plan) and plan.start().next() == without.first_item


def test_features_that_a_plan_ignores_cost_nothing(tmp_path):
    cost, value, features = world(90, seed=0)
    dear = features[["case", "noise"]].assign(cost=5)  # would leave too little for any item
    pp.solve(problem_of(cost, value, dear)).save(tmp_path / "a.plan")
    plan, without = pp.load_plan(tmp_path / "a.plan"), pp.solve(problem_of(cost, value, None))
    assert plan.value == without.value > 0 and plan.schedule().equals(without.schedule())
    assert "nothing is charged" in str(plan)
    with pytest.warns(pp.ProbeplanWarning, match="does not use the features"):
        assert plan.start(features={"noise": 0.5, "cost": 5}).left == 10


@pytest.mark.parametrize(("wins", "losses", "winner"), [(3, 2, True), (2, 2, True), (2, 3, False)])
def test_features_win_unless_they_lose(plan, wins, losses, winner):
    validation, usual = Validation(Planner(plan.problem)), np.arange(90) % 2 * 1.0
    tailored = usual.copy()
    tailored[: 2 * wins : 2], tailored[1 : 2 * losses : 2] = 1, 0
    scores = {"best-single": usual, "schedule": usual, "by-features": tailored}
    tested = {name: SimpleNamespace(utility=score) for name, score in scores.items()}
    assert (validation._winner(tested, np.ones(90, dtype=bool)) == "by-features") == winner


def test_no_cutoff_in_the_table_is_under_what_was_paid():
    """On most cases item 0 is the last that can help, and runs long. On others it is cut short."""
    is_slow, is_quick = np.arange(60) % 3 > 0, np.arange(60) % 6 == 0
    cost = np.column_stack([np.select([is_slow, is_quick], [70, 1], 500), 80 + 420 * is_slow])
    features = pd.DataFrame({"case": range(60), "slow": is_slow})
    problem = problem_of(cost, np.ones((60, 2)), features, 100, cutoffs=True)
    plan = pp.solve(problem, "by-features")
    allowances = [plan.start(features={"slow": slow}).allowance for slow in (True, False)]
    assert allowances[0] == 100 > 20 >= allowances[1]
    first = plan.schedule().loc[0]
    assert first["paid"] < first["cutoff"] == pytest.approx(np.dot(allowances, [2 / 3, 1 / 3]))


def test_why_gives_the_costs_as_they_were_measured():
    cost = np.where(np.arange(20)[:, None] % 2 == np.arange(2), 10, 500)
    features = pd.DataFrame({"case": range(20), "odd": np.arange(20) % 2})
    plan = pp.solve(problem_of(cost, np.ones((20, 2)), features, 40), "by-features")
    why = plan.start(features={"odd": 1}).why()
    assert "255 on average and 500 at most" in why and "50% of all past cases" in why


def test_aslibs_repetition_is_no_feature(row):
    cost, value, features = world(30, seed=0)
    features = features.rename(columns={"case": "instance_id"}).assign(repetition=1)
    plan = pp.solve(problem_of(cost, value, features), "by-features")
    assert plan.problem.features.names == ["Size", "colour", "noise"]
    as_published = row | {"instance_id": "new", "repetition": 2}
    assert plan.start(features=row).next() == plan.start(features=as_published).next() == 2


@pytest.mark.filterwarnings("ignore:The history is missing", "ignore:.* pairs are repeated")
@pytest.mark.parametrize("overrun", ["stop", "forbid", 0.1])
def test_a_saved_plan_and_a_journal_hold_plain_data_and_the_same_picks(overrun, row, tmp_path):
    cost, value, features = world(30, seed=0)
    history = history_of(cost, value).drop([4, 17, 50])
    history = pd.concat([history, history.head(3)])
    stated = pp.Linear(), 20, pp.AtMost(2), overrun
    plan = pp.solve(pp.history_problem(history, *stated, features=features), "by-features")
    plan.save(tmp_path / "a.plan")
    loaded = pp.load_plan(tmp_path / "a.plan")
    assert str(loaded) == str(plan) and loaded.schedule().equals(plan.schedule())
    with zipfile.ZipFile(tmp_path / "a.plan") as archive:
        assert json.loads(archive.read("plan.json"))["policy"]["forest"]["cut"]

    whole = finished(plan.start(features=row), [10, 10, 7], [0, 0, 1])
    with loaded.start(journal=tmp_path / "a.journal", features=pd.Series(row)) as run:
        why = run.why()
    with pp.resume_run(tmp_path / "a.journal", plan.problem) as run:
        assert run.why() == why and run.next() == 2
        assert finished(run, [10, 10, 7], [0, 0, 1]).steps.equals(whole.steps)
        assert run.spent == whole.spent <= 20


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda row: None, "chooses by the features of the case: 'Size', 'colour', 'noise'"),
        (lambda row: {"Size": 1}, "lack 'colour', 'noise'"),
        (lambda row: row | {"color": "red"}, "no feature 'color'.*Did you mean 'colour'"),
        (lambda row: row | {"Size": "big"}, "'Size' is 'big', but it is a number"),
        (lambda row: row | {"cost": -1}, "cost of the features is -1"),
        (lambda row: list(row.values()), "are a list. Give one row"),
    ],
)
def test_a_bad_row_is_refused(plan, row, change, words):
    with pytest.raises(pp.ProbeplanError, match=words):
        plan.start(features=change(row))


def test_a_new_category_or_no_cost_gets_a_notice(plan, row):
    with pytest.warns(pp.ProbeplanWarning, match="No past case has 'green'"):
        assert plan.start(features=row | {"colour": "green", "Size": 2}).next() == 0
    with pytest.warns(pp.ProbeplanWarning, match="nothing was charged"):
        assert plan.start(features=row | {"cost": None}).spent == 0


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda table: table.drop(columns="case"), "no column 'case'"),
        (lambda table: table[["case", "cost"]], "has no feature"),
        (lambda table: pd.concat([table, table.tail(1)]), "two rows for case 9"),
        (lambda table: table.assign(case=list("abcdefghij")), "Give them the same names"),
        (lambda table: table.assign(cost=-1), "cost of the features of case 0 is -1"),
        (lambda table: table.assign(day=pd.Timestamp(2025, 1, 1)), "'day' holds dates"),
    ],
)
def test_a_bad_table_is_refused(change, words):
    cost, value, features = world(10, seed=0)
    with pytest.raises(pp.ProbeplanError, match=words):
        problem_of(cost, value, change(features))


def test_a_table_is_matched_to_the_cases_by_name():
    cost, value, features = world(10, seed=0)
    as_text = features.astype({"case": str, "Size": str}).rename(columns={"case": "Instance"})
    matrix = problem_of(cost, value, as_text.set_index("Instance")[::-1]).features.matrix
    assert np.array_equal(matrix, problem_of(cost, value, features).features.matrix)
    with pytest.warns(pp.ProbeplanWarning) as notices:
        problem_of(cost, value, features.assign(case=range(1, 11)))
    assert "no row for the cases 0" in str(notices[0].message)
    assert "left out: 10" in str(notices[1].message)


@pytest.mark.filterwarnings("error")
def test_a_wide_table_that_is_indexed_by_case_gets_no_warning():
    cost, value, _ = world(10, seed=0)
    wide = pd.concat([pd.DataFrame({at: np.arange(10.0)}) for at in range(150)], axis=1)
    assert problem_of(cost, value, wide.rename_axis("case")).features.matrix.shape == (10, 150)


def test_features_need_cases_and_a_problem_that_has_them(row):
    cost, value, features = world(10, seed=0)
    history = history_of(cost, value)
    with pytest.raises(pp.ProbeplanError, match="Features and groups need cases"):
        pp.history_problem(history.drop(columns="case"), pp.Best(), 10, features=features)
    problem = problem_of(cost, value, None)
    with pytest.raises(pp.ProbeplanError, match="made without features"):
        pp.solve(problem, "ranked-list").start(features=row)
    with pytest.raises(pp.ProbeplanError, match="needs the cases' features"):
        pp.solve(problem, "by-features")


def test_no_time_for_the_features_gets_a_notice(plan):
    with pytest.warns(pp.ProbeplanWarning, match="no time to learn from the features"):
        assert not pp.solve(plan.problem, time_limit=0).cases.uses_features


def test_the_plain_arrays_lead_to_the_leaves_that_scikit_learn_finds(monkeypatch):
    rng, trees, fit = np.random.default_rng(0), [], ExtraTreeRegressor.fit
    monkeypatch.setattr(
        ExtraTreeRegressor, "fit", lambda tree, *a, **k: trees.append(tree) or fit(tree, *a, **k)
    )
    features = rng.lognormal(0, 9, (80, 4)).round() * rng.choice([-1, 1], (80, 4))
    grown, _ = forest.grown(features, rng.random((80, 3)), 5, rng)
    ranks = (pd.DataFrame(features).rank(method="min") - 1).to_numpy()
    expected = np.transpose([tree.apply(ranks) for tree in trees])
    assert np.array_equal(grown.leaves(features) - grown.roots, expected)
    looping = grown.to_data() | {"left": [0] * len(grown.cut)}
    with pytest.raises(ValueError, match="does not fit"):
        forest.Forest.from_data(looping, 4)


_QUIET_FIT = """
import sys, warnings, pandas as pd, probeplan as pp
past = pd.DataFrame({"case": [*range(9)] * 2, "item": [0] * 9 + [1] * 9, "cost": 1})
past["value"] = (past["case"] + past["item"]) % 2
pp.solve(pp.history_problem(past, pp.Best(), 1))
assert "sklearn" not in sys.modules
warnings.simplefilter("error")
filters, table = list(warnings.filters), pd.DataFrame({"case": range(9), "odd": [0, 1] * 4 + [0]})
pp.solve(pp.history_problem(past, pp.Best(), 1, features=table), "by-features")
assert "sklearn" in sys.modules and warnings.filters == filters
"""


@pytest.mark.slow
def test_scikit_learn_is_imported_only_for_features_and_says_nothing():
    done = subprocess.run([sys.executable, "-c", _QUIET_FIT], capture_output=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
