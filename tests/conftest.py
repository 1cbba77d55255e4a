import gc
import os
from collections import Counter

# Tests run in parallel processes, which more BLAS threads would only slow down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import pytest

from benchmarks.data import Absent
from probeplan.cli import main

# A prime, so that the cases that stay quick differ in each of a test's parameters.
QUICK_CASE_STEP = 11

ITEMS = """item,state,probability,cost,value,team
007,poor,0.5,10,1,north
007,good,0.5,30,6,north
NA,poor,0.25,5.5,0.5,south
NA,good,0.75,20,3,south
Zoë,poor,0.4,1200.5,2,south
Zoë,good,0.6,1500,40,south
bo,poor,0.9,2,0.25,north
bo,good,0.1,25,9,north
"""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    cases_so_far = Counter()
    for item in items:
        if item.get_closest_marker("mostly_slow"):
            if cases_so_far[item.function] % QUICK_CASE_STEP:
                item.add_marker(pytest.mark.slow)
            cases_so_far[item.function] += 1


def pytest_collection_finish():
    gc.freeze()  # what is imported by now stays, so the collector need not scan it again


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    try:
        return (yield)
    except Absent as reason:
        pytest.skip(str(reason))


@pytest.fixture
def estimated_values(monkeypatch):
    """Plans estimate their values, as they do where a problem is too large to compute them."""
    monkeypatch.setattr("probeplan.planning.valuing.value_if_cheap", lambda *_: None)


@pytest.fixture
def items_csv(tmp_path):
    (tmp_path / "items.csv").write_text(ITEMS, encoding="utf-8")
    return tmp_path / "items.csv"


@pytest.fixture
def cli(capsys):
    """Run the command line in this process: the exit code, the output and the errors."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run
