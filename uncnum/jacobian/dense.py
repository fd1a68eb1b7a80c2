"""The dense form of a Jacobian: one block of finite numbers, with a line for each key.

A step that would leave an infinity or a NaN in the block is taken on terms, which know their rules.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from ..aliases import Bools, Floats, Ints, Reals
from ..core import sparse
from ..core.inputs import Inputs, at
from .assembly import MAX_SHARED_TERMS, MAX_TERMS
from .jacobian import GROWTH, Jacobian, of_assembled
from .keys import Key, keys_of, source_and_row, terms_of
from .rows import Rows
from .sources import blocks_of
from .terms import Term

Lines: TypeAlias = dict[Key, int]  # each key's line in the block, in order; never changed

SMALL = 2**16  # entries that numpy multiplies in the time that one step on terms takes to set up
SPARSEST = 8  # a larger block is worth its zeros if one entry in so many is filled
WIDEST = 4096  # keys, each of which is a Python object


def widest(size: int) -> int:
    """A few elements that go on collecting inputs are better made sparse rows now and then."""
    return min(WIDEST, max(WIDEST // 16, WIDEST // 64 * size))


def most_lines(size: int, filled: float = 0) -> int:
    """Of a block that is the better form, with so many entries known not to be zero."""
    entries = min(max(SMALL, SPARSEST * max(size, filled)), sparse.dense_limit())
    return min(widest(size), int(entries // size)) if size else widest(size)


def suits(size: int, width: int, filled: float = 0) -> bool:
    return width <= most_lines(size, filled)


def is_finite(block: Floats) -> bool:
    with np.errstate(all="ignore"):
        return math.isfinite(np.add.reduce(block, None))


class Dense(Jacobian):
    __slots__ = ("_terms", "block", "lines")

    max_terms = GROWTH

    def __init__(self, lines: Lines, block: Floats) -> None:
        self.lines, self.block, self.size = lines, np.ascontiguousarray(block), block.shape[1]
        self._terms: Jacobian | None = None

    @property
    def varies(self) -> bool:
        return bool(self.lines) and self.size > 0

    @property
    def terms(self) -> Sequence[Term]:  # type: ignore[override]
        return self.as_terms().terms

    def as_terms(self) -> Jacobian:
        if self._terms is None:
            block, used = self.block, np.count_nonzero(self.block.any(axis=1))
            if used <= MAX_TERMS and 2 * np.count_nonzero(block) > used * self.size:
                terms = self.as_shared_terms().terms
            else:
                which, elements = np.nonzero(block)
                terms = terms_of(
                    self.size, list(self.lines), which, elements, block[which, elements]
                )
            self._terms = of_assembled(self.size, terms)
        return self._terms

    def is_narrow(self) -> bool:
        """Do few rows serve all of it? Wide ones, such as a fit's coefficients, count for more."""
        are_inputs = all(isinstance(source_and_row(key)[0], Inputs) for key in self.lines)
        return len(self.lines) <= (SPARSEST // 2 if are_inputs else MAX_SHARED_TERMS)

    def as_shared_terms(self) -> Jacobian:
        pairs = zip(self.lines, self.block, strict=True)
        return of_assembled(
            self.size, [Term(*source_and_row(key), line) for key, line in pairs if line.any()]
        )

    def blocks(self) -> frozenset[Inputs]:
        return blocks_of(*(source_and_row(key)[0] for key in self.lines))

    def may_grow_to(self, size: int) -> bool:
        """Terms repeat elements without a copy of their derivatives."""
        return size <= self.size or size * len(self.lines) <= min(SMALL, sparse.dense_limit())

    def take(self, positions: Ints) -> Jacobian:
        if not self.may_grow_to(len(positions)):
            return self.as_terms().take(positions)
        return Dense(self.lines, self.block.take(positions, axis=1))

    def _repeated(self, size: int) -> Jacobian:
        if not (self.varies and self.may_grow_to(size)):
            return self.as_terms()._repeated(size)
        return Dense(self.lines, self.block.repeat(size, axis=1))

    def scaled(self, factors: Reals | Bools) -> Jacobian:
        with np.errstate(all="ignore"):
            block = self.block * (np.ravel(factors) if np.ndim(factors) else float(factors))
        return Dense(self.lines, block) if is_finite(block) else self.as_terms().scaled(factors)

    def _summed_into(self, size: int, elements: Ints) -> Jacobian:
        if self.may_grow_to(size):
            width = len(self.lines)
            places = np.arange(0, width * size, max(size, 1))[:, None] + elements
            block = sparse.sum_by(places.ravel(), self.block.ravel(), width * size)
            if is_finite(block):
                return Dense(self.lines, block.reshape(width, size))
        return self.as_terms()._summed_into(size, elements)

    def on(self, lines: Lines) -> Floats:
        """The block, with these lines, which hold its own."""
        if lines is self.lines:
            return self.block
        block = np.zeros((len(lines), self.size))
        block[list(map(lines.__getitem__, self.lines))] = self.block
        return block

    def whitened(self) -> Floats | None:
        """With a line for each independent error, if every key is an input."""
        weights = np.empty(len(self.lines))
        correlated: dict[Inputs, list[tuple[int, int]]] = {}
        for key, line in self.lines.items():
            source, row = source_and_row(key)
            if not isinstance(source, Inputs):
                return None
            weights[line] = at(source.weight, row)
            if source.correlation is not None:
                correlated.setdefault(source, []).append((line, row))
        weighted: Floats = sparse.times(self.block, weights[:, None])
        mixed = []
        for source, places in correlated.items():
            lines, rows = map(list, zip(*places, strict=True))
            if not (suits(self.size, source.size) and is_finite(weighted)):
                return None
            mixed.append(source.factor[rows].T @ weighted[lines])
            weighted[lines] = 0.0
        return np.vstack([weighted, *mixed]) if mixed else weighted


def numbered(keys: Iterable[Key]) -> Lines:
    return {key: line for line, key in enumerate(dict.fromkeys(keys))}


def union(each: Iterable[Lines]) -> Lines:
    """The widest of them, if that holds the others, so that a loop soon has one object."""
    distinct = list({id(lines): lines for lines in each}.values())
    most = max(distinct, key=len)
    extra = [key for lines in distinct if lines is not most for key in lines if key not in most]
    if not extra:
        return most
    lines = most.copy()
    for key in extra:
        lines.setdefault(key, len(lines))
    return lines


def sparse_join(parts: Sequence[Jacobian]) -> Jacobian | None:
    """Blocks end to end, as terms, if they share too few lines for one block to suit."""
    if not all(isinstance(part, Dense) or not part.varies for part in parts):
        return None
    keys: list[Key] = []
    pieces, size = [], 0
    for part in parts:
        if isinstance(part, Dense):
            lines, elements = part.block.nonzero()
            pieces.append((lines + len(keys), elements + size, part.block[lines, elements]))
            keys += part.lines
        size += part.size
    if not keys or suits(size, len(set(keys)), sum(len(piece[0]) for piece in pieces)):
        return None
    return of_assembled(size, terms_of(size, keys, *map(np.concatenate, zip(*pieces, strict=True))))


def of_rows(rows: Rows) -> Dense:
    used, matrix = sparse.without_empty_columns(rows.matrix)
    return Dense(numbered(keys_of(rows.space, used)), matrix.T.toarray(order="C"))
