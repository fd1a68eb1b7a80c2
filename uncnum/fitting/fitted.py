"""What a fit returns: its parameters, and the curve read forwards and backwards."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from .. import units
from ..array.uarray import lift, with_value
from ..core import checks, doubt
from ..core.checks import Floats, Reals
from ..core.labels import aligned
from ..measurement.cells import cell
from ..measurement.distributions import new_input
from ..operands import dress, strip, uncertain
from ..report.formatting import format_value
from ..scalar.value import UValue, exact
from ..text.table import Report, Table
from ..units import Unit
from . import doubts
from .curves import Curve, Uncertain
from .estimate import Estimate
from .inverse import solve_for_x
from .parameters import Naming, parameters_of

_UNEVEN = 2  # points whose u differ by more than this factor have no one scatter
_VAGUE_SLOPE = 0.3  # a relative u at which 1/slope is far from linear


class _Scatter(NamedTuple):
    """Of one new reading."""

    size: float
    spread: Callable[[Floats], Floats] | None  # its relative size, by the fitted value
    is_uneven: bool
    pool: str


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Report):
    """`chi2` is by the data's uncertainties or, where they have none, by the weights."""

    params: tuple[Any, ...]
    dof: int
    residual_sd: Any
    chi2: float
    residuals: Any
    r_squared: float
    _names: Sequence[str]
    _x_unit: Unit
    _y_unit: Unit
    _x_range: tuple[float, float] | None  # of a single predictor
    _curve: Curve
    _own: Sequence[UValue]
    _scatter: _Scatter
    _remark: str

    @classmethod
    def _of(cls, estimate: Estimate, naming: Naming, has_constant: bool = True) -> Self:
        points, weighting = estimate.points, estimate.points.weighting
        own, public, pool = parameters_of(estimate, naming)
        x, y = points.x.value, points.y.value
        residuals = y - estimate.curve.value(x, estimate.found.params)
        sd = float(np.hypot.reduce(residuals)) / estimate.dof**0.5 if estimate.dof else np.nan
        spreads = estimate.spread
        if not estimate.by_scatter and weighting.method != "given":
            spreads = np.hypot(points.y_errors.own, estimate.added)
        scatter = _Scatter(sd, None, bool(spreads.max() > _UNEVEN * spreads.min()), pool)
        if weighting.function is not None:
            scatter = _Scatter(estimate.whole_scatter(), weighting.function, False, pool)
        chi2, remark = estimate.stated_chi2, ""
        if estimate.added and not estimate.by_scatter:
            remark = "The scatter that the uncertainties leave unexplained is added to them."
        elif not estimate.by_scatter and doubts.too_much_scatter(chi2, estimate.dof):
            remark = "The points scatter more than their uncertainties allow, so u is too small."
        doubts.review(estimate)
        return cls(
            tuple(map(units.attach, public, naming.units)),
            estimate.dof,
            dress(sd, units.difference(points.y_unit)),
            chi2,
            dress(residuals, units.difference(points.y_unit)),
            _r_squared(estimate, residuals, has_constant),
            naming.names,
            points.x_unit,
            points.y_unit,
            (float(x.min()), float(x.max())) if x.ndim == 1 else None,
            estimate.curve,
            list(own),
            scatter,
            remark,
        )

    def predict(self, x: Any, of: str = "curve") -> Any:
        """The fitted curve at `x`, or with `of="reading"` one new reading there."""
        checks.one_of("of", of, ("curve", "reading"))
        at, unit = uncertain(x, "x")
        y = self._curve.predict(units.convert("x", at, unit, self._x_unit), self._own)
        if of == "reading":
            y = y + self._new_scatter(np.asarray(y.value), 1.0)
        return units.attach(y, self._y_unit)

    def invert(self, y: Any, *, n: Any = 1) -> Any:
        """The x at which the curve gives `y`.

        A plain y is the mean of `n` new readings, with the fit's scatter. An uncertain y brings
        its own.
        """
        if self._x_range is None:
            raise ValueError("a curve of several predictors has no one x for a y: use un.root")
        y, n = aligned(y=y, n=n)
        given, unit = uncertain(y, "y")
        reading: Uncertain = units.convert("y", given, unit, self._y_unit)
        wanted, counts = np.array(reading.value), checks.counts("n", n, reading.shape, 1)
        if not lift(reading).jacobian.terms:
            reading = reading + self._new_scatter(wanted, counts)
        elif np.any(counts != 1):
            raise ValueError("n is for plain readings: an uncertain y brings its own uncertainty")
        values = np.array([param.value for param in self._own])
        x = solve_for_x(partial(self._curve.value, params=values), *self._x_range, wanted)
        with np.errstate(all="ignore"):
            slopes = self._curve.by_x(x.ravel(), values).reshape(x.shape)
            misfit = reading - self._at(x)
            self._doubt_slopes(x, slopes)
            return units.attach(with_value(misfit / slopes[()], x), self._x_unit)

    def _at(self, x: Floats) -> Uncertain:
        return self._curve.predict(uncertain(x)[0], self._own)

    def _doubt_slopes(self, x: Floats, slopes: Floats) -> None:
        assert self._x_range is not None
        step = 1e-3 * (self._x_range[1] - self._x_range[0])
        rise = self._at(x + step) - self._at(x - step)
        if np.any(rise.u > _VAGUE_SLOPE * np.abs(2 * step * slopes)):
            doubt.warn(
                "the curve's slope there is too uncertain for first order to give the x of a y: "
                "calibrate with more points or over a wider range, or see un.check"
            )

    def _new_scatter(self, y: Floats, counts: Reals) -> Uncertain:
        size, spread, is_uneven, pool = self._scatter
        if not self.dof:
            raise ValueError(
                "the fit has no degrees of freedom, and so no scatter: give a new reading its own "
                "uncertainty"
            )
        if is_uneven:
            doubt.warn(
                "the points differ in their uncertainty, so the fit's one scatter may not be that "
                "of a new reading: give the reading its own, or pass weights= as a function"
            )
        present = ~np.isnan(y)
        u = np.full(y.shape, size) / np.sqrt(counts)
        if spread is not None:
            u = np.array(u)
            u[present] *= spread(y[present])
        nature = {"dof": self.dof, "joint": True, "pool": pool}
        unit = units.difference(self._y_unit)
        made = new_input(
            np.zeros(y.shape), np.asarray(u), unit, "scatter of a new reading", **nature
        )
        scatter: Uncertain = strip(made)[0]
        return scatter

    def _table(self) -> Table:
        rows = [[name, format_value(x)] for name, x in zip(self._names, self.params, strict=True)]
        note = f"dof {self.dof}, residual sd {cell(self.residual_sd)}, chi2 {cell(self.chi2)}"
        return Table(["parameter", "value ± u"], rows, f"{note}\n{self._remark}")


@dataclass(frozen=True, repr=False, eq=False)
class LineFit(Fit):
    @property
    def intercept(self) -> Any:
        """An exact zero for a line through the origin, whose one parameter is its slope."""
        return self.params[0] if len(self.params) == 2 else units.attach(exact(0.0), self._y_unit)

    @property
    def slope(self) -> Any:
        return self.params[-1]


def _r_squared(estimate: Estimate, residuals: Floats, has_constant: bool) -> float:
    """By the fit's weights; about zero for a line through the origin, as NIST takes it."""
    weights, y = estimate.found.weights, estimate.points.y.value
    left, whole = (float(np.sum(weights.whiten(x) ** 2)) for x in (residuals, y))
    if has_constant:
        whole = weights.unexplained(np.ones((len(y), 1)), y - y[0])
    return float(1 - left / whole) if whole else np.nan
