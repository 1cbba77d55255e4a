"""A linear program whose every answer is checked, whichever solver gave it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from relax.base.arrays import Floats, Ints
from relax.base.clock import Clock, current_clock
from relax.solvers import Solver
from relax.solvers.lp.as_stated import AsStated
from relax.solvers.lp.kept_highs import LiveHighs
from relax.solvers.lp.program import Program
from relax.solvers.lp.through_cvxpy import ThroughCvxpy, solve_dual
from relax.solvers.lp.verified import Verified, can_verify, is_wide
from relax.solvers.options import for_highs
from relax.solvers.solver import TOLERANCE

_EXACT = 1e-9  # a smaller violation is only rounding
_TIGHT = 1e-6  # a dual bound this close to the optimum cannot be improved on


@dataclass(frozen=True, eq=False)
class Solution:
    """The result of one solve.

    Attributes:
        status: ``"optimal"``, or a phrase that says what went wrong.
        values: Each variable's value. If the status is not optimal, they may be infeasible.
    """

    status: str
    values: list[Floats]

    @property
    def optimal(self) -> bool:
        return self.status == cp.OPTIMAL


class Model:
    """Maximises ``weights @ variables[0]``, for one vector of weights after another.

    Solvers' tolerances are absolute, so weights and rows should be scaled to about 1.

    Args:
        variables: Vector variables whose values are wanted. The weights apply to the first, and
            any further ones to the next.
        constraints: Linear CVXPY constraints by name.
        solver: Solves the program, and records the calls under ``purpose``.
        purpose: What the program is for.
        live: Whether HiGHS keeps one model between solves instead of going through CVXPY.
        scale_rows: Whether to scale the rows that no user wrote. Multipliers are still reported for
            the unscaled rows.
        groups: For column generation in that model: a group for each entry of the last variable.
            Each pricing round adds at most one column of a group.
        users_rows: The names of the constraints that a user wrote. If there are any, CVXPY solves
            them as they are, or, with many columns, checks HiGHS's answer against them. The
            variables must then be from 0 to 1, and no rows can be added.

    Attributes:
        worst_violation: The most by which a point has broken a row as it came from the solver,
            as a share of that row's size.
    """

    def __init__(
        self,
        variables: Sequence[cp.Variable],
        constraints: Mapping[str, cp.Constraint],
        solver: Solver,
        purpose: str,
        live: bool = True,
        scale_rows: bool = False,
        groups: Ints | None = None,
        users_rows: Collection[str] = (),
    ) -> None:
        ours = [name for name in constraints if name not in users_rows]
        self._program = Program(variables, constraints, ours if scale_rows else None)
        self._solver, self._purpose = solver, purpose
        self._weighted = np.concatenate(self._program.columns)
        self.worst_violation = 0.0
        # It is CVXPY that writes the file which this option asks for.
        live = (
            live and solver.name == "HIGHS" and "write_model_file" not in for_highs(solver.options)
        )
        parts = self._program, solver, purpose
        self._back_end: AsStated | LiveHighs | ThroughCvxpy | Verified
        self._violation = self._program.violation
        # CVXPY's interface to PDLP takes no variable with bounds, so it gets the same matrices.
        if users_rows and solver.name != "PDLP":
            as_stated = AsStated(self._program, variables, constraints, solver, purpose)
            self._back_end, self._violation = as_stated, as_stated.violation
            users = (constraints[name] for name in users_rows)
            if live and is_wide(self._program.width) and can_verify(users, variables):
                self._back_end = Verified(self._program, LiveHighs(*parts, groups), as_stated)
        else:
            is_live = live and not users_rows
            self._back_end = LiveHighs(*parts, groups) if is_live else ThroughCvxpy(*parts)
        # The simplex method with its default tolerances proves its own optimum.
        self._doubt_optimum = solver.name != "HIGHS" or bool(solver.options)
        self._costs = np.zeros(self._program.width)
        self._value: float | None = None  # of the last point, if that was feasible
        self._status = cp.OPTIMAL
        self._clock: Clock | None = None
        self._multipliers: Floats | None = None

    def add_rows(self, name: str, matrix: sp.csr_array, limit: Floats) -> None:
        """Add ``matrix @ variables[0] <= limit`` to the constraint of this name."""
        self._program.add_rows(name, matrix, limit)

    def maximize(self, weights: Floats) -> Solution:
        """Solve within the time limit in force.

        The status is optimal only if the point is checked to be feasible and, unless the solver is
        HiGHS with its default options, close to the dual bound.
        """
        program, clock = self._program, current_clock()
        self._costs[self._weighted] = 0
        self._costs[self._weighted[: len(weights)]] = weights
        self._value, self._multipliers, self._clock = None, None, clock
        status, point = self._back_end.maximize(self._costs, clock)
        if point is None:
            point = np.zeros(program.width)
        else:
            status, point = self._checked(point)
        self._status = status
        return Solution(status, [point[columns] for columns in program.columns])

    def ceiling(self) -> float:
        """The dual bound: an upper bound on the last maximum, valid however that solve ended."""
        out_of_time = self._clock is not None and self._clock.expired
        if self._status != cp.OPTIMAL and self._doubt_optimum and not out_of_time:
            self._solver.notice_once(
                f"{self._solver.name} stopped short of an optimum, so the bound holds but may be "
                "loose. Give it more time or iterations in its options, or try another solver."
            )
        program, multipliers = self._program, self._best_multipliers()
        ceiling = program.ceiling(self._costs, multipliers)
        if self._value is None or ceiling > self._value + _TIGHT:
            return min(ceiling, program.ceiling(self._costs, np.zeros(len(multipliers))))
        return ceiling

    def reduced_costs(self) -> tuple[float, Floats]:
        """The dual bound, and the reduced costs of the first variable's entries."""
        program, multipliers = self._program, self._best_multipliers()
        reduced = program.reduced_costs(self._costs, multipliers)[program.columns[0]]
        return program.ceiling(self._costs, multipliers), reduced

    def multipliers(self) -> dict[str, Floats]:
        """By name, the multipliers behind `ceiling`. They always have valid signs."""
        return self._by_name(self._best_multipliers())

    def duals(self) -> dict[str, Floats]:
        """`multipliers` at an optimum. HiGHS with default options is trusted, and not checked."""
        if self._doubt_optimum:
            return self.multipliers()
        return self._by_name(self._program.signed(self._back_end.multipliers()))

    def prices(self) -> dict[str, Floats]:
        """`duals`, checked against the optimum unless the solver is trusted.

        Raises:
            SolverError: If they do not prove that the last point is optimal.
        """
        if self._value is None or (
            self._doubt_optimum and self._shortfall(self._best_multipliers()) > TOLERANCE
        ):
            raise self._solver.no_optimum("duals that do not match its solution")
        return self.duals()

    def _by_name(self, multipliers: Floats) -> dict[str, Floats]:
        as_stated = multipliers * self._program.factors
        return {name: as_stated[rows] for name, rows in self._program.rows.items()}

    def _checked(self, point: Floats) -> tuple[str, Floats]:
        program = self._program
        point = np.minimum(np.maximum(point, program.lower), program.upper)
        violation = self._violation(point)
        self.worst_violation = max(self.worst_violation, violation)
        if violation > TOLERANCE:
            return f"a point that breaks a constraint by {violation:.1%}", point
        if (
            violation > _EXACT
            and self._violation(inside := program.pulled_inside(point)) < violation
        ):
            point = inside
        self._value = float(self._costs @ point)
        if self._doubt_optimum and self._shortfall(self._best_multipliers()) > 10 * TOLERANCE:
            return "a point that its duals do not prove to be the best", point
        return cp.OPTIMAL, point

    def _best_multipliers(self) -> Floats:
        """The solver's multipliers or, if they leave a gap, the dual LP's if those are better."""
        if self._multipliers is None:
            program = self._program
            candidates = [program.signed(self._back_end.multipliers())]
            if self._value is not None and self._shortfall(candidates[0]) > TOLERANCE:
                dual = solve_dual(program, self._costs, self._solver, self._purpose, self._clock)
                candidates.append(program.signed(dual))
                candidates.sort(key=self._shortfall)
            self._multipliers = candidates[0]
        return self._multipliers

    def _shortfall(self, multipliers: Floats) -> float:
        """The relative duality gap between the last point and these multipliers."""
        assert self._value is not None
        gap = self._program.ceiling(self._costs, multipliers) - self._value
        return gap / max(abs(self._value), 1)
