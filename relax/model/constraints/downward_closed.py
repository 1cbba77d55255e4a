"""A user's own family of sets."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from relax.model.constraints.base import Constraint, Expression, Family, NewVariable
from relax.model.constraints.matroid import LabelTest
from relax.model.errors import InputError
from relax.model.items import Items


@dataclass(frozen=True, eq=False, repr=False)
class DownwardClosed(Constraint):
    """Any family in which a subset of an allowed set is allowed.

    ``independent(labels)`` tests a frozenset of items. ``polytope(xbar)`` returns linear CVXPY
    constraints, on a vector in the items' order, that every allowed set meets. Without a
    ``scheme`` (a `rounding.Scheme`), plans stay feasible and bounded but have no guarantee.
    """

    independent: Callable[[frozenset[Hashable]], bool]
    polytope: Callable[[Expression], Sequence[Expression]]
    scheme: Any = None

    def bind(self, items: Items) -> Family:
        if not callable(self.polytope):
            raise InputError("DownwardClosed's polytope must be a function of the vector xbar.")
        return _OwnFamily(items, self)


class _OwnFamily(Family):
    def __init__(self, items: Items, stated: DownwardClosed) -> None:
        super().__init__(items)
        self._test = LabelTest(items, stated.independent)
        self._polytope = stated.polytope
        self.scheme = stated.scheme

    def independent(self, picks: Sequence[int]) -> bool:
        return self._test(picks)

    def polytope(self, xbar: Expression, variable: NewVariable) -> list[Expression]:
        rows = self._polytope(xbar)
        return list(rows) if isinstance(rows, list | tuple) else [rows]
