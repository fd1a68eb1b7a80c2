"""Covariances of rows that are written out over inputs."""

from __future__ import annotations

import numpy as np

from ...aliases import Ints
from ...core import sparse
from ...core.inputs import Inputs
from ...core.sparse import Matrix
from ..reverse_mode import rows_of_terms
from ..rows import Rows, align
from ..sources import LazyProduct, Source, SparseRows
from ..terms import Term

_SHORT = 4  # times what it was given: an operator with no more entries may be written out
_LONGER, _AFFORDABLE = 32, 2**22  # times what it holds, or entries, that writing it out may take


def whitened(source: SparseRows) -> Matrix:
    if "whitened" not in source.cache:
        source.cache["whitened"] = sparse.without_zeros(source.rows.whitened())
    return source.cache["whitened"]


def can_write(source: Source) -> bool:
    """Is it an operator's with few entries, such as a sum's, or written out already?"""
    if not isinstance(source, LazyProduct):
        return True
    held = source.stored + sum(getattr(term.source, "stored", 0) for term in source.terms)
    entries = source.size * source.breadth
    is_short = source.size * source.operator.bandwidth <= _SHORT * source.operator.given.size
    return is_short and entries <= max(_LONGER * held, _AFFORDABLE) and sparse.affordable(entries)


def written(source: Source) -> Source:
    """As sparse rows if `can_write`, and else as it is."""
    if not (isinstance(source, LazyProduct) and can_write(source)):
        return source
    if "written" not in source.cache:
        source.cache["written"] = SparseRows(rows_of_terms([Term(source, None, 1.0)], source.size))
    found: Source = source.cache["written"]
    return found


def gram(first: SparseRows, second: SparseRows | Inputs) -> Matrix:
    """The covariance of each row of the one with each of the other."""
    space, ours = first.rows.space, whitened(first)
    if isinstance(second, SparseRows):
        _, (left, right) = align([Rows(space, ours), Rows(second.rows.space, whitened(second))])
    elif second not in space.start_of:
        return sparse.empty(first.size, second.size)
    else:
        start = space.start_of[second]
        left = ours if space.size == second.size else ours[:, start : start + second.size]
        weights = np.broadcast_to(second.weight, second.size)
        if second.correlation is None:
            return sparse.with_data(left, sparse.times(left.data, weights[left.indices]))
        right = sparse.from_dense(second.factor * weights[:, None])
    return sparse.product(left, right.T.tocsr())


def whitened_alike(*parts: tuple[Term, int]) -> list[Matrix]:
    """Each term's elements, with the same columns."""
    each = [rows_of_terms([term], size) for term, size in parts]
    matrices = align([Rows(rows.space, rows.whitened()) for rows in each])[1]
    return list(map(sparse.without_zeros, matrices))


def used(term: Term, size: int) -> Ints:
    return np.flatnonzero(np.broadcast_to(term.coefficient, size))
