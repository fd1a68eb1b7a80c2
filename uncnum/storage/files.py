"""Archives as files."""

from __future__ import annotations

import contextlib
import os
import stat
from typing import Any

from .archive import dumps, loads


def save(obj: Any, path: str | os.PathLike[str]) -> None:
    """Write `dumps(obj)` to a file. If this fails or is killed, an earlier file stays whole.

    >>> un.save({"x": un.UValue(3.0, 0.2)}, "run.json")
    """
    data = dumps(obj).encode() + b"\n"
    target = os.path.realpath(path)  # a link stays a link
    scratch = os.path.join(os.path.dirname(target), f".uncnum-{os.urandom(8).hex()}.tmp")
    try:
        with open(scratch, "xb") as file:
            with contextlib.suppress(FileNotFoundError):
                os.chmod(scratch, stat.S_IMODE(os.stat(target).st_mode))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(scratch, target)
    except OSError as error:
        if error.filename == scratch:
            raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
        raise
    finally:
        with contextlib.suppress(OSError):
            os.unlink(scratch)


def load(path: str | os.PathLike[str], *, registry: Any = None) -> Any:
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
