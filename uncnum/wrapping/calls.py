"""A call that is run once on the values, and can be run again as it was at moved inputs."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..derivatives.model import as_python, on_python_floats
from ..interop.warnings import silenced, warn
from ..report.results import nominal
from .black_box import holds_objects
from .captured_values import CapturedValues, Objects
from .fingerprints import Fingerprint, fingerprint, own_floats
from .recipes import Recipe, Replay, Step


def values_of(leaves: Sequence[Any], cast: Step = as_python) -> list[Any]:
    return [cast(np.float64(x) if isinstance(x, float) else x) for x in map(nominal, leaves)]


def _filling(x: Any) -> tuple[int, object]:
    return len(x) if isinstance(x, dict | list | set) else 0, own_floats(x)


class Call:
    """`run` takes the root of `held`, and has been run once by the time this is made.

    `seen` picks from the root what the caller has passed, where a change would matter to it.
    `stores` is a recipe that the call is meant to change.
    """

    _changed: list[Recipe]
    _changes_arguments: bool
    _changes_others: bool
    _drops: bool
    _caches: bool
    _of: Step
    _parts: dict[Recipe, list[Any]]

    def __init__(
        self,
        name: str,
        held: CapturedValues,
        run: Step,
        seen: Callable[[Any], tuple[Any, Any]] = lambda root: (root, None),
        stores: Recipe | None = None,
    ) -> None:
        self._name, self._held, self._run, self._seen = name, held, run, seen
        held.remember()
        self.first = on_python_floats(self._watched)
        if stores is not None:
            self._changed = list({stores: None, **dict.fromkeys(self._changed)})
        elif self.first is None and (self._changed or self._changes_arguments):
            self._refuse()
        self.has_changed = bool(self._changed or self._changes_arguments or self._changes_others)
        # An object is made again only when it is read, by which time anything may have changed.
        self._outcome, self._unchanged, self.borrowed = None, set[Recipe](), list[Any]()
        if self.has_changed or holds_objects([self.first]):
            outcome = self._summary(self.first, lambda recipe: recipe.object)
            self._outcome = outcome.numbers
            self.borrowed = [x for x in held.containers() if id(self._of(x)) in outcome.parts]
            self._unchanged = {
                recipe
                for recipe in held.recipes
                if recipe.inputs and outcome.parts.isdisjoint(fingerprint(recipe.object).parts)
            }
        for recipe in self._changed:
            replay = Replay(*held.source_of(recipe), functools.partial(self._applied_to, recipe))
            recipe.change(replay, held.leaves, self._parts[recipe])
        if self._drops and stores is None:
            warn(
                f"{name} changes its object or an argument, where the uncertainty cannot follow: "
                "make that object with un.wrap of its class, or use only what is returned"
            )
        elif self._caches and stores is None:
            warn(
                f"{name} has filled a dict of yours with values that have no uncertainty. If that "
                "is a cache, later calls will lose theirs: clear it before each"
            )

    def _watched(self, cast: Step) -> Any:
        held, values = self._held, values_of(self._held.leaves, cast)
        self._of = of = held.copies(values, "own")
        self._parts = {recipe: held.parts_of(recipe) for recipe in held.recipes}
        given, root, arguments = (
            set(map(id, values)),
            of(held.root),
            list(map(of, held.arguments())),
        )
        watched = [*self._seen(root), *(recipe.object for recipe in held.recipes)]
        shared = held.shared()
        before = [fingerprint(x, given).marks for x in watched]
        settings = [recipe.object for recipe in held.recipes if recipe.is_a_setting]

        def floats_outside() -> object:
            return list(map(own_floats, arguments)), fingerprint(settings).numbers

        floats, sizes = floats_outside(), list(map(_filling, shared))
        returned = self._run(root)
        differs = (
            fingerprint(x, given).marks != old for x, old in zip(watched, before, strict=True)
        )
        self._changes_arguments, changes_owner, *of_recipes = differs
        self._changed = [r for r, is_new in zip(held.recipes, of_recipes, strict=True) if is_new]
        filled = [x for x, old in zip(shared, sizes, strict=True) if _filling(x) != old]
        self._changes_others = changes_owner or bool(filled)
        self._drops = returned is not None and floats_outside() != floats
        self._caches = returned is not None and any(
            isinstance(x, dict) and len(x) > old[0] and fingerprint(x).numbers
            for x, old in zip(shared, sizes, strict=True)
        )
        return returned

    def _refuse(self) -> None:
        of = self._held.copies(values_of(self._held.leaves), "new")
        for recipe in self._changed:
            recipe.object = of(recipe)
        raise ValueError(
            f"{self._name} returns nothing and changes its object or an argument, which would lose "
            "the uncertainty: put the steps into a function that makes the object and returns the "
            "result, and wrap that"
        )

    def _summary(self, returned: Any, of: Step) -> Fingerprint:
        return fingerprint((returned, list(map(of, self._changed))))

    def _copies(
        self, leaves: Sequence[Any], objects: Objects, ready: dict[Recipe, Any] | None = None
    ) -> Step:
        return self._held.copies(leaves, objects, ready, self._unchanged)

    @functools.cached_property
    def _objects(self) -> Objects:
        """Copies as of the call serve if they give its outcome, as ones keyed by id may not."""
        if self._outcome is None:
            return "kept"
        if not self._held.has_copied_objects():
            return "remembered"

        def outcome(cast: Step) -> object:
            of = self._copies(values_of(self._held.leaves, cast), "remembered")
            return self._summary(self._run(of(self._held.root)), of).numbers

        try:
            with silenced():
                if on_python_floats(outcome) == self._outcome:
                    return "remembered"
        except Exception:  # it worked on the originals, so this says only that copies will not do
            pass
        return "new" if self.has_changed else "kept"

    def again(self, *leaves: Any) -> Any:
        return self._run(self._copies(leaves, self._objects)(self._held.root))

    def _applied_to(self, recipe: Recipe, made: Any, leaves: Sequence[Any]) -> Any:
        self._run(self._copies(leaves, self._objects, {recipe: made})(self._held.root))
        return made
