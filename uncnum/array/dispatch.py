"""The table of numpy functions that take uncertain arguments, and what they have in common."""

from __future__ import annotations

import functools
import inspect
import sys
from collections.abc import Callable, Iterable, Mapping
from itertools import takewhile
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import lazy
from ..aliases import Array
from ..interop import containers, hooks
from ..interop.containers import holds_complex
from ..interop.warnings import NO_FLOAT, refusal
from ..scalar.value import UValue
from .uarray import UArray, as_array, nominal_of, with_value

Function = Callable[..., Any]
Arguments: TypeAlias = tuple[object, ...]
F = TypeVar("F", bound=Function)
_T = TypeVar("_T")

FUNCTIONS: dict[Function, Function] = {}
_BY_NAME_FROM = ("dtype", "out")
_KNOWN = (UArray, UValue, np.ndarray)


def implements(*functions: Function) -> Callable[[F], F]:
    """Enter an implementation in the table. Its signature says which arguments are supported."""

    def enter(implementation: F) -> F:
        FUNCTIONS.update(dict.fromkeys(functions, implementation))
        return implementation

    return enter


def derives(function: Function) -> Callable[[F], F]:
    """Like `implements`, for a formula that is there only for its derivatives.

    numpy's own function checks the arguments, gives the value, and issues any warning.
    """

    def enter(formula: F) -> F:
        @functools.wraps(formula)
        def implementation(*args: object, **kwargs: object) -> object:
            value = by_value(function, *args, **kwargs)
            if type(value) is np.ndarray and not value.size:
                return with_value(0.0, value)
            with np.errstate(all="ignore"):
                derived = formula(*args, **kwargs)
            if not isinstance(value, tuple):
                return with_value(derived, value)
            parts = [
                v if d is None else with_value(d, v) for d, v in zip(derived, value, strict=True)
            ]
            return value._make(parts) if hasattr(value, "_make") else tuple(parts)

        FUNCTIONS[function] = implementation
        return formula

    return enter


def by_value(function: Function, /, *args: object, **kwargs: object) -> Any:
    return function(*nominal_of(args), **{name: nominal_of(x) for name, x in kwargs.items()})


def name_of(function: Function) -> str:
    return f"{function.__module__}.{function.__name__}"


_INSTEAD = {
    "numpy.savetxt": (
        "Pass fmt='%s' for text, write np.column_stack([x.value, x.u]), or keep the correlations "
        "with un.save"
    ),
    **dict.fromkeys(
        ["numpy.save", "numpy.savez", "numpy.savez_compressed"], "un.save keeps them whole"
    ),
}


def unsupported(what: str) -> TypeError:
    if what in _INSTEAD:
        return refusal(f"{what} would drop the uncertainty. {_INSTEAD[what]}")
    return refusal(
        f"{what} is not supported for uncertain values. Apply it to .value if the uncertainty "
        "does not matter, or make it propagate with un.wrap"
    )


def check_dtype(name: str, dtype: DTypeLike | None, is_complex: bool) -> None:
    own = complex if is_complex else float
    if dtype not in (None, np.dtypes.ObjectDType) and np.dtype(dtype) not in (own, object):
        raise TypeError(
            f"{name}: dtype={np.dtype(dtype)} is not supported; values are {np.dtype(own)}"
        )


def writable(what: str, array: _T) -> _T:
    """`array`, if it can hold uncertain values."""
    if getattr(array, "dtype", None) != np.dtype(object):
        raise refusal(f"{what} cannot write into a plain array: {NO_FLOAT}")
    return array


def write(out: Array, answer: ArrayLike) -> Array:
    """Put an answer into `out=`."""
    if containers.kind_of(answer) == "ours" and not isinstance(out, UArray):
        writable("out= or +=", out)
        answer = np.asarray(answer)
    out[...] = np.broadcast_to(answer, out.shape) if np.shape(answer) != out.shape else answer
    return out


def boxed(x: Any) -> Any:
    """UValues as object arrays, on which numpy runs its own code."""
    if isinstance(x, list | tuple):
        return type(x)(map(boxed, x))
    return np.asarray(x) if isinstance(x, UValue) else x


@functools.cache
def _signature(implementation: Function) -> inspect.Signature:
    return inspect.signature(implementation)


@functools.cache
def _required(function: Function) -> int:
    """How many arguments have no default. A call with just those needs no sorting out."""
    required = [
        p
        for p in _signature(FUNCTIONS[function]).parameters.values()
        if p.kind <= p.POSITIONAL_OR_KEYWORD and p.default is p.empty
    ]
    return max(len(required), 1)


def for_caller(answer: _T, *entrances: str) -> _T | UArray:
    """One value, as an array of no dimensions if it goes to xarray."""
    if "xarray" not in sys.modules or isinstance(answer, UArray):
        return answer
    if containers.kind_of(answer) == "ours" and hooks.is_xarray_computing(*entrances):
        return _without_axes(answer)
    return answer


