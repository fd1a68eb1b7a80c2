"""Uncertain values that a callback or an object holds, and copies of it that hold others.

Nothing of the user's is changed: whatever leads to such a value is copied, and the rest is shared.
"""

from __future__ import annotations

import contextlib
import copy
import enum
import functools
import sys
import sysconfig
from collections import deque
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from types import CellType, CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any, Literal

import numpy as np

from ..interop.containers import kind_of
from ..operands import holds_uncertain
from .recipes import KEPT_BYTES, Build, Part, Recipe, Step, itself

_BARE = frozenset([float, int, str, bytes, bool, complex, type(None), np.float64])
_INSTALLED = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})

Edges = list[tuple[Any, Any]]
# Which objects of recipes serve: their own, ones that are kept, or new ones that may be changed.
# "remembered" is "new", with new copies too of all else as it was.
Objects = Literal["own", "kept", "new", "remembered"]


class CapturedValues:
    """`leaves` are the uncertain values within `root`, and `rebuilt` puts others in their place."""

    def __init__(self, root: object) -> None:
        self.root = root
        self.leaves: list[Any] = []
        self.recipes: list[Recipe] = []
        self._spans: dict[int, list[int]] = {}  # where a node's leaves are
        self._edges: dict[int, Edges] = {}
        self._paths: dict[int, Step] = {}  # from a recipe's object to a part of it
        self._pristine: dict[int, Any] = {}
        self._names: set[str] = set()  # that the code seen so far mentions
        self._met = {id(root): root}
        parents: dict[int, list[int]] = {}
        places: dict[int, int] = {}
        waiting = [root]
        for node in waiting:  # grows as it is walked
            if (own := _leaves_of(node)) is not None:
                for leaf in own:
                    if places.setdefault(id(leaf), len(self.leaves)) == len(self.leaves):
                        self.leaves.append(leaf)
                self._spans[id(node)] = [places[id(leaf)] for leaf in own]
                self.recipes += [node] if isinstance(node, Recipe) else []
                continue
            edges = [edge for edge in self._held_by(node) if type(edge[1]) not in _BARE]
            self._edges[id(node)] = edges
            for _, child in edges:
                parents.setdefault(id(child), []).append(id(node))
                if id(child) not in self._met:
                    self._met[id(child)] = child
                    waiting.append(child)
        leading = list(self._spans)
        self._leading = set(leading)
        for key in leading:  # grows as it is walked
            leading += [parent for parent in parents.get(key, ()) if parent not in self._leading]
            self._leading.update(parents.get(key, ()))

    def _reached(self, is_closed: Callable[[Any], bool]) -> Iterator[Any]:
        seen, waiting = {id(self.root)}, [self.root]
        for node in waiting:  # grows as it is walked
            if id(node) in self._edges and not is_closed(node):
                yield node
                found = {id(x): x for _, x in self._edges[id(node)] if id(x) not in seen}
                seen.update(found)
                waiting += found.values()

    def remember(self) -> None:
        """Copy what may change, so that `copies` can go back to this moment."""
        self._pristine = {id(recipe): recipe.builder() for recipe in self.recipes}
        for node in self._reached(_is_fixed):
            with contextlib.suppress(Exception):  # what cannot be copied is shared
                if isinstance(node, tuple | MethodType | functools.partial):
                    self._pristine[id(node)] = node
                elif _may_change(node):
                    self._pristine[id(node)] = _shell(node, itself)[0]

    def has_copied_objects(self) -> bool:
        """As against containers and arrays, whose copies are sure to serve."""
        plain = dict, list, tuple, np.ndarray, Recipe
        return not all(isinstance(self._met[key], plain) for key in self._pristine)

    def source_of(self, recipe: Recipe) -> tuple[Build, list[int]]:
        """What makes its object as it was remembered, and from which of our leaves."""
        return self._pristine[id(recipe)], self._spans[id(recipe)]

    def parts_of(self, recipe: Recipe) -> list[Any]:
        paths = (path for key, path in self._paths.items() if self._edges[key][0][1] is recipe)
        return [path(recipe.object) for path in paths]

    def shared(self) -> list[Any]:
        """What may change, and is not copied for each run since it leads to no uncertain value."""
        return [self._met[key] for key in self._pristine.keys() - self._leading]

    def containers(self) -> list[Any]:
        """The arguments' lists, dicts and objects that hold uncertain values, and so are copied."""
        return [
            node
            for node in self._reached(_is_code)
            if id(node) in self._leading and _may_change(node)
        ]

    def arguments(self) -> list[Any]:
        """The user's own objects and arrays, other than what a callback keeps for itself."""
        return [
            node
            for node in self._reached(_is_code)
            if _may_change(node)
            and not (id(node) in self._leading and isinstance(node, dict | list))
        ]

    def _held_by(self, node: Any) -> Edges:
        if isinstance(node, Part):
            recipe, self._paths[id(node)] = node._within()
            return [("recipe", recipe)]
        if kind_of(node) == "frame":
            return [(k, x) for k, (_, x) in enumerate(node.items()) if holds_uncertain(x)]
        if isinstance(node, dict):
            return list(dict.items(node))
        if isinstance(node, list | tuple | deque):
            return list(enumerate(node))
        if isinstance(node, MethodType):
            return [("__func__", node.__func__), ("__self__", node.__self__)]
        if isinstance(node, functools.partial):
            return [(name, getattr(node, name)) for name in ("func", "args", "keywords")]
        if isinstance(node, FunctionType):
            return self._held_by_function(node)
        if isinstance(node, np.vectorize):
            return [("pyfunc", node.pyfunc)]
        owner = node if isinstance(node, ModuleType | type) else type(node)
        if not (_is_users(owner) or owner is SimpleNamespace):
            return []
        held = dict(getattr(node, "__dict__", {}))
        if isinstance(node, ModuleType):
            return [pair for pair in held.items() if pair[0] in self._names]
        if isinstance(node, type):
            held = {
                name: x
                for base in reversed(node.__mro__)
                if _is_users(base)
                for name, x in vars(base).items()
            }
            return list(held.items())
        slots = (
            name
            for base in owner.__mro__
            for name in np.atleast_1d(vars(base).get("__slots__", ()))
        )
        held |= {
            str(name): getattr(node, name)
            for name in slots
            if hasattr(node, name) and name[:2] != "__"
        }
        return [*held.items(), ("__class__", owner)]

    def _held_by_function(self, f: FunctionType) -> Edges:
        edges: Edges = [(name, getattr(f, name)) for name in ("__defaults__", "__kwdefaults__")]
        edges += [
            (k, cell.cell_contents)
            for k, cell in enumerate(f.__closure__ or ())
            if cell != CellType()
        ]
        if _is_users(f):
            self._names.update(names := set(_names_in(f.__code__)))
            edges += [
                (("global", name), f.__globals__[name])
                for name in sorted(names & f.__globals__.keys())
            ]
        return edges

    def rebuilt(self, leaves: Sequence[Any]) -> Any:
        return self.copies(leaves, "own")(self.root)

    def copies(
        self,
        leaves: Sequence[Any],
        objects: Objects,
        ready: Mapping[Recipe, Any] | None = None,
        unchanged: Container[Recipe] = (),
    ) -> Step:
        """A function from anything within the root to what stands for it.

        `ready` has that already for some recipes, and `unchanged` ones need no new object.
        """
        made = {id(recipe): x for recipe, x in (ready or {}).items()}
        pristine = self._pristine if objects == "remembered" else {}

        def of_leaves(node: Any, own: Sequence[Any]) -> Any:
            if not isinstance(node, Recipe):
                return own[0]
            if objects in ("new", "remembered") and node not in unchanged:
                return self._pristine[id(node)](own)
            return node.object if objects == "own" else node.at(own)

        def of(node: Any) -> Any:
            key = id(node)
            if key in made or not (key in self._leading or key in pristine):
                return made.get(key, node)
            if key in self._spans:
                made[key] = of_leaves(node, [leaves[k] for k in self._spans[key]])
            elif key in self._paths:
                made[key] = self._paths[key](of(self._edges[key][0][1]))
            else:
                made[key], put = _shell(pristine.get(key, node), of)
                for name, child in self._edges[key]:
                    if (new := of(child)) is not child:
                        put(name, new)
            return made[key]

        return of


