"""One wrapped call from start to end: the script's own run, its slopes, and its warnings."""

from __future__ import annotations

import contextlib
import functools
import operator
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..derivatives.model import Function, as_python
from ..interop.containers import kind_of
from ..interop.warnings import NO_FLOAT, warn
from ..operands import holds_uncertain
from ..scalar.value import UValue
from . import side_effects
from .black_box import BlackBox, Given, is_object
from .calls import Call, Scope
from .nodes import ATOMS, duplicate, is_uncertain_leaf
from .recipes import Recipe, Reference, Step, itself
from .snapshots import Snapshot
from .trees import Path

_OF_OUR_TYPES = ("value", "u", "nominal_value", "std_dev", "n", "s")
_NUMPY_MAY_HELP = (ArithmeticError, AttributeError, IndexError, TypeError)
_PATIENCE = 5.0  # seconds; f may itself be waiting for the thread that waits for the lock
_lock = threading.RLock()  # one call's probes must not undo what another thread's call stores


class FunctionState:
    """A snapshot of what a function reaches, which serves its calls until something changes."""

    def __init__(self, f: Function) -> None:
        self.f = f
        self.last: Snapshot | None = None
        self.takes_only_floats = False

    def current(self) -> Snapshot:
        if (held := self.last) is None or held.lacks_names() or held.changes():
            self.last = held = Snapshot(self.f)
        return held


_state_of_class = functools.lru_cache(maxsize=32)(FunctionState)


class Started(NamedTuple):
    """The script's call has been made, and has returned or raised this."""

    before: Snapshot
    returned: object
    raised: Exception | None

    def outcome(self) -> object:
        if self.raised:
            raise self.raised
        return self.returned


class Request(NamedTuple):
    name: str
    f: Function
    args: Sequence[object]
    kwargs: Mapping[str, object]
    given: Mapping[str | int, Function] | None = None  # slopes, by the argument's place or name
    keeps_counts: bool = True
    stores: Recipe | None = None  # that the call is meant to change
    state: FunctionState | None = None
    started: Started | None = None


def acquire(held: Snapshot) -> Callable[[], None] | None:
    """Returns what releases the lock, if the code needs it."""
    return _lock.release if held.has_state and _lock.acquire(timeout=_PATIENCE) else None


def is_uncertain(*roots: object) -> bool:
    held = Snapshot(*roots)
    references = (x for x in held.nodes.values() if isinstance(x, Reference))
    return bool(held.uncertain) or any(x._within()[0].inputs for x in references)


def propagate(request: Request) -> tuple[dict[Path, object] | None, Recipe]:
    """The result's leaves with their uncertainties, if it has any, and the result's recipe."""
    scope: Scope = "arguments"
    if request.started is None and not _needs_watching(request):
        try:
            return None, _certain(_directly(request))
        except (TypeError, ValueError) as error:
            if NO_FLOAT not in str(error) or not is_uncertain(request.f):
                _add_remedy(error, request)
                raise
            scope = "all"
    with contextlib.ExitStack() as stack:
        return _differentiated(request, _run(_with_distinct_inputs(request), scope, stack))


def _certain(returned: object) -> Recipe:
    return Recipe(returned, lambda _: returned, [])


def _needs_watching(request: Request) -> bool:
    given = [x for x in (*request.args, *request.kwargs.values()) if type(x) not in ATOMS]
    if any(map(holds_uncertain, given)) or is_uncertain(*(x for x in given if _may_hold(x))):
        return True
    if side_effects.any_lost() and given:
        held = Snapshot(*(x._within()[0].object if isinstance(x, Reference) else x for x in given))
        if side_effects.may_read_lost(held):
            return True
    if (state := request.state) is None:
        return False
    held = state.last or state.current()
    if side_effects.any_lost() or (held.has_state and _has_gained(held)):
        held = state.current()
    return bool(held.uncertain) or side_effects.may_read_lost(held)


def _has_gained(held: Snapshot) -> bool:
    """Has a variable or an attribute been given an uncertain value since?"""
    changed = (x for key, x in held.changes().items() if type(held.nodes[key]) not in (list, dict))
    return any(is_uncertain_leaf(child) for state in changed for child in state.children)


def _may_hold(x: object) -> bool:
    return not isinstance(x, np.ndarray) or x.dtype == object


def _directly(request: Request) -> object:
    """With each proxy's own object in its place."""
    root = (request.args, request.kwargs)
    held = Snapshot(root, opens=_may_hold)
    proxies = {k: x._within() for k, x in held.nodes.items() if isinstance(x, Reference)}
    ready = {key: path(recipe.object) for key, (recipe, path) in proxies.items()}
    args, kwargs = held.copies(held.above(ready), ready, {})(root) if ready else root
    return request.f(*args, **kwargs)


