"""The rule table: each function's value and derivatives, for scalars and arrays alike.

A tangent `t(m, d, y, *args)` turns a small change `d` of one argument into the change of the
result `y`. `m` is the module to compute with: `math`, `cmath` or `numpy`. Taking `d` lets a rule
order its products so that they stay in range where the bare derivative would overflow.
"""

from __future__ import annotations

import functools
import math
import operator
import sys
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from ..aliases import Floats, Mask, Reals

Tangent = Callable[..., Any]
Numbers: TypeAlias = complex | np.ndarray


class Math(Protocol):
    """The functions that the named tangents take from `math`, `cmath` or `numpy`."""

    def exp(self, x: Reals, /) -> Reals: ...
    def log(self, x: Numbers, /) -> Numbers: ...
    def sqrt(self, x: Numbers, /) -> Numbers: ...
    def pow(self, x: Reals, p: Reals, /) -> Reals: ...
    def hypot(self, x: Reals, y: Reals, /) -> Reals: ...
    def copysign(self, x: Reals | Mask, sign: Reals, /) -> Reals: ...


class Rule(NamedTuple):
    name: str  # of the ufunc, in numpy or scipy.special
    scalar: Callable[..., Any]  # on floats; raises where Python does
    tangents: tuple[Tangent, ...]
    selects: bool  # passes one argument through, so a NaN in the other must not spread
    holomorphic: tuple[Tangent, ...]  # the tangents for complex values, if it has any

    @property
    def ufunc(self) -> Any:
        found = getattr(np, self.name, None)
        return found if isinstance(found, np.ufunc) else getattr(_special(), self.name)


RULES: dict[str, Rule] = {}


def rule(
    names: str,
    scalar: Callable[..., Any] | None,
    *tangents: Tangent,
    selects: bool = False,
    holomorphic: bool | Sequence[Tangent] = False,
) -> Rule:
    """Declare a function under each of its ufunc names.

    `holomorphic` says that the tangents hold for complex values, or gives some that do.
    """
    on_complex = tangents if holomorphic is True else tuple(holomorphic or ())
    for name in names.split():
        RULES[name] = Rule(name, scalar or getattr(np, name), tangents, selects, on_complex)
    return RULES[names.split()[0]]


_FOUND: dict[np.ufunc, Rule] = {}


def find(ufunc: np.ufunc) -> Rule | None:
    found = _FOUND.get(ufunc)
    if found is None and (name := ufunc.__name__) in RULES:
        for module in (np, sys.modules.get("scipy.special")):
            if getattr(module, name, None) is ufunc:
                found = _FOUND[ufunc] = RULES[name]
    return found


@functools.cache
def _special() -> ModuleType:
    import scipy.special

    module: ModuleType = scipy.special
    return module


def same(m: Math, d: Reals, *_: object) -> Reals:
    return d


def _opposite(m: Math, d: Reals, *_: object) -> Reals:
    return -d


def _flat(m: Math, d: Reals, *_: object) -> Reals:
    return 0.0


def _real_power(x: float, p: float) -> float:
    y = x**p
    if isinstance(y, complex):
        raise ValueError(
            f"({x!r}) ** {p!r} is complex, and real operands give real results: add 0j"
        )
    return float(y)


def _by_base(m: Math, d: Reals, y: Reals, x: Reals, p: Reals) -> Reals:
    if isinstance(p, np.ndarray) and p.ndim:
        return np.where(p > 0, d * p * m.pow(x, p - 1), np.where(p == 0, 0.0, d / x * p * y))
    return d * p * m.pow(x, p - 1) if p > 0 else 0.0 if p == 0 else d / x * p * y


def _by_exponent(m: Math, d: Numbers, y: Numbers, x: Numbers, p: Numbers) -> Numbers:
    return d * y * m.log(x + ((x == 0) & (p.real > 0)))  # 0**p is flat in p


def _by_complex_base(m: Math, d: Numbers, y: Numbers, x: Numbers, p: Numbers) -> Numbers:
    return d * p * x ** (p - (p != 0))


def _by_side(m: Math, d: Reals, length: Reals, side: Reals) -> Reals:
    """At the origin a length takes abs's convention for each side."""
    at_origin = length == 0
    return d * ((side + m.copysign(at_origin, side)) / (length + at_origin))


def _by_divisor(m: Math, d: Reals, y: Reals, a: Reals, b: Reals) -> Reals:
    return -d * np.rint((a - y) / b)


def _turn(m: Math, d: Reals, across: Reals, along: Reals) -> Reals:
    length = m.hypot(across, along)
    return d / length * (along / length)


def _tanh(m: Math, d: Reals, y: Reals, x: Any) -> Reals:
    decay = m.exp(-2 * abs(x))  # 1 - y² loses every digit in the tails
    return d * 4 * decay / (1 + decay) ** 2


