"""Propagation through functions that take only floats."""

from __future__ import annotations

import enum
import functools
import inspect
from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import Any, overload

import numpy as np

from ..derivatives.model import Function
from ..scalar.value import UValue
from .black_box import is_object
from .fast_paths import of_scalars, own_rule
from .propagation import FunctionState, Request, acquire, is_uncertain
from .proxies import call, certain, no_uncertain_setting

Derivatives = Function | Sequence[Function | None] | Mapping[str | int, Function]


_KNOWN_PACKAGES = ("scipy.signal", "scipy.fft", "numpy.fft")


@overload
def wrap(f: ModuleType | type) -> Any: ...
@overload
def wrap(f: Function, derivatives: Derivatives | None = None) -> Function: ...
def wrap(f: Function | ModuleType, derivatives: Derivatives | None = None) -> Any:
    """Make a function of floats and float arrays take uncertain values.

    Slopes come from checked differences, or from f's own arithmetic where it takes uncertain
    values. `derivatives` may give them instead: a function for each positional argument (or None),
    or a dict by parameter name. Each takes f's arguments.

    `f` may be a module or a class, and a result may be an object, whose attributes and methods then
    propagate. Uncertain values that a callback holds are found. Your objects and globals end up as
    one call on floats would leave them.

    >>> import math
    >>> print(un.wrap(math.erf)(un.UValue(0.5, 0.01)))
    0.5205 ± 0.0088
    """
    if isinstance(f, ModuleType | type) and derivatives is None:
        return _member(f)
    if not callable(f):
        raise TypeError(f"f must be a function, a class or a module, not {type(f).__name__}")
    given = None if derivatives is None else _by_argument(f, derivatives)
    return _function(f, keeps_objects=True, given=given)


def _function(
    f: Function, keeps_objects: bool, given: dict[str | int, Function] | None = None
) -> Function:
    name, state = str(getattr(f, "__name__", f)), FunctionState(f)
    by_rule = own_rule(f) if given is None else None

    @functools.wraps(f)
    def wrapped(*args: object, **kwargs: object) -> object:
        if by_rule and (found := by_rule(args, kwargs)) is not NotImplemented:
            return found
        release = acquire(state.last or state.current())
        try:
            found = of_scalars(state, args, kwargs, given)
            if isinstance(found, UValue):
                return found
            request = Request(name, f, args, kwargs, given, not keeps_objects, None, state, found)
            return call(request, keeps_objects)
        finally:
            if release:
                release()

    if given is None and str(getattr(f, "__module__", "")).startswith(_KNOWN_PACKAGES):
        from ..signals.known import exact_form

        if (exact := exact_form(f, wrapped)) is not None:
            return f if exact is f else functools.wraps(f)(exact)
    return wrapped


def _member(x: object) -> object:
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

    def __setattr__(self, name: str, new: object) -> None:
        """A script's own change of a setting must reach the functions that read it."""
        if is_uncertain(new):
            raise no_uncertain_setting(f"{self.__name__}.{name}")
        call(Request(name, setattr, (self.__wrapped__, name, new), {}))
        vars(self).pop(name, None)

    def __getattr__(self, name: str) -> object:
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
    if callable(derivatives):
        derivatives = [derivatives]
    pairs = derivatives.items() if isinstance(derivatives, Mapping) else enumerate(derivatives)
    given: dict[str | int, Function] = {key: slope for key, slope in pairs if slope is not None}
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
