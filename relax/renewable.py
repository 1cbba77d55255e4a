"""A bound that feels the risk of running out, which a polytope of averages cannot.

Let items be picked again and again, at a fee each time. Then only the budget and the picks that
are left matter, so the best policy is a small dynamic program. A real policy picks an item at most
once, so refunding each fee once makes this a bound, for any fees of at least 0.
"""

import math

import numpy as np
import scipy.sparse as sp

from relax.clock import Clock
from relax.model import Problem
from relax.model.arrays import Floats

_LEVELS = 400  # of the budget; on a finer grid, costs are rounded down
_WORK = 1e8  # array operations
_ROUNDS = 20


def renewable_bound(problem: Problem, weights: Floats, fees: Floats, clock: Clock) -> float:
    """At least any feasible policy's expected sum of ``weights`` over its picks.

    The ``fees`` are a first guess, which subgradient steps improve. Too large a problem gives inf.
    """
    levels, picks = min(problem.grid.limit, _LEVELS), problem.most_picks
    items = np.flatnonzero(problem.pickable & (weights > 0))
    chance = problem.items.probability[items, 1:]
    rounds = min(_ROUNDS, int(_WORK // max((levels + 1) * picks * chance.size, 1)))
    if rounds < 3 or not len(items) or clock.expired:
        return math.inf

    exact = problem.grid.amounts[items, 1:].astype(object)  # the product can pass an int64
    cost = (exact * levels // max(problem.grid.limit, 1)).astype(np.int64) * (chance > 0)
    left = np.arange(levels + 1)
    after = np.maximum(left[:, None, None] - cost, 0)
    ends = np.arange(0, after.size + 1, chance.shape[1])
    moves = sp.csr_array(
        (np.tile(chance.ravel(), len(left)), after.ravel(), ends), (len(ends) - 1, len(left))
    )
    barred = np.where(left[:, None] >= cost.max(axis=1), 0, -np.inf)

    def solve(net: Floats) -> tuple[float, Floats]:
        """The best expected sum of ``net``, and how often each item is then picked."""
        value, choices = np.zeros(len(left)), []
        for _ in range(picks):
            worth = (moves @ value).reshape(barred.shape) + barred + net
            best = worth.argmax(axis=1)
            value = np.maximum(worth[left, best], 0)
            choices.append((best, value > 0))
        mass, used = (left == levels).astype(float), np.zeros(len(items))
        for best, goes_on in reversed(choices):
            mass = mass * goes_on
            used += np.bincount(best, mass, len(items))
            mass = np.bincount(
                after[left, best].ravel(), (mass[:, None] * chance[best]).ravel(), len(left)
            )
        return float(value[levels]), used

    fees, lowest, direction = fees[items], math.inf, np.zeros(len(items))
    for number in clock.track(range(rounds), "upper bound"):
        value, used = solve(weights[items] - fees)
        bound = value + float(fees.sum())
        lowest = min(lowest, bound)
        direction = direction / 2 + np.where((fees > 0) | (used > 1), used - 1, 0)
        if not direction.any():
            break
        target = lowest * (1 - 0.02 / (1 + number / 4))
        fees = np.maximum(fees + (bound - target) / (direction @ direction) * direction, 0)
    return lowest
