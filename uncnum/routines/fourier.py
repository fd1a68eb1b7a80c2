"""Fourier transforms, and the phases that go with them.

numpy or scipy gives each value. The derivatives are one transform after another along each axis.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import lazy
from ..aliases import Shape, ShapeLike, UArrayLike
from ..array.dispatch import Function, by_value, implements
from ..array.uarray import lift, make_array, nominal_of, with_value
from ..interop.containers import holds_complex
from ..jacobian.forms import total
from ..jacobian.jacobian import Jacobian
from ..jacobian.linear import apply_operator
from ..jacobian.operators.base import Grid
from ..jacobian.operators.real_dft import RealDFT
from ..jacobian.variance.round_trips import as_filters


class Parts(NamedTuple):
    """The Jacobians of the two parts of a complex array."""

    shape: tuple[int, ...]
    real: Jacobian
    imag: Jacobian


def parts_of(x: UArrayLike) -> Parts:
    if not holds_complex(x):
        value, jacobian = lift(x)
        return Parts(value.shape, jacobian, Jacobian(value.size))
    real, imag = map(lift, lazy.complexes.split(x))
    return Parts(real.value.shape, real.jacobian, imag.jacobian)


def transformed(
    x: Parts, axis: int, period: int, count: int, is_inverse: bool, to_real: bool = False
) -> Parts:
    """The first `count` bins, with no scaling. `to_real` takes x for one half of a spectrum."""
    x = _cut(x, axis, period // 2 + 1 if to_real else period)
    grid = Grid.along(x.shape, axis)
    real, imag = x.real, x.imag
    if to_real:
        twice = grid.flat(np.where(2 * np.arange(grid.length) % period, 2.0, 1.0))
        real, imag = real.scaled(twice), imag.scaled(twice)
    filtered, real, imag = as_filters(grid, real, imag, period, count, is_inverse, to_real)
    cosines, sines = (RealDFT(grid, period, count, part) for part in (0, 1))
    has_sine = sines.result.flat(2 * np.arange(count) % period != 0) * (-1.0 if is_inverse else 1.0)
    size = cosines.result.size
    reals = [
        filtered[0],
        apply_operator(cosines, real),
        apply_operator(sines, imag).scaled(-has_sine),
    ]
    imags = (
        []
        if to_real
        else [
            filtered[1],
            apply_operator(cosines, imag),
            apply_operator(sines, real).scaled(has_sine),
        ]
    )
    shape = (*x.shape[:axis], count, *x.shape[axis + 1 :])
    return Parts(shape, total(size, reals), total(size, imags))


def _cut(x: Parts, axis: int, most: int) -> Parts:
    if x.shape[axis] <= most:
        return x
    kept = np.arange(math.prod(x.shape)).reshape(x.shape).take(np.arange(most), axis)
    return Parts(kept.shape, x.real.take(kept.ravel()), x.imag.take(kept.ravel()))


def steps(
    ndim: int, lengths: ShapeLike | None, axes: ShapeLike | None
) -> list[tuple[int, int | None]]:
    """Each axis to transform, with the length that is asked for it."""
    if axes is None:
        axes = range(-(ndim if lengths is None else np.size(lengths)), 0)
    axes = [axis % ndim for axis in np.atleast_1d(axes).tolist()]
    asked = [None] * len(axes) if lengths is None else np.atleast_1d(lengths).tolist()
    return [(axis, None if n == -1 else n) for axis, n in zip(axes, asked, strict=True)]


def _periods(
    shape: Shape, lengths: ShapeLike | None, axes: ShapeLike | None, to_real: bool
) -> list[tuple[int, int | None]]:
    """As `steps`. -1 means the input's own length, even if an earlier step changes that axis."""
    listed = steps(len(shape), lengths, axes)
    if lengths is not None:
        asked = zip(listed, np.atleast_1d(lengths).tolist(), strict=True)
        return [(axis, shape[axis] if n == -1 else n) for (axis, _), n in asked]
    whole = [(axis, shape[axis]) for axis, _ in listed]
    if to_real:
        whole[-1] = whole[-1][0], 2 * (whole[-1][1] - 1) or 1
    return [*whole]


def scale(period: int, is_inverse: bool, norm: str | None) -> float:
    return float(period ** -(0.5 if norm == "ortho" else float(is_inverse != (norm == "forward"))))


def derivatives(
    name: str, a: UArrayLike, lengths: ShapeLike | None, axes: ShapeLike | None, norm: str | None
) -> Any:
    """Of the transform that numpy and scipy have under this name, about values of zero."""
    x, factor, is_inverse = parts_of(a), 1.0, name.startswith("i")
    from_real, to_real = name.startswith(("rfft", "ihfft")), name.startswith(("irfft", "hfft"))
    listed = _periods(x.shape, lengths, axes, to_real)
    for k in range(len(listed)) if to_real else reversed(range(len(listed))):
        (axis, period), is_half = listed[k], k == len(listed) - 1
        period = period or (2 * (x.shape[axis] - 1) if to_real and is_half else x.shape[axis]) or 1
        count = period // 2 + 1 if from_real and is_half else period
        x = transformed(x, axis, period, count, is_inverse, to_real and is_half)
        factor *= scale(period, is_inverse, norm)
    real, imag = (make_array(np.zeros(x.shape), part.scaled(factor)) for part in x[1:])
    return real if to_real else lazy.complexes.of_pair(real, imag)


def _transform(
    function: Function,
    a: UArrayLike,
    lengths: ShapeLike | None,
    axes: ShapeLike | None,
    norm: str | None,
) -> Any:
    value = by_value(function, a, lengths, axes, norm)
    return with_value(derivatives(function.__name__, a, lengths, axes, norm), value)


def _along_one(
    function: Function, a: UArrayLike, n: int | None = None, axis: int = -1, norm: str | None = None
) -> object:
    return _transform(function, a, n, axis, norm)


def _along_many(
    function: Function,
    a: UArrayLike,
    s: Sequence[int] | None = None,
    axes: Sequence[int] | None = None,
    norm: str | None = None,
) -> object:
    return _transform(function, a, s, axes, norm)


def _along_two(
    function: Function,
    a: UArrayLike,
    s: Sequence[int] | None = None,
    axes: Sequence[int] | None = (-2, -1),
    norm: str | None = None,
) -> object:
    return _transform(function, a, s, axes, norm)


_FORMS: dict[str, Function] = {"2": _along_two, "n": _along_many}
_NAMES = "fft ifft rfft irfft hfft ihfft fft2 ifft2 rfft2 irfft2 fftn ifftn rfftn irfftn"
TRANSFORMS = [getattr(np.fft, name) for name in _NAMES.split()]
for _function in TRANSFORMS:
    _form = _FORMS.get(_function.__name__[-1], _along_one)
    implements(_function)(partial(_form, _function))


@implements(np.angle)
def angle(z: UArrayLike, deg: bool = False) -> Any:
    """Of a real value it is 0 or π, a step."""
    return np.angle(nominal_of(z), deg)


@implements(np.unwrap)
def unwrap(
    p: ArrayLike,
    discont: ArrayLike | None = None,
    axis: int = -1,
    *,
    period: ArrayLike = 2 * np.pi,
) -> Any:
    value = by_value(np.unwrap, p, discont, axis, period=period)
    turns = np.rint((value - nominal_of(p)) / nominal_of(period))
    return with_value(np.add(p, turns * period), value)
