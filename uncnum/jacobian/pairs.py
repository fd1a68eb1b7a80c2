"""Variances and covariances of the rows of sources, without writing shared rows out."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..core.checks import Floats, Ints
from ..core.inputs import Inputs
from . import sparse
from .basis import Basis, Source
from .rows import Rows, align
from .sparse import Matrix
from .terms import Term

_FAINT = 1e-140  # relative to its lane, an entry whose square may underflow


class TooDenseError(Exception):
    """The pairwise route does not fit these terms."""


class Spread(NamedTuple):
    """Row r has u = scale[r]·√variance[r]. `gross` is the variance had nothing cancelled."""

    scale: Any
    variance: Any = 1.0
    gross: Any = 1.0
    unit: Matrix = None  # the whitened rows, divided by the scale


def spread_of(source: Source) -> Spread:
    if isinstance(source, Inputs):
        return Spread(source.weight)
    if "spread" not in source.cache:
        whitened = source.rows.whitened()
        plain = source.run == 1
        source.cache["spread"] = _plain(whitened) if plain else _running(whitened, source.run)
    spread: Spread = source.cache["spread"]
    return spread


def _divided(matrix: Matrix, scale: Floats) -> Matrix:
    unit = sparse.divided(matrix, scale)
    unit.data[~np.isfinite(unit.data)] = 0.0  # such rows show in the scale
    return unit


def _plain(whitened: Matrix) -> Spread:
    norms = sparse.row_norms(whitened)
    return Spread(norms, unit=_divided(whitened, norms))


def _running(whitened: Matrix, run: int) -> Spread:
    size = whitened.shape[0]
    largest = sparse.reduce_rows(np.maximum, np.abs(whitened.data), whitened.indptr)
    largest = largest.reshape(-1, run)
    finite = np.where(np.isfinite(largest), largest, 0.0)
    scale = np.repeat(finite.max(axis=1), run)
    unit = _divided(whitened, scale)
    # An input that enters a lane again changes the variance by (total + d)² - total².
    by_input = unit.T.tocsr()
    steps, where = by_input.data, by_input.indices.astype(np.intp)
    totals = steps
    if sparse.lengths(by_input).max(initial=0) > 1:
        lanes = sparse.row_numbers(by_input) * size + where // run
        totals = sparse.running_sums(steps, sparse.run_starts(lanes))
    changes = steps * (2 * totals - steps)
    starts = np.arange(0, size, run)
    variance = gross = sparse.running_sums(sparse.sum_by(where, changes, size), starts)
    if np.any(changes < 0):
        gross = sparse.running_sums(sparse.sum_by(where, np.abs(changes), size), starts)
    reached = np.maximum.accumulate(largest, axis=1).ravel()
    faint = reached < _FAINT * scale
    gross = np.where(faint, 1.0, gross)
    return Spread(
        np.where(np.isfinite(reached) & (reached > 0), scale, reached), variance, gross, unit
    )


def covariance(a: Term, b: Term, size: int, grams: dict[Any, Matrix]) -> Any:
    """Of each element's two rows, in units of their scales. `grams` is a cache."""
    if isinstance(a.source, Inputs):
        a, b = b, a
    first, second = a.source, b.source
    rows_a, rows_b = (t.row if t.is_shared else t.rows(size) for t in (a, b))
    if isinstance(first, Inputs):
        if first is not second:
            return 0.0
        return rows_a == rows_b if first.correlation is None else first.correlation[rows_a, rows_b]
    if (first, second) not in grams:
        grams[first, second] = _gram(first, second)
    gram = grams[first, second]
    if not gram.nnz:
        return 0.0
    runs = first.run, second.run if isinstance(second, Basis) else 1
    if runs == (1, 1):
        return sparse.sample(gram, rows_a, rows_b)
    return _sum_within_lanes(gram, a.rows(size), b.rows(size), *runs)


def _gram(first: Basis, second: Source) -> Matrix:
    """The covariances of the stored rows."""
    space, unit = first.rows.space, spread_of(first).unit
    if isinstance(second, Basis):
        other = Rows(second.rows.space, spread_of(second).unit)
        _, (left, right) = align([Rows(space, unit), other])
    elif second not in space.start_of:
        return sparse.empty(first.size, second.size)
    else:
        start = space.start_of[second]
        left = unit if space.size == second.size else unit[:, start : start + second.size]
        if second.correlation is None:
            return left
        right = sparse.from_dense(second.factor)
    try:
        return sparse.product(left, right.T.tocsr())
    except MemoryError:
        raise TooDenseError from None


def _sum_within_lanes(gram: Matrix, rows_a: Ints, rows_b: Ints, run_a: int, run_b: int) -> Floats:
    """For each pair of rows, the sum of `gram` over both lanes up to those rows.

    Within a pair of lanes the asked-for rows must rise together, as those of slices do. Each
    entry then counts from one pair onwards, and a running sum gives them all.
    """
    lanes_b = gram.shape[1] // run_b

    def keys(a: Ints, b: Ints) -> tuple[Ints, Ints, Ints]:
        lanes = a // run_a * lanes_b + b // run_b
        return lanes, lanes * run_a + a % run_a, lanes * run_b + b % run_b

    lanes, along_a, along_b = keys(rows_a, rows_b)
    order: Any = slice(None)
    if np.any(along_a[1:] < along_a[:-1]) or np.any(along_b[1:] < along_b[:-1]):
        order = np.lexsort((along_b, along_a))
        lanes, along_a, along_b = lanes[order], along_a[order], along_b[order]
        if np.any(along_b[1:] < along_b[:-1]):
            raise TooDenseError
    own_lanes, own_a, own_b = keys(sparse.row_numbers(gram), gram.indices.astype(np.intp))
    first = np.maximum(np.searchsorted(along_a, own_a), np.searchsorted(along_b, own_b))
    counts = np.append(lanes, -1)[first] == own_lanes
    steps = sparse.sum_by(first[counts], gram.data[counts], len(lanes))
    sums = np.empty(len(lanes))
    sums[order] = sparse.running_sums(steps, sparse.run_starts(lanes))
    return sums


def blocks_of(source: Source) -> frozenset[Inputs]:
    return source.blocks if isinstance(source, Basis) else frozenset([source])
