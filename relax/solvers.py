"""Choosing and calling a solver through CVXPY."""

import threading
import warnings
from collections.abc import Mapping
from concurrent.futures import Future
from functools import cache
from typing import Any

import cvxpy as cp

from relax.model.errors import SolverError


@cache
def lp_solvers() -> tuple[str, ...]:
    """The names of the installed solvers that CVXPY can give a linear program to."""
    return tuple(cp.installed_solvers())


def installed(solver: str) -> str:
    """The solver's name as CVXPY spells it."""
    name = str(solver).upper()
    if name != "HIGHS" and name not in lp_solvers():
        raise SolverError(
            f"The solver {solver!r} is not installed. Install it, or choose from "
            f"{', '.join(lp_solvers())}."
        )
    return name


def attempt(program: cp.Problem, solver: str, options: Mapping[str, Any]) -> str:
    """Solve, and return CVXPY's status. The caller judges an early or inexact answer."""
    # CVXPY edits nested options in place.
    own = {key: dict(value) if isinstance(value, dict) else value for key, value in options.items()}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        try:
            program.solve(solver=solver, enforce_dpp=True, **own)
        except cp.SolverError as error:
            return f"an error ({error})"
        except (TypeError, ValueError) as error:
            if not options:
                raise
            raise SolverError(
                f"{solver} failed with the options {dict(options)}: {error} Correct or drop them."
            ) from error
    return str(program.status)


def attempt_interruptibly(program: cp.Problem, solver: str, options: Mapping[str, Any]) -> str:
    """For long solves. Python hears Ctrl-C only between calls, so another thread makes this one."""
    result: Future[str] = Future()

    def work() -> None:
        try:
            result.set_result(attempt(program, solver, options))
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=work, name="probeplan solver", daemon=True).start()
    return result.result()


def no_answer(solver: str, status: str) -> SolverError:
    return SolverError(
        f"{solver} ended with {status} instead of an optimum. Loosen its options, try another "
        "solver, or check that your own constraints are linear and allow picking nothing."
    )
