"""Warnings for floats that a call leaves behind, where their uncertainty cannot follow.

Two probes, at the values and at moved inputs, show which stored numbers depend on the inputs. A
counter, a table that is loaded once and a cache that is keyed by the arguments hold none.
"""

from __future__ import annotations

import contextlib
import functools
import io
from collections import deque
from collections.abc import Callable, Collection
from types import BuiltinFunctionType, CellType

import numpy as np

from ..aliases import Floats
from ..derivatives.model import Model
from ..derivatives.quiet import Quietly
from ..interop.warnings import warn
from .calls import Call, Leaves, values_of
from .nodes import (
    FILE,
    LRU_CACHE,
    RANDOM,
    Global,
    State,
    Unreadable,
    flatten,
    is_trusted,
    package_of,
)
from .recipes import changed_objects
from .snapshots import Snapshot
from .trees import Path, labelled, numbers_in

_WITHOUT_STATE = ("builtins", "numpy", "scipy", "pandas")
_MOST_LOGS = 16  # that are watched, and so kept alive
# Logs, scratch arrays and last-value caches are harmless until they are read. Each is kept under
# its id, with what turns its state into that at moved inputs.
_logs: dict[int, tuple[object, Callable[[State], State]]] = {}


def may_read_lost(held: Snapshot) -> bool:
    return any(key in held.nodes for key in (*_logs, *changed_objects))


def any_lost() -> bool:
    return bool(_logs or changed_objects)


def _telling(call: Call, keys: Collection[int]) -> list[int]:
    """Those that no recipe follows, and that are more than a stream or a cache of results."""
    held = call.held
    followed = set[int]().union(*map(call.parts_of, call.changed_recipes))
    return [
        key
        for key in keys
        if key not in followed
        and held.rules[key] not in (RANDOM, FILE, LRU_CACHE)
        and not isinstance(held.nodes[key], io.IOBase)
    ]


def _warn_of(name: str, node: object) -> None:
    where = f"your {type(node).__name__}"
    if isinstance(node, Global | CellType | type):
        kinds = {Global: "its module", CellType: "its closure"}
        where = kinds.get(type(node), "its class")
    advice = ": wrap one function that takes all the steps"
    if isinstance(node, dict):
        advice = ". If that is a cache, later calls will lose theirs: clear it before each"
    elif hasattr(node, "__dict__") and not isinstance(node, type):
        advice = ": make that object with un.wrap of its class, or use only what is returned"
    warn(f"{name} has stored a value in {where}, where the uncertainty cannot follow{advice}")


def changes_what_was_passed(call: Call) -> bool:
    return call.has_changed_input or not call.passed.isdisjoint(_telling(call, call.changed))


def check_stored(name: str, call: Call) -> None:
    """For a call that returns nothing or raises, and may have written or drawn something."""
    held, f = call.held, call.f
    if isinstance(f, BuiltinFunctionType) and type(f.__self__) is list:
        return None
    if not (call.inputs or may_read_lost(held)):
        return None
    for key in _telling(call, call.changed):
        was, now = held.states[key], call.changed[key]
        old = set(map(id, was.children))
        new = [x for x in now.children if id(x) not in old]
        if numbers_in(held.nodes[key] if was.digest != now.digest else new):
            return _warn_of(name, held.nodes[key])
    return None


def check_unseen(name: str, call: Call) -> None:
    """For a call that takes uncertain values, returns nothing and seems to change nothing."""
    held, f = call.held, call.f
    # A value that equals the one that it replaces leaves no trace in an array.
    floats = [x for x in values_of(call.own_inputs) if isinstance(x, float)]
    arrays = [x for x in held.nodes.values() if isinstance(x, np.ndarray) and x.dtype.kind == "f"]
    is_unseen = held.may_store and any(np.isin(floats, x).any() for x in arrays)
    is_compiled = not (hasattr(f, "__code__") or is_trusted(getattr(f, "__module__", "builtins")))
    if call.own_inputs and not call.changed and (is_unseen or is_compiled or _has_unreadable(held)):
        warn(
            f"{name} returns nothing, and may have stored a value where the uncertainty cannot "
            "follow: wrap one function that stores it and then computes the result"
        )


def _has_unreadable(held: Snapshot) -> bool:
    """A C object whose state cannot be seen. Those within numpy, scipy and pandas keep none."""
    unread = (held.nodes[key] for key, x in held.states.items() if type(x.digest) is Unreadable)
    return any(package_of(type(x).__module__) not in _WITHOUT_STATE for x in unread)


def check_disturbed(name: str, call: Call) -> None:
    for key in call.written:
        if type(call.held.states[key].digest) is Unreadable:
            warn(
                f"{name} changes a {type(call.held.nodes[key]).__name__}, which cannot be copied, "
                "so each run that finds the slopes has changed it too: do that outside the "
                "wrapped function"
            )


