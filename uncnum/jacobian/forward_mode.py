"""Forward mode: how elements change when inputs move."""

from __future__ import annotations

from collections.abc import Mapping, MutableMapping, Sequence

import numpy as np

from ..aliases import Floats
from ..core import sparse
from ..core.inputs import Inputs
from .sources import Source, SparseRows, products_within
from .terms import Term


class Tangents:
    """Jacobian-vector products for `count` moves, each a line in steps of a block's inputs.

    The change of each source is worked out once, and kept in `known`.
    """

    def __init__(
        self,
        moves: Mapping[Inputs, Floats],
        count: int,
        known: MutableMapping[Source, Floats | None] | None = None,
    ) -> None:
        self._moves, self._count, self._known = moves, count, {} if known is None else known

    def of(self, terms: Sequence[Term], size: int) -> Floats:
        with np.errstate(all="ignore"):
            for source in products_within(t.source for t in terms if t.source not in self._known):
                if source not in self._known:
                    operator, is_moved = source.operator, not source.blocks.isdisjoint(self._moves)
                    given = self._summed(source.terms, operator.given.size) if is_moved else None
                    self._known[source] = None if given is None else operator.apply(given)
            return self._summed(terms, size)

    def _summed(self, terms: Sequence[Term], size: int) -> Floats:
        total = np.zeros((self._count, size))
        for source, row, coefficient in terms:
            if (moved := self._of_rows(source)) is not None:
                picked = moved if row is None else moved.take(np.atleast_1d(row), axis=1)
                total += sparse.times(picked, coefficient)
        return total

    def _of_rows(self, source: Source) -> Floats | None:
        if isinstance(source, Inputs):
            return self._moves.get(source)
        if source not in self._known and isinstance(source, SparseRows):
            space, matrix = source.rows
            columns = np.zeros((space.size, self._count))
            for block in source.blocks & self._moves.keys():
                start = space.start_of[block]
                columns[start : start + block.size] = self._moves[block].T
            self._known[source] = sparse.times_dense(matrix, columns).T
        return self._known[source]


def as_errors(block: Inputs, independent: Floats) -> Floats:
    """Moves of a block with its covariance, from lines of independent errors of u = 1."""
    mixed = independent if block.correlation is None else independent @ block.factor.T
    moves: Floats = sparse.times(mixed, block.weight)
    return moves
