"""Propagation through functions that take only floats."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import Any, overload

import numpy as np

from .model import Model, uncertain_leaf
from .modules import WrappedModule
from .nesting import Layout, matched
from .slopes import Function, by_differences, first_order

Derivatives = Function | Sequence[Function | None] | Mapping[str | int, Function] | None


_KNOWN_PACKAGES = ("scipy.signal", "scipy.fft", "numpy.fft")


@overload
def wrap(f: ModuleType) -> Any: ...
@overload
def wrap(f: Function, derivatives: Derivatives = None) -> Function: ...
def wrap(f: Function | ModuleType, derivatives: Derivatives = None) -> Any:
    """Make a function of floats and float arrays take uncertain values.

    Slopes are exact where f turns out to take uncertain values, and come from differences
    otherwise. `derivatives` may give them instead: a function for each positional argument (or
    None), or a dict by parameter name. Each takes f's arguments.

    Of a module, every function is wrapped. The linear filters of `scipy.signal` and the transforms
    of `scipy.fft` propagate exactly, at any length.

    >>> import math
    >>> print(un.wrap(math.erf)(un.UValue(0.5, 0.01)))
    0.5205 ± 0.0088
    """
    if isinstance(f, ModuleType) and derivatives is None:
        return WrappedModule(f, wrap)
    if not callable(f):
        raise TypeError(f"f must be a function or a module, not {type(f).__name__}")
    given = _by_argument(f, derivatives)

    @functools.wraps(f)
    def wrapped(*args: Any, **kwargs: Any) -> Any:
        if not Layout((args, kwargs), uncertain_leaf).slots:
            return f(*args, **kwargs)
        model = Model(f, args, kwargs, black_box=True)
        flat = first_order(model) if derivatives is None else by_differences(model, given)
        leaves = matched(model.outputs.template, model.outputs.unpack(flat))
        return model.outputs.fill(lambda slot: _as_returned(next(leaves), slot.original))

    if derivatives is None and str(getattr(f, "__module__", "")).startswith(_KNOWN_PACKAGES):
        from ..signals.known import exact_form

        if (exact := exact_form(f, wrapped)) is not None:
            return f if exact is f else functools.wraps(f)(exact)
    return wrapped


def _as_returned(leaf: Any, original: Any) -> Any:
    """Flags and counts stay what they were."""
    is_flag = isinstance(original, bool | np.bool_)
    return original if is_flag or (isinstance(original, int | np.integer) and not leaf.u) else leaf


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
