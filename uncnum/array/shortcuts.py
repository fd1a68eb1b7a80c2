"""Whole steps on small dense arrays, each in one call, where that is compiled.

`shortcuts.pyx` takes this file's place in a compiled install. Each function there does what the
general route would, or declines with None. Here they all decline.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import numpy as np

if TYPE_CHECKING:
    from ..aliases import Floats, Ints
    from ..jacobian.terms import Term
    from ..scalar.value import UValue
    from .store import Store
    from .uarray import UArray

_Method = TypeVar("_Method", bound=Callable[..., Any])


class StoreFields:
    __slots__ = ("_numbers", "cells", "is_private", "state", "version")


class ArrayFields:
    __slots__ = ("_known_u", "_numbers", "_store", "_value")


def connect(array_type: type[UArray], store_type: type[Store]) -> None:
    """Hand over the types, whose modules import this one."""


def operator(ufunc: np.ufunc, side: str, general: _Method) -> _Method:
    """An operator method that tries `call` first. `side` is "left", "right" or "in place"."""
    return general


def ufunc_method(general: _Method) -> _Method:
    """The same for `__array_ufunc__`."""
    return general


def call(ufunc: Callable[..., Any], inputs: tuple[Any, ...]) -> UValue | UArray | None:
    """An elementwise function, or a product of vectors and matrices."""
    return None


def stacked(items: object) -> UArray | None:
    """A list or an object array of scalars."""
    return None


def read(array: UArray, key: object) -> UValue | UArray | None:
    return None


def taken(array: UArray, value: Floats, numbers: Ints) -> UArray | None:
    """A new array of `value`, with the derivatives of these places in the array's store."""
    return None


def pooled(move: Callable[[list[Any]], Any], operands: Sequence[Any]) -> UArray | None:
    """A new ndarray that `move` fills with elements of these, as `np.concatenate` does."""
    return None


def write(array: UArray, key: object, new: object) -> bool:
    return False


def summed(array: UArray, weights: Floats | float, value: float) -> UValue | None:
    """`value`, with the derivatives of the weighted sum of all elements."""
    return None


def uncertainties(array: UArray) -> Floats | None:
    return None


class Elements(Iterator["UValue"], Protocol):
    done: int


def elements(terms: Sequence[Term], values: Floats, store: Store) -> Elements | None:
    """The scalars of a flat array, one by one, until its store is written to."""
    return None
