import pickle
import re

import cvxpy as cp
import highspy
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy.optimize import linprog

import probeplan as pp
import relax
from tests.problems import CONSTRAINTS, case, certain

FORMS = ["compact", "time-indexed"]


def trio(names=("ann", "bo", "cy"), scale=1.0):
    cost = scale * np.array([4, 8, 4, 8, 3, 6])
    labels = [name for name in names for _ in range(2)]
    table = pd.DataFrame({"item": labels, "cost": cost, "value": [1, 2] * 3})
    return pp.Problem(table, pp.Linear(), 10 * scale, [pp.Knapsack([3, 2, 4], 6)])


def test_rows_are_in_the_papers_scale_and_the_users_units():
    polytope = relax.Polytope(trio(scale=0.5), extra=lambda x: {"floor": 2 * x[1] >= 0.5})
    assert polytope.rows().columns.tolist() == ["ann", "bo", "cy", "sense", "limit"]
    assert polytope.rows().T.to_dict("list") == {
        "C1: t=1": [1, 1, 0, "<=", 2],
        "C1: t=2": [2, 2, 1.75, "<=", 4],
        "Knapsack: size": [3, 2, 4, "<=", 6],
        "floor": [0, 2, 0, ">=", 0.5],
    }


@pytest.mark.parametrize("constraint", CONSTRAINTS)
def test_the_table_alone_has_the_oracles_optimum(constraint):
    problem = case("linear", constraint, n=7, budget=12).problem
    rows = relax.Polytope(problem).rows()
    matrix = rows.drop(columns=["sense", "limit"]).to_numpy()
    upper = np.pad(problem.pickable, (0, matrix.shape[1] - 7), constant_values=True)
    for weights in np.random.default_rng(0).random((4, 7)):
        costs = np.pad(-weights, (0, len(upper) - 7))
        best = -linprog(costs, matrix, rows["limit"], bounds=[(0, int(u)) for u in upper]).fun
        assert weights @ relax.Polytope(problem).maximize(weights) == pytest.approx(best)


def test_an_item_may_be_called_limit():
    rows = relax.Polytope(trio(["limit", "sense", "cy"])).rows()
    assert rows.loc["Knapsack: size"].tolist() == [3, 2, 4, "<=", 6]


def test_few_numbers_are_shown_and_many_are_summed_up():
    few, many = relax.Polytope(trio()), relax.Polytope(case(n=40, budget=30).problem)
    assert "4 xbar[ann] + 4 xbar[bo] + 3.5 xbar[cy] <= 8" in str(few)
    assert r"3.5\,\bar x_{\text{cy}} \le 8" in few._repr_latex_()
    assert len(str(many).splitlines()) < 8 and r"\min\{c_i, t\}" in many._repr_latex_()


def test_labels_stay_text_when_typeset():
    latex = relax.Polytope(trio(["$x_1$", "<b>&50%", "}\\alpha^#"]))._repr_latex_()
    unescaped = re.sub(r"\\[$%&#{}_]", "", latex[2:-2])
    assert not set(unescaped) & set("$%#<>^") and r"\alpha" not in latex
    assert unescaped.count("{") == unescaped.count("}")


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("scale", [1, 1e-12, 1e15])
def test_an_exported_file_has_the_names_and_the_optimum(tmp_path, suffix, scale):
    awkward = {"end": 0.9, "2nd rule": 0.8, "é": 0.7, "инна": 0.95}
    polytope = relax.Polytope(
        trio(["Zoë B", "Zoe-B", "李"], scale),
        extra=lambda x: {name: x[2] <= most for name, most in awkward.items()},
    )
    polytope.write_lp(path := tmp_path / f"p1.{suffix}", [5, 4, 1])
    reader = highspy.Highs()
    reader.setOptionValue("output_flag", False)
    reader.readModel(str(path)), reader.run()
    maximum = [5, 4, 1] @ polytope.maximize([5, 4, 1])
    # MPS has no standard way to say "maximise", so that file minimises the negated weights.
    assert reader.getObjectiveValue() == pytest.approx(maximum if suffix == "lp" else -maximum)
    names = reader.getLp()
    assert names.col_names_[:2] == ["xbar_Zoe_B", "xbar_Zoe_B_2"] and len(names.col_names_) == 3
    assert {"Knapsack_size", "row_2nd_rule"} < set(names.row_names_) and names.num_row_ == 7


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("solver", ["HIGHS", pytest.param("SCIPY", marks=pytest.mark.slow)])
def test_edits_take_effect_and_survive_copying(form, solver):
    polytope = relax.Polytope(trio(), form, solver)
    xbar, constraints, weights = polytope.xbar, polytope.constraints, np.array([5.0, 4, 1])

    def maxima():
        copies = [polytope, polytope.with_solver("SCS"), pickle.loads(pickle.dumps(polytope))]
        return pytest.approx([weights @ other.maximize(weights) for other in copies], rel=1e-3)

    assert maxima() == [9] * 3 and not polytope.changed
    constraints["rivals"] = xbar[0] + xbar[1] <= 1
    assert maxima() == [5.75] * 3 and polytope.changed
    constraints["Knapsack"] = xbar[2] <= (most := cp.Parameter(value=0.5))
    assert maxima() == [5.5] * 3 and polytope.duals(weights)["Knapsack"].item() == pytest.approx(1)
    most.value = 1.0
    assert maxima() == [6] * 3
    del constraints["rivals"]
    assert maxima() == [9] * 3
    polytope.constraints = {name: row for name, row in constraints.items() if name != "C1"}
    assert maxima() == [10] * 3 and "C1" not in str(polytope)
    polytope.constraints |= {"spare": xbar <= cp.Variable(bounds=[0, 0.5])}
    assert maxima() == [5] * 3


