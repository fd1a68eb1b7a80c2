# cython: annotation_typing=True
# mypy: disable-error-code="no-redef, no-any-return"
"""UValue: a value, a scale and a shared sparse gradient.

This is the hot module. It runs as it is, and `value.pxd` lets Cython compile the same text.
Functions take their slopes from the rule table. The five operators spell theirs out for ordinary
numbers, since one call into Python takes as long as all the rest; a test holds them to the table.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, NoReturn, SupportsIndex, TypeAlias, overload

import numpy as np

from .. import lazy
from ..core import checks, replay, rules
from ..core.inputs import (
    LARGEST_ORDINARY,
    PLAIN,
    SMALLEST_ORDINARY,
    Block,
    Inputs,
    at,
    make_metadata,
    weight_of,
)
from ..core.rules import Rule
from ..interop import containers, hooks
from ..interop.descriptors import ClassOnly, InstanceOnly
from ..interop.warnings import NO_FLOAT, refusal
from ..text import render
from ..text.encoding import printable
from . import gradient
from .gradient import Terms, freeze
from .methods import as_of_array, show_rounded

if TYPE_CHECKING:
    from decimal import Decimal
    from fractions import Fraction

    from ..signatures import operator_type

    Real: TypeAlias = float | Fraction | Decimal | np.floating | np.integer
    Scalar: TypeAlias = "UValue | Real"
    Arguments: TypeAlias = tuple[Any, ...]
    Function: TypeAlias = Callable[..., object]
    Types: TypeAlias = Iterable[type]
    Options: TypeAlias = dict[str, object]
    Point: TypeAlias = tuple[float, ...]
    Class: TypeAlias = type | None
    Shortcut: TypeAlias = Callable[[np.ufunc, Arguments], object] | None
    Text: TypeAlias = str | None  # an alias, or Cython would check it with a message of its own

globals().update(_log=math.log, _sqrt=math.sqrt)  # compiled, these names are C's own
_INFINITY = _NO_DOF = math.inf
_FLOAT64, _find, _INPUTS, _BLOCK = np.float64, rules.find, Inputs, Block
_OPERATORS = {r.ufunc: r.scalar for r in (rules.add, rules.subtract, rules.multiply, rules.divide)}
_COMPLEX_RULES = {ufunc: rules.RULES[ufunc.__name__] for ufunc in (*_OPERATORS, np.power)}
_is_complex: Callable[[type], object] = containers.is_complex_class
_NARROW = gradient.NARROW
_replaying = replay.running
_SMALLEST, _LARGEST = SMALLEST_ORDINARY, LARGEST_ORDINARY
_NDARRAY = np.ndarray
_array_type: Class = None
_array_shortcut: Shortcut = None


def connect_arrays(array_type: Class, shortcut: Shortcut) -> None:
    """The compiled arrays hand over their type, and a ufunc call that may decline with None."""
    global _array_type, _array_shortcut
    _array_type, _array_shortcut = array_type, shortcut


def _method(rule: Rule) -> Callable[..., UValue]:
    """numpy computes on an object array by calling the method named like the ufunc."""

    ufunc = rule.ufunc

    def method(*args: object) -> UValue:
        return apply_rule(rule, args, ufunc)

    method.__name__ = method.__qualname__ = rule.name
    return method


@overload
def _round(self: UValue, ndigits: None = None) -> int: ...
@overload
def _round(self: UValue, ndigits: SupportsIndex) -> UValue: ...
def _round(self: UValue, ndigits: SupportsIndex | None = None) -> int | UValue:
    if ndigits is None:
        return round(self.value)
    return from_terms(round(self.value, ndigits), *parts_of(self))


def _array_function(
    self: UValue, function: Function, types: Types, args: Arguments, kwargs: Options
) -> object:
    return lazy.routines.array_function(function, types, args, kwargs)


class UValue:
    """A number with a standard uncertainty. Each one made here is a new independent input.

    `dof` is the degrees of freedom of `u`. `kind` is "random" or "systematic", by default random
    where `dof` is finite. `label` and `group` name the input in budgets.

    >>> x = un.UValue(3.0, 0.2, label="x")
    >>> print(x * x, x - x, sep=", ")
    9.0 ± 1.2, 0.0 ± 0
    """

    __slots__ = ("_scale", "_terms", "_value")

    ndim = 0
    shape = ()
    size = 1
    dtype = InstanceOnly(hooks.scalar_dtype)
    __pandas_priority__ = hooks.ABOVE_PANDAS_ARRAYS
    if not TYPE_CHECKING:
        unit = property(hooks.refuse_unit)

    def __init__(
        self,
        value: Real,
        u: Real = 0.0,
        *,
        label: Text = None,
        dof: Real = _NO_DOF,
        kind: Text = None,
        group: Text = None,
    ) -> None:
        number = value if type(value) is float else checks.real("value", value)
        spread = u if type(u) is float else checks.real("u", u)
        if label is not None and type(label) is not str:
            checks.text("label", label)
        if dof is _NO_DOF and kind is None and group is None:
            metadata = PLAIN
        else:
            metadata = make_metadata((), dof, kind, group)
        size: float = spread
        if _SMALLEST <= size <= _LARGEST or size == 0.0:
            source = Inputs(number, spread, spread, label, metadata)
            self._scale = 1.0
        else:
            checks.spread("u", spread, number)
            source = Inputs(number, spread, weight_of(spread), label, metadata)
            self._scale = source.step
        if _replaying:
            replay.announce(source)
            number = source.values
        self._value = number
        self._terms = {source: 1.0}

    @property
    def value(self) -> float:
        """The best estimate."""
        return self._value

    @property
    def u(self) -> float:
        """The standard uncertainty."""
        total: float = _variance_of_inputs(self._terms)
        if 1e-280 < total < 1e280:
            return abs(self._scale) * _sqrt(total)  # type: ignore[name-defined]  # noqa: F821
        return gradient.uncertainty(self._terms, self._scale)

    @property
    def nominal_value(self) -> float:
        """`value`, under the name that pint and `uncertainties` use."""
        return self._value

    @property
    def std_dev(self) -> float:
        """`u`, under the name that pint and `uncertainties` use."""
        return self.u

    @property
    def n(self) -> float:
        """`value`, in short."""
        return self._value

    @property
    def s(self) -> float:
        """`u`, in short."""
        return self.u

    @property
    def label(self) -> Text:
        """That of an input. A result has none."""
        return gradient.label_of(self._value, self._terms, self._scale)

    @property
    def T(self) -> UValue:
        return self

    @property
    def real(self) -> UValue:
        return self

    @property
    def imag(self) -> float:
        return 0.0

    if TYPE_CHECKING:  # Cython allows no overloads on operators, so their types are stated here
        __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = operator_type
        __truediv__ = __rtruediv__ = __pow__ = __rpow__ = __mod__ = __rmod__ = operator_type

    def __add__(self, other: Scalar) -> UValue:
        if isinstance(other, UValue):
            right: UValue = other
            return _chain(self._value + right._value, self, self._scale, right, right._scale)
        if type(other) is float or _is_real(other):
            return _make(self._value + float(other), self._scale, self._terms)
        return _with_other(np.add, self, other)

    def __radd__(self, other: Real) -> UValue:
        return self.__add__(other)

    def __sub__(self, other: Scalar) -> UValue:
        if isinstance(other, UValue):
            right: UValue = other
            return _chain(self._value - right._value, self, self._scale, right, -right._scale)
        if type(other) is float or _is_real(other):
            return _make(self._value - float(other), self._scale, self._terms)
        return _with_other(np.subtract, self, other)

    def __rsub__(self, other: Real) -> UValue:
        if type(other) is float or _is_real(other):
            return _make(float(other) - self._value, -self._scale, self._terms)
        return _with_other(np.subtract, other, self)

    def __mul__(self, other: Scalar) -> UValue:
        if isinstance(other, UValue):
            right: UValue = other
            b: float = right._value
            return _chain(self._value * b, self, self._scale * b, right, right._scale * self._value)
        if type(other) is float or _is_real(other):
            b = float(other)
            return _make(self._value * b, self._scale * b, self._terms)
        return _with_other(np.multiply, self, other)

    def __rmul__(self, other: Real) -> UValue:
        if type(other) is float or type(other) is int or _is_real(other):
            a: float = float(other)
            return _make(a * self._value, a * self._scale, self._terms)
        return _with_other(np.multiply, other, self)

    def __truediv__(self, other: Scalar) -> UValue:
        if isinstance(other, UValue):
            right: UValue = other
            b: float = right._value
            y: float = self._value / b
            return _chain(y, self, self._scale / b, right, -right._scale / b * y)
        if type(other) is float or _is_real(other):
            b = float(other)
            return _make(self._value / b, self._scale / b, self._terms)
        return _with_other(np.divide, self, other)

    def __rtruediv__(self, other: Real) -> UValue:
        if type(other) is float or _is_real(other):
            y: float = float(other) / self._value
            return _make(y, -self._scale / self._value * y, self._terms)
        return _with_other(np.divide, other, self)

    def __pow__(self, other: Scalar) -> Any:
        return _power(self, other)

    def __rpow__(self, other: Real) -> Any:
        return _power(other, self)

    def __mod__(self, other: Scalar) -> Any:
        return _binary(rules.remainder, self, other)

    def __rmod__(self, other: Real) -> Any:
        return _binary(rules.remainder, other, self)

    def __floordiv__(self, other: Scalar) -> float:
        if _is_scalar(other):
            return self._value // float(value_of(other))
        return _with_other(np.floor_divide, self, other)

    def __rfloordiv__(self, other: Real) -> float:
        if _is_real(other):
            return float(other) // self._value
        return _with_other(np.floor_divide, other, self)

    def __divmod__(self, other: Scalar) -> tuple[float, UValue]:
        if _is_scalar(other):
            return (self // other, self % other)
        return _with_other(np.divmod, self, other)

    def __rdivmod__(self, other: Real) -> tuple[float, UValue]:
        if _is_real(other):
            return divmod(exact(float(other)), self)
        return _with_other(np.divmod, other, self)

    def __neg__(self) -> UValue:
        return _make(-self._value, -self._scale, self._terms)

    def __pos__(self) -> UValue:
        return self

    def __abs__(self) -> UValue:
        return -self if math.copysign(1.0, self._value) < 0 else self

    def __eq__(self, other: object) -> bool:
        if isinstance(other, UValue):
            return self.value == other.value and (self - other).u == 0.0
        if type(other) is not int and not containers.is_real(other):
            return _with_other(np.equal, self, other)
        if self._value != other:
            return False
        return self.u == 0.0 or hooks.equals_its_value(False)

    def __ne__(self, other: object) -> bool:
        equal = self.__eq__(other)
        return not equal if type(equal) is bool else _with_other(np.not_equal, self, other)

    def __hash__(self) -> int:
        return hash(self._value) if self._value == self._value else 0

    def __lt__(self, other: Scalar) -> bool:
        if not _is_scalar(other):
            return _with_other(np.less, self, other)
        theirs = value_of(other)
        return bool(self._value < theirs) or _is_below_nan(self._value, theirs)

    def __le__(self, other: Scalar) -> bool:
        if not _is_scalar(other):
            return _with_other(np.less_equal, self, other)
        theirs = value_of(other)
        return bool(self._value <= theirs) or _is_below_nan(self._value, theirs)

    def __gt__(self, other: Scalar) -> bool:
        if not _is_scalar(other):
            return _with_other(np.greater, self, other)
        theirs = value_of(other)
        return bool(self._value > theirs) or _is_below_nan(theirs, self._value)

    def __ge__(self, other: Scalar) -> bool:
        if not _is_scalar(other):
            return _with_other(np.greater_equal, self, other)
        theirs = value_of(other)
        return bool(self._value >= theirs) or _is_below_nan(theirs, self._value)

    def __bool__(self) -> bool:
        return self._value != 0.0

    def __float__(self) -> float:
        if hooks.is_drawing():
            return self._value
        raise hooks.no_float()

    def as_integer_ratio(self) -> NoReturn:
        """The `statistics` module asks for this."""
        raise hooks.no_float()

    def __int__(self) -> NoReturn:
        raise refusal(NO_FLOAT)

    __round__ = _round

    def round(self, decimals: SupportsIndex = 0, out: object = None) -> UValue:
        """Round the value as numpy does, and keep the uncertainty."""
        if out is not None:
            raise TypeError("round: the argument out is not supported for a UValue")
        return _make(float(np.round(self._value, decimals)), self._scale, self._terms)

    def __floor__(self) -> int:
        return math.floor(self._value)

    def __ceil__(self) -> int:
        return math.ceil(self._value)

    def __trunc__(self) -> int:
        return math.trunc(self._value)

    def __repr__(self) -> str:
        return printable(f"{self._value!r} ± {self.u!r}")

    def __str__(self) -> str:
        return render.by_spec(self._value, self.u, "")

    _repr_pretty_ = show_rounded

    def __format__(self, spec: str) -> str:
        return render.by_spec(self._value, self.u, spec)

    def __copy__(self) -> UValue:
        return self

    def __deepcopy__(self, memo: object) -> UValue:
        return self

    def __reduce__(self) -> tuple[object, ...]:
        return lazy.pickles.reduce_value(self)

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: object, **kwargs: object
    ) -> Any:
        if method == "__call__" and not kwargs:
            if _is_bare(inputs[0]) and _is_bare(inputs[-1]):
                rule = _find(ufunc)
                if rule is not None:
                    return _by_numpy(rule, ufunc, inputs)
            elif _array_shortcut is not None:
                answer = _array_shortcut(ufunc, inputs)
                if answer is not None:
                    return answer
        return lazy.routines.array_ufunc(ufunc, method, inputs, kwargs)

    __array_function__ = ClassOnly(_array_function)

    def conjugate(self) -> UValue:
        return self

    def conj(self) -> UValue:
        return self

    def is_integer(self) -> bool:
        return float(self._value).is_integer()

    item = as_of_array("item")
    tolist = as_of_array("tolist")
    astype = as_of_array("astype")
    copy = as_of_array("copy")
    clip = as_of_array("clip")
    sum = as_of_array("sum")
    mean = as_of_array("mean")
    prod = as_of_array("prod")
    std = as_of_array("std")
    var = as_of_array("var")
    min = as_of_array("min")
    max = as_of_array("max")
    argmin = as_of_array("argmin")
    argmax = as_of_array("argmax")
    any = as_of_array("any")
    all = as_of_array("all")
    cumsum = as_of_array("cumsum")
    cumprod = as_of_array("cumprod")
    reshape = as_of_array("reshape")
    ravel = as_of_array("ravel")
    flatten = as_of_array("flatten")
    squeeze = as_of_array("squeeze")
    transpose = as_of_array("transpose")
    repeat = as_of_array("repeat")
    take = as_of_array("take")
    compress = as_of_array("compress")
    argsort = as_of_array("argsort")

    sqrt = _method(rules.sqrt)
    cbrt = _method(rules.cbrt)
    exp = _method(rules.exp)
    exp2 = _method(rules.exp2)
    expm1 = _method(rules.expm1)
    log = _method(rules.log)
    log2 = _method(rules.log2)
    log10 = _method(rules.log10)
    log1p = _method(rules.log1p)
    sin = _method(rules.sin)
    cos = _method(rules.cos)
    tan = _method(rules.tan)
    arcsin = _method(rules.arcsin)
    arccos = _method(rules.arccos)
    arctan = _method(rules.arctan)
    arctan2 = _method(rules.arctan2)
    hypot = _method(rules.hypot)
    sinh = _method(rules.sinh)
    cosh = _method(rules.cosh)
    tanh = _method(rules.tanh)
    arcsinh = _method(rules.arcsinh)
    arccosh = _method(rules.arccosh)
    arctanh = _method(rules.arctanh)
    degrees = _method(rules.degrees)
    radians = _method(rules.radians)
    fabs = _method(rules.fabs)
    fmod = _method(rules.fmod)
    rint = _method(rules.rint)
    rad2deg = _method(rules.degrees)
    deg2rad = _method(rules.radians)


numbers.Number.register(UValue)


def _make(value: float, scale: float, terms: Terms) -> UValue:
    made = UValue.__new__(UValue)
    made._value = value
    made._scale = scale
    made._terms = terms
    return made


def _chain(value: float, a: UValue, scale_a: float, b: UValue, scale_b: float) -> UValue:
    """The chain rule: a result whose gradient mixes those of `a` and `b`, at these scales."""
    first, second = a._terms, b._terms
    if first is second:
        return _make(value, scale_a + scale_b, first)
    if not 0.0 < abs(scale_a * scale_b) < _INFINITY:
        first, scale_a = gradient.scaled(first, scale_a), 1.0
        second, scale_b = gradient.scaled(second, scale_b), 1.0
    terms = first.copy()
    if scale_a != 1.0:
        for key, coefficient in first.items():
            terms[key] = scale_a * coefficient
    for key, coefficient in second.items():
        earlier = first.get(key)
        if earlier is None:
            terms[key] = scale_b * coefficient
        else:
            terms[key] = scale_a * float(earlier) + scale_b * coefficient
    return _make(value, 1.0, terms if len(terms) <= _NARROW else freeze(terms))


def _power(base: object, exponent: object) -> Any:
    if not (_is_bare(base) and _is_bare(exponent)):
        return _binary(rules.power, base, exponent)
    x, p = _float_of(base), _float_of(exponent)
    by_base = by_exponent = y = _INFINITY
    try:
        if x > 0.0 or (x < 0.0 and type(exponent) is int):
            y, by_base, by_exponent = x**p, 0.0, 0.0
            if isinstance(base, UValue):
                a = base
                by_base = a._scale * p * x ** (p - 1.0) if p > 0.0 else a._scale / x * p * y
            if isinstance(exponent, UValue):
                b = exponent
                by_exponent = b._scale * y * _log(x)  # type: ignore[name-defined]  # noqa: F821
    except OverflowError:
        y = _INFINITY
    if not abs(y) + abs(by_base) + abs(by_exponent) < _INFINITY:
        return _binary(rules.power, base, exponent)
    if not isinstance(exponent, UValue):
        return _make(y, by_base, a._terms)
    if not isinstance(base, UValue):
        return _make(y, by_exponent, b._terms)
    return _chain(y, a, by_base, b, by_exponent)


def _by_numpy(rule: Rule, ufunc: np.ufunc, inputs: Arguments) -> object:
    """A ufunc on scalars, which is also how a numpy float hands over its operators."""
    if type(inputs[0]) is _FLOAT64 and ufunc in _OPERATORS and _float_of(inputs[1]) != 0.0:
        answer = _OPERATORS[ufunc](float(inputs[0]), inputs[1])
        if abs(answer._value) < _INFINITY:  # or else numpy has something to say
            return answer
    answer = apply_rule(rule, inputs, ufunc)
    if ufunc is np.add and type(inputs[0]) is not _FLOAT64 and hooks.is_numpy_interpolating():
        return np.asarray(answer)
    return answer


def _variance_of_inputs(terms: Terms) -> float:
    """NaN unless each key is an input that is correlated with few others, or with none."""
    total = 0.0
    shared: Any = None
    for key, coefficient in terms.items():
        weight = weight_of_key(key)
        if not weight < 0.0:
            total += (coefficient * weight) * (coefficient * weight)
            continue
        if type(key) is not tuple or type(key[0]) is not _BLOCK or key[0].quick_errors is None:
            return _INFINITY - _INFINITY
        shared = {} if shared is None else shared
        errors = key[0].quick_errors[key[1]]
        sums = shared.get(key[0]) or shared.setdefault(key[0], [0.0] * len(errors))
        for k in range(len(errors)):
            sums[k] = float(sums[k]) + coefficient * float(errors[k])
    if shared is not None:
        for sums in shared.values():
            for weight in sums:
                total += weight * weight
    return total


def weight_of_key(key: object) -> float:
    """Of an input that is correlated with no other. Any other key gives -1."""
    if type(key) is _INPUTS:
        return key.weight
    if type(key) is not tuple:
        return -1.0
    pair = key
    block = pair[0]
    if type(block) is not _BLOCK or block.correlation is not None:
        return -1.0
    weight = block.quick_weight
    if type(weight) is list:
        return weight[pair[1]]
    return weight if type(weight) is float else weight.item(pair[1])


def _is_bare(x: object) -> bool:
    return isinstance(x, UValue) or type(x) is float or type(x) is int or type(x) is _FLOAT64


def _is_real(other: object) -> bool:
    if type(other) is int or type(other) is _FLOAT64:
        return True
    if type(other) is _array_type or type(other) is _NDARRAY:
        return False
    return type(other) is not complex and not _is_complex(type(other)) and containers.is_real(other)


def _is_below_nan(low: object, high: object) -> bool:
    """Never, except while numpy sorts."""
    return (low != low) != (high != high) and hooks.is_nan_largest() and low == low


def _with_other(ufunc: np.ufunc, a: object, b: object) -> Any:
    """Complex numbers, and pandas' nullable and Arrow arrays, leave their operators to us."""
    other = b if isinstance(a, UValue) else a
    if type(other) is _array_type or type(other) is _NDARRAY:
        return NotImplemented
    if ufunc in _COMPLEX_RULES and (type(other) is complex or _is_complex(type(other))):
        return lazy.complexes.operate(_COMPLEX_RULES[ufunc], a, b)
    if isinstance(other, (complex, np.complexfloating)) or containers.kind_of(other) == "column":
        return lazy.routines.array_ufunc(ufunc, "__call__", (a, b), {})
    return NotImplemented