def check_stores(name: str, call: Call, moved: Callable[[], Leaves]) -> None:
    """For a call that has returned something, and so may be run again."""
    held, keys = call.held, _telling(call, call.written.union(call.changed))
    if call.has_changed_input:
        return _warn_of(name, np.empty(0))
    # A store of an equal value into an array shows only at moved inputs.
    followed = [r for r in call.recipes if r.inputs and r not in call.changed_recipes]
    if not keys and not (followed and call.own_inputs and held.may_store):
        return None
    latest: dict[int, State] = {}

    def stored(inputs: Leaves, changes_only: bool) -> dict[int, dict[Path, object]]:
        with Quietly(), call.probe(inputs, also=[*keys, *(id(r.object) for r in followed)]) as of:
            nodes = {k: of(held.nodes[k]) for k in (*keys, *(id(r.object) for r in followed))}
            known = {id(of(x)) for x in held.nodes.values()}
            before = {k: numbers_in(x, known) for k, x in nodes.items()} if changes_only else {}
            with contextlib.suppress(Exception):
                call.invoke(of)
            latest.update({k: flatten(x) for k, x in nodes.items()})
            return {
                key: {
                    path: x
                    for path, x in numbers_in(node, known).items()
                    if before.get(key, {}).get(path) != x
                }
                for key, node in nodes.items()
            }

    at_values = stored(values_of(call.inputs), changes_only=False)
    for key, found in stored(moved(), changes_only=True).items():
        node = held.nodes[key]
        paths = [path for path, x in found.items() if at_values[key].get(path, x) != x]
        if not paths:
            continue
        if _is_scratch(call, key, latest[key]):
            move = functools.partial(_with_elements, flatten(node), latest[key])
        elif _is_log(call, key, paths):
            own, new = (dict(labelled(node, x)) for x in (flatten(node), latest[key]))
            labels = {path[0] for path in paths} & own.keys()
            move = functools.partial(_with_entries, [(own[x], new[x]) for x in labels])
        else:
            return _warn_of(name, node)
        _logs.pop(key, None)
        _logs[key] = node, move
        if len(_logs) > _MOST_LOGS:
            del _logs[next(iter(_logs))]
    return None


def _with_entries(pairs: list[tuple[object, object]], state: State) -> State:
    new = {id(old): moved for old, moved in pairs}
    return state._replace(children=[new.get(id(x), x) for x in state.children])


def _elements(state: State) -> Floats:
    return np.frombuffer(state.digest if isinstance(state.digest, bytes) else b"")


def _with_elements(old: State, moved: State, state: State) -> State:
    now = _elements(state)
    return state._replace(digest=np.where(now == _elements(old), _elements(moved), now).tobytes())


def _is_own(held: Snapshot, key: int) -> bool:
    """Is it a variable of the code, as against an argument or a part of an object?"""
    return all(isinstance(held.nodes[k], Global | CellType) for k in held.parents[key])


def _is_scratch(call: Call, key: int, moved: State) -> bool:
    """An array of the code's own, whose uncertain elements the call writes before it reads."""
    node = call.held.nodes[key]
    if type(node) is not np.ndarray or node.dtype != float or not _is_own(call.held, key):
        return False
    is_uncertain = _elements(moved).reshape(node.shape) != node
    wanted, outcome = node.copy(), numbers_in([call.first])
    probe = call.probe(values_of(call.inputs), also=[key])
    with contextlib.suppress(Exception), Quietly(), probe as of:
        of(node)[is_uncertain] = np.nan
        is_same = numbers_in([call.invoke(of)]) == outcome
        return is_same and np.array_equal(of(node), wanted, equal_nan=True)
    return False


def _is_log(call: Call, key: int, paths: list[Path]) -> bool:
    """A list of the code's own that has only grown, or attributes that are named as a cache."""
    held = call.held
    if type(held.nodes[key]) in (list, deque):
        start = len(held.states[key].children)
        has_grown = all(isinstance(path[0], int) and path[0] >= start for path in paths)
        return has_grown and _is_own(held, key)
    is_object = not isinstance(held.nodes[key], dict)
    return is_object and all(len(path) == 1 and "cache" in str(path[0]) for path in paths)


def check_reads(name: str, call: Call) -> None:
    """Does the result rest on floats that an earlier call has left behind?"""
    held = call.held
    logs = {key: x for key, (_, x) in list(_logs.items()) if key in held.rules}

    def outcome(is_moved: bool) -> object:
        probe = call.probe(values_of(call.inputs), also=list(logs))
        with contextlib.suppress(Exception), Quietly(), probe as of:
            for key, move in logs.items():
                if is_moved and (fill := held.rules[key].fill):
                    fill(node := of(held.nodes[key]), move(flatten(node)))
            return list(numbers_in([call.invoke(of)]).values())
        return None

    is_lost = not call.recipes and any(key in held.nodes for key in list(changed_objects))
    if is_lost or (logs and outcome(True) != outcome(False)):
        warn(
            f"{name} reads a value that an earlier call has stored without its uncertainty: wrap "
            "one function that takes all the steps"
        )


def may_remember(call: Call, model: Model) -> bool:
    """Could a result that does not move have come from a cache?"""
    held = call.held
    if _has_unreadable(held) or not held.names.isdisjoint(["open", "environ", "cache_info"]):
        return True
    stores = (
        key
        for key, node in held.nodes.items()
        if key in held.states and held.rules[key].fill and not isinstance(node, list)
        if not isinstance(node, Global) or node.name in held.assigned
    )
    kept = (x for key in stores for x in held.states[key].children)
    floats = [x for x in kept if isinstance(x, float) and x not in (0, 1)]
    return held.may_store and bool(np.isin(model.value, floats).any())
