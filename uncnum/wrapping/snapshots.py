"""All that a call can reach, as it was at one moment; and copies of it."""

from __future__ import annotations

import copy
import dis
import functools
import logging
import random
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sized
from itertools import chain, compress, pairwise
from operator import is_, is_not, ne
from types import CellType, CodeType, FunctionType, ModuleType
from typing import NamedTuple

import numpy as np

from ..interop.containers import kind_of
from .nodes import (
    ATOMS,
    Copier,
    Global,
    Rule,
    State,
    flatten,
    is_data,
    is_trusted,
    is_uncertain_leaf,
    rule_for,
)
from .recordings import can_be_recorded

# Nodes of other modules than the function's own. A library with its tables may have 10⁵, and each
# probe compares them all. The walk is by breadth, so those that are left out are the most remote.
MOST_FAR = 2000
_LARGE = 2**20  # bytes of an array that is compared only if the code may store something
_STORES = frozenset(["STORE_ATTR", "STORE_SUBSCR", "STORE_SLICE", "STORE_GLOBAL", "STORE_DEREF"])
_STORING_NAMES = frozenset(
    """setattr setitem setdefault update append extend insert pop clear sort shuffle fill put place
    putmask copyto at out output inplace""".split()  # noqa: SIM905
)
# These solvers print a callback's error, and a worker's warnings are not those of our thread.
_OUTSPOKEN = frozenset(
    """fsolve leastsq curve_fit odeint Thread ThreadPool ThreadPoolExecutor Pool
    ProcessPoolExecutor Parallel""".split()  # noqa: SIM905
)


