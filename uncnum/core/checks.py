"""Argument checks whose errors name the argument."""

from __future__ import annotations

import numbers
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]
Reals: TypeAlias = float | Floats

# pint hands over Fractions and Decimals as conversion factors when a registry is built on them.
REAL_TYPES = (float, int, np.bool_, Decimal, numbers.Real)

NO_COMPLEX = "complex numbers are not supported: keep the real and imaginary parts as two values"
NO_FLOAT = (
    "turning an uncertain value into a plain number would drop its uncertainty. Use x.value for "
    "the value alone, uncnum.math or numpy in place of math, un.zeros for an array to fill, "
    "un.wrap for a function that takes only floats, or uncnum.pandas for a table"
)


def real(name: str, given: object) -> float:
    if isinstance(given, np.ndarray) and given.ndim == 0:
        given = given.item()
    if isinstance(given, REAL_TYPES):
        return float(given)
    if isinstance(given, complex | np.complexfloating):
        raise TypeError(f"{name}: {NO_COMPLEX}")
    if isinstance(given, str):
        remedy = "un.parse reads text"
    elif hasattr(given, "units"):
        remedy = "un.normal takes Quantities"
    elif isinstance(given, numbers.Number):
        remedy = "pass its .value, or add un.normal(0, u) to give it a further uncertainty"
    else:
        remedy = "un.normal and un.UArray take arrays"
    raise TypeError(f"{name} must be a real number, not {type(given).__name__}: {remedy}")


def reals(name: str, given: Any) -> Floats:
    """A new float array."""
    if hasattr(given, "units") and hasattr(given, "magnitude"):
        real(name, given)
    if isinstance(given, np.ndarray) and hasattr(given, "mask"):
        return np.where(given.mask, np.nan, reals(name, np.asarray(given)))
    array = np.asarray(given)
    if array.dtype.kind in "fiub":
        return np.array(array, dtype=float, order="C")
    return np.array([real(name, item) for item in array.ravel().tolist()]).reshape(array.shape)


def spread(name: str, u: Reals, values: Reals) -> None:
    """Only a missing reading may have a missing uncertainty."""
    if not np.all(u >= 0) and not np.all((u >= 0) | (np.isnan(u) & np.isnan(values))):
        raise ValueError(f"{name} must be zero or positive, and may be NaN only where the value is")


def broadcast(name: str, given: Floats, shape: tuple[int, ...]) -> Reals:
    """One float for every element, or a flat array with one each."""
    try:
        spread_out = np.broadcast_to(given, shape)
    except ValueError:
        raise ValueError(
            f"{name} has shape {given.shape}, which does not broadcast to the values' shape {shape}"
        ) from None
    return float(given.item()) if given.size == 1 else spread_out.ravel()


def finite(name: str, *arrays: Floats) -> None:
    """The position named is along the last axis, where readings run."""
    faults = np.argwhere(~np.isfinite(arrays))
    if len(faults):
        position = min(faults[:, 1:].tolist())[-1]
        raise ValueError(f"{name} has a NaN or infinity at position {position}: remove it first")


def text(name: str, given: object) -> None:
    if given is not None and not isinstance(given, str):
        raise TypeError(f"{name} must be text or None, not {type(given).__name__}")


def one_of(name: str, given: object, allowed: tuple[str, ...]) -> None:
    if not isinstance(given, str) or given not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {given!r}")


def positive(name: str, given: object) -> float:
    number = real(name, given)
    if not 0 < number < np.inf:
        raise ValueError(f"{name} must be positive and finite, not {given!r}")
    return number


def count(name: str, given: object, least: int, most: float = np.inf) -> int:
    number = real(name, given)
    if not (least <= number <= most and number.is_integer()):
        limits = f"of at least {least}" if most == np.inf else f"from {least} to {most:,}"
        raise ValueError(f"{name} must be a whole number {limits}, not {given!r}")
    return int(number)


def probability(given: object) -> float:
    p = real("p", given)
    if not 0 < p < 1:
        hint = f": write p={p / 100:g} for {p:g} %" if 1 < p < 100 else ", such as 0.95"
        raise ValueError(f"p must be a fraction between 0 and 1{hint}")
    return p
