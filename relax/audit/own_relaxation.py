"""On one small problem, look for a real policy whose point breaks a row of a relaxation."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from relax.base.arrays import Floats, summing_matrix
from relax.base.display import readable
from relax.model import Problem
from relax.oracle import membership
from relax.oracle.given_points import ROUNDING, GivenPoint
from relax.policy_graph import PolicyGraph
from relax.readable.rows import is_defining
from relax.relaxation import Relaxation

MISSING_START = "start times"  # stands for a row, where x has no entry for a policy's start
_MOST_ARCS = 100_000
_MOST_PROGRAMS = 4  # policies tested on one problem, where each test is a linear program


@dataclass(frozen=True)
class Breach:
    """A row that a policy breaks, with what it ``asks`` there, and the policy's steps in words."""

    row: str
    asks: str
    policy: list[str]


class RowAudit:
    """Tests a polytope against the policies of ``problem``, whose overrun rule may differ.

    Attributes:
        least_room: After `breach`: the mean, over the rows, of the least slack that a policy leaves
            in each, as a share of the row's size.
    """

    def __init__(self, problem: Problem, polytope: Relaxation) -> None:
        self._graph, self._rows = PolicyGraph(problem, _MOST_ARCS), polytope.labelled_rows()
        self._slots = polytope.slots
        items = self._graph.item
        self._slot = items if polytope.is_compact else self._graph.places_in(polytope.slots)
        self._is_compact = polytope.is_compact
        self.least_room = 0.0

    def breach(self, rng: np.random.Generator) -> Breach | None:
        """Look for a policy that violates a row.

        For a row without auxiliary variables the test is exact: backward induction finds the policy
        that maximises its left side. The other rows are tested on a few policies only.
        """
        if (self._slot < 0).any():
            return self._missing_start()
        rows, points = self._rows, self._points_of_arcs()
        by_arc = sp.csr_array(rows.matrix[:, : points.shape[0]] @ points)
        has_helpers = np.diff(sp.csr_array(rows.matrix[:, points.shape[0] :]).indptr) > 0
        least, most = rows.row_bounds
        sizes, rooms, directions = rows.sizes(np.ones(len(rows.lower))), [], []
        for row, name in enumerate(rows.names):
            for sign, limit in ((1, most[row]), (-1, least[row])):
                if not np.isfinite(limit):
                    continue
                if has_helpers[row]:
                    directions.append((row, sign))
                elif not is_defining(name):
                    weights = sign * by_arc[[row]].toarray()[0]
                    flow = self._graph.best_flow(weights)
                    load = sign * float(weights @ flow)
                    if sign * (load - limit) > ROUNDING * max(abs(load), abs(limit), ROUNDING):
                        return self._breach(row, load, flow)
                    rooms.append(sign * (limit - load) / sizes[row])
        self.least_room = float(np.mean(rooms or [0]))

        for trial in range(_MOST_PROGRAMS if directions else 0):
            # Alternate between a row's coefficients and random weights on the items.
            row, sign = directions[rng.integers(len(directions))]
            weights = sign * by_arc[[row]].toarray()[0]
            if trial % 2 or not (weights > 0).any():
                weights = rng.random(len(self._graph.problem))[self._graph.item]
            flow = self._graph.best_flow(weights)
            if broken := membership.broken_row(rows, self._given(flow), self._slots):
                return self._breach(*broken, flow)
        return None

    def _points_of_arcs(self) -> sp.csr_array:
        """The matrix that maps a flow on the arcs to x-bar, followed by x."""
        sums = [summing_matrix(self._graph.item, len(self._graph.problem))]
        if not self._is_compact:
            sums.append(summing_matrix(self._slot, len(self._slots)))
        return sp.vstack(sums, format="csr")

    def _given(self, flow: Floats) -> GivenPoint:
        x = np.bincount(self._slot, flow, len(self._slots)).clip(max=1)
        return GivenPoint(sp.eye_array(len(x), format="csr"), x, self._slots.totals(x))

    def _missing_start(self) -> Breach:
        is_missing = self._slot < 0
        flow = self._graph.best_flow(1.0 * is_missing)
        arc = int(np.argmax(flow * is_missing))
        asks = f"has no entry of x for this step: {self._in_words(arc)}"
        return Breach(MISSING_START, asks, self._steps(flow))

    def _breach(self, row: int, load: float, flow: Floats) -> Breach:
        rows = self._rows
        asks = f"asks for {readable(load, 6)} {rows.sense[row]} {readable(rows.limit[row], 6)}"
        return Breach(rows.names[row], asks, self._steps(flow))

    def _steps(self, flow: Floats) -> list[str]:
        arcs = np.flatnonzero(flow).tolist()
        return [f"{self._in_words(arc)} (chance {readable(flow[arc])})" for arc in arcs]

    def _in_words(self, arc: int) -> str:
        graph, problem = self._graph, self._graph.problem
        node, item, labels = graph.node[arc], graph.item[arc], problem.items.labels
        spend, allowance = problem.grid.money(np.array([graph.spend[node], graph.allowance[arc]]))
        before = ", ".join(str(labels[earlier]) for earlier in graph.started[node])
        when = f"after {before}, with {readable(spend)} spent" if before else "first"
        left = problem.grid.limit - graph.spend[node]
        is_cut = graph.allowance[arc] < min(left, problem.top[item])
        cutoff = f" and stop it at {readable(allowance)}" if is_cut else ""
        return f"{when}, start {labels[item]}{cutoff}"
