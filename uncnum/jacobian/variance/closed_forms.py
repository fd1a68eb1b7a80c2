"""The covariance of the results of two operators A and B, from that of what they were given.

Each entry gives, for each result i of a lane,

    Σₖ Σₗ A[i, k] · B[i + shift, l] · C[k, l]

where C[k, l] is the covariance of place k of that lane with place l of its partner lane in B.
The parts of C are `links`, and l - k is their lag. A result whose partner does not exist is
never read.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from itertools import chain
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ...aliases import Floats, Ints
from ...core.sparse import sum_by, times
from ..operators.base import Grid, Index, Operator, shifted
from ..operators.convolution import Convolution
from ..operators.decay import Decay
from ..operators.matrix_product import MatrixProduct
from ..operators.real_dft import RealDFT, spectrum
from ..operators.running_sum import RunningSum
from ..operators.sum import Sum
from .registry import UNKNOWN, ZERO, Masked, Registry


class Link(NamedTuple):
    """A whole diagonal of C as a table, or else single entries, each `at` a place of a lane."""

    values: Floats
    lag: Index
    at: Ints | None = None
    lanes: Ints | None = None

    @property
    def places(self) -> Ints:
        return np.arange(self.values.shape[-1]) if self.at is None else self.at

    def add_to(self, table: Floats, step: int, offset: Index) -> None:
        """Each value goes to step·place + offset, in its lane. What falls outside is dropped."""
        length = table.shape[-1]
        if self.lanes is not None:
            places = step * self.places + offset
            inside = (places >= 0) & (places < length)
            flat = sum_by((self.lanes * length + places)[inside], self.values[inside], table.size)
            table += flat.reshape(table.shape)
        elif step:
            skipped = max(-(int(offset) // step), 0)
            target = table[..., offset + step * skipped :: step][
                ..., : self.values.shape[-1] - skipped
            ]
            target += self.values[..., skipped : skipped + target.shape[-1]]
        else:
            table[..., offset] += self.values.sum(-1)


class Links(Protocol):
    """The parts of C. `memo` keeps what several closed forms derive from the same ones."""

    memo: dict[Hashable, list[NDArray[np.complex128]]]
    is_within_lanes: bool  # is each lane its own partner?

    def __iter__(self) -> Iterator[Link]: ...
    def diagonals(self) -> Iterator[tuple[Floats, int]]:
        """Each as a flat array, with its lag."""


COVARIANCES: Registry[Masked] = Registry()


def _zeros(grid: Grid, length: int) -> Floats:
    return np.zeros((grid.before, grid.after, length))


def _gathered(grid: Grid, links: Iterator[tuple[Link, Index]]) -> Floats:
    """The sum of these links, each moved on by so many places."""
    parts = iter(links)
    first, second = next(parts, None), next(parts, None)
    if first and not second and first[0].lanes is None and not first[1]:
        return grid.flat(first[0].values)
    table = grid.table(np.zeros(grid.size))
    for link, ahead in filter(None, chain([first, second], parts)):
        link.add_to(table, 1, ahead)
    return grid.flat(table)


@COVARIANCES.register(Operator, Sum)
def _with_sum(first: Operator, second: Sum, links: Links, shift: int) -> Masked:
    """B is all ones, so it is A applied to Σₗ C[k, l]."""
    return Masked(first.apply(_gathered(first.given, ((link, 0) for link in links))))


@COVARIANCES.register(RunningSum, RunningSum)
def _running_sums(first: RunningSum, second: RunningSum, links: Links, shift: int) -> Masked:
    """C[k, l] counts from the result max(k, l - shift) on."""
    moved = ((link, np.maximum(link.lag - shift, 0)) for link in links)
    return Masked(first.apply(_gathered(first.given, moved)))


@COVARIANCES.register(Decay, Decay)
def _decays(first: Decay, second: Decay, links: Links, shift: int) -> Masked:
    """As for running sums. From that result on, each step multiplies by both of their factors."""
    length, last = first.given.length, second.given.length - 1

    def entering(link: Link) -> tuple[Link, Index]:
        ahead = np.maximum(link.lag - shift, 0)
        start = np.minimum(link.places + ahead, length - 1)
        theirs = (np.clip(k, 0, last) for k in (start + shift, link.places + link.lag))
        weights = first.entries(0, start, link.places) * second.entries(0, *theirs)
        return link._replace(values=times(link.values, weights)), ahead

    both = Decay(first.given, first.factors * shifted(second.factors, shift, length))
    return Masked(both.apply(_gathered(first.given, map(entering, links))))


@COVARIANCES.register(Convolution, Convolution)
@COVARIANCES.register(Convolution, RunningSum)
def _convolutions(
    first: Convolution, second: Convolution | RunningSum, links: Links, shift: int
) -> Masked:
    """B[i + shift, k + lag] depends on i - k alone. So each diagonal of C is convolved with the
    product of both sets of taps."""
    total, places = ZERO, first.start - np.arange(first.bandwidth)
    for values, lag in links.diagonals():
        taps = first.taps * second.entries(0, shift, places + lag)
        part = Convolution(first.given, taps, first.start, first.count).apply(values)
        total = total.plus(Masked(part))
    return total


@COVARIANCES.register(MatrixProduct, MatrixProduct)
def _matrices(first: MatrixProduct, second: MatrixProduct, links: Links, shift: int) -> Masked:
    """Each diagonal of C is multiplied by the elementwise product of both matrices.

    It holds if B is the same in every lane, or is A itself with each lane its own partner.
    """
    if len(second.matrices) > 1 and not (second is first and links.is_within_lanes):
        return UNKNOWN
    total, (_, count, length) = ZERO, first.matrices.shape
    for values, lag in links.diagonals():
        theirs = shifted(shifted(second.matrices, lag, length).mT, shift, count).mT
        part = MatrixProduct(first.given, first.matrices * theirs).apply(values)
        total = total.plus(Masked(part))
    return total


@COVARIANCES.register(RealDFT, RealDFT)
def _transforms(first: RealDFT, second: RealDFT, links: Links, shift: int) -> Masked:
    """A product of two waves is half the sum of the waves in k + l and in k - l.

    So two transforms give every bin: of C summed along its antidiagonals, and along its diagonals.
    It holds if both have the same period.
    """
    period, grid = first.period, first.given
    if second.period != period:
        return UNKNOWN
    key = period, first.count, shift
    if key not in links.memo:
        # The partner's shift multiplies C[k, l] by exp(∓2πj·shift·l/period), in two real parts.
        waves = (np.cos, np.sin) if shift else (None,)
        tables = [(_zeros(grid, 2 * period), _zeros(grid, period)) for _ in waves]
        for link in links:
            for wave, (by_sum, by_difference) in zip(waves, tables, strict=True):
                turns = shift and shift * (link.places + link.lag) % period / period
                part = link._replace(values=link.values * wave(2 * np.pi * turns)) if wave else link
                part.add_to(by_sum, 2, link.lag)
                part.add_to(by_difference, 0, -link.lag % period)
        found = [
            [_folded_spectrum(table, period, first.count) for table in pair] for pair in tables
        ]
        if shift:
            found = [[found[0][0] - 1j * found[1][0], found[0][1] + 1j * found[1][1]]]
        links.memo[key] = found[0]
    together, apart = links.memo[key]
    if first.imag == second.imag:
        twice = apart.real - together.real if first.imag else apart.real + together.real
    else:
        twice = together.imag + apart.imag if first.imag else together.imag - apart.imag
    return Masked(first.result.flat(twice / 2))


def _folded_spectrum(table: Floats, period: int, count: int) -> NDArray[np.complex128]:
    if table.shape[-1] > period:
        table = table[..., :period] + table[..., period:]
    elif len(filled := np.flatnonzero(table.any((0, 1)))) == 1:  # one lag is one wave
        turns = np.outer(filled, np.arange(count if filled[0] else 1)) % period / period
        return np.asarray(table[..., filled] * np.exp(-2j * np.pi * turns))
    return spectrum(table, period, count)
