"""A summary of an object's state, by which a call is seen to have changed it."""

from __future__ import annotations

import pickle
import zlib
from collections.abc import Iterator
from types import FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

_ATOMS = (float, int, str, bytes, complex, type(None), np.generic)


class Fingerprint(NamedTuple):
    marks: list[object]
    size: int  # in bytes, roughly


def fingerprint(root: object) -> Fingerprint:
    marks: list[object] = []
    seen, waiting, size = {id(root)}, [root], 0
    for node in waiting:  # grows as it is walked
        held: list[Any] = []
        if isinstance(node, np.ndarray) and node.dtype != object:
            marks.append((node.shape, zlib.crc32(node.tobytes())))
            size += node.nbytes
        elif isinstance(node, type | ModuleType | FunctionType | MethodType):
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
            marks.append(repr(item) if isinstance(item, _ATOMS) else None)
            if not isinstance(item, _ATOMS) and id(item) not in seen:
                seen.add(id(item))
                waiting.append(item)
    return Fingerprint(marks, size + 100 * len(marks))


def _pickled(node: object) -> int | None:
    try:
        return zlib.crc32(pickle.dumps(node))
    except Exception:  # then its state cannot be seen, whatever it raises to say so
        return None
