"""Try the leading candidates by rollouts of a base policy, on common draws."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from policies.histories import distinct, history_keys
from policies.policy import Policy
from policies.priced import Priced
from policies.search import confirmed_best
from policies.simulation import episode_work, play
from relax import seeds
from relax.model import Problem
from relax.model.arrays import Floats, Ints
from relax.model.episodes import STOP, Episodes

_WORK_PER_CHOICE = 3e7  # array operations: a few hundredths of a second


@dataclass(frozen=True, eq=False, repr=False)
class Lookahead(Policy):
    """Leaves the base's choice only for a candidate that wins by more than the rollouts' noise."""

    base: Priced
    candidates: int
    rollouts: int
    seed: int

    name = "lookahead"
    reason = "it did best among the leading candidates when the rest of the run was simulated"

    @classmethod
    def around(cls, base: Priced, problem: Problem, seed: int) -> "Lookahead":
        """As many candidates and rollouts as keep one choice quick."""
        tries = _WORK_PER_CHOICE / episode_work(problem, base)
        candidates = int(np.clip(tries // 64, 3, 9))
        return cls(base, candidates, int(np.clip(tries // candidates, 16, 400)), seed)

    def choose(self, episodes: Episodes) -> Ints:
        rows, which = distinct(history_keys(episodes))
        most = Episodes.batch_size(episodes.problem, 8000)
        step = max(1, most // (self.candidates * self.rollouts))
        groups = [rows[first : first + step] for first in range(0, len(rows), step)]
        return np.concatenate([self._choose(episodes.take(group)) for group in groups])[which]

    def effort(self, episodes: Episodes) -> float:
        problem = episodes.problem
        choice = episode_work(problem, self.base) * self.candidates * self.rollouts / 2
        # Where there are few histories, the episodes of a chunk share their choices.
        histories = float(problem.items.state_count.max()) ** min(problem.usual_picks - 1, 20)
        return choice * min(1, histories / problem.usual_picks / 1000)

    def settings(self) -> dict[str, Any]:
        return dict(vars(self))

    def _choose(self, episodes: Episodes) -> Ints:
        leaders = self._leaders(episodes)
        rows, columns = np.nonzero((leaders != STOP) & (leaders[:, 1:2] != STOP))
        if not len(rows):
            return leaders[:, 0]
        utility = np.zeros((*leaders.shape, self.rollouts))
        utility[rows, columns] = self._roll_out(episodes, rows, leaders[rows, columns])
        lead = utility - utility[:, :1]
        margin = lead.mean(axis=2) - 0.7 * lead.std(axis=2) / np.sqrt(self.rollouts)
        margin[(leaders == STOP) | (margin < 1e-11 * utility[:, :1].mean(axis=2))] = 0
        return leaders[np.arange(len(leaders)), margin.argmax(axis=1)]

    def _leaders(self, episodes: Episodes) -> Ints:
        """The base's choice; then, in turns, the best of the rest by gain and by priced gain."""
        items, choice = self.base.items, self.base.choose(episodes)
        leaders = np.full((len(episodes), self.candidates), STOP)
        leaders[:, 0] = choice
        if len(items):
            gains = episodes.gains(items) * episodes.allowed(items)
            rankings = [gains * self.base.factor(episodes), gains]
            for place in range(1, self.candidates):
                for scores in rankings:
                    scores[items == leaders[:, place - 1, None]] = 0
                item, score = confirmed_best(episodes, items, rankings[place % 2])
                leaders[:, place] = np.where(score > 0, item, STOP)
        return leaders

    def _roll_out(self, episodes: Episodes, rows: Ints, first: Ints) -> Floats:
        """Candidates by rollouts: the utility of making that pick, then following the base."""
        problem, draws = episodes.problem, _Stratified(self.seed, self.rollouts)
        candidate, rollout = np.divmod(np.arange(len(rows) * self.rollouts), self.rollouts)
        utility, step = np.zeros(len(rollout)), Episodes.batch_size(problem, 2000)
        for start in range(0, len(rollout), step):
            part = slice(start, start + step)
            branch, items = episodes.take(rows[candidate[part]]), first[candidate[part]]
            branch.record(items, problem.items.draw(items, draws(rollout[part], items)))
            utility[part] = play(self.base, branch, rollout[part], draws).utility
        return utility.reshape(len(rows), self.rollouts)


@dataclass(frozen=True)
class _Stratified:
    """Each item's draws cover [0, 1) evenly over the rollouts, in an order of the item's own."""

    seed: int
    rollouts: int

    def __call__(self, rollout: Ints, items: Ints) -> Floats:
        used, place = np.unique(items, return_inverse=True)
        bits = seeds.hashed(seeds.hashed(self.seed, used)[:, None], np.arange(self.rollouts))
        within = bits[place, rollout] % np.uint64(1 << 20) / (1 << 20)
        return (np.argsort(bits, axis=1)[place, rollout] + within) / self.rollouts
