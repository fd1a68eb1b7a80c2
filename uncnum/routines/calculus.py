"""Differences, integrals, interpolation and convolution."""

from __future__ import annotations

import math
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..aliases import Array, Axis, Numeric, UArrayLike
from ..array.dispatch import by_value, derives, implements, unsupported
from ..array.uarray import UArray, as_array, lift, result
from ..core import sparse
from ..jacobian.forms import total
from ..jacobian.lanes import axes_of
from ..jacobian.linear import apply_operator
from ..jacobian.operators.base import Grid
from ..jacobian.operators.convolution import Convolution
from ..scalar.value import UValue, combination, exact

ConvolveMode: TypeAlias = Literal["full", "same", "valid"]
_NUMBERS = {float, int}


def _cut(a: Array, axis: int, start: int | None, stop: int | None) -> Array:
    key: tuple[slice, ...] = (slice(None),) * (axis % a.ndim) + (slice(start, stop),)
    return a[key]


def _along(vector: Array, axis: int, ndim: int) -> Array:
    return vector.reshape([-1 if k == axis % ndim else 1 for k in range(ndim)])


@derives(np.diff)
def diff(
    a: ArrayLike,
    n: int = 1,
    axis: int = -1,
    prepend: ArrayLike | None = None,
    append: ArrayLike | None = None,
) -> Array:
    a = as_array(a)
    if n and (prepend is not None or append is not None):
        edge = [1 if k == axis % a.ndim else length for k, length in enumerate(a.shape)]
        parts = [x for x in (prepend, a, append) if x is not None]
        a = np.concatenate([x if np.ndim(x) else np.broadcast_to(x, edge) for x in parts], axis)
    for _ in range(n):
        a = _cut(a, axis, 1, None) - _cut(a, axis, None, -1)
    return a


@derives(np.trapezoid)
def trapezoid(
    y: UArrayLike, x: UArrayLike | None = None, dx: UArrayLike = 1.0, axis: int = -1
) -> Any:
    y = as_array(y)
    if x is not None:
        x = as_array(x)
        dx = _along(diff(x), axis, y.ndim) if x.ndim == 1 else diff(x, axis=axis)
    return np.sum((_cut(y, axis, 1, None) + _cut(y, axis, None, -1)) * (as_array(dx) / 2), axis)


@derives(np.gradient)
def gradient(
    f: UArrayLike, *spacings: UArrayLike, axis: Axis | None = None, edge_order: int = 1
) -> Array | list[Array]:
    f = as_array(f)
    axes = axes_of(axis, f.ndim)
    if len(spacings) != len(axes):
        spacings = (spacings or (1.0,)) * len(axes)
    slopes = [_slopes(f, as_array(h), k, edge_order) for h, k in zip(spacings, axes, strict=True)]
    return slopes[0] if len(slopes) == 1 else slopes


def _slopes(f: Any, spacing: UArray, axis: int, edge_order: int) -> Array:
    f = np.moveaxis(f, axis, -1)
    steps: Any = diff(spacing) if spacing.ndim else np.broadcast_to(spacing, f.shape[-1] - 1)
    chords = diff(f) / steps
    spans = steps[:-1] + steps[1:]
    if spacing.ndim and (np.ptp(steps.value) or lift(steps).jacobian.varies):
        inner = (steps[1:] * chords[..., :-1] + steps[:-1] * chords[..., 1:]) / spans
    else:  # the middle point takes no part, even if it is NaN
        inner = (f[..., 2:] - f[..., :-2]) / spans
    first, last = chords[..., :1], chords[..., -1:]
    if edge_order == 2:
        first = first - steps[0] * (chords[..., 1:2] - first) / spans[0]
        last = last + steps[-1] * (last - chords[..., -2:-1]) / spans[-1]
    return np.moveaxis(np.concatenate([first, inner, last], axis=-1), -1, axis)


