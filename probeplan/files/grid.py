"""The cells under a header, read as labels or as numbers. Every error says where."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from probeplan.files import numerals
from probeplan.files.sheets import Cell, Sheet
from relax.model.arrays import Floats
from relax.model.errors import InputError, notice

_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum:?|summe|gesamt", re.IGNORECASE)


def label(cell: Cell) -> str:
    """A spreadsheet's 7.0 was typed as 7."""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


@dataclass(frozen=True)
class Grid:
    path: Path
    header: list[str]
    numbers: list[int]  # of the rows
    columns: list[Sequence[Cell]]
    delimiter: str | None
    decimal: str | None

    @classmethod
    def under(cls, sheet: Sheet, at: int, path: Path, decimal: str | None) -> "Grid":
        """The table whose header is the sheet's row ``at``."""
        if decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark of {path} is {decimal!r}. Give '.' or ','.")
        header, rows = [label(cell) for cell in sheet.rows[at][1]], sheet.rows[at + 1 :]
        while not header[-1]:
            header.pop()
        if not rows:
            raise InputError(f"{path} has no rows under its header. Add at least one.")
        if any(_TOTAL.fullmatch(str(cell)) for cell in rows[-1][1][:2]) and _is_total(rows):
            notice(f"{path}, row {rows.pop()[0]}: it holds totals, and was left out.")
        width = len(header)
        for number, cells in rows:
            if len(cells) > width and any(cell != "" for cell in cells[width:]):
                raise InputError(
                    f"{path}, row {number}, column {len(cells)}: the header has only {width} "
                    "columns. Name the column, or put quotation marks around a cell that holds "
                    "the separator."
                )
        padded = (
            cells if len(cells) == width else (cells + [""] * width)[:width] for _, cells in rows
        )
        columns: list[Sequence[Cell]] = list(zip(*padded, strict=True))
        return cls(path, header, [number for number, _ in rows], columns, sheet.delimiter, decimal)

    def error(self, row: int, column: int, message: str) -> InputError:
        name = repr(self.header[column]) if self.header[column] else column + 1
        return InputError(f"{self.path}, row {self.numbers[row]}, column {name}: {message}")

    def labels(self, column: int, required: bool = False) -> list[str | None]:
        cells = [label(cell) or None for cell in self.columns[column]]
        if required and None in cells:
            raise self.error(cells.index(None), column, "the cell is empty. Fill it in.")
        spellings: dict[str, str] = {}
        for cell in filter(None, dict.fromkeys(cells) if required else ()):
            if (first := spellings.setdefault(" ".join(cell.casefold().split()), cell)) != cell:
                fault = f"{cell!r} and {first!r} were read as different names."
                notice(str(self.error(cells.index(cell), column, fault)))
                break
        return cells

    def numeric(
        self, wanted: Sequence[int], signed: bool = False, gaps: Sequence[int] = ()
    ) -> list[Floats]:
        """These columns as numbers; an empty cell is NaN in the columns ``gaps``, else an error.

        They are read together, because one column can show which decimal mark another uses.
        """
        parsed = [
            {
                cell: numerals.parse(cell)
                for cell in dict.fromkeys(self.columns[column])
                if isinstance(cell, str) and cell
            }
            for column in wanted
        ]
        shown = numerals.marks_shown(numeral for texts in parsed for numeral in texts.values())
        result = []
        for column, texts in zip(wanted, parsed, strict=True):
            meaning: dict[Cell, float] = {"": math.nan, **self._meanings(column, texts, shown)}  # type: ignore[dict-item]
            values = np.array([meaning.get(cell, cell) for cell in self.columns[column]], float)
            if column not in gaps and np.isnan(values).any():
                raise self.error(
                    int(np.isnan(values).argmax()), column, "the cell is empty. Give a number."
                )
            if (wrong := np.isinf(values) | ((values < 0) & (not signed))).any():
                row = int(wrong.argmax())
                raise self.error(
                    row, column, f"it holds {values[row]:g}. Give a finite number of at least 0."
                )
            if re.search(r"%\s*[)\]]?$", self.header[column]) and not any("%" in t for t in texts):
                values = self._percentages(column, values)
            result.append(values)
        return result

    def _percentages(self, column: int, values: Floats) -> Floats:
        """Under a header with %, 50 is a half; but a workbook also stores 50% as 0.5."""
        if (values > 1).any():
            return values / 100
        notice(
            f"{self.path}, column {self.header[column]!r}: no number is above 1, so 0.5 was read "
            "as 50%. If it means 0.5%, put a % in each cell."
        )
        return values

    def _meanings(
        self, column: int, texts: dict[str, numerals.Numeral], shown: set[str]
    ) -> dict[str, float]:
        own = numerals.marks_shown(texts.values())
        marks = {self.decimal} if self.decimal else own or shown
        mark = next(iter(marks)) if len(marks) == 1 else None
        if len(own) == 2 and not self.decimal:  # the first one seen stands; the other is the error
            mark = next(next(iter(n.readings)) for n in texts.values() if len(n.readings) == 1)
        currency = next((numeral.currency for numeral in texts.values() if numeral.currency), "")
        meanings = {}
        for text, numeral in texts.items():
            # In a file that commas separate, a point is a decimal point.
            reading = mark or ("." if self.delimiter == "," and "," not in text else None)
            if not numeral.readings:
                fault = "is not a number. Correct it."
            elif numeral.currency not in ("", currency):
                fault = f"is not in {currency}, as rows before it are. Use one currency."
            elif reading is None and numeral.is_ambiguous:
                fault = (
                    "could be {:g} or {:g}. Say which with the decimal option: '.' or ','."
                ).format(*numeral.readings.values())
            elif reading is not None and reading not in numeral.readings:
                fault = f"does not use the decimal mark {reading!r}. Use one mark in the column."
            else:
                meanings[text] = numeral.readings[reading or "."]
                continue
            raise self.error(self.columns[column].index(text), column, f"{text!r} {fault}")
        return meanings


def _is_total(rows: list[tuple[int, list[Cell]]]) -> bool:
    """Whether a cell of the last row is the sum of those above it, under either decimal mark."""

    def value(cells: list[Cell], column: int, mark: str) -> float:
        cell = cells[column] if column < len(cells) else ""
        return numerals.parse(cell).readings.get(mark, math.nan) if isinstance(cell, str) else cell

    last = rows[-1][1]
    return len(rows) > 2 and any(
        math.isclose(sum(value(cells, column, mark) for _, cells in rows[:-1]), total, rel_tol=1e-3)
        for column in range(len(last))
        for mark in ".,"
        if (total := value(last, column, mark)) > 0
    )
