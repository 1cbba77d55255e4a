"""The back end for any solver: each solve goes through CVXPY, with the costs as a parameter."""

import cvxpy as cp
import numpy as np

from relax.clock import Clock
from relax.lp.program import Program
from relax.model.arrays import Floats
from relax.solvers import Solver


class ThroughCvxpy:
    """CVXPY compiles the program again only after rows were added."""

    def __init__(self, program: Program, solver: Solver, purpose: str) -> None:
        self._program, self._solver, self._purpose = program, solver, purpose
        self._state()

    def maximize(self, costs: Floats, clock: Clock | None) -> tuple[str, Floats | None]:
        """The status, and the point if there is one."""
        if self._row_count < len(self._program.limit):
            self._state()
        self._costs.value = costs
        answer = self._solver.solve_unchecked(self._stated, self._purpose, clock)
        return answer.status, self._point.value if answer.feasible else None

    def multipliers(self) -> Floats | None:
        """The last solve's multiplier of each row, unchecked. Some solvers give none."""
        found = [constraint.dual_value for constraint in self._rows]
        if any(part is None for part in found):
            return None
        return np.concatenate([np.zeros(0), *map(np.ravel, found)])

    def _state(self) -> None:
        program = self._program
        matrix, limit, equalities = program.matrix, program.limit, program.equalities
        self._row_count, self._costs = len(limit), cp.Parameter(program.width)
        z, bounds = self._bounded_variable()
        self._point, self._rows = z, []
        if equalities:
            self._rows.append(matrix[:equalities] @ z == limit[:equalities])
        if equalities < len(limit):
            self._rows.append(matrix[equalities:] @ z <= limit[equalities:])
        # Some of CVXPY's interfaces fail on a program without rows, so it gets one that is idle.
        idle = [] if self._rows else [0 * z[0] <= 1]
        self._stated = cp.Problem(cp.Maximize(self._costs @ z), self._rows + bounds + idle)

    def _bounded_variable(self) -> tuple[cp.Variable, list[cp.Constraint]]:
        lower, upper = self._program.lower, self._program.upper
        if self._solver.name != "PDLP":
            return cp.Variable(len(lower), bounds=[lower, upper]), []
        # CVXPY's interface to PDLP fails on a variable with bounds, so they become rows.
        z, below, above = cp.Variable(len(lower)), np.isfinite(lower), np.isfinite(upper)
        return z, [z[below] >= lower[below], z[above] <= upper[above]]


def solve_dual(
    program: Program, costs: Floats, solver: Solver, purpose: str, clock: Clock | None
) -> Floats | None:
    """The multipliers as the point of the dual program, for a solver that reports wrong ones."""
    if not len(program.limit):
        return None
    multipliers = cp.Variable(len(program.limit))
    total, reduced = program.limit @ multipliers, costs - program.matrix.T @ multipliers
    constraints = []
    for sign, bound in ((1, program.upper), (-1, program.lower)):
        finite = np.isfinite(bound)
        price = cp.Variable(program.width)  # of each variable's bound
        constraints.append(price >= 0)
        total += sign * np.where(finite, bound, 0) @ price
        reduced -= sign * cp.multiply(finite.astype(float), price)
    constraints.append(reduced == 0)
    if program.equalities < len(program.limit):
        constraints.append(multipliers[program.equalities :] >= 0)
    answer = solver.solve_unchecked(cp.Problem(cp.Minimize(total), constraints), purpose, clock)
    return multipliers.value if answer.feasible else None
