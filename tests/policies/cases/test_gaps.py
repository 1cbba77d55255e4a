"""One treatment serves any share of gaps, and an interval allows for how few runs there are."""

import numpy as np
import pandas as pd
import pytest

import probeplan as pp
from benchmarks import histories
from benchmarks.measured import history_of
from tests.policies.cases.test_cases import live_run

pytestmark = pytest.mark.filterwarnings("ignore:The history is missing")


@pytest.mark.parametrize("kept", [1, 0.7, 0.3])
def test_a_rare_item_counts_only_where_it_ran_and_no_stand_in_lifts_the_bound(kept):
    value = np.random.default_rng(0).random((100, 5)) < [0.3, 0.3, 0.3, 0.3, 2]
    history = history_of(np.ones((100, 5)), value * 1.0).query("item < 4 or case < 6")
    history = pd.concat(
        [history.query("item < 4").sample(frac=kept, random_state=0), history[4:30:5]]
    )
    plan = pp.solve(pp.history_problem(history, pp.Linear(), 5), "ranked-list")
    logged = history["value"].sum() / history["case"].nunique()
    assert plan.value == pytest.approx(logged) and plan.upper_bound == pytest.approx(logged)
    assert 0 < plan.interval[0] < logged and plan.interval[1] > value.sum() / 100


def test_few_runs_behind_the_stand_ins_widen_the_interval():
    def reach(runs):
        value = np.column_stack([np.ones(200), 2 * (np.arange(200) % 2)])
        history = history_of(np.ones((200, 2)), value).query("item == 0 or case < @runs")
        plan = pp.solve(pp.history_problem(history, pp.Linear(), 2), "ranked-list")
        return plan.interval[1] - plan.cases.value_without_gaps

    assert reach(6) > 2 * reach(180)


@pytest.fixture(scope="module")
def hung():
    """Item 0 is quick, but hangs on a third of the cases. Item 1 takes half of the budget."""
    cost = np.column_stack([np.where(np.arange(60) % 3, 2, np.inf), np.full(60, 50)])
    return cost, history_of(cost, np.ones((60, 2))).query("cost < 100")


def test_missing_runs_can_be_failures(hung):
    cost, history = hung
    with pytest.warns(pp.ProbeplanWarning, match="too low .* too high .* missing='failed'"):
        pp.history_problem(history, pp.Best(), 100)
    with pytest.warns(pp.ProbeplanWarning, match="20 of the .* failed at a cost of 100"):
        problem = pp.history_problem(history, pp.Best(), 100, cutoffs=True, missing="failed")
    plan = pp.solve(problem)
    assert plan.value == np.mean([live_run(plan, row, [1, 1])[0].utility for row in cost]) == 1
    assert pp.solve(problem.with_constraints([pp.AtMost(1)])).first_item == 1


def test_a_failed_run_has_its_items_attributes_its_group_and_its_timeout(hung):
    history = hung[1].assign(vendor=hung[1]["item"], day=hung[1]["case"] // 10)
    problem = pp.history_problem(
        history, pp.Best(), 100, pp.Quota("vendor", 1), group="day", missing="failed"
    )
    assert problem.groups.sort_index().tolist() == (np.arange(60) // 10).tolist()
    runs = hung[1].set_axis(["instance", "solver", "seconds", "solved"], axis=1)
    with pytest.warns(pp.ProbeplanWarning, match="timed out at 70"):
        problem = pp.portfolio_problem(runs, 100, timeout=70, missing="failed")
    assert problem.timeout_of(problem.items.position(0)) == 70
    runs = hung[1].set_axis(["task", "model", "price", "solved"], axis=1)
    assert pp.cascade_problem(runs, 100, missing="failed").items.top_cost.max() == 100


def test_missing_is_checked(hung):
    with pytest.raises(pp.ProbeplanError, match="Give 'unknown' or 'failed'"):
        pp.history_problem(hung[1], pp.Best(), 9, missing="hung")
    with pytest.raises(pp.ProbeplanError, match="column 'case' shows which runs"):
        pp.history_problem(hung[1].drop(columns="case"), pp.Best(), 9, missing="failed")


def test_without_cases_the_error_is_that_of_a_mean_of_the_runs():
    value = np.random.default_rng(0).exponential(size=400)
    history = pd.DataFrame({"item": "a", "cost": 0, "value": value})
    plan = pp.solve(pp.history_problem(history, pp.Linear(), 1))
    assert plan.stderr == pytest.approx(value.std(ddof=1) / 20, rel=0.01)
    assert plan.interval[1] - plan.value == pytest.approx(1.96 * plan.stderr, rel=1e-3)


def test_without_cases_runs_that_all_agree_prove_little():
    """Five successes in five leave a chance of 0.55 possible, at 95% confidence."""
    history = pd.DataFrame({"item": ["a"] * 5, "cost": 1, "value": 1})
    assert pp.solve(pp.history_problem(history, pp.Linear(), 1)).interval[0] <= 0.05 ** (1 / 5)


def test_without_cases_the_luckiest_of_equal_items_is_not_believed():
    value = np.random.default_rng(0).random((40, 60)) < 0.3
    history = history_of(np.ones((40, 60)), value * 1.0).drop(columns="case")
    plan = pp.solve(pp.history_problem(history, pp.Linear(), 5), "greedy-gain", bound=False)
    assert plan.interval[0] < 5 * 0.3 < 2 < plan.value


@pytest.mark.slow
@pytest.mark.parametrize("gaps", [0.3, 0.7])
def test_the_interval_covers_new_cases_at_any_share_of_gaps(gaps):
    assert sum(histories.judged_with_gaps(gaps, seed)["covered"] for seed in range(200, 212)) >= 11


def test_a_saved_plan_keeps_its_interval_and_its_counts_of_runs(hung, tmp_path):
    for history, words in ((hung[1], "interval: "), (hung[1].drop(columns="case"), "40 to 60")):
        plan = pp.solve(pp.history_problem(history, pp.Best(), 10))
        plan.save(tmp_path / "a.plan")
        loaded = pp.load_plan(tmp_path / "a.plan")
        assert words in str(plan) and (str(loaded), loaded.interval) == (str(plan), plan.interval)
    assert pp.compare(loaded.problem, ["auto"])["stderr"].item() == pytest.approx(plan.stderr, 0.01)


def test_a_problem_file_says_that_missing_runs_failed(hung, tmp_path):
    hung[1].to_csv(tmp_path / "runs.csv", index=False)
    (tmp_path / "a.toml").write_text('budget = 100\nmeasured = "runs.csv"\nmissing = "failed"')
    assert pp.read_problem(tmp_path / "a.toml").case_states.all()
