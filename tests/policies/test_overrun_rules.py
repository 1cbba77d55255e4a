"""Policies under "stop", with cut-offs, and under an overrun chance."""

import pytest

import probeplan as pp
from benchmarks import references
from benchmarks.awkward import long_tails
from policies import NAMES, Run, simulate
from policies.auto.exact_within_chance import within_chance
from policies.auto.planner import Planner
from policies.exact.optimal import Exact
from tests.problems import CONSTRAINTS, OBJECTIVES, PAIRS, case

EVERY_PAIR = [
    pytest.param(*pair, marks=[] if pair in PAIRS[::2] else [pytest.mark.slow])
    for pair in ((objective, limit) for objective in OBJECTIVES for limit in CONSTRAINTS)
]


def endings(made, policy, seed=0):
    return references.every_ending(Run(made.problem, policy, seed), made.table)


@pytest.mark.parametrize("cutoffs", [False, True])
@pytest.mark.parametrize(("objective", "constraint"), EVERY_PAIR)
@pytest.mark.mostly_slow
def test_exact_equals_brute_force_under_stop(objective, constraint, cutoffs):
    options = {"real": len(constraint) % 2 == 1, "rare": len(objective) % 2, "ordered": False}
    made = case(objective, constraint, n=5, budget=8, **options).under("stop", cutoffs)
    plan, optimum = pp.solve(made.problem, "exact", episodes=2), made.optimum()
    assert made.true_value(plan.start()) == pytest.approx(optimum, rel=made.tolerance)
    assert made.problem.utility.sample_weight or plan.value == pytest.approx(optimum, rel=1e-9)


@pytest.mark.parametrize(
    ("objective", "constraint", "cutoffs"),
    [(*pair, at % 2 == 0) for at, pair in enumerate(PAIRS[1::4])],
)
@pytest.mark.mostly_slow
def test_every_policy_stays_within_the_budget_and_earns_what_it_says(
    objective, constraint, cutoffs
):
    made = case(objective, constraint, n=5, budget=8, rare=True).under("stop", cutoffs)
    optimum, planner = made.optimum(), Planner(made.problem, steps=5)
    for name in NAMES:
        policy = planner.choose(name).policy
        for _, seen in endings(made, policy):
            assert sum(row.cost for row in seen) <= 8
            assert made.allowed([row.item for row in seen])
        if not policy.is_random:
            truth, runs = made.true_value(Run(made.problem, policy)), simulate(made.problem, policy)
            assert abs(runs.value - truth) <= 4.5 * runs.stderr and runs.spend.max() <= 8
            least = {"lookahead": 0.95, "priced": 0.85}.get(name, 0)
            assert least * optimum <= truth <= optimum * (1 + 1e-9)


@pytest.mark.slow
def test_each_looser_rule_earns_more_on_long_tails():
    problem = pp.Problem(long_tails(0), pp.Linear(), 25)
    rules = [("forbid", False), ("stop", False), ("stop", True)]
    plans = [pp.solve(problem.with_overrun(*rule), "priced") for rule in rules]
    assert plans[0].interval[1] < plans[1].interval[0] < plans[1].interval[1] < plans[2].interval[0]
    assert all(plan.overrun_chance == 0 and plan.outcomes.spend.max() <= 25 for plan in plans)
    assert ['overrun="stop"' in plan.summary() for plan in plans] == [True, False, False]
    for plan, words in zip(plans, ("highest possible cost", "is stopped", "cut-off"), strict=True):
        assert words in plan.to_dict()["certificate"]


