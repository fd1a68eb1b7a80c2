"""The leaves of a result and the numbers in an object, by the paths that lead to them."""

from __future__ import annotations

from collections.abc import Callable, Container, Hashable, Iterable

import numpy as np

from ..interop.containers import kind_of
from .nodes import RANDOM, State, digest_of, flatten, is_data, rule_for

Path = tuple[Hashable, ...]


def labelled(node: object, state: State) -> Iterable[tuple[Hashable, object]]:
    """Each child under its attribute's name, its key or its position."""
    items, half = state.items, len(state.items) // 2
    yield from zip(state.names, state.children, strict=False)
    if isinstance(node, dict):
        yield from zip(items[:half], items[half:], strict=True)
    else:
        yield from enumerate(items)


def leaves(root: object, opens: Callable[[object], bool], path: Path = ()) -> dict[Path, object]:
    """What the containers in a tree hold, by the keys and positions that lead there."""
    if not opens(root):
        return {path: root}
    state = flatten(root)
    items = list(labelled(root, state))[len(state.names) :]
    return {k: x for key, item in items for k, x in leaves(item, opens, (*path, key)).items()}


def rebuilt(root: object, new: dict[Path, object], path: Path = ()) -> object:
    """The same tree, with these leaves."""
    rule = rule_for(root)
    if path in new or not (rule and rule.new):
        return new.get(path, root)
    state = rule.flatten(root)
    labels = list(labelled(root, state))[len(state.names) :]
    items = [rebuilt(item, new, (*path, key)) for key, item in labels]
    state = state._replace(children=[*state.children[: len(state.children) - len(items)], *items])
    twin = rule.new(root, state, lambda x: x)
    if rule.fill:
        rule.fill(twin, state)
    return twin


def numbers_in(root: object, known: Container[int] = ()) -> dict[Path, object]:
    """The digests of the floats that an object holds, except through code or the `known` nodes."""
    found: dict[Path, object] = {}
    waiting: list[tuple[Path, object]] = [((), root)]
    seen = set[int]()
    for path, node in waiting:  # grows as it is walked
        if isinstance(node, float | complex | np.inexact):
            found[path] = repr(complex(node))
        elif kind_of(node) == "ours":
            found[path] = digest_of(node)
        elif id(node) not in seen and (not path or (id(node) not in known and is_data(node))):
            seen.add(id(node))
            state = flatten(node)
            is_discrete = isinstance(node, np.ndarray) and node.dtype.kind not in "fcV"
            if isinstance(state.digest, bytes | list) and not is_discrete:
                found[path] = None if rule_for(node) is RANDOM else state.digest
            if not isinstance(node, np.ndarray) or node.dtype == object:
                waiting += [((*path, key), child) for key, child in labelled(node, state)]
    return found