def _leaves_of(node: Any) -> Sequence[Any] | None:
    """An array is copied, since it may be assigned to before an object is made again."""
    if isinstance(node, Recipe):
        return node.inputs
    is_numbers = kind_of(node) not in ("other", "frame") or isinstance(node, np.ndarray)
    if not (is_numbers and holds_uncertain(node)):
        return None
    return [_shallow(node) if getattr(node, "ndim", 0) else node]


def _shallow(node: Any) -> Any:
    """pandas' own shallow copies share their numbers."""
    return node.copy() if kind_of(node) in ("series", "frame") else copy.copy(node)


def _is_code(node: Any) -> bool:
    return isinstance(node, FunctionType | ModuleType | type)


def _is_fixed(node: Any) -> bool:
    if isinstance(node, FunctionType):
        return not _is_users(node)
    return isinstance(node, enum.Enum | Part) or (isinstance(node, type) and not _is_settings(node))


def _is_settings(cls: type) -> bool:
    """A class of the user's that holds numbers, and does nothing when it gets a subclass."""
    is_plain = type(cls) is type and not any(
        "__init_subclass__" in vars(x) for x in cls.__mro__[:-1]
    )
    return is_plain and _is_users(cls) and bool(_numbers_of(cls))


def _numbers_of(cls: type) -> dict[str, float]:
    return {name: x for name, x in vars(cls).items() if isinstance(x, float)}


