"""Transversal matroids."""

from collections import deque
from collections.abc import Collection, Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from relax.base.arrays import Floats, Ints, summing_matrix
from relax.model.constraints.base import Constraint, Expression, NewVariable
from relax.model.constraints.matroid import Grower, MatroidFamily
from relax.model.items import Items


@dataclass(frozen=True, eq=False, repr=False)
class Transversal(Constraint):
    r"""Each pick needs a slot of its own, from among those that it can fill: a transversal matroid.

    A set is allowed if its items can be given distinct slots. In the polytope, flows
    $z_{is} \ge 0$ go from each item $i$ to its slots $s$, with $\bar x_i \le \sum_s z_{is}$ and
    $\sum_i z_{is} \le 1$.

    Args:
        slots: Each item's slots, as a column name, a Series by item or a list. An entry is a
            collection, or text such as `"mon|tue"`.

    Raises:
        InputError: When the problem is built, if an item has no entry.

    Examples:
        >>> import pandas as pd, probeplan as pp
        >>> items = pd.DataFrame({"item": ["a", "b", "c"], "cost": 1, "value": [4, 3, 2]})
        >>> limit = pp.Transversal(["mon", "mon", "mon|tue"])
        >>> pp.solve(pp.Problem(items, pp.Linear(), 9, [limit])).value
        6.0
    """

    slots: Any

    def bind(self, items: Items) -> "Assignments":
        number: dict[Hashable, int] = {}
        choices = [
            sorted({number.setdefault(slot, len(number)) for slot in _slots(entry)})
            for entry in items.per_item(self.slots, "Transversal's slots")
        ]
        return Assignments(items, choices)


def _slots(entry: Any) -> list[Hashable]:
    if isinstance(entry, str):
        return [slot.strip() for slot in entry.split("|") if slot.strip()]
    # Sorted, because a set's order differs from one process to the next.
    return sorted(entry, key=repr) if isinstance(entry, Collection) else [entry]


class Assignments(MatroidFamily):
    """The sets whose items can have a slot each. ``choices`` has each item's slots, by number."""

    is_trusted = True

    def __init__(self, items: Items, choices: list[list[int]]) -> None:
        super().__init__(items)
        self.choices = choices

    def grower(self) -> Grower:
        return _Assignment(self.choices)

    def polytope(self, xbar: Expression, variable: NewVariable) -> list[Expression]:
        """Each item's mass flows to its slots, and a slot takes at most 1."""
        item = np.repeat(np.arange(self.size), [len(slots) for slots in self.choices])
        if not len(item):
            return [xbar <= 0]
        slot = np.concatenate(self.choices).astype(int)
        flow = variable(len(item))
        out_of_item = summing_matrix(item, self.size)
        into_slot = summing_matrix(slot, slot.max() + 1)
        return [xbar <= out_of_item @ flow, into_slot @ flow <= 1]

    def violated(self, xbar: Floats) -> list[tuple[Ints, int]]:
        return []  # the flow describes the polytope exactly


@dataclass
class _Assignment:
    """A matching of items to slots, grown along augmenting paths."""

    choices: list[list[int]]
    holder: dict[int, int] = field(default_factory=dict)

    def fits(self, item: int) -> bool:
        return bool(self._moves(item))

    def add(self, item: int) -> None:
        self.holder.update(self._moves(item))

    def _moves(self, item: int) -> dict[int, int]:
        """The new holders of the slots on a path from the item to a free slot."""
        came_from: dict[int, int | None] = dict.fromkeys(self.choices[item])
        queue = deque(came_from)
        while queue:
            slot = queue.popleft()
            if slot not in self.holder:
                moves = {}
                while (before := came_from[slot]) is not None:
                    moves[slot], slot = self.holder[before], before
                return moves | {slot: item}
            for other in self.choices[self.holder[slot]]:
                if other not in came_from:
                    came_from[other] = slot
                    queue.append(other)
        return {}
