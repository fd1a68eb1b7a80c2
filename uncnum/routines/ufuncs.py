"""numpy's ufuncs on uncertain values: calls, `out=`, `where=`, and the ufunc methods."""

from __future__ import annotations

import functools
import itertools
import math
import numbers
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import lazy
from ..aliases import Array, Axis, Ints, Mask, Numeric, Reals, UArrayLike
from ..array import shortcuts
from ..array.dispatch import (
    Function,
    boxed,
    by_value,
    check_dtype,
    for_caller,
    is_unset,
    unsupported,
    writable,
    write,
)
from ..array.elementwise import chain
from ..array.methods import is_foreign
from ..array.uarray import (
    UArray,
    as_array,
    as_numpy,
    lift,
    make_array,
    nominal_of,
    result,
    with_value,
)
from ..core import rules
from ..interop import containers, hooks
from ..interop.containers import holds_complex
from ..interop.warnings import warn
from ..jacobian.forms import added
from ..jacobian.lanes import axes_of
from ..jacobian.variance.variance import uncertainties
from ..scalar.value import UValue, apply_rule
from . import special
from .linalg import products

# Steps and tests, whose answers are plain and go by value.
BY_VALUE = frozenset(
    getattr(np, name)
    for name in """floor ceil trunc sign floor_divide heaviside spacing signbit isnan isinf isfinite
    less less_equal greater greater_equal logical_and logical_or logical_xor logical_not""".split()  # noqa: SIM905
)

# Two of the steps can hand an operand on unchanged, in a call or at the start of a reduction.
_PASS_THROUGH = (np.heaviside, np.floor_divide)


def _plain_if_exact(x: Any) -> Any:
    return x if lift(x).jacobian.varies else np.array(nominal_of(x))[()]


def _heaviside(x: UArrayLike, at_zero: UArrayLike) -> object:
    value, is_zero = by_value(np.heaviside, x, at_zero), lift(x).value == 0
    return _plain_if_exact(np.where(is_zero, as_array(at_zero), value)) if is_zero.any() else value


def _equal(a: UArrayLike, b: UArrayLike) -> Mask:
    same = np.asarray(by_value(np.equal, a, b))
    candidates = np.flatnonzero(same)
    first, second = (lift(x).broadcast(same.shape).take(candidates) for x in (a, b))
    identical = uncertainties(added(first, second.scaled(-1.0))) == 0
    is_ambiguous = not identical.all() and any(_is_plain(x) for x in (a, b))
    if not (is_ambiguous and hooks.equals_its_value(True)):
        same.flat[candidates] = identical
    return same[()]


def _is_plain(x: object) -> bool:
    return not isinstance(x, UArray | UValue) and not lift(x).jacobian.varies


def _modf(x: UArrayLike) -> tuple[Numeric, Reals]:
    fraction, whole = np.modf(nominal_of(x))
    return with_value(x, fraction), whole


def _frexp(x: ArrayLike) -> tuple[Numeric, Ints]:
    exponent = np.frexp(nominal_of(x))[1]
    return np.ldexp(x, -exponent), exponent


COMPOSED: dict[np.ufunc, Function] = {
    np.equal: _equal,
    np.not_equal: lambda a, b: ~_equal(a, b),
    np.divmod: lambda a, b: (np.floor_divide(a, b), np.remainder(a, b)),
    np.modf: _modf,
    np.frexp: _frexp,
    np.matmul: products.matmul,
    np.vecdot: products.vecdot,
}
if hasattr(np, "matvec"):  # from numpy 2.2
    COMPOSED[np.matvec] = lambda a, v: np.vecdot(np.conjugate(a), np.expand_dims(v, -2))
    COMPOSED[np.vecmat] = lambda v, a: np.vecdot(np.expand_dims(v, -2), np.swapaxes(a, -1, -2))
