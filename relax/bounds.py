"""Upper bounds on the best adaptive policy. docs/method.md has the proofs.

A policy's pick chances x lie in a polytope, and the objective supplies cuts: affine bounds on the
expected utility in terms of x. The lowest envelope of the cuts is concave, and its maximum is the
bound. That program is solved only to *find* one good affine bound; the number reported is the
dual bound of maximising that one, which no tolerance or early stop can make too low.
"""

import math
from dataclasses import dataclass
from functools import partial

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from relax import seeds, solvers
from relax.clock import Clock
from relax.model import Cuts, Problem
from relax.model.arrays import Floats
from relax.model.errors import SolverError
from relax.polytope import Polytope
from relax.renewable import renewable_bound
from relax.sampling_margin import CONFIDENCE, with_sampling_margin

_GAP = 5e-4  # close enough to the program's optimum
_WORK = 4e8  # array operations that the search may spend on cuts
_SMALL = 30_000  # coefficients in a round of cuts that the LP in CVXPY takes quickly


@dataclass(frozen=True, eq=False)
class Bound:
    """No feasible policy's expected utility is above ``value``.

    ``confidence`` is 1 unless the objective is sampled. ``xbar`` is the relaxation's solution, and
    ``slope`` its weight on each item. The prices are its duals: the bound's gain per unit of the
    budget, per pick (for constraints without packing rows), and per unit of each packing row.
    """

    value: float
    confidence: float
    xbar: Floats
    slope: Floats
    budget_price: float
    pick_price: float
    row_prices: Floats

    def __repr__(self) -> str:
        return f"Bound({self.value:.6g}; confidence: {self.confidence:g})"


def upper_bound(problem: Problem, seed: int = 0, clock: Clock | None = None) -> Bound:
    """Bound the expected utility of every feasible adaptive policy. Assumption 1 is not needed."""
    clock = clock or Clock()
    polytope = Polytope(problem, extra=partial(_rows_that_policies_meet, problem))
    search = _Search(polytope, seeds.generator(seed, "cuts"))
    search.frank_wolfe(clock)
    if search.cuts and search.is_open and not clock.expired:
        search.cutting_planes(clock)

    budget_price, pick_price, row_prices = _prices(polytope, search.slope)
    linear = _with_risk(problem, search.slope, budget_price, pick_price, row_prices, clock)
    value = with_sampling_margin(problem, min(search.bound, search.offset + linear) * (1 + 1e-12))
    confidence = CONFIDENCE if problem.utility.grain else 1.0
    return Bound(value, confidence, search.xbar, search.slope, budget_price, pick_price, row_prices)


def _with_risk(
    problem: Problem,
    slope: Floats,
    budget_price: float,
    pick_price: float,
    row_prices: Floats,
    clock: Clock,
) -> float:
    """Another bound on ``slope @ x``. It tracks the budget and the number of picks exactly, and
    charges for the other packing rows at their prices.
    """
    packing = problem.packing
    prices = row_prices * packing.unit
    counts = (packing.matrix == 1).sum(axis=1) == len(problem)  # such a row only counts the picks
    weights = slope - (prices * ~counts) @ packing.matrix
    fees = weights - budget_price * problem.items.mean_cost - max(pick_price, prices @ counts)
    refund = float((prices * ~counts) @ packing.limit)
    return refund + renewable_bound(problem, weights, np.maximum(fees, 0), clock)


def _prices(polytope: Polytope, slope: Floats) -> tuple[float, float, Floats]:
    problem = polytope.problem
    # Duals by name take a cold solve, which crawls if very many items are worth trying.
    assert polytope._model is not None
    slope = np.where(polytope._model.unneeded(), -slope.max(), slope)
    try:
        duals = polytope.duals(slope)
        if (picks := max(float(duals["picks"].iloc[0]), 0)) > 0:
            # That row only follows from the real limits, so it must not take their price.
            uncounted = Polytope(
                problem, extra=lambda xbar: {"occupancy": _occupancy(problem, xbar)}
            )
            duals = uncounted.duals(slope)
    except SolverError:  # the bound stands without them
        return 0.0, 0.0, np.zeros(len(problem.packing.limit))
    # One more unit of budget moves every T and every d_i by one.
    budget = 2 * duals["C1"].sum()
    if problem.budget:
        budget += (duals["occupancy"].to_numpy() / _horizons(problem)).sum()
    packed = zip(problem.family_names, problem.families, strict=True)
    rows = [duals[name].to_numpy() for name, family in packed if family.packing is not None]
    picks *= any(family.needs_test for family in problem.families)
    return max(float(budget), 0), picks, np.maximum(np.concatenate([np.zeros(0), *rows]), 0)


