"""Generated problems of three sizes, as plain arrays. This module uses none of the product.

The order of the random draws is part of each family's definition: the published figures are for
these very numbers.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy.sparse as sp

KINDS = ("linear", "coverage", "facility_location", "concave")

# Values grow as this power of the worst cost. Cheap items then give the most for the money, and
# dear ones the most for a pick, so the budget and the limit on picks both bind.
_VALUE_POWER = 0.6
_WORST_COST_LOGNORMAL = (2.9, 0.7)  # a median of about 18
_LEAST_WORST_COST = 2


@dataclass(frozen=True)
class Case:
    """One instance. ``probability``, ``cost`` and ``value`` are items by states."""

    kind: str  # the objective; "concave" takes square roots
    probability: np.ndarray
    cost: np.ndarray  # a later state never costs less,
    value: np.ndarray  # and is never worth less
    matrix: np.ndarray | sp.csr_array  # items by topics; a linear objective has no use for it
    budget: float
    at_most: int  # picks

    @property
    def items(self) -> pd.DataFrame:
        """A row per item and state. Items count from 0, and states from 1."""
        item, rank = np.indices(self.cost.shape)
        columns = {"item": item, "state": rank + 1}
        columns |= {name: getattr(self, name) for name in ("probability", "cost", "value")}
        return pd.DataFrame({name: column.ravel() for name, column in columns.items()})


def small(seed: int, kind: str) -> Case:
    """Few enough items, 7 to 9 with 3 states each, that the best policy can be enumerated."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(7, 10))
    budget = int(rng.integers(12, 30))
    worst_cost = rng.integers(_LEAST_WORST_COST, int(0.7 * budget), count)
    outcomes = _outcomes(rng, worst_cost, states=3)
    matrix = _thinned_matrix(rng, (count, 6), density=0.5)
    return Case(kind, *outcomes, matrix, budget, at_most=int(rng.integers(3, 6)))


def medium(seed: int, kind: str) -> Case:
    """200 items of 4 states over 40 topics. A run may spend 200 on up to 18 picks."""
    rng, count, budget = np.random.default_rng(seed), 200, 200
    outcomes = _outcomes(rng, _worst_costs(rng, count, budget), states=4)
    matrix = _thinned_matrix(rng, (count, 40), density=0.15)
    return Case(kind, *outcomes, matrix, budget, at_most=18)


def large(seed: int, kind: str, n: int) -> Case:
    """Each of n items has 4 states and 10 of 1,000 topics. A run may spend 1,500 on 100 picks."""
    rng, budget, topics, topics_per_item = np.random.default_rng(seed), 1500, 1000, 10
    outcomes = _outcomes(rng, _worst_costs(rng, n, budget), states=4)
    item = np.arange(n * topics_per_item) // topics_per_item
    topic = rng.integers(0, topics, len(item))
    # A topic that an item draws twice gets the sum of both entries, which may pass 1.
    matrix = sp.csr_array((rng.random(len(item)), (item, topic)), shape=(n, topics)).minimum(1)
    return Case(kind, *outcomes, matrix, budget, at_most=100)


def knapsack(seed: int, n: int) -> Case:
    """A linear objective with no limit on picks, and a budget for about a third of the n items."""
    rng = np.random.default_rng(seed)
    probability, cost, value = _outcomes(rng, _worst_costs(rng, n, 200), states=4)
    budget = float(np.round((probability * cost).sum() / 3))
    return Case("linear", probability, cost, value, np.zeros((n, 0)), budget, at_most=n)


def dense(seed: int, n: int) -> Case:
    """Facility location among n points in the plane, each an item and a topic; up to 20 picks."""
    rng, budget = np.random.default_rng(seed), 220
    outcomes = _outcomes(rng, _worst_costs(rng, n, budget), states=4)
    points = rng.random((n, 2))
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    return Case("facility_location", *outcomes, np.exp(-3 * distance), budget, at_most=20)


def _worst_costs(rng: np.random.Generator, count: int, most: int) -> np.ndarray:
    return np.clip(np.ceil(rng.lognormal(*_WORST_COST_LOGNORMAL, count)), _LEAST_WORST_COST, most)


def _outcomes(
    rng: np.random.Generator, worst_cost: np.ndarray, states: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The chances, costs and values of items whose last states cost this much."""
    shape, worst = (len(worst_cost), states), worst_cost[:, None]
    cost = np.ceil(np.sort(rng.random(shape)) * worst)
    cost[:, -1:] = worst
    value = np.sort(rng.random(shape)) * (worst / worst.max()) ** _VALUE_POWER
    probability = rng.dirichlet(np.ones(states), len(worst_cost))
    return probability, cost, value


def _thinned_matrix(rng: np.random.Generator, shape: tuple[int, int], density: float) -> np.ndarray:
    entries, coins = rng.random((2, *shape))
    return np.where(coins < density, entries, 0)
