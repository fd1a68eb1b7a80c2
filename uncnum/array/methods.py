"""The operators and methods of an ndarray, each handed to the numpy function that it stands for.

They are real methods under their own names, because pint picks a method's unit by its name.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import (
    TYPE_CHECKING,
    Any,
    ClassVar,
    Literal,
    Protocol,
    Self,
    TypeAlias,
    TypeVar,
    cast,
    overload,
)

import numpy as np
from numpy.typing import DTypeLike

from .. import lazy
from ..aliases import Axis, Bools, Floats, Ints, Objects
from ..interop import containers, hooks
from ..scalar.value import UValue
from . import shortcuts

if TYPE_CHECKING:
    from .uarray import UArray

_T = TypeVar("_T")
Binary: TypeAlias = Callable[["NumpyMethods", object], _T]
Unary: TypeAlias = Callable[["NumpyMethods"], "UArray"]
Operator: TypeAlias = Binary["UArray"]

_PLAIN_TYPES = frozenset([float, int, np.ndarray, np.float64, UValue])


def is_foreign(x: object) -> bool:
    """Does another library, such as pint or pandas, answer for this operand?"""
    kind: type = type(x)
    if kind in _PLAIN_TYPES or containers.kind_of_class(kind) == "ours":
        return False
    ordinary = np.ndarray.__array_ufunc__
    return getattr(kind, "__array_ufunc__", ordinary) is not ordinary


def _operate(ufunc: np.ufunc, a: object, b: object, **options: object) -> Any:
    for x in (a, b):
        if type(x) in _PLAIN_TYPES or isinstance(x, NumpyMethods):
            continue
        kind = containers.kind_of(x)
        if kind in ("quantity", "unit"):
            return _with_pint(ufunc, a, b) if x is b else NotImplemented
        if isinstance(x, np.matrix) and ufunc is np.multiply:
            raise TypeError(
                "* is a matrix product for np.matrix, and elementwise for a UArray: write @ for "
                "the one, or pass np.asarray of the matrix for the other"
            )
        if (is_foreign(x) and kind not in containers.OF_PANDAS) or x is None:
            return NotImplemented
        if isinstance(x, str | dict):
            return NotImplemented
    return lazy.routines.array_ufunc(ufunc, "__call__", (a, b), options)


def _with_pint(ufunc: np.ufunc, array: Any, other: Any) -> object:
    """pint's reflected operators are left to answer, but for three that it gets wrong."""
    quantity = other._REGISTRY.Quantity
    if containers.kind_of(other) == "quantity":
        return quantity(array) @ other if ufunc is np.matmul else NotImplemented  # it does not swap
    if ufunc in (np.multiply, np.divide):  # it takes °C, and divides, only for an ndarray
        return quantity(array.copy(), other if ufunc is np.multiply else other**-1)
    return NotImplemented


def _forward(ufunc: np.ufunc) -> Binary[Any]:
    return lambda self, other: _operate(ufunc, self, other)


def _reflected(ufunc: np.ufunc) -> Binary[Any]:
    return lambda self, other: _operate(ufunc, other, self)


def _operators(ufunc: np.ufunc) -> tuple[Operator, Operator, Operator]:
    def in_place(self: NumpyMethods, other: object) -> Any:
        if containers.kind_of(other) in containers.OF_PANDAS:
            other = containers.contents("an operand", other)
        if is_foreign(other):
            # Falling back to `a = a + other` would leave the views of `a` behind.
            raise TypeError(f"cannot update a UArray in place with a {type(other).__name__}")
        return _operate(ufunc, self, other, out=(self,))

    return (
        shortcuts.operator(ufunc, "left", _forward(ufunc)),
        shortcuts.operator(ufunc, "right", _reflected(ufunc)),
        shortcuts.operator(ufunc, "in place", in_place),
    )


def _method(function: Callable[..., object]) -> Callable[..., Any]:
    def method(array: UArray, *args: object, **kwargs: object) -> object:
        return function(array, *args, **kwargs)

    method.__name__ = method.__qualname__ = function.__name__
    return method


_clip: Callable[..., UArray] = _method(np.clip)
_compress: Callable[..., UArray] = _method(lambda a, mask, *rest: np.compress(mask, a, *rest))


