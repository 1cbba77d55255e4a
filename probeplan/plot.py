"""Plots. Each draws on ``ax``, or on a new figure, and returns its axes."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from probeplan.plan import Plan
from relax.fractional import Fractional
from relax.model.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "decision_tree",
    "policies",
    "schedule",
    "slack",
    "spend",
    "trajectory",
    "value_by_budget",
]

_INK, _LIMIT, _QUIET = "#2b6cb0", "#c05621", "#718096"
_MOST_ROWS = 25


def policies(comparison: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """What `compare` returns: each policy's value, with its 95% interval, against the bound."""
    ax = _axes(ax, "expected utility", "", height=1.3 + 0.33 * len(comparison))
    rows, bound = np.arange(len(comparison)), comparison["upper_bound"].iloc[0]
    ax.barh(rows, comparison["value"], xerr=1.96 * comparison["stderr"], color=_INK, height=0.65)
    ax.axvline(bound, color=_LIMIT, linestyle="--", label="upper bound: no policy does better")
    for row, share in zip(rows, comparison["share_of_bound"], strict=True):
        ax.annotate(f"{share:.1%}", (bound, row), (8, 0), textcoords="offset points", va="center")
    ax.set_yticks(rows, [_text(name) for name in comparison.index], parse_math=False)
    ax.set(xlim=(0, 1.14 * bound or 1), ylim=(len(rows) - 0.5, -0.5))
    return _with_legend(ax)


