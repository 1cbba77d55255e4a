"""The simulator: many runs of a policy, on drawn outcomes or on given ones."""

import math
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial

import numpy as np

from policies.exact.optimal import Exact
from policies.heuristics.gamble import Gamble
from policies.paper import Paper, PaperFilled
from policies.policy import Policy
from policies.simulation import compiled, sizing
from policies.simulation.estimate import Played, Simulation
from policies.simulation.parallel import in_order
from policies.simulation.plain_list import feasible_order
from policies.simulation.playing import CutShort, play
from policies.simulation.referee import too_many_overruns
from relax.base import checks, seeds
from relax.base.arrays import Ints
from relax.base.clock import (
    Clock,
    OutOfTime,
    check_time,
    current_clock,
    extra_time,
    on_clock,
    time_is_up,
    time_left,
    while_in_time,
)
from relax.base.display import readable
from relax.base.errors import InputError, TooLargeError
from relax.model import Problem, Utility
from relax.model.episodes import Episodes

MAX_EPISODES = 20_000_000
_CLEARLY_OVER = 4  # standard errors above the overrun chance at which a policy is refused


def simulate(
    problem: Problem,
    policy: Policy,
    episodes: int = 2000,
    seed: int = 0,
    *,
    precision: float | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    clock: Clock | None = None,
) -> Simulation:
    """Play a policy many times, on states drawn independently from the items' distributions.

    With one seed, every policy meets the same states (common random numbers). The numbers do not
    depend on ``workers`` or on the ``executor``. A pick that breaks a limit is refused.

    Args:
        problem: The problem to play. Its cases, if it has any, are not used here.
        policy: A policy object, such as ``plan.rule`` or a `Rule`.
        episodes: The most runs to play.
        seed: Fixes the states, and the policy's own coins.
        precision: Stop once the standard error is this share of the value.
        workers: How many processes share the runs.
        executor: Any `concurrent.futures` executor to use in their place.
        clock: The time limit and progress bars of a `solve` that this is part of. Runs that
            it cuts short never count.

    Returns:
        The runs, with the estimate of the expected utility and its error.

    Raises:
        ProbeplanError: If the policy makes an illegal pick, or clearly passes the budget more
            often than the problem allows; or if there are over 20 million episodes.

    Examples:
        >>> import pandas as pd, policies, probeplan as pp
        >>> items = pd.DataFrame({"item": list("aabb"), "cost": [1, 2] * 2, "value": [1, 3] * 2})
        >>> first = policies.Rule(lambda now: now.allowed[0])
        >>> runs = policies.simulate(pp.Problem(items, pp.Linear(), budget=4), first, episodes=100)
        >>> runs.value, float(runs.spend.max())
        (4.0, 4.0)
    """
    if not isinstance(policy, Policy):
        raise InputError(f"{policy!r} is not a policy object. Give plan.rule, or a policies.Rule.")
    episodes = checks.whole(episodes, "episodes", least=1)
    if episodes > MAX_EPISODES:
        raise TooLargeError(
            f"{episodes:,} episodes pass the limit of {MAX_EPISODES:,}. Ask for fewer."
        )
    target = None if precision is None else checks.amount(precision, "precision")
    judge = problem.utility if problem.utility.sample_weight else None
    job = partial(simulate_chunk, problem, policy, seeds.derive(seed, "episodes"), judge=judge)
    with on_clock(clock):
        if problem.is_certain and not policy.is_random:
            with extra_time(_grace(problem, policy)):
                trial = job(range(sizing.TRIAL_RUNS if policy.is_own else 1))
            if (trial.times_picked % len(trial) == 0).all():  # every run picked the same items
                return _refereed(problem, policy, replace(trial, is_exact=True))

        size = chunk_size(problem, policy)
        chunks = [range(first, min(first + size, episodes)) for first in range(0, episodes, size)]
        if math.isinf(time_left()):
            parts = in_order(job, chunks, workers, executor)
        else:
            parts = _in_time(job, chunks, workers, executor, _grace(problem, policy))
        with closing(parts):
            runs = _joined(while_in_time(parts, f"simulating {policy.name}", len(chunks)), target)
    return _refereed(problem, policy, runs)


