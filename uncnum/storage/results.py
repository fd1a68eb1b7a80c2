"""Fits and instruments as the fields of an archive, and back. No code is stored, or run."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NoReturn, TypeVar

import numpy as np

from .. import units
from ..aliases import Floats
from ..array.uarray import UArray
from ..core import checks
from ..core.distributions import DISTRIBUTIONS
from ..fitting.curves import Polynomial
from ..fitting.fitted import Fit, LineFit, _Scatter
from ..fitting.linear import Linear, LinearFit
from ..fitting.points import poisson_spread
from ..interop.warnings import warn
from ..measurement.instrument import Instrument, _Error
from ..measurement.times import Clock
from ..operands import strip
from ..pickling import pickled_from, stored
from ..scalar.value import UValue
from ..units import Unit
from .state import State, expect

_T = TypeVar("_T")

_FITS: dict[str, type[Fit]] = {"line": LineFit, "polynomial": Fit, "linear": LinearFit}
_PROBES = np.geomspace(1e-12, 1e12, 481)  # fitted values, at which weights must follow one power
_SAME = 1e-9


@stored
@dataclass(frozen=True)
class PowerSpread:
    """The scatter scale·|y|^power, which weights such as 1/mu or 1/mu**2 give."""

    scale: float
    power: float

    def __call__(self, fitted: Floats) -> Floats:
        if not np.all(fitted) and self.power:
            raise ValueError("the fit's weights have no value at y = 0")
        return self.scale * np.abs(fitted) ** self.power


@pickled_from()
def lost_spread(fitted: Floats) -> NoReturn:
    raise ValueError(
        "this fit was saved without its weights, which were a function, so the scatter of a new "
        "reading is not known: give the reading its own uncertainty, or pickle the fit"
    )


def _spread_state(spread: Callable[[Floats], Floats] | None, met: Floats) -> object:
    """`met` are fitted values of the calibration, at which the power has to hold too."""
    if spread is None or spread is poisson_spread or spread is lost_spread:
        return {None: None, poisson_spread: "poisson", lost_spread: "lost"}[spread]
    try:
        with np.errstate(all="ignore"):
            one, two = spread(np.array([1.0, 2.0]))
            law, at = PowerSpread(float(one), math.log2(two / one)), np.append(_PROBES, met)
            if np.allclose(spread(at), law(at), rtol=_SAME, atol=0):
                return [law.scale, law.power]
    except (ArithmeticError, ValueError):
        pass
    warn(
        "an archive holds no code, and this fit's weights are no plain power of the fitted value, "
        "so once loaded it cannot add the scatter of a new reading: pickle the fit to keep that"
    )
    return "lost"


def _as_quantity(unit: Unit) -> object:
    return None if unit is None else units.attach(1, unit)


def _fit_state(fit: Fit) -> State:
    kind = next((name for name, cls in _FITS.items() if type(fit) is cls), None)
    if kind is None or not isinstance(fit._curve, Polynomial | Linear):
        raise TypeError(
            "only a fit from fit_line, fit_polynomial or fit_linear can be stored, since an "
            "archive holds no code: save the .params of this one, or pickle it"
        )
    x = np.zeros(0) if fit._x_range is None else np.linspace(*fit._x_range, 64)
    values = np.array([param.value for param in fit._own])
    met = x if fit._x_range is None else fit._curve.value(x, values)
    clock = fit._clock
    return {
        "kind": kind,
        "names": list(fit._names),
        "params": list(fit.params),
        "dof": fit.dof,
        "residual_sd": fit.residual_sd,
        "chi2": fit.chi2,
        "statistic": fit._statistic,
        "residuals": fit.residuals,
        "r_squared": fit.r_squared,
        "remark": fit._remark,
        "x_unit": _as_quantity(fit._x_unit),
        "y_unit": _as_quantity(fit._y_unit),
        "x_range": fit._x_range,
        "y_range": fit._y_range,
        "clock": clock
        and [clock.epoch if clock.epoch is None else str(clock.epoch), clock.has_zone],
        "curve": list(fit._curve) if isinstance(fit._curve, Polynomial) else None,
        "coefficients": list(fit._own),
        "shared": list(fit._shared),
        "scatter": fit._scatter._asdict() | {"spread": _spread_state(fit._scatter.spread, met)},
        "has_names": isinstance(fit, LinearFit) and fit._has_names,
    }


def _instrument_state(instrument: Instrument) -> State:
    return {
        "kind": "instrument",
        "name": instrument._name,
        "group": instrument._group,
        "distribution": instrument._distribution,
        "p": instrument._p,
        "k": instrument._k,
        "is_k_stated": instrument._is_k_stated,
        "scale": _as_quantity(instrument._scale),
        "unit": _as_quantity(instrument._unit),
        "span": instrument._span,
        "errors": [error._asdict() for error in (instrument._resolution, *instrument._errors)],
    }


def state_of(x: object) -> State | None:
    """None unless it is a fit or an instrument. A user's subclass could not be restored."""
    if type(x) is Instrument:
        return _instrument_state(x)
    return _fit_state(x) if isinstance(x, Fit) else None


def _typed(given: object, kind: type[_T], what: str) -> _T:
    expect(isinstance(given, kind), f"{what} must be of type {kind.__name__}")
    assert isinstance(given, kind)
    return given


