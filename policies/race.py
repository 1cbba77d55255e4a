"""Pick the best of several policies, on common random numbers, within a budget of work."""

from collections.abc import Sequence

import numpy as np

from policies.policy import Policy
from policies.simulation import Simulation, chunk_size, episode_work, simulate_chunk
from relax.clock import Clock
from relax.model import Problem
from relax.model.arrays import Floats

_MOST_EPISODES = 16_000
_CLEAR = 2.5  # standard errors behind the leader at which a policy drops out


def race(
    problem: Problem, policies: Sequence[Policy], work: float, key: int, clock: Clock
) -> Policy:
    """Rounds grow, and clear losers drop out. A tie, or no time at all, goes to the earliest.

    A policy that tosses coins must win clearly: users would rather be told one first pick.
    """
    cost = {policy: episode_work(problem, policy) for policy in policies}
    runs: dict[Policy, list[Simulation]] = {policy: [] for policy in policies}
    leader, played = policies[0], 0
    count = int(np.clip(work / 8 / sum(cost.values()), 8, 256))
    while len(runs) > 1 and count > 0 and not clock.expired:
        for policy in clock.track(list(runs), "comparing policies"):
            size = chunk_size(problem, policy)
            for first in range(played, played + count, size):
                numbers = range(first, min(first + size, played + count))
                if not clock.expired:
                    runs[policy].append(simulate_chunk(problem, policy, key, numbers, False))
            work -= count * cost[policy]
        played += count
        whole = [policy for policy, parts in runs.items() if sum(map(len, parts)) == played]
        if len(whole) < len(runs) and (played > count or not whole):
            break
        utility = np.array([_without_luck(Simulation.joined(runs[policy])) for policy in whole])
        best = int(utility.mean(axis=1).argmax())
        behind = utility[best] - utility
        margin = _CLEAR * behind.std(axis=1) / np.sqrt(played - 1)
        close = (behind.mean(axis=1) < margin) | (np.arange(len(whole)) == best)
        steady = np.flatnonzero(close & [not policy.is_random for policy in whole])
        leader = whole[steady[behind[steady].mean(axis=1).argmin()] if len(steady) else best]
        if played < 1000:  # so far alike can still differ after a rare state
            close |= ~behind.any(axis=1)
        runs = {policy: runs[policy] for policy, stays in zip(whole, close, strict=True) if stays}
        count = int(min(played, work // sum(map(cost.__getitem__, runs)), _MOST_EPISODES - played))
        if count < played // 4:
            break
    return leader


def _without_luck(run: Simulation) -> Floats:
    """The utilities, less the part that lucky draws explain: the same mean, with less noise."""
    if len(run) < 32:
        return run.utility
    luck = run.luck / np.maximum(np.abs(run.luck).max(axis=0), 1e-300)
    centred = luck - luck.mean(axis=0)
    return run.utility - luck @ np.linalg.lstsq(centred, run.utility - run.utility.mean(), 1e-6)[0]