def _between_two_knots(x: object, xp: object, fp: object) -> UValue | None:
    """One value, strictly inside a table with plain knots. Anything else is declined with None."""
    if type(xp) is list and _NUMBERS.issuperset(map(type, xp)):
        xp = np.array(xp)
    if type(fp) is list and _NUMBERS.issuperset(map(type, fp)):
        fp = np.array(fp)
    at, heights = x.value if type(x) is UValue else x, fp.value if type(fp) is UArray else fp
    if not (isinstance(at, float) and type(xp) is np.ndarray and type(heights) is np.ndarray):
        return None
    if xp.dtype.kind not in "fi" or heights.dtype.kind not in "fi":
        return None
    value, high = float(np.interp(at, xp, heights)), int(xp.searchsorted(at))
    if not 0 < high < len(xp) or not xp.item(high - 1) < at < xp.item(high):
        return None
    start, width = xp.item(high - 1), xp.item(high) - xp.item(high - 1)
    slope, table = (heights.item(high) - heights.item(high - 1)) / width, exact(value)
    if not math.isfinite(slope + width):
        return None
    if type(fp) is UArray:
        share = (at - start) / width
        table = combination(value, fp[high - 1], 1 - share, fp[high], share)
    return combination(value, x, slope, table, 1.0) if type(x) is UValue else table


@implements(np.interp)
def interp(
    x: UArrayLike,
    xp: UArrayLike,
    fp: UArrayLike,
    left: UArrayLike | None = None,
    right: UArrayLike | None = None,
    period: UArrayLike | None = None,
) -> Any:
    if period is not None:
        raise unsupported("numpy.interp with period=")
    if (one := _between_two_knots(x, xp, fp)) is not None:
        return one
    value = by_value(np.interp, x, xp, fp, left, right)
    if not np.size(value):
        return as_array(value)
    query, knots, heights = lift(x), lift(xp), lift(fp)
    at, last = query.value.ravel(), len(knots.value) - 1
    low = np.clip(np.searchsorted(knots.value, at, side="right") - 1, 0, max(last - 1, 0))
    high = np.minimum(low + 1, last)
    before, beyond = at < knots.value[0], at > knots.value[-1]
    with np.errstate(all="ignore"):
        width = knots.value[high] - knots.value[low]
        share = np.where(width > 0, np.clip((at - knots.value[low]) / width, 0, 1), ~before)
        rise = heights.value[high] - heights.value[low]
        slope = np.where(before | beyond | (width == 0), 0.0, rise / width)
    parts, from_table = [query.jacobian.scaled(slope)], np.ones(at.shape, dtype=bool)
    for fill, outside in ((left, before), (right, beyond)):
        if fill is not None:
            parts.append(lift(fill).broadcast(at.shape).scaled(outside))
            from_table &= ~outside
    for knot, weight in ((low, 1 - share), (high, share)):
        parts.append(heights.jacobian.take(knot).scaled(weight * from_table))
        parts.append(knots.jacobian.take(knot).scaled(sparse.times(-slope, weight)))
    return result(value, total(at.size, parts))


@implements(np.convolve)
def convolve(a: UArrayLike, v: UArrayLike, mode: ConvolveMode = "full") -> Any:
    value = by_value(np.convolve, a, v, mode)
    first, second = lift(a), lift(v)
    start = (first.value.size + second.value.size - 1 - len(value)) // 2
    parts = [
        apply_operator(Convolution(Grid(1, x.size, 1), taps.flatten(), start, len(value)), jacobian)
        for (x, jacobian), (taps, _) in ((first, second), (second, first))
        if jacobian.varies
    ]
    return result(value, total(len(value), parts))


@derives(np.correlate)
def correlate(a: Array, v: Array, mode: ConvolveMode = "valid") -> Any:
    if len(a) < len(v):
        return correlate(v, a, mode)[::-1]
    return convolve(a, as_array(v)[::-1], mode)


@derives(np.ediff1d)
def ediff1d(
    ary: UArrayLike, to_end: UArrayLike | None = None, to_begin: UArrayLike | None = None
) -> Numeric:
    parts = (to_begin, diff(as_array(ary).ravel()), to_end)
    return np.concatenate([as_array(x).ravel() for x in parts if x is not None])
