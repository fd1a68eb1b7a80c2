"""The operator of every time-invariant step."""

from __future__ import annotations

import numpy as np

from ...aliases import Floats, Reals
from .base import MULTIPLIES, Grid, Index, Operator, shifted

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
        self.taps, self.start, self.count, self.bandwidth = taps, start, count, len(taps)
        self.lead = start + 1 - len(taps)
        self.cost += given.size * min(len(taps), _LONGEST_DIRECT // 4) * 2 / MULTIPLIES
        self.is_noisy = _is_circular(given.length, self.bandwidth)

    def matvec(self, table: Floats) -> Floats:
        return convolved(table, self.taps, self.start, self.count)

    def rmatvec(self, table: Floats) -> Floats:
        return convolved(table, self.taps[::-1], self.bandwidth - 1 - self.start, self.given.length)

    def entries(self, lane: Index, row: Index, place: Index) -> Reals:
        return np.concatenate([[0.0], self.taps, [0.0]]).take(
            row - place + (self.start + 1), mode="clip"
        )

    def gross(self, variances: Reals) -> Floats:
        if not self.is_noisy:
            return super().gross(variances)
        table = self.given.table(variances)
        typical = np.mean(table, -1, keepdims=True, where=np.isfinite(table))
        return self.result.flat(typical * (self.taps @ self.taps))


def trimmed(taps: Floats, start: int, count: int, length: int) -> tuple[Floats, int]:
    """Without the taps that no result brings to bear on a lane of this length."""
    first = min(max(start + 1 - length, 0), len(taps) - 1)
    return taps[first : max(start + count, first + 1)], start - first


def convolved(table: Floats, taps: Floats, start: int, count: int) -> Floats:
    """Results `start` to `start + count` of the full convolution along the last axis."""
    taps, start = trimmed(taps, start, count, table.shape[-1])
    length, bandwidth = table.shape[-1], len(taps)
    if min(length, bandwidth) > _LONGEST_DIRECT:
        return _by_transform(table, taps, start, count)
    whole, lines = length + bandwidth - 1, table.reshape(-1, length)
    if len(lines) > 1:  # one call serves all lanes, with zeros between them
        lines = shifted(lines, 0, whole)
    in_line = np.convolve(lines.ravel(), taps)[: len(lines) * whole]
    return shifted(in_line.reshape(*table.shape[:-1], whole), start, count)


def _by_transform(table: Floats, taps: Floats, start: int, count: int) -> Floats:
    """A transform's round-off is that of the largest results, so faint ones are summed directly."""
    from scipy.fft import next_fast_len

    length, bandwidth = table.shape[-1], len(taps)
    whole = length + bandwidth - 1
    # What wraps round may land on results that are not asked for.
    size = next_fast_len(
        max(whole - max(start, 0), min(start + count, whole), length, bandwidth), True
    )
    full = np.fft.irfft(np.fft.rfft(table, size) * np.fft.rfft(taps, size), size)[..., :whole]
    found = np.array(shifted(full, start, count))
    if _is_circular(length, bandwidth):
        return found
    floor = _FAINT * np.linalg.norm(table, axis=-1, keepdims=True) * np.linalg.norm(taps)
    is_faint = np.abs(found) < floor
    for lane in map(tuple, np.argwhere(is_faint.any(-1))):
        ends = np.flatnonzero(np.diff(is_faint[lane], prepend=False, append=False))
        for first, stop in ends.reshape(-1, 2).tolist():
            read = shifted(table[lane], start + first - bandwidth + 1, stop - first + bandwidth - 1)
            found[lane][first:stop] = np.convolve(read, taps, "valid") if read.any() else 0.0
    return found


def _is_circular(length: int, bandwidth: int) -> bool:
    """Such taps come of a round trip through a spectrum, whose values have that round-off too."""
    return bandwidth >= 2 * length - 1 > _LONGEST_CIRCLE
