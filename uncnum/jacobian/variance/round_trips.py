"""A transform, plain weights on its bins and the transform back, as one circular convolution."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..dense import Dense
from ..forms import gather, total
from ..jacobian import Jacobian
from ..linear import apply_operator
from ..operators.base import Grid
from ..operators.convolution import Convolution
from ..operators.real_dft import RealDFT
from ..sources import LazyProduct
from ..terms import Term

_ROUND_OFF = 1e-15  # of a bin's weight
_MOST_CHANNELS = 32  # with weights of their own, since each is a term


class _Spectrum:
    """The terms that read the transform of one signal, each at its own bin."""

    def __init__(self, source: LazyProduct, grid: Grid) -> None:
        self.source, self.grid = source, grid
        self.terms: list[tuple[int, Term]] = []
        self._weights = np.zeros((2, grid.size), complex)  # of its real part, and of the other

    def is_of(self, source: LazyProduct) -> bool:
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

    def responses(self, period: int, is_inverse: bool) -> NDArray[np.complex128] | None:
        """Each bin's weight, if it is one complex factor. A line for each lane, or one for all."""
        of_real, of_imag = self.grid.table(self._weights).reshape(2, -1, self.grid.length)
        of_imag = of_imag * (-1j if is_inverse else 1j)
        has_sine = 2 * np.arange(self.grid.length) % period != 0
        slack = _ROUND_OFF * (np.abs(of_real.real) + np.abs(of_real.imag))
        if not np.all(np.abs((of_imag - of_real) * has_sine) <= slack):
            return None
        lines: NDArray[np.complex128] = of_real[:1] if np.all(of_real == of_real[0]) else of_real
        return lines if len(lines) <= _MOST_CHANNELS else None


def _convolved(signal: Jacobian, given: Grid, kernels: NDArray[np.float64], count: int) -> Jacobian:
    taps = np.concatenate(
        [kernels[:, kernels.shape[1] - given.length + 1 :], kernels[:, :count]], 1
    )
    if len(taps) == 1:
        return apply_operator(Convolution(given, taps[0], given.length - 1, count), signal)
    line, places = Grid(1, given.length, 1), np.arange(given.length)
    channels = [
        apply_operator(
            Convolution(line, own, given.length - 1, count),
            signal.take(np.asarray(given.join(lane, places))),
        )
        for lane, own in enumerate(taps)
    ]
    lanes, slots = given._replace(length=count).split(None)
    return gather(channels, np.asarray(lanes), np.broadcast_to(slots, np.shape(lanes)))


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
            if not (
                isinstance(source, LazyProduct) and _reads_own_bins(term, source, grid, period)
            ):
                rest[side].append(term)
                continue
            if not (spectrum := next((s for s in spectra if s.is_of(source)), None)):
                spectra.append(spectrum := _Spectrum(source, grid))
            assert isinstance(source.operator, RealDFT)
            spectrum.add(side, term, source.operator.imag)
    for spectrum in spectra:
        response = spectrum.responses(period, is_inverse)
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
            found[side].append(_convolved(signal, given, part, count))
    return [total(size, each) for each in found], *(Jacobian(grid.size, terms) for terms in rest)  # type: ignore[return-value]


def _reads_own_bins(term: Term, source: LazyProduct, grid: Grid, period: int) -> bool:
    operator = source.operator
    if (
        not isinstance(operator, RealDFT)
        or operator.period != period
        or operator.given[::2] != grid[::2]
    ):
        return False
    if term.row is None:
        return operator.result == grid
    (lanes, bins), (own_lanes, own_bins) = operator.result.split(term.row), grid.split(None)
    return bool(np.all((lanes == own_lanes) & (bins == own_bins) | (term.coefficient == 0)))
