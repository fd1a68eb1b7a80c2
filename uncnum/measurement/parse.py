"""Inputs from text, with their units."""

from __future__ import annotations

import functools
import math
import re
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np

from .. import units
from ..aliases import Bools, Floats, Reals
from ..core import checks
from ..core.student import coverage_factor
from ..interop.warnings import warn
from ..text.complex_numbers import read_complex
from ..text.levels import cut_level
from ..text.numerals import two_readings
from ..text.reading import LONGEST_TEXT, Reading, read, tidied
from ..units import Unit
from .distributions import from_limit, new_input, spread_in, value_and_unit

if TYPE_CHECKING:
    from ..signatures import UnitLike

_POLAR = re.compile("[∠∡]")
_FINEST_U = 10  # in steps between floats; below it, the second digit of u is finer than they are


class _Metadata(TypedDict):
    dof: float
    kind: str | None
    group: str | None


def parse(
    text: str,
    *,
    decimal: str | None = None,
    registry: object = None,
    unit: UnitLike | None = None,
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
    metadata = _Metadata(dof=dof, kind=kind, group=group)
    if len(text) <= LONGEST_TEXT and len(_POLAR.split(text)) == 2:
        return _polar(text, decimal, registry, unit, label, metadata)
    if (both := read_complex(text, decimal)) is not None:
        own = both.unit and units.read_unit(
            both.unit, units.given_registry(registry, unit), strict=True
        )
        parts = np.array([both.value, both.u])
        if both.is_rounded and np.any(is_too_fine(*parts.real) | is_too_fine(*parts.imag)):
            warn_of_rounding(repr(text))
        value, u = (units.attach(x, own or None) for x in both[:2])
        return from_limit("u", value, u, 1.0, unit, label, **metadata)
    reading = read(text, decimal)
    try:
        values, u, unit = in_one_unit(reading, reading.value, reading.u, unit, registry)
        factor = coverage_divisor(reading, dof)
    except (ValueError, TypeError, ArithmeticError) as error:
        raise ValueError(f"cannot read {text!r}: {error}") from None
    if reading.is_rounded and is_too_fine(values, u / factor):
        warn_of_rounding(repr(text))
    return new_input(values, np.asarray(u / factor), unit, label, **metadata)


def is_too_fine(values: Reals, u: Reals) -> Bools:
    """Is the rounding of each value to a float a large part of its uncertainty?"""
    with np.errstate(all="ignore"):
        return np.asarray((u > 0) & (u < _FINEST_U * np.spacing(np.abs(values))))


def warn_of_rounding(text: str) -> None:
    warn(
        f"a float holds about 16 digits, and rounding to them moves the value of {text} by a "
        "large part of its uncertainty, or more: subtract a reference value in the text, and work "
        "with the difference"
    )


def _polar(
    text: str,
    decimal: str | None,
    registry: object,
    unit: Unit,
    label: str | None,
    metadata: _Metadata,
) -> object:
    """A coverage at the end, such as k = 2, is that of both numbers."""
    from ..cmath import rect

    body = cut_level(tidy := tidied(text))[0]
    sides = [side + tidy[len(body) :] * bool(read(side, decimal).u) for side in _POLAR.split(body)]
    part = functools.partial(parse, decimal=decimal, registry=registry, **metadata)
    modulus = part(sides[0], unit=unit, label=label)
    angle = part(sides[1], label=label and f"phase of {label}")
    if not (units.is_quantity(angle) and angle.dimensionless):
        raise ValueError(
            f"cannot read {text!r}: write its unit before the ∠, and ° or rad after its angle"
        )
    return rect(modulus, angle)


def coverage_divisor(reading: Reading, dof: Reals = math.inf) -> Reals:
    """Text that ends in "(95 %)" or "(k = 2)" states an expanded uncertainty."""
    p, k = reading.level
    if p is not None:
        return np.asarray(coverage_factor(p, dof))
    return 1.0 if k is None else checks.positive("k", k)


def in_one_unit(
    form: Reading, value: Reals, u: Reals, wanted: Unit, registry: object = None
) -> tuple[Floats, Floats, Unit]:
    """Numbers that were written as `form` was, in the `wanted` unit or else in their own."""
    own, u_unit = (
        units.read_unit(name, units.given_registry(registry, wanted), strict=True) if name else None
        for name in (form.unit, form.u_unit)
    )
    own = units.as_unit(wanted) if own is None else own
    if form.relative:
        if not units.is_linear(own):
            raise ValueError(f"a share of a value in {own} is ambiguous; give u as a difference")
        if (
            form.written.is_plain_percent
            and own is not None
            and units.factors(own) == {"percent": 1}
        ):
            raise two_readings(
                "a percentage of the value",
                "percentage points, since the value is in percent",
                "write '% of reading' for the first, and leave out the % for the second",
            )
        u = u * np.abs(value)
    u = units.convert_difference("the uncertainty", u, u_unit, own, value)
    values, unit = value_and_unit("the text", units.attach(value, own), wanted)
    return values, spread_in("u", units.attach(u, own), values, unit), unit
