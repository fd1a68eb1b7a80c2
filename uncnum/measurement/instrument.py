"""Instruments: the errors on a data sheet, put onto readings."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .. import units
from ..aliases import Floats, Reals, Shape, Uncertain
from ..core import checks
from ..core.distributions import bound_of
from ..core.student import coverage_factor, coverage_probability
from ..interop.labels import aligned
from ..operands import fraction, plain, plain_result, strip, uncertain
from ..pickling import stored
from ..text.table import Report, Table
from ..units import Unit
from .cells import cell, listing
from .distributions import new_input, spread_in, value_and_unit

_BOUNDED = ("uniform", "triangular", "arcsine")


@stored
@dataclass(frozen=True)
class Proportion:
    """Adding to it gives one limit, as in "±(0.5 % of reading + 2 counts)"."""

    fraction: float
    of: str
    plus: tuple[Any, ...] = ()

    def __add__(self, other: object) -> Proportion:
        return replace(self, plus=(*self.plus, other))

    __radd__ = __add__
    __array_ufunc__ = None


def _terms(limit: object) -> Iterator[object]:
    yield limit
    for term in limit.plus if isinstance(limit, Proportion) else ():
        yield from _terms(term)


def _proportion(given: object, of: str) -> Proportion:
    share = checks.real("fraction", fraction(given, "fraction"))
    if not 0 <= share <= 1:
        raise ValueError(f"fraction must be from 0 to 1, not {share:g}: write 4 % as 0.04")
    units.defer_to(Proportion)
    return Proportion(share, of)


def of_reading(fraction: object) -> Proportion:
    """An Instrument's limit that is a fraction of the reading: 4 % is `of_reading(0.04)`.

    >>> meter = un.Instrument("meter", systematic={"gain": un.of_reading(0.04)})
    >>> meter.stages(50.0).instrument
    2.0
    >>> meter = un.Instrument("meter", systematic={"accuracy": un.of_reading(0.04) + 0.5})
    >>> meter.stages(50.0).instrument
    2.5
    """
    return _proportion(fraction, "reading")


def of_span(fraction: object) -> Proportion:
    """An Instrument's limit that is a fraction of its span, or full scale.

    >>> gauge = un.Instrument("gauge", span=200, systematic={"linearity": un.of_span(0.005)})
    >>> gauge.stages(50.0).instrument
    1.0
    """
    return _proportion(fraction, "span")


@dataclass(frozen=True, repr=False)
class Stages(Report):
    zero_order: Any
    instrument: Any
    design: Any
    nth_order: Any
    p: float

    def _table(self) -> Table:
        names = ("zero_order", "instrument", "design", "nth_order")
        rows = {name: cell(getattr(self, name)) for name in names}
        return listing(f"limits at {100 * self.p:g} %", rows)


# A pickled Instrument holds its attributes and these fields: a new one needs a default.
@stored
class _Error(NamedTuple):
    name: str
    limit: float  # at the instrument's level p
    proportional: bool = False
    shared: Any = None  # the input behind a systematic error
    distribution: str = "normal"
    floor: float = 0.0  # what a proportional limit is at a reading of zero

    def at(self, size: Reals, step: Reals) -> Reals:
        """The limit at a reading of this size, where `step` is our unit in the reading's."""
        if not self.proportional:
            return self.limit * step
        return self.limit * np.abs(size) + self.floor * step

    def shared_at(self, size: Reals, step: Reals) -> Any:
        """The error's value is 0, and 0·inf must not spoil an infinite reading."""
        size = np.where(np.isinf(size), 0.0, size)[()]
        if not self.floor:
            return self.shared * (size if self.proportional else step)
        # Below zero a gain opposes an offset, so negative readings have an error of their own. It
        # takes over as the gain's part grows, since readings near zero share the offset.
        limit, line = self.at(size, step), np.maximum(self.limit * size + self.floor * step, 0.0)
        error = self.shared[0] * line
        if np.any(size < 0):
            error = error + self.shared[1] * np.sqrt((limit - line) * (limit + line))
        return error


