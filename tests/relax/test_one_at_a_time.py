"""The tighter polytope, against a program written out separately and against the optimum."""

import pickle
from itertools import product

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import probeplan as pp
import relax
from relax.extension import extension_at
from tests.problems import CONSTRAINTS, OBJECTIVES, case, certain

RULES = [("forbid", False), ("stop", False), ("stop", True)]


def written_out(problem, limit):
    """For a linear objective and at most ``limit`` picks: the best value, and the best weights @
    x-bar for the mean values. Every whole allowance is tried, not only the useful ones.
    """
    budget, columns = int(problem.budget), []
    for item, table in problem.items.table.groupby("item"):
        chance, cost, value = (table[name].to_numpy() for name in ("probability", "cost", "value"))
        for start in range(budget + 1):
            left = budget - start
            if problem.overrun == "forbid" and cost.max() > left:
                continue
            for allowance in range(left + 1) if problem.cutoffs else [left]:
                end = start + np.minimum(cost, allowance)
                running = [chance @ (end > now) * (start <= now) for now in range(budget + 1)]
                gain = chance @ (value * (cost <= allowance))
                columns.append([gain, chance @ value, *running, *np.eye(len(problem))[item], 1])
    matrix = np.array(columns).T
    limits = [1] * (len(matrix) - 3) + [limit]
    return [-linprog(-worth, matrix[2:], limits).fun for worth in matrix[:2]]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.mostly_slow
def test_it_equals_a_program_written_out_separately(rule, seed):
    made = case("linear", "at most 3", seed, budget=9 + seed, ordered=seed % 2).under(*rule)
    problem, weights = made.problem, made.problem.items.mean_value
    value, by_weights = written_out(problem, 3)
    for solver in ("HIGHS", "SCIPY", "CLARABEL"):
        tight = relax.OneAtATime(problem, solver)
        assert weights @ tight.maximize(weights) == pytest.approx(by_weights, rel=1e-6)
        y = relax.continuous_greedy(tight, steps=1)
        assert [y.value, y.ceiling] == pytest.approx([value] * 2, rel=1e-5)
    if problem.overrun == "stop":
        assert relax.StopRelaxation(problem).solve() == pytest.approx(value)
    assert value >= made.optimum() - 1e-9


@pytest.mark.parametrize("constraint", CONSTRAINTS)
@pytest.mark.mostly_slow
def test_it_lies_between_the_optimum_and_p1(constraint):
    made = case("linear", constraint, budget=11)
    weights = made.problem.items.mean_value
    tight, p1 = (
        weights @ kind(made.problem).maximize(weights)
        for kind in (relax.OneAtATime, relax.Polytope)
    )
    assert made.optimum() - 1e-9 <= tight <= p1 + 1e-9


def test_a_wide_program_that_holds_columns_back_has_the_plain_statements_optimum():
    problem = pp.instances.random(30, budget=60, at_most=9)
    tight = relax.OneAtATime(problem)
    assert tight.x.size > 1500
    for weights in np.random.default_rng(0).random((2, 30)):
        found = weights @ tight.maximize(weights)
        assert all(row.violation().max() < 1e-7 for row in tight.constraints.values())
        duals = tight.duals(weights)
        stated = cp.Problem(cp.Maximize(weights @ tight.xbar), list(tight.constraints.values()))
        assert stated.solve(cp.SCIPY) == pytest.approx(found)
        # The prices of the rows, with what each item has left over at its best start, add up to it.
        running = tight.rows().filter(like="one at a time", axis=0).iloc[:, 30:-2].to_numpy()
        price = duals["one at a time"].to_numpy() @ running + duals["AtMost"].iloc[0]
        surplus = pd.Series(weights[tight.starts["item"]] - price).groupby(tight.starts["item"])
        paid = duals["one at a time"].sum() + 9 * duals["AtMost"].iloc[0]
        assert paid + surplus.max().clip(lower=0).sum() == pytest.approx(found)


