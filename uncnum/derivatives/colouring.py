"""The sparse Jacobian of a function of a large array, from few runs.

Elements that no result shares move in the same run (Curtis, Powell and Reid, 1974). Here each
result is taken to read a box of neighbouring elements, so an element's colour is its index modulo
the box's size. The size is measured, and further runs locate each result's box. A row of the
Jacobian is used only if it predicts the function's changes along random directions.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from ..aliases import Bools, Floats, Ints, Shape
from ..core import sparse
from ..core.progress import Progress

TAIL = 0.02  # of a row's error: an entry that is smaller counts as zero
_MOST_MISFIT = 3e-5  # of a row's norm, in its verification
_DIRECTIONS = 3  # along which each row is verified
_GAP = 2  # colours beyond a box's size, whose zeros show where the box starts
_ATTEMPTS = 10
_CHUNK = 2**16  # entries that are rearranged at a time, to stay in the cache


def weights(rng: np.random.Generator, shape: Shape) -> Floats:
    """Between ½ and 1 in size, so that none vanishes and no two cancel."""
    draws = rng.uniform(-0.5, 0.5, shape)
    return draws + np.copysign(0.5, draws)


def _times(matrix: sparse.Matrix, x: Floats) -> Floats:
    return np.asarray(matrix @ x.ravel())


class Search:
    """`rise` gives the change of the results from those at x, and `change` is that for a `step`
    along a random `direction`. A row may be off by the share `error`, or by `floor`.
    """

    def __init__(
        self,
        rise: Callable[[Floats], Floats],
        x: Floats,
        step: Floats,
        error: float,
        floor: Floats,
        direction: Floats,
        change: Floats,
    ) -> None:
        self.rise, self.x, self.step, self._rng = rise, x, step, np.random.default_rng(1)
        self.error, self.floor, self._most_bend = error, floor, 0.0
        others = [weights(self._rng, x.shape) for _ in range(_DIRECTIONS - 1)]
        self._directions, self._changes = [direction, *others], [change, *map(self._change, others)]
        self._scale = functools.reduce(np.maximum, map(np.abs, self._changes))

    def allow_for_bends(self, backwards: Floats, share: float) -> None:
        """A row near a stationary point is mostly curvature, or round-off from other rows.

        `backwards` is the change against the first direction. At most this `share` of the largest
        change is allowed for.
        """
        opposite = [backwards, *(self._change(-d) for d in self._directions[1:])]
        self._most_bend = share * self._scale.max()
        for up, down in zip(self._changes, opposite, strict=True):
            self._allow(up + down)

    def _allow(self, bend: Floats) -> None:
        self.floor = np.maximum(self.floor, 10 * np.minimum(np.abs(bend), self._most_bend))

    def verified(self, predict: Callable[[Floats], Floats], sizes: Callable[[], Floats]) -> Bools:
        """For each result: are its changes as predicted? `sizes` are the norms of the rows."""
        pairs = zip(self._directions, self._changes, strict=True)
        misfit = functools.reduce(np.maximum, (np.abs(predict(d) - y) for d, y in pairs))
        misfit = (misfit - self.floor) / min(10 * self.error, _MOST_MISFIT)
        holds = misfit <= self._scale
        return np.asarray(holds if holds.all() else holds | (misfit <= sizes()))

    def _change(self, shares: Floats) -> Floats:
        return self.rise(self.x + shares * self.step)

    def _along(self, axis: int, line: np.ndarray) -> np.ndarray:
        return line.reshape([-1 if k == axis else 1 for k in range(self.x.ndim)])

    def matrix(self) -> sparse.Matrix | None:
        shape, size = self.x.shape, self.x.size
        direction, change = self._directions[0], self._changes[0]
        noise = TAIL * self.error * self._scale + self.floor
        widths = [self._width(axis, direction, noise) for axis in range(len(shape))]
        parts: list[sparse.Matrix] = []
        is_open = np.ones(len(change), dtype=bool)
        gaps, turn = [_GAP] * len(shape), 0.0
        for attempt in range(_ATTEMPTS):
            periods = [min(w + g, n) for w, g, n in zip(widths, gaps, shape, strict=True)]
            count = math.prod(periods)
            if 2 * count > size or not sparse.affordable(count * len(change)):
                return None
            found = self._attempt(periods, gaps, turn, is_open)
            holds = is_open & self.verified(
                functools.partial(_times, found), functools.partial(sparse.row_norms, found)
            )
            if not np.array_equal(holds, is_open):
                found = sparse.keep(found, np.repeat(holds, sparse.lengths(found)))
            parts.append(found)
            is_open &= ~holds
            if not is_open.any():
                return sparse.total(parts)
            for _ in range(_DIRECTIONS):  # those so far may have missed a row's curvature
                along = weights(self._rng, shape)
                self._allow(self._change(along) + self._change(-along))
            # A box may wrap around the array's ends, which a turn of the indices moves away.
            if attempt > 1 or is_open.mean() > 0.25:
                widths, gaps = [2 * w for w in widths], [w + _GAP for w in widths]
            turn = (turn + 0.382) % 1
        return None

    def _width(self, axis: int, direction: Floats, noise: Floats) -> int:
        """The most elements along this axis that one result spans, where it reads some stripes."""
        length: int = self.x.shape[axis]
        period = length if length < 2048 else length // 4
        places, stripe = np.resize(np.arange(period), length), max(period // 4, 1)
        start = (period - stripe) // 2
        distance = np.maximum(start - places, places - (start + stripe - 1))

        stepped = self.x + direction * self.step

        def reached(moved: Bools) -> Bools:
            at = np.where(self._along(axis, moved), stepped, self.x)
            return np.asarray(np.abs(self.rise(at)) > noise)

        by_stripes, low, high = reached(distance <= 0), 0, 4
        while np.any(by_stripes & reached(distance >= high)):
            low, high = high, 2 * high
            if high > start:
                return length
        while high - low > 1:
            middle = (low + high) // 2
            shares = np.any(by_stripes & reached(distance >= middle))
            low, high = (middle, high) if shares else (low, middle)
        return high if high <= start else length

    def _attempt(
        self, periods: list[int], gaps: list[int], turn: float, wanted: Bools
    ) -> sparse.Matrix:
        x, rows = self.x, np.flatnonzero(wanted)
        picked = slice(None) if wanted.all() else rows
        shifts = [int(turn * n) if p < n else 0 for n, p in zip(x.shape, periods, strict=True)]
        indices = [np.roll(np.arange(n), -shift) for n, shift in zip(x.shape, shifts, strict=True)]
        colours = [index - index // p * p for index, p in zip(indices, periods, strict=True)]
        members = [
            [(np.arange(c, n, p) - shift) % n if shift else np.arange(c, n, p) for c in range(p)]
            for n, p, shift in zip(x.shape, periods, shifts, strict=True)
        ]
        table, moved, stepped = np.empty((*periods, len(rows))), x.copy(), x + self.step
        with Progress(None, math.prod(periods), "Slopes", "runs") as bar:
            for colour in np.ndindex(*periods):
                where = np.ix_(*(own[c] for own, c in zip(members, colour, strict=True)))
                moved[where] = stepped[where]
                table[colour] = self.rise(moved)[picked]
                moved[where] = x[where]
                bar.advance(1)
        starts = [
            self._starts(table, axis, gaps[axis], indices[axis], colours, picked)
            if periods[axis] < x.shape[axis]
            else np.zeros(len(rows), dtype=np.intp)
            for axis in range(x.ndim)
        ]
        widths = [p - g * (p < n) for p, g, n in zip(periods, gaps, x.shape, strict=True)]
        noise = TAIL / 16 * self.error * self._scale[picked]
        data, columns, counts = _boxes(table, starts, widths, x.shape, shifts, noise)
        lengths = np.zeros(len(wanted) + 1, dtype=np.int64)
        lengths[rows + 1] = counts
        pointers = np.cumsum(lengths).astype(columns.dtype)
        return sparse.from_rows(data, columns, pointers, x.size)

    def _starts(
        self,
        table: Floats,
        axis: int,
        gap: int,
        index: Ints,
        colours: Sequence[Ints],
        picked: slice | Ints,
    ) -> Ints:
        """The index along this axis at which each result's box starts.

        Its colour c₀ follows the gap of zeros. Say that it lies in repeat r of the colours, so that
        colours below c₀ lie in repeat r + 1. Moving each element by its repeat times a weight s of
        its colour then gives Σ s·J·r + Σ(c < c₀) s·J, which is solved for r by least squares.
        """
        period, count = table.shape[axis], table.shape[-1]
        by_colour = np.moveaxis(table, axis, 0)
        others = tuple(range(table.ndim - 2))
        sizes = [np.abs(part).sum(axis=others) if others else np.abs(part) for part in by_colour]
        least, first = np.full(count, np.inf), np.zeros(count, dtype=np.intp)
        for colour in range(period):
            total = functools.reduce(np.add, (sizes[colour - 1 - k] for k in range(gap)))
            np.putmask(first, total < least, colour)
            np.minimum(least, total, out=least)
        runs, repeats = 2 if self.error < 1e-6 else 5, len(index) // period + 1
        signs = weights(self._rng, (runs, *table.shape[:-1]))
        whole = signs.reshape(runs, -1) @ table.reshape(-1, count)
        ramp = self._along(axis, index // period / repeats)
        found = np.array([self._change(s[np.ix_(*colours)] * ramp)[picked] for s in signs])
        # The runs are summed first, with the least-squares weights `whole`.
        excess = repeats * np.einsum("ki,ki->i", whole, found)
        for colour, part in enumerate(by_colour):
            own = signs.take(colour, axis + 1).reshape(runs, -1) @ part.reshape(-1, count)
            excess -= np.einsum("ki,ki->i", whole, own) * (colour < first)
        repeat = np.nan_to_num(excess / np.einsum("ki,ki->i", whole, whole), posinf=0, neginf=0)
        return np.asarray(np.rint(repeat.clip(-1, repeats)).astype(np.intp) * period + first)


def _boxes(
    table: Floats,
    starts: list[Ints],
    widths: list[int],
    shape: Shape,
    shifts: list[int],
    noise: Floats,
) -> tuple[Floats, Ints, Ints]:
    """Each row's entries above its noise, their columns, and their number."""
    *periods, count = table.shape
    most = count * math.prod(widths)
    kind = np.int32 if max(table.size, math.prod(shape)) < 2**31 else np.int64
    data, columns, counts = np.empty(most), np.empty(most, kind), np.empty(count, np.intp)
    # For each axis and each place where a box may start: the colours and the indices that it spans.
    windows = []
    for axis, (length, period, width) in enumerate(zip(shape, periods, widths, strict=True)):
        line = np.arange(-period, length + 3 * period)
        offset = line % period * math.prod(table.shape[axis + 1 :])
        column = (line - shifts[axis]) % length * math.prod(shape[axis + 1 :])
        column[(line < 0) | (line >= length)] = -math.prod(shape)
        both = np.array([offset, column], dtype=kind)
        windows.append(np.lib.stride_tricks.sliding_window_view(both, width, axis=1))
    filled, height = 0, _CHUNK // math.prod(widths) + 1
    for top in range(0, count, height):
        rows = np.arange(top, min(top + height, count), dtype=kind)
        places = np.stack([rows, 0 * rows])[:, :, None]
        for window, start, period in zip(windows, starts, periods, strict=True):
            own = window[:, start[top : top + height] + period]
            places = (places[..., None] + own[:, :, None]).reshape(2, len(rows), -1)
        entries = table.take(places[0])
        is_kept = (np.abs(entries) > noise[top : top + height, None]) & (places[1] >= 0)
        counts[top : top + height] = kept = np.count_nonzero(is_kept, axis=1)
        span = slice(filled, filled := filled + int(kept.sum()))
        is_full = span.stop - span.start == is_kept.size
        data[span] = entries.ravel() if is_full else entries[is_kept]
        columns[span] = places[1].ravel() if is_full else places[1][is_kept]
    return data[:filled], columns[:filled], counts