def value_by_budget(sweep: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """What `sweep_budget` returns."""
    ax, sweep = _axes(ax, "budget", "expected utility"), sweep.sort_index()
    ax.plot(sweep.index, sweep["upper_bound"], "--", color=_LIMIT, label="upper bound")
    ax.errorbar(
        sweep.index, sweep["value"], 1.96 * sweep["stderr"], fmt="o-", color=_INK, label="plan"
    )
    ax.set_ylim(bottom=0)
    return _with_legend(ax)


def trajectory(y: Fractional, optimum: float | None = None, ax: "Axes | None" = None) -> "Axes":
    """F along continuous greedy; with the ``optimum``, also Lemma 1's floor (1 - e^-l) OPT."""
    path = _fractional(y).trajectory
    ax = _axes(ax, "time l", "F(y)")
    ax.plot(path.index, path["value"], color=_INK, label="continuous greedy")
    low, high = (path["value"] + sign * 1.96 * path["stderr"] for sign in (-1, 1))
    ax.fill_between(path.index, low, high, color=_INK, alpha=0.2, linewidth=0)
    if optimum is not None:
        floor = -np.expm1(-path.index.to_numpy()) * optimum
        ax.plot(path.index, floor, "--", color=_LIMIT, label="$(1 - e^{-l})$ OPT")
    return _with_legend(ax)


def schedule(y: Fractional, ax: "Axes | None" = None) -> "Axes":
    """x(i, t) for the heaviest items: a dot's area is the mass that starts there."""
    heaviest = np.argsort(-_fractional(y).ybar, kind="stable")[
        : min(_MOST_ROWS, np.count_nonzero(y.ybar))
    ]
    ax = _axes(ax, "start time t (budget spent)", "", height=1.4 + 0.26 * len(heaviest))
    for row, item in enumerate(heaviest):
        own = y.item == item
        ax.hlines(row, 0, y.problem.budget - y.problem.items.top_cost[item], color=_QUIET, lw=0.6)
        times, area = y.problem.grid.money(y.start[own]), 160 * y.mass[own] / y.mass.max()
        ax.scatter(times, np.full(own.sum(), row), area, color=_INK, zorder=3, clip_on=False)
    labels = [f"{_text(y.problem.items.labels[item])}  ({y.ybar[item]:.2f})" for item in heaviest]
    ax.set_yticks(range(len(heaviest)), labels, parse_math=False)
    ax.set(xlim=(0, y.problem.budget or 1), ylim=(max(len(heaviest), 1) - 0.4, -0.6))
    return ax


def slack(y: Fractional, ax: "Axes | None" = None) -> "Axes":
    """(C1) at each start time in use: the expected load against Lemma 1's limit."""
    rows = _fractional(y).slack
    ax = _axes(ax, "time t", "expected cost started by t, cut at t")
    ax.plot([0, *rows.index], [0, *rows["limit"]], "--", color=_LIMIT, label="limit: l · 2t")
    ax.vlines(rows.index, rows["load"], rows["limit"], color=_QUIET, linewidth=1, label="slack")
    ax.plot(rows.index, rows["load"], "o", color=_INK, label="load")
    return _with_legend(ax)


def spend(plan: Plan, ax: "Axes | None" = None) -> "Axes":
    """How much the simulated runs spent, against the budget."""
    ax, spent, budget = (
        _axes(ax, "spend", "share of runs"),
        plan.outcomes.spend,
        plan.problem.budget,
    )
    amounts, counts = np.unique(spent, return_counts=True)
    if len(amounts) <= 40:
        ax.vlines(amounts, 0, counts / len(spent), color=_INK, linewidth=5)
    else:
        ax.hist(
            spent,
            np.linspace(spent.min(), budget, 26).tolist(),
            weights=np.full(len(spent), 1 / len(spent)),
            color=_INK,
        )
    ax.axvline(budget, color=_LIMIT, linestyle="--", label="budget")
    ax.set_ylim(bottom=0)
    return _with_legend(ax)


def decision_tree(plan: Plan, depth: int = 3, ax: "Axes | None" = None) -> "Axes":
    """The first picks, left to right. Neighbouring states with the same sequel share a branch."""
    nodes = plan.decision_tree(depth)
    root = _merged({row.seen: row for row in nodes.itertuples()}, ())
    leaves = _leaves(root)
    ax = _axes(ax, "", "", height=0.8 + 0.36 * min(leaves, 60), width=1 + 2.6 * depth)
    _draw_branch(ax, root, 0, 0, 9 if leaves <= 60 else 5)
    ax.set(xlim=(-0.4, nodes["level"].max() + 0.5), ylim=(leaves, 0))
    ax.set_axis_off()
    return ax


_Node = tuple[Any, list[tuple[list[Any], float, Any]]]  # the pick; its (states, chance, sequel)s


def _merged(nodes: dict[tuple[Any, ...], Any], seen: tuple[Any, ...]) -> _Node:
    branches: list[tuple[list[Any], float, Any]] = []
    for path in [path for path in nodes if path and path[:-1] == seen]:
        states, chance, sequel = (
            [path[-1]],
            nodes[path].chance / nodes[seen].chance,
            _merged(nodes, path),
        )
        if branches and branches[-1][2] == sequel:
            before = branches.pop()
            states, chance = before[0] + states, before[1] + chance
        branches.append((states, round(chance, 9), sequel))
    return nodes[seen].pick, branches


def _leaves(node: _Node) -> int:
    return sum(_leaves(sequel) for _, _, sequel in node[1]) or 1


def _draw_branch(ax: "Axes", node: _Node, level: int, top: float, size: float) -> None:
    middle = top + _leaves(node) / 2
    style: dict[str, Any] = {"va": "center", "parse_math": False}
    box = {
        "boxstyle": "round",
        "facecolor": "white",
        "edgecolor": _QUIET if node[0] is None else _INK,
    }
    name = "stop" if node[0] is None else _text(node[0], 18)
    ax.text(level, middle, name, ha="center", size=size, bbox=box, zorder=3, **style)
    for states, chance, sequel in node[1]:
        row = top + _leaves(sequel) / 2
        ax.plot(
            level + np.array([0, 0.3, 0.3, 1]), [middle, middle, row, row], color=_QUIET, lw=0.8
        )
        seen = _text(states[0], 12) + (f" to {_text(states[-1], 12)}" if len(states) > 1 else "")
        seen = "any state" if len(node[1]) == 1 and len(states) > 1 else f"{seen} ({chance:.0%})"
        ax.annotate(
            seen, (level + 0.32, row), (0, 6), textcoords="offset points", size=size - 1.5, **style
        )
        _draw_branch(ax, sequel, level + 1, top, size)
        top += _leaves(sequel)


def _fractional(y: Fractional) -> Fractional:
    if not isinstance(y, Fractional):
        raise InputError(
            "This plot shows a fractional solution. Pass what relax.continuous_greedy returns, or "
            "solve(problem, 'paper').fractional."
        )
    return y


def _axes(ax: "Axes | None", x: str, y: str, height: float = 3.4, width: float = 6.4) -> "Axes":
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(width, height), layout="constrained")[1]
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _with_legend(ax: "Axes") -> "Axes":
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderaxespad=0)
    return ax


def _text(label: Any, most: int = 28) -> str:
    text = " ".join(str(label).split())
    return text if len(text) <= most else f"{text[: most - 1]}…"
