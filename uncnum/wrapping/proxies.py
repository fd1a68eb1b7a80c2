"""Calls of code written for floats, and the proxies for the objects that come of them."""

from __future__ import annotations

import contextlib
import copy
import enum
import functools
import inspect
import operator
from collections.abc import Callable, Iterator, Mapping
from types import MethodType, ModuleType
from typing import Any, NoReturn

import numpy as np

from ..array.uarray import UArray, nominal_of
from ..derivatives.model import Function
from ..derivatives.pytree import is_opened
from ..interop.containers import kind_of
from ..interop.warnings import NO_FLOAT, refusal, warn
from .black_box import MOVING_GRID, BlackBox, is_object
from .calls import values_of
from .nodes import ATOMS, is_data
from .propagation import Request, is_uncertain, propagate
from .recipes import Recipe, Reference, Step, WriteBackCopy, fields_of, itself, then
from .snapshots import Snapshot
from .trees import Path, leaves, numbers_in, rebuilt


def call(request: Request, keeps_objects: bool = False) -> object:
    """A call of anything: uncertain values, callbacks that hold some, and proxies.

    With `keeps_objects`, an object that rests on no uncertain value is returned as it is.
    """
    found, recipe = propagate(request)
    if keeps_objects and not recipe.inputs:
        return recipe.object
    return _with_proxies(recipe.object, found, recipe, itself)


def _with_proxies(
    returned: object, found: Mapping[Path, object] | None, recipe: Recipe, path: Step
) -> object:
    """`found` has the leaves with their uncertainties, if there are any."""

    def proxy(keys: Path, x: object) -> Proxy:
        steps: list[Step] = [operator.itemgetter(key) for key in keys]
        return Proxy(x, recipe, functools.reduce(then, steps, path))

    if type(returned) in ATOMS and not found:
        return returned
    held = leaves(returned, is_opened)
    proxies = {keys: proxy(keys, x) for keys, x in held.items() if is_object(x)}
    return (
        rebuilt(returned, {**(found or held), **proxies})
        if found is not None or proxies
        else returned
    )


def certain(x: object, is_a_setting: bool = False) -> object:
    """With a proxy for each object in it."""
    recipe = Recipe(x, lambda _: x, [])
    recipe.is_a_setting = is_a_setting
    return _with_proxies(x, None, recipe, itself)


def no_uncertain_setting(what: str) -> TypeError:
    return TypeError(
        f"{what} cannot be uncertain: wrap a function that sets it from an argument, and then "
        "computes the result"
    )


def _can_change(x: object) -> bool:
    if isinstance(x, tuple):
        return any(map(_can_change, x))
    if kind_of(x) == "quantity":
        return _can_change(getattr(x, "magnitude", None))
    return isinstance(x, list | dict | UArray | np.ndarray) or kind_of(x) in ("series", "frame")


def _refill(container: Any, new: Any) -> None:
    if isinstance(container, tuple):
        for own, item in zip(container, new, strict=True):
            if _can_change(own):
                _refill(own, item)
    elif isinstance(container, dict) or kind_of(container) == "frame":
        for key in set(container) - set(new):
            del container[key]
        for key, item in new.items():
            container[key] = item
    else:
        container[:] = new


def _write_back_copy(held: object, original: object, path: Step, recipe: Recipe) -> WriteBackCopy:
    snapshots = (Snapshot(x, opens=_can_change) for x in (held, original))
    return WriteBackCopy(held, original, path, recipe, *snapshots)


def _settled(recipe: Recipe) -> Recipe:
    """The latest, with the user's changes to copies of its containers written back."""
    recipe = recipe.latest()
    copies, recipe.copies = recipe.copies, {}
    try:
        for key, (held, original, path, _, of_copy, of_original) in list(copies.items()):
            if not of_copy.changes():
                continue
            if of_original.changes():
                del copies[key]
                raise ValueError(
                    "a list, dict or array was read from an object, and both have changed since, "
                    "so your change cannot reach it: read it again, and change that"
                )
            Proxy(original, recipe, path)._store(_refill, held)
            copies[key] = _write_back_copy(held, original, path, recipe.latest())
    finally:
        recipe = recipe.latest()
        recipe.copies = copies
    if recipe.is_outdated():
        warn(
            f"something that this {type(recipe.object).__name__} was made of has changed since, "
            "and its results do not follow: make it anew, or change that part through it"
        )
    return recipe


