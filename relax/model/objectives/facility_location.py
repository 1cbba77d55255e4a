"""Facility location: each topic counts its best pick."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from relax.model.arrays import Floats, Ints
from relax.model.items import Items
from relax.model.objectives.base import Cuts, Utility
from relax.model.objectives.topics import TopicObjective, TopicUtility


class FacilityLocation(TopicObjective):
    """sum_j w_j max_i v_i m_ij

    ``m`` is item by topic: a DataFrame by label, or an array or sparse matrix in the items' order.
    """

    def bind(self, items: Items) -> Utility:
        return FacilityUtility(items, *self._arrays(items))


class FacilityUtility(TopicUtility):
    def merge(self, level: Floats, amount: Floats) -> Floats:
        return np.maximum(level, amount)

    def gains(self, memory: Floats, items: Ints) -> Floats:
        # Before any pick, the maximum is the entry itself.
        if self.dense is not None and memory.shape[1] == 1 and not memory.any():
            return (self.items.mean_value * np.vecdot(self.dense, self.weights))[None, items]
        return super().gains(memory, items)

    def multilinear(self, xbar: Floats) -> tuple[float, Floats]:
        """E[max] is the integral over t of 1 - Q(t), where Q(t) = Pr[no pick exceeds t]."""
        reaches = np.cumsum(self.items.probability[:, :0:-1], axis=1)[:, ::-1]  # Pr[state >= s]
        # An item's factor of Q just below its state s; kept above 0, to divide it out again.
        factor = np.maximum(1 - xbar[:, None] * reaches, 1e-13)
        step = np.diff(np.log(factor), axis=1, append=0)
        value, gradient, columns = 0.0, np.zeros(len(xbar)), self._by_topic
        for topic in np.flatnonzero(np.diff(columns.indptr)):
            span = slice(columns.indptr[topic], columns.indptr[topic + 1])
            items = columns.indices[span]
            amount = self.items.value[items] * columns.data[span, None]
            used = xbar[items] > 0
            jumps = amount[used, 1:].ravel()
            order = np.argsort(jumps)
            knots = np.concatenate([[0], jumps[order], [amount.max()]])
            log_q = np.append(-np.cumsum(step[items[used]].ravel()[order][::-1])[::-1], 0)
            integral = np.append(0, np.cumsum(np.diff(knots) * np.exp(log_q)))
            between_states = np.diff(np.interp(amount, knots, integral), axis=1)
            slopes = (between_states * reaches[items] / factor[items]).sum(axis=1)
            gradient[items] += self.weights[topic] * slopes
            value -= self.weights[topic] * np.diff(knots) @ np.expm1(log_q)
        return float(value), gradient

    def cuts(self, xbar: Floats, rng: np.random.Generator) -> Cuts:
        """max_i a_i <= t + sum_i (a_i - t)+, lowest at the t that one pick is expected to reach."""
        topic, amount, mass = self.support(xbar)
        order = np.lexsort((-amount, topic))
        topic, amount, mass = topic[order], amount[order], mass[order]
        running = np.cumsum(mass)
        within_topic = running - (running - mass)[np.searchsorted(topic, topic)]
        reached = within_topic >= 1 - 1e-9
        level = np.zeros(self.width)
        np.maximum.at(level, topic[reached], amount[reached])
        t = level[self.sparse.indices]
        return self.topic_cuts(level, lambda a: np.maximum(a - t, 0))

    @cached_property
    def _by_topic(self) -> sp.csc_array:
        return self.sparse.tocsc()
