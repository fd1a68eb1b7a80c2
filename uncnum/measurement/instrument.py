"""Instruments: the errors on a data sheet, put onto readings.

Pickled instruments name this module and its classes, so they must never move.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import units
from ..core import checks
from ..core.checks import Floats
from ..core.distributions import DISTRIBUTIONS
from ..core.labels import aligned
from ..core.student import coverage_factor
from ..operands import dress, fraction, plain, strip, uncertain
from ..text.table import Report, Table
from ..units import Unit
from .cells import cell, listing
from .distributions import new_input, spread_in


@dataclass(frozen=True)
class Proportion:
    fraction: float
    of: str


def _proportion(given: Any, of: str) -> Proportion:
    share = checks.real("fraction", fraction(given, "fraction"))
    if not 0 <= share <= 1:
        raise ValueError(f"fraction must be from 0 to 1, not {share:g}: write 4 % as 0.04")
    return Proportion(share, of)


def of_reading(fraction: Any) -> Proportion:
    """An Instrument's limit that is a fraction of the reading: 4 % is `of_reading(0.04)`.

    >>> meter = un.Instrument("meter", systematic={"gain": un.of_reading(0.04)})
    >>> meter.stages(50.0).instrument
    2.0
    """
    return _proportion(fraction, "reading")


def of_span(fraction: Any) -> Proportion:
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
        return listing(f"limits at {100 * self.p:g} %", {n: cell(getattr(self, n)) for n in names})


# A pickled Instrument holds its attributes and these fields: a change needs a __setstate__.
class _Error(NamedTuple):
    name: str
    limit: float  # at the instrument's level p
    proportional: bool = False
    shared: Any = None  # the one input behind a systematic error
    distribution: str = "normal"


class Instrument(Report):
    """An instrument as its data sheet describes it, with every limit at coverage `p`.

    `systematic` and `random` map a name to a limit: a number, a Quantity, `of_reading(...)` or
    `of_span(...)`. Systematic errors are shared by all readings; random errors and the resolution
    are new for each. `resolution` is the step, taken as ±½ step at `p` or, with
    `resolution_model="uniform"`, as u = step/√12. Plain numbers are in `unit`. The errors are in
    the budget group `group`, by default the instrument's name.

    >>> scale = un.Instrument("scale", systematic={"zero": 0.5}, unit="g")
    >>> un.format_value(scale.read(120.0), p=0.95)
    '(120.00 ± 0.50) g (95 %)'
    >>> un.format_value(scale.read(120.0) - scale.read(20.0))
    '(100.0 ± 0) g'
    """

    def __init__(
        self,
        name: str,
        *,
        resolution: Any = 0,
        span: Any = None,
        systematic: Mapping[str, Any] | None = None,
        random: Mapping[str, Any] | None = None,
        p: float = 0.95,
        unit: Any = None,
        resolution_model: str = "normal",
        group: str | None = None,
    ) -> None:
        checks.text("name", name)
        checks.text("group", group)
        checks.one_of("resolution_model", resolution_model, ("normal", "uniform"))
        entries = {"systematic": systematic or {}, "random": random or {}}
        for kind, table in entries.items():
            if not isinstance(table, Mapping):
                raise TypeError(f"{kind} must be a dict of limits, such as {{'linearity': 0.2}}")
        self._name, self._group, self._p = name, group or name, checks.probability(p)
        self._k = float(coverage_factor(p))
        stated = [resolution, span, *(x for table in entries.values() for x in table.values())]
        found = [x.units for x in stated if units.is_quantity(x)]
        self._scale = units.as_unit(unit, *found)  # what the display shows, if that was said
        self._unit = self._scale if unit is not None or not found else found[0]
        step = self._fixed("resolution", resolution)
        self._span = None if span is None else self._fixed("span", span)
        self._resolution = _Error("resolution", step / 2)
        if resolution_model == "uniform":
            limit = self._k * step / 2 / (DISTRIBUTIONS["uniform"].bound or 1)
            self._resolution = _Error("resolution", limit, distribution="uniform")
        self._errors = [
            self._error(kind, str(entry), limit)
            for kind, table in entries.items()
            for entry, limit in table.items()
        ]

    def _fixed(self, name: str, given: Any) -> float:
        size, own = plain(given, name)
        if own is None and size.any() and self._scale is None and self._unit is not None:
            raise ValueError(f"{name} has no unit, though other limits do: give it one, or unit=")
        if units.is_ratio(own) and not units.is_ratio(self._scale):
            raise ValueError(f"{name} is in {own}: say of what, with un.of_reading or un.of_span")
        return checks.real(name, spread_in(name, given, np.zeros(()), self._unit))

    def _error(self, kind: str, entry: str, given: Any) -> _Error:
        name = f"{kind}[{entry!r}]"
        if not isinstance(given, Proportion):
            error = _Error(entry, self._fixed(name, given))
        elif given.of == "reading":
            error = _Error(entry, given.fraction, proportional=True)
        elif self._span is None:
            raise ValueError(f"{name} is of_span, but the instrument has no span: give span=")
        else:
            error = _Error(entry, given.fraction * self._span)
        if kind == "random":
            return error
        unit = None if error.proportional else self._unit
        return error._replace(shared=self._input(error, np.asarray(error.limit), (), unit, kind))

    def _input(self, error: _Error, limits: Floats, shape: Any, unit: Unit, kind: str) -> Any:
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

    def _reading(self, x: Any) -> tuple[Any, Unit, Any, Any]:
        """The reading, its unit, its size for `of_reading`, and our unit's step in its unit."""
        reading, unit = uncertain(x, "x")
        unit = self._scale if unit is None else unit
        if self._unit is None:
            fixed = any(e.limit and not e.proportional for e in (self._resolution, *self._errors))
            if unit is not None and fixed:
                raise ValueError(f"x is in {unit}, but the limits have no unit: give unit=")
            return reading, unit, reading.value, 1.0
        if unit is None:
            raise ValueError("x has no unit, but the limits do: pass a Quantity, or give unit=")
        step = units.convert_difference("x", 1.0, self._unit, unit, reading.value)
        if self._scale is None:
            return reading, unit, reading.value, step
        return reading, unit, step * units.convert("x", reading.value, unit, self._scale), step

    def read(self, x: Any) -> Any:
        """The readings `x`, which may be uncertain already, with this instrument's errors."""
        reading, unit, size, step = self._reading(x)
        for error in (self._resolution, *self._errors):
            factor = size if error.proportional else step
            if error.shared is not None:
                # The error's value is 0, and 0·inf must not spoil an infinite reading.
                reading = reading + error.shared * np.where(np.isinf(factor), 0.0, factor)[()]
            elif error.limit:
                limits = np.nan_to_num(error.limit * np.abs(factor), posinf=np.inf)
                reading = reading + self._input(error, limits, reading.shape, unit, "random")
        return units.attach(reading + 0.0, unit)

    def stages(self, x: Any, *higher: Any) -> Stages:
        """This instrument's own limits at the reading `x`, all at its level `p`.

        `higher` are further limits, such as an operator's, which replace the resolution in
        `.nth_order`.
        """
        x, *limits_above = aligned(x=x, **{f"higher[{k}]": limit for k, limit in enumerate(higher)})
        reading, unit, size, step = self._reading(x)
        nothing = np.zeros(reading.shape)
        zero_order = nothing + self._resolution.limit * step
        limits = [error.limit * (size if error.proportional else step) for error in self._errors]
        own = functools.reduce(np.hypot, limits, nothing)
        design = np.hypot(zero_order, own)
        further = [
            self._higher(limit, np.asarray(reading.value), unit, size, step)
            for limit in limits_above
        ]
        nth = functools.reduce(np.hypot, further, own) if higher else design
        zero_order, own, design, nth = (
            dress(stage, units.difference(unit)) for stage in (zero_order, own, design, nth)
        )
        return Stages(zero_order, own, design, nth, self._p)

    def _higher(self, limit: Any, values: Floats, unit: Unit, size: Any, step: Any) -> Any:
        if isinstance(limit, Proportion):
            error = self._error("random", "higher", limit)
            return error.limit * (size if error.proportional else step)
        in_our_unit = self._scale is not None and strip(limit)[1] is None
        return spread_in("higher", limit, values, unit) * (step if in_our_unit else 1.0)

    def _table(self) -> Table:
        lines = [
            [
                error.name,
                "random" if error.shared is None else "systematic",
                f"{100 * error.limit:g} % of reading"
                if error.proportional
                else cell(dress(error.limit, units.difference(self._unit))),
            ]
            for error in (self._resolution, *self._errors)
            if error.limit
        ]
        return Table([str(self._name), "kind", f"limit ({100 * self._p:g} %)"], lines)