def _may_change(node: Any) -> bool:
    if isinstance(node, np.ndarray):
        return node.nbytes < KEPT_BYTES
    if isinstance(node, dict | list | set | deque | SimpleNamespace):
        return True
    owner = node if _is_code(node) else type(node)
    return kind_of(node) in ("series", "frame", "quantity") or _is_users(owner)


def _is_users(thing: Any) -> bool:
    """Installed libraries hold none of the user's values, and are long to walk."""
    if isinstance(thing, FunctionType):
        name, file = thing.__globals__.get("__name__", ""), thing.__code__.co_filename
    else:
        name = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
        file = getattr(sys.modules.get(name), "__file__", None) or ""
    package = str(name).partition(".")[0]
    return not (
        package == "uncnum" or package in sys.builtin_module_names or file.startswith(_INSTALLED)
    )


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _shell(node: Any, of: Callable[[Any], Any]) -> tuple[Any, Callable[[Any, Any], None]]:
    """A copy, and the way to put something new into it. What cannot change is made whole."""
    if isinstance(node, tuple):
        items = list(map(of, node))
        return node._make(items) if hasattr(node, "_make") else tuple(items), lambda *_: None
    if isinstance(node, MethodType):
        return MethodType(of(node.__func__), of(node.__self__)), lambda *_: None
    if isinstance(node, functools.partial):
        return functools.partial(
            of(node.func), *of(node.args), **of(node.keywords)
        ), lambda *_: None
    if isinstance(node, FunctionType):
        return _function_shell(node)
    if isinstance(node, np.vectorize):
        return np.vectorize(of(node.pyfunc), node.otypes, signature=node.signature), lambda *_: None
    if isinstance(node, ModuleType):
        twin: Any = ModuleType(node.__name__)
        vars(twin).update(vars(node))
    elif isinstance(node, type):
        twin = type(node)(node.__name__, (node,), {"__slots__": (), **_numbers_of(node)})
    else:
        twin = _shallow(node)
    if kind_of(node) == "frame":
        return twin, twin.isetitem
    if isinstance(node, dict | list | deque):
        return twin, twin.__setitem__
    return twin, functools.partial(setattr if isinstance(node, type) else object.__setattr__, twin)


def _function_shell(f: FunctionType) -> tuple[Any, Callable[[Any, Any], None]]:
    # Its own globals and cells, so that what it counts or records stays out of the user's.
    names = dict(f.__globals__)
    cells = tuple(
        cell if cell == CellType() else CellType(cell.cell_contents) for cell in f.__closure__ or ()
    )
    twin = FunctionType(f.__code__, names, f.__name__, f.__defaults__, cells)
    twin.__kwdefaults__ = f.__kwdefaults__
    vars(twin).update(vars(f))  # solve_ivp's events are marked so

    def put(name: Any, new: Any) -> None:
        if isinstance(name, int):
            cells[name].cell_contents = new
        elif isinstance(name, tuple):
            names[name[1]] = new
        else:
            setattr(twin, name, new)

    return twin, put
