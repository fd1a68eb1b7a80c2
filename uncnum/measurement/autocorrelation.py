"""Readings that resemble their neighbours, and so are worth fewer than their number.

Each function takes deviations from the mean, with the repeats along the last axis and NaN for gaps.
"""

from __future__ import annotations

import numpy as np

from ..aliases import Floats

_FALSE_ALARM = 0.002
HARMFUL_INFLATION = 1.22  # of the variance, at which a 95 % interval covers 92 %
_HARMFUL = (HARMFUL_INFLATION - 1) / (HARMFUL_INFLATION + 1)  # the lag-1 correlation that gives it
_BLOCKS, _SHORTEST_BLOCK = 16, 8


def _scaled(deviations: Floats) -> Floats:
    """With the gaps closed up, so that every reading has a neighbour."""
    if np.isnan(deviations).any():
        order = np.argsort(np.isnan(deviations), axis=-1, kind="stable")
        deviations = np.take_along_axis(deviations, order, -1)
    return np.asarray(deviations / np.nanmax(np.abs(deviations), axis=-1, keepdims=True))


@np.errstate(all="ignore")
def plain_correlation(deviations: Floats, false_alarm: float = _FALSE_ALARM) -> float | None:
    """The lag-1 correlation, by von Neumann's ratio, if it is too large for chance."""
    from scipy.special import ndtri

    unit = _scaled(deviations)
    steps, products = np.diff(unit) ** 2, unit[..., 1:] * unit[..., :-1]
    count, pairs = (np.sum(~np.isnan(x), axis=-1) for x in (unit, steps))
    r = 1 - np.nansum(steps, -1) / pairs / (2 * np.nansum(unit**2, -1) / (count - 1))
    score = r / np.sqrt((pairs - 1) / (pairs * (pairs + 2)))
    # Two stray readings that happen to be neighbours give a large r, but one product only.
    breadth = np.nansum(products, -1) / np.sqrt(np.nansum(products**2, -1))
    is_plain = (score > -ndtri(false_alarm / r.size)) & (r > _HARMFUL) & (breadth > 2)
    return float(np.max(r, where=is_plain, initial=0)) if np.any(is_plain) else None


@np.errstate(all="ignore")
def has_slow_wander(deviations: Floats) -> bool:
    """Do the means of long blocks differ by more than chance? Noise hides that from lag 1."""
    from scipy.special import fdtrc

    length = int(np.sum(~np.isnan(deviations), axis=-1).min(initial=deviations.size)) // _BLOCKS
    if length < _SHORTEST_BLOCK:
        return False
    blocks = _scaled(deviations)[..., : _BLOCKS * length].reshape(-1, _BLOCKS, length)
    ratio = length * blocks.mean(-1).var(-1, ddof=1) / blocks.var(-1, ddof=1).mean(-1)
    chance = fdtrc(_BLOCKS - 1, _BLOCKS * (length - 1), ratio)
    return bool(np.any(chance < _FALSE_ALARM / 2 / len(blocks)))


def effective_count(deviations: Floats) -> tuple[Floats, Floats]:
    """How many independent readings would give the mean's variance from s², and its dof.

    Autocovariances are summed up to the first pair of lags that is not positive (Geyer, 1992).
    Deviations from the readings' own mean fall short by the share of the series that this window
    takes, and the number of windows is the degrees of freedom.
    """
    present, length = ~np.isnan(deviations), deviations.shape[-1]
    count = present.sum(axis=-1)
    with np.errstate(all="ignore"):
        unit = np.nan_to_num(deviations / np.nanmax(np.abs(deviations), axis=-1, keepdims=True))
        power = np.abs(np.fft.rfft(unit, 2 * length)) ** 2
        sums = np.fft.irfft(power)[..., : length // 2 * 2]
        pairs = (sums[..., ::2] + sums[..., 1::2]) / sums[..., :1]
        kept = np.logical_and.accumulate(pairs > 0, axis=-1)
        share = np.clip((4 * kept.sum(axis=-1) - 1) / length, 1 / length, 0.5)
        inflation = (2 * np.sum(pairs, axis=-1, where=kept) - 1) / (1 - share) * (count - 1) / count
    return count / np.fmax(inflation, 1.0), np.minimum(1 / share - 1, count - 1)
