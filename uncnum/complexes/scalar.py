"""UComplex: two UValues. Its arithmetic is in `chain.py`."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NoReturn, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from .. import lazy
from ..core import checks, rules
from ..core.inputs import Metadata, make_metadata, new_inputs
from ..interop import containers, hooks
from ..interop.descriptors import ClassOnly, InstanceOnly
from ..interop.warnings import NO_FLOAT, refusal
from ..scalar.methods import as_of_array, show_rounded
from ..scalar.value import UValue, combination, from_input
from ..text import render
from . import chain


def _refused(name: str) -> Callable[..., NoReturn]:
    def method(*_: object) -> NoReturn:
        raise containers.no_meaning(name)

    return method


class UComplex(chain.Pair):
    """A complex number with uncertain parts. Each one made here is a new input.

    `u` is one number for both parts, or a pair; or give `cov`, their 2 × 2 covariance matrix. The
    other arguments are those of UValue.

    >>> z = un.UComplex(3 + 4j, (0.1, 0.2))
    >>> print(z, abs(z), sep=", ")
    (3.00 ± 0.10) + (4.00 ± 0.20)j, 5.00 ± 0.17
    """

    __slots__ = ()

    ndim = 0
    shape = ()
    size = 1
    dtype = InstanceOnly(partial(hooks.scalar_dtype, complex))
    _IS_COMPLEX = True
    if not TYPE_CHECKING:
        unit = property(hooks.refuse_unit)

    def __init__(
        self,
        value: complex,
        u: complex | Sequence[float] = 0.0,
        *,
        cov: ArrayLike | None = None,
        label: str | None = None,
        dof: float = math.inf,
        kind: str | None = None,
        group: str | None = None,
    ) -> None:
        checks.text("label", label)
        metadata = make_metadata((), dof, kind, group)
        spreads, r = _spreads(u), 0.0
        if cov is not None:
            if any(spreads):
                raise ValueError("give one of u and cov, not both")
            spreads, r = _of_covariance(cov)
        made = new_complex(_plain("value", value), spreads, r, label, metadata)
        self._value: complex = made._value
        self._real: UValue = made._real
        self._imag: UValue = made._imag

    @property
    def value(self) -> complex:
        """The best estimate."""
        return self._value

    @property
    def real(self) -> UValue:
        return self._real

    @property
    def imag(self) -> UValue:
        return self._imag

    def __pow__(self, other: object) -> Any:
        return chain.operate(rules.power, self, other)

    def __rpow__(self, other: object) -> Any:
        return chain.operate(rules.power, other, self)

    __lt__, __le__, __gt__, __ge__ = map(_refused, ("<", "<=", ">", ">="))
    __mod__ = __rmod__ = _refused("%")
    __floordiv__ = __rfloordiv__ = _refused("//")

    def __neg__(self) -> UComplex:
        return of_parts(-self._real, -self._imag)

    def __pos__(self) -> UComplex:
        return self

    def __abs__(self) -> UValue:
        length, z = abs(self._value), self._value
        x, y = (z.real / length, z.imag / length) if length else (1.0, 1.0)  # as hypot has it
        return combination(length, self._real, x, self._imag, y)

    def conjugate(self) -> UComplex:
        return of_parts(self._real, -self._imag)

    conj = conjugate
    item = as_of_array("item")
    tolist = as_of_array("tolist")
    astype = as_of_array("astype")
    copy = as_of_array("copy")
    round = as_of_array("round")
    sum = as_of_array("sum")
    mean = as_of_array("mean")
    prod = as_of_array("prod")
    cumsum = as_of_array("cumsum")
    cumprod = as_of_array("cumprod")
    reshape = as_of_array("reshape")
    ravel = as_of_array("ravel")
    flatten = as_of_array("flatten")
    squeeze = as_of_array("squeeze")
    transpose = as_of_array("transpose")
    repeat = as_of_array("repeat")
    take = as_of_array("take")

    def __round__(self, ndigits: SupportsIndex = 0) -> UComplex:
        return of_parts(round(self._real, ndigits), round(self._imag, ndigits))

    def __eq__(self, other: object) -> Any:
        if not is_scalar(other):
            return NotImplemented
        if self._value != chain.value_of(other):
            return False
        is_ours = isinstance(other, UComplex | UValue)
        return (self - other).u == 0 or (not is_ours and hooks.equals_its_value(False))

    def __hash__(self) -> int:
        return hash(self._value) if self._value == self._value else 0

    def __bool__(self) -> bool:
        return bool(self._value)

    def __complex__(self) -> NoReturn:
        raise refusal(
            NO_FLOAT.replace("uncnum.math", "uncnum.cmath").replace("of math", "of cmath")
        )

    __float__ = __int__ = __complex__

    def __repr__(self) -> str:
        return self._text(repr)

    def __format__(self, spec: str) -> str:
        layout, inner = render.cut_width(spec)
        return format(self._text(lambda part: format(part, inner)), layout)

    def __str__(self) -> str:
        return self._text(str)

    _repr_pretty_ = show_rounded

    def _text(self, show: Callable[[UValue], str], j: str = "j") -> str:
        is_below = math.copysign(1.0, self._value.imag) < 0 and self._value.imag != 0
        return render.complex_text(show(self._real), is_below, show(abs(self._imag)), j)

    def __copy__(self) -> UComplex:
        return self

    def __deepcopy__(self, memo: object) -> UComplex:
        return self

    def __reduce__(self) -> tuple[object, ...]:
        return lazy.pickles.reduce_complex(self._real, self._imag)

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: object, **kwargs: object
    ) -> Any:
        return lazy.routines.array_ufunc(ufunc, method, inputs, kwargs)

    __array_function__ = ClassOnly(lambda self, *call: lazy.routines.array_function(*call))

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            """numpy computes on an object array by calling the method named like the ufunc."""
            if name == "__array_struct__":  # numpy is about to take this into an array
                hooks.warn_of_complex_objects()
            if name not in rules.RULES or not hasattr(np, name):
                raise AttributeError(f"'UComplex' object has no attribute {name!r}")
            return lambda *others: getattr(np, name)(self, *others)


numbers.Number.register(UComplex)
chain.results_are(UComplex)


def _plain(name: str, given: Any) -> complex:
    is_complex = isinstance(given, complex | np.complexfloating)
    if is_complex or (type(given) is np.ndarray and given.dtype.kind == "c" and not given.ndim):
        return complex(given)
    if isinstance(given, UComplex):
        raise TypeError(f"{name} must be a plain number, not a UComplex: pass its .value")
    return complex(checks.real(name, given))


def _spreads(u: Any) -> tuple[float, float]:
    if isinstance(u, complex | np.complexfloating):
        return float(u.real), float(u.imag)
    if type(u) is float or containers.kind_of(u) == "quantity" or not np.ndim(u):
        return (checks.real("u", u),) * 2
    if np.shape(u) != (2,):
        raise ValueError("u must be one number, or a pair for the two parts; a matrix goes in cov=")
    return checks.real("u", u[0]), checks.real("u", u[1])


def _of_covariance(cov: ArrayLike) -> tuple[tuple[float, float], float]:
    matrix = checks.reals("cov", cov)
    if matrix.shape != (2, 2) or not np.isfinite(matrix).all() or np.any(matrix.diagonal() < 0):
        raise ValueError("cov must be a finite 2 × 2 matrix, with variances on its diagonal")
    (first, upper), (lower, second) = matrix.tolist()
    u = math.sqrt(first), math.sqrt(second)
    most = u[0] * u[1]
    if not math.isclose(upper, lower, abs_tol=1e-9 * most) or abs(upper) > most * (1 + 1e-9):
        raise ValueError("cov must be symmetric, with a covariance of at most u(real)·u(imag)")
    return u, min(max(upper / most, -1.0), 1.0) if most else 0.0


def new_complex(
    value: complex, u: tuple[float, float], r: float, label: str | None, metadata: Metadata
) -> UComplex:
    """Its parts are one block, and so one term in the degrees of freedom."""
    source = new_inputs(
        np.array([value.real, value.imag]),
        np.array(u[0] if u[0] == u[1] else u),
        label,
        metadata._replace(joint=bool(metadata.dof < math.inf)),
        np.array([[1.0, r], [r, 1.0]]) if r else None,
    )
    return of_parts(from_input(source, 0), from_input(source, 1))


def of_parts(real: UValue, imag: UValue) -> UComplex:
    made: UComplex = chain.paired(complex(real.value, imag.value), real, imag)
    return made


def is_scalar(x: object) -> bool:
    return chain.value_of(x) is not None


def phase(z: UComplex, value: float) -> UValue:
    """`value`, with the derivatives of the angle."""
    inverse = chain.slope(rules.log.tangents[0], 0j, [z.value])
    return combination(value, z.real, inverse.imag, z.imag, inverse.real)
