import os
import subprocess
import sys
from pathlib import Path

import pytest

import probeplan


def python(folder, *arguments):
    ours = os.environ | {"PYTHONPATH": str(Path(probeplan.__file__).parents[1])}
    command = [sys.executable, "-B", *arguments]
    return subprocess.run(
        command, cwd=folder, env=ours, capture_output=True, text=True, check=False
    )


@pytest.mark.parametrize("name", ["policies.py", "rounding.py", "relax.py", "relax/__init__.py"])
def test_a_file_that_hides_one_of_our_packages_is_named(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("raise SystemExit('the file was run')")
    culprit = f"{tmp_path / name.split('/')[0]} hides"
    last_line = python(tmp_path, "-c", "import probeplan.examples").stderr.splitlines()[-1]
    assert last_line.startswith("ImportError") and culprit in last_line and "Rename" in last_line
    done = python(tmp_path, "-m", "probeplan", "example")
    assert done.returncode == 1 and culprit in done.stderr and "Traceback" not in done.stderr


def test_a_file_made_after_the_import_is_named_too(tmp_path):
    code = (
        "import importlib, probeplan; open('relax.py', 'w').close();"
        "importlib.invalidate_caches(); probeplan.solve"
    )
    assert "relax.py hides" in python(tmp_path, "-c", code).stderr


def test_a_folder_of_data_hides_nothing(tmp_path):
    (tmp_path / "policies").mkdir()
    assert python(tmp_path, "-m", "probeplan", "--help").returncode == 0
