"""x-bar in P_out: the outer constraints' polytopes in CVXPY, and the rows found on the way."""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from relax.model import Problem
from relax.model.arrays import Ints
from relax.model.errors import InputError


def outer_constraints(problem: Problem, xbar: cp.Expression) -> dict[str, cp.Constraint]:
    """By name: ``Quota`` for a constraint's first CVXPY constraint, then ``Quota (2)``, ..."""
    named = {}
    for name, family in zip(problem.family_names, problem.families, strict=True):
        stated = family.polytope(xbar, lambda size: cp.Variable(size, bounds=[0, 1]))
        for number, constraint in enumerate(stated, start=1):
            named[name if number == 1 else f"{name} ({number})"] = constraint
    return checked(named)


def checked(named: dict[str, cp.Constraint]) -> dict[str, cp.Constraint]:
    for name, constraint in named.items():
        if not isinstance(constraint, cp.Constraint):
            raise InputError(
                f"{name} is {constraint!r}. Give a CVXPY constraint, such as xbar[0] + "
                "xbar[1] <= 1."
            )
    return named


def indicator_rows(sets: Sequence[Ints], size: int) -> sp.csr_array:
    ends = np.cumsum([0, *map(len, sets)])
    return sp.csr_array((np.ones(ends[-1]), np.concatenate(sets), ends), (len(sets), size))
