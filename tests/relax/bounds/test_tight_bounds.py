"""Shapes on which a bound from averages alone is weak. Each optimum is known."""

from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import probeplan as pp
import relax
from benchmarks import data
from relax.base.clock import Clock
from relax.bounds import sizing


def assert_tight(problem, optimum, share=0.97):
    assert share <= optimum / relax.upper_bound(problem).value <= 1 + 1e-9


def tries(chances):
    """Items of cost 1 that are worth 1 with these chances, and otherwise 0."""
    chance = np.column_stack([1 - np.asarray(chances), chances]).ravel()
    item = np.arange(len(chance)) // 2
    return pd.DataFrame(
        {"item": item, "probability": chance, "cost": 1, "value": [0, 1] * len(chances)}
    )


def two_states(count, costs=(1, 1), values=(0.5, 1.5), first=0):
    item = first + np.arange(count).repeat(2)
    return pd.DataFrame({"item": item, "cost": costs * count, "value": values * count})


@pytest.mark.parametrize("overrun", ["forbid", "stop", 0.1])
@pytest.mark.parametrize("time_limit", [0, None])
@pytest.mark.mostly_slow
def test_no_bound_is_above_picking_everything(time_limit, overrun):
    matrix, table = np.random.default_rng(0).random((9, 5)), two_states(9, values=(0.2, 0.6))
    values = 0.2 + 0.4 * (np.arange(512)[:, None] >> np.arange(9) & 1)
    amounts = values[:, :, None] * matrix
    for objective, everything in [
        (pp.FacilityLocation(matrix), amounts.max(axis=1).sum(axis=1).mean()),
        (pp.Coverage(matrix), (1 - (1 - amounts).prod(axis=1)).sum(axis=1).mean()),
        (pp.Concave(matrix, shape="cap", cap=0.1), 0.5),
        (pp.Custom(lambda seen: min(len(seen), 2)), 2),
    ]:
        problem = pp.Problem(table, objective, 9, overrun=overrun)
        assert relax.upper_bound(problem, clock=Clock(time_limit)).value == pytest.approx(
            everything
        )


ONE_TOPIC = np.ones((60, 1))


@pytest.mark.parametrize("overrun", ["forbid", "stop"])
@pytest.mark.parametrize(
    ("objective", "of_successes"),
    [
        (pp.Coverage(ONE_TOPIC), np.sign),
        (pp.Coverage(np.full((60, 3), 0.9)), lambda k: 3 - 3 * 0.1**k),
        (pp.Best(), np.sign),
        (2 * pp.Best() + pp.Linear(), lambda k: 2 * np.sign(k) + k),
        (pp.Concave(ONE_TOPIC, shape="cap"), np.sign),
        (pp.Concave(ONE_TOPIC), np.sqrt),
        (pp.LogDet(ONE_TOPIC), np.log1p),
        (pp.Coverage(np.eye(2)[np.arange(60) % 2]), lambda k: np.minimum(k, 2)),
    ],
)
@pytest.mark.mostly_slow
def test_identical_items_with_a_low_chance(objective, of_successes, overrun):
    successes = np.arange(13)
    optimum = binom.pmf(successes, 12, 0.1) @ of_successes(successes)
    assert_tight(pp.Problem(tries([0.1] * 60), objective, 12.5, overrun=overrun), optimum)


