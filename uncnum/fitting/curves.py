"""The curves that can be fitted, with their slopes."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import units
from ..array.uarray import UArray, lift
from ..core.checks import Floats
from ..models.differences import derivative
from ..models.model import DOMAIN_ERRORS, Model, refuse_hidden
from ..models.wrap import linear
from ..operands import asarray, strip, uncertain
from ..units import Unit


class Line(NamedTuple):
    """Its parameters are the height at `centre` and the slope, which keeps the fit well scaled."""

    centre: float
    y_unit: Unit

    def value(self, x: Floats, params: Floats) -> Floats:
        return np.asarray(params[0] + params[1] * (x - self.centre))

    def by_params(self, x: Floats, params: Floats) -> Floats:
        return np.stack([np.ones(len(x)), x - self.centre]).T

    def by_x(self, x: Floats, params: Floats) -> Floats:
        return np.full(len(x), params[1])

    def predict(self, x: Any, params: Sequence[Any]) -> Any:
        intercept, slope = (strip(param)[0] for param in params)
        return units.attach(intercept + slope * x, self.y_unit)


class UserCurve:
    def __init__(
        self,
        f: Callable[..., Any],
        x: Floats,
        start: Floats,
        x_unit: Unit,
        y_unit: Unit,
        param_units: Sequence[Unit],
    ) -> None:
        self._f, self._x_unit, self._y_unit, self._units = f, x_unit, y_unit, param_units
        self._typical, self._range = np.abs(start), float(np.ptp(x))
        self._takes_arrays = True
        with np.errstate(all="ignore"):
            try:
                first = self._call(x, start)
            except (TypeError, ValueError):  # from math.exp(x), or `if x > 0`
                self._takes_arrays = False
                first = self._call(x, start)
        refuse_hidden(first)
        if first.shape not in ((), x.shape[-1:]):
            raise ValueError(f"f must give one value for each point, not shape {first.shape}")

    def _with_units(self, x: Any, *params: Any) -> Any:
        dressed = map(units.attach, params, self._units)
        if self._takes_arrays or not np.ndim(x):
            return self._f(units.attach(x, self._x_unit), *dressed)
        fixed = list(dressed)
        return asarray([self._f(units.attach(point, self._x_unit), *fixed) for point in x.T])

    def _call(self, x: Any, params: Any) -> Any:
        result, unit = uncertain(self._with_units(x.copy(), *params), "the result of f")
        return units.convert("the result of f", result, unit, self._y_unit)

    def value(self, x: Floats, params: Floats) -> Floats:
        try:
            return np.broadcast_to(lift(self._call(x, params)).value, x.shape[-1])
        except DOMAIN_ERRORS:
            return np.full(x.shape[-1], np.nan)

    def by_params(self, x: Floats, params: Floats) -> Floats:
        def varied(k: int, new: float) -> Floats:
            return self.value(x, np.where(np.arange(len(params)) == k, new, params))

        scales = np.where(np.abs(params) > 1e-4 * self._typical, np.abs(params), self._typical)
        columns = (
            _widest_useful(partial(varied, k), params[k], scale) for k, scale in enumerate(scales)
        )
        return np.stack(list(columns)).T

    def by_x(self, x: Floats, params: Floats) -> Floats:
        return derivative(lambda new: self.value(new, params), x, self._range / 1000)

    def names(self) -> list[str]:
        count = len(self._units)
        try:
            parameters = list(inspect.signature(self._f).parameters.values())[1 : count + 1]
        except ValueError:
            parameters = []
        names = [p.name for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD]
        return names + [f"p{k}" for k in range(len(names), count)]

    def predict(self, x: Any, params: Sequence[Any]) -> Any:
        at = x if lift(x).jacobian.terms else np.array(x.value)[()]
        model = Model(self._with_units, [at, *(strip(param)[0] for param in params)])
        result, unit = uncertain(model.outputs.unpack(linear(model)))
        if isinstance(x, UArray) and not result.ndim:
            result = result + np.zeros(x.shape[-1])
        return units.attach(
            units.convert("the result of f", result, unit, self._y_unit), self._y_unit
        )


def _widest_useful(f: Callable[[Any], Floats], value: float, scale: float) -> Floats:
    """A parameter may be tiny beside its effect, or a large position on a narrow peak.

    So the step is first set to what changes the curve by a small part of its height.
    """
    centre, step = f(value), (scale or 1.0) * 1e-4
    height = max(np.ptp(centre), 1e-6 * np.abs(centre).max())  # a baseline does not count
    for _ in range(12):
        change = np.abs(f(value + step) - centre).max()
        if not height or 1e-5 * height < change < 0.03 * height:
            break
        if change <= 1e-5 * height and step > 1e6 * max(scale, 1.0):
            break  # no effect at all
        step *= 100 if change <= 1e-5 * height else 0.03
    return derivative(f, value, 4 * step)
