"""The one module that knows pint: take a unit off, convert, and put it back.

A unit of None means a plain number. pint is imported only once a unit is named.
"""

from __future__ import annotations

import functools
import itertools
import math
import sys
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar, overload

import numpy as np

from .interop.warnings import warn
from .text.escapes import latex_text
from .text.numerals import two_readings
from .text.unit_names import LONGEST_UNIT, spell, synonyms_in, usual_symbols

if TYPE_CHECKING:
    from pint import UnitRegistry
    from pint.facets.plain import PlainUnit

    from .aliases import Reals

    Registry: TypeAlias = UnitRegistry[Any]

Unit: TypeAlias = "PlainUnit | None"
_Magnitude = TypeVar("_Magnitude")

_LARGEST_POWER = 100


def is_quantity(x: object) -> bool:
    pint = sys.modules.get("pint")
    return pint is not None and isinstance(x, pint.facets.plain.PlainQuantity)


def defer_to(kind: type) -> None:
    """Have a Quantity leave its operators to this class of ours, by pint's own list of such."""
    if "pint" in sys.modules:
        from pint.compat import upcast_type_map

        upcast_type_map[f"{kind.__module__}.{kind.__qualname__}"] = kind  # type: ignore[index]


def registry_of(*units: Unit) -> Registry:
    """That of the first real unit, or else pint's application registry."""
    for unit in units:
        if unit is not None and hasattr(unit, "_REGISTRY"):
            return unit._REGISTRY
    import pint

    registry: Registry = pint.get_application_registry().get()  # type: ignore[no-untyped-call]
    return registry


def attach(magnitude: object, unit: Unit) -> Any:
    return magnitude if unit is None else unit._REGISTRY.Quantity(magnitude, unit)


def as_unit(unit: Any, *beside: Unit) -> Unit:
    """A `unit=` argument as a unit, in the registry of the units `beside` it."""
    if isinstance(unit, str):
        return read_unit(unit, registry_of(*beside))
    if unit is not None and (is_quantity(unit) or not hasattr(unit, "_REGISTRY")):
        raise TypeError(f"unit must be a pint unit or its name, not {type(unit).__name__}")
    checked: Unit = unit
    return checked


def read_unit(text: str, registry: Registry, *, strict: bool = False) -> PlainUnit:
    """Text with two readings is read as pint does, with a warning, or refused if `strict`."""
    unit, readings = _read_unit(text, registry)
    if readings and strict:
        raise two_readings(*readings, f"write the one that you mean in place of {text!r}")
    if readings:
        warn(
            f"the unit {text!r} is taken for {readings[0]}, and may mean {readings[1]}: write "
            "the one that you mean"
        )
    return unit


def _read_unit(text: str, registry: Registry) -> tuple[PlainUnit, tuple[str, str] | None]:
    names = synonyms_in(text[:LONGEST_UNIT])
    return _read_once(text, registry, names and tuple(map(registry.parse_unit_name, names)))


@functools.lru_cache(maxsize=256)
def _read_once(
    text: str, registry: Registry, _definitions: Hashable
) -> tuple[PlainUnit, tuple[str, str] | None]:
    """The last argument changes when the user defines a name that we had read as a synonym."""
    from pint.util import string_preprocessor

    def lookup(name: str) -> tuple[str, str] | None:
        found = (("", name),) if name == "dimensionless" else registry.parse_unit_name(name)
        return found[0][:2] if found else None

    expression, readings = spell(text, lookup, string_preprocessor)
    try:
        unit = registry.parse_units(expression)
        if not all(map(lookup, factors(unit))):  # in dB/km it makes up a delta_decibel
            unit = registry.parse_units(expression, as_delta=False)
    except Exception:  # pint's parser lets many kinds through, with its tokenizer's messages
        raise ValueError(f"{text!r} is not a unit that pint can read") from None
    if any(abs(power) >= _LARGEST_POWER for power in factors(unit).values()):
        raise ValueError(f"{text!r} is not a unit with exponents below {_LARGEST_POWER}")
    return unit, readings


def stored_unit(name: str, beside: Unit) -> Unit:
    """A unit by the name that pint gave it, which has only one reading."""
    return _read_unit(name, registry_of(beside))[0]


def factors(unit: PlainUnit) -> dict[str, float]:
    """Each named unit in a product, with its exponent."""
    from pint.util import to_units_container

    powers: Any = to_units_container(unit).items()
    return {name: int(power) if power == int(power) else float(power) for name, power in powers}


def from_factors(powers: dict[str, float], given: object) -> Unit:
    registry = given_registry(given)
    canonical = {}
    for name, power in powers.items():
        if type(power) not in (int, float) or not abs(power) < 1000 or len(name) > LONGEST_UNIT:
            raise ValueError(f"the unit {name[:40]!r} has an exponent or a length out of range")
        try:
            canonical[registry.get_name(name)] = power
        except (AttributeError, TypeError):  # pint's errors for an unknown or ill-formed name
            raise ValueError(f"pint does not know the unit {name!r}: pass registry=") from None
    return registry.Unit(registry.UnitsContainer(canonical))


def given_registry(registry: Any, *beside: Unit) -> Registry:
    """A `registry=` argument as a registry. pint's application registry is a proxy for one."""
    if registry is None:
        return registry_of(*beside)
    found: Registry = registry.get() if hasattr(type(registry), "get") else registry
    return found