def _with_distinct_inputs(request: Request) -> Request:
    """A value that is passed twice has a stated slope for each place."""

    def distinct(x: object) -> object:
        return x * 1.0 if isinstance(x, UValue) else duplicate(x) if holds_uncertain(x) else x

    if not request.given:
        return request
    kwargs = {name: distinct(x) for name, x in request.kwargs.items()}
    return request._replace(args=tuple(map(distinct, request.args)), kwargs=kwargs)


def _run(request: Request, scope: Scope, stack: contextlib.ExitStack) -> Call:
    """The script's call. An attempt that fails for the form of its arguments is undone."""
    cast: Step = as_python
    started = request.started
    state = _state_of_class(request.f) if isinstance(request.f, type) else request.state
    before, outcome = state.current if state else None, None
    if started:
        before, outcome = lambda: started.before, started.outcome
    is_locked = False
    while True:
        call = Call(request.f, request.args, request.kwargs, scope, before)
        if not is_locked and (release := acquire(call.held)):
            stack.callback(release)
            is_locked = True
            if not outcome and call.held.changes():  # while we waited
                before = None
                continue
        try:
            call.run(cast, outcome)
            return call
        except Exception as error:
            tried, before, outcome = (scope, cast), None, None
            is_its_own = isinstance(error, ArithmeticError) and call.changed
            if scope == "arguments" and getattr(error, "name", None) in _OF_OUR_TYPES:
                scope = "containers"  # a callback reads the .value of what it holds
            elif scope == "arguments" and NO_FLOAT in str(error):
                scope = "all"
            elif isinstance(error, _NUMPY_MAY_HELP) and call.own_inputs and not is_its_own:
                cast = itself
            if (scope, cast) == tried or not call.undo():
                if call.inputs:
                    call.record(has_raised=True)
                side_effects.check_stored(request.name, call)
                _add_remedy(error, request)
                raise


def _differentiated(request: Request, call: Call) -> tuple[dict[Path, object] | None, Recipe]:
    name = request.name
    if call.first is None and request.stores is None:
        if call.inputs and side_effects.changes_what_was_passed(call):
            call.undo()
            raise ValueError(
                f"{name} returns nothing and changes its object or an argument, which would lose "
                "the uncertainty: put the steps into a function that makes the object and returns "
                "the result, and wrap that"
            )
        side_effects.check_stored(name, call)
        side_effects.check_unseen(name, call)
    if call.inputs:
        call.record(request.stores)
    if call.first is None:
        return None, _certain(None)
    recipe = Recipe(call.first, lambda inputs: call.again(*inputs), call.inputs)
    recipe.sources += [Snapshot(x, opens=functools.partial(operator.is_, x)) for x in call.borrowed]
    with call.at_present():
        if (used_up := call.uncopied()) is None:
            side_effects.check_reads(name, call)
        if not call.inputs:
            return None, recipe
        box = BlackBox(call.again, call.inputs, call.first)
        if used_up is not None:
            if box.has_floats or any(map(is_object, box.leaves.values())):
                raise TypeError(
                    f"{name} takes items from a {type(used_up).__name__}, which cannot be copied "
                    "for the runs that find the slopes: read them into a list first"
                )
            return None, recipe
        is_compiled = "scipy" in call.packages()
        found = box.differentiated(_given(request, call), request.keeps_counts, is_compiled)
        side_effects.check_stores(name, call, box.moved_inputs)
        side_effects.check_disturbed(name, call)
        if box.model.outputs.size:
            box.check_repeats(functools.partial(call.again, draws_anew=True))
    if box.is_constant and side_effects.may_remember(call, box.model):
        warn(
            f"{name} gives the same result wherever its uncertain arguments are, and may have "
            "taken it from a cache: clear that, or pass .value if they truly do not matter"
        )
    return found, recipe


def _given(request: Request, call: Call) -> Given:
    if request.given is None:
        return {} if call.changed_recipes else None
    args, kwargs = call.root[1:]
    places = {id(call.held.nodes[key]): k for k, key in enumerate(call.own)}
    passed: list[tuple[int | str, object]] = [*enumerate(args), *kwargs.items()]
    return {
        places[id(x)]: functools.partial(call.again, instead=request.given[key])
        for key, x in passed
        if key in request.given and id(x) in places
    }


def _add_remedy(error: Exception, request: Request) -> None:
    remedy = f". If {request.name} takes plain numbers, pass each Quantity as q.m_as(unit)"
    has_unit = "quantity" in map(kind_of, (*request.args, *request.kwargs.values()))
    if not (has_unit and isinstance(error, TypeError | ValueError)) or "m_as(unit)" in str(error):
        return
    if hasattr(error, "extra_msg"):  # pint's errors write their own text
        error.extra_msg += remedy
    elif len(error.args) == 1 and isinstance(error.args[0], str):
        error.args = (error.args[0].rstrip(". \n") + remedy,)
    else:
        error.add_note(remedy[2:])
