"""The lessons and their solutions run, match each other, and are stored fit to be read."""

import json
import re
from itertools import pairwise
from pathlib import Path

import nbformat
import pytest

from notebooks.refresh import EXPLORER, FOLDER, LESSONS, NOTEBOOKS, WIDGET, executed
from probeplan.explorer import page
from tests.probeplan.explorer.reading import differences

MACHINE_PATH = re.compile(r"/(tmp|home|root|work|Users)/|[A-Z]:\\Users|site-packages")
EXERCISE = re.compile(r"^\*\*Exercise (\d+)\.\*\* (.+)", re.M)
CHECK = re.compile(r"^check\.exercise_(\d+)\(.*", re.M)
MOST_BYTES = 400_000


def name(path):
    return f"{path.parent.name}/{path.stem}"


def cells(path, kind=None):
    return [cell for cell in nbformat.read(path, 4).cells if kind in (None, cell.cell_type)]


def outputs(cells):
    return [output for cell in cells for output in cell.get("outputs", [])]


def pictures(cells):
    return sum("image/png" in output.get("data", {}) for output in outputs(cells))


def explorers(cells):
    return [each.data for each in outputs(cells) if EXPLORER in each.get("data", {})]


def verdicts(cells):
    printed = "\n".join(output.get("text", "") for output in outputs(cells))
    return re.findall(r"^(Not done yet|Wrong|Right)\b", printed, re.M)


def expected_verdicts(path):
    """Every starter is not done yet, and every solution is right."""
    prose = "\n".join(cell.source for cell in cells(LESSONS[0].with_name(path.name), "markdown"))
    return ["Not done yet" if path in LESSONS else "Right"] * len(EXERCISE.findall(prose))


def complaints(cells):
    return [
        output
        for output in outputs(cells)
        if output.output_type == "error" or output.get("name") == "stderr"
    ]


def test_the_front_page_lists_every_lesson_and_solution():
    listed = re.findall(r"\]\((\S+\.ipynb)\)", (FOLDER / "README.md").read_text("utf-8"))
    assert LESSONS and sorted((FOLDER / link).resolve() for link in listed) == sorted(NOTEBOOKS)
    assert {path.name for path in FOLDER.glob("solutions/*.ipynb")} == {
        path.name for path in LESSONS
    }


@pytest.mark.parametrize("lesson", LESSONS, ids=name)
def test_every_exercise_has_a_solution_in_words_and_code(lesson):
    prose = "\n".join(cell.source for cell in cells(lesson, "markdown"))
    exercises = EXERCISE.findall(prose)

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
        assert CHECK.findall("\n".join(cell.source for cell in rest)) == [number]


@pytest.mark.parametrize("lesson", LESSONS, ids=name)
def test_every_exercise_is_followed_by_a_starter_with_its_check(lesson):
    for question, starter in pairwise(cells(lesson)):
        numbers = [number for number, _ in EXERCISE.findall(question.source)]
        assert CHECK.findall(starter.source) == numbers
        assert "..." in starter.source or not numbers


@pytest.mark.parametrize("lesson", LESSONS[1:6], ids=name)
def test_the_theory_lessons_store_explorers_from_which_pages_can_be_made(lesson):
    stored = explorers(cells(lesson))
    assert stored
    for shown in stored:
        assert set(shown) == {EXPLORER, "image/png", "text/plain"}
        assert "shared.js" in page.html(shown[EXPLORER], plotly_url="shared.js")


@pytest.mark.parametrize("path", NOTEBOOKS, ids=name)
def test_the_outputs_of_one_clean_run_are_stored(path):
    code = cells(path, "code")
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert complaints(code) == []
    assert verdicts(code) == expected_verdicts(path)
    assert path.stat().st_size < MOST_BYTES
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
def test_it_runs_without_warnings_to_the_same_verdicts_and_pictures(path):
    pytest.importorskip("ipykernel")
    fresh = executed(path).cells
    assert complaints(fresh) == []
    assert verdicts(fresh) == expected_verdicts(path)
    stored, made = (
        [json.loads(shown[EXPLORER]) for shown in explorers(each)] for each in (cells(path), fresh)
    )
    assert differences(stored, made) == [], "Run python notebooks/refresh.py"
    assert pictures(fresh) == pictures(cells(path))
