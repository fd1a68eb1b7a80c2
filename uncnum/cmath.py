"""A drop-in replacement for the standard `cmath` module, whose functions propagate uncertainty.

Plain numbers give what `cmath` gives, errors included. Arrays and Quantities work too.

>>> from uncnum import cmath
>>> print(cmath.sqrt(un.UValue(-4.0, 0.4)), cmath.sqrt(-4.0), sep=", ")
(0.0 ± 0) + (2.00 ± 0.10)j, 2j
"""

from __future__ import annotations

import cmath as _cmath
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import units
from .aliases import Mask
from .array.dispatch import Function
from .array.uarray import UArray, nominal_of
from .complexes import chain, scalar
from .complexes.parts import around, join, split
from .complexes.scalar import UComplex
from .core import checks, rules
from .operands import asarray, holds_uncertain, strip
from .scalar.value import UValue, exact

__all__ = [name for name in dir(_cmath) if not name.startswith("_")]

e, inf, infj, nan, nanj = _cmath.e, _cmath.inf, _cmath.infj, _cmath.nan, _cmath.nanj
pi, tau = _cmath.pi, _cmath.tau


def _complex(z: Any) -> Any:
    """The magnitude of an argument, as a complex number or array."""
    if isinstance(z, UComplex) or (scalar.is_scalar(z) and not isinstance(z, UValue)):
        return z
    if isinstance(z, UValue):
        return scalar.of_parts(z, exact(0.0))
    both = join(*split(asarray(z)))
    return both if holds_uncertain(z) else both.value


def _from_rule(name: str, rule: rules.Rule) -> Callable[[object], Any]:
    standard = getattr(_cmath, name)

    @functools.wraps(standard, assigned=("__name__", "__qualname__", "__doc__"))
    def function(z: Any, /) -> object:
        if type(z) is not UComplex:
            z, unit = strip(z)
            if name == "sqrt" and unit is not None:
                return units.attach(function(z), unit**0.5)
            z = _complex(units.convert(f"{name}'s argument", z, unit, None))
        if isinstance(z, UComplex):
            point = z.value
            return chain.holomorphic(rule, standard(point), (z,), (point,))
        return rule.ufunc(z) if isinstance(z, UArray | np.ndarray) else standard(z)

    return function


sqrt = _from_rule("sqrt", rules.sqrt)
exp = _from_rule("exp", rules.exp)
log10 = _from_rule("log10", rules.log10)
sin = _from_rule("sin", rules.sin)
cos = _from_rule("cos", rules.cos)
tan = _from_rule("tan", rules.tan)
asin = _from_rule("asin", rules.arcsin)
acos = _from_rule("acos", rules.arccos)
atan = _from_rule("atan", rules.arctan)
sinh = _from_rule("sinh", rules.sinh)
cosh = _from_rule("cosh", rules.cosh)
tanh = _from_rule("tanh", rules.tanh)
asinh = _from_rule("asinh", rules.arcsinh)
acosh = _from_rule("acosh", rules.arccosh)
atanh = _from_rule("atanh", rules.arctanh)
_log = _from_rule("log", rules.log)


def log(z: object, base: object = None, /) -> Any:
    """The natural logarithm, or that to a base."""
    return _log(z) if base is None else _log(z) / _log(base)


def phase(z: Any, /) -> Any:
    """The angle, in radians."""
    z = _complex(strip(z)[0])
    if isinstance(z, UComplex):
        return scalar.phase(z, _cmath.phase(z.value))
    return np.angle(z) if isinstance(z, UArray | np.ndarray) else _cmath.phase(z)


def polar(z: object, /) -> tuple[Any, Any]:
    """The modulus, and the phase in radians."""
    magnitude, unit = strip(z)
    return units.attach(abs(_complex(magnitude) + 0j), unit), phase(magnitude)


def rect(r: object, phi: object, /) -> Any:
    """The complex value of this modulus and phase."""
    (length, unit), angle = strip(r), units.convert("phi", *strip(phi), None)
    if not units.is_linear(unit):
        raise ValueError(
            f"a modulus in {unit} is no length: make it one first, as 10 ** (dB / 20) does"
        )
    if not (scalar.is_scalar(length) and scalar.is_scalar(angle)):
        return units.attach(_complex(length) * np.exp(1j * _complex(angle)), unit)
    length, angle = (
        x if isinstance(x, UValue) else checks.real("r and phi", x) for x in (length, angle)
    )
    value = _cmath.rect(nominal_of(length), nominal_of(angle))
    if holds_uncertain([length, angle]):
        return units.attach(around(value, _complex(length) * exp(1j * _complex(angle))), unit)
    return units.attach(value, unit)


def _by_value(name: str, on_arrays: Function) -> Function:
    standard = getattr(_cmath, name)

    @functools.wraps(standard, assigned=("__name__", "__qualname__", "__doc__"))
    def function(*args: object, **options: float) -> object:
        unit = strip(args[0])[1] if args else None
        values = [nominal_of(units.convert(f"{name}'s argument", *strip(z), unit)) for z in args]
        return (on_arrays if any(map(np.ndim, values)) else standard)(*values, **options)

    return function


def _are_close(a: ArrayLike, b: ArrayLike, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> Mask:
    return np.isclose(a, b, rel_tol, abs_tol) | np.isclose(b, a, rel_tol, abs_tol)


isnan = _by_value("isnan", np.isnan)
isinf = _by_value("isinf", np.isinf)
isfinite = _by_value("isfinite", np.isfinite)
isclose = _by_value("isclose", _are_close)
