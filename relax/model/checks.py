"""Checks of the numbers and tables that users pass."""

import difflib
import math
import numbers
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from relax.model.arrays import Floats
from relax.model.errors import InputError, suggest

_PROBABILITY = ("p", "pr", "prob", "prob.", "probs", "proba", "chance", "likelihood")


def amount(value: Any, name: str, most: float = math.inf) -> float:
    """A finite number from 0 to ``most``."""
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        number = float(str(value)) if isinstance(value, np.floating) else float(value)
        if math.isfinite(number) and 0 <= number <= most:
            return number
    raise InputError(f"{name} is {value!r}. Give a finite number {_range(most)}.")


def whole(value: Any, name: str, least: int = 0) -> int:
    """A whole number of at least ``least``."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if real and math.isfinite(value) and value == int(value) >= least:
        return int(value)
    raise InputError(f"{name} is {value!r}. Give a whole number of at least {least}.")


def amounts(
    column: pd.Series, name: str, owner: Callable[[int], str], most: float = math.inf
) -> Floats:
    """A column of finite numbers from 0 to ``most``; ``owner`` names the row at a position."""
    if column.dtype == np.float32:  # widening 0.1 directly would give 0.10000000149
        column = column.astype(str)
    values = pd.to_numeric(column, errors="coerce").to_numpy(float, copy=True, na_value=np.nan)
    wrong = ~(np.isfinite(values) & (values >= 0) & (values <= most))
    if wrong.any():
        at = int(wrong.argmax())
        cell = column.tolist()[at]
        found = "missing" if pd.isna(cell) else repr(cell)
        raise InputError(
            f"The {name} of {owner(at)} is {found}. Give a finite number {_range(most)}.",
            column.index[at],
            name,
        )
    if column.dtype.kind not in "iufb":  # pandas' text parser can be off in the last digit
        values = np.array([float(cell) for cell in column.tolist()])
    return values


def table(frame: Any, name: str, columns: Sequence[str], labels: Sequence[str] = ()) -> None:
    """Require a DataFrame with rows and with these columns, and no gap in those of ``labels``."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"The {name} must be a DataFrame with the columns {', '.join(columns)}, "
            f"not a {type(frame).__name__}."
        )
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"The {name} has two columns named {twice!r}. Rename or drop one.")
    for column in columns:
        if column not in frame.columns:
            raise InputError(
                f"The {name} has no column {column!r}. Add it, or rename one. "
                f"{suggest(column, frame.columns)}"
            )
    if frame.empty:
        raise InputError(f"The {name} has no rows. Add at least one.")
    for column in labels:
        if column in frame.columns and (gaps := frame[column].isna().to_numpy()).any():
            row = frame.index[gaps.argmax()]
            raise InputError(
                f"The {column} is missing in row {row} of the {name}. Fill it in, or drop the row.",
                row,
                column,
            )


def no_stray_probability(frame: pd.DataFrame, name: str) -> None:
    """Probabilities are optional, so a misnamed column of them would be ignored in silence."""
    for column in frame.columns:
        text = str(column).casefold().strip()
        if text in _PROBABILITY or difflib.get_close_matches(text, ["probability"], cutoff=0.75):
            raise InputError(
                f"The {name} has a column {column!r} and no 'probability'. If it holds the "
                "probabilities, rename or map it to 'probability'; if not, give it another name."
            )


def _range(most: float) -> str:
    return "of at least 0" if most == math.inf else f"from 0 to {most:g}"
