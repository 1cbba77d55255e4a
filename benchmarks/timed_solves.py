"""Time some solves with whichever probeplan is on the path. `benchmarks.shapes` runs this file.

It reads a pickled list of problems, and prints a line of JSON for each. It may use only names that
the first release has.
"""

import json
import pickle
import sys
import time
from pathlib import Path
from typing import Any

import probeplan as pp


def solved(items: Any, kind: str, matrix: Any, budget: float, at_most: int, **options: Any) -> Any:
    by_topic = {
        "coverage": pp.Coverage,
        "facility_location": pp.FacilityLocation,
        "concave": pp.Concave,
    }
    objective = by_topic[kind](matrix) if kind in by_topic else pp.Linear()
    limits = [pp.AtMost(at_most)] if at_most < matrix.shape[0] else []
    return pp.solve(pp.Problem(items, objective, budget, limits), **options)


def main() -> None:
    _ = pp.solve  # the first use imports the solvers, which is not what is being timed
    for arguments in pickle.loads(Path(sys.argv[1]).read_bytes()):
        start = time.perf_counter()
        plan = solved(**arguments)
        seconds = time.perf_counter() - start
        print(json.dumps([seconds, plan.value, plan.stderr, plan.upper_bound]), flush=True)


if __name__ == "__main__":
    main()