def _detached(part: object, recipe: Recipe, path: Step) -> Recipe:
    """By the last of these recipes whose object still had the part as it is."""
    last, wanted, tried = recipe, numbers_in(part), recipe.successor
    while tried is not None:
        with contextlib.suppress(AttributeError, LookupError):
            if numbers_in(path(tried.build(values_of(tried.inputs)))) == wanted:
                last = tried
        tried = tried.successor
    return Recipe(part, then(last.build, path), last.inputs)


class Proxy(Reference):
    """An object of code written for floats. It is made again at moved inputs, to find slopes."""

    __slots__ = ("_path", "_recipe", "_seen")

    _seen: Any
    _recipe: Recipe
    _path: Step

    def __init__(self, at_values: object, recipe: Recipe, path: Step) -> None:
        self._hold(at_values, recipe, path)

    def _hold(self, at_values: object, recipe: Recipe, path: Step) -> None:
        for name, x in {"_seen": at_values, "_recipe": recipe, "_path": path}.items():
            object.__setattr__(self, name, x)

    def _within(self) -> tuple[Recipe, Step]:
        old, path = self._recipe, self._path
        recipe = _settled(old)
        try:
            found = path(recipe.object)
        except (AttributeError, LookupError):
            found = None
        if found is self._seen or recipe is old or path is itself:
            self._hold(found, recipe, path)
        else:  # its owner has let go of it
            self._hold(self._seen, _detached(self._seen, old, path), itself)
        return self._recipe, self._path

    @property
    def _object(self) -> Any:
        self._within()
        return self._seen

    def _read(self, step: Step, is_stored: bool) -> object:
        """An attribute or an item. One that is not stored is computed, as by a method."""
        recipe, path = self._within()
        found, further = None, then(path, step)
        if recipe.inputs and not is_stored:
            found, made = propagate(Request("a property", step, (self,), {}, given={}))
            first, recipe = made.object, recipe.latest()
        else:
            first = step(self._seen)
            made = Recipe(first, then(recipe.at, further), recipe.inputs)
        if isinstance(first, type):
            return first if recipe.inputs else _with_proxies(first, None, recipe, further)
        if _is_discrete(first):
            return first
        earlier = recipe.copies.get(id(first))
        if earlier and earlier.recipe is recipe and not earlier.of_original.changes():
            return earlier.copy
        if recipe.inputs and is_stored:
            box = BlackBox(lambda *x: made.build(x), recipe.inputs, first)
            found = box.differentiated({}, keeps_counts=True)
            box.check_repeats(lambda *x: made.build(x))
        shape = first.shape if isinstance(first, np.ndarray) and recipe.inputs else ()
        if shape and recipe.has_moving_grid(path, shape[-1]):
            warn(MOVING_GRID)
        is_part = type(first) not in ATOMS and (
            is_stored or id(first) in Snapshot(self._seen, opens=is_data).nodes
        )
        read = _with_proxies(first, found, *((recipe, further) if is_part else (made, itself)))
        if is_part and read is not first and _can_change(read):
            if earlier and type(read) in (list, dict):  # the user may still hold the earlier copy
                _refill(earlier.copy, read)
                read = earlier.copy
            recipe.copies[id(first)] = _write_back_copy(read, first, further, recipe)
        return read

    def _call(self, name: str, step: Function, /, *args: object, **kwargs: object) -> object:
        recipe = self._within()[0]
        given: dict[int | str, Function] | None = {} if recipe.inputs else None
        found, made = propagate(Request(name, step, (self, *args), kwargs, given=given))
        if made.object is self._seen:
            return self
        return _with_proxies(made.object, found, made, itself)

    def __getattr__(self, name: str) -> object:
        if name.startswith("__") and name not in ("__name__", "__doc__", "__all__", "__version__"):
            raise AttributeError(name)
        own = self._object
        declared = inspect.getattr_static(own, name, None)
        is_computed = isinstance(declared, property | functools.cached_property) or (
            declared is None and not isinstance(own, dict) and hasattr(type(own), "__getattr__")
        )
        if not is_computed:
            found = getattr(own, name)
            if callable(found) and (
                getattr(found, "__self__", None) is own or isinstance(found, MethodType)
            ):
                return functools.update_wrapper(_Method(self, name), found)
            is_computed = getattr(own, name) is not found and type(found) not in ATOMS
        return self._read(operator.attrgetter(name), not is_computed)

    def __setattr__(self, name: str, new: object) -> None:
        self._store(lambda own, x: setattr(own, name, x), new)

    def __setitem__(self, key: object, new: object) -> None:
        self._store(lambda own, x: own.__setitem__(key, x), new)

    def _store(self, step: Callable[[Any, object], None], new: object) -> None:
        recipe = self._within()[0]
        if recipe.is_a_setting and is_uncertain(new):
            raise no_uncertain_setting("a setting of a module or a class")
        propagate(Request("an assignment", step, (self, new), {}, stores=recipe))

    def __call__(self, /, *args: object, **kwargs: object) -> object:
        if isinstance(self._object, type) and not self._recipe.inputs:
            return call(Request(self._seen.__name__, self._seen, args, kwargs))
        return self._call("the call", operator.call, *args, **kwargs)

    def __copy__(self) -> object:
        return self._call("copy", copy.copy)

    def __deepcopy__(self, memo: object) -> object:
        return self._call("deepcopy", copy.deepcopy)

    def __reduce__(self) -> tuple[object, ...]:
        if self._within()[0].inputs:
            raise TypeError(f"{self!r} cannot be stored: store the values that you read from it")
        return operator.getitem, ([self._seen], 0)

    def __hash__(self) -> int:
        return hash(self._object)

    def __getitem__(self, key: object) -> object:
        is_stored = isinstance(self._object, dict | tuple) and not isinstance(key, slice)
        if is_uncertain(key):
            return self._call("indexing", operator.getitem, key)
        return self._read(operator.itemgetter(key), is_stored)

    def __iter__(self) -> Iterator[object]:
        if isinstance(self._object, tuple):
            return map(self.__getitem__, range(len(self._object)))
        items = self._call("iteration", list)
        assert isinstance(items, list)
        return iter(items)

    def __len__(self) -> int:
        return len(self._object)

    def __bool__(self) -> bool:
        return bool(self._object)

    def __contains__(self, key: object) -> bool:
        return nominal_of(key) in self._object

    def __instancecheck__(self, x: object) -> bool:
        return isinstance(x._object if isinstance(x, Proxy) else x, self._object)

    def __mro_entries__(self, bases: object) -> tuple[type, ...]:
        return (self._object,)

    def __enter__(self) -> object:
        return self._call("with", lambda own: own.__enter__())

    def __exit__(self, *error: object) -> object:
        return self._object.__exit__(*error)

    def __float__(self) -> NoReturn:
        raise refusal(NO_FLOAT)

    def __dir__(self) -> list[str]:
        return dir(self._object)

    def __repr__(self) -> str:
        if not self._within()[0].inputs:
            return repr(self._seen)
        names = [name for name in fields_of(self._seen) if not str(name).startswith("_")]
        listed = f": read {', '.join(map(str, names[:12]))}" if names else ""
        return f"<uncertain {type(self._object).__name__}{listed}>"


