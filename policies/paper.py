"""Algorithm 1, and the same with what it leaves unspent put to use."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from policies.policy import Policy, filled
from relax import seeds
from relax.fractional import Fractional
from relax.model import Problem
from relax.model.arrays import Bools, Ints
from relax.model.episodes import STOP, Episodes
from rounding.scheme import AllKeep, outer_scheme


@dataclass(frozen=True, eq=False, repr=False)
class Paper(Policy):
    """The paper's policy, from line 3 on: ``y`` is what line 2 computes."""

    y: Fractional
    seed: int = 0  # for schemes that sample in order to set themselves up

    name = "paper"
    is_random = True
    reason = "it is next among the sampled items that survived contention and can start on time"

    def choose(self, episodes: Episodes) -> Ints:
        """Lines 10 to 13. Spend only grows, so an item that is skipped once stays skipped."""
        if "queue" not in episodes.notes:
            episodes.notes["queue"] = self._queues(episodes.coins)
        queue, start = episodes.notes["queue"].transpose(1, 0, 2)
        rows, spent = np.arange(len(episodes)), self.y.problem.grid.limit - episodes.left
        ready = episodes.open[rows[:, None], queue] & (spent[:, None] <= start)
        first = ready.argmax(axis=1)
        return np.where(ready[rows, first], queue[rows, first], STOP)

    def trace(self, episodes: Episodes) -> pd.DataFrame:
        """For one episode: each sampled item, its start time, and why it was kept or dropped."""
        problem, grid = self.y.problem, self.y.problem.grid
        sample, verdicts, start = self._draw(int(episodes.coins[0]))
        ready = self.choose(episodes)[0]
        # This policy's own picks are those before the first that a filler made.
        on_time, spent = set(), 0
        for item, state in zip(episodes.picks[0], episodes.states[0], strict=True):
            if not (verdicts.all(axis=0) & (sample == item) & (spent <= start)).any():
                break
            on_time.add(item)
            spent += grid.amounts[item, state]
        rows = []
        for at in np.lexsort((sample, start)):
            item, against = sample[at], np.array(problem.family_names)[~verdicts[:, at]]
            if len(against):
                outcome = f"dropped: contention in {', '.join(against)}"
            elif item in on_time:
                outcome = "picked: the spend so far was within its start time"
            elif item in episodes.unavailable:
                outcome = "dropped: unavailable"
            elif ready != STOP and grid.limit - episodes.left[0] <= start[at]:
                outcome = "waiting"
            else:
                outcome = "dropped: the spend had passed its start time"
            rows.append(
                (
                    problem.items.labels[item],
                    self.y.ybar[item],
                    float(grid.money(start[at])),
                    outcome,
                )
            )
        return pd.DataFrame(rows, columns=["item", "xbar", "start", "outcome"])

    def effort(self, problem: Problem) -> float:
        return 50_000 / problem.usual_picks  # a draw per episode, in Python

    def settings(self) -> dict[str, Any]:
        y, moves = self.y, self.y.moves
        arrays = {name: getattr(y, name) for name in ("item", "start", "mass", "values", "errors")}
        return {
            "seed": self.seed,
            "stopping_time": y.stopping_time,
            "moves": [part.tolist() for part in (moves.data, moves.indices, moves.indptr)],
            **{name: array.tolist() for name, array in arrays.items()},
        }

    def _draw(self, coin: int) -> tuple[Ints, Bools, Ints]:
        rng = np.random.default_rng(coin)
        sample = self._used[rng.random(len(self._used)) < self.y.ybar[self._used]]  # lines 3 and 4
        verdicts = self._chi.verdicts(sample, rng)  # line 5
        return sample, verdicts, self.y.draw_starts(sample, rng)  # lines 6 to 8

    def _queues(self, coins: Ints) -> Ints:
        """Line 9: each episode's survivors and their start times, padded with the time -1."""
        draws = [self._draw(coin) for coin in coins.tolist()]
        queues = np.zeros((len(draws), 2, 1 + max(len(draw[0]) for draw in draws)), dtype=np.int64)
        queues[:, 1] = -1
        for queue, (sample, verdicts, start) in zip(queues, draws, strict=True):
            order = np.argsort(start, kind="stable")
            order = order[verdicts[:, order].all(axis=0)]
            queue[:, : len(order)] = sample[order], start[order]
        return queues

    @cached_property
    def _used(self) -> Ints:
        return np.flatnonzero(self.y.ybar)

    @cached_property
    def _chi(self) -> AllKeep:
        rng = seeds.generator(self.seed, "scheme")
        return outer_scheme(self.y.problem).resolver(self.y.ybar, self.y.stopping_time, rng)


@dataclass(frozen=True, eq=False, repr=False)
class PaperFilled(Policy):
    """Algorithm 1, then ``filler`` until nothing fits. f is monotone, so the guarantee stays."""

    paper: Paper
    filler: Policy

    name = "paper-filled"
    is_random = True
    reason = (
        "it is next in the paper's sampled sequence or, after that, the best use of what is left"
    )

    def choose(self, episodes: Episodes) -> Ints:
        return filled(self.paper.choose(episodes), self.filler, episodes)

    def trace(self, episodes: Episodes) -> pd.DataFrame:
        return self.paper.trace(episodes)

    def effort(self, problem: Problem) -> float:
        return self.paper.effort(problem) + self.filler.effort(problem)

    def settings(self) -> dict[str, Any]:
        return {"paper": self.paper, "filler": self.filler}
