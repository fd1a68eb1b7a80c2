"""Uncertain values that a callback or an object holds, and copies of it that hold others.

Nothing of the user's is changed: whatever leads to such a value is copied, and the rest is shared.
"""

from __future__ import annotations

import copy
import functools
import sys
import sysconfig
from collections.abc import Callable, Iterator, Sequence
from types import CellType, CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from ..core.containers import kind_of
from ..operands import holds_uncertain

_BARE = frozenset([float, int, str, bytes, bool, complex, type(None), np.float64])
_INSTALLED = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})

Edges = list[tuple[Any, Any]]


class Rebuildable:
    """An object that says for itself what it rests on."""

    __slots__ = ()

    def _leaves(self) -> Sequence[Any]:
        raise NotImplementedError

    def _rebuilt(self, leaves: Sequence[Any]) -> Any:
        raise NotImplementedError


class Holders:
    """`leaves` are the uncertain values within `root`, and `rebuilt` puts others in their place."""

    def __init__(self, root: object) -> None:
        self._root = root
        self.leaves: list[Any] = []
        self._spans: dict[int, slice] = {}
        self._edges: dict[int, Edges] = {}
        self._names: set[str] = set()  # that the code seen so far mentions
        self._met = {id(root): root}
        parents: dict[int, list[int]] = {}
        waiting = [root]
        for node in waiting:  # grows as it is walked
            if (own := _leaves_of(node)) is not None:
                self._spans[id(node)] = slice(len(self.leaves), len(self.leaves) + len(own))
                self.leaves += own
                continue
            self._edges[id(node)] = edges = [
                edge for edge in self._held_by(node) if type(edge[1]) not in _BARE
            ]
            for _, child in edges:
                parents.setdefault(id(child), []).append(id(node))
                if (
                    self._met.setdefault(id(child), child) is child
                    and len(parents[id(child)]) == 1
                    and child is not root
                ):
                    waiting.append(child)
        leading = list(self._spans)
        self._copied = set(leading)
        for key in leading:  # grows as it is walked
            leading += [parent for parent in parents.get(key, ()) if parent not in self._copied]
            self._copied.update(parents.get(key, ()))

    def __bool__(self) -> bool:
        return bool(self._spans)

    def _held_by(self, node: Any) -> Edges:
        if isinstance(node, dict):
            return list(dict.items(node))
        if isinstance(node, list | tuple):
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
        made: dict[int, Any] = {}

        def of(node: Any) -> Any:
            key = id(node)
            if key not in self._copied or key in made:
                return made.get(key, node)
            if key in self._spans:
                own = leaves[self._spans[key]]
                made[key] = node._rebuilt(own) if isinstance(node, Rebuildable) else own[0]
                return made[key]
            changed = [edge for edge in self._edges[key] if id(edge[1]) in self._copied]
            made[key], put = _shell(node, of)
            for name, child in changed:
                put(name, of(child))
            return made[key]

        return of(self._root)


def _leaves_of(node: Any) -> Sequence[Any] | None:
    if isinstance(node, Rebuildable):
        return node._leaves()
    is_numbers = kind_of(node) not in ("other", "frame") or isinstance(node, np.ndarray)
    return [node] if is_numbers and holds_uncertain(node) else None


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
        twin = type(node)(node.__name__, (node,), {"__slots__": ()})
    else:
        twin = copy.copy(node)
    if isinstance(node, dict | list):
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
