"""Explicit Jacobians: sparse rows whose columns are inputs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..aliases import Floats, Ints, Reals
from ..core import sparse
from ..core.inputs import Block, Inputs, at, upper_factor
from ..core.sparse import Matrix

_FEW_BLOCKS = 8


class Space:
    """A numbering of the elements of some inputs, as columns."""

    def __init__(self, blocks: Iterable[Inputs]) -> None:
        self.blocks = tuple(blocks)
        self.starts: Ints = np.cumsum([0, *(block.size for block in self.blocks)])
        self.size = int(self.starts[-1])

    @staticmethod
    def union(spaces: Sequence[Space]) -> Space:
        """The first part of a union is its widest member, whose columns so keep their numbers."""
        widest = max(spaces, key=lambda space: len(space.blocks), default=Space(()))
        others = (block for space in spaces if space is not widest for block in space.blocks)
        extra = [block for block in dict.fromkeys(others) if block not in widest.start_of]
        return Space([*widest.blocks, *extra]) if extra else widest

    @cached_property
    def start_of(self) -> dict[Inputs, int]:
        return dict(zip(self.blocks, self.starts.tolist(), strict=False))

    @cached_property
    def correlated(self) -> list[Inputs]:
        return [block for block in self.blocks if block.correlation is not None]

    @cached_property
    def _weights(self) -> Floats:
        return self.spread([block.weight for block in self.blocks])

    def spread(self, fields: Sequence[Reals]) -> Floats:
        """One number a column, from one field a block."""
        result = np.empty(self.size)
        for field, start, block in zip(fields, self.starts.tolist(), self.blocks, strict=False):
            result[start : start + block.size] = field
        return result

    def owners(self, columns: Ints) -> Ints:
        return np.searchsorted(self.starts, columns, side="right") - 1

    def weights_at(self, columns: Ints) -> Any:
        if len(self.blocks) == 1:
            return at(self.blocks[0].weight, columns)
        if len(self.blocks) > _FEW_BLOCKS or len(columns) > self.size // _FEW_BLOCKS:
            return self._weights[columns]
        weights = np.empty(len(columns))  # a few columns must not cost a pass over a huge block
        for block, start in self.start_of.items():
            own = (columns >= start) & (columns < start + block.size)
            weights[own] = at(block.weight, columns[own] - start)
        return weights

    def renumber(self, columns: Ints, wider: Space) -> Ints:
        if wider.blocks[: len(self.blocks)] == self.blocks:
            return columns
        shifts = np.array([wider.start_of[block] for block in self.blocks]) - self.starts[:-1]
        return np.asarray(columns + (shifts if len(shifts) == 1 else shifts[self.owners(columns)]))


class Rows(NamedTuple):
    space: Space
    matrix: Matrix

    def within(self, wider: Space) -> Matrix:
        if wider is self.space:
            return self.matrix
        matrix = self.matrix
        columns = self.space.renumber(matrix.indices, wider)
        data = matrix.data if columns is matrix.indices else matrix.data.copy()
        return sparse.from_rows(data, columns, matrix.indptr, wider.size)

    def per_entry(self, field: Callable[[Inputs], Reals]) -> Floats:
        """A property of the input behind each stored derivative."""
        columns: Ints = self.matrix.indices
        return self.space.spread([field(block) for block in self.space.blocks])[columns]

    def restricted(self, wanted: Callable[[Inputs], bool]) -> Rows:
        return Rows(self.space, sparse.keep(self.matrix, self.per_entry(wanted) != 0))

    def weighted(self) -> Matrix:
        """Each input's signed contribution to each row's uncertainty."""
        weights = self.space.weights_at(self.matrix.indices)
        return sparse.with_data(self.matrix, sparse.times(self.matrix.data, weights))

    def whitened(self) -> Matrix:
        """W with W·Wᵀ the covariance of the rows. Its columns are independent, and nameless."""
        return self.decorrelate(self.weighted())

    def decorrelate(self, weighted: Matrix) -> Matrix:
        if not self.space.correlated:
            return weighted
        parts, free = [], np.ones(weighted.nnz, dtype=bool)
        for block in self.space.correlated:
            start = self.space.start_of[block]
            own = (weighted.indices >= start) & (weighted.indices < start + block.size)
            free &= ~own
            entries = sparse.keep(weighted, own & (weighted.data != 0))
            used, columns = sparse.distinct(entries.indices - start)
            entries = sparse.from_rows(entries.data, columns, entries.indptr, len(used))
            mixed = sparse.product(entries, sparse.from_dense(block.factor[used]))
            parts.append(
                sparse.from_rows(mixed.data, mixed.indices + start, mixed.indptr, self.space.size)
            )
        return sparse.total([sparse.keep(weighted, free), *parts])

    def on_own_axes(self, wanted: Callable[[Inputs], bool]) -> Rows:
        """With these correlated blocks replaced by independent twins, label for label.

        A twin's element is what the later elements leave open of the original's. For a line,
        those are its height at the centre and its slope, wherever x has its origin.
        """
        chosen = [block for block in self.space.correlated if wanted(block)]
        if not chosen:
            return self
        is_chosen = self.per_entry(chosen.__contains__) != 0
        twins = {block: _twin_of(block) for block in chosen}
        space = Space(twins[block][0] if block in twins else block for block in self.space.blocks)
        kept = sparse.keep(self.matrix, ~is_chosen)
        rows, columns, data = [sparse.row_numbers(kept)], [kept.indices], [kept.data]
        for block, (_, turn) in twins.items():
            start = self.space.start_of[block]
            own = self.matrix[:, start : start + block.size]
            having = np.flatnonzero(sparse.lengths(own))
            sparse.require(len(having) * block.size)
            rows.append(np.repeat(having, block.size))
            columns.append(np.tile(start + np.arange(block.size), len(having)))
            data.append((own[having] @ turn).ravel())
        order = np.argsort(np.concatenate(rows), kind="stable")
        pointers = np.searchsorted(np.concatenate(rows)[order], np.arange(kept.shape[0] + 1))
        data_in_order, columns_in_order = (np.concatenate(part)[order] for part in (data, columns))
        return Rows(space, sparse.from_rows(data_in_order, columns_in_order, pointers, space.size))

    def uncertainties(self) -> Floats:
        return sparse.row_norms(self.whitened())


def _twin_of(block: Inputs) -> tuple[Inputs, Floats]:
    """The twin, and the change of the block's elements per step of each of the twin's."""
    factor = upper_factor(block.factor)
    left_open = np.diag(factor)
    twin = Block(block.values, block.u * left_open, block.label, block.metadata, None)
    turn = factor / np.where(left_open, left_open, 1.0) * np.reshape(block.weight, (-1, 1))
    u = np.where(block.u, block.u, 1.0)
    return twin, turn / u * twin.step


def align(parts: Sequence[Rows]) -> tuple[Space, list[Matrix]]:
    space = Space.union([part.space for part in parts])
    return space, [part.within(space) for part in parts]


def add_rows(parts: Sequence[Rows]) -> Rows:
    space, matrices = align(parts)
    return Rows(space, sparse.total(matrices))


def stack_rows(parts: Sequence[Rows]) -> Rows:
    space, matrices = align(parts)
    return Rows(space, sparse.stack(matrices))
