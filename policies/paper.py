"""Algorithm 1: for one run as the paper prints it, for many runs at once, and with a filler."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from policies.policy import Decision, Policy
from relax import stored
from relax.base import checks, seeds
from relax.base.arrays import Bools, Floats, Ints, padded_rows
from relax.base.errors import InputError
from relax.fractional import Fractional
from relax.model import Problem
from relax.model.episodes import STOP, Episodes
from relax.model.overrun import ALL_THAT_IS_LEFT
from rounding.scheme import AllKeep, Intersection, Resolver, Scheme, checked_scheme, outer_scheme
from rounding.schemes.version_1 import version_1_scheme

DRAW_EFFORT = 50_000  # array operations that take as long as one episode's draw, in Python

TIGHT_NAME = "paper-tight"
SCHEMES_VERSION = 2  # of the built-in schemes; a stored policy keeps those that it was made with
NEVER = -1  # a start time that no spend is within; it pads the sequences of a batch


def algorithm_1(
    y: Fractional, chi: Resolver, rng: np.random.Generator, select: Callable[[int], int]
) -> list[int]:
    """One run, line by line. `Paper` makes the same picks for many runs at once.

    Args:
        y: The fractional solution of line 2.
        chi: The map of the outer constraints' scheme.
        rng: The run's own randomness.
        select: Picks the item at a position, and returns the state that it turns out to have.

    Returns:
        The positions of the picked items, in order.

    Examples:
        >>> import numpy as np, pandas as pd, policies, probeplan as pp, relax
        >>> items = pd.DataFrame({"item": ["a", "b"], "cost": [1, 2], "value": 1})
        >>> y = relax.continuous_greedy(relax.Polytope(pp.Problem(items, pp.Linear(), 3)))
        >>> chi, rng = policies.Paper(y).chi, np.random.default_rng(0)
        >>> policies.algorithm_1(y, chi, rng, lambda item: 1)
        [1, 0]
    """
    picked, spent = [], 0  # line 1; spent is the paper's C'
    grid = y.problem.grid

    sampled = [i for i in np.flatnonzero(y.ybar) if rng.random() < y.ybar[i]]  # lines 3 and 4
    sample = np.array(sampled, dtype=np.int64)

    survivors = sample[chi(sample, rng)].tolist()  # line 5

    # Lines 6 to 8. The dropped items get a time too, which only `Paper.trace` shows.
    slots = y.slots_at(sample, rng.random(len(sample)))
    start = dict(zip(sampled, y.start[slots], strict=True))
    cutoff = dict(zip(sampled, y.slots.cutoff[slots], strict=True))  # infinite in the paper

    sequence = sorted(survivors, key=lambda i: (start[i], i))  # line 9

    for i in sequence:  # line 10
        if spent <= start[i]:  # line 11
            state = select(i)  # line 12
            spent += min(grid.amounts[i, state], cutoff[i], grid.limit - spent)  # line 13
            picked.append(i)
    return picked


@dataclass(frozen=True, eq=False, repr=False)
class Paper(Policy):
    r"""The paper's Algorithm 1, from line 3 on.

    It samples each item $i$ with chance $\bar y_i$, lets the scheme drop items until the outer
    constraints hold, and gives each survivor a start time $t$ with chance $y(i, t) / \bar y_i$. It
    goes through them by start time, and picks each one whose time the spend has not passed.
    For a stopping time $l \le 1/4$, it earns at least $(1 - 2l) \, \gamma(l) \, F(\bar y)$.

    On a $y$ from `relax.OneAtATime` its name is ``paper-tight``, and it draws any cut-off together
    with the start time.

    Args:
        y: The fractional solution of line 2, from `relax.continuous_greedy` or
            `relax.Relaxation.fractional`.
        seed: For schemes that sample in order to set themselves up.
        scheme: A `rounding.Scheme` of your own, for all the outer constraints together. A policy
            that has one cannot be written to a plan file or a journal.
        schemes_version: Which built-in schemes to use. Only stored policies need an older one.

    Raises:
        InputError: If `scheme` is not a scheme. During a run, if it keeps a set that a constraint
            does not allow.

    Examples:
        >>> import pandas as pd, policies, probeplan as pp, relax
        >>> items = pd.DataFrame({"item": ["a", "b"], "cost": 1, "value": [1, 2]})
        >>> problem = pp.Problem(items, pp.Linear(), 2, [pp.AtMost(1)])
        >>> y = relax.continuous_greedy(relax.Polytope(problem), stopping_time=0.25)
        >>> round(policies.simulate(problem, policies.Paper(y), 4000).value, 1)
        0.5
        >>> stored = policies.Paper(y, seed=7).settings()
        >>> policies.Paper.from_settings(problem, stored).seed
        7
    """

    y: Fractional
    seed: int = 0
    scheme: Scheme | None = None
    schemes_version: int = field(default=SCHEMES_VERSION, kw_only=True)

    name = "paper"
    is_random = True
    reason = "it is next among the sampled items that the constraints kept, and is not too late"

    def __post_init__(self) -> None:
        if not isinstance(self.y, Fractional):
            raise InputError(
                f"Paper needs a fractional solution, not a {type(self.y).__name__}. Make one with "
                "relax.continuous_greedy(relax.Polytope(problem), stopping_time)."
            )
        object.__setattr__(self, "seed", checks.whole(self.seed, "The seed"))
        object.__setattr__(self, "name", self.y.origin.policy_name)
        if self.scheme is not None:
            checked_scheme(self.y.problem, self.scheme)

    def choose(self, episodes: Episodes) -> Ints:
        """Lines 10 to 13: in each episode, the first item of its sequence that is on time.

        Spend only grows, so an item that is skipped once stays skipped.

        Args:
            episodes: The runs in progress.

        Returns:
            An item's position for each episode, or `STOP`.
        """
        if "sequence" not in episodes.notes:
            episodes.notes |= self._sequences(episodes.coins)
        sequence = episodes.notes["sequence"]
        places = first_on_time(episodes, sequence, episodes.notes["start"])
        rows, choice = np.flatnonzero(places != STOP), np.full(len(episodes), STOP)
        choice[rows] = sequence[rows, places[rows]]
        return choice

    def decide(self, episodes: Episodes) -> Decision:
        """`choose`, with the cut-off that was drawn for each item, if y has any.

        Args:
            episodes: The runs in progress.

        Returns:
            The items and their allowances.
        """
        items = self.choose(episodes)
        if self.y.cutoff is None or not episodes.problem.cutoffs:
            return Decision.without_cutoffs(items)
        is_chosen = episodes.notes["sequence"] == items[:, None]
        cutoffs = np.where(is_chosen, episodes.notes["cutoff"], ALL_THAT_IS_LEFT)
        return Decision(items, cutoffs.min(axis=1, initial=ALL_THAT_IS_LEFT))

    def trace(self, episodes: Episodes) -> pd.DataFrame:
        """What became of each sampled item in one run. `Run.trace` shows it.

        Args:
            episodes: A batch of one run.

        Returns:
            A row per sampled item, by start time: `item`, `xbar`, `start` and `outcome`.
        """
        problem, grid = self.y.problem, self.y.problem.grid
        rng = np.random.default_rng(int(episodes.coins[0]))
        sample = self._sample(rng)
        verdicts = self.chi.verdicts(sample, rng)
        start = self.y.draw_starts(sample, rng)
        names = np.array(problem.family_names if self.scheme is None else ["your scheme"])
        spent = grid.limit - episodes.left[0]
        spent_before, by_table = _spend_by_the_table(episodes)
        is_on_table = spent == by_table

        rows = []
        for at in np.lexsort((sample, start)):
            item, against = sample[at], names[~verdicts[:, at]]
            if len(against):
                outcome = f"dropped: contention in {', '.join(against)}"
            elif item in episodes.unavailable:
                outcome = "dropped: unavailable"
            elif item in spent_before and not is_on_table:
                outcome = "picked"  # the spend at that moment is not on record
            elif spent_before.get(item, spent) > start[at]:
                outcome = "dropped: the spend had passed its start time"
            elif item in spent_before:
                outcome = "picked: the spend so far was within its start time"
            elif _allowed(episodes, np.zeros(1, dtype=np.int64), sample[[at]])[0]:
                outcome = "waiting"
            else:
                outcome = "dropped: a limit does not allow it beside the other picks"
            time = float(grid.money(start[at]))
            rows.append((problem.items.labels[item], self.y.ybar[item], time, outcome))
        return pd.DataFrame(rows, columns=["item", "xbar", "start", "outcome"])

    def effort(self, problem: Problem) -> float:
        return DRAW_EFFORT / problem.usual_picks

    def settings(self) -> dict[str, Any]:
        """Plain data from which `from_settings` builds this policy again.

        Raises:
            InputError: If the policy has a scheme of your own, which is code.
        """
        if self.scheme is not None:
            raise InputError(
                f"This policy uses your own scheme, {type(self.scheme).__name__}, and a plan file "
                "or journal holds no code. Run it without a file, or state the constraint as "
                "DownwardClosed(test, polytope, scheme), whose code is passed in again on loading."
            )
        version = {} if self.schemes_version == 1 else {"schemes_version": self.schemes_version}
        return {"seed": self.seed, **stored.to_data(self.y), **version}

    @classmethod
    def from_settings(cls, problem: Problem, data: Mapping[str, Any]) -> "Paper":
        """The policy that `settings` describes, with the schemes that it was made with.

        Args:
            problem: The problem that the policy was built for, under any overrun rule.
            data: What `settings` returned, in this release or an earlier one.

        Raises:
            InputError: If a later release wrote the data.
        """
        version = data.get("schemes_version", 1)
        if version not in (1, SCHEMES_VERSION):
            raise InputError(
                f"The policy uses version {version!r} of the rounding schemes, and this release "
                f"knows up to {SCHEMES_VERSION}. Upgrade probeplan."
            )
        y = stored.from_data(problem, data)
        return cls(y, data["seed"], schemes_version=version)

    @cached_property
    def chi(self) -> AllKeep:
        """The map of line 5, set up for this y."""
        problem = self.y.problem
        if self.scheme is not None:
            scheme = Intersection((checked_scheme(problem, self.scheme),))
        elif self.schemes_version == 1:
            scheme = version_1_scheme(problem)
        else:
            scheme = outer_scheme(problem)
        rng = seeds.generator(self.seed, "scheme")
        return scheme.resolver(self.y.ybar, self.y.stopping_time, rng)

    def _sample(self, rng: np.random.Generator) -> Ints:
        used, chances = self._support
        return used[rng.random(len(used)) < chances]

    def _sequences(self, coins: Ints) -> dict[str, Ints]:
        """Lines 3 to 9. Episodes by places: the survivors in order, their times and cut-offs."""
        samples, kept, uniforms = [], [], []
        for coin in coins.tolist():  # each episode has a generator of its own
            rng = np.random.default_rng(coin)
            sample = self._sample(rng)  # lines 3 and 4
            samples.append(sample)
            kept.append(self.chi(sample, rng))  # line 5
            uniforms.append(rng.random(len(sample)))

        # From here on, the survivors of all the episodes lie in one flat array.
        survives = np.concatenate(kept)
        episode = np.repeat(np.arange(len(coins)), [len(sample) for sample in samples])[survives]
        items = np.concatenate(samples)[survives]
        slots = self.y.slots_at(items, np.concatenate(uniforms)[survives])  # lines 6 to 8
        times = self.y.start[slots]
        order = np.lexsort((items, times, episode))  # line 9

        counts = np.bincount(episode, minlength=len(coins))
        return {
            "sequence": padded_rows(items[order], counts, 0),
            "start": padded_rows(times[order], counts, NEVER),
            "cutoff": padded_rows(self.y.slots.cutoff[slots[order]], counts, ALL_THAT_IS_LEFT),
        }

    @cached_property
    def _support(self) -> tuple[Ints, Floats]:
        used = np.flatnonzero(self.y.ybar)
        return used, self.y.ybar[used]


@dataclass(frozen=True, eq=False, repr=False)
class PaperFilled(Policy):
    """Algorithm 1, and then the policy ``filler`` until nothing fits.

    The objective is monotone, so the further picks keep Algorithm 1's guarantee.
    """

    paper: Paper
    filler: Policy

    name = "paper-filled"
    is_random = True
    reason = (
        "it is next among the paper's sampled items or, once those are done, it has the best "
        "expected gain for the resources that it uses"
    )

    def choose(self, episodes: Episodes) -> Ints:
        return self.decide(episodes).items

    def decide(self, episodes: Episodes) -> Decision:
        return self.paper.decide(episodes).filled(self.filler, episodes)

    def trace(self, episodes: Episodes) -> pd.DataFrame:
        return self.paper.trace(episodes)

    def effort(self, problem: Problem) -> float:
        return self.paper.effort(problem) + self.filler.effort(problem)

    def settings(self) -> dict[str, Any]:
        return {"paper": self.paper, "filler": self.filler}


def first_on_time(episodes: Episodes, sequence: Ints, start: Ints) -> Ints:
    """In each episode, the place of the first item that is on time and allowed, or `STOP`.

    ``sequence`` and ``start`` are episodes by places: the items, and their start times.
    """
    rows = np.arange(len(episodes))
    spent = episodes.problem.grid.limit - episodes.left
    on_time = (spent[:, None] <= start) & episodes.open[rows[:, None], sequence]

    places = np.full(len(episodes), STOP)
    while len(rows := rows[on_time[rows].any(axis=1)]):
        place = on_time[rows].argmax(axis=1)
        # An item that the scheme kept may still not fit, if the user made a pick of their own.
        fits = _allowed(episodes, rows, sequence[rows, place])
        places[rows[fits]] = place[fits]
        on_time[rows, place] = False
        rows = rows[~fits]
    return places


def _allowed(episodes: Episodes, rows: Ints, items: Ints) -> Bools:
    """Whether each of these episodes may pick the item that is paired with it."""
    distinct, column = np.unique(items, return_inverse=True)
    fits = episodes.allowed(distinct)[rows, column]
    fits[fits] = episodes.confirm(rows[fits], items[fits])
    return fits


def _spend_by_the_table(episodes: Episodes) -> tuple[dict[int, int], int]:
    """For one run, at the items table's costs: the spend before each pick, and the total."""
    started = episodes.states[0] != 0
    items, states = episodes.picks[0, started], episodes.states[0, started]
    paid = episodes.problem.grid.amounts[items, np.maximum(states, 0)]
    return dict(zip(items.tolist(), (paid.cumsum() - paid).tolist(), strict=True)), paid.sum()
