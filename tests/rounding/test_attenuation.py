"""Attacks on each step of docs/attenuation.md, by exact enumeration on tiny hostile problems."""

import math
from collections import defaultdict
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import policies
import probeplan as pp
import relax
import rounding
from benchmarks import references
from rounding.availability import lower_bound
from tests.rounding.test_tight_guarantee import RULES, crowded_point, hostile

pytestmark = pytest.mark.filterwarnings("ignore:Starts that are sure to be stopped")

EXACT = 1e-9


class Slot(NamedTuple):
    item: int
    time: float
    allowance: float
    mass: float


class Ending(NamedTuple):
    chance: float
    picks: tuple  # of (the slot's place, the value seen, the value that step 2 counts)


def slots_of(y):
    table = y.x.sort_values("t", kind="stable")
    allowances = table.get("allowance", y.problem.budget - table["t"])
    return [
        Slot(*row) for row in zip(table["item"], table["t"], allowances, table["x"], strict=True)
    ]


@cache
def outcomes(problem, item):
    rows = problem.items.table.query(f"item == {item}")
    return rows[["probability", "cost", "value"]].to_numpy().tolist()


def allows(problem, items):
    return all(
        limit.sizes[list(items)].sum() <= limit.capacity
        if isinstance(limit, pp.Knapsack)
        else len(items) <= limit.k
        for limit in problem.constraints
    )


def enumerated(problem, slots, coin):
    """By slot, the availability and ``coin(place, availability)``; and every ending."""
    runs, available, coins = {(0, ()): 1.0}, [], []
    for place, slot in enumerate(slots):
        ready = {
            (spent, picks): chance
            for (spent, picks), chance in runs.items()
            if slot.item not in (started := [slots[pick[0]].item for pick in picks])
            and spent <= slot.time
            and allows(problem, [*started, slot.item])
        }
        available.append(sum(ready.values()))
        coins.append(coin(place, available[-1]))
        runs, states = defaultdict(float, runs), outcomes(problem, slot.item)
        for (spent, picks), chance in ready.items():
            runs[spent, picks] -= chance * coins[-1]
            most = slot.allowance if problem.cutoffs else problem.budget - spent
            for p, cost, value in states:
                pick = place, value * (cost <= most), value * (cost <= slot.allowance)
                runs[spent + min(cost, most), (*picks, pick)] += chance * coins[-1] * p
    endings = [Ending(chance, picks) for (_, picks), chance in runs.items()]
    return np.array(available), np.array(coins), endings


def vector(problem, slots, picks, counted=False):
    values = np.zeros(len(problem))
    for place, seen, counts in picks:
        values[slots[place].item] = counts if counted else seen
    return values


def earned(problem, slots, endings, f):
    return sum(chance * f(vector(problem, slots, picks)) for chance, picks in endings)


def extension(problem, slots, f):
    """F of these slots, with an item that passes its allowance as not picked."""
    by_item = [defaultdict(float, {0.0: 1.0}) for _ in range(len(problem))]
    for slot in slots:
        for p, cost, value in outcomes(problem, slot.item):
            by_item[slot.item][value * (cost <= slot.allowance)] += slot.mass * p
            by_item[slot.item][0.0] -= slot.mass * p
    return sum(
        math.prod(p for _, p in drawn) * f(np.array([value for value, _ in drawn]))
        for drawn in product(*(chances.items() for chances in by_item))
    )


def hostile_points(rule, seeds, stops):
    """Only problems whose constraints count picks, as step 1 needs."""
    for seed in seeds:
        rng = np.random.default_rng(seed)
        problem, f = hostile(rng, seed % 2, rule)
        if not any(isinstance(limit, pp.Knapsack) for limit in problem.constraints):
            stop = rng.choice(stops)
            yield problem, f, slots_of(crowded_point(relax.OneAtATime(problem), stop, rng)), stop


def attenuated_exactly(problem, slots, alpha):
    return enumerated(
        problem, slots, lambda place, available: alpha * slots[place].mass / available
    )


