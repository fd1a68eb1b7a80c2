"""Covariances of rows that are written out, and of running sums of such rows."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...aliases import Floats, Ints
from ...core import sparse
from ...core.inputs import Inputs
from ...core.sparse import Matrix
from ..reverse_mode import rows_of_terms
from ..rows import Rows, align
from ..sources import LazyProduct, Source, SparseRows, count_entries, count_inputs
from ..terms import Term

_SHORT = 4  # times what it was given: an operator with no more entries may be written out
_LONGER, _AFFORDABLE = 32, 2**22  # times what it holds, or entries, that writing it out may take


def whitened(basis: SparseRows) -> Matrix:
    if "whitened" not in basis.cache:
        basis.cache["whitened"] = sparse.without_zeros(basis.rows.whitened())
    return basis.cache["whitened"]


def written(source: Source) -> Source:
    """As a basis, if it is an operator's with few entries, such as a sum's. Else as it is."""
    if not isinstance(source, LazyProduct):
        return source
    if "written" not in source.cache:
        source.cache["written"] = None
        is_short = source.size * source.operator.reach <= _SHORT * source.operator.given.size
        held = source.stored + sum(getattr(term.source, "stored", 0) for term in source.terms)
        if is_short and source.size * source.breadth <= max(_LONGER * held, _AFFORDABLE):
            source.cache["written"] = SparseRows(
                rows_of_terms([Term(source, None, 1.0)], source.size)
            )
    found: Source = source.cache["written"] or source
    return found


def can_write_summands(source: LazyProduct) -> bool:
    size = source.operator.given.size
    entries = sum(count_entries(term.source, term.rows(size)) for term in source.terms)
    return source.depth == 1 or entries <= _LONGER * max(size, count_inputs(source))


def summands(source: LazyProduct) -> SparseRows:
    """What a running sum was given, lane after lane."""
    if "summands" not in source.cache:
        grid = source.operator.given
        order = np.asarray(grid.table(np.arange(grid.size)), np.intp).ravel()
        terms = [term.take(order) for term in source.terms]
        source.cache["summands"] = SparseRows(rows_of_terms(terms, grid.size))
    basis: SparseRows = source.cache["summands"]
    return basis


def gram(first: SparseRows, second: SparseRows | Inputs) -> Matrix:
    """The covariance of each row of the one with each of the other."""
    space, ours = first.rows.space, whitened(first)
    if isinstance(second, SparseRows):
        _, (left, right) = align([Rows(space, ours), Rows(second.rows.space, whitened(second))])
    else:
        start = space.start_of[second]
        left = ours if space.size == second.size else ours[:, start : start + second.size]
        weights = np.broadcast_to(second.weight, second.size)
        if second.correlation is None:
            return sparse.with_data(left, sparse.times(left.data, weights[left.indices]))
        right = sparse.from_dense(second.factor * weights[:, None])
    return sparse.product(left, right.T.tocsr())


def sum_within_lanes(
    covariances: Matrix, rows_a: Ints, rows_b: Ints, run_a: int, run_b: int
) -> Floats | None:
    """For each pair of rows, the sum of the covariances over both lanes up to those rows.

    Within a pair of lanes the asked-for rows must rise together, as those of slices do. Each
    entry then counts from one pair onwards, and a running sum gives them all.
    """
    lanes_b = covariances.shape[1] // run_b

    def keys(a: Ints, b: Ints) -> tuple[Ints, Ints, Ints]:
        lanes = a // run_a * lanes_b + b // run_b
        return lanes, lanes * run_a + a % run_a, lanes * run_b + b % run_b

    lanes, along_a, along_b = keys(rows_a, rows_b)
    order: Any = slice(None)
    if np.any(along_a[1:] < along_a[:-1]) or np.any(along_b[1:] < along_b[:-1]):
        order = np.lexsort((along_b, along_a))
        lanes, along_a, along_b = lanes[order], along_a[order], along_b[order]
        if np.any(along_b[1:] < along_b[:-1]):
            return None
    own = keys(sparse.row_numbers(covariances), covariances.indices.astype(np.intp))
    first = np.maximum(np.searchsorted(along_a, own[1]), np.searchsorted(along_b, own[2]))
    counts = np.append(lanes, -1)[first] == own[0]
    steps = sparse.sum_by(first[counts], covariances.data[counts], len(lanes))
    sums = np.empty(len(lanes))
    sums[order] = sparse.running_sums(steps, sparse.run_starts(lanes))
    return sums
