"""Least squares with errors in both axes, and its first-order response to the data.

The fit moves each point (x, y) onto the curve by the smallest step that the data's covariance
allows. With λ the weighted residuals and F the curve's slopes, the moved abscissae are
ξ = x + M·λ, where M = Cxx·F − Cxy, and the parameters make Jᵀ·λ = 0.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..aliases import Bools, Floats, Reals
from ..core import sparse
from .covariance.weights import Weights
from .curves import Curve

_MOST_STEPS = 200
_UNDAMPED_STEPS = 12
_FORWARD = 1e-7  # of a parameter: the step of a forward difference, and about its error
_KEPT_PROMISE = 0.75  # of the fall that the tangent promises: a trust region would grow from there
_SINGULAR = 1e-13  # the weakest direction of the design, relative to the strongest


class Bounds(NamedTuple):
    low: Floats
    high: Floats

    def reached(self, params: Floats) -> Bools:
        return (params <= self.low) | (params >= self.high)


class Data(NamedTuple):
    """The points, and the errors that weight them.

    The whitened rows of x and y share their columns. Those of x are None if x counts as exact.
    """

    x: Floats
    y: Floats
    x_rows: sparse.Matrix | None
    y_rows: sparse.Matrix
    extra: Reals  # a further u that each y has alone
    bounds: Bounds | None = None  # on the parameters

    def is_same(self, other: Data) -> bool:
        pairs = (self.x_rows, other.x_rows), (self.y_rows, other.y_rows)
        return np.array_equal(self.extra, other.extra) and all(
            a is b or (a is not None and b is not None and a.shape == b.shape and not (a != b).nnz)
            for a, b in pairs
        )

    def residual_rows(self, slopes: Floats) -> sparse.Matrix:
        if self.x_rows is None:
            return self.y_rows
        return self.y_rows - sparse.multiplied(self.x_rows, slopes)


class Design:
    """The weighted design matrix, factored with its columns scaled alike."""

    def __init__(self, whitened: Floats) -> None:
        if not np.isfinite(whitened).all():
            raise no_convergence("f or its slopes are not finite at the parameters reached")
        lengths = np.abs(whitened).max(axis=0)
        self.left, sizes, right = np.linalg.svd(whitened / np.where(lengths, lengths, 1), False)
        if sizes[-1] <= _SINGULAR * sizes[0]:
            raise ValueError(
                "the design is singular: the data cannot tell the parameters apart. Spread the x "
                "values, drop a parameter that has no effect of its own, or start from another p0"
            )
        self.root: Floats = right.T / sizes / lengths[:, None]  # root·rootᵀ = (JᵀΣ⁻¹J)⁻¹


def rank_of(design: Floats, size: float = 0.0) -> int:
    """By the same measure. A column that is only round-off beside `size` counts as zero."""
    lengths = np.abs(design).max(axis=0)
    scaled = design / np.where(lengths > _SINGULAR * size, lengths, np.inf)
    sizes = np.linalg.svd(scaled, compute_uv=False)
    return int(np.count_nonzero(sizes > _SINGULAR * sizes[0]))


def clipped(bounds: Bounds | None, params: Floats) -> Floats:
    return params if bounds is None else np.clip(params, *bounds)


def within(
    bounds: Bounds | None, design: Design, params: Floats, step: Floats
) -> tuple[Floats, Floats]:
    """The nearest step along the design's axes that keeps the bounds, and where it leads."""
    reached = params + design.root @ step
    if bounds is None or np.all((bounds.low <= reached) & (reached <= bounds.high)):
        return step, reached
    from scipy.optimize import lsq_linear

    u = np.hypot.reduce(design.root, axis=1, initial=0.0)
    to_axes = np.linalg.inv(design.root / u[:, None])
    room = (bounds.low - params) / u, (bounds.high - params) / u
    found = lsq_linear(to_axes, step, room, "bvls", 1e-14)
    at_bound = [found.active_mask < 0, found.active_mask > 0]
    return to_axes @ found.x, np.select(at_bound, bounds, clipped(bounds, params + u * found.x))


def no_convergence(why: str) -> ValueError:
    return ValueError(f"the fit did not converge: {why}. Check the model, or give a closer p0")


