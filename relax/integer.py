"""The best set where nothing is random, as a MILP in CVXPY.

An objective's cuts at a 0/1 point are exact there. So the MILP over the cuts so far is solved,
the cuts at its answer are added, and the two meet at the optimum; for a linear objective, at once.
"""

import math
from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from relax import seeds
from relax.clock import Clock
from relax.model import Cuts, Problem
from relax.model.arrays import Floats, Ints
from relax.outer import outer_constraints
from relax.solvers import Solver

_COEFFICIENTS = 8000  # in a round of cuts that HiGHS can be expected to finish in seconds
_NODES = 5000
_ROUNDS = 12


@dataclass(frozen=True, eq=False)
class IntegerSolution:
    """The best feasible set found, and a value that no set passes."""

    picks: Ints
    bound: float
    optimal: bool


def best_set(
    problem: Problem, start: Ints, patience: float, clock: Clock, solver: Solver | None = None
) -> IntegerSolution:
    """Improve on the feasible set ``start``. ``patience`` raises the limits on the work."""
    utility, n, rng = problem.utility, len(problem), seeds.generator(0, "integer cuts")
    best, value, bound = start, problem.value_of(start), math.inf
    cuts = utility.cuts(np.zeros(n), rng)
    if cuts.slope.nnz > _COEFFICIENTS * math.sqrt(patience) * (3 if utility.memoryless else 1):
        return IntegerSolution(best, bound, False)
    if not utility.memoryless:
        points = (np.ones(n), _indicator(start, n))
        cuts = Cuts.stacked([cuts, *(utility.cuts(point, rng) for point in points)])

    pick, nodes = cp.Variable(n, boolean=True), int(min(_NODES * patience, 1e9))
    cost = problem.top * problem.pickable / max(problem.grid.limit, 1)
    constraints = [cost @ pick <= 1, cp.sum(pick) <= problem.most_picks]
    constraints += [(~problem.pickable).astype(float) @ pick <= 0]
    constraints += outer_constraints(problem, pick).values()
    unit = 1e-4 * (value or 1.0)  # the optimum is then far above the solver's absolute tolerances
    for _ in clock.track(range(_ROUNDS), "integer program"):
        heights = cuts.offset / unit + (cuts.slope / unit) @ pick
        if len(cuts.term) == 1:
            total, under_cuts = cp.sum(heights), []
        else:
            term = cp.Variable(cuts.terms)
            total, under_cuts = cp.sum(term), [term[cuts.term] <= heights]
        program = cp.Problem(cp.Maximize(total), constraints + under_cuts)
        answer = (solver or Solver()).solve(program, "best set", clock, nodes=nodes)
        if not answer.feasible:
            break
        # An early stop can return any vector, and a tolerance can pass the budget: check it here.
        picks = np.flatnonzero(pick.value > 0.5)
        if not _is_feasible(problem, picks):
            constraints.append(cp.sum(pick[(clash := _clash(problem, picks))]) <= len(clash) - 1)
        elif (own := problem.value_of(picks)) > value:
            best, value = picks, own
        if not answer.optimal:
            break
        bound = min(bound, (program.value + answer.gap) * unit)
        if bound <= value * (1 + 1e-9):
            return IntegerSolution(best, value, True)
        for family in problem.families:
            broken = family.violated(_indicator(picks, n))
            constraints += [cp.sum(pick[items]) <= rank for items, rank in broken]
        if not utility.memoryless:
            cuts = Cuts.stacked([cuts, utility.cuts(_indicator(picks, n), rng)])
    return IntegerSolution(best, bound * (1 + 1e-6), False)


def bound_around(problem: Problem, picks: Ints) -> float:
    """No set is worth more than this one plus the largest gains on top of it."""
    others = np.setdiff1d(np.flatnonzero(problem.pickable), picks)
    memory = problem.utility.recall(picks[None], problem.likeliest_states[picks][None])
    gains = problem.utility.gains(memory, others)[0] if len(others) else np.zeros(0)
    return (problem.value_of(picks) + float(-np.sort(-gains)[: problem.most_picks].sum())) * (
        1 + 1e-12
    )


def _is_feasible(problem: Problem, picks: Ints) -> bool:
    within_budget = sum(problem.top[picks].tolist()) <= problem.grid.limit
    return within_budget and all(family.independent(picks.tolist()) for family in problem.families)


def _clash(problem: Problem, picks: Ints) -> Ints:
    """A minimal infeasible part of an infeasible set."""
    for item in picks:
        if not _is_feasible(problem, rest := picks[picks != item]):
            picks = rest
    return picks


def _indicator(picks: Ints, size: int) -> Floats:
    return np.bincount(picks, minlength=size).astype(float)
