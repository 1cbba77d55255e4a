"""Tables for spreadsheets, in which a label such as =1+1 stays text."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from probeplan.files.atomic import replacing
from probeplan.plan import Plan
from relax.model.errors import InputError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def check_name(path: Path) -> None:
    if path.suffix.lower() not in (".xlsx", ".csv"):
        raise InputError(f"{path} cannot be exported to. End its name in .xlsx or .csv.")


def export_plan(plan: Plan, target: str | PathLike[str]) -> None:
    check_name(path := Path(target))
    chances = plan.pick_chances().reset_index()
    with replacing(path) as file:
        if path.suffix.lower() == ".csv":
            file.write(chances.map(_quoted).to_csv(index=False).encode("utf-8-sig"))
            return
        tables = {
            "summary": pd.DataFrame(plan.facts().items(), columns=["question", "answer"]),
            "pick chances": chances,
            "spread": plan.spread().reset_index(names="of"),
            "limits": plan.marginal_values().reset_index(),
        }
        _workbook(tables).save(file)


def _quoted(cell: Any) -> Any:
    """CSV cannot mark a cell as text, so one that would run as a formula gets an apostrophe."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def _workbook(tables: Mapping[str, pd.DataFrame]) -> Any:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook(write_only=True)

    def cell(page: Any, value: Any) -> Any:
        if value is None or isinstance(value, int | float):
            return None if pd.isna(value) else value
        text = WriteOnlyCell(page, ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)))
        text.data_type = "s"
        return text

    for name, table in tables.items():
        page = book.create_sheet(name)
        page.column_dimensions["A"].width = 28
        for row in (table.columns, *table.astype(object).itertuples(index=False)):
            page.append([cell(page, value) for value in row])
    return book
