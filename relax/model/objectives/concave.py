"""A concave function of each topic's sum."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from relax.model import checks
from relax.model.arrays import Floats
from relax.model.errors import InputError, suggest
from relax.model.items import Items
from relax.model.objectives.additive import additive_cuts
from relax.model.objectives.base import Cuts, Utility
from relax.model.objectives.topics import TopicObjective, TopicUtility

# Each shape's g and g', of a level and the cap. At level 0 the bound never reads g'.
_SHAPES: dict[str, tuple[Any, Any]] = {
    "sqrt": (lambda x, _: np.sqrt(x), lambda x, _: 0.5 / np.sqrt(np.where(x > 0, x, 1))),
    "log1p": (lambda x, _: np.log1p(x), lambda x, _: 1 / (1 + x)),
    "cap": (np.minimum, lambda x, cap: (x < cap).astype(float)),
}


@dataclass(frozen=True, eq=False, repr=False)
class Concave(TopicObjective):
    """sum_j w_j g(sum_i v_i m_ij), where g is ``"sqrt"``, ``"log1p"`` or ``"cap"``: min(., cap).

    ``m`` is item by topic: a DataFrame by label, or an array or sparse matrix in the items' order.
    """

    shape: str = "sqrt"
    cap: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.shape, str) or self.shape not in _SHAPES:
            raise InputError(f"There is no shape {self.shape!r}. {suggest(self.shape, _SHAPES)}")
        object.__setattr__(self, "cap", checks.amount(self.cap, "Concave's cap"))
        if self.cap != 1 and self.shape != "cap":
            raise InputError(f"The shape {self.shape!r} has no cap. Set shape='cap', or drop it.")

    def bind(self, items: Items) -> Utility:
        return _ConcaveUtility(items, *self._arrays(items), self.shape, self.cap)

    def __repr__(self) -> str:
        return f"Concave({self.shape})"


class _ConcaveUtility(TopicUtility):
    def __init__(self, items: Items, matrix: Any, weights: Floats, shape: str, cap: float) -> None:
        super().__init__(items, matrix, weights)
        self._shape, self._cap = shape, cap
        self.effort = 2 * self.effort

    def merge(self, level: Floats, amount: Floats) -> Floats:
        return level + amount

    def worth(self, level: Floats) -> Floats:
        return _SHAPES[self._shape][0](level, self._cap)

    def cuts(self, xbar: Floats, rng: np.random.Generator) -> Cuts:
        slope = _SHAPES[self._shape][1]
        return additive_cuts(self, xbar, self.worth, lambda level: slope(level, self._cap))