def _is_column(x: object) -> bool:
    """Or xarray's adapter for one."""
    return containers.kind_of(x) != "quantity" and hasattr(x, "uarray")


def _without_axes(x: object) -> UArray:
    if not holds_complex(x):
        return as_array(x)
    array: UArray = lazy.complexes.of_pair(*map(as_array, lazy.complexes.split(x)))
    return array


def array_function(
    function: Function, types: Iterable[type], args: Arguments, kwargs: dict[str, Any]
) -> Any:
    return for_caller(_dispatched(function, types, args, kwargs))


def _dispatched(
    function: Function, types: Iterable[Any], args: Arguments, kwargs: dict[str, Any]
) -> object:
    for kind in types:
        if not issubclass(kind, _KNOWN) and containers.kind_of_class(kind) != "ours":
            if not any(type(x) is kind and _is_column(x) for x in args):
                return NotImplemented
            return function(
                *(getattr(x, "uarray", x) if type(x) is kind else x for x in args), **kwargs
            )
    implementation = FUNCTIONS.get(function)
    if implementation is not None and (
        holds_complex(args) or (kwargs and holds_complex([*kwargs.values()]))
    ):
        implementation = lazy.complexes.implementation_of(function)
        args, kwargs = _operands_first(function, args, kwargs)
    if implementation is None:
        if (
            any(issubclass(kind, UArray) for kind in types)
            or holds_complex(args)
            or UArray in map(type, args)
        ):
            raise unsupported(name_of(function))
        # Some functions are dispatched on an array's elements, and would come back here for ever.
        numpys_own = getattr(function, "__wrapped__", function)
        try:
            return numpys_own(*boxed(args), **{name: boxed(x) for name, x in kwargs.items()})
        except TypeError as error:
            raise unsupported(name_of(function)) from error
    if not kwargs and len(args) == _required(function):
        return implementation(*args)
    signature = _signature(FUNCTIONS[function])
    args, kwargs = _normalized(function, args, kwargs)
    out = kwargs.pop("out", None)
    if "dtype" not in signature.parameters and function is not np.apply_along_axis:
        check_dtype(name_of(function), kwargs.pop("dtype", None), holds_complex(args))
    _check_call(function, len(args), tuple(kwargs))
    answer = implementation(*args, **kwargs)
    if out is not None and out.shape != np.shape(answer):
        raise ValueError(f"out has shape {out.shape}, but the result has {np.shape(answer)}")
    return answer if out is None else write(out, answer)


@functools.lru_cache(maxsize=1024)
def _check_call(function: Function, count: int, names: tuple[str, ...]) -> None:
    try:
        _signature(FUNCTIONS[function]).bind(*range(count), **dict.fromkeys(names))
    except TypeError as error:
        raise TypeError(f"{name_of(function)} on uncertain values: {error}") from None


@functools.cache
def _numpys_parameters(function: Function) -> tuple[dict[str, object], int | None, list[str]]:
    """Their defaults; and where `dtype` or `out` stands, with the names from there on."""
    parameters: Mapping[str, inspect.Parameter]
    try:
        parameters = _signature(function).parameters
    except ValueError:  # older numpy gives none for functions written in C
        parameters = {}
    names = [name for name, p in parameters.items() if p.kind <= p.POSITIONAL_OR_KEYWORD]
    late = (
        k for k, name in enumerate(names) if name in _BY_NAME_FROM and function is not np.astype
    )
    cut = next(late, None)
    return {name: p.default for name, p in parameters.items()}, cut, names[cut:] if cut else []


def _operands_first(
    function: Function, args: Arguments, kwargs: dict[str, Any]
) -> tuple[Arguments, dict[str, Any]]:
    """With the arguments that have no default given by position."""
    defaults, rest = _numpys_parameters(function)[0], dict(kwargs)
    required = [name for name, x in defaults.items() if x is inspect.Parameter.empty][len(args) :]
    return (*args, *(rest.pop(name) for name in takewhile(kwargs.__contains__, required))), rest


def _normalized(
    function: Function, args: Arguments, kwargs: dict[str, Any]
) -> tuple[Arguments, dict[str, Any]]:
    """Arguments from `dtype` or `out` on go by name, and those at numpy's default are left out."""
    defaults, cut, names = _numpys_parameters(function)
    given = dict(zip(names, args[cut:], strict=False)) | kwargs

    def is_default(name: str, x: object) -> bool:
        default = defaults.get(name, inspect.Parameter.empty)
        return x is default or is_unset(x) or (type(x) is str and x == default)

    return args[:cut], {name: x for name, x in given.items() if not is_default(name, x)}


def is_unset(x: object) -> bool:
    return type(x).__name__ == "_NoValueType"
