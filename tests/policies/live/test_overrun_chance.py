"""However a run is reported, it keeps its overrun chance. The chances are found by enumeration."""

import math
from itertools import product

import numpy as np
import pandas as pd
import pytest

import probeplan as pp
from policies import Run
from policies.auto.exact_within_chance import within_chance
from policies.heuristics.fixed_list import FixedList
from policies.heuristics.gain_and_spend import Thresholds
from policies.heuristics.gamble import Gamble
from policies.heuristics.greedy import GreedyRatio

pytestmark = pytest.mark.filterwarnings("ignore::probeplan.ProbeplanWarning")

CHANCE = 0.1
RISKLESS = GreedyRatio(Thresholds(pick_risk=0.0))


def problem_of(budget, **items):
    """Each item is a list of (probability, cost, value)."""
    rows = [(item, *state) for item, states in items.items() for state in states]
    table = pd.DataFrame(rows, columns=["item", "probability", "cost", "value"])
    return pp.Problem(table, pp.Linear(), budget, overrun=CHANCE)


def gamble():
    job = [(0.7, 2, 10), (0.3, 3, 10)]
    return problem_of(7, a=job, b=job, prize=[(1, 99, 300)]), Gamble(RISKLESS, CHANCE)


def gamble_on_repeated_rows():
    job = [(0.1, 2, 10)] * 3 + [(0.35, 3, 10)] * 2
    return problem_of(7, a=job, b=job, prize=[(1, 99, 300)]), Gamble(RISKLESS, CHANCE)


def priced_risk():
    """It takes a sure overrun only where a slow start leaves no room for anything else."""
    problem = problem_of(
        6, a=[(0.92, 1, 9), (0.08, 5, 9)], b=[(1, 5, 8)], prize=[(1, 99, 6)], c=[(1, 6, 1)]
    )
    limited = problem.with_constraints([pp.AtMost(2)])
    return limited, within_chance(limited).policy


def bold_thresholds():
    """The long shot fits, unless the rare slow start or a pick of the user's came first."""
    problem = problem_of(
        9, a=[(0.85, 1, 9), (0.15, 4, 9)], shot=[(0.5, 2, 9), (0.5, 7, 9)], b=[(1, 3, 0)]
    )
    return problem, GreedyRatio(Thresholds(pick_risk=0.5))


def cautious_list():
    """Each of b and c may use up the whole chance, so one of them must be left out."""
    risky = [(0.9, 1, 5), (0.1, 8, 5)]
    return problem_of(9, a=[(1, 2, 5)], b=risky, c=risky), FixedList(np.arange(3))


PLANS = [gamble, gamble_on_repeated_rows, priced_risk, bold_thresholds, cautious_list]


def by_state(run, item, drawn):
    run.observe(item, drawn[item].state)


def by_amounts(run, item, drawn):
    run.observe(item, cost=drawn[item].cost, value=drawn[item].value)


def in_turn(run, drawn, report):
    while (item := run.next()) is not None:
        report(run, item, drawn)


def begun_in_turn(run, drawn, report):
    while (item := run.next()) is not None:
        run.begin(item)
        run.next()
        report(run, item, drawn)


def at_once(first_to_end):
    def follow(run, drawn, report):
        while run.next() is not None or run.begun:
            if (item := run.next()) is not None:
                run.begin(item)
            else:
                report(run, first_to_end(list(run.begun), drawn), drawn)

    return follow


def unavailable(item, after):
    def follow(run, drawn, report):
        if after and (first := run.next()) != item:
            report(run, first, drawn)
        run.unavailable(item)
        in_turn(run, drawn, report)

    return follow


def own_pick_first(run, drawn, report):
    report(run, "b", drawn)
    in_turn(run, drawn, report)


def slow_ones_given_up(run, drawn, report):
    while (item := run.next()) is not None:
        run.stop(item, cost=2.5) if drawn[item].cost == 3 else report(run, item, drawn)


WAYS = {
    "in turn": in_turn,
    "oldest first": at_once(lambda begun, drawn: begun[0]),
    "newest first": at_once(lambda begun, drawn: begun[-1]),
    "dearest first": at_once(lambda begun, drawn: max(begun, key=lambda item: drawn[item].cost)),
    "a unavailable": unavailable("a", after=False),
    "b unavailable later": unavailable("b", after=True),
    "own pick": own_pick_first,
    "given up": slow_ones_given_up,
}


def true_figures(problem, policy, follow, report):
    """The chance of an overrun, and the expected utility."""
    states = [list(rows.itertuples()) for _, rows in problem.items.table.groupby("item")]
    figures = np.zeros(2)
    for outcome in product(*states):
        run = Run(problem, policy)
        follow(run, {state.item: state for state in outcome}, report)
        chance = math.prod(state.probability for state in outcome)
        figures += chance * np.array([run.left < 0, run.utility])
    return figures


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("make", PLANS)
@pytest.mark.mostly_slow
def test_the_chance_is_kept(make, way):
    assert true_figures(*make(), WAYS[way], by_amounts)[0] <= CHANCE + 1e-9


@pytest.mark.parametrize(
    ("make", "chance"), list(zip(PLANS, [0.09, 0.09, 0.08, 0.075, 0.1], strict=True))
)
def test_a_run_that_follows_the_plan_takes_its_risks_however_it_is_told(make, chance):
    expected = true_figures(*make(), in_turn, by_state)
    assert expected[0] == pytest.approx(chance)
    assert true_figures(*make(), begun_in_turn, by_amounts) == pytest.approx(expected)


def test_a_bill_that_is_in_no_state_is_no_draw():
    run = Run(*gamble())
    run.observe("a", cost=2.6, value=10)
    run.observe("b", cost=2.6, value=10)
    assert run.next() is None
    run = Run(*gamble())
    run.observe("a", 2, cost=2.6)
    run.observe("b", 2, cost=2.6)
    assert run.next() == "prize"


def test_a_run_that_leaves_the_plan_keeps_the_risk_that_was_left_to_it():
    """After a slow a, the plan runs a risk of a half. Undo and copy keep that."""
    run = Run(*bold_thresholds())
    run.observe("a", 2)
    run.unavailable("b")
    assert run.next() == run.copy().next() == "shot"
    run.undo()
    run.undo()
    run.observe("a", 1)
    run.observe("b")
    assert run.next() is None
