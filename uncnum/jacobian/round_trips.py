"""A transform, plain weights on its bins and the transform back, as one circular convolution."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .basis import Mapped
from .convolution import Convolution
from .dense import Dense
from .forms import total
from .jacobian import Jacobian
from .linear import through
from .operators import Grid
from .terms import Term
from .waves import Waves

_ROUND_OFF = 1e-15  # of a bin's weight


class _Spectrum:
    """The terms that read the transform of one signal, each at its own bin."""

    def __init__(self, source: Mapped, grid: Grid) -> None:
        self.source, self.grid = source, grid
        self.terms: list[tuple[int, Term]] = []
        self._weights = np.zeros((2, grid.size), complex)  # of its real part, and of the other

    def is_of(self, source: Mapped) -> bool:
        ours, theirs = self.source.terms, source.terms
        return (source.operator.given, len(theirs)) == (
            self.source.operator.given,
            len(ours),
        ) and all(
            a.source is b.source
            and a.reads_like(b)
            and np.array_equal(a.coefficient, b.coefficient)
            for a, b in zip(ours, theirs, strict=True)
        )

    def add(self, side: int, term: Term, part: int) -> None:
        self.terms.append((side, term))
        weights = self._weights[part]
        (weights.imag if side else weights.real)[...] += term.coefficient

    def response(self, period: int, is_inverse: bool) -> NDArray[np.complex128] | None:
        """Each bin's weight, if it is one complex factor, and the same in every lane."""
        of_real, of_imag = self.grid.table(self._weights)
        of_imag = of_imag * (-1j if is_inverse else 1j)
        has_sine = 2 * np.arange(self.grid.length) % period != 0
        first: NDArray[np.complex128] = of_real[0, 0]
        slack = _ROUND_OFF * (np.abs(first.real) + np.abs(first.imag))
        for gap in (of_real - first, (of_imag - first) * has_sine):
            if gap.any() and not np.all(np.abs(gap) <= slack):
                return None
        return first


def as_filters(
    grid: Grid,
    real: Jacobian,
    imag: Jacobian,
    period: int,
    count: int,
    is_inverse: bool,
    to_real: bool,
) -> tuple[list[Jacobian], Jacobian, Jacobian]:
    """Both parts of the result for the terms that make such a trip, and the terms that do not."""
    size = grid.lanes * count
    found: list[list[Jacobian]] = [[], []]
    rest: list[list[Term]] = [[], []]
    spectra: list[_Spectrum] = []
    if isinstance(real, Dense) or isinstance(imag, Dense):
        return [Jacobian(size)] * 2, real, imag
    for side, jacobian in enumerate((real, imag)):
        for term in jacobian.terms:
            source = term.source
            if not (isinstance(source, Mapped) and _reads_own_bins(term, source, grid, period)):
                rest[side].append(term)
                continue
            if not (spectrum := next((s for s in spectra if s.is_of(source)), None)):
                spectra.append(spectrum := _Spectrum(source, grid))
            assert isinstance(source.operator, Waves)
            spectrum.add(side, term, source.operator.imag)
    for spectrum in spectra:
        response = spectrum.response(period, is_inverse)
        if response is None:
            for side, term in spectrum.terms:
                rest[side].append(term)
            continue
        kernel = (
            np.fft.ifft(response, period, norm="forward")
            if is_inverse
            else np.fft.fft(response, period)
        )
        given = spectrum.source.operator.given
        signal = Jacobian(given.size, spectrum.source.terms)
        for side, part in enumerate([kernel.real] if to_real else [kernel.real, kernel.imag]):
            taps = np.concatenate([part[period - given.length + 1 :], part[:count]])
            found[side].append(through(Convolution(given, taps, given.length - 1, count), signal))
    return [total(size, each) for each in found], *(Jacobian(grid.size, terms) for terms in rest)  # type: ignore[return-value]


def _reads_own_bins(term: Term, source: Mapped, grid: Grid, period: int) -> bool:
    operator = source.operator
    if (
        not isinstance(operator, Waves)
        or operator.period != period
        or operator.given[::2] != grid[::2]
    ):
        return False
    if term.row is None:
        return operator.result == grid
    (lanes, bins), (own_lanes, own_bins) = operator.result.split(term.row), grid.split(None)
    return bool(np.all((lanes == own_lanes) & (bins == own_bins) | (term.coefficient == 0)))
