"""Problems from generated cases, and from public data where it is at hand. Tests use this too."""

import gzip
import importlib.util
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import probeplan as pp
from benchmarks.families import KINDS as KINDS
from benchmarks.families import Case

DATA = Path(os.environ.get("PROBEPLAN_DATA") or Path(__file__).resolve().parents[2] / "shared/data")


class Absent(Exception):
    """A data set or an optional package is not here."""


def path(name: str) -> Path:
    if not (DATA / name).exists():
        raise Absent(f"{name} is not in $PROBEPLAN_DATA or ../shared/data")
    return DATA / name


def optional(package: str) -> Any:
    if importlib.util.find_spec(package.partition(".")[0]) is None:
        raise Absent(f"{package} is not installed; it is in the extra 'peers'")
    return importlib.import_module(package)


def families() -> Any:
    """The module `benchmarks.families`."""
    return importlib.import_module("benchmarks.families")


def from_case(case: Case) -> pp.Problem:
    by_kind = {
        "coverage": pp.Coverage,
        "facility_location": pp.FacilityLocation,
        "concave": pp.Concave,
    }
    objective = pp.Linear() if case.kind == "linear" else by_kind[case.kind](case.matrix)
    limits = [pp.AtMost(case.at_most)] if case.at_most < len(case.cost) else []
    return pp.Problem(case.items, objective, case.budget, limits)


def certain(cost: Any, value: Any = 1.0) -> pd.DataFrame:
    return pd.DataFrame({"item": np.arange(len(cost)), "cost": cost, "value": value})


def knapsacks() -> Iterator[tuple[str, pp.Problem, float]]:
    for row in pd.read_csv(path("knapsack/optima.csv")).itertuples():
        numbers = np.array(path(f"knapsack/{row.instance}").read_text().split(), dtype=float)
        value, weight = numbers[2 : 2 + 2 * row.n].reshape(-1, 2).T
        yield row.instance, pp.Problem(certain(weight, value), pp.Linear(), numbers[1]), row.optimum


def multi_knapsacks() -> Iterator[tuple[str, pp.Problem, float]]:
    numbers = map(float, path("multi_knapsack/mknap1.txt").read_text().split())
    for number in range(int(next(numbers))):
        n, m, optimum = int(next(numbers)), int(next(numbers)), next(numbers)
        profit, *weights = np.fromiter(numbers, float, (m + 1) * n).reshape(-1, n)
        budget, *capacities = np.fromiter(numbers, float, m)
        others = [pp.Knapsack(*pair) for pair in zip(weights[1:], capacities, strict=True)]
        problem = pp.Problem(certain(weights[0], profit), pp.Linear(), budget, others)
        yield f"mknap1-{number + 1}", problem, optimum


def budgeted_coverages() -> Iterator[tuple[str, pp.Problem, float]]:
    for row in pd.read_csv(path("budgeted_coverage/best_known.csv")).itertuples():
        text = gzip.decompress(path(f"budgeted_coverage/{row.instance}.txt.gz").read_bytes())
        lines = [line for line in text.decode().splitlines() if line.strip()]
        cost, profit, matrix = (np.loadtxt(part) for part in (lines[2:3], lines[4:5], lines[6:]))
        problem = pp.Problem(certain(cost), pp.Coverage(matrix, profit), row.budget)
        yield row.instance, problem, row.best_known


def nethept() -> pd.DataFrame:
    names = ["source", "target", "probability"]
    return pd.read_csv(path("nethept/NetHEPT.txt"), sep=" ", skiprows=1, names=names)
