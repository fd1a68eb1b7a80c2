"""Reverse mode: rows of a Jacobian over the inputs, as sparse matrices or as dense lines."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..aliases import Floats, Ints
from ..core import sparse
from ..core.inputs import Inputs, at
from ..core.sparse import Matrix
from .operators.base import Operator
from .operators.sum import Sum
from .rows import Rows, Space, add_rows
from .sources import LazyProduct, Source, SparseRows, products_within
from .terms import Entries, Term, by_source

_FEW_SOURCES = 12  # up to here whole matrices are added, which needs no sorting


def vjp(terms: Sequence[Term], weights: Floats) -> dict[Inputs, Floats]:
    """For each line of weights on the elements, the weighted sum of their gradients."""
    found: dict[Source, Floats] = {}

    def add(source: Source, lines: Floats) -> None:
        found[source] = found[source] + lines if source in found else lines

    def hand_down(summed: Sequence[Term], lines: Floats) -> None:
        for term in summed:
            own, width = sparse.times(lines, term.coefficient), term.source.size
            if term.row is not None:
                places = np.arange(0, len(own) * width, width)[:, None] + term.rows(own.shape[1])
                own = sparse.sum_by(places.ravel(), own.ravel(), len(own) * width).reshape(
                    -1, width
                )
            add(term.source, own)

    with np.errstate(all="ignore"):
        hand_down(terms, weights)
        for product in reversed(products_within(term.source for term in terms)):
            hand_down(product.terms, product.operator.adjoint(found.pop(product)))
        for source in [source for source in found if isinstance(source, SparseRows)]:
            space, matrix = source.rows
            columns = sparse.times_dense(matrix.T, found.pop(source).T).T
            for block, start in space.start_of.items():
                add(block, columns[:, start : start + block.size])
    return {block: lines for block, lines in found.items() if isinstance(block, Inputs)}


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
    used, compact = sparse.distinct(elements)
    matrix = sparse.from_entries(data, compact, rows, (len(used), source.size))
    return used, sparse.without_zeros(matrix)


def _pulled_back(operator: Operator, entries: Entries, spent: int) -> tuple[Ints, Ints, Floats]:
    """Entries by results, as entries by what the operator was given."""
    _, elements, rows, data = entries
    if isinstance(operator, Sum) and np.all(np.diff(elements * operator.result.size + rows) > 0):
        length = operator.given.length  # no two entries meet, so nothing needs adding up
        sparse.require(spent + len(rows) * length)
        starts = np.broadcast_to(operator.given.join(rows, 0), len(rows))
        given = starts[:, None] + operator.given.after * np.arange(length)
        return np.repeat(elements, length), given.ravel(), np.repeat(data, length)
    used, mixture = _mixture(entries)
    pulled = operator.sparse_rmatmat(mixture, spent)
    return used[sparse.row_numbers(pulled)], pulled.indices.astype(np.intp), pulled.data


def _before_operators(groups: Sequence[Entries]) -> Sequence[Entries]:
    """The same derivatives by inputs and sparse rows alone. Each operator is passed once."""
    waiting: dict[LazyProduct, list[Entries]] = {
        source: [] for source in products_within(group.source for group in groups)
    }
    if not waiting:
        return groups
    done: list[Entries] = []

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
            elements, given, weights = _pulled_back(source.operator, entries, held)
            for term in source.terms:
                sparse.require(held + len(given))
                data = sparse.times(weights, at(term.coefficient, given))
                held += enter(
                    Entries(term.source, elements, term.take(given).rows(len(given)), data)
                )
    return by_source(done)
