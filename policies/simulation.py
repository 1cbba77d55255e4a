"""The simulator. It holds the outcomes, and shows a policy only those of its own picks."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from functools import partial

import numpy as np

from policies.parallel import in_order
from policies.policy import Policy
from relax import seeds
from relax.clock import Clock
from relax.model import Problem, checks
from relax.model.arrays import Floats, Ints
from relax.model.episodes import STOP, Episodes
from relax.model.errors import TooLargeError

MAX_EPISODES = 20_000_000
Draws = Callable[[Ints, Ints], Floats]  # a uniform number for each (episode, item)


@dataclass(frozen=True, eq=False)
class Played:
    """Finished episodes. A row of ``picks`` is real where ``states`` is not 0."""

    picks: Ints
    states: Ints
    utility: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """A policy's outcomes: ``utility``, ``spend`` and ``picks`` have an entry per episode."""

    utility: Floats
    spend: Floats
    picks: Ints
    times_picked: Floats  # by item
    turns: Floats  # by item: the sum of the places at which it was picked
    luck: Floats  # by episode: the picks' values and costs less their means; both average 0
    first_run: Ints  # the picks of the first episode
    replicates: Floats  # total utility by each independent estimate of a sampled objective

    @classmethod
    def joined(cls, parts: Sequence["Simulation"]) -> "Simulation":
        summed = ("times_picked", "turns", "replicates")
        columns = {name: [vars(part)[name] for part in parts] for name in vars(parts[0])}
        columns["first_run"] = columns["first_run"][:1]
        return cls(
            **{n: np.sum(c, 0) if n in summed else np.concatenate(c) for n, c in columns.items()}
        )

    def __len__(self) -> int:
        return len(self.utility)

    @property
    def value(self) -> float:
        return float(self.utility.mean()) if np.ptp(self.utility) else float(self.utility[0])

    @property
    def stderr(self) -> float:
        """Of `value`, including the objective's own sampling error if it has one."""
        return math.hypot(_stderr(self.utility), _stderr(self.replicates / len(self)))

    def __repr__(self) -> str:
        return f"Simulation({self.value:.6g} ± {self.stderr:.2g}; {len(self):,} episodes)"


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
    """Play up to ``episodes`` runs; stop once the standard error is ``precision`` times the value.

    With one seed, every policy meets the same states. The numbers do not depend on ``workers``
    (processes) or on the ``executor``.
    """
    episodes = checks.whole(episodes, "episodes", least=1)
    if episodes > MAX_EPISODES:
        raise TooLargeError(
            f"{episodes:,} episodes pass the limit of {MAX_EPISODES:,}. Ask for fewer."
        )
    target = None if precision is None else checks.amount(precision, "precision")
    if problem.is_certain and not policy.is_random:
        episodes = 1  # they would all be the same
    size = chunk_size(problem, policy)
    chunks = [range(first, min(first + size, episodes)) for first in range(0, episodes, size)]
    job = partial(simulate_chunk, problem, policy, seeds.derive(seed, "episodes"))
    done: list[Simulation] = []
    with closing(in_order(job, chunks, workers, executor)) as results:
        for part in (clock or Clock()).track(results, f"simulating {policy.name}", len(chunks)):
            done.append(part)
            if len(done) > 8 or target is not None:
                done = [Simulation.joined(done)]
            # A short sample can miss a rare state altogether, and look more precise than it is.
            if (
                target is not None
                and len(done[0]) >= 1000
                and done[0].stderr <= target * done[0].value
            ):
                break
    return Simulation.joined(done)


def chunk_size(problem: Problem, policy: Policy) -> int:
    """Episodes per chunk: bounded in memory, and short enough for the clock to be heard."""
    return Episodes.batch_size(problem, int(np.clip(7e7 // episode_work(problem, policy), 4, 1000)))


def episode_work(problem: Problem, policy: Policy) -> float:
    """Roughly how many array operations one episode takes. Work is sized by this, not by the
    clock, so that a seed gives the same plan on any machine.
    """
    return policy.effort(problem) * problem.usual_picks


def simulate_chunk(
    problem: Problem, policy: Policy, key: int, numbers: range, held_out: bool = True
) -> Simulation:
    keys = seeds.hashed(key, np.array(numbers))
    coins = seeds.hashed(keys, np.array([len(problem)]))  # the position after every item's
    played = play(policy, Episodes(problem, coins), keys, seeds.uniform)
    items, picks, states = problem.items, played.picks, played.states
    real = states > 0
    estimates = played.utility[:, None]
    if held_out and problem.utility.sample_weight:
        estimates = problem.utility.assess(picks, states)
    spend = items.cost[picks, states].sum(axis=1)
    if problem.grid.exact:
        units = problem.grid.amounts[picks, states].sum(axis=1)
        spend = np.where(units == problem.grid.limit, problem.budget, problem.grid.money(units))
    pairs = ((items.value, items.mean_value), (items.cost, items.mean_cost))
    luck = np.column_stack(
        [(seen[picks, states] - mean[picks] * real).sum(1) for seen, mean in pairs]
    )
    return Simulation(
        utility=estimates.mean(axis=1),
        spend=spend,
        picks=real.sum(axis=1),
        times_picked=np.bincount(picks[real], minlength=len(problem)).astype(float),
        turns=np.bincount(picks[real], np.nonzero(real)[1] + 1.0, len(problem)),
        luck=luck,
        first_run=picks[0, real[0]],
        replicates=estimates.sum(axis=0),
    )


def play(policy: Policy, episodes: Episodes, keys: Ints, draws: Draws) -> Played:
    """Run a batch to its end. The state of item i in episode e comes from ``draws(keys[e], i)``."""
    problem, rows = episodes.problem, np.arange(len(episodes))
    utility, steps = np.zeros(len(rows)), []
    while not (stopped := (choice := policy.choose(episodes)) == STOP).all():
        episodes.left[stopped] = -1  # nothing fits from now on
        if 4 * np.count_nonzero(stopped) > len(
            rows
        ):  # enough have ended to be worth copying the rest
            utility[rows[stopped]] = episodes.utilities()[stopped]
            going = np.flatnonzero(~stopped)
            episodes, rows, choice = episodes.take(going), rows[going], choice[going]
        items = np.maximum(choice, 0)
        if problem.is_certain:
            states = problem.likeliest_states[items] * (choice != STOP)
        else:
            states = problem.items.draw(items, draws(keys[rows], items)) * (choice != STOP)
        episodes.record(items, states)
        steps.append((rows, items, states))
    utility[rows] = episodes.utilities()
    history = np.zeros((2, len(utility), len(steps)), dtype=np.int64)
    for step, (rows, items, states) in enumerate(steps):
        history[:, rows, step] = items, states
    return Played(history[0], history[1], utility)


def rehearse(problem: Problem, policy: Policy) -> Ints:
    """The picks of a policy without coins, where nothing is random."""
    return play(policy, Episodes.start(problem), np.zeros(1, np.uint64), seeds.uniform).picks[0]


def _stderr(values: Floats) -> float:
    return float(values.std(ddof=1)) / math.sqrt(len(values)) if np.ptp(values) else 0.0
