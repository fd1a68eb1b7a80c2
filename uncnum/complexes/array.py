"""A UArray of complex values: two real ones, of which `.real` and `.imag` are views."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, Literal, NoReturn, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .. import lazy
from ..aliases import Complexes, Floats
from ..array.store import commit
from ..array.uarray import UArray
from ..interop import containers, hooks
from ..scalar.value import UValue
from .scalar import UComplex, of_parts


class ComplexArray(UArray):
    __slots__ = ()

    _IS_COMPLEX = True

    @property  # type: ignore[override]
    def real(self) -> UArray:
        return self._parts[0]

    @real.setter
    def real(self, new: object) -> None:
        self._parts[0][...] = new

    @property  # type: ignore[override]
    def imag(self) -> UArray:
        return self._parts[1]

    @imag.setter
    def imag(self, new: object) -> None:
        self._parts[1][...] = new

    @property
    def value(self) -> Complexes:  # type: ignore[override]
        """The best estimates, as a read-only copy."""
        return _read_only(self.real.value, self.imag.value)

    @property
    def u(self) -> Complexes:  # type: ignore[override]
        """u(real) + 1j·u(imag)."""
        return _read_only(self.real.u, self.imag.u)

    def _jacobian(self) -> NoReturn:
        raise containers.complex_refused("an argument")

    def _each(self, step: Callable[[UArray], object]) -> Any:
        return of_pair(step(self.real), step(self.imag))

    def _rearranged(self, move: Callable[[np.ndarray], np.ndarray]) -> Any:
        return self._each(lambda part: part._rearranged(move))

    def __getitem__(self, key: object) -> Any:
        return self._each(lambda part: part[key])

    def __setitem__(self, key: object, new: object) -> None:
        real, imag = lazy.complexes.split(new)
        imag = imag.copy() if isinstance(imag, UArray) else imag  # it may be a view of our real
        if self.real._store is self.imag._store:  # each change would undo the other
            self.real[key], self.imag[key] = real, imag
        else:
            commit(self.real._assigning(key, real) + self.imag._assigning(key, imag))

    def __iter__(self) -> Iterator[Any]:
        return map(of_pair, self.real, self.imag)

    def __bool__(self) -> bool:
        return bool(self.value)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        objects = super().__array__(dtype, copy)
        hooks.warn_of_complex_objects()
        return objects

    def _objects(self) -> NDArray[np.object_]:
        pairs = map(of_pair, self.real._objects().flat, self.imag._objects().flat)
        return np.fromiter(pairs, dtype=object, count=self.size).reshape(self.shape)

    def copy(self, order: Literal["C", "F", "A", "K"] | None = "C") -> UArray:
        same: UArray = self._each(lambda part: part.copy(order))
        return same

    def astype(self, dtype: DTypeLike, *, copy: bool = True, **options: object) -> UArray:
        """Only `complex`, `str` or `object`."""
        return super().astype(object if np.dtype(dtype) == complex else dtype, copy=copy, **options)

    def __reduce__(self) -> tuple[object, ...]:
        return lazy.pickles.reduce_complex(self.real, self.imag)

    def item(self, *position: SupportsIndex) -> UComplex:  # type: ignore[override]
        return of_parts(self.real.item(*position), self.imag.item(*position))

    def _element_at(self) -> Callable[[int], Any]:
        real, imag = self.real._element_at(), self.imag._element_at()
        return lambda position: of_parts(real(position), imag(position))


def as_complex(real: ArrayLike, imag: ArrayLike) -> Complexes:
    """Not real + 1j·imag, which makes NaN of an infinity and loses the sign of a zero."""
    if np.shape(real) != np.shape(imag):
        real, imag = np.broadcast_arrays(real, imag)
    both = np.empty_like(real, complex, subok=False)
    both.real, both.imag = real, imag
    return both


def _read_only(real: Floats, imag: Floats) -> Complexes:
    both = as_complex(real, imag)
    both.setflags(write=False)
    return both


def hold(array: UArray, real: UArray, imag: UArray) -> None:
    """Make this blank array the complex one of these parts. Its shape is that of `_value`."""
    array.__class__ = ComplexArray
    array._parts, array._value, array._store = (real, imag), real._value, real._store


def of_pair(real: Any, imag: Any) -> Any:
    """Of two UValues or two UArrays, which it shares; or a list of those."""
    if isinstance(real, UValue):
        return of_parts(real, imag)
    if isinstance(real, list | tuple):
        return type(real)(map(of_pair, real, imag))
    array = ComplexArray.__new__(ComplexArray)
    hold(array, real, imag)
    return array
