"""What a fit returns: its parameters, and the curve read forwards and backwards."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self, Unpack

import numpy as np

from .. import units
from ..aliases import Floats, Reals, Uncertain
from ..array.uarray import as_array, with_value
from ..core import checks, sparse
from ..core.inputs import MetadataOptions
from ..interop.labels import aligned
from ..interop.warnings import warn
from ..measurement.cells import cell
from ..measurement.distributions import new_input
from ..measurement.times import Clock, in_seconds
from ..operands import plain_result, strip, uncertain
from ..pickling import stored
from ..report.formatting import value_text
from ..report.results import are_inputs, rows_of
from ..scalar.value import UValue, exact
from ..text.table import Report, Table
from ..units import Unit
from .curves import Curve
from .diagnostics.review import review
from .diagnostics.scatter import is_too_large
from .estimate import Estimate
from .inverse import solve_for_x
from .parameters import Naming, parameters_of

TOO_MUCH_SCATTER = "The points scatter more than their uncertainties allow, so u is too small."
_UNEVEN = 2  # points whose u differ by more than this factor have no one scatter
_TOO_SURE = 0.1  # of the scatter: a reading with a smaller u has most likely left its noise out
_VAGUE_SLOPE = 0.3  # a relative u at which 1/slope is far from linear


@stored
class _Scatter(NamedTuple):
    """Of one new reading."""

    size: float
    spread: Callable[[Floats], Floats] | None  # its relative size, by the fitted value
    is_uneven: bool
    pool: str
    stated: float | None = None  # the points' own u beyond `size`, which may be small by chance
    stated_dof: float = np.inf

    @classmethod
    def of(cls, estimate: Estimate, sd: float, pool: str) -> _Scatter:
        errors, weighting = estimate.points.y_errors, estimate.points.weighting
        own = errors.own if errors.has_own and not estimate.by_scatter else np.zeros(1)
        if weighting.function is not None:
            found = cls(estimate.whole_scatter(), weighting.function, False, pool)
            own = own / estimate.spread
        else:
            spreads = estimate.spread
            if not estimate.by_scatter and weighting.method != "given":
                spreads = np.hypot(errors.own, estimate.added)
            found = cls(sd, None, bool(spreads.max() > _UNEVEN * spreads.min()), pool)
        level = float(np.hypot.reduce(own)) / len(own) ** 0.5
        if not level:
            return found
        beyond = level * max(1 - (found.size / level) ** 2, 0.0) ** 0.5
        return found._replace(stated=beyond, stated_dof=errors.dof)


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
    _clock: Clock | None = None

    @classmethod
    def _of(cls, estimate: Estimate, naming: Naming, has_constant: bool = True) -> Self:
        points = estimate.points
        own, public, pool = parameters_of(estimate, naming)
        x, y = points.x.value, points.y.value
        residuals = y - estimate.curve.value(x, estimate.found.params)
        sd = float(np.hypot.reduce(residuals)) / estimate.dof**0.5 if estimate.dof else np.nan
        chi2, remark = estimate.stated_chi2, ""
        if estimate.added and not estimate.by_scatter:
            remark = "The scatter that the uncertainties leave unexplained is added to them."
        elif not estimate.by_scatter and is_too_large(chi2, estimate.dof):
            remark = TOO_MUCH_SCATTER
        if points.clock:
            since = (
                ""
                if points.clock.epoch is None
                else f" since {points.clock.epoch}{' UTC' * points.clock.has_zone}"
            )
            remark = f"x is in seconds{since}. {remark}".rstrip()
        review(estimate)
        return cls(
            tuple(map(units.attach, public, naming.units)),
            estimate.dof,
            plain_result(sd, units.difference(points.y_unit)),
            chi2,
            plain_result(residuals, units.difference(points.y_unit)),
            _r_squared(estimate, residuals, has_constant),
            naming.names,
            points.x_unit,
            points.y_unit,
            (float(x.min()), float(x.max())) if x.ndim == 1 else None,
            estimate.curve,
            list(own),
            _Scatter.of(estimate, sd, pool),
            remark,
            points.clock,
        )

    @property
    def epoch(self) -> Any:
        """Of time stamps, the time from which x counts in seconds; in UTC if they had a zone."""
        return self._clock and self._clock.epoch

    def predict(self, x: object, of: str = "curve") -> Any:
        """The fitted curve at `x`, or with `of="reading"` one new reading there."""
        checks.one_of("of", of, ("curve", "reading"))
        if self._clock and (timed := in_seconds(x, self._clock)):
            x = units.attach(timed[0], self._x_unit)
        at, unit = uncertain(x, "x")
        y = self._curve.predict(units.convert("x", at, unit, self._x_unit), self._own)
        if of == "reading":
            y = y + self._new_scatter(np.asarray(y.value), 1.0)
        return units.attach(y, self._y_unit)

    def invert(self, y: object, *, n: object = 1) -> Any:
        """The x at which the curve gives `y`.

        A plain y is the mean of `n` new readings, with the fit's scatter. An uncertain y brings
        its own.
        """
        if self._x_range is None:
            raise ValueError("a curve of several predictors has no one x for a y: use un.root")
        y, n = aligned(y=y, n=n)
        given, unit = uncertain(y, "y")
        reading: Uncertain = units.convert("y", given, unit, self._y_unit)
        counts = checks.counts("n", n, reading.shape, 1)
        is_plain = (sparse.lengths(rows_of(reading).matrix) == 0).reshape(reading.shape)
        if np.any((counts != 1) & ~is_plain):
            raise ValueError("n is for plain readings: an uncertain y brings its own uncertainty")
        if not are_inputs(as_array(given).ravel()):  # whose u the user has stated outright
            self._warn_if_noise_is_missing(np.array(reading.value), np.array(reading.u))
        if is_plain.any():
            scatter = self._new_scatter(np.array(reading.value), np.where(is_plain, counts, np.inf))
            reading = reading + scatter
        wanted = np.array(reading.value)  # un.check moves it by the scatter
        values = np.array([param.value for param in self._own])
        x = solve_for_x(partial(self._curve.value, params=values), *self._x_range, wanted)
        with np.errstate(all="ignore"):
            slopes = self._curve.by_x(x.ravel(), values).reshape(x.shape)
            misfit = reading - self._at(x)
            self._warn_if_slope_is_uncertain(x, slopes)
            return units.attach(with_value(misfit / slopes[()], x), self._x_unit)

    def _at(self, x: Floats) -> Uncertain:
        return self._curve.predict(uncertain(x)[0], self._own)

    def _warn_if_slope_is_uncertain(self, x: Floats, slopes: Floats) -> None:
        assert self._x_range is not None
        step = 1e-3 * (self._x_range[1] - self._x_range[0])
        rise = self._at(x + step) - self._at(x - step)
        if np.any(rise.u > _VAGUE_SLOPE * np.abs(2 * step * slopes)):
            warn(
                "the curve's slope there is too uncertain for first order to give the x of a y: "
                "calibrate with more points or over a wider range, or see un.check"
            )

    def _shape_of_scatter(self, y: Floats) -> Floats:
        shape, present = np.ones(y.shape), ~np.isnan(y)
        if self._scatter.spread is not None and present.any():
            shape[present] = self._scatter.spread(y[present])
        return shape

    def _warn_if_noise_is_missing(self, y: Floats, u: Floats) -> None:
        if self._scatter.is_uneven:
            return
        with contextlib.suppress(ValueError):  # the weights may have no value at y
            least = _TOO_SURE * self._scatter.size * self._shape_of_scatter(y)
            if np.any((u > 0) & (u < least)):
                warn(
                    "y's uncertainty is far below the scatter of the fit's points, which is not "
                    "added to an uncertain y: if y is a new reading, include its noise, as in "
                    "y + un.normal(0, fit.residual_sd, dof=fit.dof)"
                )

    def _new_scatter(self, y: Floats, counts: Reals) -> Uncertain:
        size, _, is_uneven, pool, stated, stated_dof = self._scatter
        if not self.dof:
            raise ValueError(
                "the fit has no degrees of freedom, and so no scatter: give a new reading its own "
                "uncertainty"
            )
        if is_uneven:
            warn(
                "the points differ in their uncertainty, so the fit's one scatter may not be that "
                "of a new reading: give the reading its own, or pass weights= as a function"
            )
        shape, unit = self._shape_of_scatter(y) / np.sqrt(counts), units.difference(self._y_unit)

        def error(u: float, label: str, **metadata: Unpack[MetadataOptions]) -> Uncertain:
            made = new_input(np.zeros(y.shape), np.asarray(u * shape), unit, label, **metadata)
            bare: Uncertain = strip(made)[0]
            return bare

        scatter = error(size, "scatter of a new reading", dof=self.dof, joint=True, pool=pool)
        if stated is None:
            return scatter
        return scatter + error(stated, "stated u of a new reading", dof=stated_dof)

    def _table(self) -> Table:
        rows = [[name, value_text(x)] for name, x in zip(self._names, self.params, strict=True)]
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