def _on_branch(m: Math, square: Numbers, rough: Any) -> Any:
    """The root of `square` on the side of `rough`, which follows the value across a branch cut."""
    root = m.sqrt(square)
    return root * (1 - 2 * (abs(root - rough) > abs(root + rough)))


def _picks(name: str, first: Callable[[Reals, Reals], Mask]) -> Rule:
    return rule(
        name,
        None,
        lambda m, d, y, a, b: d * first(a, b),
        lambda m, d, y, a, b: d * (first(a, b) ^ True),
        selects=True,
    )


def _erfcx_slope(y: Floats, x: Floats) -> Reals:
    """2xy − 2/√π, whose terms cancel far out. There the asymptotic series (DLMF 7.12.1) serves."""
    t = (1 / np.maximum(x, _ERFCX_FAR)) ** 2
    series = -t * (1 - 1.5 * t * (1 - 2.5 * t * (1 - 3.5 * t))) * _ERF_SLOPE / 2
    return np.where(x > _ERFCX_FAR, series, 2 * x * y - _ERF_SLOPE)


def _of_scipy(name: str, slope: Callable[[ModuleType, Floats, Floats], Reals]) -> None:
    rule(
        name, lambda x: getattr(_special(), name)(x), lambda m, d, y, x: d * slope(_special(), y, x)
    )


_ROOT_TAU = math.sqrt(math.tau)
_ERFCX_FAR = 100.0  # the closed form has lost four digits here, and the series has fourteen
_LN_2, _LN_10, _ERF_SLOPE = math.log(2), math.log(10), 2 / math.sqrt(math.pi)

