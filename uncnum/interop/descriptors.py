"""Attributes that only a class, or only its instances, show to a library that probes them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, TypeVar

from . import hooks

_T = TypeVar("_T")


class InstanceOnly(Generic[_T]):
    """An attribute that the class does not show.

    pint takes a class with `__array_function__`, `ndim` and `dtype` for a mutable array.
    """

    def __init__(self, read: Callable[[], _T]) -> None:
        self._read = read

    def __get__(self, instance: object, owner: type | None = None) -> _T:
        if instance is None:
            raise AttributeError("only instances have this attribute")
        return self._read()


class ClassOnly(Generic[_T]):
    """A method that instances do not show.

    numpy looks `__array_function__` up on the class. xarray takes an instance with it for an array,
    which is right only where it will not index it.
    """

    def __init__(self, function: _T) -> None:
        self._function = function

    def __get__(self, instance: object, owner: type | None = None) -> _T:
        if instance is not None and not hooks.is_scalar_an_array():
            raise AttributeError("only the class has this attribute")
        return self._function
