"""The covariance of two terms, element by element, with no shared row written out for each.

None means that no route is known.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from itertools import combinations_with_replacement, product
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...aliases import Floats, Ints, Reals
from ...core import sparse
from ...core.inputs import Inputs
from ...core.sparse import times
from ..forward_mode import jvp
from ..linear import DEEPEST
from ..operators.base import Grid, Index
from ..operators.sums import RunningSum, Sum
from ..reverse_mode import rows_of_terms
from ..sources import LazyProduct, Source, SparseRows, blocks_of
from ..terms import Term
from . import grams, places
from .chains import given_to

_T = TypeVar("_T")


class Spread(NamedTuple):
    """Of each row of a source. `gross` is the variance had nothing cancelled."""

    variance: Reals
    gross: Reals


class Pairs:
    """It keeps what several pairs need, for the time of one question."""

    def __init__(self) -> None:
        self._known: dict[Hashable, Any] = {}

    def _once(self, key: Hashable, work: Callable[[], _T]) -> _T:
        if key not in self._known:
            self._known[key] = work()
        found: _T = self._known[key]
        return found

    def spread(self, source: Source) -> Spread | None:
        if isinstance(source, Inputs):
            squares = self._once(source, lambda: source.weight * source.weight)
            return Spread(squares, squares)
        if "spread" not in source.cache:
            source.cache["spread"] = self._new_spread(source)
        found: Spread | None = source.cache["spread"]
        return found

    def _new_spread(self, source: SparseRows | LazyProduct) -> Spread | None:
        if isinstance(source, SparseRows):
            matrix = grams.whitened(source)
            squares = sparse.reduce_rows(np.add, matrix.data**2, matrix.indptr)
            return Spread(squares, squares)
        if source.depth <= DEEPEST and (closed := self._closed_spread(source)):
            return closed
        try:
            if (basis := grams.written(source)) is not source:
                return self.spread(basis)
            own = Term(source, None, 1.0)
            if (variance := self._of_running_sums(own, own, source.size)) is None:
                return None
        except MemoryError:
            return None
        squares = grams.whitened(grams.summands(source)).power(2).sum(axis=1)
        grid = source.operator.given
        gross = source.operator.apply(grid.flat(squares.reshape(grid.before, grid.after, -1)))
        return Spread(variance, gross)

    def _closed_spread(self, source: LazyProduct) -> Spread | None:
        operator, terms = source.operator, given_to(source)
        spreads = [self.spread(term.source) for term in terms]
        if any(spread is None for spread in spreads):
            return None
        variance = self._paired(source, source, None, 0, is_own=True)
        if variance is None:
            return None
        is_plain = len(terms) == 1 and not isinstance(terms[0].source, LazyProduct)
        if is_plain and not operator.is_noisy:
            return Spread(variance, variance)
        given = sum(
            times(times(term.coefficient, term.coefficient), term.pick(spread.gross))
            for term, spread in zip(terms, filter(None, spreads), strict=True)
        )
        return Spread(variance, np.maximum(operator.gross(given), variance))

    def covariance(self, a: Term, b: Term, size: int) -> Reals | None:
        weight = times(a.coefficient, b.coefficient)
        found = self.of_rows(a, b, size)
        return None if found is None else times(found, weight)

    def of_rows(self, a: Term, b: Term, size: int) -> Reals | None:
        """As if the coefficients were 1. Where one is 0, the answer may be anything."""
        if a.source is b.source and a.reads_like(b):
            spread = self.spread(a.source)
            return None if spread is None else a.pick(spread.variance)
        if blocks_of(a.source).isdisjoint(blocks_of(b.source)):
            return 0.0
        if not isinstance(a.source, LazyProduct):
            a, b = b, a
        if not isinstance(a.source, LazyProduct):
            return self._of_written(a, b, size)
        if any(
            isinstance(term.row, np.ndarray) and not np.all(term.coefficient) for term in (a, b)
        ):
            used = np.flatnonzero(
                np.broadcast_to((a.coefficient != 0) & (b.coefficient != 0), size)
            )
            part = self.of_rows(a.take(used), b.take(used), len(used)) if len(used) else 0.0
            return None if part is None else _placed(part, used, size)
        for route in (self._by_lanes, self._by_entries, self._by_direction, self._of_written):
            for first, second in ((a, b), (b, a)):
                if (found := route(first, second, size)) is not None:
                    return found
        return None

    def _of_written(self, a: Term, b: Term, size: int) -> Reals | None:
        try:
            a, b = (term._replace(source=grams.written(term.source)) for term in (a, b))
            if isinstance(a.source, LazyProduct) or isinstance(b.source, LazyProduct):
                return self._of_running_sums(a, b, size)
            if isinstance(a.source, Inputs):
                a, b = b, a
            rows_a, rows_b = (term.row if term.is_shared else term.rows(size) for term in (a, b))
            if isinstance(block := a.source, Inputs):
                links = block.correlation
                r = np.equal(rows_a, rows_b) if links is None else links[rows_a, rows_b]
                if not np.any(r):
                    return 0.0
                found: Reals = times(times(r, a.pick(block.weight)), b.pick(block.weight))
                return found
            return sparse.sample(self._gram(a.source, b.source), rows_a, rows_b)  # type: ignore[no-any-return]
        except MemoryError:
            return None

    def _gram(self, first: Source, second: Source) -> sparse.Matrix:
        assert isinstance(first, SparseRows) and not isinstance(second, LazyProduct)
        if first.blocks.isdisjoint(blocks_of(second)):
            return sparse.empty(first.size, second.size)
        return self._once((first, second), lambda: grams.gram(first, second))

    def _of_running_sums(self, a: Term, b: Term, size: int) -> Floats | None:
        """Whatever they were given, as long as that can be written out."""
        sides: list[tuple[Source, Ints, int]] = []
        for term in (a, b) if isinstance(a.source, LazyProduct) else (b, a):
            source, rows = term.source, term.rows(size)
            if not isinstance(source, LazyProduct):
                sides.append((source, rows, 1))
            elif isinstance(source.operator, RunningSum) and grams.can_write_summands(source):
                grid = source.operator.given
                lanes, along = grid.split(rows)
                sides.append((grams.summands(source), lanes * grid.length + along, grid.length))  # type: ignore[arg-type]
            else:
                return None
        (first, rows_a, run_a), (second, rows_b, run_b) = sides
        return grams.sum_within_lanes(self._gram(first, second), rows_a, rows_b, run_a, run_b)

    def _by_direction(self, a: Term, b: Term, size: int) -> Reals | None:
        """One row that all share costs one backward pass, and one forward pass for the other."""
        if not a.is_shared or isinstance(b.source, Inputs):
            return None
        moves = self._once((a.source, a.row), lambda: _direction(a))
        found: Floats = jvp([b.having(1.0)], size, moves, 1)[0]
        return found

    def _entering(self, source: LazyProduct, number: int) -> places.Places | None:
        term, grid = given_to(source)[number], source.operator.given
        return self._once((source, "term", number), lambda: places.entering(term, grid))

    def _by_entries(self, a: Term, b: Term, size: int) -> Reals | None:
        """Where the inputs of each element of b enter a's operator at one place."""
        source = a.source
        if not isinstance(source, LazyProduct) or source.depth > DEEPEST:
            return None
        operator, grid = source.operator, source.operator.given
        lanes, rows = self._split(operator.result, a.row)
        total: Reals = 0.0
        for number, term in enumerate(given_to(source)):
            if blocks_of(term.source).isdisjoint(blocks_of(b.source)):
                continue
            part: Reals | None
            if (
                term.row is None
                and term.source is b.source
                and places.has_independent_rows(b.source)
            ):
                is_whole = isinstance(operator, Sum) and grid.lanes == 1
                own_lanes, along = (0, 0) if is_whole else self._split(grid, b.row)
                part = self.covariance(b.having(b.pick(term.coefficient)), b.having(1.0), size)
                is_linked = own_lanes == lanes
            else:
                entering = self._entering(source, number)
                reached = entering and places.reached(b, size, entering)
                if reached is None:
                    return None
                is_linked, along = reached != places.NOWHERE, np.maximum(reached, 0)
                given = np.broadcast_to(grid.join(lanes, along), size)
                part = self.covariance(term.take(given), b.having(1.0), size)
            if part is None:
                return None
            part = times(part, operator.entries(lanes, rows, along))
            total = _plus(total, part if np.all(is_linked) else np.where(is_linked, part, 0.0))
        return total

    def _split(self, grid: Grid, rows: Index | None) -> tuple[Index, Index]:
        if isinstance(rows, np.ndarray):
            return grid.split(rows)
        return self._once((grid, rows), lambda: grid.split(rows))

    def _by_lanes(self, a: Term, b: Term, size: int) -> Reals | None:
        """Where each lane of a's operator meets one of b's, a steady number of results apart."""
        first, second = a.source, b.source
        if not (isinstance(first, LazyProduct) and isinstance(second, LazyProduct)):
            return None
        is_closed = isinstance(second.operator, Sum) or first.operator.pairs_with(second.operator)
        if max(first.depth, second.depth) > DEEPEST or not is_closed:
            return None
        ours, theirs = first.operator.result, second.operator.result
        partners, shift = None, 0
        if ours != theirs or not a.reads_like(b):
            (lanes_a, rows_a), (lanes_b, rows_b) = (
                self._split(ours, a.row),
                self._split(theirs, b.row),
            )
            shifts = 0 if isinstance(second.operator, Sum) else rows_b - rows_a
            shift = int(np.ravel(shifts)[0])
            partners = np.zeros(ours.lanes, np.intp)
            partners[np.broadcast_to(lanes_a, np.shape(lanes_b) or np.shape(lanes_a))] = lanes_b
            if np.any(shifts != shift) or np.any(partners[lanes_a] != lanes_b):
                return None
            if ours[::2] == theirs[::2] and np.all(lanes_a == lanes_b):
                partners = None
        found = self._paired(first, second, partners, shift)
        return None if found is None else a.pick(found)

    def _paired(
        self,
        first: LazyProduct,
        second: LazyProduct,
        partners: Ints | None,
        shift: int,
        is_own: bool = False,
    ) -> Floats | None:
        """For each row of `first`, with the row `shift` further on in its lane's partner."""
        ours, theirs = given_to(first), given_to(second)
        grid, numbers = first.operator.given, (range(len(ours)), range(len(theirs)))
        by_lag: dict[int, list[tuple[Term, Term]]] = {}
        for m, n in combinations_with_replacement(numbers[0], 2) if is_own else product(*numbers):
            lags = self._lags(first, m, second, n)
            if lags is None:
                return None
            for lag in lags:
                twice = 2.0 if is_own and m != n else 1.0
                by_lag.setdefault(lag, []).append((ours[m].scaled(twice), theirs[n]))
        is_long = len(by_lag) > len(ours) * len(theirs)
        if is_long and (
            isinstance(first.operator, Sum)  # one backward pass does better
            or not sparse.affordable(len(by_lag) * grid.size)
        ):
            return None
        total: Reals = 0.0
        for lag, terms in by_lag.items():
            links: Reals = 0.0
            for a, b in terms:
                part = self.covariance(
                    a, _beside(b, second.operator.given, grid, partners, lag), grid.size
                )
                if part is None:
                    return None
                links = _plus(links, part)
            if isinstance(second.operator, Sum):
                total = _plus(total, first.operator.apply(links))
            else:
                total = _plus(total, first.operator.paired(second.operator, links, lag, shift))
        return np.broadcast_to(total, first.size)

    def _lags(self, first: LazyProduct, m: int, second: LazyProduct, n: int) -> list[int] | None:
        a, b = given_to(first)[m], given_to(second)[n]
        if blocks_of(a.source).isdisjoint(blocks_of(b.source)):
            return []
        is_same = a.row is None and b.row is None and a.source is b.source
        is_same = is_same and first.operator.given == second.operator.given
        if is_same and places.has_independent_rows(a.source):
            return [0]
        ours = self._entering(first, m)
        theirs = ours and self._entering(second, n)
        lags = ours and theirs and places.lags(ours, theirs)
        return None if lags is None else list(lags)


