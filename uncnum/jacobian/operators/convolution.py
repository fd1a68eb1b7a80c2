"""The operator of every time-invariant step."""

from __future__ import annotations

import numpy as np

from ...aliases import Floats, Ints, Reals
from .base import Grid, Index, Operator, shifted
from .sums import RunningSum

_LONGEST_DIRECT = 1024  # taps; beyond that a transform is faster
_LONGEST_CIRCLE = 2**15  # taps; beyond that direct sums over a whole lane take too long
_FAINT = 1e-8  # of a transform's scale: half of the digits are lost


class Convolution(Operator):
    """Result i is Σₘ taps[m] · x[i + start - m], where x is zero beyond its ends."""

    kind = "convolution"
    stored = ("taps", "start", "count")

    def __init__(self, given: Grid, taps: Floats, start: int, count: int) -> None:
        if taps.ndim != 1 or not len(taps):
            raise ValueError("taps must be a list of numbers")
        super().__init__(given, count)
        self.taps, self.start, self.count, self.reach = taps, start, count, len(taps)
        self.is_noisy = _is_circular(given.length, self.reach)

    def matvec(self, table: Floats) -> Floats:
        return convolved(table, self.taps, self.start, self.count)

    def rmatvec(self, table: Floats) -> Floats:
        return convolved(table, self.taps[::-1], self.reach - 1 - self.start, self.given.length)

    def entries(self, lane: Index, row: Index, place: Index) -> Reals:
        return np.concatenate([[0.0], self.taps, [0.0]]).take(
            row - place + (self.start + 1), mode="clip"
        )

    def first_read(self, rows: Ints) -> Ints:
        return rows + (self.start - self.reach + 1)

    def pairs_with(self, other: Operator) -> bool:
        return isinstance(other, Convolution | RunningSum)

    def paired(self, other: Convolution | RunningSum, links: Reals, lag: int, shift: int) -> Floats:
        theirs: Floats
        if isinstance(other, Convolution):
            theirs = shifted(other.taps, shift - lag + other.start - self.start, self.reach)
        else:
            theirs = np.where(np.arange(self.reach) >= self.start + lag - shift, 1.0, 0.0)
        return self._with(self.taps * theirs).apply(links)

    def pattern(self) -> Operator:
        return self._with((self.taps != 0) * 1.0)

    def gross(self, variances: Reals) -> Floats:
        if not self.is_noisy:
            return super().gross(variances)
        table = self.given.table(variances)
        typical = np.mean(table, -1, keepdims=True, where=np.isfinite(table))
        return self.result.flat(typical * (self.taps @ self.taps))

    def _with(self, taps: Floats) -> Convolution:
        return Convolution(self.given, taps, self.start, self.count)


def convolved(table: Floats, taps: Floats, start: int, count: int) -> Floats:
    """Results `start` to `start + count` of the full convolution along the last axis."""
    length, reach = table.shape[-1], len(taps)
    if min(length, reach) > _LONGEST_DIRECT:
        return _by_transform(table, taps, start, count)
    whole, lines = length + reach - 1, table.reshape(-1, length)
    if len(lines) > 1:  # one call serves all lanes, with room between them
        lines = shifted(lines, 0, whole)
    in_line = np.convolve(lines.ravel(), taps)[: len(lines) * whole]
    return _cut(in_line.reshape(*table.shape[:-1], whole), start, count)


def _cut(full: Floats, start: int, count: int) -> Floats:
    is_inside = 0 <= start <= full.shape[-1] - count
    return full[..., start : start + count] if is_inside else shifted(full, start, count)


def _by_transform(table: Floats, taps: Floats, start: int, count: int) -> Floats:
    """A transform's round-off is that of the largest results, so faint ones are summed directly."""
    from scipy.fft import next_fast_len

    length, reach = table.shape[-1], len(taps)
    whole = length + reach - 1
    # What wraps round may land on results that are not asked for.
    size = next_fast_len(max(whole - max(start, 0), min(start + count, whole), length, reach), True)
    full = np.fft.irfft(np.fft.rfft(table, size) * np.fft.rfft(taps, size), size)[..., :whole]
    found = np.array(_cut(full, start, count))
    if _is_circular(length, reach):
        return found
    floor = _FAINT * np.linalg.norm(table, axis=-1, keepdims=True) * np.linalg.norm(taps)
    is_faint = np.abs(found) < floor
    for lane in map(tuple, np.argwhere(is_faint.any(-1))):
        ends = np.flatnonzero(np.diff(is_faint[lane], prepend=False, append=False))
        for first, stop in ends.reshape(-1, 2).tolist():
            read = shifted(table[lane], start + first - reach + 1, stop - first + reach - 1)
            found[lane][first:stop] = np.convolve(read, taps, "valid") if read.any() else 0.0
    return found


def _is_circular(length: int, reach: int) -> bool:
    """Such taps come of a round trip through a spectrum, whose values have that round-off too."""
    return reach >= 2 * length - 1 > _LONGEST_CIRCLE
