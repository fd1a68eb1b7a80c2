"""Least squares with errors in both axes, and its first-order response to the data.

The fit moves each point (x, y) onto the curve by the smallest step that the data's covariance
allows. With λ the weighted residuals and F the curve's slopes, the moved abscissae are
ξ = x + M·λ, where M = Cxx·F − Cxy, and the parameters make Jᵀ·λ = 0.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..core.checks import Floats
from ..jacobian import sparse
from .weights import Weights, at_fitted

_MOST_STEPS = 200
_SINGULAR = 1e-9


class Curve(Protocol):
    def value(self, x: Floats, params: Floats) -> Floats: ...
    def by_params(self, x: Floats, params: Floats) -> Floats: ...
    def by_x(self, x: Floats, params: Floats) -> Floats: ...


class Data(NamedTuple):
    """The whitened rows of x and y share their columns. Those of x are None if x is exact."""

    x: Floats
    y: Floats
    x_rows: sparse.Matrix
    y_rows: sparse.Matrix

    def at(self, x: Any, y: Any) -> Data:
        """With gain errors taken at these points. See `at_fitted`."""
        x_rows = None if self.x_rows is None else at_fitted(self.x_rows, self.x, x)
        return Data(self.x, self.y, x_rows, at_fitted(self.y_rows, self.y, y))

    def residual_rows(self, slopes: Floats) -> sparse.Matrix:
        if self.x_rows is None:
            return self.y_rows
        along = self.x_rows.data * np.repeat(slopes, sparse.lengths(self.x_rows))
        return self.y_rows - sparse.with_data(self.x_rows, along)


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


def no_convergence(why: str) -> ValueError:
    return ValueError(f"the fit did not converge: {why}. Check the model, or give a closer p0")


class Solution(NamedTuple):
    params: Floats
    moved: Floats  # ξ
    rows: sparse.Matrix  # of the residuals
    weights: Weights
    design: Design
    misfit: Floats  # the whitened residuals


def solve(curve: Curve, data: Data, params: Floats) -> Solution:
    """Gauss-Newton steps, from a start that is close or on a curve that is straight."""
    moved, last = data.x, np.inf
    rows, weights = data.y_rows, Weights(data.y_rows)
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
            weights = Weights(rows)
            residuals -= slopes * (data.x - moved)
        design = Design(weights.whiten(curve.by_params(moved, params)))
        misfit = weights.whiten(residuals)
        explained = design.left.T @ misfit
        misfit = misfit - design.left @ explained
        params = params + design.root @ explained
        if data.x_rows is not None:
            moved = data.x - data.x_rows @ (rows.T @ weights.back(misfit))
        # In standard deviations of the parameters, as the scatter gives them.
        scatter = np.sqrt(np.mean(misfit**2)) + 1e-5 * np.abs(weights.whiten(data.y)).max()
        step = np.abs(explained).max() / (scatter or 1.0)
        if count > (data.x_rows is not None) and (step < 1e-10 or last <= step < 1e-5):
            return Solution(params, moved, rows, weights, design, misfit)
        last = step
    raise no_convergence(f"it was still moving after {_MOST_STEPS} steps")


def _central(f: Any, step: Any) -> Any:
    return (f(step) - f(-step)) / 2


def _along_x(f: Callable[[Floats], Floats], x: Floats) -> Floats:
    """The derivative of each row of f by its own x.

    A step in proportion to x suits a logarithm, but is lost in round-off where x just happens to
    lie near zero. There a step in proportion to the range is taken, if f is smooth over it.
    """

    def at_step(step: Any) -> Floats:
        step = (x + step) - x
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


def response(curve: Curve, data: Data, found: Solution, x_varies: bool) -> tuple[Floats, Floats]:
    """The parameters' derivatives by y and by x, a column for each parameter.

    The linearised conditions for the minimum are symmetric, so one solve for each parameter gives
    its derivatives by all the data. Terms that grow with the residuals are iterated in.
    """
    params, moved, rows, weights, design, misfit = found
    pull, root, count = weights.back(misfit), design.root, len(params)
    # Work along the columns of `root`, in which the design is orthonormal.
    reach = 1e-3 * np.linalg.norm(weights.whiten(data.y - data.y.mean())) or 1e-3
    reach = min(reach, 0.1 * np.sqrt(np.mean(misfit**2))) or reach
    bends = [
        _central(lambda t, axis=axis: pull @ curve.by_params(moved, params + t * axis), reach)
        for axis in root.T
    ]
    curvature = np.array(bends) @ root / reach
    inverse = np.linalg.inv((curvature + curvature.T) / 2 - np.eye(count))
    if not x_varies:
        return -weights.back(design.left @ inverse) @ root.T, np.zeros((0, count))
    slopes = curve.by_x(moved, params)
    twist = _along_x(lambda x: curve.by_params(x, params), moved) @ root * pull[:, None]
    bend = _along_x(lambda x: curve.by_x(x, params)[:, None], moved) * pull[:, None]
    by_x = shift = pushed = np.zeros_like(twist)
    by_y: Any = None
    for _ in range(_MOST_STEPS):
        turn = inverse @ (np.eye(count) - twist.T @ shift - design.left.T @ pushed)
        before, by_y = by_y, weights.back(pushed - design.left @ turn)
        by_x = bend * shift + twist @ turn
        if data.x_rows is not None:
            pulled = data.x_rows.T @ by_x
            shift = data.x_rows @ (pulled - rows.T @ by_y)
            pushed = weights.whiten(rows @ pulled)
        if before is not None and np.abs(by_y - before).max() <= 1e-11 * np.abs(by_y).max():
            return by_y @ root.T, -(by_x + slopes[:, None] * by_y) @ root.T
    raise no_convergence("the uncertainties of x are too large for a first-order answer")
