"""How an error that several points share enters their weights.

The effect of a gain on a point is in proportion to that point's reading, noise included. Least
squares would explain the noise by it, and shrink the result (Peelle's puzzle; D'Agostini, 1994).
The remedy is to take the gain at the fitted values (the t₀ method; Ball et al., 2010).

So the effects s of each shared error are regressed on the readings y of the points that it reaches:

    s = s̄ + g·(y − ȳ) + d

In the weights, s is then

    s                  if d dominates, or is the noise of a point, as a baseline's readings are;
    0                  if it reaches every point, and is no plain offset;
    s̄ + g·(ŷ − ȳ)      otherwise.

Only the weights are affected. Every error is propagated in full.
"""

from __future__ import annotations

import numpy as np

from ...aliases import Bools, Floats, Reals
from ...core import sparse

STEEPEST_GAIN = 0.3  # a relative u. An error that is steeper has itself spread the readings.
CLOSE = 0.02  # the share of Σ(s − s̄)² that a gain may leave in Σd², as after a slight curvature
LEVEL = 1e-5  # the share of Σs² that an offset may have in Σ(s − s̄)²
OUTLIER = 5  # a studentised d beyond this marks a point's own noise
_ROUND_OFF = 1e-9  # of an error's largest effect


class SharedErrors:
    """`effects` has a row for each point and a column for each error. `own` is each point's u."""

    @np.errstate(all="ignore")
    def __init__(self, effects: sparse.Matrix, readings: Floats, own: Floats, has_own: bool):
        self._effects, self._points = effects, sparse.row_numbers(effects)
        self._which = (np.cumsum(np.bincount(effects.indices) > 0) - 1)[effects.indices]
        reached = np.bincount(self._which)[self._which]
        self._reached: Floats = reached.astype(float)
        self._readings, count = readings[self._points], len(readings)
        largest = np.zeros(self._which.max() + 1)
        np.maximum.at(largest, self._which, np.abs(effects.data))
        scale = largest[self._which]  # so that no square overflows
        s, y = effects.data / scale, self._centred(self._readings) / scale

        spread, varying = self._sum(y**2) + _ROUND_OFF**2, self._sum(self._centred(s) ** 2)
        slope = self._sum(y * self._centred(s)) / spread
        d = self._centred(s) - slope * y
        whole, misfit = self._sum(s**2), self._sum(d**2)
        is_offset, is_gentle = varying <= LEVEL * whole, np.abs(slope) <= STEEPEST_GAIN
        # Two points always lie on a line, so theirs must be nearly level, or all that there is.
        is_telling = (reached > 2) | (varying <= CLOSE * whole) | (count <= 2 + has_own)
        is_gain = is_gentle & is_telling & (misfit <= CLOSE * varying)
        # One point may lie where the line is zero, as a reading of zero or a drift's start does.
        missed = (readings.sum() - (reached + 1) * self._sum(self._readings) / reached) / scale
        at_missed = np.abs(self._sum(s) / reached + slope * missed)
        is_on_line = at_missed <= OUTLIER * np.sqrt(misfit / reached) + _ROUND_OFF
        is_everywhere = (reached == count) | ((reached == count - 1) & is_on_line)

        its_part = d**2 / np.maximum(1 - 1 / reached - y**2 / spread, _ROUND_OFF)
        is_outlier = (reached > 3) & (its_part * (reached - 3) > OUTLIER**2 * (misfit - its_part))
        is_its_noise = is_outlier & (np.abs(d) > own[self._points] / scale + _ROUND_OFF)
        # Where points have no errors of their own, those of a few points each stand in for them.
        narrow = np.count_nonzero(own) + np.sum(~is_everywhere / reached)
        can_be_spared = has_own | (is_everywhere & (narrow > count - 0.5))
        self._is_as_stated = (
            self._any(is_its_noise)
            | (2 * misfit > whole)
            | (~can_be_spared & (misfit > _ROUND_OFF**2))
            | ((reached == 2) & ~is_gain)
        )

        self._is_left_out = is_everywhere & ~is_offset
        self._slope = np.where(is_gentle, slope, 0.0)
        self._gain = np.where(is_gain, slope, 0.0)
        self._level = self._sum(effects.data) / reached
        noise = np.where(is_its_noise, its_part / d * scale, 0.0)
        self.noise_u: Floats = sparse.row_norms(sparse.with_data(effects, noise))

    def _sum(self, by_entry: Floats) -> Floats:
        """Over the points of each error, and repeated for each of its entries."""
        return np.asarray(np.bincount(self._which, by_entry)[self._which], float)

    def _any(self, by_entry: Bools) -> Bools:
        return self._sum(by_entry.astype(float)) > 0

    def _centred(self, by_entry: Floats) -> Floats:
        return by_entry - self._sum(by_entry) / self._reached

    def _at_entries(self, fitted: Reals) -> Floats:
        return np.broadcast_to(fitted, self._effects.shape[0])[self._points]

    def _matrix(self, effects: Floats) -> sparse.Matrix:
        return sparse.without_zeros(sparse.with_data(self._effects, effects))

    def at(self, fitted: Reals) -> sparse.Matrix:
        """As stated, but with gains at the fitted values: s + g·(ŷ − y)."""
        shift = self._at_entries(fitted) - self._readings
        return self._matrix(self._effects.data + self._gain * shift)

    def for_weights(self, fitted: Reals) -> sparse.Matrix:
        run = self._at_entries(fitted) - self._sum(self._readings) / self._reached
        smooth = np.where(self._is_left_out, 0.0, self._level + self._slope * run)
        return self._matrix(np.where(self._is_as_stated, self._effects.data, smooth))

    def omits_only(self, point: int) -> bool:
        """Is there an error that every point has but this one?"""
        others = self._sum((self._points != point).astype(float))
        return bool(np.any(others == self._effects.shape[0] - 1))
