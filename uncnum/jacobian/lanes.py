"""Viewing an array as lanes: one row for each result of a reduction along some axes."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from ..core.checks import Ints
from .jacobian import Jacobian


def axes_of(axis: Any, ndim: int) -> tuple[int, ...]:
    return tuple(range(ndim)) if axis is None else tuple(normalize_axis_tuple(axis, ndim))


def lanes(array: Any, axis: Any) -> Any:
    """A 2-D form of the array whose rows run along `axis`."""
    axes = axes_of(axis, array.ndim)
    kept = [k for k in range(array.ndim) if k not in axes]
    count, length = (math.prod(array.shape[k] for k in part) for part in (kept, axes))
    return array.transpose([*kept, *axes]).reshape(count, length)


def lane_positions(shape: tuple[int, ...], axis: Any) -> Ints:
    positions: Ints = lanes(np.arange(math.prod(shape)).reshape(shape), axis)
    return positions


def sum_along(
    jacobian: Jacobian, shape: tuple[int, ...], axis: Any, weights: Any = None
) -> Jacobian:
    """Weighted sums along `axis`. The weights broadcast to `shape`."""
    axes = axes_of(axis, len(shape))
    kept = [1 if k in axes else length for k, length in enumerate(shape)]
    count = math.prod(kept)
    elements = np.broadcast_to(np.arange(count).reshape(kept), shape).ravel()
    if np.ndim(weights):
        weights = np.broadcast_to(weights, shape)
    return jacobian.mix(count, elements, None, weights)
