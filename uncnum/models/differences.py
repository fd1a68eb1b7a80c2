"""Derivatives of a float function, by central differences that choose their own step."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.checks import Floats

_LEVELS = 18
_SHRINK = 3.0
_EPSILON = float(np.finfo(float).eps)


def derivative(f: Callable[[Any], Floats], x: Any, scale: Any) -> Floats:
    """df/dx. For an array `x`, each element of f must depend on its own element of `x` alone.

    `scale` is a change of x over which f is worth looking at, such as its uncertainty. Steps
    shrink from there, so that a narrow feature at a large x is not stepped over. Where round-off
    limits the answer, a wider step may refine it within that round-off.
    """
    size = np.abs(x)
    usable = (scale > 0) & np.isfinite(scale)
    step = np.where(
        usable, np.maximum(scale / 4, 2**-42 * size), np.where(size > 0, size, 1) / 1024
    )
    with np.errstate(all="ignore"):
        slope, noise = _extrapolate(f, x, step)
        if np.any((noise > 1e-9 * np.abs(slope)) & (slope != 0) & (size > 4096 * step)):
            wider, _ = _extrapolate(f, x, np.maximum(step, size / 1024))
            slope = np.where(np.abs(wider - slope) <= 4 * noise, wider, slope)
    return slope


def _extrapolate(f: Callable[[Any], Floats], x: Any, step: Any) -> tuple[Floats, Floats]:
    """Richardson's table over shrinking steps. Returns its best entry and that one's round-off."""
    previous: list[Any] = []
    best: Any = np.nan
    least: Any = np.inf
    best_noise: Any = 0.0
    settled: Any = np.False_
    for _ in range(_LEVELS):
        high, low = x + step, x - step
        above, below = f(high), f(low)
        row = [(above - below) / (high - low)]
        noise = _EPSILON * (np.abs(above) + np.abs(below)) / (high - low)
        improved: Any = np.False_
        for order, coarser in enumerate(previous[:3], 1):
            row.append(row[-1] + (row[-1] - coarser) / (_SHRINK ** (2 * order) - 1))
            error = np.maximum(np.abs(row[-1] - row[-2]), np.abs(row[-1] - coarser))
            better = (error < least) & ~settled
            best, least = np.where(better, row[-1], best), np.where(better, error, least)
            best_noise, improved = np.where(better, noise, best_noise), improved | better
        # Once errors grow again, f's own noise has taken over, and smaller steps only mislead.
        drowned = ~improved & (least < 0.05 * np.abs(best))
        settled = settled | drowned | (least <= np.maximum(1e-11 * np.abs(best), 4 * best_noise))
        if np.all(settled):
            break
        previous, step = row, step / _SHRINK
    return best, best_noise
