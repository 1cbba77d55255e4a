"""The optimal adaptive policy, by dynamic programming over what has been observed."""

import math
from typing import Any

import numpy as np

from policies.histories import distinct, history_keys, keys_of
from policies.policy import Policy, effort_of
from policies.search import first_best
from relax.clock import Clock
from relax.model import Problem
from relax.model.arrays import Floats, Ints
from relax.model.episodes import STOP, Episodes
from relax.model.errors import TooLargeError

MAX_WORK = 7e10  # array operations, before pruning: under a minute
_DEEPEST = 150  # picks; the search recurses once per pick
_BETTER = 1 + 1e-11


class OutOfTime(Exception):
    """The clock ran out before the optimum was known."""


class Exact(Policy):
    """Optimal from any history. ``table`` holds the choices that optimal play can reach; a history
    off that path (an item withdrawn, a cost not in the table) is solved when it is met.
    """

    name = "exact"
    reason = "no other pick leads to a higher expected utility"

    def __init__(self, table: dict[bytes, int] | None = None) -> None:
        self.table = table or {}

    @classmethod
    def solve(cls, problem: Problem, clock: Clock | None = None) -> tuple["Exact", float]:
        """The policy and its expected utility."""
        if (work := estimated_work(problem)) > MAX_WORK:
            raise TooLargeError(
                f"The exact policy needs about {min(work, 1e300):.1e} operations here, past "
                "the limit "
                f"of {MAX_WORK:.0e}. Use policy='auto' or 'lookahead': their upper bound shows how "
                "little is lost."
            )
        search, root = _Search(problem, clock or Clock()), Episodes.start(problem)
        keys = history_keys(root)
        search.solve(root, keys)
        return cls(search.reachable(root)), float(root.utilities()[0]) + search.value[keys[0]]

    def choose(self, episodes: Episodes) -> Ints:
        keys = history_keys(episodes)
        choice = np.array([self.table.get(key, STOP) for key in keys])
        going = (episodes.left >= 0) & (episodes.picks_left() > 0)
        if unknown := [row for row in np.flatnonzero(going) if keys[row] not in self.table]:
            search = _Search(episodes.problem, Clock())
            rows = np.array(unknown)[distinct([keys[row] for row in unknown])]
            search.solve(episodes.take(rows), [keys[row] for row in rows])
            choice[unknown] = [search.action[keys[row]] for row in unknown]
        return choice

    def effort(self, problem: Problem) -> float:
        return 1000.0

    def settings(self) -> dict[str, Any]:
        return {
            "table": [
                [np.frombuffer(key, "<i8").tolist(), item] for key, item in self.table.items()
            ]
        }


