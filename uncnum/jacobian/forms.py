"""Joining Jacobians, and the form that the result takes: dense where that suits, or else terms."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..aliases import Ints
from ..core import sparse
from ..core.inputs import Inputs
from .assembly import MAX_TERMS, assemble
from .dense import Dense, is_finite, of_rows, suits, union
from .jacobian import Jacobian, of_assembled
from .keys import Key, key_of
from .reverse_mode import rows_of_terms
from .sources import Source, SparseRows, count_inputs
from .terms import Entries, Term, merge_like

TINY = 64  # elements; sixteen such arrays of independent inputs still make a small block


def settled(jacobian: Jacobian) -> Jacobian:
    """In the form for a new array."""
    if jacobian.size > TINY or type(jacobian) is Dense or not jacobian.terms:
        return jacobian
    return as_dense(jacobian) or jacobian


def as_dense(jacobian: Jacobian, filled: float = 0) -> Dense | None:
    """None unless that form suits. `filled` counts the entries of a block that it is to join."""
    if isinstance(jacobian, Dense):
        return jacobian
    size, terms = jacobian.size, list(jacobian.terms)
    parts = []
    derived = [t for t in terms if not (t.is_shared or isinstance(t.source, Inputs))]
    if derived:  # by inputs if they are few, since then u needs nothing but the block
        counts = [term.count_entries(size) for term in derived]
        inputs = min(count_inputs(*(term.source for term in derived)), int(sum(counts)))
        # An operator's entries take no memory as they are, so they are no reason for a block.
        entries = sum(
            n for t, n in zip(derived, counts, strict=True) if isinstance(t.source, SparseRows)
        )
        if suits(size, inputs, filled + entries):
            try:
                parts.append(of_rows(rows_of_terms(derived, size)))
            except MemoryError:  # an operator's middle may be wider than both of its ends
                return None
            terms = [t for t in terms if t.is_shared or isinstance(t.source, Inputs)]
            filled += entries
    uses = Counter(term.source for term in terms if not term.is_shared)
    width = sum(min(source.size, count * size) for source, count in uses.items())
    if not suits(size, width + len(terms) - uses.total(), filled + size * len(terms)):
        return None
    return _added([*parts, _by_keys(terms, size)], filled + size * len(terms))


def _by_keys(terms: Sequence[Term], size: int) -> Dense:
    lines: dict[Key, int] = {}
    places = []
    for term in terms:
        rows = [term.row] if term.is_shared else term.rows(size).tolist()
        places.append([lines.setdefault(key_of(term.source, row), len(lines)) for row in rows])
    block, elements = np.zeros((len(lines), size)), np.arange(size)
    with np.errstate(all="ignore"):
        for term, own in zip(terms, places, strict=True):
            block[own[0] if term.is_shared else (own, elements)] += term.coefficient
    return Dense(lines, block)


def _added(parts: Sequence[Dense], filled: float = 0) -> Dense | None:
    lines = union(part.lines for part in parts)
    if not _may_join(parts[0].size, len(lines), parts, filled):
        return None
    block = parts[0].on(lines)
    with np.errstate(all="ignore"):
        for part in parts[1:]:
            block = block + part.on(lines)
    return Dense(lines, block) if is_finite(block) else None


def _may_join(size: int, width: int, parts: Sequence[Dense], filled: float = 0) -> bool:
    if any(size * width <= part.block.size for part in parts) or suits(size, width, filled):
        return True
    return suits(size, width, sum(int(np.count_nonzero(part.block)) for part in parts))


def _all_dense(parts: Sequence[Jacobian]) -> list[Dense]:
    """Each in that form, if one has it and the others can follow. Otherwise none."""
    held = max((part.block.size for part in parts if isinstance(part, Dense)), default=None)
    found: list[Dense] = []
    for part in parts:
        if held is None or (dense := as_dense(part, held)) is None:
            return []
        found.append(dense)
    return found


def from_entries(size: int, pieces: Iterable[Entries], terms: Sequence[Term] = ()) -> Jacobian:
    """Terms pile up, and arrays are patched, in loops: here a block that has filled is noticed."""
    jacobian = of_assembled(size, [*terms, *assemble(size, pieces)])
    return (jacobian.varies and as_dense(jacobian)) or jacobian


def total(size: int, parts: Sequence[Jacobian]) -> Jacobian:
    parts = [part for part in parts if part.varies]
    if len(parts) <= 1:
        return parts[0] if parts else Jacobian(size)
    if (dense := _all_dense(parts)) and (added := _added(dense)):
        return added
    parts = [part.as_terms() for part in parts]
    with np.errstate(all="ignore"):
        terms = merge_like([term for part in parts for term in part.terms])
    summed = Jacobian(size, terms, max(part.max_terms for part in parts))
    return summed if len(terms) <= summed.max_terms else from_entries(size, summed.entries())


def added(*parts: Jacobian) -> Jacobian:
    return total(parts[0].size, parts)


def end_to_end(parts: Sequence[Jacobian]) -> Dense | None:
    """One after another, if that suits a block."""
    size = sum(part.size for part in parts)
    dense = _all_dense([part for part in parts if part.varies])
    if not dense or not suits(size, len(lines := union(part.lines for part in dense))):
        return None
    block, start, varying = np.zeros((len(lines), size)), 0, iter(dense)
    for part in parts:
        if part.varies:
            block[:, start : start + part.size] = next(varying).on(lines)
        start += part.size
    return Dense(lines, block)


def gather(
    parts: Sequence[Jacobian] | Mapping[int, Jacobian], owners: Ints, slots: Ints
) -> Jacobian:
    """Element i is element slots[i] of parts[owners[i]]."""
    size = len(owners)
    if not size or owners.min() == owners.max():
        return parts[owners[0]].take(slots) if size else Jacobian(0)
    places = [group for group in sparse.groups_of(owners) if parts[owners[group[0]]].varies]
    picked = [_part_at(parts[owners[group[0]]], slots[_as_slice(group)]) for group in places]
    if dense := _all_dense(picked):
        lines = union(part.lines for part in dense)
        if _may_join(size, len(lines), dense):
            block = np.zeros((len(lines), size))
            for part, elements in zip(dense, places, strict=True):
                block[:, elements] = part.on(lines)
            return Dense(lines, block)
    common = _common_terms(size, picked, places)
    done = {term.source for term in common}
    pieces = [
        term.entries(at)
        for part, at in zip(picked, places, strict=True)
        for term in part.terms
        if term.source not in done
    ]
    return from_entries(size, pieces, common)


def _as_slice(rising: Ints) -> Ints | slice:
    return slice(rising[0], rising[-1] + 1) if rising[-1] - rising[0] < len(rising) else rising


def _part_at(part: Jacobian, slots: Ints) -> Jacobian:
    is_whole = len(slots) == part.size > 1 and np.all(slots[1:] > slots[:-1])
    return part if is_whole else part.take(slots)


def _common_terms(size: int, parts: Sequence[Jacobian], places: Sequence[Ints]) -> list[Term]:
    """One term for each source that most elements read, through one term of their part."""
    uses: dict[Source, list[tuple[Term, Ints]]] = {}
    for part, at in zip(parts, places, strict=True):
        for term in part.terms:
            uses.setdefault(term.source, []).append((term, at))
    terms = []
    for source, own in uses.items():
        if len({id(at) for _, at in own}) < len(own) or 2 * sum(len(at) for _, at in own) <= size:
            continue
        is_shared = all(term.is_shared and term.row == own[0][0].row for term, _ in own)
        coefficient, row = np.zeros(size), own[0][0].row if is_shared else np.zeros(size, np.intp)
        for term, at in own:
            coefficient[_as_slice(at)] = term.coefficient
            if not is_shared:
                row[_as_slice(at)] = term.rows(len(at))
        is_in_order = not is_shared and source.size == size > 1 and np.all(row[1:] > row[:-1])
        if coefficient.any():
            terms.append(Term(source, None if is_in_order else row, coefficient))
    return terms if len(terms) <= MAX_TERMS // 2 else []
