"""What coverage, facility location and concave objectives share: a level per topic."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from relax.model.arrays import Floats, Ints, spans
from relax.model.items import Items
from relax.model.objectives.base import Cuts, IncrementalUtility, Objective
from relax.model.objectives.matrices import aligned, snapshot, topic_weights
from relax.sizing.episodes import STATE_GAIN_BLOCK

_CACHE = 65_536  # numbers per block of work, so that a block stays in the processor's cache
_NOISE = 1e-13  # a gain below this share of the numbers it was subtracted from is rounding


@dataclass(frozen=True, eq=False, repr=False)
class TopicObjective(Objective):
    m: Any
    weights: Any = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "m", snapshot(self.m))
        object.__setattr__(self, "weights", snapshot(self.weights))

    def _arrays(self, items: Items) -> tuple[Any, Floats]:
        matrix, topics = aligned(self.m, items)
        return matrix, topic_weights(self.weights, topics)


class TopicUtility(IncrementalUtility):
    """f = sum_j w_j worth(level_j), where each pick merges v_i m_ij into level j."""

    def __init__(self, items: Items, matrix: Any, weights: Floats) -> None:
        super().__init__(items)
        self.weights, self.width = weights, len(weights)
        self._matrix = matrix
        sample = None if sp.issparse(matrix) else matrix[:: max(1, len(items) // 50)]
        self._mostly_full = sample is not None and self.width > 64 and (sample != 0).mean() > 0.3
        self.dense: Floats | None = None
        if self._mostly_full:
            self.dense, entries = matrix, np.full(len(items), self.width)
        else:
            entries = np.diff(self.sparse.indptr)
            if self.width <= 64 and len(items) <= 5000:
                self.dense = self.sparse.toarray()
        self.effort = 1.0 + entries * items.state_count

    @abstractmethod
    def merge(self, level: Floats, amount: Floats) -> Floats:
        """The level after a pick brings this amount."""

    def worth(self, level: Floats) -> Floats:
        return level

    @cached_property
    def sparse(self) -> sp.csr_array:
        return sp.csr_array(self._matrix)

    def entries(self, items: Ints) -> tuple[Ints, Ints, Floats]:
        """For each nonzero m_ij of these items: its item's place among them, its topic, itself."""
        starts = self.sparse.indptr[items]
        lengths = self.sparse.indptr[items + 1] - starts
        at = spans(starts, lengths)
        return (
            np.repeat(np.arange(len(items)), lengths),
            self.sparse.indices[at],
            self.sparse.data[at],
        )

    def update_with_values(self, memory: Floats, items: Ints, states: Ints, values: Floats) -> None:
        if self.dense is not None:
            memory[:] = self.merge(memory, self.dense[items].T * values)
        else:
            episode, topic, entry = self.entries(items)
            memory[topic, episode] = self.merge(memory[topic, episode], values[episode] * entry)

    def total(self, memory: Floats) -> Floats:
        # Not BLAS, whose last digit can depend on the number of threads.
        return np.einsum("j,je->e", self.weights, self.worth(memory))

    def gains(self, memory: Floats, items: Ints) -> Floats:
        if self._mostly_full:
            return np.array([self._dense_gains(level, items) for level in memory.T])
        owner, topic, entry = self.entries(items)
        amount = self.items.value[items, 1:][owner] * entry[:, None]
        weight = self.items.probability[items, 1:][owner] * self.weights[topic, None]
        ends = np.searchsorted(owner, np.arange(len(items) + 1))
        after = _row_sums(weight.ravel(), ends * amount.shape[1])
        before = sp.csr_array((self.weights[topic], topic, ends), (len(items), self.width))
        step = max(16, _CACHE // max(amount.size, 1))
        totals = np.empty((len(items), memory.shape[1]))
        for first in range(0, memory.shape[1], step):
            level = memory[topic, None, first : first + step]
            worths = self.worth(self.merge(level, amount[:, :, None]))
            totals[:, first : first + step] = after @ worths.reshape(-1, level.shape[2])
        return difference(totals, before @ self.worth(memory)).T

    def state_gains(self, memory: Floats, episodes: Ints, items: Ints) -> Floats:
        return self._gains_at(memory, episodes, items, self.items.value[items])

    def _gains_at(self, memory: Floats, episodes: Ints, items: Ints, values: Floats) -> Floats:
        """For each (episode, item) pair, the gain at each value in its row of ``values``."""
        gains = np.empty(values.shape)
        longest = int(np.diff(self.sparse.indptr).max(initial=1))
        step = max(1, STATE_GAIN_BLOCK // (longest * values.shape[1]))
        for first in range(0, len(items), step):
            part = slice(first, first + step)
            owner, topic, entry = self.entries(items[part])
            level = memory[topic, episodes[part][owner], None]
            after = self.worth(self.merge(level, values[part][owner] * entry[:, None]))
            ends = np.searchsorted(owner, np.arange(len(items[part]) + 1))
            gains[part] = _row_sums(self.weights[topic], ends) @ difference(
                after, self.worth(level)
            )
        return gains

    def _dense_gains(self, level: Floats, items: Ints) -> Floats:
        level, totals = np.ascontiguousarray(level), np.zeros(len(items))
        step = max(1, _CACHE // 4 // self.width)
        whole = len(items) == len(self.items) and (np.diff(items) == 1).all()
        for chance, value in zip(self.items.probability.T[1:], self.items.value.T[1:], strict=True):
            value, after = value[items, None], np.empty(len(items))
            unscaled = (value == 1).all()
            for first in range(0, len(items), step):
                part = slice(first, first + step)
                rows = self._matrix[part if whole else items[part]]  # a slice copies nothing
                merged = self.merge(level, rows if unscaled else value[part] * rows)
                # Row by row: waking BLAS's threads would take longer than the product.
                np.vecdot(self.worth(merged), self.weights, out=after[part])
            totals += chance[items] * after
        return difference(totals, self.worth(level) @ self.weights)

    def support(self, xbar: Floats) -> tuple[Ints, Floats, Floats]:
        """Each (topic, amount) that a policy with these pick chances brings, and how often."""
        used = np.flatnonzero(xbar > 0)
        owner, topic, entry = self.entries(used)
        amount = self.items.value[used, 1:][owner] * entry[:, None]
        mass = (self.items.probability[used, 1:] * xbar[used, None])[owner]
        return np.repeat(topic, amount.shape[1]), amount.ravel(), mass.ravel()

    def per_entry(self, by_item: Floats) -> Floats:
        """An item's number, repeated for each of its nonzero entries."""
        return np.repeat(by_item, np.diff(self.sparse.indptr))

    def topic_cuts(self, offset: Floats, share: Any) -> Cuts:
        """The cuts ``offset_j + sum_i x_i E[share(v_i m_ij)]``; ``share`` sees every entry."""
        matrix, slope = self.sparse, np.zeros(self.sparse.nnz)
        for chance, value in zip(self.items.probability.T[1:], self.items.value.T[1:], strict=True):
            slope += self.per_entry(chance) * share(self.per_entry(value) * matrix.data)
        slope *= self.weights[matrix.indices]
        rows = sp.csc_array((slope, matrix.indices, matrix.indptr), matrix.shape[::-1])
        return Cuts(np.arange(self.width), self.weights * offset, rows)


def difference(larger: Floats, smaller: Any) -> Floats:
    gap = larger - smaller
    return gap * (gap > _NOISE * larger)


def _row_sums(weights: Floats, ends: Ints) -> sp.csr_array:
    return sp.csr_array((weights, np.arange(len(weights)), ends), (len(ends) - 1, len(weights)))
