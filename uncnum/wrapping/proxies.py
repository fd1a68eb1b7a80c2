"""Calls of code written for floats, and the stand-ins for the objects that come of them."""

from __future__ import annotations

import contextlib
import copy
import enum
import functools
import operator
from collections.abc import Callable, Iterator, Sequence
from types import MethodType, ModuleType
from typing import Any, NoReturn

import numpy as np

from ..array.uarray import nominal_of
from ..derivatives.linearize import Function
from ..derivatives.pytree import is_opened, matched
from ..interop.warnings import NO_FLOAT, refusal, warn
from .black_box import MOVING_GRID, Given, differentiated, holds_objects, is_object
from .calls import Call, values_of
from .captured_values import CapturedValues
from .fingerprints import fingerprint, own_floats
from .recipes import Part, Recipe, Step, copy_of, fields_of, itself, then
from .write_back import can_change, loan, refill, state_of


def propagated(
    f: Function,
    args: Any,
    kwargs: Any,
    given: Given = None,
    first: Any = NotImplemented,
    keeps_counts: bool = True,
    *,
    may_differ: bool = False,
    home: tuple[Recipe, Step] | None = None,
    borrowed: Sequence[Any] = (),
) -> Any:
    """As `differentiated`, with stand-ins. `home` is where the result is kept, if it is already.

    The result has copies of the `borrowed` containers.
    """
    filled, model = differentiated(f, args, kwargs, given, first, keeps_counts, may_differ)
    inputs = list(matched(model.inputs.template, (tuple(args), dict(kwargs))))

    def build(leaves: Any) -> Any:
        each = iter(leaves)
        own_args, own_kwargs = model.inputs.fill(lambda _: next(each))
        return f(*own_args, **own_kwargs)

    recipe, path = home or (Recipe(model.returned, build, inputs), itself)
    recipe.borrowed += [(x, state_of(getattr(x, "__dict__", x))) for x in borrowed]
    return _with_stand_ins(filled, model.returned, recipe, path)


def _with_stand_ins(filled: Any, returned: Any, recipe: Recipe, path: Step) -> Any:
    if is_object(returned):
        return Proxy(returned, recipe, path)
    if not is_opened(returned) or not holds_objects(returned):
        return filled
    keys = list(returned) if isinstance(returned, dict) else range(len(returned))
    items = [
        _with_stand_ins(filled[key], returned[key], recipe, then(path, operator.itemgetter(key)))
        for key in keys
    ]
    if isinstance(filled, dict):
        return dict(zip(keys, items, strict=True))
    return filled._make(items) if hasattr(filled, "_make") else type(filled)(items)


def call(f: Function, args: Any, kwargs: Any, keeps_objects: bool = False) -> Any:
    """f of anything: uncertain values, callbacks that hold some, and stand-ins.

    Unless `keeps_objects`, even a certain object gets a stand-in, for its methods' sake.
    """
    held = CapturedValues((args, kwargs, None))
    if not held.leaves:
        own_args, own_kwargs, _ = held.rebuilt([])
        returned = f(*own_args, **own_kwargs)
        return returned if keeps_objects else certain(returned)
    if isinstance(f, MethodType) and not CapturedValues(f).leaves:  # its object may change
        held = CapturedValues((args, kwargs, f))
    name, settings = str(getattr(f, "__name__", f)), getattr(f, "__globals__", {})
    before = own_floats(settings)
    once = Call(
        name,
        held,
        lambda root: (root[2] or f)(*root[0], **root[1]),
        lambda root: (root[:2], getattr(root[2], "__self__", None)),
    )
    if once.first is None and own_floats(settings) != before:
        warn(
            f"{name} has stored a value in its module, without its uncertainty: wrap a function "
            "that calls it and then computes the result"
        )
    return _result_of(once, held, None, not keeps_objects)


def _result_of(once: Call, held: CapturedValues, given: Given, keeps_counts: bool = True) -> Any:
    may_differ = once.has_changed or any(recipe.inputs for recipe in held.recipes)
    return propagated(
        once.again,
        held.leaves,
        {},
        given,
        once.first,
        keeps_counts,
        may_differ=may_differ,
        borrowed=once.borrowed,
    )


