"""The simple plans that `auto` must not lose to: lists that a user could write down."""

from typing import TYPE_CHECKING

import numpy as np

from policies import best_set
from policies.fixed_list import FixedList
from policies.priced import Priced
from policies.prospects import FREE
from relax.clock import Clock
from relax.model import Problem
from relax.model.arrays import Floats, Ints
from relax.model.objectives.linear import Linear
from relax.sizing import planning as sizing

if TYPE_CHECKING:
    from relax import Bound, Solver

_USED_AT_LEAST = (0.5, 0.02)  # the relaxation's chances of a pick that put an item on a list


def simple_lists(problem: Problem, bound: "Bound", filler: Priced) -> list[FixedList]:
    """Each ends with ``filler``, and so is at least as good as the bare list."""
    gain, spend = problem.opening_gains, problem.mean_paid / float(problem.grid.unit)
    useful = np.flatnonzero(gain > 0)
    ratio = gain / np.maximum(spend, FREE)
    rankings = [ratio, gain, -spend, *problem.utility.simple_rankings()]
    orders = [useful[np.lexsort((-gain[useful], -own[useful]))] for own in rankings]
    for items in (useful, *(useful[bound.xbar[useful] >= least] for least in _USED_AT_LEAST)):
        orders += [by_deadline(problem, items, ties) for ties in (gain, ratio)]
    longest = max(sizing.LIST_LENGTH_PER_PICK * problem.usual_picks, sizing.SHORTEST_LIST)
    distinct = {order[:longest].tobytes(): order[:longest] for order in orders if len(order)}
    return [FixedList(order, filler) for order in distinct.values()]


def by_deadline(problem: Problem, items: Ints, ties: Floats) -> Ints:
    """The dearest worst case first, as Algorithm 1 orders its sample; then by ``ties``."""
    return items[np.lexsort((-ties[items], -problem.top[items]))]


def sets_on_mean_values(
    problem: Problem, bound: "Bound", filler: Priced, solver: "Solver", seed: int, clock: Clock
) -> list[FixedList]:
    """The best set if each item had its mean value, and its mean or its highest cost."""
    several_limits = len(problem.packing.row) + problem.needs_tests > 1
    greedy_wastes_room = (
        several_limits
        or problem.usual_picks <= sizing.RIVAL_FEW_PICKS
        or problem.packing.amount.max(initial=1) > 1
    )
    if len(problem) > sizing.RIVAL_MOST_ITEMS or not greedy_wastes_room:
        return []
    utility, gain = problem.utility, problem.opening_gains
    if utility.reads_values and not utility.memoryless and not utility.sample_weight:
        finished_share = gain / np.where(problem.first_gains > 0, problem.first_gains, 1)
        values, objective = problem.items.mean_value * finished_share, problem.objective
    else:
        values, objective = gain if utility.memoryless else np.maximum(bound.slope, 0), Linear()
    values = values * problem.pickable

    lists = []
    decimals = 4 - int(np.log10(problem.budget or 1))  # keeps the stand-in's money grid small
    mean, highest = problem.mean_paid.round(decimals), problem.items.top_cost
    for costs in [highest] if np.allclose(mean, highest, rtol=0.01) else [mean, highest]:
        if clock.expired:
            break
        certain = best_set.without_chance(problem, costs, values, objective)
        picks = best_set.search(certain, sizing.RIVAL_PATIENCE, solver, seed, clock)[0]
        lists.append(FixedList(by_deadline(problem, picks, gain), filler))
    return lists
