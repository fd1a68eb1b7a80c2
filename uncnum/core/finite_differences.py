"""Derivatives of a float function, by central differences that choose their own step.

For an array `x`, each element of f must depend on its own element of `x` alone. `scale` is a
change of x over which f is worth looking at, as a rule its uncertainty.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..aliases import Floats, Reals

OfFloats: TypeAlias = Callable[[Any], Floats]

_LEVELS = 28  # down to 10⁻¹² of the scale
_SHRINK = math.e  # no whole ratio, or a function that rounds could seem to converge
_EPSILON = float(np.finfo(float).eps)
_LEAST_STEP = 2.0**-40  # of x, which leaves the step 12 bits
_EXACT = 1e-11  # a relative error at which there is nothing more to gain
_CONVERGED = 1e-6  # noise agrees with itself this well too seldom to matter
_AGREED = 0.01  # between a slope and a chord; it is beyond the second digit of u
_NODES = np.sqrt(np.arange(1, 17) / 16)  # uneven, so as not to beat with f's own steps
_NUDGE = 1 + 1e-4  # of a far probe: so little further that it stays on the same step
_COARSEST = 0.02  # of x; a function with wider steps is a table, such as one of pipe sizes
_WIDER = (30, 1000)  # scales at which to look for a step, where f is flat over one


class Estimate(NamedTuple):
    slope: Floats
    error: Floats
    chord: Floats  # over ±scale


class _Limit(NamedTuple):
    slope: Floats
    error: Floats  # infinite where no step gave a smooth picture
    first: Floats  # the slope by the two widest steps


def _usable(x: Reals, scale: Reals) -> Floats:
    size = np.abs(x)
    is_stated = (scale > 0) & np.isfinite(scale)
    return np.where(is_stated, np.maximum(scale, _LEAST_STEP * size), np.where(size, size, 1) / 256)


def _chord(f: OfFloats, x: Reals, step: Reals) -> Floats:
    high, low = x + step, x - step  # as they round
    return np.asarray((f(high) - f(low)) / (high - low))


def derivative(f: OfFloats, x: Reals, scale: Reals) -> Estimate:
    """df/dx, by steps that shrink from `scale`, checked against the chord over ±scale.

    Where f is noisy or moves in steps, the answer is its trend over ±scale.
    """
    scale = _usable(x, scale)
    with np.errstate(all="ignore"):
        centre, chord = f(x), _chord(f, x, scale)
        slope, error, first = _extrapolate(f, x, scale / 4, centre)
        size = np.fmax(np.abs(slope), np.abs(chord))
        converged = error <= _CONVERGED * size
        # A slope that shows only on small steps may be that of one tooth of a saw.
        is_local = np.fmin(np.abs(slope - chord), np.abs(slope - first)) > _AGREED * size
        suspect = ~converged | is_local
        suspect &= (slope != 0) | (chord != 0)
        if np.any(suspect & np.isfinite(chord)):
            trend, scatter = _trend(f, x, scale)
            differs = np.abs(trend - slope) > 3 * scatter + _AGREED * size
            is_clean = scatter < 0.1 * np.abs(trend)
            wins = suspect & np.where(converged, differs & is_clean, scatter < 10 * error)
            slope, error = np.where(wins, trend, slope), np.where(wins, scatter, error)
        slope, error = _widened(f, x, centre, slope, error, scale, np.abs(x) / 1024)
    return Estimate(slope, error, chord)


def local_slope(f: OfFloats, x: Reals, scale: Reals, outer: Reals) -> Floats:
    """df/dx where no uncertainty sets the scale, which may so be far wider than f's features.

    Steps of up to `outer` are tried where f does not change over `scale`, or only by round-off.
    """
    scale = _usable(x, scale)
    with np.errstate(all="ignore"):
        centre = f(x)
        slope, error, _ = _extrapolate(f, x, scale / 4, centre)
        slope, error = _widened(f, x, centre, slope, error, scale, outer, even_if_flat=True)
        if np.any(is_rough := ~(error <= 0.1 * np.abs(slope)) & np.isfinite(centre)):
            slope = np.where(is_rough, derivative(f, x, scale).slope, slope)
    return slope


def _widened(
    f: OfFloats,
    x: Reals,
    centre: Floats,
    slope: Floats,
    error: Floats,
    scale: Floats,
    outer: Reals,
    even_if_flat: bool = False,
) -> tuple[Floats, Floats]:
    """The slope and its error, refined by wider steps where round-off has limited them."""
    vague = ~(error <= 100 * _EXACT * np.abs(slope)) & ((slope != 0) | even_if_flat)
    if not np.any(vague & (outer > 100 * scale)):
        return slope, error
    wide = _extrapolate(f, x, np.maximum(outer, scale / 4), centre)
    wins = vague & (np.abs(wide.slope - slope) <= 4 * error) & (wide.error < error)
    if even_if_flat:  # the error of what is mostly round-off means little
        is_clear = wide.error < _CONVERGED * np.abs(wide.slope)
        wins |= is_clear & ~(error <= _CONVERGED * np.abs(slope))
    return np.where(wins, wide.slope, slope), np.where(wins, wide.error, error)


def beyond_steps(f: OfFloats, x: float, scale: float) -> Floats | None:
    """The trend of an f that is flat over ±scale only because its resolution is coarser."""
    with np.errstate(all="ignore"):
        for wider in _WIDER:
            reach = wider * float(_usable(x, scale))
            if 100 * scale < abs(x) < reach / _COARSEST:
                break
            high, centre, low = f(x + reach), f(x), f(x - reach)
            # Beyond a dead band f is smooth, and between steps it is flat.
            is_flat = (f(x + reach * _NUDGE) == high) | (f(x - reach * _NUDGE) == low)
            if np.any(((high - centre) * (centre - low) > 0) & is_flat):
                trend, scatter = _trend(f, x, 10 * reach)
                return np.where(scatter < 0.1 * np.abs(trend), trend, 0.0)
    return None


def confirms(f: OfFloats, x: Reals, scale: Reals, claimed: Floats, slack: Reals = 0.0) -> bool:
    """Does f have these slopes? Our own arithmetic misses those that lie in comparisons.

    `slack` is a slope that is too small to matter.
    """
    scale = _usable(x, scale)
    with np.errstate(all="ignore"):
        high, low = x + scale, x - scale
        above, centre, below = f(high), f(x), f(low)
        slack = _AGREED * (np.abs(claimed) + slack) + 8 * _EPSILON * np.abs(centre) / scale
        # At a kink either side will do.
        chords = (above - below) / (high - low), (above - centre) / scale, (centre - below) / scale
        agrees = np.abs(chords[0] - claimed) <= slack
        for side in chords[1:]:
            agrees |= (np.abs(side - claimed) <= slack) & (claimed != 0)
        agrees |= np.isnan(centre)
        if np.all(agrees):
            return True
        measured = derivative(f, x, scale)
        is_known = measured.error < np.fmax(np.abs(measured.chord), np.abs(measured.slope))
        margin = np.where(is_known, 3 * measured.error, 0.0) + slack
        return bool(np.all(agrees | (np.abs(measured.slope - claimed) <= margin)))


def _trend(f: OfFloats, x: Reals, scale: Reals) -> tuple[Floats, Floats]:
    """The slope of a cubic through f over ±scale, by least squares, and its standard error."""
    rises = np.array([_chord(f, x, node * scale) * node for node in _NODES])
    design = np.column_stack([_NODES, _NODES**3])
    inverse = np.linalg.pinv(design)
    terms = np.tensordot(inverse, rises, 1)
    left = rises - np.tensordot(design, terms, 1)
    scatter = np.hypot.reduce(left, axis=0) / math.sqrt(len(_NODES) - 2)
    line = np.tensordot(_NODES, rises, 1) / (_NODES @ _NODES)
    # The cubic term costs precision, so it is kept only where it stands out of the scatter.
    bends = np.abs(terms[1]) > 3 * scatter * np.linalg.norm(inverse[1])
    gain = np.where(bends, np.linalg.norm(inverse[0]), 1 / np.linalg.norm(_NODES))
    return np.where(bends, terms[0], line), scatter * gain


def _extrapolate(f: OfFloats, x: Reals, step: Reals, centre: Floats) -> _Limit:
    """The best entry of Richardson's table over shrinking steps."""
    previous: list[Floats] = []
    best, least, first = (np.full(np.shape(centre), start) for start in (np.nan, np.inf, np.nan))
    last_bend: Reals = np.inf
    settled = np.isnan(centre) & np.isnan(x)
    for _ in range(_LEVELS):
        high, low = x + step, x - step
        above, below = f(high), f(low)
        row = [(above - below) / (high - low)]
        round_off = _EPSILON * (np.abs(above) + np.abs(below))
        noise = round_off / (high - low)
        # Once f stops changing, smaller steps show nothing more.
        still = (above == centre) & (below == centre) & ~settled
        best = np.where(still & np.isnan(best), 0.0, best)
        settled = settled | still
        # A bend that does not shrink with the step is a peak narrower than the step, or noise.
        bend = np.abs(above - centre + (below - centre))
        negligible = _CONVERGED * np.abs(above - below) + 8 * round_off
        is_smooth = (bend <= np.maximum(0.6 * last_bend, negligible)) | np.isnan(centre)
        improved = np.zeros_like(settled)
        for order, coarser in enumerate(previous[:3], 1):
            row.append(row[-1] + (row[-1] - coarser) / (_SHRINK ** (2 * order) - 1))
            error = np.maximum(np.abs(row[-1] - row[-2]), np.abs(row[-1] - coarser)) + noise
            # Far out on a tail both slope and error are tiny, so a clear misfit has no standing.
            is_misfit = (least > 0.1 * np.abs(best)) & (error < 1e-3 * np.abs(row[-1]))
            better = ((error < least) | is_misfit) & is_smooth & ~settled
            best, least = np.where(better, row[-1], best), np.where(better, error, least)
            improved = improved | better
        first = row[-1] if len(row) == 2 else first
        # Once errors grow again, f's own noise has taken over, and smaller steps only mislead.
        drowned = ~improved & (least < 1e-3 * np.abs(best))
        is_exact = least <= np.maximum(_EXACT * np.abs(best), 5 * noise)
        settled = settled | drowned | is_exact
        if np.all(settled):
            break
        previous, last_bend, step = row, bend, step / _SHRINK
    return _Limit(best, least, first)