def test_similar_items_with_a_low_chance_under_quotas():
    chances = np.random.default_rng(0).uniform(0.8, 1, 60) * np.repeat([0.3, 0.05], 30)
    quota = pp.Quota(np.arange(60) // 30, {0: 1, 1: 7})
    optimum = 1 - (1 - chances[:30].max()) * np.prod(1 - np.sort(chances[30:])[-7:])
    assert_tight(pp.Problem(tries(chances), pp.Coverage(ONE_TOPIC), 99, [quota]), optimum)


def test_the_best_of_several_draws_of_a_continuous_value():
    values = np.sort(np.random.default_rng(0).lognormal(size=200))
    table = pd.DataFrame(
        {"item": np.arange(30).repeat(200), "cost": 1, "value": np.tile(values, 30)}
    )
    assert_tight(pp.Problem(table, pp.Best(), 5), values @ np.diff((np.arange(201) / 200) ** 5))


def test_without_cut_offs_a_job_that_hangs_ends_the_search(monkeypatch):
    """A job succeeds or fails at once, or hangs. One time in five, a success comes first."""
    monkeypatch.setattr(sizing, "POOLED_WORK", 0)
    states = {"probability": [0.1, 0.5, 0.4], "cost": [1, 1, 999], "value": [1, 0, 0]}
    table = pd.concat([pd.DataFrame(states).assign(item=item) for item in range(40)])
    assert_tight(pp.Problem(table, pp.Best(), 20, overrun="stop"), 0.2 * (1 - 0.5**20))
    assert_tight(pp.Problem(table, pp.Best(), 20, overrun="stop", cutoffs=True), 1 - 0.9**20)


def copies(graph, count):
    return nx.disjoint_union_all([graph] * count)


@pytest.mark.parametrize("part", [nx.cycle_graph(3), nx.cycle_graph(5), nx.complete_graph(5)])
def test_matchings_with_odd_sets(part):
    graph = nx.disjoint_union(copies(part, 6), nx.star_graph(9))
    matching = pp.Matching(*np.array(graph.edges).T)
    problem = pp.Problem(two_states(len(graph.edges)), pp.Linear(), 99, [matching])
    assert_tight(problem, len(nx.max_weight_matching(graph)))


@pytest.mark.parametrize(
    ("graph", "most"),
    [
        (copies(nx.cycle_graph(3), 50), 50),
        (copies(nx.cycle_graph(5), 4), 8),
        (copies(nx.complete_graph(7), 3), 3),
        (nx.petersen_graph(), 4),
    ],
)
@pytest.mark.parametrize("overrun", ["forbid", "stop"])
def test_conflict_graphs_with_cliques_and_odd_cycles(graph, most, overrun):
    first, second = np.array(graph.edges).T
    apart = pp.DownwardClosed(
        lambda picks: not any(graph.has_edge(*pair) for pair in combinations(picks, 2)),
        lambda x: [x[first] + x[second] <= 1],
    )
    assert_tight(pp.Problem(two_states(len(graph)), pp.Linear(), 99, [apart], overrun), most)


BUDGET, HALF, THIRD = 3 * 10**9, 15 * 10**8, 10**9


@pytest.mark.parametrize(
    ("costs", "overrun", "big_picks"),
    [
        ((HALF + 1, HALF + 1), "forbid", 1),
        ((HALF + 1, HALF + 9), "stop", 1),
        ((THIRD + 1, THIRD + 9), "forbid", 2),
        ((HALF - 5, HALF + 5), "forbid", 1.5),  # a second fits only after a cheap first
        ((HALF - 5, HALF + 5), "stop", 1.75),  # the second fails only if both are dear
    ],
)
@pytest.mark.parametrize("small_items", [0, 150])
def test_big_items_near_a_share_of_the_budget(costs, overrun, big_picks, small_items):
    parts = [two_states(30, costs, (1, 1))]
    parts += [two_states(small_items, (1, 2), (1e-5, 1e-5), 30)] if small_items else []
    assert_tight(pp.Problem(pd.concat(parts), pp.Linear(), BUDGET, overrun=overrun), big_picks)


def test_big_items_are_counted_where_no_program_is_affordable(monkeypatch):
    monkeypatch.setattr(sizing, "FEWEST_DUAL_ROUNDS", np.inf)
    table = pd.concat([two_states(9, (HALF + 1, HALF + 2)), two_states(9, values=(0, 0), first=9)])
    assert_tight(pp.Problem(table, pp.Linear(), BUDGET), 1)
    knapsack = pp.Knapsack([HALF + 1] * 9 + [1] * 9, BUDGET)
    assert_tight(pp.Problem(table, pp.Linear(), 99 * BUDGET, [knapsack]), 1)


@pytest.mark.parametrize(
    ("budget", "cutoffs", "earned"),
    [
        (60, False, 7.10),
        (120, True, 12.66),
        pytest.param(120, False, 12.23, marks=pytest.mark.slow),
        pytest.param(300, False, 23.79, marks=pytest.mark.slow),
        pytest.param(60, True, 7.16, marks=pytest.mark.slow),
        pytest.param(300, True, 25.18, marks=pytest.mark.slow),
    ],
)
def test_measured_work_times_are_bounded_near_what_simple_rules_earn(budget, cutoffs, earned):
    answers = pd.read_csv(data.path("crowd/weather_sentiment.csv"))
    answers = answers[answers.groupby("worker")["task"].transform("size") >= 20]
    right = 1.0 * (answers["label"] == answers["gold"])
    table = pd.DataFrame({"item": answers["worker"], "cost": answers["seconds"], "value": right})
    assert_tight(pp.Problem(table, pp.Linear(), budget, (), "stop", cutoffs), earned, 1 / 1.02)
