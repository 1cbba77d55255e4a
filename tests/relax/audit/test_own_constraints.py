"""A user's own test or polytope that is not what it claims is refused, with a counterexample."""

import ast
import re
from itertools import combinations

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import probeplan as pp
from probeplan.files.stored_problem import fingerprint
from relax.audit.own_constraints import check_constraints
from relax.model import Constraint, Family
from tests.problems import CONSTRAINTS, case, subsets


def problem_of(n, *constraints, labels=None):
    items = pd.DataFrame({"item": labels or range(n), "cost": 1, "value": 1})
    return pp.Problem(items, pp.Linear(), n, constraints)


def no_rows(x):
    return []


def refusal(n, constraint, match):
    """The sets that the message names."""
    with pytest.raises(pp.ProbeplanError, match=match) as caught:
        check_constraints(problem_of(n, constraint))
    return [set(ast.literal_eval(text)) for text in re.findall(r"\{.*?\}", str(caught.value))]


def test_a_prerequisite_is_named_by_label():
    needs = pp.DownwardClosed(lambda s: "b" not in s or "a" in s, lambda x: [x[1] <= x[0]])
    with pytest.raises(pp.ProbeplanError, match=r"allows \{'a', 'b'\} but not \{'b'\}"):
        check_constraints(problem_of(3, needs, labels=list("abc")))


NOT_CLOSED = {
    "needs one": lambda s: 17 not in s or 203 in s,
    "needs one, under a cap": lambda s: len(s) <= 2 and (17 not in s or 203 in s),
    "needs one, among oversize items": lambda s: (
        len(s) <= 3 and all(i % 2 for i in s) and (17 not in s or 203 in s)
    ),
    "needs two": lambda s: 17 not in s or {5, 203} <= s,
    "needs two, under a cap": lambda s: len(s) <= 4 and (17 not in s or {5, 203} <= s),
    "needs many": lambda s: 17 not in s or set(range(100, 108)) <= s,
    "both or neither": lambda s: len(s) <= 5 and (17 in s) == (203 in s),
    "a pair needs a third": lambda s: not {17, 5} <= s or 203 in s,
    "none or exactly four": lambda s: len(s) in (0, 4),
    "any number but three": lambda s: len(s) != 3,
}


@pytest.mark.parametrize("name", NOT_CLOSED)
def test_a_missing_subset_is_found_among_hundreds_of_items(name):
    test = NOT_CLOSED[name]
    allowed, refused = refusal(400, pp.DownwardClosed(test, no_rows), "Every subset")
    assert test(allowed) and not test(refused) and refused < allowed
    assert len(allowed - refused) == 1


NOT_MATROIDS = {
    "a path of conflicts": lambda s: not (7 in s and (3 in s or 9 in s)),
    "the same under a cap": lambda s: len(s) <= 8 and not (7 in s and (3 in s or 9 in s)),
    "a knapsack": lambda s: sum(1 + i % 3 for i in s) <= 7,
    "no neighbours": lambda s: not any(i + 1 in s for i in s),
}


@pytest.mark.parametrize("n", [11, 200])
@pytest.mark.parametrize("name", NOT_MATROIDS)
def test_a_failed_exchange_is_found(name, n):
    test = NOT_MATROIDS[name]
    with pytest.raises(pp.ProbeplanError, match="does not describe a matroid"):
        check_constraints(problem_of(n, pp.Matroid(test)))


@pytest.mark.slow
def test_on_four_items_the_verdict_is_right_for_every_downward_closed_family():
    """There are 167 such families with the empty set, and 68 matroids on four labelled items."""
    families = [frozenset({()})]
    for picks in subsets(4)[1:]:
        below = set(combinations(picks, len(picks) - 1))
        families += [family | {picks} for family in families if below <= family]
    passed = 0
    for family in families:
        try:
            check_constraints(problem_of(4, pp.Matroid(lambda s, f=family: tuple(sorted(s)) in f)))
        except pp.ProbeplanError:
            continue
        passed += 1
    assert (len(families), passed) == (167, 68)


