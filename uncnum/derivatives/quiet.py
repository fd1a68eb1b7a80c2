"""Runs of a user's function that are ours, and whose warnings and logs are not for the user."""

from __future__ import annotations

import contextlib
import logging
import threading
import warnings
from collections.abc import Iterator, Sequence

import numpy as np


class Quietly:
    """Ignores this thread's warnings, where `warnings.catch_warnings` would affect all threads.

    It enters itself among the filters, in the place of a pattern for messages.
    """

    def __enter__(self) -> None:
        self._thread: int | None = threading.get_ident()
        self._entry, self._filters = ("ignore", self, Warning, None, 0), vars(warnings)["filters"]
        self._filters.insert(0, self._entry)
        self._errors = np.errstate(all="ignore")
        self._errors.__enter__()

    def match(self, message: str) -> bool:
        return threading.get_ident() == self._thread

    def __exit__(self, *error: object) -> None:
        self._errors.__exit__(None, None, None)
        self._thread = None  # another thread may have copied the list
        if self._entry in self._filters:
            self._filters.remove(self._entry)


@contextlib.contextmanager
def muted(loggers: Sequence[logging.Logger]) -> Iterator[None]:
    """Drops this thread's records."""
    thread, loggers = threading.get_ident(), tuple(loggers)

    def is_of_another_thread(_: logging.LogRecord) -> bool:
        return threading.get_ident() != thread

    for logger in loggers:
        logger.addFilter(is_of_another_thread)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(is_of_another_thread)
