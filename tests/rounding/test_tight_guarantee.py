"""Attacks on the proof for the one-at-a-time polytope, by exact enumeration of Algorithm 1."""

import math
from itertools import combinations, product

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import policies
import probeplan as pp
import relax
import rounding
from policies.paper import algorithm_1
from rounding.scheme import matroid_gamma
from tests.problems import PAIRS, case

# Hostile points also hold starts that cannot finish.
pytestmark = pytest.mark.filterwarnings("ignore:Starts that are sure to be stopped")

RULES = [("forbid", False), ("stop", False), ("stop", True)]


def hostile(rng, ordered, rule):
    """A tiny problem with long and free states and much overlap, and its f. In half of them, only
    the last item is worth much. It costs little, and it loses every tie.
    """
    count, budget = int(rng.integers(3, 5)), int(rng.integers(2, 7))
    cost = rng.integers(0, budget + 1 + (rule[0] == "stop"), (count, 2))
    worth = np.ones((count, 1))
    if rng.random() < 0.5:
        worth[:-1], cost[-1] = 0.001, [0, rng.integers(2)]
    table = pd.DataFrame(
        {
            "item": np.repeat(range(count), 2),
            "probability": rng.dirichlet([0.7, 0.7], count).ravel(),
            "cost": (np.sort(cost) if ordered else -np.sort(-cost)).ravel(),
            "value": (np.sort(rng.choice([0.01, 0.5, 1], (count, 2)) - [1e-3, 0]) * worth).ravel(),
        }
    )
    matrix = (rng.random((count, 2)) < 0.7) * 1.0
    sizes, kind = rng.integers(1, 4, count), rng.integers(4)
    limit = [None, pp.AtMost(1), pp.AtMost(2), pp.Knapsack(sizes, 4)][kind]
    problem = pp.Problem(table, pp.Coverage(matrix), budget, [limit] if limit else [], *rule)
    return problem, lambda values: (1 - np.prod(1 - values[:, None] * matrix, axis=0)).sum()


def survivors(problem, ybar, sample):
    """Each set that the scheme can keep of the sample, with its chance, from its definition."""
    limit = problem.constraints[0] if problem.constraints else None
    if isinstance(limit, pp.Knapsack):
        order = sorted(sample, key=lambda item: -limit.sizes[item])
        fits = np.cumsum(limit.sizes[order]) <= limit.capacity
        return [([item for item, kept in zip(order, fits, strict=True) if kept], 1)]
    most = problem.most_picks_by_limits
    if len(sample) <= most:
        return [(sample, 1)]
    sets = [list(kept) for kept in combinations(sample, most)]
    lottery = [1 + ybar[list({*sample} - {*kept})].mean() - ybar[kept].mean() for kept in sets]
    return list(zip(sets, np.array(lottery) / len(sets), strict=True))


def enumerated(y, f):
    """Exactly: what Algorithm 1 earns, and F(y) with a stopped item as not picked."""
    problem, items, starts = y.problem, y.problem.items, y.x
    starts = starts if "allowance" in starts else starts.assign(allowance=np.inf)
    endings = [[(1 - total, None)] for total in y.ybar]
    for row, state in product(starts.itertuples(), (1, 2)):
        outcome = row.t, row.allowance, items.cost[row.item, state], items.value[row.item, state]
        endings[row.item].append((row.x * items.probability[row.item, state], outcome))
    earned = extension = 0
    for drawn in product(*endings):
        chance, outcomes = math.prod(draw[0] for draw in drawn), [draw[1] for draw in drawn]
        sample = [item for item, outcome in enumerate(outcomes) if outcome]
        extension += chance * f(
            np.array([end[3] * (end[2] <= end[1]) if end else 0 for end in outcomes])
        )
        for kept, share in survivors(problem, y.ybar, sample):
            spent, values = 0, np.zeros(len(problem))
            for item in sorted(kept, key=lambda item: (outcomes[item][0], item)):
                start, allowance, cost, value = outcomes[item]
                if spent <= start:
                    allowance = allowance if problem.cutoffs else problem.budget - spent
                    spent, values[item] = spent + min(cost, allowance), value * (cost <= allowance)
            assert spent <= problem.budget
            earned += chance * share * f(values)
    return earned, extension


