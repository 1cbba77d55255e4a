"""The solver layer: every linear and integer program goes through one `Solver`."""

from relax.solvers.solver import Answer, Solver, SolverUse, installed, lp_solvers

__all__ = ["Answer", "Solver", "SolverUse", "installed", "lp_solvers"]
