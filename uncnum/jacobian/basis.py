"""Bases: frozen rows over inputs, which many elements can refer to without a copy."""

from __future__ import annotations

from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ..core.checks import Ints
from ..core.inputs import Inputs
from . import sparse
from .rows import Rows, Space
from .sparse import Matrix


class Basis:
    """Row r is the sum of the stored rows from the start of r's lane up to r.

    Lanes are `run` rows long, so `run == 1` is a plain matrix and a longer run is a cumulative
    sum that is never written out.
    """

    def __init__(self, rows: Rows, run: int = 1) -> None:
        self.rows = Rows(rows.space, sparse.without_zeros(rows.matrix))
        self.run = run
        self.size: int = rows.matrix.shape[0]
        self.stored: int = self.rows.matrix.nnz
        self.cache: dict[str | int, Any] = {}  # what is derived from the rows; u by row number

    def widths(self, index: Any) -> Ints:
        """How many entries it takes to write out these rows."""
        pointers = self.rows.matrix.indptr
        return np.asarray(pointers[index + 1] - pointers[index - index % self.run], dtype=np.intp)

    @cached_property
    def blocks(self) -> frozenset[Inputs]:
        return frozenset(self.rows.space.blocks)

    def __reduce__(self) -> tuple[Any, ...]:
        from ..storage import state

        return state.restore_basis, (state.FIRST_VERSION, state.basis_state(self))


Source: TypeAlias = Inputs | Basis


def expand(source: Source, mixture: Matrix) -> Rows:
    """Write out linear mixtures of a source's rows, in terms of inputs."""
    if isinstance(source, Inputs):
        return Rows(Space([source]), mixture)
    mixture = sparse.without_zeros(mixture)
    if source.run > 1:
        mixture = _undo_running(mixture, source.run)
    return Rows(source.rows.space, sparse.product(mixture, source.rows.matrix))


def _undo_running(mixture: Matrix, run: int) -> Matrix:
    """A stored row's weight is the sum of the weights of the running sums that include it.

    Stretches of zero weight are skipped, so a difference of running sums stays short.
    """
    columns = mixture.indices.astype(np.intp)
    lanes = sparse.row_numbers(mixture) * mixture.shape[1] + columns // run
    with np.errstate(all="ignore"):
        weights = sparse.running_sums(mixture.data[::-1], sparse.run_starts(lanes[::-1]))[::-1]
    follows = np.diff(lanes, prepend=-1) == 0
    firsts = np.where(follows, np.roll(columns, 1) + 1, columns - columns % run)
    counts = np.where(weights != 0, columns + 1 - firsts, 0)
    sparse.require(counts.sum())
    pointers = np.concatenate([[0], np.cumsum(counts)])[mixture.indptr]
    return sparse.from_rows(
        np.repeat(weights, counts), sparse.ranges(firsts, counts), pointers, mixture.shape[1]
    )