_REDUCTIONS: dict[np.ufunc, Function] = {
    np.add: np.sum,
    np.multiply: np.prod,
    np.maximum: np.max,
    np.minimum: np.min,
    np.fmax: np.nanmax,
    np.fmin: np.nanmin,
}
_SCALAR_TYPES = frozenset([UValue, float, int, np.float64])
_OUR_OWN = _SCALAR_TYPES | {UArray}


def array_ufunc(ufunc: np.ufunc, method: str, inputs: Sequence[Any], kwargs: dict[str, Any]) -> Any:
    outs = kwargs.get("out", ())
    is_bare_call = method == "__call__" and not kwargs
    if is_bare_call and _OUR_OWN.issuperset(map(type, inputs)):
        return for_caller(_call(ufunc, inputs), __name__)
    if any(map(containers.is_sparse, inputs)):
        if ufunc is not np.matmul or not is_bare_call:
            raise hooks.sparse_refused()
        return _sparse_product(*inputs)
    if any(map(is_foreign, inputs)) or any(map(is_foreign, outs)):
        return _with_foreign(ufunc, inputs, is_bare_call)
    if any(map(_holds_other_objects, inputs)):
        as_objects = [np.asarray(x) if isinstance(x, UArray) else boxed(x) for x in inputs]
        return getattr(ufunc, method)(*as_objects, **kwargs)
    if np.matrix in map(type, inputs) and ufunc is not np.matmul:
        warn(
            "the result is a UArray, for which * is elementwise, and no np.matrix: start from "
            "np.asarray of the matrix, and write @ for products"
        )
    if is_bare_call:
        answer = _call(ufunc, inputs)
        is_column = "pandas" in sys.modules and hooks.is_pandas_operating(__name__)
        if is_column:
            return lazy.pandas_arithmetic.from_operator(answer)
        return for_caller(answer, __name__)
    name = f"numpy.{ufunc.__name__}" + ("" if method == "__call__" else f".{method}")
    if method not in _METHODS:
        raise unsupported(name)
    options = {key: x for key, x in kwargs.items() if not is_unset(x)}
    options.pop("out", None)
    if outs and all(getattr(out, "dtype", None) == np.dtype(object) for out in outs):
        options.pop("casting", None)  # anything casts to objects; np.percentile asks for it
    dtype = options.pop("dtype", None)
    as_bools = {"dtype": bool} if ufunc in BY_VALUE and dtype in (bool, np.bool_) else {}
    if not as_bools:
        check_dtype(name, dtype, holds_complex(inputs))
    run, known = _METHODS[method]
    for option in options.keys() - known - ({"axis"} if ufunc is np.vecdot else set()):
        raise TypeError(f"{name}: the argument {option} is not supported for uncertain values")
    if method in ("reduce", "accumulate") and ufunc in BY_VALUE and ufunc not in _PASS_THROUGH:
        answer = by_value(getattr(ufunc, method), *inputs, **options | as_bools)
    else:
        answer = run(ufunc, *inputs, **options)
    if not outs:
        return answer
    where = options.get("where", True) if method in ("__call__", "outer") else True
    answers = answer if isinstance(answer, tuple) else (answer,)
    written = tuple(_put(out, x, where) for out, x in zip(outs, answers, strict=True))
    return written if len(written) > 1 else written[0]


def _sparse_product(a: object, b: object) -> object:
    """One of the two is a matrix of scipy's."""
    is_first = containers.is_sparse(a)
    ours = b if is_first else a
    if not holds_complex(ours):
        return products.matmul(a, b)
    real, imag = (
        products.matmul(a, part) if is_first else products.matmul(part, b)
        for part in lazy.complexes.split(ours)
    )
    return real + 1j * imag


