"""The dense table against enumeration, and against the search over histories."""

import numpy as np
import pandas as pd
import pytest

import policies
import probeplan as pp
from benchmarks import references
from benchmarks.ground_truth import classic_knapsack as classic
from policies.exact import methods
from policies.exact.optimal import Exact
from policies.exact.table import table_size
from policies.exact.table_policy import ExactByTable
from relax.base.clock import Clock, OutOfTime, on_clock
from tests.problems import CONSTRAINTS, case

RULES = [("forbid", False), ("stop", False), ("stop", True)]


@pytest.mark.parametrize(("overrun", "cutoffs"), RULES)
@pytest.mark.parametrize("constraint", CONSTRAINTS)
@pytest.mark.mostly_slow
def test_the_table_and_the_search_agree_and_the_policy_earns_it(constraint, overrun, cutoffs):
    problem = case("linear", constraint, ordered=False, budget=9).under(overrun, cutoffs).problem
    policy, value = ExactByTable.solve(problem)
    assert value == pytest.approx(Exact.solve(problem)[1], rel=1e-9)
    assert policies.evaluate(problem, policy) == pytest.approx(value, rel=1e-9)


@pytest.mark.parametrize(("overrun", "cutoffs"), RULES)
@pytest.mark.parametrize("budget", [0, 1, 7, 500])
def test_it_is_the_optimum_of_enumeration(budget, overrun, cutoffs):
    made = case("linear", "quota", n=4, budget=budget, rare=True).under(overrun, cutoffs)
    assert ExactByTable.solve(made.problem)[1] == pytest.approx(made.optimum())


@pytest.mark.parametrize(("overrun", "cutoffs"), RULES)
@pytest.mark.parametrize("constraint", ["none", "knapsack", "graphic"])
@pytest.mark.mostly_slow
def test_a_run_that_leaves_the_table_goes_on_at_best(constraint, overrun, cutoffs):
    made = case("linear", constraint, budget=12).under(overrun, cutoffs)
    ends = []
    for policy in (ExactByTable.solve(made.problem)[0], Exact.solve(made.problem)[0]):
        run = policies.Run(made.problem, policy)
        run.unavailable(2)
        run.observe(next(item for item in (0, 1, 3) if made.allowed([item])), cost=1, value=0.5)
        ends.append(references.true_value(run, made.table, made.f))
    assert ends[0] == pytest.approx(ends[1]) and ends[0] > 0


@pytest.mark.slow
def test_auto_is_optimal_on_sixteen_classic_jobs_and_its_plan_is_saved(tmp_path):
    plan = pp.solve(classic(16, 100), episodes=100)
    assert plan.is_optimal and type(plan.rule) is ExactByTable
    plan.save(tmp_path / "jobs.plan")
    loaded = pp.load_plan(tmp_path / "jobs.plan")
    assert policies.evaluate(loaded.problem, loaded.rule) == pytest.approx(plan.value)


def test_the_search_stays_where_it_is_quicker():
    identical = pd.DataFrame({"item": np.repeat(range(16), 2), "cost": [1, 9] * 16, "value": 1})
    problem = pp.Problem(identical, pp.Linear(), 60, overrun="stop")
    assert table_size(problem).is_within_limits and type(methods.optimum(problem)[0]) is Exact


def test_twenty_jobs_are_within_the_limit_and_more_are_refused_before_any_work(monkeypatch):
    assert table_size(classic(20, 150)).is_within_limits
    monkeypatch.setattr(ExactByTable, "solve", lambda _: pytest.fail("it began"))
    with pytest.raises(pp.TooLargeError, match="policy='auto'"):
        pp.solve(classic(22, 150), "exact")


def test_the_table_keeps_to_a_time_limit():
    with pytest.raises(OutOfTime), on_clock(Clock(0)):
        ExactByTable.solve(classic(20, 150))


def test_the_manuals_recipe_gives_the_rule_in_which_an_overflow_ends_the_run():
    rng = np.random.default_rng(0)
    cost, value, budget = rng.integers(3, 8, (5, 2)) * [0, 1], rng.random(5), 6

    def classic_optimum(unused, left):
        return max(
            [0]
            + [
                sum(
                    (value[item] + classic_optimum(unused - {item}, left - size)) / 2
                    for size in cost[item]
                    if size <= left
                )
                for item in unused
            ]
        )

    def ours(cost, budget):
        table = {"item": np.repeat(range(5), 2), "cost": cost.ravel(), "value": value.repeat(2)}
        problem = pp.Problem(pd.DataFrame(table), pp.Linear(), budget, overrun="stop")
        return pp.solve(problem, "exact").value

    expected = classic_optimum(set(range(5)), budget)
    assert ours(6 * cost + 1, 6 * budget + 5) == pytest.approx(expected)
    assert ours(cost, budget) > 1.05 * expected
