r"""The largest chance that any policy has of making an event happen, such as covering a topic.

Averages cannot show that eight tries at 12% each may all fail. A product along the run can. Let
$a_i$ be the chance that pick $i$ makes the event happen, and for a rate $\lambda \ge 0$ let

$$h_i = -\ln \mathbb E[(1 - a_i)\, e^{\lambda c_i}].$$

The product of $(1 - a_i)\, e^{\lambda c_i + h_i}$ over the picks has mean 1. The costs sum to at
most $C$, and the $h_i$ of any allowed set sum to at most some $H$. So the event is missed with a
chance of at least $e^{-\lambda C - H}$.
"""

import math
from functools import cached_property

import numpy as np

from relax.bounds.outer_limits import OuterLimits
from relax.bounds.starts import Allowances, Starts
from relax.clock import Clock
from relax.model.arrays import Floats
from relax.sizing import bounds as sizing

_GOLDEN = (math.sqrt(5) - 1) / 2
_SURE = 20.0  # with an exponent above this, the event is as good as certain


class Likeliest:
    """An `EventBound` for the policies of one problem."""

    def __init__(self, starts: Starts, limits: OuterLimits, clock: Clock) -> None:
        self._problem, self._limits, self._clock = starts.problem, limits, clock
        # Until it overruns, a run is one in which the last item is stopped when the budget is gone.
        self._starts = Allowances(starts.problem) if starts.can_overrun else starts
        self._programs = 0

    def __call__(self, chances: Floats) -> Floats:
        starts, problem = self._starts, self._problem
        if self._clock.expired:
            return np.ones(len(chances))
        misses = starts.in_cost_order(1 - chances) * starts.chance
        lowest = self._lowest_exponents(misses)
        # Picking every item is never less likely, and that chance has no overrun to add.
        by_all = np.prod(misses.sum(axis=2), axis=1, where=problem.pickable)
        bound = np.minimum(-np.expm1(-lowest) + self._by_an_overrun(misses), 1 - by_all)
        return np.clip(bound + 1e-15 * len(problem), 0, 1)  # that much may be lost to rounding

    def _by_an_overrun(self, misses: Floats) -> Floats | float:
        """The chance of an overrun, times the event's largest chance given a cost above some b."""
        starts, risk = self._starts, self._problem.cost_rule.risk
        if not risk:
            return 0.0
        missed, total = (
            np.cumsum(own[..., ::-1], -1)[..., ::-1] for own in (misses, starts.chance)
        )
        first_of_equals = (np.diff(starts.cost, axis=1, prepend=0) > 0) & (total > 0)
        given_the_cost = missed / np.where(total > 0, total, 1)
        return risk * (1 - np.min(given_the_cost, axis=(1, 2), where=first_of_equals, initial=1))

    def _lowest_exponents(self, misses: Floats) -> Floats:
        """For each event, the least lambda C + H that a golden-section search finds."""
        free = np.zeros(len(misses))
        without_budget = self._exponents(misses, free)
        low, high = free, np.minimum(without_budget, _SURE)
        rate = low + _GOLDEN * (high - low)
        lowest = self._exponents(misses, rate)
        for _ in range(sizing.RATE_STEPS):
            if self._clock.expired:
                break
            other = low + high - rate
            exponent = self._exponents(misses, other)
            # Where both are equal, as when both are infinite, the higher rate is the more hopeful.
            better = (exponent < lowest) | ((exponent == lowest) & (other > rate))
            rate, worse = np.where(better, other, rate), np.where(better, rate, other)
            lowest = np.minimum(lowest, exponent)
            low, high = np.where(worse < rate, worse, low), np.where(worse < rate, high, worse)
        lowest = np.minimum(lowest, without_budget)
        if not self._limits.only_count:
            for rates in (rate, free):
                lowest = np.minimum(lowest, self._exponents_within_limits(misses, rates))
        return lowest

    def _exponents(self, misses: Floats, rates: Floats) -> Floats:
        """lambda C + H, where H counts the picks but knows no other limit."""
        hazards = self._hazards(misses, rates)
        if (unpicked := hazards.shape[1] - self._problem.most_picks) > 0:
            hazards = np.partition(hazards, unpicked - 1, axis=1)[:, unpicked:]
        return rates + hazards.sum(axis=1)

    def _exponents_within_limits(self, misses: Floats, rates: Floats) -> Floats:
        """lambda C + H, with H from a linear program over the outer constraints."""
        exponents = np.full(len(rates), np.inf)
        for event, hazards in enumerate(self._hazards(misses, rates)):
            if self._programs < sizing.EVENT_PROGRAMS and not self._clock.expired:
                self._programs += 1
                exponents[event] = rates[event] + self._limits.most(hazards, self._clock)
        return exponents

    def _hazards(self, misses: Floats, rates: Floats) -> Floats:
        """Events by items: the largest h_i of any start, or 0. A rate is per whole budget."""
        starts = self._starts
        growth = np.exp(rates[:, None, None] * self._budget_shares)
        if isinstance(starts, Allowances):
            means = np.cumsum(misses * growth, axis=2) + growth * starts.stopped
        else:
            means = np.einsum("eis,eis->ei", misses, growth)[:, :, None]
        least = np.min(means, axis=2, where=starts.possible, initial=1)
        return -np.log(np.maximum(least, 1e-30))

    @cached_property
    def _budget_shares(self) -> Floats:
        return np.minimum(self._starts.cost / max(self._problem.grid.limit, 1), 1)