def check_steps_1_to_4(problem, f, slots, stop, factor=1):
    alpha = factor / (1 + (2 + len(problem.constraints)) * stop)
    available, coins, endings = attenuated_exactly(problem, slots, alpha)
    assert (available >= alpha - EXACT).all(), "step 1"

    gains = np.zeros(len(slots))
    for chance, picks in endings:
        suffixes = [f(vector(problem, slots, picks[at:], True)) for at in range(len(picks) + 1)]
        gains[[pick[0] for pick in picks]] -= chance * np.diff(suffixes)
    value, empty = earned(problem, slots, endings, f), f(np.zeros(len(problem)))
    assert value >= empty + gains.sum() - EXACT, "step 2"

    later = [extension(problem, slots[place:], f) for place in range(len(slots) + 1)]
    slopes = -np.diff(later) / [slot.mass for slot in slots]
    assert (gains >= coins * available * slopes - EXACT).all(), "step 3"
    assert value >= alpha * later[0] - EXACT, "step 4"


def largest_linear_coin(problem, slots, factor=1):
    alpha = factor / (2 + len(problem.constraints))
    _, coins, endings = attenuated_exactly(problem, slots, alpha)
    assert (
        earned(problem, slots, endings, np.sum) >= alpha * extension(problem, slots, np.sum) - EXACT
    )
    return coins.max(initial=0)


SEEDS = [range(3), pytest.param(range(3, 24), marks=pytest.mark.slow)]


@pytest.mark.parametrize("seeds", SEEDS)
@pytest.mark.parametrize("rule", RULES)
def test_each_step_holds(rule, seeds):
    for problem, f, slots, stop in hostile_points(rule, seeds, [0.3, 0.72, 0.86, 1]):
        check_steps_1_to_4(problem, f, slots, stop)
        whole = [slot._replace(mass=slot.mass / stop) for slot in slots]
        assert largest_linear_coin(problem, whole) <= 1 + EXACT, "step 5"


def test_a_factor_that_is_too_high_breaks_steps_1_and_5():
    """The last slot is lost to its own item's first slot, and to the item that runs at time 1."""
    table = pd.DataFrame({"item": [0, 1], "cost": [1, 2], "value": 1})
    problem = pp.Problem(table, pp.Linear(), 3)
    slots = [Slot(0, 0, 3, 0.999), Slot(1, 1, 2, 0.999), Slot(0, 1, 2, 0.001)]
    check_steps_1_to_4(problem, np.sum, slots, 1)
    with pytest.raises(AssertionError, match="step 1"):
        check_steps_1_to_4(problem, np.sum, slots, 1, factor=1.16)
    assert largest_linear_coin(problem, slots) <= 1 < largest_linear_coin(problem, slots, 1.95)


def test_step_3_needs_its_limit_on_the_coins():
    """Two items cover one topic. Coins of twice y start each twice as often, but earn less."""
    table = pd.DataFrame({"item": [0, 1], "cost": 0, "value": 1})
    problem = pp.Problem(table, pp.Best(), 1)
    slots = [Slot(0, 0, 1, 0.5), Slot(1, 0, 1, 0.5)]
    _, _, endings = attenuated_exactly(problem, slots, 2)
    assert earned(problem, slots, endings, np.max) < 2 * extension(problem, slots, np.max)


def check_claims(problem, f, policy, guarantee):
    slots = slots_of(policy.y)
    assert policy.item.tolist() == [slot.item for slot in slots]
    available, coins, endings = enumerated(problem, slots, lambda place, _: policy.coin[place])
    mass, value = np.array([slot.mass for slot in slots]), earned(problem, slots, endings, f)
    assert (coins * available >= policy.alpha * mass - EXACT).all()
    assert (coins <= (1 if f is np.sum else mass + EXACT)).all()
    optimum = references.brute_force(
        problem.items.table,
        f,
        problem.budget,
        lambda items: allows(problem, items),
        problem.overrun,
        problem.cutoffs,
    )
    assert value >= guarantee * optimum - EXACT
    return value


class Spend(relax.Relaxation):
    def budget_rows(self):
        return {"spend": self.problem.items.mean_cost @ self.xbar <= self.problem.budget}


