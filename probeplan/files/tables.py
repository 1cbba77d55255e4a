"""Readers for users' tables. Labels stay text, as typed; rows keep their numbers in the file."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse as sp

from probeplan.files.grid import Grid, label
from probeplan.files.sheets import HEAD, Cell, Sheet, read_sheet
from relax.model.errors import InputError, listing, notice, suggest

_DENSE_UP_TO = 1_000_000  # cells of a matrix that is read from long form


@dataclass(frozen=True)
class _Schema:
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    numbers: tuple[str, ...] = ()
    gaps: tuple[str, ...] = ()  # columns in which a cell may be empty


_SCHEMAS = {
    "items": _Schema(
        ("item", "cost", "value"), ("state", "probability"), ("cost", "value", "probability")
    ),
    "history": _Schema(("item", "cost", "value"), ("case",), ("cost", "value")),
    "edges": _Schema(("source", "target"), ("probability",), ("probability",)),
    "weights": _Schema(("topic", "weight"), (), ("weight",)),
    "answers": _Schema(("worker", "task", "label", "gold"), gaps=("label", "gold")),
    "users": _Schema(("user",), ("chance", "face_value", "group"), ("chance", "face_value")),
    "ratings": _Schema(("user", "item", "rating"), (), ("rating",)),
    "genres": _Schema(("item", "genres"), ("title",), gaps=("genres", "title")),
    "durations": _Schema(("item", "minutes"), (), ("minutes",)),
}
_LONG_MATRIX = _Schema(("item", "topic", "value"), (), ("value",))


def normal(name: Cell) -> str:
    """A header without its case and spacing."""
    return re.sub(r"[\s_-]+", "_", label(name).casefold().strip())


def read_table(
    path: str | PathLike[str],
    kind: str = "items",
    *,
    columns: Mapping[str, str] | None = None,
    numbers: Sequence[str] = (),
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read CSV, TSV, xlsx or Parquet as a table of this ``kind`` (docs/files.md lists them).

    ``columns`` maps our names to the file's. Other columns are kept as text, in lower case with
    underscores, unless ``numbers`` names them.
    """
    if kind not in _SCHEMAS:
        raise InputError(f"There is no kind of table {kind!r}. {suggest(kind, _SCHEMAS)}")
    file, headers = Path(path), _Headers(_SCHEMAS[kind], columns or {})
    cells = read_sheet(file, headers.fit, sheet, encoding)
    return headers.frame(Grid.under(cells, headers.locate(cells, file), file, decimal), numbers)


