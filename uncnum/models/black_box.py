"""One call of code written for floats, and the objects that come of such calls."""

from __future__ import annotations

import copy
import enum
import functools
import numbers
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import MethodType, ModuleType
from typing import Any, NoReturn

import numpy as np

from ..array.uarray import nominal_of
from ..core import checks, doubt
from ..core.containers import kind_of
from ..operands import holds_uncertain, strip
from ..report.results import nominal
from ..units import Unit
from .fingerprints import fingerprint
from .holders import Holders, Rebuildable
from .model import Model, as_python, numeric_leaf, on_python_floats
from .nesting import Slot, is_opened, matched
from .slopes import Function, are_counts, by_differences, first_order

Given = Mapping[str | int, Function] | None
_Build = Callable[[Sequence[Any]], Any]

_KEPT_BYTES = 2 * 10**8  # of objects at moved inputs, which all attributes of a result share
_FIX_THE_GRID = "give a fixed grid, as t_eval= does for solve_ivp"
_MOVING_GRID = (
    "the result's own grid moves with the inputs, so each uncertainty is that of a point which "
    f"moves too: {_FIX_THE_GRID}"
)


def is_object(x: Any) -> bool:
    """Is this neither numbers nor text, nor a plain nest of them?"""
    if isinstance(x, np.ndarray):
        return x.dtype == object and any(map(is_object, x.flat))
    if _is_array_like(x):
        return False
    if x is None or isinstance(
        x, str | bytes | numbers.Number | np.generic | enum.Enum | range | slice
    ):
        return False
    return (
        kind_of(x) == "other" and not is_opened(x) and not isinstance(x, np.dtype | set | frozenset)
    )


def _is_array_like(x: Any) -> bool:
    return hasattr(type(x), "__array__") and not (callable(x) or isinstance(x, np.generic))


def _numbers_in(leaf: Any) -> tuple[Any, Unit] | None:
    is_numbers = isinstance(leaf, numbers.Number | np.bool_) or kind_of(leaf) not in (
        "other",
        "unit",
    )
    is_numbers = is_numbers or _is_array_like(leaf)
    if isinstance(leaf, np.ndarray):
        is_numbers = leaf.dtype.kind in "fiubOmM" and not is_object(leaf)
    return numeric_leaf(leaf) if is_numbers and not isinstance(leaf, enum.Enum) else None


def propagated(
    f: Function,
    args: Any,
    kwargs: Any,
    given: Given = None,
    first: Any = NotImplemented,
    keeps_counts: bool = True,
) -> Any:
    """f of uncertain arguments. `first` is its result at their values, if that is known."""
    model = Model(f, args, kwargs, black_box=True, leaves=_numbers_in, first=first)
    filled = model.outputs.template
    if model.outputs.size:
        try:
            flat = first_order(model) if given is None else by_differences(model, given)
        except ValueError:
            if not model.has_changed_shape:
                raise
            raise ValueError(
                f"the result's length changes with the inputs: {_FIX_THE_GRID}"
            ) from None
        if model.has_changed_shape and np.any(flat.u[~are_counts(model)]):
            doubt.warn(_MOVING_GRID)
        leaves = matched(model.outputs.template, model.outputs.unpack(flat))
        filled = model.outputs.fill(
            lambda slot: _as_returned(next(leaves), slot, keeps_counts, model)
        )
    elif model.outputs.slots:
        filled = model.returned
    inputs = list(matched(model.inputs.template, (tuple(args), dict(kwargs))))

    def build(leaves: Sequence[Any]) -> Any:
        each = iter(leaves)
        own_args, own_kwargs = model.inputs.fill(lambda _: next(each))
        return f(*own_args, **own_kwargs)

    return _with_stand_ins(filled, model.returned, build, inputs)


def _as_returned(leaf: Any, slot: Slot, keeps_counts: bool, model: Model) -> Any:
    """Flags stay what they were, and so do counts, unless they move and may be uncertain."""
    if not slot.is_count:
        return leaf
    if np.asarray(slot.original).dtype == bool or not np.any(leaf.u):
        return slot.original
    if keeps_counts and len(model.outputs.slots) == 1:
        doubt.warn(
            f"the result is a whole number, and stays one, but moves with the inputs by about "
            f"{np.max(leaf.u):.2g}: un.wrap of the function alone gives it with that uncertainty"
        )
    return slot.original if keeps_counts else leaf


def _with_stand_ins(filled: Any, returned: Any, build: _Build, inputs: Sequence[Any]) -> Any:
    if is_object(returned):
        return StandIn(returned, build, inputs)
    if not is_opened(returned) or not _holds_objects(returned):
        return filled
    keys = list(returned) if isinstance(returned, dict) else range(len(returned))
    items = [
        _with_stand_ins(filled[key], returned[key], lambda x, key=key: build(x)[key], inputs)  # type: ignore[misc]
        for key in keys
    ]
    if isinstance(filled, dict):
        return dict(zip(keys, items, strict=True))
    return filled._make(items) if hasattr(filled, "_make") else type(filled)(items)