POLYTOPES = [
    relax.OneAtATime,
    Spend,
    relax.Polytope,
    lambda problem: relax.OneAtATime(problem, most_times=2),
    lambda problem: relax.OneAtATime(problem, extra=lambda xbar: {"few": xbar <= 0.3}),
]


@pytest.mark.filterwarnings("ignore:A run can make about")
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.mostly_slow
def test_a_plan_earns_what_enumeration_says_and_no_less_than_it_claims(rule, seed):
    problem, f = hostile(np.random.default_rng(seed + 200), seed % 3, rule)
    if seed % 2:
        table, limits = problem.items.table, problem.constraints
        problem, f = pp.Problem(table, pp.Linear(), problem.budget, limits, *rule), np.sum
    polytope = POLYTOPES[seed % len(POLYTOPES)](problem)
    plan = pp.solve(problem, "attenuated", polytope=polytope, steps=4, episodes=1000)
    value = check_claims(problem, f, plan.rule, plan.guarantee)
    assert plan.value == pytest.approx(value, abs=4.5 * plan.stderr + EXACT)
    theorem = rounding.guarantee(problem, polytope, "attenuated")
    only_counts = not any(isinstance(limit, pp.Knapsack) for limit in problem.constraints)
    if seed % len(POLYTOPES) == 0 and only_counts:
        assert theorem is not None
    assert theorem is None or plan.guarantee >= 0.9 * theorem


@pytest.mark.parametrize("runs", [1, 30, 1000])
def test_few_runs_claim_less_and_a_tested_constraint_counts_as_its_rows_do(runs):
    problem, f = hostile(np.random.default_rng(1), True, RULES[1])
    counted = problem.with_constraints([pp.AtMost(1)])
    tested = problem.with_constraints([pp.Matroid(lambda picks: len(picks) <= 1)])
    y = relax.continuous_greedy(relax.OneAtATime(counted), steps=3)
    policy = policies.Attenuated(y, runs=runs)
    check_claims(counted, f, policy, policy.proven_share(counted))
    assert 0 < policy.alpha < policies.Attenuated(y, runs=20_000).alpha

    same = policies.Attenuated(relax.Fractional(tested, *_fields(y)), runs=runs)
    assert same.coin.tolist() == policy.coin.tolist() and same.alpha == policy.alpha


def _fields(y):
    return y.stopping_time, y.item, y.start, y.mass, y.values, y.errors, y.moves


def test_the_confidence_bound_fails_as_seldom_as_it_says():
    counts = np.arange(201)
    bounds = lower_bound(counts, 200, 0.01)
    failures = [binom.pmf(counts, 200, p)[bounds > p].sum() for p in np.linspace(0, 1, 301)]
    assert 0.009 < max(failures) <= 0.01


def test_the_worst_case_is_claimed_only_where_step_1_holds():
    def worst(objective, limits=(), kind=relax.OneAtATime, rule=("forbid",)):
        table = pd.DataFrame({"item": range(3), "cost": 1, "value": 1})
        problem = pp.Problem(table, objective, 3, limits, *rule)
        return rounding.guarantee(problem, kind(problem), policy="attenuated")

    one, two = [pp.AtMost(2)], [pp.AtMost(2), pp.Quota([0, 0, 1], 1)]
    assert [worst(pp.Linear(), limits) for limits in ([], one, two)] == [1 / 2, 1 / 3, 1 / 4]
    for rule in RULES:
        found = [worst(pp.Best(), limits, rule=rule) for limits in ([], one)]
        assert found == pytest.approx([0.212, 0.162], abs=5e-4)
    assert worst(pp.Best(), [pp.Knapsack([1, 2, 3], 3)]) is None
    assert worst(pp.Best(), [pp.Matroid(lambda picks: len(picks) < 2)]) is None
    assert worst(pp.Best(), rule=(0.1,)) is None
    with pytest.warns(pp.ProbeplanWarning, match="start at only"):
        assert [worst(pp.Best(), kind=kind) for kind in POLYTOPES[1:]] == [None] * 4
    with pytest.raises(pp.ProbeplanError, match="Give 'attenuated'"):
        rounding.guarantee(pp.instances.random(3), policy="auto")
