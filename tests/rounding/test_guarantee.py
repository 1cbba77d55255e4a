"""The share of the optimum that is claimed for Algorithm 1 is one that it earns."""

import math
from itertools import product

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import probeplan as pp
import relax
import rounding
from policies import Paper, simulate
from rounding.extension_floor import value_floor
from tests.problems import PAIRS, case, certain, spread_point

STOPS = np.linspace(1e-4, 0.25, 5000)
ONE_GROUP = -np.expm1(-STOPS) / STOPS


def climbed(problem, steps=25, stop=None, **options):
    stop = stop or rounding.stopping_time(rounding.outer_scheme(problem))
    return relax.continuous_greedy(relax.Polytope(problem, **options), stop, steps, samples=30)


class Alone(rounding.Scheme):
    def __init__(self, stated=lambda beta: 1 - beta):
        self.stated = stated

    def gamma(self, beta):
        return self.stated(beta)

    def resolver(self, ybar, beta, rng):
        return lambda sample, rng: np.full(len(sample), len(sample) == 1)


@pytest.mark.parametrize(
    ("constraint", "gamma"),
    [
        ("none", 1),
        ("at most 3", ONE_GROUP),
        ("transversal", ONE_GROUP),
        ("matching", ONE_GROUP**2),
        ("nested", -(1 - STOPS) * np.log(1 - STOPS) / STOPS),
        ("graphic", 1 - STOPS + STOPS**2 / 3),
        ("matroid", 0.95 - STOPS),
    ],
)
def test_default_steps_prove_the_theorems_ratio(constraint, gamma):
    ratios = (1 - 2 * STOPS) * gamma * -np.expm1(-STOPS)
    problem = case(constraint=constraint).problem
    assert rounding.guarantee(problem) == pytest.approx(ratios.max(), rel=1e-4)
    assert rounding.proven_share(problem, climbed(problem)) == rounding.guarantee(problem)
    assert rounding.ratio(rounding.outer_scheme(problem), 1.0) == pytest.approx(ratios[-1])


def test_the_guarantee_of_an_intersection_uses_the_best_beta():
    ratios = (1 - 2 * STOPS) ** 2 * ONE_GROUP**2 * -np.expm1(-STOPS)
    limits = [pp.AtMost(2), pp.Quota([0, 0, 1], 1), pp.Knapsack([9, 5, 5], 10)]
    problem = certain([1] * 3, 1, 2, limits)
    assert rounding.guarantee(problem) == pytest.approx(ratios.max(), rel=1e-4)


def decoys(k, crowds):
    """k items have a topic each. Every crowd of k others shares one that is worth a bit more."""
    topic = np.r_[np.arange(k), k + np.arange(crowds).repeat(k)]
    covers = sp.csr_array((np.ones(len(topic)), (np.arange(len(topic)), topic)))
    items = pd.DataFrame({"item": range(len(topic)), "cost": 1, "value": 1})
    weights = np.r_[np.ones(k), 1.02 + np.arange(crowds) / 1000]
    return pp.Problem(items, pp.Coverage(covers, weights), k, [pp.AtMost(k)]), np.sort(weights)[
        -k:
    ].sum()


@pytest.mark.parametrize(("k", "crowds", "steps"), [(40, 1, 1), (100, 4, 4)])
def test_too_few_steps_prove_less(k, crowds, steps):
    problem, optimum = decoys(k, crowds)
    y = climbed(problem, steps)
    earned = simulate(problem, Paper(y), 300).value / optimum
    share = rounding.proven_share(problem, y)
    assert earned / 3 < share <= earned < rounding.guarantee(problem) / 2

    stop = y.stopping_time
    by_hand = (1 - 2 * stop) * (1 - math.exp(-stop)) / stop * y.value / optimum
    assert rounding.proven_share(problem, y, upper_bound=optimum) == pytest.approx(by_hand)


@pytest.mark.parametrize(("objective", "constraint"), PAIRS[::2])
def test_the_ceiling_is_above_the_optimum(objective, constraint):
    made = case(objective, constraint, n=5, states=2)
    y = climbed(made.problem, 6, stop=1)
    assert made.optimum() <= y.ceiling * (1 + made.tolerance) + 1e-9


