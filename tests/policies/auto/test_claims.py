"""What a plan says is true, and auto does not lose to a simple rule."""

import numpy as np
import pandas as pd
import pytest

import probeplan as pp
from benchmarks import awkward, references, stress
from policies import STOP, Decision, Policy, Rule, Run, simulate
from policies.auto.race import race
from policies.exact.optimal import Exact
from policies.heuristics.fixed_list import FixedList
from policies.heuristics.greedy import GreedyGain, GreedyRatio
from policies.heuristics.priced import Priced
from policies.heuristics.tabulated import ListTable, Tabulated
from tests.problems import case, certain


def table(rows):
    return pd.DataFrame(rows, columns=["item", "probability", "cost", "value"])


def lottery(chance):
    """Ten tickets are worth 30 together. The safe item takes the whole budget, and is worth 4."""
    rows = [("safe", 1, 10, 4)]
    for ticket in range(40):
        prize = (3 + ticket * 1e-9) / chance
        rows += [(ticket, 1 - chance, 1, 0), (ticket, chance, 0.99, prize)]
    return pp.Problem(table(rows), pp.Linear(), 10)


@pytest.mark.parametrize("chance", [1e-3, 1e-6])
@pytest.mark.slow
def test_a_jackpot_counts_without_being_drawn(chance):
    problem = lottery(chance)
    assert race(problem, [GreedyGain(), GreedyRatio()], 1e8, 0).policy.name == "greedy-ratio"
    for name in ("auto", "lookahead"):
        plan = pp.solve(problem, name, episodes=20)
        assert plan.value == pytest.approx(30) and plan.first_item != "safe"


@pytest.mark.slow
def test_a_jackpot_counts_where_returns_diminish(estimated_values):
    rows = [(item, *state) for item in range(30) for state in ((0.6, 1, 0), (0.4 - 1e-6, 1, 1))]
    rows += [(item, 1e-6, 1, 1e5) for item in range(30)]
    problem, no_jackpot = pp.Problem(table(rows), pp.Best(), 3), (1 - 1e-6) ** 3
    truth = no_jackpot - 0.6**3 + 1e5 * (1 - no_jackpot)
    plans = [
        pp.solve(problem, "greedy-gain", seed=s, bound=False, episodes=500) for s in range(100)
    ]
    assert sum(plan.interval[0] <= truth <= plan.interval[1] for plan in plans) >= 90


def test_runs_that_happen_to_be_alike_prove_nothing(estimated_values):
    rows = [(item, *state) for item in range(9) for state in ((1 - 1e-6, 1, 1), (1e-6, 5, 1))]
    plan = pp.solve(pp.Problem(table(rows), pp.Linear(), 10, [pp.AtMost(6)]), "greedy-gain")
    assert np.ptp(plan.outcomes.utility) == 0 and plan.interval[0] < 6 - 1e-3
    assert not plan.is_exact and not plan.is_optimal and "optimal" not in plan.summary()


@pytest.mark.parametrize("shape", awkward.SHAPES)
@pytest.mark.slow
def test_the_interval_covers_on_every_awkward_shape(shape):
    assert sum(stress.covered(awkward.draw(shape, 2), range(12))) >= 10


def test_a_sampled_objective_gets_its_replicates_degrees_of_freedom():
    edges = pd.DataFrame({"source": range(50), "target": range(1, 51), "probability": 0.5})
    items = pd.DataFrame({"item": range(51), "cost": 1, "value": 1})
    plan = pp.solve(pp.Problem(items, pp.Influence(edges, sets=5000), 3), "greedy-gain")
    assert (plan.interval[1] - plan.value) / plan.stderr == pytest.approx(2.04, abs=0.01)


@pytest.mark.slow
def test_auto_does_not_overfit_too_few_sets():
    """Five hubs each reach 3 nodes. Among 2,000 nodes, 4,000 sets cannot pick them out."""
    edges = pd.DataFrame({"source": np.repeat(range(5), 4), "target": range(5, 25)})
    items = pd.DataFrame({"item": range(2000), "cost": 1, "value": 1})
    chain = pd.DataFrame({"source": range(25, 1999), "target": range(26, 2000), "probability": 0.3})
    objective = pp.Influence(pd.concat([edges.assign(probability=0.5), chain]), sets=4000)
    assert set(pp.solve(pp.Problem(items, objective, 5)).outcomes.first_run) == set(range(5))


@pytest.mark.slow
def test_only_the_papers_policies_print_the_theorem_and_a_race_proves_no_guarantee():
    problem = case("coverage", "none", n=40, budget=30).problem
    raced, paper = pp.solve(problem), pp.solve(problem, "paper")
    assert raced.guarantee is None and "Theorem" not in raced.summary()
    assert 0.09 < paper.guarantee < 0.12 and "Theorem" in paper.summary()
    assert "Theorem" not in pp.solve(case().problem).summary()


@pytest.mark.parametrize(
    ("shape", "seed"),
    [
        ("overruns", 0),
        ("jackpots", 2),
        ("decimals", 2),
        ("identical", 0),
        *(pytest.param(shape, 5, marks=pytest.mark.slow) for shape in awkward.SHAPES),
    ],
)
@pytest.mark.slow
def test_auto_is_near_the_optimum_and_above_the_simple_lists(shape, seed):
    made = awkward.draw(shape, seed)
    plan, optimum = pp.solve(made.problem), made.optimum()
    assert 0.98 * optimum <= plan.value and plan.upper_bound >= optimum * (1 - 1e-5)
    assert plan.value >= 0.99 * max(map(made.value_of_list, made.simple_lists().values()))


