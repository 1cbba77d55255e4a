"""What an objective provides, and sums of objectives."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relax.model import checks
from relax.model.arrays import Bools, Floats, Ints, left_aligned
from relax.model.errors import InputError
from relax.model.items import Items
from relax.model.objectives.cuts import Cuts as Cuts
from relax.model.objectives.cuts import Curve, EventBound, state_columns
from relax.sizing.bounds import DRAWN_CUT_DENSITIES
from relax.sizing.episodes import STATE_GAIN_BLOCK


class Objective(ABC):
    """A utility as the user states it, by label. Objectives add, and scale by numbers >= 0."""

    __array_ufunc__ = None  # so that a NumPy number times an objective reaches __rmul__

    @abstractmethod
    def bind(self, items: Items) -> "Utility":
        """Check the objective against the items, and restate it by index."""

    def _terms(self) -> tuple[tuple[float, "Objective"], ...]:
        return ((1.0, self),)

    def __add__(self, other: Any) -> "Objective":
        if isinstance(other, Objective):
            return Sum(self._terms() + other._terms())
        if isinstance(other, int) and other == 0:  # what sum() starts from
            return self
        raise InputError(f"Only another objective can be added to an objective, not {other!r}.")

    def __mul__(self, factor: float) -> "Objective":
        scale = checks.amount(factor, "An objective's factor")
        return Sum(tuple((scale * weight, part) for weight, part in self._terms()))

    __radd__ = __add__
    __rmul__ = __mul__

    def __repr__(self) -> str:
        return type(self).__name__


class Utility(ABC):
    """The paper's f: monotone and lattice submodular on vectors of states.

    Only `evaluate` is required. The other methods work from it, and an objective overrides them
    for speed or for a tighter bound. A *memory* has a column per episode, and holds what the
    objective needs to know of the picks so far; by default, the vector of states itself.
    """

    memoryless = False  # whether gains are the same whatever was picked before
    reads_values = False  # whether `update_with_values` can count a value that is in no state
    grain = 0.0  # the older name of `sample_weight`, which subclasses may set

    def __init__(self, items: Items) -> None:
        self.items = items
        self.width = len(items)  # the rows of a memory
        # Roughly how many array operations each item's gain takes; it sizes the work.
        self.effort: Floats = np.full(len(items), 4.0 * items.probability.size)

    @property
    def sample_weight(self) -> float:
        """Where f is estimated by sampling, the most that one sample adds to it; otherwise 0."""
        return self.grain

    @abstractmethod
    def evaluate(self, states: Ints) -> Floats:
        """f of each row of an episodes-by-items array of states, where 0 is "not picked"."""

    def start(self, count: int) -> Floats:
        return np.zeros((self.width, count))

    def update(self, memory: Floats, items: Ints, states: Ints) -> None:
        """Record one pick per episode, in place. State 0 changes nothing."""
        memory[items, np.arange(len(items))] += states

    def update_with_values(self, memory: Floats, items: Ints, states: Ints, values: Floats) -> None:
        """`update`, with the values that a live run really saw. By default the states stand in."""
        self.update(memory, items, states)

    def total(self, memory: Floats) -> Floats:
        return self.evaluate(memory.T.astype(np.int64))

    def gains(self, memory: Floats, items: Ints) -> Floats:
        """Episodes by items: E[f(u v s_i) - f(u)], read only where item i is not yet picked."""
        states = memory.T.astype(np.int64)
        gains = np.zeros((len(states), len(items)))
        step = max(1, STATE_GAIN_BLOCK // max(len(states) * self.items.value.shape[1], 1))
        for first in range(0, len(items), step):
            part = slice(first, first + step)
            gains[:, part] = self._rises(states, items[part]).sum(axis=2)
        return gains

    def state_gains(self, memory: Floats, episodes: Ints, items: Ints) -> Floats:
        """Pairs by states 0..B: what ``items[k]`` would add to ``episodes[k]`` in each state."""
        gains = np.zeros((len(items), self.items.value.shape[1]))
        step = max(1, STATE_GAIN_BLOCK // self.width)
        distinct, place = np.unique(episodes, return_inverse=True)
        before = self.total(memory[:, distinct])[place] if len(items) else np.zeros(0)
        pairs, states = np.nonzero(self.items.probability[items])
        for first in range(0, len(pairs), step):
            pair, state = pairs[first : first + step], states[first : first + step]
            after = memory[:, episodes[pair]]
            self.update(after, items[pair], state)
            gains[pair, state] = self.total(after) - before[pair]
        return np.maximum(gains, 0)

    def resampled(self, factor: float, seed: int) -> "Utility":
        """Where f is estimated by sampling: f on a fresh sample of ``factor`` times the size."""
        return self

    def simple_rankings(self) -> list[Floats]:
        """A score per item for each rule of thumb that a user of this objective might follow."""
        return []

    def multilinear(self, xbar: Floats) -> tuple[float, Floats] | None:
        """F and its gradient in closed form; None has them sampled."""
        return None

    def cuts(self, xbar: Floats, rng: np.random.Generator) -> Cuts:
        r"""Find affine bounds on the expected utility that are low near a point.

        They must hold for every policy. The default works for any $f$. It draws vectors $u$ of
        states, and uses $f(v) \le f(u) + \sum_i [f(u \vee v_i 1_i) - f(u)]$.

        Args:
            xbar: The point: each item's chance of being picked.
            rng: The source of any random choices.
        """
        offset, rises = self._drawn_cuts(xbar[:, None], rng)
        return Cuts.single(offset, rises.sum(axis=2))

    def state_cuts(self, reach: Floats, rng: np.random.Generator) -> Cuts:
        """Find `cuts` for policies that can stop an item before it finishes.

        Args:
            reach: Items by states 1..B: the chance that the item starts with an allowance that
                covers the cost of that state.
            rng: The source of any random choices.

        Returns:
            Bounds that are affine in ``reach.T.ravel()``.
        """
        offset, rises = self._drawn_cuts(reach, rng)
        if type(self).cuts is not Utility.cuts:
            # A subclass's own cuts hold too, since stopping an item never adds to f. An item
            # that is worth starting has the time for its cheapest state.
            items, every = self.items, np.arange(len(reach))
            cheapest = np.where(items.probability > 0, items.cost, np.inf)[:, 1:].argmin(axis=1)
            xbar, own = reach[every, cheapest], np.zeros((1, *reach.shape))
            own_offset, own[0, every, cheapest] = self.cuts(xbar, rng).tightest(xbar)
            offset, rises = np.append(offset, own_offset), np.vstack([rises, own])
        return Cuts.single(offset, state_columns(rises))

    def with_everything(self, picked: Bools) -> float:
        """Bound the expected utility of picking a whole set of items, whatever they cost.

        Args:
            picked: Whether each item is in the set.

        Returns:
            That expectation, or more. The default puts each item in its best state.
        """
        best = np.where(self.items.probability > 0, np.arange(self.items.value.shape[1]), 0)
        return float(self.evaluate((best.max(axis=1) * picked)[None])[0])

    def with_ceilings(self, likeliest: EventBound, xbar: Floats) -> "Utility":
        """Tighten the cuts with bounds on events, such as that a topic is covered.

        Args:
            likeliest: Takes an array of events by items by states 1..B, with the chance that a
                pick in that state makes the event happen. Returns, for each event, a chance
                that no feasible policy passes.
            xbar: Each item's chance of being picked by a good policy, to show which events matter.

        Returns:
            The same f, with cuts that hold for those policies only. The default changes nothing.
        """
        return self

    def pooled(self) -> tuple[Floats, Curve]:
        r"""Bound f by a curve of one total: $f \le G(\sum_i a_i)$, with $G$ rising and concave.

        By default $a_i$ is the pick's gain as the first pick, and $G$ levels off at the largest f.

        Returns:
            The amounts $a_i$, as items by states 1..B, and the function $G$.
        """
        nothing = float(self.total(self.start(1))[0])
        largest = Utility.with_everything(self, np.ones(len(self.items), dtype=bool))
        return self.first_state_gains(), lambda total: np.minimum(nothing + total, largest)

    def first_state_gains(self) -> Floats:
        """Items by states 1..B: what the item adds in that state, if it is the first pick."""
        every = np.arange(len(self.items))
        return self.state_gains(self.start(1), 0 * every, every)[:, 1:]

    def assess(self, picks: Ints, states: Ints) -> Floats:
        """Episodes by replicates: f of finished runs, from samples that played no part in them."""
        return self.total(self.recall(picks, states))[:, None]

    def recall(self, picks: Ints, states: Ints) -> Floats:
        """The memory after these episodes-by-steps histories."""
        memory = self.start(len(picks))
        for items, seen in zip(picks.T, states.T, strict=True):
            self.update(memory, items, seen)
        return memory

    def recall_vectors(self, states: Ints) -> Floats:
        """The memory of each row of an episodes-by-items array of states."""
        picks, real = left_aligned(states > 0)
        return self.recall(picks, np.take_along_axis(states, picks, axis=1) * real)

    def _drawn_cuts(self, reach: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """f of a few random vectors, and the expected rise from each by item and state."""
        every = np.arange(len(reach))
        coins = rng.random((len(DRAWN_CUT_DENSITIES), len(reach)))
        drawn = self.items.draw(every, rng.random(coins.shape))
        chance = np.broadcast_to(reach, self.items.value[:, 1:].shape)[every, drawn - 1]
        states = drawn * (coins < np.array(DRAWN_CUT_DENSITIES)[:, None] * chance)
        states = np.array(list({row.tobytes(): row for row in states}.values()))  # each once
        return self.evaluate(states), self._rises(states, every)

    def _rises(self, states: Ints, items: Ints) -> Floats:
        """Vectors by items by states 1..B: the state's chance, times what raising to it adds."""
        before, chances = self.evaluate(states), self.items.probability[:, 1:]
        rises = np.zeros((len(states), len(items), chances.shape[1]))
        step = max(1, STATE_GAIN_BLOCK // states.shape[1])
        for column, item in enumerate(items):
            higher = np.arange(chances.shape[1]) >= states[:, [item]]
            rows, ranks = np.nonzero(higher & (chances[item] > 0))
            for first in range(0, len(rows), step):
                row, rank = rows[first : first + step], ranks[first : first + step]
                raised = states[row]
                raised[:, item] = rank + 1
                rise = self.evaluate(raised) - before[row]
                rises[row, column, rank] = chances[item, rank] * rise
        return np.maximum(rises, 0)


class IncrementalUtility(Utility):
    """A function of the picks' values, with a memory of its own. It replays picks to evaluate."""

    reads_values = True

    def update(self, memory: Floats, items: Ints, states: Ints) -> None:
        self.update_with_values(memory, items, states, self.items.value[items, states])

    @abstractmethod
    def update_with_values(self, memory: Floats, items: Ints, states: Ints, values: Floats) -> None:
        """Record one pick per episode, in place. A value of 0 changes nothing."""

    def evaluate(self, states: Ints) -> Floats:
        return self.total(self.recall_vectors(states))


@dataclass(frozen=True, eq=False, repr=False)
class Sum(Objective):
    """What ``+`` and ``*`` make."""

    terms: tuple[tuple[float, Objective], ...]

    def bind(self, items: Items) -> Utility:
        return SumUtility(items, [(weight, part.bind(items)) for weight, part in self.terms])

    def _terms(self) -> tuple[tuple[float, Objective], ...]:
        return self.terms

    def __repr__(self) -> str:
        return " + ".join(f"{w:g} * {part!r}" if w != 1 else repr(part) for w, part in self.terms)


class SumUtility(IncrementalUtility):
    def __init__(self, items: Items, parts: list[tuple[float, Utility]]) -> None:
        super().__init__(items)
        self.parts = parts
        self.width = sum(part.width for _, part in parts)
        self.effort = np.sum([part.effort for _, part in parts], axis=0)
        self.memoryless = all(part.memoryless for _, part in parts)
        self.reads_values = all(part.reads_values for _, part in parts)
        self.grain = sum(weight * part.sample_weight for weight, part in parts)

    def start(self, count: int) -> Floats:
        return np.vstack([part.start(count) for _, part in self.parts])

    def update_with_values(self, memory: Floats, items: Ints, states: Ints, values: Floats) -> None:
        for _, part, own in self._split(memory):
            part.update_with_values(own, items, states, values)

    def total(self, memory: Floats) -> Floats:
        return np.sum([w * part.total(own) for w, part, own in self._split(memory)], axis=0)

    def gains(self, memory: Floats, items: Ints) -> Floats:
        return np.sum([w * part.gains(own, items) for w, part, own in self._split(memory)], axis=0)

    def state_gains(self, memory: Floats, episodes: Ints, items: Ints) -> Floats:
        each = [w * part.state_gains(own, episodes, items) for w, part, own in self._split(memory)]
        return np.sum(each, axis=0)

    def resampled(self, factor: float, seed: int) -> Utility:
        parts = [(weight, part.resampled(factor, seed)) for weight, part in self.parts]
        return SumUtility(self.items, parts)

    def simple_rankings(self) -> list[Floats]:
        return [ranking for _, part in self.parts for ranking in part.simple_rankings()]

    def assess(self, picks: Ints, states: Ints) -> Floats:
        each = [weight * part.assess(picks, states) for weight, part in self.parts]
        return np.sum(np.broadcast_arrays(*each), axis=0)

    def multilinear(self, xbar: Floats) -> tuple[float, Floats] | None:
        value, gradient = 0.0, np.zeros(len(xbar))
        for weight, part in self.parts:
            if (own := part.multilinear(xbar)) is None:
                return None
            value, gradient = value + weight * own[0], gradient + weight * own[1]
        return value, gradient

    def cuts(self, xbar: Floats, rng: np.random.Generator) -> Cuts:
        return self._joined([part.cuts(xbar, rng) for _, part in self.parts])

    def state_cuts(self, reach: Floats, rng: np.random.Generator) -> Cuts:
        return self._joined([part.state_cuts(reach, rng) for _, part in self.parts])

    def with_everything(self, picked: Bools) -> float:
        return sum(weight * part.with_everything(picked) for weight, part in self.parts)

    def with_ceilings(self, likeliest: EventBound, xbar: Floats) -> Utility:
        parts = [(weight, part.with_ceilings(likeliest, xbar)) for weight, part in self.parts]
        return SumUtility(self.items, parts)

    def _joined(self, each: Sequence[Cuts]) -> Cuts:
        """The parts' cuts, with their terms numbered one after another."""
        parts, terms = [], 0
        for (weight, _), own in zip(self.parts, each, strict=True):
            parts.append(Cuts(own.term + terms, weight * own.offset, weight * own.slope))
            terms += own.terms
        return Cuts.stacked(parts)

    def _split(self, memory: Floats) -> Iterator[tuple[float, Utility, Floats]]:
        first = 0
        for weight, part in self.parts:
            yield weight, part, memory[first : first + part.width]
            first += part.width
