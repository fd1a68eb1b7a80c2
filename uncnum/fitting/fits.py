"""Fitted lines and curves, whose parameters stay correlated with each other and the data."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from .. import units
from ..aliases import Floats
from ..core import checks
from ..interop.warnings import warn
from ..measurement.correlated import listed, per_input
from ..operands import plain, uncertain
from ..units import Unit
from . import direct
from .curves import ComplexCurve, Polynomial, UserCurve
from .estimate import Estimate
from .fitted import ComplexFit, Fit, LineFit
from .parameters import Naming
from .points import Points, ScatterChoice, are_default
from .poisson import estimate_of
from .regression import Bounds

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
    return estimate_of(curve, points, np.zeros(len(names))), Naming(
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

    `weights` is "auto", "equal", "own", "full", "poisson" for counts, an array of relative weights,
    or a function of the fitted values. `scatter=True` adds the scatter that the uncertainties leave
    unexplained, and False never does. `intercept=False` goes through the origin.

    >>> line = un.fit_line([0, 1, 2], un.UArray([1.0, 3.1, 4.9], 0.1))
    >>> print(line.intercept, line.slope, line.predict(1.5), sep=", ")
    1.050 ± 0.091, 1.950 ± 0.071, 3.975 ± 0.068
    """
    if not isinstance(intercept, bool | np.bool_):
        raise TypeError("intercept must be True or False; to fix it at c, fit y - c with False")
    if intercept and are_default(weights, scatter) and (fit := direct.line(x, y)) is not None:
        return fit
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
    bounds: object = None,
    weights: WeightsChoice = "auto",
    scatter: ScatterChoice = "auto",
) -> Fit:
    """The curve f(x, *params) through the points, from the first guess `p0`, as `fit_line` does.

    `bounds=(low, high)` keeps the parameters in a range. Each is one number for all, or a list with
    one for each. `y` may be complex, and its two parts are then fitted together.

    >>> import numpy as np
    >>> decay = lambda t, a, tau: a * np.exp(-t / tau)
    >>> fit = un.fit_curve(decay, [0, 1, 2, 3], [10.1, 6.0, 3.7, 2.2], p0=[10, 1])
    >>> print(fit.params[1])
    1.969 ± 0.024
    """
    guesses = [uncertain(guess, "p0") for guess in listed("p0", p0 if np.iterable(p0) else [p0])]
    start, own_units = np.array([guess.value for guess, _ in guesses]), [u for _, u in guesses]
    limits = None if bounds is None else _bounds(bounds, start, own_units)
    points = Points(x, y, weights, scatter, may_be_complex=True)
    kind = ComplexCurve if points.is_complex else UserCurve
    curve = kind(f, points.x.value, start, points.x_unit, points.y_unit, own_units)
    estimate = estimate_of(curve, points, start, limits)
    if not curve.review_slopes(points.x.value, estimate.found.params):
        estimate = estimate_of(curve, points, estimate.found.params, limits)
    names = curve.names()
    if limits is not None and (reached := limits.reached(estimate.found.params)).any():
        warn(
            f"{' and '.join(np.array(names)[reached])} ended at a bound, so the data pull beyond "
            "it, and the intervals, which know no bounds, do not hold: widen the bounds, or fix "
            "that parameter in f and fit the others"
        )
    naming = Naming(names, own_units, np.eye(len(start)))
    return (ComplexFit if points.is_complex else Fit)._of(estimate, naming)


def _bounds(given: object, start: Floats, own_units: Sequence[Unit]) -> Bounds:
    """A plain bound is in its parameter's unit."""
    if hasattr(given, "lb") and hasattr(given, "ub"):  # scipy's own class
        given = [np.squeeze(given.lb)[()], np.squeeze(given.ub)[()]]
    if not isinstance(given, tuple | list | np.ndarray) or len(given) != 2:
        raise TypeError(
            "bounds must be a pair (low, high), each one number or a list with one for each "
            "parameter, as in ([0, -np.inf], [10, np.inf])"
        )

    def number(bound: object, unit: Unit) -> float:
        size, own = plain(bound, "bounds")
        size = size if own is None else units.convert("bounds", size, own, unit)
        return checks.real("each bound", size)

    low, high = (
        np.array(list(map(number, per_input("bounds", side, len(start)), own_units)))
        for side in given
    )
    if not np.all(low < high):
        raise ValueError(
            "bounds must be (low, high), with each low below its high: to fix a parameter, put its "
            "value in f"
        )
    if np.any(is_outside := (start < low) | (start > high)):
        k = int(is_outside.argmax())
        raise ValueError(f"p0[{k}] is {start[k]:g}, outside its bounds {low[k]:g} and {high[k]:g}")
    return Bounds(low, high)
