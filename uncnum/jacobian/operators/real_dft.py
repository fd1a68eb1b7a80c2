"""The operator of Fourier transforms."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...aliases import Floats, Reals
from .base import Grid, Index, Operator


class RealDFT(Operator):
    """Result i is the real part of Σₖ x[k]·exp(-2πj·i·k/period), or with `imag` the other part."""

    kind = "fourier"
    stored = ("period", "count", "imag")

    def __init__(self, given: Grid, period: int, count: int, imag: int) -> None:
        if not (given.length <= period and 0 < count <= period and imag in (0, 1)):
            raise ValueError("a transform's period must hold both of its sides")
        super().__init__(given, count)
        self.period, self.count, self.imag, self.is_noisy = period, count, imag, True
        self.cost += 2 * given.lanes * period

    def matvec(self, table: Floats) -> Floats:
        return self._part(table, self.count)

    def rmatvec(self, table: Floats) -> Floats:
        return self._part(table, self.given.length)

    def _part(self, table: Floats, count: int) -> Floats:
        whole = spectrum(table, self.period, count)
        return np.ascontiguousarray(whole.imag if self.imag else whole.real)

    def entries(self, lane: Index, row: Index, place: Index) -> Reals:
        turns = np.multiply(row, place) % self.period
        angle = turns * (2 * np.pi / self.period)
        found: Reals = (
            np.where(2 * turns == self.period, 0.0, -np.sin(angle)) if self.imag else np.cos(angle)
        )
        return found

    def pattern(self) -> Operator:
        return _Everything(self.given, self.count)

    def gross(self, variances: Reals) -> Floats:
        return _Everything(self.given, self.count).apply(variances)


def spectrum(table: Floats, period: int, count: int) -> NDArray[np.complex128]:
    """The first `count` bins of the transform along the last axis."""
    half = np.fft.rfft(table, period)
    if count <= half.shape[-1]:
        return half[..., :count]
    return np.concatenate(
        [half, half[..., period - half.shape[-1] : period - count : -1].conj()], -1
    )


class _Everything(Operator):
    """Each result is the sum of its whole lane."""

    def matvec(self, table: Floats) -> Floats:
        return np.add.reduce(table, -1, keepdims=True)

    rmatvec = matvec

    def entries(self, lane: Index, row: Index, place: Index) -> Reals:
        return 1.0

    def pattern(self) -> Operator:
        return self
