"""A list, dict, array or table of an object is read as a copy, whose changes are written back."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..array.uarray import UArray
from ..interop.containers import kind_of
from ..operands import holds_uncertain, strip
from .recipes import Recipe, Step


class WriteBackCopy(NamedTuple):
    copy: Any
    original: Any
    path: Step
    recipe: Recipe  # by which the copy has its uncertainties
    states: tuple[object, ...]  # of the copy and the original, when they were last alike


def loan(lent: Any, original: Any, path: Step, recipe: Recipe) -> WriteBackCopy:
    return WriteBackCopy(lent, original, path, recipe, (state_of(lent), state_of(original)))


def can_change(x: Any) -> bool:
    if isinstance(x, tuple):
        return any(map(can_change, x))
    if kind_of(x) == "quantity":
        return can_change(x.magnitude)
    return isinstance(x, list | dict | UArray | np.ndarray) or kind_of(x) in ("series", "frame")


def state_of(x: Any) -> object:
    """Equal for as long as nothing is put into it."""
    if isinstance(x, dict | list | tuple) or kind_of(x) == "frame":
        items = enumerate(x) if isinstance(x, list | tuple) else x.items()
        return [(key, state_of(item)) for key, item in items]
    if not can_change(x):
        return id(x), [x]  # the list keeps it alive, and is equal to itself whatever it holds
    numbers = strip(x)[0] if holds_uncertain(x) else getattr(x, "magnitude", x)
    if isinstance(numbers, UArray):
        return numbers.value.tobytes(), numbers.u.tobytes()
    array = np.asarray(numbers)
    return state_of(array.tolist()) if array.dtype == object else array.tobytes()


def refill(container: Any, new: Any) -> None:
    if isinstance(container, tuple):
        for own, item in zip(container, new, strict=True):
            if can_change(own):
                refill(own, item)
    elif isinstance(container, dict) or kind_of(container) == "frame":
        for key in set(container) - set(new):
            del container[key]
        for key, item in new.items():
            container[key] = item
    else:
        container[:] = new
