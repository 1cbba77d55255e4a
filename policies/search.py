"""Find each episode's best item by gain times a factor, evaluating as few gains as possible."""

from collections.abc import Callable

import numpy as np

from relax.model.arrays import Bools, Floats, Ints
from relax.model.episodes import STOP, Episodes

_TIE = 1 - 1e-11  # scores this close are equal, and the first item wins, whatever the rounding
_FIRST_BLOCK = 30_000  # array operations; less would only add Python's overhead


def best_items(
    episodes: Episodes, items: Ints, factor: Callable[[Ints], Floats], most: Floats
) -> Ints:
    """Lazy greedy for a batch. ``factor(block)`` is by episode and item, or by item alone, and
    ``most`` is at least each item's factor in every episode. An item of no gain is never chosen.
    """
    choice, best = np.full(len(episodes), STOP), np.zeros(len(episodes))
    going = can_go_on(episodes)
    promise = episodes.ceiling[items] * most
    pending = np.flatnonzero(promise > 0)
    if not going.any() or not len(pending):
        return choice
    size = max(8, int(_FIRST_BLOCK / episodes.problem.utility.effort[items[promise.argmax()]]))
    while len(pending):
        size = min(size, max(64, 1_000_000 // len(episodes)))
        if len(pending) > size:
            split = np.argpartition(-promise[pending], size)
            block, pending = items[np.sort(pending[split[:size]])], pending[split[size:]]
        else:
            block, pending = items[np.sort(pending)], pending[:0]
        item, score = _best_of_block(episodes, block, factor(block), best)
        wins = (score * _TIE > best) | ((score >= best * _TIE) & (score > 0) & (item < choice))
        choice, best = np.where(wins, item, choice), np.maximum(best, score)
        pending = pending[promise[pending] >= best[going].min() * _TIE]
        size *= 2
    return choice


def first_best(scores: Floats) -> Ints:
    """Each row's first column with the highest score."""
    return (scores >= scores.max(axis=1, keepdims=True) * _TIE).argmax(axis=1)


def confirmed_best(episodes: Episodes, items: Ints, scores: Floats) -> tuple[Ints, Floats]:
    """Each episode's best item that passes the independence tests, and its score (0 if none)."""
    column, rows = first_best(scores), np.arange(len(episodes))
    unsure = rows[scores[rows, column] > 0]
    while len(unsure := unsure[~episodes.confirm(unsure, items[column[unsure]])]):
        scores[unsure, column[unsure]] = 0
        column[unsure] = first_best(scores[unsure])
        unsure = unsure[scores[unsure, column[unsure]] > 0]
    return items[column], scores[rows, column]


def _best_of_block(
    episodes: Episodes, block: Ints, factor: Floats, best: Floats
) -> tuple[Ints, Floats]:
    factor = factor * episodes.allowed(block)
    hopeful = factor.any(axis=0)
    if best.any():
        hopeful &= (factor * episodes.ceiling[block] >= best[:, None] * _TIE).any(axis=0)
    if not hopeful.any():
        return np.full(len(episodes), STOP), np.zeros(len(episodes))
    if not hopeful.all():
        block, factor = block[hopeful], factor.compress(hopeful, axis=1)
    gains = episodes.gains(block)
    episodes.ceiling[block] = gains.max(axis=0)
    factor *= gains
    return confirmed_best(episodes, block, factor)


def can_go_on(episodes: Episodes) -> Bools:
    """False for the episodes in which surely nothing more fits."""
    return (episodes.left >= episodes.problem.top.min()) & (episodes.picks_left() > 0)
