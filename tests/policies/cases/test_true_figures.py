"""On histories with gaps, groups and few cases, a plan's figures hold on new cases."""

import numpy as np
import pandas as pd
import pytest

import policies
import probeplan as pp
from benchmarks import histories
from benchmarks.measured import history_of
from policies.auto.planner import Planner
from policies.cases import risk
from policies.cases.validation import Validation
from tests.policies.cases.test_cases import live_run

with_gaps = pytest.mark.filterwarnings("ignore:The history is missing")


@with_gaps
@pytest.mark.parametrize("policy", ["auto", "ranked-list", "greedy-ratio"])
@pytest.mark.parametrize("runs", [1, 4])
def test_an_item_with_a_few_lucky_runs_is_not_trusted(policy, runs):
    value = np.random.default_rng(0).random((60, 6)) < [0.5, 0.1, 0.1, 0.1, 0.1, 2]
    history = history_of(np.ones((60, 6)), value * 1.0).query("item < 5 or case < @runs")
    plan = pp.solve(pp.history_problem(history, pp.Best(), 1), policy)
    assert plan.first_item == 0 and plan.value == pytest.approx(value[:, 0].mean())
    assert plan.problem.items.mean_value[5] == pytest.approx(2 * runs / 60)


@with_gaps
def test_the_value_counts_measured_runs_and_the_interval_covers_full_cases():
    history = history_of(np.ones((100, 3)), np.ones((100, 3))).sample(255, random_state=0)
    plan = pp.solve(pp.history_problem(history, pp.Linear(), 3))
    assert plan.value == pytest.approx(255 / plan.cases.count)
    assert plan.cases.value_without_gaps == 3 < plan.interval[1] < 3.3
    assert "only measured runs" in str(plan)
    assert plan.schedule()["utility"].iloc[-1] == pytest.approx(plan.value)


@with_gaps
def test_no_held_out_run_reaches_the_plan_that_is_valued_on_it():
    rng = np.random.default_rng(0)
    cost = rng.permutation(400).reshape(100, 4) + 1.0  # each cost names its run
    history = history_of(cost, rng.random((100, 4))).drop(rng.permutation(400)[:70])
    problem = pp.history_problem(history, pp.Best(), 400)
    for training in Validation(Planner(problem))._trainings:
        cases = problem.cases.index[training.rows.numbers]
        assert set(training.costs.ravel()) == set(history.loc[history["case"].isin(cases), "cost"])


@with_gaps
def test_a_gap_is_planned_on_as_in_a_similar_case():
    kind = np.arange(60)[:, None] % 2 == np.arange(6) % 2
    history = history_of(np.ones((60, 6)), kind * 1.0).drop(range(7, 360, 13))
    problem = pp.history_problem(history, pp.Best(), 1)
    assert np.array_equal(Validation(Planner(problem)).whole.gains, kind)


@with_gaps
@pytest.mark.slow
@pytest.mark.parametrize("overrun", ["stop", "forbid"])
def test_every_policy_gets_nothing_from_a_gap(overrun):
    history = history_of(np.ones((20, 2)), np.tile([5.0, 1], (20, 1))).drop([2, 8, 14, 20])
    problem = pp.history_problem(history, pp.Linear(), 2, overrun=overrun)
    insistent = policies.Rule(lambda now: {0: 0, 1: 1}.get(len(now.seen)))
    names = [insistent, "exact", "lookahead", "paper-filled", "independent"]
    assert pp.compare(problem, names)["value"].tolist() == [(16 * 5 + 20) / 20] * 5


def test_a_group_stays_in_one_fold_and_counts_once(tmp_path):
    """Ten data sets of ten equal cases, each solved by an item of its own, and some by item 0."""
    data_set = np.arange(100) // 10
    value = (data_set[:, None] == np.arange(10)) | ((data_set < 5)[:, None] & (np.arange(10) == 0))
    history = history_of(np.ones((100, 10)), value * 1.0)
    flattered = pp.solve(pp.history_problem(history, pp.Best(), 10))
    history["Data set"] = data_set[history["case"]]
    pp.solve(pp.history_problem(history, pp.Best(), 10, group="data set")).save(tmp_path / "a.plan")
    plan = pp.load_plan(tmp_path / "a.plan")
    assert (flattered.value, plan.value, plan.cases.groups) == (1, 0.5, 10)
    assert plan.stderr == pytest.approx(np.std([0, 1] * 5, ddof=1) / np.sqrt(10), rel=0.15)
    assert plan.interval[1] - plan.value == pytest.approx(2.262 * plan.stderr, rel=1e-3)
    assert "100 in 10 groups" in str(plan) and plan.problem.groups.nunique() == 10
    with pytest.raises(pp.ProbeplanError, match=r"at least 20 groups of cases .* has 10"):
        pp.solve(plan.problem.with_overrun(0.05))


