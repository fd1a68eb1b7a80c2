"""numpy functions that choose elements by value. The chosen element brings its uncertainty."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from functools import partial
from numbers import Number
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import lazy
from ..aliases import Array, Axis, Floats, Ints, Mask, Numeric, ShapeLike, UArrayLike
from ..array import shortcuts
from ..array.dispatch import Function, boxed, by_value, derives, implements, unsupported
from ..array.uarray import UArray, as_array, lift, nominal_of, result
from ..interop import hooks
from ..jacobian.forms import added
from ..jacobian.jacobian import Jacobian
from ..jacobian.lanes import lane_positions, lanes


@implements(np.where)
def where(condition: ArrayLike, /, *choices: ArrayLike) -> Any:
    is_for_pandas = "pandas" in sys.modules and hooks.is_pandas_operating(__name__)
    if is_for_pandas and not all(isinstance(x, Number) for x in np.ravel(choices[0])):
        return np.where(condition, *boxed(choices))  # a column of text, say
    is_mask = type(condition) is np.ndarray and condition.dtype == bool
    if is_mask and len(choices) == 2 and not is_for_pandas:
        small = shortcuts.pooled(lambda parts: np.where(condition, *parts), choices)
        if small is not None:
            return small
    value = by_value(np.where, condition, *choices)
    if not choices:
        return value
    chosen = np.broadcast_to(np.asarray(nominal_of(condition), dtype=bool), value.shape)
    yes, no = (lift(x).broadcast(value.shape) for x in choices)
    answer = result(value, added(yes.scaled(chosen), no.scaled(~chosen)))
    return lazy.pandas_arithmetic.from_where(as_array(answer)) if is_for_pandas else answer


@derives(np.select)
def select(
    condlist: Sequence[ArrayLike], choicelist: Sequence[ArrayLike], default: ArrayLike = 0
) -> ArrayLike:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = where(condition, choice, default)
    return default


@implements(np.clip)
def clip(
    a: ArrayLike,
    a_min: ArrayLike | None = None,
    a_max: ArrayLike | None = None,
    *,
    min: ArrayLike | None = None,
    max: ArrayLike | None = None,
) -> Numeric:
    if (a_min is not None and min is not None) or (a_max is not None and max is not None):
        raise TypeError("numpy.clip: give a_min and a_max, or min and max, not both")
    clipped = np.positive(a)
    for limit, keep in (
        (a_min, np.maximum),
        (min, np.maximum),
        (a_max, np.minimum),
        (max, np.minimum),
    ):
        clipped = clipped if limit is None else keep(clipped, limit)
    return clipped


@implements(np.round, np.around)
def round_(a: UArrayLike, decimals: int = 0) -> Any:
    value, jacobian = lift(a)
    return result(np.round(value, decimals), jacobian)


@derives(np.nan_to_num)
def nan_to_num(
    x: Array,
    *,
    nan: ArrayLike = 0.0,
    posinf: ArrayLike | None = None,
    neginf: ArrayLike | None = None,
) -> ArrayLike:
    tests = [np.isnan(x), np.isposinf(x), np.isneginf(x)]
    return select(tests, [0.0 if new is None else new for new in (nan, posinf, neginf)], x)


@implements(np.sort)
def sort(
    a: UArrayLike,
    axis: int | None = -1,
    kind: Literal["quicksort", "mergesort", "heapsort", "stable"] | None = None,
    *,
    stable: bool | None = None,
) -> Numeric:
    array = as_array(a)
    np.sort(np.zeros(0), kind=kind, stable=stable)  # checks them; a stable order suits every kind
    return np.take_along_axis(array, np.argsort(array.value, axis, kind="stable"), axis)


def _extreme(
    function: Function,
    a: UArrayLike,
    axis: Axis | None = None,
    *,
    keepdims: bool = False,
    initial: UArrayLike | None = None,
    where: Mask = True,
) -> Any:
    x, jacobian = lift(a)
    start = {} if initial is None else {"initial": nominal_of(initial)}
    value = function(x, axis=axis, keepdims=keepdims, where=where, **start)
    axis = axis if x.ndim else None  # numpy lets 0 and -1 pass for a scalar
    rows, best = lanes(x, axis), np.reshape(value, (-1, 1))
    is_best = (rows == best) | (np.isnan(rows) & np.isnan(best))
    is_best &= lanes(np.broadcast_to(where, x.shape), axis)
    found = is_best.any(axis=1)
    chosen = Jacobian(len(rows))
    if rows.size:
        positions = lane_positions(x.shape, axis)[np.arange(len(rows)), is_best.argmax(axis=1)]
        chosen = jacobian.take(positions)
    if initial is not None:
        chosen = added(chosen.scaled(found), lift(initial).broadcast(found.shape).scaled(~found))
    return result(value, chosen)


_function: Function
for _function in (np.min, np.max, np.amin, np.amax, np.nanmin, np.nanmax):
    implements(_function)(partial(_extreme, _function))


@implements(np.ptp)
def ptp(a: ArrayLike, axis: Axis | None = None, *, keepdims: bool = False) -> Any:
    return np.max(a, axis, keepdims=keepdims) - np.min(a, axis, keepdims=keepdims)


def _quantile(
    function: Function,
    a: UArrayLike,
    q: ArrayLike,
    axis: Axis | None = None,
    *,
    method: str = "linear",
    keepdims: bool = False,
) -> Any:
    if lift(q).jacobian.varies:
        raise TypeError(f"numpy.{function.__name__}: q cannot be uncertain")
    x, jacobian = lift(a)
    value = function(x, q, axis=axis, method=method, keepdims=keepdims)
    if not x.size:
        return result(value, Jacobian(np.size(value)))
    locate = partial(function, q=np.ravel(q), method=method)
    # Over several axes, numpy's nanquantile does not keep the axes of such a q in front.
    if np.ndim(q) > 1 and not np.array_equal(value.ravel(), locate(x, axis=axis).ravel(), True):
        raise unsupported(f"numpy.{function.__name__} over several axes, with a table as q,")
    return result(value, _between_ranks(x, jacobian, axis, locate, function))


def _median(
    function: Function, a: UArrayLike, axis: Axis | None = None, *, keepdims: bool = False
) -> Any:
    x, jacobian = lift(a)
    value = function(x, axis=axis, keepdims=keepdims)
    return result(value, _between_ranks(x, jacobian, axis, function, function))


def _between_ranks(
    x: Floats, jacobian: Jacobian, axis: Axis | None, locate: Function, function: Function
) -> Jacobian:
    """`locate`, applied to 0, 1, 2..., tells which two sorted elements it mixes, and how."""
    rows = lanes(x, axis)
    count, length = rows.shape
    ranks = np.zeros((np.size(locate(np.zeros(1))), count))
    if not rows.size:
        return Jacobian(ranks.size)
    present = np.sum(~np.isnan(rows), axis=1)
    for size in np.unique(present):
        usable = size == length or (size and function.__name__.startswith("nan"))
        ranks[:, present == size] = np.reshape(
            locate(np.arange(size)) if usable else length - 1, (-1, 1)
        )
    order = np.argsort(rows, axis=1, kind="stable")
    in_order = np.take_along_axis(lane_positions(x.shape, axis), order, axis=1)
    below, above = (
        jacobian.take(in_order[np.arange(count), whole(ranks).astype(np.intp)].ravel())
        for whole in (np.floor, np.ceil)
    )
    return added(below.scaled(1 - ranks % 1), above.scaled(ranks % 1))


for _function in (np.percentile, np.quantile, np.nanpercentile, np.nanquantile):
    implements(_function)(partial(_quantile, _function))
for _function in (np.median, np.nanmedian):
    implements(_function)(partial(_median, _function))


@implements(np.partition)
def partition(a: UArrayLike, kth: ShapeLike, axis: int | None = -1) -> Numeric:
    array = as_array(a)
    return np.take_along_axis(array, np.argpartition(array.value, kth, axis), axis)


@implements(np.sort_complex)
def sort_complex(a: np.ndarray) -> Numeric:
    order = np.argsort(nominal_of(a), kind="stable")
    return np.take_along_axis(a, order, -1).astype(complex)


@implements(np.choose)
def choose(
    a: Ints, choices: Sequence[ArrayLike], *, mode: Literal["raise", "wrap", "clip"] = "raise"
) -> ArrayLike:
    numbers = np.choose(a, np.arange(len(choices)), mode=mode)
    return np.select([numbers == k for k in range(len(choices))], list(choices))


@implements(np.extract)
def extract(condition: ArrayLike, arr: ArrayLike) -> Numeric:
    return np.ravel(arr)[np.flatnonzero(nominal_of(condition))]


@implements(np.trim_zeros)
def trim_zeros(filt: UArrayLike, trim: str = "fb", axis: Axis | None = None) -> UArray:
    """Only what is exactly zero goes. numpy gives the shape of what is left."""
    array = as_array(filt)
    used = (array.value != 0) | (array.u != 0)
    trimmed: Function = np.trim_zeros if axis is None else partial(np.trim_zeros, axis=axis)
    shape = np.shape(trimmed(used, trim))
    window = []
    for k, length in enumerate(shape):
        is_cut_in_front = length < array.shape[k] and "f" in trim.lower()
        first = np.nonzero(used)[k].min(initial=array.shape[k]) if is_cut_in_front else 0
        window.append(slice(first, first + length))
    key: tuple[slice, ...] = tuple(window)
    return array[key] if key else array
