"""Inputs from text, with their units."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np

from .. import units
from ..core import checks
from ..core.student import coverage_factor
from ..text.complex_numbers import read_complex
from ..text.levels import cut_level
from ..text.reading import LONGEST_TEXT, Reading, read, tidied
from .distributions import from_limit, new_input, spread_in, value_and_unit

_POLAR = re.compile("[∠∡]")


def parse(
    text: str,
    *,
    decimal: str | None = None,
    registry: Any = None,
    unit: Any = None,
    label: str | None = None,
    dof: float = math.inf,
    kind: str | None = None,
    group: str | None = None,
) -> Any:
    """A new input from text: a UValue or a UComplex, or a Quantity if the text has a unit.

    `decimal` is "." or "," where the text leaves that open. `unit` is the unit of text that has
    none, and what other text is converted to. A bare number is exact.

    >>> print(un.parse("1.234(5)"))
    1.2340 ± 0.0050
    >>> un.format_value(un.parse("10 V ± 1 %"))
    '(10.00 ± 0.10) V'
    """
    if not isinstance(text, str):
        raise TypeError(f"text must be a str, not {type(text).__name__}; un.normal takes numbers")
    if decimal is not None:
        checks.one_of("decimal", decimal, (".", ","))
    if isinstance(unit, str):
        unit = units.read_unit(unit, units.given_registry(registry))
    metadata: dict[str, Any] = {"dof": dof, "kind": kind, "group": group}
    if len(text) <= LONGEST_TEXT and len(_POLAR.split(text)) == 2:
        options = {"decimal": decimal, "registry": registry, **metadata}
        return _polar(text, unit, label, options)
    if (both := read_complex(text, decimal)) is not None:
        own = both.unit and units.read_unit(
            both.unit, units.given_registry(registry, unit), strict=True
        )
        value, u = (units.attach(x, own or None) for x in both[:2])
        return from_limit("u", value, u, 1.0, unit, label, **metadata)
    reading = read(text, decimal)
    try:
        value, u = _with_units(reading, registry, unit)
        values, unit = value_and_unit("the text", value, unit)
        u = spread_in("u", u, values, unit)
        factor = coverage_divisor(reading, dof)
    except (ValueError, TypeError, ArithmeticError) as error:
        raise ValueError(f"cannot read {text!r}: {error}") from None
    return new_input(values, np.asarray(u / factor), unit, label, **metadata)


def _polar(text: str, unit: Any, label: str | None, options: dict[str, Any]) -> Any:
    """A coverage at the end, such as k = 2, is that of both numbers."""
    from ..cmath import rect

    body = cut_level(tidy := tidied(text))[0]
    sides = [
        side + tidy[len(body) :] * bool(read(side, options["decimal"]).u)
        for side in _POLAR.split(body)
    ]
    modulus = parse(sides[0], unit=unit, label=label, **options)
    angle = parse(sides[1], label=label and f"phase of {label}", **options)
    if not (units.is_quantity(angle) and angle.dimensionless):
        raise ValueError(
            f"cannot read {text!r}: write its unit before the ∠, and ° or rad after its angle"
        )
    return rect(modulus, angle)


def coverage_divisor(reading: Reading, dof: float = math.inf) -> float:
    """Text that ends in "(95 %)" or "(k = 2)" states an expanded uncertainty."""
    p, k = reading.level
    if p is not None:
        return float(coverage_factor(p, dof))
    return 1.0 if k is None else checks.positive("k", k)


def _with_units(reading: Reading, registry: Any, wanted: Any) -> tuple[Any, Any]:
    own, u_unit = (
        units.read_unit(name, units.given_registry(registry, wanted), strict=True) if name else None
        for name in (reading.unit, reading.u_unit)
    )
    u = reading.u
    if reading.relative:
        unit = units.as_unit(wanted) if own is None else own
        if not units.is_linear(unit):
            raise ValueError(f"a share of a value in {unit} is ambiguous; give u as a difference")
        u *= abs(reading.value)
    u = units.convert_difference("the uncertainty", u, u_unit, own, reading.value)
    return units.attach(reading.value, own), units.attach(u, own)