def _is_scalar(other: object) -> bool:
    return isinstance(other, UValue) or type(other) is float or _is_real(other)


def _binary(rule: Rule, a: object, b: object) -> Any:
    if _is_scalar(a) and _is_scalar(b):
        return apply_rule(rule, (a, b), rule.scalar)
    return _with_other(rule.ufunc, a, b)


def value_of(x: Any) -> Any:
    return x.value if isinstance(x, UValue) else x


def _float_of(x: Any) -> float:
    if isinstance(x, UValue):
        held = x
        return held._value
    return float(x) if _is_bare(x) else containers.number("an operand", x)


def combination(value: float, a: UValue, by_a: float, b: UValue, by_b: float) -> UValue:
    """A result with these slopes. One of zero leaves its operand out."""
    if by_b == 0.0 or not b._terms:
        return _make(value, a._scale * by_a, a._terms) if by_a != 0.0 else exact(value)
    if by_a == 0.0 or not a._terms:
        return _make(value, b._scale * by_b, b._terms)
    return _chain(value, a, a._scale * by_a, b, b._scale * by_b)


def exact(value: float) -> UValue:
    return _make(value, 1.0, {})


def from_terms(value: float, scale: float, terms: Terms) -> UValue:
    return _make(value, scale, terms if len(terms) <= _NARROW else freeze(terms))


