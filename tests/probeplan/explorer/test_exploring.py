import base64
import io
import json
import re
import subprocess
import sys

import matplotlib.colors
import matplotlib.image
import numpy as np
import pandas as pd
import pytest

import policies
import probeplan as pp
from probeplan.explorer import page, picture, polytopes
from probeplan.explorer.roundings import AVAILABILITY_RUNS
from tests.probeplan.explorer.reading import (
    KINDS,
    LABELS,
    RULES,
    climbed,
    data_of,
    enumerated_value,
    with_markup_as_labels,
)
from tests.problems import CONSTRAINTS, PAIRS, case

JOBS = pp.instances.three_jobs()


@pytest.mark.parametrize(("overrun", "cutoffs"), RULES)
def test_starts_and_loads_are_those_of_continuous_greedy(overrun, cutoffs):
    problem = pp.instances.random(5, objective="concave", at_most=2).with_overrun(overrun, cutoffs)
    by_polytope = data_of(problem, "loads", steps=4, seed=3)["loads"]["by_polytope"]
    for kind, loads in zip(KINDS, by_polytope, strict=True):
        y = climbed(kind(problem), 3, 4, seed=3)
        starts = pd.DataFrame([start for step in loads["starts"][:3] for start in step])
        shown = starts.groupby([0, 1])[2].sum()
        for place, mass in y.x.groupby(["item", "t"])["x"].sum().items():
            assert shown[place] >= mass - 1e-5  # y drops a start that is sure to be stopped
        assert loads["F"][3] == pytest.approx(enumerated_value(y), rel=1e-5)
        (by_time,) = loads["rows_by_time"]
        rows = pd.Series(by_time["load"][3], by_time["times"])
        if not y.problem.cost_rule.stops_items:
            slack = y.slack[y.slack.index.isin(rows.index)]
            expected = 0.75 * slack["load"] / slack["limit"]
            assert rows[slack.index].tolist() == pytest.approx(expected.tolist(), abs=1e-5)
            assert loads["other_rows"]["load"][3] == pytest.approx([y.ybar.sum() / 2])


def test_a_summed_f_never_falls_and_keeps_above_lemma_1():
    problem = pp.instances.random(3, objective="concave")
    loads = data_of(problem, "loads")["loads"]
    assert loads["is_optimum"] and loads["whole"] == pytest.approx(pp.solve(problem).value, 1e-5)
    floor = -np.expm1(-np.linspace(0, 1, 41)) * loads["whole"]
    for path in loads["by_polytope"]:
        assert (np.diff(path["F"]) > 0).all() and not any(path["F_stderr"])
        assert (path["F"] >= floor).all()


def test_with_many_outcomes_f_is_sampled_and_has_its_error():
    problem = pp.instances.random(8, objective="concave")
    polytope = KINDS[0](problem)
    (path,) = data_of(problem, "climb", polytopes=polytope, steps=2)["climb"]["by_polytope"]
    y = climbed(polytope, 2, 2)
    assert path["F"] == pytest.approx(y.values, rel=1e-5)
    assert path["F_stderr"] == pytest.approx(y.errors, rel=1e-5) and path["F_stderr"][-1] > 0


def test_the_items_table_gives_the_coefficients_of_a_face():
    data = data_of(JOBS, "solids", polytopes=KINDS[0](JOBS))
    (face,) = [face for face in data["solids"]["solids"][0]["faces"] if "C1: t=5" in face["names"]]
    by_hand = [
        sum(chance * min(cost, 5) for chance, cost, _ in item["states"]) for item in data["items"]
    ]
    assert [*face["row"], face["limit"]] == pytest.approx([*by_hand, 2 * 5])


