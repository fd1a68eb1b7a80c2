"""Sparse-matrix helpers, with a limit on size and with zero times infinity equal to zero.

Matrices are CSR with sorted, distinct columns in each row, and are never changed in place.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..aliases import Bools, Floats, Ints
from . import checks

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Matrix: TypeAlias = "csr_array"  # scipy is imported on first use

_limit = 10**8
_WIDEST_TALLY = 4  # times their number: keys in such a range are tallied faster than sorted
_BLAS_GAIN = 30  # dense multiplications in the time of one sparse one


def set_dense_limit(entries: int) -> int:
    """Set how many derivatives one step may spell out, and return the previous limit.

    The default, 10⁸, is about 1.2 GB. A step that needs more raises MemoryError at once. So does
    reading an uncertainty that would take over 400 times as many operations, which is minutes.

    >>> previous = un.set_dense_limit(10**9)
    >>> un.set_dense_limit(previous)
    1000000000
    """
    global _limit
    previous, _limit = _limit, checks.count("entries", entries, 1)
    return previous


def dense_limit() -> int:
    return _limit


def affordable(entries: float) -> bool:
    return entries <= _limit


def require(entries: float, what: str = "this step") -> None:
    if not affordable(entries):
        raise MemoryError(
            f"{what} needs a dense Jacobian of {entries:.3g} entries, since many results each "
            f"depend on many inputs, and the limit is {_limit:.3g}. Work on fewer elements at a "
            "time, or raise the limit with un.set_dense_limit"
        )


def times(a: Any, b: Any) -> Any:
    """a·b, where a zero beats an infinity or a NaN. It may be `a` or `b` itself."""
    if type(a) is float:
        if type(b) is float:
            return a * b if a and b else 0.0
        a, b = b, a
    if type(b) is float and b == 1.0 and type(a) is np.ndarray and a.dtype == float:
        return a
    with np.errstate(all="ignore"):
        result = np.multiply(a, b)
        if not (type(b) is float and 0.0 < abs(b) < np.inf) and np.isnan(result).any():
            result = np.where((a == 0) | (b == 0), 0.0, result)
    return result if result.ndim else np.float64(result)


def sum_by(places: Ints, data: Any, size: int) -> Floats:
    """Each datum added into its place."""
    return np.bincount(places, data, size).astype(float, copy=False)


def _csr(*args: Any, **options: Any) -> Matrix:
    from scipy.sparse import csr_array

    return csr_array(*args, **options)


def empty(height: int, width: int) -> Matrix:
    return _csr((height, width))


def diagonal(entries: Floats, first: int, width: int) -> Matrix:
    """Row k has its one entry in column first + k."""
    places = np.arange(len(entries) + 1)
    return from_rows(entries, first + places[:-1], places, width)


def from_rows(data: Floats, columns: Ints, pointers: Ints, width: int) -> Matrix:
    """Entries given row by row. Repeated columns add up."""
    matrix = _csr((data, columns, pointers), shape=(len(pointers) - 1, width))
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    return matrix


def from_entries(data: Floats, rows: Ints, columns: Ints, shape: tuple[int, int]) -> Matrix:
    if shape[0] * shape[1] <= len(data):  # a table saves sorting long rows
        table = sum_by(rows * shape[1] + columns, data, shape[0] * shape[1])
        return from_dense(table.reshape(shape))
    if np.all(rows[1:] >= rows[:-1]):
        return from_rows(data, columns, np.searchsorted(rows, np.arange(shape[0] + 1)), shape[1])
    matrix = _csr((data, (rows, columns)), shape=shape)
    matrix.sum_duplicates()  # scipy 1.13.0 leaves them
    return matrix


def from_dense(dense: Floats) -> Matrix:
    height, width = dense.shape
    columns = np.tile(np.arange(width, dtype=np.int32), height)
    full = from_rows(dense.ravel(), columns, np.arange(height + 1) * width, width)
    return without_zeros(full)


def with_data(matrix: Matrix, data: Floats) -> Matrix:
    return _csr((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def multiplied(matrix: Matrix, by_row: Floats) -> Matrix:
    return with_data(matrix, matrix.data * np.repeat(by_row, lengths(matrix)))


def divided(matrix: Matrix, by_row: Floats) -> Matrix:
    return with_data(matrix, matrix.data / np.repeat(by_row, lengths(matrix)))


def is_alone(matrix: Matrix) -> Any:
    """For each entry: is it the only one in its column?"""
    return np.bincount(matrix.indices)[matrix.indices] == 1


def keep(matrix: Matrix, wanted: Bools) -> Matrix:
    if wanted.all():
        return matrix
    pointers = np.concatenate([[0], np.cumsum(wanted)])[matrix.indptr]
    return _csr((matrix.data[wanted], matrix.indices[wanted], pointers), shape=matrix.shape)


def without_zeros(matrix: Matrix) -> Matrix:
    return keep(matrix, matrix.data != 0)


def without_empty_columns(matrix: Matrix) -> tuple[Ints, Matrix]:
    """The columns that hold an entry, and the matrix of those alone."""
    used, columns = distinct(matrix.indices)
    shape = matrix.shape[0], len(used)
    return used.astype(np.intp), _csr((matrix.data, columns, matrix.indptr), shape=shape)


def lengths(matrix: Matrix) -> Ints:
    return np.asarray(np.diff(matrix.indptr), dtype=np.intp)


def row_numbers(matrix: Matrix) -> Ints:
    return np.repeat(np.arange(matrix.shape[0]), lengths(matrix))


def ranges(starts: Ints, counts: Ints) -> Ints:
    """The ranges start, start + 1, ... of the given lengths, end to end."""
    offsets = np.cumsum(counts) - counts
    return np.asarray(np.repeat(starts - offsets, counts) + np.arange(counts.sum()))


def reduce_rows(ufunc: np.ufunc, data: Floats, pointers: Ints) -> Floats:
    """Reduce each row's entries; an empty row gives 0."""
    filled = pointers[1:] > pointers[:-1]
    result = np.zeros(len(filled))
    if len(data):
        with np.errstate(all="ignore"):
            result[filled] = ufunc.reduceat(data, pointers[:-1][filled])
    return result


