"""Linear maps along one axis of an array, which are applied and never written out."""

from __future__ import annotations

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...aliases import Floats, Ints, Reals
from ...core import sparse
from ...core.sparse import Matrix

Index: TypeAlias = int | Ints
Field: TypeAlias = int | Floats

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

    def table(self, flat: Reals | NDArray[Any]) -> NDArray[Any]:
        """A view that ends in the axes (before, after, length). One number stands for all."""
        if not np.ndim(flat):
            return np.broadcast_to(flat, (self.before, self.after, self.length))
        return np.reshape(flat, (*np.shape(flat)[:-1], *self)).swapaxes(-1, -2)

    def flat(self, table: NDArray[Any]) -> NDArray[Any]:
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

    A new kind states `forward`, `backward` and `entries`, and `paired` for itself at least.
    """

    kind: ClassVar[str]  # its name in archives
    stored: ClassVar[tuple[str, ...]] = ()  # its constructor's arguments after the grid

    def __init__(self, given: Grid, count: int) -> None:
        self.given, self.result = given, given._replace(length=count)
        self.reach = given.length  # the most places that one result reads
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

    def pairs_with(self, other: Operator) -> bool:
        """Has `paired` a closed form for the two?"""
        return False

    def paired(self, other: Any, links: Reals, lag: int, shift: int) -> Floats:
        """For each result i, Σₖ self[i, k] · other[i + shift, k + lag] · links[k].

        That is the covariance of two results, if `links` are those of what they were given.
        """
        raise NotImplementedError

    def first_read(self, rows: Ints) -> Ints:
        """Each result reads no more than `reach` places from here on."""
        return np.zeros_like(rows)

    def pattern(self) -> Operator:
        """With ones for the entries that are not zero."""
        return self

    def gross(self, variances: Reals) -> Floats:
        """The variances that set the round-off of `paired`, for independent places."""
        return self.paired(self, variances, 0, 0)

    def fields(self) -> dict[str, Field]:
        return {name: getattr(self, name) for name in self.stored}

    def signature(self) -> Hashable:
        """Equal for two operators that do the same to a lane."""
        fields = [x if isinstance(x, int) else x.tobytes() for x in self.fields().values()]
        return self.kind, self.given[1:], self.result.length, *fields

    def repeated(self, before: int) -> Self:
        """The same map for another number of lanes."""
        twin = copy.copy(self)
        twin.given, twin.result = (
            grid._replace(before=before) for grid in (self.given, self.result)
        )
        return twin

    def apply(self, flat: Reals) -> Floats:
        """To the last axis. An infinity or a NaN reaches only the results that read it."""
        table = self.given.table(flat)
        return self.result.flat(_contained(table, self.matvec, lambda: self.pattern().matvec))

    def adjoint(self, flat: Floats) -> Floats:
        table = self.result.table(flat)
        return self.given.flat(_contained(table, self.rmatvec, lambda: self.pattern().rmatvec))

    def pull(self, mixture: Matrix, spent: int) -> Matrix:
        """Mixtures of results, as mixtures of what was given. `spent` counts against the limit."""
        height, width = mixture.shape[0], self.given.size
        if height * (width + self.result.size) < _DENSE_GAIN * mixture.nnz * self.reach:
            sparse.require(spent + height * max(width, self.result.size))
            return sparse.from_dense(self.adjoint(mixture.toarray()))
        used, mixture = sparse.without_empty_columns(mixture)
        sparse.require(spent + len(used) * self.reach)
        lanes, rows = (np.broadcast_to(x, len(used)) for x in self.result.split(used))
        first = self.first_read(rows)
        starts, stops = (np.clip(x, 0, self.given.length) for x in (first, first + self.reach))
        counts = stops - starts
        lanes, places = np.repeat(lanes, counts), sparse.ranges(starts, counts)
        data = np.broadcast_to(self.entries(lanes, np.repeat(rows, counts), places), len(places))
        columns = np.asarray(self.given.join(lanes, places))
        written = sparse.from_rows(data, columns, np.append(0, np.cumsum(counts)), width)
        return sparse.product(mixture, sparse.without_zeros(written), spent)


_Map: TypeAlias = Callable[[Floats], Floats]


def _contained(table: Floats, transform: _Map, pattern: Callable[[], _Map]) -> Floats:
    with np.errstate(all="ignore"):
        found = transform(table)
        if math.isfinite(found.sum()) or (is_finite := np.isfinite(table)).all():
            return found
        is_reached = pattern()(1.0 - is_finite) > 0.5
        return np.where(is_reached, found, transform(np.where(is_finite, table, 0.0)))


def shifted(entries: Floats, by: int, count: int, axis: int = -1) -> Floats:
    """entries[k + by] along the axis for k up to `count`, and zero where there is none."""
    if by == 0 and entries.shape[axis] == count:
        return entries
    lines = np.moveaxis(entries, axis, -1)
    moved = np.zeros((*lines.shape[:-1], count))
    start, stop = max(-by, 0), min(count, lines.shape[-1] - by)
    if start < stop:
        moved[..., start:stop] = lines[..., start + by : stop + by]
    return np.moveaxis(moved, -1, axis)