def estimated_work(problem: Problem) -> float:
    """An upper estimate of the histories to visit, times the work at each."""
    items = np.flatnonzero(problem.pickable)
    depth, buckets = max(problem.most_picks, 1), min(problem.grid.limit, 200)
    if depth > _DEEPEST:
        return math.inf
    per_history = effort_of(problem, items)
    per_history += 250.0 * problem.items.state_count[items].sum() * (problem.most_picks > 1)
    per_history += 5000.0 * len(items) * any(family.needs_test for family in problem.families)

    # ways[j, b]: histories of j picks that have spent b buckets, with each cost rounded down.
    ways, sets = np.zeros((2, depth, buckets + 1))
    ways[0, 0] = sets[0, 0] = 1
    spends = 1
    for item in items:
        costs = problem.grid.amounts[item, problem.items.probability[item] > 0].tolist()
        shifts = [cost * buckets // max(problem.grid.limit, 1) for cost in costs]
        before = ways[:-1].copy()
        for shift in shifts:
            ways[1:, shift:] += before[:, : buckets + 1 - shift]
        sets[1:, min(shifts) :] += sets[:-1, : buckets + 1 - min(shifts)].copy()
        spends = min(spends + max(costs) - min(costs), problem.grid.limit + 1)
        histories = ways.sum(axis=1)
        if problem.utility.memoryless:
            histories = np.minimum(histories, sets.sum(axis=1) * spends)
        if histories.sum() * per_history > 1e3 * MAX_WORK:
            break
    if problem.utility.memoryless and sum(problem.top[items].tolist()) <= problem.grid.limit:
        return float(sets.sum() * per_history)
    return float(histories.sum() * per_history) if len(items) else 0.0


class _Search:
    """Branch and bound on batches of histories. ``value`` is what is still to gain from each."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self._problem, self._clock = problem, clock
        self._items = np.flatnonzero(problem.pickable)
        self._batch = Episodes.batch_size(problem, max(1, 60_000 // max(len(self._items), 1)))
        self.value: dict[bytes, float] = {}
        self.action: dict[bytes, int] = {}

    def solve(self, episodes: Episodes, keys: list[bytes], depth: int = 0) -> None:
        if self._clock.expired:
            raise OutOfTime
        best, action = np.zeros(len(episodes)), np.full(len(episodes), STOP)
        if len(self._items):
            worth = self._worth_of_picks(episodes, depth)
            best = worth.max(axis=1)
            action = np.where(best > 0, self._items[first_best(worth)], STOP)
        self.value.update(zip(keys, best.tolist(), strict=True))
        self.action.update(zip(keys, action.tolist(), strict=True))

    def reachable(self, episodes: Episodes) -> dict[bytes, int]:
        """The choices that optimal play can meet from these histories."""
        keys = history_keys(episodes)
        table = {key: self.action[key] for key in keys if key in self.action}
        choice = np.array([table.get(key, STOP) for key in keys])
        rows = np.flatnonzero(choice != STOP)
        if len(rows) and episodes.picks_left().max() > 1:
            parent, items, states, child_keys = self._outcomes(episodes, rows, choice[rows])
            new = distinct(child_keys)
            children = episodes.take(rows[parent[new]])
            children.record(items[new], states[new])
            table |= self.reachable(children)
        return table

    def _worth_of_picks(self, episodes: Episodes, depth: int) -> Floats:
        """Each pick's expected gain under optimal play; or less, where that cannot be the best."""
        gains = episodes.gains(self._items) * episodes.allowed(self._items)
        rows, columns = np.nonzero(gains)
        gains[rows, columns] *= episodes.confirm(rows, self._items[columns])
        picks_left = int(episodes.picks_left().max())
        if picks_left <= 1:
            return gains
        hope, promise = self._hope(episodes, gains, picks_left)
        worth, todo = gains.copy(), gains > 0
        # The likeliest pick goes first, to prune the others. Small, deep batches skip that:
        # it doubles the number of batches at each level.
        rounds = [todo]
        if depth < 6 or len(episodes) >= 256:
            rounds.insert(0, np.arange(len(self._items)) == first_best(promise)[:, None])
        for wanted in rounds:
            rows, columns = np.nonzero(
                wanted & todo & (hope > worth.max(axis=1)[:, None] * _BETTER)
            )
            if len(rows):
                worth[rows, columns] += self._future(episodes, rows, self._items[columns], depth)
                todo[rows, columns] = False
        return worth

    def _hope(self, episodes: Episodes, gains: Floats, picks_left: int) -> tuple[Floats, Floats]:
        """An upper bound on each pick's worth, and a guess at which pick is best.

        Gains only fall, and the expected spend is at most what is left. So at any price per unit
        of cost, a policy gains at most the price of what is left, plus its picks' surpluses.
        """
        cost = self._problem.items.mean_cost[self._items] / float(self._problem.grid.unit)
        left = np.maximum(episodes.left, 0)[:, None]
        rate = gains / np.maximum(cost, 1e-9)
        order = np.argsort(-rate, axis=1)
        fits = (np.cumsum(cost[order], axis=1) <= left).sum(axis=1, keepdims=True)
        rates = np.column_stack([np.take_along_axis(rate, order, axis=1), np.zeros(len(gains))])
        critical = np.take_along_axis(rates, fits, axis=1)
        hope = np.full(gains.shape, np.inf)
        for price in (0 * critical, critical / 2, critical):
            surplus = gains - price * cost
            ranked = -np.sort(-np.maximum(surplus, 0), axis=1)[:, :picks_left]
            with_others = ranked[:, : picks_left - 1].sum(axis=1, keepdims=True) + surplus
            hope = np.minimum(
                hope, price * left + np.minimum(with_others, ranked.sum(1, keepdims=True))
            )
        return hope, gains / (cost / np.maximum(left, 1) + 1 / picks_left)

    def _future(self, episodes: Episodes, rows: Ints, picks: Ints, depth: int) -> Floats:
        """What is still to gain after each of these picks, in expectation over its state."""
        parent, items, states, keys = self._outcomes(episodes, rows, picks)
        unknown = {key: at for at, key in enumerate(keys) if key not in self.value}
        positions = np.fromiter(unknown.values(), dtype=np.int64)
        for first in range(0, len(positions), self._batch):
            new = positions[first : first + self._batch]
            children = episodes.take(rows[parent[new]])
            children.record(items[new], states[new])
            self.solve(children, [keys[at] for at in new.tolist()], depth + 1)
        values = np.array([self.value[key] for key in keys])
        return np.bincount(
            parent, self._problem.items.probability[items, states] * values, len(rows)
        )

    def _outcomes(
        self, episodes: Episodes, rows: Ints, picks: Ints
    ) -> tuple[Ints, Ints, Ints, list[bytes]]:
        """Each possible state of each pick: the pick's place, its item, the state, the new key."""
        parent, states = np.nonzero(self._problem.items.probability[picks])
        row, items = rows[parent], picks[parent]
        keys = keys_of(
            episodes,
            np.column_stack([episodes.picks[row], items]),
            np.column_stack([episodes.states[row], states]),
            episodes.left[row] - self._problem.grid.amounts[items, states],
        )
        return parent, items, states, keys
