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

    def matvec(self, table: Floats) -> Floats:
        return self._part(table, self.count)

    def rmatvec(self, table: Floats) -> Floats:
        return self._part(table, self.given.length)

    def _part(self, table: Floats, count: int) -> Floats:
        half = np.fft.rfft(table, self.period)
        part = half.imag if self.imag else half.real
        if count <= part.shape[-1]:
            return np.ascontiguousarray(part[..., :count])
        mirrored = part[..., self.period - part.shape[-1] : self.period - count : -1]
        return np.concatenate([part, -mirrored if self.imag else mirrored], -1)

    def entries(self, lane: Index, row: Index, place: Index) -> Reals:
        turns = np.multiply(row, place) % self.period
        angle = turns * (2 * np.pi / self.period)
        found: Reals = (
            np.where(2 * turns == self.period, 0.0, -np.sin(angle)) if self.imag else np.cos(angle)
        )
        return found

    def pairs_with(self, other: Operator) -> bool:
        return isinstance(other, RealDFT) and other.period == self.period

    def paired(self, other: RealDFT, links: Reals, lag: int, shift: int) -> Floats:
        """A product of two waves is the waves of the sum and of the difference of their bins."""
        with np.errstate(all="ignore"):
            half = np.fft.rfft(self.given.table(links), self.period)
            bins = np.arange(self.count)
            ours, theirs = (-1j) ** self.imag, (-1j) ** other.imag
            together = self._at(half, 2 * bins + shift) * (ours * theirs / 2)
            apart = self._at(half, np.array([-shift])) * (ours * np.conj(theirs) / 2)
            if lag:
                turn = np.exp(-2j * np.pi / self.period * ((bins + shift) * lag % self.period))
                together, apart = together * turn, apart * turn.conj()
            return self.result.flat(together.real + apart.real)

    def _at(self, half: NDArray[np.complex128], bins: NDArray[np.intp]) -> NDArray[np.complex128]:
        mirrored = half[..., self.period - half.shape[-1] : 0 : -1].conj()
        return np.concatenate([half, mirrored], -1).take(bins, -1, mode="wrap")

    def pattern(self) -> Operator:
        return _Everything(self.given, self.count)

    def gross(self, variances: Reals) -> Floats:
        return _Everything(self.given, self.count).apply(variances)


class _Everything(Operator):
    """Each result is the sum of its whole lane."""

    def matvec(self, table: Floats) -> Floats:
        return np.add.reduce(table, -1, keepdims=True)

    rmatvec = matvec

    def entries(self, lane: Index, row: Index, place: Index) -> Reals:
        return 1.0