def _joined(parts: Iterable[Simulation], precision: float | None) -> Simulation:
    """As many of the parts as it takes to reach the precision; all, if none is given."""
    done: list[Simulation] = []
    for part in parts:
        done.append(part)
        if len(done) > sizing.CHUNKS_BEFORE_JOINING or precision is not None:
            done = [Simulation.joined(done)]
        if (
            precision is not None
            and len(done[0]) >= sizing.FEWEST_FOR_PRECISION
            and done[0].stderr <= precision * done[0].value
        ):
            break
    return Simulation.joined(done)


def _in_time(
    job: Callable[[range], Simulation],
    chunks: list[range],
    workers: int,
    executor: Executor | None,
    grace: float,
) -> Generator[Simulation, None, None]:
    """The chunks of runs that finish within the time limit.

    Raises `CutShort` if not even the first few runs do, with ``grace`` extra seconds. The first
    chunk is played in this process, since workers take seconds to start.
    """
    few = sizing.CHUNK_EPISODES[0]
    with extra_time(grace):
        first = [job(chunks[0][:few])]
    if len(chunks[0]) > few:
        with suppress(OutOfTime), extra_time(sizing.FIRST_RUNS_SECONDS / 2 * time_is_up()):
            first.append(job(chunks[0][few:]))
    yield Simulation.joined(first)
    with suppress(OutOfTime):
        yield from in_order(job, chunks[1:], workers, executor)


def _grace(problem: Problem, policy: Policy) -> float:
    """How many seconds past the time limit the first runs may take.

    It is infinite if they are known to be quick, or if no simpler policy may replace this one.
    """
    is_known = problem.utility.reads_values and not problem.needs_tests
    work = _numpy_work(problem, policy) + sizing.WORK_PER_STEP * problem.usual_picks
    is_users = policy.is_own and type(policy) not in (Paper, PaperFilled)
    if (is_known and work <= sizing.UNTIMED_WORK) or is_users or type(policy) is Exact:
        return math.inf
    return sizing.FIRST_RUNS_SECONDS


def _refereed(problem: Problem, policy: Policy, runs: Simulation) -> Simulation:
    """The runs, unless they show that the policy overruns more often than the problem allows."""
    error = 0 if runs.is_exact else runs.overrun_stderr
    if runs.overrun_chance - _CLEARLY_OVER * error > problem.cost_rule.risk:
        percent = f"about {readable(100 * runs.overrun_chance, 2)}"
        raise too_many_overruns(policy.name, problem, percent)
    return runs