@pytest.mark.parametrize(("overrun", "cutoffs"), RULES)
@pytest.mark.mostly_slow
def test_runs_follow_the_rules_of_algorithm_1(overrun, cutoffs):
    problem = pp.instances.random(8, 1, at_most=4, budget=14).with_overrun(overrun, cutoffs)
    by_polytope, fates = data_of(problem, "runs", steps=4)["runs"]["by_polytope"], set()
    for run in (run for each in by_polytope for batch in each["paper"] for run in batch["runs"]):
        survivors, spent = [entry for entry in run["sample"] if entry["fate"] != "dropped"], 0
        assert len(survivors) == min(len(run["sample"]), 4)
        assert survivors == sorted(survivors, key=lambda turn: (turn["start"], turn["item"]))
        for turn in survivors:
            assert turn["before"] == spent and (turn["fate"] == "late") == (spent > turn["start"])
            if turn["fate"] == "picked":
                assert turn["after"] - spent in problem.items.cost[turn["item"]]
            spent = turn.get("after", spent)
        assert spent <= problem.budget
        fates |= {entry["fate"] for entry in run["sample"]}
    assert fates >= {"picked", "dropped", "late"}


@pytest.mark.parametrize(("overrun", "cutoffs"), [RULES[0], RULES[2]])
def test_runs_follow_the_rules_of_attenuated_rounding(overrun, cutoffs):
    problem = pp.instances.random(8, 2, objective="best", at_most=2, budget=14)
    problem, fates = problem.with_overrun(overrun, cutoffs), set()
    polytope = KINDS[1](problem)
    (shown,) = data_of(problem, "runs", polytopes=polytope, steps=4)["runs"]["by_polytope"]
    (batch,) = shown["attenuated"]
    policy = policies.Attenuated(climbed(polytope, 4, 4), 0, AVAILABILITY_RUNS)
    slots = np.column_stack([policy.item, problem.grid.money(policy.start), policy.coin])
    assert np.array(batch["starts"]) == pytest.approx(slots, abs=1e-5)
    for run in batch["runs"]:
        started, spent = [], 0
        assert run["sample"] == sorted(run["sample"], key=lambda turn: turn["start"])
        for turn in run["sample"]:
            item = turn["item"]
            assert [item, turn["start"]] in slots[:, :2].tolist() and turn["before"] == spent
            is_available = item not in started and spent <= turn["start"] and len(started) < 2
            assert is_available == (turn["fate"] in ("picked", "stopped"))
            if turn["fate"] == "picked":
                assert turn["after"] - spent in problem.items.cost[item]
            started += [item] * is_available
            spent = turn.get("after", spent)
            fates.add(turn["fate"])
    assert fates >= {"picked", "late", "repeat", "refused"}


@pytest.mark.slow
@pytest.mark.parametrize(("at", "pair"), list(enumerate(PAIRS[::2])))
def test_every_objective_and_constraint_keeps_its_claims(at, pair):
    assert len(PAIRS[::2]) == len(CONSTRAINTS)
    known = case(*pair).under(*[*RULES, (0.1, False)][at % 4])
    data = data_of(known.problem, steps=2)
    shares = data["shares"]
    if shares["is_optimum"]:
        assert shares["whole"] == pytest.approx(known.optimum(), rel=1e-5)
    for curves, loads in zip(shares["by_polytope"], data["loads"]["by_polytope"], strict=True):
        for curve in curves["by_rounding"].values():
            proven, measured = curve["proven"][0], curve["measured"][0]
            assert 0 < measured < 1 and (proven is None or proven < measured)
        has_a_chance = bool(known.problem.cost_rule.risk)
        assert (curves["by_rounding"]["attenuated"]["proven"][0] is None) == has_a_chance
        for rows in (*loads["rows_by_time"], loads["other_rows"]):
            assert np.max(rows["load"][1], initial=0) <= 0.5 + 1e-5


def with_cases():
    rng = np.random.default_rng(0)
    runs = pd.DataFrame({"case": np.repeat(range(8), 2), "item": ["a", "b"] * 8})
    runs = runs.assign(cost=rng.integers(1, 6, 16), value=rng.integers(0, 2, 16))
    return pp.history_problem(runs, pp.Best(), 6)


