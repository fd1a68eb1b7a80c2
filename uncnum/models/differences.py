"""Derivatives of a float function, by central differences that choose their own step."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..core.checks import Floats

_LEVELS = 20
_SHRINK = math.e  # no whole ratio, or a function that rounds could seem to converge
_EPSILON = float(np.finfo(float).eps)


class _Estimate(NamedTuple):
    slope: Any
    error: Any
    stalled: Any  # f stopped changing before the estimate had settled


def derivative(f: Callable[[Any], Floats], x: Any, scale: Any, outer: Any = None) -> Floats:
    """df/dx. For an array `x`, each element of f must depend on its own element of `x` alone.

    `scale` is a change of x over which f is worth looking at, such as its uncertainty. Steps
    shrink from there, so that a narrow feature at a large x is not stepped over. Where noise or
    round-off limits the answer, wider steps refine it: first `scale`, then `outer`.
    """
    size = np.abs(x)
    usable = (scale > 0) & np.isfinite(scale)
    scale = np.where(usable, np.maximum(scale, 2**-40 * size), np.where(size > 0, size, 1) / 256)
    with np.errstate(all="ignore"):
        slope, error, stalled = _extrapolate(f, x, scale / 4)
        rough = stalled | (error > 1e-4 * np.abs(slope))
        if np.any(rough):
            chord = (f(x + scale) - f(x - scale)) / ((x + scale) - (x - scale))
            fits = np.isfinite(chord) & (stalled | (np.abs(chord - slope) <= 3 * error))
            slope = np.where(rough & fits, chord, slope)
        # A stalled slope may be truly zero, so only a stated outer step may overrule it.
        overruled = stalled & (outer is not None)
        vague = overruled | ((error > 1e-9 * np.abs(slope)) & (slope != 0))
        outer = size / 1024 if outer is None else outer
        if np.any(vague & (outer > 100 * scale)):
            wide = _extrapolate(f, x, np.maximum(outer, scale / 4))
            fits = (np.abs(wide.slope - slope) <= 4 * error) & (wide.error < error)
            slope = np.where(overruled | (vague & fits), wide.slope, slope)
    return np.asarray(slope)


def _extrapolate(f: Callable[[Any], Floats], x: Any, step: Any) -> _Estimate:
    """The best entry of Richardson's table over shrinking steps."""
    previous: list[Any] = []
    best: Any = np.nan
    least: Any = np.inf
    best_noise: Any = 0.0
    settled: Any = np.False_
    stalled: Any = np.False_
    for _ in range(_LEVELS):
        high, low = x + step, x - step
        above, below = f(high), f(low)
        row = [(above - below) / (high - low)]
        noise = _EPSILON * (np.abs(above) + np.abs(below)) / (high - low)
        still = (above == below) & ~settled
        best = np.where(still & np.isnan(best), 0.0, best)
        stalled, settled = stalled | still, settled | still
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
    return _Estimate(best, least + best_noise, stalled)
