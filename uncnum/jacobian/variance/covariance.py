"""The covariance of two terms, element by element, with no shared row written out for each.

Each route answers for the elements where its conditions hold, and says which those are. All of
them together may spend no more than the general route would cost.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import suppress
from itertools import product
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from ...aliases import Bools, Ints
from ...core import sparse
from ...core.inputs import Inputs
from ...core.progress import Progress
from ...core.sparse import times
from ..forward_mode import Tangents
from ..linear import DEEPEST
from ..operators.base import Grid, Index
from ..operators.running_sum import RunningSum
from ..operators.sum import Sum
from ..reverse_mode import vjp
from ..sources import LazyProduct, Source, SparseRows, blocks_of
from ..terms import Term, is_independent
from . import grams, spans
from .closed_forms import COVARIANCES
from .fusions import given_to
from .links import OperandLinks
from .passes import CALL, ENTRY, WRITING, cost_of_pass
from .registry import UNKNOWN, ZERO, Masked

_T = TypeVar("_T")

_WIDEST = 8  # places of an operator that are taken one by one
_WORTH = 4  # a route must settle one in so many elements, or what is left never shrinks


class Covariances:
    """It keeps what several pairs need, for the time of one question."""

    def __init__(self, budget: float) -> None:
        self._left, self._is_looping = budget, False
        self._known: dict[Hashable, object] = {}
        self._held: list[Term] = []  # whose identities are keys

    def once(self, key: Hashable, work: Callable[[], _T]) -> _T:
        if key not in self._known:
            self._known[key] = work()
        return self._known[key]  # type: ignore[return-value]

    def can_spend(self, work: float) -> bool:
        return work + CALL <= self._left

    def spend(self, work: float) -> bool:
        if is_allowed := self.can_spend(work):
            self._left -= work + CALL
        return is_allowed

    def each(self, steps: Iterable[_T], count: int) -> Iterator[_T]:
        """It stops as soon as the steps so far show that the budget cannot pay for all."""
        is_outermost, self._is_looping, before = not self._is_looping, True, self._left
        try:
            with Progress(None if is_outermost else False, count, "Uncertainties", "lags") as bar:
                for done, step in enumerate(steps):
                    if done == 1:  # the first also pays for what all of them share
                        before = self._left
                    elif done and not self.can_spend(
                        (before - self._left) / (done - 1) * (count - done)
                    ):
                        return
                    yield step
                    bar.advance(1)
        finally:
            self._is_looping = not is_outermost

    def entering(
        self, term: Term, grid: Grid, starts: Ints | None = None
    ) -> dict[Inputs, spans.Spans]:
        """The places at which inputs enter, counted from the start of each lane."""
        labels: Ints = np.arange(grid.length, dtype=np.int32)
        if starts is not None:
            labels = labels + starts.astype(np.int32).reshape(grid.before, grid.after, 1)
        self._held.append(term)
        return self.once(
            (term.identity(), grid, starts is None),
            lambda: spans.entering([term], grid.flat(labels)),
        )

    def variances(self, source: Source) -> Masked:
        """Of each row."""
        if isinstance(source, Inputs):
            return self.once(source, lambda: Masked(source.weight * source.weight))
        if "variances" in source.cache:
            return Masked(source.cache["variances"])
        found = self._new_variances(source)
        if np.all(found.holds):
            source.cache["variances"] = found.values
        return found

    def _new_variances(self, source: SparseRows | LazyProduct) -> Masked:
        if isinstance(source, SparseRows):
            matrix = grams.whitened(source)
            return Masked(sparse.reduce_rows(np.add, matrix.data**2, matrix.indptr))
        found, can_write = UNKNOWN, grams.can_write(source)
        if source.depth <= DEEPEST:
            links = self._links(source, source, None, 0)
            # The middle of a chain may be far wider than the rows that come of it.
            if not can_write or source.depth > 1 or links.most_lags() <= 1:
                found = self._closed_form(source, source, links, 0)
        if can_write and not np.all(found.holds):
            return self.variances(grams.written(source))
        return found

    def covariance(self, a: Term, b: Term, size: int) -> Masked:
        values, holds = self.of_rows(a, b, size)
        weight = times(a.coefficient, b.coefficient)
        return Masked(times(values, weight), holds is True or holds | (weight == 0))

    def of_rows(self, a: Term, b: Term, size: int) -> Masked:
        """As if the coefficients were 1. Where one is 0, the answer may be anything."""
        if a.source is not b.source and blocks_of(a.source).isdisjoint(blocks_of(b.source)):
            return ZERO
        if not self.spend(size):
            return UNKNOWN
        if isinstance(a.source, Inputs) and a.source is b.source:
            return self._of_inputs(a.source, a, b, size)
        if _are_same(a, b) and size >= a.source.size and is_sum_of_squares(a.source):
            return self._by_variances(a, b, size)
        if not (np.all(a.coefficient) and (a is b or np.all(b.coefficient))):
            is_used = np.broadcast_to((a.coefficient != 0) & (b.coefficient != 0), size)
            # Rows that are not used may be any, and would hide a steady shift.
            has_list = isinstance(a.row, np.ndarray) or isinstance(b.row, np.ndarray)
            if has_list or _WORTH * np.count_nonzero(is_used) < size:
                return self._at(np.flatnonzero(is_used), a, b, size, ZERO)
        a, b = a.having(1.0), b.having(1.0)
        size = 1 if a.is_shared and b.is_shared else size
        if isinstance(a.source, LazyProduct) and "variances" in a.source.cache and _are_same(a, b):
            return self._by_variances(a, b, size)
        # Where they can be written out, the other routes may spend only what that would cost.
        work = _cost_of_writing(a, b, size)
        kept, found = max(self._left - work, 0.0), UNKNOWN
        if work > cost_of_pass([a, b], size) or any(map(_has_direction, (a, b))):
            self._left -= kept
            found = self._by_routes(a, b, size)
            self._left += kept
        if not np.all(found.holds) and self.spend(work):
            with suppress(MemoryError):
                matrices = grams.whitened_alike(*[(a, size), (b, size)][: 2 - _are_same(a, b)])
                found = Masked(np.asarray(matrices[0].multiply(matrices[-1]).sum(axis=1)))
        return Masked(*(np.ravel(x)[0] for x in found)) if size == 1 else found

    def _by_routes(self, a: Term, b: Term, size: int) -> Masked:
        routes = self._by_direction, self._by_variances, self._by_lanes, self._by_entries
        for route, pair in product((*routes, self._by_gram), ((a, b), (b, a))):
            with suppress(MemoryError):  # the general route works in passes
                found = route(*pair, size)
                if np.all(found.holds):
                    return Masked(found.values)
                if np.ndim(found.holds) and _WORTH * np.count_nonzero(found.holds) >= size:
                    return self._at(np.flatnonzero(np.logical_not(found.holds)), a, b, size, found)
        return UNKNOWN

    def _at(self, elements: Ints, a: Term, b: Term, size: int, rest: Masked) -> Masked:
        """These elements anew, and the others from `rest`."""
        if not len(elements):
            return rest
        a, b = (term.having(1.0).take(elements) for term in (a, b))
        part = self.of_rows(a, b, len(elements))
        values, holds = np.full(size, rest.values), np.ones(size, bool)
        values[elements], holds[elements] = part
        return Masked(values, bool(np.all(part.holds)) or holds)

    def _of_inputs(self, block: Inputs, a: Term, b: Term, size: int) -> Masked:
        if a.reads_like(b):
            return Masked(a.pick(self.variances(block).values))
        rows_a, rows_b = (term.row if term.is_shared else term.rows(size) for term in (a, b))
        matrix = block.correlation
        if not np.any(r := np.equal(rows_a, rows_b) if matrix is None else matrix[rows_a, rows_b]):
            return ZERO
        return Masked(times(times(r, a.pick(block.weight)), b.pick(block.weight)))

    def _by_variances(self, a: Term, b: Term, size: int) -> Masked:
        return Masked(*map(a.pick, self.variances(a.source))) if _are_same(a, b) else UNKNOWN

    def _by_direction(self, a: Term, b: Term, size: int) -> Masked:
        """One row g that all share: Σ·g takes a reverse pass, and b along it a forward one."""
        source = a.source
        if not a.is_shared or (_is_plain_sum(source) and _is_plain_sum(b.source)):
            return UNKNOWN  # the other routes take fewer passes for these
        if b.is_shared and b.count_entries(1) > a.count_entries(1):
            return UNKNOWN  # the wider row is more likely to be asked for again

        def direction() -> Tangents:
            self._left -= 2 * cost_of_pass([a], 1)
            moves = {}
            for block, slopes in vjp([a], np.ones((1, 1))).items():
                weighted = times(slopes, block.weight)
                mixed = weighted if block.correlation is None else weighted @ block.correlation
                moves[block] = times(mixed, block.weight)
            return Tangents(moves, 1, WeakKeyDictionary())

        if isinstance(source, Inputs) or source.size > 1:
            along = self.once((source, a.row), direction)
        else:  # many small results, such as sums over apertures, may each rest on the one mean
            along = source.cache["direction"] = source.cache.get("direction") or direction()
        return Masked(along.of([b], size)[0])

    def _by_lanes(self, a: Term, b: Term, size: int) -> Masked:
        """Where each lane of a's operator meets one of b's, a steady number of results apart."""
        first, second = a.source, b.source
        if not (isinstance(first, LazyProduct) and isinstance(second, LazyProduct)):
            return UNKNOWN
        if max(first.depth, second.depth) > DEEPEST or _are_same(a, b):
            return UNKNOWN
        if not COVARIANCES.find(first.operator, second.operator):
            return UNKNOWN
        ours, theirs = first.operator.result, second.operator.result
        partners, shift = None, 0
        holds: bool | Bools = True
        if ours != theirs or not a.reads_like(b):
            (lanes_a, rows_a), (lanes_b, rows_b) = self._split(ours, a), self._split(theirs, b)
            if ours[::2] != theirs[::2] or not np.all(lanes_a == lanes_b):
                partners = np.zeros(ours.lanes, np.intp)
                partners[np.broadcast_to(lanes_a, size)] = lanes_b
                holds = partners[lanes_a] == lanes_b
            if not isinstance(second.operator, Sum):
                shifts = np.broadcast_to(rows_b - rows_a, size)
                shift = int(shifts[size // 2])
                is_steady = shifts == shift
                if isinstance(first.operator, RunningSum) and not is_steady.all():
                    return self._of_running_sums(first, second, a, shifts, partners, holds)
                holds = holds & is_steady
            if np.ndim(holds) and _WORTH * np.count_nonzero(holds) < size:
                return UNKNOWN
        found = self._closed_form(first, second, self._links(first, second, partners, shift), shift)
        return Masked(a.pick(found.values), holds & a.pick(found.holds))

    def _of_running_sums(
        self,
        first: LazyProduct,
        second: LazyProduct,
        a: Term,
        shifts: Ints,
        partners: Ints | None,
        holds: bool | Bools,
    ) -> Masked:
        """For results i and j of any shift, a diagonal of C counts up to min(i, j - lag)."""
        links, total = OperandLinks(self, first, second, partners, None), ZERO
        grid = first.operator.result
        lanes, rows = grid.split(a.row)
        for values, lag in links.diagonals():
            last = rows + np.minimum(shifts - lag, 0)
            sums = first.operator.apply(values)[grid.join(lanes, np.maximum(last, 0))]
            total = total.plus(Masked(np.where(last >= 0, sums, 0.0)))
        return UNKNOWN if np.any(links.unknown) else Masked(total.values, holds)

    def _split(self, grid: Grid, term: Term) -> tuple[Index, Index]:
        return (
            grid.split(term.row)
            if term.row is not None
            else self.once(grid, lambda: grid.split(None))
        )

    def _links(
        self, first: LazyProduct, second: LazyProduct, partners: Ints | None, shift: int
    ) -> OperandLinks:
        links = OperandLinks(self, first, second, partners, shift)
        known = self.once(links.key, lambda: links)
        return links if known.unknown is True else known  # the budget may have been less then

    def _closed_form(
        self, first: LazyProduct, second: LazyProduct, links: OperandLinks, shift: int
    ) -> Masked:
        if not (form := COVARIANCES.find(first.operator, second.operator)):
            return UNKNOWN
        values, holds = form(first.operator, second.operator, links, shift)
        if isinstance(links.unknown, np.ndarray):
            return Masked(values, holds & ~first.operator.reads(links.unknown))
        return UNKNOWN if links.unknown else Masked(values, holds)

    def _by_entries(self, a: Term, b: Term, size: int) -> Masked:
        """Σₖ A[i, k]·cov(x[k], b), where b's inputs enter a's operator at few places k."""
        source = a.source
        if not isinstance(source, LazyProduct) or source.depth > DEEPEST:
            return UNKNOWN
        operator, grid, total = source.operator, source.operator.given, ZERO
        lanes, rows = self._split(operator.result, a)
        for term in given_to(source):
            if blocks_of(term.source).isdisjoint(blocks_of(b.source)):
                continue
            if is_independent(term) and term.source is b.source:
                is_whole = isinstance(operator, Sum) and grid.lanes == 1
                own_lanes, places = (0, 0) if is_whole else self._split(grid, b)
                part = times(b.pick(term.coefficient), b.pick(self.variances(b.source).values))
                part, is_read = (
                    times(part, operator.entries(lanes, rows, places)),
                    own_lanes == lanes,
                )
                total = total.plus(
                    Masked(part if np.all(is_read) else np.where(is_read, part, 0.0))
                )
                continue
            low, high = spans.reached(b, size, self.entering(term, grid))
            first, stop = operator.support(rows)
            first = np.maximum(low, first)
            counts = np.minimum(1 - high, stop) - first
            if (most := counts.max()) > _WIDEST:
                if _WORTH * np.count_nonzero(is_narrow := counts <= _WIDEST) < size:
                    return UNKNOWN
                total, most = total.plus(Masked(0.0, is_narrow)), counts[is_narrow].max()
            for step in range(most):
                places = np.minimum(first + step, grid.length - 1)
                weights = operator.entries(lanes, rows, places)
                if counts.min() <= step:
                    weights = np.where(step < counts, weights, 0.0)
                given = term.take(np.asarray(grid.join(lanes, places), np.intp)).scaled(weights)
                total = total.plus(self.covariance(given, b, size))
        return total

    def _by_gram(self, a: Term, b: Term, size: int) -> Masked:
        """Where both can be written out once for each row, however many elements read it."""
        if isinstance(a.source, Inputs) or not all(grams.can_write(t.source) for t in (a, b)):
            return UNKNOWN
        key = a.source, b.source
        if key not in self._known and not self.spend(2 * ENTRY * cost_of_pass([a, b], 0)):
            return UNKNOWN
        first, second = grams.written(a.source), grams.written(b.source)
        assert isinstance(first, SparseRows) and not isinstance(second, LazyProduct)
        gram = self.once(key, lambda: grams.gram(first, second))
        rows_a, rows_b = (term.row if term.is_shared else term.rows(size) for term in (a, b))
        return Masked(sparse.sample(gram, rows_a, rows_b))


def _are_same(a: Term, b: Term) -> bool:
    return a.source is b.source and a.reads_like(b)


def _is_plain_sum(source: Source) -> bool:
    if isinstance(source, LazyProduct):
        return isinstance(source.operator, Sum) and is_sum_of_squares(source)
    return isinstance(source, Inputs)


def _has_direction(term: Term) -> bool:
    return not isinstance(term.source, Inputs) and "direction" in term.source.cache


def _cost_of_writing(a: Term, b: Term, size: int) -> float:
    """For few rows of a source, or for sparse rows. Other terms are left to the general route."""
    sources = a.source, b.source
    are_sparse = all(isinstance(x, SparseRows) for x in sources) and not _are_same(a, b)
    if size > 1 and not are_sparse and _WORTH * size > max(source.size for source in sources):
        return math.inf
    return WRITING + ENTRY * sum(term.count_entries(size) for term in (a, b))


def is_sum_of_squares(source: Source) -> bool:
    """Is the variance of each row one, in which nothing can cancel?"""
    if not isinstance(source, LazyProduct):
        return True
    term, *others = source.terms
    return is_independent(term) and not others and not source.operator.is_noisy
