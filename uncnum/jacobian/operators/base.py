"""Linear maps along one axis of an array, which are applied and never written out."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import ClassVar, NamedTuple, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from ...aliases import Bools, Floats, Ints, Reals
from ...core import sparse
from ...core.sparse import Matrix

Index: TypeAlias = int | Ints
Field: TypeAlias = int | Floats

_Number = TypeVar("_Number", bound=np.generic)

MULTIPLIES = 32  # of a long dot product, in the time of one elementwise step
_DENSE_GAIN = 4  # entries of an adjoint pass in the time of one that is written out alone


class Grid(NamedTuple):
    """A flat array, seen with the shape (before, length, after). Lanes run along the middle."""

    before: int
    length: int
    after: int

    @classmethod
    def along(cls, shape: tuple[int, ...], first: int, stop: int | None = None) -> Grid:
        """With lanes along the axis `first`, or along those from `first` up to `stop`."""
        stop = first + 1 if stop is None else stop
        return cls(*map(math.prod, (shape[:first], shape[first:stop], shape[stop:])))

    @property
    def lanes(self) -> int:
        return self.before * self.after

    @property
    def size(self) -> int:
        return self.lanes * self.length

    @overload
    def table(self, flat: NDArray[_Number]) -> NDArray[_Number]: ...
    @overload
    def table(self, flat: Reals) -> Floats: ...
    def table(self, flat: float | NDArray[np.generic]) -> NDArray[np.generic]:
        """A view that ends in the axes (before, after, length). One number stands for all."""
        if not np.ndim(flat):
            return np.broadcast_to(flat, (self.before, self.after, self.length))
        return np.reshape(flat, (*np.shape(flat)[:-1], *self)).swapaxes(-1, -2)

    def flat(self, table: NDArray[_Number]) -> NDArray[_Number]:
        lead = table.shape[:-3]
        whole = np.broadcast_to(table, (*lead, self.before, self.after, self.length))
        return whole.swapaxes(-1, -2).reshape(*lead, self.size)

    def split(self, index: Index | None) -> tuple[Index, Index]:
        """The lane of each element, and its place in that lane. None stands for all in order."""
        index = np.arange(self.size) if index is None else index
        if self.lanes == 1 or self.length == 1:
            return (0, index) if self.lanes == 1 else (index, 0)
        line = index // self.after if self.after > 1 else index
        slab = line // self.length
        lane = index + (slab - line) * self.after if self.after > 1 else slab
        return lane, line - slab * self.length

    def join(self, lane: Index, place: Index) -> Index:
        if self.after == 1:
            return place if self.before == 1 else lane * self.length + place
        return lane + (lane // self.after * (self.length - 1) + place) * self.after


class Operator(ABC):
    """The same map in each lane of `given`, to the lanes of `result`.

    A new kind states `matvec`, `rmatvec` and `entries`, names its `stored` state, and narrows its
    support with `bandwidth` and `lead`. Closed forms in `variance/` only make it faster.
    """

    kind: ClassVar[str]  # its name in archives
    stored: ClassVar[tuple[str, ...]] = ()  # its constructor's arguments after the grid

    def __init__(self, given: Grid, count: int) -> None:
        self.given, self.result = given, given._replace(length=count)
        self.bandwidth = given.length  # the most places that one result reads
        self.lead: int | None = None  # if it is banded, result i reads from place i + lead on
        self.cost: float = given.size + self.result.size  # of `apply`, in elementwise steps
        self.is_noisy = False  # do small results suffer the round-off of large ones?

    @abstractmethod
    def matvec(self, table: Floats) -> Floats:
        """The map along the last axis."""

    @abstractmethod
    def rmatvec(self, table: Floats) -> Floats:
        """Its adjoint."""

    @abstractmethod
    def entries(self, lane: Index, row: Index, place: Index) -> Reals:
        """The weight that a lane's result `row` gives to what stands at `place`."""

    def support(self, rows: Index) -> tuple[Index, Index]:
        """Each of these results reads only places from the first up to the second."""
        length = self.given.length
        if self.lead is None:
            return 0, length
        first = rows + self.lead
        return np.clip(first, 0, length), np.clip(first + self.bandwidth, 0, length)

    def state(self) -> dict[str, Field]:
        return {name: getattr(self, name) for name in self.stored}

    def mapped(self, change: Callable[[Floats], Floats]) -> Operator:
        """With `change` applied to each array of its state."""
        state = [x if isinstance(x, int) else change(x) for x in self.state().values()]
        build: Callable[..., Operator] = type(self)
        return build(self.given, *state)

    def pattern(self) -> Operator:
        """With ones for the entries that are not zero."""
        return self.mapped(lambda entries: (entries != 0) * 1.0)

    def gross(self, variances: Reals) -> Floats:
        """The results' variances for independent places, or more if round-off is spread about."""
        return self.mapped(np.square).apply(variances)

    def signature(self) -> Hashable:
        """Equal for two operators that do the same to a lane."""
        state = [x if isinstance(x, int) else x.tobytes() for x in self.state().values()]
        return self.kind, self.given[1:], self.result.length, *state

    def repeated(self, before: int) -> Operator:
        """The same map for another number of lanes."""
        build: Callable[..., Operator] = type(self)
        return build(self.given._replace(before=before), *self.state().values())

    def apply(self, flat: Reals) -> Floats:
        """To the last axis. An infinity or a NaN reaches only the results that read it."""
        table = self.given.table(flat)
        return self.result.flat(_contained(table, self.matvec, lambda: self.pattern().matvec))

    def adjoint(self, flat: Floats) -> Floats:
        table = self.result.table(flat)
        return self.given.flat(_contained(table, self.rmatvec, lambda: self.pattern().rmatvec))

    def reads(self, is_marked: Bools) -> Bools:
        """For each result: does it read a marked place?"""
        return self.pattern().apply(is_marked.astype(float)) > 0.5

    def sparse_rmatmat(self, mixture: Matrix, spent: int) -> Matrix:
        """Mixtures of results, as mixtures of what was given. `spent` counts against the limit."""
        height, width = mixture.shape[0], self.given.size
        used, compact = sparse.without_empty_columns(mixture)
        if (
            height * self.cost
            < (_DENSE_GAIN * len(used) + mixture.nnz / _DENSE_GAIN) * self.bandwidth
        ):
            sparse.require(spent + height * max(width, self.result.size))
            return sparse.from_dense(self.adjoint(mixture.toarray()))
        lanes, rows = (np.broadcast_to(x, len(used)) for x in self.result.split(used))
        starts, stops = (np.broadcast_to(x, len(used)) for x in self.support(rows))
        counts = stops - starts
        sparse.require(spent + counts.sum())
        lanes, places = np.repeat(lanes, counts), sparse.ranges(starts, counts)
        data = np.broadcast_to(self.entries(lanes, np.repeat(rows, counts), places), len(places))
        columns = np.asarray(self.given.join(lanes, places))
        written = sparse.from_rows(data, columns, np.append(0, np.cumsum(counts)), width)
        return sparse.product(compact, sparse.without_zeros(written), spent)


_Map: TypeAlias = Callable[[Floats], Floats]


def _contained(table: Floats, transform: _Map, pattern: Callable[[], _Map]) -> Floats:
    with np.errstate(all="ignore"):
        found = transform(table)
        if math.isfinite(found.sum()) or (is_finite := np.isfinite(table)).all():
            return found
        reaches, found = pattern(), transform(np.where(is_finite, table, 0.0))
        found = np.where(reaches(1.0 - is_finite) > 0.5, np.inf, found)
        return np.where(reaches(np.isnan(table) * 1.0) > 0.5, np.nan, found)


def shifted(entries: NDArray[_Number], by: int, count: int, fill: int = 0) -> NDArray[_Number]:
    """entries[..., k + by] for k up to `count`, and `fill` where there is none."""
    if 0 <= by <= entries.shape[-1] - count:
        return entries[..., by : by + count]
    moved = np.full_like(entries, fill, shape=(*entries.shape[:-1], count))
    start, stop = max(-by, 0), min(count, entries.shape[-1] - by)
    if start < stop:
        moved[..., start:stop] = entries[..., start + by : stop + by]
    return moved
