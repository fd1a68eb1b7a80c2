"""The best parameters for some points: the weights that are used, and the scatter that is added.

The parameters minimise rᵀ·V⁻¹·r, where r holds the residuals (Aitken, 1935), and

    V = Σ (s_y − f′·s_x)·(s_y − f′·s_x)ᵀ + τ²·S²

The sum runs over the errors, with the effects s on y and on x (York, 1968). `covariance/shared.py`
gives the s of an error that points share. S is the relative scatter of the points, and τ is

    √(Σ(r/S)²/(n − k))           if y's uncertainties say nothing of the residuals;
    what makes χ² = n − k        with scatter=True (Paule and Mandel, 1982);
    0                            otherwise.

V depends on the fitted values, so it is renewed until the fit stands still.
"""

from __future__ import annotations

import contextlib
import math
from functools import cached_property

import numpy as np

from ..aliases import Floats, Reals
from ..array.uarray import UArray, as_array, lift
from ..core import sparse
from . import regression
from .covariance.joint import Joint
from .covariance.weights import Weights
from .curves import Curve
from .points import Points
from .regression import Bounds, Data, Solution

_MOST_ROUNDS, _MOST_HALVINGS = 200, 20
_SETTLED = 1e-9  # of the parameters' u: a round of new weights that moves them less is the last
_STALLED = 1e-6  # the same, once round-off keeps the steps from shrinking
_NO_UNCERTAINTY = 1e-6  # of a point's u; round-off in a covariance matrix leaves 10⁻⁸


class _Reweighting:
    """Weights by a function of the fitted values, which follow those without overshooting."""

    def __init__(self, points: Points) -> None:
        self._weighting = points.weighting
        self._at = np.full(points.size, points.y.value.mean())
        self._gap, self._share = np.zeros(points.size), 1.0

    def spread_for(self, fitted: Floats) -> Floats:
        if self._weighting.function is None:
            return self._weighting.first_spread
        gap = fitted - self._at
        if self._gap.any() and (change := gap - self._gap).any():  # Aitken's share of the gap
            self._share = np.clip(-self._share * (self._gap @ change) / (change @ change), 0.1, 2)
        self._gap = gap
        for _ in range(_MOST_HALVINGS):  # an early fit may dip below zero, where counts have none
            with contextlib.suppress(ValueError), np.errstate(all="ignore"):
                spread = self._weighting.spread(self._at + self._share * gap)
                self._at = self._at + self._share * gap
                return spread
            self._share /= 2
        return self._weighting.spread(fitted)


