"""The operator of products with plain matrices."""

from __future__ import annotations

from collections.abc import Hashable

from ...aliases import Floats, Reals
from .base import MULTIPLIES, Grid, Index, Operator


class MatrixProduct(Operator):
    """`matrices` is (1, results, length), or holds one matrix for each index before the axis."""

    kind = "matrix product"
    stored = ("matrices",)

    def __init__(self, given: Grid, matrices: Floats) -> None:
        if matrices.shape[::2] not in ((1, given.length), given[:2]) or matrices.ndim != 3:
            raise ValueError(f"matrices of shape {matrices.shape} do not fit the lanes")
        super().__init__(given, matrices.shape[1])
        self.matrices = matrices
        self.cost += self.result.size * given.length / MULTIPLIES

    def matvec(self, table: Floats) -> Floats:
        return _times(table, self.matrices.mT)

    def rmatvec(self, table: Floats) -> Floats:
        return _times(table, self.matrices)

    def entries(self, lane: Index, row: Index, place: Index) -> Reals:
        which = lane // self.given.after if len(self.matrices) > 1 else 0
        found: Reals = self.matrices[which, row, place]
        return found

    def signature(self) -> Hashable:
        return super().signature() if len(self.matrices) == 1 else self


def _times(table: Floats, matrices: Floats) -> Floats:
    if len(matrices) > 1 or table.shape[-2] > 1:
        return table @ matrices
    # One call to BLAS, and not one for each lane.
    lines: Floats = table.reshape(-1, table.shape[-1]) @ matrices[0]
    return lines.reshape(*table.shape[:-1], -1)
