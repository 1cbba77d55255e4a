"""No bound loses the value that lies in a very rare state."""

import pandas as pd
import pytest

import probeplan as pp
import relax

RARE = [1e-7, 3e-10, 1e-14]
COLUMNS = ["item", "probability", "cost", "value"]


def lottery(rare, usual_cost):
    """Worth 5 on average, whatever the chance."""
    return [("lottery", 1 - rare, usual_cost, 0), ("lottery", rare, 60, 5 / rare)]


@pytest.mark.parametrize("rare", RARE)
@pytest.mark.parametrize("rule", [("forbid",), ("stop",), ("stop", True), (0.01,)])
@pytest.mark.mostly_slow
def test_a_sum_counts_an_item_that_is_nearly_always_free(rare, rule):
    rows = lottery(rare, 0) + [(item, 0.5, cost, 1) for item in range(18) for cost in (77, 83)]
    problem = pp.Problem(pd.DataFrame(rows, columns=COLUMNS), pp.Linear(), 610, [], *rule)
    assert relax.upper_bound(problem).value >= 5 + 7 - 1e-5  # the lottery, then seven that fit


@pytest.mark.parametrize("rare", RARE)
@pytest.mark.parametrize(("usual_cost", "rule"), [(0, "stop"), (1, "forbid"), (1, "stop")])
@pytest.mark.mostly_slow
def test_a_maximum_counts_a_rare_prize(rare, usual_cost, rule):
    rows = lottery(rare, usual_cost) + [("sure", 0.5, cost, 1) for cost in (1, 2)]
    problem = pp.Problem(pd.DataFrame(rows, columns=COLUMNS), pp.Best(), 70, overrun=rule)
    assert relax.upper_bound(problem).value >= (5 + 1 - rare) * (1 - 1e-12)