add = rule("add", operator.add, same, same, holomorphic=True)
subtract = rule("subtract", operator.sub, same, _opposite, holomorphic=True)
multiply = rule(
    "multiply",
    operator.mul,
    lambda m, d, y, a, b: d * b,
    lambda m, d, y, a, b: d * a,
    holomorphic=True,
)
divide = rule(
    "divide",
    operator.truediv,
    lambda m, d, y, a, b: d / b,
    lambda m, d, y, a, b: -d / b * y,
    holomorphic=True,
)
power = rule(
    "power float_power",
    _real_power,
    _by_base,
    _by_exponent,
    holomorphic=[_by_complex_base, _by_exponent],
)
remainder = rule("remainder", operator.mod, same, _by_divisor)
fmod = rule("fmod", math.fmod, same, _by_divisor)
rule("positive", operator.pos, same, holomorphic=True)
rule("conjugate", operator.pos, same)
rule("negative", operator.neg, _opposite, holomorphic=True)
rule("reciprocal", lambda x: 1 / x, lambda m, d, y, x: -d * y * y, holomorphic=True)
square = rule("square", lambda x: x * x, lambda m, d, y, x: 2 * d * x, holomorphic=True)
# Rounding for display keeps the uncertainty; floor, ceil and trunc are steps and have no rule.
rint = rule("rint", None, same)
fabs = rule("fabs absolute", math.fabs, lambda m, d, y, x: d * m.copysign(1.0, x))
copysign = rule(
    "copysign",
    math.copysign,
    lambda m, d, y, a, b: d * m.copysign(1.0, a) * m.copysign(1.0, b),
    _flat,
)
nextafter = rule("nextafter", math.nextafter, same, _flat)
ldexp = rule("ldexp", math.ldexp, lambda m, d, y, x, n: m.ldexp(d, n), _flat)
sqrt = rule("sqrt", math.sqrt, lambda m, d, y, x: 0.5 * d / y, holomorphic=True)
cbrt = rule("cbrt", math.cbrt, lambda m, d, y, x: d / y / y / 3)
exp = rule("exp", math.exp, lambda m, d, y, x: d * y, holomorphic=True)
exp2 = rule("exp2", math.exp2, lambda m, d, y, x: d * _LN_2 * y, holomorphic=True)
expm1 = rule("expm1", math.expm1, lambda m, d, y, x: d * m.exp(x), holomorphic=True)
log = rule("log", math.log, lambda m, d, y, x: d / x, holomorphic=True)
log2 = rule("log2", math.log2, lambda m, d, y, x: d / _LN_2 / x, holomorphic=True)
log10 = rule("log10", math.log10, lambda m, d, y, x: d / _LN_10 / x, holomorphic=True)
log1p = rule("log1p", math.log1p, lambda m, d, y, x: d / (1 + x), holomorphic=True)
rule(
    "logaddexp",
    None,
    lambda m, d, y, a, b: d / (1 + m.exp(b - a)),
    lambda m, d, y, a, b: d / (1 + m.exp(a - b)),
)
rule(
    "logaddexp2",
    None,
    lambda m, d, y, a, b: d / (1 + m.exp2(b - a)),
    lambda m, d, y, a, b: d / (1 + m.exp2(a - b)),
)
sin = rule("sin", math.sin, lambda m, d, y, x: d * m.cos(x), holomorphic=True)
cos = rule("cos", math.cos, lambda m, d, y, x: -d * m.sin(x), holomorphic=True)
tan = rule("tan", math.tan, lambda m, d, y, x: d / m.cos(x) / m.cos(x), holomorphic=True)
arcsin = rule(
    "arcsin",
    math.asin,
    lambda m, d, y, x: d / m.sqrt((1 - x) * (1 + x)),
    holomorphic=[lambda m, d, y, x: d / _on_branch(m, (1 - x) * (1 + x), m.cos(y))],
)
arccos = rule(
    "arccos",
    math.acos,
    lambda m, d, y, x: -d / m.sqrt((1 - x) * (1 + x)),
    holomorphic=[lambda m, d, y, x: -d / _on_branch(m, (1 - x) * (1 + x), m.sin(y))],
)
arctan = rule(
    "arctan",
    math.atan,
    lambda m, d, y, x: _turn(m, d, x, 1.0),
    holomorphic=[lambda m, d, y, x: d / (1 + x * x)],
)
arctan2 = rule(
    "arctan2",
    math.atan2,
    lambda m, d, y, a, b: _turn(m, d, a, b),
    lambda m, d, y, a, b: _turn(m, -d, b, a),
)
hypot = rule(
    "hypot",
    math.hypot,
    lambda m, d, y, a, b: _by_side(m, d, y, a),
    lambda m, d, y, a, b: _by_side(m, d, y, b),
)
sinh = rule("sinh", math.sinh, lambda m, d, y, x: d * m.cosh(x), holomorphic=True)
cosh = rule("cosh", math.cosh, lambda m, d, y, x: d * m.sinh(x), holomorphic=True)
tanh = rule("tanh", math.tanh, _tanh, holomorphic=[lambda m, d, y, x: d / m.cosh(x) / m.cosh(x)])
arcsinh = rule(
    "arcsinh",
    math.asinh,
    lambda m, d, y, x: d / m.hypot(1.0, x),
    holomorphic=[lambda m, d, y, x: d / _on_branch(m, 1 + x * x, m.cosh(y))],
)
arccosh = rule(
    "arccosh",
    math.acosh,
    lambda m, d, y, x: d / m.sqrt(x - 1) / m.sqrt(x + 1),
    holomorphic=[lambda m, d, y, x: d / _on_branch(m, (x - 1) * (x + 1), m.sinh(y))],
)
arctanh = rule("arctanh", math.atanh, lambda m, d, y, x: d / ((1 - x) * (1 + x)), holomorphic=True)
degrees = rule("degrees rad2deg", math.degrees, lambda m, d, y, x: m.degrees(d))
radians = rule("radians deg2rad", math.radians, lambda m, d, y, x: m.radians(d))
erf = rule("erf", math.erf, lambda m, d, y, x: d * _ERF_SLOPE * m.exp(-x * x))
erfc = rule("erfc", math.erfc, lambda m, d, y, x: -d * _ERF_SLOPE * m.exp(-x * x))
gamma = rule("gamma", math.gamma, lambda m, d, y, x: d * _special().digamma(x) * y)
gammaln = rule("gammaln", math.lgamma, lambda m, d, y, x: d * _special().digamma(x))
for _name, _slope in {
    "erfcx": lambda s, y, x: _erfcx_slope(y, x),
    "erfinv": lambda s, y, x: np.exp(y * y) / _ERF_SLOPE,
    "erfcinv": lambda s, y, x: -np.exp(y * y) / _ERF_SLOPE,
    "ndtr": lambda s, y, x: np.exp(-x * x / 2) / _ROOT_TAU,
    "ndtri": lambda s, y, x: np.exp(y * y / 2) * _ROOT_TAU,
    "expit": lambda s, y, x: y * s.expit(-x),
    "logit": lambda s, y, x: 1 / (x * (1 - x)),
    "psi": lambda s, y, x: s.polygamma(1, x),
    "expi": lambda s, y, x: np.exp(x) / x,
    "exp1": lambda s, y, x: -np.exp(-x) / x,
    "j0": lambda s, y, x: -s.j1(x),
    "j1": lambda s, y, x: s.jvp(1, x),
    "y0": lambda s, y, x: -s.y1(x),
    "y1": lambda s, y, x: s.yvp(1, x),
    "i0": lambda s, y, x: s.i1(x),
    "i1": lambda s, y, x: s.ivp(1, x),
    "k0": lambda s, y, x: -s.k1(x),
    "k1": lambda s, y, x: s.kvp(1, x),
}.items():
    _of_scipy(_name, _slope)
_picks("maximum", lambda a, b: (a >= b) | (a != a))
_picks("minimum", lambda a, b: (a <= b) | (a != a))
_picks("fmax", lambda a, b: (a >= b) | (b != b))
_picks("fmin", lambda a, b: (a <= b) | (b != b))
