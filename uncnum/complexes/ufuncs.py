"""numpy's ufuncs on complex values, with numpy's own branch cuts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..aliases import Floats, Mask, Numeric, Reals, UArrayLike
from ..array.dispatch import Function, by_value
from ..array.uarray import UArray, lift, nominal_of, result
from ..core import rules
from ..core.rules import Rule
from ..interop import containers
from ..interop.containers import holds_complex
from ..jacobian.forms import total
from ..jacobian.jacobian import Jacobian
from . import chain, scalar
from .array import of_pair
from .parts import around, join, split

_BY_VALUE = (
    np.isnan,
    np.isinf,
    np.isfinite,
    np.logical_and,
    np.logical_or,
    np.logical_xor,
    np.logical_not,
)


def call(ufunc: np.ufunc, inputs: Sequence[UArrayLike], **options: object) -> object:
    if ufunc in _BY_VALUE:
        return by_value(ufunc, *inputs)
    if ufunc in OTHERS:
        return OTHERS[ufunc](*inputs, **options)
    rule = rules.find(ufunc)
    if rule is None or not rule.holomorphic:
        raise containers.no_meaning(f"numpy.{ufunc.__name__}")
    if all(map(scalar.is_scalar, inputs)):
        point = list(map(chain.value_of, inputs))
        return chain.holomorphic(rule, complex(ufunc(*point)), inputs, point)
    return _on_arrays(rule, ufunc, inputs)


def _on_arrays(rule: Rule, ufunc: np.ufunc, inputs: Sequence[UArrayLike]) -> Any:
    point = [np.asarray(nominal_of(x)) if holds_complex(x) else lift(x).value for x in inputs]
    value = np.asarray(ufunc(*point), complex)
    reals, imags = [], []
    for tangent, x in zip(rule.holomorphic, inputs, strict=True):
        first, second = _jacobians(x, value.shape)
        if not (first.varies or second.varies):
            continue
        with np.errstate(all="ignore"):
            slope = tangent(np, 1.0, value, *(_in_domain(rule, x) for x in point))
            if not np.isfinite(np.sum(slope)):
                is_singular = ~np.isfinite(slope) & ~np.isnan(value)
                slope = np.where(is_singular, complex(np.inf, np.inf), slope)
        along = np.real(slope)
        across = np.imag(slope) if np.iscomplexobj(slope) else 0.0
        reals += [_scaled(first, along, value.shape), _scaled(second, -across, value.shape)]
        imags += [_scaled(first, across, value.shape), _scaled(second, along, value.shape)]
    parts = ((value.real, reals), (value.imag, imags))
    return of_pair(*(result(own.copy("K"), total(value.size, each)) for own, each in parts))


def _in_domain(rule: Rule, x: np.ndarray) -> np.ndarray:
    """A real base that is negative has a logarithm here."""
    return x.astype(complex) if rule is rules.power or rule.name == "float_power" else x


def _jacobians(x: UArrayLike, shape: tuple[int, ...]) -> list[Jacobian]:
    if not holds_complex(x):
        return [lift(x).broadcast(shape), Jacobian(0)]
    return [lift(part).broadcast(shape) for part in split(x)]


def _scaled(jacobian: Jacobian, factors: Floats | float, shape: tuple[int, ...]) -> Jacobian:
    if not (jacobian.varies and np.any(factors)):
        return Jacobian(0)
    return jacobian.scaled(np.broadcast_to(factors, shape) if np.ndim(factors) else factors)


def _of_parts(value: Reals, z: UArrayLike, by_real: Floats, by_imag: Floats) -> Any:
    shape = np.shape(value)
    pairs = zip(_jacobians(z, shape), (by_real, by_imag), strict=True)
    return result(value, total(np.size(value), [_scaled(*pair, shape) for pair in pairs]))


def _absolute(z: UArrayLike) -> Any:
    if isinstance(z, scalar.UComplex):
        return abs(z)
    point = np.asarray(nominal_of(z))
    length = np.abs(point)
    with np.errstate(all="ignore"):
        shares = [part / length for part in (point.real, point.imag)]
    if not np.all(length):
        shares = [np.where(length == 0, 1.0, share) for share in shares]  # as hypot has it
    return _of_parts(length, z, *shares)


def angle(z: UArrayLike, deg: bool = False) -> Any:
    if isinstance(z, scalar.UComplex) and not deg:
        return scalar.phase(z, float(np.angle(z.value)))
    point = np.asarray(nominal_of(z))
    with np.errstate(all="ignore"):
        inverse = np.where(
            point == 0, complex(np.inf, np.inf), (np.degrees(1) if deg else 1) / point
        )
    return _of_parts(np.angle(point, deg), z, inverse.imag, inverse.real)


def _sign(z: Any) -> Numeric:
    value, length = by_value(np.sign, z), _absolute(z)
    return around(value, np.divide(z, np.where(nominal_of(length) == 0, np.inf, length)))


def _equal(a: UArrayLike, b: UArrayLike) -> Mask:
    """Only the parts of equal values are compared, since that may warn."""
    same = np.asarray(by_value(np.equal, a, b))
    for first, second in zip(split(a), split(b), strict=True):
        if isinstance(first, UArray) or np.ndim(first) or np.ndim(second):
            first, second = (
                np.broadcast_to(_as_operand(x), same.shape)[same] for x in (first, second)
            )
            same[same] = np.equal(first, second)
        elif same:
            same = np.asarray(first == second)
    return same[()]


def _as_operand(x: UArrayLike) -> Any:
    operand = lift(x)
    return (
        result(operand.value.copy(), operand.jacobian) if operand.jacobian.varies else operand.value
    )


def _conjugate(z: UArrayLike) -> Any:
    real, imag = map(_as_operand, split(z))
    return join(real, -imag)


OTHERS: dict[np.ufunc, Function] = {
    np.absolute: _absolute,
    np.conjugate: _conjugate,
    np.sign: _sign,
    np.rint: lambda z: around(by_value(np.rint, z), z),
    np.equal: _equal,
    np.not_equal: lambda a, b: ~_equal(a, b),
}
