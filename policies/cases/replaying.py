"""Play a policy on past cases, as they were measured.

A run that goes by its case's features begins by paying for them. An item yields nothing on a case
where it was not measured. A schedule skips it there; for any other policy, it is stopped at once
and costs nothing.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from policies.cases.schedule import Schedule, Schedules
from policies.cases.sizing import REPLAYED_ROWS
from policies.policy import Policy
from policies.simulation.estimate import Played, Simulation
from policies.simulation.playing import play
from relax.base import seeds
from relax.base.arrays import Floats, Ints
from relax.base.clock import extra_time
from relax.model import Problem
from relax.model.cases import GAP, case_numbers
from relax.model.episodes import UNFINISHED, Episodes
from relax.model.overrun import ALL_THAT_IS_LEFT

_ROUNDING = 1e-9  # of a unit of money


@dataclass(frozen=True, eq=False)
class CaseRows:
    """Some rows of a problem's cases."""

    numbers: Ints  # among all its rows
    states: Ints  # rows by items
    charges: Floats  # what the features cost

    @classmethod
    def of(cls, problem: Problem) -> "CaseRows":
        assert problem.cases is not None and problem.case_states is not None
        case = case_numbers(problem.cases)
        charges = np.zeros(len(case)) if problem.features is None else problem.features.costs[case]
        return cls(np.arange(len(case)), problem.case_states, charges)

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, which: Ints | slice) -> "CaseRows":
        return CaseRows(self.numbers[which], self.states[which], self.charges[which])


class CaseEpisodes(Episodes):
    """Runs of a policy on rows of cases. ``outcomes`` has their states, as `record` takes them."""

    def __init__(self, problem: Problem, policy: Policy, rows: CaseRows, seed: int) -> None:
        is_schedule = isinstance(policy, Schedule | Schedules)
        problem = problem.without_risk_sums if is_schedule else problem
        super().__init__(problem, seeds.hashed(seeds.derive(seed, "coins"), rows.numbers))
        self.charges = rows.charges * isinstance(policy, Schedules)  # no other reads the features
        self.left = left_after(problem, self.charges)
        self.notes[Schedules.ROW] = rows.numbers
        self.open[self.charges > problem.budget] = False
        if is_schedule:
            self.open &= rows.states != GAP
        self.outcomes = np.where(rows.states == GAP, UNFINISHED, rows.states)

    def record(self, items: Ints, states: Ints, allowances: Ints | int = ALL_THAT_IS_LEFT) -> None:
        rule = self.problem.cost_rule
        allowed = rule.allowance(allowances, np.maximum(self.left, 0))
        paid, finished = rule.settle(self.problem.grid.amounts[items, states.clip(0)], allowed)
        self.enter(items, np.where(finished, states, UNFINISHED), self.left - paid)


def left_after(problem: Problem, charges: Floats) -> Ints:
    """The budget less these amounts, in grid units. It is -1 where they overrun it."""
    units = np.ceil(np.minimum(charges, problem.budget) / float(problem.grid.unit) - _ROUNDING)
    left = np.maximum(problem.grid.limit - units.astype(np.int64), 0)
    return np.where(charges > problem.budget, 0 if problem.cost_rule.stops_items else -1, left)


def batches(problem: Problem, rows: CaseRows) -> Iterator[CaseRows]:
    size = Episodes.batch_size(problem, REPLAYED_ROWS)
    return (rows[first : first + size] for first in range(0, len(rows), size))


def replay(problem: Problem, policy: Policy, rows: CaseRows, seed: int) -> Simulation:
    """One run on each row. Only realised utilities and overruns count, not expected ones."""
    parts = []
    for batch in batches(problem, rows):
        played, estimates = _played(problem, policy, batch, seed), None
        if problem.utility.sample_weight:
            estimates = problem.utility.assess(played.picks, np.maximum(played.states, 0))
        parts.append(Simulation.of(problem, played, estimates))
    return Simulation.joined(parts)


def _played(problem: Problem, policy: Policy, rows: CaseRows, seed: int) -> Played:
    episodes = CaseEpisodes(problem, policy, rows, seed)
    outcomes = episodes.outcomes
    with extra_time():  # a run that is cut short would say nothing
        played = play(
            policy, episodes, lambda runs, items: outcomes[runs, items], with_control=False
        )
    # For a run that overran, `played.spend` has only the items' costs, so add the features' cost.
    spend = played.spend + episodes.charges * played.overran
    return played._replace(spend=spend, risk=played.overran.astype(float))
