"""Reading tables, against pandas on the same generated file in the same run."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import probeplan as pp
from benchmarks.speed import in_turns, timed
from relax.model.items import MAX_ITEMS


def _items(rows: int, states: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    item, state = np.divmod(np.arange(rows), states)
    return pd.DataFrame(
        {
            "item": "Item " + pd.Series(item).astype(str),
            "state": np.array(["poor", "fair", "good", "great"])[state],
            "probability": 1 / states,
            "cost": rng.uniform(1, 1000, rows).round(2),
            "value": rng.random(rows),
        }
    )


def _beside_pandas(name: str, ours: Callable[[], Any], theirs: Callable[[], Any]) -> str:
    (seconds, _), (reference, _) = in_turns([ours, theirs], 3)
    return (
        f"{name}: probeplan {seconds:.2f} s, pandas {reference:.2f} s, {seconds / reference:.1f}x"
    )


def read_items(tiny: bool) -> Iterator[str]:
    """read_table on 1 million clean rows of five columns, with every check"""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "items")
        for states in (4, 1):
            table = _items(400 if tiny else 1_000_000, states)
            formats = {
                "CSV": (partial(table.to_csv, index=False), pd.read_csv),
                "Parquet": (table.to_parquet, pd.read_parquet),
            }
            for name, (write, read) in formats.items():
                write(path)
                name = f"{name}, {len(table) // states:,} items"
                yield _beside_pandas(name, partial(pp.read_table, path), partial(read, path))


def read_long_matrix(tiny: bool) -> Iterator[str]:
    """read_matrix on a long matrix with a row per item and a topic per five items"""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "matrix.csv")
        for rows in (100,) if tiny else (15_000, 150_000):
            item = np.arange(rows)
            table = pd.DataFrame({"item": item, "topic": item % (rows // 5), "value": 0.5})
            table.to_csv(path, index=False)
            ours, theirs = partial(pp.read_matrix, path), partial(pd.read_csv, path)
            yield _beside_pandas(f"{rows:,} rows", ours, theirs)


def refuse_large_table(tiny: bool) -> Iterator[str]:
    """the time until a CSV file of five times the item limit is refused"""
    rows = 100 if tiny else 5 * MAX_ITEMS
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "items.csv")
        with path.open("w") as file:
            file.write("item,cost,value\n")
            file.writelines(f"w{row},{row % 97 + 1},{row % 89}\n" for row in range(rows))

        def attempt() -> str:
            try:
                pp.read_table(path)
            except pp.ProbeplanError:
                return "refused"
            return "read"

        (seconds, outcome), (reference, _) = timed(attempt), timed(partial(pd.read_csv, path))
        yield f"{rows:,} items: {outcome} in {seconds:.2f} s; pandas takes {reference:.2f} s"


JOBS = (read_items, read_long_matrix, refuse_large_table)
