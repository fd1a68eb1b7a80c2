"""Sums, products and moments. numpy gives the value; each function here gives its derivatives."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..aliases import Array, Axis, Floats, Mask, Numeric, Reals, UArrayLike, Uncertain
from ..array import shortcuts
from ..array.dispatch import Function, derives, implements
from ..array.uarray import Operand, as_array, lift, result
from ..core.sparse import times
from ..jacobian.forms import added
from ..jacobian.jacobian import Jacobian
from ..jacobian.lanes import axes_of, lane_positions, lanes, running_sum, sum_along

# From the values, the mask of those that count (or True) and the axis: the result's derivatives.
Slopes = Callable[..., Reals]


def _count(x: Floats, used: Mask, axis: Axis | None) -> Reals:
    if used is True:
        return np.float64(math.prod(x.shape[k] for k in axes_of(axis, x.ndim)))
    counts: Floats = np.sum(np.broadcast_to(used, x.shape), axis, keepdims=True, dtype=float)
    return counts


def _sum(x: Floats, used: Mask, axis: Axis | None) -> float:
    return 1.0


def _mean(x: Floats, used: Mask, axis: Axis | None) -> Reals:
    return 1 / _count(x, used, axis)


def others_in_product(x: Floats, used: Mask, axis: Axis | None) -> Floats:
    """The product of the others, with no division, since a factor may be zero."""
    factors = lanes(np.where(used, x, 1.0), axis)
    others = np.ones_like(factors)
    others[:, 1:] = np.cumprod(factors[:, :-1], axis=1)
    others[:, :-1] *= np.cumprod(factors[:, :0:-1], axis=1)[:, ::-1]
    slopes = np.empty(x.size, x.dtype)
    slopes[lane_positions(x.shape, axis)] = others
    return slopes.reshape(x.shape)


def _deviations(x: Floats, used: Mask, axis: Axis | None) -> Floats:
    """Centred twice: the round-off in one mean would pass for a spread among equal values."""
    count = _count(x, used, axis)
    deviations: Floats = x - np.sum(x, axis, keepdims=True, where=used) / count
    deviations -= np.sum(deviations, axis, keepdims=True, where=used) / count
    return deviations if used is True else np.where(used, deviations, 0.0)


def _variance(x: Floats, used: Mask, axis: Axis | None, ddof: float) -> Floats:
    return 2 * _deviations(x, used, axis) / (_count(x, used, axis) - ddof)


def _deviation(x: Floats, used: Mask, axis: Axis | None, ddof: float) -> Floats:
    deviations = _deviations(x, used, axis)
    shares = times(deviations, 1 / np.abs(deviations).max(axis, keepdims=True, initial=0.0))
    squares = np.sum(shares**2, axis, keepdims=True)
    slopes: Floats = times(shares, 1 / np.sqrt(squares * (_count(x, used, axis) - ddof)))
    return slopes


def _reduce(
    function: Function,
    slopes: Slopes,
    a: UArrayLike,
    axis: Axis | None = None,
    *,
    keepdims: bool = False,
    where: Mask = True,
    **options: float,
) -> Uncertain:
    x, jacobian = lift(a)
    used: Mask = where if where is True else np.asarray(where)
    value = function(x, axis=axis, keepdims=keepdims, where=used, **options)
    axis = axis if x.ndim else None  # numpy lets some reductions of a scalar take 0 or -1
    if function.__name__.startswith("nan"):
        used = used & ~np.isnan(x)
    with np.errstate(all="ignore"):
        weights = slopes(x, used, axis, **options)
    weights = weights if used is True else np.where(used, weights, 0.0)
    return weighted_sum(a, Operand(x, jacobian), axis, weights, value)


def weighted_sum(
    a: object, lifted: Operand, axis: Axis | None, weights: Reals, value: Reals
) -> Uncertain:
    """`value`, with the derivatives of that sum."""
    small = None if isinstance(value, np.ndarray) else shortcuts.summed(a, weights, value)
    if small is not None:
        return small
    return result(value, sum_along(lifted.jacobian, lifted.value.shape, axis, weights))


def _total(
    function: Function,
    slopes: Slopes,
    join: Function,
    a: UArrayLike,
    axis: Axis | None = None,
    *,
    keepdims: bool = False,
    initial: UArrayLike | None = None,
    where: Mask = True,
) -> object:
    answer = _reduce(function, slopes, a, axis, keepdims=keepdims, where=where)
    return answer if initial is None else join(answer, initial)


def _moment(
    function: Function,
    slopes: Slopes,
    a: UArrayLike,
    axis: Axis | None = None,
    *,
    ddof: float = 0,
    correction: float = 0,
    keepdims: bool = False,
    where: Mask = True,
) -> Uncertain:
    if ddof and correction:
        raise ValueError("give one of ddof and correction, not both")
    ddof = ddof or correction
    return _reduce(function, slopes, a, axis, keepdims=keepdims, where=where, ddof=ddof)


for _prefix in ("", "nan"):
    for _name, _form, *_parts in (
        ("sum", _total, _sum, np.add),
        ("prod", _total, others_in_product, np.multiply),
        ("mean", _reduce, _mean),
        ("var", _moment, _variance),
        ("std", _moment, _deviation),
    ):
        _function = getattr(np, _prefix + _name)
        implements(_function)(partial(_form, _function, *_parts))


@derives(np.average)
def average(
    a: UArrayLike,
    axis: Axis | None = None,
    weights: UArrayLike | None = None,
    returned: bool = False,
    *,
    keepdims: bool = False,
) -> Numeric | tuple[Numeric, Numeric | None]:
    a = as_array(a)
    if weights is None:
        mean = np.mean(a, axis=axis, keepdims=keepdims)
        return (mean, None) if returned else mean
    weights = as_array(weights)
    if weights.shape != a.shape:
        axes = axes_of(axis, a.ndim)
        shape = [length if k in axes else 1 for k, length in enumerate(a.shape)]
        weights = weights.transpose(np.argsort(axes)).reshape(shape)
    scale = np.sum(weights, axis=axis, keepdims=keepdims)
    mean = np.sum(a * weights, axis=axis, keepdims=keepdims) / scale
    return (mean, scale) if returned else mean


def _running_product(x: Floats, jacobian: Jacobian, axis: int) -> Jacobian:
    """Before a lane's first zero, relative changes add up. From there on only that zero counts."""
    zeros = np.cumsum(x == 0, axis)
    first_zero = (x == 0) & (zeros == 1)
    without_it = np.cumprod(np.where(first_zero, 1.0, x), axis)
    before = running_sum(jacobian.scaled(np.where(zeros == 0, 1 / x, 0.0)), x.shape, axis)
    before = before.scaled(np.where(zeros == 0, without_it, 0.0))
    if not first_zero.any():
        return before
    return added(before, running_sum(jacobian.scaled(first_zero), x.shape, axis).scaled(without_it))


