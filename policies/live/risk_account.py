"""Keep the overrun chance in a live run that deviates from its plan.

A *bold* policy keeps the chance only on average over its runs: it may take a large risk in a
history that is rare. A pick outside the plan, an unavailable item, or a start beside a begun item
can make that history common. So from the first deviation, the risks of a run's picks may add up to
no more than the plan's chance of an overrun, conditional on the history up to there. Averaged over
the histories in which runs deviate, that is within the plan's own chance.

This assumes that deviating is independent of the outcomes that are still unknown. Giving up on the
plan's item is not, so after that no further risk is allowed.
"""

import copy
import math
from collections.abc import Callable
from typing import Self

import numpy as np

from policies.exact.optimal import Exact
from policies.heuristics.gain_and_spend import Thresholds
from policies.heuristics.gamble import Gamble
from policies.live.ledger import Ledger
from policies.policy import Policy
from policies.simulation.playing import play
from policies.simulation.simulator import episode_work
from relax.base import seeds
from relax.base.arrays import Floats, Ints
from relax.model.episodes import Episodes

# The simulation of the rest of the plan. Stored format: these can decide a pick.
_WORK = 2e8  # a fraction of a second
_RUNS = (20, 4000)
_CAUTION = 2  # standard errors that are taken off its estimate


class RiskAccount:
    """Follows the steps of one run, to say how much risk its next pick may take.

    Args:
        policy: The run's policy.
        followed: A ledger with no steps. It gets those that the plan itself would have taken.
        planned: The policy's pick in a ledger.
    """

    def __init__(self, policy: Policy, followed: Ledger, planned: Callable[[Ledger], int]) -> None:
        self._policy, self.followed, self._planned = policy, followed, planned
        self._steps_followed = 0
        self._most: float | None = None  # the limit on the run's risks, once it has left the plan

    def copy(self) -> Self:
        other = copy.copy(self)
        other.followed = self.followed.copy()
        return other

    def spare(self, ledger: Ledger) -> float:
        """The most risk that the next pick may take. Infinite if the policy needs no such limit."""
        # On cases, items are correlated, so a pick's risk is unknown. The conformal margin of
        # `policies.cases.risk` limits overruns instead.
        if ledger.problem.cases is not None or not _is_bold(self._policy):
            return math.inf
        if (most := self._limit(ledger)) is None:
            return math.inf
        return max(most - float(ledger.outlook().risk[0]), 0)

    def _limit(self, ledger: Ledger) -> float | None:
        while self._most is None and (ahead := ledger.steps[self._steps_followed :]):
            item = self._planned(self.followed)
            begins = ahead[0].kind == "begin" and ahead[0].item == item
            if begins and len(ahead) == 1:  # only a further start would leave the plan
                return self._risk_of_plan()
            step = ahead[1] if begins else ahead[0]
            if step.item == item and step.kind == "observe":
                self.followed.apply(step)
                self._steps_followed += 1 + begins
            elif step.item == item and (begins or step.kind == "stop"):
                self._most = 0.0
            else:
                self._most = self._risk_of_plan()
        return self._most

    def _risk_of_plan(self) -> float:
        """The risks taken while following the plan, plus a low estimate of those still to come."""
        problem, start = self.followed.problem, self.followed.settled
        if not self.followed.steps:
            return problem.cost_rule.risk
        wanted = int(np.clip(_WORK // episode_work(problem, self._policy), *_RUNS))
        count = Episodes.batch_size(problem, wanted)
        keys = seeds.hashed(seeds.derive(int(start.coins[0]), "risk"), np.arange(count))

        def outcomes(runs: Ints, items: Ints) -> Ints:
            return problem.items.draw(items, seeds.uniform(keys[runs], items))

        runs = start.take(np.zeros(count, dtype=np.int64))
        risks: Floats = play(self._policy, runs, outcomes, with_control=False).risk
        return float(risks.mean() - _CAUTION * risks.std() / math.sqrt(count))


def _is_bold(part: object) -> bool:
    """Whether a policy's picks can run more risk in one run than the problem allows on average."""
    if isinstance(part, Thresholds):
        return bool(part.pick_risk)
    if isinstance(part, Exact | Gamble):
        return True
    return isinstance(part, Policy) and any(map(_is_bold, vars(part).values()))