class Solution(NamedTuple):
    params: Floats
    moved: Floats  # ξ
    rows: sparse.Matrix  # of the residuals
    weights: Weights
    design: Design
    misfit: Floats  # the whitened residuals
    resolution: float  # their size, or what round-off makes of a perfect fit's

    def estimator(self) -> Floats:
        """The step along each of the fit's own axes, per residual: one column for each."""
        return self.weights.whiten_adjoint(self.design.left)


@np.errstate(all="ignore")
def minimise(curve: Curve, data: Data, start: Floats, is_close: bool = False) -> Solution:
    """Damped steps first bring a curve close, where the weights are those of y alone."""
    if curve.is_linear or data.x_rows is not None:
        return _solve(curve, data, start)
    if is_close:
        with contextlib.suppress(ValueError):
            return _solve(curve, data, start)
    weights = Weights(data.y_rows, data.extra)
    if data.bounds is None and (close := _undamped(curve, data, weights, start)) is not None:
        with contextlib.suppress(ValueError):
            return _solve(curve, data, close)
    from scipy.optimize import least_squares

    near = least_squares(
        lambda params: weights.whiten(curve.value(data.x, params) - data.y),
        start,
        lambda params: np.nan_to_num(weights.whiten(curve.by_params(data.x, params))),
        data.bounds or (-np.inf, np.inf),
        x_scale="jac",
        ftol=1e-14,
        xtol=1e-14,
        gtol=None,
        max_nfev=2000,
    )
    try:
        return _solve(curve, data, near.x)
    except ValueError:
        if near.success:
            raise
        raise no_convergence(f"it was still moving after {near.nfev} steps") from None


def _undamped(curve: Curve, data: Data, weights: Weights, params: Floats) -> Floats | None:
    """Cheap Gauss-Newton steps on differenced slopes, if each of them does what its tangent said.

    Damping would then lead to the same minimum. Otherwise None.
    """
    fitted, count = curve.value(data.x, params), len(params)
    misfit = weights.whiten(data.y - fitted)
    for _ in range(_UNDAMPED_STEPS):
        moves = _FORWARD * np.abs(params)
        rises = np.array([curve.value(data.x, params + move) for move in np.diag(moves)]) - fitted
        design = weights.whiten(rises.T)
        if not math.isfinite(design.sum()):
            return None
        step, _, rank, _ = np.linalg.lstsq(design, misfit, _FORWARD)
        before, promised = misfit @ misfit, np.square(design @ step).sum()
        if rank < count or np.abs(step).max() * _FORWARD > 1:  # beyond a parameter's own size
            return None
        params = params + step * moves
        if promised <= _FORWARD**2 * before:
            return params
        fitted = curve.value(data.x, params)
        misfit = weights.whiten(data.y - fitted)
        if not before - misfit @ misfit > _KEPT_PROMISE * promised:
            return params if promised < _FORWARD * before else None
    return None


