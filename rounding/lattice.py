"""The maps psi-a, psi-b and psi-c of the analysis. Each sets some entries of a vector to 0."""

import numpy as np

from relax.fractional import Fractional
from relax.model.arrays import Ints
from rounding.scheme import Resolver


def draw_vector(y: Fractional, rng: np.random.Generator) -> Ints:
    """v ~ h: item i is in state j with probability p_i(j) y-bar(i), and otherwise in state 0."""
    n = len(y.problem)
    return y.problem.items.draw(np.arange(n), rng.random(n)) * (rng.random(n) < y.ybar)


def psi_a(v: Ints, chi: Resolver, rng: np.random.Generator) -> Ints:
    """Keep what the outer scheme keeps of R(v). Lemma 3: a monotone gamma-CRS."""
    sample = np.flatnonzero(v)
    return _only(v, sample[chi(sample, rng)])


def psi_b(v: Ints, y: Fractional, rng: np.random.Generator) -> Ints:
    """Keep i if the other items that start by t(i) cost at most t(i) in all.

    Lemma 4: a monotone (1 - 2l)-CRS, where monotone needs Assumption 1.
    """
    sample = np.flatnonzero(v)
    start = y.draw_starts(sample, rng)
    cost = y.problem.grid.amounts[sample, v[sample]].astype(object)  # sums can pass an int64
    others = (start <= start[:, None]) @ cost - cost
    return _only(v, sample[others <= start])


def psi_c(v: Ints, chi: Resolver, y: Fractional, rng: np.random.Generator) -> Ints:
    """Keep what both keep. Lemma 5: a monotone (1 - 2l) gamma-CRS."""
    return np.minimum(psi_a(v, chi, rng), psi_b(v, y, rng))


def _only(v: Ints, items: Ints) -> Ints:
    kept = np.zeros_like(v)
    kept[items] = v[items]
    return kept
