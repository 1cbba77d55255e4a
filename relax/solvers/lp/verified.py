"""The back end for an LP with many columns and a user's rows: solve with HiGHS, then verify.

Through CVXPY, such a program is solved from scratch and with all its columns, which can take a
hundred times as long. So the warm-started HiGHS model is tried first. Its answer is accepted only
if CVXPY finds that the point meets the user's constraints, and the duals prove it optimal.
Otherwise CVXPY solves the program itself, from then on.
"""

from collections.abc import Iterable, Sequence

import cvxpy as cp

from relax.base.arrays import Floats
from relax.base.clock import Clock
from relax.solvers.lp import kept_highs
from relax.solvers.lp.as_stated import AsStated
from relax.solvers.lp.kept_highs import LiveHighs
from relax.solvers.lp.program import Program

_MOST_VIOLATION = 1e-7  # of a row's size: HiGHS's own tolerance
_MOST_GAP = 1e-5  # of the optimum; that tolerance on the reduced costs adds up over the columns


def is_wide(columns: int) -> bool:
    return columns > kept_highs.FIRST_COLUMNS


def can_verify(constraints: Iterable[cp.Constraint], variables: Sequence[cp.Variable]) -> bool:
    """Whether CVXPY can evaluate the constraints at a point of these variables alone."""
    known = {variable.id for variable in variables}
    return all(
        all(side.is_affine() for side in row.args)
        and {leaf.id for leaf in row.variables()} <= known
        for row in constraints
    )


class Verified:
    def __init__(self, program: Program, kept: LiveHighs, as_stated: AsStated) -> None:
        self._program, self._as_stated = program, as_stated
        self._in_use: LiveHighs | AsStated = kept

    def maximize(self, costs: Floats, clock: Clock | None) -> tuple[str, Floats | None]:
        """The status, and the point if there is one."""
        status, point = self._in_use.maximize(costs, clock)
        if self._in_use is self._as_stated or (point is not None and self._holds(costs, point)):
            return status, point
        self._in_use = self._as_stated
        return self._as_stated.maximize(costs, clock)

    def multipliers(self) -> Floats | None:
        return self._in_use.multipliers()

    def _holds(self, costs: Floats, point: Floats) -> bool:
        program = self._program
        point = point.clip(program.lower, program.upper)
        if max(program.violation(point), self._as_stated.violation(point)) > _MOST_VIOLATION:
            return False
        value = float(costs @ point)
        bound = program.ceiling(costs, program.signed(self.multipliers()))
        return bound - value <= _MOST_GAP * max(abs(value), 1)
