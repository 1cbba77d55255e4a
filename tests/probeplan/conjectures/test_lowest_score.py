"""The search for a worst case."""

import pickle

import numpy as np
import pytest

import policies
import probeplan as pp
import relax
from benchmarks import references
from policies.heuristics.greedy import GreedyRatio


def optimum(problem):
    table = problem.items.table.assign(item=lambda rows: rows["item"].factorize()[0])
    return references.brute_force(table, np.sum, problem.budget, lambda picks: True)


def greedys_share(problem):
    return policies.evaluate(problem, GreedyRatio()) / optimum(problem)


def mean_cost(problem):
    return -problem.items.mean_cost.sum()


@pytest.mark.slow
def test_it_finds_the_known_gaps():
    def p1s_gap(problem):
        values = problem.items.mean_value
        return optimum(problem) / (values @ relax.Polytope(problem).maximize(values))

    assert pp.worst_case(greedys_share).score < 0.19
    assert pp.worst_case(p1s_gap, trials=200).score < 0.55


def test_it_is_seeded_and_returns_the_lowest_score_met_with_its_problem():
    met = []
    found = pp.worst_case(lambda p: met.append(greedys_share(p)) or met[-1], trials=20)
    assert (
        found.score == min(met) == greedys_share(found.problem) and found.trials == len(met) == 20
    )
    assert str(pp.worst_case(greedys_share, trials=20)) == str(found)
    assert str(pp.worst_case(greedys_share, seed=1, trials=20)) != str(found)
    assert len(str(found.problem).splitlines()) == 8  # its facts, a header and six states


@pytest.mark.parametrize(
    "objective", ["linear", "best", "coverage", "facility_location", "concave"]
)
@pytest.mark.parametrize(("overrun", "cutoffs"), [("forbid", False), ("stop", True), (0.1, False)])
@pytest.mark.mostly_slow
def test_its_problems_are_as_asked_and_can_earn_something(objective, overrun, cutoffs):
    def score(problem):
        assert (len(problem), problem.overrun, problem.cutoffs) == (2, overrun, cutoffs)
        assert problem.budget == 7 and (problem.opening_gains > 0).all()
        return mean_cost(problem)

    pp.worst_case(score, 2, overrun, objective, states=3, budget=7, cutoffs=cutoffs, trials=8)


def test_its_problem_is_solved_and_saved_like_any_other(tmp_path):
    problem = pp.worst_case(mean_cost, objective="coverage", trials=2).problem
    plan = pp.solve(pickle.loads(pickle.dumps(problem)))
    plan.save(tmp_path / "worst.plan")
    assert pp.load_plan(tmp_path / "worst.plan").value == plan.value


def test_ctrl_c_and_a_time_limit_return_the_best_so_far():
    met = []

    def interrupted(problem):
        if len(met) == 5:
            raise KeyboardInterrupt
        met.append(mean_cost(problem))
        return met[-1]

    found = pp.worst_case(interrupted)
    assert (found.score, found.trials) == (min(met), 5)
    with pytest.raises(KeyboardInterrupt):
        pp.worst_case(interrupted)  # before any problem has a score
    assert pp.worst_case(mean_cost, time_limit=0).trials == 1


@pytest.mark.parametrize(
    ("score", "cause"),
    [(lambda p: 1 / 0, "ZeroDivision"), (lambda p: np.nan, "nan"), (lambda p: None, "None")],
)
def test_a_score_that_fails_is_shown_with_its_problem(score, cause):
    with pytest.raises(pp.InputError, match=cause) as raised:
        pp.worst_case(score)
    assert str(raised.value.problem) in str(raised.value) and len(raised.value.problem) == 3


@pytest.mark.parametrize(
    "wrong",
    [{"items": 0}, {"items": 40}, {"objective": "linar"}, {"overrun": "halt"}, {"score": 3}],
)
def test_a_wrong_argument_is_refused_before_any_score(wrong):
    with pytest.raises(pp.ProbeplanError) as raised:
        pp.worst_case(**{"score": lambda problem: 1 / 0} | wrong)
    assert "ZeroDivision" not in str(raised.value)