def usual_effort(problem: Problem, policy: Policy) -> tuple[int, float | None]:
    """The episodes that value a plan by default, and the precision at which they stop early."""
    work = episode_work(problem, policy)
    episodes = int(np.clip(sizing.VALUING_WORK // work, *sizing.VALUING_EPISODES))
    if problem.utility.sample_weight:
        episodes = min(episodes, sizing.EPISODES_IF_SAMPLED)
    if work >= sizing.SLOW_EPISODE_WORK:
        episodes = sizing.SLOW_EPISODES
    return episodes, sizing.USUAL_PRECISION if episodes * work > sizing.QUICK_VALUING_WORK else None


def chunk_size(problem: Problem, policy: Policy) -> int:
    """Episodes per chunk: bounded in memory, and short enough that little is lost at a limit."""
    work = episode_work(problem, policy)
    if compiled.covers(problem, policy) and not compiled.is_ready(current_clock()):
        work = _numpy_work(problem, policy)
    by_work = np.clip(sizing.CHUNK_WORK // work, *sizing.CHUNK_EPISODES)
    if math.isfinite(time_left()) and not problem.utility.reads_values:
        by_work = min(by_work, sizing.CHUNK_EPISODES_IF_UNKNOWN)
    return Episodes.batch_size(problem, int(by_work))


def episode_work(problem: Problem, policy: Policy) -> float:
    """Roughly how long one episode takes, measured in NumPy array operations."""
    if type(policy) is Gamble:
        return episode_work(problem, policy.base) + policy.share * _numpy_work(problem, policy)
    if compiled.covers(problem, policy):
        return compiled.episode_work(problem, policy)
    return _numpy_work(problem, policy)


def _numpy_work(problem: Problem, policy: Policy) -> float:
    return policy.effort(problem) * problem.usual_picks


def simulate_chunk(
    problem: Problem,
    policy: Policy,
    key: int,
    numbers: range,
    judge: Utility | None = None,
) -> Simulation:
    """Play the episodes with these numbers.

    For a sampled objective, ``judge`` values the picks on independent samples, which avoids the
    bias of valuing them on the samples that chose them.
    """
    played = play_drawn(problem, policy, key, numbers)
    if judge is None:
        return Simulation.of(problem, played)
    # Valuing a run on the objective's fresh sample is slow, so equal runs are valued once.
    runs = np.hstack([played.picks, np.maximum(played.states, 0)])
    distinct, which = np.unique(runs, axis=0, return_inverse=True)
    return Simulation.of(problem, played, judge.assess(*np.hsplit(distinct, 2))[which.ravel()])


def simulate_chunks(
    problem: Problem,
    policy: Policy,
    key: int,
    numbers: range,
    judge: Utility | None = None,
) -> list[Simulation]:
    """`simulate_chunk` for these episodes, in as many chunks as there is time for."""
    size, parts = chunk_size(problem, policy), []
    with suppress(OutOfTime):
        for first in range(0, len(numbers), size):
            check_time()
            chunk = numbers[first : first + size]
            parts.append(simulate_chunk(problem, policy, key, chunk, judge))
    return parts


def play_drawn(problem: Problem, policy: Policy, key: int, numbers: range) -> Played:
    """Play these episodes with common random numbers.

    An item's state depends only on the key, the episode's number and the item.
    """
    keys = seeds.hashed(key, np.array(numbers))
    if type(policy) is Gamble:  # all but a few runs are those of its base, which is quicker
        played = play_drawn(problem, policy.base, key, numbers)
        few = np.flatnonzero(policy.may_gamble(problem, played.picks, played.states))
        return played.with_rows(few, _in_numpy(problem, policy, keys[few])) if len(few) else played
    if compiled.covers(problem, policy) and compiled.is_ready(current_clock()):
        starts = _starts(problem, policy, _coins(problem, keys))
        return compiled.play(policy, *starts, compiled.Draws(keys))
    return _in_numpy(problem, policy, keys)


def _in_numpy(problem: Problem, policy: Policy, keys: Ints) -> Played:
    def outcomes(rows: Ints, items: Ints) -> Ints:
        return problem.items.draw(items, seeds.uniform(keys[rows], items))

    return play(policy, Episodes(problem, _coins(problem, keys)), outcomes)


def _coins(problem: Problem, keys: Ints) -> Ints:
    return seeds.hashed(keys, np.array([len(problem)]))  # the position after every item's


def _starts(problem: Problem, policy: Policy, coins: Ints) -> tuple[Episodes, Ints]:
    """The initial states of new runs, and each run's row among them.

    All the runs of a deterministic policy share one row.
    """
    rows = np.arange(len(coins)) * policy.is_random
    return Episodes(problem, coins[: rows[-1] + 1]), rows


def replay(problem: Problem, policy: Policy, states: Ints, seed: int = 0) -> Played:
    """Play the policy once on each row of ``states``, which is cases by items."""
    coins = seeds.hashed(seeds.derive(seed, "coins"), np.arange(len(states)))
    # Given outcomes need not follow the items' distributions, so the control variate and the
    # computed risks do not apply. Only realised utilities and overruns count.
    episodes = Episodes(problem, coins)
    with extra_time():  # each case must count
        played = play(policy, episodes, lambda runs, items: states[runs, items], with_control=False)
    return played._replace(risk=played.overran.astype(float))


def picks_when_certain(problem: Problem, policy: Policy) -> Ints:
    """The picks of a deterministic policy on a deterministic problem.

    If time runs out, `feasible_order` adds the rest.
    """
    try:
        return play_drawn(problem, policy, 0, range(1)).picks[0]
    except CutShort as cut:
        return feasible_order(problem, cut.picks)