@pytest.mark.slow
def test_auto_takes_items_with_a_dear_worst_case_while_they_still_fit():
    rows = [(f"safe {at}", 1, 1, 1.2 + at / 1e3) for at in range(15)]
    for at in range(15):
        rows += [(f"risky {at}", 0.999, 1, 1.1 - at / 1e3), (f"risky {at}", 0.001, 16, 1.1)]
    assert pp.solve(pp.Problem(table(rows), pp.Concave(np.eye(30)), 30)).value > 30


@pytest.mark.parametrize("costs", [(1, 1), (1, 1.5)])
@pytest.mark.slow
def test_auto_finds_the_set_that_is_best_on_mean_values(costs):
    """In each of 12 paths of three edges, greedy takes the middle one and so blocks both ends."""
    value = np.tile([1, 1.2, 1], 12) + np.arange(36) / 1e4
    node = np.arange(36) + np.arange(36) // 3
    states = [pd.DataFrame({"item": range(36), "cost": cost, "value": value}) for cost in costs]
    items = pd.concat([states[0].assign(value=value / 2), states[1].assign(value=1.5 * value)])
    plan = pp.solve(pp.Problem(items, pp.Linear(), 40, [pp.Matching(node, node + 1)]))
    assert plan.value == pytest.approx(value.sum() - value[1::3].sum())
    assert plan.is_optimal == (costs == (1, 1))


@pytest.mark.parametrize("objective", ["linear", "coverage"])
@pytest.mark.parametrize("rule", [("forbid", False), ("stop", True)])
@pytest.mark.mostly_slow
def test_exact_merges_identical_items_and_stays_optimal(objective, rule):
    kinds, matrix = case(objective, n=2).table, np.array([[0.9, 0.1], [0.4, 0.6]] * 3)
    items = pd.concat([kinds.assign(item=kinds["item"] + 2 * copy) for copy in range(3)])
    group = np.array([0, 0, 0, 1, 1, 1])  # so that only some copies are twins
    stated = pp.Linear() if objective == "linear" else pp.Coverage(matrix)
    problem = pp.Problem(items, stated, 9, [pp.Quota(group, 2)], *rule)
    f = references.formula(objective, matrix)
    best = references.brute_force(items, f, 9, lambda s: np.bincount(group[[*s]]).max() <= 2, *rule)
    assert Exact.solve(problem)[1] == pytest.approx(best)


@pytest.mark.parametrize("constraint", ["none", "at most 3"])
@pytest.mark.parametrize("rule", ["forbid", "stop"])
@pytest.mark.mostly_slow
def test_a_tabulated_list_earns_at_least_its_table_which_beats_the_bare_list(constraint, rule):
    made = case("linear", constraint, seed=3, n=7, budget=11).under(rule)
    problem, order, free = made.problem, np.arange(7), np.zeros(7)
    promised = ListTable(problem, order, free, repeats=False).value
    earned = made.true_value(Run(problem, Tabulated(order, free, False, Priced.by_shares(problem))))
    assert made.true_value(Run(problem, FixedList(order))) < promised <= earned + 1e-9
    assert ListTable(problem, order, free, repeats=True).value >= made.optimum() >= earned - 1e-9


class Stubborn(Policy):
    name = "stubborn"

    def __init__(self, picks, allowance=None):
        self.picks, self.allowance = picks, allowance

    def choose(self, episodes):
        return np.full(len(episodes), [*self.picks, STOP][episodes.picks.shape[1]])

    def decide(self, episodes):
        if self.allowance is None:
            return super().decide(episodes)
        return Decision(self.choose(episodes), np.full(len(episodes), self.allowance))


@pytest.mark.parametrize(
    ("limits", "policy", "message"),
    [
        ([], Stubborn([2, 1]), "'stubborn' picked item 1.*cost, 3, is more than the 1 .* budget"),
        ([], Stubborn([0, 0]), "item 0, but it is already picked"),
        ([pp.AtMost(1)], Stubborn([0, 1]), "item 1.*AtMost"),
        ([pp.Quota(["x", "x", "y"], 1)], Stubborn([1, 0]), "item 0.*Quota: x"),
        ([pp.Graphic([0, 0, 1], [1, 1, 2])], Stubborn([0, 1]), "item 1.*Graphic"),
        ([], Stubborn([3]), "position 3"),
        ([], Stubborn([0.0]), "whole number"),
        ([], Stubborn([0], allowance=1), "cutoffs=True"),
        ([], Rule(lambda now: "z", name="mine"), "'mine' picked 'z'"),
    ],
)
def test_the_simulator_refuses_an_illegal_pick(limits, policy, message):
    with pytest.raises(pp.ProbeplanError, match=message):
        simulate(certain([2, 3, 4], 1, 5, limits), policy)


def test_the_simulator_refuses_a_policy_that_overruns_too_often():
    with pytest.raises(pp.ProbeplanError, match=r"'rule' passes the budget in about .* allows 5%"):
        simulate(case("linear", "none").under(0.05).problem, Rule(lambda now: now.allowed[0]), 100)