@pytest.mark.parametrize("name", ["greedy-gain", "greedy-ratio", "priced", "lookahead", "auto"])
@pytest.mark.filterwarnings("ignore::probeplan.ProbeplanWarning")
@pytest.mark.mostly_slow
def test_an_overrun_chance_holds_over_every_ending(name):
    made = case("coverage", "none", seed=1, n=6, budget=12, real=True).under(0.05)
    plan = pp.solve(made.problem, name)
    ways = endings(made, plan.rule)
    chance = sum(weight for weight, seen in ways if sum(row.cost for row in seen) > 12)
    assert chance <= 0.05 and plan.overrun_chance == pytest.approx(chance, abs=0.01)
    assert chance > 0 or name == "lookahead"  # which keeps the chance in every single run
    assert plan.interval[0] <= plan.upper_bound and plan.guarantee is None


@pytest.mark.filterwarnings("ignore::probeplan.ProbeplanWarning")
@pytest.mark.parametrize(
    ("objective", "constraint"), [p for p in PAIRS[::2] if p[0] != "influence"]
)
@pytest.mark.mostly_slow
def test_pricing_the_risk_matches_brute_force_and_never_loses_to_the_papers_rule(
    objective, constraint
):
    plain = case(objective, constraint, n=5, budget=8, ordered=False, rare=len(constraint) % 2)
    made, price = plain.under(0.1), 0.3 * plain.optimum()
    best = references.brute_force_at_risk_price(
        made.table, made.f, 8, lambda s: made.allowed(list(s)), price
    )
    assert Exact.at_risk_price(made.problem, price)[1] == pytest.approx(best)
    choice = within_chance(made.problem)
    ways = endings(made, choice.policy)
    assert sum(weight for weight, seen in ways if sum(row.cost for row in seen) > 8) <= 0.1 + 1e-12
    assert made.true_value(Run(made.problem, choice.policy)) == pytest.approx(choice.value)
    assert plain.optimum() - 1e-9 <= choice.value <= choice.bound <= best + 0.1 * price + 1e-9


@pytest.mark.parametrize("rule", [("stop", False), ("stop", True), (0.05, False)])
@pytest.mark.mostly_slow
def test_a_looser_rule_never_gives_auto_a_worse_plan(rule):
    made = case("coverage", "at most 3", seed=4, budget=10, rare=True)
    row = pp.compare(made.under(*rule).problem, "auto", episodes=2).iloc[0]
    assert row["stderr"] == 0 and made.optimum() - 1e-9 <= row["value"] <= row["upper_bound"]


@pytest.mark.slow
def test_an_overrun_chance_is_used_as_well_as_by_a_tuned_greedy():
    items = long_tails(1)
    plan = pp.solve(pp.Problem(items, pp.Linear(), 40, overrun=0.05))
    assert plan.value >= 0.98 * references.best_risky_greedy(items, 40, 0.05, episodes=4000)


def test_exact_refuses_an_overrun_chance_and_a_chance_of_0_is_the_papers_rule():
    made = case()
    with pytest.raises(pp.ProbeplanError, match="policy='auto'"):
        pp.solve(made.under(0.1).problem, "exact")
    assert pp.solve(made.under(0).problem).value == pytest.approx(made.optimum())


@pytest.mark.parametrize("rule", [("stop", False), ("stop", True), (0.1, False)])
@pytest.mark.parametrize("name", ["auto", "greedy-ratio", "lookahead", "paper-filled"])
@pytest.mark.filterwarnings("ignore::probeplan.ProbeplanWarning")
@pytest.mark.mostly_slow
def test_a_saved_plan_keeps_its_rule_and_its_allowances(rule, name, tmp_path):
    made = case("best", "at most 3", n=5, budget=7).under(*rule)
    plan = pp.solve(made.problem, name, episodes=50)
    plan.save(tmp_path / "a.plan")
    loaded = pp.load_plan(tmp_path / "a.plan")
    assert loaded.to_dict() == plan.to_dict() and loaded.solvers.equals(plan.solvers)
    assert references.every_ending(loaded.start(), made.table) == endings(made, plan.rule)
    tree = plan.decision_tree(2)
    assert plan.first_item is None or tree.query("level == 1")["chance"].sum() == pytest.approx(1)
