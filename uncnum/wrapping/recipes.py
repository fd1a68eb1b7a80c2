"""An object of code written for floats, with the way to make it again at moved inputs."""

from __future__ import annotations

import copy
import itertools
import weakref
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..operands import holds_uncertain, strip
from .fingerprints import fingerprint

Build = Callable[[Sequence[Any]], Any]
Step = Callable[[Any], Any]

KEPT_BYTES = 2 * 10**8  # of objects at moved inputs, which all attributes of a result share
_serials = itertools.count()
_changed: weakref.WeakValueDictionary[int, Recipe] = weakref.WeakValueDictionary()


class Recipe:
    """`object` is at the inputs' values. Once a call changes it, `successor` describes it."""

    def __init__(self, at_values: Any, build: Build, inputs: Sequence[Any]) -> None:
        self.object, self.build, self.inputs = at_values, build, inputs
        self.successor: Recipe | None = None
        self.lent: dict[int, Any] = {}  # the copies of its containers that the user has
        self.is_a_setting = False  # of a module, whose functions read it past any stand-in
        self.borrowed: list[tuple[Any, object]] = []  # containers of which it has copies; states
        self._serial = self._checked = next(_serials)
        self._parts: Sequence[Any] = ()  # kept alive, since `_changed` has their ids
        self._kept: dict[bytes, Any] = {}
        self._room = 1

    def at(self, leaves: Sequence[Any]) -> Any:
        """For a step that changes nothing."""
        if not self.inputs:
            return self.object
        if holds_uncertain(list(leaves)):
            return self.build(leaves)
        if (key := b"".join(np.asarray(strip(x)[0]).tobytes() for x in leaves)) in self._kept:
            return self._kept[key]
        made = self.build(leaves)
        if not self._kept:
            self._room = KEPT_BYTES // (fingerprint(made).size + 1000)
        if len(self._kept) < self._room:
            self._kept[key] = made
        return made

    def builder(self) -> Build:
        """A certain object cannot be made again, so it is copied before it may change."""
        if self.inputs:
            return self.build
        pristine = copy_of(self.object)
        return lambda _: copy_of(pristine)

    def change(self, build: Build, inputs: Sequence[Any], parts: Sequence[Any]) -> None:
        """From now on that is how to make the object, of which a call was given these parts."""
        self.successor = later = Recipe(self.object, build, inputs)
        later.lent, later.borrowed, later._parts = self.lent, self.borrowed, parts
        _changed.update(dict.fromkeys(map(id, (self.object, *parts)), later))

    def shares_a_changed_part(self) -> bool:
        """Has another recipe taken over something within this one's object, since last asked?"""
        newer = {key for key, other in _changed.items() if other._serial > self._checked}
        self._checked = next(_serials)
        return bool(newer) and not newer.isdisjoint(fingerprint(self.object).parts)

    def latest(self) -> Recipe:
        recipe = self
        while recipe.successor is not None:
            recipe = recipe.successor
        return recipe

    def has_moving_grid(self, path: Step, length: int) -> bool:
        """Has this part an array of that length, which rises from a fixed start by moving steps?"""
        moved = [fields_of(path(x)) for x in self._kept.values()]
        for name, grid in fields_of(path(self.object)).items():
            is_line = isinstance(grid, np.ndarray) and grid.dtype.kind == "f" and grid.ndim == 1
            if name not in ("t", "x") or not is_line or not len(grid) == length > 2:
                continue
            others = [fields[name] for fields in moved if np.size(fields.get(name, ())) > 0]
            is_steady = abs(np.sign(np.diff(grid)).sum()) == length - 1
            if is_steady and all(x[0] == grid[0] for x in others):
                return any(not np.array_equal(x, grid) for x in others)
        return False


@dataclass(frozen=True, eq=False, repr=False)
class Replay:
    """An earlier build, from the leaves at `places`, and then a step that changes its object."""

    earlier: Build
    places: Sequence[int]
    step: Callable[[Any, Sequence[Any]], Any]

    def __call__(self, leaves: Sequence[Any]) -> Any:
        steps = []
        build: Build = self
        while isinstance(build, Replay):  # a loop may have made thousands
            steps.append((build.step, leaves))
            leaves = [leaves[k] for k in build.places]
            build = build.earlier
        made = build(leaves)
        for step, own in reversed(steps):
            made = step(made, own)
        return made


class Part:
    """What stands for a recipe's object, or for something within it."""

    __slots__ = ()

    def _within(self) -> tuple[Recipe, Step]:
        raise NotImplementedError


def itself(x: Any) -> Any:
    return x


def then(first: Step, second: Step) -> Step:
    return lambda x: second(first(x))


def copy_of(x: Any) -> Any:
    try:
        return copy.deepcopy(x)
    except (TypeError, copy.Error):
        return x


def fields_of(x: Any) -> Mapping[Any, Any]:
    if isinstance(x, Mapping):
        return x
    named = {name: getattr(x, name) for name in getattr(x, "_fields", ())}
    return named | getattr(x, "__dict__", {})
