"""A call that runs once on the user's own objects, and again, as a probe, on copies of them.

A probe starts from the state that the script's call started from. What that call changed is
copied for it. Globals, cells and class attributes are found by name and cannot be copied, so they
are set for the probe, and then put back as the script's call left them.
"""

from __future__ import annotations

import contextlib
import copy
import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from ..derivatives.model import Function, as_python
from ..derivatives.pytree import is_opened
from ..derivatives.quiet import Quietly, muted
from ..report.results import nominal
from .nodes import FILE, RANDOM, Copier, State, Unreadable, flatten, is_data, package_of
from .recipes import Recipe, Reference, Replay, Step
from .recordings import Recording
from .snapshots import Snapshot, is_shared
from .trees import leaves, numbers_in, rebuilt

Leaves = Sequence[object]
# Which uncertain values become floats: those in the arguments' lists and dicts, also those that
# their objects and callbacks hold, or also those that the function holds itself.
Scope = Literal["containers", "arguments", "all"]


class _Plan(NamedTuple):
    copied: set[int]
    in_place: set[int]


def values_of(inputs: Leaves, cast: Step = as_python) -> list[object]:
    read: Step = nominal
    return [cast(np.float64(x) if isinstance(x, float) else x) for x in map(read, inputs)]


class Call:
    """`inputs` are its uncertain values, with those of the recipes behind its proxies.

    `reached` gives a snapshot of f from just before, which serves if the arguments add only data.
    """

    def __init__(
        self,
        f: Function,
        args: Sequence[object],
        kwargs: Mapping[str, object],
        scope: Scope = "arguments",
        reached: Callable[[], Snapshot] | None = None,
    ) -> None:
        self.f, self.root = f, (f, args, kwargs)
        passed = Snapshot(args, kwargs)
        own = set(passed.nodes)
        if scope == "containers":
            own = passed.below(id(args), id(kwargs), opens=is_opened)
        adds_code = not all(map(is_data, passed.nodes.values()))
        self.held = held = reached().forked(passed.nodes) if reached and not adds_code else passed
        held.extend(self.root)
        own = set(held.nodes) if scope == "all" else own | {id(self.root)}
        self.own = [key for key in held.uncertain if key in own]
        references = {k: x for k, x in held.nodes.items() if isinstance(x, Reference)}
        self._leading = held.above(self.own, own.__contains__) | held.above(references)
        self._recordings: dict[int, Recording] = {}
        for key, generator in held.generators.items():
            if all(map(self._can_hold_another, holders := held.above([key]) - {key})):
                self._recordings[key] = Recording(generator)
                self._leading |= holders | {key}
        self._paths = {key: x._within() for key, x in references.items()}
        self._parts = {key: path(recipe.object) for key, (recipe, path) in self._paths.items()}
        self.recipes = list(dict.fromkeys(recipe for recipe, _ in self._paths.values()))
        held.extend(*self._parts.values(), *(recipe.object for recipe in self.recipes))
        self.own_inputs = [self._as_it_was(key) for key in self.own]
        of_recipes = (x for recipe in self.recipes for x in recipe.inputs)
        self.inputs = list({id(x): x for x in (*self.own_inputs, *of_recipes)}.values())
        self.passed = held.parts(args, kwargs, *self._parts.values())
        self.first: object = None  # what the script's call returned
        self.changed: dict[int, State] = {}  # by the script's call
        self.written: set[int] = set()  # by a probe
        self.changed_recipes: list[Recipe] = []
        self.borrowed: list[object] = []  # originals of which the outcome holds a copy
        self._kept: set[int] = set()  # nodes that the outcome holds
        self._needed_anew: list[Recipe] = []  # whose object it changes, or hands on
        self._outcome: object = None
        self._is_present = False

    def _can_hold_another(self, key: int) -> bool:
        """A C object, or one that cannot be copied, keeps the children that it has."""
        rule, state = self.held.rules.get(key), self.held.states.get(key, State())
        return not rule or (bool(rule.new) and state.digest is None)

    def _as_it_was(self, key: int) -> object:
        """An array may be assigned to before an object is made again. The call never sees it."""
        node, state = self.held.nodes[key], self.held.states.pop(key, State())
        return copy.copy(node) if state.saved is None else state.saved

    def packages(self) -> set[str]:
        """Of the functions, classes and modules that it reaches."""
        code = (x for x in self.held.nodes.values() if not is_data(x))
        return {package_of(getattr(x, "__module__", getattr(x, "__name__", ""))) for x in code}

    def invoke(self, of: Copier, instead: Function | None = None) -> object:
        f, args, kwargs = of(self.root)
        return (instead or f)(*args, **kwargs)

    def run(self, cast: Step, outcome: Callable[[], object] | None = None) -> None:
        """Make the script's call, unless its `outcome` is known.

        Whatever holds an uncertain value is replaced by a copy that holds a float, and what the
        call does to that copy is then done to the original.
        """
        held = self.held
        floats = dict(zip(self.own, values_of(self.own_inputs, cast), strict=True))
        of = held.copies(self._leading, {**floats, **self._recordings}, self._parts)
        twins = {key: of(held.nodes[key]) for key in self._leading}
        before = {key: flatten(twins[key]) for key in twins.keys() - self._parts.keys()}
        self._originals = {id(x): held.nodes[key] for key, x in twins.items()}
        self._twins = twins  # alive for as long as their ids are used
        try:
            self.first = outcome() if outcome else self.invoke(of)
        finally:
            self.has_changed_input = False
            for key, was in before.items():
                if twins[key] is held.nodes[key] or was.matches(now := flatten(twins[key])):
                    continue
                if key in floats:
                    self.has_changed_input = True
                elif fill := held.rules[key].fill:
                    back = [self._originals.get(id(x), x) for x in now.children]
                    fill(held.nodes[key], now._replace(children=back))
            self.changed = held.changes()

    def undo(self) -> bool:
        """Go back to before the script's call, unless it has used up an iterator or a file."""
        can_undo = not any(isinstance(self.held.nodes[key], Iterator) for key in self.changed)
        if can_undo:
            self.held.restore()
        return can_undo

    def parts_of(self, recipe: Recipe) -> set[int]:
        return self.held.parts(recipe.object)

    def record(self, stores: Recipe | None = None, has_raised: bool = False) -> None:
        """Give a successor to each recipe whose object has changed."""
        changed = [
            recipe
            for recipe in self.recipes
            if recipe is stores
            or (not recipe.is_a_setting and not self.parts_of(recipe).isdisjoint(self.changed))
        ]
        self.changed_recipes = changed
        objects = [x for x in leaves(self.first, is_opened).values() if flatten(x).children]
        outcome = Snapshot(*objects, *(recipe.object for recipe in changed), opens=is_data)
        self.borrowed = [
            x
            for key, x in self._originals.items()
            if key in outcome.states and id(x) not in (*self._parts, *self.own)
        ]
        self._kept = {
            k for k in outcome.states.keys() & self.held.states.keys() if self._has_state(k)
        }
        self._needed_anew = [
            x for x in self.recipes if x in changed or not self._kept.isdisjoint(self.parts_of(x))
        ]
        if not has_raised and (self.changed or self._kept):
            self._outcome = self._summary(self.first, lambda x: x)
        for recipe in changed:
            parts = [self.held.nodes[key] for key in self.parts_of(recipe) & self.changed.keys()]
            step = functools.partial(self._replayed, recipe, has_raised)
            earlier = recipe.build if recipe.inputs else lambda _: None
            recipe.change(Replay(earlier, self._places(recipe), step), self.inputs, parts)

    def _has_state(self, key: int) -> bool:
        """A bare object may be a sentinel, which is known by its identity."""
        return self.held.states[key].names != ("__class__",) and bool(
            self.held.states[key].children or not hasattr(self.held.nodes[key], "__dict__")
        )

    def _summary(self, returned: object, of: Copier) -> object:
        objects = [of(recipe.object) for recipe in self.changed_recipes]
        return list(numbers_in((returned, objects)).values())

    def _places(self, recipe: Recipe) -> list[int]:
        places = {id(x): k for k, x in enumerate(self.inputs)}
        return [places[id(x)] for x in recipe.inputs]

    @contextlib.contextmanager
    def at_present(self) -> Iterator[None]:
        """While nothing but probes runs, so that each knows what it has to go back to."""
        self._is_present = True
        try:
            yield
        finally:
            self._is_present = False

    def _plan(self, stale: set[int], on_copies: bool) -> _Plan:
        held = self.held
        fills = {key for key in stale if held.rules[key].fill}
        wanted = stale | self._kept if on_copies else stale - fills

        def can_copy(key: int) -> bool:
            rule = held.rules.get(key)
            return bool(rule and rule.new) and not is_shared(held.nodes[key]) and key not in pinned

        def parents(keys: set[int]) -> set[int]:
            return {parent for key in keys for parent in held.parents.get(key, ())} - keys

        pinned: set[int] = set()
        copied = held.above(wanted, can_copy)
        # What a function's defaults or a generator hold cannot be swapped for a copy.
        if fixed := [k for k in parents(copied) - self._leading if not held.rules[k].fill]:
            pinned = held.below(*(child for key in fixed for child in held.children[key]))
            copied = held.above(wanted, can_copy)
        copied |= self._leading
        return _Plan(copied, (fills | parents(copied - self._leading)) - copied)

    @functools.cached_property
    def _on_copies(self) -> bool:
        """Copies serve if they give the call's outcome, as ones that are keyed by id may not."""

        def serves(on_copies: bool) -> bool:
            probe = self.probe(values_of(self.inputs), on_copies=on_copies)
            with contextlib.suppress(Exception), Quietly(), probe as of:
                return self._summary(self.invoke(of), of) == self._outcome
            return False

        if self._outcome is None or self.changed_recipes:
            return True
        arrays = (self.held.nodes[key] for key in self.changed)
        has_view = any(isinstance(x, np.ndarray) and x.base is not None for x in arrays)
        return not has_view and (serves(True) or not serves(False))

    def uncopied(self) -> object:
        """Something that the call has used up, and that a probe would take more from."""
        plan = self._plan(set(self.changed), on_copies=True)
        rebuilt_anyway = self.held.parts(*(x.object for x in self.recipes if x.inputs))
        used = {key: x for key, x in self._recordings.items() if x.is_used}
        for key, recording in used.items():
            # A generator may read a number that the call has stored.
            changed = (self.held.nodes[k] for k in self.changed)
            stores = any(numbers_in(x) for x in changed if not isinstance(x, Iterator))
            if stores or not recording.is_complete:
                return self.held.nodes[key]
        for key in self.changed.keys() - rebuilt_anyway - self._recordings.keys():
            node, rule, state = self.held.nodes[key], self.held.rules[key], self.held.states[key]
            if not isinstance(node, Iterator) or rule.fill or type(state.digest) is Unreadable:
                continue
            if key not in plan.copied or not rule.new or rule.new(node, state, id) is node:
                return node
        return None

    @contextlib.contextmanager
    def probe(
        self,
        inputs: Leaves,
        objects: Mapping[Recipe, object] | None = None,
        *,
        also: Sequence[int] = (),
        draws_anew: bool = False,
        on_copies: bool | None = None,
    ) -> Iterator[Copier]:
        """The nodes as the script's call met them, with these inputs. `also` are copied too."""
        held, objects = self.held, dict(objects or {})
        on_copies = self._on_copies if on_copies is None else on_copies
        for recipe in self.recipes:
            if recipe.inputs and recipe not in objects:
                own = [inputs[k] for k in self._places(recipe)]
                is_new = also or recipe in self._needed_anew
                objects[recipe] = recipe.build(own) if is_new else recipe.at(own)
        ready = dict(zip(self.own, inputs, strict=False))
        ready |= {id(recipe.object): x for recipe, x in objects.items()}
        ready |= {key: x.replay() for key, x in self._recordings.items()}
        aliases = dict(self._parts)
        for key, (recipe, path) in self._paths.items():
            if recipe in objects:
                ready[key] = path(objects[recipe])
                del aliases[key]
        present = self.changed if self._is_present else held.changes()
        stale = {*present, *self.changed, *also}
        stale -= {key for key in stale if draws_anew and held.rules[key] is RANDOM}
        plan = self._plan(stale, on_copies) if stale or self._kept else _Plan(self._leading, set())
        try:
            with muted(held.loggers):
                yield held.copies(plan.copied, ready, aliases, plan.in_place)
        finally:
            restored = held.restore(present)
            self.written.update(k for k in restored if held.rules[k] not in (RANDOM, FILE))

    def again(
        self, *inputs: object, instead: Function | None = None, draws_anew: bool = False
    ) -> object:
        with self.probe(inputs, draws_anew=draws_anew) as of:
            returned = self.invoke(of, instead)
            if not (self.changed or self.held.may_store):
                return returned
            found = leaves(returned, is_opened).items()  # which may be about to be put back
            return rebuilt(
                returned, {k: x.copy() if type(x) is np.ndarray else x for k, x in found}
            )

    def _replayed(self, recipe: Recipe, raises: bool, made: object, inputs: Leaves) -> object:
        with self.probe(inputs, {recipe: made} if recipe.inputs else {}) as of:
            with contextlib.suppress(*[Exception] * raises):
                self.invoke(of)
            return of(recipe.object)
