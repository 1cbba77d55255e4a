"""The commands solve, compare and example."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import pandas as pd

from probeplan import examples, solving
from probeplan.cli.printing import echo_json, records, table_text
from probeplan.cli.sources import open_source, refuse, solving_options
from probeplan.files.export import check_name
from probeplan.plan import Plan
from relax.model.errors import InputError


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
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file. Give another name.")
        if [other.resolve() for other in (given["source"], *outputs)].count(path.resolve()) > 1:
            raise InputError(
                f"{path} is also the source or another output. Give it a name of its own."
            )
    if export is not None:
        check_name(export)
    problem, plan = open_source(given)
    if plan is not None:
        refuse(solving_options(given), "A saved plan is solved already.")
    plan = plan or solving.solve(problem, **solving_options(given))

    tables = _details(plan) if details else {}
    if as_json:
        echo_json(plan.to_dict() | {name: records(table) for name, table in tables.items()})
    else:
        click.echo(plan.summary())
        for name, table in tables.items():
            click.echo(f"\n{name.replace('_', ' ').capitalize()}\n{table_text(table)}")
    for target, write in ((save, plan.save), (export, plan.export), (report, plan.report)):
        if target is not None:
            write(target)
            click.echo(f"Wrote {target}", err=True)


def compare(as_json: bool, policies: Sequence[str], **given: Any) -> None:
    problem, _ = open_source(given)
    table = solving.compare(problem, policies or None, **solving_options(given))
    if as_json:
        echo_json(records(table))
    else:
        click.echo(table_text(table))


def example(name: str, data: Path | None, write: Path | None, seed: int, as_json: bool) -> None:
    if write is not None:
        path = examples.write_example(name, write, data)
        click.echo(f"Wrote {path}. Next: probeplan solve {path}")
        return
    problem = examples.example(name, data)
    plan, table = solving.solve(problem, seed=seed), solving.compare(problem, seed=seed)
    if as_json:
        echo_json(plan.to_dict() | {"data": str(data or "generated"), "policies": records(table)})
        return
    click.echo(f"{examples.describe(name)}\nData: {data or 'generated'}. {problem}\n")
    click.echo(f"{plan.summary()}\n\n{table_text(table)}")


def _details(plan: Plan) -> dict[str, pd.DataFrame]:
    chances = plan.pick_chances()
    return {
        "pick_chances": chances[chances["chance"] > 0],
        "spread": plan.spread().rename_axis("of"),
        "limits": plan.marginal_values(),
    }
