"""Plausible false rows are refuted, each with a policy that really breaks it. Ours are not."""

import re
from functools import partial

import cvxpy as cp
import numpy as np
import pytest

import probeplan as pp
import relax
from relax import p1


def with_row(row):
    return type("Mine", (relax.Relaxation,), {"budget_rows": lambda self: {"mine": row(self)}})


def c1_with(factor):
    def row(self):
        started_by = cp.cumsum(self.xt, axis=1)
        load = cp.sum(cp.multiply(p1.truncated_costs(self.problem, self.times), started_by), axis=0)
        return load[1:] <= factor * self.times[1:]

    return row


def mean_spend(self):
    return self.problem.items.mean_cost @ self.xbar <= self.problem.budget


def worst_spend(self):
    return self.problem.items.top_cost @ self.xbar <= self.problem.budget


def one_big_item(self):
    return (self.problem.items.mean_cost > self.problem.budget / 2) @ self.xbar <= 1


def running_by_mean_cost(self):
    runs_past = self.times + self.problem.items.mean_cost[:, None] > 1
    return cp.sum(cp.multiply(runs_past & (self.times <= 1), self.xt)) <= 1


FALSE_ROWS = {
    "(C1) with t": ("forbid", c1_with(1)),
    "(C1) with 1.8 t": ("forbid", c1_with(1.8)),
    "worst costs fit": ("forbid", worst_spend),
    "mean costs fit, though items are stopped": ("stop", mean_spend),
    "one item of over half the budget": ("forbid", one_big_item),
    "one start at a time, though costs can be 0": ("forbid", lambda self: cp.sum(self.xt, 0) <= 1),
    "running, judged by mean costs": ("forbid", running_by_mean_cost),
    "a lower limit": ("forbid", lambda self: cp.sum(self.xbar) >= 0.1),
    "inside a function": ("forbid", lambda self: cp.max(cp.sum(self.xt, 0)) <= 1),
}


@pytest.mark.filterwarnings("ignore:Starts that are sure to be stopped")
@pytest.mark.parametrize("name", FALSE_ROWS)
@pytest.mark.mostly_slow
def test_a_false_row_is_refuted_by_the_policy_that_is_printed(name):
    overrun, row = FALSE_ROWS[name]
    found = pp.check_relaxation(with_row(row), overrun)
    assert found.row.startswith("mine") and "probability" in str(found)
    assert found.problem.overrun == overrun

    # The printed steps are the policy. Their chances must add up to a point that breaks the row.
    mine = with_row(row)(found.problem)
    place = {(item, time): at for at, (item, time, _) in enumerate(mine.starts.to_numpy().tolist())}
    x = np.zeros(len(place))
    steps = re.findall(r"(?:first|with (\d+) spent), start (\w) \(chance (\S+)\)", str(found))
    for spend, item, chance in steps:
        x[place[item, float(spend or 0)]] += float(chance)
    with pytest.raises(pp.InputError, match="breaks the row 'mine"):
        mine.fractional(x.clip(max=1))
    relax.OneAtATime(found.problem).fractional(0.999 * x)


OURS = [
    (relax.Polytope, "forbid", False),
    (partial(relax.Polytope, form="time-indexed"), "forbid", False),
    (with_row(mean_spend), "forbid", False),
    (with_row(lambda self: cp.max(self.xbar) <= 1), "stop", False),
    *(
        (kind, *rule)
        for kind in (relax.OneAtATime, relax.AllPolicies)
        for rule in [("forbid", False), ("stop", False), ("stop", True)]
    ),
]


@pytest.mark.parametrize(("kind", "overrun", "cutoffs"), OURS)
@pytest.mark.parametrize("trials", [5, pytest.param(25, marks=pytest.mark.slow)])
@pytest.mark.mostly_slow
def test_valid_rows_are_not_refuted(kind, overrun, cutoffs, trials):
    assert pp.check_relaxation(kind, overrun, cutoffs=cutoffs, trials=trials) is None


@pytest.mark.filterwarnings("ignore::probeplan.ProbeplanWarning")
def test_a_polytope_that_lacks_a_policys_start_is_refuted():
    assert pp.check_relaxation(partial(relax.OneAtATime, most_times=2)).row == "start times"
    assert pp.check_relaxation(relax.Polytope, "stop") is not None


def test_wrong_arguments_and_failures_name_the_cause():
    jobs = pp.instances.three_jobs()
    for arguments, cause in [
        ((relax.Polytope(jobs),), "the class itself"),
        ((relax.Polytope, 0.1), "overrun chance"),
        ((lambda problem: relax.Polytope(jobs),), "not a polytope of the problem given"),
        ((with_row(lambda self: self.xbar[2] <= 1),), r"IndexError(.|\n)*items: 2"),
    ]:
        with pytest.raises(pp.InputError, match=cause):
            pp.check_relaxation(*arguments)
