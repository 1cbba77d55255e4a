"""The theorem's ratio."""

import math

import numpy as np

from relax.model import Problem
from rounding.scheme import Scheme, outer_scheme


def ratio(scheme: Scheme, beta: float) -> float | None:
    """(1 - 2l) gamma(l) (1 - e^-l), with l = min(beta, 1/4)."""
    stop = min(beta, 0.25)
    gamma = scheme.gamma(stop)
    return None if gamma is None else (1 - 2 * stop) * gamma * -math.expm1(-stop)


def stopping_time(scheme: Scheme) -> float:
    """The l with the best ratio; 1/4 where the scheme proves none."""
    return max(np.linspace(0.25, 0.001, 250).tolist(), key=lambda beta: ratio(scheme, beta) or 0)


def guarantee(problem: Problem) -> float | None:
    """The share of the optimum that Algorithm 1 earns at least, less step and sampling error.

    None if Assumption 1 fails, or if a constraint has no monotone scheme.
    """
    scheme = outer_scheme(problem)
    return None if problem.breaks_assumption else ratio(scheme, stopping_time(scheme))
