"""Plots, the report, exports and Jupyter: users' text stays text."""

import base64
import html
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.axes import Axes

import probeplan as pp
from policies import Rule
from tests.problems import certain

LABELS = ["<script>x</script>", "$x_1$", "=1+1", r"$\frac$"]


@pytest.fixture(scope="module")
def problem():
    table = pd.DataFrame(
        {
            "item": LABELS * 2,
            "state": ["<b>"] * 4 + ["$y$"] * 4,
            "cost": [1, 1, 1, 1, 4, 3, 2, 2],
            "value": [4, 3, 2, 1, 8, 6, 4, 2],
            "team": ["<img src=x onerror=alert(1)>", "b"] * 4,
        }
    )
    return pp.Problem(table, pp.Linear(), 9, [pp.Quota("team", 2)])


@pytest.fixture(scope="module")
def report(problem, tmp_path_factory):
    pp.solve(problem).report(path := tmp_path_factory.mktemp("report") / "report.html")
    return path


@pytest.mark.parametrize("empty", [False, True])
def test_every_plot_draws_and_returns_its_axes(problem, empty):
    problem = problem.with_budget(0) if empty else problem
    plan = pp.solve(problem, "paper-filled", episodes=200)
    drawn = [
        plot(plan.fractional) for plot in (pp.plot.schedule, pp.plot.trajectory, pp.plot.slack)
    ]
    drawn += [
        pp.plot.spend(plan),
        pp.plot.decision_tree(plan),
        pp.plot.policies(pp.compare(problem, episodes=200)),
    ]
    drawn.append(pp.plot.value_by_budget(pp.sweep_budget(problem, episodes=200)))
    for axes in drawn:
        assert isinstance(axes, Axes)
        axes.figure.canvas.draw()  # $\frac$ raises if it is taken for mathematics
    assert empty or any(LABELS[3] in tick.get_text() for tick in drawn[0].get_yticklabels())
    pyplot.close("all")


def test_the_report_is_self_contained_and_its_pictures_keep_labels(report):
    page = report.read_text("utf-8")
    sources = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert len(sources) == 4 and all(source.startswith("data:image/svg+xml") for source in sources)
    pictures = [
        ElementTree.fromstring(base64.b64decode(source.split(",")[1])) for source in sources
    ]
    assert set(LABELS[:3]) <= {text for picture in pictures for text in picture.itertext()}


