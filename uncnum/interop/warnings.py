"""Warnings that point at the user's line, and refusals that cannot be swallowed in silence."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from typing import TypeVar

from ..pickling import stored
from . import call_stack

_T = TypeVar("_T")

NO_FLOAT = (
    "turning an uncertain value into a plain number would drop its uncertainty. Use x.value for "
    "the value alone, uncnum.math or numpy in place of math, un.zeros for an array to fill, "
    "un.wrap for a function that takes only floats, or uncnum.pandas for a table"
)


@stored
class UncertaintyWarning(UserWarning):
    """Here is your number, and here is why not to trust it. The message names the remedy.

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=un.UncertaintyWarning):
    ...     un.UValue(-999, 0.1) == -999  # doctest: +IGNORE_EXCEPTION_DETAIL
    Traceback (most recent call last):
    UncertaintyWarning: an uncertain value never equals a plain number...
    """


class UncertaintyRuntimeWarning(UncertaintyWarning, RuntimeWarning):
    """For the warnings that released programs catch as a RuntimeWarning."""


# While a user's function is being tried on uncertain values, the warnings that this gives.
_trial: ContextVar[list[str] | None] = ContextVar("trial", default=None)
_is_silenced = ContextVar("silenced", default=False)
_held: ContextVar[dict[str, str] | None] = ContextVar("held", default=None)
_PASSED_OVER = call_stack.HOSTS | {"contextlib"}
_NO_RESULT = call_stack.HOSTS | {"tabulate"}  # which asks only how to align a table's text
_OPENING = 30  # characters by which two warnings are of the same kind


def warn(message: str, category: type[UncertaintyWarning] = UncertaintyWarning) -> None:
    if _is_silenced.get():
        return
    if (held := _held.get()) is not None:
        held.setdefault(message[:_OPENING], message)
        return
    stack = list(call_stack.frames())
    outside = (
        k for k, frame in enumerate(stack) if call_stack.package_of(frame) not in _PASSED_OVER
    )
    warnings.warn(message, category, stacklevel=next(outside, 0) + 1)


@contextlib.contextmanager
def _setting(variable: ContextVar[_T], value: _T) -> Iterator[None]:
    """For this thread alone, which a warning filter is not."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def silenced() -> contextlib.AbstractContextManager[None]:
    return _setting(_is_silenced, True)


@contextlib.contextmanager
def gathered() -> Iterator[None]:
    """One warning of each kind, and only once the work has succeeded."""
    held: dict[str, str] = {}
    with _setting(_held, held):
        yield
    for message in held.values():
        warn(message)


def warn_of_branch(message: str) -> None:
    """For code that goes another way on an uncertain value than it would on a float."""
    noted = _trial.get()
    if noted is None:
        warn(message)
    else:
        noted.append(message)


@contextlib.contextmanager
def branches_noted() -> Iterator[list[str]]:
    """Collect those warnings, for a caller that can fall back on floats."""
    noted: list[str] = []
    with _setting(_trial, noted):
        yield noted


def refusal(message: str) -> TypeError:
    """The error to raise. If the caller is about to catch it, there is a warning too."""
    frame = call_stack.converter()
    if call_stack.package_of(frame) not in _NO_RESULT and call_stack.catches_type_errors(frame):
        text = (
            "an uncertain value was refused inside a try block, which may go on to return a wrong "
            f"result. To run {frame.f_code.co_name} on floats, pass it through un.wrap"
        )
        try:
            warn_of_branch(text)
        except UncertaintyWarning as error:  # raised by a filter, the same block would swallow it
            warnings.showwarning(error, type(error), frame.f_code.co_filename, frame.f_lineno)
    return TypeError(message)