class Snapshot:
    """The nodes that the roots lead to, through attributes, items, closures and the globals that
    code names. Each is kept under its id, with its state.
    """

    def __init__(self, *roots: object, opens: Callable[[object], bool] = lambda _: True) -> None:
        self.nodes: dict[int, object] = {}
        self.states: dict[int, State] = {}
        self.rules: dict[int, Rule] = {}
        self.uncertain: list[int] = []
        self.holds_proxies = False
        self.generators: dict[int, Iterator[object]] = {}  # and iterators that draw on one
        self.loggers: list[logging.Logger] = []
        self.names: set[str] = set()  # that the code mentions
        self.may_store = False  # has the code any statement that could change a node?
        self._opens = opens
        self.children: dict[int, list[int]] = {}
        self.parents: dict[int, list[int]] = {}
        self._globals: dict[tuple[int, str], Global] = {}
        self.assigned: set[str] = set()  # the globals that the code binds
        self._modules: list[ModuleType] = []
        self._homes = {"__main__"}  # the modules of the roots' own code
        self._far: set[int] = set()  # nodes that only other modules' code leads to
        self._budget = MOST_FAR
        self._namespaces: dict[int, Sized] = {id(sys.modules): sys.modules}
        self._size = len(sys.modules)  # of them all
        self.extend(*roots)

    def extend(self, *roots: object) -> None:
        for name in ("_views", "has_state", "would_show_a_refusal"):
            vars(self).pop(name, None)
        waiting, home = [x for x in roots if self._is_new(x)], None
        while waiting:
            for node in waiting:  # grows as it is walked
                module = _module_of(node)
                if module and id(node) not in self._far:
                    home = home or module
                    self._homes.add(home)
                if module and module not in self._homes:
                    self._far.add(id(node))
                self._budget -= id(node) in self._far
                if id(node) not in self._far or (self._budget > 0 and not _is_large(node)):
                    waiting += self._linked(node, self._entered(node))
            # Code that was met after a module may name more of its variables.
            waiting = [x for m in self._modules for x in self._linked(m, self._variables_of(m))]

    def forked(self, needed: Collection[int]) -> Snapshot:
        """A copy to extend, which takes far less time than another walk.

        It has the `needed` nodes however remote they are.
        """
        twin = copy.copy(self)
        vars(twin).update(
            {name: x.copy() for name, x in vars(self).items() if isinstance(x, dict | list | set)}
        )
        twin.children, twin.parents = (
            dict(zip(links, map(list, links.values()), strict=True))
            for links in (self.children, self.parents)
        )
        twin.states |= {key: flatten(self.nodes[key]) for key in self._views.skipped}
        twin._budget = MOST_FAR
        twin._far.difference_update(needed)
        left_out = (key for key in needed if key in self.nodes and key not in self.children)
        twin.extend(*map(twin.nodes.pop, left_out))
        return twin

    def _is_new(self, node: object) -> bool:
        is_new = type(node) not in ATOMS and id(node) not in self.nodes
        if is_new:
            self.nodes[id(node)] = node
        return is_new

    def _linked(self, parent: object, children: Iterable[object]) -> list[object]:
        held = [x for x in children if type(x) not in ATOMS and not _is_constant(x)]
        self.children.setdefault(id(parent), []).extend(map(id, held))
        for child in held:
            self.parents.setdefault(id(child), []).append(id(parent))
        new = [x for x in held if self._is_new(x)]
        self._far.update(map(id, new) if id(parent) in self._far else ())
        return new

    def _entered(self, node: object) -> Iterable[object]:
        self.holds_proxies |= hasattr(type(node), "_within")
        if isinstance(node, ModuleType) and self._opens(node):
            self._modules.append(node)
        if (namespace := _namespace_of(node)) is not None:
            self._size += 0 if id(namespace) in self._namespaces else len(namespace)
            self._namespaces[id(namespace)] = namespace
        if node is logging or node is logging.getLogger:
            known = (logging.root, *logging.root.manager.loggerDict.values())
            self.loggers += [x for x in known if isinstance(x, logging.Logger)]
        if (rule := rule_for(node)) and self._opens(node):
            self.rules[id(node)], self.states[id(node)] = rule, rule.flatten(node)
            is_copied = isinstance(self.states[id(node)].digest, bytes | str)
            if not is_copied and can_be_recorded(node) and isinstance(node, Iterator):
                self.generators[id(node)] = node
        elif isinstance(logger := node, logging.Logger | logging.LoggerAdapter):
            while isinstance(logger, logging.LoggerAdapter):
                logger = logger.logger
            self.loggers.append(logger)
        if is_uncertain_leaf(node):
            self.uncertain.append(id(node))
        elif id(node) in self.states:
            yield from self.states[id(node)].children
            if isinstance(node, FunctionType) and not is_trusted(node.__globals__.get("__name__")):
                yield from self._named_by(node)

    def _named_by(self, f: FunctionType) -> Iterator[object]:
        code = _read(f.__code__)
        self.names |= code.names
        self.assigned |= code.assigned
        self.may_store |= code.may_store
        for name in code.variables:
            if name in f.__globals__ or name in code.assigned:
                yield self._global(f.__globals__, name)
        yield from filter(None, map(sys.modules.get, code.imports))

    def _global(self, namespace: dict[str, object], name: str) -> Global:
        return self._globals.setdefault((id(namespace), name), Global(namespace, name))

    def _variables_of(self, module: ModuleType) -> list[object]:
        held, found = vars(module), list[object]()
        if type(module).__module__.startswith("uncnum"):  # un.wrap of a module
            found = [held["__wrapped__"]]
        elif module is random or module is np.random or (module is np and "random" in self.names):
            found = [random.random if module is random else np.random.random]
        elif not is_trusted(held.get("__name__")):
            names = (self.names & held.keys()) | self.assigned
            found = [self._global(held, name) for name in sorted(names)]
        linked = set(self.children.get(id(module), ()))
        return [x for x in found if id(x) not in linked]

    def below(self, *keys: int, opens: Callable[[object], bool] = is_data) -> set[int]:
        """These nodes and their parts, which by default do not include what code holds."""
        seen, waiting = set[int](), list(keys)
        for key in waiting:  # grows as it is walked
            if key not in seen and key in self.nodes:
                seen.add(key)
                waiting += self.children.get(key, ()) if opens(self.nodes[key]) else ()
        return seen

    def parts(self, *roots: object) -> set[int]:
        return {key for key in self.below(*map(id, roots)) if is_data(self.nodes[key])}

    def above(self, keys: Iterable[int], passes: Callable[[int], bool] = bool) -> set[int]:
        """These nodes and all that hold them, as far as they pass."""
        seen, waiting = set[int](), list(keys)
        for key in waiting:  # grows as it is walked
            if key not in seen and passes(key):
                seen.add(key)
                waiting += self.parents.get(key, ())
                if isinstance(self.nodes[key], FunctionType):
                    # Its copy has its own globals, and so must all that share one which is bound.
                    held = ((k, self.nodes[k]) for k in self.children.get(key, ()))
                    waiting += [
                        k for k, x in held if isinstance(x, Global) and x.name in self.assigned
                    ]
        return seen

    @functools.cached_property
    def _views(self) -> _Views:
        return _Views(self)

    @functools.cached_property
    def has_state(self) -> bool:
        """Does the code store anything, and is there anywhere that would outlast its call?"""
        nodes = (self.nodes[key] for key, rule in self.rules.items() if rule.fill)
        return self.may_store and (
            bool(self.assigned)
            or any(x != {} if type(x) is dict else type(x) is not Global for x in nodes)
        )

    @functools.cached_property
    def would_show_a_refusal(self) -> bool:
        """Would the user hear of it, if the code were tried on uncertain values and failed?"""
        kinds = {type(x).__name__ for x in self.nodes.values()}
        return not _OUTSPOKEN.isdisjoint(self.names | kinds)

    def lacks_names(self) -> bool:
        """Has a variable been defined or a module imported since, which the code may name?"""
        return sum(map(len, self._namespaces.values())) != self._size

    def changes(self) -> dict[int, State]:
        """The present state of each node that has changed."""
        found = {}
        for key in self._views.suspects():
            if not self.states[key].matches(state := flatten(self.nodes[key])):
                found[key] = state
        return found

    def restore(self, but: Mapping[int, State] | None = None) -> list[int]:
        """Put each node back as it was, or as `but` has it. Returns those that needed it."""
        but, present = but or {}, self.changes()
        found = []
        for key in present.keys() | but.keys():
            wanted = but.get(key, self.states[key])
            if not wanted.matches(present.get(key, self.states[key])):
                found.append(key)
                if fill := self.rules[key].fill:
                    fill(self.nodes[key], wanted)
        return found

    def copies(
        self,
        keys: Collection[int],
        ready: Mapping[int, object],
        aliases: Mapping[int, object],
        in_place: Iterable[int] = (),
    ) -> Copier:
        """Copy these nodes as they were. The copies hold each other, and those that are `ready`.

        A node in `aliases` gives way to another node's copy. Those `in_place` are only filled.
        """
        made = dict(ready)
        shared = {id(x): x for key in keys if (x := _namespace_of(self.nodes[key])) is not None}
        modules = {key: ModuleType.__new__(ModuleType) for key in shared}
        made |= {key: vars(module) for key, module in modules.items()}

        def of(node: object) -> object:
            key = id(node)
            if key in aliases:
                return of(aliases[key])
            if key in keys and key not in made:
                made[key] = node  # for whatever holds it, if it cannot be copied
                if isinstance(node, ModuleType):
                    inner = vars(node).get("__wrapped__")
                    made[key] = of(inner) if inner else modules[id(vars(node))]
                elif (rule := self.rules.get(key)) and rule.new:
                    made[key] = rule.new(node, self.states[key], of)
            return made.get(key, node)

        for key in chain(keys, in_place):
            twin, fill = of(self.nodes[key]), key in self.rules and self.rules[key].fill
            if fill and key not in ready and (twin is not self.nodes[key] or key not in keys):
                fill(twin, self.states[key].mapped(of))
        for key, module in modules.items():
            vars(module).update(shared[key] | vars(module))
        return of


