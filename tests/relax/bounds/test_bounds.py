"""The upper bound is never below the optimum, under any rule, solver or clock."""

import warnings
from fractions import Fraction
from functools import cache
from itertools import product

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import probeplan as pp
import relax
from benchmarks.data import certain
from relax.base.clock import Clock
from relax.bounds import sizing
from relax.bounds.actions import budget_levels
from relax.bounds.by_budget import ByBudget
from relax.bounds.by_picks import ByPicks
from relax.bounds.events import EventChanceBound
from relax.bounds.outer_limits import OuterLimits
from relax.bounds.pooled import pooled_bound
from relax.bounds.starts import StartVariables
from relax.model import Cuts, Objective, Utility
from tests.problems import CONSTRAINTS, OBJECTIVES, case, items_table

VARIANTS = [{}, {"ordered": False}, {"rare": True}, {"real": True, "ordered": False}, {"states": 1}]
RULES = [("forbid", False), ("stop", False), ("stop", True), (0.15, False)]
every_rule = pytest.mark.parametrize("rule", RULES, ids=str)
# Every objective meets every constraint. Each of them is in a quick pair too.
ALL_PAIRS = [
    pytest.param(o, c, i + 2 * j, marks=[] if i % len(CONSTRAINTS) == j else pytest.mark.slow)
    for i, o in enumerate(OBJECTIVES)
    for j, c in enumerate(CONSTRAINTS)
]


def optimum(made):
    """By brute force. With an overrun chance, a policy may toss a coin to use all of it."""
    risk, budget = made.problem.cost_rule.risk, Fraction(str(made.problem.budget))
    if not risk:
        return made.optimum()
    outcomes = [
        [(row.probability, Fraction(str(row.cost)), row.value) for row in rows.itertuples()]
        for _, rows in made.table.groupby("item")
    ]

    @cache
    def node(seen, left):
        """The utility so far, and each next pick's branches."""
        picked = dict(seen)
        value = float(made.f(np.array([picked.get(item, 0.0) for item in range(len(outcomes))])))
        options = [
            [(p, node(seen | {(item, v)}, left - cost)) for p, cost, v in states]
            for item, states in enumerate(outcomes)
            if left >= 0 and item not in picked and made.allowed([*picked, item])
        ]
        return value, left < 0, options

    def at_price(price):
        """The value and the overrun chance of the policy that is best if an overrun costs this."""
        known = {}

        def best(here):
            if id(here) not in known:
                value, overran, options = here
                going_on = [sum(p * best(after) for p, after in option) for option in options]
                choices = [np.array([value, overran]), *going_on]
                known[id(here)] = max(choices, key=lambda choice: choice[0] - price * choice[1])
            return known[id(here)]

        return best(node(frozenset(), budget))

    # Narrow down two policies on either side of the allowed chance, and mix them.
    bold, safe = at_price(0), at_price(1e200)
    while bold[1] > risk:
        price = (bold[0] - safe[0]) / (bold[1] - safe[1])
        middle, mixed = at_price(price), safe[0] + price * (risk - safe[1])
        if middle[0] + price * (risk - middle[1]) <= mixed * (1 + 1e-10) + 1e-14 * bold[0]:
            return mixed * (1 - 1e-12)
        bold, safe = (middle, safe) if middle[1] > risk else (bold, middle)
    return bold[0] * (1 - 1e-12)


