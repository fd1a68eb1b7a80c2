"""From single entries to few terms: what stays a term, and what is materialized as sparse rows."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

import numpy as np

from ..aliases import Ints
from ..core import sparse
from ..core.inputs import Inputs
from .reverse_mode import materialize
from .sources import LazyProduct, SparseRows, count_entries
from .terms import Entries, Term, by_source

MAX_TERMS = 12  # the most terms kept where writing them out would be cheap
MAX_SHARED_TERMS = 64  # for one source whose rows would be repeated
_REPEATS = 24  # rows count as shared if writing them out takes this many times their memory
_PARTIAL = 4  # a source that serves under a quarter of the elements is not worth its own term


def assemble(size: int, pieces: Iterable[Entries]) -> list[Term]:
    shared: list[Entries] = []
    cheap: list[Entries] = []
    for entries in by_source(pieces):
        (shared if _is_shared_widely(entries, size) else cheap).append(entries)
    terms: list[Term] = []
    # All of the cheap ones stay or all go, or a loop would collapse again at every step.
    rest = cheap if len(cheap) > MAX_TERMS else []
    for entries in [] if rest else cheap:
        found = _as_terms(entries, size, MAX_TERMS - len(terms))
        if found is None:
            terms, rest = [], cheap
            break
        terms += found
    for entries in _stack_partial(shared, size):
        found = _as_terms(entries, size, MAX_SHARED_TERMS)
        if found is None:
            rest.append(entries)
        else:
            terms += found
    if rest:
        terms.append(Term(SparseRows(materialize(size, rest)), None if size > 1 else 0, 1.0))
    return terms


def _is_shared_widely(entries: Entries, size: int) -> bool:
    """Would writing these out repeat a row for many elements?"""
    source, rows = entries.source, entries.rows
    if isinstance(source, Inputs):
        return len(rows) > max(size // 2, MAX_SHARED_TERMS) and rows.min() == rows.max()
    return count_entries(source, rows) > _REPEATS * (len(rows) + source.stored)


def _stack_partial(groups: list[Entries], size: int) -> list[Entries]:
    """Like sources that each serve a part of the array become one, so that they share terms."""
    alike: dict[Hashable, list[Entries]] = {}
    stacked = []
    for entries in groups:
        source = entries.source
        if isinstance(source, Inputs) or _serves_many(entries.elements, size):
            stacked.append(entries)
        else:
            # Sums have no operator in common if their lengths differ, and are short written out.
            is_long = isinstance(source, LazyProduct) and source.operator.result.length > 1
            key = (
                source.operator.signature() if isinstance(source, LazyProduct) and is_long else None
            )
            alike.setdefault(key, []).append(entries)
    for key, members in alike.items():
        if len(members) == 1:
            stacked += members
        else:
            stacked += by_source((_stack_rows if key is None else _stack_lanes)(members))
    return stacked


def _serves_many(elements: Ints, size: int) -> bool:
    least = size // _PARTIAL
    return len(elements) >= least and len(sparse.distinct(elements)[0]) >= least


def _stack_rows(members: list[Entries]) -> list[Entries]:
    each, renumbered, height = [], [], 0
    for entries in members:
        used, which = sparse.distinct(entries.rows)
        each.append(
            Entries(entries.source, height + np.arange(len(used)), used, np.ones(len(used)))
        )
        renumbered.append(entries._replace(rows=height + which))
        height += len(used)
    stack = SparseRows(materialize(height, each))
    return [entries._replace(source=stack) for entries in renumbered]


def _stack_lanes(members: list[Entries]) -> list[Entries]:
    pieces: list[Entries] = []
    renumbered, before = [], 0
    for entries in members:
        assert isinstance(entries.source, LazyProduct)
        operator = entries.source.operator
        given, results = (grid.length * grid.after for grid in (operator.given, operator.result))
        slabs, which = sparse.distinct(entries.rows // results)
        used = (slabs[:, None] * given + np.arange(given)).ravel()
        places = before * given + np.arange(len(used))
        pieces += [term.take(used).entries(places) for term in entries.source.terms]
        renumbered.append(
            entries._replace(rows=(before + which) * results + entries.rows % results)
        )
        before += len(slabs)
    stack = LazyProduct(operator.repeated(before), assemble(before * given, pieces))
    return [entries._replace(source=stack) for entries in renumbered]


def _as_terms(entries: Entries, size: int, max_terms: int) -> list[Term] | None:
    source, elements, rows, coefficients = entries
    if rows.min() == rows.max():
        return [Term(source, int(rows[0]), sparse.sum_by(elements, coefficients, size))]
    if len(elements) <= size and np.bincount(elements).max() == 1:
        return [_as_term(entries, size)]
    if len(elements) > max_terms * size and isinstance(source, Inputs):
        return None
    mixture = sparse.from_entries(coefficients, elements, rows, (size, source.size))
    lengths = sparse.lengths(mixture)
    if lengths.max() > max_terms:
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
