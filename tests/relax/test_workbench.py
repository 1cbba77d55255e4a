"""A polytope as a researcher uses it: rows on x(i, t), values, duals, and points of one's own."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import policies
import probeplan as pp
import relax
import rounding
from tests.problems import CONSTRAINTS, case, certain

KINDS = {
    "compact": relax.Polytope,
    "time-indexed": lambda problem, **options: relax.Polytope(problem, "time-indexed", **options),
    "tight": relax.OneAtATime,
}


@pytest.mark.parametrize("unit", [1, 0.25, 1e-9, 3e9])
def test_a_row_written_in_the_budgets_units_gives_the_tight_optimum(unit):
    table = pp.instances.random(5, seed=3).items.table
    problem = pp.Problem(
        table.assign(cost=[float(f"{cost * unit:.6g}") for cost in table["cost"]]),
        pp.Linear(),
        16 * unit,
    )
    p1, items = relax.Polytope(problem, "time-indexed"), problem.items
    assert p1.times == pytest.approx(np.arange(17) * unit, rel=1e-12, abs=0)
    assert p1.deadlines == pytest.approx(16 * unit - items.top_cost, rel=1e-9, abs=0)
    for now in p1.times:
        ends = p1.times[:, None, None] + items.cost
        running = ((ends > now + unit / 2) * items.probability).sum(axis=2).T * (p1.times <= now)
        p1.constraints[f"at {now}"] = cp.sum(cp.multiply(running, p1.xt)) <= 1
    weights = items.mean_value
    expected = weights @ relax.OneAtATime(problem).maximize(weights)
    assert weights @ p1.maximize(weights) == pytest.approx(expected)
    assert expected < weights @ relax.Polytope(problem).maximize(weights) - 0.01


@pytest.mark.parametrize("solver", ["HIGHS", "CLARABEL"])
@pytest.mark.parametrize("kind", KINDS)
def test_maximize_leaves_values_and_duals_as_cvxpy_does(kind, solver):
    problem = certain([3, 4, 5, 2], 1, 12, [pp.Knapsack([20, 30, 50, 10], 65)])
    polytope, weights = KINDS[kind](problem, solver=solver), np.array([700, 800, 900, 100])
    spare = cp.Variable((2, 2), bounds=[0, 0.2])
    polytope.constraints["mine"] = polytope.xbar[0] <= cp.sum(spare)
    polytope.constraints["least"] = polytope.xbar[3] >= 0.3
    polytope.constraints["fixed"] = polytope.xbar[1] == 0.9
    xbar, constraints = polytope.maximize(weights), dict(polytope.constraints)
    assert polytope.xbar.value == pytest.approx(xbar)
    assert spare.value == pytest.approx(np.full((2, 2), 0.2), abs=1e-6)
    assert kind == "compact" or polytope.xt.value.sum(axis=1) == pytest.approx(xbar, abs=1e-6)
    ours = {name: np.copy(row.dual_value) for name, row in constraints.items()}
    cp.Problem(cp.Maximize(weights @ polytope.xbar), list(constraints.values())).solve(cp.SCIPY)
    for name, row in constraints.items():
        assert ours[name] == pytest.approx(row.dual_value, abs=1e-3), name
    assert ours["Knapsack"] == pytest.approx([900 / 50], rel=1e-5)


def test_generated_rows_get_their_duals_whenever_they_are_listed():
    problem = certain(np.arange(1, 61) + 40, 1, 200)
    polytope, weights = relax.Polytope(problem), np.arange(60.0) + 50
    xbar = polytope.maximize(weights)
    c1, expected = polytope.constraints["C1"], polytope.duals(weights)["C1"]
    assert c1.dual_value == pytest.approx(expected.reindex(polytope.times, fill_value=0))
    assert c1.dual_value.any() and polytope.xbar.value == pytest.approx(xbar)
    polytope.maximize(-weights)
    assert not c1.dual_value.any()


def test_the_variables_of_another_polytope_or_form_are_refused():
    problem = pp.instances.p1_gap()
    one, other = relax.OneAtATime(problem), relax.Polytope(problem, "time-indexed")
    with pytest.raises(pp.ProbeplanError, match="another polytope"):
        one.constraints["mine"] = other.xt[0, 0] <= 0.5
    with pytest.raises(pp.ProbeplanError, match="form='time-indexed'"):
        _ = relax.Polytope(problem).xt


@pytest.mark.parametrize("constraint", CONSTRAINTS)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.mostly_slow
def test_a_point_is_taken_up_to_the_boundary_and_refused_beyond(kind, constraint):
    problem = case("coverage", constraint).problem
    polytope, rng = KINDS[kind](problem), np.random.default_rng(0)
    weights = rng.random(len(problem))
    edge = polytope.maximize(weights)
    y = KINDS[kind](problem).fractional(0.2 * edge, 0.2)
    assert y.ybar == pytest.approx(0.2 * edge, abs=1e-7) and y.slack["slack"].min() > -1e-6
    assert y.value == pytest.approx(relax.multilinear(problem, 0.2 * edge).value)
    with pytest.raises(pp.ProbeplanError, match="breaks the row"):
        KINDS[kind](problem).fractional(
            0.2 * (0.99 * edge + 0.03 * problem.pickable).clip(0, 1), 0.198
        )


@pytest.mark.parametrize(
    ("kind", "point", "row"),
    [
        ("compact", [0.25, 0.25, 0.25], "C1: t=5"),
        ("time-indexed", [0.25, 0.25, 0.25], "C1: t=5"),
        ("tight", [0.2, 0.1, 0], "one at a time: t=5"),
        ("compact", [0.3, 0, 0], r"xbar\[0\] <= 1"),
        ("tight", [0.1, -0.1, 0], r"xbar\[1\] >= 0"),
        ("compact", [0.25, 0, 0.25], "Knapsack: size"),
        ("time-indexed", np.eye(3, 12)[[0, 0, 2]] * [[0.2], [0.2], [0]], "C1: t=0"),
    ],
)
def test_a_point_outside_gets_the_name_of_its_row(kind, point, row):
    sizes = [pp.Knapsack([2, 0, 2], 3)] if "Knapsack" in row else []
    with pytest.raises(pp.ProbeplanError, match=f"the row '{row}'"):
        KINDS[kind](certain([6, 6, 6], 1, 11, sizes)).fractional(point, 0.25)


def test_a_point_may_come_in_any_shape():
    problem = pp.instances.three_jobs()
    tight = relax.OneAtATime(problem)
    tight.maximize([3, 2, 1])
    table = pd.DataFrame(0.3 * tight.xt.value, problem.items.index, tight.times)
    expected = tight.fractional(table.to_numpy(), 0.3)
    used = table.iloc[::-1].loc[:, table.any()]
    for point in (table, used, sp.csr_array(table.to_numpy()), 0.3 * tight.vertex([3, 2, 1])):
        pd.testing.assert_frame_equal(tight.fractional(point, 0.3).x, expected.x)
    for point in (expected.xbar, expected.xbar["xbar"][::-1], expected.xbar["xbar"].to_dict()):
        assert tight.fractional(point, 0.3).ybar == pytest.approx(expected.ybar)
    wrong = {"shape": [0.1], "not a number": [0, np.nan, 0], "not among": table.add_prefix("t")}
    wrong["may not start then"] = np.eye(3, 11, 8) / 10
    for message, point in wrong.items():
        with pytest.raises(pp.ProbeplanError, match=message):
            tight.fractional(point, 0.3)


@pytest.mark.parametrize(
    ("kind", "rule"), [("compact", "forbid"), ("tight", "forbid"), ("tight", "stop")]
)
@pytest.mark.mostly_slow
def test_a_measured_continuous_greedy_gets_a_share_that_it_earns(kind, rule):
    made = case("coverage").under(rule)
    polytope, ybar = KINDS[kind](made.problem), np.zeros(6)
    for _ in range(10):
        gradient = relax.multilinear(made.problem, ybar).gradient
        ybar += 0.02 * (1 - ybar) * polytope.maximize(gradient * (1 - ybar))
    y = polytope.fractional(ybar, 0.2)
    share = rounding.proven_share(made.problem, y)
    earned = policies.simulate(made.problem, policies.Paper(y), 2000).value
    assert 0.05 < share <= earned / made.optimum()
    assert pp.solve(made.problem, policies.Paper(y), episodes=10).guarantee == pytest.approx(share)
    polytope.constraints["mine"] = polytope.xbar[0] <= 1
    assert rounding.proven_share(made.problem, polytope.fractional(ybar, 0.2)) is None


def test_a_solution_made_by_hand_is_sorted_or_refused():
    def by_hand(item, start):
        arrays = np.array(item), np.array(start), np.full(len(item), 0.2), [0, 0.6], [0, 0]
        return relax.Fractional(certain([1, 4, 8], 1, 9), 0.25, *arrays, None)

    y = by_hand([2, 0, 1], [1, 8, 5])
    assert y.draw_starts(np.arange(3), np.random.default_rng(0)).tolist() == [8, 5, 1]
    for message, given in {
        "deadline": ([2], [2]),
        "range": ([3], [0]),
        "length": ([0], []),
    }.items():
        with pytest.raises(pp.ProbeplanError, match=message):
            by_hand(*given)


def test_the_slack_shows_the_row_at_time_0():
    y = relax.continuous_greedy(relax.Polytope(certain([8, 8, 8], 1, 8)), 0.25)
    assert y.slack.loc[0].to_dict() == pytest.approx({"load": 0.25, "limit": 0.25, "slack": 0})


def test_starts_that_cannot_finish_are_left_out_with_a_notice():
    tight = relax.OneAtATime(certain([2, 2], [2, 1], 2).with_overrun("stop"))
    with pytest.warns(pp.ProbeplanWarning, match="left out of the point.*items: 1"):
        assert tight.fractional([0.3, 0.3], 0.3).ybar == pytest.approx([0.3, 0], abs=1e-7)
