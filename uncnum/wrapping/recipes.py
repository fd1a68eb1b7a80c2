"""An object of code written for floats, with the way to make it again at moved inputs."""

from __future__ import annotations

import itertools
import weakref
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..operands import holds_uncertain, strip
from .nodes import LARGEST_WATCHED, is_data
from .snapshots import Snapshot

Build = Callable[[Sequence[object]], object]
Step = Callable[[Any], Any]

_NODE_BYTES = 300  # of an object or a container, roughly
_serials = itertools.count()
# The latest recipe of each object that a call with uncertain values has changed, by its id.
changed_objects: weakref.WeakValueDictionary[int, Recipe] = weakref.WeakValueDictionary()


class WriteBackCopy(NamedTuple):
    """A list, dict, array or table of an object, as the user has it: with its uncertainties."""

    copy: object
    original: object
    path: Step
    recipe: Recipe
    of_copy: Snapshot  # both from when the two were last alike
    of_original: Snapshot


class Recipe:
    """`object` is at the inputs' values. Once a call changes it, `successor` describes it."""

    def __init__(self, at_values: object, build: Build, inputs: Sequence[object]) -> None:
        self.object, self.build, self.inputs = at_values, build, inputs
        self.successor: Recipe | None = None
        self.copies: dict[int, WriteBackCopy] = {}
        self.is_a_setting = False  # of a module, whose functions read it past any proxy
        self.sources: list[Snapshot] = []  # of the user's containers of which it holds copies
        self._serial = self._checked = next(_serials)
        self._parts: Sequence[object] = ()  # kept alive, since `changed_objects` has their ids
        self._kept: dict[bytes, object] = {}  # at moved inputs, for all attributes to share
        self._most_kept = 1

    def at(self, inputs: Sequence[object]) -> object:
        """For a step that changes nothing."""
        if holds_uncertain(list(inputs)):
            return self.build(inputs)
        if (key := b"".join(np.asarray(strip(x)[0]).tobytes() for x in inputs)) in self._kept:
            return self._kept[key]
        made = self.build(inputs)
        if not self._kept:
            nodes = Snapshot(made, opens=is_data).nodes.values()
            size = sum(x.nbytes if isinstance(x, np.ndarray) else _NODE_BYTES for x in nodes)
            self._most_kept = LARGEST_WATCHED // (size + len(key) + _NODE_BYTES)
        if len(self._kept) < self._most_kept:
            self._kept[key] = made
        return made

    def change(self, build: Build, inputs: Sequence[object], parts: Sequence[object]) -> None:
        """From now on that is how to make the object, of which a call has changed these parts."""
        self.successor = later = Recipe(self.object, build, inputs)
        later.copies, later.sources, later._parts = self.copies, self.sources, parts
        changed_objects.update(dict.fromkeys(map(id, (self.object, *parts)), later))

    def is_outdated(self) -> bool:
        """Has something that the object was made of changed behind it?"""
        newer = {key for key, other in changed_objects.items() if other._serial > self._checked}
        self._checked = next(_serials)
        if newer and not newer.isdisjoint(Snapshot(self.object, opens=is_data).nodes):
            return True
        return any(source.changes() for source in self.sources)

    def latest(self) -> Recipe:
        recipe = self
        while recipe.successor is not None:
            recipe = recipe.successor
        return recipe

    def has_moving_grid(self, path: Step, length: int) -> bool:
        """Has this part an array of that length, which rises from a fixed start by moving steps?"""
        for name, grid in fields_of(path(self.object)).items():
            if name not in ("t", "x") or not isinstance(grid, np.ndarray):
                continue
            if grid.dtype.kind != "f" or grid.shape != (length,) or length <= 2:
                continue
            moved = (np.ravel(fields_of(path(x)).get(name, ())) for x in self._kept.values())
            others = [x for x in moved if x.size]
            is_steady = abs(np.sign(np.diff(grid)).sum()) == length - 1
            if is_steady and all(x[0] == grid[0] for x in others):
                return any(not np.array_equal(x[:length], grid[: len(x)]) for x in others)
        return False


@dataclass(frozen=True, eq=False, repr=False)
class Replay:
    """An earlier build, from the inputs at `places`, and then a step that changes its object."""

    earlier: Build
    places: Sequence[int]
    step: Callable[[object, Sequence[object]], object]

    def __call__(self, inputs: Sequence[object]) -> object:
        steps = []
        build: Build = self
        while isinstance(build, Replay):  # a loop may have made thousands
            steps.append((build.step, inputs))
            inputs = [inputs[k] for k in build.places]
            build = build.earlier
        made = build(inputs)
        for step, own in reversed(steps):
            made = step(made, own)
        return made


class Reference:
    """What stands for a recipe's object, or for something within it."""

    __slots__ = ()

    def _within(self) -> tuple[Recipe, Step]:
        raise NotImplementedError


def itself(x: object) -> object:
    return x


def then(first: Step, second: Step) -> Step:
    return lambda x: second(first(x))


def fields_of(x: object) -> Mapping[object, Any]:
    if isinstance(x, Mapping):
        return x
    named = {name: getattr(x, name) for name in getattr(x, "_fields", ())}
    return named | getattr(x, "__dict__", {})
