"""The concave bound on g(a sum), for any concave increasing g with g(0) = 0.

Take the tangent of g at a level t. Then g(sum a_i) <= g(t) - t g'(t) + sum h(a_i), where h follows
the tangent's slope up to t and g itself beyond. This is never above Jensen's bound, which is the
same with h(a) = a g'(t) throughout. docs/method.md has the proof.
"""

from collections.abc import Callable

import numpy as np

from relax.model.arrays import Floats
from relax.model.objectives.base import Cuts
from relax.model.objectives.topics import TopicUtility

Curve = Callable[[Floats], Floats]


def additive_cuts(
    utility: TopicUtility, xbar: Floats, g: Curve, slope: Curve, addend: Curve = np.asarray
) -> Cuts:
    """The cuts that are lowest at ``xbar``, where a pick adds ``addend(v_i m_ij)`` to sum j."""
    topic, amount, mass = utility.support(xbar)
    amount = addend(amount)
    # The best t is the largest root of t = sum_i x_i E[min(a_i, t)]: Newton's method from above.
    level = np.bincount(topic, mass * amount, utility.width).astype(float)
    for _ in range(12):
        below = amount < level[topic]
        free = 1 - np.bincount(topic, mass * ~below, utility.width)
        filled = np.bincount(topic, mass * amount * below, utility.width)
        level, previous = np.where(free > 1e-9, filled / np.maximum(free, 1e-9), level), level
        if np.array_equal(level, previous):
            break
    height, rate = g(level), slope(level)
    at = utility.sparse.indices
    t, g_t, rate_t = level[at], height[at], rate[at]

    def h(entries: Floats) -> Floats:
        a = addend(entries)
        return rate_t * np.minimum(a, t) + np.maximum(g(a) - g_t, 0)

    return utility.topic_cuts(np.maximum(height - rate * level, 0), h)
