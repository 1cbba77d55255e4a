"""Plots of several plans: by policy, and by budget."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from probeplan.plot.axes import INK, LIMIT, STDERRS_IN_95, labelled_axes, short_text, with_legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def policies(comparison: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """What `compare` returns: each policy's value, with its 95% interval, against the bound."""
    ax = labelled_axes(ax, "expected utility", "", height=1.3 + 0.33 * len(comparison))
    rows, bound = np.arange(len(comparison)), comparison["upper_bound"].iloc[0]
    ax.barh(
        rows, comparison["value"], xerr=STDERRS_IN_95 * comparison["stderr"], color=INK, height=0.65
    )
    ax.axvline(bound, color=LIMIT, linestyle="--", label="upper bound: no policy does better")
    for row, share in zip(rows, comparison["share_of_bound"], strict=True):
        ax.annotate(f"{share:.1%}", (bound, row), (8, 0), textcoords="offset points", va="center")
    ax.set_yticks(rows, [short_text(name) for name in comparison.index], parse_math=False)
    ax.set(xlim=(0, 1.14 * bound or 1), ylim=(len(rows) - 0.5, -0.5))
    return with_legend(ax)


def value_by_budget(sweep: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """What `sweep_budget` returns."""
    ax, sweep = labelled_axes(ax, "budget", "expected utility"), sweep.sort_index()
    ax.plot(sweep.index, sweep["upper_bound"], "--", color=LIMIT, label="upper bound")
    ax.errorbar(
        sweep.index,
        sweep["value"],
        STDERRS_IN_95 * sweep["stderr"],
        fmt="o-",
        color=INK,
        label="plan",
    )
    ax.set_ylim(bottom=0)
    return with_legend(ax)