class Instrument(Report):
    """An instrument as its data sheet describes it.

    `systematic` and `random` map a name to a limit: a number, a Quantity, `of_reading(...)`,
    `of_span(...)` or a sum of these. Systematic errors are shared by all readings; random errors
    and the resolution are new for each. Plain numbers are in `unit`. `span` is a width, or the
    pair (low, high). The errors are in the budget group `group`, by default the instrument's name.

    Limits are normal, at coverage `p` (by default 0.95) or with the factor `k`. With `distribution`
    "uniform", "triangular" or "arcsine" they are bounds. `resolution` is the step: ±½ step is a
    normal limit among normal limits and else a uniform bound, unless `resolution_model` says.

    >>> scale = un.Instrument("scale", systematic={"zero": 0.5}, unit="g")
    >>> un.format_value(scale.read(120.0), p=0.95)
    '(120.00 ± 0.50) g (95 %)'
    >>> un.format_value(scale.read(120.0) - scale.read(20.0))
    '(100.0 ± 0) g'
    """

    _distribution, _is_k_stated = "normal", False

    def __init__(
        self,
        name: str,
        *,
        resolution: object = 0,
        span: object = None,
        systematic: Mapping[str, object] | None = None,
        random: Mapping[str, object] | None = None,
        p: float | None = None,
        k: float | None = None,
        distribution: str = "normal",
        unit: object = None,
        resolution_model: str | None = None,
        group: str | None = None,
    ) -> None:
        checks.text("name", name)
        checks.text("group", group)
        checks.one_of("distribution", distribution, ("normal", *_BOUNDED))
        if resolution_model is None:
            resolution_model = "uniform" if distribution in _BOUNDED else "normal"
        checks.one_of("resolution_model", resolution_model, ("normal", "uniform"))
        entries = {"systematic": systematic or {}, "random": random or {}}
        for kind, table in entries.items():
            if not isinstance(table, Mapping):
                raise TypeError(f"{kind} must be a dict of limits, such as {{'linearity': 0.2}}")
        self._name, self._group, self._distribution = name, group or name, distribution
        self._set_level(p, k)
        limits = (
            x for table in entries.values() for limit in table.values() for x in _terms(limit)
        )
        ends = span if isinstance(span, tuple | list) else [span]
        found = [strip(x)[1] for x in (resolution, *ends, *limits) if units.is_quantity(x)]
        self._scale = units.as_unit(unit, *found)  # what the display shows, if that was said
        self._unit = self._scale if unit is not None or not found else found[0]
        half_step = self._fixed("resolution", resolution) / 2 * self._to_level(resolution_model)
        self._resolution = _Error("resolution", half_step, distribution=resolution_model)
        self._span = None if span is None else self._width(span)
        self._errors = [
            self._error(kind, str(entry), limit)
            for kind, table in entries.items()
            for entry, limit in table.items()
        ]

    def _set_level(self, p: float | None, k: float | None) -> None:
        p, k = checks.level(p, k)
        if p is not None:
            self._p, self._k = p, float(coverage_factor(p))
        elif self._distribution in _BOUNDED:
            raise ValueError(
                f"{self._distribution} limits are bounds, and have no coverage factor: leave out "
                "k, or leave out distribution for limits of k standard uncertainties"
            )
        else:
            assert k is not None
            self._k, self._is_k_stated = k, True
            self._p = float(coverage_probability(self._k, np.inf))

    def _to_level(self, distribution: str) -> float:
        """The factor from a stated limit to one at our level."""
        return self._k / float(bound_of(distribution) or self._k)

    def _width(self, span: object) -> float:
        if np.shape(strip(span, "span")[0]) != (2,):
            return self._fixed("span", span)
        (low, high), unit = value_and_unit("span", span, None)
        if not low < high:
            raise ValueError(f"span must be (low, high), in that order, not ({low:g}, {high:g})")
        return self._fixed("span", units.attach(high - low, units.difference(unit)))

    def _fixed(self, name: str, given: object) -> float:
        size, own = plain(given, name)
        if own is None and size.any() and self._scale is None and self._unit is not None:
            raise ValueError(f"{name} has no unit, though other limits do: give it one, or unit=")
        if units.is_ratio(own) and not units.is_ratio(self._scale):
            raise ValueError(f"{name} is in {own}: say of what, with un.of_reading or un.of_span")
        return checks.real(name, spread_in(name, given, np.zeros(()), self._unit))

    def _parts(self, name: str, limit: object) -> tuple[float, float]:
        """Its fraction of the reading, and the rest."""
        share = fixed = 0.0
        for term in _terms(limit):
            if not isinstance(term, Proportion):
                fixed += self._fixed(name, term)
            elif term.of == "reading":
                share += term.fraction
            elif self._span is None:
                raise ValueError(f"{name} is of_span, but the instrument has no span: give span=")
            else:
                fixed += term.fraction * self._span
        return share, fixed

    def _error(self, kind: str, entry: str, given: object) -> _Error:
        to_level = self._to_level(self._distribution)
        share, fixed = (part * to_level for part in self._parts(f"{kind}[{entry!r}]", given))
        error = _Error(entry, fixed, distribution=self._distribution)
        if share:
            error = error._replace(limit=share, proportional=True, floor=fixed)
        if kind == "random":
            return error
        if error.floor:  # in a budget, the input is within ±1 and its sensitivity is the limit
            shared = self._input(error, np.asarray(to_level), (2,), None, kind) / to_level
        else:
            unit = None if error.proportional else self._unit
            shared = self._input(error, np.asarray(error.limit), (), unit, kind)
        return error._replace(shared=shared)

    def _input(self, error: _Error, limits: Floats, shape: Shape, unit: Unit, kind: str) -> Any:
        made = new_input(
            np.zeros(shape),
            np.asarray(limits / self._k),
            units.difference(unit),
            f"{self._name}: {error.name}",
            kind=kind,
            group=self._group,
            distribution=error.distribution,
        )
        return strip(made)[0]

    def _reading(self, x: object) -> tuple[Uncertain, Unit, Reals, Reals]:
        """The reading, its unit, its size for `of_reading`, and our unit's step in its unit."""
        reading, unit = uncertain(x, "x")
        unit = self._scale if unit is None else unit
        if self._unit is None:
            fixed = any(error.at(0.0, 1.0) for error in (self._resolution, *self._errors))
            if unit is not None and fixed:
                raise ValueError(f"x is in {unit}, but the limits have no unit: give unit=")
            return reading, unit, reading.value, 1.0
        if unit is None:
            raise ValueError("x has no unit, but the limits do: pass a Quantity, or give unit=")
        step = units.convert_difference("x", 1.0, self._unit, unit, reading.value)
        if self._scale is None:
            return reading, unit, reading.value, step
        return reading, unit, step * units.convert("x", reading.value, unit, self._scale), step

    def read(self, x: object) -> Any:
        """The readings `x`, which may be uncertain already, with this instrument's errors."""
        reading, unit, size, step = self._reading(x)
        for error in (self._resolution, *self._errors):
            if error.shared is not None:
                reading = reading + error.shared_at(size, step)
            elif error.limit:
                limits = np.nan_to_num(error.at(size, step), posinf=np.inf)
                reading = reading + self._input(error, limits, reading.shape, unit, "random")
        return units.attach(reading + 0.0, unit)

    def stages(self, x: object, *higher: object) -> Stages:
        """This instrument's own limits at the reading `x`, all at its level `p`.

        `higher` are further limits, such as an operator's, which replace the resolution in
        `.nth_order`.
        """
        x, *limits_above = aligned(x=x, **{f"higher[{k}]": limit for k, limit in enumerate(higher)})
        reading, unit, size, step = self._reading(x)
        nothing = np.zeros(reading.shape)
        zero_order = nothing + self._resolution.limit * step
        limits = [error.at(size, step) for error in self._errors]
        own = functools.reduce(np.hypot, limits, nothing)
        design = np.hypot(zero_order, own)
        further = [
            self._higher(limit, np.asarray(reading.value), unit, size, step)
            for limit in limits_above
        ]
        nth = functools.reduce(np.hypot, further, own) if higher else design
        zero_order, own, design, nth = (
            plain_result(stage, units.difference(unit)) for stage in (zero_order, own, design, nth)
        )
        return Stages(zero_order, own, design, nth, self._p)

    def _higher(self, limit: object, values: Floats, unit: Unit, size: Reals, step: Reals) -> Reals:
        if isinstance(limit, Proportion):
            share, fixed = self._parts("higher", limit)
            return share * np.abs(size) + fixed * step
        in_our_unit = self._scale is not None and strip(limit)[1] is None
        return spread_in("higher", limit, values, unit) * (step if in_our_unit else 1.0)

    def _stated(self, error: _Error) -> str:
        to_level = self._to_level(error.distribution) if self._distribution in _BOUNDED else 1.0
        fixed = cell(plain_result(error.at(0.0, 1.0) / to_level, units.difference(self._unit)))
        if not error.proportional:
            return fixed
        return f"{100 * error.limit / to_level:g} % of reading" + f" + {fixed}" * bool(error.floor)

    def _table(self) -> Table:
        lines = [
            [error.name, "random" if error.shared is None else "systematic", self._stated(error)]
            for error in (self._resolution, *self._errors)
            if error.limit
        ]
        level = f"k = {self._k:g}" if self._is_k_stated else f"{100 * self._p:g} %"
        level = self._distribution if self._distribution in _BOUNDED else level
        return Table([str(self._name), "kind", f"limit ({level})"], lines)
