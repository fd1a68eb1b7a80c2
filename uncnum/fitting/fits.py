"""Fitted lines and curves, whose parameters stay correlated with each other and the data."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .. import units
from ..core import checks
from ..measurement.correlated import listed
from ..operands import uncertain
from .curves import Polynomial, UserCurve
from .estimate import Estimate
from .fitted import Fit, LineFit
from .parameters import Naming
from .points import Points, ScatterChoice

if TYPE_CHECKING:
    from .points import WeightsChoice

_HIGHEST_DEGREE = 30  # beyond it, the coefficients of powers have no digits left


def _of_one_predictor(
    x: object, y: object, weights: WeightsChoice, scatter: ScatterChoice
) -> Points:
    points = Points(x, y, weights, scatter)
    if points.x.ndim != 1:
        raise ValueError("x must be one-dimensional; fit_curve takes several predictors")
    return points


def _fitted_polynomial(
    points: Points, curve: Polynomial, names: list[str]
) -> tuple[Estimate, Naming]:
    powers = range(curve.lowest, curve.degree + 1)
    own_units = [
        units.product(points.y_unit, points.x_unit, -k) if k else points.y_unit for k in powers
    ]
    return Estimate(curve, points, np.zeros(len(names))), Naming(
        names, own_units, curve.to_powers()
    )


def fit_line(
    x: object,
    y: object,
    *,
    intercept: bool = True,
    weights: WeightsChoice = "auto",
    scatter: ScatterChoice = "auto",
) -> LineFit:
    """The straight line intercept + slope·x through the points, by least squares.

    For plain y the uncertainty comes from the scatter, with n − 2 degrees of freedom. Uncertain x
    and y are weighted by their uncertainties, which are propagated.

    `weights` is "auto", "equal", "own", "full", an array of relative weights, or a function of
    the fitted values. `scatter=True` adds the scatter that the uncertainties leave unexplained,
    and False never does. `intercept=False` goes through the origin.

    >>> line = un.fit_line([0, 1, 2], un.UArray([1.0, 3.1, 4.9], 0.1))
    >>> print(line.intercept, line.slope, line.predict(1.5), sep=", ")
    1.050 ± 0.091, 1.950 ± 0.071, 3.975 ± 0.068
    """
    if not isinstance(intercept, bool | np.bool_):
        raise TypeError("intercept must be True or False; to fix it at c, fit y - c with False")
    points = _of_one_predictor(x, y, weights, scatter)
    curve = Polynomial.over(points.x.value, 1) if intercept else Polynomial(1, lowest=1)
    names = ["intercept", "slope"][curve.lowest :]
    return LineFit._of(*_fitted_polynomial(points, curve, names), has_constant=intercept)


def fit_polynomial(
    x: object,
    y: object,
    degree: int,
    *,
    weights: WeightsChoice = "auto",
    scatter: ScatterChoice = "auto",
) -> Fit:
    """The polynomial c0 + c1·x + c2·x² + ... through the points, as `fit_line` does.

    `.predict` keeps its digits however far x lies from zero, which a sum over `.params` may not.

    >>> fit = un.fit_polynomial([2020, 2021, 2022, 2023, 2024], [4.1, 0.9, 0.1, 1.1, 3.9], 2)
    >>> print(fit.params[2], fit.predict(2025), sep=", ")
    0.986 ± 0.038, 8.86 ± 0.31
    """
    degree = checks.count("degree", degree, 0, _HIGHEST_DEGREE)
    points = _of_one_predictor(x, y, weights, scatter)
    curve = Polynomial.over(points.x.value, degree)
    return Fit._of(*_fitted_polynomial(points, curve, [f"c{k}" for k in range(degree + 1)]))


def fit_curve(
    f: Callable[..., object],
    x: object,
    y: object,
    p0: object,
    *,
    weights: WeightsChoice = "auto",
    scatter: ScatterChoice = "auto",
) -> Fit:
    """The curve f(x, *params) through the points, from the first guess `p0`, as `fit_line` does.

    >>> import numpy as np
    >>> decay = lambda t, a, tau: a * np.exp(-t / tau)
    >>> fit = un.fit_curve(decay, [0, 1, 2, 3], [10.1, 6.0, 3.7, 2.2], p0=[10, 1])
    >>> print(fit.params[1])
    1.969 ± 0.024
    """
    guesses = [uncertain(guess, "p0") for guess in listed("p0", p0 if np.iterable(p0) else [p0])]
    start, own_units = np.array([guess.value for guess, _ in guesses]), [u for _, u in guesses]
    points = Points(x, y, weights, scatter)
    curve = UserCurve(f, points.x.value, start, points.x_unit, points.y_unit, own_units)
    estimate = Estimate(curve, points, start)
    if not curve.review_slopes(points.x.value, estimate.found.params):
        estimate = Estimate(curve, points, estimate.found.params)
    return Fit._of(estimate, Naming(curve.names(), own_units, np.eye(len(start))))