@pytest.mark.parametrize("rule", RULES)
def test_real_costs_get_a_coarse_grid_which_proves_no_ceiling(rule):
    problem = case("linear", real=True).problem.with_overrun(*rule)
    tight = relax.OneAtATime(problem, most_times=20)
    assert len(tight.times) <= 20 and not tight.has_every_time
    assert np.ptp(np.diff(tight.times)) < 1e-9 and tight.times[-1] <= problem.budget
    y = relax.continuous_greedy(tight, 0.4, 3)
    assert y.ceiling is None and y.slack["slack"].min() > -1e-9


def test_it_can_be_changed_copied_printed_and_exported(tmp_path):
    tight = relax.OneAtATime(certain([0.2, 0.2, 0.1], 1, 0.4))
    assert tight.maximize([3, 2, 0.5]) == pytest.approx([1, 1, 0])
    tight.constraints["late"] = cp.sum(tight.xt[:, tight.times < 0.1]) <= 0
    for copy in (tight, pickle.loads(pickle.dumps(tight)), tight.with_solver("SCIPY")):
        assert type(copy) is relax.OneAtATime
        assert copy.maximize([3, 2, 0.5]) == pytest.approx([1, 0, 1])
    assert tight.rows().loc["one at a time: t=0.1", "x(0, 0)"] == 1
    assert str(tight).startswith("One at a time (3 items, budget 0.4)")
    tight.write_lp(tmp_path / "tight.lp")
    assert "one_at_a_time_t_0.1" in (tmp_path / "tight.lp").read_text()
    del tight.constraints["one at a time"]
    assert tight.maximize([3, 2, 0.5]).tolist() == [1, 1, 1]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.mostly_slow
def test_it_is_drawn_under_every_rule(rule):
    tight = relax.OneAtATime(pp.instances.three_jobs().with_overrun(*rule))
    corners = np.vstack([face.corners for face in tight.faces()])
    for weights in product([-1, 1, 2], repeat=3):
        assert (corners @ weights).max() == pytest.approx(weights @ tight.maximize(weights))
    assert pp.plot.polytope(tight).name == "3d" and "Pr[s +" in str(tight)


def test_past_its_size_it_is_refused_before_it_is_stated(monkeypatch):
    monkeypatch.setattr(relax.OneAtATime, "budget_rows", lambda _: pytest.fail("it was stated"))
    with pytest.raises(pp.ProbeplanError, match=r"past the limit.*'paper'"):
        pp.solve(pp.instances.random(40_000, states=2), "paper-tight")


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.mostly_slow
def test_with_stops_f_and_its_gradient_agree_with_enumeration(objective):
    made = case(objective, "none", n=3, budget=5).under("stop", True)
    problem, slots = made.problem, relax.OneAtATime(made.problem).slots
    y = 0.7 * np.random.default_rng(0).random(len(slots)) / np.bincount(slots.item)[slots.item]

    def exact(y):
        starts, chances = slots.table(), np.zeros((3, 4))
        for item, state in product(range(3), (1, 2, 3)):
            finishes = (starts["item"] == item) & (
                starts["allowance"] >= problem.items.cost[item, state]
            )
            chances[item, state] = y[finishes].sum() * problem.items.probability[item, state]
        chances[:, 0] = 1 - chances.sum(axis=1)
        states = np.array(list(product(range(4), repeat=3)))
        return chances[range(3), states].prod(axis=1) @ problem.utility.evaluate(states)

    found = extension_at(slots, y, samples=1500, seed=0)
    assert found.value == pytest.approx(exact(y), abs=4 * found.value_stderr + 1e-9)
    for slot in (0, len(slots) // 2, len(slots) - 3):
        slope = (exact(y + 0.01 * (np.arange(len(y)) == slot)) - exact(y)) / 0.01
        assert slots.worth(found.gradient)[slot] == pytest.approx(slope, rel=0.06, abs=1e-9)
