"""From a policy's name to the policy itself, for one problem."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

import relax
import rounding
from policies import exact, local_search
from policies.fixed_list import FixedList
from policies.greedy import GreedyGain, GreedyRatio
from policies.lookahead import Lookahead
from policies.paper import Paper, PaperFilled
from policies.policy import Policy
from policies.priced import Priced
from policies.race import race
from policies.simulation import episode_work, rehearse
from policies.tuning import PriceCandidates
from relax import seeds
from relax.clock import Clock
from relax.model import Problem
from relax.model.errors import InputError, notice, suggest

# Budgets of work, in array operations; 1e9 takes a second or two.
_AUTO_EXACT = 1e10  # before pruning
_AUTO_LOOKAHEAD = 3e9  # to value it on 1,000 episodes
_RACE = (8e7, 1e9)  # the least and the most for one race
_SEARCH_PER_SECOND = 5e8  # of time_limit; without one, local search gets a second's worth
_MILP_SECONDS = 15  # without a time_limit
_FEWEST_MOVES = 50  # a shorter search is not worth starting


@dataclass(frozen=True, eq=False)
class Choice:
    """A policy, and what choosing it proved about the optimum."""

    policy: Policy
    guaranteed: bool = False  # whether the theorem's ratio holds for it
    bound: float = math.inf  # on the objective as sampled, if it is
    optimal: bool = False  # then ``bound`` is also the policy's value


@dataclass(eq=False)
class Planner:
    """Builds policies. What several need (the bound, y, the prices) is computed once."""

    problem: Problem
    seed: int = 0
    solver: str = "HIGHS"
    solver_options: Mapping[str, Any] | None = None
    steps: int = 25
    clock: Clock = field(default_factory=Clock)

    def choose(self, name: str) -> Choice:
        return _BUILDERS[checked_name(name)](self)

    @cached_property
    def bound(self) -> "relax.Bound":
        return relax.upper_bound(self.problem, self.seed, self.clock.share(0.35))

    @cached_property
    def paper(self) -> Paper:
        """Line 2 of Algorithm 1."""
        polytope = relax.Polytope(self.problem, solver=self.solver, options=self.solver_options)
        stop = rounding.stopping_time(rounding.outer_scheme(self.problem))
        clock = self.clock.share(0.5)
        y = relax.continuous_greedy(
            polytope, stop, self.steps, samples=64, seed=self.seed, clock=clock
        )
        return Paper(y, self.seed)

    @cached_property
    def priced(self) -> Priced:
        if self.clock.expired:
            return Priced.by_shares(self.problem)
        candidates = PriceCandidates(self.problem, self.bound)
        rough = self._race(candidates.coarse(), "coarse prices", 1)
        return self._race(candidates.near(rough), "fine prices", 1.5)

    @cached_property
    def lookahead(self) -> Lookahead:
        return Lookahead.around(self.priced, self.problem, seeds.derive(self.seed, "rollouts"))

    @property
    def can_look_ahead(self) -> bool:
        return 1000 * episode_work(self.problem, self.lookahead) <= _AUTO_LOOKAHEAD

    @cached_property
    def can_be_exact(self) -> bool:
        return exact.estimated_work(self.problem) <= _AUTO_EXACT

    def _paper(self) -> Choice:
        return Choice(self.paper, guaranteed=len(self.paper.y.values) > self.steps)

    def _paper_filled(self) -> Choice:
        return Choice(PaperFilled(self.paper, self.priced), self._paper().guaranteed)

    def _exact(self) -> Choice:
        if self.problem.is_certain:
            chosen = self._best_set(patience=10)
        else:
            chosen = self._optimal or self._portfolio
        if not chosen.optimal:
            notice(
                f"The optimum was not proven within the limits, so this is the best plan found "
                f"({chosen.policy.name}). Its upper bound shows how much is at stake."
            )
        return chosen

    def _auto(self) -> Choice:
        if self.problem.is_certain:
            return self._best_set(patience=1)
        return (self._optimal if self.can_be_exact else None) or self._portfolio

    @cached_property
    def _optimal(self) -> Choice | None:
        try:
            policy, value = exact.Exact.solve(self.problem, self.clock.share(0.7))
        except exact.OutOfTime:
            return None
        return Choice(policy, guaranteed=True, bound=value, optimal=True)

    @cached_property
    def _portfolio(self) -> Choice:
        rivals: list[Policy] = [self.priced, GreedyRatio(), GreedyGain()]
        if self.clock.expired:
            return Choice(self.priced)
        filled = self._paper_filled()
        best = self._race([*rivals, filled.policy], "portfolio", 1)
        if self.can_look_ahead:
            best = self._race([best, self.lookahead], "lookahead", 20)
        return Choice(best, filled.guaranteed and not self.clock.expired)

    def _best_set(self, patience: float) -> Choice:
        """Where nothing is random: greedy, a MILP, and local search if that proves nothing."""
        from relax.integer import best_set, bound_around

        problem, filler = self.problem, Priced.by_shares(self.problem)
        if exact.estimated_work(problem) <= _AUTO_EXACT / 100 and self._optimal:
            return self._optimal
        starts = [rehearse(problem, policy) for policy in (GreedyRatio(), GreedyGain(), filler)]
        start, unlimited = max(starts, key=problem.value_of), math.isinf(self.clock.limit)
        patience = patience if unlimited else max(self.clock.limit / 10, 1)
        clock = self.clock.share(0.4, unlimited=_MILP_SECONDS * patience)
        found = best_set(problem, start, patience, clock)
        # Where a clock cut the MILP short, its answer would differ from one machine to the next.
        picks = start if unlimited and clock.expired and not found.optimal else found.picks
        if not found.optimal:
            work = _SEARCH_PER_SECOND * (1 if unlimited else self.clock.limit)
            moves = int(work / local_search.move_work(problem, len(picks)))
            rng = seeds.generator(self.seed, "local search")
            if moves >= _FEWEST_MOVES:
                picks = local_search.improve(problem, picks, moves, rng, self.clock.share(0.85))
        order = picks[np.argsort(-problem.first_gains[picks], kind="stable")]
        policy = FixedList(order, filler, "exact" if found.optimal else "local-search")
        if found.optimal:
            return Choice(policy, True, found.bound, optimal=True)
        bound = min(found.bound, bound_around(problem, picks))
        if problem.value_of(picks) >= (rounding.guarantee(problem) or 0) * bound:
            return Choice(policy, True, bound)  # the ratio is proven outright
        filled = self._paper_filled()
        return Choice(self._race([policy, filled.policy], "portfolio", 1), filled.guaranteed, bound)

    def _race(self, policies: list[Any], purpose: str, effort: float) -> Any:
        work = effort * np.clip(500 * episode_work(self.problem, policies[0]), *_RACE)
        return race(
            self.problem, policies, work, seeds.derive(self.seed, purpose), self.clock.share(0.5)
        )


_BUILDERS: dict[str, Callable[[Planner], Choice]] = {
    "paper": Planner._paper,
    "paper-filled": Planner._paper_filled,
    "greedy-gain": lambda _: Choice(GreedyGain()),
    "greedy-ratio": lambda _: Choice(GreedyRatio()),
    "priced": lambda planner: Choice(planner.priced),
    "lookahead": lambda planner: Choice(planner.lookahead),
    "exact": Planner._exact,
    "auto": Planner._auto,
}
NAMES = tuple(_BUILDERS)


def checked_name(name: str) -> str:
    if name not in NAMES:
        raise InputError(f"There is no policy {name!r}. {suggest(name, NAMES)}")
    return name
