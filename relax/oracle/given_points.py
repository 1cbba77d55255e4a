"""Read a user's point, in any of the shapes that a polytope takes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp

from relax.base.arrays import Floats, summing_matrix
from relax.base.display import readable
from relax.base.errors import InputError, listing
from relax.slots import Slots

ROUNDING = 1e-6  # of a row's size; solvers' own points can be outside by a little less
_SAME_TIME = 1e-9  # of the budget


class GivenPoint(NamedTuple):
    """A user's point as equations ``sums @ x == values``, since it may fix only sums of slots."""

    sums: sp.csr_array
    values: Floats
    ybar: Floats


def read_point(point: Any, slots: Slots, scale: float) -> GivenPoint:
    """Read y-bar, a table of items by times, a table of starts, or an entry per slot."""
    items, times = slots.problem.items, slots.times
    values = _as_array(point, slots)
    if values.shape == (len(items),):
        sums = summing_matrix(slots.item, len(items))
        item, time = np.arange(len(items)), None
    elif values.shape == (len(items), len(times)):
        sums, values = slots.by_item_and_time, values.ravel()
        item, time = np.repeat(np.arange(len(items)), len(times)), np.tile(times, len(items))
    elif values.shape == (len(slots),):
        sums = sp.eye_array(len(slots), format="csr")
        item, time = slots.item, slots.problem.grid.money(slots.start)
    else:
        raise InputError(
            f"The point has the shape {values.shape}. Give a chance for each of the {len(items):,} "
            f"items, or a table of items by the polytope's {len(times):,} times."
        )

    def name(at: int | np.integer) -> str:
        label = items.labels[item[at]]
        return f"xbar[{label}]" if time is None else f"x({label}, {readable(time[at], 12)})"

    if not np.isfinite(values).all():
        raise InputError(f"The point's {name(np.isfinite(values).argmin())} is not a number.")
    if values.min() < -ROUNDING * scale:
        raise outside(scale, f"{name(values.argmin())} >= 0", values.min(), ">=", 0)
    has_slot = (np.diff(sums.indptr) > 0) & slots.problem.pickable[item]
    if (stray := values * ~has_slot).max() > ROUNDING * scale:
        raise InputError(
            f"The point has {name(stray.argmax())} = {readable(stray.max())}, but the item may not "
            f"start {'at all' if time is None else 'then'}. Set that entry to 0."
        )
    values = np.maximum(values, 0) * has_slot
    ybar = np.bincount(item, values, len(items))
    if ybar.max() > scale * (1 + ROUNDING):
        raise outside(scale, f"xbar[{items.labels[ybar.argmax()]}] <= 1", ybar.max(), "<=", scale)
    excess = np.maximum(ybar / scale, 1)
    return GivenPoint(sums[has_slot], (values / excess[item])[has_slot], ybar / excess)


def outside(scale: float, row: str, left: float, sense: str, limit: float) -> InputError:
    return InputError(
        f"The point lies outside {readable(scale)} times the polytope. It breaks the row {row!r}, "
        f"which asks for {readable(left, 6)} {sense} {readable(limit, 6)}. Scale the point down, "
        "or give the stopping time that it was made with."
    )


def _as_array(point: Any, slots: Slots) -> Floats:
    items = slots.problem.items
    if isinstance(point, pd.DataFrame) and list(point.columns) == ["xbar"]:
        point = point["xbar"]
    if isinstance(point, pd.DataFrame) and {"item", "x"} <= set(point.columns):
        return _from_starts(point, slots)
    if isinstance(point, pd.DataFrame):
        return _aligned_table(point, slots)
    if isinstance(point, pd.Series | Mapping):
        point = items.per_item(point, "point's chances")
    try:
        return np.asarray(point.toarray() if sp.issparse(point) else point, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"The point must hold numbers, but it is {point!r:.80}.") from None


def _aligned_table(table: pd.DataFrame, slots: Slots) -> Floats:
    """Rows are items and columns are times. Times that are left out hold 0."""
    items, times = slots.problem.items, slots.times
    given = pd.to_numeric(pd.Series(table.columns), errors="coerce").to_numpy(float)
    matches = abs(given[:, None] - times) <= _SAME_TIME * slots.problem.budget
    if len(strangers := table.columns[~matches.any(axis=1)]):
        raise InputError(
            f"The point has the column {listing(strangers)}, which is not among polytope.times. "
            "Give a table with a row per item and a column per time."
        )
    by_item = [_as_array(column, slots) for _, column in table.items()]
    return np.reshape(by_item, (len(given), len(items))).T @ matches


def _from_starts(table: pd.DataFrame, slots: Slots) -> Floats:
    """Rows of ``item, t, x``, as in `Fractional.x`. Starts that are left out hold 0."""
    problem, table = slots.problem, table.rename(columns={"time": "t"})
    if "t" not in table or (problem.cutoffs and "allowance" not in table):
        columns = "item, t, allowance and x" if problem.cutoffs else "item, t and x"
        raise InputError(f"A table of starts needs the columns {columns}, as y.x has them.")
    # Without cut-offs, the allowance follows from the time.
    keys = ["t", "allowance"] if problem.cutoffs else ["t"]
    numbers = table[[*keys, "x"]].apply(pd.to_numeric, errors="coerce").to_numpy(float)
    of_slots = problem.grid.money(np.column_stack([slots.start, slots.allowance])[:, : len(keys)])
    y = np.zeros(len(slots))
    for label, (*when, mass) in zip(table["item"], numbers, strict=True):
        item = problem.items.position(label)
        first, end = np.searchsorted(slots.item, [item, item + 1])
        is_same = (abs(of_slots[first:end] - when) <= _SAME_TIME * problem.budget).all(axis=1)
        if is_same.any():
            y[first + is_same.argmax()] += mass
        elif mass != 0:
            start = ", ".join(f"{key}={at:.12g}" for key, at in zip(keys, when, strict=True))
            raise InputError(
                f"The point starts {label!r} at {start}, which is not among polytope.starts. "
                "Choose one of those, or drop the row."
            )
    return y