class _Scale(NamedTuple):
    difference: PlainUnit
    is_linear: bool = True
    log_step: float = 0.0  # for a logarithmic unit, the change of ln(quantity) per unit


def _scale(unit: PlainUnit) -> _Scale:
    return _scale_in(unit._REGISTRY, unit)


@functools.lru_cache(maxsize=256)
def _scale_in(registry: Registry, unit: PlainUnit) -> _Scale:
    name = format(unit, "D")
    if not name.isidentifier():
        return _Scale(unit)
    zero, one, two = (float(registry.Quantity(k, unit).to_root_units().m) for k in range(3))
    if zero == 0:
        return _Scale(unit)
    if math.isclose(two - one, one - zero):
        return _Scale(registry.Unit(f"delta_{name}"), False)
    step = math.log(one / zero)
    in_decibels = math.isclose(step, math.log(10) / 10) and "decibel" in registry
    return _Scale(registry.Unit("decibel") if in_decibels else unit, False, step)


def difference(unit: Unit) -> Unit:
    """The unit of a difference: Δ°C for °C, dB for dBm."""
    return None if unit is None else _scale(unit).difference


def is_linear(unit: Unit) -> bool:
    return unit is None or _scale(unit).is_linear


def is_logarithmic(unit: Unit) -> bool:
    return unit is not None and bool(_scale(unit).log_step)


def absolute(magnitude: Any, unit: Unit) -> Any:
    """The magnitude counted from true zero, in steps of the unit as they are at that magnitude."""
    if unit is None or is_linear(unit):
        return magnitude
    if step := _scale(unit).log_step:
        return magnitude * 0 + 1 / step
    return attach(magnitude, unit).to_root_units().m_as(difference(unit))


def product(a: Unit, b: Unit, power: int = 1) -> Unit:
    """The unit of Δa·Δb, or with power=-1 of Δa/Δb."""
    a, b = difference(a), difference(b)
    if b is None:
        return a
    return b**power if a is None else a * b**power


def _mismatch(name: str, unit: Unit, target: Unit) -> Exception:
    import pint

    ours, theirs = ("a plain number" if x is None else x for x in (unit, target))
    return pint.DimensionalityError(ours, theirs, extra_msg=f": check the unit of {name}")


def convert(name: str, magnitude: _Magnitude, unit: Unit, target: Unit) -> _Magnitude:
    """A plain number counts as dimensionless."""
    if unit is None and target is None:
        return magnitude
    import pint

    registry = registry_of(unit, target)
    if target is not None and target._REGISTRY is not registry:
        raise ValueError(f"{name} is from another pint registry; use one registry throughout")
    try:
        return registry.convert(
            magnitude, "" if unit is None else unit, "" if target is None else target
        )
    except pint.DimensionalityError:
        raise _mismatch(name, unit, target) from None


@overload
def convert_difference(
    name: str, change: float, unit: Unit, target: Unit, value: float
) -> float: ...
@overload
def convert_difference(
    name: str, change: Reals, unit: Unit, target: Unit, value: Reals
) -> Reals: ...
def convert_difference(name: str, change: Reals, unit: Unit, target: Unit, value: Reals) -> Reals:
    """A small change of `value`, which is in `target`. A plain change is in `target` already."""
    if unit is None:
        return change
    if target is None:
        raise _mismatch(name, unit, target)
    ours, theirs = _scale(unit), _scale(target)
    if not (ours.log_step or theirs.log_step):
        return convert(name, change, ours.difference, theirs.difference)
    if not ours.log_step:
        fraction: Reals = change / np.abs(convert(name, value, target, unit))
    elif unit.dimensionality in ({}, target.dimensionality):
        fraction = change * ours.log_step
    else:
        raise _mismatch(name, unit, target)
    return (
        change
        if ours.difference == theirs.difference
        else fraction * np.abs(absolute(value, target))
    )


def is_ratio(unit: Unit) -> bool:
    """Is this percent, ppm or the like? mV/V and degrees are not: a percent of them is a share."""
    if unit is None or list(factors(unit).values()) != [1] or not is_linear(unit):
        return False
    return not factors(attach(1, unit).to_root_units().units)


def symbol(unit: Unit, style: str = "plain") -> str:
    """Short where that reads back as the same unit."""
    if unit is None:
        return ""
    if style in ("latex", "siunitx"):
        return _latex_symbol(unit, style)
    short, *long = ("~C", "C") if style == "ascii" else ("~P", "P", "C")
    texts = [usual_symbols(format(unit, short))], (format(unit, spec) for spec in (short, *long))
    for text in itertools.chain(*texts):
        try:
            if (style != "ascii" or text.isascii()) and _read_unit(text, unit._REGISTRY) == (
                unit,
                None,
            ):
                break
        except ValueError:
            continue
    return text


def _latex_symbol(unit: PlainUnit, style: str) -> str:
    parts = []
    for name, power in sorted(factors(unit).items(), key=lambda pair: -pair[1]):
        text = unit._REGISTRY.get_symbol(name)
        if usual_symbols(text) != text:  # unless the user has given that symbol another meaning
            text = symbol(unit._REGISTRY.Unit(name))
        text = latex_text(text)
        text = text if style == "siunitx" else rf"\mathrm{{{text}}}"
        parts.append(text if power == 1 else f"{text}^{{{power:g}}}")
    return ("." if style == "siunitx" else r"\,").join(parts)