@pytest.mark.parametrize(("objective", "constraint", "seed"), ALL_PAIRS)
@pytest.mark.mostly_slow
def test_no_bound_is_below_the_optimum(objective, constraint, seed):
    whole = case(objective, constraint, seed, n=4, budget=5 + seed % 8, **VARIANTS[seed % 5])
    is_quick = seed % 3 == 0 and list(CONSTRAINTS)[seed // 3 % len(CONSTRAINTS)] == constraint
    for rule in RULES if is_quick else [RULES[(seed + seed // 4) % 4]]:
        made = whole.under(*rule)
        best = optimum(made) * (1 - 1e-9)
        assert best <= relax.upper_bound(made.problem).value <= 1.7 * best + 0.3
        assert best <= relax.upper_bound(made.problem, clock=Clock(0)).value


@every_rule
@pytest.mark.parametrize(
    "solver",
    [
        ("HIGHS", {"simplex_iteration_limit": 0}),
        ("HIGHS", {"simplex_iteration_limit": 2}),
        ("SCS", {"max_iters": 5}),
    ],
    ids=str,
)
@pytest.mark.mostly_slow
def test_a_solver_that_stops_early_cannot_make_the_bound_too_low(solver, rule):
    made = case("facility_location", "intersection", n=4, budget=8).under(*rule)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        bound = relax.upper_bound(made.problem, solver=relax.Solver(*solver))
    assert optimum(made) <= bound.value <= made.f(np.ones(4))


@pytest.mark.parametrize("rule", RULES[:2], ids=str)
def test_every_program_goes_to_the_given_solver(rule, monkeypatch):
    problem = case("coverage", "own family", n=12).under(*rule).problem
    usual = relax.upper_bound(problem).value
    monkeypatch.setattr("highspy.Highs.run", lambda _: pytest.fail("HiGHS was called"))
    assert relax.upper_bound(problem, solver="CLARABEL").value == pytest.approx(usual, rel=0.01)


def best_with_repeats(problem, multipliers, overrun_price, picks):
    """The Lagrangian subproblem on the exact budget, by plain recursion."""
    items, amounts, rule = problem.items, problem.grid.amounts.tolist(), problem.cost_rule

    @cache
    def best(left, picks):
        options = [0.0]
        for item in range(len(items) if picks else 0):
            states = [*zip(items.probability[item], amounts[item], items.value[item], strict=True)]
            if rule.worst_cost_must_fit and max(amounts[item]) > left:
                continue
            for most in {left, *(min(c, left) for c in amounts[item] if rule.cutoffs)}:
                total = -multipliers[item]
                for p, cost, value in states[1:]:
                    if cost <= most:
                        total += p * (value + best(left - cost, picks - 1))
                    else:
                        total += p * (
                            value - overrun_price if rule.risk else best(left - most, picks - 1)
                        )
                options.append(total)
        return max(options)

    return best(problem.grid.limit, picks)


@every_rule
@pytest.mark.parametrize("levels", [7, 16, 400])
def test_the_programs_match_plain_recursion_and_rounding_only_raises_them(
    rule, levels, monkeypatch
):
    monkeypatch.setattr(sizing, "LEVELS", levels)
    for seed in range(6):
        rng = np.random.default_rng(seed)
        table = items_table(rng, 3).assign(cost=rng.integers(2, 20 + 8 * seed, 9))
        problem = pp.Problem(table, pp.Linear(), 41, (), *rule)
        starts = StartVariables.of(problem)
        multipliers, price = rng.random(3) / 8, 2 * problem.cost_rule.risk
        slope, items = starts.first_gains(), np.arange(3)
        by_picks = ByPicks(starts, slope, items, budget_levels(starts, items), 3)
        by_budget = ByBudget(starts, slope, items, unit_price=rng.random() / 10)
        multipliers = np.maximum(multipliers, by_budget.least_multipliers())
        for program, picks in ((by_picks, 3), (by_budget, 41)):
            expected, found = (
                best_with_repeats(problem, multipliers, price, picks),
                program.solve(multipliers, price),
            )
            assert found >= expected - 1e-12
            assert levels < 41 or found == pytest.approx(expected)


@every_rule
def test_the_program_by_budget_holds_at_any_price_for_what_its_cells_leave_out(rule, monkeypatch):
    """One certain cost leaves no slack to hide a rounding error in."""
    monkeypatch.setattr(sizing, "LEVELS", 4)
    for budget, cost in product([19, 20, 23], range(1, 20)):
        problem = pp.Problem(certain([cost]), pp.Linear(), budget, (), *rule)
        starts, multipliers = StartVariables.of(problem), np.zeros(1)
        for price in (0.3 / cost, 1 / cost, 3 / cost):
            program = ByBudget(starts, starts.first_gains(), np.arange(1), price)
            multipliers = np.maximum(multipliers, program.least_multipliers())
            price = 9 * problem.cost_rule.risk
            best = best_with_repeats(problem, multipliers, price, budget)
            assert program.solve(multipliers, price) + 1e-9 >= best


def test_a_cost_below_one_cell_can_lead_to_the_next_cell(monkeypatch):
    monkeypatch.setattr(sizing, "LEVELS", 2)
    problem = pp.Problem(pd.DataFrame({"item": 0, "cost": [5, 12], "value": 2}), pp.Linear(), 14)
    starts = StartVariables.of(problem)
    assert ByBudget(starts, starts.first_gains(), np.arange(1), 1.0).solve(np.zeros(1), 0) >= 2


@pytest.mark.parametrize(
    ("costs", "values", "objective", "budget", "overrun", "best"),
    [
        ([0, 9], [1, 1], pp.Linear(), 2, "stop", 4),  # with nothing left, a free state finishes
        ([0, 9], [1, 0], pp.Best(), 2, "stop", 1 - 0.5**8),
        ([1, 1], [1, 1], pp.Linear(), 6, 0.5, 6.5),  # one more pick in half of the runs
        ([2, 2], [1, 1], pp.Linear(), 2, 0.01, 1.01),  # all of the budget is not an overrun
        ([1, 1], [0, 1], pp.Concave(np.ones((8, 1))), 1, 0.5, 0.75),  # overrun after a failure
    ],
)
def test_the_edges_of_the_rules(costs, values, objective, budget, overrun, best):
    table = pd.DataFrame({"item": np.arange(8).repeat(2), "cost": costs * 8, "value": values * 8})
    bound = relax.upper_bound(pp.Problem(table, objective, budget, overrun=overrun)).value
    assert best <= bound <= 1.05 * best


@every_rule
@pytest.mark.parametrize("cells", [5, 200])
@pytest.mark.mostly_slow
def test_no_policy_makes_an_event_likelier_than_its_bound(rule, cells, monkeypatch):
    monkeypatch.setattr(sizing, "MISS_CELLS", cells)
    for seed, constraint in enumerate(["none", "quota", "at most 3", "none"]):
        made = case("best", constraint, seed, n=4, budget=7, **VARIANTS[seed])
        made.f = lambda values: 1 - np.prod(1 - values)
        made = made.under(*rule)
        limits = OuterLimits(made.problem, relax.Solver())
        likeliest = EventChanceBound(StartVariables.of(made.problem), limits)
        assert optimum(made) <= likeliest(made.problem.items.value[None, :, 1:])[0] + 1e-12


@every_rule
@pytest.mark.parametrize("objective", ["cap", "concave", "log_det", "sure coverage", "custom"])
def test_the_pooled_bound_holds(objective, rule, monkeypatch):
    monkeypatch.setattr(sizing, "WORTH_POOLING", np.inf)
    monkeypatch.setattr(sizing, "STEPS_PER_AMOUNT", 5)
    made = case(objective, "none", n=4, budget=6, ordered=False).under(*rule)
    best = optimum(made)
    assert best <= pooled_bound(StartVariables.of(made.problem), np.ones(4), best) < np.inf


@pytest.mark.parametrize("cutoffs", [False, True])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.mostly_slow
def test_the_bound_reaches_the_stop_relaxation(seed, cutoffs):
    rng = np.random.default_rng(seed)
    table = items_table(rng, 10, 4).assign(cost=np.ceil(rng.lognormal(1, 1, 40)))
    problem = pp.Problem(table, pp.Linear(), 18, overrun="stop", cutoffs=cutoffs)
    stated = relax.StopRelaxation(problem).solve()
    assert stated * (1 - 1e-7) <= relax.upper_bound(problem).value <= 1.01 * stated


@pytest.mark.parametrize("cutoffs", [False, True])
@pytest.mark.parametrize("pair", [("linear", "none"), ("linear", "quota"), ("custom", "graphic")])
def test_the_stop_relaxation_is_above_the_optimum(pair, cutoffs):
    made = case(*pair, n=4, budget=6, ordered=False).under("stop", cutoffs)
    relaxation = relax.StopRelaxation(made.problem)
    assert made.optimum() <= relaxation.solve() + 1e-9
    assert (relaxation.starts["time"] + relaxation.starts["allowance"]).max() == 6


def test_the_stop_relaxation_refuses_what_it_cannot_state():
    with pytest.raises(pp.ProbeplanError, match="is for overrun='stop'"):
        relax.StopRelaxation(case().problem)
    with pytest.raises(pp.ProbeplanError, match="coarser unit"):
        relax.StopRelaxation(case(real=True).under("stop").problem)


class BestTwo(Objective):
    """A user's own class. Its own cut is the sum of the values."""

    def __init__(self, own_cuts):
        self.own_cuts = own_cuts

    def bind(self, items):
        class Plain(Utility):
            def evaluate(self, states):
                return np.sort(items.value[np.arange(len(items)), states])[:, -2:].sum(axis=1)

        class WithCuts(Plain):
            def cuts(self, xbar, rng):
                return Cuts.single(0, items.mean_value)

        return (WithCuts if self.own_cuts else Plain)(items)


@every_rule
@pytest.mark.parametrize("own_cuts", [False, True])
@pytest.mark.mostly_slow
def test_a_users_own_utility_is_bounded_under_every_rule(own_cuts, rule):
    made = case("linear", "at most 3", n=4, budget=7, ordered=False)
    made.f = lambda values: np.sort(values)[-2:].sum()
    made.problem = pp.Problem(made.table, BestTwo(own_cuts), 7, [pp.AtMost(3)], *rule)
    assert optimum(made) <= relax.upper_bound(made.problem).value <= 1.4 * optimum(made)


def test_the_default_cuts_are_exact_where_values_add_up():
    """Only the cheap state of the first item is let finish, and the second is not picked."""
    table = pd.DataFrame({"item": list("aabb"), "cost": [1, 5, 1, 5], "value": [4, 2, 1, 3]})
    utility = pp.Problem(table, BestTwo(own_cuts=True), 9).utility
    reach = np.array([[0.0, 1], [0, 0]])  # states are ranked by value
    cuts = utility.state_cuts(reach * 0, np.random.default_rng(0))
    default, users = cuts.offset + cuts.slope @ reach.T.ravel()
    assert default == pytest.approx(0.5 * 4) and users == pytest.approx(3)


@pytest.mark.parametrize("kind", ["coverage", "concave"])
def test_the_bound_is_at_least_as_tight_as_jensens(kind):
    table = case(n=40).table
    matrix = np.random.default_rng(0).random((40, 6)) ** 3
    objective = pp.Coverage(matrix) if kind == "coverage" else pp.Concave(matrix)
    problem = pp.Problem(table, objective, 20, [pp.AtMost(6)])
    items, x = problem.items, cp.Variable(40, bounds=[0, 1])
    hazard = -np.einsum(
        "is,isj->ij", items.probability, np.log1p(-items.value[..., None] * matrix[:, None])
    )
    terms = (
        1 - cp.exp(-x @ hazard)
        if kind == "coverage"
        else cp.sqrt(x @ (items.mean_value[:, None] * matrix))
    )
    jensen = cp.Problem(cp.Maximize(cp.sum(terms)), [cp.sum(x) <= 6, items.mean_cost @ x <= 20])
    assert relax.upper_bound(problem).value <= 1.001 * jensen.solve(cp.CLARABEL)


def test_the_bound_feels_that_a_dear_state_ends_the_run():
    """An item costs 0 or all 20, so half the runs end at each pick: 1 + 1/2 + 1/4 in all."""
    table = pd.DataFrame({"item": np.repeat(range(9), 2), "cost": [0, 20] * 9, "value": 1})
    problem = pp.Problem(table, pp.Linear(), 20, [pp.AtMost(3)])
    assert relax.upper_bound(problem).value == pytest.approx(1.75)


@pytest.mark.parametrize("rule", [*RULES[1:3], (0.05, False)], ids=str)
@pytest.mark.mostly_slow
def test_the_price_of_the_budget_predicts_what_more_of_it_adds(rule):
    rng = np.random.default_rng(0)
    history = pd.DataFrame({"item": np.arange(2000) % 20, "value": rng.integers(2, size=2000)})
    problem = pp.Problem(
        history.assign(cost=rng.lognormal(1, 1.2, 2000)), pp.Linear(), 30, (), *rule
    )
    now, more = relax.upper_bound(problem), relax.upper_bound(problem.with_budget(36))
    assert 0.5 < 6 * now.budget_price / (more.value - now.value) < 2
    assert now.xbar.max() <= 1 and (now.slope <= problem.items.mean_value + 1e-12).all()


@every_rule
def test_a_limit_keeps_its_price_where_a_derived_row_could_take_it(rule):
    table = pd.DataFrame({"item": range(8), "cost": 1, "value": [9, 8, 8, 8, 5, 4, 4, 4]})
    problem = pp.Problem(table, pp.Linear(), 99, [pp.Quota([0] * 4 + [1] * 4, 2)], *rule)
    bound = relax.upper_bound(problem)
    assert bound.row_prices == pytest.approx([8, 4]) and bound.budget_price == 0


@pytest.mark.parametrize("overrun", [0.0, 1e-12])
def test_almost_no_chance_of_an_overrun_is_almost_the_papers_rule(overrun):
    made = case("linear", "none", n=5, budget=9, rare=True)
    bound = relax.upper_bound(made.under(overrun).problem).value
    assert made.optimum() <= bound <= 1.05 * relax.upper_bound(made.problem).value
