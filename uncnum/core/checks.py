"""Argument checks whose errors name the argument."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..aliases import Floats, Reals
from ..interop import containers


def real(name: str, given: object) -> float:
    return containers.number(name, given)


def reals(name: str, given: object) -> Floats:
    """A new float array. Uncertain values are refused, since their uncertainty would be lost."""
    if containers.kind_of(given) == "ours" and np.size(given):  # type: ignore[arg-type]
        real(name, np.ravel(given)[0])  # type: ignore[call-overload]
    array = containers.array_of(name, given)
    if array.dtype == object:
        for position, item in np.ndenumerate(array):
            if type(item) not in containers.BARE_NUMBERS:
                containers.number(name, item, containers.place(position, given))
    return np.array(array, dtype=float, order="C")


def first_fault(is_sound: ArrayLike, numbers: Reals, like: object = None) -> str:
    """The first number that is not sound, and where it is."""
    position = tuple(np.argwhere(~np.asarray(is_sound))[0].tolist())
    found = np.broadcast_to(numbers, np.shape(is_sound))[position]
    return f"{found:g}{containers.place(position, like) if np.size(numbers) > 1 else ''}"


def spread(name: str, u: Reals, values: Reals, like: object = None) -> None:
    """Only a missing reading may have a missing uncertainty. `like` is what `u` came in."""
    if np.greater_equal(u, 0).all():
        return
    if not np.all(sound := (u >= 0) | (np.isnan(u) & np.isnan(values))):
        fault = first_fault(sound, u, like)
        remedy = "give one, or make the value NaN too" if "nan" in fault[:3] else "give its size"
        raise ValueError(f"{name} must be zero or positive, not {fault}: {remedy}")


def broadcast(name: str, given: Floats, shape: tuple[int, ...]) -> Reals:
    """One float for every element, or a flat array with one each."""
    if not given.ndim:
        return float(given)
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


def counts(name: str, given: object, shape: tuple[int, ...], least: int) -> Floats:
    """Whole numbers that broadcast to `shape`."""
    numbers = reals(name, given)
    broadcast(name, numbers, shape)
    for number in np.unique(numbers).tolist():
        count(name, number, least)
    return numbers


def probability(given: object) -> float:
    p = real("p", given)
    if not 0 < p < 1:
        hint = f": write p={p / 100:g} for {p:g} %" if 1 < p < 100 else ", such as 0.95"
        raise ValueError(f"p must be a fraction between 0 and 1{hint}")
    return p


def level(p: float | None, k: float | None) -> tuple[float | None, float | None]:
    """A coverage probability or a coverage factor, and None for the other. The default is 95 %."""
    if k is None:
        return probability(0.95 if p is None else p), None
    if p is not None:
        raise ValueError("give one of p and k, not both")
    return None, positive("k", k)
