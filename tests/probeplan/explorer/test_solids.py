import numpy as np
import pytest

import probeplan as pp
import relax
from benchmarks import references
from probeplan.explorer.hull import faces_around
from tests.probeplan.explorer.reading import KINDS, RULES, Marked, Spend, data_of
from tests.problems import case

DIRECTIONS = np.random.default_rng(0).random((6, 3))


def solids_of(problem, polytopes=None):
    return data_of(problem, "solids", polytopes=polytopes)["solids"]


def corners(solid):
    return np.vstack([face["corners"] for face in solid["faces"]])


def as_set(points):
    return set(map(tuple, np.round(points, 4).tolist()))


def changed(rows):
    return lambda problem: relax.Polytope(problem, extra=rows)


@pytest.mark.parametrize(
    "build",
    [
        *KINDS,
        Marked,
        lambda problem: Spend(problem, solver="SCS"),
        changed(lambda xbar: {"needs": xbar[0] <= 0.5 * xbar[1]}),
        changed(lambda xbar: {"floor": xbar[0] >= 0.25, "cap": xbar[1] <= 0.5}),
    ],
)
@pytest.mark.parametrize("problem", [pp.instances.three_jobs(), pp.instances.random(2, 3)])
@pytest.mark.mostly_slow
def test_a_relaxation_has_the_librarys_faces(problem, build):
    polytope = build(problem)
    ours, theirs = solids_of(problem, polytope)["solids"][0]["faces"], polytope.faces()
    assert len(ours) == len(theirs)
    for face in theirs:
        (same,) = [drawn for drawn in ours if as_set(drawn["corners"]) == as_set(face.corners)]
        assert same["names"][0].split(":")[0] in {name.split(":")[0] for name in face.names}


@pytest.mark.parametrize(
    "rows",
    [
        lambda xbar: {"twins": xbar[0] == xbar[1]},
        lambda xbar: {"triplets": xbar[1:] == xbar[0]},
        lambda xbar: {"point": xbar == 0.25},
    ],
)
def test_equations_make_a_flat_solid(rows):
    polytope = changed(rows)(pp.instances.three_jobs())
    solid = solids_of(polytope.problem, polytope)["solids"][0]
    expected = np.vstack([face.corners for face in polytope.faces()])
    assert as_set(corners(solid)) == as_set(expected) and solid["leaves_out_policies"]


@pytest.mark.parametrize("overrun", ["forbid", "stop"])
def test_a_vertex_tells_its_value(overrun):
    # Each item has one value whatever it costs, so the chances of finishing fix F.
    table = pp.instances.three_jobs().items.table.assign(value=[4, 4, 9, 9, 1, 1])
    problem = pp.Problem(table, pp.Best(), 10, overrun=overrun)
    *relaxations, reached = solids_of(problem)["solids"]
    assert not any(solid["leaves_out_policies"] for solid in relaxations)
    for solid in relaxations if overrun == "stop" else [*relaxations, reached]:
        assert as_set([vertex["point"] for vertex in solid["vertices"]]) == as_set(corners(solid))
        for vertex in solid["vertices"]:
            ann, bo, cy = vertex["point"]
            expected = 9 * bo + (1 - bo) * (4 * ann + (1 - ann) * cy)
            assert vertex["F"] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("overrun", "cutoffs"), [RULES[0], RULES[2]])
def test_the_relaxation_with_no_gap_is_drawn_as_what_policies_reach(overrun, cutoffs):
    problem = pp.instances.early_turn().with_overrun(overrun, cutoffs)
    solid, reached = solids_of(problem, relax.AllPolicies(problem))["solids"]
    assert as_set(corners(solid)) == as_set(corners(reached)) and not solid["leaves_out_policies"]


def test_a_face_of_one_row_shows_that_row():
    problem = pp.instances.three_jobs()
    (face,) = [f for f in solids_of(problem)["solids"][0]["faces"] if f["names"] == ["C1: t=5"]]
    row = relax.Polytope(problem).rows().loc["C1: t=5"].drop("sense")
    assert [*face["row"], face["limit"]] == pytest.approx(row.tolist())


@pytest.mark.parametrize(("overrun", "cutoffs"), RULES)
@pytest.mark.parametrize(("constraint", "items"), [("none", 3), ("knapsack", 3), ("none", 2)])
@pytest.mark.mostly_slow
def test_real_policies_reach_what_enumeration_finds(constraint, items, overrun, cutoffs):
    known = case("linear", constraint, 1, items, budget=9, ordered=False).under(overrun, cutoffs)
    found = solids_of(known.problem)
    reached = corners(found["solids"][-1])
    tight = found["solids"][1]
    for weights in DIRECTIONS[:, :items]:
        most = references.brute_force(
            known.table.assign(value=1.0),
            lambda finished, weights=weights: finished @ weights,
            9,
            lambda picks: known.allowed(list(picks)),
            overrun,
            cutoffs,
        )
        assert (reached @ weights).max() == pytest.approx(most, abs=1e-5)
        assert most <= (corners(tight) @ weights).max() + 2 * tight["gap"] + 1e-5
    assert found["best"]["value"] == pytest.approx(known.optimum(), rel=1e-5)


@pytest.mark.parametrize(("overrun", "cutoffs"), RULES)
def test_the_best_policys_point_earns_the_optimum(overrun, cutoffs):
    values = {"ann": 3.0, "bo": 2.0, "cy": 2.5}
    table = pp.instances.three_jobs().items.table
    problem = pp.Problem(
        table.assign(value=table["item"].map(values)), pp.Linear(), 10, [], overrun, cutoffs
    )
    found = solids_of(problem)
    most = (corners(found["solids"][-1]) @ list(values.values())).max()
    assert np.dot(found["best"]["point"], list(values.values())) == pytest.approx(most)


@pytest.mark.parametrize(
    ("budget", "expected"),
    [(6, {(0, 0, 0), (0, 1, 0), (0, 0, 1)}), (5, {(0, 0, 0), (0, 0, 1)}), (1, {(0, 0, 0)})],
)
def test_items_that_never_fit_make_a_flat_solid(budget, expected):
    found = solids_of(pp.instances.three_jobs().with_budget(budget))
    assert as_set(corners(found["solids"][-1])) == expected


def test_a_round_shape_is_drawn_from_inside_with_its_true_gap():
    faces, gap = faces_around(lambda direction: direction / np.linalg.norm(direction), 3, True)
    heights = [face.normal @ face.corners[0] for face in faces if face.normal.min() >= 0]
    assert 0 < gap < 0.02 and gap == pytest.approx(1 - min(heights), abs=1e-5)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (pp.instances.random(1), "has 1"),
        (pp.instances.random(4), "has 4"),
        (pp.instances.random(2, states=80), "up to 50 states"),
    ],
)
def test_where_there_is_no_solid_the_page_says_why(problem, words):
    data = data_of(problem, ["solids", "climb"], steps=1)
    assert words in data["solids"]["missing"] and data["first_view"] == "climb"
