"""One live run of a policy."""

import copy
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pandas as pd

from policies.paper import Paper, PaperFilled
from policies.policy import Policy
from relax import seeds
from relax.model import Problem, checks
from relax.model.display import facts_html, table_html
from relax.model.episodes import STOP, Episodes
from relax.model.errors import InputError, notice
from relax.model.money import as_typed


@dataclass(frozen=True)
class Event:
    """An item was picked, seen in a state and paid for; or, with state 0, found unavailable."""

    item: int
    state: int = 0
    cost: float = 0.0


class Run:
    """Ask `next`, tell `observe`, and repeat. Items and states go by their own labels.

    ``script`` holds the policy's picks where they are known in advance, to save choosing again.
    """

    def __init__(
        self, problem: Problem, policy: Policy, seed: int = 0, script: Sequence[int] = ()
    ) -> None:
        self.problem, self.seed, self._policy, self._script = problem, seed, policy, script
        self._next: int | None = None
        self._on_script: bool = True
        self._replay([])

    def next(self) -> Hashable | None:
        """The item to pick now, or None when the run is over. Asking twice gives the same item."""
        if self._next is None:
            if self._on_script and len(self._events) < len(self._script):
                self._next = self._script[len(self._events)]
            else:
                self._next = int(self._policy.choose(self._episodes)[0])
        return None if self._next == STOP else self.problem.items.labels[self._next]

    def why(self) -> str:
        """The reason for `next`, in words."""
        label, items = self.next(), self.problem.items
        if label is None:
            return "No further pick is both worthwhile and sure to fit within the limits."
        item = items.position(label)
        gain = self._episodes.gains(np.array([item]))[0, 0]
        return (
            f"{self._policy.reason.capitalize()}. It adds {gain:.4g} on average, and costs "
            f"{items.mean_cost[item]:,.5g} on average and {items.top_cost[item]:,.12g} at most."
        )

    def observe(self, item: Hashable, state: Hashable, cost: float | None = None) -> None:
        """Record the state of the item that `next` gave, and its cost if not the table's."""
        items = self.problem.items
        position, expected = items.position(item), self.next()
        if position != self._next:
            due = "The run is over" if expected is None else f"The item to observe is {expected!r}"
            raise InputError(f"{due}, so {item!r} cannot be recorded. To correct a step, use undo.")
        number = items.state_number(position, state)
        paid = items.cost[position, number] if cost is None else checks.amount(cost, "The cost")
        self._commit(Event(position, number, float(paid)))
        if self.left < 0:
            notice(
                f"That cost passes the budget by {-self.left:,.12g}. It is recorded, and the "
                "run is over."
            )

    def unavailable(self, item: Hashable) -> None:
        """Rule an item out for the rest of the run, at no cost."""
        position = self.problem.items.position(item)
        if any(event.item == position for event in self._events):
            raise InputError(
                f"Item {item!r} is already picked or ruled out. To correct that, use undo."
            )
        self._commit(Event(position))

    def undo(self) -> None:
        """Take back the last `observe` or `unavailable`."""
        if not self._events:
            raise InputError("There is nothing to undo: the run has no steps yet.")
        self._commit(None)

    def copy(self) -> "Run":
        """An independent branch, for what-ifs. It writes to no journal."""
        other = Run(self.problem, self._policy, self.seed, self._script)
        other._events, other._episodes = copy.copy(self._events), self._episodes.take(np.array([0]))
        other._spent, other._next, other._on_script = self._spent, self._next, self._on_script
        return other

    def close(self) -> None:
        """Let go of the journal, if there is one. Leaving a ``with`` block does the same."""

    def __enter__(self) -> "Run":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @property
    def spent(self) -> float:
        return float(self._spent)

    @property
    def left(self) -> float:
        """Of the budget."""
        return float(as_typed(self.problem.budget) - self._spent)

    @property
    def utility(self) -> float:
        """Of the picks so far."""
        return float(self._episodes.utilities()[0])

    @property
    def room(self) -> dict[str, float]:
        """What is left of each outer limit that counts or weighs the picks."""
        left = self._episodes.room[0] * self.problem.packing.unit
        return dict(zip(self.problem.row_names, left.tolist(), strict=True))

    @property
    def history(self) -> pd.DataFrame:
        """A row per step: ``item, state, cost, picked``."""
        items = self.problem.items
        rows = [
            (items.labels[e.item], [None, *items.states(e.item)][e.state], e.cost, e.state > 0)
            for e in self._events
        ]
        table = pd.DataFrame(rows, columns=["item", "state", "cost", "picked"], dtype=object)
        return table.astype({"cost": float, "picked": bool})

    @property
    def trace(self) -> pd.DataFrame:
        """For the paper's policies: each sampled item, and why it was kept or dropped."""
        if not isinstance(self._policy, Paper | PaperFilled):
            raise InputError(
                "Only the policies 'paper' and 'paper-filled' sample items. See history."
            )
        return self._policy.trace(self._episodes)

    def _commit(self, event: Event | None) -> None:
        """Apply a checked step; None is an undo."""
        if event is None:
            self._replay(self._events[:-1])
        else:
            self._apply(event)

    def _replay(self, events: list[Event]) -> None:
        coin = np.array([seeds.derive(self.seed, "run")], dtype=np.uint64)
        self._episodes = Episodes(self.problem, coin)
        self._events: list[Event] = []
        self._next, self._spent, self._on_script = None, Fraction(0), True
        for event in events:
            self._apply(event)

    def _apply(self, event: Event) -> None:
        problem, episodes = self.problem, self._episodes
        if event.state:
            episodes.record(np.array([event.item]), np.array([event.state]))
        else:
            episodes.withdraw(event.item)
        self._spent += as_typed(event.cost)
        if event.cost != problem.items.cost[event.item, event.state]:
            self._on_script = False
        self._on_script &= bool(problem.items.probability[event.item, event.state])
        if not self._on_script:  # off the table, so the grid's own count is not the whole story
            episodes.left[:] = max(problem.grid.floor(as_typed(problem.budget) - self._spent), -1)
        self._events.append(event)
        self._next = None

    def _facts(self) -> dict[str, str]:
        return {
            "picks": f"{sum(event.state > 0 for event in self._events)}",
            "utility": f"{self.utility:.6g}",
            "spent": f"{self.spent:,.12g} of {self.problem.budget:,.12g}",
            "next": repr(self.next()),
        }

    def __repr__(self) -> str:
        return f"Run({'; '.join(f'{name}: {fact}' for name, fact in self._facts().items())})"

    def _repr_html_(self) -> str:
        return facts_html("Run", self._facts()) + table_html(self.history, index=False)
