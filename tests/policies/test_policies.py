import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import probeplan as pp
import relax
from benchmarks import data, references
from policies import NAMES, Paper, Run, simulate
from policies.auto.planner import Planner
from policies.heuristics.local_search import improve
from relax.solvers.integer import best_set, bound_around
from tests.problems import PAIRS, case, finish, spread_point, subsets


@pytest.mark.parametrize(("objective", "constraint"), PAIRS)
@pytest.mark.mostly_slow
def test_every_policy_is_feasible_and_earns_what_it_claims(objective, constraint):
    made = case(objective, constraint, real=len(constraint) % 2 == 1, rare=len(objective) % 3 == 0)
    optimum, planner = made.optimum(), Planner(made.problem, steps=10)
    for name in NAMES:
        policy = planner.choose(name).policy
        for seed in range(6 if policy.is_random else 1):
            for _, seen in references.every_ending(Run(made.problem, policy, seed), made.table):
                assert sum(Fraction(str(row.cost)) for row in seen) <= 13
                assert len({row.item for row in seen}) == len(seen)
                assert made.allowed([row.item for row in seen])
        outcomes = simulate(made.problem, policy, 600)
        if not policy.is_random:
            truth = made.true_value(Run(made.problem, policy))
            assert abs(outcomes.value - truth) <= 4.5 * outcomes.stderr + 1e-9
            least = {"exact": 1, "auto": 1, "lookahead": 0.97}.get(name, 0)
            assert least * optimum * (1 - made.tolerance) <= truth <= optimum * (1 + 1e-9)
    paper = pp.solve(made.problem, "paper", episodes=600)
    if constraint == "own family":
        assert paper.guarantee is None
    else:
        assert paper.value >= paper.guarantee * optimum


@pytest.mark.parametrize("objective", ["linear", "coverage", "facility_location"])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.mostly_slow
def test_exact_reports_the_optimum_as_value_and_bound(objective, seed):
    made = case(objective, "none", seed, n=7, budget=10 + 6 * seed, ordered=seed % 2, states=2)
    plan = pp.solve(made.problem)
    assert plan.value == plan.upper_bound == pytest.approx(made.optimum(), rel=1e-9)
    assert plan.stderr == 0 and "optimal" in plan.summary()


@pytest.mark.slow
def test_exact_merges_histories_and_refuses_what_is_too_large():
    made = case("linear", "none", n=14, budget=24)  # 4^14 histories, before merging
    assert pp.solve(made.problem, "exact").value >= pp.solve(made.problem, "priced").interval[0]
    with pytest.raises(pp.ProbeplanError, match="policy='auto'"):
        pp.solve(case("coverage", "none", n=80, budget=60).problem, "exact")


@pytest.mark.parametrize(("objective", "constraint"), PAIRS)
@pytest.mark.mostly_slow
def test_without_chance_the_milp_and_local_search_find_the_best_set(objective, constraint):
    made = case(objective, constraint, n=8, states=1, budget=9)
    problem, cost, none = made.problem, made.table["cost"].to_numpy(), np.zeros(0, int)
    feasible = [s for s in subsets(8) if cost[list(s)].sum() <= 9 and made.allowed(list(s))]
    best = max(problem.value_of(np.array(s, int)) for s in feasible)
    found = best_set(problem, none, 1, relax.Solver())
    searched = improve(problem, none, 150, np.random.default_rng(0))
    assert tuple(found.picks) in feasible and tuple(sorted(searched)) in feasible
    assert problem.value_of(searched) == pytest.approx(best)
    assert min(bound_around(problem, picks) for picks in (none, searched[:1], searched)) >= best
    assert found.bound >= best * (1 - 1e-9) and (found.optimal or objective == "custom")
    assert not found.optimal or problem.value_of(found.picks) == pytest.approx(best)


def test_the_milp_does_not_overspend_by_a_tolerance():
    cost = [0.5, 0.5 + 1e-12, *[0.02] * 40]
    problem = pp.Problem(data.certain(cost, [10, 10.5, *[0.01] * 40]), pp.Linear(), 1)
    assert pp.solve(problem).value == pytest.approx(10.5 + 24 * 0.01)


