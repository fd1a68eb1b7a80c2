"""Archives as files."""

from __future__ import annotations

import os
from typing import Any

from ..core.files import write_whole
from .archive import dumps, loads


def save(obj: object, path: str | os.PathLike[str]) -> None:
    """Write `dumps(obj)` to a file. If this fails or is killed, an earlier file stays whole.

    >>> un.save({"x": un.UValue(3.0, 0.2)}, "run.json")
    """
    write_whole(path, dumps(obj).encode() + b"\n")


def load(path: str | os.PathLike[str], *, registry: object = None) -> Any:
    """Read a file that `save` wrote. See `loads`.

    >>> un.save({"x": un.UValue(3.0, 0.2)}, "run.json")
    >>> un.load("run.json")
    {'x': 3.0 ± 0.2}
    """
    with open(path, "rb") as file:
        data = file.read()
    try:
        return loads(data, registry=registry)
    except ValueError as error:
        raise ValueError(f"cannot load {os.fspath(path)}: {error}") from None
