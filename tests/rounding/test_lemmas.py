"""Lemmas 3 to 7, where many dear items contend for the budget."""

import numpy as np
import pandas as pd
import pytest

import probeplan as pp
import rounding
from policies import Paper, simulate
from tests.problems import certain, spread_point

DRAWS = 5000


@pytest.fixture(scope="module", params=["compact", "time-indexed"])
def rounded(request):
    table = pd.DataFrame(
        {"item": np.repeat(range(8), 2), "cost": [1, 5] * 8, "value": [0.5, 1] * 8}
    )
    problem = pp.Problem(table, pp.Coverage(np.eye(4).repeat(2, 0)), 9, [pp.AtMost(3)])
    y = spread_point(problem, 0.25, request.param)
    rng, scheme = np.random.default_rng(0), rounding.outer_scheme(problem)
    chi = scheme.resolver(y.ybar, 0.25, rng)
    maps = {
        "a": lambda v, rng: rounding.psi_a(v, chi, rng),
        "b": lambda v, rng: rounding.psi_b(v, y, rng),
        "c": lambda v, rng: rounding.psi_c(v, chi, y, rng),
    }
    alpha = {"a": scheme.gamma(0.25), "b": 0.5, "c": 0.5 * scheme.gamma(0.25)}
    return y, maps, alpha, np.array([rounding.draw_vector(y, rng) for _ in range(DRAWS)])


@pytest.mark.parametrize("name", ["a", "b", "c"])
@pytest.mark.mostly_slow
def test_lemmas_3_to_5_each_map_is_a_monotone_scheme(rounded, name):
    y, maps, alpha, vectors = rounded
    rng, psi = np.random.default_rng(1), maps[name]
    for item in np.flatnonzero(y.ybar):
        for state in (1, 2):
            given = np.where(np.arange(8) == item, state, vectors[:300])
            kept = np.array([psi(v, rng) for v in given])
            assert ((kept == 0) | (kept == given)).all()
            assert (kept[:, item] == state).mean() >= alpha[name] - 0.04

    used = y.ybar > 0
    chain = [used * (np.arange(8) < size) * state for size, state in ((4, 1), (8, 1), (8, 2))]
    first = used.argmax()
    stays = [
        np.mean([psi(np.where(np.arange(8) == first, 1, v), rng)[first] for _ in range(600)])
        for v in chain
    ]
    assert (np.diff(stays) <= 0.08).all() and stays[-1] < 1


def test_lemmas_6_and_7_the_policy_beats_psi_c_which_keeps_its_share_of_f(rounded):
    y, maps, alpha, vectors = rounded
    rng = np.random.default_rng(2)
    after_c = y.problem.utility.evaluate(np.array([maps["c"](v, rng) for v in vectors]))
    error = after_c.std() / np.sqrt(DRAWS)
    assert y.problem.utility.evaluate(vectors).mean() == pytest.approx(y.value, abs=5 * error)
    assert after_c.mean() >= alpha["c"] * y.value
    assert simulate(y.problem, Paper(y), DRAWS).value >= after_c.mean() - 4 * error


@pytest.mark.parametrize(("budget", "kept"), [(5, [1, 1]), (4, [1, 0])])
def test_psi_b_keeps_an_item_whose_rivals_cost_exactly_its_start_time(budget, kept):
    """The items start at budget - 3 and budget - 2, and item 1 counts the cost of item 0."""
    y = spread_point(certain([3, 2], 1, budget), 0.25)
    psi = rounding.psi_b(np.ones(2, dtype=int), y, np.random.default_rng(0))
    assert psi.tolist() == kept
