"""A CVXPY statement compiled once into a HiGHS model, of which only the costs then change.

This is the one module that reads CVXPY's compiled data. Its tests compare it with Problem.solve.
"""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import cvxpy as cp
import highspy
import numpy as np
import scipy.sparse as sp

from relax.model.arrays import Bools, Floats, Ints
from relax.model.errors import InputError, SolverError

# Presolve takes longer than the whole solve on these short, wide programs.
_DEFAULTS: dict[str, Any] = {"output_flag": False, "presolve": "off"}
_OPTIMAL = highspy.HighsModelStatus.kOptimal
_WIDE = 1000  # items; the columns of any more are loaded on demand


class LiveModel:
    """Maximises ``weights @ xbar``; each solve starts from the basis of the one before."""

    def __init__(
        self,
        xbar: cp.Variable,
        x: cp.Variable,
        constraints: Sequence[cp.Constraint],
        options: Mapping[str, Any],
    ) -> None:
        # Each entry gets a distinct cost, by which its column is found in the compiled data.
        tagged = xbar if x is xbar else cp.hstack([xbar, x])
        program = cp.Problem(cp.Minimize(np.arange(1.0, tagged.size + 1) @ tagged), constraints)
        if not program.is_lp() or program.is_mixed_integer():
            raise InputError("A constraint of your own is not linear. State it as a linear one.")
        data = program.get_problem_data(cp.HIGHS)[0]
        columns = np.argsort(data["c"])[-tagged.size :].astype(np.int32)
        self._xbar, self._x = columns[: xbar.size], columns[-x.size :]
        self._width = len(data["c"])
        self._lower = _bounds(data["lower_bounds"], -np.inf, self._width)
        self._upper = _bounds(data["upper_bounds"], np.inf, self._width)

        self._highs = highspy.Highs()
        for name, value in (_DEFAULTS | dict(options)).items():
            if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise SolverError(f"HiGHS refuses the option {name}={value!r}. Correct or drop it.")
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        self._matrix, self._limit = sp.csr_array((0, self._width)), np.zeros(0)
        self._equalities = data["dims"].zero
        self._loaded = np.zeros(0, dtype=int)  # the columns that HiGHS has, in its order
        self._add(sp.csr_array(data["A"]), data["b"], self._equalities)
        self._load(np.setdiff1d(np.arange(self._width), self._xbar[_WIDE:]))

    def add_rows(self, matrix: sp.csr_array, limit: Floats) -> None:
        """Add ``matrix @ xbar <= limit``."""
        entries = (matrix.data, self._xbar[matrix.indices], matrix.indptr)
        self._add(sp.csr_array(entries, (len(limit), self._width)), limit, 0)

    def maximize(self, weights: Floats) -> tuple[str, Floats]:
        """The status, and x."""
        status, solution = self._run(weights), np.zeros(self._width)
        while status == _OPTIMAL and self._load_helpful(weights):
            status = self._run(weights)
        if status != _OPTIMAL:
            return self._highs.modelStatusToString(status).lower(), solution[self._x]
        solution[self._loaded] = self._highs.getSolution().col_value
        return cp.OPTIMAL, solution[self._x]

    def dual_bound(self, weights: Floats) -> float:
        """At least the maximum of ``weights @ xbar``, however the last solve ended.

        By weak duality any multipliers of the right sign give a bound, so the solver's tolerance
        or an early stop can make this looser but never too low.
        """
        multipliers, reduced = self._prices(weights)
        best = np.where(reduced > 0, self._upper, self._lower)
        # CVXPY's own helper variables have no bounds, and a reduced cost of 0 up to rounding.
        best[np.isinf(best) & (np.abs(reduced) < 1e-11)] = 0
        return math.fsum(multipliers * self._limit) + float(reduced @ best)

    def unneeded(self) -> Bools:
        """The items whose columns no solve so far has called for."""
        return ~np.isin(self._xbar, self._loaded)

    def write(self, path: Path, weights: Floats) -> None:
        self._load(np.setdiff1d(np.arange(self._width), self._loaded))
        names = {column: f"x_{k}" for k, column in enumerate(self._x.tolist())}
        names |= {column: f"xbar_{i}" for i, column in enumerate(self._xbar.tolist())}
        for place, column in enumerate(self._loaded.tolist()):
            self._highs.passColName(place, names.get(column, f"aux_{column}"))
        self._set_costs(weights)
        known = path.suffix in (".lp", ".mps") and path.resolve().parent.is_dir()
        if not known or self._highs.writeModel(str(path)) == highspy.HighsStatus.kError:
            raise InputError(
                f"{path} cannot be written. Give a .lp or .mps file in a folder that exists."
            )

    def _run(self, weights: Floats) -> highspy.HighsModelStatus:
        self._set_costs(weights)
        self._highs.run()
        if self._highs.getModelStatus() == highspy.HighsModelStatus.kUnknown:
            self._highs.clearSolver()  # the old basis was numerically bad
            self._highs.run()
        return self._highs.getModelStatus()

    def _set_costs(self, weights: Floats) -> None:
        costs, count = np.zeros(self._width), len(self._loaded)
        costs[self._xbar] = weights
        self._highs.changeColsCost(count, np.arange(count, dtype=np.int32), costs[self._loaded])

    def _load_helpful(self, weights: Floats) -> bool:
        """Sifting: HiGHS is slow on very many columns, and few are ever used. So it gets an
        item's column only once the reduced cost shows that it would help.
        """
        if len(self._loaded) == self._width:
            return False
        worth = self._prices(weights)[1] * (self._upper > 0)
        worth[self._loaded] = 0
        helpful = np.flatnonzero(worth > 1e-9)
        self._load(helpful[np.argsort(-worth[helpful])[: len(self._loaded) // 3]])
        return bool(len(helpful))

    def _prices(self, weights: Floats) -> tuple[Floats, Floats]:
        """The last solve's multipliers, with valid signs, and each column's reduced cost."""
        multipliers = np.nan_to_num(np.array(self._highs.getSolution().row_dual))
        if len(multipliers) != len(self._limit):
            multipliers = np.zeros(len(self._limit))
        multipliers[self._equalities :] = np.maximum(multipliers[self._equalities :], 0)
        reduced = -(multipliers @ self._matrix)
        reduced[self._xbar] += weights
        return multipliers, reduced

    def _load(self, columns: Ints) -> None:
        if len(columns):
            bounds = (self._lower[columns], self._upper[columns])
            entries = _entries(self._matrix[:, columns].tocsc())
            self._highs.addCols(len(columns), np.zeros(len(columns)), *bounds, *entries)
            self._loaded = np.append(self._loaded, columns)

    def _add(self, matrix: sp.csr_array, limit: Floats, equalities: int) -> None:
        lower = np.where(np.arange(len(limit)) < equalities, limit, -np.inf)
        self._highs.addRows(len(limit), lower, limit, *_entries(matrix[:, self._loaded]))
        self._matrix = sp.vstack([self._matrix, matrix], format="csr")
        self._limit = np.append(self._limit, limit)


def _entries(matrix: Any) -> tuple[int, Ints, Ints, Floats]:
    return matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data


def _bounds(given: Floats | None, default: float, size: int) -> Floats:
    return np.full(size, default) if given is None else np.asarray(given, dtype=float)
