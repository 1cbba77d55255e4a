"""The polytope of P1, and the linear oracle over it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd
import scipy.sparse as sp

from relax import forms, solvers
from relax.live import LiveModel
from relax.model import Problem
from relax.model.arrays import Floats, Ints
from relax.model.errors import InputError, suggest
from relax.outer import checked, indicator_rows, outer_constraints

_FORMS = {"compact": forms.compact, "time-indexed": forms.time_indexed}
_FEW_ROWS = 32  # of (C1); with more, each is added only once it is violated


@dataclass(frozen=True, eq=False)
class _Rows:
    """``matrix @ xbar <= limit``, with a label per row."""

    matrix: sp.csr_array
    limit: Floats
    labels: list[Any]


class Polytope:
    """P1's feasible set, stated in CVXPY.

    ``solver`` is any of `lp_solvers`, and ``options`` go to it. HiGHS runs on a live model unless
    ``live=False``, which sends every solve through CVXPY as other solvers' are. ``extra(xbar)``
    returns linear CVXPY constraints of your own, by name.
    """

    def __init__(
        self,
        problem: Problem,
        form: str = "compact",
        solver: str = "HIGHS",
        options: Mapping[str, Any] | None = None,
        *,
        live: bool = True,
        extra: Callable[[cp.Variable], Mapping[str, cp.Constraint]] | None = None,
    ) -> None:
        if form not in _FORMS:
            raise InputError(f"There is no form {form!r}. {suggest(form, _FORMS)}")
        self.problem, self.form = problem, form
        self.solver, self.options = solvers.installed(solver), dict(options or {})
        self._is_live, self._extra = live and self.solver == "HIGHS", extra

        self._form = _FORMS[form](problem)
        self.xbar = self._form.xbar
        self._stated = self._form.constraints | outer_constraints(problem, self.xbar)
        own = checked(dict(extra(self.xbar))) if extra else {}
        if taken := own.keys() & {"C1", *self._stated}:
            raise InputError(f"P1 already has a constraint named {taken.pop()!r}. Rename yours.")
        self._stated |= own

        self._found: dict[str, _Rows] = {}
        self._model: LiveModel | None = None
        self._program: cp.Problem | None = None
        self._c1 = forms.C1Rows(problem) if form == "compact" else None
        if self._c1 is not None:
            count = len(self._c1.times)
            few = count <= _FEW_ROWS and count * len(problem) <= 100_000
            self._add_c1(np.arange(0 if few else count - 1, count))

    @property
    def constraints(self) -> dict[str, cp.Constraint]:
        """The CVXPY constraints on `xbar`, by name, with every row of (C1).

        A general matroid has too many rows to list: only those found so far are here.
        """
        if self._c1 is not None:
            self._add_c1(np.arange(len(self._c1.times)))
        return self._statement()

    def maximize(self, weights: Any) -> Floats:
        """The x-bar in P1 with the largest ``weights @ xbar``. A Series is aligned by item."""
        return self._totals(self._vertex(weights))

    def duals(self, weights: Any) -> dict[str, pd.Series]:
        """By constraint name: what the maximum gains per unit of each row's right-hand side.

        (C1) is indexed by t, in the paper's scale (a right-hand side of 2t). A row that was never
        violated is left out, and its dual is 0.
        """
        scaled, scale = self._scaled(weights)
        self._vertex(scaled)
        status, _ = self._through_cvxpy(scaled)
        if status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            raise solvers.no_answer(self.solver, status)
        duals = {
            name: pd.Series(scale * np.ravel(constraint.dual_value), name=name)
            for name, constraint in self._solved.items()
        }
        for name, rows in self._found.items():
            duals[name].index = pd.Index(rows.labels, tupleize_cols=False)
        for name, family in zip(self.problem.family_names, self.problem.families, strict=True):
            if family.packing is not None:
                duals[name] /= family.packing.scale * family.packing.unit
                duals[name].index = pd.Index(family.packing.labels, tupleize_cols=False)
        times = self.problem.grid.money(duals["C1"].index.to_numpy())
        per_unit = duals["C1"] / np.where(times > 0, times, 1)
        duals["C1"] = per_unit.set_axis(pd.Index(times, name="t")).sort_index()
        return duals

    def write_lp(self, path: str | PathLike[str], weights: Any = None) -> None:
        """Export as an LP file, where ``xbar_i`` is item i. The weights default to first gains."""
        weights = self._vector(self.problem.first_gains if weights is None else weights)
        self._vertex(weights)  # so that the file holds each matroid row that these weights need
        model = LiveModel(self.xbar, self._form.x, list(self.constraints.values()), {})
        model.write(Path(path), weights)

    def __repr__(self) -> str:
        return (
            f"Polytope({self.form}; {self._form.x.size:,} variables; "
            f"constraints: {', '.join(self._statement())}; solver: {self.solver})"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        # A solver's objects do not pickle; the statement is rebuilt instead.
        arguments = (self.problem, self.form, self.solver, self.options, self._is_live, self._extra)
        return _rebuilt, arguments

    def _vertex(self, weights: Any) -> Floats:
        """The maximiser, as x(i, t)."""
        status, x = self._attempt(self._scaled(weights)[0])
        if status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            raise solvers.no_answer(self.solver, status)
        return x

    def _ceiling(self, weights: Floats) -> tuple[float, Floats]:
        """A proven upper bound on the maximum, and x-bar (0 if HiGHS stopped early)."""
        scaled, scale = self._scaled(weights)
        _, x = self._attempt(scaled)
        assert self._model is not None
        return scale * self._model.dual_bound(scaled), self._totals(x)

    def _attempt(self, weights: Floats) -> tuple[str, Floats]:
        while True:
            status, x = (
                self._on_live_model(weights) if self._is_live else self._through_cvxpy(weights)
            )
            x = x.clip(0, 1) * self.problem.pickable[self._form.item]
            if not self._add_violated(self._totals(x)):
                return status, x

    def _on_live_model(self, weights: Floats) -> tuple[str, Floats]:
        if self._model is None:
            constraints = list(self._statement().values())
            self._model = LiveModel(self.xbar, self._form.x, constraints, self.options)
        return self._model.maximize(weights)

    def _through_cvxpy(self, weights: Floats) -> tuple[str, Floats]:
        if self._program is None:
            self._weights, self._solved = cp.Parameter(len(weights)), self._statement()
            objective = cp.Maximize(self._weights @ self.xbar)
            self._program = cp.Problem(objective, list(self._solved.values()))
        self._weights.value = weights
        defaults = {"presolve": "off"} if self._is_live else {}
        status = solvers.attempt(self._program, self.solver, defaults | self.options)
        solved = status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
        return status, self._form.x.value if solved else np.zeros(self._form.x.size)

    def _statement(self) -> dict[str, cp.Constraint]:
        found = {name: rows.matrix @ self.xbar <= rows.limit for name, rows in self._found.items()}
        return found | self._stated

    def _add_violated(self, xbar: Floats) -> bool:
        added = False
        if self._c1 is not None:
            excess = self._c1.load(xbar) / self._c1.limit - 1
            if excess.max() > 1e-9:
                # Rows already there are off only by the solver's tolerance.
                excess[np.searchsorted(self._c1.times, self._found["C1"].labels)] = 0
                added = excess.max() > 1e-9 and self._add_c1(np.array([excess.argmax()]))
        for name, family in zip(self.problem.family_names, self.problem.families, strict=True):
            if broken := family.violated(xbar):
                sets, ranks = [items for items, _ in broken], [rank for _, rank in broken]
                labels = [tuple(self.problem.items.labels[i] for i in items) for items in sets]
                rows = _Rows(indicator_rows(sets, len(xbar)), np.array(ranks, float), labels)
                added |= self._add(f"{name} ranks", rows)
        return added

    def _add_c1(self, rows: Ints) -> bool:
        assert self._c1 is not None
        c1 = self._c1
        return self._add("C1", _Rows(c1.matrix(rows), c1.limit[rows], c1.times[rows].tolist()))

    def _add(self, name: str, rows: _Rows) -> bool:
        """Add those of the rows that are new, and say whether there were any."""
        old = self._found.get(name, _Rows(rows.matrix[:0], np.zeros(0), []))
        known = set(old.labels)
        new = [at for at, label in enumerate(rows.labels) if label not in known]
        if not new:
            return False
        self._found[name] = _Rows(
            sp.vstack([old.matrix, rows.matrix[new]], format="csr"),
            np.append(old.limit, rows.limit[new]),
            old.labels + [rows.labels[at] for at in new],
        )
        self._program = None
        if self._model is not None:
            self._model.add_rows(rows.matrix[new], rows.limit[new])
        return True

    def _totals(self, x: Floats) -> Floats:
        if self._form.x is self.xbar:
            return x
        return np.minimum(np.bincount(self._form.item, x, len(self.problem)), 1.0)

    def _scaled(self, weights: Any) -> tuple[Floats, float]:
        """Weights of at most 1, whatever the values' scale, and the factor taken out."""
        vector = self._vector(weights) * self.problem.pickable
        scale = float(np.abs(vector).max()) or 1.0
        return vector / scale, scale

    def _vector(self, weights: Any) -> Floats:
        if isinstance(weights, pd.Series | dict):
            weights = self.problem.items.per_item(weights, "weights")
        try:
            vector = np.asarray(weights, dtype=float)
        except (TypeError, ValueError):
            vector = np.zeros(0)
        if vector.shape != (len(self.problem),) or not np.isfinite(vector).all():
            raise InputError(f"Give one finite weight for each of the {len(self.problem)} items.")
        return vector


def _rebuilt(
    problem: Problem, form: str, solver: str, options: dict[str, Any], live: bool, extra: Any
) -> Polytope:
    return Polytope(problem, form, solver, options, live=live, extra=extra)