def crowded_point(tight, stop, rng):
    """A vertex at which the items crowd around one time, and so get in one another's way."""
    weights = rng.uniform(1, 1.5, tight.x.size) / (1 + abs(tight.starts["time"] - rng.integers(3)))
    cp.Problem(cp.Maximize(weights.to_numpy() @ tight.x), list(tight.constraints.values())).solve(
        cp.SCIPY
    )
    return tight.fractional(stop * tight.x.value, stop)


def attack(rule, ordered, seeds):
    """The least ratio of what was earned to what the theorem promises."""
    least = math.inf
    for seed in seeds:
        rng = np.random.default_rng(seed)
        problem, f = hostile(rng, ordered, rule)
        tight, stop = relax.OneAtATime(problem), rng.choice([0.1, 0.35, 0.44, 0.7])
        earned, extension = enumerated(crowded_point(tight, stop, rng), f)
        kept = rounding.ratio(rounding.outer_scheme(problem), stop, tight) / -math.expm1(-stop)
        if kept * extension > 1e-9:
            least = min(least, earned / (kept * extension))
    return least


@pytest.mark.parametrize("ordered", [True, False])
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.mostly_slow
def test_algorithm_1_keeps_the_proven_share_of_f(rule, ordered):
    assert attack(rule, ordered, range(6)) >= 1 - 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("ordered", [True, False])
@pytest.mark.parametrize("rule", RULES)
def test_it_does_on_many_more_problems_and_some_come_near(rule, ordered):
    assert 1 - 1e-9 <= attack(rule, ordered, range(6, 70)) < 1.1


def test_the_factor_1_minus_l_is_reached_so_no_larger_one_holds():
    """A worthless item holds the whole row at time 0, just ahead of a free and valuable one."""
    table = pd.DataFrame({"item": [0, 0, 1, 1], "cost": [1, 1, 0, 0], "value": [0, 0, 1, 1]})
    tight = relax.OneAtATime(pp.Problem(table, pp.Linear(), 1))
    earned, extension = enumerated(tight.fractional([[0.4, 0], [0.4, 0]], 0.4), np.sum)
    assert earned == pytest.approx(0.6 * extension)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.mostly_slow
def test_the_policy_earns_what_enumeration_says_and_more_than_it_claims(rule, seed):
    problem, f = hostile(np.random.default_rng(seed + 100), seed % 2, rule)
    plan = pp.solve(problem, "paper-tight", steps=4, episodes=3000)
    earned, extension = enumerated(plan.fractional, f)
    assert plan.value == pytest.approx(earned, abs=4 * plan.stderr + 1e-9)
    assert plan.fractional.value == pytest.approx(
        extension, abs=4 * plan.fractional.errors[-1] + 1e-9
    )
    assert rounding.extension_floor.value_floor(plan.fractional, 0) <= extension + 1e-9
    assert earned >= plan.guarantee * pp.solve(problem, "exact").value > 0


@pytest.mark.parametrize(
    ("at_most", "rule", "ordered", "figure"),
    [
        (None, RULES[0], True, 0.199),
        (3, RULES[0], True, 0.163),
        (None, RULES[0], False, 0.172),
        (3, RULES[0], False, 0.146),
        (None, RULES[1], True, 0.172),
        (3, RULES[2], False, 0.146),
    ],
)
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.mostly_slow
def test_the_guarantee_reaches_the_theorems_ratio(at_most, rule, ordered, figure, real):
    made = case("coverage", "at most 3" if at_most else "none", ordered=ordered, real=real)
    plan = pp.solve(made.problem.with_overrun(*rule), "paper-tight", steps=10, episodes=2)
    assert plan.guarantee == pytest.approx(figure, abs=6e-4)
    assert f"guarantees {math.floor(1000 * plan.guarantee) / 10}%" in plan.facts()["Theorem"]


