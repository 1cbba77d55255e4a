"""A user's subclass of Relaxation works wherever ours do, and has no theorem."""

import subprocess
import sys

import cvxpy as cp
import highspy
import numpy as np
import pandas as pd
import pulp
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

import policies
import probeplan as pp
import relax
import rounding

JOBS = pp.instances.three_jobs()
WEIGHTS = np.array([5.0, 4.0, 3.0])


class Spend(relax.Relaxation):
    name = "expected spend"

    def budget_rows(self):
        return {"spend": self.problem.items.mean_cost @ self.xbar <= self.problem.budget}


class OneStartAtATime(relax.Relaxation):
    rows_by_time = ("one start",)

    def budget_rows(self):
        return {"one start": cp.sum(self.xt, axis=0) <= 0.4}


def spend_by_scipy():
    rows = [JOBS.items.mean_cost, [3, 2, 3]]  # the second is the problem's knapsack
    return linprog(-WEIGHTS, rows, [JOBS.budget, 7], bounds=(0, 1))


def picks(plan):
    run = plan.start()
    while (item := run.next()) is not None:
        run.observe(item, 1)
    return run.history["item"].tolist()


@pytest.mark.parametrize("solver", relax.lp_solvers())
def test_its_maximum_and_duals_are_scipys_on_every_solver(solver):
    mine, expected = Spend(JOBS, solver), spend_by_scipy()
    assert WEIGHTS @ mine.maximize(WEIGHTS) == pytest.approx(-expected.fun, rel=2e-3)
    dual = mine.duals(WEIGHTS)["spend"].item()
    assert dual == pytest.approx(-expected.ineqlin.marginals[0], abs=0.01)


def test_it_is_printed_typeset_and_drawn_under_its_own_names():
    mine = Spend(JOBS)
    assert str(mine).startswith("expected spend") and "spend" in mine._repr_latex_()
    assert mine.rows().loc["spend", "limit"] == JOBS.budget
    assert "one start: t=2" in OneStartAtATime(JOBS).rows().index
    assert ("spend",) in [face.names for face in mine.faces()]
    assert OneStartAtATime.name == "OneStartAtATime"


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_its_files_are_read_by_highs_and_by_pulp(tmp_path):
    best, reader = -spend_by_scipy().fun, highspy.Highs()
    for name in ("mine.lp", "mine.mps"):
        Spend(JOBS).write_lp(tmp_path / name, WEIGHTS)
    reader.setOptionValue("output_flag", False)
    reader.readModel(str(tmp_path / "mine.lp")), reader.run()
    assert reader.getObjectiveValue() == pytest.approx(best)
    variables, program = pulp.LpProblem.fromMPS(str(tmp_path / "mine.mps"))
    program.solve(pulp.HiGHS(msg=False))
    xbar = [variables[f"xbar_{label}"].value() for label in JOBS.items.labels]
    assert WEIGHTS @ xbar == pytest.approx(best)


@pytest.mark.parametrize("kind", [Spend, OneStartAtATime])
@pytest.mark.parametrize("overrun", ["forbid", "stop"])
@pytest.mark.mostly_slow
def test_it_is_climbed_rounded_compared_and_plotted_with_no_guarantee(kind, overrun):
    problem = JOBS.with_overrun(overrun)
    mine = kind(problem)
    plan = pp.solve(problem, "paper", polytope=mine, episodes=500)
    y = plan.fractional
    assert plan.guarantee is None and "guarantees" not in plan.summary()
    assert rounding.guarantee(problem, mine) is None and y.ceiling is None
    assert 0 < plan.value <= plan.upper_bound and (y.slack["slack"] >= -1e-9).all()
    assert pp.compare(problem, {"mine": policies.Paper(y)}, episodes=500).loc["mine", "value"] > 0
    assert mine.fractional(y.x, y.stopping_time).ybar == pytest.approx(y.ybar)
    assert pp.plot.slack(y).has_data() and pp.plot.schedule(y).has_data()


@pytest.mark.parametrize("parent", [relax.Polytope, relax.OneAtATime])
def test_a_subclass_of_ours_inherits_no_theorem(parent):
    class Tiny(parent):
        def budget_rows(self):
            return {"tiny": cp.sum(self.xbar) <= 0.1}

    class Same(parent):
        name = parent.name

    for polytope in (Tiny(JOBS), Same(JOBS)):
        assert rounding.guarantee(JOBS, polytope) is None
        assert pp.solve(JOBS, "paper", polytope=polytope, episodes=200).guarantee is None


