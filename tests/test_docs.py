"""Every example in the manual and every benchmark runs."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import probeplan as pp

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(python|sh|toml)\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.* titles lack a genre")
@pytest.mark.filterwarnings("ignore:.* Each counts as a run that failed")
def test_examples_run(page, tmp_path, monkeypatch, cli):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "toml":
            Path("examples/from-docs.toml").write_text(code, "utf-8")
            assert pp.solve(pp.read_problem("examples/from-docs.toml")).value > 0
        else:
            for line in re.findall("^probeplan (.*)", code, re.M):
                code, _, errors = cli(*shlex.split(line))
                assert code == 0, errors


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths_exist(page):
    text = page.read_text("utf-8")
    links = [page.parent / link for link in re.findall(r"\]\(([^)#:]+)[)#]", text)]
    sources = [ROOT / path for path in re.findall(r"`(\w+/[\w/]+\.py)`", text)]
    assert [path for path in links + sources if not path.exists()] == []


@pytest.mark.slow
def test_the_benchmarks_run():
    done = subprocess.run(
        [sys.executable, "-m", "benchmarks", "--tiny"],
        cwd=ROOT,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    assert "probeplan" in done.stdout