def _with_foreign(ufunc: np.ufunc, inputs: Sequence[object], is_bare_call: bool) -> object:
    """pint and xarray answer for themselves, and so may a library that we do not know."""
    foreign = [x for x in inputs if is_foreign(x)]
    kinds = [containers.kind_of(x) for x in foreign]
    for x, kind in zip(foreign, kinds, strict=True):
        if kind == "other" and (remedy := containers.hidden_meaning(x)):
            raise containers.refused("an operand", x, "real numbers", remedy)
    is_pair = is_bare_call and len(inputs) == 2 and ufunc.signature is None
    if is_pair and kinds[0] in containers.OF_PANDAS:
        return lazy.pandas_arithmetic.apply_ufunc(ufunc, inputs)
    return NotImplemented


def _holds_other_objects(x: object) -> bool:
    """An object array of Quantities, say, is left to numpy's loop over objects."""
    return (
        type(x) is np.ndarray
        and x.dtype == object
        and not all(isinstance(item, numbers.Number) for item in x.flat)
    )


def _put(out: Array | None, answer: ArrayLike, where: Mask) -> ArrayLike:
    if out is None:
        return answer
    if where is not True:
        kept = out if isinstance(out, UArray) or out.dtype != object else as_array(out)
        answer = np.where(where, answer, kept)
    return write(out, answer)


def _call(ufunc: np.ufunc, inputs: Sequence[Any], **options: object) -> Any:
    if not _OUR_OWN.issuperset(map(type, inputs)) and holds_complex(inputs):
        if special.is_special(ufunc):
            return special.by_differences(ufunc, inputs)
        return lazy.complexes.call(ufunc, inputs, **options)
    rule = rules.find(ufunc)
    if rule is None:
        if ufunc in BY_VALUE:
            return _heaviside(*inputs) if ufunc is np.heaviside else by_value(ufunc, *inputs)
        if ufunc in COMPOSED:
            return COMPOSED[ufunc](*inputs, **options)
        if special.is_special(ufunc):
            return special.by_differences(ufunc, inputs)
        if ufunc.__name__ == "clip":  # which the method of an ndarray calls
            return np.clip(*inputs)
        raise unsupported(f"the ufunc {ufunc.__name__}")
    if _SCALAR_TYPES.issuperset(map(type, inputs)):
        return apply_rule(rule, tuple(inputs), ufunc)
    if (small := shortcuts.call(ufunc, tuple(inputs))) is not None:
        return small
    operands = [lift(x) for x in inputs]
    if ufunc is np.ldexp:  # its second argument must stay an integer
        operands[1] = operands[1]._replace(value=np.asarray(nominal_of(inputs[1])))
    value = np.asarray(ufunc(*[operand.value for operand in operands]))
    return result(value, chain(rule, value, operands))


def _call_where(
    ufunc: np.ufunc, *inputs: ArrayLike, where: Mask = True, **options: object
) -> object:
    """Elements that `where` leaves out are not computed, and are zero unless `out` is given."""
    if where is True:
        return _call(ufunc, inputs, **options)
    shape = np.broadcast_shapes(np.shape(where), *map(np.shape, inputs))
    chosen = np.broadcast_to(np.asarray(where, dtype=bool), shape)
    answer = _call(ufunc, [np.broadcast_to(x, shape)[chosen] for x in inputs])

    def scattered(part: Array) -> Numeric:
        full = np.zeros_like(part, shape=shape)
        full[chosen] = part
        return full[()] if not shape else full

    return tuple(map(scattered, answer)) if isinstance(answer, tuple) else scattered(answer)


def _outer(ufunc: np.ufunc, a: ArrayLike, b: ArrayLike, where: Mask = True) -> object:
    column = np.reshape(a, np.shape(a) + (1,) * np.ndim(b))
    return _call_where(ufunc, column, b, where=where)


