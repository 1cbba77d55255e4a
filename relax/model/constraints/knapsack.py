"""A knapsack on sizes that are known in advance."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from relax.model import checks
from relax.model.constraints.base import Constraint, PackingFamily
from relax.model.constraints.packing import Packing
from relax.model.items import Items
from relax.model.money import as_typed, on_grid


class Sizes(PackingFamily):
    """One row, of which each item uses its own size."""


@dataclass(frozen=True, eq=False, repr=False)
class Knapsack(Constraint):
    """The picks' ``sizes`` (a column name, a Series by item or an array) fit in ``capacity``."""

    sizes: Any
    capacity: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "capacity", checks.amount(self.capacity, "Knapsack's capacity"))

    def bind(self, items: Items) -> Sizes:
        sizes = items.per_item(self.sizes, "Knapsack's sizes")
        grid = on_grid(checks.amounts(sizes, "size", items.describe), self.capacity)
        packing = Packing(
            row=np.zeros((1, len(items)), dtype=np.int64),
            amount=grid.amounts[None, :],
            limit=np.array([grid.limit]),
            labels=(self.sizes if isinstance(self.sizes, str) else "size",),
            unit=np.array([float(grid.unit)]),
        )
        return Sizes(items, packing)

    def loosened(self, items: Items, row: int) -> "Knapsack":
        return Knapsack(self.sizes, float(as_typed(self.capacity) + 1))

    def __repr__(self) -> str:
        sizes = f"{self.sizes!r}, " if isinstance(self.sizes, str) else ""
        return f"Knapsack({sizes}{self.capacity:.12g})"
