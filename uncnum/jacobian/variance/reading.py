"""How an outer operator reads an inner one: at which places, and with which weights."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...aliases import Bools, Floats, Ints
from ...core.sparse import sum_by
from ..operators.base import Grid, Operator, shifted
from ..operators.convolution import Convolution, convolved
from ..sources import LazyProduct
from ..terms import Term

_NODES = 7  # of the polynomial that stands for a smooth window over the length of a filter
_EXACT = 1e-13  # of the largest weight: an error of that polynomial which is round-off


def unfused(operator: Operator, terms: Sequence[Term]) -> Term:
    """What a fusion leaves over, marked so that it is not taken up again."""
    source = LazyProduct(operator, terms)
    source.cache.update({"fused": None, "given": list(terms), "is rest": True})
    return Term(source, None, 1.0)


class Reading(NamedTuple):
    """`places` and `weights` are tables over the outer operator's `grid`."""

    grid: Grid
    term: Term
    source: LazyProduct
    places: Ints
    weights: Floats

    @classmethod
    def of(cls, grid: Grid, term: Term, source: LazyProduct) -> Reading | None:
        inner = source.operator.result
        if inner[::2] != grid[::2] or not np.all(np.isfinite(term.coefficient)):
            return None
        if term.row is None:
            return cls(grid, term, source, np.arange(grid.length), grid.table(term.coefficient))
        lanes, places = inner.split(term.rows(grid.size))
        if not np.all((lanes == grid.split(None)[0]) | (term.coefficient == 0)):
            return None
        table = grid.table(np.broadcast_to(places, grid.size))
        return cls(grid, term, source, table, grid.table(term.coefficient))

    def by_row(self) -> Floats:
        """The whole weight on each result of the inner operator."""
        flat = self.grid.flat(self.weights)
        rows = self.term.rows(len(flat))
        return flat if self.term.row is None else sum_by(rows, flat, self.source.size)

    def lag(self) -> tuple[int, Bools]:
        """The lag at which the middle place reads, and which places read at that lag."""
        lags = np.broadcast_to(self.places - np.arange(self.grid.length), self.weights.shape)
        lag = int(lags[0, 0, self.grid.length // 2])
        return lag, lags == lag


class Commuted(NamedTuple):
    """A reading of a filter, as Σ taps ∗ signal over `filters`, plus the terms of `rest`."""

    filters: list[tuple[Floats, list[Term]]]
    rest: list[Term]
    memo: dict[tuple[int, int], list[tuple[NDArray[np.complex128], list[Term]]]]


def commuted(reading: Reading, inner: Convolution, is_causal: bool) -> Commuted | None:
    """Weights after a filter become weights before it.

    If w[k + m] = Σₚ aₚ[k]·bₚ[m] for all taps m, then w·(h ∗ x) = Σₚ (bₚ·h) ∗ (aₚ·x). That is used
    for each input whose whole response is read at one lag, inside the lane. For an outer operator
    that `is_causal`, it may run beyond the end. The other inputs stay in the chain.
    """
    # Both parts of a transform ask. The arrays are held, since the key is their identity.
    term, cache = reading.term, reading.source.cache
    key = term.identity()[1:], reading.grid, is_causal
    if cache.get("commuted", [None])[0] != key:
        cache["commuted"] = key, term[1:], _commuted(reading, inner, is_causal)
    found: Commuted | None = reading.source.cache["commuted"][2]
    return found


def _commuted(reading: Reading, inner: Convolution, is_causal: bool) -> Commuted | None:
    grid, term, source, width = reading.grid, reading.term, reading.source, inner.bandwidth
    (offset, is_lagged), length = reading.lag(), reading.grid.length
    if width > length:
        return None
    weights = np.where(is_lagged, reading.weights, 0.0)
    beyond = (0, 0), (0, 0), (0, width - 1)
    factors, shapes, fits = _separated(
        np.pad(weights, beyond, "edge" if is_causal else "constant"), width
    )
    delay = inner.start + offset  # input k + delay first shows at place k
    fits &= shifted(np.ones(inner.given.length, bool), delay, length)
    fits[..., length - (0 if is_causal else width - 1) :] = False
    if 2 * np.count_nonzero(fits) < np.count_nonzero(weights):
        return None
    signal = list(source.terms)
    if delay or inner.given != grid:
        lanes = np.arange(grid.lanes).reshape(grid.before, grid.after, 1)
        places = np.clip(np.arange(length) + delay, 0, inner.given.length - 1)
        signal = [
            own.take(grid.flat(np.asarray(inner.given.join(lanes, places)))) for own in signal
        ]
    filters = [
        (inner.taps * shape, [own.scaled(grid.flat(factor * fits)) for own in signal])
        for factor, shape in zip(factors, shapes, strict=True)
    ]
    is_left = inner.given.flat(~shifted(fits, -delay, inner.given.length))
    left = unfused(inner, [own.scaled(is_left.astype(float)) for own in source.terms])
    rest = [
        Term(left.source, term.row, grid.flat(weights) * term.pick(inner.reads(is_left))),
        term.having(grid.flat(reading.weights - weights)),
    ]
    return Commuted(filters, [own for own in rest if np.any(own.coefficient)], {})


def _separated(weights: Floats, width: int) -> tuple[list[Floats], list[Floats], Bools]:
    """The aₚ and bₚ, and the k for which they hold. Weights are constant, or else interpolated."""
    length = weights.shape[-1] - width + 1
    steps = shifted(np.cumsum(weights[..., 1:] != weights[..., :-1], -1), -1, weights.shape[-1])
    is_level: Bools = steps[..., width - 1 :] == steps[..., :length]
    if 2 * np.count_nonzero(is_level) >= is_level.size:
        return [weights[..., :length]], [np.ones(width)], is_level
    t = np.linspace(-1, 1, width)
    nodes = np.arange(width)
    if width > _NODES:  # Chebyshev's
        nodes = np.unique(
            np.rint((1 - np.cos(np.linspace(0, np.pi, _NODES))) / 2 * (width - 1))
        ).astype(int)
    powers = np.vander(t, len(nodes), increasing=True)
    samples = np.array([weights[..., node : node + length] for node in nodes])
    factors = np.tensordot(np.linalg.inv(powers[nodes]), samples, 1)
    allowed = _EXACT * np.abs(weights).max(-1, keepdims=True)
    needed = [p for p, factor in enumerate(factors) if np.any(np.abs(factor) > allowed / _NODES)]
    # The identity is verified for each k along random mixtures of the taps (Freivalds' method).
    fits = np.ones(is_level.shape, bool)
    for probe in np.random.default_rng(0).standard_normal((2, width)) / width**0.5:
        found = np.tensordot(probe @ powers[:, needed], factors[needed], 1)
        fits &= np.abs(convolved(weights, probe[::-1], width - 1, length) - found) <= allowed
    return list(factors[needed]), list(powers.T[needed]), fits