def _holds_objects(nest: Any) -> bool:
    items = nest.values() if isinstance(nest, dict) else nest
    return any(_holds_objects(x) if is_opened(x) else is_object(x) for x in items)


def call(f: Function, args: Any, kwargs: Any, keeps_objects: bool = False) -> Any:
    """f of anything: uncertain values, callbacks that hold some, and stand-ins.

    Unless `keeps_objects`, even a certain object gets a stand-in, for its methods' sake.
    """
    held = Holders((args, kwargs))
    if not held.leaves:
        own_args, own_kwargs = held.rebuilt([])
        returned = f(*own_args, **own_kwargs)
        return returned if keeps_objects else certain(returned)
    return _once_then_moved(f, held, lambda root: f(*root[0], **root[1]), not keeps_objects)


def _values(leaves: Sequence[Any], cast: Callable[[Any], Any]) -> list[Any]:
    return [cast(np.float64(x) if isinstance(x, float) else x) for x in map(nominal, leaves)]


def _once_then_moved(
    name: object, held: Holders, run: Callable[[Any], Any], keeps_counts: bool
) -> Any:
    def at_values(cast: Callable[[Any], Any]) -> Any:
        root = held.rebuilt(_values(held.leaves, cast))
        before = fingerprint(root)
        returned = run(root)
        if returned is None and fingerprint(root) != before:
            raise ChangedInPlaceError(name)
        return returned

    first = on_python_floats(at_values)
    return propagated(
        lambda *leaves: run(held.rebuilt(leaves)), held.leaves, {}, None, first, keeps_counts
    )


class ChangedInPlaceError(ValueError):
    def __init__(self, f: object) -> None:
        super().__init__(
            f"{getattr(f, '__name__', f)} returns nothing and changes its object or an argument, "
            "which would lose the uncertainty: put the steps into a function that makes the object "
            "and returns the result, and wrap that"
        )


def certain(x: Any) -> Any:
    """With a stand-in for each object in it."""
    return _with_stand_ins(x, x, lambda _: x, [])


