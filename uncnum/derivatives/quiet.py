"""Runs of a user's function that are ours, and whose warnings are not for the user."""

from __future__ import annotations

import contextlib
import threading
import warnings
from collections.abc import Iterator

import numpy as np


class _InThisThread:
    """Takes the place of a filter's pattern, and matches any message from one thread."""

    def __init__(self) -> None:
        self._thread: int | None = threading.get_ident()

    def match(self, message: str) -> bool:
        return threading.get_ident() == self._thread

    def end(self) -> None:
        self._thread = None


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Ignore this thread's warnings. `warnings.catch_warnings` would affect all threads."""
    pattern: object = (own := _InThisThread())
    entry, filters = ("ignore", pattern, Warning, None, 0), vars(warnings)["filters"]
    filters.insert(0, entry)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        own.end()  # another thread may have copied the list
        with contextlib.suppress(ValueError):
            filters.remove(entry)