def certain(x: Any, is_a_setting: bool = False) -> Any:
    """With a stand-in for each object in it."""
    recipe = Recipe(x, lambda _: x, [])
    recipe.is_a_setting = is_a_setting
    return _with_stand_ins(x, x, recipe, itself)


def no_uncertain_setting(what: str) -> TypeError:
    return TypeError(
        f"{what} cannot be uncertain: wrap a function that sets it from an argument, and then "
        "computes the result"
    )


def _settled(recipe: Recipe) -> Recipe:
    """The latest, with the changes to its loans written back."""
    recipe = recipe.latest()
    loans, recipe.lent = recipe.lent, {}
    try:
        for key, (lent, original, path, _, states) in list(loans.items()):
            if state_of(lent) == states[0]:
                continue
            if state_of(original) != states[1]:
                del loans[key]
                raise ValueError(
                    "a list, dict or array was read from an object, and both have changed since, "
                    "so your change cannot reach it: read it again, and change that"
                )
            Proxy(original, recipe, path)._store(refill, lent)
            loans[key] = loan(lent, original, path, recipe.latest())
    finally:
        recipe = recipe.latest()
        recipe.lent = loans
    is_outdated = any(state_of(getattr(x, "__dict__", x)) != old for x, old in recipe.borrowed)
    if recipe.shares_a_changed_part() or is_outdated:
        warn(
            f"something that this {type(recipe.object).__name__} was made of has changed since, "
            "and its results do not follow: make it anew, or change that part through it"
        )
    return recipe


def _detached(part: Any, recipe: Recipe, path: Step) -> Recipe:
    """By the last of these recipes whose object still had the part as it is."""
    last, wanted, tried = recipe, fingerprint(part).numbers, recipe.successor
    while tried is not None:
        with contextlib.suppress(AttributeError, LookupError):
            if fingerprint(path(tried.build(values_of(tried.inputs)))).numbers == wanted:
                last = tried
        tried = tried.successor
    return Recipe(part, then(last.build, path), last.inputs)