def test_the_ceiling_is_the_lowest_tangent():
    """Either item covers the topic. At y = (1/2, 1/2), F is 3/4 and the gradient is (1/2, 1/2)."""
    problem = pp.Problem(certain([1, 1], 1, 2).items, pp.Coverage(np.ones((2, 1))), 2)
    assert climbed(problem, 2, stop=1).ceiling == pytest.approx(3 / 4 + 1)


def test_a_sampled_gradient_gives_no_ceiling_but_at_the_start():
    problem = pp.Problem(certain([1] * 9, 1, 9).items, pp.Concave(np.ones((9, 1))), 9)
    assert climbed(problem, 5, stop=1).ceiling == pytest.approx(9)


@pytest.mark.parametrize("objective", ["concave", "cap", "log_det", "custom", "sum"])
@pytest.mark.parametrize("outcomes", [7, 5000])
@pytest.mark.mostly_slow
def test_the_floor_is_under_a_sampled_f(objective, outcomes, monkeypatch):
    monkeypatch.setattr("rounding.extension_floor.FLOOR_OUTCOMES", outcomes)
    made = case(objective, "none", n=7, states=2, budget=30)
    y, items = spread_point(made.problem, 0.25), made.problem.items
    chance = np.column_stack([1 - y.ybar, y.ybar[:, None] * items.probability[:, 1:]])
    exact = sum(
        chance[range(7), states].prod() * made.f(items.value[range(7), states])
        for states in product(range(3), repeat=7)
    )
    assert (0.3 if outcomes == 7 else 0.9) * exact <= value_floor(y, 0) <= exact * (1 + 1e-12)


def test_an_influence_that_was_fitted_to_few_sets_is_valued_afresh():
    """Nobody influences anyone, so F is the sum of y-bar. On its own sets it looks far higher."""
    edges = pd.DataFrame(
        {"source": range(300), "target": np.arange(1, 301) % 300, "probability": 0}
    )
    items = certain([1] * 300, 1, 5).items
    y = climbed(pp.Problem(items, pp.Influence(edges, sets=40), 5, [pp.AtMost(5)]))
    assert value_floor(y, 0) <= y.ybar.sum() < y.value / 2

    y = climbed(pp.Problem(items, pp.Influence(edges), 5, [pp.AtMost(5)]))
    assert y.ybar.sum() / 2 < value_floor(y, 0) <= y.ybar.sum()


def test_nothing_is_claimed_where_the_theorem_says_nothing():
    problem = case().problem
    y = climbed(problem)
    assert rounding.proven_share(problem, y)
    assert rounding.proven_share(problem, climbed(problem, stop=0.3)) is None
    assert rounding.proven_share(problem.with_budget(50), y) is None
    assert rounding.proven_share(problem, spread_point(problem, 0.2)) is None
    own_row = climbed(problem, extra=lambda x: {"few": x.sum() <= 0.01})
    assert rounding.proven_share(problem, own_row) is None

    outside = [problem.with_overrun("stop"), problem.with_overrun(0.05)]
    outside += [case(ordered=False).problem, case(constraint="own family").problem]
    for other in outside:
        assert rounding.proven_share(other, climbed(other)) is rounding.guarantee(other) is None


def test_an_own_scheme_has_the_guarantee_of_its_own_gamma():
    problem = case(constraint="at most 1").problem
    y = climbed(problem, stop=0.2)
    assert rounding.proven_share(problem, y, Alone()) == pytest.approx(0.48 * (1 - math.exp(-0.2)))
    assert rounding.proven_share(problem, y, Alone(lambda beta: None)) is None
    with pytest.raises(pp.ProbeplanError, match="chance from 0 to 1"):
        rounding.proven_share(problem, y, Alone(lambda beta: 2))

    one = pp.DownwardClosed(lambda picks: len(picks) <= 1, lambda x: [x.sum() <= 1], Alone())
    with_scheme = pp.Problem(case().table, pp.Linear(), 13, [one])
    assert rounding.proven_share(with_scheme, climbed(with_scheme)) == pytest.approx(
        0.0872, abs=1e-3
    )


def test_a_gamma_that_the_scheme_plainly_misses_proves_nothing():
    problem = certain([1] * 8, 1, 8, [pp.AtMost(8)])
    with pytest.warns(pp.ProbeplanWarning, match="No guarantee is claimed"):
        assert rounding.proven_share(problem, climbed(problem), Alone()) is None
