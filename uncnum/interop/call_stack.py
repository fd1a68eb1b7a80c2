"""Who is calling: the user, or a library that holds our values for them.

Some libraries offer no hook where they would drop an uncertainty, a unit or a gap. The call stack
is then the only sign of what they are about to do. Only this file reads it.
"""

from __future__ import annotations

import dis
import functools
import itertools
import sys
from collections.abc import Container, Iterator
from types import CodeType, FrameType

# Libraries that act on a user's behalf, and probe values in ways that the user did not write.
HOSTS = frozenset(["uncnum", "numpy", "pandas", "pint", "pint_pandas", "xarray", "matplotlib"])

_RELAYS = ("__float__", "__int__", "<genexpr>", "<listcomp>")


def module_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__"))


def package_of(frame: FrameType) -> str:
    return module_of(frame).partition(".")[0]


def name_of(frame: FrameType) -> str:
    """For `known_calls.py` alone."""
    return f"{module_of(frame)}:{frame.f_code.co_name}"


def frames() -> Iterator[FrameType]:
    """From the innermost call outwards."""
    frame = sys._getframe().f_back
    while frame is not None:
        yield frame
        frame = frame.f_back


def caller(through: Container[str] = ("uncnum",)) -> FrameType:
    """The innermost call from outside these packages and modules."""
    frame = sys._getframe(1)
    while frame.f_back is not None:
        module = module_of(frame)
        if module not in through and module.partition(".")[0] not in through:
            break
        frame = frame.f_back
    return frame


def direct_caller(function: str) -> FrameType:
    """Whoever called this function of ours, which may be our own code."""
    frame = sys._getframe(1)
    while frame.f_back is not None and (module := module_of(frame)).startswith("uncnum."):
        if module != "uncnum.interop.hooks" and frame.f_code.co_name != function:
            break
        frame = frame.f_back
    return frame


def calls_in(packages: Container[str], through: Container[str] = ("uncnum",)) -> list[FrameType]:
    """The unbroken run of calls in these packages that has called us, innermost first."""
    found: list[FrameType] = []
    for frame in frames():
        if (package := package_of(frame)) in packages:
            found.append(frame)
        elif package not in through or (found and package == "uncnum"):
            break
    return found


def entrance() -> str:
    """The name of our function that was called from outside, if it is a public one."""
    ours = itertools.takewhile(lambda frame: package_of(frame) == "uncnum", frames())
    name = [frame.f_code.co_name for frame in ours][-1]
    return name if name in sys.modules["uncnum"].__all__ else ""


def on_behalf() -> list[FrameType]:
    """The calls within other libraries that lie between us and the user, innermost first."""
    within = itertools.takewhile(lambda frame: package_of(frame) in HOSTS, frames())
    return [frame for frame in within if package_of(frame) != "uncnum"]


def arguments(frame: FrameType, *names: str) -> dict[str, object]:
    """Those that the user passed to a public function, or none if it has no such parameters.

    A function's own variables are never read: they may change in any release.
    """
    code = frame.f_code
    parameters = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return {name: frame.f_locals[name] for name in names} if set(names) <= set(parameters) else {}


def is_comparing(frame: FrameType) -> bool:
    """Is this call at an `==` or an `in`, and not building a set or calling a cached function?"""
    return dis.opname[frame.f_code.co_code[frame.f_lasti]] in ("COMPARE_OP", "CONTAINS_OP")


def is_branching(frame: FrameType) -> bool:
    """Will what this call is waiting for only decide an `if`?"""
    later = (step for step in dis.get_instructions(frame.f_code) if step.offset > frame.f_lasti)
    return next(later).opname.startswith(("POP_JUMP", "TO_BOOL"))


def mentions(name: str, called: FrameType) -> bool:
    """Does the code that made this call use this name?"""
    return called.f_back is not None and name in called.f_back.f_code.co_names


def converter() -> FrameType:
    """The function that wants a plain number, past any wrapper that only passes the wish on."""
    wanting = (f for f in frames() if package_of(f) != "uncnum" and f.f_code.co_name not in _RELAYS)
    return next(wanting, None) or caller()


def catches_type_errors(frame: FrameType) -> bool:
    """Is this call at present inside a `try` whose `except` may swallow a TypeError?"""
    return _is_guarded(frame.f_code, frame.f_lasti)


@functools.lru_cache(maxsize=256)
def _is_guarded(code: CodeType, offset: int) -> bool:
    listing = dis.Bytecode(code)
    handlers = list(getattr(listing, "exception_entries", ()))
    instructions = list(listing)
    while handler := next((h for h in handlers if h.start <= offset < h.end), None):
        handlers.remove(handler)
        offset = handler.target  # a handler that passes the error on lies within the next one
        if _has_matching_clause(instructions, offset):
            return True
    return False


def _has_matching_clause(instructions: list[dis.Instruction], offset: int) -> bool:
    """The handlers of `with` and `finally` do other things than test the error's class."""
    names: list[str] = []
    for k, (step, following) in enumerate(itertools.pairwise(instructions)):
        if step.offset < offset:
            continue
        if step.opname == "POP_TOP" and not names:  # a bare except
            return not _only_raises(instructions[k:])
        if step.opname == "CHECK_EXC_MATCH":
            if _may_name_type_error(names):
                return not _only_raises(instructions[k + 2 :])
            names = []
        elif "JUMP" in step.opname and "IF_FALSE" in step.opname and not names:
            offset = step.argval  # the next clause
        elif step.opname.startswith("LOAD_"):
            if following.opname != "LOAD_ATTR":
                names.append(str(step.argval))
        elif step.opname not in ("PUSH_EXC_INFO", "BUILD_TUPLE", "EXTENDED_ARG", "NOP"):
            break
    return False


def _may_name_type_error(names: list[str]) -> bool:
    """A variable may hold any class. A name such as LinAlgError is a class of its own."""
    return any(
        name in ("TypeError", "Exception", "BaseException") or not name[:1].isupper()
        for name in names
    )


def _only_raises(body: list[dis.Instruction]) -> bool:
    ends = (
        s.opname for s in body if s.opname in ("RAISE_VARARGS", "POP_EXCEPT") or "JUMP" in s.opname
    )
    return next(ends, "") == "RAISE_VARARGS"