def _beside(term: Term, own: Grid, grid: Grid, partners: Ints | None, lag: int) -> Term:
    """For each element of `grid`, the one `lag` places on in its lane's partner."""
    if own == grid and partners is None and not lag:
        return term
    lanes = np.arange(grid.lanes) if partners is None else partners
    along = np.arange(grid.length) + lag
    inside = np.clip(along, 0, own.length - 1)
    elements = own.join(lanes.reshape(grid.before, grid.after, 1), inside)
    moved = term.take(np.asarray(grid.flat(np.asarray(elements)), np.intp))
    return moved if np.all(inside == along) else moved.scaled(grid.flat((inside == along) * 1.0))


def _direction(term: Term) -> dict[Inputs, Floats]:
    """The covariance of each input with the term's one row, as a move."""
    rows = rows_of_terms([term.having(1.0)], 1)
    weighted = rows.weighted().toarray()
    moves = {}
    for block, start in rows.space.start_of.items():
        own = weighted[:, start : start + block.size]
        moves[block] = times(
            own if block.correlation is None else own @ block.correlation, block.weight
        )
    return moves


def _plus(total: Reals, part: Reals) -> Reals:
    return part if type(total) is float and not total else total + part


def _placed(part: Reals, used: Ints, size: int) -> Floats:
    whole = np.zeros(size)
    whole[used] = part
    return whole
