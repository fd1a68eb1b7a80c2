"""A call that is run once on the values, and can be run again as it was at moved inputs."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..core import doubt
from ..report.results import nominal
from .black_box import holds_objects
from .fingerprints import fingerprint, own_floats
from .holders import Holders, Objects
from .model import as_python, on_python_floats
from .recipes import Recipe, Step


def values_of(leaves: Sequence[Any], cast: Step = as_python) -> list[Any]:
    return [cast(np.float64(x) if isinstance(x, float) else x) for x in map(nominal, leaves)]


class Call:
    """`run` takes the root of `held`, and has been run once by the time this is made.

    `seen` picks from the root what the caller has passed, where a change would matter to it.
    `stores` is a recipe that the call is meant to change.
    """

    _changed: list[Recipe]
    _drops: bool

    def __init__(
        self,
        name: str,
        held: Holders,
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
        self.has_changed = bool(self._changed or self._changes_arguments or self._changes_owner)
        # An object is made again only when it is read, by which time anything may have changed.
        self._outcome = None
        if self.has_changed or holds_objects([self.first]):
            self._outcome = self._numbers(self.first, lambda recipe: recipe.object)
        for recipe in self._changed:
            replay = functools.partial(self._object_after, recipe)
            recipe.successor = Recipe(recipe.object, replay, held.leaves)
        if self._drops and stores is None:
            doubt.warn(
                f"{name} changes its object or an argument, where the uncertainty cannot follow: "
                "make that object with un.wrap of its class, or use only what is returned"
            )

    def _watched(self, cast: Step) -> Any:
        held, values = self._held, values_of(self._held.leaves, cast)
        of, given = held.copies(values, "own"), set(map(id, values))
        root, arguments = of(held.root), list(map(of, held.arguments()))
        watched = [*self._seen(root), *(recipe.object for recipe in held.recipes)]
        before = [fingerprint(x, given) for x in watched], list(map(own_floats, arguments))
        returned = self._run(root)
        differs = [fingerprint(x, given) != old for x, old in zip(watched, before[0], strict=True)]
        self._changes_arguments, self._changes_owner, *of_recipes = differs
        self._changed = [r for r, is_new in zip(held.recipes, of_recipes, strict=True) if is_new]
        self._drops = returned is not None and list(map(own_floats, arguments)) != before[1]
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

    def _numbers(self, returned: Any, of: Step) -> object:
        return fingerprint((returned, list(map(of, self._changed)))).numbers

    @functools.cached_property
    def _objects(self) -> Objects:
        """Copies as of the call serve if they give its outcome, as ones keyed by id may not."""
        if self._outcome is None:
            return "kept"

        def outcome(cast: Step) -> object:
            of = self._held.copies(values_of(self._held.leaves, cast), "remembered")
            return self._numbers(self._run(of(self._held.root)), of)

        try:
            with doubt.silenced():
                if on_python_floats(outcome) == self._outcome:
                    return "remembered"
        except Exception:  # it worked on the originals, so this says only that copies will not do
            pass
        return "new" if self.has_changed else "kept"

    def again(self, *leaves: Any) -> Any:
        return self._run(self._held.rebuilt(leaves, self._objects))

    def _object_after(self, recipe: Recipe, leaves: Sequence[Any]) -> Any:
        of = self._held.copies(leaves, self._objects)
        self._run(of(self._held.root))
        return of(recipe)
