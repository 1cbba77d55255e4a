"""The plot of a plan's first picks as a tree."""

from typing import TYPE_CHECKING, Any

import numpy as np

from probeplan.plan import Plan
from probeplan.plot.axes import INK, QUIET, labelled_axes, short_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def decision_tree(plan: Plan, depth: int = 3, ax: "Axes | None" = None) -> "Axes":
    """The first picks, left to right. Neighbouring states with the same sequel share a branch."""
    nodes = plan.decision_tree(depth)
    root = _merged({row.seen: row for row in nodes.itertuples()}, ())
    leaves = _leaves(root)
    ax = labelled_axes(ax, "", "", height=0.8 + 0.36 * min(leaves, 60), width=1 + 2.6 * depth)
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
        "edgecolor": QUIET if node[0] is None else INK,
    }
    name = "stop" if node[0] is None else short_text(node[0], 18)
    ax.text(level, middle, name, ha="center", size=size, bbox=box, zorder=3, **style)
    for states, chance, sequel in node[1]:
        row = top + _leaves(sequel) / 2
        ax.plot(level + np.array([0, 0.3, 0.3, 1]), [middle, middle, row, row], color=QUIET, lw=0.8)
        seen = short_text(states[0], 12) + (
            f" to {short_text(states[-1], 12)}" if len(states) > 1 else ""
        )
        seen = "any state" if len(node[1]) == 1 and len(states) > 1 else f"{seen} ({chance:.0%})"
        ax.annotate(
            seen, (level + 0.32, row), (0, 6), textcoords="offset points", size=size - 1.5, **style
        )
        _draw_branch(ax, sequel, level + 1, top, size)
        top += _leaves(sequel)
