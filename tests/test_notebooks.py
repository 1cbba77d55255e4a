"""The lessons and their solutions run, match each other, and are stored fit to be read."""

import re
from pathlib import Path

import nbformat
import pytest

from notebooks.refresh import FOLDER, NOTEBOOKS, WIDGET, executed

LESSONS = [path for path in NOTEBOOKS if path.parent == FOLDER]
MACHINE_PATH = re.compile(r"/(tmp|home|root|work|Users)/|[A-Z]:\\Users|site-packages")


def name(path):
    return path.relative_to(FOLDER).with_suffix("").as_posix()


def cells(path, kind=None):
    return [cell for cell in nbformat.read(path, 4).cells if kind in (None, cell.cell_type)]


def outputs(cells):
    return [output for cell in cells for output in cell.get("outputs", [])]


def pictures(cells):
    return sum("image/png" in output.get("data", {}) for output in outputs(cells))


def complaints(cells):
    return [
        output
        for output in outputs(cells)
        if output.output_type == "error" or output.get("name") == "stderr"
    ]


def test_the_front_page_lists_every_lesson_and_solution():
    listed = re.findall(r"\]\((\S+\.ipynb)\)", (FOLDER / "README.md").read_text("utf-8"))
    assert LESSONS and sorted(FOLDER / link for link in listed) == NOTEBOOKS


@pytest.mark.parametrize("lesson", LESSONS, ids=name)
def test_every_exercise_has_a_solution_in_words_and_code(lesson):
    prose = "\n".join(cell.source for cell in cells(lesson, "markdown"))
    exercises = re.findall(r"^\*\*Exercise (\d+)\.\*\* (.+)", prose, re.M)

    solutions = []  # each is the cells from one heading to the next
    for cell in cells(FOLDER / "solutions" / lesson.name):
        if cell.source.startswith("## Exercise"):
            solutions.append([])
        if solutions:
            solutions[-1].append(cell)

    assert exercises and len(solutions) == len(exercises)
    for (number, question), (first, *rest) in zip(exercises, solutions, strict=True):
        heading = f"## Exercise {number}\n\n> {question}\n\n"
        assert first.source.startswith(heading) and first.source.removeprefix(heading).strip()
        assert outputs(rest), f"The solution to exercise {number} shows no result."


@pytest.mark.parametrize("path", NOTEBOOKS, ids=name)
def test_the_outputs_of_one_clean_run_are_stored(path):
    code = cells(path, "code")
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert complaints(code) == []
    assert pictures(code) or path not in LESSONS
    for output in outputs(code):
        shown = output.get("data", {})
        assert WIDGET not in shown
        assert not MACHINE_PATH.search(output.get("text", "") + shown.get("text/plain", ""))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=name)
def test_links_lead_to_files(path):
    prose = "\n".join(cell.source for cell in cells(path, "markdown"))
    links = [Path(link) for link in re.findall(r"\]\(([^)#:]+)[)#]", prose)]
    assert links and [link for link in links if not (path.parent / link).exists()] == []


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=name)
def test_it_runs_without_warnings_and_draws_its_pictures(path):
    fresh = executed(path).cells
    assert complaints(fresh) == []
    assert pictures(fresh) == pictures(cells(path))
