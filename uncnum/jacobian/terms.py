"""Terms of a Jacobian, and the choice between keeping entries as terms and writing them out."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.checks import Floats, Ints
from ..core.inputs import at
from . import sparse
from .basis import Basis, Source, expand
from .rows import Rows, Space, add_rows, stack_rows

_ROOM = 12  # the most terms kept where writing them out would be cheap
_ROOM_IF_SHARED = 64
_SMALL = 2000  # elements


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
    places: dict[Any, list[int]] = {}
    for term in terms:
        source, row, coefficient = term
        listed = isinstance(row, np.ndarray)
        key = (source, row[:: len(row) // 4 + 1].tobytes() if listed else row)
        for place in places.setdefault(key, []):
            other = merged[place]
            if not listed or other.row is row or np.array_equal(other.row, row):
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


def assemble(size: int, pieces: Iterable[Entries]) -> list[Term]:
    """Few terms with these entries. What does not fit is written out into one new basis."""
    shared: list[Entries] = []
    cheap: list[Entries] = []
    for entries in by_source(pieces):
        (shared if _is_shared_widely(entries, size) else cheap).append(entries)
    terms: list[Term] = []
    # All of the cheap ones stay or all go, or a loop would collapse again at every step.
    rest = cheap if len(cheap) > _ROOM else []
    for entries in [] if rest else cheap:
        found = _as_terms(entries, size, _ROOM - len(terms))
        if found is None:
            terms, rest = [], cheap
            break
        terms += found
    for entries in _stack_partial(shared, size):
        found = _as_terms(entries, size, _ROOM_IF_SHARED)
        if found is None:
            rest.append(entries)
        else:
            terms += found
    if rest:
        terms.append(Term(Basis(write_out(size, rest)), None if size > 1 else 0, 1.0))
    return terms


def _stack_partial(groups: list[Entries], size: int) -> list[Entries]:
    """Many bases that each serve a part of the array become one, so that they share terms."""
    by_run: dict[int, list[tuple[Basis, Entries]]] = {}
    stacked = []
    for entries in groups:
        if isinstance(entries.source, Basis) and np.ptp(entries.elements) < size // 4:
            by_run.setdefault(entries.source.run, []).append((entries.source, entries))
        else:
            stacked.append(entries)
    for run, members in by_run.items():
        parts, renumbered, height = [], [], 0
        for basis, entries in members:
            lanes, which = np.unique(entries.rows // run, return_inverse=True)
            used = (lanes[:, None] * run + np.arange(run)).ravel()
            parts.append(Rows(basis.rows.space, basis.rows.matrix[used]))
            renumbered.append(entries._replace(rows=height + which * run + entries.rows % run))
            height += len(used)
        stack = Basis(stack_rows(parts), run)
        stacked += by_source(entries._replace(source=stack) for entries in renumbered)
    return stacked


def _is_shared_widely(entries: Entries, size: int) -> bool:
    """Would writing these out repeat a row for many elements?"""
    source, count = entries.source, len(entries.rows)
    if not isinstance(source, Basis):
        return size > _SMALL and count > size // 2 and entries.rows.min() == entries.rows.max()
    if size * source.rows.space.size <= 2**18:
        return False
    return bool(source.widths(entries.rows).sum() > 24 * (count + source.stored))


def _as_terms(entries: Entries, size: int, room: int) -> list[Term] | None:
    source, elements, rows, coefficients = entries
    low, high = int(rows.min()), int(rows.max())
    if low == high or (high - low < room and size <= _SMALL):
        span = high - low + 1
        table = sparse.sum_by((rows - low) * size + elements, coefficients, span * size)
        return [
            Term(source, low + k, c) for k, c in enumerate(table.reshape(span, size)) if c.any()
        ]
    if len(elements) <= size and np.bincount(elements).max() == 1:
        return [_as_term(entries, size)]
    if len(elements) > room * size and not isinstance(source, Basis):
        return None
    mixture = sparse.from_entries(coefficients, elements, rows, (size, source.size))
    lengths = sparse.lengths(mixture)
    if lengths.max() > room:
        return None
    terms = []
    for rank in range(lengths.max()):
        having = np.flatnonzero(lengths > rank)
        picked = mixture.indptr[having] + rank
        layer = Entries(source, having, mixture.indices[picked], mixture.data[picked])
        terms.append(_as_term(layer, size))
    return terms


def _as_term(entries: Entries, size: int) -> Term:
    """For entries with at most one for each element."""
    source, elements, rows, _ = entries
    coefficient = np.zeros(size)
    coefficient[elements] = entries.coefficients
    if rows.min() == rows.max():
        return Term(source, int(rows[0]), coefficient)
    if source.size == size and np.array_equal(rows, elements):
        return Term(source, None, coefficient)
    row = np.zeros(size, dtype=np.intp)
    row[elements] = rows
    return Term(source, row, coefficient)


def write_out(size: int, groups: Sequence[Entries]) -> Rows:
    """Explicit rows over inputs, for entries that are already grouped by source."""
    if 0 < len(groups) <= _ROOM:  # sums of whole matrices need no sorting
        return add_rows(
            [
                expand(source, sparse.from_entries(data, elements, rows, (size, source.size)))
                for source, elements, rows, data in groups
            ]
        )
    parts = []
    count = 0
    for source, elements, rows, coefficients in groups:
        if isinstance(source, Basis):
            used, compact = np.unique(elements, return_inverse=True)
            mixture = sparse.from_entries(coefficients, compact, rows, (len(used), source.size))
            space, matrix = expand(source, mixture)
            parts.append((space, used[sparse.row_numbers(matrix)], matrix.indices, matrix.data))
        else:
            parts.append((Space([source]), elements, rows, coefficients))
        count += len(parts[-1][3])
        sparse.require(count)
    if not parts:
        return Rows(Space(()), sparse.empty(size, 0))
    space = Space.union([part[0] for part in parts])
    matrix = sparse.from_entries(
        np.concatenate([part[3] for part in parts]),
        np.concatenate([part[1] for part in parts]),
        np.concatenate([part[0].renumber(part[2], space) for part in parts]),
        (size, space.size),
    )
    return Rows(space, matrix)