@pytest.mark.slow
def test_the_report_in_chromium(report, tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on the PATH")
    quiet = ("gpu", "quic", "background-networking", "component-update", "sync")
    flags = [
        "--headless",
        "--no-first-run",
        f"--user-data-dir={tmp_path}",
        *(f"--disable-{n}" for n in quiet),
    ]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *flags, "--dump-dom", report.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    assert "<script" not in dom and dom.count("<img") == 4 and "Which limit binds?" in dom
    assert all(f"<td>{html.escape(label)}</td>" in dom for label in LABELS)


@pytest.mark.slow
def test_the_budget_binds_even_where_one_more_unit_buys_nothing(tmp_path):
    pp.solve(certain([10] * 4, 1, 20, [pp.AtMost(4)])).report(tmp_path / "report.html")
    assert "back most is <b>budget</b>" in (tmp_path / "report.html").read_text("utf-8")


def test_a_report_on_a_plan_that_picks_nothing(tmp_path):
    pp.solve(certain([5], [1], 1), bound=False).report(tmp_path / "report.html")
    assert "Pick nothing" in (tmp_path / "report.html").read_text("utf-8")


def test_exported_labels_are_not_formulas(problem, tmp_path):
    plan = pp.solve(problem)
    plan.export(tmp_path / "plan.xlsx")
    plan.export(tmp_path / "plan.csv")
    column = openpyxl.load_workbook(tmp_path / "plan.xlsx")["pick chances"]["A"][1:]
    assert {(cell.value, cell.data_type) for cell in column} == {(label, "s") for label in LABELS}
    assert "\n'=1+1," in (tmp_path / "plan.csv").read_text("utf-8-sig")


def test_jupyter_escapes_labels(problem):
    plan = pp.solve(problem, "paper-filled", episodes=200)
    for shown in (problem, plan.fractional, pp.solve(problem), pp.solve(problem).start()):
        page = shown._repr_html_()
        assert "<script" not in page and "&lt;script&gt;" in page and "mathjax_ignore" in page


PROJECTS = pd.DataFrame(
    [
        ("dam", "on time", 0.9, 400_000, 2_000_000),
        ("dam", "late", 0.1, 1_900_000, 2_000_000),
        ("road", "built", 1, 700_000, 1_250_000),
    ],
    columns=["item", "state", "probability", "cost", "value"],
)


def projects(overrun):
    return pp.Problem(PROJECTS, pp.Linear(), 1_500_000, overrun=overrun)


def words_of(plan, folder):
    """The report's text, with that of its pictures."""
    plan.report(folder / "report.html")
    page = (folder / "report.html").read_text("utf-8").partition("<body>")[2]
    pictures = [base64.b64decode(data) for data in re.findall(r'base64,([^"]*)"', page)]
    drawn = [text for svg in pictures for text in ElementTree.fromstring(svg).itertext()]
    return " ".join(" ".join([html.unescape(re.sub("<[^>]*>", " ", page)), *drawn]).split())


@pytest.mark.parametrize(
    ("overrun", "policy", "said", "unsaid"),
    [
        ("forbid", "auto", ["never spends more", "highest possible cost fits"], ["It can pass"]),
        ("stop", "auto", ["It is optimal", "no sampling error", "stopped (10%)"], ["It can pass"]),
        (0.2, "greedy-gain", ["It can pass", "over the budget"], ["never spends", "no sampling"]),
    ],
)
@pytest.mark.slow
def test_the_report_claims_only_what_holds_under_its_rule(
    overrun, policy, said, unsaid, tmp_path, estimated_values
):
    words = words_of(pp.solve(projects(overrun), policy), tmp_path)
    assert [claim for claim in said + unsaid if claim in words] == said
    assert re.search(
        r"likely picks, in order.* road [\d.]+ \d+% 700,000 1,250,000.*How sure", words
    )
    assert not re.search(r"\de[-+]?\d", words)


def test_a_report_and_a_workbook_on_cases_show_the_schedule(tmp_path):
    past = pd.DataFrame({"case": list(range(20)) * 2, "item": [LABELS[3]] * 20 + ["=b"] * 20})
    past = past.assign(cost=1, value=[1, 1, 1, 0] * 5 + [0, 0, 0, 1] * 5)
    plan = pp.solve(pp.history_problem(past, pp.Best(), budget=2))
    words = words_of(plan, tmp_path)
    assert f"gives 0.75 . On all the cases, the best single item is {LABELS[3]}" in words
    assert f"alone: {LABELS[3]}" in words  # drawn in the picture
    assert "estimate from 20 cases" in words and "upper bound (an estimate)" in words
    assert "optimal" not in words and "No policy can pass" not in words
    plan.export(tmp_path / "plan.xlsx")
    column = openpyxl.load_workbook(tmp_path / "plan.xlsx")["schedule"]["A"][1:]
    assert [(cell.value, cell.data_type) for cell in column] == [(LABELS[3], "s"), ("=b", "s")]


def test_a_workbook_shows_amounts_in_full_and_keeps_them_numbers(tmp_path):
    pp.solve(projects("stop")).export(tmp_path / "plan.xlsx")
    budget = openpyxl.load_workbook(tmp_path / "plan.xlsx")["limits"]["B2"]
    assert (budget.value, budget.number_format) == (1_500_000, "#,##0")


def test_a_histogram_holds_every_run_and_sets_the_overruns_apart():
    costs = np.random.default_rng(0).lognormal(0, 1.5, 300)
    table = pd.DataFrame({"item": "a", "cost": costs, "value": 1})
    plan = pp.solve(pp.Problem(table, pp.Linear(), 5, overrun=0.5), "greedy-gain", bound=False)
    within, over = (bars.get_data() for bars in pp.plot.spend(plan).patches)
    assert over.values.sum() == pytest.approx((plan.outcomes.spend > 5).mean())
    assert within.values.sum() + over.values.sum() == pytest.approx(1)
    assert not over.values[over.edges[1:] <= 5].any()
    pyplot.close("all")


def test_the_name_of_a_users_policy_is_drawn_as_text(problem):
    mine = Rule(lambda now: next(iter(now.allowed), None), name=LABELS[3])
    axes = pp.plot.policies(pp.compare(problem, [mine, "auto"], episodes=20))
    axes.figure.canvas.draw()
    assert axes.get_yticklabels()[0].get_text() == LABELS[3]
    pyplot.close("all")


@pytest.mark.slow
def test_the_report_of_a_plan_that_chooses_by_features(tmp_path):
    known = pd.DataFrame({"case": range(60), "kind": [0, 1] * 30})
    runs = pd.concat(
        known.assign(item=f"for {kind}", cost=1, value=known["kind"] == kind) for kind in (0, 1)
    )
    problem = pp.history_problem(runs.drop(columns="kind"), pp.Best(), budget=1, features=known)
    (plan := pp.solve(problem)).report(path := tmp_path / "report.html")
    page = path.read_text("utf-8")
    assert "Each case gets its own schedule" in page
    assert html.escape(plan.new_run().why()[:30], quote=False) not in page