def _size(given: object, what: str) -> float:
    number = checks.real(what, given)
    expect(not number < 0, f"{what} must not be negative")
    return number


def _values(given: object, what: str) -> list[UValue]:
    return [_typed(x, UValue, f"each of {what}") for x in _typed(given, list, what)]


def _range(given: object) -> tuple[float, float]:
    low, high = (checks.real("a range", end) for end in _typed(given, tuple, "a range"))
    return low, high


def _unit(given: object) -> Unit:
    expect(given is None or units.is_quantity(given), "a unit must be a Quantity")
    return None if given is None else strip(given)[1]


def _restore_spread(given: object) -> Callable[[Floats], Floats] | None:
    if isinstance(given, list):
        return PowerSpread(checks.positive("scale", given[0]), checks.real("power", given[1]))
    expect(given in (None, "poisson", "lost"), "a fit's weights are of an unknown kind")
    return None if given is None else poisson_spread if given == "poisson" else lost_spread


def _restore_scatter(fields: State) -> _Scatter:
    return _Scatter(
        _size(fields["size"], "a scatter"),
        _restore_spread(fields["spread"]),
        _typed(fields["is_uneven"], bool, "is_uneven"),
        _typed(fields["pool"], str, "a pool"),
        None if fields["stated"] is None else _size(fields["stated"], "a stated u"),
        _size(fields["stated_dof"], "a dof"),
    )


def _restore_polynomial(given: list[object], count: int) -> Polynomial:
    expect(len(given) == 4, "a polynomial has four fields")
    curve = Polynomial(
        checks.count("degree", given[0], 0),
        checks.real("centre", given[1]),
        checks.positive("half_width", given[2]),
        checks.count("lowest", given[3], 0, 1),
    )
    expect(curve.degree + 1 - curve.lowest == count, "a polynomial's degree does not fit")
    return curve


def _restore_clock(epoch: object, has_zone: object) -> Clock:
    stamp = None if epoch is None else np.datetime64(_typed(epoch, str, "an epoch"))
    return Clock(stamp, _typed(has_zone, bool, "has_zone"))


def _restore_fit(fields: State) -> Fit:
    kind, own = _FITS[fields["kind"]], _values(fields["coefficients"], "the coefficients")
    names = [_typed(name, str, "a name") for name in fields["names"]]
    params = _values([strip(param)[0] for param in fields["params"]], "the parameters")
    expect(0 < len(own) == len(names) == len(params), "a fit needs a name for each parameter")
    _typed(strip(fields["residuals"])[0], np.ndarray, "the residuals")
    _size(strip(fields["residual_sd"])[0], "residual_sd")
    curve: Polynomial | Linear = Linear()
    x_range = None
    if kind is not LinearFit:
        curve = _restore_polynomial(_typed(fields["curve"], list, "a curve"), len(own))
        expect(kind is Fit or curve.degree == 1, "a line must be of degree 1")
        x_range = _range(fields["x_range"])
    fit = kind(
        tuple(fields["params"]),
        checks.count("dof", fields["dof"], 0),
        fields["residual_sd"],
        _size(fields["chi2"], "chi2"),
        fields["residuals"],
        checks.real("r_squared", fields["r_squared"]),
        names,
        _unit(fields["x_unit"]),
        _unit(fields["y_unit"]),
        x_range,
        curve,
        own,
        _restore_scatter(fields["scatter"]),
        _typed(fields["remark"], str, "a remark"),
        None if fields["clock"] is None else _restore_clock(*fields["clock"]),
        _typed(fields["statistic"], str, "statistic"),
        _values(fields["shared"], "the shared inputs"),
        _range(fields["y_range"]),
    )
    if isinstance(fit, LinearFit):
        return replace(fit, _has_names=_typed(fields["has_names"], bool, "has_names"))
    return fit


def _restore_error(fields: State) -> _Error:
    checks.one_of("distribution", fields["distribution"], tuple(DISTRIBUTIONS))
    shared, floor = fields["shared"], _size(fields["floor"], "a limit")
    if shared is not None:
        is_pair = isinstance(shared, UArray) and shared.shape == (2,)
        expect(is_pair if floor else isinstance(shared, UValue), "a systematic error is misshapen")
    return _Error(
        _typed(fields["name"], str, "a name"),
        _size(fields["limit"], "a limit"),
        _typed(fields["proportional"], bool, "proportional"),
        shared,
        fields["distribution"],
        floor,
    )


def _restore_instrument(fields: State) -> Instrument:
    checks.one_of("distribution", fields["distribution"], tuple(DISTRIBUTIONS))
    made = Instrument(fields["name"], group=fields["group"])
    made._distribution = fields["distribution"]
    made._p, made._k = checks.positive("p", fields["p"]), checks.positive("k", fields["k"])
    made._is_k_stated = _typed(fields["is_k_stated"], bool, "is_k_stated")
    made._scale, made._unit = _unit(fields["scale"]), _unit(fields["unit"])
    made._span = None if fields["span"] is None else _size(fields["span"], "a span")
    expect(fields["errors"], "an instrument's errors begin with its resolution")
    made._resolution, *made._errors = map(_restore_error, fields["errors"])
    return made


def restore(fields: State) -> Fit | Instrument:
    kind = fields["kind"]
    expect(kind == "instrument" or kind in _FITS, f"there is no result of kind {kind!r}")
    return _restore_instrument(fields) if kind == "instrument" else _restore_fit(fields)