def sample(matrix: Matrix, rows: Any, columns: Any) -> Any:
    """matrix[rows, columns]. scipy would scan a whole row for each, unless they are very many."""
    if type(rows) is int:
        return matrix[[rows]].toarray()[0, columns]
    if not matrix.nnz:
        return 0.0
    height, width = matrix.shape
    if height * width <= 4 * len(rows):
        return matrix.toarray()[rows, columns]
    keys, wanted = row_numbers(matrix) * width + matrix.indices, rows * width + columns
    places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[places] == wanted, matrix.data[places], 0.0)


def row_norms(matrix: Matrix) -> Floats:
    with np.errstate(all="ignore"):
        norms: Floats = np.sqrt(reduce_rows(np.add, matrix.data**2, matrix.indptr))
        if not np.all((norms > 1e-140) & (norms < 1e140) | (lengths(matrix) == 0)):
            return reduce_rows(np.hypot, np.abs(matrix.data), matrix.indptr)
    return norms


def running_sums(data: Floats, starts: Ints) -> Floats:
    """Cumulative sums that start afresh, with no carried round-off, at each of `starts`."""
    counts = np.diff(starts, append=len(data))
    longest = counts.max(initial=0)
    if longest <= 1:
        return data
    if longest == counts.min():
        # Extra precision, where the platform has it, keeps long sums from drifting.
        return np.cumsum(data.reshape(-1, longest), 1, np.longdouble).astype(float).ravel()
    depth = np.arange(len(data)) - np.repeat(starts, counts)
    sums, reach = data.copy(), 1
    while reach < longest:
        sums[reach:] += np.where(depth[reach:] >= reach, sums[:-reach], 0.0)
        reach *= 2
    return sums


