"""What a time limit does to a plan. The clocks here are made to run out, so nothing is timed."""

import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import probeplan as pp
from benchmarks import data, families
from policies import simulate
from policies.heuristics.greedy import GreedyRatio
from policies.simulation import compiled, simulator, sizing
from policies.simulation.compiled import running
from policies.simulation.estimate import Simulation
from policies.simulation.plain_list import PlainList, valued_list
from policies.simulation.playing import CutShort
from relax.base import seeds
from relax.base.clock import Clock, on_clock
from tests import problems

NO_ITEMS = np.zeros(0, dtype=np.int64)
REPOSITORY = Path(pp.__file__).parents[1]


@pytest.fixture
def no_time_for_runs(monkeypatch):
    """As if the loop were not compiled yet, and even the first runs were too slow."""
    monkeypatch.setattr(compiled, "is_ready", lambda clock: math.isinf(clock.limit))
    monkeypatch.setattr(sizing, "UNTIMED_WORK", 0)
    monkeypatch.setattr(sizing, "FIRST_RUNS_SECONDS", 0)
    monkeypatch.setattr(sizing, "PLAIN_LIST_SECONDS", 60)


def assert_true_runs(problem, plain, runs, key):
    """The simulator, which also referees each pick, must find the same runs."""
    again = Simulation.of(problem, simulator.play_drawn(problem, plain, key, range(len(runs))))
    for name in ("spend", "picks", "times_picked", "turns", "risk"):
        np.testing.assert_allclose(getattr(runs, name), getattr(again, name), err_msg=name)
    if not problem.utility.sample_weight:
        np.testing.assert_allclose(runs.utility, again.utility, atol=1e-12)


@pytest.mark.parametrize(("objective", "constraint"), problems.PAIRS[::2])
@pytest.mark.parametrize("rule", [("forbid",), ("stop", True), (0.2,)])
@pytest.mark.mostly_slow
def test_the_plain_lists_quick_runs_are_its_true_runs(objective, constraint, rule, monkeypatch):
    monkeypatch.setattr(sizing, "PLAIN_LIST_RUNS", (8, 20))
    problem = problems.case(objective, constraint, ordered=False).under(*rule).problem
    assert_true_runs(problem, *valued_list(problem, NO_ITEMS, 5), key=5)


@pytest.mark.parametrize("kind", families.KINDS[1:])
def test_a_plain_list_that_runs_out_of_time_is_shorter_but_its_runs_are_whole(kind, monkeypatch):
    monkeypatch.setattr(sizing, "PLAIN_LIST_RUNS", (8, 8))
    monkeypatch.setattr(sizing, "PLAIN_LIST_SECONDS", 0)
    monkeypatch.setattr(sizing, "PLAIN_LIST_BLOCK", 30)
    problem = data.from_case(families.large(0, kind, 400))
    whole = valued_list(problem, NO_ITEMS, 5)
    with on_clock(Clock(0)):
        cut = valued_list(problem, NO_ITEMS, 5)
    assert len(cut[0].order) == 30 < len(whole[0].order)
    for plain, runs in (whole, cut):
        assert_true_runs(problem, plain, runs, key=5)


@pytest.mark.parametrize("policy", ["auto", "greedy-ratio", "lookahead", "paper-filled"])
def test_a_plan_with_no_time_for_runs_has_the_figures_of_its_stand_in(
    policy, no_time_for_runs, tmp_path
):
    problem = data.from_case(families.medium(1, "coverage"))
    with pytest.warns(pp.ProbeplanWarning, match="follows the simpler 'plain-list'"):
        plan = pp.solve(problem, policy, time_limit=0)
    truth = simulate(problem, plan.rule, 1000, seed=9)
    assert abs(plan.value - truth.value) < 4 * math.hypot(plan.stderr, truth.stderr)
    assert 0 < plan.value < plan.upper_bound and plan.guarantee is None
    key = seeds.derive(seeds.derive(0, "value"), "episodes")
    assert_true_runs(problem, plan.rule, plan.outcomes, key)
    plan.save(tmp_path / "late.plan")
    picks = [
        problems.finish(version.start()) for version in (plan, pp.load_plan(tmp_path / "late.plan"))
    ]
    assert picks[0] == picks[1] != []


def test_a_certain_knapsack_with_no_time_is_still_filled(no_time_for_runs):
    cost, value = np.random.default_rng(0).integers(1, 1000, (2, 300))
    plan = pp.solve(problems.certain(cost, value, cost.sum() // 2), time_limit=0)
    picks = problems.finish(plan.start())
    assert isinstance(plan.rule, PlainList)
    assert plan.value == value[picks].sum() >= 0.99 * plan.upper_bound


@pytest.mark.slow
def test_the_compiled_loop_gives_up_its_runs_when_the_clock_runs_out(monkeypatch):
    problem = data.from_case(families.knapsack(0, 3000))
    simulator.play_drawn(problem, GreedyRatio(), 0, range(1))
    monkeypatch.setattr(running, "wait_for", lambda future, seconds: seconds > 0)
    with pytest.raises(CutShort), on_clock(Clock(0)):
        simulator.play_drawn(problem, GreedyRatio(), 0, range(100))


def in_new_process(code, folder, **variables):
    prelude = "import sys, probeplan as pp\nfrom benchmarks import data, families\n"
    environment = os.environ | {"PYTHONPATH": str(REPOSITORY)} | variables
    command = [sys.executable, "-W", "ignore", "-c", prelude + code]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.slow
def test_a_small_problem_does_not_import_numba(tmp_path):
    code = """
pp.compare(data.from_case(families.small(0, "concave")), episodes=20)
pp.solve(data.from_case(families.small(0, "linear")), time_limit=5)
print("numba" in sys.modules)
"""
    assert in_new_process(code, tmp_path) == ["False"]


@pytest.mark.slow
def test_under_a_time_limit_another_process_fills_an_empty_cache(tmp_path):
    code = """
import time
from policies.simulation.compiled import loading
from relax.base.clock import Clock

pp.solve(data.from_case(families.medium(0, "linear")), "greedy-ratio", time_limit=30, episodes=9)
print(loading.is_loaded())
for _ in range(3000):
    if not loading.is_ready(Clock(5)):
        time.sleep(0.1)
print(loading.is_loaded(), sum(loading.kernel().stats.cache_hits.values()))
"""
    cache = str(tmp_path / "cache")
    assert in_new_process(code, tmp_path, NUMBA_CACHE_DIR=cache) == ["False", "True", "1"]


@pytest.mark.slow
def test_the_loop_compiles_where_no_cache_can_be_written(tmp_path):
    """A file stands where each cache folder would be, which stops even an administrator."""
    ignored = shutil.ignore_patterns("__pycache__")
    for package in ("relax", "rounding", "policies", "probeplan"):
        shutil.copytree(REPOSITORY / package, tmp_path / package, ignore=ignored)
    blocked = tmp_path / "policies/simulation/compiled/__pycache__"
    blocked.touch()
    code = """
from policies.simulation.compiled import loading

problem = data.from_case(families.medium(0, "linear"))
limited = pp.solve(problem, "greedy-ratio", time_limit=30, episodes=9)
print(loading.is_loaded())
unlimited = pp.solve(problem, "greedy-ratio", episodes=9)
print(loading.is_loaded(), loading.kernel().stats.cache_path)
print(abs(limited.value - unlimited.value) < 1e-9)
"""
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    assert in_new_process(code, tmp_path, **nowhere) == ["False", "True", "None", "True"]
