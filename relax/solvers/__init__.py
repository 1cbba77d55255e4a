"""The solver layer: every linear and integer program goes through one `Solver`."""

from relax.solvers.solver import Answer, Solver, SolverUse, installed, lp_solvers

__all__ = ["Answer", "Solver", "SolverUse", "installed", "lp_solvers"]


def attempt(program, solver, options):  # type: ignore[no-untyped-def]
    return Solver(solver, options).solve(program, "upper bound").status
