"""The commands solve, compare and example."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import pandas as pd

from probeplan import examples, solving
from probeplan.cli.sources import open_source, refuse_solving_options
from probeplan.files.export import check_name
from probeplan.plan import Plan
from relax.model.errors import InputError

_READING = ("source", "budget", "at_most", "columns", "sheet", "decimal", "encoding")


def solve(
    as_json: bool,
    details: bool,
    report: Path | None,
    export: Path | None,
    save: Path | None,
    **given: Any,
) -> None:
    outputs = [path for path in (save, export, report) if path is not None]
    for path in outputs:  # before the work, so that none of it is lost
        if not path.resolve().parent.is_dir():
            raise InputError(f"The folder of {path} does not exist. Make it, or give another name.")
        if [other.resolve() for other in (given["source"], *outputs)].count(path.resolve()) > 1:
            raise InputError(
                f"{path} is also the source or another output. Give it a name of its own."
            )
    if export is not None:
        check_name(export)
    problem, plan = open_source(**{name: given.pop(name) for name in _READING})
    if plan is not None:
        refuse_solving_options(given)
    plan = plan or solving.solve(problem, **given)

    tables = _details(plan) if details else {}
    if as_json:
        echo_json(plan.to_dict() | {name: _records(table) for name, table in tables.items()})
    else:
        click.echo(plan.summary())
        for name, table in tables.items():
            click.echo(f"\n{name.replace('_', ' ').capitalize()}\n{_text(table)}")
    for target, write in ((save, plan.save), (export, plan.export), (report, plan.report)):
        if target is not None:
            write(target)
            click.echo(f"Wrote {target}", err=True)


def compare(as_json: bool, policies: Sequence[str], **given: Any) -> None:
    problem, _ = open_source(**{name: given.pop(name) for name in _READING})
    table = solving.compare(problem, policies or None, **given)
    if as_json:
        echo_json(_records(table))
    else:
        click.echo(_text(table))


def example(name: str, data: Path | None, write: Path | None, seed: int, as_json: bool) -> None:
    if write is not None:
        path = examples.write_example(name, write, data)
        click.echo(f"Wrote {path}. Next: probeplan solve {path}")
        return
    problem = examples.example(name, data)
    plan, table = solving.solve(problem, seed=seed), solving.compare(problem, seed=seed)
    if as_json:
        echo_json(plan.to_dict() | {"data": str(data or "generated"), "policies": _records(table)})
        return
    click.echo(f"{examples.describe(name)}\nData: {data or 'generated'}. {problem}\n")
    click.echo(f"{plan.summary()}\n\n{_text(table)}")


def echo_json(data: Any) -> None:
    click.echo(json.dumps(data, indent=2, default=str))


def _details(plan: Plan) -> dict[str, pd.DataFrame]:
    chances = plan.pick_chances()
    return {
        "pick_chances": chances[chances["chance"] > 0],
        "spread": plan.spread().rename_axis("of"),
        "limits": plan.marginal_values(),
    }


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return table.reset_index().to_dict("records")


def _text(table: pd.DataFrame) -> str:
    if table.empty:
        return "none"
    formats = {
        "stderr": "{:.2g}".format,
        "share_of_bound": "{:.1%}".format,
        "picks": "{:.1f}".format,
    }
    return table.reset_index().to_string(
        index=False, float_format="{:,.5g}".format, formatters=formats
    )
