"""A batch of runs in progress: all that a policy may see."""

import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relax.model.arrays import Bools, Floats, Ints
from relax.model.problem import Problem

STOP = -1  # what a policy chooses in an episode that it ends


class Episodes:
    """The histories of several runs. They advance in step; a run that waits records state 0."""

    def __init__(self, problem: Problem, coins: Ints) -> None:
        count = len(coins)
        self.problem = problem
        self.coins = coins  # a seed per episode, for a policy's own randomness
        self.picks = np.zeros((count, 0), dtype=np.int64)
        self.states = np.zeros((count, 0), dtype=np.int64)
        self.left = np.full(count, problem.grid.limit)  # of the budget, in grid units
        self.room = np.tile(problem.packing.limit, (count, 1))
        self.open = np.tile(problem.pickable, (count, 1))
        self.memory = problem.utility.start(count)
        self.unavailable: tuple[int, ...] = ()
        # Returns diminish, so a gain once seen caps that item's gain in every later step.
        self.ceiling = problem.first_gains.copy()
        self.notes: dict[str, NDArray[Any]] = {}  # a policy's own arrays, a row per episode
        self._tested = [family for family in problem.families if family.needs_test]
        self._verdicts: dict[frozenset[int], bool] = {}

    @classmethod
    def start(cls, problem: Problem, count: int = 1) -> "Episodes":
        return cls(problem, np.zeros(count, dtype=np.uint64))

    @staticmethod
    def batch_size(problem: Problem, most: int) -> int:
        """How many episodes a batch can hold in about 32 MB."""
        size = 8 * (problem.utility.width + len(problem.packing.limit)) + len(problem)
        return int(np.clip(32e6 // size, 1, most))

    def __len__(self) -> int:
        return len(self.left)

    def take(self, rows: Ints) -> "Episodes":
        """An independent batch of these episodes; a row may repeat."""
        other = copy.copy(self)
        for name in ("coins", "picks", "states", "left", "room", "open"):
            setattr(other, name, getattr(self, name)[rows])
        other.memory = self.memory.take(rows, axis=1)
        other.ceiling = self.ceiling.copy()
        other.notes = {name: note[rows] for name, note in self.notes.items()}
        return other

    def record(self, items: Ints, states: Ints) -> None:
        """Pick one item in each episode, and see it in the given state."""
        rows, packing = np.arange(len(self)), self.problem.packing
        picked = states > 0
        self.picks = np.concatenate([self.picks, items[:, None]], axis=1)
        self.states = np.concatenate([self.states, states[:, None]], axis=1)
        self.left = self.left - self.problem.grid.amounts[items, states]
        self.open[rows, items] &= ~picked
        for row, amount in zip(packing.row, packing.amount, strict=True):
            self.room[rows, row[items]] -= amount[items] * picked
        self.problem.utility.update(self.memory, items, states)

    def withdraw(self, item: int) -> None:
        self.open[:, item] = False
        self.unavailable = tuple(sorted((*self.unavailable, item)))

    def utilities(self) -> Floats:
        return self.problem.utility.total(self.memory)

    def picks_left(self) -> Ints:
        return self.problem.most_picks - (self.states > 0).sum(axis=1)

    def gains(self, items: Ints) -> Floats:
        """Episodes by items: the expected gain of each item, where it is not yet picked."""
        if not self.picks.shape[1]:
            return np.tile(self.problem.first_gains[items], (len(self), 1))
        return self.problem.utility.gains(self.memory, items)

    def allowed(self, items: Ints) -> Bools:
        """Episodes by items: what the budget and the packing rows allow. See also `confirm`."""
        packing = self.problem.packing
        allowed = self.open.take(items, axis=1)
        allowed &= self.left[:, None] >= self.problem.top[items]
        for layer, amount in enumerate(packing.amount):
            allowed &= packing.spread(self.room, layer, items) >= amount[items]
        return allowed

    def confirm(self, rows: Ints, items: Ints) -> Bools:
        """Put allowed (episode, item) pairs to the independence tests, and close what fails.

        Tests are slow, so policies ask only about what they are about to pick.
        """
        if not self._tested:
            return np.ones(len(rows), dtype=bool)
        pairs = zip(rows.tolist(), items.tolist(), strict=True)
        verdicts = np.array([self._passes(row, item) for row, item in pairs], dtype=bool)
        self.open[rows[~verdicts], items[~verdicts]] = False
        return verdicts

    def _passes(self, row: int, item: int) -> bool:
        picks = [*self.picks[row, self.states[row] > 0].tolist(), item]
        key = frozenset(picks)
        if key not in self._verdicts:
            if len(self._verdicts) > 50_000:
                self._verdicts.clear()
            self._verdicts[key] = all(family.independent(picks) for family in self._tested)
        return self._verdicts[key]
