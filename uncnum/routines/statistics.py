"""Covariances of data, histograms and sets. Counting and matching go by value."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..aliases import Array, Floats, Ints, Numeric, UArrayLike
from ..array.dispatch import Function, by_value, derives, implements
from ..array.uarray import as_array, as_numpy, lift, nominal_of, result, with_value

_KEEPS_ONE_ROW = np.lib.NumpyVersion(np.__version__) < "2.2.0"  # even with rowvar=False


@derives(np.cov)
def cov(
    m: ArrayLike,
    y: ArrayLike | None = None,
    rowvar: bool = True,
    bias: bool = False,
    ddof: float | None = None,
    fweights: ArrayLike | None = None,
    aweights: ArrayLike | None = None,
) -> Any:
    tables = [np.atleast_2d(as_numpy(x)) for x in (m, y) if x is not None]
    is_one_row = np.ndim(m) < 2 or (_KEEPS_ONE_ROW and len(tables[0]) == 1)
    kept = [rowvar or is_one_row, rowvar or len(tables[-1]) == 1]
    rows = np.concatenate([x if is_kept else x.T for x, is_kept in zip(tables, kept, strict=False)])
    own = 1.0 if aweights is None else as_numpy(aweights)
    weights = own * (
        np.ones(rows.shape[1]) if fweights is None else np.asarray(nominal_of(fweights))
    )
    total = np.sum(weights)
    centred = rows - np.sum(rows * weights, axis=1, keepdims=True) / total
    lost = (float(not bias) if ddof is None else ddof) * np.sum(weights * own) / total
    return np.squeeze(centred * weights @ centred.T / (total - lost))


@derives(np.corrcoef)
def corrcoef(x: ArrayLike, y: Array | None = None, rowvar: bool = True) -> Any:
    matrix = np.cov(as_numpy(x), y, rowvar)
    if not np.ndim(matrix):
        return 0.0
    spreads = np.sqrt(np.diag(matrix))
    return matrix / spreads / spreads[:, None] * (1 - np.eye(len(matrix)))


def _in_bins(weights: UArrayLike | None, bins: Ints, count: int) -> Any:
    """The sums of the weights. A bin outside the count takes none."""
    inside = np.flatnonzero((bins >= 0) & (bins < count))
    value, jacobian = lift(weights)
    sums = np.bincount(bins[inside], value.ravel()[inside], count).astype(float)
    return result(sums, jacobian.mix(count, bins[inside], inside))


@implements(np.bincount)
def bincount(x: Ints, /, weights: ArrayLike | None = None, minlength: int = 0) -> Any:
    value = by_value(np.bincount, x, weights, minlength)
    return with_value(_in_bins(weights, np.asarray(x), len(value)), value)


def _weighted(
    value: np.ndarray,
    samples: list[ArrayLike],
    edges: list[Floats],
    density: bool | None,
    weights: ArrayLike | None,
) -> Any:
    """Counts are steps, and plain. Uncertain weights carry over."""
    if weights is None or not lift(weights).jacobian.varies:
        return value
    bins, is_inside = np.zeros(np.size(weights), np.intp), True
    for sample, own in zip(samples, edges, strict=True):
        x = np.ravel(nominal_of(sample))
        bins = bins * (len(own) - 1) + np.searchsorted(own[:-1], x, "right") - 1
        is_inside = is_inside & (x >= own[0]) & (x <= own[-1])
    sums = _in_bins(weights, np.where(is_inside, bins, -1), value.size).reshape(value.shape)
    if density:
        sums = sums / sums.sum() / np.prod(np.meshgrid(*map(np.diff, edges), indexing="ij"), axis=0)
    return with_value(sums, value)


@implements(np.histogram)
def histogram(
    a: ArrayLike,
    bins: ArrayLike = 10,
    range: ArrayLike | None = None,
    density: bool | None = None,
    weights: ArrayLike | None = None,
) -> tuple[Numeric, Floats]:
    value, edges = by_value(np.histogram, a, bins, range, density, weights)
    return _weighted(value, [a], [edges], density, weights), edges


@implements(np.histogram2d)
def histogram2d(
    x: ArrayLike,
    y: ArrayLike,
    bins: ArrayLike = 10,
    range: ArrayLike | None = None,
    density: bool | None = None,
    weights: ArrayLike | None = None,
) -> tuple[Numeric, ...]:
    value, *edges = by_value(np.histogram2d, x, y, bins, range, density, weights)
    return _weighted(value, [x, y], edges, density, weights), *edges


@implements(np.histogramdd)
def histogramdd(
    sample: ArrayLike,
    bins: ArrayLike = 10,
    range: ArrayLike | None = None,
    density: bool | None = None,
    weights: ArrayLike | None = None,
) -> tuple[Numeric, Sequence[Floats]]:
    value, edges = by_value(np.histogramdd, sample, bins, range, density, weights)
    plain = nominal_of(sample)
    columns = plain.T if np.ndim(plain) == 2 and hasattr(plain, "shape") else np.atleast_2d(plain)
    return _weighted(value, list(columns), list(edges), density, weights), edges


@implements(np.unique)
def unique(
    ar: UArrayLike,
    return_index: bool = False,
    return_inverse: bool = False,
    return_counts: bool = False,
    axis: int | None = None,
    **options: bool,
) -> Array | tuple[Array, ...]:
    """Of equal values, the first brings its uncertainty."""
    array = as_array(ar)
    _, *rest = np.unique(array.value, True, True, True, axis, **options)
    asked = [
        x
        for x, is_asked in zip(rest, (return_index, return_inverse, return_counts), strict=True)
        if is_asked
    ]
    values = np.take(array, rest[0], axis)
    return (values, *asked) if asked else values


def _firsts(function: Function, *arrays: UArrayLike, **options: object) -> Any:
    """For a function that returns some of the values that it was given."""
    value = by_value(function, *arrays, **options)
    pooled = np.concatenate([as_numpy(x).ravel() for x in arrays[:2]])
    distinct, firsts = np.unique(nominal_of(pooled), return_index=True)
    chosen = pooled[
        firsts[np.searchsorted(distinct, value[0] if isinstance(value, tuple) else value)]
    ]
    if not isinstance(value, tuple):
        return chosen
    return value._make([chosen, *value[1:]]) if hasattr(value, "_make") else (chosen, *value[1:])


for _name in """
    unique_values unique_counts unique_inverse unique_all union1d intersect1d setdiff1d setxor1d
""".split():  # noqa: SIM905
    implements(getattr(np, _name))(partial(_firsts, getattr(np, _name)))
