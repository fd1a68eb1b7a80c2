"""Inputs from stated uncertainties: data sheets, certificates and bounds (Type B)."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Unpack

import numpy as np

from .. import units
from ..aliases import Floats, Reals
from ..array.uarray import jacobian_of, nominal_of, result, values_of
from ..core import checks, replay
from ..core.distributions import bound_of, trapezoid_bound
from ..core.inputs import Inputs, Metadata, MetadataOptions, make_metadata, new_inputs, weight_of
from ..core.student import coverage_factor
from ..interop.containers import holds_complex
from ..interop.labels import aligned
from ..operands import classify, fraction, plain, strip
from ..scalar.value import UValue, from_input
from ..signatures import maker
from ..units import Unit
from .complex_inputs import stated

_NUMBERS = frozenset([float, int, np.float64])
_CONVERSION_SLACK = 1 + 1e-12  # equal limits in two units may differ by this factor


def value_and_unit(name: str, value: object, unit: object, *others: object) -> tuple[Floats, Unit]:
    """A value in `unit` if that is given, and in its own unit otherwise."""
    numbers, own = plain(value, name)
    unit = units.as_unit(unit, own, *(strip(other)[1] for other in others))
    if own is None or unit is None:
        return numbers, own if unit is None else unit
    return np.asarray(units.convert(name, numbers, own, unit)), unit


def spread_in(name: str, spread: object, values: Floats, unit: Unit) -> Floats:
    """An uncertainty or a limit, as floats in the unit of the values."""
    given = classify(spread, name)
    numbers, own = plain(given, name)
    if units.is_ratio(own) and not units.is_ratio(unit):
        raise TypeError(
            f"{name} is in {own} and the value is not: for a share of the value, use "
            "normal(value, rel=...) or multiply it by the value"
        )
    checks.broadcast(name, numbers, values.shape)
    checks.spread(name, numbers, values, given.labels)
    return np.asarray(units.convert_difference(name, numbers, own, unit, values))


def new_input(
    values: Floats, u: Floats, unit: Unit, label: str | None, **metadata: Unpack[MetadataOptions]
) -> Any:
    checks.text("label", label)
    source = new_inputs(values, u, label, make_metadata(values.shape, unit=unit, **metadata))
    return units.attach(result(values_of(source), jacobian_of(source)), unit)


def _are_ordinary(value: object, spread: Any) -> bool:
    """Two bare numbers, which need no coercion. A faulty spread gets it, for its message."""
    return type(value) in _NUMBERS and type(spread) in _NUMBERS and spread >= 0


def _one_input(value: float, u: float, label: str | None, metadata: Metadata) -> UValue:
    checks.text("label", label)
    source = Inputs(value, u, weight_of(u), label, metadata)
    if replay.running:
        replay.announce(source)
    return from_input(source)


def from_limit(
    name: str,
    value: Any,
    limit: Any,
    divisor: Reals,
    unit: object,
    label: str | None,
    **metadata: Unpack[MetadataOptions],
) -> object:
    if unit is None and _are_ordinary(value, limit) and type(metadata["dof"]) in _NUMBERS:
        return _one_input(
            float(value), float(limit / divisor), label, make_metadata((), **metadata)
        )
    value, limit, metadata["dof"] = aligned(value=value, **{name: limit}, dof=metadata["dof"])
    value, limit = classify(value, "value"), classify(limit, name)
    if value.is_complex:
        parts = value.parts()
        real, unit = value_and_unit("value", parts[0], unit, limit)
        imag, _ = value_and_unit("value", parts[1], unit)
        first, second = (
            spread_in(name, x, real, unit) / divisor
            for x in (limit.parts() if limit.is_complex else [limit] * 2)
        )
        return stated(
            (real, imag), (first, second), label, make_metadata(real.shape, unit=unit, **metadata)
        )
    values, unit = value_and_unit("value", value, unit, limit)
    u = np.asarray(spread_in(name, limit, values, unit) / divisor)
    return new_input(values, u, unit, label, **metadata)


def _own_or_relative(name: str, value: Any, spread: object, rel: Any, unit: object) -> object:
    """The spread as it was given, or as `rel` times the value on its absolute scale."""
    if (spread is None) == (rel is None):
        raise ValueError(f"give exactly one of {name} and rel")
    if rel is None:
        return spread
    if unit is None and _are_ordinary(value, rel) and abs(value) < math.inf:
        return rel * abs(value)
    if holds_complex(value):
        magnitude, own = strip(value, "value")
        return units.attach(fraction(rel, "rel") * np.abs(nominal_of(magnitude)), own)
    value, rel = aligned(value=value, rel=rel)
    values, unit = value_and_unit("value", value, unit)
    share = fraction(rel, "rel")
    checks.broadcast("rel", share, values.shape)
    checks.spread("rel", share, values, rel)
    return share * np.abs(units.absolute(values, unit))


@maker
def normal(
    value: Any,
    u: Any = None,
    *,
    rel: object = None,
    unit: object = None,
    label: str | None = None,
    dof: Any = math.inf,
    kind: str | None = None,
    group: str | None = None,
) -> object:
    """A new input with standard uncertainty `u`, or with `rel` times its value.

    `rel` is a fraction of the value on its absolute scale, as `relative` returns it.

    >>> un.format_value(un.normal(4.5, rel=0.02, unit="lb"))
    '(4.500 ± 0.090) lb'
    """
    if u is None or rel is not None:
        u = _own_or_relative("u", value, u, rel, unit)
    if unit is None and _are_ordinary(value, u) and type(dof) in _NUMBERS:
        return UValue(float(value), float(u), label=label, dof=dof, kind=kind, group=group)
    return from_limit("u", value, u, 1.0, unit, label, dof=dof, kind=kind, group=group)


def _bounded(distribution: str, doc: str) -> Callable[..., object]:
    divisor = bound_of(distribution)
    assert divisor is not None

    def make(
        value: object,
        half_width: object = None,
        *,
        rel: object = None,
        unit: object = None,
        label: str | None = None,
        dof: object = math.inf,
        kind: str | None = None,
        group: str | None = None,
    ) -> object:
        half_width = _own_or_relative("half_width", value, half_width, rel, unit)
        metadata: MetadataOptions = {
            "dof": dof,
            "kind": kind,
            "group": group,
            "distribution": distribution,
        }
        return from_limit("half_width", value, half_width, divisor, unit, label, **metadata)

    make.__name__ = make.__qualname__ = distribution
    make.__doc__ = doc
    return make


uniform = maker(
    _bounded(
        "uniform",
        """An input that is anywhere within value ± half_width: u = half_width/√3.

        >>> print(un.uniform(100, 0.5))
        100.00 ± 0.29
        >>> print(un.uniform(100, rel=0.005))
        100.00 ± 0.29
        """,
    )
)
triangular = maker(
    _bounded(
        "triangular",
        """An input within value ± half_width, and likelier near the middle: u = half_width/√6.

        >>> print(un.triangular(100, 0.5))
        100.00 ± 0.20
        """,
    )
)
arcsine = maker(
    _bounded(
        "arcsine",
        """An input that cycles through value ± half_width: u = half_width/√2.

        >>> print(un.arcsine(100, 0.5))
        100.00 ± 0.35
        """,
    )
)


@maker
def trapezoidal(
    value: object,
    half_width: object = None,
    top: object = None,
    *,
    rel: object = None,
    unit: object = None,
    label: str | None = None,
    dof: object = math.inf,
    kind: str | None = None,
    group: str | None = None,
) -> object:
    """An input within value ± half_width, flat within value ± top: u = √((half_width² + top²)/6).

    `top` is in the value's unit, also where `rel` gives the half-width.

    >>> print(un.trapezoidal(100, 0.5, 0.25))
    100.00 ± 0.23
    """
    if top is None:
        raise TypeError("give top, the half-width of the flat part: trapezoidal(100, 0.5, 0.25)")
    half_width = _own_or_relative("half_width", value, half_width, rel, unit)
    value, half_width, top, dof = aligned(value=value, half_width=half_width, top=top, dof=dof)
    values, unit = value_and_unit("value", value, unit, half_width, top)
    base, flat = (
        spread_in("half_width", half_width, values, unit),
        spread_in("top", top, values, unit),
    )
    if np.any(is_wider := flat > base * _CONVERSION_SLACK):
        fault = checks.first_fault(~is_wider, flat)
        raise ValueError(f"top must not exceed half_width, and is {fault}: are the two swapped?")
    form = np.minimum(_ratio(flat, base), 1.0)
    metadata: MetadataOptions = {
        "dof": dof,
        "kind": kind,
        "group": group,
        "distribution": "trapezoidal",
        "form": form,
    }
    u = np.asarray(base / trapezoid_bound(form))
    return new_input(values, u, unit, label, **metadata)


@maker
def lognormal(
    value: object,
    u: object = None,
    *,
    rel: object = None,
    unit: object = None,
    label: str | None = None,
    dof: object = math.inf,
    kind: str | None = None,
    group: str | None = None,
) -> object:
    """An input that stays positive, with mean `value` and standard deviation `u`.

    Both are of the quantity itself, not of its logarithm. The skew shows only in Monte Carlo.

    >>> run = un.monte_carlo(lambda x: x, un.lognormal(2.0, 0.8), trials=10**4, seed=1)
    >>> bool(run.samples.min() > 0)
    True
    """
    u = _own_or_relative("u", value, u, rel, unit)
    value, u, dof = aligned(value=value, u=u, dof=dof)
    values, unit = value_and_unit("value", value, unit, u)
    if units.is_logarithmic(unit):
        raise ValueError(f"a value in {unit} is a logarithm already: use un.normal")
    spread, size = spread_in("u", u, values, unit), np.asarray(units.absolute(values, unit))
    if np.any(size <= 0):
        fault = checks.first_fault(~(size <= 0), values, value)
        raise ValueError(f"a lognormal value must be above zero, not {fault}: is it a logarithm?")
    metadata: MetadataOptions = {
        "dof": dof,
        "kind": kind,
        "group": group,
        "distribution": "lognormal",
        "form": _ratio(spread, size),
    }
    return new_input(values, spread, unit, label, **metadata)


def _ratio(part: Floats, whole: Floats) -> Floats:
    """Zero where it is undefined: the shape of a missing or an exact value does not matter."""
    with np.errstate(all="ignore"):
        return np.asarray(np.nan_to_num(part / whole, posinf=0.0))


@maker
def from_expanded(
    value: object,
    U: object = None,
    *,
    rel: object = None,
    k: float | None = None,
    p: float | None = None,
    unit: object = None,
    label: str | None = None,
    dof: object = math.inf,
    kind: str | None = None,
    group: str | None = None,
) -> object:
    """An input from a certificate: `U` with its coverage factor `k` or its probability `p`.

    With `p`, the factor is Student's t for `dof`. `rel` gives U as a fraction of the value.

    >>> print(un.from_expanded(10.0, 0.5, k=2))
    10.00 ± 0.25
    """
    if (k is None) == (p is None):
        raise ValueError("give exactly one of k (such as k=2) and p (such as p=0.95)")
    U = _own_or_relative("U", value, U, rel, unit)
    value, U, dof = aligned(value=value, U=U, dof=dof)
    make_metadata(checks.reals("dof", dof).shape, dof, "random")
    factor = checks.positive("k", k) if p is None else coverage_factor(p, checks.reals("dof", dof))
    return from_limit("U", value, U, factor, unit, label, dof=dof, kind=kind, group=group)
