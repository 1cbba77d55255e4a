"""Array types, and the index arithmetic that several modules share."""

from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

# The names are for readers: NumPy's stubs lose track of dtypes in bincount, where and the like.
Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]

_Array = TypeVar("_Array", bound=NDArray[Any])


def frozen(array: _Array) -> _Array:
    """The same array, read-only."""
    array.flags.writeable = False
    return array


def spans(starts: Ints, lengths: Ints) -> Ints:
    """The ranges ``start .. start + length - 1``, one after another."""
    ends = np.cumsum(lengths)
    return np.arange(ends[-1] if len(ends) else 0) + np.repeat(starts - ends + lengths, lengths)


def left_aligned(mask: Bools) -> tuple[Ints, Bools]:
    """Each row's true columns, padded with 0 to one width, and which entries are real."""
    counts = mask.sum(axis=1)
    real = np.arange(counts.max(initial=0)) < counts[:, None]
    columns = np.zeros(real.shape, dtype=np.int64)
    columns[real] = np.nonzero(mask)[1]
    return columns, real


def padded_rows(entries: Ints, lengths: Ints, padding: int) -> Ints:
    """The entries cut into rows of these lengths, each padded on the right to one width."""
    is_entry = np.arange(lengths.max(initial=0)) < lengths[:, None]
    rows = np.full(is_entry.shape, padding, dtype=np.int64)
    rows[is_entry] = entries
    return rows


def summing_matrix(group: Ints, groups: int) -> sp.csr_array:
    """Groups by entries: the matrix that adds up the entries of each group."""
    entries = np.arange(len(group))
    return sp.csr_array((np.ones(len(group)), (group, entries)), (groups, len(group)))


def row_keys(rows: Ints) -> list[bytes]:
    """One hashable key per row."""
    packed = np.ascontiguousarray(rows, dtype="<i8")
    return packed.view(f"V{8 * packed.shape[1]}").ravel().tolist()
