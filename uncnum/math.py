"""A drop-in replacement for the standard `math` module, whose functions propagate uncertainty.

Floats give what `math` gives, errors included. Arrays and Quantities work too.

>>> from uncnum import math
>>> print(math.sqrt(un.UValue(4.0, 0.4)), math.sqrt(4.0), sep=", ")
2.00 ± 0.10, 2.0
"""

from __future__ import annotations

import functools
import math as _math
import operator
import sys
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from .aliases import Array, Mask, RealOrUncertain
from .array.dispatch import Function
from .array.uarray import UArray, nominal_of
from .core import checks, rules
from .interop import labels
from .operands import asarray, holds_uncertain, strip
from .scalar.value import UValue, apply_rule, from_terms, parts_of, value_of
from .signatures import elementwise
from .units import attach, convert, is_quantity

if TYPE_CHECKING:
    from .signatures import Elementwise

_T = TypeVar("_T")
_BARE = frozenset([int, np.float64])

__all__ = [name for name in dir(_math) if not name.startswith("_")]

e, inf, nan, pi, tau = _math.e, _math.inf, _math.nan, _math.pi, _math.tau
comb, factorial, gcd, isqrt = _math.comb, _math.factorial, _math.gcd, _math.isqrt
lcm, perm, prod = _math.lcm, _math.perm, _math.prod


def _for_numpy(args: Iterable[ArrayLike]) -> bool:
    return any(is_quantity(x) or isinstance(x, UArray | list | tuple) or np.ndim(x) for x in args)


# pint's own ufuncs give these the right units. They do not convert for the others.
_BY_PINT = frozenset(
    """sqrt cbrt exp exp2 expm1 log log2 log10 log1p sin cos tan asin acos atan atan2 sinh cosh tanh
    asinh acosh atanh degrees radians fabs copysign ldexp hypot pow fma isnan isinf isfinite isclose
    """.split()  # noqa: SIM905
)
_IN_THE_FIRST_UNIT = frozenset(["fmod", "remainder", "nextafter"])


def _dispatcher(name: str, on_scalars: Function, on_arrays: Function) -> Function:
    """Choose, by the arguments, between math's own function and the two given."""
    standard = getattr(_math, name)

    @functools.wraps(standard, assigned=("__name__", "__qualname__", "__doc__"))
    def function(*args: Any, **options: object) -> object:
        chosen, are_bare = standard, True
        for x in args:
            if type(x) is UValue:
                chosen = on_scalars
            elif type(x) is not float and type(x) not in _BARE:
                are_bare = False
        if are_bare or not _for_numpy(args):
            return chosen(*args, **options) if options else chosen(*args)
        args = tuple(asarray(x) if _is_list_or_objects(x) else x for x in args)
        if not any(map(is_quantity, args)) or (
            name in _BY_PINT and not _is_uncertain_power(name, args)
        ):
            return on_arrays(*args, **options)
        unit = strip(args[0])[1] if name in _IN_THE_FIRST_UNIT else None
        magnitudes = (convert(f"{name}'s argument", *strip(x), unit) for x in args)
        return attach(function(*magnitudes, **options), unit)

    return function


def _is_uncertain_power(name: str, args: tuple[object, ...]) -> bool:
    """pint would put such an exponent into the unit."""
    return name == "pow" and holds_uncertain(args[1:])


def _is_list_or_objects(x: object) -> bool:
    return isinstance(x, list | tuple) or (isinstance(x, np.ndarray) and x.dtype == object)


def _from_rule(name: str, rule: rules.Rule) -> Elementwise:
    standard = getattr(_math, name)

    def on_scalars(*args: RealOrUncertain, **options: RealOrUncertain) -> UValue:
        return apply_rule(
            rule, args, functools.partial(standard, **options) if options else standard
        )

    return elementwise(_dispatcher(name, on_scalars, lambda *args: rule.ufunc(*args)))


def _by_value(name: str, on_arrays: Function) -> Function:
    def on_scalars(*args: RealOrUncertain, **options: RealOrUncertain) -> object:
        tolerances = {key: value_of(x) for key, x in options.items()} if options else options
        return getattr(_math, name)(*map(value_of, args), **tolerances)

    return _dispatcher(name, on_scalars, on_arrays)


def _around(value: float, x: Any) -> UValue:
    """The derivatives of `x`, around the value that math's own function gave."""
    scale, terms = parts_of(x)
    return from_terms(value, scale, terms)


def _log(x: UValue, base: UValue | None = None) -> UValue:
    if base is None:
        return apply_rule(rules.log, (x,), _math.log)
    return _around(_math.log(value_of(x), value_of(base)), log(x) / log(base))


def _hypot(*sides: RealOrUncertain) -> UValue:
    values = [checks.real("a side", value_of(x)) for x in sides]
    length = _math.hypot(*values)
    slopes = (x / length if length else _math.copysign(1, x) for x in values)
    parts = (x * slope for x, slope in zip(sides, slopes, strict=True) if isinstance(x, UValue))
    return _around(length, sum(parts))


def _modf(x: UValue) -> tuple[UValue, float]:
    fraction, whole = _math.modf(x.value)
    return _around(fraction, x), whole


