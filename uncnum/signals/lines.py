"""Time-invariant steps along the last axis of an uncertain array. Only their derivatives count."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from ..aliases import Floats
from ..array.uarray import as_array, lift, make_array
from ..complexes.parts import join, split
from ..interop.containers import holds_complex
from ..jacobian.forms import added
from ..jacobian.linear import apply_operator
from ..jacobian.operators.base import Grid
from ..jacobian.operators.convolution import Convolution, trimmed

Signal: TypeAlias = Any  # a UArray, untyped since numpy's annotations know no arrays but its own

_DIED_AWAY = 1e-17  # of an impulse response's largest value


def on_each_part(step: Callable[..., Signal]) -> Callable[..., Signal]:
    """For a step that is real, and linear in its first argument."""

    @functools.wraps(step)
    def either(x: Signal, *args: Any, **options: Any) -> Signal:
        if not holds_complex(x):
            return step(as_array(x), *args, **options)
        return join(*(step(as_array(part), *args, **options) for part in split(x)))

    return either


def last(x: Signal, axis: int) -> Signal:
    """With this axis last, or back again."""
    return x if axis in (-1, np.ndim(x) - 1) else np.swapaxes(x, axis, -1)


def impulse_response(step: Callable[[Floats], Floats], longest: int, shortest: int) -> Floats:
    """As far as it has died away. Going further is slow, among numbers too small for a float."""
    length = min(max(4 * shortest, 256), longest)
    while True:
        response = step(np.eye(1, length)[0])
        alive = np.flatnonzero(~(np.abs(response) <= _DIED_AWAY * np.abs(response).max()))
        end = int(alive.max(initial=0)) + 1
        if 2 * end <= length or length == longest:
            return response[:end]
        length = min(2 * length, longest)


@on_each_part
def filtered(x: Signal, taps: Floats, start: int = 0, count: int | None = None) -> Signal:
    """Results `start` to `start + count` of the convolution, by default as many as x has."""
    value, jacobian = lift(x)
    grid = Grid.along(value.shape, value.ndim - 1)
    count = grid.length if count is None else count
    operator = Convolution(grid, *trimmed(np.array(taps, float), start, count, grid.length), count)
    shape = (*value.shape[:-1], operator.count)
    return make_array(np.zeros(shape), apply_operator(operator, jacobian))


def by_uncertain_taps(taps: Signal, x: Any) -> Signal:
    """A causal filter on plain numbers. All lanes go end to end, with zeros between them."""
    length = x.shape[-1]
    spaced = np.pad(x, [(0, 0)] * (x.ndim - 1) + [(0, len(taps) - 1 if x.ndim > 1 else 0)])

    def of(part: Floats) -> Signal:
        return filtered(taps, part.ravel(), 0, part.size).reshape(part.shape)[..., :length]

    return join(of(spaced.real), of(spaced.imag)) if np.iscomplexobj(x) else of(spaced)


@on_each_part
def with_edges(
    x: Signal, taps: Floats, start: int, edge: int, on_short: Callable[[Signal], Signal]
) -> Signal:
    """A step that is a convolution but for `edge` results at each end, which read twice as far.

    `on_short` is the whole step. It is given only the two ends, joined.
    """
    length = x.shape[-1]
    if length <= 4 * edge:
        return on_short(x)
    inner = filtered(x, taps, start)
    if not edge:
        return inner
    ends = on_short(x[..., np.r_[: 2 * edge, length - 2 * edge : length]])
    places = np.zeros(length, np.intp)
    places[:edge], places[-edge:] = np.arange(edge), np.arange(3 * edge, 4 * edge)
    is_edge = np.zeros(x.shape, bool)
    is_edge[..., :edge] = is_edge[..., -edge:] = True
    positions = np.arange(0, ends.size, 4 * edge)[:, None] + places
    outer = lift(ends).jacobian.as_terms().take(positions.ravel())
    return make_array(
        inner.value.copy(), added(lift(inner).jacobian.scaled(~is_edge), outer.scaled(is_edge))
    )