def read_matrix(
    path: str | PathLike[str],
    *,
    columns: Mapping[str, str] | None = None,
    signed: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read an item-by-topic matrix: long (``item, topic, value``), or wide (the item, then a
    column per topic). ``signed`` allows negative entries.
    """
    file, mapping = Path(path), dict(columns or {})
    long = _Headers(_LONG_MATRIX, mapping)
    cells = read_sheet(file, long.fit, sheet, encoding)
    names_topics = any({"item", "topic"} <= set(map(normal, row)) for _, row in cells.rows[:HEAD])
    if (
        names_topics
        or any(long.fit(row) for _, row in cells.rows[:HEAD])
        or mapping.keys() - {"item"}
    ):
        grid = Grid.under(cells, long.locate(cells, file), file, decimal)
        matrix = _from_long(long.frame(grid, (), signed), file)
        matrix.attrs["long"] = True  # so an item without a row is no slip
        return matrix
    grid = Grid.under(cells, _wide_header(cells, file), file, decimal)
    return _from_wide(grid, mapping.get("item"), signed)


class _Headers:
    """Finds a schema's columns among a file's."""

    def __init__(self, schema: _Schema, mapping: Mapping[str, str]) -> None:
        self._schema, known = schema, (*schema.required, *schema.optional)
        for name in mapping:
            if name not in known:
                raise InputError(
                    f"The columns option maps {name!r}, which is not ours. {suggest(name, known)}"
                )
        self._theirs = {name: mapping.get(name, name) for name in known}
        self._needed = dict.fromkeys([*schema.required, *mapping])

    def fit(self, cells: list[Cell]) -> bool:
        return not self._absent(cells)

    def locate(self, sheet: Sheet, path: Path) -> int:
        """The header's place among the rows: a title may come before it."""
        if not sheet.rows:
            raise InputError(f"{path} is empty. It needs the columns {listing(self._needed)}.")
        head = [cells for _, cells in sheet.rows[:HEAD]]
        at = min(
            range(len(head)), key=lambda row: (len(self._absent(head[row])), len(head[row]) < 2)
        )
        if absent := self._absent(head[at]):
            raise InputError(
                f"{path}, row {sheet.rows[at][0]}: there is no column {self._theirs[absent[0]]!r} "
                f"among {listing(head[at])}. Rename a column, or map it with the columns option "
                f"(on the command line, --column {absent[0]}=NAME)."
            )
        return at

    def frame(self, grid: Grid, numbers: Sequence[str], signed: bool = False) -> pd.DataFrame:
        place: dict[str, int] = {}
        for name in self._theirs:
            if len(found := self._matches(name, grid.header)) > 1:
                raise InputError(
                    f"{grid.path}: the columns {found[0] + 1} and {found[1] + 1} are both "
                    f"{self._theirs[name]!r}. Rename or drop one."
                )
            place |= {name: found[0]} if found else {}
        ours = set(place)
        for column, name in enumerate(map(normal, grid.header)):
            if name and column not in place.values():
                place[f"{name}_{column + 1}" if name in place else name] = column
        extra = [normal(name) for name in numbers if normal(name) not in ours]
        if absent := [name for name in extra if name not in place]:
            raise InputError(
                f"{grid.path} has no column {absent[0]!r}. {suggest(absent[0], place)}"
            )
        numeric = [name for name in (*self._schema.numbers, *extra) if name in place]
        values = grid.numeric([place[name] for name in numeric], signed, [place[n] for n in extra])
        data = dict(zip(numeric, values, strict=True))
        strict = ours - set(self._schema.gaps)
        table = {n: data[n] if n in data else grid.labels(c, n in strict) for n, c in place.items()}
        return pd.DataFrame(table, index=pd.Index(grid.numbers, name="row"))

    def _absent(self, cells: Sequence[Cell]) -> list[str]:
        return [name for name in self._needed if not self._matches(name, cells)]

    def _matches(self, name: str, cells: Sequence[Cell]) -> list[int]:
        """An exact match; else one without spaces, or without a unit such as "(EUR)"."""
        wanted, names = normal(self._theirs[name]), [normal(cell) for cell in cells]
        bare = [re.sub(r"[(\[].*[)\]]$|[_%:*]", "", text) for text in names]
        exact = [at for at, text in enumerate(names) if text == wanted]
        return exact or [at for at, text in enumerate(bare) if text == wanted.replace("_", "")]


def _wide_header(sheet: Sheet, path: Path) -> int:
    """The first row that is as wide as the table. Titles are narrower."""
    filled = [
        [at for at, cell in enumerate(cells) if cell != ""] for _, cells in sheet.rows[: 4 * HEAD]
    ]
    usual = Counter(places[-1] for places in filled).most_common(1)[0][0] if filled else 0
    for row, places in enumerate(filled[:HEAD]):
        if places[-1] >= max(usual, 1) and 2 * len(places) >= usual:
            return row
    raise InputError(
        f"{path} is not a matrix. It needs the columns item, topic and value; or the item, "
        "then a column per topic."
    )


def _from_wide(grid: Grid, item_header: str | None, signed: bool) -> pd.DataFrame:
    used = [
        at for at, name in enumerate(grid.header) if name or any(c != "" for c in grid.columns[at])
    ]
    named = [at for at in used if normal(grid.header[at]) == normal(item_header or "item")]
    if item_header and not named:
        raise InputError(
            f"{grid.path} has no column {item_header!r}. {suggest(item_header, grid.header)}"
        )
    key = (named or used)[0]
    topics = [at for at in used if at != key and (at > key or grid.header[at])]
    names = pd.Index([grid.header[at] for at in topics])
    if (unclear := names.duplicated() | (names == "")).any():
        raise InputError(
            f"{grid.path}, column {topics[unclear.argmax()] + 1}: give the topic a name of its own."
        )
    items = pd.Index(grid.labels(key, required=True), name="item")
    if items.has_duplicates:
        raise grid.error(
            int(items.duplicated().argmax()),
            key,
            "the item is repeated. Keep one row; or, for long form, name the columns item, "
            "topic and value.",
        )
    values = np.array(grid.numeric(topics, signed, gaps=topics)).T
    if gaps := int(np.isnan(values).sum()):
        notice(f"{grid.path}: {gaps:,} empty cells were read as 0.")
    return pd.DataFrame(np.nan_to_num(values), items, names)


def _from_long(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    if (again := table.duplicated(["item", "topic"])).any():
        raise InputError(
            f"{path}, row {again.idxmax()}, column 'topic': this item and topic are repeated. "
            "Keep one row."
        )
    (row, items), (column, topics) = pd.factorize(table["item"]), pd.factorize(table["topic"])
    matrix = sp.csc_array((table["value"].to_numpy(), (row, column)))
    if len(items) * len(topics) <= _DENSE_UP_TO:
        return pd.DataFrame(matrix.toarray(), items.rename("item"), topics)
    sparse = {
        topic: pd.arrays.SparseArray(matrix[:, [at]].toarray().ravel(), fill_value=0.0)
        for at, topic in enumerate(topics)
    }
    return pd.DataFrame(sparse, items.rename("item"))
