"""The command line. Heavy modules are imported inside the commands, so that help is instant."""

import os
import sys
import threading
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from probeplan import __version__

_FILE = click.Path(dir_okay=False, path_type=Path)
_Command = Callable[..., Any]


def _options(*options: Callable[[_Command], _Command]) -> Callable[[_Command], _Command]:
    def decorate(command: _Command) -> _Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


_common = _options(
    click.option("--seed", default=0, show_default=True, help="The same seed gives the same plan."),
    click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text."),
)
_source = _options(
    click.argument("source", type=_FILE),
    click.option("--budget", type=float, help="Needed with a table; replaces a problem.toml's."),
    click.option("--at-most", type=int, help="The most picks."),
    click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="OURS=THEIRS",
        help="A table's own name for a column, such as cost=Price.",
    ),
    click.option("--sheet", help="The sheet of a workbook."),
    click.option(
        "--decimal",
        type=click.Choice([".", ","]),
        help="A table's decimal mark, where it is ambiguous.",
    ),
    click.option("--encoding", help="A table's encoding, such as cp1250, where it is not Unicode."),
)
_planning = _options(
    click.option(
        "--policy",
        default="auto",
        show_default=True,
        help="auto, exact, lookahead, priced, greedy-ratio, greedy-gain, paper-filled or paper.",
    ),
    click.option(
        "--time-limit", type=float, metavar="SECONDS", help="Return the best plan found by then."
    ),
)
_effort = _options(
    click.option(
        "--solver", default="HIGHS", show_default=True, help="The LP solver of continuous greedy."
    ),
    click.option("--episodes", type=int, help="Simulated runs behind a value."),
    click.option("--workers", default=1, show_default=True, help="Processes for the simulation."),
)


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="probeplan")
def commands() -> None:
    """Choose what to pick next when costs and values show only once picked.

    SOURCE is a problem.toml, a saved plan, or a table with the columns item, state, probability,
    cost and value (CSV, TSV, xlsx or Parquet). To see it work: probeplan example
    """


@commands.command()
@_source
@_planning
@_effort
@_common
@click.option("--bound/--no-bound", default=True, help="Prove an upper bound (the default).")
@click.option("--details", is_flag=True, help="Also print pick chances, spread and limits.")
@click.option("--report", type=_FILE, help="Write a self-contained HTML page.")
@click.option("--export", type=_FILE, help="Write the plan's tables as .xlsx or .csv.")
@click.option("--save", type=_FILE, help="Save the plan, for probeplan run.")
def solve(**arguments: Any) -> None:
    """Say what to pick first, and how good the plan is."""
    from probeplan.cli import solving

    solving.solve(**arguments)


@commands.command()
@_source
@click.option(
    "--policy", "policies", multiple=True, help="Repeat to choose; by default, all that are quick."
)
@_effort
@_common
def compare(**arguments: Any) -> None:
    """Set the policies side by side, on the same draws."""
    from probeplan.cli import solving

    solving.compare(**arguments)


@commands.command()
@_source
@_planning
@_common
@click.option("--journal", type=_FILE, help="Where the run is kept. Default: SOURCE.journal")
@click.option("--next", "show", is_flag=True, help="One step: say what to pick, and exit.")
@click.option("--observe", nargs=2, metavar="ITEM STATE", help="One step: record what happened.")
@click.option("--cost", type=float, help="With --observe: the cost, if it is not the table's.")
@click.option("--unavailable", metavar="ITEM", help="One step: rule an item out.")
@click.option("--undo", is_flag=True, help="One step: take back the last one.")
def run(**arguments: Any) -> None:
    """Make the picks one by one. Run it again to go on where you left off.

    A run keeps the policy and seed that it began with.
    """
    from probeplan.cli import running

    running.run(**arguments)


@commands.command()
@click.argument("name", default="crowd", type=click.Choice(["crowd", "coupons", "recommendation"]))
@click.option(
    "--data", type=click.Path(path_type=Path), help="The public data, in place of generated data."
)
@click.option(
    "--write",
    type=click.Path(file_okay=False, path_type=Path),
    help="Write the example to this folder, to edit.",
)
@_common
def example(**arguments: Any) -> None:
    """Solve one of the paper's three applications."""
    from probeplan.cli import solving

    solving.example(**arguments)


def main(arguments: list[str] | None = None) -> None:
    """Our errors end in a message and exit code 1; a wrong flag in 2; Ctrl-C in 130."""
    if hasattr(sys.stdout, "reconfigure"):  # a label that the terminal cannot show is no crash
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: click.echo(f"Notice: {message}", err=True)
        try:
            sys.exit(commands.main(arguments, "probeplan", standalone_mode=False) or 0)
        except click.ClickException as error:
            error.show()
            sys.exit(error.exit_code)
        except (click.Abort, KeyboardInterrupt):
            click.echo("Stopped.", err=True)
            if any(thread.name == "probeplan solver" for thread in threading.enumerate()):
                os._exit(130)  # a normal exit would tear HiGHS down in the middle of its work
            sys.exit(130)
        except Exception as error:
            from relax.model.errors import ProbeplanError

            if not isinstance(error, ProbeplanError):
                raise
            click.echo(f"Error: {error}", err=True)
            sys.exit(1)
