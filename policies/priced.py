"""Greedy by expected gain over the price of the resources that an item uses."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from policies.greedy import GreedyRatio
from policies.policy import Policy, effort_of
from policies.search import best_items, can_go_on
from relax.model import Problem
from relax.model.arrays import Floats, Ints
from relax.model.episodes import STOP, Episodes


@dataclass(frozen=True, eq=False, repr=False)
class Priced(Policy):
    """An item pays for the share that it takes of what is left of each resource.

    The weights say what the whole of each resource is worth: the budget, the picks, and each row
    of the problem's packing. Only ``items`` are scored, each times its ``favour``; once none of
    them fits, ratio greedy spends the rest.
    """

    budget_weight: float
    pick_weight: float
    row_weights: Floats
    items: Ints
    favour: Floats
    curvature: float = 1.0  # a large share of the budget costs more than in proportion

    name = "priced"
    reason = "it has the best expected gain for the share it takes of what is left"

    @classmethod
    def by_shares(cls, problem: Problem) -> "Priced":
        """The budget weighs as much as the outer limits together. No solver is needed."""
        items = np.flatnonzero(problem.pickable)
        return cls(1.0, *even_weights(problem), items, np.ones(len(items)))

    def choose(self, episodes: Episodes) -> Ints:
        choice = best_items(episodes, self.items, self.factor(episodes))
        stopped = np.flatnonzero((choice == STOP) & can_go_on(episodes))
        if len(stopped) and len(self.items) < episodes.problem.pickable.sum():
            choice[stopped] = GreedyRatio().choose(episodes.take(stopped))
        return choice

    def factor(self, episodes: Episodes) -> Floats:
        """Episodes by `items`: favour over price."""
        problem, packing, items = episodes.problem, episodes.problem.packing, self.items
        picks = np.maximum(episodes.picks_left(), 1)[:, None]
        mean_cost = problem.items.mean_cost[items] / float(problem.grid.unit)
        per_unit = 1 / np.maximum(episodes.left, 1)
        # Budget is worth only what later picks can do with it, so the last pick pays nothing.
        weight = self.budget_weight * (1 - 1 / picks[:, 0]) * per_unit
        # weight * (cost + curvature * cost^2 / left), in one product.
        by_episode = np.column_stack([weight, weight * self.curvature * per_unit])
        price = np.einsum("ek,ki->ei", by_episode, [mean_cost, mean_cost**2])
        price += self.pick_weight / picks + 1e-30
        if self.row_weights.any():
            per_room = self.row_weights / np.maximum(episodes.room, 1) * (picks > 1)
            for layer, amount in enumerate(packing.amount):
                each, amounts = packing.spread(per_room, layer, items), amount[items]
                price += each if (amounts == 1).all() else each * amounts
        return np.divide(self.favour, price, out=price)

    def effort(self, problem: Problem) -> float:
        return effort_of(problem, self.items)

    def settings(self) -> dict[str, Any]:
        return {
            field.name: np.asarray(getattr(self, field.name)).tolist() for field in fields(self)
        }


def even_weights(problem: Problem) -> tuple[float, Floats]:
    """Weights for the picks and the packing rows that sum to 1, each layer counting the same."""
    packing, rows = problem.packing, np.zeros(len(problem.packing.limit))
    for layer in packing.row:
        used = np.unique(layer)
        rows[used] += packing.scale[used] / packing.scale[used].sum()
    picks = float(not len(rows) or any(family.needs_test for family in problem.families))
    return picks / (picks + rows.sum()), rows / (picks + rows.sum())
