"""The upward edges: `routines/` answers numpy, `pandas/` pandas, and `complexes/` 1j."""

from __future__ import annotations

import functools
import importlib
from collections.abc import Callable
from types import ModuleType
from typing import Any


def _on_first_use(name: str) -> Callable[..., Any]:
    def load(*args: Any) -> Any:
        return getattr(importlib.import_module("uncnum.routines"), name)(*args)

    return load


# Importing uncnum.routines puts the real ones here.
array_ufunc = _on_first_use("array_ufunc")
array_function = _on_first_use("array_function")


@functools.cache
def pandas_arithmetic() -> ModuleType:
    """Loaded only once an object of pandas' has met one of ours."""
    return importlib.import_module("uncnum.pandas.arithmetic")


@functools.cache
def complexes() -> ModuleType:
    """Loaded only once a complex value has met one of ours."""
    return importlib.import_module("uncnum.complexes.dispatch")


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
