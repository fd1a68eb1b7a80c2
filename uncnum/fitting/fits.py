"""Fitted lines and curves, whose parameters stay correlated with each other and the data."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import units
from ..array.uarray import UArray, as_array, lift, with_value
from ..core.checks import Floats
from ..core.inputs import make_inputs, make_nature
from ..core.labels import aligned, is_labelled
from ..jacobian import sparse
from ..jacobian.rows import Rows, align
from ..measurement.cells import cell
from ..measurement.correlated import listed, new_block
from ..operands import dress, strip, uncertain
from ..report.formatting import format_value
from ..report.results import rows_of
from ..scalar.value import from_input
from ..text.table import Report, Table
from ..units import Unit
from . import regression
from .curves import Line, UserCurve
from .regression import Curve, Data
from .weights import Weights, differ, finite_data, own_and_shared

_TOO_CORRELATED = 1e-3  # √(1 − r²) below which a correlation matrix would lose digits


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Report):
    """`chi2` is the weighted sum of squares; where the scatter sets u, the weights are 1."""

    params: tuple[Any, ...]
    dof: int
    residual_sd: Any
    chi2: float
    _names: Sequence[str]
    _x_unit: Unit
    _by_scatter: bool
    _curve_at: Callable[..., Any] = field(repr=False)

    def predict(self, x: Any) -> Any:
        """The fitted curve at `x`. Its uncertainty leaves out the scatter of a new reading."""
        points, unit = uncertain(x, "x")
        points = units.convert("x", points, unit, self._x_unit)
        return self._curve_at(points, self.params)

    def _table(self) -> Table:
        rows = [[name, format_value(x)] for name, x in zip(self._names, self.params, strict=True)]
        note = f"dof {self.dof}, residual sd {cell(self.residual_sd)}, chi2 {cell(self.chi2)}"
        if self.dof and not self._by_scatter and self.chi2 > self.dof + 4 * (2 * self.dof) ** 0.5:
            note += "\nThe points scatter more than their uncertainties allow, so u is too small."
        return Table(["parameter", "value ± u"], rows, note)


@dataclass(frozen=True, repr=False, eq=False)
class LineFit(Fit):
    @property
    def intercept(self) -> Any:
        return self.params[0]

    @property
    def slope(self) -> Any:
        return self.params[1]


class _Problem:
    def __init__(self, x: Any, y: Any, count: int) -> None:
        if isinstance(x, list | tuple) and any(map(is_labelled, x)):  # one for each predictor
            y, *x = aligned(y=y, **{f"x[{k}]": row for k, row in enumerate(x)})
        x, y = aligned(x=x, y=y)
        (self.x, self.x_unit), (self.y, self.y_unit) = finite_data("x", x), finite_data("y", y)
        size = self.y.size
        self.x_varies = bool(lift(self.x).jacobian.terms)
        if self.y.ndim != 1 or self.x.shape[-1] != size:
            raise ValueError(
                f"x and y must be of equal length; they are {self.x.shape} and {self.y.shape}"
            )
        if self.x_varies and self.x.ndim != 1:
            raise ValueError("an uncertain x must be one-dimensional")
        both = [rows_of(self.x), rows_of(self.y)] if self.x.u.any() else [rows_of(self.y)]
        space, matrices = align(both)
        *x_rows, y_rows = (Rows(space, matrix).whitened() for matrix in matrices)
        own, shared = own_and_shared(y_rows)
        # Errors that all points share say nothing of how far the points may lie from the curve.
        self.by_scatter = not own.any() and shared.shape[1] < size
        self._own_x = own_and_shared(x_rows[0])[0] if x_rows else None
        if self.by_scatter:
            x_rows, y_rows = [], sparse.empty(size, 0)
        self.data = Data(self.x.value, self.y.value, x_rows[0] if x_rows else None, y_rows)
        self.first_data = self.data.at(self.data.x.mean(), self.data.y.mean())
        self.dof = size - count
        if self.dof < self.by_scatter:
            raise ValueError(
                f"too few points: {count} parameters need at least {count + self.by_scatter}"
                f"{', as the scatter sets u' * self.by_scatter}, and there are {size}"
            )

    def _unexplained(self, scatter: float, curve: Curve, params: Floats) -> float:
        """The scatter holds each x's own error, which is propagated as well."""
        if self._own_x is None or not scatter:
            return scatter
        explained = np.mean((curve.by_x(self.data.x, params) * self._own_x / scatter) ** 2)
        return scatter * math.sqrt(max(1 - explained, 0.0))

    def solve(
        self, curve: Curve, start: Floats, names: list[str], own_units: list[Unit], public: Floats
    ) -> tuple[tuple[Any, ...], int, Any, float, list[str], Unit, bool]:
        """The fields of a Fit. `public` maps the curve's parameters to those reported."""
        with np.errstate(all="ignore"):
            first = self.first_data
            found = regression.solve(curve, first, start)
            data = self.data.at(found.moved, curve.value(found.moved, found.params))
            if differ(data.x_rows, first.x_rows) or differ(data.y_rows, first.y_rows):
                found = regression.solve(curve, data, found.params)
            values = public @ found.params
            params: Any = as_array(values)
            if self.x_varies or lift(self.y).jacobian.terms:
                by_y, by_x = regression.response(curve, data, found, self.x_varies)
                change = (public @ by_y.T) @ self.y
                params = with_value(
                    change + (public @ by_x.T) @ self.x if self.x_varies else change, values
                )
        residuals = self.data.y - curve.value(self.data.x, found.params)
        scatter = np.hypot.reduce(residuals) / math.sqrt(self.dof) if self.dof else math.nan
        if self.by_scatter:
            params = params + _scatter_errors(
                values,
                self._unexplained(scatter, curve, found.params) * public @ found.design.root,
                names,
                own_units,
                self.dof,
            )
        return (
            tuple(units.attach(x, unit) for x, unit in zip(params, own_units, strict=True)),
            self.dof,
            dress(scatter, units.difference(self.y_unit)),
            float(found.misfit @ found.misfit),
            names,
            self.x_unit,
            self.by_scatter,
        )


