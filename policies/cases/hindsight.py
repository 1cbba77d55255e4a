"""The perfect-information bound: the most to gain on a case, were its outcomes known in advance.

No policy does better on a case, so the mean estimates an upper bound for new cases. For any set S
of items, a feasible set is worth at most f(S) plus the sum of its members' gains over S, since
returns diminish. Each limit bounds that sum by a fractional knapsack. S grows greedily, and the
lowest bound is kept. For `Best` this is exact. Like a plan's value, it counts only measured runs.
"""

import numpy as np

from policies.cases import sizing
from policies.cases.gains import known_gains, pair_work
from policies.cases.training import Training
from relax.base.arrays import Floats, Ints
from relax.model.episodes import Episodes


def hindsight(training: Training) -> Floats:
    """By row of the cases: an upper bound on the utility of any run on it."""
    problem, rows = training.problem, len(training.rows)
    step_work = training.rows.states.size * pair_work(problem)
    steps = int(min(sizing.HINDSIGHT_WORK / step_work, sizing.HINDSIGHT_STEPS))
    steps = 0 if problem.utility.memoryless else steps
    size = Episodes.batch_size(problem, rows)
    blocks = [_bounds(training, slice(at, at + size), steps) for at in range(0, rows, size)]
    within, overrunning = np.concatenate(blocks, axis=1)
    # Under an overrun chance, that share of the cases may overrun. Take those that gain the most.
    excused = np.argsort(within - overrunning)[: int(problem.cost_rule.risk * rows + 1e-9)]
    within[excused] = overrunning[excused]
    return within


def _bounds(training: Training, block: slice, steps: int) -> Floats:
    """Two rows of bounds: within the budget, and with one last pick that may pass it."""
    problem, utility = training.problem, training.problem.utility
    states, every = training.rows.states[block], np.arange(len(problem))
    units, gains = problem.grid.amounts[every, states], training.worth[every, states]
    costs, affordable = units.astype(float), units <= problem.grid.limit
    everything = [(gains > 0) & affordable, gains > 0]
    bounds = np.array([utility.total(utility.recall_vectors(states * kept)) for kept in everything])

    memory, rows = utility.start(len(states)), np.arange(len(states))
    for step in range(steps + 1):
        by_budget = _knapsack(gains * affordable, costs, problem.grid.limit)
        by_budget_and_one = by_budget + gains.max(axis=1)
        further = np.minimum([by_budget, by_budget_and_one], _by_constraints(training, gains))
        bounds = np.minimum(bounds, utility.total(memory) + further)
        if step == steps or not gains.any():
            break
        pick_cost = problem.grid.limit / max(problem.most_picks_by_limits, 1)
        best = (gains / (costs + pick_cost + 1)).argmax(axis=1)
        utility.update(memory, best, states[rows, best] * (gains[rows, best] > 0))
        gains[rows, best] = 0
        row, item = np.nonzero(gains)
        gains[row, item] = known_gains(utility, memory, row, item, states[row, item])
    return bounds


def _by_constraints(training: Training, gains: Floats) -> Floats:
    problem, packing = training.problem, training.problem.packing
    bounds = [_knapsack(gains, np.ones(len(problem)), problem.most_picks_by_limits)]
    for row_of, amount in zip(packing.row, packing.amount, strict=True):
        members = [np.flatnonzero(row_of == row) for row in np.unique(row_of)]
        each = [_knapsack(gains[:, m], amount[m], packing.limit[row_of[m[0]]]) for m in members]
        bounds.append(np.sum(each, axis=0))
    return np.min(bounds, axis=0)


def _knapsack(gains: Floats, sizes: Floats | Ints, capacity: float) -> Floats:
    """By row: the most gain within the capacity, if an item could be taken in part."""
    sizes = np.broadcast_to(sizes, gains.shape).astype(float)
    density = np.divide(gains, sizes, out=np.full(gains.shape, np.inf), where=sizes > 0)
    order = np.argsort(-density, axis=1)
    gains, sizes = (np.take_along_axis(table, order, axis=1) for table in (gains, sizes))
    room = capacity - (sizes.cumsum(axis=1) - sizes)
    part = np.divide(room, sizes, out=np.ones(gains.shape), where=sizes > 0)
    return (gains * np.clip(part, 0, 1)).sum(axis=1)