def _horizons(problem: Problem) -> Floats:
    return np.linspace(0, problem.budget, 25)[1:]


def _rows_that_policies_meet(problem: Problem, xbar: cp.Variable) -> dict[str, cp.Constraint]:
    return {"occupancy": _occupancy(problem, xbar), "picks": cp.sum(xbar) <= problem.most_picks}


def _occupancy(problem: Problem, xbar: cp.Variable) -> cp.Constraint:
    """Read the budget as time. Items run one at a time, so before any time T they run for at
    most T in all; and item i, which starts by d_i, runs for at least min(c_i, T - d_i) of it.
    At T = C this says that the expected spend is at most the budget.
    """
    items, rows = problem.items, []
    for horizon in _horizons(problem):
        window = np.maximum(horizon - problem.budget + items.top_cost, 0) * problem.pickable
        running = (items.probability * np.minimum(items.cost, window[:, None])).sum(axis=1)
        rows.append(sp.csr_array(running[None] / (horizon or 1)))
    return sp.vstack(rows, format="csr") @ xbar <= 1


class _Search:
    """The lowest affine bound found so far, and the highest point of the envelope seen."""

    def __init__(self, polytope: Polytope, rng: np.random.Generator) -> None:
        self._polytope, self._rng = polytope, rng
        self._utility = polytope.problem.utility
        self.xbar = self.slope = np.zeros(len(polytope.problem))
        self.bound, self.offset, self._height = math.inf, 0.0, -math.inf
        self.cuts: list[Cuts] = []  # kept only while they are small enough for `cutting_planes`

    @property
    def is_open(self) -> bool:
        return self.bound - self._height > _GAP * self.bound

    def frank_wolfe(self, clock: Clock) -> None:
        """Climb the envelope with the linear oracle. This scales to any size."""
        xbar = slope = self.xbar
        offset = 0.0
        work = 6 * self._utility.effort.sum() + 40 * len(xbar)  # the cuts, and the LP
        rounds = int(np.clip(_WORK // work, 6, 60))
        for number in clock.track(range(rounds), "upper bound"):
            cuts = self._utility.cuts(xbar, self._rng)
            if cuts.slope.nnz <= _SMALL:
                self.cuts.append(cuts)
            own_offset, own_slope = self._visit(cuts, xbar)
            step = 2 / (number + 2)
            xbar = xbar + step * (self._certify(own_offset, own_slope) - xbar)
            # A mixture of bounds is a bound, and settles where single ones keep jumping.
            offset += min(2 * step, 1) * (own_offset - offset)
            slope = slope + min(2 * step, 1) * (own_slope - slope)
            if number % 5 == 4 or number == rounds - 1:
                self._certify(offset, slope)
            if not self.is_open or (self.cuts and number >= 20 and cuts.terms > 1):
                break
        if not self.xbar.any():
            self.xbar = xbar

    def cutting_planes(self, clock: Clock) -> None:
        """Maximise the envelope of the cuts so far, add those at the maximiser, and repeat."""
        xbar = self._polytope.xbar
        cuts = Cuts.stacked(self.cuts[-4:] if self.cuts[0].terms > 1 else self.cuts)
        for _ in clock.track(range(10), "upper bound"):
            unit = self.bound / cuts.terms
            term = cp.Variable(cuts.terms)
            under_cuts = term[cuts.term] <= cuts.offset / unit + (cuts.slope / unit) @ xbar
            constraints = [under_cuts, *self._polytope._statement().values()]
            program = cp.Problem(cp.Maximize(cp.sum(term)), constraints)
            options = {"presolve": "off", "time_limit": clock.remaining}
            if solvers.attempt(program, "HIGHS", options) != cp.OPTIMAL:
                return
            self._certify(*cuts.mixed(under_cuts.dual_value))
            # Halfway to the best point so far, which damps the method's zigzag.
            point = (xbar.value.clip(0, 1) + self.xbar) / 2
            fresh = self._utility.cuts(point, self._rng)
            self._visit(fresh, point)
            cuts = Cuts.stacked([cuts, fresh])
            if not self.is_open or cuts.slope.nnz > 6 * _SMALL:
                return

    def _visit(self, cuts: Cuts, xbar: Floats) -> tuple[float, Floats]:
        offset, slope = cuts.tightest(xbar)
        if (height := offset + slope @ xbar) > self._height:
            self._height, self.xbar = float(height), xbar
        return offset, slope

    def _certify(self, offset: float, slope: Floats) -> Floats:
        ceiling, vertex = self._polytope._ceiling(slope)
        if offset + ceiling < self.bound:
            self.bound, self.offset, self.slope = offset + ceiling, offset, slope
        return vertex
