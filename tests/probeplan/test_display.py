"""Plots, the report, exports and Jupyter: users' text stays text."""

import base64
import html
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.axes import Axes

import probeplan as pp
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
    plan = pp.solve(problem, "paper-filled")
    drawn = [
        plot(plan.fractional) for plot in (pp.plot.schedule, pp.plot.trajectory, pp.plot.slack)
    ]
    drawn += [
        pp.plot.spend(plan),
        pp.plot.decision_tree(plan),
        pp.plot.policies(pp.compare(problem)),
    ]
    drawn.append(pp.plot.value_by_budget(pp.sweep_budget(problem)))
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
    plan = pp.solve(problem, "paper-filled")
    for shown in (problem, plan.fractional, pp.solve(problem), pp.solve(problem).start()):
        page = shown._repr_html_()
        assert "<script" not in page and "&lt;script&gt;" in page and "mathjax_ignore" in page