def _frexp(x: UValue) -> tuple[UValue, int]:
    exponent = _math.frexp(x.value)[1]
    return ldexp(x, -exponent), exponent


def _isclose(a: Array, b: Array, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> Mask:
    return np.isclose(a, b, rel_tol, abs_tol) | np.isclose(b, a, rel_tol, abs_tol)


sqrt = _from_rule("sqrt", rules.sqrt)
cbrt = _from_rule("cbrt", rules.cbrt)
exp = _from_rule("exp", rules.exp)
exp2 = _from_rule("exp2", rules.exp2)
expm1 = _from_rule("expm1", rules.expm1)
log2 = _from_rule("log2", rules.log2)
log10 = _from_rule("log10", rules.log10)
log1p = _from_rule("log1p", rules.log1p)
sin = _from_rule("sin", rules.sin)
cos = _from_rule("cos", rules.cos)
tan = _from_rule("tan", rules.tan)
asin = _from_rule("asin", rules.arcsin)
acos = _from_rule("acos", rules.arccos)
atan = _from_rule("atan", rules.arctan)
atan2 = _from_rule("atan2", rules.arctan2)
sinh = _from_rule("sinh", rules.sinh)
cosh = _from_rule("cosh", rules.cosh)
tanh = _from_rule("tanh", rules.tanh)
asinh = _from_rule("asinh", rules.arcsinh)
acosh = _from_rule("acosh", rules.arccosh)
atanh = _from_rule("atanh", rules.arctanh)
degrees = _from_rule("degrees", rules.degrees)
radians = _from_rule("radians", rules.radians)
erf = _from_rule("erf", rules.erf)
erfc = _from_rule("erfc", rules.erfc)
gamma = _from_rule("gamma", rules.gamma)
fabs = _from_rule("fabs", rules.fabs)
copysign = _from_rule("copysign", rules.copysign)
fmod = _from_rule("fmod", rules.fmod)
nextafter = _from_rule("nextafter", rules.nextafter)
ldexp = _from_rule("ldexp", rules.ldexp)
lgamma = _from_rule("lgamma", rules.gammaln)
pow = _from_rule("pow", rules.power)
remainder = elementwise(
    _dispatcher(
        "remainder",
        lambda *args: apply_rule(rules.remainder, args, _math.remainder),
        lambda x, y: x - y * np.rint(nominal_of(x) / nominal_of(y)),
    )
)
log = elementwise(
    _dispatcher("log", _log, lambda x, base=None: np.log(x) / (1 if base is None else np.log(base)))
)
hypot = elementwise(
    _dispatcher("hypot", _hypot, lambda *sides: functools.reduce(np.hypot, sides, 0 * sides[0]))
)
modf: Callable[[object], tuple[Any, float]] = _dispatcher("modf", _modf, np.modf)
frexp: Callable[[object], tuple[Any, int]] = _dispatcher("frexp", _frexp, np.frexp)
floor: Callable[[object], int] = _by_value("floor", np.floor)
ceil: Callable[[object], int] = _by_value("ceil", np.ceil)
trunc: Callable[[object], int] = _by_value("trunc", np.trunc)
isnan: Callable[[object], bool] = _by_value("isnan", np.isnan)
isinf: Callable[[object], bool] = _by_value("isinf", np.isinf)
isfinite: Callable[[object], bool] = _by_value("isfinite", np.isfinite)
isclose: Callable[..., bool] = _by_value("isclose", _isclose)
ulp: Callable[[object], float] = _by_value("ulp", lambda x: np.spacing(abs(x)))


def fsum(items: Iterable[_T], /) -> _T:
    """A sum whose value is rounded only once."""
    listed: list[Any] = list(items)
    if any(map(is_quantity, listed)):
        magnitudes, unit = strip(listed)
        return cast(_T, attach(fsum(magnitudes), unit))
    if _for_numpy(listed):
        return cast(_T, sum(listed))
    value = _math.fsum(map(value_of, listed))
    uncertain = [x for x in listed if isinstance(x, UValue)]
    return cast(_T, _around(value, sum(uncertain)) if uncertain else value)


def dist(p: Iterable[_T], q: Iterable[_T], /) -> _T:
    """The Euclidean distance between two points."""
    p, q = labels.aligned(p=p, q=q)
    start: list[Any] = list(p)
    end: list[Any] = list(q)
    if not any(isinstance(x, UValue | UArray) or is_quantity(x) for x in start + end) or len(
        start
    ) != len(end):
        return cast(_T, _math.dist(start, end))
    return cast(_T, hypot(*map(operator.sub, start, end)))


if sys.version_info >= (3, 12):
    sumprod = _math.sumprod  # it multiplies and adds any objects

if sys.version_info >= (3, 13):

    def _fma(x: UValue, y: UValue, z: UValue) -> UValue:
        return _around(_math.fma(value_of(x), value_of(y), value_of(z)), x * y + z)

    fma = elementwise(_dispatcher("fma", _fma, lambda x, y, z: x * y + z))


if not TYPE_CHECKING:

    def __getattr__(name):
        """Names that a later Python adds work on floats, and refuse uncertain values."""
        if name not in __all__:
            raise AttributeError(f"module 'uncnum.math' has no attribute {name!r}")
        return getattr(_math, name)
