"""The covariances between what two operators were given, in the parts that closed forms take."""

from __future__ import annotations

import weakref
from collections.abc import Hashable, Iterator
from contextlib import suppress
from itertools import product
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...aliases import Bools, Floats, Ints
from ...core import sparse
from ..operators.base import Grid, shifted
from ..sources import LazyProduct, blocks_of
from ..terms import Term, is_independent
from . import grams, spans
from .closed_forms import Link
from .fusions import given_to
from .passes import CALL, ENTRY, WRITING
from .registry import ZERO

if TYPE_CHECKING:
    from .covariance import Covariances

_Number = TypeVar("_Number", bound=np.generic)

_FEW_LAGS = 4  # whole diagonals that cost less than writing both sides out


class OperandLinks:
    """Once they have been gone through, `unknown` marks the places whose links were not found."""

    def __init__(
        self,
        engine: Covariances,
        first: LazyProduct,
        second: LazyProduct,
        partners: Ints | None,
        shift: int | None,
    ) -> None:
        self.memo: dict[Hashable, list[NDArray[np.complex128]]] = {}
        self.unknown: bool | Bools = False
        self.is_within_lanes = partners is None
        self._engine: Covariances = weakref.proxy(engine)  # a cycle would hold on to its arrays
        self._cost = first.operator.cost
        self._grid, self._theirs = first.operator.given, second.operator.given
        self._partners = np.arange(self._grid.lanes) if partners is None else partners
        self._terms = given_to(first), given_to(second)
        a, b = first.operator, second.operator
        low, high = 1 - self._grid.length, self._theirs.length - 1
        if a.lead is not None and b.lead is not None and shift is not None:  # no more is read
            apart = shift + b.lead - a.lead
            low, high = max(low, apart + 1 - a.bandwidth), min(high, apart + b.bandwidth - 1)
        self._window = low, high
        ours, theirs = ([term.identity() for term in terms] for terms in self._terms)
        are_alike = ours == theirs and self._grid == self._theirs
        self._is_symmetric = are_alike and partners is None and low == -high
        lanes = None if partners is None else partners.tobytes()
        self.key = *ours, self._grid, *theirs, self._theirs, low, high, lanes

    def __iter__(self) -> Iterator[Link]:
        rest = []
        for a, b, lags in self._pairs():
            written = self._written(a, b, len(lags)) if len(lags) > _FEW_LAGS else None
            if written is None:
                rest.append((a, b, lags))
                continue
            yield written
            if self._is_symmetric and a is not b:
                yield written._replace(at=written.places + written.lag, lag=-written.lag)
        for values, lag in self._diagonals(rest):
            yield Link(self._grid.table(values), lag)

    def diagonals(self) -> Iterator[tuple[Floats, int]]:
        return self._diagonals(self._pairs())

    def most_lags(self) -> int:
        return max((len(lags) for _, _, lags in self._pairs()), default=0)

    def _pairs(self) -> list[tuple[Term, Term, Ints]]:
        """Those that may share an input, with their lags. Of a symmetric C, one triangle."""
        ours, theirs = self._terms[0], self._terms[not self._is_symmetric]
        pairs = [
            (a, b)
            for (m, a), (n, b) in product(enumerate(ours), enumerate(theirs))
            if not (self._is_symmetric and n < m)
            and not blocks_of(a.source).isdisjoint(blocks_of(b.source))
        ]
        lags = self._engine.once((self.key, "lags"), lambda: [self._lags(*pair) for pair in pairs])
        return [(*pair, own) for pair, own in zip(pairs, lags, strict=True) if len(own)]

    def _lags(self, a: Term, b: Term) -> Ints:
        grid, theirs = self._grid, self._theirs
        if is_independent(a) and is_independent(b) and grid == theirs:
            found = np.zeros(1, np.intp)
        elif (ours := _window_starts(a, grid)) is None or (
            other := _window_starts(b, theirs)
        ) is None:
            found = spans.lags(self._engine.entering(a, grid), self._engine.entering(b, theirs))
        else:  # labelled by the place in the whole signal, each input has but one label
            labelled = self._engine.entering(a, grid, ours), self._engine.entering(b, theirs, other)
            apart, found = np.unique(ours - other[self._partners]), spans.lags(*labelled)
            is_long = len(apart) * len(found) > grid.size
            found = (
                np.arange(-grid.length, theirs.length)
                if is_long
                else np.unique(apart[:, None] + found)
            )
        return found[(found >= self._window[0]) & (found <= self._window[1])]

    def _diagonals(self, pairs: list[tuple[Term, Term, Ints]]) -> Iterator[tuple[Floats, int]]:
        engine, grid, steps = self._engine, self._grid, sum(len(lags) for _, _, lags in pairs)
        if not engine.can_spend(steps * (grid.size + self._cost + CALL) / 2):
            self.unknown = True
            return
        # Each entry of the triangle is found once, and then mirrored.
        by_lag: dict[int, list[tuple[Term, Term]]] = {}
        for a, b, lags in pairs:
            for lag in lags.tolist():
                if lag >= 0 or not self._is_symmetric:
                    by_lag.setdefault(lag, []).append((a, b))
                if lag <= 0 and self._is_symmetric and a is not b:
                    by_lag.setdefault(-lag, []).append((b, a))
        for lag, terms in engine.each(by_lag.items(), len(by_lag)):
            total = ZERO
            for a, b in terms:
                total = total.plus(engine.covariance(a, self._beside(b, lag), grid.size))
            if not (engine.spend(self._cost) and np.any(total.holds)):
                break
            values = np.broadcast_to(total.values, grid.size)
            if not np.all(total.holds):
                is_unknown = ~np.broadcast_to(total.holds, grid.size)
                values, self.unknown = np.where(is_unknown, 0.0, values), self.unknown | is_unknown
                if self._is_symmetric:
                    self.unknown |= grid.flat(shifted(grid.table(is_unknown), -lag, grid.length))
            yield values, lag
            if lag and self._is_symmetric:
                yield grid.flat(shifted(grid.table(values), -lag, grid.length)), -lag
            del by_lag[lag][:]
        if any(by_lag.values()):
            self.unknown = True

    def _beside(self, term: Term, lag: int) -> Term:
        """For each of our places, the element `lag` places on in the partner lane."""
        grid, theirs = self._grid, self._theirs
        if self.is_within_lanes and theirs == grid and not lag:
            return term

        def moved(field: NDArray[_Number]) -> NDArray[_Number]:
            table = theirs.table(field)
            if not self.is_within_lanes:
                lines = table.reshape(-1, theirs.length)[self._partners]
                table = lines.reshape(grid.before, grid.after, -1)
            return grid.flat(shifted(table, lag, grid.length))

        row = term.row if term.is_shared else moved(term.rows(theirs.size))
        return Term(term.source, row, moved(np.broadcast_to(term.coefficient, theirs.size)))

    def _written(self, a: Term, b: Term, lags: int) -> Link | None:
        """Every entry of C, if that is less work than so many diagonals."""
        sides = (a, self._grid), (b, self._theirs)
        used = [grams.used(term, grid.size) for term, grid in sides]
        parts = [(term.take(own), len(own)) for (term, _), own in zip(sides, used, strict=True)]
        most = lags * (self._grid.size + CALL)
        work = ENTRY * sum(term.count_entries(size) for term, size in parts)
        for term, size in parts:  # correlated inputs fill their columns
            blocks = blocks_of(term.source)
            work += ENTRY * size * sum(x.size for x in blocks if x.correlation is not None)
        if work <= 2 * most and self._engine.spend(work + WRITING):
            with suppress(MemoryError):
                matrices = grams.whitened_alike(*parts[: 1 if a is b and self._is_symmetric else 2])
                left, right = matrices[0], matrices[-1].T.tocsr()
                work = sparse.product_cost(left, right)
                if work <= most and self._engine.spend(work):
                    found = sparse.product(left, right)
                    lanes, places = _split(self._grid, used[0][sparse.row_numbers(found)])
                    partners, later = _split(self._theirs, used[1][found.indices])
                    own = self._partners[lanes] == partners
                    return Link(found.data[own], (later - places)[own], places[own], lanes[own])
        return None


def _split(grid: Grid, elements: Ints) -> list[Ints]:
    return list(np.broadcast_arrays(*grid.split(elements)))


def _window_starts(term: Term, grid: Grid) -> Ints | None:
    """Where each lane seems to start, if the lanes look like overlapping windows of a signal.

    Every answer is safe, since spans hold for any labels. A good one makes them narrow.
    """
    if not isinstance(term.row, np.ndarray) or min(grid.lanes, grid.length) < 2:
        return None
    rows = grid.table(term.row)
    starts: Ints = rows[..., 0].ravel() // (int(rows[0, 0, 1] - rows[0, 0, 0]) or 1)
    fits = np.abs(starts).max() + grid.length < spans.EMPTY
    return starts if fits and 0 < np.ptp(starts) < (grid.lanes - 1) * grid.length else None