def _reduce(ufunc: np.ufunc, a: UArrayLike, axis: Axis | None = 0, **options: object) -> object:
    array = as_numpy(a)
    if ufunc in _REDUCTIONS:
        return _REDUCTIONS[ufunc](array, axis=axis if array.ndim else None, **options)
    if "where" in options:
        raise unsupported(f"where= in numpy.{ufunc.__name__}.reduce")
    value = by_value(ufunc.reduce, array, axis, **options)
    if not array.size:
        start = options.get("initial")
        answer = with_value(0.0 if start is None else start, value)
        return _plain_if_exact(answer) if ufunc in BY_VALUE else answer
    axes = axes_of(axis if array.ndim else None, array.ndim)
    moved = np.moveaxis(array, axes, range(len(axes)))
    layers = list(moved.reshape(math.prod(moved.shape[: len(axes)]), *moved.shape[len(axes) :]))
    # The identity matters beside a single element: hypot(0, x) is |x|.
    first = options.get("initial", ufunc.identity if len(layers) < 2 else None)
    folded = lift(functools.reduce(ufunc, layers if first is None else [first, *layers]))
    # The value is the fold's too. On some processors numpy's own skips elements of power and
    # arctan2, and would not be the number whose derivatives these are.
    shape = moved.shape[len(axes) :]
    value = np.broadcast_to(folded.value, shape).reshape(np.shape(value)).copy()
    answer = result(value, folded.broadcast(shape))
    return _plain_if_exact(answer) if ufunc in BY_VALUE else answer


def _accumulate(ufunc: np.ufunc, a: UArrayLike, axis: Axis | None = 0) -> Any:
    array = as_numpy(a)
    if len(axes := axes_of(axis, array.ndim)) != 1:
        raise ValueError(f"numpy.{ufunc.__name__}.accumulate works along exactly one axis")
    axis = axes[0]
    if ufunc in (np.add, np.multiply):
        return (np.cumsum if ufunc is np.add else np.cumprod)(array, axis=axis)
    value = ufunc.accumulate(array.value, axis)
    layers = np.moveaxis(array, axis, 0)
    if ufunc in _REDUCTIONS:  # each running extreme is the element at which it last changed
        running = np.moveaxis(value, axis, 0)
        changed = np.ones(running.shape, dtype=bool)
        changed[1:] = (running[1:] != running[:-1]) & ~np.isnan(running[:-1])
        changed[1:] |= np.isnan(running[:-1]) & ~np.isnan(running[1:])
        steps = np.arange(len(running)).reshape((-1,) + (1,) * (running.ndim - 1))
        folded = np.take_along_axis(layers, np.maximum.accumulate(steps * changed), 0)
    else:
        folded = as_numpy(list(itertools.accumulate(layers, ufunc)))
    return with_value(np.moveaxis(folded.reshape(layers.shape), 0, axis), value)


def _at(ufunc: np.ufunc, a: Array, index: Ints, b: UArrayLike | None = None) -> None:
    if ufunc not in (np.add, np.subtract):
        raise unsupported(f"numpy.{ufunc.__name__}.at")
    writable(f"numpy.{ufunc.__name__}.at", a)
    targets = np.arange(a.size).reshape(a.shape)[index]
    touched, which = np.unique(targets, return_inverse=True)

    def summed(part: object) -> UArray:
        change = lift(part)
        sums = np.bincount(which.ravel(), np.broadcast_to(change.value, targets.shape).ravel())
        jacobian = change.broadcast(targets.shape).mix(len(touched), which.ravel(), None)
        return make_array(sums.astype(float), jacobian)

    is_complex = holds_complex(a)
    total = lazy.complexes.join(*map(summed, lazy.complexes.split(b))) if is_complex else summed(b)
    places = np.unravel_index(touched, a.shape)
    a[places] = a[places] + total if ufunc is np.add else a[places] - total


_METHODS: dict[str, tuple[Function, set[str]]] = {
    "__call__": (_call_where, {"where"}),
    "outer": (_outer, {"where"}),
    "reduce": (_reduce, {"axis", "keepdims", "initial", "where"}),
    "accumulate": (_accumulate, {"axis"}),
    "at": (_at, set()),
}