def test_an_edit_that_cannot_take_effect_is_refused_with_the_remedy():
    polytope, other = relax.Polytope(trio()), relax.Polytope(trio())
    for constraint, remedy in [
        (other.xbar[0] <= 0, "this polytope's xbar"),
        (cp.norm(polytope.xbar) <= 1, "linear one"),
        (polytope.xbar <= cp.Variable(3, boolean=True), "linear one"),
        (True, "Give a CVXPY constraint"),
    ]:
        with pytest.raises(pp.ProbeplanError, match=remedy):
            polytope.constraints["mine"] = constraint
    with pytest.raises(pp.ProbeplanError, match="has a name"):
        polytope.constraints.append(polytope.xbar[0] <= 0)
    with pytest.raises(pp.ProbeplanError, match="dict of constraints"):
        relax.Polytope(trio(), extra=lambda x: [x[0] <= 0])
    assert not polytope.changed


def test_reading_a_polytope_does_not_change_what_the_solver_holds():
    problem = case("linear", "none", n=150, budget=25, real=True).problem
    polytope, weights = relax.Polytope(problem), np.ones(150)
    held = len(polytope.duals(weights)["C1"])
    assert len(polytope.rows()) == polytope.constraints["C1"].size > held
    assert len(polytope.duals(weights)["C1"]) == held


@pytest.mark.parametrize("form", FORMS)
def test_each_face_is_named_by_the_row_that_makes_it(form):
    faces = {face.names: face for face in relax.Polytope(trio(), form).faces()}
    bounds = {(f"{item} = {end}",) for item in ("ann", "bo", "cy") for end in (0, 1)}
    assert faces.keys() == bounds | {("C1: t=4",), ("Knapsack: size",)}
    corners = sorted(faces["C1: t=4",].corners.round(9).tolist())
    # 4 ann + 4 bo + 3.5 cy = 8 meets 3 ann + 2 bo + 4 cy = 6 where bo = 1, and where ann = 1.
    np.testing.assert_allclose(corners, [[4 / 11, 1, 8 / 11], [1, 11 / 18, 4 / 9], [1, 1, 0]])


@pytest.mark.parametrize("constraint", CONSTRAINTS)
@pytest.mark.mostly_slow
def test_the_corners_have_the_oracles_optimum(constraint):
    polytope = relax.Polytope(case("linear", constraint, n=3, budget=9).problem)
    faces = polytope.faces()
    corners = np.vstack([face.corners for face in faces])
    assert all(face.names for face in faces)
    for weights in np.random.default_rng(0).normal(size=(20, 3)):
        assert (corners @ weights).max() == pytest.approx(weights @ polytope.maximize(weights))


def test_the_plot_names_every_face_as_plain_text():
    ax = pp.plot.polytope(relax.Polytope(trio(["$\\oops$", "bo", "cy"])))
    ax.figure.canvas.draw()
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert len(legend) == 8 and "2  Knapsack: size" in legend
    for count in (2, 3):
        for limit in (0, 1):  # a single point, and a triangle or tetrahedron
            small = relax.Polytope(certain([1] * count, 1, 9, [pp.AtMost(limit)]))
            pp.plot.polytope(small).figure.canvas.draw()
    with pytest.raises(pp.ProbeplanError, match="projection='3d'"):
        pp.plot.polytope(relax.Polytope(trio()), pyplot.subplots()[1])
    with pytest.raises(pp.ProbeplanError, match="two or three"):
        pp.plot.polytope(relax.Polytope(case().problem))
    pyplot.close("all")
