"""Write a program as an LP or MPS file, with names that any solver can read."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path

import highspy
import numpy as np
import scipy.sparse as sp

from relax.model.arrays import Floats
from relax.model.errors import InputError

_LONGEST_NAME = 200  # the formats allow 255 characters, and a repeated name gets a number


def write(
    path: Path,
    costs: Floats,
    matrix: sp.csr_array,
    row_bounds: tuple[Floats, Floats],
    column_bounds: tuple[Floats, Floats],
    names: tuple[Sequence[str], Sequence[str]],
) -> None:
    """Write "maximise ``costs @ z``". ``names`` has the rows' names, then the columns'."""
    highs, (rows, columns) = highspy.Highs(), matrix.shape
    highs.setOptionValue("output_flag", False)
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    highs.addVars(columns, *column_bounds)
    highs.changeColsCost(columns, np.arange(columns, dtype=np.int32), costs)
    highs.addRows(rows, *row_bounds, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    for row, name in enumerate(legal_names(names[0])):
        highs.passRowName(row, name)
    for column, name in enumerate(legal_names(names[1])):
        highs.passColName(column, name)
    known = path.suffix in (".lp", ".mps") and path.resolve().parent.is_dir() and not path.is_dir()
    if not known or highs.writeModel(str(path)) == highspy.HighsStatus.kError:
        raise InputError(
            f"{path} cannot be written. Give a .lp or .mps file in a folder that exists."
        )


def legal_names(names: Iterable[str]) -> list[str]:
    """Distinct names of ASCII letters, digits, dots and underscores, close to the given ones."""
    taken: dict[str, None] = {}
    repeats: dict[str, int] = {}
    for name in names:
        letters = "".join(c for c in unicodedata.normalize("NFKD", name) if not _is_accent(c))
        stem = re.sub(r"[^A-Za-z0-9.]+", "_", letters).strip("_")[:_LONGEST_NAME]
        # Readers take a leading digit, dot, "e", "inf" or "nan" for a number; one word alone could
        # be a keyword, such as "end" or "bounds".
        if re.match(r"[0-9.e]|inf|nan|[a-z.]*$", stem, re.IGNORECASE):
            stem = f"row_{stem}"
        legal = stem
        while legal in taken:
            repeats[stem] = repeats.get(stem, 1) + 1
            legal = f"{stem}_{repeats[stem]}"
        taken[legal] = None
    return list(taken)


def _is_accent(character: str) -> bool:
    return unicodedata.combining(character) > 0
