"""Viewing an array as lanes: one row for each result of a reduction along some axes."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from ..aliases import Axis, Floats, Ints
from .jacobian import Jacobian
from .linear import apply_operator
from .operators.base import Grid
from .operators.running_sum import RunningSum
from .operators.sum import Sum


def axes_of(axis: Axis | None, ndim: int) -> tuple[int, ...]:
    return tuple(range(ndim)) if axis is None else tuple(normalize_axis_tuple(axis, ndim))


def lanes(array: Any, axis: Axis | None) -> Any:
    """A 2-D form of the array whose rows run along `axis`."""
    axes = axes_of(axis, array.ndim)
    kept = [k for k in range(array.ndim) if k not in axes]
    count, length = (math.prod(array.shape[k] for k in part) for part in (kept, axes))
    return array.transpose([*kept, *axes]).reshape(count, length)


def lane_positions(shape: tuple[int, ...], axis: Axis | None) -> Ints:
    positions: Ints = lanes(np.arange(math.prod(shape)).reshape(shape), axis)
    return positions


def sum_along(
    jacobian: Jacobian,
    shape: tuple[int, ...],
    axis: Axis | None,
    weights: Floats | float | None = None,
) -> Jacobian:
    """Weighted sums along `axis`. The weights broadcast to `shape`."""
    if isinstance(weights, np.ndarray) and weights.ndim:
        jacobian = jacobian.scaled(
            weights if weights.shape == shape else np.broadcast_to(weights, shape)
        )
    axes = sorted(axes_of(axis, len(shape)))
    if axes and axes[-1] - axes[0] >= len(axes):
        positions = lane_positions(shape, axis)
        jacobian, grid = jacobian.take(positions.ravel()), Grid.along(positions.shape, 1)
    else:
        grid = Grid.along(shape, axes[0], axes[-1] + 1) if axes else Grid(jacobian.size, 1, 1)
    summed = jacobian if grid.length == 1 else apply_operator(Sum(grid), jacobian)
    return summed if weights is None or np.ndim(weights) else summed.scaled(weights)


def running_sum(jacobian: Jacobian, shape: tuple[int, ...], axis: int) -> Jacobian:
    grid = Grid.along(shape, axis % len(shape))
    return jacobian if grid.length == 1 else apply_operator(RunningSum(grid), jacobian)
