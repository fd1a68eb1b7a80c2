"""At which place of a lane each input enters an operator.

If each enters at one place only, what stands at different places is independent, and the
operator's closed form holds.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...aliases import Ints
from ...core import sparse
from ...core.inputs import Inputs
from ..operators.base import Grid
from ..operators.convolution import Convolution
from ..sources import LazyProduct, Source, SparseRows, blocks_of
from ..terms import Term

NOWHERE = np.iinfo(np.int32).min


class Places(NamedTuple):
    """For each row of each source of independent rows: it enters here, or up to `blur` later."""

    by_row: dict[Source, Ints]
    blur: int = 0


def has_independent_rows(source: Source) -> bool:
    if isinstance(source, SparseRows):
        if "independent" not in source.cache:
            space, matrix = source.rows
            source.cache["independent"] = not space.correlated and sparse.is_alone(matrix).all()
        return bool(source.cache["independent"])
    return isinstance(source, Inputs) and source.correlation is None


def entering(term: Term, grid: Grid) -> Places | None:
    """None if some input enters at places that are too far apart."""
    return _handed_down([term], _flat(grid, np.arange(grid.length, dtype=np.int32)))


def _flat(grid: Grid, table: Ints) -> Ints:
    return grid.flat(table).astype(np.int32, copy=False)


def _handed_down(terms: Sequence[Term], places: Ints) -> Places | None:
    found: dict[Source, Ints] = {}
    blurs = set()
    for term in terms:
        by_row = _by_row(term, places)
        own = None if by_row is None else _within(term.source, by_row)
        if own is None:
            return None
        blurs.add(own.blur)
        for source, ours in own.by_row.items():
            both = _agreed(found[source], ours) if source in found else ours
            if both is None:
                return None
            found[source] = both
    return Places(found, max(blurs, default=0)) if _are_apart(list(found)) else None


def _by_row(term: Term, places: Ints) -> Ints | None:
    if not np.all(term.coefficient):
        places = np.where(term.coefficient != 0, places, NOWHERE)
    if term.row is None:
        return places
    rows = term.rows(len(places))
    if places.min() == NOWHERE:
        rows, places = rows[places != NOWHERE], places[places != NOWHERE]
    by_row = np.full(term.source.size, NOWHERE, np.int32)
    by_row[rows] = places
    return by_row if np.array_equal(by_row[rows], places) else None


def _within(source: Source, by_row: Ints) -> Places | None:
    if not isinstance(source, LazyProduct):
        return Places({source: by_row}) if has_independent_rows(source) else None
    operator = source.operator
    if (common := _of_lanes(operator.result, by_row)) is not None:
        return _handed_down(source.terms, _flat(operator.given, common))
    if not isinstance(operator, Convolution):
        return None
    along = _flat(operator.result, np.arange(operator.result.length, dtype=np.int32))
    ahead = _of_lanes(operator.result, np.where(by_row == NOWHERE, NOWHERE, by_row - along))
    if ahead is None:
        return None
    first = np.arange(operator.given.length) - operator.start
    found = _handed_down(
        source.terms, _flat(operator.given, np.where(ahead == NOWHERE, NOWHERE, ahead + first))
    )
    return found and found._replace(blur=found.blur + operator.reach - 1)


def _of_lanes(grid: Grid, places: Ints) -> Ints | None:
    """The place that all elements of each lane have in common, if they have one."""
    table = grid.table(places)
    highest: Ints = table.max(-1, keepdims=True)
    return highest if np.all((table == highest) | (table == NOWHERE)) else None


def _agreed(a: Ints, b: Ints) -> Ints | None:
    return np.maximum(a, b) if np.all((a == b) | (np.minimum(a, b) == NOWHERE)) else None


def _are_apart(sources: list[Source]) -> bool:
    each = [blocks_of(source) for source in dict.fromkeys(sources)]
    return len(each) < 2 or sum(map(len, each)) == len(blocks_of(*sources))


def lags(a: Places, b: Places) -> Sequence[int] | None:
    """How much later than in `a` an input may enter in `b`. None if that varies."""
    if not _are_apart([*a.by_row, *b.by_row]):
        return None
    found: set[int] = set()
    for source in a.by_row.keys() & b.by_row.keys():
        ours, theirs = a.by_row[source], b.by_row[source]
        later = theirs - ours
        if min(ours.min(), theirs.min()) == NOWHERE:
            later = later[np.minimum(ours, theirs) != NOWHERE]
        if len(later):
            if later.min() != later.max():
                return None
            found.update(range(int(later[0]) - a.blur, int(later[0]) + b.blur + 1))
    return sorted(found)


def reached(term: Term, size: int, places: Places) -> Ints | None:
    """For each element, the one place at which its inputs enter, if each has but one."""
    source = term.source
    by_row: Ints | None
    if blocks_of(source).isdisjoint(blocks_of(*places.by_row)):
        return np.full(size, NOWHERE, np.int32)
    if isinstance(source, LazyProduct):
        grid = source.operator.given
        given: Ints | None = None
        for inner in source.terms:
            own = reached(inner, grid.size, places)
            given = own if given is None or own is None else _agreed(given, own)
            if given is None:
                return None
        common = None if given is None else _of_lanes(grid, given)
        by_row = None if common is None else _flat(source.operator.result, common)
    else:
        by_row = places.by_row.get(source)
    if by_row is None or places.blur:
        return None
    found = np.broadcast_to(term.pick(by_row), size)
    return found if np.all(term.coefficient) else np.where(term.coefficient != 0, found, NOWHERE)
