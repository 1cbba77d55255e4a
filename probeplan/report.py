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
import pandas as pd
from matplotlib.figure import Figure

from probeplan import __version__, plot
from probeplan.files.atomic import replacing
from probeplan.plan import Plan
from probeplan.solving import compare, figures, sweep_budget

_RIVALS = ("greedy-ratio", "greedy-gain", "paper")
_MOST_ROWS = 15


def write_report(plan: Plan, path: str | PathLike[str]) -> None:
    problem = plan.problem
    with replacing(Path(path)) as file:  # opened first, so that a bad path fails before the work
        rivals = compare(problem, [name for name in _RIVALS if name != plan.policy], seed=plan.seed)
        own = pd.DataFrame([figures(plan)], index=["this plan"])
        comparison = pd.concat([own, rivals])
        bound = rivals["upper_bound"].iloc[0] if plan.upper_bound is None else plan.upper_bound
        shares = (comparison["value"] / bound).clip(upper=1) if bound else 1.0
        comparison = comparison.assign(upper_bound=bound, share_of_bound=shares)
        others = [float(f"{share * problem.budget:.15g}") for share in (0.5, 0.75, 1.5, 2)]
        sweep = pd.concat(
            [
                sweep_budget(problem, others, seed=plan.seed),
                comparison[:1].set_axis([problem.budget]),
            ]
        )

        depth = 3 if problem.items.state_count.max() <= 4 else 2
        branches = int(problem.items.state_count.max()) ** (depth - 1)
        pictures = {
            "policies": _picture(partial(plot.policies, comparison), 2.6),
            "budget": _picture(partial(plot.value_by_budget, sweep), 3.2),
            "spend": _picture(partial(plot.spend, plan), 2.8),
            "tree": _picture(
                partial(plot.decision_tree, plan, depth), 1 + 0.27 * min(branches, 16)
            ),
        }
        limits = plan.marginal_values()
        limits["share"] = limits["worth"] * limits["limit"].clip(lower=1)
        binding = limits[limits["share"] > 1e-3 * plan.value].sort_values("share", ascending=False)
        chances = plan.pick_chances()
        chances = chances[chances["chance"] > 0]
        page = _template().render(
            plan=plan,
            facts=plan._facts(),
            why=plan.start().why(),
            problem=problem._facts(),
            spread=plan.spread(),
            limits=pd.concat([binding, limits.drop(binding.index)])[:_MOST_ROWS],
            more_limits=max(len(limits) - _MOST_ROWS, 0),
            binding=binding.index[:3].tolist(),
            chances=chances[:_MOST_ROWS],
            more_chances=max(len(chances) - _MOST_ROWS, 0),
            adaptivity=plan.adaptivity(),
            pictures=pictures,
            version=__version__,
        )
        file.write(page.encode())


def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters["number"] = lambda value: (
        f"{value:,.0f}" if 1e3 <= abs(value) < 1e15 else f"{value:.4g}"
    )
    return environment.from_string(files("probeplan").joinpath("report.html").read_text("utf-8"))


def _picture(draw: Callable[..., Any], height: float) -> str:
    """As an SVG image in a data address. Text stays text, so the browser supplies any script."""
    figure, svg = Figure((7.2, height), layout="constrained"), io.BytesIO()
    draw(ax=figure.subplots())
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "probeplan"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
