"""The methods that a numpy scalar has, each answered as by an array of no dimensions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np


def as_of_array(name: str) -> Callable[..., Any]:
    def method(self: Any, *args: object, **kwargs: object) -> object:
        array = np.atleast_1d(self).reshape(())
        answer = getattr(array, name)(*args, **kwargs)
        return answer[()] if type(answer) is type(array) and not answer.ndim else answer

    method.__name__ = method.__qualname__ = name
    return method


class _Printer(Protocol):
    def text(self, text: str, /) -> None: ...


def show_rounded(self: object, printer: _Printer, cycle: bool) -> None:
    """IPython's hook for plain text, which leaves a Quantity's own display alone."""
    printer.text(str(self))
