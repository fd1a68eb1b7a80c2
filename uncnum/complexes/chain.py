# mypy: disable-error-code="no-any-return, name-defined, attr-defined"
# ruff: noqa: F821
"""The chain rule on a pair of UValues. It is hot, and `chain.pxd` lets Cython compile it."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core import rules
from ..interop import containers
from ..scalar import value as real_values
from ..scalar.value import UValue

if TYPE_CHECKING:
    from ..scalar.gradient import Terms
    from .scalar import UComplex

# Compiled, these names are value.py's own C functions, which an import could not rebind.
globals().update(
    {name: getattr(real_values, name) for name in ("combination", "exact", "from_terms")}
)
_SINGULAR = complex(math.inf, math.inf)
_ADD, _SUBTRACT, _MULTIPLY = rules.add, rules.subtract, rules.multiply
_DIVIDE, _POWER = rules.divide, rules.power
_kinds: list[type[UComplex]] = []  # UComplex, once it is defined


class Pair:
    __slots__ = ("_imag", "_real", "_value")

    @property
    def u(self) -> complex:
        """u(real) + 1j·u(imag)."""
        return complex(self._real.u, self._imag.u)

    def __add__(self, other: object) -> Any:
        return operate(_ADD, self, other)

    def __radd__(self, other: object) -> Any:
        return operate(_ADD, other, self)

    def __sub__(self, other: object) -> Any:
        return operate(_SUBTRACT, self, other)

    def __rsub__(self, other: object) -> Any:
        return operate(_SUBTRACT, other, self)

    def __mul__(self, other: object) -> Any:
        return operate(_MULTIPLY, self, other)

    def __rmul__(self, other: object) -> Any:
        return operate(_MULTIPLY, other, self)

    def __truediv__(self, other: object) -> Any:
        return operate(_DIVIDE, self, other)

    def __rtruediv__(self, other: object) -> Any:
        return operate(_DIVIDE, other, self)


def results_are(kind: type[UComplex]) -> None:
    _kinds.append(kind)


def paired(value: complex, real: UValue, imag: UValue) -> UComplex:
    made = Pair.__new__(_kinds[0])
    made._value, made._real, made._imag = value, real, imag
    return made


def value_of(x: Any) -> Any:
    """None for what is no scalar."""
    if isinstance(x, Pair):
        pair = x
        return pair._value
    if isinstance(x, UValue):
        held = x
        return held._value
    if type(x) is complex or type(x) is float or type(x) is int:
        return x
    if isinstance(x, (complex, np.complexfloating)):
        return complex(x)
    return float(x) if containers.is_real(x) else None


def operate(rule: rules.Rule, a: object, b: object) -> Any:
    """An operator between scalars, with Python's own errors. Four spell out their slopes."""
    x, y = value_of(a), value_of(b)
    if x is None or y is None:
        return NotImplemented
    if rule is _ADD:
        return _moved(x + y, a, 1.0, b, 1.0)
    if rule is _SUBTRACT:
        return _moved(x - y, a, 1.0, b, -1.0)
    if rule is _MULTIPLY:
        return _moved(x * y, a, y, b, x)
    if rule is _DIVIDE:
        value = x / y
        return _moved(value, a, 1.0 / y, b, -value / y)
    return holomorphic(_POWER, x**y, (a, b), (x, y))


def holomorphic(
    rule: rules.Rule, value: complex, args: Sequence[object], point: Sequence[complex]
) -> UComplex:
    """`value`, which is the rule at `point`, with the derivatives of these arguments."""
    tangents = rule.holomorphic
    first = slope(tangents[0], value, point)
    if len(args) == 1:
        return _moved(value, args[0], first, None, 0.0)
    return _moved(value, args[0], first, args[1], slope(tangents[1], value, point))


def slope(tangent: rules.Tangent, value: complex, point: Sequence[complex]) -> complex:
    try:
        found = tangent(cmath, 1.0, value, *point)
    except OverflowError:
        with np.errstate(all="ignore"):
            found = complex(tangent(np, 1.0, *np.array([value, *point], complex)))
    except (ArithmeticError, ValueError):
        found = _SINGULAR
    return found if cmath.isfinite(found) or cmath.isnan(value) else _SINGULAR


def _moved(value: complex, a: object, by_a: complex, b: object, by_b: complex) -> UComplex:
    value = value if type(value) is complex else complex(value)
    z, p, q = value, by_a, by_b
    if not isinstance(a, (Pair, UValue)):
        a, p, b = b, q, None
    real = _part(z.real, a, p.real, -p.imag, b, q.real, -q.imag)
    return paired(value, real, _part(z.imag, a, p.imag, p.real, b, q.imag, q.real))


def _part(
    value: float, a: Any, a_real: float, a_imag: float, b: object, b_real: float, b_imag: float
) -> UValue:
    """One part of a result, with its slopes by both parts of both operands."""
    if not isinstance(b, (Pair, UValue)):
        if isinstance(a, Pair):
            pair = a
            return combination(value, pair._real, a_real, pair._imag, a_imag)
        return combination(value, a, a_real, a, 0.0) if isinstance(a, UValue) else exact(value)
    terms: Terms = {}
    _add_both(terms, a, a_real, a_imag)
    _add_both(terms, b, b_real, b_imag)
    return from_terms(value, 1.0, terms)


def _add_both(terms: Terms, x: Pair | UValue, by_real: float, by_imag: float) -> None:
    if isinstance(x, Pair):
        pair = x
        _add(terms, pair._real, by_real)
        _add(terms, pair._imag, by_imag)
    else:
        _add(terms, x, by_real)


def _add(terms: Terms, x: UValue, by: float) -> None:
    """A zero beats an infinity or a NaN."""
    if by != 0.0 and x._scale != 0.0:
        for key, coefficient in x._terms.items():
            part = coefficient * x._scale * by if coefficient != 0.0 else 0.0
            earlier = terms.get(key)
            terms[key] = part if earlier is None else float(earlier) + part
