"""The forward pass: how elements change when inputs move."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..aliases import Floats
from ..core import sparse
from ..core.inputs import Inputs
from .sources import Source, SparseRows, products_within
from .terms import Term


def jvp(terms: Sequence[Term], size: int, moves: Mapping[Inputs, Floats], count: int) -> Floats:
    """For each of `count` moves. `moves` holds a line for each, in steps of a block's inputs."""
    known: dict[Source, Floats | None] = {}

    def of_rows(source: Source) -> Floats | None:
        if isinstance(source, Inputs):
            return moves.get(source)
        if source not in known and isinstance(source, SparseRows):
            space, matrix = source.rows
            columns = np.zeros((space.size, count))
            for block in source.blocks & moves.keys():
                start = space.start_of[block]
                columns[start : start + block.size] = moves[block].T
            known[source] = (matrix @ columns).T
        return known[source]

    def of_elements(summed: Sequence[Term], length: int) -> Floats:
        total = np.zeros((count, length))
        for source, row, coefficient in summed:
            if (moved := of_rows(source)) is not None:
                picked = moved if row is None else moved.take(np.atleast_1d(row), axis=1)
                total += sparse.times(picked, coefficient)
        return total

    with np.errstate(all="ignore"):
        for source in products_within(term.source for term in terms):
            operator = source.operator
            is_moved = not source.blocks.isdisjoint(moves.keys())
            known[source] = (
                operator.apply(of_elements(source.terms, operator.given.size)) if is_moved else None
            )
        return of_elements(terms, size)


def as_errors(block: Inputs, independent: Floats) -> Floats:
    """Moves of a block with its covariance, from lines of independent errors of u = 1."""
    mixed = independent if block.correlation is None else independent @ block.factor.T
    moves: Floats = sparse.times(mixed, block.weight)
    return moves
