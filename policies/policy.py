"""What a policy is."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from relax.model import Problem
from relax.model.arrays import Ints
from relax.model.episodes import STOP, Episodes
from relax.model.overrun import ALL_THAT_IS_LEFT


class Decision(NamedTuple):
    """By episode: the item to start, or STOP, and the most to spend on it."""

    items: Ints
    allowances: Ints

    @classmethod
    def without_cutoffs(cls, items: Ints) -> "Decision":
        return cls(np.asarray(items), np.full(np.shape(items), ALL_THAT_IS_LEFT))

    def filled(self, filler: "Policy | None", episodes: Episodes) -> "Decision":
        """This decision, or the filler's in the episodes where it is to stop."""
        stops = self.items == STOP
        if filler is None or not stops.any():
            return self
        other = filler.decide(episodes)
        return Decision(*(np.where(stops, new, own) for new, own in zip(other, self, strict=True)))


class Policy(ABC):
    """A rule from what has been seen to what to pick next. It never sees an outcome in advance."""

    name: str
    reason: str  # why it picks what it picks; completes "Pick it, because ..."
    is_random = False  # whether it tosses coins of its own

    @abstractmethod
    def choose(self, episodes: Episodes) -> Ints:
        """An allowed item for each episode, or STOP."""

    def decide(self, episodes: Episodes) -> Decision:
        """`choose`, with an allowance for each item. Override it to set cut-offs.

        Allowances are in the units of ``episodes.left``. By default each is all that is left.
        """
        return Decision.without_cutoffs(self.choose(episodes))

    def settings(self) -> dict[str, Any]:
        """Plain data from which `stored.from_data` builds this policy again."""
        return {}

    def effort(self, problem: Problem) -> float:
        """Roughly how many array operations one choice in one episode takes."""
        return effort_of(problem, np.flatnonzero(problem.pickable))

    def __repr__(self) -> str:
        return f"Policy({self.name})"


def filled(choice: Ints, filler: Policy | None, episodes: Episodes) -> Ints:
    """The choice, or the filler's in the episodes where that is to stop."""
    if filler is None or not (choice == STOP).any():
        return choice
    return np.where(choice == STOP, filler.choose(episodes), choice)


def effort_of(problem: Problem, items: Ints) -> float:
    """Of scoring these items once."""
    utility = problem.utility
    return float(utility.effort[items].sum()) + 12.0 * len(items) + 0.2 * utility.width + 100
