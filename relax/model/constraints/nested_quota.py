"""Laminar matroids."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from relax.model.arrays import Floats, Ints
from relax.model.constraints.base import Constraint, PackingFamily
from relax.model.constraints.matroid import Grower, MatroidFamily
from relax.model.constraints.packing import Packing
from relax.model.constraints.quota import AtMost, Quota
from relax.model.errors import InputError
from relax.model.items import Items


@dataclass(frozen=True, eq=False, repr=False)
class NestedQuota(Constraint):
    """Quotas whose groups nest (towns in countries, under one `AtMost`), as a single matroid.

    They allow the same picks as when listed one by one, and carry a better guarantee.
    """

    levels: Sequence[Quota | AtMost]

    def bind(self, items: Items) -> "Laminar":
        levels = self.levels if isinstance(self.levels, list | tuple) else ()
        if not levels or not all(isinstance(level, Quota | AtMost) for level in levels):
            raise InputError("NestedQuota takes a list of Quota and AtMost constraints.")
        packing = Packing.joined([level.bind(items).packing for level in levels], len(items))
        size = np.bincount(packing.row.ravel())
        for first, second in combinations(packing.row, 2):
            (a, b), shared = np.unique([first, second], axis=1, return_counts=True)
            if (crossing := shared < np.minimum(size[a], size[b])).any():
                at = crossing.argmax()
                raise InputError(
                    f"The groups {packing.labels[a[at]]!r} and {packing.labels[b[at]]!r} overlap, "
                    "but neither holds the other. List the quotas as separate constraints."
                )
        return Laminar(items, packing)

    def __repr__(self) -> str:
        return f"NestedQuota({list(self.levels)})"


class Laminar(MatroidFamily, PackingFamily):
    """The groups' own rows are the whole polytope, so none is generated."""

    independent = PackingFamily.independent
    polytope = PackingFamily.polytope

    def __init__(self, items: Items, packing: Packing) -> None:
        PackingFamily.__init__(self, items, packing)
        self._groups_of = packing.row.T.tolist()

    def violated(self, xbar: Floats) -> list[tuple[Ints, int]]:
        return []

    def grower(self) -> Grower:
        return _Counts(self._groups_of, self.packing.limit.tolist())


@dataclass
class _Counts:
    groups_of: list[list[int]]
    room: list[int]

    def fits(self, item: int) -> bool:
        return all(self.room[group] for group in self.groups_of[item])

    def add(self, item: int) -> None:
        for group in self.groups_of[item]:
            self.room[group] -= 1
