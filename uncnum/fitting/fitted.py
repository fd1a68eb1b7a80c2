"""What a fit returns: its parameters, and the curve read forwards and backwards."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn, Self, Unpack

import numpy as np

from .. import units
from ..aliases import Complexes, Floats, Reals, Uncertain
from ..array.uarray import as_array, lift, result, with_value
from ..core import checks
from ..core.inputs import Inputs, MetadataOptions
from ..interop.labels import aligned
from ..interop.warnings import warn
from ..measurement.cells import cell
from ..measurement.distributions import new_input
from ..measurement.times import Clock, in_seconds
from ..operands import from_parts, plain_result, strip, uncertain
from ..pickling import stored
from ..report.coverage import dof
from ..report.formatting import value_text
from ..report.results import are_inputs
from ..scalar.value import UValue, exact, from_input
from ..text.table import Report, Table
from ..units import Unit
from .curves import Curve, Polynomial
from .detection import DetectionLimit, error_rate, limits
from .diagnostics.review import review
from .diagnostics.scatter import is_too_large
from .estimate import Estimate
from .inverse import OwnErrors, solve_for_x
from .parameters import Naming, parameters_of
from .points import poisson_spread

if TYPE_CHECKING:
    from ..signatures import Quantity

TOO_MUCH_SCATTER = "The points scatter more than their uncertainties allow, so u is too small."
UNEVEN = 2  # points whose u differ by more than this factor have no one scatter
_TOO_SURE = 0.1  # of the scatter: a reading with a smaller u has most likely left its noise out
_VAGUE_SLOPE = 0.3  # a relative u at which 1/slope is far from linear
_SAME_X = 1e-9  # of the range of x
_ROUND_OFF = 1e-13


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
        if weighting.method == "poisson":
            return cls(estimate.added, poisson_spread, False, pool, 1.0)
        own = errors.own if errors.has_own and not estimate.by_scatter else np.zeros(1)
        if weighting.function is not None:
            found = cls(estimate.whole_scatter(), weighting.function, False, pool)
            own = own / estimate.spread
        else:
            spreads = estimate.spread
            if not estimate.by_scatter and weighting.method != "given":
                spreads = np.hypot(errors.own, estimate.added)
            found = cls(sd, None, bool(spreads.max() > UNEVEN * spreads.min()), pool)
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
    _statistic: str = "chi2"  # what the table calls that
    _shared: Sequence[UValue] = ()  # an input of each block that all points share, as a blank
    _y_range: tuple[float, float] = (math.inf, -math.inf)

    @classmethod
    def _of(cls, estimate: Estimate, naming: Naming, has_constant: bool = True) -> Self:
        points = estimate.points
        own, public, pool = parameters_of(estimate, naming)
        x = points.x.value
        all_residuals = points.all_y - estimate.curve.value(points.all_x, estimate.found.params)
        residuals = all_residuals[points.kept]
        sd = float(np.hypot.reduce(residuals)) / estimate.dof**0.5 if estimate.dof else np.nan
        chi2, remark = estimate.stated_chi2, ""
        if estimate.added and not estimate.by_scatter:
            remark = "The scatter that the uncertainties leave unexplained is added to them."
        elif is_too_large(estimate):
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
            plain_result(cls._joined(all_residuals), units.difference(points.y_unit)),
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
            _name_of_statistic(estimate),
            [from_input(block) for block in _shared_inputs(estimate)],
            (float(points.y.value.min()), float(points.y.value.max())),
        )

    @staticmethod
    def _joined(residuals: Floats) -> Floats | Complexes:
        return residuals

    @property
    def epoch(self) -> Any:
        """Of time stamps, the time from which x counts in seconds; in UTC if they had a zone."""
        return self._clock and self._clock.epoch

    def predict(self, x: object, of: str = "curve") -> Any:
        """The fitted curve at `x`, or with `of="reading"` one new reading there."""
        checks.one_of("of", of, ("curve", "reading"))
        y = self._curve.predict(self._predictors(x), self._own)
        if of == "reading":
            y = y + self._new_scatter(np.asarray(y.value), 1.0)
        return units.attach(self._as_y(y), self._y_unit)

    def _predictors(self, x: object) -> Uncertain:
        if self._clock and (timed := in_seconds(x, self._clock)):
            x = units.attach(timed[0], self._x_unit)
        at, unit = uncertain(x, "x")
        return units.convert("x", at, unit, self._x_unit)

    def _as_y(self, y: Uncertain) -> object:
        return y

    def invert(self, y: object, *, n: object = None) -> Any:
        """The x at which the curve gives `y`, the mean of `n` new readings.

        The scatter of those readings is added to whatever y carries. By default n is 1 if y is
        plain, or has only errors that the fit's points share, such as their blank. Any other y is
        taken to bring its own noise, which `n=math.inf` also says.
        """
        if self._x_range is None:
            raise ValueError("a curve of several predictors has no one x for a y: use un.root")
        y, n = aligned(y=y, n=n)
        given, unit = uncertain(y, "y")
        reading: Uncertain = units.convert("y", given, unit, self._y_unit)
        if n is None:
            own = OwnErrors.of(reading, self._shared_blocks())
            counts = np.where(own.has_none, 1.0, np.inf)
            if not are_inputs(as_array(given).ravel()):  # whose u the user has stated outright
                self._warn_if_noise_is_missing(np.array(reading.value), own)
        else:
            counts = checks.reals("n", n)
            checks.counts("n", np.where(counts == np.inf, 1, counts), reading.shape, 1)
        if np.isfinite(counts).any():
            reading = reading + self._new_scatter(np.array(reading.value), counts)
        wanted = np.array(reading.value)  # un.check moves it by the scatter
        values = np.array([param.value for param in self._own])
        x = solve_for_x(partial(self._curve.value, params=values), *self._x_range, wanted)
        with np.errstate(all="ignore"):
            slopes = self._curve.by_x(x.ravel(), values).reshape(x.shape)
            misfit = reading - self._at(x)
            self._warn_if_slope_is_uncertain(x, slopes)
            self._warn_if_extrapolated(x, wanted)
            return units.attach(with_value(misfit / slopes[()], x), self._x_unit)

    def _shared_blocks(self) -> frozenset[Inputs]:
        return frozenset().union(*(lift(x).jacobian.blocks() for x in self._shared))

    def _warn_if_extrapolated(self, x: Floats, y: Floats) -> None:
        """The end points may read back just beyond the range, so their own y count as within it."""
        assert self._x_range is not None
        (low, high), (least, most) = self._x_range, self._y_range
        slack = _SAME_X * (high - low)
        is_outside = ((x < low - slack) | (x > high + slack)) & ~((least <= y) & (y <= most))
        if np.any(is_outside):
            warn(
                f"x = {checks.first_fault(~is_outside, x)} is outside the calibrated range, from "
                f"{low:g} to {high:g}, and u does not allow for a curve that bends there: "
                "calibrate over a wider range, or bring the sample into this one"
            )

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

    def _warn_if_noise_is_missing(self, y: Floats, own: OwnErrors) -> None:
        scatter = np.zeros(y.shape)
        with contextlib.suppress(ValueError):  # the weights may have no value at y
            if not self._scatter.is_uneven:
                size = math.hypot(self._scatter.size, self._scatter.stated or 0.0)
                scatter = size * self._shape_of_scatter(y)
        least = np.where(own.are_negative, scatter, _TOO_SURE * scatter)
        if np.any((own.u > 0) & (own.are_subtracted | (own.u < least))):
            warn(
                "y seems to carry the error of a blank or a correction, but not the scatter of a "
                "reading, which is not added to an uncertain y: if y is a new reading, include its "
                "noise with n=1, or the number of readings in its mean; if not, pass n=math.inf"
            )

    def _new_scatter(self, y: Floats, counts: Reals) -> Uncertain:
        size, _, is_uneven, pool, stated, stated_dof = self._scatter
        are_counts = self._scatter.spread is poisson_spread
        if not self.dof and not are_counts:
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

        if are_counts and not size:
            return error(1.0, "counts of a new reading", kind="random")
        scatter = error(size, "scatter of a new reading", dof=self.dof, joint=True, pool=pool)
        if stated is None:
            return scatter
        return scatter + error(stated, "stated u of a new reading", dof=stated_dof)

    def _table(self) -> Table:
        rows = [[name, value_text(x)] for name, x in zip(self._names, self.params, strict=True)]
        misfit = f"{self._statistic} {cell(self.chi2)}"
        note = f"dof {self.dof}, residual sd {cell(self.residual_sd)}, {misfit}"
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

    @property
    def x_intercept(self) -> UValue | Quantity:
        """Where the line crosses y = 0, as in standard addition. No new reading is in it."""
        line, slope = self._line(), self._require_slope("cross y = 0")
        x = exact(0.0) if line.lowest else line.centre - self._own[0] / slope
        found: UValue | Quantity = units.attach(x, self._x_unit)
        return found

    def detection_limit(
        self, *, alpha: float = 0.05, beta: float = 0.05, n: int = 1
    ) -> DetectionLimit:
        """The critical value and the detection limit, in units of x (ISO 11843-2).

        A blank gives a result above `.critical` with the chance `alpha`. A true x of `.detection`
        gives one below it with the chance `beta`. Each result is the mean of `n` readings.
        """
        alpha, beta = error_rate("alpha", alpha), error_rate("beta", beta)
        n, slope = checks.count("n", n, 1), self._require_slope("tell an x from zero").value
        # An error that a reading shares with the line, as a blank's, drops out of their difference.
        shared, (height, jacobian) = self._shared_blocks(), lift(self._at(np.zeros(())))
        intercept = result(height, jacobian.restricted(lambda block: block not in shared))
        net = intercept + self._new_scatter(height, float(n))
        size = math.hypot(self._scatter.size, self._scatter.stated or 0.0) / math.sqrt(n)

        def sd_at(x: float) -> float:
            scatter = size * float(self._shape_of_scatter(np.asarray(height + slope * x)))
            return math.hypot(intercept.u, scatter) / abs(slope)

        are_counts, unit = self._scatter.spread is poisson_spread, units.difference(self._x_unit)
        critical, detection = limits(sd_at, float(dof(net)), alpha, beta, are_counts)
        return DetectionLimit(
            plain_result(critical, unit), plain_result(detection, unit), alpha, beta, n
        )

    def _line(self) -> Polynomial:
        assert isinstance(self._curve, Polynomial)
        return self._curve

    def _require_slope(self, purpose: str) -> UValue:
        slope = self._own[-1] / self._line().half_width
        if abs(slope.value) * self._line().half_width <= _ROUND_OFF * abs(self._own[0].value):
            raise ValueError(f"the line is level, so it cannot {purpose}")
        if slope.u > _VAGUE_SLOPE * abs(slope.value):
            warn(
                "the line's slope is too uncertain for first order to give an x: calibrate with "
                "more points or over a wider range, or see un.check"
            )
        return slope


@dataclass(frozen=True, repr=False, eq=False)
class ComplexFit(Fit):
    """Each part of each y counts as a point in `dof` and in `residual_sd`."""

    @staticmethod
    def _joined(residuals: Floats) -> Complexes:
        real, imag = np.split(residuals, 2)
        return real + 1j * imag

    def _as_y(self, y: Uncertain) -> object:
        parts = as_array(y)
        return from_parts(parts[0], parts[1])

    def invert(self, y: object, *, n: object = None) -> NoReturn:
        raise ValueError("a complex curve has no one x for a y: use un.root on one of its parts")


def _name_of_statistic(estimate: Estimate) -> str:
    if not estimate.by_scatter:
        return "chi2"
    is_weighted = estimate.points.weighting.method in ("given", "function")
    return f"{'weighted ' * is_weighted}sum of squares"


def _shared_inputs(estimate: Estimate) -> list[Inputs]:
    """Unless they are the noise of the points."""
    errors = estimate.points.y_errors
    return errors.shared_inputs() if errors.has_own or estimate.by_scatter else []


def _r_squared(estimate: Estimate, residuals: Floats, has_constant: bool) -> float:
    """By the fit's weights; about zero for a line through the origin, as NIST takes it."""
    weights, y = estimate.found.weights, estimate.points.y.value
    left, whole = (float(np.sum(weights.whiten(x) ** 2)) for x in (residuals, y))
    if has_constant:
        whole = weights.unexplained(estimate.points.constants(), y - y[0])
    return float(1 - left / whole) if whole else np.nan
