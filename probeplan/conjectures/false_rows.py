"""Find a tiny problem on which a real policy breaks a row of a relaxation."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain

from probeplan.conjectures.local_search import blamed_on, descent
from probeplan.conjectures.tiny_problems import Shape
from relax.audit.own_relaxation import Breach, RowAudit
from relax.base import checks, seeds
from relax.base.clock import Clock
from relax.base.errors import InputError
from relax.model import Problem
from relax.model.overrun import cost_rule
from relax.relaxation import Relaxation

# Items, states and budget, from the smallest, so that a counterexample is easy to read.
_SIZES = ((2, 2, 4), (3, 2, 10), (3, 3, 6), (4, 2, 10), (6, 2, 6))


@dataclass(frozen=True, repr=False)
class Refutation:
    problem: Problem
    _breach: Breach

    @property
    def row(self) -> str:
        return self._breach.row

    def __repr__(self) -> str:
        steps = [*self._breach.policy, "otherwise, stop"] if self._breach.policy else ["stop"]
        return "\n".join(
            [
                f"A policy breaks the row {self.row!r}, which {self._breach.asks}.",
                str(self.problem),
                "The policy:",
                *(f"  {step}" for step in steps),
            ]
        )


def check_relaxation(
    relaxation: Callable[[Problem], Relaxation],
    overrun: str = "forbid",
    seed: int = 0,
    *,
    cutoffs: bool = False,
    trials: int = 300,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> Refutation | None:
    """Search for a tiny problem and a real policy whose chances break a row of a relaxation.

    A policy's $x(i, t)$ is its chance of starting item $i$ when exactly $t$ has been spent. The
    problems have two to six items, whole costs and no outer constraint. On each, dynamic
    programming finds the policy that loads each row most. A row with variables of its own is
    tested on a few policies only. Finding nothing is no proof that the rows are valid.

    Args:
        relaxation: A subclass of `relax.Relaxation`, or any function from a problem to a polytope.
        overrun: The problems' rule: ``"forbid"`` or ``"stop"``.
        seed: The same seed gives the same result, unless time runs out.
        cutoffs: Under ``"stop"``, whether a policy may give up on an item early.
        trials: About how many problems to try.
        time_limit: In seconds. No trial starts after it, except the first.
        progress: Whether to show a progress bar. By default it shows in terminals and notebooks.

    Returns:
        None if nothing was found. Otherwise the ``problem`` and the name of the ``row``; printing
        it shows the policy too. The row is ``"start times"`` if $x$ has no entry for a start that
        the policy makes.

    Raises:
        InputError: If an argument is wrong, or the polytope cannot be built for a problem. That
            error shows the problem at fault, and holds it as ``problem``.

    Examples:
        >>> import cvxpy as cp, probeplan as pp, relax
        >>> class OnePick(relax.Relaxation):
        ...     def budget_rows(self):
        ...         return {"one pick": cp.sum(self.xbar) <= 1}
        >>> pp.check_relaxation(OnePick).row
        'one pick'
    """
    if not callable(relaxation):
        raise InputError(
            f"check_relaxation builds a polytope for many problems, but got {relaxation!r}. Give "
            "the class itself, or a function from a problem to a polytope."
        )
    if cost_rule(overrun, cutoffs).risk:
        raise InputError("No relaxation is stated for an overrun chance. Give 'forbid' or 'stop'.")
    each = -(-checks.whole(trials, "trials", least=1) // len(_SIZES))
    clock, rng = Clock(time_limit, progress), seeds.generator(seed, "check relaxation")
    found: list[Refutation] = []

    def room_in_rows(problem: Problem) -> float:
        with blamed_on("The relaxation", problem):
            polytope = relaxation(problem)
            if not isinstance(polytope, Relaxation) or polytope.problem.items is not problem.items:
                raise TypeError(f"it returned {polytope!r}, not a polytope of the problem given")
            audit = RowAudit(problem, polytope)
        if breach := audit.breach(rng):
            found.append(Refutation(problem, breach))
        return audit.least_room

    shapes = (Shape(*size, "linear", overrun, cutoffs) for size in _SIZES)
    searches = chain.from_iterable(descent(shape, room_in_rows, each, rng) for shape in shapes)
    for _ in clock.track(searches, "checking the rows", each * len(_SIZES)):
        if found:
            return found[0]
    return None
