"""Writing a file whole."""

from __future__ import annotations

import contextlib
import os
import stat
from typing import TypeAlias

Path: TypeAlias = str | os.PathLike[str]


def write_whole(path: Path, data: bytes) -> None:
    """If this fails or is killed, an earlier file stays as it was."""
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


def returned_or_written(text: str, path: Path | None, encoding: str = "utf-8") -> str | None:
    if path is None:
        return text
    if not isinstance(path, str | os.PathLike):
        raise TypeError(
            f"path must name a file, and is a {type(path).__name__}: with no path the text is "
            "returned, to write where you like"
        )
    write_whole(path, (text.removesuffix("\n") + "\n").encode(encoding))
    return None
