"""One live run of a policy."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from policies.live import reasons
from policies.live.ledger import Ledger, RunStep
from policies.live.observations import observed
from policies.live.risk_account import RiskAccount
from policies.live.standing import Standing
from policies.live.step_checks import check_cost, check_start, require_allowances
from policies.live.suggestion import Suggestion, planned_item, suggest
from policies.paper import Paper, PaperFilled
from policies.policy import Policy
from relax.base import checks
from relax.base.arrays import Ints
from relax.base.display import facts_html, readable, table_html
from relax.base.errors import InputError, notice
from relax.model import Problem
from relax.model.episodes import STOP


class Run(Standing):
    """A plan as it is carried out: ask `next`, tell `observe`, and repeat.

    `Plan.start` makes one. Items and states go by their own labels. Any item that the limits allow
    can be recorded, not only the suggested one, and the policy goes on from there. A step that
    raises an error changes nothing.

    Args:
        problem: The problem to play.
        policy: What chooses the picks.
        seed: For the policy's own randomness, if it has any.
        script: The positions of the policy's picks where they are known in advance, to save
            choosing them again.
        spent: What was paid before the first pick, such as for the case's features.

    Examples:
        >>> import pandas as pd, probeplan as pp
        >>> items = pd.DataFrame({"item": list("aab"), "cost": [1, 6, 3], "value": [2, 9, 2]})
        >>> run = pp.solve(pp.Problem(items, pp.Linear(), 8), "greedy-gain").start()
        >>> while (item := run.next()) is not None:
        ...     run.observe(item, cost=2.5, value=4)
        >>> run
        Run(picks: 2; utility: 8; spent: 5 of 8; next: None)
    """

    def __init__(
        self,
        problem: Problem,
        policy: Policy,
        seed: int = 0,
        script: Sequence[int] | Ints = (),
        spent: float = 0.0,
    ) -> None:
        self.problem, self.seed, self._policy = problem, seed, policy
        self._spent_before = checks.amount(spent, "What was spent")
        # The script is a list of known picks. It holds no allowances, so cut-offs rule it out.
        self._script = np.asarray(() if problem.cost_rule.cutoffs else script, dtype=np.int64)
        self._suggestion: Suggestion | None = None
        self._replay([])

    def next(self) -> Hashable | None:
        """The item to pick. Asking twice gives the same item.

        Returns:
            Its label, or None if nothing is to start. None ends the run, unless items are `begun`:
            then ask again once one of them is recorded.

        Raises:
            InputError: If a policy of your own picks an item that is not allowed.

        Examples:
            >>> import pandas as pd, probeplan as pp
            >>> items = pd.DataFrame({"item": list("aab"), "cost": [1, 6, 3], "value": [2, 9, 2]})
            >>> run = pp.solve(pp.Problem(items, pp.Linear(), 8), "greedy-gain").start()
            >>> run.next()
            'a'
        """
        item = self._suggested().item
        return None if item == STOP else self.problem.items.labels[item]

    @property
    def allowance(self) -> float:
        """The most to spend on the item that `next` gives; 0 if it gives None.

        This is the plan's cut-off if it sets one, and otherwise all that is left and not held in
        reserve. Under an overrun chance it is infinite, since items are paid in full.

        Examples:
            >>> import pandas as pd, probeplan as pp
            >>> items = pd.DataFrame({"item": list("aab"), "cost": [1, 6, 3], "value": [2, 9, 2]})
            >>> problem = pp.Problem(items, pp.Linear(), 5, overrun="stop")
            >>> run = pp.solve(problem, "greedy-gain").start()
            >>> run.observe("b", cost=2.75)
            >>> run.next(), run.allowance
            ('a', 2.25)
        """
        return self._suggested().allowance

    def why(self) -> str:
        r"""The reason for what `next` gives, in words.

        Returns:
            A few sentences: the policy's reason, what the item adds and costs, and when to stop it.

        Examples:
            >>> import pandas as pd, probeplan as pp
            >>> items = pd.DataFrame({"item": list("aab"), "cost": [1, 6, 3], "value": [2, 9, 2]})
            >>> run = pp.solve(pp.Problem(items, pp.Linear(), 8), "greedy-gain").start()
            >>> print(run.why().replace(". ", ".\n"))
            It has the largest expected gain.
            It adds 5.5 on average, and costs 3.5 on average and 6 at most.
        """
        item, allowance = self._suggested()
        if item == STOP:
            return reasons.why_nothing(self._ledger)
        return reasons.why_this(self._ledger, self._policy, item, allowance)

    def observe(
        self,
        item: Hashable,
        state: Hashable = None,
        cost: float | None = None,
        value: float | None = None,
        *,
        committed: bool = False,
    ) -> None:
        """Record that an item finished, by its state or by its actual cost and value.

        A cost or a value counts as given, whether or not the table has it. One that is left out
        comes from the state. Without a state, it can be left out only if the table settles it.

        Args:
            item: A begun item, or any item that is allowed to start.
            state: The label of the state that it was in.
            cost: What it really cost.
            value: What it really yielded.
            committed: Record it even though the budget would not let it start, because the work
                was agreed or done anyway. The outer constraints still hold.

        Raises:
            InputError: If the item is not allowed; the message names the limit. Under
                ``overrun="stop"``, also if the cost is more than is left: use `stop`. Under the
                other rules such a cost is recorded with a notice, and ends the run.

        Examples:
            >>> import pandas as pd, probeplan as pp
            >>> items = pd.DataFrame({"item": list("aab"), "cost": [1, 6, 3], "value": [2, 9, 2]})
            >>> run = pp.solve(pp.Problem(items, pp.Linear(), 10), "greedy-gain").start()
            >>> run.observe("a", 2)  # in its second state
            >>> run.observe("b", cost=3.2, value=1)
            >>> run.spent, run.utility
            (9.2, 10.0)
        """
        position = self._startable(item, committed)
        step = observed(self.problem.items, position, state, cost, value)
        check_cost(self._ledger, step)
        allowance = self._allowance_of(position) if self.problem.cost_rule.stops_items else np.inf
        with self._taking(step):
            if step.cost > allowance:
                notice(
                    f"Item {item!r} cost {readable(step.cost, 12)}, which is more than its "
                    f"allowance of {readable(allowance, 12)}. It is recorded as finished, at its "
                    "full cost."
                )
            if step.value is not None and not self.problem.utility.reads_values:
                label = self.problem.items.states(position)[step.state - 1]
                notice(
                    f"This objective reads states, not values, so item {item!r} counts as being in "
                    f"state {label!r}. Its value of {readable(step.value, 12)} is kept in the "
                    "history."
                )
            self._notice_overrun()

    def stop(self, item: Hashable, cost: float | None = None) -> None:
        """Record that an item was stopped unfinished: it is paid for, and yields nothing.

        It counts against the outer constraints, and is not tried again.

        Args:
            item: A begun item, or any item that is allowed to start.
            cost: What it had cost by then; by default, its allowance. It must be given unless the
                problem has ``overrun="stop"``.

        Raises:
            InputError: If the item is not allowed, or the cost is missing. Under
                ``overrun="stop"``, also if the cost is more than is left.

        Examples:
            >>> import pandas as pd, probeplan as pp
            >>> items = pd.DataFrame({"item": list("aab"), "cost": [1, 6, 3], "value": [2, 9, 2]})
            >>> problem = pp.Problem(items, pp.Linear(), 5, overrun="stop")
            >>> run = pp.solve(problem, "greedy-gain").start()
            >>> run.stop("a")
            >>> run.spent, run.utility, run.next()
            (5.0, 0.0, None)
        """
        position = self._startable(item)
        if cost is None:
            require_allowances(
                self.problem, f"Say what item {item!r} had cost when it was stopped."
            )
            cost = self._allowance_of(position)
        step = RunStep("stop", position, cost=checks.amount(cost, "The cost"))
        check_cost(self._ledger, step)
        with self._taking(step):
            self._notice_overrun()

    def begin(
        self, item: Hashable, allowance: float | None = None, *, committed: bool = False
    ) -> None:
        """Record that an item has started. `observe` or `stop` it later, in any order.

        Until then, its highest possible cost is held in reserve, or its allowance under
        ``overrun="stop"``. It counts against the outer constraints at once, and `next` assumes
        that it will have its mean value.

        Args:
            item: Any item that is allowed to start.
            allowance: Under ``overrun="stop"``, the most that you will spend on it. The default is
                the plan's, which can be all that is left; give less to start others beside it.
            committed: Begin it even though the budget would not let it start, because the work
                is agreed anyway. The outer constraints still hold.

        Raises:
            InputError: If the item is not allowed, or the allowance is more than is free.

        Examples:
            >>> import pandas as pd, probeplan as pp
            >>> items = pd.DataFrame({"item": list("aab"), "cost": [1, 6, 3], "value": [2, 9, 2]})
            >>> run = pp.solve(pp.Problem(items, pp.Linear(), 8), "greedy-gain").start()
            >>> run.begin("a")
            >>> run.next() is None  # a can cost 6, and then b's 3 would not fit
            True
            >>> run.observe("a", cost=1, value=2)
            >>> run.next()
            'b'
        """
        if self.problem.items.position(item) in self._ledger.begun:
            raise InputError(f"Item {item!r} is already begun. Record how it ended, or use undo.")
        position, free = self._startable(item, committed), self._ledger.allowance()
        if allowance is not None:
            require_allowances(self.problem, "Leave the allowance out.")
            if (reserve := checks.amount(allowance, "The allowance")) > free:
                raise InputError(
                    f"The allowance of {readable(reserve, 12)} is more than the "
                    f"{readable(free, 12)} that is free. Give at most that."
                )
        elif self.problem.cost_rule.stops_items:
            reserve = self._allowance_of(position)
        else:
            reserve = float(self.problem.items.top_cost[position])
        with self._taking(RunStep("begin", position, cost=reserve)):
            if committed and (excess := -self._ledger.free()) > 0:
                notice(f"The begun items can pass the budget by {readable(float(excess), 12)}.")

    def unavailable(self, item: Hashable) -> None:
        """Rule an item out for the rest of the run, at no cost. A begun item frees its reserve.

        Args:
            item: The item's label.

        Raises:
            InputError: If its outcome is already recorded, or it is already ruled out.

        Examples:
            >>> import pandas as pd, probeplan as pp
            >>> items = pd.DataFrame({"item": list("aab"), "cost": [1, 6, 3], "value": [2, 9, 2]})
            >>> run = pp.solve(pp.Problem(items, pp.Linear(), 8), "greedy-gain").start()
            >>> run.unavailable("a")
            >>> run.next()
            'b'
        """
        position, settled = self.problem.items.position(item), self._ledger.settled
        if position in settled.picked(0) or position in settled.unavailable:
            raise InputError(
                f"Item {item!r} is already picked or ruled out. To correct that, use undo."
            )
        self._take(RunStep("unavailable", position))

    def undo(self) -> None:
        """Take back the last `observe`, `stop`, `begin` or `unavailable`.

        Raises:
            InputError: If there is no step to take back.

        Examples:
            >>> import pandas as pd, probeplan as pp
            >>> items = pd.DataFrame({"item": list("aab"), "cost": [1, 6, 3], "value": [2, 9, 2]})
            >>> run = pp.solve(pp.Problem(items, pp.Linear(), 8), "greedy-gain").start()
            >>> run.observe("a", 2)
            >>> run.undo()
            >>> run.next(), run.spent
            ('a', 0.0)
        """
        if not self._ledger.steps:
            raise InputError("There is nothing to undo: the run has no steps yet.")
        self._take(None)

    def copy(self) -> "Run":
        """An independent branch, to try what would happen. It writes to no journal.

        Returns:
            A run with the same steps so far.

        Examples:
            >>> import pandas as pd, probeplan as pp
            >>> items = pd.DataFrame({"item": list("aab"), "cost": [1, 6, 3], "value": [2, 9, 2]})
            >>> run = pp.solve(pp.Problem(items, pp.Linear(), 8), "greedy-gain").start()
            >>> what_if = run.copy()
            >>> what_if.observe("a", 1)
            >>> what_if.next(), run.next()
            ('b', 'a')
        """
        other = Run(self.problem, self._policy, self.seed, self._script, self._spent_before)
        other._ledger, other._suggestion = self._ledger.copy(), self._suggestion
        other._risk_account = self._risk_account.copy()
        return other

    def close(self) -> None:
        """Let go of the journal, if there is one. Leaving a ``with`` block does the same.

        Examples:
            >>> import pandas as pd, probeplan as pp
            >>> items = pd.DataFrame({"item": list("aab"), "cost": [1, 6, 3], "value": [2, 9, 2]})
            >>> run = pp.solve(pp.Problem(items, pp.Linear(), 8), "greedy-gain").start()
            >>> run.close()
        """

    def __copy__(self) -> "Run":
        return self.copy()

    def __deepcopy__(self, memo: Any) -> "Run":
        return self.copy()  # what a branch shares, the problem and the policy, never changes

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @property
    def trace(self) -> pd.DataFrame:
        """For the paper's policies: each sampled item, and why it was kept or dropped.

        Raises:
            InputError: If the policy is not one of the paper's.

        Examples:
            >>> import pandas as pd, probeplan as pp
            >>> items = pd.DataFrame({"item": ["a", "b"], "cost": [2, 3], "value": [1, 4]})
            >>> run = pp.solve(pp.Problem(items, pp.Linear(), 6), "paper", episodes=2).start()
            >>> run.trace.columns.tolist()
            ['item', 'xbar', 'start', 'outcome']
        """
        if not isinstance(self._policy, Paper | PaperFilled):
            raise InputError(
                "A trace shows what became of each sampled item, and only the policies 'paper', "
                "'paper-tight' and 'paper-filled' sample items. For the picks so far, use "
                "run.history."
            )
        return self._policy.trace(self._ledger.outlook())

    def _suggested(self) -> Suggestion:
        if self._suggestion is None:
            self._suggestion = suggest(self._ledger, self._policy, self._script, self._risk_account)
        return self._suggestion

    def _startable(self, item: Hashable, committed: bool = False) -> int:
        """The position of an item that is begun or may start. Otherwise an error says why not."""
        position = self.problem.items.position(item)
        is_suggested = self._suggestion is not None and self._suggestion.item == position
        if not is_suggested and position not in self._ledger.begun:
            check_start(self._ledger, position, item, committed)
        return position

    def _allowance_of(self, item: int) -> float:
        if item in self._ledger.begun:
            return self._ledger.begun[item].cost
        if self.problem.cost_rule.cutoffs and item == self._suggested().item:
            return self.allowance
        return self._ledger.allowance_for(item)

    def _notice_overrun(self) -> None:
        if self.left < 0:
            notice(
                f"That cost passes the budget by {readable(-self.left, 12)}. It is recorded, and "
                "nothing more will start."
            )

    @contextmanager
    def _taking(self, step: RunStep | None) -> Iterator[None]:
        """Apply a checked step, and keep it unless something raises. None is an undo.

        The block gives the step's notices, which the user may have turned into errors.
        """
        before = list(self._ledger.steps)
        try:
            if step is None:
                self._replay(before[:-1])
            else:
                self._ledger.apply(step)
                self._suggestion = None
            yield
            self._keep(step)
        except BaseException:
            self._replay(before)
            raise

    def _take(self, step: RunStep | None) -> None:
        with self._taking(step):
            pass

    def _keep(self, step: RunStep | None) -> None:
        """Store the step that was just applied. A run with a journal overrides this."""

    def _replay(self, steps: Sequence[RunStep]) -> None:
        self._ledger, self._suggestion = self._fresh_ledger(), None
        planned = partial(planned_item, policy=self._policy, script=self._script)
        self._risk_account = RiskAccount(self._policy, self._fresh_ledger(), planned)
        for step in steps:
            self._ledger.apply(step)

    def _fresh_ledger(self) -> Ledger:
        return Ledger(self.problem, self.seed, self._spent_before)

    def _facts(self) -> dict[str, str]:
        facts = {
            "picks": f"{self.history['picked'].sum()}",
            "utility": readable(self.utility, 6),
            "spent": f"{readable(self.spent, 12)} of {readable(self.problem.budget, 12)}",
            "next": repr(self.next()),
        }
        if self.problem.cost_rule.stops_items and self.next() is not None:
            facts["allowance"] = readable(self.allowance, 12)
        if self.begun:
            facts["begun"] = ", ".join(map(repr, self.begun))
        return facts

    def __repr__(self) -> str:
        return f"Run({'; '.join(f'{name}: {fact}' for name, fact in self._facts().items())})"

    def _repr_html_(self) -> str:
        return facts_html("Run", self._facts()) + table_html(self.steps, index=False)
