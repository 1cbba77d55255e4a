"""A list that is fixed in advance."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from policies.policy import Policy, filled
from policies.search import confirmed_best
from relax.model import Problem
from relax.model.arrays import Ints
from relax.model.episodes import STOP, Episodes


@dataclass(frozen=True, eq=False, repr=False)
class FixedList(Policy):
    """Go down the list, skipping what no longer fits; then let ``filler``, if any, go on."""

    order: Ints
    filler: Policy | None = None
    name: str = "fixed-list"

    reason = "it is next in the best set found, or the best use of what that set has left"

    def choose(self, episodes: Episodes) -> Ints:
        choice = np.full(len(episodes), STOP)
        if len(self.order):
            earliness = np.arange(len(self.order), 0.0, -1) * episodes.allowed(self.order)
            item, score = confirmed_best(episodes, self.order, earliness)
            choice = np.where(score > 0, item, STOP)
        return filled(choice, self.filler, episodes)

    def effort(self, problem: Problem) -> float:
        return 100 + 8.0 * len(self.order)

    def settings(self) -> dict[str, Any]:
        return {"order": self.order.tolist(), "filler": self.filler, "name": self.name}
