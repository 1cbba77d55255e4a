"""The multilinear extension F, and its gradient."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from relax import seeds
from relax.model import Problem, checks
from relax.model.arrays import Floats, Ints
from relax.model.episodes import Episodes


@dataclass(frozen=True, eq=False)
class Extension:
    """F and its gradient at one point, with standard errors (0 for a closed form)."""

    value: float
    gradient: Floats
    value_stderr: float
    gradient_stderr: Floats


def multilinear(problem: Problem, xbar: Any, samples: int = 1000, seed: int = 0) -> Extension:
    """F(x-bar): the expected utility when each item i is picked independently with chance x-bar_i.

    The partial derivative in i is the expected gain of i on top of the other items.
    """
    if not isinstance(xbar, np.ndarray) or xbar.shape != (len(problem),) or not _in_box(xbar):
        given = problem.items.per_item(xbar, "entries of xbar")
        xbar = checks.amounts(given, "xbar", problem.items.describe, most=1)
    if (closed := problem.utility.multilinear(xbar)) is not None:
        return Extension(*closed, 0.0, np.zeros(len(problem)))

    samples = checks.whole(samples, "samples", least=2)
    rng = seeds.generator(seed, "multilinear")
    utilities, gradient, stderr = _sample(problem, xbar, np.arange(len(problem)), samples, rng)
    # Too few samples leave out a likely item; it gets samples of its own.
    for item in np.flatnonzero((xbar > 0.5) | np.isinf(stderr)):
        others = np.where(np.arange(len(problem)) == item, 0, xbar)
        _, gradient[[item]], stderr[[item]] = _sample(
            problem, others, np.array([item]), samples, rng
        )
    error = float(utilities.std(ddof=1) / np.sqrt(samples))
    return Extension(float(utilities.mean()), gradient, error, stderr)


def _in_box(xbar: Floats) -> bool:
    return xbar.dtype.kind == "f" and bool(((xbar >= 0) & (xbar <= 1)).all())


def _sample(
    problem: Problem, xbar: Floats, items: Ints, samples: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Sampled utilities; and each item's mean gain, with its error, over the samples without it."""
    utility, used = problem.utility, np.flatnonzero(xbar > 0)
    batch = Episodes.batch_size(problem, max(1, 2_000_000 // len(problem)))
    utilities, moments = [], np.zeros((3, len(items)))
    for first in range(0, samples, batch):
        count = min(batch, samples - first)
        states = np.zeros((count, len(problem)), dtype=np.int32)
        drawn = problem.items.draw(used, rng.random((count, len(used))))
        states[:, used] = drawn * (rng.random(drawn.shape) < xbar[used])
        memory = utility.recall_vectors(states)
        utilities.append(utility.total(memory))
        without = states[:, items] == 0
        gains = utility.gains(memory, items) * without
        moments += [without.sum(axis=0), gains.sum(axis=0), (gains**2).sum(axis=0)]
    seen = np.maximum(moments[0], 1)
    mean = moments[1] / seen
    variance = np.maximum(moments[2] / seen - mean**2, 0) / np.maximum(seen - 1, 1)
    return np.concatenate(utilities), mean, np.where(seen > 1, np.sqrt(variance), np.inf)
