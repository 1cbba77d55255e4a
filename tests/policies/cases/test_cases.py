"""Plans on past cases, against enumeration and against live runs on cases that they never saw."""

import numpy as np
import pandas as pd
import pytest

import policies
import probeplan as pp
from benchmarks import measured
from benchmarks.measured import history_of
from policies.cases.schedule import Schedule
from relax.model.overrun import ALL_THAT_IS_LEFT
from tests import problems

RULES = [("stop", False), ("stop", True), ("forbid", False), (0.1, False)]


def live_run(plan, cost, value):
    """The run on one case, and the values of the items that finished."""
    run, seen = plan.start(), np.zeros(len(cost))
    while (item := run.next()) is not None:
        if cost[item] <= run.allowance:
            run.observe(item, cost=cost[item], value=value[item])
            seen[item] = value[item]
        else:
            run.stop(item)
    return run, seen


def specialists(cases, seed):
    """Each of three items is quick on a third of the cases; a fifth are too hard for all."""
    rng = np.random.default_rng(seed)
    quick = (rng.integers(3, size=(cases, 1)) == np.arange(3)) & (rng.random((cases, 1)) < 0.8)
    return np.where(quick, rng.uniform(1, 9, quick.shape).round(2), 30), quick * 1.0


@pytest.fixture(scope="module")
def plan():
    history = history_of(*specialists(150, seed=0))
    return pp.solve(pp.history_problem(history, pp.Best(), 30, cutoffs=True))


@pytest.mark.slow
def test_a_schedule_shares_the_budget_and_solves_new_cases(plan):
    cost, value = specialists(300, seed=1)
    runs = [live_run(plan, *case) for case in zip(cost, value, strict=True)]
    solved = np.array([seen.max() for _, seen in runs])
    assert np.array_equal(solved, value.max(axis=1))
    solvable = specialists(150, seed=0)[1].max(axis=1).mean()
    assert plan.value == pytest.approx(solvable) and plan.cases.best_item_value < 0.4
    assert plan.stderr == pytest.approx(np.sqrt(plan.value * (1 - plan.value) / 150), rel=0.1)
    assert plan.upper_bound == pytest.approx(solvable)
    for run, seen in runs:  # it starts nothing after a success, and leaves no time unused before
        assert run.steps["value"].iloc[-1] == 1 if seen.any() else run.spent == 30


def test_the_summary_the_table_and_the_picture(plan):
    assert all(words in str(plan) for words in ("150", "Best single item", "estimate"))
    assert "at least" not in str(plan) and plan.guarantee is None
    table = plan.schedule()
    assert (table["cutoff"] >= 9).all() and table["cutoff"].iloc[-1] == np.inf
    shares = specialists(150, seed=0)[1].mean(axis=0)[table.index]
    assert table["gain"].to_numpy() == pytest.approx(shares)
    assert table["started"].to_numpy() == pytest.approx(1 - np.append(0, shares.cumsum()[:2]))
    assert len(pp.plot.cases(plan).get_yticklabels()) == 4
    with pytest.raises(pp.ProbeplanError, match="Only a plan on cases"):
        pp.solve(problems.certain([1], [1], 1)).schedule()


def test_a_saved_plan_keeps_its_cases_and_its_picks(plan, tmp_path):
    plan.save(tmp_path / "cases.plan")
    loaded = pp.load_plan(tmp_path / "cases.plan")
    assert loaded.cases == plan.cases and str(loaded) == str(plan)
    assert loaded.schedule().equals(plan.schedule())


def test_a_withdrawn_item_leaves_its_share_to_the_last_one_left(plan):
    run, (first, second, last) = plan.start(), plan.schedule().index
    run.unavailable(last)
    run.stop(first)
    assert run.next() == second and run.allowance == pytest.approx(30 - run.spent)


def test_the_value_is_not_flattered_by_choosing_among_many_items():
    """Every item succeeds at random in 30% of the cases, and there is money for one."""
    predicted, fitted = [], []
    for seed in range(5):
        value = 1.0 * (np.random.default_rng(seed).random((40, 60)) < 0.3)
        plan = pp.solve(pp.history_problem(history_of(np.ones((40, 60)), value), pp.Best(), 1))
        predicted.append(plan.value)
        fitted.append(plan.schedule()["utility"].iloc[-1])
    assert np.mean(predicted) == pytest.approx(0.3, abs=0.08) and np.mean(fitted) > 0.43


def test_repeated_runs_do_not_narrow_the_interval():
    history = history_of(*specialists(60, seed=2))
    once = pp.solve(pp.history_problem(history, pp.Best(), 30), "ranked-list")
    with pytest.warns(pp.ProbeplanWarning, match="repeated"):
        problem = pp.history_problem(pd.concat([history] * 5), pp.Best(), 30)
    often = pp.solve(problem, "ranked-list")
    assert often.cases.count == 60 and often.value == pytest.approx(once.value)
    assert often.stderr == pytest.approx(once.stderr, rel=0.15)