def test_a_saved_plan_and_a_journal_keep_the_name_the_loads_and_the_picks(tmp_path):
    plan = pp.solve(JOBS, "paper", polytope=Spend(JOBS), stopping_time=1, episodes=200)
    plan.save(tmp_path / "plan.json")
    loaded = pp.load_plan(tmp_path / "plan.json")
    assert picks(loaded) == picks(plan) and loaded.guarantee is None
    assert loaded.summary() == plan.summary() and loaded.fractional.relaxation == "expected spend"
    pd.testing.assert_frame_equal(loaded.fractional.slack, plan.fractional.slack)
    run = plan.start(journal=tmp_path / "run.jsonl")
    run.observe(run.next(), 1)
    expected = run.next()
    run.close()
    resumed = pp.resume_run(tmp_path / "run.jsonl", JOBS)
    assert resumed.next() == expected
    resumed.close()


@pytest.mark.slow
def test_a_saved_plan_opens_where_the_class_does_not_exist(tmp_path):
    plan = pp.solve(JOBS, "paper", polytope=Spend(JOBS), stopping_time=1, episodes=200)
    plan.save(tmp_path / "plan.json")
    code = "import probeplan as pp; print(pp.load_plan('plan.json').start().next())"
    opened = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert opened.stdout.strip() == picks(plan)[0]


@pytest.mark.parametrize(
    ("rows", "remedy"),
    [
        (lambda self: [self.xbar <= 1], "dict of constraints"),
        (lambda self: {"ball": cp.norm(self.xbar) <= 1}, "linear one"),
        (lambda self: {"xbar": self.xbar <= 1}, "Rename"),
        (relax.Relaxation.budget_rows, "give it a method"),
    ],
)
def test_rows_that_cannot_be_used_are_refused_with_the_remedy(rows, remedy):
    with pytest.raises(pp.InputError, match=remedy):
        type("Mine", (relax.Relaxation,), {"budget_rows": rows})(JOBS)


@pytest.mark.parametrize("cutoffs", [False, True])
def test_a_weight_per_start_gives_the_program_that_bounds_the_optimum(cutoffs):
    table = pp.instances.random(items=5, seed=1).items.table
    problem = pp.Problem(table, pp.Linear(), 12, overrun="stop", cutoffs=cutoffs)
    tight, plain = relax.OneAtATime(problem), relax.StopRelaxation(problem)
    best = cp.Problem(cp.Maximize(plain.objective), list(plain.constraints.values())).solve(
        cp.CLARABEL
    )
    assert tight.start_gains @ tight.vertex(tight.start_gains) == pytest.approx(best, rel=1e-6)
    assert best >= pp.solve(problem, "exact").value - 1e-9
    duals = tight.duals(tight.start_gains)["one at a time"]
    assert 0 < duals.sum() <= best + 1e-6  # each row's limit is 1


def many_short_jobs():
    items = pd.DataFrame({"item": range(600), "cost": 1, "value": 1})
    return pp.Problem(items, pp.Linear(), 600)


def test_a_coarse_grid_has_no_guarantee_and_names_the_remedy():
    problem = many_short_jobs()
    with pytest.warns(pp.ProbeplanWarning, match="most_times="):
        coarse = relax.OneAtATime(problem, most_times=9)
    assert rounding.guarantee(problem, coarse) is None
    assert relax.continuous_greedy(coarse, 0.5, steps=1).ceiling is None


def test_the_default_grid_holds_a_runs_picks_where_that_fits():
    items = pd.DataFrame({"item": range(130), "cost": [2] * 129 + [3], "value": 1})
    assert relax.OneAtATime(pp.Problem(items, pp.Linear(), 261)).has_every_time


def test_a_polytope_restated_under_forbid_gives_no_ceiling():
    for problem in (JOBS.with_overrun("stop"), JOBS.with_overrun(0.2)):
        assert relax.continuous_greedy(relax.Polytope(problem), 0.25, steps=2).ceiling is None


@pytest.mark.parametrize("layout", ["dok", "lil", "coo", "csc", "dia", "bsr"])
def test_packing_takes_every_sparse_layout(layout):
    matrix = sp.csr_array([[1.0, 1, 0]]).asformat(layout)
    problem = pp.Problem(JOBS.items.table, pp.Linear(), 100, [pp.Packing(matrix, [1])])
    assert relax.Polytope(problem).maximize(WEIGHTS).tolist() == [1, 0, 1]
