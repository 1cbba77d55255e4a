"""The renewable program whose state is the budget and the number of picks that are left."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from relax.bounds.program import Program, Usage, soft_choice
from relax.bounds.starts import Allowances, Starts
from relax.model.arrays import Floats, Ints
from relax.model.overrun import ALL_THAT_IS_LEFT
from relax.sizing import bounds as sizing


class ByPicks(Program):
    """What is left of the budget is rounded up to one of some levels, which can only help.

    An *action* is an item with an allowance. Arrays are actions by levels.
    """

    counts_picks = True

    def __init__(self, starts: Starts, slope: Floats, items: Ints, levels: Ints) -> None:
        self._picks, self._levels, rule = (
            starts.problem.most_picks,
            levels,
            starts.problem.cost_rule,
        )
        self._item_count = len(items)
        if rule.cutoffs:
            self._item, place = np.nonzero(starts.possible[items])
            asked = starts.cost[items[self._item], place, None]
        else:
            self._item, asked = np.arange(len(items)), np.array([[ALL_THAT_IS_LEFT]])
        own, left = items[self._item], levels[None, :, None]
        chance = starts.chance[own, None, :]
        allowance = rule.allowance(asked[:, :, None], left)
        paid, finishes = rule.settle(starts.cost[own, None, :], allowance)
        if isinstance(starts, Allowances):
            worth = np.einsum("als,as->al", finishes, starts.state_worth(slope)[own])
        else:
            worth = np.repeat(slope[own, None], len(levels), axis=1)
        allowed = (starts.needed[own, None] <= levels) & (worth > 0)
        self._worth = np.where(allowed, worth, -np.inf)

        after = left - paid
        within = chance * (after >= 0)
        self._overrun = (chance - within).sum(axis=2) if starts.can_overrun else None
        is_exact = len(levels) == levels[-1] + 1
        level = np.maximum(after, 0) if is_exact else np.searchsorted(levels, after)
        ends = np.arange(0, level.size + 1, level.shape[2])
        self._moves = sp.csr_array((within.ravel(), level.ravel(), ends), (worth.size, len(levels)))
        self._values: list[Floats] = []  # of each action at each level, by the picks left

    @staticmethod
    def work(starts: Starts, items: Ints, levels: Ints) -> int:
        """The array operations of one `solve`, and of building the program."""
        problem = starts.problem
        actions = int(starts.possible[items].sum()) if problem.cost_rule.cutoffs else len(items)
        per_pick = actions * len(levels) * (starts.cost.shape[1] + sizing.CHOICE_WORK)
        return (per_pick + sizing.STEP_WORK) * (problem.most_picks + sizing.BUILDING_STEPS)

    def solve(self, fees: Floats, overrun_price: float) -> float:
        net = self._worth - fees[self._item, None]
        if self._overrun is not None:
            net -= overrun_price * self._overrun
        best, self._values = np.zeros(len(self._levels)), []
        for _ in range(self._picks):
            values = (self._moves @ best).reshape(net.shape)
            values += net
            best = values.max(axis=0, initial=0)
            self._values.append(values)
        return float(best[-1])

    def usage(self, indifference: Floats) -> Usage:
        mass = (self._levels == self._levels[-1]).astype(float)
        flow, total = np.zeros(self._worth.shape), np.zeros(self._worth.shape)
        for values in reversed(self._values):
            if not len(reached := np.flatnonzero(mass > sizing.NEGLIGIBLE_CHANCE)):
                break
            span = slice(reached[0], reached[-1] + 1)
            flow[:] = 0
            flow[:, span] = soft_choice(values[:, span], indifference[self._item]) * mass[span]
            total += flow
            mass = self._arrivals @ flow.ravel()
        overruns = 0.0 if self._overrun is None else float((total * self._overrun).sum())
        return Usage(np.bincount(self._item, total.sum(axis=1), self._item_count), overruns)

    @cached_property
    def _arrivals(self) -> sp.csc_array:
        return self._moves.T


def budget_levels(starts: Starts, items: Ints) -> Ints:
    """Every amount that can be left, if those are few. Otherwise evenly spaced amounts, and what a
    few big costs leave: whether one more big item fits can turn on the last unit.
    """
    limit, count = starts.problem.grid.limit, sizing.LEVELS
    if limit <= count:
        return np.arange(limit + 1)
    levels = [np.array([limit * step // count for step in range(count + 1)])]
    costs = starts.cost[items][starts.chance[items] > 0]
    big = np.unique(costs[(costs > limit // max(sizing.BIG_ITEM_PARTS)) & (costs <= limit)])
    left = np.array([limit])
    while len(big) and len(left):
        left = np.unique(left[:, None] - _some_of(big, sizing.BIG_COST_LEVELS))
        left = _some_of(left[left >= big[0]], sizing.BIG_COST_LEVELS)
        levels.append(left)
    levels.append(_some_of(big, sizing.BIG_COST_LEVELS) - 1)  # where each stops fitting
    return np.unique(np.concatenate(levels))


def _some_of(ordered: Ints, count: int) -> Ints:
    """At most ``count`` entries, evenly spaced by rank, with the first and the last."""
    if len(ordered) <= count:
        return ordered
    return ordered[np.linspace(0, len(ordered) - 1, count).astype(int)]