def distinct(keys: Ints) -> tuple[Ints, Ints]:
    """As np.unique with the inverse, and with no sorting unless the keys are far apart."""
    if not len(keys) or (span := keys.max() - (low := keys.min())) > _WIDEST_TALLY * len(keys):
        return np.unique(keys, return_inverse=True)
    is_used = np.zeros(span + 1, bool)
    is_used[offsets := keys - low] = True
    return np.flatnonzero(is_used) + low, (np.cumsum(is_used) - 1)[offsets]


def run_starts(keys: Ints) -> Ints:
    """Where each run of equal keys begins."""
    return np.flatnonzero(np.append(np.ones(keys[:1].shape, bool), keys[1:] != keys[:-1]))


def groups_of(keys: Ints) -> list[Ints]:
    """The places of each distinct key, in rising order of both."""
    if np.any(keys[1:] < keys[:-1]):
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
    else:
        order = np.arange(len(keys))
    return np.split(order, run_starts(keys)[1:]) if len(keys) else []


def total(matrices: Sequence[Matrix]) -> Matrix:
    """Summed in pairs, so that many small matrices cost n log n."""
    while len(matrices) > 1:
        pairs = zip(matrices[::2], matrices[1::2], strict=False)
        matrices = [*(a + b for a, b in pairs), *matrices[len(matrices) // 2 * 2 :]]
    return matrices[0]


def stack(matrices: Sequence[Matrix]) -> Matrix:
    from scipy.sparse import vstack

    return vstack(matrices, format="csr")


def product_work(left: Matrix, right: Matrix) -> int:
    return int(np.sum(right.indptr[left.indices + 1] - right.indptr[left.indices], dtype=np.int64))


def product_cost(left: Matrix, right: Matrix) -> float:
    """In sparse multiplications, of which dense blocks need far fewer."""
    columns = np.count_nonzero(np.bincount(right.indices))
    inner = np.count_nonzero(lengths(right))
    return min(product_work(left, right), left.shape[0] * columns * (inner / _BLAS_GAIN + 1))


def times_dense(matrix: Matrix, columns: Floats) -> Floats:
    """matrix @ columns, where a zero beats an infinity or a NaN."""
    if np.isfinite(matrix.data.sum()):
        return np.asarray(matrix @ columns)
    return np.asarray((matrix @ from_dense(columns)).toarray())


def product(left: Matrix, right: Matrix, spent: int = 0) -> Matrix:
    """left @ right, by whichever route is cheapest. Neither may hold a zero facing an infinity.

    `spent` entries, which the same step has made already, count against the limit too.
    """
    (height, inner), width = left.shape, right.shape[1]
    work = product_work(left, right)
    if work < width or lengths(left).max(initial=0) <= 1:  # scipy's product costs O(width)
        require(spent + work)
        picked = right[left.indices]
        data = times(picked.data, np.repeat(left.data, lengths(picked)))
        return from_rows(data, picked.indices, picked.indptr[left.indptr], width)
    used, right = without_empty_columns(right)
    if left.nnz < inner or _BLAS_GAIN * work > height * len(used):  # a dense block may hide in them
        between, left = without_empty_columns(left)
        right, inner = right[between] if len(between) < inner else right, len(between)
    require(spent + min(work, height * len(used)))
    if (
        height * inner * len(used) < _BLAS_GAIN * work
        and affordable(max(height * inner, inner * len(used), height * len(used)))
        and np.isfinite(left.data).all()
        and np.isfinite(right.data).all()
    ):
        with np.errstate(all="ignore"):
            result = from_dense(left.toarray() @ right.toarray())
    else:
        result = left @ right
        result.sort_indices()
    return _csr((result.data, used[result.indices], result.indptr), shape=(height, width))