def _cumulate(function: Function, a: UArrayLike, axis: int | None = None) -> Uncertain:
    x, jacobian = lift(a)
    value = function(x, axis)
    x, axis = x.reshape(value.shape), axis or 0
    if function.__name__.startswith("nan"):
        x, jacobian = np.where(np.isnan(x), 1.0, x), jacobian.scaled(~np.isnan(x))
    if function.__name__.endswith("sum"):
        jacobian = running_sum(jacobian, x.shape, axis)
    else:
        with np.errstate(all="ignore"):
            jacobian = _running_product(x, jacobian, axis)
    return result(value, jacobian)


for _function in (np.cumsum, np.nancumsum, np.cumprod, np.nancumprod):
    implements(_function)(partial(_cumulate, _function))


def _cumulative(
    function: Function,
    first: float,
    x: Array,
    /,
    *,
    axis: Axis | None = None,
    include_initial: bool = False,
) -> Numeric:
    if axis is None and np.ndim(x) > 1:
        raise ValueError("an array of more than one dimension needs axis=")
    if len(axes := axes_of(0 if axis is None else axis, max(np.ndim(x), 1))) != 1:
        raise ValueError("a running sum or product goes along exactly one axis")
    found = as_array(_cumulate(function, np.atleast_1d(x), axes[0]))
    return np.insert(found, 0, first, axes[0]) if include_initial else found


if hasattr(np, "cumulative_sum"):  # from numpy 2.1
    implements(np.cumulative_sum)(partial(_cumulative, np.cumsum, 0.0))
    implements(np.cumulative_prod)(partial(_cumulative, np.cumprod, 1.0))
