"""The problem of the paper's section 2."""

from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from relax.model import checks
from relax.model.arrays import Bools, Floats, Ints, frozen
from relax.model.constraints.base import Constraint, Family
from relax.model.constraints.packing import Packing, most_that_fit
from relax.model.display import facts_html, table_html
from relax.model.errors import InputError
from relax.model.items import Items
from relax.model.money import Grid, on_grid
from relax.model.objectives.base import Objective, Utility


class Problem:
    """Maximise expected utility; never pass the budget; keep the picks inside every constraint.

    ``items`` has a row per item and state: ``item, state, probability, cost, value``. Without
    ``state``, an item's rows are numbered from 1; without ``probability``, they are equally
    likely. Other columns are attributes that constraints can name.
    """

    items: Items
    objective: Objective
    budget: float
    constraints: tuple[Constraint, ...]
    utility: Utility  # f, on arrays
    families: tuple[Family, ...]  # the outer constraints, on arrays
    grid: Grid  # the costs and the budget, in whole units

    def __init__(
        self,
        items: pd.DataFrame | Items,
        objective: Objective,
        budget: float,
        constraints: Iterable[Constraint] | Constraint = (),
    ) -> None:
        if not isinstance(objective, Objective):
            raise InputError(f"The objective is {objective!r}. Give one such as Linear().")
        listed = tuple(constraints) if isinstance(constraints, Iterable) else (constraints,)
        for constraint in listed:
            if not isinstance(constraint, Constraint):
                raise InputError(f"{constraint!r} is not a constraint. Give one such as AtMost(3).")
        items = items if isinstance(items, Items) else Items(items)
        budget = checks.amount(budget, "The budget")
        vars(self).update(
            items=items,
            objective=objective,
            budget=budget,
            constraints=listed,
            utility=objective.bind(items),
            families=tuple(constraint.bind(items) for constraint in listed),
            grid=on_grid(items.cost, budget),
        )

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A Problem cannot change. Use with_budget, or build a new one.")

    def __len__(self) -> int:
        return len(self.items)

    def with_budget(self, budget: float) -> "Problem":
        """The same problem with another budget."""
        budget = checks.amount(budget, "The budget")
        other = object.__new__(Problem)
        shared = ("items", "objective", "constraints", "utility", "families")
        vars(other).update({name: vars(self)[name] for name in shared})
        vars(other).update(budget=budget, grid=on_grid(self.items.cost, budget))
        return other

    @cached_property
    def top(self) -> Ints:
        """Each item's largest cost among its possible states, in grid units."""
        return frozen(np.where(self.items.probability > 0, self.grid.amounts, 0).max(axis=1))

    @cached_property
    def deadline(self) -> Ints:
        """d_i = C - top_i, in grid units: item i may be picked only while spent <= d_i."""
        return frozen(self.grid.limit - self.top)

    @cached_property
    def pickable(self) -> Bools:
        allowed = [family.allowed_alone() for family in self.families]
        return frozen(np.logical_and.reduce([self.deadline >= 0, *allowed]))

    @property
    def never_pickable(self) -> list[Hashable]:
        """The items whose worst cost passes the budget, or that break a constraint alone."""
        return [self.items.labels[item] for item in np.flatnonzero(~self.pickable)]

    @cached_property
    def breaks_assumption(self) -> list[Hashable]:
        """The pickable items with a better state that costs less, against Assumption 1."""
        possible = self.items.probability > 0
        dearest_so_far = np.maximum.accumulate(np.where(possible, self.items.cost, 0), axis=1)
        broken = (possible & (self.items.cost < dearest_so_far)).any(axis=1) & self.pickable
        return [self.items.labels[item] for item in np.flatnonzero(broken)]

    @cached_property
    def is_certain(self) -> bool:
        """Whether nothing is random: each pickable item has one possible state."""
        return bool(((self.items.probability[self.pickable] > 0).sum(axis=1) == 1).all())

    @cached_property
    def likeliest_states(self) -> Ints:
        return frozen(self.items.probability.argmax(axis=1))

    def value_of(self, picks: Ints) -> float:
        """The utility of these items in their likeliest states: all there is, if `is_certain`."""
        memory = self.utility.recall(picks[None], self.likeliest_states[picks][None])
        return float(self.utility.total(memory)[0])

    @cached_property
    def most_picks(self) -> int:
        """No run makes more picks than this."""
        cheapest = np.where(self.items.probability > 0, self.items.cost, np.inf).min(axis=1)
        affordable = most_that_fit(cheapest[self.pickable], self.budget)
        return min([affordable, *(family.rank() for family in self.families)])

    @cached_property
    def usual_picks(self) -> int:
        """About how many picks a run of cheap items makes, for sizing work."""
        affordable = most_that_fit(self.items.mean_cost[self.pickable], self.budget)
        return max(min(affordable, self.most_picks), 1)

    @cached_property
    def family_names(self) -> tuple[str, ...]:
        """A distinct name per constraint: ``Quota``, ``Quota 2``, ..."""
        kinds = [type(constraint).__name__ for constraint in self.constraints]
        repeats = [kinds[:at].count(kind) for at, kind in enumerate(kinds)]
        return tuple(f"{k} {n + 1}" if n else k for k, n in zip(kinds, repeats, strict=True))

    @cached_property
    def packing(self) -> Packing:
        """The rows of every constraint that has some, in one table."""
        packings = [family.packing for family in self.families if family.packing is not None]
        return Packing.joined(packings, len(self))

    @cached_property
    def row_names(self) -> tuple[str, ...]:
        """A name for each row of `packing`, such as ``Quota: north``."""
        return tuple(
            f"{name}: {label}"
            for name, family in zip(self.family_names, self.families, strict=True)
            for label in (family.packing.labels if family.packing else ())
        )

    @cached_property
    def first_gains(self) -> Floats:
        """Each item's expected gain as the first pick. No later gain is larger."""
        gains = self.utility.gains(self.utility.start(1), np.arange(len(self)))[0]
        return frozen(gains * self.pickable)

    def _facts(self) -> dict[str, str]:
        facts = {
            "items": f"{len(self):,}, with up to {self.items.state_count.max()} states",
            "objective": repr(self.objective),
            "budget": f"{self.budget:,.12g}",
            "constraints": ", ".join(map(repr, self.constraints)) or "none",
        }
        if self.never_pickable:
            facts["never pickable"] = f"{len(self.never_pickable):,}"
        return facts

    def __repr__(self) -> str:
        return f"Problem({'; '.join(f'{name}: {fact}' for name, fact in self._facts().items())})"

    def _repr_html_(self) -> str:
        return facts_html("Problem", self._facts()) + table_html(self.items.table, index=False)
