"""One self-contained HTML page about a plan, for someone who will not run the code."""

import base64
import io
import warnings
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from probeplan import __version__, plot
from probeplan.files.atomic import replacing
from probeplan.plan import Plan, share_of
from probeplan.solving import compare, figures, scaled_budgets, sweep_budget

_RIVALS = ("greedy-ratio", "greedy-gain", "paper")
_MOST_ROWS = 15


def write_report(plan: Plan, path: str | PathLike[str]) -> None:
    with replacing(Path(path)) as file:  # opened first, so that a bad path fails before the work
        file.write(_page(plan).encode())


def _page(plan: Plan) -> str:
    problem, comparison = plan.problem, _beside_rivals(plan)
    others = scaled_budgets(problem, (0.5, 0.75, 1.5, 2))
    sweep = sweep_budget(problem, others, seed=plan.seed)
    half_again = sweep.loc[others[2]]
    budget_gain = half_again["value"] - plan.value
    if budget_gain <= 2 * np.hypot(plan.stderr, half_again["stderr"]) + 1e-9 * plan.value:
        budget_gain = 0

    # Limits rank by what doubling them would add at today's rate. One unit of budget is often too
    # little to buy anything, so its rate also comes from the sweep.
    limits = plan.marginal_values()
    weight = limits["worth"] * limits["limit"].clip(lower=1)
    weight["budget"] = max(weight["budget"], 2 * budget_gain)
    weight = weight.sort_values(ascending=False, kind="stable")

    depth = 3 if problem.items.state_count.max() <= 4 else 2
    own_budget = comparison[:1].set_axis([problem.budget])
    pictures = {
        "policies": _picture(partial(plot.policies, comparison), 2.6),
        "budget": _picture(partial(plot.value_by_budget, pd.concat([sweep, own_budget])), 3.2),
        "spend": _picture(partial(plot.spend, plan), 2.8),
        "tree": _picture(partial(plot.decision_tree, plan, depth), None),
    }
    return _template().render(
        plan=plan,
        facts=plan.facts(),
        why=plan.start().why(),
        problem=problem.facts(),
        spread=plan.spread(),
        limits=limits.loc[weight.index],
        binding=weight.index[weight > 1e-3 * plan.value][:3].tolist(),
        budget_gain=budget_gain,
        chances=plan.pick_chances().query("chance > 0"),
        adaptivity=plan.adaptivity(),
        pictures=pictures,
        most_rows=_MOST_ROWS,
        version=__version__,
    )


def _beside_rivals(plan: Plan) -> pd.DataFrame:
    """The plan and its rivals as rows of `compare`, under one bound."""
    rivals = compare(
        plan.problem, [name for name in _RIVALS if name != plan.policy], seed=plan.seed
    )
    table = pd.concat([pd.DataFrame([figures(plan)], index=["this plan"]), rivals])
    bound = rivals["upper_bound"].iloc[0] if plan.upper_bound is None else plan.upper_bound
    shares = [share_of(value, bound) for value in table["value"]]
    return table.assign(upper_bound=bound, share_of_bound=shares)


def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters["number"] = lambda value: (
        f"{value:,.0f}" if 1e3 <= abs(value) < 1e15 else f"{value:.4g}"
    )
    return environment.from_string(files("probeplan").joinpath("report.html").read_text("utf-8"))


def _picture(draw: Callable[..., Any], height: float | None) -> str:
    """As an SVG image in a data address. Text stays text, so the browser's fonts can show any
    language. Without a ``height``, it follows the number of rows drawn.
    """
    figure, svg = Figure(layout="constrained"), io.BytesIO()
    axes = draw(ax=figure.subplots())
    figure.set_size_inches(7.2, height or 0.5 + 0.33 * min(max(axes.get_ylim()), 60))
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "probeplan"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
