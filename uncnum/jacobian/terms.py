"""The terms of a Jacobian, and their single entries."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ..aliases import Floats, Ints, Reals
from ..core.inputs import Inputs, at
from ..core.sparse import times
from .sources import Source, SparseRows, breadth_of, count_entries


class Term(NamedTuple):
    """Element i changes by coefficient[i] times row index[i] of the source.

    Either field may be one number for all elements. An index of None means row i.
    """

    source: Source
    row: Any
    coefficient: Any

    @property
    def is_shared(self) -> bool:
        return type(self.row) is int

    def rows(self, size: int) -> Ints:
        return np.arange(size) if self.row is None else np.broadcast_to(self.row, size)

    def pick(self, per_row: Any) -> Any:
        """Each element's entry in a field that the source has for each row."""
        return per_row if self.row is None else at(per_row, self.row)

    def take(self, positions: Ints) -> Term:
        row = positions if self.row is None else at(self.row, positions)
        return Term(self.source, row, at(self.coefficient, positions))

    def having(self, coefficient: Any) -> Term:
        return Term(self.source, self.row, coefficient)

    def scaled(self, factors: Reals) -> Term:
        """A factor of zero removes a derivative, even an infinite or NaN one."""
        return self.having(times(self.coefficient, factors))

    def count_entries(self, size: int) -> float:
        """To write out so many elements. For an operator's, that is an estimate."""
        source = self.source
        if not isinstance(source, SparseRows) or self.row is None:
            return size * breadth_of(source)
        return count_entries(source, self.rows(size))

    def identity(self) -> tuple[Hashable, ...]:
        """Equal for terms that share their arrays, for as long as the term is held."""
        return self.source, *((id(x),) if isinstance(x, np.ndarray) else x for x in self[1:])

    def reads_like(self, other: Term) -> bool:
        if isinstance(self.row, np.ndarray) and isinstance(other.row, np.ndarray):
            return self.row is other.row or np.array_equal(self.row, other.row)
        return type(self.row) is type(other.row) and bool(self.row == other.row)

    def entries(self, elements: Ints) -> Entries:
        size = len(elements)
        coefficients = self.coefficient
        if not isinstance(coefficients, np.ndarray):
            coefficients = np.full(size, coefficients)
        return Entries(self.source, elements, self.rows(size), coefficients)


class Entries(NamedTuple):
    """Single derivatives of elements by rows of one source, in any order. Repeats add up."""

    source: Source
    elements: Ints
    rows: Ints
    coefficients: Floats


def merge_like(terms: Iterable[Term]) -> list[Term]:
    """Add up the terms that have the same source and rows."""
    merged: list[Term] = []
    places: dict[Hashable, list[int]] = {}
    for term in terms:
        source, row, coefficient = term
        listed = isinstance(row, np.ndarray)
        key = (source, row[:: len(row) // 4 + 1].tobytes() if listed else row)
        for place in places.setdefault(key, []):
            other = merged[place]
            if not listed or other.reads_like(term):
                merged[place] = Term(source, row, other.coefficient + coefficient)
                break
        else:
            places[key].append(len(merged))
            merged.append(term)
    return merged


def by_source(pieces: Iterable[Entries]) -> list[Entries]:
    """One set of nonzero entries for each source."""
    groups: dict[Source, list[Entries]] = {}
    for piece in pieces:
        groups.setdefault(piece.source, []).append(piece)
    joined = []
    for source, group in groups.items():
        fields: list[Any] = list(group[0][1:])
        if len(group) > 1:
            fields = [np.concatenate([piece[field] for piece in group]) for field in (1, 2, 3)]
        if not np.all(fields[2]):
            nonzero = fields[2] != 0
            fields = [field[nonzero] for field in fields]
        if len(fields[2]):
            joined.append(Entries(source, *fields))
    return joined


def is_independent(term: Term) -> bool:
    """Does each element read an input of its own, which is correlated with no other?"""
    return term.row is None and isinstance(term.source, Inputs) and term.source.correlation is None