class _Reduction(Protocol):
    @overload
    def __call__(
        self, axis: None = None, *, keepdims: Literal[False] = False, **kwargs: object
    ) -> UValue: ...
    @overload
    def __call__(self, axis: Axis | None = None, *args: object, **kwargs: object) -> UArray: ...


class NumpyMethods:
    __slots__ = ()

    if TYPE_CHECKING:  # what these methods need of UArray

        @property
        def value(self) -> Floats: ...
        @property
        def shape(self) -> tuple[int, ...]: ...
        def __array__(self) -> np.ndarray: ...
        def __setitem__(self, key: object, new: object) -> None: ...
        def _rearranged(self, move: Callable[[Any], Any]) -> Any: ...

    __add__, __radd__, __iadd__ = _operators(np.add)
    __sub__, __rsub__, __isub__ = _operators(np.subtract)
    __mul__, __rmul__, __imul__ = _operators(np.multiply)
    __mod__, __rmod__, __imod__ = _operators(np.remainder)
    __matmul__, __rmatmul__, __imatmul__ = _operators(np.matmul)
    __truediv__, __rtruediv__, __itruediv__ = _operators(np.divide)
    __rpow__, __ipow__ = _operators(np.power)[1:]
    __ifloordiv__ = _operators(np.floor_divide)[2]

    def __pow__(self, other: object) -> UArray:
        if type(other) in (int, float) and other == 2:
            square = shortcuts.call(np.multiply, (self, self))
            return cast("UArray", np.square(self) if square is None else square)
        return cast("UArray", _operate(np.power, self, other))

    __floordiv__: Binary[Floats] = _forward(np.floor_divide)
    __rfloordiv__: Binary[Floats] = _reflected(np.floor_divide)
    __divmod__: Binary[tuple[Floats, UArray]] = _forward(np.divmod)
    __rdivmod__: Binary[tuple[Floats, UArray]] = _reflected(np.divmod)
    __lt__: Binary[Bools] = _forward(np.less)
    __le__: Binary[Bools] = _forward(np.less_equal)
    __gt__: Binary[Bools] = _forward(np.greater)
    __ge__: Binary[Bools] = _forward(np.greater_equal)
    __eq__: Binary[Bools] = _forward(np.equal)  # type: ignore[assignment]
    __ne__: Binary[Bools] = _forward(np.not_equal)  # type: ignore[assignment]
    __neg__: ClassVar[Unary] = _method(np.negative)
    __pos__: ClassVar[Unary] = _method(np.positive)
    __abs__: ClassVar[Unary] = _method(np.absolute)

    sum: _Reduction = _method(np.sum)
    mean: _Reduction = _method(np.mean)
    prod: _Reduction = _method(np.prod)
    std: _Reduction = _method(np.std)
    var: _Reduction = _method(np.var)
    min: _Reduction = _method(np.min)
    max: _Reduction = _method(np.max)
    cumsum: Callable[..., UArray] = _method(np.cumsum)
    cumprod: Callable[..., UArray] = _method(np.cumprod)
    round: Callable[..., UArray] = _method(np.round)
    ravel: Callable[..., UArray] = _method(np.ravel)
    squeeze: Callable[..., UArray] = _method(np.squeeze)
    swapaxes: Callable[..., UArray] = _method(np.swapaxes)
    diagonal: Callable[..., UArray] = _method(np.diagonal)
    repeat: Callable[..., UArray] = _method(np.repeat)
    take: Callable[..., UArray] = _method(np.take)
    conjugate: Callable[..., UArray] = _method(np.conjugate)
    conj = conjugate
    dot: Callable[..., UValue | UArray] = _method(np.dot)
    trace: Callable[..., UValue | UArray] = _method(np.trace)
    argsort: Callable[..., Ints] = _method(np.argsort)
    argpartition: Callable[..., Ints] = _method(np.argpartition)
    argmin: Callable[..., Any] = _method(np.argmin)
    argmax: Callable[..., Any] = _method(np.argmax)
    searchsorted: Callable[..., Any] = _method(np.searchsorted)
    nonzero: Callable[..., Any] = _method(np.nonzero)
    any: Callable[..., Any] = _method(np.any)
    all: Callable[..., Any] = _method(np.all)
    put: Callable[..., None] = _method(np.put)

    def __round__(self, ndigits: int | None = None) -> Any:
        return np.rint(self.value) if ndigits is None else self.round(ndigits)

    def clip(self, min: object = None, max: object = None, out: object = None) -> UArray:
        return _clip(self, min, max, out)

    def __contains__(self, x: object) -> bool:
        return bool(np.any(self == x))

    def reshape(self, *shape: Any, **options: Any) -> UArray:
        reshaped: UArray = self._rearranged(lambda a: a.reshape(*shape, **options))
        return reshaped

    def transpose(self, *axes: Any) -> UArray:
        transposed: UArray = self._rearranged(lambda a: a.transpose(*axes))
        return transposed

    def flatten(self, order: Any = "C") -> UArray:
        flat: UArray = self._rearranged(lambda a: a.flatten(order))
        return flat

    def compress(
        self, condition: Any, axis: int | None = None, out: UArray | None = None
    ) -> UArray:
        if out is not None:
            return _compress(self, condition, axis, out)
        kept: UArray = self._rearranged(lambda a: a.compress(condition, axis))
        return kept

    @property
    def T(self) -> UArray:
        return self.transpose()

    @property
    def mT(self) -> UArray:
        return self.swapaxes(-1, -2)

    @property
    def real(self) -> Self:
        return self

    @property
    def imag(self) -> Floats:
        return np.zeros(self.shape)

    @property
    def flat(self) -> _Flat:
        return _Flat(self)

    @flat.setter
    def flat(self, new: object) -> None:
        _Flat(self)[:] = new

    def fill(self, value: object) -> None:
        self[...] = value

    def sort(self, axis: int = -1, **options: Any) -> None:
        self[...] = np.sort(self, axis, **options)

    def partition(self, kth: int | Sequence[int], axis: int = -1, **options: Any) -> None:
        self[...] = np.partition(self, kth, axis, **options)

    def tolist(self) -> Any:
        return np.asarray(self).tolist()

    def astype(self: Any, dtype: DTypeLike, *, copy: bool = True, **options: object) -> UArray:
        """Only `complex`, `bool`, `str`, or `object`, the dtype that a UArray has."""
        if np.dtype(dtype) == complex:
            return cast("UArray", lazy.complexes.join(self, 0.0))
        if np.dtype(dtype) == bool:
            truths: UArray = self.value != 0
            return truths
        if np.dtype(dtype).kind in "UST":
            texts: UArray = self._as_text(np.dtype(dtype))
            return texts
        if np.dtype(dtype) not in (object, hooks.dtype_shown(float, "astype")):
            if hooks.is_drawing():
                return cast("UArray", self.value.astype(dtype))
            raise hooks.no_float()
        if options:
            raise TypeError(f"astype: the argument {next(iter(options))} is not supported")
        same: UArray = self.copy("K") if copy else self
        return same

    def _as_text(self: Any, dtype: np.dtype) -> np.ndarray:
        texts = np.array([str(x) for x in self._objects().flat], str).reshape(self.shape)
        if dtype.kind == "S" and texts.size:  # bytes hold ASCII
            texts = np.strings.replace(texts, "±", "+/-")
        result = texts.astype(dtype)
        if np.any(np.strings.str_len(result) < np.strings.str_len(texts)):
            raise ValueError(f"{dtype} is too short, and would cut off the uncertainty: pass str")
        return result

    def view(self) -> Objects:
        """A read-only object array, for pandas' `frame * x`. `a[...]` is a true view."""
        elements = np.asarray(self)
        elements.flags.writeable = False
        return elements


class _Flat:
    """An array's elements in row-major order, to read and to assign."""

    def __init__(self, array: Any) -> None:
        self._array = array

    def __len__(self) -> int:
        return int(self._array.size)

    def __iter__(self) -> Iterator[UValue]:
        if self._array._value.flags.c_contiguous:  # then a flat view sees every assignment
            flat: UArray = self._array.reshape(-1)
            return iter(flat)
        return map(self._array.item, range(len(self)))

    def __eq__(self, other: object) -> Any:
        return self[:] == other

    def __ne__(self, other: object) -> Any:
        return self[:] != other

    def __getitem__(self, key: Any) -> Any:
        return self._array._rearranged(lambda a: a.flat[key])

    def __setitem__(self, key: Any, new: Any) -> None:
        is_one = isinstance(key, int | np.integer)
        np.put(self._array, key if is_one else np.arange(len(self))[key], new)
