from itertools import product

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import probeplan as pp
import relax
from benchmarks.data import certain
from benchmarks.references import Cascade, formula
from tests.problems import OBJECTIVES, case, items_table

every_objective = pytest.mark.parametrize("objective", OBJECTIVES)


def extension_by_enumeration(made, xbar):
    items, total = made.problem.items, 0.0
    chance = items.probability * xbar[:, None]
    chance[:, 0] = 1 - xbar
    rows = np.arange(len(xbar))
    for states in product(range(chance.shape[1]), repeat=len(xbar)):
        if weight := chance[rows, states].prod():
            total += weight * made.f(items.value[rows, states])
    return total


@every_objective
def test_values_and_gains_match_the_formula(objective):
    made, rng = case(objective), np.random.default_rng(0)
    utility, items = made.problem.utility, made.problem.items
    states = rng.integers(1, 4, (8, 6)) * (rng.random((8, 6)) < 0.5)
    gains = utility.gains(utility.recall_vectors(states), np.arange(6))
    for row, vector in enumerate(states):
        seen = items.value[np.arange(6), vector]
        assert utility.evaluate(states)[row] == pytest.approx(made.f(seen), rel=made.tolerance)
        for item in np.flatnonzero(vector == 0):
            after = [made.f(seen + value * np.eye(6)[item]) for value in items.value[item]]
            expected = items.probability[item] @ after - made.f(seen)
            assert gains[row, item] == pytest.approx(expected, abs=made.tolerance)


@pytest.mark.parametrize("density", [0.05, 1.0])
@pytest.mark.parametrize(
    ("kind", "build"),
    [
        ("coverage", pp.Coverage),
        ("facility_location", pp.FacilityLocation),
        ("concave", pp.Concave),
    ],
)
def test_wide_matrices_take_other_paths_to_the_same_gains(kind, build, density):
    rng = np.random.default_rng(0)
    matrix = rng.random((30, 90)) * (rng.random((30, 90)) < density)
    problem, f = pp.Problem(items_table(rng, 30), build(matrix), 9), formula(kind, matrix)
    items, states = problem.items, np.append([2, 3, 1], np.zeros(27, int))
    seen, asked = items.value[np.arange(30), states], np.array([20, 4, 9])
    expected = [
        items.probability[i] @ f(seen + np.outer(items.value[i], np.eye(30)[i])) for i in asked
    ]
    gains = problem.utility.gains(problem.utility.recall_vectors(states[None]), asked)
    assert gains[0] == pytest.approx(np.array(expected) - f(seen))


@every_objective
def test_extension_and_gradient_match_enumeration(objective):
    made, xbar = case(objective, n=5, states=2), np.array([0.3, 0, 1, 0.75, 0.1])
    found = relax.multilinear(made.problem, xbar, samples=1500)
    closed = objective.endswith(("linear", "coverage", "facility_location", "influence", "best"))
    assert (found.value_stderr == 0) == closed
    slack = max(made.tolerance, 1e-8)
    assert abs(found.value - extension_by_enumeration(made, xbar)) <= 4 * found.value_stderr + slack
    for item in range(5):
        high, low = (
            extension_by_enumeration(made, np.where(np.arange(5) == item, x, xbar)) for x in (1, 0)
        )
        assert abs(found.gradient[item] - (high - low)) <= 4 * found.gradient_stderr[item] + slack


@every_objective
def test_the_checker_finds_no_fault_in_a_sound_objective(objective):
    assert pp.check_objective(case(objective).problem, samples=100) is None


@pytest.mark.parametrize(
    ("function", "broken"),
    [(lambda seen: len(seen) ** 2, "lattice submodular"), (lambda seen: 9 - len(seen), "monotone")],
)
def test_the_checker_shows_a_true_counterexample(function, broken):
    found = pp.check_objective(pp.Problem(case().table, pp.Custom(function), 9))
    assert found.broken == broken and f"Not {broken}" in str(found)
    pick = {found.item: found.state}
    assert found.gains == tuple(
        function(s | pick) - function(s) for s in (found.smaller, found.larger)
    )


@pytest.mark.parametrize("policy", ["auto", "paper", "greedy-gain", "lookahead"])
@pytest.mark.parametrize("result", [np.nan, np.inf, -1, None])
def test_a_custom_function_must_give_a_number(policy, result):
    problem = pp.Problem(case().table, pp.Custom(lambda s: result if len(s) > 1 else len(s)), 13)
    with pytest.raises(pp.ProbeplanError, match="Custom function returned"):
        pp.solve(problem, policy)


def test_log_det_with_more_features_than_items_and_huge_values():
    matrix = np.random.default_rng(0).normal(size=(4, 9))
    problem = pp.Problem(certain(np.ones(4), 1e12), pp.LogDet(matrix), 4)
    expected = np.linalg.slogdet(np.eye(4) + 1e12 * matrix @ matrix.T)[1]
    assert pp.solve(problem, "greedy-gain").value == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("model", ["independent-cascade", "linear-threshold"])
