"""numpy's other functions on complex values, each by the way in which it treats the two parts."""

from __future__ import annotations

import functools
import inspect
import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..aliases import Axis, Numeric, UArrayLike
from ..array.dispatch import FUNCTIONS, Function, by_value, name_of
from ..array.uarray import UArray, as_array, nominal_of, with_value
from ..interop import containers
from ..interop.containers import holds_complex
from ..routines import fourier, plain, reductions
from ..routines.linalg import decompositions, systems
from ..routines.linalg.systems import Order
from ..scalar.value import UValue
from . import ufuncs
from .array import of_pair
from .parts import around, join, split, uncertain_parts

COMPLEX: dict[Function, Function] = {}


def _enter(form: Function, names: str, *details: object) -> None:
    for name in names.split():
        function = functools.reduce(getattr, name.split("."), np)
        COMPLEX[function] = partial(form, function, *details)  # type: ignore[index]


def implementation_of(function: Function) -> Function:
    if function not in COMPLEX:
        raise containers.no_meaning(name_of(function))
    return COMPLEX[function]


def _uncertain(x: Any) -> Any:
    """A complex argument as one of ours. Lists of arrays stay lists."""
    if not holds_complex(x) or isinstance(x, UArray):
        return x
    return of_pair(*uncertain_parts(x))


def _linear(
    function: Function, data: tuple[int | str, ...], /, *args: object, **kwargs: object
) -> object:
    """For a function that is linear in the `data` together, given by position or by name."""
    given: dict[int | str, object] = dict([*enumerate(args), *kwargs.items()])
    if any(holds_complex(x) for key, x in given.items() if key not in data):
        raise containers.no_meaning(f"{name_of(function)}, with that argument complex,")
    parts = {key: split(x) for key, x in given.items() if key in data and x is not None}

    def of_part(k: int) -> object:
        own = {key: parts[key][k] if key in parts else x for key, x in given.items()}
        return FUNCTIONS[function](
            *(own[n] for n in range(len(args))), **{name: own[name] for name in kwargs}
        )

    return _paired(of_part(0), of_part(1))


def _paired(real: Any, imag: Any) -> object:
    """Views stay views."""
    if isinstance(real, list | tuple):
        return type(real)(map(_paired, real, imag))
    if real is None:
        return None
    is_ours = isinstance(real, UArray | UValue) and type(real) is type(imag)
    return of_pair(real, imag) if is_ours else join(real, imag)


_enter(
    _linear,
    """
    reshape ravel transpose matrix_transpose swapaxes moveaxis rollaxis squeeze expand_dims
    broadcast_to flip fliplr flipud rot90 roll tile repeat resize take take_along_axis delete diag
    diagflat diagonal tril triu split array_split hsplit vsplit dsplit copy concatenate stack hstack
    vstack dstack column_stack block cumsum mean gradient trace round around
    lib.stride_tricks.sliding_window_view fft.fftshift fft.ifftshift
    """,
    (0,),
)
_enter(_linear, "atleast_1d atleast_2d atleast_3d", tuple(range(32)))
_enter(_linear, "sum", (0, "initial"))
_enter(_linear, "diff", (0, 3, 4, "prepend", "append"))
_enter(_linear, "append linspace", (0, 1, "values", "start", "stop"))
_enter(_linear, "insert", (0, 2, "values"))
_enter(_linear, "pad", (0, "constant_values"))
_enter(_linear, "compress", (1, "a"))
_enter(_linear, "interp", (2, 3, 4, "fp", "left", "right"))
_enter(_linear, "select", (1, 2, "choicelist", "default"))


def _where(condition: ArrayLike, /, *choices: ArrayLike) -> object:
    if not any(map(holds_complex, choices)):
        return np.where(nominal_of(condition), *choices)
    return _linear(np.where, (1, 2), np.asarray(nominal_of(condition), bool), *choices)


def _written(
    function: Function,
    data: tuple[int | str, ...],
    target: object,
    /,
    *args: object,
    **kwargs: object,
) -> None:
    if not (isinstance(target, UArray) and holds_complex(target)):
        raise TypeError(f"{name_of(function)} needs a complex UArray: un.zeros(shape, complex)")
    _linear(function, data, target, *args, **kwargs)


_enter(_written, "copyto fill_diagonal", (0, 1, "src", "val"))
_enter(_written, "put", (0, 2, "v"))


def _skipping_nans(function: Function, a: Any, *args: object, **kwargs: object) -> object:
    """An element is missing if either part is."""
    a = _uncertain(a)
    a = np.where(np.isnan(a), complex(np.nan, np.nan), a)
    return _linear(function, (0, "initial"), a, *args, **kwargs)


_enter(_skipping_nans, "nansum nanmean nancumsum")


def _like(function: Function, a: ArrayLike, *args: object, **kwargs: object) -> object:
    value = by_value(function, a, *args, **kwargs)
    if value.dtype.kind != "c":
        return FUNCTIONS[function](np.zeros(np.shape(a)), *args, **kwargs)
    fill = (*args, kwargs.get("fill_value"))[0] if function is np.full_like else 0j
    return around(np.zeros_like(value) if function is np.empty_like else value, fill)


_enter(_like, "zeros_like ones_like empty_like full_like")


