"""The relaxation with no gap: exactly the points that policies reach."""

import cvxpy as cp
import numpy as np

from relax.base.arrays import summing_matrix
from relax.base.errors import InputError
from relax.model import Problem
from relax.origin import Origin
from relax.policy_graph import PolicyGraph
from relax.readable.typeset import Formula, Notation
from relax.relaxation import Relaxation
from relax.slots import Slots
from relax.tight_polytope import OneAtATime, loads, theorem

MOST_ARCS = 200_000  # a variable each; the program then takes about a minute
_FORMULAS = {
    "flow": Formula(
        "sum over i of z(S, t, i) <= the chance of reaching (S, t), for each set S and spend t",
        r"\textstyle\sum_i z(S, t, i) \le \Pr[\text{reach } (S, t)]"
        r"\quad\text{for each set }S\text{ and spend }t",
    ),
    "starts": Formula(
        "x(i, t) = sum over S of z(S, t, i), for each item i and time t",
        r"\textstyle x(i, t) = \sum_S z(S, t, i)\quad\text{for each item }i\text{ and time }t",
    ),
}


class AllPolicies(Relaxation):
    r"""The `Relaxation` with no gap: a point lies inside exactly if some policy has those chances.

    Let $z(S, t, i)$ be the chance that a run has started the set $S$, has spent $t$, and starts
    item $i$ next. No more can leave a state $(S, t)$ than arrives there, and
    $x(i, t) = \sum_S z(S, t, i)$. With cut-offs, each start also has an allowance, which is one of
    the item's costs or all that is left. Its `times` are the spends at which a run can start an
    item.

    It lies inside `OneAtATime`, and has the same theorem. Its size is exponential in the items.

    Args:
        problem: The problem, under ``"forbid"`` or ``"stop"``. With an overrun chance, the
            polytope is stated under ``"forbid"``.
        solver: One of `lp_solvers`, or a `Solver`.
        options: The solver's options, as CVXPY documents them.
        most_times: It must be None, since no start time is left out.
        live: Whether HiGHS keeps one model between solves, where the rows allow that.
        extra: Given the variable ``xbar``, returns linear CVXPY constraints of your own, by name.

    Raises:
        InputError: If a constraint of your own is not linear.
        SolverError: If the solver is not installed.
        TooLargeError: Past about 12 items, or more where few can be picked; or if $z$ would have
            over 200,000 entries.

    Examples:
        Where values add, its maximum is the optimum.

        >>> import probeplan as pp, relax
        >>> problem = pp.instances.random(items=4, seed=1)
        >>> policies = relax.AllPolicies(problem)
        >>> most = policies.start_gains @ policies.vertex(policies.start_gains)
        >>> bool(abs(most - pp.solve(problem, "exact").value) < 1e-9)
        True
    """

    name = "all policies"
    ORIGIN = Origin(name, "paper", theorem, loads, OneAtATime.ORIGIN.load_meaning)

    def budget_rows(self) -> dict[str, cp.Constraint]:
        graph = self._graph
        if not len(graph.item):
            return {"starts": self.x == 0}
        z = cp.Variable(len(graph.item), bounds=[0, 1])
        leaving = summing_matrix(graph.node, len(graph.spend))
        at_the_start = np.eye(1, len(graph.spend))[0]
        starting = summing_matrix(graph.places_in(self.slots), len(self.slots))
        return {
            "flow": (leaving - graph.arrivals.T) @ z <= at_the_start,
            "starts": self.x == starting @ z,
        }

    @property
    def has_every_time(self) -> bool:
        """True, since it has every time at which a run can start an item."""
        return True

    def _slots(self, problem: Problem, most_times: int | None) -> Slots:
        if most_times is not None:
            raise InputError(
                "AllPolicies has every start time that a run can use. Drop most_times."
            )
        self._graph = PolicyGraph(problem, MOST_ARCS)
        return Slots.at(problem, np.unique(self._graph.spend))

    def _notation(self) -> Notation:
        return Notation("All policies", formulas=_FORMULAS)
