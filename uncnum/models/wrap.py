"""Propagation through functions that take only floats."""

from __future__ import annotations

import contextlib
import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .. import units
from ..array.uarray import UArray, lift, make_array
from ..core.checks import Floats, Ints
from ..core.doubt import branches_noted
from ..jacobian import sparse
from ..jacobian.jacobian import Jacobian, total
from ..operands import plain
from .differences import derivative
from .model import Model, uncertain_leaf
from .nesting import Layout, Slot, matched

Function = Callable[..., Any]
Derivatives = Function | Sequence[Function | None] | Mapping[str | int, Function] | None
# Outputs, inputs, and the slope of each by each.
_Slopes = tuple[Ints, Ints, Floats]

_WORTH_PROBING = 16  # elements


def wrap(f: Function, derivatives: Derivatives = None) -> Function:
    """Make a function of floats and float arrays take uncertain values.

    Slopes come from finite differences. `derivatives` may give them instead: a function for
    each positional argument (or None), or a dict by parameter name. Each takes f's arguments.

    >>> import math
    >>> print(un.wrap(math.erf)(un.UValue(0.5, 0.01)))
    0.5205 ± 0.0088
    """
    if not callable(f):
        raise TypeError(f"f must be a function, not {type(f).__name__}")
    given = _by_argument(f, derivatives)

    @functools.wraps(f)
    def wrapped(*args: Any, **kwargs: Any) -> Any:
        if not Layout((args, kwargs), uncertain_leaf).slots:
            return f(*args, **kwargs)
        model = Model(f, args, kwargs, hidden_ok=True)
        flat = by_differences(model, given)
        leaves = matched(model.outputs.template, model.outputs.unpack(flat))
        return model.outputs.fill(lambda slot: _as_returned(next(leaves), slot.original))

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


def linear(model: Model) -> UArray:
    """The model's flat result to first order: by its own arithmetic, or else by differences."""
    # f works on floats, so whatever it raises means that it takes no others.
    with contextlib.suppress(Exception), np.errstate(all="ignore"), branches_noted() as strayed:
        exact = model.flatten(model.call(model.x))
        if not strayed:
            return exact
    return by_differences(model, {})


def by_differences(model: Model, given: Mapping[str | int, Function]) -> UArray:
    args, kwargs = model.inputs.template
    places = [*enumerate(args), *kwargs.items()]
    known = {x.start: given[key] for key, x in places if key in given and isinstance(x, Slot)}
    found = [
        _stated(model, slot, known[slot.start]) if slot.start in known else _measured(model, slot)
        for slot in model.inputs.slots
    ]
    size = model.outputs.size
    jacobian = Jacobian(size)
    if found:
        outputs, inputs, slopes = (np.concatenate(field) for field in zip(*found, strict=True))
        certain = model.x.u[inputs] == 0
        if np.any(np.isnan(slopes) & ~certain & np.isfinite(model.value)[outputs]):
            raise ValueError(
                "f is not defined on both sides of its arguments, so it has no slope to measure: "
                "give wrap its derivatives, or use un.monte_carlo"
            )
        slopes = np.where(certain & ~np.isfinite(slopes), 0.0, slopes)
        jacobian = lift(model.x).jacobian.mix(size, outputs, inputs, slopes)
    return make_array(model.value.copy(), total(size, [jacobian, lift(model.result).jacobian]))


def _table(outputs: slice, inputs: slice, slopes: Floats) -> _Slopes:
    rows, columns = np.nonzero(slopes)
    return rows + outputs.start, columns + inputs.start, slopes[rows, columns]


def _stated(model: Model, slot: Slot, function: Function) -> _Slopes:
    args, kwargs = model.at(model.point)
    returned = matched(model.outputs.template, function(*args, **kwargs))
    parts: list[tuple[Any, ...]] = []
    for leaf, out in zip(returned, model.outputs.slots, strict=True):
        slopes, unit = plain(leaf, "a derivative")
        if unit is not None:
            slopes = units.convert(
                "a derivative", slopes, unit, units.product(out.unit, slot.unit, -1)
            )
        outputs, inputs = (np.arange(s.start, s.span.stop) for s in (out, slot))
        if np.shape(slopes) == out.shape + slot.shape:
            parts.append(_table(out.span, slot.span, np.reshape(slopes, (len(outputs), -1))))
        else:  # element by element
            each = (
                np.broadcast_to(x, out.shape).ravel() for x in (inputs.reshape(slot.shape), slopes)
            )
            parts.append((outputs, *each))
    rows, columns, values = (np.concatenate(field) for field in zip(*parts, strict=True))
    return rows, columns, values


def _measured(model: Model, slot: Slot) -> _Slopes:
    def varied(where: Any, new: Any) -> Floats:
        point = model.point.copy()
        point[where] = new
        return model.one(point)

    u, span, size = model.x.u, slot.span, model.outputs.size
    positions = np.arange(span.start, span.stop)
    if len(positions) == size >= _WORTH_PROBING and _is_elementwise(model, span, varied):
        slopes = derivative(functools.partial(varied, span), model.point[span], u[span])
        return np.arange(size), positions, slopes
    sparse.require(size * len(positions), "a wrapped function")
    columns = [derivative(functools.partial(varied, k), model.point[k], u[k]) for k in positions]
    return _table(slice(0, size), span, np.reshape(columns, (len(positions), size)).T)


def _is_elementwise(model: Model, span: slice, varied: Callable[[Any, Any], Floats]) -> bool:
    """Any two positions differ in some bit, so moving the inputs by bits tries every pair."""
    x, u = model.point[span], model.x.u[span]
    positions = np.arange(len(x))
    steps = np.where(u > 0, u, 1e-3 * np.abs(x)) * np.random.default_rng(0).uniform(
        0.1, 0.2, len(x)
    )
    with np.errstate(all="ignore"):
        for bit in range(len(x).bit_length()):
            for still in (positions >> bit & 1 == 0, positions >> bit & 1 == 1):
                moved = varied(span, np.where(still, x, x + steps))
                if not np.array_equal(moved[still], model.value[still], equal_nan=True):
                    return False
    return True