def _solve(curve: Curve, data: Data, params: Floats) -> Solution:
    """Gauss-Newton steps, from a start that is close or on a curve that is straight."""
    moved, last = data.x, np.inf
    rows, weights = data.y_rows, Weights(data.y_rows, data.extra)
    for count in range(_MOST_STEPS):
        residuals = data.y - curve.value(moved, params)
        if data.x_rows is not None:
            slopes = curve.by_x(moved, params)
            if not np.isfinite(slopes).all():
                raise ValueError(
                    f"f has no slope at x = {moved[~np.isfinite(slopes)][0]:g}, so an uncertain x "
                    "cannot be weighted there: leave that point out"
                )
            rows = data.residual_rows(slopes)
            weights = Weights(rows, data.extra)
            residuals -= slopes * (data.x - moved)
        design = Design(weights.whiten(curve.by_params(moved, params)))
        misfit = weights.whiten(residuals)
        explained, params = within(data.bounds, design, params, design.left.T @ misfit)
        misfit = misfit - design.left @ explained
        if data.x_rows is not None:
            moved = data.x - data.x_rows @ (rows.T @ weights.whiten_adjoint(misfit))
        # In standard deviations of the parameters, as the scatter gives them.
        scatter = np.sqrt(np.mean(misfit**2)) + 1e-5 * np.abs(weights.whiten(data.y)).max()
        step = np.abs(explained).max() / (scatter or 1.0)
        stalled = last <= step < (1e-5 if count < _MOST_STEPS // 4 else 1e-3)  # on f's round-off
        if count > (data.x_rows is not None) and (step < 1e-10 or stalled):
            return Solution(params, moved, rows, weights, design, misfit, float(scatter or 1.0))
        last = step
    raise no_convergence(f"it was still moving after {_MOST_STEPS} steps")


def _central(f: Callable[[Reals], Floats], step: Reals) -> Floats:
    return (f(step) - f(-step)) / 2


def along_x(f: Callable[[Floats], Floats], x: Floats) -> Floats:
    """The derivative of each row of f by its own x.

    A step in proportion to x suits a logarithm, but is lost in round-off where x just happens to
    lie near zero. There a step in proportion to the range is taken, if f is smooth over it.
    """

    def at_step(step: Reals) -> Floats:
        step = (x + np.maximum(step, 4 * np.spacing(np.abs(x)))) - x
        return np.asarray(_central(lambda t: f(x + t), step) / step[:, None])

    span = np.ptp(x)
    slopes = at_step(1e-5 * np.where(x != 0, np.minimum(np.abs(x), span), span))
    near_zero = np.abs(x) < 1e-3 * span
    if not near_zero.any():
        return slopes
    wide, narrower = at_step(1e-5 * span), at_step(0.5e-5 * span)
    slack = 1e-4 * (np.abs(wide) + np.abs(slopes[~near_zero]).max(axis=0))
    smooth = np.abs(wide - narrower) <= slack
    return np.where(near_zero[:, None] & smooth, narrower, slopes)


def response(
    curve: Curve,
    data: Data,
    found: Solution,
    x_varies: bool,
    spread: Callable[[Floats], Floats] | None,
) -> tuple[Floats, Floats]:
    """The parameters' derivatives by y and by x, a column for each parameter.

    The linearised conditions for the minimum are symmetric, so one solve for each parameter gives
    its derivatives by all the data. Terms that grow with the residuals are iterated in.
    `spread` gives the weights, where those follow the fitted values.
    """
    params, moved, rows, weights, design, misfit, _ = found

    def by_params(x: Floats, params: Floats) -> Floats:
        slopes = curve.by_params(x, params)
        if spread is None:
            return slopes
        return slopes * ((data.extra / spread(curve.value(x, params))) ** 2)[:, None]

    multipliers, root, count = weights.whiten_adjoint(misfit), design.root, len(params)
    # Work along the columns of `root`, in which the design is orthonormal.
    curvature = np.zeros((count, count))
    # At a bound there is no minimum to follow, so u is that of the curve's tangent, as in scipy.
    is_free = data.bounds is None or not data.bounds.reached(params).any()
    if is_free and (spread is not None or not curve.is_linear):
        height = np.linalg.norm(weights.whiten(data.y - data.y.mean()))
        step = 1e-3 * (min(height, np.sqrt(np.mean(misfit**2)) * 10) or height or 1.0)

        def along(axis: Floats) -> Floats:
            return _central(lambda t: multipliers @ by_params(moved, params + t * axis), step)

        curvature = np.array([along(axis) for axis in root.T]) @ root / step
    inverse = np.linalg.inv((curvature + curvature.T) / 2 - np.eye(count))
    if not x_varies:
        return -weights.whiten_adjoint(design.left @ inverse) @ root.T, np.zeros((0, count))
    slopes = curve.by_x(moved, params)
    # The second derivatives ∂²f/∂x∂p and ∂²f/∂x², each times λ.
    mixed = along_x(lambda x: by_params(x, params), moved) @ root * multipliers[:, None]
    second = along_x(lambda x: curve.by_x(x, params)[:, None], moved) * multipliers[:, None]
    by_x = shift = forcing = np.zeros_like(mixed)
    by_y: Floats | None = None
    for _ in range(_MOST_STEPS):
        by_axes = inverse @ (np.eye(count) - mixed.T @ shift - design.left.T @ forcing)
        before, by_y = by_y, weights.whiten_adjoint(forcing - design.left @ by_axes)
        by_x = second * shift + mixed @ by_axes
        if data.x_rows is not None:
            gradient = data.x_rows.T @ by_x
            shift = data.x_rows @ (gradient - rows.T @ by_y)
            forcing = weights.whiten(rows @ gradient)
        if before is not None and np.abs(by_y - before).max() <= 1e-11 * np.abs(by_y).max():
            return by_y @ root.T, -(by_x + slopes[:, None] * by_y) @ root.T
    raise no_convergence("the uncertainties of x are too large for a first-order answer")
