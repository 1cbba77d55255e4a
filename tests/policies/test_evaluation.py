"""Computed values against plain enumeration of every state and every coin."""

import random
from itertools import product

import numpy as np
import pytest

import policies
import probeplan as pp
import relax
from policies.heuristics.greedy import GreedyRatio
from tests.problems import case

RULES = [("forbid", False), ("stop", False), ("stop", True)]
JOBS = pp.instances.three_jobs()

pytestmark = pytest.mark.filterwarnings("ignore:Starts that are sure to be stopped")


def played(made, slots):
    """The mean utility of trying these (item, start, cut-off) in order, over every state."""
    problem, total = made.problem, 0.0
    for states in product(range(1, 3), repeat=len(problem)):
        values, started, spent = np.zeros(len(problem)), [], 0
        for item, start, cutoff in slots:
            if item not in started and spent <= start and made.allowed([*started, item]):
                cost = problem.grid.amounts[item, states[item]]
                allowance = min(cutoff, problem.grid.limit - spent)
                values[item] = problem.items.value[item, states[item]] * (cost <= allowance)
                started, spent = [*started, item], spent + min(cost, allowance)
        total += problem.items.probability[range(len(problem)), states].prod() * made.f(values)
    return total


def spread_out(made, vertices=2):
    """A point in which items have several start times."""
    tight, rng = relax.OneAtATime(made.problem), np.random.default_rng(1)
    weights = (rng.random((vertices, len(tight.starts))) - 0.2) * tight.start_gains
    corners = [tight.vertex(by_start) for by_start in weights]
    return tight.fractional(0.9 * np.mean(corners, axis=0))


@pytest.mark.parametrize(("overrun", "cutoffs"), [*RULES, (0.2, False)])
@pytest.mark.parametrize(("objective", "constraint"), [("coverage", "graphic"), ("custom", "none")])
@pytest.mark.mostly_slow
def test_a_policy_without_coins_has_the_value_of_its_live_runs(
    objective, constraint, overrun, cutoffs
):
    made = case(objective, constraint, n=4, budget=9).under(overrun, cutoffs)
    plan = pp.solve(made.problem, "greedy-ratio", bound=False)
    expected = made.true_value(plan.start())
    assert policies.evaluate(made.problem, plan.rule) == pytest.approx(expected)
    row = pp.compare(made.problem, [plan.rule], episodes=20).iloc[0]
    assert (row["value"], row["stderr"]) == (plan.value, 0)
    assert plan.is_exact and plan.stderr == 0 and plan.value == pytest.approx(expected)


def test_a_rule_that_reads_its_history_is_computed():
    made = case("concave", "none", n=3)
    rule = policies.Rule(lambda now: None if 1 in now.seen.values() else now.gains.idxmin())
    expected = made.true_value(policies.Run(made.problem, rule))
    assert policies.evaluate(made.problem, rule) == pytest.approx(expected)
    assert pp.solve(made.problem, rule, episodes=20).value == pytest.approx(expected)


@pytest.mark.parametrize(("overrun", "cutoffs"), RULES)
@pytest.mark.parametrize("objective", ["linear", "coverage"])
def test_algorithm_1_has_the_mean_over_every_draw(objective, overrun, cutoffs):
    made = case(objective, "none", n=3, budget=7, states=2).under(overrun, cutoffs)
    y, expected = spread_out(made), 0.0
    assert np.bincount(y.item).max() > 1
    for draws in product(*([None, *np.flatnonzero(y.item == item)] for item in range(3))):
        chances = [1 - y.ybar[i] if e is None else y.mass[e] for i, e in enumerate(draws)]
        drawn = [(y.item[e], y.start[e], y.slots.cutoff[e]) for e in draws if e is not None]
        expected += np.prod(chances) * played(made, sorted(drawn, key=lambda e: (e[1], e[0])))
    assert policies.evaluate(made.problem, policies.Paper(y)) == pytest.approx(expected)


@pytest.mark.parametrize(("overrun", "cutoffs"), RULES)
@pytest.mark.parametrize(("objective", "constraint"), [("linear", "quota"), ("concave", "none")])
def test_attenuated_rounding_has_the_mean_over_every_toss(objective, constraint, overrun, cutoffs):
    made = case(objective, constraint, n=3, budget=7, states=2).under(overrun, cutoffs)
    policy, expected = policies.Attenuated(spread_out(made), runs=500), 0.0
    slots = list(zip(policy.item, policy.start, policy.allowance, strict=True))
    for heads in product([False, True], repeat=len(slots)):
        chance = np.where(heads, policy.coin, 1 - policy.coin).prod()
        expected += chance * played(made, [e for e, up in zip(slots, heads, strict=True) if up])
    assert policies.evaluate(made.problem, policy) == pytest.approx(expected) and expected > 0


def rarely_at_random(now):
    return now.allowed[-1] if now.seen and now.rng.random() < 1e-9 else now.allowed[0]


class SeesItsCoins(policies.Policy):
    def choose(self, episodes):
        allowed = episodes.allowed(np.arange(3))[:, 0]
        return np.where(allowed & (episodes.coins % 1000 != 1), 0, policies.STOP)


@pytest.mark.parametrize(
    "policy",
    [
        policies.Rule(rarely_at_random),
        policies.Rule(lambda now, rng=random.Random(0): rng.choice(now.allowed)),  # noqa: B008
        SeesItsCoins(),
    ],
)
def test_unannounced_coins_are_noticed_and_the_plan_stays_an_estimate(policy):
    with pytest.raises(pp.InputError, match=r"tosses coins.*simulate"):
        policies.evaluate(JOBS, policy)
    assert not pp.solve(JOBS, policy, episodes=20, bound=False).is_exact


def test_what_cannot_be_computed_is_refused_with_the_reason():
    y = relax.continuous_greedy(relax.Polytope(JOBS), 0.25, steps=2)
    reckless = policies.Rule(lambda now: now.allowed[0])
    for problem, policy, reason in [
        (JOBS, policies.Paper(y), "outer constraint"),
        (JOBS, "priced", "policy object"),
        (pp.instances.random(4), policies.Paper(y), "other items"),
        (case("influence").problem, GreedyRatio(), "sampled"),
        (JOBS.with_overrun(0.01), reckless, "passes the budget in 25%"),
        (JOBS, policies.Rule(lambda now: "ann"), "already picked"),
    ]:
        with pytest.raises(pp.InputError, match=reason):
            policies.evaluate(problem, policy)


def test_a_huge_tree_is_refused_after_a_few_runs():
    asked = []

    def first(now):
        asked.append(now)
        return now.allowed[0]

    with pytest.raises(pp.TooLargeError, match="simulate"):
        policies.evaluate(pp.instances.random(60), policies.Rule(first))
    assert len(asked) < 1000


def test_a_short_policy_on_many_items_is_computed():
    problem = pp.instances.random(300)
    one_pick = policies.Rule(lambda now: None if now.seen else 7)
    assert policies.evaluate(problem, one_pick) == pytest.approx(problem.items.mean_value[7])


def test_a_rounding_with_too_many_states_is_refused():
    problem = pp.instances.random(120, objective="coverage")
    y = relax.continuous_greedy(relax.Polytope(problem), 0.25, steps=2)
    with pytest.raises(pp.TooLargeError, match="simulate"):
        policies.evaluate(problem, policies.Paper(y))
