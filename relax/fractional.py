"""The fractional solution y."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from relax import forms
from relax.model import Problem
from relax.model.arrays import Floats, Ints, frozen
from relax.model.display import facts_html, table_html

_STORED_ARRAYS = {
    "item": np.int64,
    "start": np.int64,
    "mass": float,
    "values": float,
    "errors": float,
}


@dataclass(frozen=True, eq=False, repr=False)
class Fractional:
    """A point of ``stopping_time`` times P1: y(i, t) = ``mass[k]`` at (``item[k]``, ``start[k]``).

    Entries are sorted by item, and start times are in the problem's grid units.
    """

    problem: Problem
    stopping_time: float
    item: Ints
    start: Ints
    mass: Floats
    values: Floats  # F before the first step and after each
    errors: Floats  # their standard errors
    moves: sp.csr_array  # steps by items: what each step added to y-bar
    ceiling: float | None = None

    @cached_property
    def ybar(self) -> Floats:
        """Each item's total over time, in the items' order."""
        return frozen(np.minimum(np.bincount(self.item, self.mass, len(self.problem)), 1.0))

    @property
    def value(self) -> float:
        """F(y-bar)."""
        return float(self.values[-1])

    @property
    def xbar(self) -> pd.DataFrame:
        """y-bar by item."""
        return pd.DataFrame({"xbar": self.ybar}, index=self.problem.items.index)

    @property
    def x(self) -> pd.DataFrame:
        """The nonzero y(i, t), as rows ``item, t, x``."""
        labels, times = self.problem.items.index[self.item], self.problem.grid.money(self.start)
        return pd.DataFrame({"item": labels, "t": times, "x": self.mass})

    @property
    def trajectory(self) -> pd.DataFrame:
        """F and its standard error at each time of continuous greedy."""
        return pd.DataFrame({"value": self.values, "stderr": self.errors}, index=self._times)

    @property
    def path(self) -> pd.DataFrame:
        """y-bar at each time of continuous greedy, for the items that it uses."""
        used = np.flatnonzero(self.ybar)
        steps = np.vstack([np.zeros(len(used)), self.moves[:, used].toarray()])
        return pd.DataFrame(steps.cumsum(axis=0), self._times, self.problem.items.index[used])

    @property
    def slack(self) -> pd.DataFrame:
        """(C1) at each start time t in use: its left side, Lemma 1's limit l * 2t, and the gap."""
        times = np.unique(np.append(self.start, self.problem.grid.limit))
        load = [
            forms.load_per_time(self.problem, t[None])[0, self.item]
            @ (self.mass * (self.start <= t))
            for t in times
        ]
        money = self.problem.grid.money(times)
        table = pd.DataFrame(
            {"load": load * money, "limit": self.stopping_time * 2 * money},
            index=pd.Index(money, name="t"),
        )
        return table.assign(slack=table["limit"] - table["load"])

    def draw_starts(self, items: Ints, rng: np.random.Generator) -> Ints:
        """For each item, a start time t with probability y(i, t) / y-bar(i)."""
        return self.starts_at(items, rng.random(len(items)))

    def starts_at(self, items: Ints, uniforms: Floats) -> Ints:
        """`draw_starts`, from a uniform number in [0, 1) for each item."""
        first = np.searchsorted(self.item, items)
        last = np.searchsorted(self.item, items, side="right") - 1
        point = self._before[first] + uniforms * self.ybar[items]
        return self.start[np.clip(np.searchsorted(self._before, point, "right") - 1, first, last)]

    def settings(self) -> dict[str, Any]:
        """Plain data from which `from_settings` builds this solution again."""
        moves = self.moves
        return {
            "stopping_time": self.stopping_time,
            "moves": [part.tolist() for part in (moves.data, moves.indices, moves.indptr)],
            **{name: getattr(self, name).tolist() for name in _STORED_ARRAYS},
            **({} if self.ceiling is None else {"ceiling": self.ceiling}),
        }

    @classmethod
    def from_settings(cls, problem: Problem, data: Mapping[str, Any]) -> "Fractional":
        """The solution that `settings` describes."""
        arrays = {name: np.array(data[name], kind) for name, kind in _STORED_ARRAYS.items()}
        moves = sp.csr_array(tuple(data["moves"]), (len(data["values"]) - 1, len(problem)))
        return cls(
            problem, data["stopping_time"], **arrays, moves=moves, ceiling=data.get("ceiling")
        )

    @cached_property
    def _before(self) -> Floats:
        return np.append(0, np.cumsum(self.mass))

    @property
    def _times(self) -> pd.Index:
        return pd.Index(np.linspace(0, self.stopping_time, len(self.values)), name="time")

    def _facts(self) -> dict[str, str]:
        error = f" (sampled, ± {self.errors[-1]:.2g})" if self.errors[-1] else ""
        return {
            "F": f"{self.value:.6g}{error}",
            "stopping time": f"{self.stopping_time:.4g}",
            "steps": f"{len(self.values) - 1}",
            "items used": f"{np.count_nonzero(self.ybar):,} of {len(self.problem):,}",
        }

    def __repr__(self) -> str:
        return f"Fractional({'; '.join(f'{name}: {fact}' for name, fact in self._facts().items())})"

    def _repr_html_(self) -> str:
        largest = self.x.sort_values("x", ascending=False, kind="stable")
        return facts_html("Fractional solution", self._facts()) + table_html(largest, index=False)