def from_input(source: Inputs, index: int = 0) -> UValue:
    key = source if type(source) is Inputs else (source, index)
    return _make(float(at(source.values, index)), float(at(source.step, index)), {key: 1.0})


def parts_of(x: UValue) -> tuple[float, Terms]:
    return x._scale, x._terms


def apply_rule(rule: Rule, args: Arguments, evaluate: Callable[..., Any]) -> UValue:
    """`rule` at scalar arguments. `evaluate` gives the value, and so decides on domain errors."""
    first, last = args[0], args[-1]
    point: Arguments
    a = first if type(first) is int else _float_of(first)
    if len(args) == 1:
        point = (float(evaluate(a)), a)
    elif len(args) == 2:
        b = last if type(last) is int else _float_of(last)
        point = (float(evaluate(a, b)), a, b)
    else:
        evaluate(*map(value_of, args))
        raise TypeError(f"{rule.name} takes at most two arguments")
    tangents = rule.tangents
    if len(args) == 1 or not isinstance(last, UValue):
        return _through(tangents[0], first, point) if isinstance(first, UValue) else exact(point[0])
    right = _through(tangents[1], last, point)
    if not isinstance(first, UValue):
        return right
    left = _through(tangents[0], first, point)
    return _chain(left._value, left, left._scale, right, right._scale)


def _through(tangent: rules.Tangent, x: UValue, point: Point) -> UValue:
    """The result at `point`, its value and then its arguments, as it changes with x alone."""
    try:
        if len(point) == 2:
            scale = float(tangent(math, x._scale, point[0], point[1]))
        else:
            scale = float(tangent(math, x._scale, point[0], point[1], point[2]))
    except (ArithmeticError, ValueError):
        scale = _INFINITY
    if abs(scale) < _INFINITY:
        return _make(point[0], scale, x._terms)
    return _at_singularity(tangent, x, point)


def _at_singularity(tangent: rules.Tangent, x: UValue, point: Point) -> UValue:
    """The slope may be infinite or undefined; an operand with no uncertainty still has none."""
    if x.u == 0.0:
        return exact(point[0])
    return from_terms(point[0], 1.0, gradient.through(tangent, point, x._terms, x._scale))
