"""Numbers inside tuples, lists and dicts, laid out as one flat vector and put back."""

from __future__ import annotations

import collections
import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import units
from ..aliases import Array, Uncertain
from ..interop.labels import is_labelled
from ..operands import complex_parts, from_parts, uncertain
from ..pickling import stored
from ..units import Unit

Take: TypeAlias = "Callable[[object], tuple[Uncertain, Unit] | None]"


@stored
class Slot(NamedTuple):
    """A template's place for a number or an array, which is a stretch of the flat vector."""

    start: int
    shape: tuple[int, ...]
    unit: Unit
    original: Any  # for its type, and the labels of a Series

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + math.prod(self.shape))

    @property
    def is_count(self) -> bool:
        return _is_count(self.original)


@stored
class Parts(NamedTuple):
    """A template's place for a complex leaf."""

    real: Slot
    imag: Slot


_record: Callable[..., Any] = functools.cache(collections.namedtuple)


def is_opened(x: object) -> bool:
    """A plain tree. A library's result that is also a dict or a tuple has more to it than items."""
    if isinstance(x, dict):
        return type(x).__module__ in ("builtins", "collections")
    return isinstance(x, list | tuple) and hasattr(x, "_fields") == hasattr(x, "_make")


def rebuilt(tree: object, change: Callable[[object], object], opens_all: bool = False) -> Any:
    """The same tree, with each leaf changed."""
    if not (opens_all or is_opened(tree)):
        return change(tree)
    if isinstance(tree, dict):
        return {key: rebuilt(item, change, opens_all) for key, item in tree.items()}
    if isinstance(tree, list | tuple) and not isinstance(tree, Slot | Parts):
        items = [rebuilt(item, change, opens_all) for item in tree]
        if hasattr(tree, "_fields") and not hasattr(tree, "_make"):  # a result of scipy.stats
            return _record(type(tree).__name__, tree._fields)(*items)
        return tree._make(items) if hasattr(tree, "_make") else type(tree)(items)
    return change(tree)


def matched(template: object, tree: Any) -> Iterator[object]:
    """The leaves of `tree` that stand where the template has slots."""
    if isinstance(template, Slot):
        yield tree
    elif isinstance(template, Parts):
        yield from complex_parts(tree) or (tree, 0 * tree)
    elif not is_opened(template):
        return
    elif isinstance(template, dict):
        for key, item in template.items():
            yield from matched(item, tree[key])
    elif isinstance(template, list | tuple):
        for item, other in zip(template, tree, strict=True):
            yield from matched(item, other)


def _walk(template: Any, path: str) -> Iterator[tuple[str, Slot]]:
    if isinstance(template, Slot):
        yield path or "y", template
    elif isinstance(template, dict) or hasattr(template, "_fields"):
        named = template if isinstance(template, dict) else template._asdict()
        for key, item in named.items():
            owner = path or "y" * isinstance(template, Parts)
            yield from _walk(item, f"{owner}.{key}" if owner else str(key))
    elif isinstance(template, list | tuple):
        for k, item in enumerate(template):
            yield from _walk(item, f"{path or 'y'}[{k}]")


def _is_count(leaf: object) -> bool:
    """Integers and flags."""
    return isinstance(leaf, int) or (
        isinstance(leaf, np.ndarray | np.generic) and leaf.dtype.kind in "iub"
    )


def _light(leaf: object) -> object:
    """The leaf, if it is one that matters beyond its numbers."""
    return leaf if _is_count(leaf) or is_labelled(leaf) else None


def _as_ours(part: object) -> object:
    """One part may be exact, and still needs its slot."""
    return units.attach(*uncertain(part))


@stored
class Layout:
    """`take` gives a leaf's magnitude and unit, or None for a leaf that passes through."""

    def __init__(self, tree: object, take: Take, opens_all: bool = True) -> None:
        self.slots: list[Slot] = []
        self.size = 0

        def enter(leaf: object) -> Any:
            if not isinstance(leaf, tuple) and (parts := complex_parts(leaf)) is not None:
                return Parts(*map(enter, map(_as_ours, parts))) if any(map(take, parts)) else leaf
            taken = take(leaf)
            if taken is None:
                return leaf
            self.slots.append(Slot(self.size, np.shape(taken[0]), taken[1], _light(leaf)))
            self.size = self.slots[-1].span.stop
            return self.slots[-1]

        self.template = rebuilt(tree, enter, opens_all)

    def fill(self, make: Callable[[Slot], object]) -> Any:
        def made(leaf: object) -> object:
            if isinstance(leaf, Parts):
                return from_parts(make(leaf.real), make(leaf.imag))
            return make(leaf) if isinstance(leaf, Slot) else leaf

        return rebuilt(self.template, made)

    def unpack(self, flat: Array, *, difference: bool = False) -> Any:
        """The tree, with units. Axes of `flat` after the first come first in each leaf."""

        def make(slot: Slot) -> object:
            part = flat[slot.span].T.reshape(flat.shape[1:] + slot.shape)[()]
            part = part.item() if isinstance(part, np.generic) else part
            return units.attach(part, units.difference(slot.unit) if difference else slot.unit)

        return self.fill(make)

    def names(self) -> list[str]:
        """One for each entry of the flat vector."""
        if isinstance(self.template, Parts):
            return self.paths()
        return ["y"] if self.size == 1 else [f"y[{k}]" for k in range(self.size)]

    def paths(self) -> list[str]:
        """The same, by the keys and the positions that lead to each."""
        return [
            path + (str(list(index)) if index else "")
            for path, slot in _walk(self.template, "")
            for index in np.ndindex(slot.shape)
        ]

    def unit_at(self, position: int) -> Unit:
        return next(slot.unit for slot in self.slots if position < slot.span.stop)
