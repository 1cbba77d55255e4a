"""Find the prices at which the priced policy does best, starting from the relaxation's duals."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from policies.priced import Priced, even_weights
from relax.model import Problem
from relax.model.arrays import Floats, Ints

if TYPE_CHECKING:
    from relax.bounds import Bound

_OUTER_SHARES = (0.0, 0.15, 0.3, 0.45, 0.6, 0.75, 0.9)


@dataclass(frozen=True, eq=False)
class PriceCandidates:
    """Priced policies that differ in how they split the weight between budget and outer limits."""

    problem: Problem
    bound: "Bound"

    def coarse(self) -> list[Priced]:
        """The duals' own split first, then a grid."""
        budget, outer = self.bound.budget_price * self.problem.budget, self._dual_weights.sum()
        shares = [float(np.clip(outer / (budget + outer), 0.05, 0.95))] if outer > 0 else []
        return [self._priced(share, self._mixed_weights) for share in (*shares, *_OUTER_SHARES)]

    def near(self, best: Priced) -> list[Priced]:
        """Small changes to the best so far, itself first."""
        share = 1 - best.budget_weight
        moves = [moved for moved in (share - 0.07, share + 0.07) if 0 < moved < 1]
        near = [best, *(self._priced(moved, self._mixed_weights) for moved in moves)]
        near.append(replace(self._priced(max(share - 0.1, 0), self._mixed_weights), curvature=0))
        near += [
            replace(best, favour=1 + lift * self.bound.xbar[best.items]) for lift in (0.3, 1.5)
        ]
        if len(self.problem.packing.limit) > 1:
            near.append(self._priced(max(share, 0.15), self._even_weights))
        return near

    def _priced(self, share: float, outer: Floats) -> Priced:
        items = self._shortlist
        return Priced(1 - share, share * outer[0], share * outer[1:], items, np.ones(len(items)))

    @cached_property
    def _dual_weights(self) -> Floats:
        """What the picks, then each packing row, are worth in all."""
        packing = self.problem.packing
        picks = self.bound.pick_price * self.problem.most_picks
        return np.append(picks, self.bound.row_prices * packing.limit * packing.unit)

    @cached_property
    def _even_weights(self) -> Floats:
        return np.append(*even_weights(self.problem))

    @cached_property
    def _mixed_weights(self) -> Floats:
        """A row that is slack on average can still fill up in one run, so none is free."""
        total = self._dual_weights.sum()
        if not total:
            return self._even_weights
        return 0.85 * self._dual_weights / total + 0.15 * self._even_weights

    @cached_property
    def _shortlist(self) -> Ints:
        """The items that the relaxation uses, and those that rank high at any of the prices."""
        problem, packing = self.problem, self.problem.packing
        used = self.bound.xbar > 0.02
        size = int(40 + 2.5 * max(self.bound.xbar.sum(), min(problem.most_picks, 20)))
        if any(family.needs_test for family in problem.families):
            size *= 3  # prices do not see what these constraints shut out
        if problem.pickable.sum() <= 1.3 * size:
            return np.flatnonzero(problem.pickable)
        weights = self._mixed_weights
        outer = (
            weights[0] / max(problem.most_picks, 1) + (weights[1:] / packing.scale) @ packing.matrix
        )
        spend = problem.items.mean_cost / (problem.budget or 1)
        rank = np.where(used, 0, len(problem))
        for share in (0.02, 0.3, 0.6, 1):
            for gain in (self.bound.slope * problem.pickable, problem.first_gains):
                order = np.argsort(
                    -gain / ((1 - share) * spend + share * outer + 1e-30), kind="stable"
                )
                rank[order] = np.minimum(rank[order], np.arange(len(order)))
        chosen = np.argsort(rank, kind="stable")[: max(size, used.sum() + size // 3)]
        return np.sort(chosen[problem.pickable[chosen]])
