"""Attributes that only a class, or only its instances, show to a library that probes them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any


class InstanceOnly:
    """An attribute that the class does not show.

    pint takes a class with `__array_function__`, `ndim` and `dtype` for a mutable array.
    """

    def __init__(self, read: Callable[[], object]) -> None:
        self._read = read

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        if instance is None:
            raise AttributeError("only instances have this attribute")
        return self._read()


class ClassOnly:
    """A method that instances do not show.

    numpy looks `__array_function__` up on the class; xarray takes an instance with it for an array.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        if instance is not None:
            raise AttributeError("only the class has this attribute")
        return self._function
