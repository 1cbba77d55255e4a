"""The plot of what a plan spends."""

from typing import TYPE_CHECKING

import numpy as np

from probeplan.plan import Plan
from probeplan.plot.axes import INK, LIMIT, labelled_axes, with_legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def spend(plan: Plan, ax: "Axes | None" = None) -> "Axes":
    """How much the simulated runs spent, against the budget."""
    ax, spent, budget = (
        labelled_axes(ax, "spend", "share of runs"),
        plan.outcomes.spend,
        plan.problem.budget,
    )
    amounts, counts = np.unique(spent, return_counts=True)
    if len(amounts) <= 40:
        ax.vlines(amounts, 0, counts / len(spent), color=INK, linewidth=5)
    else:
        ax.hist(
            spent,
            np.linspace(spent.min(), budget, 26).tolist(),
            weights=np.full(len(spent), 1 / len(spent)),
            color=INK,
        )
    ax.axvline(budget, color=LIMIT, linestyle="--", label="budget")
    ax.set_ylim(bottom=0)
    return with_legend(ax)