class _Method(Reference):
    def __init__(self, owner: Proxy, name: str) -> None:
        self._owner, self._method = owner, name

    def _within(self) -> tuple[Recipe, Step]:
        recipe, path = self._owner._within()
        return recipe, then(path, operator.attrgetter(self._method))

    def __call__(self, /, *args: object, **kwargs: object) -> object:
        name = self._method
        return self._owner._call(
            name, lambda own, /, *a, **k: getattr(own, name)(*a, **k), *args, **kwargs
        )


def _compared(name: str) -> None:
    """By the objects at their values, as uncertain numbers are ordered."""

    def method(self: Proxy, other: object) -> object:
        other = other._object if isinstance(other, Proxy) else other
        return getattr(operator, name)(self._object, other)

    setattr(Proxy, f"__{name}__", method)


def _forwarded(name: str, function: Function, is_reflected: bool) -> None:
    def method(self: Proxy, *others: object) -> object:
        step = (lambda own, other: function(other, own)) if is_reflected else function
        return self._call(name, step, *others)

    setattr(Proxy, f"__{'r' * is_reflected}{name}__", method)


for _name in ("add", "sub", "mul", "truediv", "matmul", "pow", "neg", "abs"):
    for _is_reflected in (False, True)[: 1 if _name in ("neg", "abs") else 2]:
        _forwarded(_name, getattr(operator, _name), _is_reflected)


for _name in ("eq", "ne", "lt", "le", "gt", "ge"):
    _compared(_name)


def _is_discrete(x: object) -> bool:
    if isinstance(x, np.ndarray | np.generic):
        return x.dtype.kind not in "fcO" and not is_object(x)
    return x is None or isinstance(x, int | str | bytes | enum.Enum | type | ModuleType)
