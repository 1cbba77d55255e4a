import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import probeplan as pp
import relax
from relax.clock import Clock
from tests.problems import CONSTRAINTS, OBJECTIVES, case

VARIANTS = [{}, {"ordered": False}, {"rare": True}, {"real": True, "ordered": False}, {"states": 1}]


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_no_bound_is_below_the_optimum(objective):
    for seed, constraint in enumerate(CONSTRAINTS):
        made = case(objective, constraint, seed, n=5, **VARIANTS[(seed + len(objective)) % 5])
        optimum = made.optimum()
        assert optimum <= relax.upper_bound(made.problem).value * (1 + 1e-9) <= 1.7 * optimum + 0.01
        assert optimum <= relax.upper_bound(made.problem, clock=Clock(0)).value * (1 + 1e-9)
        stopped = relax.Solver("HIGHS", {"simplex_iteration_limit": seed % 3})
        assert optimum <= relax.upper_bound(made.problem, solver=stopped).value * (1 + 1e-9)


@pytest.mark.parametrize("kind", ["coverage", "concave"])
def test_the_bound_is_at_least_as_tight_as_jensens(kind):
    table = case(n=40).table
    matrix = np.random.default_rng(0).random((40, 6)) ** 3
    objective = pp.Coverage(matrix) if kind == "coverage" else pp.Concave(matrix)
    problem = pp.Problem(table, objective, 20, [pp.AtMost(6)])
    items, x = problem.items, cp.Variable(40, bounds=[0, 1])
    hazard = -np.einsum(
        "is,isj->ij", items.probability, np.log1p(-items.value[..., None] * matrix[:, None])
    )
    terms = (
        1 - cp.exp(-x @ hazard)
        if kind == "coverage"
        else cp.sqrt(x @ (items.mean_value[:, None] * matrix))
    )
    jensen = cp.Problem(cp.Maximize(cp.sum(terms)), [cp.sum(x) <= 6, items.mean_cost @ x <= 20])
    assert relax.upper_bound(problem).value <= 1.001 * jensen.solve(cp.CLARABEL)


def test_the_bound_feels_that_a_dear_state_ends_the_run():
    """An item costs 0 or all 20, so half the runs end at each pick: 1 + 1/2 + 1/4 in all."""
    table = pd.DataFrame({"item": np.repeat(range(9), 2), "cost": [0, 20] * 9, "value": 1})
    problem = pp.Problem(table, pp.Linear(), 20, [pp.AtMost(3)])
    assert relax.upper_bound(problem).value == pytest.approx(1.75)
