"""The Jacobian of a flat array: a short, immutable sum of terms."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..aliases import Floats, Ints
from ..core import sparse
from ..core.inputs import Inputs, at
from .assembly import assemble
from .forward_mode import Tangents
from .reverse_mode import rows_of_terms
from .rows import Rows
from .sources import LazyProduct, Source, SparseRows, blocks_of, products_within
from .terms import Entries, Term

GROWTH = 16  # terms that may pile up before they are collapsed


class Jacobian:
    __slots__ = ("max_terms", "size", "terms")

    def __init__(self, size: int, terms: Sequence[Term] = (), max_terms: int = GROWTH) -> None:
        self.size = size
        self.terms = terms if size else ()
        self.max_terms = max_terms

    @property
    def varies(self) -> bool:
        """Does it name any input?"""
        return bool(self.terms)

    def as_terms(self) -> Jacobian:
        return self

    def entries(self, elements: Ints | None = None) -> list[Entries]:
        """With `elements`, the entries are numbered for those places in a larger array."""
        elements = np.arange(self.size) if elements is None else elements
        return [term.entries(elements) for term in self.terms]

    def rows(self) -> Rows:
        return rows_of_terms(self.terms, self.size)

    def blocks(self) -> frozenset[Inputs]:
        """Every input that it names, if only with a slope of zero."""
        return blocks_of(*(term.source for term in self.terms))

    def change(self, shifts: Mapping[Inputs, Floats]) -> Floats:
        """Of each element, when these inputs move by so many of their steps."""
        moves = {block: np.broadcast_to(x, (1, block.size)) for block, x in shifts.items()}
        found: Floats = Tangents(moves, 1).of(self.terms, self.size)[0]
        return found

    def restricted(self, wanted: Callable[[Inputs], bool]) -> Jacobian:
        """The derivatives by these inputs alone."""
        parts: dict[Source, Source | None] = {}

        def part_of(source: Source) -> Source | None:
            if source not in parts:
                blocks = blocks_of(source)
                count = sum(map(bool, map(wanted, blocks)))
                if count in (0, len(blocks)):
                    parts[source] = source if count else None
                elif isinstance(source, LazyProduct):
                    parts[source] = LazyProduct(source.operator, of_terms(source.terms))
                elif isinstance(source, SparseRows):
                    parts[source] = SparseRows(source.rows.restricted(wanted))
            return parts[source]

        def of_terms(terms: Sequence[Term]) -> list[Term]:
            return [t._replace(source=part) for t in terms if (part := part_of(t.source))]

        for source in products_within(term.source for term in self.terms):
            part_of(source)  # innermost first, in place of recursion
        return Jacobian(self.size, of_terms(self.terms), self.max_terms)

    def take(self, positions: Ints) -> Jacobian:
        if self.size == 1:
            return self._repeated(len(positions))
        return Jacobian(
            len(positions), [term.take(positions) for term in self.terms], self.max_terms
        )

    def _repeated(self, size: int) -> Jacobian:
        terms = [
            Term(source, 0 if row is None else int(at(row, 0)), float(at(coefficient, 0)))
            for source, row, coefficient in self.terms
        ]
        return Jacobian(size, terms, self.max_terms)

    def broadcast(self, shape: tuple[int, ...], wider: tuple[int, ...]) -> Jacobian:
        size = self.size if shape == wider else math.prod(wider)
        if size == self.size:
            return self
        if not self.varies or self.size == 1:
            return self._repeated(size)
        positions = np.empty(wider, dtype=np.intp)
        positions[...] = np.arange(self.size).reshape(shape)
        return self.take(positions.reshape(-1))

    def scaled(self, factors: Any) -> Jacobian:
        """A factor of zero removes a derivative, even an infinite or NaN one."""
        # A copy, since a coefficient may come to be this very array.
        factors = np.array(factors, float).ravel() if np.ndim(factors) else float(factors)
        return Jacobian(self.size, [term.scaled(factors) for term in self.terms], self.max_terms)

    def mix(
        self, size: int, elements: Ints, positions: Ints | None, weights: Any = None
    ) -> Jacobian:
        """A sparse linear map: each new element in `elements` gains a weight times an old one."""
        picked = self if positions is None else self.take(positions)
        if weights is not None:
            picked = picked.scaled(weights)
        return picked._summed_into(size, elements)

    def _summed_into(self, size: int, elements: Ints) -> Jacobian:
        pieces = []
        for term in self.terms:
            entries = term.entries(elements)
            if term.is_shared:  # its entries add up at once
                sums = sparse.sum_by(elements, entries.coefficients, size)
                entries = term.having(sums).entries(np.arange(size))
            pieces.append(entries)
        return of_assembled(size, assemble(size, pieces))


def of_assembled(size: int, terms: Sequence[Term]) -> Jacobian:
    """With room for more terms, however many could not be collapsed."""
    return Jacobian(size, terms, max(GROWTH, len(terms) + GROWTH // 2))
