"""What SOURCE and its options stand for."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import click
from click.core import ParameterSource

from probeplan.files.plans import is_plan_file, load_plan
from probeplan.files.problem_file import build_problem, read_problem
from probeplan.plan import Plan
from relax.model import Problem


def open_source(
    source: Path,
    budget: float | None,
    at_most: int | None,
    columns: Sequence[str],
    **reading: str | None,
) -> tuple[Problem, Plan | None]:
    """The problem, and the plan too if the file is a saved one."""
    options = {name: value for name, value in reading.items() if value is not None}
    if is_plan_file(source):
        if options or columns or budget is not None or at_most is not None:
            raise click.UsageError(
                "A saved plan fixes its problem. Drop the options that change it."
            )
        plan = load_plan(source)
        return plan.problem, plan
    if source.suffix.lower() == ".toml":
        if options or columns:
            raise click.UsageError(
                "In a problem.toml, each table has its own reading options. Set them there."
            )
        return read_problem(source, budget=budget, at_most=at_most), None
    if budget is None:
        raise click.UsageError("A table needs a budget. Add --budget.")
    if any("=" not in column for column in columns):
        raise click.UsageError("--column takes OURS=THEIRS, such as cost=Price.")
    items = {
        "file": str(source),
        "columns": dict(column.split("=", 1) for column in columns),
        **options,
    }
    return build_problem(
        {"items": items, "budget": budget, "at_most": at_most}, source, Path()
    ), None


def refuse_solving_options(names: Iterable[str]) -> None:
    """With a saved plan they would have no effect."""
    context = click.get_current_context()
    if any(context.get_parameter_source(name) == ParameterSource.COMMANDLINE for name in names):
        raise click.UsageError("A saved plan is solved already. Drop the options of solving.")