@pytest.mark.slow
def test_influence_agrees_with_forward_simulation(model):
    graph = nx.gnp_random_graph(60, 0.06, seed=1, directed=True)
    for _, target, attributes in graph.edges(data=True):
        attributes["probability"] = 0.9 / graph.in_degree(target)
    problem = pp.Problem(certain(np.ones(60)), pp.Influence(graph, model), 3)
    plan = pp.solve(problem, "greedy-gain")
    cascade = Cascade(nx.to_pandas_edgelist(graph), threshold=model == "linear-threshold")
    rng, seeds = np.random.default_rng(0), plan.pick_chances().index[:3].tolist()
    sizes = pd.Series([cascade.size(seeds, rng) for _ in range(6000)])
    assert abs(plan.value - sizes.mean()) < 4 * np.hypot(plan.stderr, sizes.sem())
    assert plan.bound_confidence < 1 and "sampled" in plan.summary()


def test_influence_is_valued_on_sets_that_did_not_choose():
    """Every node reaches exactly 2, so the winners on the choosing sets owe their lead to luck."""
    edges = pd.DataFrame({"source": range(400), "target": range(400, 800), "probability": 1.0})
    problems = [
        pp.Problem(certain(np.ones(400)), pp.Influence(edges, sets=300, seed=s), 10)
        for s in range(30)
    ]
    plans = [pp.solve(problem, "greedy-gain", bound=False) for problem in problems]
    assert np.mean([plan.problem.value_of(plan.outcomes.first_run) for plan in plans]) > 40
    assert np.mean([plan.value for plan in plans]) == pytest.approx(20, abs=4)


def outcomes(items):
    """Every way that all the items' states can fall, with its chance."""
    states = np.array(list(product(*[range(1, count + 1) for count in items.state_count])))
    return states, items.probability[np.arange(len(items)), states].prod(axis=1)


@every_objective
@pytest.mark.mostly_slow
def test_cuts_hold_for_policies_that_react_to_what_they_see(objective):
    """Each item is picked, and some of its states are let finish, by what the items before did."""
    made, rng = case(objective, n=4), np.random.default_rng(0)
    utility, items = made.problem.utility, made.problem.items
    states, chance = outcomes(items)
    for trial in range(12):
        by_state, often = trial % 2, rng.uniform(0.2, 1.1, (4, 1))
        seen, reach = np.zeros_like(states), np.zeros((4, 3))
        for item in range(4):
            _, history = np.unique(seen, axis=0, return_inverse=True)
            coins = rng.random((history.max() + 1, 3 if by_state else 1)) < often[item]
            # States are in order of cost, so an allowance lets the first few finish.
            lets_finish = np.broadcast_to(coins.cumprod(axis=1), (len(coins), 3))[history.ravel()]
            reach[item] = chance @ lets_finish
            seen[:, item] = states[:, item] * lets_finish[range(len(seen)), states[:, item] - 1]
        earned, point = (
            chance @ utility.evaluate(seen),
            reach.T.ravel() if by_state else reach[:, 0],
        )
        for near in (reach, rng.random((4, 3)), np.ones((4, 3))):
            cuts = utility.state_cuts(near, rng) if by_state else utility.cuts(near[:, 0], rng)
            offset, slope = cuts.tightest(point)
            assert earned <= (offset + slope @ point) * (1 + 1e-9)


@every_objective
def test_cuts_are_exact_at_a_set_of_certain_items(objective):
    made, rng = case(objective, states=1), np.random.default_rng(0)
    utility = made.problem.utility
    for picked in 1.0 * (rng.random((5, 6)) < 0.5):
        value = utility.evaluate(picked[None].astype(int))[0]
        for cuts in (utility.cuts(picked, rng), utility.state_cuts(picked[:, None], rng)):
            offset, slope = cuts.tightest(picked)
            assert offset + slope @ picked == pytest.approx(value)


@every_objective
def test_the_value_of_everything_and_the_pooled_curve_are_not_too_low(objective):
    problem = case(objective, n=4).problem
    utility, (states, chance) = problem.utility, outcomes(problem.items)
    values = utility.evaluate(states) * (1 - 1e-12)
    assert chance @ values <= utility.with_everything(np.ones(4, dtype=bool))
    amounts, curve = utility.pooled()
    assert (values <= curve(amounts[np.arange(4), states - 1].sum(axis=1))).all()


@pytest.mark.parametrize("kept", [0, 10**6])
def test_facility_locations_extension_is_the_sum_of_its_topics(kept, monkeypatch):
    """Topics of very different lengths fall into several blocks, with padding."""
    monkeypatch.setattr("relax.model.objectives.sizing.CACHE_BLOCK", 100)
    monkeypatch.setattr("relax.model.objectives.sizing.KEPT_AMOUNTS", kept)
    rng = np.random.default_rng(0)
    table, xbar = items_table(rng, 12), rng.random(12).round(1)
    matrix = rng.random((12, 9)) * (rng.random((12, 9)) < np.linspace(0, 1, 9))
    whole, *topics = (
        relax.multilinear(pp.Problem(table, pp.FacilityLocation(columns), 9), xbar)
        for columns in [matrix, *matrix.T[1:, :, None]]
    )
    assert whole.value == pytest.approx(sum(topic.value for topic in topics))
    assert whole.gradient == pytest.approx(sum(topic.gradient for topic in topics))
