"""Keys under which histories with the same future are equal."""

import numpy as np

from relax.model import Problem
from relax.model.arrays import Ints, row_keys
from relax.model.episodes import Episodes


def history_keys(episodes: Episodes) -> list[bytes]:
    return keys_of(episodes, episodes.picks, episodes.states, episodes.left)


def keys_of(episodes: Episodes, picks: Ints, states: Ints, left: Ints) -> list[bytes]:
    """The order of the picks does not matter; nor do their states, beyond the budget that they
    leave, if the objective is memoryless.
    """
    problem = episodes.problem
    seen = states > 0 if problem.utility.memoryless else states
    codes = np.sort((picks * problem.items.value.shape[1] + seen) * (states > 0), axis=1)
    withdrawn = np.tile(-1 - np.array(episodes.unavailable, dtype=np.int64), (len(left), 1))
    return row_keys(
        np.column_stack([np.minimum(left, _ample(problem, picks, states)), codes, withdrawn])
    )


def distinct(keys: list[bytes]) -> Ints:
    """The first position of each distinct key."""
    first: dict[bytes, int] = {}
    for position, key in enumerate(keys):
        first.setdefault(key, position)
    return np.fromiter(first.values(), dtype=np.int64)


def _ample(problem: Problem, picks: Ints, states: Ints) -> Ints:
    """A budget that can no longer run out: any more is the same."""
    tops = problem.top * problem.pickable
    if tops.sum(dtype=float) > 2.0**62:
        return np.full(len(picks), problem.grid.limit)
    return tops.sum() - (tops[picks] * (states > 0)).sum(axis=1)
