"""Try the leading candidates by rollouts of a base policy, on common draws."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from policies.histories import distinct, history_keys
from policies.policy import Policy
from policies.priced import Priced
from policies.search import can_go_on, confirmed_best, first_best
from policies.simulation import episode_work, play
from relax import seeds
from relax.model import Problem
from relax.model.arrays import Floats, Ints
from relax.model.episodes import STOP, Episodes

_WORK_PER_CHOICE = 3e7  # array operations: a few hundredths of a second
_REMEMBERED = 20_000  # choices


@dataclass(frozen=True, eq=False, repr=False)
class Lookahead(Policy):
    """Leaves the base's choice only for a candidate that wins by more than the rollouts' noise.

    Where few picks are left, the rollouts are every way the run can go, so there is no noise;
    and if that is still cheap, the policy they follow looks ahead too, down to ``depth`` levels.
    """

    base: Priced
    candidates: int
    rollouts: int
    seed: int
    depth: int = 3
    _choices: dict[bytes, int] = field(default_factory=dict, init=False)

    name = "lookahead"
    reason = "it did best among the leading candidates when the rest of the run was played out"

    @classmethod
    def around(cls, base: Priced, problem: Problem, seed: int) -> "Lookahead":
        """As many candidates and rollouts as keep one choice quick."""
        tries = _WORK_PER_CHOICE / episode_work(problem, base)
        candidates = 9 if len(base.items) <= 12 else int(np.clip(tries // 64, 3, 9))
        return cls(base, candidates, int(np.clip(tries // candidates, 16, 400)), seed)

    def choose(self, episodes: Episodes) -> Ints:
        choice, going = np.full(len(episodes), STOP), np.flatnonzero(can_go_on(episodes))
        if not len(going):
            return choice
        every = history_keys(episodes)
        keys = [every[row] for row in going]
        known = {key: item for key in keys if (item := self._choices.get(key)) is not None}
        new = [at for at in distinct(keys).tolist() if keys[at] not in known]
        branches = self.candidates * min(_endings(episodes.take(going[:1])), 2 * self.rollouts)
        step = max(1, int(Episodes.batch_size(episodes.problem, 20_000) / branches))
        for first in range(0, len(new), step):
            group = new[first : first + step]
            items = self._choose(episodes.take(going[group])).tolist()
            known.update(zip((keys[at] for at in group), items, strict=True))
        if len(self._choices) < _REMEMBERED:
            self._choices.update(known)
        choice[going] = [known[key] for key in keys]
        return choice

    def effort(self, problem: Problem) -> float:
        choice = episode_work(problem, self.base) * self.candidates * self.rollouts / 2
        # Where there are few histories, the episodes of a chunk share their choices.
        histories = float(problem.items.state_count.max()) ** min(problem.usual_picks - 1, 20)
        return choice * min(1, histories / problem.usual_picks / 1000)

    def settings(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def __getstate__(self) -> dict[str, Any]:
        return self.settings() | {"_choices": {}}

    def _choose(self, episodes: Episodes) -> Ints:
        leaders = self._leaders(episodes)
        rows, columns = np.nonzero((leaders != STOP) & (leaders[:, 1:2] != STOP))
        if not len(rows):
            return leaders[:, 0]
        if depth := self._affordable_depth(episodes):
            outcomes = _expected(
                self._followers[depth - 1], episodes, rows, leaders[rows, columns]
            )[:, None]
        else:
            outcomes = self._roll_out(episodes, rows, leaders[rows, columns])
        utility = np.zeros((*leaders.shape, outcomes.shape[1]))
        utility[rows, columns] = outcomes
        lead = utility - utility[:, :1]
        margin = lead.mean(axis=2) - 0.7 * lead.std(axis=2) / np.sqrt(outcomes.shape[1])
        margin[(leaders == STOP) | (margin < 1e-11 * utility[:, :1].mean(axis=2))] = 0
        return leaders[np.arange(len(leaders)), first_best(margin)]

    def _affordable_depth(self, episodes: Episodes) -> int:
        """How deep every ending can be played out; 0 if endings must be sampled."""
        endings, picks_left = _endings(episodes), int(episodes.picks_left().max())
        if endings > 2 * self.rollouts or endings * self.candidates > Episodes.batch_size(
            episodes.problem, 10**6
        ):
            return 0
        work, depth = self.base.effort(episodes.problem) * self.candidates * endings / 2, 1
        while depth < min(self.depth, picks_left - 1):
            work *= self.candidates * (picks_left - depth) / (2 * depth)
            if work > 10 * _WORK_PER_CHOICE:
                break
            depth += 1
        return depth

    @cached_property
    def _followers(self) -> list[Policy]:
        """The policies that look ahead 0, 1, ... levels, up to one fewer than this one."""
        if self.depth == 1:
            return [self.base]
        shallower = replace(self, depth=self.depth - 1)
        return [*shallower._followers, shallower]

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


def _endings(episodes: Episodes) -> float:
    """The most ways in which one of these episodes can go on."""
    states = float(episodes.problem.items.state_count.max())
    return states ** min(int(episodes.picks_left().max()), 50)


def _expected(policy: Policy, episodes: Episodes, rows: Ints, picks: Ints) -> Floats:
    """The expected utility of making each pick in its episode, then following the policy."""
    problem, total = episodes.problem, np.zeros(len(rows))
    origin, chance = np.arange(len(rows)), np.ones(len(rows))
    while len(rows):
        parent, states = np.nonzero(problem.items.probability[picks])
        origin, chance = (
            origin[parent],
            chance[parent] * problem.items.probability[picks[parent], states],
        )
        episodes = episodes.take(rows[parent])
        episodes.record(picks[parent], states)
        choice = policy.choose(episodes)
        total += np.bincount(origin, chance * episodes.utilities() * (choice == STOP), len(total))
        rows = np.flatnonzero(choice != STOP)
        origin, chance, picks = origin[rows], chance[rows], choice[rows]
    return total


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