def with_own_variables(x):
    above = cp.Variable(x.size, bounds=[0, 1])
    return [x <= above, above.sum() <= 2]


@pytest.mark.parametrize("n", [10, 300])
@pytest.mark.parametrize(
    ("rows", "size"),
    [
        (lambda x: [cp.sum(x) <= 2], 3),
        (lambda x: [x[4] + x[9] <= 1], 2),
        (lambda x: [1e9 * x[4] + 1e9 * x[9] <= 1e9], 2),
        (lambda x: [x[9] <= x[4]], 1),
        (lambda x: [x[9] == 0], 1),
        (lambda x: [x[:-1] + x[1:] <= 1], 2),
        (with_own_variables, 3),
    ],
)
def test_a_polytope_that_cuts_off_an_allowed_set(rows, size, n):
    (picks,) = refusal(n, pp.DownwardClosed(lambda s: len(s) <= 3, rows), "cuts that set off")
    x = cp.Variable(n)
    at_the_set = cp.Problem(cp.Minimize(0), [*rows(x), x == np.isin(range(n), list(picks))])
    at_the_set.solve("HIGHS")
    assert len(picks) == size and at_the_set.status == cp.INFEASIBLE


@pytest.mark.parametrize("n", [1, 9, 150])
def test_true_claims_pass(n):
    sizes = 1 + np.arange(n) % 7
    for constraint in [
        pp.DownwardClosed(lambda s: sizes[list(s)].sum() <= 5, lambda x: [sizes / 10 @ x <= 0.5]),
        pp.DownwardClosed(lambda s: len(s) <= 2, with_own_variables),
        pp.DownwardClosed(lambda s: True, no_rows),
        pp.Matroid(lambda s: len({i % 40 for i in s}) == len(s) <= 30 and 0 not in s),
    ]:
        check_constraints(problem_of(n, constraint))


@pytest.mark.parametrize("name", CONSTRAINTS)
def test_every_built_in_family_passes_the_same_search(name):
    problem = case("linear", name, n=7).problem
    for family in problem.families:
        family.is_trusted = False
    check_constraints(problem)


def test_a_family_of_ones_own_class_is_searched_too():
    class NeedsFirst(Family):
        def independent(self, picks):
            return not picks or 0 in picks

        def polytope(self, xbar, variable):
            return []

    class Leader(Constraint):
        def bind(self, items):
            return NeedsFirst(items)

    assert refusal(5, Leader(), "The test of Leader") == [{0, 1}, {1}]


def test_the_search_is_bounded_and_made_once():
    sizes = []

    def test(picks):
        sizes.append(len(picks))
        return len(picks) <= 2000

    problem = problem_of(5000, pp.Matroid(test))
    check_constraints(problem)
    calls = len(sizes)
    check_constraints(problem.with_budget(3))
    assert len(sizes) == calls < 30_000 and sum(sizes) < 3e6


def test_the_test_goes_by_either_name_with_one_fingerprint():
    def one(picks):
        return len(picks) <= 1

    for kind, rest in ((pp.Matroid, {}), (pp.DownwardClosed, {"polytope": no_rows})):
        spelled = [kind(one, **rest), kind(test=one, **rest), kind(independent=one, **rest)]
        assert len({fingerprint(problem_of(3, constraint)) for constraint in spelled}) == 1
        assert not problem_of(3, spelled[1]).families[0].independent([0, 1])
        with pytest.raises(pp.ProbeplanError, match="two names"):
            kind(test=one, independent=one, **rest)


def test_a_number_and_its_text_name_one_node_or_group():
    (forest,) = problem_of(2, pp.Graphic([7, 8], ["8", "7"])).families
    (quota,) = problem_of(2, pp.Quota(["7", "7"], {7: 1})).families
    assert not forest.independent([0, 1]) and not quota.independent([0, 1])
