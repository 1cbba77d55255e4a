"""What a decision maker asks after "what do I pick?". `Plan` offers each as a method."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

import relax
from policies import Run, simulate
from policies.fixed_list import FixedList
from policies.planner import Planner
from policies.race import race
from relax import seeds
from relax.clock import Clock
from relax.model import Problem, checks
from relax.model.errors import TooLargeError
from relax.model.money import as_typed

if TYPE_CHECKING:
    from probeplan.plan import Plan

MAX_TREE_NODES = 5000
_MOST_RESOLVES = 12


def pick_chances(plan: "Plan") -> pd.DataFrame:
    times = plan.outcomes.times_picked
    turn = plan.outcomes.turns / np.where(times > 0, times, np.nan)
    table = pd.DataFrame(
        {"chance": times / len(plan.outcomes), "turn": turn}, plan.problem.items.index
    )
    return table.sort_values(["chance", "turn"], ascending=[False, True], kind="stable")


def spread(plan: "Plan") -> pd.DataFrame:
    runs = pd.DataFrame(
        {name: getattr(plan.outcomes, name) for name in ("utility", "spend", "picks")}
    )
    return runs.describe([0.05, 0.25, 0.5, 0.75, 0.95]).drop("count").fillna(0).T


def marginal_values(plan: "Plan") -> pd.DataFrame:
    """Where the optimum is quick to find, it is found again with one more unit of each limit.
    Elsewhere the worth is the relaxation's dual price: an estimate, and a rate for small changes.
    """
    problem, packing = plan.problem, plan.problem.packing
    chances = plan.outcomes.times_picked / len(plan.outcomes)
    table = pd.DataFrame(
        {
            "limit": np.append(problem.budget, packing.limit * packing.unit),
            "used": np.append(plan.spend, packing.matrix @ chances * packing.unit),
        },
        index=pd.Index(["budget", *problem.row_names], name="resource"),
    )
    if (worth := _exact_worth(problem)) is not None:
        return table.assign(worth=worth, method="optimum re-solved")
    bound = relax.upper_bound(problem, plan.seed)
    return table.assign(
        worth=np.append(bound.budget_price, bound.row_prices), method="dual estimate"
    )


def _exact_worth(problem: Problem) -> list[float] | None:
    if len(problem.packing.limit) > _MOST_RESOLVES or not Planner(problem).can_be_exact:
        return None
    variants = [problem, problem.with_budget(float(as_typed(problem.budget) + 1))]
    for at, family in enumerate(problem.families):
        for row in range(len(family.packing.limit) if family.packing else 0):
            if (looser := problem.constraints[at].loosened(problem.items, row)) is None:
                return None
            constraints = [*problem.constraints[:at], looser, *problem.constraints[at + 1 :]]
            variants.append(Problem(problem.items, problem.objective, problem.budget, constraints))
    planners = [Planner(variant) for variant in variants]
    if not all(planner.can_be_exact for planner in planners):
        return None
    choices = [planner.choose("auto") for planner in planners]
    if not all(choice.optimal for choice in choices):
        return None
    return [max(choice.bound - choices[0].bound, 0) for choice in choices[1:]]


def decision_tree(plan: "Plan", depth: int) -> pd.DataFrame:
    depth, items = checks.whole(depth, "depth", least=1), plan.problem.items
    widest = int((items.probability > 0).sum(axis=1).max())
    if widest ** (min(depth, plan.problem.most_picks + 1) - 1) > MAX_TREE_NODES:
        raise TooLargeError(
            f"A tree of depth {depth} can pass {MAX_TREE_NODES:,} nodes. Ask for less."
        )
    rows = []
    stack: list[tuple[Run, tuple[Hashable, ...], float]] = [(plan.start(), (), 1.0)]
    while stack:
        run, seen, chance = stack.pop()
        label = run.next()
        rows.append((len(seen), seen, chance, run.spent, run.utility, label))
        if label is None or len(seen) + 1 == depth:
            continue
        item = items.position(label)
        for number, state in reversed(list(enumerate(items.states(item), start=1))):
            if items.probability[item, number]:
                branch = run.copy()
                branch.observe(label, state)
                stack.append((branch, (*seen, state), chance * items.probability[item, number]))
    table = pd.DataFrame(
        rows, columns=["level", "seen", "chance", "spent", "utility", "pick"], dtype=object
    )
    return table.astype({"level": int, "chance": float, "spent": float, "utility": float})


def adaptivity(plan: "Plan") -> pd.Series:
    """A fixed list ignores the values seen, and skips only what might no longer fit."""
    problem, outcomes = plan.problem, plan.outcomes
    picked = np.flatnonzero(outcomes.times_picked)
    chance = outcomes.times_picked[picked] / len(outcomes)
    turn = outcomes.turns[picked] / outcomes.times_picked[picked]
    orders = [picked[np.lexsort((turn, -chance))], picked[np.argsort(turn / chance, kind="stable")]]
    orders += [picked[np.lexsort((turn, chance < least))] for least in (0.25, 0.5, 0.75)]
    lists = [FixedList(order) for order in orders]
    best = race(problem, lists, 3e8, seeds.derive(plan.seed, "fixed lists"), Clock())
    assert isinstance(best, FixedList)
    key = seeds.derive(plan.seed, "adaptivity")
    adaptive, fixed = (simulate(problem, rule, len(outcomes), key) for rule in (plan.rule, best))
    gain = adaptive.utility - fixed.utility
    return pd.Series(
        {
            "adaptive": adaptive.value,
            "fixed": fixed.value,
            "gain": float(gain.mean()),
            "stderr": float(gain.std() / np.sqrt(max(len(gain) - 1, 1))),
            "list": [problem.items.labels[item] for item in best.order],
        }
    )
