"""The command run: a conversation, or single steps for scripts."""

from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

import click

from policies import Run
from probeplan.cli.solving import echo_json
from probeplan.cli.sources import open_source, refuse_solving_options
from probeplan.files import numerals
from probeplan.files.journal import has_begun, resume_run
from probeplan.solving import solve
from relax.model.errors import InputError, ProbeplanError, suggest

_HELP = "Type the state, with the cost after it if that differed; or unavailable, undo or quit."
_MOST_LIMITS = 6


def run(
    policy: str,
    time_limit: float | None,
    seed: int,
    as_json: bool,
    journal: Path | None,
    show: bool,
    observe: tuple[str, str] | None,
    cost: float | None,
    unavailable: str | None,
    undo: bool,
    **reading: Any,
) -> None:
    steps = show + undo + (observe is not None) + (unavailable is not None)
    if steps > 1 or (cost is not None and observe is None):
        raise click.UsageError(
            "Give one step: --next, --observe (with --cost), --unavailable or --undo."
        )
    problem, plan = open_source(**reading)
    if plan is not None:
        refuse_solving_options(["policy", "time_limit", "seed"])
    journal = journal or Path(f"{reading['source']}.journal")
    if has_begun(journal):
        live = resume_run(journal, problem)
    else:
        plan = plan or solve(problem, policy, seed=seed, time_limit=time_limit, bound=False)
        live = plan.start(journal=journal)
    with live:
        labels = problem.items.labels
        if observe is not None:
            item = _by_text(observe[0], labels, "item")
            live.observe(item, _by_text(observe[1], list(_costs(live, item)), "state"), cost)
        elif unavailable is not None:
            live.unavailable(_by_text(unavailable, labels, "item"))
        elif undo:
            live.undo()
        if as_json:
            echo_json(_status(live))
        elif steps:
            click.echo(_situation(live))
        else:
            _converse(live, journal)


def _converse(live: Run, journal: Path) -> None:
    click.echo(f"The run is kept in {journal}; it has {len(live.history)} steps so far.\n{_HELP}")
    click.echo(f"\n{_situation(live)}")
    while True:
        try:
            answer = input(
                "What happened? " if live.next() is not None else "undo or quit? "
            ).strip()
        except EOFError:
            break
        try:
            if (done := _act(live, answer)) is None:
                break
            click.echo(f"{done}\n\n{_situation(live)}")
        except ProbeplanError as error:
            click.echo(f"Not recorded. {error}")
    click.echo(f"Every step is in {journal}. The same command goes on from here.")


def _act(live: Run, answer: str) -> str | None:
    """Carry out an answer, and acknowledge it; None means quit. A state's name comes first."""
    item = live.next()
    states = {} if item is None else {str(state): state for state in _costs(live, item)}
    command = "" if answer in states else answer.lower().removeprefix(":")
    if command in ("quit", "q", "exit") or (item is None and not answer):
        return None
    if command == "undo":
        live.undo()
        return "Undone."
    if item is None:
        raise InputError("The run is over. Type undo or quit.")
    if command == "unavailable":
        live.unavailable(item)
        return f"Recorded: {item} is unavailable."
    if command in ("", "?", "help") and answer not in states:
        raise InputError(_HELP)
    typed = [name for name in states if f"{answer} ".casefold().startswith(f"{name} ".casefold())]
    name = (
        answer
        if answer in states
        else max(typed, key=lambda n: (len(n), answer.startswith(n)), default=answer)
    )
    state = _by_text(name, list(states.values()), "state")
    live.observe(item, state, _cost(answer[len(name) :].strip()))
    return f"Recorded: {item} was {state}, at a cost of {live.history['cost'].iloc[-1]:,.12g}."


def _cost(text: str) -> float | None:
    if not text:
        return None
    numeral = numerals.parse(text)
    if not numeral.readings or (numeral.is_ambiguous and "," in text):
        raise InputError(f"{text!r} is not clearly a cost. Type it like 1234.5")
    return next(iter(numeral.readings.values()))


def _by_text(text: str, labels: Sequence[Hashable], what: str) -> Hashable:
    for label in labels:
        if str(label) == text:
            return label
    raise InputError(f"There is no {what} {text!r}. {suggest(text, labels)}")


def _costs(live: Run, item: Hashable) -> dict[Hashable, float]:
    items = live.problem.items
    position = items.position(item)
    return dict(zip(items.states(position), items.cost[position, 1:].tolist(), strict=False))


def _status(live: Run) -> dict[str, Any]:
    item = live.next()
    states = {} if item is None else _costs(live, item)
    return {
        "next": item,
        "why": live.why(),
        "states": [{"state": state, "cost": cost} for state, cost in states.items()],
        "spent": live.spent,
        "left": live.left,
        "utility": live.utility,
        "room": live.room,
        "history": live.history.to_dict("records"),
    }


def _situation(live: Run) -> str:
    tightest = sorted(live.room.items(), key=lambda limit: limit[1])[:_MOST_LIMITS]
    room = "".join(f"; {name} {left:,.12g}" for name, left in tightest)
    so_far = f"Utility so far {live.utility:,.6g}. Left: budget {live.left:,.12g}{room}."
    if (item := live.next()) is None:
        return f"{so_far}\nDone. {live.why()}"
    states = ", ".join(
        f"{state} (costs {cost:,.12g})" for state, cost in _costs(live, item).items()
    )
    return f"{so_far}\nPick {item}. {live.why()}\nStates: {states}"
