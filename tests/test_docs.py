"""Every example in the manual, every notebook and every benchmark runs."""

import importlib
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import probeplan as pp
from benchmarks import data

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SHARED = "../shared/data/"


def blocks(page):
    return re.findall(r"^```(python|sh|toml)\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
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
                words = [
                    data.path(w.removeprefix(SHARED)) if w.startswith(SHARED) else w
                    for w in shlex.split(line)
                ]
                code, _, errors = cli(*words)
                assert code == 0, errors


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths_exist(page):
    text = page.read_text("utf-8")
    links = [page.parent / link for link in re.findall(r"\]\(([^)#:]+)[)#]", text)]
    sources = [ROOT / path for path in re.findall(r"`(\w+/[\w/]+\.py)`", text)]
    assert [path for path in links + sources if not path.exists()] == []


@pytest.mark.parametrize("package", ["probeplan", "relax", "relax.model", "rounding", "policies"])
def test_every_public_name_exists_and_is_documented(package):
    section = (
        (ROOT / "docs/api.md").read_text("utf-8").split(f"## `{package}`")[1].split("\n## ")[0]
    )
    module = importlib.import_module(package)
    for name in module.__all__:
        assert hasattr(module, name) and re.search(rf"`{name}[`(]", section), name


@pytest.mark.parametrize(
    "path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem
)
def test_a_notebook_runs_and_is_stored_with_its_pictures(path, monkeypatch):
    import nbclient
    import nbformat

    notebook = nbformat.read(path, as_version=4)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    monkeypatch.delenv("MPLBACKEND")
    nbclient.execute(notebook, cwd=ROOT, timeout=300)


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
