"""Keeping a policy within an overrun chance on the cases.

Costs that rise together overrun more often than independent ones, so the chance is counted on the
cases. An item may start only with a *reserve* left: an amount that its cost rarely passes.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import bdtr

from policies.cases.schedule import Schedule
from policies.cases.training import Training
from policies.policy import DecidingPolicy, Decision, Policy
from relax.model import Problem
from relax.model.arrays import Ints
from relax.model.episodes import STOP, Episodes
from relax.sizing import cases as sizing


class Guarded(DecidingPolicy):
    """Another policy, which ends a run rather than start an item without its reserve."""

    def __init__(self, inner: Policy, reserves: Ints) -> None:
        self.inner, self.reserves = inner, reserves
        self.name, self.reason, self.is_random = inner.name, inner.reason, inner.is_random

    @classmethod
    def from_settings(cls, problem: Problem, data: dict[str, Any]) -> "Guarded":
        reserves = np.array(data["reserves"], np.int64)
        if reserves.shape != (len(problem),):
            raise ValueError("a guarded policy needs a reserve for each item")
        return cls(data["inner"], reserves)

    def settings(self) -> dict[str, Any]:
        return {"inner": self.inner, "reserves": self.reserves.tolist()}

    def decide(self, episodes: Episodes) -> Decision:
        items, allowances = self.inner.decide(episodes)
        return Decision(np.where(episodes.left >= self.reserves[items], items, STOP), allowances)

    def effort(self, problem: Problem) -> float:
        return self.inner.effort(problem)


def tolerated_share(training: Training) -> float:
    """The share of these cases on which a policy may overrun. It is somewhat below the problem's
    chance, since the cases are only a sample.
    """
    count = training.case_count
    as_few_by_luck = bdtr(np.arange(count + 1), count, training.problem.cost_rule.risk)
    return max(np.count_nonzero(as_few_by_luck <= sizing.RISK_DOUBT) - 1, 0) / count


def safe_reserves(policy: Policy, training: Training, share: float) -> Ints:
    """By item: the smallest reserves found with which at most this share of the cases overrun.

    Every reserve is the same quantile of its item's cost, and the quantile is found by bisection.
    """

    def holds(reserves: Ints) -> bool:
        runs = training.replay(with_reserves(policy, reserves), training.states)
        return runs.overrun_chance <= share

    none = np.zeros(len(training.problem), np.int64)
    if not can_overrun(training.problem) or holds(none):
        return none
    low, high, safe = 0.0, 1.0, training.problem.top
    for _ in range(sizing.RISK_BISECTIONS):
        middle = (low + high) / 2
        reserves = np.quantile(training.costs, middle, axis=0, method="inverted_cdf")
        if holds(reserves):
            high, safe = middle, reserves
        else:
            low = middle
    return safe


def can_overrun(problem: Problem) -> bool:
    """Whether the rule lets an item start and then be paid more than was left."""
    paid, _ = problem.cost_rule.settle(problem.top, problem.needed)
    return bool((paid > problem.needed).any())


def with_reserves(policy: Policy, reserves: Ints) -> Policy:
    if not reserves.any():
        return policy
    if isinstance(policy, Schedule):
        return replace(policy, reserves=np.maximum(policy.reserves, reserves[policy.order]))
    return Guarded(policy, reserves)
