"""The polytope of P1."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from relax import forms
from relax.generated_rows import Separator
from relax.lp import export
from relax.lp.program import Program
from relax.model import Problem
from relax.model.arrays import Floats
from relax.model.errors import InputError, suggest
from relax.oracle import Extra, Oracle
from relax.solvers import Solver

_FORMS = {"compact": forms.compact, "time-indexed": forms.time_indexed}


class Polytope(Oracle):
    """P1's feasible set, stated in CVXPY."""

    def __init__(
        self,
        problem: Problem,
        form: str = "compact",
        solver: str | Solver = "HIGHS",
        options: Mapping[str, Any] | None = None,
        *,
        live: bool = True,
        extra: Extra | None = None,
        separators: Mapping[str, Separator] | None = None,
        purpose: str = "continuous greedy",
    ) -> None:
        if form not in _FORMS:
            raise InputError(f"There is no form {form!r}. {suggest(form, _FORMS)}")
        problem = getattr(problem, "under_papers_rule", problem)
        self.form, self._extra = form, extra
        self._c1 = forms.C1Rows(problem) if form == "compact" else None
        super().__init__(
            problem,
            Solver.of(solver, options),
            purpose,
            extra=extra,
            separators=({"C1": self._c1.most_violated} if self._c1 else {})
            | dict(separators or {}),
            live=live,
            form=_FORMS[form](problem),
        )
        if self._c1:
            self.add_rows("C1", self._c1.first())
        self._form = SimpleNamespace(x=self.x, item=self.item, start=self.start)
        self._model = SimpleNamespace(unneeded=lambda: np.zeros(len(problem), dtype=bool))
        self._vertex, self._totals = self.vertex, self.totals
        self._ceiling, self._statement = self.ceiling, self.statement

    @property
    def changed(self) -> bool:
        return self._extra is not None

    @property
    def constraints(self) -> dict[str, cp.Constraint]:
        if self._c1:
            self.add_rows("C1", self._c1.every())
        return self.statement()

    def duals(self, weights: Any) -> dict[str, pd.Series]:
        """By constraint name: what the maximum gains per unit of each row's right-hand side."""
        duals = self.prices(weights)
        duals["C1"] = duals["C1"].sort_index()
        return duals

    def write_lp(self, path: str | PathLike[str], weights: Any = None) -> None:
        weights = self._vector(self.problem.first_gains if weights is None else weights)
        self.vertex(weights)  # so that the file holds each matroid row that these weights need
        program = Program(self._variables, self.constraints)
        costs = np.zeros(program.width)
        costs[program.columns[0]] = weights
        rows = np.arange(len(program.limit))
        lower = np.where(rows < program.equalities, program.limit, -np.inf)
        names = ([f"r{i}" for i in rows], [f"x_{i}" for i in range(program.width)])
        bounds = (program.lower, program.upper)
        export.write(Path(path), costs, program.matrix, (lower, program.limit), bounds, names)

    def __repr__(self) -> str:
        return (
            f"Polytope({self.form}; {self.x.size:,} variables; "
            f"constraints: {', '.join(self.statement())}; solver: {self.solver.name})"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (self.problem, self.form, self.solver, self._live, self._extra)

    def _units(self, name: str, count: int) -> tuple[pd.Index, Floats]:
        labels, factors = super()._units(name, count)
        if name != "C1":
            return labels, factors
        times = self.problem.grid.money(labels.to_numpy())
        return pd.Index(times, name="t"), np.where(times > 0, times, 1)


def _rebuilt(problem: Problem, form: str, solver: Solver, live: bool, extra: Any) -> Polytope:
    return Polytope(problem, form, solver, live=live, extra=extra)