def _multilinear(
    function: Function, operands: slice, /, *args: UArrayLike, **kwargs: object
) -> Numeric:
    """A product is a sum over the choices of one part of each factor."""
    value = by_value(function, *args, **kwargs)
    choices = [
        list(zip((0, 1), map(as_array, split(x)), strict=True))
        if holds_complex(x)
        else [(0, as_array(x))]
        for x in args[operands]
    ]
    sums: list[Any] = [0.0, 0.0]
    for choice in itertools.product(*choices):
        own, power = list(args), sum(turn for turn, _ in choice)
        own[operands] = [part for _, part in choice]
        with np.errstate(all="ignore"):
            product = function(*own, **kwargs)
            sums[power % 2] = sums[power % 2] + (-product if power % 4 > 1 else product)
    return around(value, join(*sums))


_enter(_multilinear, "dot inner outer tensordot kron cross convolve", slice(0, 2))
_enter(_multilinear, "einsum", slice(1, None))


def _conjugating(function: Function, which: int, /, *args: Any, **kwargs: object) -> Numeric:
    """A product that conjugates one factor. On real parts the function itself does not."""
    own = [np.conjugate(_uncertain(x)) if k == which else x for k, x in enumerate(args)]
    derived = _multilinear(function, slice(0, 2), *own, **kwargs)
    return around(by_value(function, *args, **kwargs), derived)


_enter(_conjugating, "vdot", 0)
_enter(_conjugating, "correlate", 1)
ufuncs.OTHERS[np.matmul] = partial(_multilinear, np.matmul, slice(0, 2))
ufuncs.OTHERS[np.vecdot] = partial(_conjugating, np.vecdot, 0)


def _as_for_reals(function: Function, /, *args: object, **kwargs: object) -> object:
    """For the formulas that hold as they are."""
    return FUNCTIONS[function](
        *map(_uncertain, args), **{k: _uncertain(x) for k, x in kwargs.items()}
    )


_enter(
    _as_for_reals,
    """
    average trapezoid polyval roots poly polyder polyint polyadd polysub polymul vander
    sinc ediff1d extract sort_complex astype real_if_close apply_along_axis apply_over_axes
    array_equiv array2string array_str array_repr broadcast_arrays meshgrid array_equal savetxt
    linalg.solve linalg.inv linalg.matrix_power
    """,
)
COMPLEX |= {
    function: FUNCTIONS[function]
    for function in (*plain.BY_VALUE, *decompositions.ALIASES, *fourier.TRANSFORMS)
}
COMPLEX |= {
    np.where: _where,
    np.angle: ufuncs.angle,
    np.real: lambda val: split(val)[0],
    np.imag: lambda val: split(val)[1],
    np.result_type: FUNCTIONS[np.result_type],
}


def _formula(function: Function) -> Callable[[Function], Function]:
    """numpy gives the value, and the formula, on arguments of ours, the derivatives."""

    def enter(formula: Function) -> Function:
        def implementation(a: UArrayLike, *args: object, **kwargs: object) -> object:
            try:
                inspect.signature(formula).bind(a, *args, **kwargs)
            except TypeError as error:
                raise TypeError(f"{name_of(function)} on complex values: {error}") from None
            value = by_value(function, a, *args, **kwargs)
            with np.errstate(all="ignore"):
                return with_value(formula(of_pair(*uncertain_parts(a)), *args, **kwargs), value)

        COMPLEX[function] = implementation
        return formula

    return enter


@_formula(np.prod)
def _product(a: UArray, axis: Axis | None = None, *, keepdims: bool = False) -> Any:
    return np.sum(a * reductions.others_in_product(a.value, True, axis), axis, keepdims=keepdims)


@_formula(np.cumprod)
def _running_product(a: UArray, axis: int | None = None) -> Any:
    """Before a lane's first zero, relative changes add up. From there on only that zero counts."""
    a, axis = (a.ravel(), 0) if axis is None else (a, axis)
    zeros = np.cumsum(a.value == 0, axis)
    is_first = (a.value == 0) & (zeros == 1)
    before = np.cumsum(a * np.where(zeros == 0, 1 / a.value, 0.0), axis) * (zeros == 0)
    return (before + np.cumsum(a * is_first, axis)) * np.cumprod(
        np.where(is_first, 1, a.value), axis
    )


@_formula(np.var)
def _variance(
    a: UArray, axis: Axis | None = None, *, ddof: float = 0, keepdims: bool = False
) -> Numeric:
    return sum(np.var(part, axis, ddof=ddof, keepdims=keepdims) for part in split(a))


@_formula(np.std)
def _deviation(
    a: UArray, axis: Axis | None = None, *, ddof: float = 0, keepdims: bool = False
) -> Any:
    return np.hypot(*(np.std(part, axis, ddof=ddof, keepdims=keepdims) for part in split(a)))


@_formula(np.linalg.norm)
def _norm(a: UArray, ord: Order = None, axis: Any = None, keepdims: bool = False) -> Any:
    if ord in (2, -2, "nuc") and (np.size(axis) == 2 or (axis is None and a.ndim == 2)):
        raise containers.no_meaning(f"numpy.linalg.norm of a matrix, with ord={ord!r},", True)
    return np.linalg.norm(abs(a), ord, axis, keepdims)


@_formula(np.linalg.det)
def _determinant(a: UArray) -> Any:
    return np.sum(a * systems.cofactors(a.value), axis=(-2, -1))


COMPLEX[np.linalg.multi_dot] = lambda arrays: functools.reduce(np.dot, map(_uncertain, arrays))
