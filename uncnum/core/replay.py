"""The hook through which `un.check` moves each input as it is made."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from ..aliases import Floats
    from .inputs import Inputs


class Run(Protocol):
    """One run of an analysis."""

    shifts: dict[Inputs, Floats]  # by which its inputs were moved

    def enter(self, source: Inputs) -> None: ...


# Empty unless some thread is in a check. Testing it is all that making an input pays otherwise.
running: list[None] = []
_current: ContextVar[Run | None] = ContextVar("run", default=None)


def announce(source: Inputs) -> None:
    """The values of a new input may change here, before anything has read them."""
    if (run := _current.get()) is not None:
        run.enter(source)


def shifts() -> dict[Inputs, Floats]:
    run = _current.get()
    return {} if run is None else run.shifts


@contextlib.contextmanager
def within(run: Run) -> Iterator[None]:
    token = _current.set(run)
    running.append(None)
    try:
        yield
    finally:
        running.pop()
        _current.reset(token)
