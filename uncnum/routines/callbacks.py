"""numpy functions that call the user's, which is given uncertain values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..aliases import Array, Numeric, ShapeLike, UArrayLike
from ..array.dispatch import Function, implements
from ..array.uarray import as_numpy, nominal_of
from ..interop.containers import kind_of


@implements(np.apply_along_axis)
def apply_along_axis(
    func1d: Function, axis: int, arr: UArrayLike, /, *args: object, **kwargs: object
) -> Numeric:
    lanes = np.moveaxis(as_numpy(arr), axis, -1)
    outer = lanes.shape[:-1]
    found = np.stack([func1d(lanes[index], *args, **kwargs) for index in np.ndindex(outer)])
    found, first = found.reshape(outer + found.shape[1:]), axis % lanes.ndim
    added = range(len(outer), found.ndim)
    return np.moveaxis(found, added, range(first, first + len(added)))


@implements(np.apply_over_axes)
def apply_over_axes(func: Function, a: Array, axes: ShapeLike) -> Numeric:
    for axis in np.atleast_1d(axes).tolist():
        axis += a.ndim if axis < 0 else 0
        found = func(a, axis)
        a = found if np.ndim(found) == a.ndim else np.expand_dims(found, axis)
    return a


@implements(np.piecewise)
def piecewise(
    x: UArrayLike,
    condlist: UArrayLike,
    funclist: Sequence[object],
    /,
    *args: object,
    **kw: object,
) -> Any:
    x = as_numpy(x)
    numbers = np.piecewise(
        np.zeros(x.shape), nominal_of(condlist), list(range(1, len(funclist) + 1))
    )
    y = np.zeros_like(x)
    for number, piece in enumerate(funclist, 1):
        if np.any(chosen := numbers == number):
            if callable(piece) and kind_of(piece) != "ours":
                piece = piece(x[chosen], *args, **kw)
            y[chosen] = piece
    return y if y.ndim else y[()]
