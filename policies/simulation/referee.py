"""Whether a policy keeps the problem's limits, and if not, which one it breaks."""

import numpy as np

from relax.base.arrays import Bools, Ints
from relax.base.display import readable
from relax.base.errors import InputError
from relax.model import Problem
from relax.model.episodes import STOP, Episodes


def check_picks(name: str, episodes: Episodes, items: Ints, allowances: Ints) -> None:
    """Raise an error that names the policy, the item and the limit, unless every pick is legal."""
    problem = episodes.problem
    if items.shape != (len(episodes),) or items.dtype.kind not in "iu":
        raise InputError(
            f"The policy {name!r} must return one whole number for each of the {len(episodes)} "
            f"episodes: an item's position, or STOP. It returned {items!r}."
        )
    if (unknown := (items < STOP) | (items >= len(problem))).any():
        raise InputError(
            f"The policy {name!r} picked the position {items[unknown.argmax()]}. Return one from 0 "
            f"to {len(problem) - 1}, or STOP."
        )
    rows = np.flatnonzero(items != STOP)
    legal = _within_limits(episodes, rows, items[rows])
    legal[legal] = episodes.confirm(rows[legal], items[rows[legal]])
    if not legal.all():
        row = int(rows[legal.argmin()])
        item = int(items[row])
        raise InputError(
            f"The policy {name!r} picked {problem.items.describe(item)}, but "
            f"{obstacle(episodes, row, item)}. Make it pick only what is allowed."
        )
    cut_short = (items != STOP) & (allowances < episodes.left)
    if (cut_short & ((allowances < 0) | (not problem.cost_rule.cutoffs))).any():
        raise InputError(
            f"The policy {name!r} set an allowance that is not possible. An allowance is at least "
            "0, and one below what is left needs a problem with overrun='stop' and cutoffs=True."
        )


def too_many_overruns(name: str, problem: Problem, percent: str) -> InputError:
    return InputError(
        f"The policy {name!r} passes the budget in {percent}% of its runs, and the problem allows "
        f"{readable(100 * problem.cost_rule.risk)}%. Make it stop sooner, or raise overrun."
    )


def obstacle(episodes: Episodes, row: int, item: int) -> str | None:
    """Why the item may not start in this episode, to follow a "but". None if it may."""
    problem, picked = episodes.problem, episodes.picked(row)
    if item in picked:
        return "it is already picked"
    if item in episodes.unavailable:
        return "it is unavailable"
    if episodes.left[row] < 0:
        return "the budget is already passed"
    if episodes.left[row] < problem.needed[item]:
        worst, left = problem.items.top_cost[item], float(problem.grid.money(episodes.left[row]))
        return (
            f"its highest possible cost, {readable(worst, 12)}, is more than the "
            f"{readable(left, 12)} that is left of the budget"
        )
    packing = problem.packing
    for limit, amount in zip(packing.row[:, item], packing.amount[:, item], strict=True):
        if episodes.room[row, limit] < amount:
            return f"it does not fit in the limit {problem.row_names[limit]!r}"
    for name, family in zip(problem.family_names, problem.families, strict=True):
        if family.needs_test and not family.independent([*picked, item]):
            return f"the constraint {name!r} does not allow it beside the earlier picks"
    return None if episodes.open[row, item] else "it is ruled out"


def _within_limits(episodes: Episodes, rows: Ints, items: Ints) -> Bools:
    problem = episodes.problem
    legal = episodes.open[rows, items] & (episodes.left[rows] >= problem.needed[items])
    for limit, amount in zip(problem.packing.row, problem.packing.amount, strict=True):
        legal &= episodes.room[rows, limit[items]] >= amount[items]
    return legal
