"""numpy functions that move elements about. Each runs on an array of positions, then gathers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..aliases import Array, Ints, Mask, Numeric, Shape, UArrayLike
from ..array import shortcuts
from ..array.dispatch import Function, derives, implements, unsupported, writable
from ..array.uarray import UArray, as_array, as_numpy, lift, make_array, nominal_of, pool, zeros
from ..scalar.value import UValue


def _rearrange(function: Function, a: object = None, /, *args: object, **kwargs: object) -> object:
    if a is None:
        raise TypeError(f"numpy.{function.__name__}: pass the uncertain array first, by position")
    if any(isinstance(x, UArray | UValue) for x in (*args, *kwargs.values())):
        raise TypeError(f"numpy.{function.__name__}: only its first argument can be uncertain")
    return as_array(a)._rearranged(lambda x: function(x, *args, **kwargs))


for _function in [
    getattr(np, name)
    for name in """
        reshape ravel transpose matrix_transpose swapaxes moveaxis rollaxis squeeze expand_dims
        broadcast_to flip fliplr flipud rot90 roll tile repeat resize take take_along_axis delete
        diag diagflat diagonal tril triu split array_split hsplit vsplit dsplit
    """.split()  # noqa: SIM905
] + [np.lib.stride_tricks.sliding_window_view, np.fft.fftshift, np.fft.ifftshift]:
    implements(_function)(partial(_rearrange, _function))


def _join(
    function: Function, arrays: Iterable[object], /, *args: object, **kwargs: object
) -> UArray:
    if len(args) > 1:
        raise TypeError(f"numpy.{function.__name__} on uncertain values: pass out by name")

    def move(parts: list[np.ndarray]) -> np.ndarray:
        moved: np.ndarray = function(parts, *args, **kwargs)
        return moved

    if (small := shortcuts.pooled(move, arrays := list(arrays))) is not None:
        return small
    answer = make_array(*pool(move, [lift(array) for array in arrays]))
    shortcuts.count_join(answer, arrays)
    return answer


for _function in (np.concatenate, np.stack, np.hstack, np.vstack, np.dstack, np.column_stack):
    implements(_function)(partial(_join, _function))


def _each(function: Function, *arrays: UArrayLike) -> object:
    moved = tuple(_rearrange(function, array) for array in arrays)
    return moved[0] if len(moved) == 1 else moved


for _function in (np.atleast_1d, np.atleast_2d, np.atleast_3d):
    implements(_function)(partial(_each, _function))


@implements(np.block)
def block(arrays: UArrayLike) -> UArray:
    def leaves(nested: object) -> list[object]:
        return [x for item in nested for x in leaves(item)] if type(nested) is list else [nested]

    def refill(nested: object, parts: Iterator[np.ndarray]) -> Any:
        return [refill(item, parts) for item in nested] if type(nested) is list else next(parts)

    return _join(lambda parts: np.block(refill(arrays, iter(parts))), leaves(arrays))


@implements(np.append)
def append(arr: UArrayLike, values: UArrayLike, axis: int | None = None) -> UArray:
    return _join(lambda parts: np.append(parts[0], parts[1], axis), [arr, values])


@implements(np.insert)
def insert(
    arr: UArrayLike, obj: int | slice | Ints, values: UArrayLike, axis: int | None = None
) -> UArray:
    return _join(lambda parts: np.insert(parts[0], obj, parts[1], axis), [arr, values])


@implements(np.pad)
def pad(array: UArrayLike, pad_width: int | Ints, mode: str = "constant", **options: Any) -> object:
    if mode == "constant":
        fill = options.pop("constant_values", 0.0)
        return _join(
            lambda parts: np.pad(parts[0], pad_width, constant_values=parts[1], **options),
            [array, fill],
        )
    if mode not in ("edge", "reflect", "symmetric", "wrap"):
        raise unsupported(f"numpy.pad with mode={mode!r}")
    if options.get("reflect_type") == "odd":
        raise unsupported("numpy.pad with reflect_type='odd'")
    return _rearrange(np.pad, array, pad_width, mode, **options)


@implements(np.compress)
def compress(condition: UArrayLike, a: UArrayLike, axis: int | None = None) -> UArray:
    return as_array(a).compress(nominal_of(condition), axis)


@implements(np.broadcast_arrays)
def broadcast_arrays(*args: Array, subok: bool = False) -> tuple[Array, ...]:
    shape = np.broadcast_shapes(*map(np.shape, args))
    return tuple(x if np.shape(x) == shape else np.broadcast_to(x, shape, subok) for x in args)


@implements(np.meshgrid)
def meshgrid(
    *xi: Array, copy: bool = True, sparse: bool = False, indexing: Literal["xy", "ij"] = "xy"
) -> tuple[Array, ...]:
    ranges = [np.arange(np.size(x)) for x in xi]
    grids = np.meshgrid(*ranges, sparse=True, indexing=indexing)
    axes = [np.reshape(x, grid.shape) for x, grid in zip(xi, grids, strict=True)]
    full = axes if sparse else np.broadcast_arrays(*axes)
    return tuple(map(np.copy, full) if copy else full)


@implements(np.copy)
def copy(a: UArrayLike, order: str = "K", subok: bool = False) -> UArray:
    return as_array(a).copy(order)


@implements(np.real)
def real(val: Numeric) -> Numeric:
    return val


@implements(np.full_like)
def full_like(
    a: Array,
    fill_value: UArrayLike,
    dtype: DTypeLike | None = None,
    *,
    shape: Shape | int | None = None,
) -> Array:
    shape = np.shape(a) if shape is None else shape
    if dtype is not None and np.dtype(dtype) == complex:
        return full_like(a, fill_value, shape=shape).astype(complex)
    if dtype is not None and np.dtype(dtype) not in (float, object):
        return np.full(shape, fill_value, dtype)
    if type(fill_value) is float:
        return as_array(np.full(shape, fill_value))
    filled = zeros(shape)
    filled[...] = fill_value
    return filled


def _like(
    fill: float, a: Array, dtype: DTypeLike | None = None, *, shape: Shape | int | None = None
) -> Array:
    return full_like(a, fill, dtype, shape=shape)


implements(np.zeros_like, np.empty_like)(partial(_like, 0.0))
implements(np.ones_like)(partial(_like, 1.0))


@derives(np.linspace)
def linspace(
    start: UArrayLike,
    stop: UArrayLike,
    num: int = 50,
    endpoint: bool = True,
    retstep: bool = False,
    *,
    axis: int = 0,
) -> Any:
    first, last = np.broadcast_arrays(as_array(start), as_array(stop))
    share, step = np.linspace(0.0, 1.0, num, endpoint, retstep=True)
    points = np.multiply.outer(1 - share, first) + np.multiply.outer(share, last)
    points = np.moveaxis(points, 0, axis)
    return (points, None if np.isnan(step) else (last - first) * step) if retstep else points


@derives(np.logspace)
def logspace(
    start: UArrayLike, stop: UArrayLike, num: int = 50, endpoint: bool = True, base: float = 10.0
) -> object:
    if np.ndim(base):
        raise unsupported("numpy.logspace with an array as base")
    return base ** np.linspace(as_numpy(start), as_numpy(stop), num, endpoint)


@derives(np.geomspace)
def geomspace(start: Array, stop: Array, num: int = 50, endpoint: bool = True) -> object:
    points = as_array(start * np.exp(linspace(0.0, np.log(np.divide(stop, start)), num, endpoint)))
    points[0] = start  # numpy puts the ends in as they are, even if all between them is NaN
    if endpoint and num > 1:
        points[-1] = stop
    return points


@implements(np.copyto)
def copyto(dst: Array, src: Array, casting: Any = "same_kind", where: Mask = True) -> None:
    np.copyto(np.zeros(np.shape(src)), nominal_of(src), casting)
    writable("numpy.copyto", dst)[...] = src if where is True else np.where(where, src, dst)


@implements(np.put)
def put(
    a: Array, ind: ArrayLike, v: Array, mode: Literal["raise", "wrap", "clip"] = "raise"
) -> None:
    ind = np.ravel(np.asarray(ind, dtype=np.intp)) if np.size(v) else np.arange(0)
    if mode == "raise":
        ind = np.where(ind < 0, ind + a.size, ind)
    places = np.unravel_index(np.ravel_multi_index((ind,), (a.size,), mode), a.shape)
    writable("numpy.put", a)[places] = np.resize(as_array(v), len(ind))


@implements(np.fill_diagonal)
def fill_diagonal(a: Array, val: UArrayLike) -> None:
    diagonal = np.arange(min(a.shape))
    writable("numpy.fill_diagonal", a)[(diagonal,) * a.ndim] = np.resize(
        as_array(val), len(diagonal)
    )


@implements(np.put_along_axis)
def put_along_axis(arr: Array, indices: Ints, values: Array, axis: int | None) -> None:
    places = np.take_along_axis(np.arange(arr.size).reshape(arr.shape), indices, axis)
    writable("numpy.put_along_axis", arr)[np.unravel_index(places, arr.shape)] = values


@implements(np.place)
def place(arr: Array, mask: UArrayLike, vals: Array) -> None:
    put(arr, np.flatnonzero(nominal_of(mask)), vals)


@implements(np.putmask)
def putmask(a: Array, /, mask: UArrayLike, values: Array) -> None:
    chosen = np.flatnonzero(nominal_of(mask))
    put(a, chosen, as_array(values).ravel()[chosen % np.size(values)])


@implements(np.astype)
def astype(x: UArrayLike, dtype: DTypeLike, /, *, copy: bool = True) -> UArray:
    return as_array(x).astype(dtype, copy=copy)


@implements(np.real_if_close)
def real_if_close(a: UValue | UArray, tol: float = 100) -> UValue | UArray:
    """An imaginary part goes only if its uncertainty is as small as its value must be."""
    is_close = not np.iscomplexobj(np.real_if_close(nominal_of(a), tol))
    return a.real if is_close and not np.iscomplexobj(np.real_if_close(a.u + 0j, tol)) else a


if hasattr(np, "unstack"):  # from numpy 2.1
    implements(np.unstack)(lambda x, /, *, axis=0: tuple(np.moveaxis(x, axis, 0)))