@pytest.mark.parametrize("name", ["greedy-gain", "greedy-ratio"])
def test_lazy_greedy_picks_as_plain_greedy_does(name):
    rng = np.random.default_rng(0)
    matrix, cost = rng.random((400, 900)) ** 8, rng.integers(1, 9, 400)
    plan = pp.solve(
        pp.Problem(data.certain(cost), pp.FacilityLocation(matrix), 50), name, bound=False
    )
    picks, level = [], np.zeros(900)
    while True:
        score = (np.maximum(matrix, level) - level).sum(1) / (cost if name == "greedy-ratio" else 1)
        score[cost > 50 - cost[picks].sum()] = 0
        if not score.any():
            break
        picks.append(int(score.argmax()))
        level = np.maximum(level, matrix[picks[-1]])
    assert finish(plan.start()) == finish(Run(plan.problem, plan.rule)) == picks
    assert plan.value == pytest.approx(level.sum()) and plan.upper_bound is plan.guarantee is None


@pytest.fixture(scope="module")
def larger():
    made = case("coverage", "none", n=70, budget=40)
    return pp.Problem(
        made.table, made.problem.objective * 1 + 0.2 * pp.Linear(), 40, [pp.AtMost(12)]
    )


@pytest.mark.slow
def test_auto_is_repeatable_and_beats_greedy(larger):
    first, second = pp.solve(larger, seed=3), pp.solve(larger, seed=3)
    assert first.to_dict() == second.to_dict() == pickle.loads(pickle.dumps(first)).to_dict()
    assert "% of the best possible" in str(first)
    table = pp.compare(larger, ["auto", "greedy-gain", "greedy-ratio", "paper-filled"], seed=3)
    assert table["value"].max() <= table["value"]["auto"] + table["stderr"]["auto"]


def test_with_no_time_there_is_still_a_plan_and_a_valid_bound(larger):
    hurried = pp.solve(larger, time_limit=0)
    assert hurried.upper_bound >= pp.solve(larger).interval[1] and hurried.value > 0
    assert hurried.guarantee is None and finish(hurried.start())
    made = case()
    with pytest.warns(pp.ProbeplanWarning, match="not proven"):
        assert pp.solve(made.problem, "exact", time_limit=0).upper_bound >= made.optimum()


@pytest.mark.slow
def test_the_interval_covers_the_true_value_and_is_narrower_than_a_plain_means(estimated_values):
    made = case(rare=True)
    plans = [
        pp.solve(made.problem, "greedy-gain", seed=s, bound=False, episodes=500) for s in range(150)
    ]
    truth = made.true_value(plans[0].start())
    assert np.mean([plan.interval[0] <= truth <= plan.interval[1] for plan in plans]) >= 0.93
    assert all(plan.stderr < plan.outcomes.utility.std() / 500**0.5 for plan in plans)


def test_the_papers_trace_accounts_for_every_sampled_item():
    table = pd.DataFrame(
        {"item": np.repeat(range(30), 2), "cost": [1, 9] * 30, "value": [0.5, 1] * 30}
    )
    problem = pp.Problem(table, pp.Coverage(np.eye(6).repeat(5, 0)), 14, [pp.AtMost(2)])
    paper, outcomes = Paper(spread_point(problem, 1.0)), set()
    for seed in range(100):
        picks = finish(run := Run(problem, paper, seed), state=2)
        trace = run.trace
        assert trace.loc[trace["outcome"].str.startswith("picked"), "item"].tolist() == picks
        outcomes |= set(trace["outcome"].str[:20])
    assert outcomes == {"picked: the spend so", "dropped: contention ", "dropped: the spend h"}


@pytest.mark.parametrize("kind", data.KINDS)
@pytest.mark.slow
def test_on_medium_auto_is_near_its_bound_and_level_with_a_tuned_rival(kind):
    made = data.families().medium(7, kind)
    plan = pp.solve(data.from_case(made))
    assert plan.value >= 0.985 * max(
        references.priced_greedy(made, share, 700, 0) for share in (0.3, 0.5)
    )
    assert plan.share_of_bound >= 0.9


@pytest.mark.slow
def test_published_optima():
    instances = [*data.multi_knapsacks(), *(i for i in data.knapsacks() if len(i[1]) <= 1000)]
    for name, problem, optimum in instances:
        plan = pp.solve(problem, time_limit=30)
        assert plan.value == plan.upper_bound == pytest.approx(optimum, rel=1e-6), name


@pytest.mark.slow
def test_local_search_nears_a_best_known_value():
    _, problem, best = min(data.budgeted_coverages(), key=lambda instance: len(instance[1]))
    assert pp.solve(problem, bound=False).value >= 0.99 * best
