"""Whole steps on dense arrays and on single elements, each in one call, where that is compiled.

`shortcuts.pyx` takes this file's place in a compiled install. Each function there does what the
general route would, or declines with None. Here they all decline.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, TypeVar

import numpy as np

if TYPE_CHECKING:
    from ..aliases import Floats, Ints
    from ..jacobian.dense import Dense
    from ..jacobian.jacobian import Jacobian
    from ..scalar.value import UValue
    from .store import Store
    from .uarray import UArray

_Method = TypeVar("_Method", bound=Callable[..., object])


class StoreFields:
    __slots__ = ("_numbers", "cells", "is_private", "state", "version")


class ArrayFields:
    __slots__ = ("_known_u", "_numbers", "_store", "_value")

    _read: Callable[[object], UValue | UArray]
    _write: Callable[[object, object], None]

    def __getitem__(self, key: object) -> UValue | UArray:
        return self._read(key)

    def __setitem__(self, key: object, new: object) -> None:
        self._write(key, new)


def connect(array_type: type[UArray], store_type: type[Store]) -> None:
    """Hand over the types, whose modules import this one."""


def operator(ufunc: np.ufunc, side: str, general: _Method) -> _Method:
    """An operator method that tries `call` first. `side` is "left", "right" or "in place"."""
    return general


def ufunc_method(general: _Method) -> _Method:
    """The same for `__array_ufunc__`."""
    return general


def function_method(general: _Method) -> _Method:
    """And for `__array_function__`: the plainest calls of sums, joins, differences and rolls."""
    return general


def call(ufunc: Callable[..., object], inputs: tuple[object, ...]) -> UValue | UArray | None:
    """An elementwise function, or a product of vectors and matrices."""
    return None


def stacked(items: object) -> UArray | None:
    """A list or an object array of scalars, or a list of arrays."""
    return None


def jacobian_of(items: Sequence[object]) -> Jacobian | None:
    """Of these scalars, if none is wide."""
    return None


def dense_view(array: UArray) -> Dense | None:
    """The Jacobian of a view."""
    return None


def taken(array: UArray, value: Floats, numbers: Ints) -> UArray | None:
    """A new array of `value`, with the derivatives of these places in the array's store."""
    return None


def pooled(move: Callable[[list[np.ndarray]], object], operands: Sequence[object]) -> UArray | None:
    """A new ndarray that `move` fills with elements of these, as `np.concatenate` does."""
    return None


def count_join(answer: UArray, operands: Sequence[object]) -> None:
    """Note a join by the general route, so that an array that grows in a loop is noticed."""


def summed(array: object, weights: Floats | float, value: float) -> UValue | None:
    """`value`, with the derivatives of the weighted sum of all elements."""
    return None


def uncertainties(array: UArray) -> Floats | None:
    return None


def iterate(array: UArray) -> Iterator[UValue] | None:
    """Over a flat array. Each element is read when it is reached."""
    return None


def elements(array: UArray) -> list[UValue] | None:
    """In row-major order. The list is not to be changed."""
    return None
