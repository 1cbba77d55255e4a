"""The two textbook greedy policies."""

import numpy as np

from policies.policy import Policy, effort_of
from policies.search import best_items
from relax.model import Problem
from relax.model.arrays import Floats, Ints
from relax.model.episodes import Episodes


class GreedyGain(Policy):
    """Pick the allowed item with the largest expected gain."""

    name = "greedy-gain"
    reason = "it has the largest expected gain"

    def choose(self, episodes: Episodes) -> Ints:
        factor = self._factor(episodes.problem)
        return best_items(episodes, np.arange(len(factor)), factor[None])

    def effort(self, problem: Problem) -> float:
        # Lazy evaluation mostly stays among the items that rank highest at the start.
        ranked = np.argsort(-problem.first_gains * self._factor(problem))
        return effort_of(problem, ranked[: max(300, 30 * problem.usual_picks)])

    def _factor(self, problem: Problem) -> Floats:
        return np.ones(len(problem))


class GreedyRatio(GreedyGain):
    """Pick the allowed item with the largest expected gain per expected cost; free items first."""

    name = "greedy-ratio"
    reason = "it has the largest expected gain per expected cost"

    def _factor(self, problem: Problem) -> Floats:
        cost = problem.items.mean_cost
        return 1 / np.maximum(cost / (cost.max() or 1), 1e-30)
