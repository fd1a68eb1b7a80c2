"""The numbers that code written for floats returns, with their slopes."""

from __future__ import annotations

import enum
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import lazy, units
from ..derivatives.linearize import Function, are_counts, by_differences, first_order
from ..derivatives.model import Model, numeric_leaf
from ..derivatives.pytree import Slot, is_opened, matched
from ..interop.containers import kind_of
from ..interop.warnings import warn
from ..operands import strip
from ..units import Unit

Given = Mapping[str | int, Function] | None

_SAME = 1e-9  # of a result: by how much running it again may change it
_FIX_THE_GRID = "give a fixed grid, as t_eval= does for solve_ivp"
MOVING_GRID = (
    "the result's own grid moves with the inputs, so each uncertainty is that of a point which "
    f"moves too: {_FIX_THE_GRID}"
)


def is_object(x: Any) -> bool:
    """Is this neither numbers nor text, nor a plain nest of them?"""
    if isinstance(x, np.ndarray):
        return x.dtype == object and any(map(is_object, x.flat))
    if _is_array_like(x):
        return False
    if x is None or isinstance(
        x, str | bytes | numbers.Number | np.generic | enum.Enum | range | slice
    ):
        return False
    return (
        kind_of(x) == "other" and not is_opened(x) and not isinstance(x, np.dtype | set | frozenset)
    )


def holds_objects(nest: Any) -> bool:
    items = nest.values() if isinstance(nest, dict) else nest
    return any(holds_objects(x) if is_opened(x) else is_object(x) for x in items)


def _is_array_like(x: Any) -> bool:
    return hasattr(type(x), "__array__") and not (callable(x) or isinstance(x, np.generic))


def _numbers_in(leaf: Any) -> tuple[Any, Unit] | None:
    is_numbers = isinstance(leaf, numbers.Number | np.bool_) or kind_of(leaf) not in (
        "other",
        "unit",
    )
    is_numbers = is_numbers or _is_array_like(leaf)
    if isinstance(leaf, np.ndarray):
        is_numbers = leaf.dtype.kind in "fiubOmM" and not is_object(leaf)
    return numeric_leaf(leaf) if is_numbers and not isinstance(leaf, enum.Enum) else None


def differentiated(
    f: Function,
    args: Any,
    kwargs: Any,
    given: Given,
    first: Any,
    keeps_counts: bool,
    may_differ: bool,
) -> tuple[Any, Model]:
    """f of uncertain arguments. `first` is its result at their values, or NotImplemented.

    With `may_differ`, f is checked to give that again.
    """
    model = Model(f, args, kwargs, black_box=True, leaves=_numbers_in, first=first)
    filled = model.outputs.template
    if model.outputs.size:
        if may_differ:
            _warn_unless_repeated(model)
        try:
            flat = first_order(model) if given is None else by_differences(model, given)
        except ValueError:
            if not model.has_changed_shape:
                raise
            raise ValueError(
                f"the result's length changes with the inputs: {_FIX_THE_GRID}"
            ) from None
        if model.has_changed_shape and np.any(flat.u[~are_counts(model)]):
            warn(MOVING_GRID)
        leaves = matched(model.outputs.template, model.outputs.unpack(flat))
        filled = model.outputs.fill(
            lambda slot: _as_returned(next(leaves), slot, keeps_counts, model)
        )
    elif model.outputs.slots:
        filled = model.returned
    return filled, model


def _warn_unless_repeated(model: Model) -> None:
    largest = np.max(np.abs(model.value), where=np.isfinite(model.value), initial=0.0)
    if not np.allclose(model.one(model.point), model.value, _SAME, _SAME * largest, True):
        warn(
            "running the same steps again gives another result, so its uncertainty may be wrong: "
            "read a result before you change what it rests on, and seed any random numbers"
        )


def _with_labels(leaf: Any, like: Any) -> Any:
    as_column, (magnitude, unit) = lazy.pandas_arithmetic.as_column, strip(leaf)
    if kind_of(like) == "series":
        return type(like)(as_column(leaf), like.index, name=like.name)
    columns = {k: as_column(units.attach(x, unit)) for k, x in enumerate(magnitude.T)}
    return type(like)(columns, like.index).set_axis(like.columns, axis=1)


def _as_returned(leaf: Any, slot: Slot, keeps_counts: bool, model: Model) -> Any:
    """Flags stay what they were, and so do counts, unless they move and may be uncertain."""
    if keeps_counts and kind_of(slot.original) in ("series", "frame"):
        return _with_labels(leaf, slot.original)
    if not slot.is_count:
        return leaf
    if np.asarray(slot.original).dtype == bool or not np.any(leaf.u):
        return slot.original
    if keeps_counts and len(model.outputs.slots) == 1:
        warn(
            f"the result is a whole number, and stays one, but moves with the inputs by about "
            f"{np.max(leaf.u):.2g}: un.wrap of the function alone gives it with that uncertainty"
        )
    return slot.original if keeps_counts else leaf
