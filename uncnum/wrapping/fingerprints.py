"""A summary of an object's state, by which a call is seen to have changed it."""

from __future__ import annotations

import pickle
import zlib
from collections.abc import Container, Iterator
from types import FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

_ATOMS = (float, int, str, bytes, complex, type(None), np.generic)
_CODE = (type, ModuleType, FunctionType, MethodType)


class Fingerprint(NamedTuple):
    marks: list[object]
    numbers: list[object]  # those marks that an equal object has too
    size: int  # in bytes, roughly
    parts: set[int]  # the ids of what may change within it


def fingerprint(root: object, given: Container[int] = ()) -> Fingerprint:
    """`given` has the ids of floats that show where they are stored, even in place of an equal."""
    marks: list[object] = []
    numbers: list[object] = []
    waiting: list[Any] = [[root]]
    seen, size = set[int](), 0
    for node in waiting:  # grows as it is walked
        held: list[Any] = []
        if isinstance(node, np.ndarray) and node.dtype != object:
            numbers.append((node.shape, zlib.crc32(np.asarray(node).tobytes())))
            size += node.nbytes
        elif isinstance(node, _CODE):
            marks.append(id(node))
        elif isinstance(node, dict):
            held = [*dict.keys(node), *dict.values(node)]
        elif isinstance(node, list | tuple | set | frozenset | np.ndarray):
            held = list(node.flat if isinstance(node, np.ndarray) else node)
        elif isinstance(node, Iterator):
            marks.append(object())  # any call may move it on
        else:
            held = [vars(node)] if hasattr(node, "__dict__") else []
            marks.append(None if held else _pickled(node))
        for item in held:
            marks.append((repr(item), id(item) in given) if isinstance(item, _ATOMS) else None)
            if isinstance(item, float | complex):
                numbers.append(repr(complex(item)))
            if not isinstance(item, _ATOMS) and id(item) not in seen:
                seen.add(id(item))
                waiting.append(item)
    parts = {id(x) for x in waiting[1:] if not isinstance(x, (tuple, *_CODE))}
    return Fingerprint(marks + numbers, numbers, size + 100 * len(marks), parts)


def own_floats(node: object) -> object:
    """Those that it holds itself, and not through another object."""
    if isinstance(node, np.ndarray):
        return fingerprint(node).numbers
    held = getattr(node, "__dict__", node)
    items = held.values() if isinstance(held, dict) else held if isinstance(held, list) else ()
    return [repr(x) for x in items if isinstance(x, float)]


def _pickled(node: object) -> int | None:
    try:
        return zlib.crc32(pickle.dumps(node))
    except Exception:  # then its state cannot be seen, whatever it raises to say so
        return None
