"""A CSV, TSV, xlsx or Parquet file as rows of cells, before any of them has a meaning."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from probeplan.files.text import decode, read_bytes
from relax.model.errors import InputError, listing, suggest

Cell = str | int | float  # text, or a number that the file itself marks as one; "" is empty
Row = tuple[int, list[Cell]]  # its number as a spreadsheet shows it, and its cells
HeaderTest = Callable[[list[Cell]], bool]
HEAD = 50  # rows in which a header is looked for


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]  # without the empty ones
    delimiter: str | None = None


def read_sheet(path: Path, is_header: HeaderTest, sheet: str | None, encoding: str | None) -> Sheet:
    """The kind of file is told from its bytes, since names often lie."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, path, is_header, sheet)
    if sheet is not None:
        raise InputError(
            f"{path} is not a workbook, so it has no sheet {sheet!r}. Drop that option."
        )
    if data.startswith(b"PAR1"):
        return _parquet(data, path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or protected workbook. Save it as plain xlsx or CSV.")
    return _delimited(_composed(decode(data, path, encoding)).rstrip("\x1a"), path, is_header)


def _composed(text: str) -> str:
    """An accent can be stored with its letter or after it; both are the same label."""
    return unicodedata.normalize("NFC", text)


def _delimited(text: str, path: Path, is_header: HeaderTest) -> Sheet:
    if declared := re.match(r'"?sep=(.)"?[^\w\r\n]*(?=[\r\n])', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = max("\t;|,", key=lambda mark: _fit(text[:1_000_000], mark, is_header))
    rows: list[Row] = []
    try:
        for row in _split(text, delimiter):
            rows.append(row)
    except csv.Error as error:
        raise InputError(
            f"{path}, row {rows[-1][0] + 1 if rows else 1}: {error}. Check the quotation marks."
        ) from None
    return Sheet(rows, delimiter)


def _split(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    for number, cells in enumerate(reader, start=1):
        trimmed: list[Cell] = [cell.strip().strip("\u200b\ufeff") for cell in cells]
        # A quotation mark that is never closed swallows the rows after it.
        if reader.line_num > number and any(_holds_rows(cell, delimiter) for cell in cells):
            raise csv.Error("a cell runs on over the following rows")
        if any(trimmed):
            yield number, trimmed


def _holds_rows(cell: str, delimiter: str) -> bool:
    return any(line.count(delimiter) > 1 for line in cell.splitlines()[1:])


def _fit(text: str, delimiter: str, is_header: HeaderTest) -> tuple[bool, float]:
    """Whether the delimiter finds the header, and how many rows it gives one width."""
    rows: list[list[Cell]] = []
    try:
        for _, cells in islice(_split(text, delimiter), 4 * HEAD):
            rows.append(cells)
    except csv.Error:
        pass  # judged on the rows before; if it wins, the full read reports the error
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    return any(map(is_header, rows[:HEAD])), max(widths.values(), default=0)


def _workbook(data: bytes, path: Path, is_header: HeaderTest, sheet: str | None) -> Sheet:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), data_only=True, read_only=True)
            names = [page.title for page in book.worksheets if page.sheet_state == "visible"]
            if sheet is not None and sheet not in book.sheetnames:
                raise InputError(
                    f"{path} has no sheet {sheet!r}. {suggest(sheet, book.sheetnames)}"
                )
            pages = {name: _page(book[name]) for name in (names if sheet is None else [sheet])}
    except InputError:
        raise
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError, ValueError) as error:
        raise InputError(f"{path} is not a whole xlsx file ({error}). Save it again.") from None
    pages = {name: rows for name, rows in pages.items() if rows}
    fitting = {n: rows for n, rows in pages.items() if any(is_header(r[1]) for r in rows[:HEAD])}
    if len(candidates := fitting or pages) > 1:
        raise InputError(
            f"{path} has the sheets {listing(candidates)}. Name one with the sheet option."
        )
    return Sheet(next(iter(candidates.values()), []))


def _page(page: Any) -> list[Row]:
    page.reset_dimensions()  # some programs write a wrong size, which would cut the table short
    rows = ([_from_workbook(cell) for cell in cells] for cells in page.iter_rows())
    return [(number, cells) for number, cells in enumerate(rows, 1) if any(c != "" for c in cells)]


def _from_workbook(cell: Any) -> Cell:
    value = _plain(cell.value)
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format):
        return str(value).zfill(len(cell.number_format))  # shown as 007
    if isinstance(value, float) and f"{value:.15g}" == f"{value:.10g}":
        return float(f"{value:.10g}")  # =0.1+0.2 is shown, and meant, as 0.3
    return value


def _parquet(data: bytes, path: Path) -> Sheet:
    import pyarrow

    try:
        frame = pd.read_parquet(io.BytesIO(data))
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"{path} is not a whole Parquet file ({error}). Save it again.") from None
    if frame.index.name is not None or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index()
    columns = [
        (column.astype(str).astype(float) if column.dtype == "float32" else column).tolist()
        for _, column in frame.items()
    ]
    lines = [frame.columns.tolist(), *zip(*columns, strict=True)]
    rows = ((number, [_plain(value) for value in line]) for number, line in enumerate(lines))
    return Sheet([row for row in rows if any(cell != "" for cell in row[1])])


def _plain(value: Any) -> Cell:
    if isinstance(value, str):
        return _composed(value.strip())
    if not pd.api.types.is_scalar(value):  # a list, such as a film's genres
        return "|".join(map(str, value))
    if pd.isna(value):
        return ""
    if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        return value if isinstance(value, int) else float(value)
    return str(value).removesuffix(" 00:00:00")
