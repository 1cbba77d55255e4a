import pandas as pd
import pytest

import probeplan as pp
from policies import NAMES
from tests.problems import case, certain, finish


@pytest.fixture
def plan():
    rows = [("a", "dud", 1, 0), ("a", "hit", 6, 10), ("b", "only", 4, 3), ("c", "only", 5, 3.5)]
    table = pd.DataFrame(rows, columns=["item", "state", "cost", "value"])
    return pp.solve(pp.Problem(table, pp.Linear(), 10, [pp.AtMost(2)]))


def test_branches_are_independent_and_undo_goes_back(plan):
    run = plan.start()
    assert run.next() == run.next() == "a" and "at most" in run.why()
    branch = run.copy()
    branch.observe("a", "hit")
    run.observe("a", "dud")
    assert (run.next(), run.left, branch.next(), branch.utility) == ("c", 9, "b", 10)
    assert run.room == {"AtMost: picks": 1}
    run.undo()
    assert (run.next(), run.spent, len(run.history), len(branch.history)) == ("a", 0, 0, 1)


@pytest.mark.parametrize(("cost", "then"), [(5, "c"), (5.001, "b"), (6.5, None)])
def test_an_actual_cost_decides_what_still_fits(plan, cost, then):
    run = plan.start()
    run.observe("a", "hit", cost=cost)
    assert (run.next(), run.spent) == (then, cost)


def test_a_cost_past_the_budget_is_recorded_and_ends_the_run(plan):
    run = plan.start()
    with pytest.warns(pp.ProbeplanWarning, match="passes the budget by 2"):
        run.observe("a", "hit", cost=12)
    assert (run.next(), run.left) == (None, -2)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda run: run.observe("a"), "cost and the value of item .a. cannot be told"),
        (lambda run: run.observe("z", "hit"), "no item 'z'"),
        (lambda run: run.observe("a", "hti"), "no state 'hti'"),
        (lambda run: run.observe("a", "hit", cost=-1), "cost is -1"),
        (lambda run: run.undo(), "nothing to undo"),
    ],
)
def test_a_wrong_step_changes_nothing(plan, step, message):
    run = plan.start()
    with pytest.raises(pp.ProbeplanError, match=message):
        step(run)
    assert run.next() == "a" and run.history.empty


@pytest.mark.parametrize("policy", NAMES)
@pytest.mark.parametrize("states", [1, 3])
def test_an_unavailable_item_is_never_offered(policy, states):
    run = pp.solve(case(states=states).problem, policy, episodes=2, bound=False).start(seed=1)
    gone = run.next() or 0
    run.unavailable(gone)
    picks = finish(run)
    assert gone not in picks and (picks or policy == "paper")


def test_exact_stays_optimal_after_a_withdrawal():
    made = case("coverage", "none")
    run = pp.solve(made.problem).start()
    run.unavailable(gone := run.next())
    made.allowed = lambda picks: gone not in picks
    assert made.true_value(run) == pytest.approx(made.optimum())


def test_a_best_set_fills_the_gap_that_a_withdrawal_leaves():
    run = pp.solve(certain([1] * 60, range(60), 30)).start()
    run.unavailable(59)
    assert sorted(finish(run)) == list(range(29, 59))
