"""The numbers that code written for floats returns, with their slopes."""

from __future__ import annotations

import enum
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .. import lazy, units
from ..array.uarray import UArray
from ..derivatives.linearize import are_counts, by_differences, first_order
from ..derivatives.model import Function, Model, as_python
from ..derivatives.pytree import Slot, is_opened
from ..derivatives.quiet import Quietly
from ..derivatives.steps import warn_of_steps
from ..interop.containers import kind_of
from ..interop.warnings import warn
from ..operands import strip
from .trees import Path, leaves, numbers_in

# Functions for some slopes, by their input's position. With None, exact slopes are tried first.
Given = Mapping[int, Function] | None

_SAME = 1e-9  # of a result: by how much running it again may change it
_NEGLIGIBLE = 0.02  # of u; that much more is allowed, since it is beyond u's second digit
_FIX_THE_GRID = "give a fixed grid, as t_eval= does for solve_ivp"
MOVING_GRID = (
    "the result's own grid moves with the inputs, so each uncertainty is that of a point which "
    f"moves too: {_FIX_THE_GRID}"
)
_PLAIN = (str, bytes, numbers.Number, np.generic, enum.Enum, range, slice, np.dtype, set, frozenset)


def is_object(x: object) -> bool:
    """Is this neither numbers nor text, nor a plain container of them?"""
    if isinstance(x, np.ndarray | np.void):
        return any(map(is_object, x.flat)) if x.dtype == object else _has_real_field(x.dtype)
    if x is None or isinstance(x, _PLAIN) or _is_array_like(x):
        return False
    return kind_of(x) == "other" and not is_opened(x)


def _has_real_field(dtype: np.dtype) -> bool:
    fields = (dtype[name].base for name in dtype.names or ())
    return any(x.kind in "fcO" or _has_real_field(x) for x in fields)


def _is_array_like(x: object) -> bool:
    return hasattr(type(x), "__array__") and not (callable(x) or isinstance(x, np.generic))


def _is_numbers(leaf: object) -> bool:
    if isinstance(leaf, np.ndarray):
        return leaf.dtype.kind in "fciubOmM" and not is_object(leaf)
    is_number = isinstance(leaf, numbers.Number | np.bool_) and not isinstance(leaf, enum.Enum)
    return is_number or _is_array_like(leaf) or kind_of(leaf) not in ("other", "unit")