def is_shared(node: object) -> bool:
    """Code finds these by name, so that a copy cannot take their place."""
    return isinstance(node, Global | CellType) or not is_data(node)


def _is_constant(node: object) -> bool:
    """Such as a row of a library's table."""
    return type(node) is tuple and ATOMS.issuperset(map(type, node))


def _is_large(node: object) -> bool:
    """A library's frames are its tables of data, and slow to compare at any size."""
    return node.nbytes > _LARGE if isinstance(node, np.ndarray) else kind_of(node) == "frame"


def _module_of(node: object) -> str | None:
    """Of code that is not trusted, and of its variables."""
    name = (
        node.__module__ if isinstance(node, type) else (_namespace_of(node) or {}).get("__name__")
    )
    return None if name is None or is_trusted(name) else str(name)


def _namespace_of(node: object) -> dict[str, object] | None:
    if isinstance(node, FunctionType | Global):
        return node.__globals__ if isinstance(node, FunctionType) else node.namespace
    return vars(node) if isinstance(node, ModuleType) else None


class _Views:
    """Live views of the plainest nodes, which are compared with their states in a few C loops."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._others: list[int] = []
        self.skipped: list[int] = []
        self._arrays: dict[int, np.ndarray] = {}
        self._globals: list[int] = []
        self._namespaces: list[dict[str, object]] = []
        self._names: list[str] = []
        self._owners: list[int] = []
        self._views: list[Collection[object]] = []
        self._held: list[object] = []
        skips_large = bool(snapshot.names) and not snapshot.may_store
        for key, state in snapshot.states.items():
            node, rule = snapshot.nodes[key], snapshot.rules[key]
            if isinstance(node, Global):
                self._globals.append(key)
                self._namespaces.append(node.namespace)
                self._names.append(node.name)
                self._held.append(state.children[0] if state.children else None)
            elif state.digest is None and not rule.fill:
                continue
            elif skips_large and _is_large(node):
                self.skipped.append(key)
            elif type(node) is np.ndarray and state.digest is not None and not _is_large(node):
                self._arrays[key] = node
            elif (views := _views_of(node)) and state.matches(flatten(node)):
                self._views += views
                self._owners += [key] * len(views)
            else:
                self._others.append(key)
        self._digests = [snapshot.states[key].digest for key in self._arrays]
        self._items = list(map(tuple, self._views))
        self._lengths = list(map(len, self._views))
        self._held += chain.from_iterable(self._views)

    def suspects(self) -> list[int]:
        """The nodes that may have changed."""
        others = self._others
        if self._arrays:
            digests = map(np.ndarray.tobytes, self._arrays.values())
            others = [*others, *compress(self._arrays, map(ne, digests, self._digests))]
        live = chain(map(dict.get, self._namespaces, self._names), *self._views)
        if list(map(len, self._views)) == self._lengths and all(map(is_, live, self._held)):
            return others
        variables = map(dict.get, self._namespaces, self._names)
        found = [*others, *compress(self._globals, map(is_not, variables, self._held))]
        for key, view, items in zip(self._owners, self._views, self._items, strict=True):
            if len(view) != len(items) or not all(map(is_, view, items)):
                found.append(key)
        return found


def _views_of(node: object) -> list[Collection[object]]:
    if type(node) is dict:
        return [node.keys(), node.values()]
    return [node] if type(node) is list else [vars(node).values()] if isinstance(node, type) else []


class _Code(NamedTuple):
    names: frozenset[str]  # all that it mentions, also as text for getattr
    variables: list[str]  # those that may be its globals
    assigned: frozenset[str]  # those that it may bind, in its module or in another
    imports: list[str]
    may_store: bool


@functools.lru_cache(maxsize=4096)
def _read(code: CodeType) -> _Code:
    codes = [code]
    for each in codes:  # grows as it is walked
        codes += [x for x in each.co_consts if isinstance(x, CodeType)]
    instructions = [x for each in codes for x in dis.get_instructions(each)]
    steps = [(x.opname, x.argval) for x in instructions]
    constants = (x if isinstance(x, tuple) else [x] for each in codes for x in each.co_consts)
    texts = {x for x in chain.from_iterable(constants) if isinstance(x, str) and x.isidentifier()}
    names = frozenset(chain(texts, *(each.co_names for each in codes)))
    by_text = texts if names & {"globals", "setattr"} else set()
    assigned = by_text | {x for op, x in steps if op in ("STORE_GLOBAL", "DELETE_GLOBAL")}
    assigned |= {x for (_, y), (op, x) in pairwise(steps) if op == "STORE_ATTR" and y != "self"}
    used = by_text | {x for op, x in steps if op.endswith("_GLOBAL") or op == "LOAD_NAME"}
    imports = sorted({x for op, x in steps if op == "IMPORT_NAME"})
    may_store = any(op in _STORES for op, _ in steps) or not names.isdisjoint(_STORING_NAMES)
    may_store |= any(x.opname == "BINARY_OP" and x.argrepr.endswith("=") for x in instructions)
    return _Code(names, sorted(used), frozenset(assigned), imports, may_store)