@pytest.mark.parametrize("number", range(len(PAIRS)))
@pytest.mark.mostly_slow
def test_it_works_with_every_objective_and_constraint(number):
    made = case(*PAIRS[number]).under(*RULES[number % 3])
    plan = pp.solve(made.problem, "paper-tight", steps=5, episodes=300)
    assert plan.policy == "paper-tight" and plan.outcomes.spend.max() <= made.problem.budget
    if PAIRS[number][1] == "own family":
        assert plan.guarantee is None
    else:
        assert plan.value >= plan.guarantee * made.optimum()


@pytest.mark.parametrize("rule", RULES)
def test_one_run_line_by_line_makes_the_picks_of_a_live_run(rule):
    problem = case("linear", ordered=False).problem.with_overrun(*rule)
    paper = policies.Paper(relax.continuous_greedy(relax.OneAtATime(problem), 1, 3))
    for seed in range(30):
        run, states = policies.Run(problem, paper, seed), 1 + (np.arange(6) + seed) % 3
        while (item := run.next()) is not None:
            if problem.items.cost[item, states[item]] > run.allowance:
                run.stop(item)
            else:
                run.observe(item, problem.items.states(item)[states[item] - 1])
        rng = np.random.default_rng(relax.base.seeds.derive(seed, "run"))
        assert algorithm_1(paper.y, paper.chi, rng, states.item) == run.history["item"].tolist()


def test_no_guarantee_is_claimed_where_none_is_proven():
    problem = pp.instances.random(5, at_most=2)
    changed = relax.OneAtATime(problem, extra=lambda xbar: {"half": xbar <= 0.5})
    for unproven, options in (
        (problem.with_overrun(0.1), {}),
        (problem, {"polytope": changed}),
        (problem, {"stopping_time": 0.95}),
    ):
        assert pp.solve(unproven, "paper-tight", steps=2, episodes=2, **options).guarantee is None
    y = relax.continuous_greedy(relax.OneAtATime(problem), 0.3, 2)
    assert rounding.proven_share(problem.with_overrun("stop"), y) is None


def test_the_lotterys_bound_covers_every_stopping_time_with_a_guarantee():
    assert all(3 * b / 8 <= 1 - matroid_gamma(b) for b in np.linspace(0, 0.9, 91))
    for others, k, a in product(range(2, 40), range(2, 40), np.linspace(0, 1, 11)):
        dropped = (others - k + 1 + a) / (others + 1) * (others >= k)
        assert dropped <= 3 / 8 * others / (k - a) + 1e-12


@pytest.mark.filterwarnings("ignore:The policy .* tosses coins")
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.mostly_slow
def test_a_saved_plan_and_a_journal_keep_the_cutoffs_and_the_guarantee(rule, tmp_path):
    problem = case("linear", ordered=False).problem.with_overrun(*rule)
    plan = pp.solve(problem, "paper-tight", steps=3, stopping_time=0.8, episodes=50)
    plan.save(tmp_path / "a.plan")
    loaded = pp.load_plan(tmp_path / "a.plan")
    pd.testing.assert_frame_equal(loaded.decision_tree(4), plan.decision_tree(4))
    pd.testing.assert_frame_equal(loaded.fractional.x, plan.fractional.x)
    share = rounding.proven_share(loaded.problem, loaded.fractional, upper_bound=plan.upper_bound)
    assert loaded.policy == "paper-tight" and share == plan.guarantee
    with plan.start(journal=tmp_path / "a.journal") as run:
        expected = run.next(), run.allowance
    with pp.resume_run(tmp_path / "a.journal", problem) as resumed:
        assert (resumed.next(), resumed.allowance) == expected and len(resumed.trace)