def test_other_policies_are_valued_on_the_cases():
    hard = np.arange(40) % 2  # independent items would solve 1 - 0.5 ** 4 of the cases
    problem = pp.history_problem(
        history_of(np.ones((40, 4)), np.tile(hard, (4, 1)).T), pp.Best(), 4
    )
    mine = policies.Rule(lambda now: now.allowed[0], name="mine")
    table = pp.compare(problem, [mine, "greedy-gain", "exact", "independent", "auto"])
    assert table["value"].tolist() == [0.5] * 5 and (table["upper_bound"] == 0.5).all()
    with pytest.raises(pp.ProbeplanError, match="Did you mean 'schedule'"):
        pp.solve(problem, "shedule")


@pytest.mark.filterwarnings("ignore:That cost passes the budget")
@pytest.mark.parametrize(("at", "pair"), list(enumerate(problems.PAIRS)))
@pytest.mark.mostly_slow
def test_every_objective_constraint_and_rule_against_enumeration(at, pair):
    overrun, cutoffs = RULES[(at + at // 4) % 4]
    case, rng = problems.case(*pair, n=5, budget=9), np.random.default_rng(at)
    states = np.clip(rng.integers(3, size=(20, 1)) + rng.integers(-1, 2, (20, 5)), 0, 2)
    cost, value = (
        case.table[name].to_numpy().reshape(5, 3)[np.arange(5), states]
        for name in ("cost", "value")
    )
    stated = case.problem
    cases = pd.DataFrame(states + 1)
    problem = pp.Problem(
        case.table, stated.objective, 9, stated.constraints, overrun, cutoffs, cases=cases
    )
    plan = pp.solve(problem, "schedule")

    runs = [live_run(plan, *each) for each in zip(cost, value, strict=True)]
    assert all(case.allowed(run.history["item"].tolist()) for run, _ in runs)
    assert np.mean([run.spent > 9 for run, _ in runs]) <= problem.cost_rule.risk
    earned = np.mean([case.f(seen) for _, seen in runs])
    nothing = case.f(np.zeros(5))
    assert plan.schedule()["gain"].sum() + nothing == pytest.approx(earned, rel=2 * case.tolerance)

    sets = [list(picks) for picks in problems.subsets(5) if case.allowed(list(picks))]
    sets = [picks for picks in sets if problem.pickable[picks].all()]
    hindsight = [
        max(case.f(v * np.isin(range(5), picks)) for picks in sets if c[picks].sum() <= 9)
        for c, v in zip(cost, value, strict=True)
    ]
    assert max(np.mean(hindsight), earned) <= plan.upper_bound * (1 + case.tolerance)
    assert plan.upper_bound <= 1.5 * np.mean(hindsight)


@pytest.mark.parametrize(("seed", "share"), [(0, 0.96), (1, 0.98), (2, 0.98), (3, 0.98)])
def test_the_search_finds_nearly_the_best_of_all_schedules(seed, share):
    """The first is the manual's example: three short tries beat the long one that greedy takes."""
    assert share <= measured.share_of_the_best_schedule(seed) <= 1 + 1e-9


@pytest.mark.filterwarnings("ignore:That cost passes the budget")
@pytest.mark.slow
@pytest.mark.parametrize("name", ["auto", "greedy-ratio"])
def test_an_overrun_chance_holds_where_costs_rise_together(name, tmp_path):
    rng = np.random.default_rng(0)
    cost = rng.lognormal(rng.normal(0, 0.8, (500, 1)), 0.2, (500, 8)).round() + 1
    history = history_of(cost[:200], np.ones((200, 8)))
    plan = pp.solve(pp.history_problem(history, pp.Linear(), 12, overrun=0.1), name)
    plan.save(tmp_path / "risk.plan")
    plan = pp.load_plan(tmp_path / "risk.plan")
    overran = np.array([live_run(plan, costs, np.ones(8))[0].spent > 12 for costs in cost])
    assert 0.02 < overran[:200].mean() <= 0.1 and plan.overrun_chance <= 0.1
    assert overran[200:].mean() <= 0.13
    forbidding = pp.solve(plan.problem.with_overrun("forbid"), "ranked-list")
    assert plan.value > forbidding.value + 1


def test_an_own_policy_that_overruns_too_often_gets_a_notice():
    history = history_of(np.full((10, 2), 4), np.ones((10, 2)))
    problem = pp.history_problem(history, pp.Linear(), 6, overrun=0.1)
    with pytest.warns(pp.ProbeplanWarning, match="passed the budget on 100%"):
        pp.solve(problem, policies.Rule(lambda now: now.allowed[0]))


@pytest.mark.parametrize(("overrun", "cutoffs"), RULES)
@pytest.mark.parametrize(
    ("cost", "value", "budget", "expected"),
    [(1, 0, 5, 0), (9, 1, 5, 0), (0, 1, 0, 3), (2, 1, 4, 2)],
)
@pytest.mark.mostly_slow
def test_as_few_identical_cases_as_the_rule_takes(cost, value, budget, expected, overrun, cutoffs):
    shape = 10 if overrun == 0.1 else 2, 3
    history = history_of(np.full(shape, cost), np.full(shape, value))
    plan = pp.solve(pp.history_problem(history, pp.Linear(), budget, (), overrun, cutoffs))
    assert plan.value == expected == len(plan.schedule()) and str(plan)
    pp.plot.cases(plan)


def test_no_time_still_gives_a_plan_and_a_seed_gives_the_same_one(plan):
    assert pp.solve(plan.problem, time_limit=0).value > 0.2
    assert pp.solve(plan.problem).rule.settings() == plan.rule.settings()


def test_a_schedule_skips_what_cannot_add_anything():
    items = pd.DataFrame({"item": list("abc"), "cost": 1, "value": [5, 4, 6]})
    schedule = Schedule(np.arange(3), np.full(3, ALL_THAT_IS_LEFT), np.zeros(3, int))
    run = pp.solve(pp.Problem(items, pp.Best(), 3), schedule).start()
    assert problems.finish(run) == ["a", "c"]


@pytest.mark.parametrize("name", ["cascade", "portfolio"])
def test_the_examples_beat_their_best_single_item(name):
    plan = pp.solve(pp.example(name), "schedule")
    assert plan.upper_bound >= plan.value > plan.cases.best_item_value + 0.03


def solver_runs(true, timeouts):
    rows = [
        (solver, instance, min(seconds, timeouts[solver]), seconds < timeouts[solver])
        for solver in true
        for instance, seconds in enumerate(true[solver])
    ]
    return pd.DataFrame(rows, columns=["solver", "instance", "seconds", "solved"])


@pytest.mark.parametrize("cutoffs", [True, False])
@pytest.mark.parametrize("policy", ["auto", "ranked-list", "greedy-ratio"])
def test_no_solver_runs_past_the_timeout_that_it_was_measured_with(policy, cutoffs, tmp_path):
    odd, timeouts = np.arange(30) % 2, {"brief": 10, "long": 100}
    true = {"brief": np.where(odd, np.inf, 4), "long": np.where(odd, 80, np.inf)}
    with pytest.warns(pp.ProbeplanWarning, match="timed out at 10 seconds for solver 'brief'"):
        problem = pp.portfolio_problem(solver_runs(true, timeouts), 100, cutoffs=cutoffs)
    pp.solve(problem, policy).save(tmp_path / "solvers.plan")
    plan, solved = pp.load_plan(tmp_path / "solvers.plan"), []
    for instance in (0, 1):
        run = plan.start()
        while (solver := run.next()) is not None:
            assert run.allowance <= timeouts[solver]
            if true[solver][instance] <= run.allowance:
                run.observe(solver, cost=true[solver][instance], value=1)
            else:
                run.stop(solver)
        solved.append(run.utility)
    assert plan.value == np.mean(solved) == 1
    assert plan.schedule().loc["brief", "cutoff"] <= 10


def test_a_larger_budget_keeps_the_timeouts_and_a_fixed_time_is_none():
    true = {"stalls": [3, np.inf] * 10, "steady": [5] * 20}
    runs = solver_runs(true, {"stalls": 30, "steady": 30})
    runs.loc[runs["solver"] == "steady", "solved"] = [False, True] * 10
    run = pp.solve(pp.portfolio_problem(runs, 30, cutoffs=False).with_budget(99)).start()
    run.begin("stalls")
    run.begin("steady")
    assert run.begun == {"stalls": 30, "steady": 69}
    with pytest.raises(pp.ProbeplanError, match="price of model 'a' is -1"):
        pp.cascade_problem(pd.DataFrame([{"model": "a", "task": 0, "price": -1, "solved": 1}]), 30)


@pytest.mark.parametrize("least", [0, 1])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.mostly_slow
def test_no_cutoff_is_zero_or_below_every_past_success(seed, least):
    rng = np.random.default_rng(seed)
    cost = np.floor(rng.lognormal(rng.normal(3, 1.5, (50, 1)) + np.array([3, 0, 0, -2]), 2)) + least
    value = (cost < 500) * (rng.random(cost.shape) < 0.7)
    history = history_of(np.where(value, cost, 5000), value * 1.0)
    plan = pp.solve(pp.history_problem(history, pp.Best(), 1000, cutoffs=True), "schedule")
    cutoffs = plan.schedule()["cutoff"]
    quickest = np.where(value, cost, np.inf).min(axis=0)[cutoffs.index]
    assert (cutoffs >= quickest).all() and (cutoffs > 0).all()