class Estimate:
    """`by_scatter` says that y's uncertainties cannot say how far points may lie from the curve.

    `added` is the scatter that is added to them, in units of `spread`.
    """

    def __init__(
        self, curve: Curve, points: Points, start: Floats, bounds: Bounds | None = None
    ) -> None:
        self.curve, self.points, self.dof = curve, points, points.size - len(start)
        self.by_scatter, self.added, self.bounds = not points.y_errors.stated.nnz, 0.0, bounds
        self.fitted: Reals = float(points.y.value.mean())
        self.spread = points.weighting.first_spread
        self._moved = points.x.value
        # Joint readings that are too few to give the covariance of the residuals.
        self.singular = next((j for j in points.joint_blocks if j.is_singular(self.dof)), None)
        self._fit(start)

    def _fit(self, start: Floats) -> None:
        points = self.points
        self._require_points(len(start))
        if not (self.by_scatter or points.y_errors.has_independent_part or self.singular):
            if self.dof:
                self._solve(self._diagonal(self.spread), start)
                start = self.found.params
            self.by_scatter = not self._errors_reach_all_residuals()
            self._require_points(len(start))
        self._solve(self._data(with_x=False), start)
        self._settle()
        if self.by_scatter and self.adds_scatter:
            self.added = self._scatter_beyond_x()

    @property
    def adds_scatter(self) -> bool:
        return self.by_scatter if self.points.scatter == "auto" else bool(self.points.scatter)

    @property
    def counting_scatter(self) -> float:
        """A scatter, in units of `spread`, that the points are known to have and do not carry."""
        return 0.0

    def _require_points(self, count: int) -> None:
        if self.dof < self.adds_scatter:
            raise ValueError(
                f"too few points: {count} parameters need at least {count + self.adds_scatter}"
                f"{', as the scatter sets u' * self.adds_scatter}, and there are {self.points.size}"
            )

    def _errors_reach_all_residuals(self) -> bool:
        """It is their rank that counts: a mean of many blanks is still one error."""
        errors, needed = self.points.y_errors, self.dof or self.points.size
        rows = sparse.without_zeros(errors.at(self.fitted))
        used = np.unique(rows.indices)
        if len(used) < needed:
            return False
        sparse.require(self.points.size * len(used), "weighting correlated data")
        scale = np.where(errors.total > 0, errors.total, errors.total.max())
        unit = rows[:, used].toarray() / scale[:, None]
        if self.dof:
            absorbed = np.linalg.qr(self.design / scale[:, None])[0]
            unit -= absorbed @ (absorbed.T @ unit)
        return bool(np.linalg.svd(unit, compute_uv=False)[needed - 1] > _NO_UNCERTAINTY)

    def _diagonal(self, u: Floats) -> Data:
        points = self.points
        return Data(points.x.value, points.y.value, None, points.no_errors, u, self.bounds)

    @property
    def weighs_by_errors(self) -> bool:
        return self.points.weighting.is_by_errors and not self.by_scatter and not self.singular

    def _data(self, with_x: bool = True) -> Data:
        """With the weights that the present fitted values give."""
        points, method = self.points, self.points.weighting.method
        if not self.weighs_by_errors:
            return self._diagonal(self.spread)
        axes = [(points.y_errors, self.fitted)]
        if with_x and points.x_errors is not None:
            axes.append((points.x_errors, self._moved))
        if method == "own":
            width = len(axes) * points.size
            rows = [sparse.diagonal(e.own, k * points.size, width) for k, (e, _) in enumerate(axes)]
        else:
            rows = [e.stated if method == "full" else e.for_weights(at) for e, at in axes]
        x_rows = rows[1] if len(rows) > 1 else None
        return Data(points.x.value, points.y.value, x_rows, rows[0], self.added, self.bounds)

    def _solve(self, data: Data, start: Floats, is_close: bool = False) -> None:
        self.data = data
        self.found: Solution = regression.minimise(self.curve, data, start, is_close)
        self._moved = self.found.moved
        self.fitted = self.curve.value(self._moved, self.found.params)
        for name in ("design", "slopes", "residuals", "residual_errors"):
            vars(self).pop(name, None)

    def _settle(self) -> None:
        """Weights that depend on the fit are renewed until it stands still."""
        follower, last = _Reweighting(self.points), math.inf
        for _ in range(_MOST_ROUNDS):
            self.spread = follower.spread_for(np.asarray(self.fitted))
            if self.adds_scatter and not self.by_scatter:
                self.added = self._scatter_beyond_errors()
            data, before = self._data(), self.found
            if data.is_same(self.data):
                break
            self._solve(data, before.params, is_close=True)
            moved = np.linalg.solve(self.found.design.root, self.found.params - before.params)
            step = np.abs(moved).max() / self.found.resolution
            if step <= _SETTLED or last <= step < _STALLED:
                break
            last = step
        else:
            raise regression.no_convergence(f"its weights still moved after {_MOST_ROUNDS} rounds")
        self.points.weighting.spread(np.asarray(self.fitted))  # which raises if it has none there

    @cached_property
    def design(self) -> Floats:
        """The curve's slopes, along axes of the parameters that the fit makes independent."""
        return np.asarray(self.found.weights.unwhiten(self.found.design.left))

    @cached_property
    def slopes(self) -> Floats:
        return self.curve.by_x(self._moved, self.found.params)

    @cached_property
    def residuals(self) -> Floats:
        """Those of the curve's tangent, at the points that the fit has moved onto it."""
        left = self.points.y.value - self.fitted
        if self.data.x_rows is not None:
            left = left - self.slopes * (self.points.x.value - self._moved)
        return left

    @cached_property
    def residual_errors(self) -> sparse.Matrix:
        """What the stated uncertainties of both axes make of the residuals."""
        return self._with_x(self.points.y_errors.at(self.fitted))

    def _with_x(self, y_rows: sparse.Matrix) -> sparse.Matrix:
        if self.points.x_errors is None:
            return y_rows
        data = self.data._replace(x_rows=self.points.x_errors.at(self._moved), y_rows=y_rows)
        return data.residual_rows(self.slopes)

    @cached_property
    def stated_chi2(self) -> float:
        return math.nan if self.singular else self.chi2(0.0)

    def chi2(self, added: float) -> float:
        """By the stated uncertainties and this scatter, whichever weights made the fit."""
        points = self.points
        is_weighted_so = self.weighs_by_errors and added == self.added and points.are_independent
        if self.by_scatter or is_weighted_so:
            return float(self.found.misfit @ self.found.misfit)
        stated = Weights(self.residual_errors, added * self.spread)
        found = stated.unexplained(self.design, self.residuals)
        if points.weighting.function is None or not points.y_errors.has_own:
            return found
        # A u from √N or rel= follows its reading, and the function says what it is at the curve.
        level = np.hypot.reduce(points.y_errors.own) / np.hypot.reduce(self.spread)
        others = self._with_x(points.y_errors.shared_at(self.fitted))
        at_curve = Weights(others, np.hypot(level, added) * self.spread)
        return min(found, at_curve.unexplained(self.design, self.residuals))

    @cached_property
    def standardised(self) -> tuple[Weights, Floats, Floats]:
        """By all that is known of the errors: the weights, the design's basis and the residuals."""
        if self.points.are_independent and (self.weighs_by_errors or self.by_scatter):
            return self.found.weights, self.found.design.left, self.found.misfit
        weights = Weights(self.residual_errors, self.added * self.spread)
        return weights, *weights.leftover(self.design, self.residuals)

    @cached_property
    def sampled(self) -> tuple[Joint, float] | None:
        """The joint readings that give most points' errors, and their share of the dof."""
        wide = [joint for joint in self.points.joint_blocks if 2 * joint.points > self.points.size]
        if not wide or self.by_scatter or self.singular or not self.dof:
            return None
        weights, basis, _ = self.standardised
        shares = [(joint, joint.share(self.residual_errors, weights, basis)) for joint in wide]
        most = max(shares, key=lambda pair: pair[1])
        return most if most[1] > _NO_UNCERTAINTY else None

    @property
    def weighs_by_sample(self) -> bool:
        """Do the weights come from a covariance matrix that was estimated?"""
        is_by_covariance = self.weighs_by_errors and self.points.weighting.method != "own"
        return is_by_covariance and self.sampled is not None

    def propagated(self) -> UArray | None:
        """An array with the parameters' derivatives by the inputs of the data, if there are any."""
        points = self.points
        if not (points.x_varies or lift(points.y).jacobian.varies):
            return None
        with np.errstate(all="ignore"):
            by_y, by_x = regression.response(
                self.curve, self.data, self.found, points.x_varies, points.weighting.function
            )
        change = as_array(points.y @ by_y)
        return change + points.x @ by_x if points.x_varies else change

    def whole_scatter(self) -> float:
        """In units of `spread`."""
        at_readings = self.curve.value(self.points.x.value, self.found.params)
        length = np.hypot.reduce((self.points.y.value - at_readings) / self.spread)
        return float(length) / math.sqrt(self.dof) if self.dof else math.nan

    def _scatter_beyond_x(self) -> float:
        """The scatter holds each x's own error, which is propagated as well."""
        scatter, errors = self.whole_scatter(), self.points.x_errors
        if errors is None or not scatter or not errors.has_own:
            return scatter
        explained = np.mean((self.slopes * errors.own / self.spread / scatter) ** 2)
        return scatter * math.sqrt(max(1 - explained, 0.0))

    def _scatter_beyond_errors(self) -> float:
        """What brings chi2 down to the degrees of freedom (Paule and Mandel)."""
        from scipy.optimize import brentq

        most = float(np.hypot.reduce(self.residuals / self.spread)) / math.sqrt(self.dof)
        if not most:
            return 0.0

        def shortfall(share: float) -> float:  # nearly straight in the variance
            return self.dof / self.chi2(most * math.sqrt(share)) - 1

        if self.chi2(0.0) <= self.dof:
            return 0.0
        return most * math.sqrt(brentq(shortfall, 0.0, 1.01, xtol=1e-15))
