"""Item-by-topic matrices and topic weights, checked and put in the items' order."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from relax.model import checks
from relax.model.arrays import Floats
from relax.model.errors import InputError, TooLargeError, listing
from relax.model.items import Items

MAX_ENTRIES = 200_000_000  # stored ones: zeros of a sparse matrix do not count
_BORROW_ABOVE = 1_000_000  # copying a larger array would take longer than a greedy solve


def snapshot(given: Any) -> Any:
    """A copy that later edits by the caller do not reach. Large dense matrices are borrowed."""
    if isinstance(given, np.ndarray | pd.DataFrame) and given.size > _BORROW_ABOVE:
        return given
    return given.copy() if hasattr(given, "copy") else given


def aligned(matrix: Any, items: Items, signed: bool = False) -> tuple[Any, pd.Index]:
    """A dense or CSR matrix with a row per item, and its topics' labels."""
    topics = None
    if isinstance(matrix, pd.DataFrame):
        topics, matrix = matrix.columns, _by_label(matrix, items)
    try:
        matrix = sp.csr_array(matrix, dtype=float) if sp.issparse(matrix) else np.asarray(matrix)
        if matrix.size > MAX_ENTRIES:
            raise TooLargeError(
                f"The matrix has {matrix.size:,} entries, past the limit of {MAX_ENTRIES:,}. "
                "Pass a sparse matrix without the small ones."
            )
        if sp.issparse(matrix):
            matrix = matrix.copy()
            matrix.sum_duplicates()
            matrix.eliminate_zeros()
        else:
            matrix = np.ascontiguousarray(matrix, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The matrix must hold only numbers: {error}. Correct it.") from None
    if matrix.ndim != 2 or matrix.shape[0] != len(items) or not matrix.shape[1]:
        raise InputError(
            f"The matrix has shape {matrix.shape}. It needs a row for each of the {len(items)} "
            "items, and a column per topic."
        )
    topics = pd.RangeIndex(matrix.shape[1]) if topics is None else topics
    _check_entries(matrix, items, topics, signed)
    return matrix, topics


def topic_weights(weights: Any, topics: pd.Index) -> Floats:
    if weights is None:
        return np.ones(len(topics))
    names = topics.tolist()
    if isinstance(weights, pd.Series | Mapping):
        if absent := [name for name in names if name not in weights]:
            raise InputError(f"The weights have no entry for topic {listing(absent)}. Add it.")
        weights = [weights[name] for name in names]
    if np.shape(weights) != (len(names),):
        raise InputError(f"The weights need one entry for each of the {len(names)} topics.")
    return checks.amounts(pd.Series(weights), "weight", lambda at: f"topic {names[at]!r}")


def _by_label(frame: pd.DataFrame, items: Items) -> Any:
    if frame.index.has_duplicates:
        twice = frame.index[frame.index.duplicated()].tolist()[0]
        raise InputError(f"The matrix has two rows for item {twice!r}. Keep one.")
    rows = frame.index.to_flat_index().get_indexer(items.index)
    if (rows < 0).any():
        absent = listing(items.labels[at] for at in np.flatnonzero(rows < 0))
        raise InputError(
            f"The matrix has no row for item {absent}. Add a row for each (zeros, if it covers "
            f"nothing). Its rows are labelled {listing(frame.index.tolist(), 3)}."
        )
    if frame.shape[1] and all(_is_sparse(kind) for kind in frame.dtypes):
        return sp.csr_array(frame.sparse.to_coo())[rows]
    values = frame.to_numpy(na_value=np.nan) if frame.isna().any(axis=None) else frame.to_numpy()
    return values if np.array_equal(rows, np.arange(len(frame))) else values[rows]


def _is_sparse(kind: Any) -> bool:
    return isinstance(kind, pd.SparseDtype) and kind.fill_value == 0


def _check_entries(matrix: Any, items: Items, topics: pd.Index, signed: bool) -> None:
    stored = matrix.data if sp.issparse(matrix) else matrix
    # Seen as integers, the finite floats >= 0 are those below infinity: one pass checks all.
    if stored.view(np.uint64).max(initial=0) < np.float64(np.inf).view(np.uint64):
        return
    entries = sp.coo_array(matrix)
    if (wrong := ~np.isfinite(entries.data) | ((entries.data < 0) & (not signed))).any():
        at = wrong.argmax()
        raise InputError(
            f"The matrix has {entries.data[at]} for {items.describe(entries.row[at])} and topic "
            f"{topics.tolist()[entries.col[at]]!r}. Give a finite number"
            f"{'' if signed else ' of at least 0'}, and 0 for no entry."
        )
