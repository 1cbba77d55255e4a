"""What an outer constraint provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from relax.model.arrays import Bools, Floats, Ints
from relax.model.constraints.packing import Packing
from relax.model.items import Items

Expression = Any  # from CVXPY, which the model uses through operators and never imports
NewVariable = Callable[[int], Expression]  # makes a vector of extra variables in [0, 1]


class Constraint(ABC):
    """An outer constraint as the user states it, by label."""

    @abstractmethod
    def bind(self, items: Items) -> "Family":
        """Check the constraint against the items, and restate it by index."""

    def loosened(self, items: Items, row: int) -> "Constraint | None":
        """The constraint with one more unit in one of its packing rows, if that has a meaning."""
        return None

    def __repr__(self) -> str:
        return type(self).__name__


class Family(ABC):
    """The paper's I^out: a downward-closed family of sets of item indices, and its polytope."""

    packing: Packing | None = None
    needs_test = True  # false where the packing rows say everything
    scheme: Any = None  # a rounding.Scheme, to use instead of the one registered for the class

    def __init__(self, items: Items) -> None:
        self.size = len(items)

    @abstractmethod
    def independent(self, picks: Sequence[int]) -> bool:
        """Whether these items may be picked together."""

    @abstractmethod
    def polytope(self, xbar: Expression, variable: NewVariable) -> list[Expression]:
        """Linear CVXPY constraints that the indicator of every independent set meets."""

    def violated(self, xbar: Floats) -> list[tuple[Ints, int]]:
        """Rows ``xbar[items].sum() <= limit`` that `polytope` left out and this point breaks."""
        return []

    def allowed_alone(self) -> Bools:
        return np.array([self.independent([item]) for item in range(self.size)])

    def rank(self) -> int:
        """An upper bound on the size of an independent set."""
        return self.size


class PackingFamily(Family):
    """A family that packing rows describe exactly."""

    packing: Packing
    needs_test = False

    def __init__(self, items: Items, packing: Packing) -> None:
        Family.__init__(self, items)
        self.packing = packing

    def independent(self, picks: Sequence[int]) -> bool:
        return self.packing.holds(picks)

    def polytope(self, xbar: Expression, variable: NewVariable) -> list[Expression]:
        scale = self.packing.scale
        return [
            sp.diags_array(1 / scale) @ self.packing.matrix @ xbar <= self.packing.limit / scale
        ]

    def allowed_alone(self) -> Bools:
        return self.packing.allowed_alone()

    def rank(self) -> int:
        return self.packing.rank()
