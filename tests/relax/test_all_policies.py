"""The relaxation with no gap, against enumeration and against the other two polytopes."""

import numpy as np
import pytest

import probeplan as pp
import relax
import rounding
from relax.policy_graph import PolicyGraph
from tests.problems import case

RULES = [("forbid", False), ("stop", False), ("stop", True)]


@pytest.mark.parametrize(("overrun", "cutoffs"), RULES)
@pytest.mark.parametrize("constraint", ["none", "at most 3", "knapsack", "matroid", "own family"])
@pytest.mark.mostly_slow
def test_its_maximum_is_the_optimum_and_it_lies_inside_the_others(constraint, overrun, cutoffs):
    made = case("linear", constraint, n=4, budget=8, ordered=False).under(overrun, cutoffs)
    exact = relax.AllPolicies(made.problem)
    gains = exact.start_gains
    assert gains @ exact.vertex(gains) == pytest.approx(made.optimum())

    xbar = exact.maximize(weights := np.random.default_rng(0).random(4))
    others = [relax.OneAtATime] + [relax.Polytope] * (overrun == "forbid")
    for other in others:
        assert weights @ xbar <= weights @ other(made.problem).maximize(weights) + 1e-9

    graph = PolicyGraph(made.problem, 10_000)
    by_induction = weights[graph.item] @ graph.best_flow(weights[graph.item])
    assert by_induction == pytest.approx(weights @ xbar)


def test_costs_with_decimals_need_only_the_times_that_runs_reach():
    made = case("linear", "none", n=3, budget=8, real=True)
    exact = relax.AllPolicies(made.problem, "CLARABEL")
    assert len(exact.times) < 40 and exact.has_every_time
    assert exact.start_gains @ exact.vertex(exact.start_gains) == pytest.approx(
        made.optimum(), 1e-5
    )


def test_a_problem_in_which_nothing_fits_has_only_the_origin():
    exact = relax.AllPolicies(pp.instances.three_jobs().with_budget(1))
    assert not exact.maximize([1, 1, 1]).any()


def test_it_is_printed_drawn_rounded_and_saved_like_the_others(tmp_path):
    problem = pp.instances.three_jobs()
    exact = relax.AllPolicies(problem)
    assert "z(S, t, i)" in str(relax.AllPolicies(pp.instances.random(5)))
    assert "All policies" in exact._repr_latex_()
    corners = np.vstack([face.corners for face in exact.faces()])
    assert corners.sum(axis=1).max() == pytest.approx(exact.maximize([1, 1, 1]).sum())
    for name in ("paper", "attenuated"):
        ratio = rounding.guarantee(problem, relax.OneAtATime(problem), name)
        assert rounding.guarantee(problem, exact, name) == ratio
        plan = pp.solve(problem, name, polytope=exact, episodes=100)
        assert 0 < plan.guarantee < plan.share_of_bound
        plan.save(tmp_path / f"{name}.plan")
        assert pp.load_plan(tmp_path / f"{name}.plan").summary() == plan.summary()


def test_past_its_size_it_is_refused_with_the_remedy():
    with pytest.raises(pp.TooLargeError, match="OneAtATime"):
        relax.AllPolicies(pp.instances.random(200))
    with pytest.raises(pp.TooLargeError, match="ways to go on"):
        relax.AllPolicies(case("linear", "none", n=6, budget=40, states=30, real=True).problem)
    with pytest.raises(pp.InputError, match="Drop most_times"):
        relax.AllPolicies(pp.instances.three_jobs(), most_times=3)