class BlackBox:
    """A function of uncertain `inputs`, whose result at their values is `first`."""

    def __init__(self, f: Function, inputs: Sequence[object], first: object) -> None:
        self._f, self.leaves = f, leaves(first, is_opened)
        self._paths = [path for path, x in self.leaves.items() if _is_numbers(x)]
        self.model = Model(
            self._listing(f), inputs, black_box=True, first=[self.leaves[k] for k in self._paths]
        )
        self._u = np.zeros(self.model.outputs.size)

    def _listing(self, f: Function) -> Function:
        def listed(*inputs: object) -> list[object]:
            with Quietly():
                found = leaves(f(*inputs), is_opened)
            return [found[path] for path in self._paths if path in found]

        return listed

    def _stating(self, slope: Function) -> Function:
        """A list may state the slopes of an array."""

        def listed(*inputs: object) -> list[object]:
            found: list[Any] = [slope(*inputs)] * len(self._paths)
            for k, path in enumerate(self._paths):
                for key in path:
                    found[k] = found[k][key]
            return found

        return listed

    @property
    def has_floats(self) -> bool:
        return not all(slot.is_count for slot in self.model.outputs.slots)

    @property
    def is_constant(self) -> bool:
        return self.has_floats and not self._u.any() and bool(self.model.x.u.any())

    def moved_inputs(self) -> Sequence[object]:
        """Each by a part of its u."""
        model = self.model
        shares = np.random.default_rng(0).uniform(0.25, 0.5, model.inputs.size)
        return list(
            model.at(model.point + shares * np.nan_to_num(model.x.u, posinf=0), as_python)[0]
        )

    def differentiated(
        self, given: Given, keeps_counts: bool, is_compiled: bool = False
    ) -> dict[Path, object]:
        """The leaves of its result, with their uncertainties."""
        model = self.model
        if any(isinstance(x, set | frozenset) and numbers_in([*x]) for x in self.leaves.values()):
            warn("a set cannot hold the uncertainties of its numbers: return a list")
        if not self._paths and any(isinstance(k, float) for path in self.leaves for k in path):
            moved = leaves(self._f(*self.moved_inputs()), is_opened)
            if moved.keys() != self.leaves.keys():
                warn("the keys of a dict cannot hold their uncertainties: return a list of pairs")
        if not model.outputs.size:
            return dict(self.leaves)
        try:
            if given is None:
                flat = first_order(model, is_wrapped=True, is_compiled=is_compiled)
            else:
                stated = {k: self._stating(x) for k, x in given.items()}
                flat = by_differences(model, stated, is_wrapped=True)
        except ValueError:
            if np.isnan(model.one(model.point)).all():
                raise ValueError(
                    "f fails when it is run again, so it keeps a state that cannot be copied: "
                    "wrap one function that makes what it needs and returns the result"
                ) from None
            if not model.has_changed_shape:
                raise
            raise ValueError(
                f"the result's length changes with the inputs: {_FIX_THE_GRID}"
            ) from None
        results = model.outputs.unpack(flat)
        # An array keeps the u that is read from it, which the user so gets at no further cost.
        is_one_array = len(results) == 1 and isinstance(results[0], UArray)
        is_alone = len(model.outputs.slots) == 1
        self._u = results[0].u.ravel() if is_one_array and is_alone else flat.u
        if model.has_changed_shape and np.any(self._u[~are_counts(model)]):
            warn(MOVING_GRID)
        elif not given:
            is_flat = (self._u == 0) & ~are_counts(model) & np.isfinite(model.value)
            warn_of_steps(model, is_flat, looks_far=given is None and not self._u.any())
        found = zip(self._paths, model.outputs.template, results, strict=True)
        return self.leaves | {
            path: _as_returned(x, slot, keeps_counts, is_alone) if isinstance(slot, Slot) else x
            for path, slot, x in found
        }

    def check_repeats(self, f: Callable[..., object]) -> None:
        """As the last run, this also leaves at the values any state that a C library sets."""
        model, counts = self.model, are_counts(self.model)
        model.f = self._listing(f)
        again = model.one(model.point)
        largest = np.max(np.abs(model.value), where=np.isfinite(model.value), initial=0.0)
        allowed = _SAME * (np.abs(model.value) + largest) + _NEGLIGIBLE * self._u
        with np.errstate(invalid="ignore"):
            is_same = (np.abs(again - model.value) <= allowed) | (again == model.value)
        if not np.all(is_same | np.isnan(model.value) | (counts & (self._u == 0))):
            warn(
                "running the same steps again gives another result, so f is noisy or keeps a "
                "state that cannot be copied, and its uncertainty may be wrong: seed any random "
                "numbers within f, and read a result before you change what it rests on"
            )


def _with_labels(leaf: object, like: Any) -> object:
    as_column, (magnitude, unit) = lazy.pandas_arithmetic.as_column, strip(leaf)
    if kind_of(like) == "series":
        return type(like)(as_column(leaf), like.index, name=like.name)
    columns = {k: as_column(units.attach(x, unit)) for k, x in enumerate(magnitude.T)}
    return type(like)(columns, like.index).set_axis(like.columns, axis=1)


def _as_returned(leaf: UArray, slot: Slot, keeps_counts: bool, is_alone: bool) -> object:
    """Flags stay what they were, and so do counts, unless they move and may be uncertain."""
    if keeps_counts and kind_of(slot.original) in ("series", "frame"):
        return _with_labels(leaf, slot.original)
    if not slot.is_count:
        return leaf
    if np.asarray(slot.original).dtype == bool or not np.any(leaf.u):
        return slot.original
    if keeps_counts and is_alone:
        warn(
            f"the result is a whole number, and stays one, but moves with the inputs by about "
            f"{np.max(leaf.u):.2g}: un.wrap of the function alone gives it with that uncertainty"
        )
    return slot.original if keeps_counts else leaf
