"""probeplan inside another program, whose streams, filters and settings are not ours to change."""

import ast
import base64
import os
import re
import subprocess
import sys
import time
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pandas as pd
import pytest

import probeplan as pp
from relax.base.errors import notice, without_notices
from tests.problems import case

REPOSITORY = Path(__file__).resolve().parents[2]
ITEMS = pd.DataFrame({"item": list("aabbc"), "cost": [1, 3, 2, 4, 2], "value": [2, 6, 3, 5, 1]})
PROCESS_WIDE = {
    *("catch_warnings", "filterwarnings", "simplefilter", "redirect_stdout", "redirect_stderr"),
    *("dup2", "rc_context", "rcParams", "option_context", "set_option", "field_size_limit"),
    *("seterr", "set_printoptions", "setlocale", "setrecursionlimit", "chdir", "putenv"),
}


@pytest.mark.slow
def test_only_the_command_line_names_a_setting_of_the_whole_process():
    packages = (REPOSITORY / name for name in ("relax", "rounding", "policies", "probeplan"))
    files = [
        file for package in packages for file in package.rglob("*.py") if file.parent.name != "cli"
    ]
    found = [
        f"{file.name}, line {node.lineno}"
        for file in files
        for node in ast.walk(ast.parse(file.read_text("utf-8")))
        if getattr(node, "attr", getattr(node, "id", None)) in PROCESS_WIDE
    ]
    assert len(files) > 100 and found == []


def workbook_without_styles(path):
    """As many programs write it. openpyxl warns about such a file."""
    ITEMS.to_excel(whole := path.with_name("whole.xlsx"), index=False)
    with zipfile.ZipFile(whole) as parts, zipfile.ZipFile(path, "w") as archive:
        for name in parts.namelist():
            text = re.sub(rb"<cellStyles.*</cellStyles>", b"", parts.read(name))
            archive.writestr(name, text)
    return path


@pytest.mark.slow
def test_four_threads_solve_read_and_run_and_the_host_notices_nothing(tmp_path, capfd):
    workbook = workbook_without_styles(tmp_path / "items.xlsx")

    def work(number):
        problem = pp.Problem(pp.read_table(workbook), pp.Linear(), 7)
        plan = pp.solve(problem, seed=number)
        with plan.start(journal=tmp_path / f"{number}-{time.monotonic_ns()}.journal") as run:
            while (item := run.next()) is not None:
                run.observe(item, 1)
        plan.report(report := tmp_path / f"{number}.html")
        solver = ["HIGHS", "CLARABEL", "SCS", "SCIPY"][number]
        paper = pp.solve(
            case("coverage", "at most 3", n=20).problem,
            "paper",
            solver=solver,
            steps=5,
            episodes=200,
        )
        certain = pp.solve(case("coverage", "knapsack", n=40, states=1).problem, "exact")
        return plan.value, run.utility, paper.value, certain.value, report.read_text("utf-8")

    def state():
        streams = sys.stdout, sys.stderr, os.fstat(1).st_ino, os.fstat(2).st_ino
        return streams, warnings.showwarning, dict.copy(matplotlib.rcParams)

    def filters():
        # pandas itself turns these on for some microseconds, whenever it looks up a dtype.
        return [
            entry for entry in warnings.filters if entry[:3] != ("always", None, DeprecationWarning)
        ]

    alone = [work(number) for number in range(4)]  # this also imports all that is imported late
    capfd.readouterr()
    before, filters_before, ticks = state(), filters(), 0
    with ThreadPoolExecutor(4) as pool:
        together = [pool.submit(work, number) for number in range(4)]
        while not all(future.done() for future in together):
            assert state() == before
            print("tick", flush=True)
            os.write(1, b"tock\n")
            ticks += 1
            time.sleep(0.002)
    assert [future.result() for future in together] == alone and state() == before
    assert filters() == filters_before
    assert ticks > 10 and tuple(capfd.readouterr()) == ("tick\ntock\n" * ticks, "")


def test_a_workbook_without_styles_gives_no_warning(tmp_path):
    table = pp.read_table(workbook_without_styles(tmp_path / "items.xlsx"))
    assert table["cost"].tolist() == ITEMS["cost"].tolist()


def test_notices_are_withheld_in_one_thread_only():
    with ThreadPoolExecutor(1) as pool, pytest.warns(pp.ProbeplanWarning) as seen:
        pool.submit(int).result()
        with without_notices():
            notice("withheld")
            pool.submit(notice, "another thread").result()
        notice("afterwards")
    assert [str(warning.message) for warning in seen] == ["another thread", "afterwards"]


@pytest.mark.slow
def test_the_report_shows_any_label(tmp_path):
    labels = {"a": "\x1b[32munit\x1b[0m", "b": "試験\x00", "c": "\ufffe"}
    items = ITEMS.assign(item=ITEMS["item"].map(labels))
    pp.solve(pp.Problem(items, pp.Linear(), 7)).report(path := tmp_path / "report.html")
    page = path.read_text("utf-8")
    pictures = [base64.b64decode(text) for text in re.findall(r'base64,([^"]+)', page)]
    drawn = {text for svg in pictures for text in ElementTree.fromstring(svg).itertext()}
    assert {"unit", "試験\ufffd"} <= drawn and "\x1b" not in page


def in_new_process(code):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, cwd=REPOSITORY, capture_output=True, text=True, check=True)


@pytest.mark.slow
def test_a_notebook_without_widgets_gets_no_warning():
    pytest.importorskip("ipykernel")
    done = in_new_process(
        "import sys, ipykernel.zmqshell; sys.modules['ipywidgets'] = None\n"
        "from relax.base.progress_bars import bar\n"
        "with bar('work', 3, shown=True) as advance: advance()"
    )
    assert done.stderr == ""


def test_a_command_keeps_chatter_from_c_and_from_python_off_standard_output():
    library = "ucrtbase" if sys.platform == "win32" else None
    done = in_new_process(
        "import ctypes; from probeplan.cli.streams import chatter_to_stderr\n"
        "print('before')\n"
        f"with chatter_to_stderr(): print('python'); ctypes.CDLL({library!r}).puts(b'buffered c')\n"
        "print('after')"
    )
    assert done.stdout.split() == ["before", "after"]
    assert "python" in done.stderr and "buffered c" in done.stderr