def _scatter_errors(
    values: Floats, root: Floats, names: list[str], own_units: list[Unit], dof: int
) -> UArray:
    """New inputs about zero, with the covariance root·rootᵀ."""
    u = np.hypot.reduce(root, axis=1, initial=0.0)
    directions = root / u[:, None] if u.all() else np.eye(len(u))
    if np.linalg.svd(directions, compute_uv=False)[-1] > _TOO_CORRELATED:
        made = new_block(
            values, u, directions @ directions.T, own_units, names, None, dof=dof, joint=True
        )
        return as_array([strip(x)[0] for x in made]) - values
    nature = make_nature(u.shape, dof, joint=True)
    block = make_inputs(np.zeros(len(u)), np.ones(()), "scatter of the fit", nature)
    return as_array([from_input(block, k) for k in range(len(u))]) @ root.T


def fit_line(x: Any, y: Any) -> LineFit:
    """The straight line intercept + slope·x through the points, by least squares.

    For plain y the uncertainty comes from the scatter, with n − 2 degrees of freedom. Uncertain y
    are weighted by their full covariance, and uncertain x count too.

    >>> line = un.fit_line([0, 1, 2], un.UArray([1.0, 3.1, 4.9], 0.1))
    >>> print(line.intercept, line.slope, line.predict(1.5), sep=", ")
    1.050 ± 0.091, 1.950 ± 0.071, 3.975 ± 0.068
    """
    problem = _Problem(x, y, 2)
    if problem.x.ndim != 1:
        raise ValueError("x must be one-dimensional; fit_curve takes several predictors")
    line = Line(float(problem.data.x.mean()), problem.y_unit)
    start = np.zeros(2)
    if problem.data.x_rows is not None:
        start = regression.solve(line, problem.first_data._replace(x_rows=None), start).params
    own_units = [problem.y_unit, units.product(problem.y_unit, problem.x_unit, -1)]
    public = np.array([[1.0, -line.centre], [0.0, 1.0]])
    return LineFit(
        *problem.solve(line, start, ["intercept", "slope"], own_units, public), line.predict
    )


def fit_curve(f: Callable[..., Any], x: Any, y: Any, p0: Any) -> Fit:
    """The curve f(x, *params) through the points, from the first guess `p0`, as `fit_line` does.

    >>> import numpy as np
    >>> decay = lambda t, a, tau: a * np.exp(-t / tau)
    >>> fit = un.fit_curve(decay, [0, 1, 2, 3], [10.1, 6.0, 3.7, 2.2], p0=[10, 1])
    >>> print(fit.params[1])
    1.969 ± 0.024
    """
    from scipy.optimize import least_squares

    guesses = [uncertain(guess, "p0") for guess in listed("p0", p0 if np.iterable(p0) else [p0])]
    start, own_units = np.array([guess.value for guess, _ in guesses]), [u for _, u in guesses]
    problem = _Problem(x, y, len(start))
    data = problem.first_data
    curve = UserCurve(f, data.x, start, problem.x_unit, problem.y_unit, own_units)
    weights = Weights(data.y_rows)
    with np.errstate(all="ignore"):
        if not np.isfinite(curve.value(data.x, start)).all():
            raise ValueError("f is NaN or infinite at p0: start from other parameters")
        found = least_squares(
            lambda params: weights.whiten(curve.value(data.x, params) - data.y),
            start,
            lambda params: np.nan_to_num(weights.whiten(curve.by_params(data.x, params))),
            x_scale="jac",
            ftol=1e-14,
            xtol=1e-14,
            gtol=None,
            max_nfev=2000,
        )
    if not found.success:
        raise regression.no_convergence(f"it was still moving after {found.nfev} steps")
    return Fit(
        *problem.solve(curve, found.x, curve.names(), own_units, np.eye(len(start))), curve.predict
    )