class StandIn(Rebuildable):
    """An object of code written for floats. It is made again at moved inputs, to find slopes."""

    __slots__ = ("_build", "_inputs", "_kept", "_object")

    _object: Any
    _build: _Build
    _inputs: Sequence[Any]
    _kept: dict[bytes, Any] | None

    def __init__(self, at_values: Any, build: _Build, inputs: Sequence[Any]) -> None:
        self._hold(at_values, build, inputs)

    def _hold(self, at_values: Any, build: _Build, inputs: Sequence[Any]) -> None:
        for name, x in {
            "_object": at_values,
            "_build": build,
            "_inputs": inputs,
            "_kept": {},
        }.items():
            object.__setattr__(self, name, x)

    def _leaves(self) -> Sequence[Any]:
        return self._inputs

    def _rebuilt(self, leaves: Sequence[Any]) -> Any:
        """At the values this is the object itself."""
        if self._kept is not None and not leaves:
            return self._object
        if self._kept is None or holds_uncertain(list(leaves)):
            return self._build(leaves)
        if not self._kept:
            self._kept[_key(map(nominal, self._inputs))] = self._object
            self._kept[b""] = _KEPT_BYTES // (fingerprint(self._object).size + 1000)
        if (key := _key(leaves)) in self._kept:
            return self._kept[key]
        made = self._build(leaves)
        if len(self._kept) < self._kept[b""]:
            self._kept[key] = made
        return made

    def _builder(self) -> _Build:
        """A certain object cannot be made again, so it is copied before it may change."""
        if self._inputs:
            return self._build
        pristine = _copy_of(self._object)
        return lambda _: _copy_of(pristine)

    def _read(self, step: Callable[[Any], Any]) -> Any:
        """For a step that changes nothing."""
        first = step(self._object)
        if not self._inputs:
            return certain(first)
        if _is_discrete(first):
            return first
        found = propagated(lambda *x: step(self._rebuilt(x)), self._inputs, {}, {}, first)
        if isinstance(first, np.ndarray) and first.ndim and self._has_moving_grid(first.shape):
            doubt.warn(_MOVING_GRID)
        return found

    def _has_moving_grid(self, shape: tuple[int, ...]) -> bool:
        """An array as long as this one, that rises from a fixed start by steps that move."""
        moved = [_fields(x) for key, x in (self._kept or {}).items() if key]
        for name, grid in _fields(self._object).items():
            is_line = isinstance(grid, np.ndarray) and grid.dtype.kind == "f" and grid.ndim == 1
            if (
                is_line
                and len(grid) == shape[-1] > 2
                and abs(np.sign(np.diff(grid)).sum()) == len(grid) - 1
            ):
                others = [fields[name] for fields in moved if np.size(fields.get(name, ())) > 0]
                if all(x[0] == grid[0] for x in others) and name in ("t", "x"):
                    return any(not np.array_equal(x, grid) for x in others)
        return False

    def _call(self, name: str, step: Callable[..., Any], args: Any, kwargs: Any) -> Any:
        """For a method, which is run once on the object to see whether it changes it."""
        held = Holders((self, args, kwargs))

        def run(root: Any) -> Any:
            return step(root[0], *root[1], **root[2])

        if not held.leaves:
            return certain(run(held.rebuilt([])))
        build, count = self._builder(), len(self._inputs)
        before = fingerprint(self._object)
        first = on_python_floats(lambda cast: run(held.rebuilt(_values(held.leaves, cast))))
        if fingerprint(self._object) == before:
            return propagated(
                lambda *x: run(held.rebuilt(x)), held.leaves, {}, {} if count else None, first
            )
        earlier = StandIn(None, build, self._inputs)
        object.__setattr__(earlier, "_kept", None)
        if first is None:
            self._hold(build(_values(self._inputs, as_python)), build, self._inputs)
            raise ChangedInPlaceError(name)
        replay = Holders((earlier, args, kwargs))

        def changed(leaves: Sequence[Any]) -> Any:
            run(root := replay.rebuilt(leaves))
            return root[0]

        self._hold(self._object, changed, replay.leaves)
        if first is self._object:
            return self
        return propagated(lambda *x: run(replay.rebuilt(x)), replay.leaves, {}, {}, first)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") and name not in ("__name__", "__doc__", "__all__", "__version__"):
            raise AttributeError(name)
        found = getattr(self._object, name)
        is_bound = getattr(found, "__self__", None) is self._object or isinstance(found, MethodType)
        if not (callable(found) and is_bound):
            return self._read(operator.attrgetter(name))

        @functools.wraps(found)
        def method(*args: Any, **kwargs: Any) -> Any:
            return self._call(name, lambda own, *a, **k: getattr(own, name)(*a, **k), args, kwargs)

        return method

    def __setattr__(self, name: str, new: Any) -> None:
        self._store(lambda own, x: setattr(own, name, x), new)

    def __setitem__(self, key: Any, new: Any) -> None:
        self._store(lambda own, x: operator.setitem(own, key, x), new)

    def _store(self, step: Callable[[Any, Any], None], new: Any) -> None:
        def stored(own: Any, x: Any) -> Any:
            step(own, x)
            return own

        if not self._inputs and not Holders(new).leaves:
            stored(self._object, Holders(new).rebuilt([]))
            return
        build, held, count = self._builder(), Holders(new), len(self._inputs)
        stored(self._object, held.rebuilt(_values(held.leaves, as_python)))
        self._hold(
            self._object,
            lambda x: stored(build(x[:count]), held.rebuilt(x[count:])),
            [*self._inputs, *held.leaves],
        )

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        if isinstance(self._object, type) and not self._inputs:
            return call(self._object, args, kwargs)
        return self._call("the call", lambda own, *a, **k: own(*a, **k), args, kwargs)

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
        return isinstance(x._object if isinstance(x, StandIn) else x, self._object)

    def __mro_entries__(self, bases: object) -> tuple[type, ...]:
        return (self._object,)

    def __enter__(self) -> Any:
        return self._call("with", lambda own: own.__enter__(), (), {})

    def __exit__(self, *error: Any) -> Any:
        return self._object.__exit__(*error)

    def __float__(self) -> NoReturn:
        raise doubt.refusal(checks.NO_FLOAT)

    def __dir__(self) -> list[str]:
        return dir(self._object)

    def __repr__(self) -> str:
        if not self._inputs:
            return repr(self._object)
        names = [name for name in _fields(self._object) if not str(name).startswith("_")]
        listed = f": read {', '.join(map(str, names[:12]))}" if names else ""
        return f"<uncertain {type(self._object).__name__}{listed}>"


def _forwarded(name: str, function: Callable[..., Any], is_reflected: bool) -> None:
    def method(self: StandIn, *others: Any) -> Any:
        step = (lambda own, other: function(other, own)) if is_reflected else function
        return self._call(name, step, others, {})

    setattr(StandIn, f"__{'r' * is_reflected}{name}__", method)


for _name in ("add", "sub", "mul", "truediv", "matmul", "pow", "neg", "abs"):
    for _is_reflected in (False, True)[: 1 if _name in ("neg", "abs") else 2]:
        _forwarded(_name, getattr(operator, _name), _is_reflected)


def _key(leaves: Any) -> bytes:
    return b"".join(np.asarray(strip(x)[0]).tobytes() for x in leaves)


def _copy_of(x: Any) -> Any:
    try:
        return copy.deepcopy(x)
    except (TypeError, copy.Error):
        return x


def _fields(x: Any) -> Mapping[Any, Any]:
    if isinstance(x, Mapping):
        return x
    return {name: getattr(x, name) for name in getattr(x, "_fields", ())} | getattr(
        x, "__dict__", {}
    )


def _is_discrete(x: Any) -> bool:
    if isinstance(x, np.ndarray | np.generic):
        return x.dtype.kind not in "fcO"
    return x is None or isinstance(x, int | str | bytes | enum.Enum | type | ModuleType)
