"""Writing entries out as rows over inputs: the backward pass through bases and operators."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..aliases import Floats, Ints
from ..core import sparse
from ..core.inputs import Inputs, at
from ..core.sparse import Matrix
from .rows import Rows, Space, add_rows
from .sources import LazyProduct, SparseRows, products_within
from .terms import Entries, Term, by_source

_FEW_SOURCES = 12  # up to here whole matrices are added, which needs no sorting


def rows_of_terms(terms: Sequence[Term], size: int) -> Rows:
    elements = np.arange(size)
    return materialize(size, by_source(term.entries(elements) for term in terms))


def materialize(size: int, groups: Sequence[Entries]) -> Rows:
    """For entries that are already grouped by source. The dense limit bounds their total."""
    groups = _before_operators(groups)
    if not groups:
        return Rows(Space(()), sparse.empty(size, 0))
    spent = sum(len(group.rows) for group in groups if isinstance(group.source, Inputs))
    if len(groups) <= _FEW_SOURCES:
        whole = []
        for source, elements, rows, data in groups:
            matrix = sparse.from_entries(data, elements, rows, (size, source.size))
            if isinstance(source, SparseRows):
                matrix = sparse.product(sparse.without_zeros(matrix), source.rows.matrix, spent)
                spent += matrix.nnz
            whole.append(Rows(_space_of(source), matrix))
        return add_rows(whole)
    parts: list[tuple[Space, Ints, Ints, Floats]] = []
    for group in groups:
        source, elements, rows, data = group
        if isinstance(source, SparseRows):
            used, mixture = _mixture(group)
            matrix = sparse.product(mixture, source.rows.matrix, spent)
            elements, rows, data = used[sparse.row_numbers(matrix)], matrix.indices, matrix.data
            spent += matrix.nnz
        parts.append((_space_of(source), elements, rows, data))
    sparse.require(spent)
    space = Space.union([part[0] for part in parts])
    matrix = sparse.from_entries(
        np.concatenate([part[3] for part in parts]),
        np.concatenate([part[1] for part in parts]),
        np.concatenate([part[0].renumber(part[2], space) for part in parts]),
        (size, space.size),
    )
    return Rows(space, matrix)


def _space_of(source: object) -> Space:
    if isinstance(source, SparseRows):
        return source.rows.space
    assert isinstance(source, Inputs)
    return Space([source])


def _mixture(entries: Entries) -> tuple[Ints, Matrix]:
    """The elements that have entries, and for each its weights of the source's rows."""
    source, elements, rows, data = entries
    low = elements.min()
    is_used = np.bincount(elements - low) > 0
    used, compact = np.flatnonzero(is_used) + low, (np.cumsum(is_used) - 1)[elements - low]
    matrix = sparse.from_entries(data, compact, rows, (len(used), source.size))
    return used, sparse.without_zeros(matrix)


def _before_operators(groups: Sequence[Entries]) -> Sequence[Entries]:
    """The same derivatives by inputs and bases alone. Each operator is passed once."""
    waiting: dict[LazyProduct, list[Entries]] = {
        source: [] for source in products_within(group.source for group in groups)
    }
    if not waiting:
        return groups
    done: list[Entries] = []
    held = 0

    def enter(entries: Entries) -> int:
        (waiting[entries.source] if isinstance(entries.source, LazyProduct) else done).append(
            entries
        )
        return len(entries.rows)

    held = sum(map(enter, groups))
    while waiting:
        source, pieces = waiting.popitem()
        held -= sum(len(piece.rows) for piece in pieces)
        for entries in by_source(pieces):
            used, mixture = _mixture(entries)
            pulled = source.operator.pull(mixture, held)
            elements, given = used[sparse.row_numbers(pulled)], pulled.indices.astype(np.intp)
            for term in source.terms:
                sparse.require(held + len(given))
                data = sparse.times(pulled.data, at(term.coefficient, given))
                held += enter(
                    Entries(term.source, elements, term.take(given).rows(len(given)), data)
                )
    return by_source(done)
