"""solve, compare, and value against budget."""

import math
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import rounding
from policies import NAMES, Policy, Simulation, simulate
from policies.parallel import in_order, pool
from policies.planner import Choice, Planner, checked_name
from policies.simulation import episode_work
from probeplan.plan import Plan, share_of
from relax import seeds
from relax.clock import Clock
from relax.model import Problem, checks
from relax.model.errors import InputError
from relax.model.money import as_typed
from relax.sampling_margin import CONFIDENCE, with_sampling_margin


def solve(
    problem: Problem,
    policy: str = "auto",
    solver: str = "HIGHS",
    seed: int = 0,
    time_limit: float | None = None,
    bound: bool = True,
    *,
    episodes: int | None = None,
    precision: float | None = None,
    steps: int = 25,
    solver_options: Mapping[str, Any] | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Plan:
    """Build a policy, value it on fresh draws, and bound how much better any policy could do.

    ``solver``, ``solver_options`` and ``steps`` are for continuous greedy. ``time_limit``, in
    seconds, returns the best plan so far. ``episodes`` defaults to at most 4,000;
    ``precision`` stops once the standard error is that share of the value. ``workers`` and
    ``executor`` spread the simulation and leave the numbers as they are.
    """
    checked_name(policy)
    clock = Clock(time_limit, progress)
    planner = _planner(problem, seed, solver, solver_options, steps, clock.share(0.8))
    if bound and time_limit is not None and policy != "exact" and not planner.can_be_exact:
        _ = planner.bound  # first, while there is still time to make it tight
    choice = planner.choose(policy)
    if episodes is None and precision is None:
        episodes = _usual_episodes(problem, choice.policy)
        precision = 0.0022 if episodes * episode_work(problem, choice.policy) > 3e8 else None
    episodes = 1_000_000 if episodes is None else checks.whole(episodes, "episodes", least=2)
    outcomes = simulate(
        problem,
        choice.policy,
        episodes,
        seeds.derive(seed, "value"),
        precision=precision,
        workers=workers,
        executor=executor,
        clock=clock,
    )
    return _plan(planner, choice, outcomes, bound)


def compare(
    problem: Problem,
    policies: Iterable[str] | None = None,
    solver: str = "HIGHS",
    seed: int = 0,
    *,
    episodes: int | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """A row per policy, all played on the same draws.

    The columns are ``value, stderr, spend, picks, upper_bound, share_of_bound``. By default every
    policy runs, except ``exact`` and ``lookahead`` where they would take long.
    """
    names = [policies] if isinstance(policies, str) else policies
    clock = Clock(progress=progress)
    planner = _planner(problem, seed, solver, None, 25, clock)
    if names is None:
        quick = {"exact": planner.can_be_exact, "lookahead": planner.can_look_ahead}
        names = [name for name in NAMES if quick.get(name, True)]
    choices = {name: planner.choose(name) for name in [checked_name(name) for name in names]}
    if not choices:
        raise InputError(f"There is no policy to compare. Choose from {', '.join(NAMES)}.")
    distinct = dict.fromkeys(choice.policy for choice in choices.values())
    if episodes is None:
        episodes = min(_usual_episodes(problem, policy) for policy in distinct)
    key = seeds.derive(seed, "value")
    with pool(workers, executor) as running:
        runs = {
            p: simulate(problem, p, episodes, key, executor=running, clock=clock) for p in distinct
        }
    ceiling = min(_upper_bound(planner, choice) for choice in choices.values())
    rows = [_row(runs[choice.policy], ceiling) for choice in choices.values()]
    return pd.DataFrame(rows, index=pd.Index(list(choices), name="policy"))


def sweep_budget(
    problem: Problem,
    budgets: Iterable[float] | None = None,
    policy: str = "auto",
    seed: int = 0,
    *,
    episodes: int | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Value against budget: solve afresh at each, by default from half to twice the problem's.

    The columns are those of `compare`.
    """
    if budgets is None:
        budgets = scaled_budgets(problem, (0.5, 0.75, 1, 1.5, 2))
    listed = list(dict.fromkeys(checks.amount(budget, "A budget") for budget in budgets))
    job = partial(_at_budget, problem, checked_name(policy), seed, episodes)
    rows = Clock(progress=progress).track(
        in_order(job, listed, workers, executor), "budgets", len(listed)
    )
    return pd.DataFrame(list(rows), index=pd.Index(listed, name="budget"))


def scaled_budgets(problem: Problem, shares: Iterable[float]) -> list[float]:
    """In decimal, so that 1.5 times 0.3 is 0.45."""
    return [float(as_typed(share) * as_typed(problem.budget)) for share in shares]


def _at_budget(
    problem: Problem, policy: str, seed: int, episodes: int | None, budget: float
) -> dict[str, float]:
    plan = solve(problem.with_budget(budget), policy, seed=seed, episodes=episodes, progress=False)
    return figures(plan)


def figures(plan: Plan) -> dict[str, float]:
    """A plan as a row of `compare`."""
    exact = {"value": plan.value, "stderr": plan.stderr, "share_of_bound": plan.share_of_bound or 0}
    return _row(plan.outcomes, plan.upper_bound or 0) | exact


def _row(outcomes: Simulation, ceiling: float) -> dict[str, float]:
    return {
        "value": outcomes.value,
        "stderr": outcomes.stderr,
        "spend": float(outcomes.spend.mean()),
        "picks": float(outcomes.picks.mean()),
        "upper_bound": ceiling,
        "share_of_bound": share_of(outcomes.value, ceiling),
    }


def _planner(
    problem: Problem,
    seed: int,
    solver: str,
    options: Mapping[str, Any] | None,
    steps: int,
    clock: Clock,
) -> Planner:
    if not isinstance(problem, Problem):
        raise InputError(
            f"A {type(problem).__name__} is not a Problem. Build one with Problem(...)."
        )
    if solver != "HIGHS":  # checked now, in case the policy turns out to need no LP
        from relax.solvers import installed

        solver = installed(solver)
    seed, steps = checks.whole(seed, "The seed"), checks.whole(steps, "steps", least=1)
    return Planner(problem, seed, solver, options, steps, clock)


def _usual_episodes(problem: Problem, policy: Policy) -> int:
    work = episode_work(problem, policy)
    return int(np.clip(6e9 // work, 100, 4000)) if work < 1e8 else 50


def _upper_bound(planner: Planner, choice: Choice) -> float:
    proven = with_sampling_margin(planner.problem, choice.bound)
    return proven if choice.optimal else min(proven, planner.bound.value)


def _plan(planner: Planner, choice: Choice, outcomes: Simulation, bound: bool) -> Plan:
    problem = planner.problem
    known = choice.optimal and not problem.utility.sample_weight
    ceiling = _upper_bound(planner, choice) if bound else math.inf
    return Plan(
        problem=problem,
        rule=choice.policy,
        seed=planner.seed,
        value=choice.bound if known else outcomes.value,
        stderr=0.0 if known else outcomes.stderr,
        upper_bound=ceiling if bound else None,
        bound_confidence=CONFIDENCE if problem.utility.sample_weight else 1.0,
        guarantee=rounding.guarantee(problem) if choice.guaranteed else None,
        outcomes=outcomes,
    )