class Proxy(Part):
    """An object of code written for floats. It is made again at moved inputs, to find slopes."""

    __slots__ = ("_path", "_recipe", "_seen")

    _seen: Any
    _recipe: Recipe
    _path: Step

    def __init__(self, at_values: Any, recipe: Recipe, path: Step) -> None:
        self._hold(at_values, recipe, path)

    def _hold(self, at_values: Any, recipe: Recipe, path: Step) -> None:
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

    def _read(self, step: Step) -> Any:
        """For a step that changes nothing."""
        recipe, path = self._within()
        first, further = step(self._seen), then(path, step)
        if _is_discrete(first) and not isinstance(first, type):
            return first
        lent = recipe.lent.get(id(first))
        if lent and lent.recipe is recipe and lent.states[1] == state_of(first):
            return lent.copy
        home = (recipe, further) if step(self._seen) is first else None
        if not recipe.inputs:
            found = certain(first) if home is None else _with_stand_ins(first, first, *home)
        elif isinstance(first, type):
            found = first
        else:
            found = propagated(
                lambda *x: further(recipe.at(x)),
                recipe.inputs,
                {},
                {},
                first,
                may_differ=True,
                home=home,
            )
        if (
            isinstance(first, np.ndarray)
            and first.ndim
            and recipe.has_moving_grid(path, first.shape[-1])
        ):
            warn(MOVING_GRID)
        if home and found is not first and can_change(found):
            if lent and type(found) in (list, dict):  # the user may still hold the earlier copy
                refill(lent.copy, found)
                found = lent.copy
            recipe.lent[id(first)] = loan(found, first, further, recipe)
        return found

    def _call(self, name: str, step: Callable[..., Any], args: Any, kwargs: Any) -> Any:
        held = CapturedValues((self, args, kwargs))

        def run(root: Any) -> Any:
            return step(root[0], *root[1], **root[2])

        if not held.leaves:
            returned = run(held.rebuilt([]))
            return self if returned is self._seen else certain(returned)
        given: Given = {} if self._recipe.inputs else None
        once = Call(name, held, run)
        if once.first is self._seen:
            return self
        return _result_of(once, held, {} if once.has_changed else given)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") and name not in ("__name__", "__doc__", "__all__", "__version__"):
            raise AttributeError(name)
        found = getattr(self._object, name)
        is_bound = getattr(found, "__self__", None) is self._seen or isinstance(found, MethodType)
        if callable(found) and is_bound:
            return functools.update_wrapper(_Method(self, name), found)
        return self._read(operator.attrgetter(name))

    def __setattr__(self, name: str, new: Any) -> None:
        self._store(lambda own, x: setattr(own, name, x), new)

    def __setitem__(self, key: Any, new: Any) -> None:
        self._store(lambda own, x: operator.setitem(own, key, x), new)

    def _store(self, step: Callable[[Any, Any], None], new: Any) -> None:
        held = CapturedValues((self, new))
        if held.leaves and self._recipe.is_a_setting:
            raise no_uncertain_setting("a setting of a module or a class")
        if held.leaves:
            Call("an assignment", held, lambda root: step(*root), stores=self._recipe)
        else:
            step(*held.rebuilt([]))

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        if isinstance(self._object, type) and not self._recipe.inputs:
            return call(self._seen, args, kwargs)
        return self._call("the call", lambda own, *a, **k: own(*a, **k), args, kwargs)

    def __copy__(self) -> Any:
        return self._call("copy", copy.copy, (), {})

    def __deepcopy__(self, memo: object) -> Any:
        return self._call("deepcopy", copy_of, (), {})

    def __reduce__(self) -> tuple[Any, ...]:
        if self._within()[0].inputs:
            raise TypeError(f"{self!r} cannot be stored: store the values that you read from it")
        return operator.getitem, ([self._seen], 0)

    def __hash__(self) -> int:
        return hash(self._object)

    def __getitem__(self, key: Any) -> Any:
        return self._read(operator.itemgetter(key))

    def __iter__(self) -> Iterator[Any]:
        if isinstance(self._object, tuple):
            return map(self.__getitem__, range(len(self._object)))
        items: list[Any] = self._call("iteration", list, (), {})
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

    def __enter__(self) -> Any:
        return self._call("with", lambda own: own.__enter__(), (), {})

    def __exit__(self, *error: Any) -> Any:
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


class _Method(Part):
    def __init__(self, owner: Proxy, name: str) -> None:
        self._owner, self._method = owner, name

    def _within(self) -> tuple[Recipe, Step]:
        recipe, path = self._owner._within()
        return recipe, then(path, operator.attrgetter(self._method))

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        name = self._method
        return self._owner._call(
            name, lambda own, /, *a, **k: getattr(own, name)(*a, **k), args, kwargs
        )


def _compared(name: str) -> None:
    """By the objects at their values, as uncertain numbers are ordered."""

    def method(self: Proxy, other: Any) -> Any:
        other = other._object if isinstance(other, Proxy) else other
        return getattr(operator, name)(self._object, other)

    setattr(Proxy, f"__{name}__", method)


def _forwarded(name: str, function: Callable[..., Any], is_reflected: bool) -> None:
    def method(self: Proxy, *others: Any) -> Any:
        step = (lambda own, other: function(other, own)) if is_reflected else function
        return self._call(name, step, others, {})

    setattr(Proxy, f"__{'r' * is_reflected}{name}__", method)


for _name in ("add", "sub", "mul", "truediv", "matmul", "pow", "neg", "abs"):
    for _is_reflected in (False, True)[: 1 if _name in ("neg", "abs") else 2]:
        _forwarded(_name, getattr(operator, _name), _is_reflected)


for _name in ("eq", "ne", "lt", "le", "gt", "ge"):
    _compared(_name)


def _is_discrete(x: Any) -> bool:
    if isinstance(x, np.ndarray | np.generic):
        return x.dtype.kind not in "fcO"
    return x is None or isinstance(x, int | str | bytes | enum.Enum | type | ModuleType)
