"""The operator of running sums."""

from __future__ import annotations

import numpy as np

from ...aliases import Floats, Reals
from ...core import sparse
from ...core.sparse import Matrix
from .base import Grid, Index, Operator

_STRETCH = 1024  # a long running sum is taken in stretches, so that its round-off does not drift


class RunningSum(Operator):
    kind = "running sum"

    def __init__(self, given: Grid) -> None:
        super().__init__(given, given.length)
        self.lead = 1 - given.length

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

    def sparse_rmatmat(self, mixture: Matrix, spent: int) -> Matrix:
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