@pytest.mark.parametrize(
    ("column", "group", "words"),
    [
        (0, "sets", "no 'sets'. Did you mean 'set'"),
        (0, "set", "same 'set'"),
        (range(8), "set", "Case 0 is in more than one"),
        ([None, *range(7)], "set", "set is missing in row 0"),
    ],
)
def test_bad_groups_are_refused(column, group, words):
    history = history_of(np.ones((4, 2)), np.ones((4, 2))).assign(set=column)
    with pytest.raises(pp.ProbeplanError, match=words):
        pp.history_problem(history, pp.Best(), 1, group=group)


@pytest.mark.parametrize(("chance", "needed"), [(0.05, 20), (0.03, 34), (0.1, 10)])
@pytest.mark.mostly_slow
def test_too_few_cases_for_a_chance_are_told_how_many_it_takes(chance, needed):
    def solved(cases):
        cost = np.random.default_rng(0).lognormal(size=(cases, 5)).round(1)
        history = history_of(cost, np.ones_like(cost))
        return pp.solve(pp.history_problem(history, pp.Linear(), 9, overrun=chance), "ranked-list")

    with pytest.raises(pp.ProbeplanError, match=f"at least {needed} cases .* has {needed - 1}"):
        solved(needed - 1)
    assert solved(needed).overrun_chance <= chance


@pytest.mark.parametrize("seed", range(5))
def test_the_margin_from_the_others_keeps_the_chance_for_any_losses(seed):
    """By enumeration: leave out each of 30 cases in turn. The overruns need not be monotone."""
    items = pd.DataFrame({"item": "a", "cost": [1, 60], "value": 1})
    problem = pp.Problem(items, pp.Linear(), 60, overrun=0.2)
    margins, rng = risk._margins(problem), np.random.default_rng(seed)
    table = {margin: rng.random(30) < 0.01 * at for at, margin in enumerate(margins)}
    for_new, by_case = risk.conformal_margins(problem, table.get, np.arange(30))
    losses = np.maximum.accumulate(list(table.values()))
    for case in range(30):
        is_safe = np.delete(losses, case, axis=1).sum(axis=1) + 1 <= 6
        assert by_case[case] == np.array(margins)[is_safe].min()
    assert sum(table[margin][case] for case, margin in enumerate(by_case)) <= 6
    assert for_new == np.array(margins)[losses.sum(axis=1) + 1 <= 6].min()


def test_certain_costs_need_no_margin():
    history = history_of(np.tile([7.0, 2, 1, 5], (20, 1)), np.tile([14.0, 3, 1, 2], (20, 1)))
    plan = pp.solve(pp.history_problem(history, pp.Linear(), 10, overrun=0.05))
    assert (plan.value, plan.spend, plan.overrun_chance) == (18, 10, 0)


@pytest.mark.slow
def test_replays_under_a_chance_never_sum_over_an_items_states(monkeypatch):
    """There is a state per case, so that would take time in the square of the cases."""
    rng = np.random.default_rng(0)
    history = histories.World.drawn(rng).history(40, rng)
    problem = pp.history_problem(history, pp.Best(), 8, overrun=0.1)
    monkeypatch.delattr(pp.Problem, "overrun_chances")
    assert pp.solve(problem).schedule()["gain"].sum() > 0


@pytest.mark.filterwarnings("ignore:That cost passes the budget")
@pytest.mark.parametrize(("overrun", "cutoffs"), [("stop", True), (0.05, False)])
def test_the_quick_replay_on_fresh_cases_agrees_with_live_runs(overrun, cutoffs):
    rng = np.random.default_rng(1)
    world = histories.World.drawn(rng)
    past, fresh = world.history(20, rng), world.history(40, rng)
    plan = pp.solve(pp.history_problem(past, pp.Linear(), 12, (), overrun, cutoffs), "schedule")
    tables = (fresh.pivot(index="case", columns="item", values=n).values for n in ("cost", "value"))
    runs = [live_run(plan, *case)[0] for case in zip(*tables, strict=True)]
    live = np.mean([(run.utility, run.left < 0) for run in runs], axis=0)
    assert histories.on_fresh_cases(plan, fresh) == pytest.approx(live)


@pytest.mark.slow
@pytest.mark.parametrize(("overrun", "cutoffs"), histories.RULES)
def test_intervals_and_chances_hold_on_messy_histories(overrun, cutoffs):
    table = pd.DataFrame(histories.judged(40, overrun, cutoffs, seed) for seed in range(100, 110))
    assert table["covered"].sum() >= 8
    assert table["overran"].mean() <= (0 if overrun == "stop" else histories.CHANCE)
