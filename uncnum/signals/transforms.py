"""`scipy.fft`. A cosine or sine transform is a part of a longer Fourier transform."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..array.uarray import lift, make_array
from ..interop.containers import holds_complex
from ..jacobian.linear import apply_operator
from ..jacobian.operators.base import Grid
from ..jacobian.operators.real_dft import RealDFT
from ..routines import fourier
from .lines import Signal, last, on_each_part

# By the type: how many places in the longer transform stand for a step of the signal and for one
# of the result, and where the first of each is. For cosines, and then for sines.
_LAYOUTS = {
    1: (1, 1, (0, 0), (1, 1)),
    2: (2, 1, (1, 0), (1, 1)),
    3: (1, 2, (0, 1), (1, 1)),
    4: (2, 2, (1, 1), (1, 1)),
}


def of(name: str) -> Callable[..., Signal] | None:
    kind = name.removeprefix("i").rstrip("2n")
    if kind in ("fft", "rfft", "hfft"):

        def along_one(x: Signal, n: Any, axis: int, norm: str | None) -> Signal:
            return fourier.derivatives(name, x, n, axis, norm)

        def along_many(x: Signal, s: Any, axes: Any, norm: str | None) -> Signal:
            return fourier.derivatives(name, x, s, axes, norm)

        return along_many if name[-1] in "2n" else along_one
    if kind in ("dct", "dst"):
        return partial(
            _along_many if name[-1] == "n" else _along_one, kind == "dst", name[0] == "i"
        )
    if name in ("fftshift", "ifftshift"):
        return lambda x, axes: getattr(np.fft, name)(x, axes)
    return None


def _along_many(
    is_sine: bool,
    is_inverse: bool,
    x: Signal,
    type: int,
    s: Any,
    axes: Any,
    norm: str | None,
    orthogonalize: bool | None,
) -> Signal:
    for axis, length in fourier.steps(x.ndim, s, axes):
        x = _along_one(is_sine, is_inverse, x, type, length, axis, norm, orthogonalize)
        if x is NotImplemented:
            break
    return x


def _along_one(
    is_sine: bool,
    is_inverse: bool,
    x: Signal,
    type: int,
    n: int | None,
    axis: int,
    norm: str | None,
    orthogonalize: bool | None,
) -> Signal:
    if holds_complex(x) and orthogonalize is not None:
        return NotImplemented  # some releases of scipy ignore it for complex signals
    x = last(x, axis)
    n = x.shape[-1] if n is None else n
    type = {2: 3, 3: 2}.get(type, type) if is_inverse else type
    size = 2 * (n + (type == 1) * (1 if is_sine else -1))
    given, found = np.full(n, 2.0), np.full(n, fourier.scale(size, is_inverse, norm))
    ends = ([] if is_sine else [0, -1]) if type == 1 else [-1 if is_sine else 0]
    lift_ends = 2**0.5 if (norm == "ortho" if orthogonalize is None else orthogonalize) else 1.0
    if type in (1, 3):
        given[ends] *= lift_ends / 2
    if type in (1, 2):
        found[ends] /= lift_ends
    x = x[..., :n]
    return last(_waves(x * given[: x.shape[-1]], n, size, type, is_sine) * found, axis)


@on_each_part
def _waves(x: Signal, count: int, size: int, type: int, is_sine: bool) -> Signal:
    step, stride, *firsts = _LAYOUTS[type]
    first, start = firsts[is_sine]
    places = np.arange(step * (x.shape[-1] - 1) + first + 1) - first
    is_filled = (places >= 0) & (places % step == 0)
    spaced = x[..., np.maximum(places // step, 0)] * is_filled
    bins = stride * (count - 1) + start + 1
    operator = RealDFT(
        Grid.along(spaced.shape, x.ndim - 1), size * step * stride, bins, int(is_sine)
    )
    part: Signal = make_array(
        np.zeros((*x.shape[:-1], bins)), apply_operator(operator, lift(spaced).jacobian)
    )
    return part[..., start::stride] * (-1.0 if is_sine else 1.0)
