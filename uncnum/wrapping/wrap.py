"""Propagation through functions that take only floats."""

from __future__ import annotations

import enum
import functools
import inspect
import operator
from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import Any, overload

import numpy as np

from ..derivatives.linearize import Function
from ..derivatives.model import uncertain_leaf
from ..derivatives.pytree import Layout
from ..interop.warnings import NO_FLOAT
from .black_box import is_object
from .captured_values import CapturedValues
from .proxies import call, certain, no_uncertain_setting, propagated

Derivatives = Function | Sequence[Function | None] | Mapping[str | int, Function] | None


_KNOWN_PACKAGES = ("scipy.signal", "scipy.fft", "numpy.fft")
_OF_OUR_TYPES = ("value", "u", "nominal_value", "std_dev", "n", "s")


@overload
def wrap(f: ModuleType | type) -> Any: ...
@overload
def wrap(f: Function, derivatives: Derivatives = None) -> Function: ...
def wrap(f: Function | ModuleType, derivatives: Derivatives = None) -> Any:
    """Make a function of floats and float arrays take uncertain values.

    Slopes are exact where f turns out to take uncertain values, and come from differences
    otherwise. `derivatives` may give them instead: a function for each positional argument (or
    None), or a dict by parameter name. Each takes f's arguments.

    `f` may be a module or a class, and a result may be an object, whose attributes and methods then
    propagate. Uncertain values that a callback holds are found.

    >>> import math
    >>> print(un.wrap(math.erf)(un.UValue(0.5, 0.01)))
    0.5205 ± 0.0088
    """
    if isinstance(f, ModuleType | type) and derivatives is None:
        return _member(f)
    if not callable(f):
        raise TypeError(f"f must be a function, a class or a module, not {type(f).__name__}")
    if derivatives is None:
        return _function(f, keeps_objects=True)
    given = _by_argument(f, derivatives)

    @functools.wraps(f)
    def wrapped(*args: Any, **kwargs: Any) -> Any:
        if not Layout((args, kwargs), uncertain_leaf).slots:
            return f(*args, **kwargs)
        return propagated(f, args, kwargs, given, keeps_counts=False)

    return wrapped


def _function(f: Function, keeps_objects: bool) -> Function:
    @functools.wraps(f)
    def wrapped(*args: Any, **kwargs: Any) -> Any:
        try:
            return call(f, args, kwargs, keeps_objects)
        except AttributeError as error:
            if error.name not in _OF_OUR_TYPES:
                raise
            # A callback reads the .value of what it holds, and so must keep it.
            is_plain = not Layout((args, kwargs), uncertain_leaf).slots
            return (
                f(*args, **kwargs) if is_plain else propagated(f, args, kwargs, keeps_counts=False)
            )
        except TypeError as error:
            if NO_FLOAT not in str(error) or not CapturedValues(f).leaves:
                raise
            return call(operator.call, (f, *args), kwargs, keeps_objects)  # f holds some itself

    if str(getattr(f, "__module__", "")).startswith(_KNOWN_PACKAGES):
        from ..signals.known import exact_form

        if (exact := exact_form(f, wrapped)) is not None:
            return f if exact is f else functools.wraps(f)(exact)
    return wrapped


def _member(x: Any) -> Any:
    """What a module holds, wrapped. Errors must stay classes that `except` can name."""
    if isinstance(x, ModuleType):
        return _WrappedModule(x)
    if isinstance(x, type) and issubclass(x, BaseException | enum.Enum | np.generic):
        return x
    if (
        inspect.isroutine(x)
        or isinstance(x, np.ufunc | functools.partial)
        or (callable(x) and hasattr(x, "__wrapped__") and not isinstance(x, type))
    ):
        return _function(x, keeps_objects=False)
    return certain(x, is_a_setting=True)


class _WrappedModule(ModuleType):
    def __init__(self, module: ModuleType) -> None:
        super().__init__(module.__name__, module.__doc__)
        vars(self)["__wrapped__"] = module

    def __setattr__(self, name: str, new: Any) -> None:
        """A script's own change of a setting must reach the functions that read it."""
        if (held := CapturedValues(new)).leaves:
            raise no_uncertain_setting(f"{self.__name__}.{name}")
        setattr(self.__wrapped__, name, held.rebuilt([]))
        vars(self).pop(name, None)

    def __getattr__(self, name: str) -> Any:
        found = getattr(self.__wrapped__, name)
        if name.startswith("__") or not (callable(found) or isinstance(found, ModuleType)):
            return found if name.startswith("__") or not is_object(found) else _member(found)
        return vars(self).setdefault(name, _member(found))

    def __dir__(self) -> list[str]:
        return dir(self.__wrapped__)

    def __repr__(self) -> str:
        return f"un.wrap({self.__wrapped__!r})"


def _by_argument(f: Function, derivatives: Derivatives) -> dict[str | int, Function]:
    """Each derivative under both its position and its name."""
    if derivatives is None:
        return {}
    if callable(derivatives):
        derivatives = [derivatives]
    pairs = derivatives.items() if isinstance(derivatives, Mapping) else enumerate(derivatives)
    given: dict[str | int, Any] = {key: slope for key, slope in pairs if slope is not None}
    if not all(map(callable, given.values())):
        raise TypeError("derivatives must hold functions, or None where differences will do")
    try:
        parameters = inspect.signature(f).parameters
    except ValueError:
        return given
    if not any(p.kind is p.VAR_KEYWORD for p in parameters.values()):
        for name in given.keys() - parameters.keys():
            if isinstance(name, str):
                raise ValueError(f"derivatives names {name!r}, which is no parameter of f")
    for position, (name, parameter) in enumerate(parameters.items()):
        if parameter.kind <= parameter.POSITIONAL_OR_KEYWORD and given.keys() & {position, name}:
            given[position] = given[name] = given.get(name) or given[position]
    return given
