"""The best set, for problems in which adapting cannot help."""

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from policies.auto import sizing
from policies.auto.choice import Choice
from policies.auto.time_estimates import passes_within
from policies.heuristics import local_search
from policies.heuristics.fixed_list import FixedList
from policies.heuristics.greedy import GreedyGain, GreedyRatio
from policies.heuristics.priced import Priced
from policies.policy import Policy
from policies.simulation.simulator import picks_when_certain
from relax.base import seeds
from relax.base.arrays import Ints
from relax.base.clock import Clock, current_clock, on_clock, time_share, while_in_time
from relax.model import Items, Problem
from relax.model.objectives.linear import Linear

if TYPE_CHECKING:
    from relax import Solver

# `patience` is a factor on the MILP's limits on time, nodes and size. It is 1 for `auto`.
MILP_SECONDS = 15  # without a time limit; it is multiplied by `patience`
EXACT_PATIENCE = 10  # for policy="exact"
SECONDS_PER_PATIENCE = 10  # under a time limit, `patience` is the limit divided by this
PASSES_FOR_MILP = 12  # the MILP's first three cuts take as long as computing every gain this often
SEARCH_WORK_PER_SECOND = 5e8  # of the time limit; without one, local search gets a second's worth
FEWEST_MOVES = 50  # a shorter search is not worth starting


def is_a_set_problem(problem: Problem) -> bool:
    """Whether a set is the best plan: nothing that a pick shows can change the next choice."""
    fixed_costs = (problem.cheapest == problem.top)[problem.pickable].all()
    return problem.is_certain or bool(fixed_costs and problem.utility.memoryless)


def best_set_policy(problem: Problem, patience: float, solver: "Solver", seed: int) -> Choice:
    """For a problem that `is_a_set_problem`. ``patience`` raises the limits on the work."""
    certain, start_value = problem.under_papers_rule, 0.0
    if not certain.is_certain:
        certain = _with_mean_gains(certain)
        start_value = problem.value_of(np.zeros(0, dtype=np.int64))
    picks, bound, optimal = _search(certain, patience, solver, seed)
    if problem.cost_rule.risk:  # a policy that overruns in a few runs could do better
        bound, optimal = math.inf, False
    order = picks[np.argsort(-problem.first_gains[picks], kind="stable")]
    policy = FixedList(order, Priced.by_shares(problem), "exact" if optimal else "local-search")
    bound += start_value
    return Choice(policy, bound, optimal, value=bound if optimal else None)


def _search(
    problem: Problem, patience: float, solver: "Solver", seed: int
) -> tuple[Ints, float, bool]:
    """Greedy, a MILP, and local search if that proves nothing.

    Returns the set, an upper bound on the optimum, and whether the set reaches it.
    """
    from relax.solvers.integer import best_set, bound_around

    start, clock = _greedy_set(problem), current_clock()
    if clock.expired:
        return start, math.inf, False
    unlimited = math.isinf(clock.limit)
    if not unlimited:
        patience = max(clock.limit / SECONDS_PER_PATIENCE, 1)
    milp_clock = clock.share(sizing.STEP_TIME, unlimited=MILP_SECONDS * patience)
    if passes_within(problem, clock.share(sizing.STEP_TIME)) < PASSES_FOR_MILP:
        milp_clock = Clock(0)
    with on_clock(milp_clock):
        found = best_set(problem, start, patience, solver)
    if found.optimal:
        return found.picks, found.bound, True
    # Where a clock cut the MILP short, its answer would differ from one machine to the next.
    picks = start if unlimited and milp_clock.expired else found.picks
    work = SEARCH_WORK_PER_SECOND * (1 if unlimited else clock.limit)
    moves = int(work / local_search.move_work(problem, len(picks)))
    if moves >= FEWEST_MOVES and not clock.expired:
        with time_share(sizing.MOST_OF_THE_TIME):
            picks = local_search.improve(
                problem, picks, moves, seeds.generator(seed, "local search")
            )
    around = bound_around(problem, picks) if passes_within(problem, clock) > 1 else math.inf
    return picks, min(found.bound, around), False


def _greedy_set(problem: Problem) -> Ints:
    greedy: list[Policy] = [GreedyRatio()]
    # If all items have the same cost and use the same limits equally, the greedy rules agree.
    packing = problem.packing
    if any(np.ptp(row) for row in (problem.top, *packing.row, *packing.amount)):
        greedy += [GreedyGain(), Priced.by_shares(problem)]
    with time_share(sizing.STEP_TIME):
        sets = [picks_when_certain(problem, policy) for policy in while_in_time(greedy)]
    return max(sets, key=problem.value_of) if len(sets) > 1 else sets[0]


def _with_mean_gains(problem: Problem) -> Problem:
    """The problem with one state for each item, which is worth the item's expected gain."""
    columns = {"cost": problem.items.top_cost, "value": problem.first_gains}
    items = Items(pd.DataFrame({"item": range(len(problem)), **columns}))
    return problem.with_items(items, Linear())