@pytest.mark.parametrize(
    ("build", "note", "reason"),
    [
        (with_cases, "past cases", "independent"),
        (lambda: JOBS.with_overrun(0.1), "overrun chance", "overrun chance"),
        (lambda: JOBS.with_overrun("stop"), "only if it finishes", "stopped items"),
    ],
)
def test_what_the_theorem_does_not_cover_is_said(build, note, reason):
    problem = build()
    data = data_of(problem, "shares", steps=4)
    curve = data["shares"]["by_polytope"][0]["by_rounding"]["paper"]
    assert note in data["notes"][0] and reason in curve["why_unproven"]
    assert curve["proven"] == [None] * 4
    attenuated = data["shares"]["by_polytope"][0]["by_rounding"]["attenuated"]
    if reason == "stopped items":  # its proof covers those
        assert all(attenuated["proven"])
    else:
        assert not any(attenuated["proven"]) and reason in attenuated["why_unproven"]
    assert data["shares"]["is_optimum"] == (problem.overrun != 0.1)


@pytest.mark.slow
def test_shares_of_a_large_problem_are_of_the_upper_bound():
    problem = pp.instances.random(40, objective="coverage")
    shares = data_of(problem, "shares", steps=1)["shares"]
    assert not shares["is_optimum"] and shares["whole"] > 0


def test_a_problem_in_which_nothing_fits_has_no_share():
    data = data_of(JOBS.with_budget(1), steps=2)
    assert "no share" in data["shares"]["missing"] and "'ann', 'bo', 'cy'" in data["notes"][0]


def test_p1_is_shown_alone_where_the_tight_program_is_too_large(monkeypatch):
    monkeypatch.setattr(polytopes, "MAX_COEFFICIENTS", 10)
    data = data_of(JOBS, steps=1)
    assert [polytope["title"] for polytope in data["polytopes"]] == ["P1"]
    assert len(data["climb"]["by_polytope"]) == 1 and "only P1" in data["notes"][0]


def test_large_amounts_keep_their_cents():
    items = pd.DataFrame({"item": [("a", 1)], "cost": 1_234_567.89, "value": 1})
    data = data_of(pp.Problem(items, pp.Linear(), 2_000_000), "runs", steps=1)
    (pick,) = data["runs"]["by_polytope"][0]["paper"][0]["runs"][0]["sample"]
    assert (pick["start"], pick["after"]) == (765_432.11, 1_234_567.89)


def test_outer_rows_that_are_not_drawn_are_owned_up_to(monkeypatch):
    def notes(constraint):
        problem = pp.Problem(pp.instances.random(9).items, pp.Linear(), 30, [constraint])
        loads = data_of(problem, "loads", polytopes=KINDS[0](problem), steps=1)["loads"]
        about_deadlines, *about_rows = loads["by_polytope"][0]["notes"]
        assert "deadline" in about_deadlines
        return " ".join(about_rows)

    assert notes(pp.AtMost(2)) == ""
    assert "the 40 fullest" in notes(pp.Packing(np.ones((50, 9)), np.arange(2, 52)))
    assert "matroid" in notes(pp.Matroid(lambda picks: len(picks) <= 2))
    assert "helper variables" in notes(pp.Transversal({item: ["a", "b"] for item in range(9)}))
    monkeypatch.setattr("relax.readable.rows.MAX_COEFFICIENTS", 10)  # too many for a dense table
    assert notes(pp.AtMost(2)) == ""


