"""The operators that add: sums along an axis, running sums, and products with plain matrices."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from ...aliases import Floats, Reals
from ...core import sparse
from ...core.sparse import Matrix
from .base import Grid, Index, Operator, shifted

_STRETCH = 1024  # a long running sum is taken in stretches, so that its round-off does not drift


class Sum(Operator):
    kind = "sum"

    def __init__(self, given: Grid) -> None:
        super().__init__(given, 1)

    def matvec(self, table: Floats) -> Floats:
        return np.add.reduce(table, -1, keepdims=True)

    def rmatvec(self, table: Floats) -> Floats:
        return table

    def entries(self, lane: Index, row: Index, place: Index) -> Reals:
        return 1.0

    def gross(self, variances: Reals) -> Floats:
        return self.apply(variances)


class RunningSum(Operator):
    kind = "running sum"

    def __init__(self, given: Grid) -> None:
        super().__init__(given, given.length)

    def matvec(self, table: Floats) -> Floats:
        lead, length = table.shape[:-1], table.shape[-1]
        if length <= _STRETCH:
            return np.cumsum(table, -1)
        sums = np.zeros((*lead, -(-length // _STRETCH), _STRETCH))
        in_line = sums.reshape(*lead, -1)[..., :length]
        in_line[...] = table
        np.cumsum(sums, -1, out=sums)
        sums[..., 1:, :] += np.cumsum(sums[..., :-1, -1], -1)[..., None]
        return in_line

    def rmatvec(self, table: Floats) -> Floats:
        return self.matvec(table[..., ::-1])[..., ::-1]

    def entries(self, lane: Index, row: Index, place: Index) -> Reals:
        return np.less_equal(place, row) * 1.0

    def pairs_with(self, other: Operator) -> bool:
        return isinstance(other, RunningSum)

    def paired(self, other: RunningSum, links: Reals, lag: int, shift: int) -> Floats:
        sums = self.result.table(self.apply(links))
        return self.result.flat(shifted(sums, min(shift - lag, 0), self.result.length))

    def pull(self, mixture: Matrix, spent: int) -> Matrix:
        """Stretches of zero weight are skipped, so a difference of running sums stays short."""
        grid, length = self.given, self.given.length
        lanes, places = grid.split(mixture.indices.astype(np.intp))
        by_lane = np.asarray(lanes * length + places)
        mixture = sparse.from_rows(mixture.data, by_lane, mixture.indptr, grid.size)
        columns = mixture.indices.astype(np.intp)
        runs = sparse.row_numbers(mixture) * grid.lanes + columns // length
        with np.errstate(all="ignore"):
            weights = sparse.running_sums(mixture.data[::-1], sparse.run_starts(runs[::-1]))[::-1]
        follows = np.diff(runs, prepend=-1) == 0
        firsts = np.where(follows, np.roll(columns, 1) + 1, columns - columns % length)
        counts = np.where(weights != 0, columns + 1 - firsts, 0)
        sparse.require(spent + counts.sum())
        read = sparse.ranges(firsts, counts)
        read = read if grid.after == 1 else np.asarray(grid.join(*np.divmod(read, length)))
        pointers = np.append(0, np.cumsum(counts))[mixture.indptr]
        return sparse.from_rows(np.repeat(weights, counts), read, pointers, grid.size)


class MatrixProduct(Operator):
    """`matrices` is (1, results, length), or holds one matrix for each index before the axis."""

    kind = "matrix product"
    stored = ("matrices",)

    def __init__(self, given: Grid, matrices: Floats) -> None:
        if matrices.shape[::2] not in ((1, given.length), given[:2]) or matrices.ndim != 3:
            raise ValueError(f"matrices of shape {matrices.shape} do not fit the lanes")
        super().__init__(given, matrices.shape[1])
        self.matrices = matrices

    def matvec(self, table: Floats) -> Floats:
        return _times(table, self.matrices.mT)

    def rmatvec(self, table: Floats) -> Floats:
        return _times(table, self.matrices)

    def entries(self, lane: Index, row: Index, place: Index) -> Reals:
        which = lane // self.given.after if len(self.matrices) > 1 else 0
        found: Reals = self.matrices[which, row, place]
        return found

    def pairs_with(self, other: Operator) -> bool:
        return isinstance(other, MatrixProduct) and len(other.matrices) == 1

    def paired(self, other: MatrixProduct, links: Reals, lag: int, shift: int) -> Floats:
        _, count, length = self.matrices.shape
        theirs = shifted(shifted(other.matrices, lag, length), shift, count, 1)
        return MatrixProduct(self.given, self.matrices * theirs).apply(links)

    def pattern(self) -> Operator:
        return MatrixProduct(self.given, (self.matrices != 0) * 1.0)

    def signature(self) -> Hashable:
        return super().signature() if len(self.matrices) == 1 else self


def _times(table: Floats, matrices: Floats) -> Floats:
    if len(matrices) > 1 or table.shape[-2] > 1:
        return table @ matrices
    lines: Floats = (
        table.reshape(-1, table.shape[-1]) @ matrices[0]
    )  # one call to BLAS, not one a lane
    return lines.reshape(*table.shape[:-1], -1)