@pytest.mark.slow
def test_the_seed_fixes_a_view_whatever_else_is_shown():
    alone = data_of(JOBS, "runs", steps=1, seed=1)
    assert "shares" not in alone
    assert alone["runs"] == data_of(JOBS, ["solids", "runs"], steps=1, seed=1)["runs"]
    assert alone["runs"] != data_of(JOBS, "runs", steps=1, seed=2)["runs"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"problem": "jobs"}, "not a Problem"),
        ({"problem": pp.instances.random(201)}, "at most 200. Build a problem from fewer items"),
        ({"views": "solid"}, "Did you mean 'solids'"),
        ({"views": 3}, "no view 3"),
        ({"views": []}, "empty"),
        ({"steps": 0}, "at least 1"),
        ({"steps": 201}, "at most 200 steps"),
        ({"seed": -1}, "The seed"),
    ],
)
def test_bad_arguments_are_refused(arguments, words):
    with pytest.raises(pp.ProbeplanError, match=words):
        pp.explore(**{"problem": JOBS} | arguments)


def test_a_stored_output_makes_a_small_page_with_no_markup_of_the_users():
    data = pp.explore(with_markup_as_labels(), "runs", steps=1)._repr_mimebundle_()[page.DATA_TYPE]
    html = page.html(data, plotly_url="../plotly.min.js")
    assert len(html) < 100_000 and re.findall('src="(.*?)"', html) == ["../plotly.min.js"]
    assert not any(label in html for label in LABELS if "<" in label)
    assert "\n" not in page.framed(html) and page.framed(html).count("<") == 2
    with pytest.raises(pp.ProbeplanError, match="Run its cell again"):
        page.html(data.replace(f'"version":{page.DATA_VERSION}', '"version":0'))


def pixels(png):
    return matplotlib.image.imread(io.BytesIO(base64.b64decode(png)))[..., :3]


def has_colour(image, colour):
    return (np.abs(image - matplotlib.colors.to_rgb(colour)).max(axis=2) < 0.08).sum() > 20


def test_the_notebooks_output_has_a_picture_of_each_polytope():
    shown = pp.explore(JOBS, "solids")._repr_mimebundle_()
    image, data = pixels(shown["image/png"]), json.loads(shown[page.DATA_TYPE])
    assert all(has_colour(image, solid["colour"]) for solid in data["solids"]["solids"])
    assert shown["image/png"] in shown["text/html"]  # for a notebook that is not trusted


@pytest.mark.slow
@pytest.mark.parametrize("items", [1, 2, 3])
def test_every_view_has_its_own_picture_whatever_the_labels(items):
    table = JOBS.items.table.replace({"item": {"ann": "北京", "bo": r"$\oops$"}})
    data = data_of(pp.Problem(table.head(2 * items), pp.Linear(), 10), steps=2)
    pictures = {picture.as_png(data | {"first_view": view}) for view in data["views"]}
    assert len(pictures) == len(data["views"])


def test_the_command_takes_a_name_or_a_file(cli, items_csv, tmp_path):
    output, quick = tmp_path / "page.html", ("--view", "climb", "--steps", 2, "--seed", 4)
    assert cli("explore", "three-jobs", "-o", output, *quick)[0] == 0
    pp.explore(JOBS, "climb", steps=2, seed=4).write_html(tmp_path / "same.html")
    assert output.read_bytes() == (tmp_path / "same.html").read_bytes()
    assert cli("explore", items_csv, "--budget", 50, "-o", output, *quick)[0] == 0
    assert re.findall('"long":"(.*?)"', output.read_text("utf-8"))[:2] == ["007", "NA"]

    assert "Did you mean 'three-jobs'" in cli("explore", "three-job", "-o", output)[2]
    assert "Drop --budget" in cli("explore", "p1-gap", "--budget", 3, "-o", output)[2]
    assert "also the source" in cli("explore", items_csv, "--budget", 50, "-o", items_csv)[2]


@pytest.mark.slow
def test_the_compiler_is_never_loaded():
    code = (
        "import sys, probeplan as pp;"
        "pp.explore(pp.instances.random(120, objective='coverage'), 'shares', steps=1);"
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
