"""Calls that need no general machinery: our own rules, and smooth functions of scalars.

Each returns NotImplemented unless its conditions are shown to hold.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Mapping

import numpy as np

from .. import lazy
from .. import math as our_math
from ..array.dispatch import FUNCTIONS
from ..array.uarray import UArray, as_array
from ..derivatives.model import Function
from ..derivatives.quiet import Quietly, muted
from ..derivatives.steps import search_width
from ..interop.warnings import branches_noted
from ..scalar.value import UValue, combination, exact
from . import side_effects
from .nodes import ATOMS
from .propagation import FunctionState, Started
from .recipes import Reference
from .snapshots import Snapshot

Args = tuple[object, ...]
Kwargs = Mapping[str, object]

_RATIO = math.exp(2)  # between steps; no whole number, so as not to beat with a function's own
_SQUARE = _RATIO**2
_GAIN, _NEXT_GAIN = 1 / (_SQUARE - 1), 1 / (_SQUARE**2 - 1)
_STRAIGHT = 0.05  # of a slope: by how much the chord over ±u may differ from it
_WIDE = 30  # of u: as far as the general route would first look for a step
_MOST_SCALARS = 16  # beyond these, the general route takes fewer runs
_CONVERGED = 1e-6  # of a slope, and of the result's u
_SAME = 1e-8  # of u: by how much exact slopes may differ from the measured ones
_UNMUTED = contextlib.nullcontext()
_ROUND_OFF = math.ulp(1.0)
_FLOATS = (float, np.float64)


def own_rule(f: Function) -> Callable[[Args, Kwargs], object] | None:
    """For a function of `math` or numpy that takes uncertain values as it is."""
    name = getattr(f, "__name__", "")
    if getattr(math, name, None) is f:
        rule: Function = getattr(our_math, name)

        def of_math(args: Args, kwargs: Kwargs) -> object:
            kinds = set(map(type, args))
            if kwargs or UValue not in kinds or not kinds <= {UValue, int, *_FLOATS}:
                return NotImplemented
            found = rule(*args)
            return found if type(found) is UValue and found.u < math.inf else NotImplemented

        return of_math
    is_ufunc = isinstance(f, np.ufunc) and getattr(np, name, None) is f
    is_numpys = str(getattr(f, "__module__", "")).startswith("numpy") and hasattr(f, "__wrapped__")
    if not (is_ufunc or (is_numpys and lazy.routines and f in FUNCTIONS)):
        return None

    def of_numpy(args: Args, kwargs: Kwargs) -> object:
        args = tuple(as_array(x) if _lists(x, UValue) else x for x in args)
        given = (*args, *kwargs.values())
        if not any(isinstance(x, UValue | UArray) or _lists(x, UArray) for x in args):
            return NotImplemented
        if "out" in kwargs or any(isinstance(x, Reference) or callable(x) for x in given):
            return NotImplemented
        try:
            found = f(*args, **kwargs)
        except (TypeError, NotImplementedError):  # an option that we do not support
            return NotImplemented
        if type(found) is UValue and not found.u < math.inf:
            return NotImplemented
        parts = found if isinstance(found, tuple | list) else [found]
        is_ours = any(isinstance(x, UValue | UArray) or x is None for x in parts)
        is_discrete = all(np.asarray(x).dtype.kind in "bi" for x in parts) if not is_ours else False
        return found if is_ours or is_discrete else NotImplemented

    return of_numpy


def _lists(x: object, kind: type) -> bool:
    """Is it a list of plain values with one of this kind among them?"""
    kinds = set(map(type, x)) if isinstance(x, list | tuple) else set()
    return kind in kinds and kinds <= {kind, int, *_FLOATS, *([np.ndarray] * (kind is UArray))}


def of_scalars(
    state: FunctionState, args: Args, kwargs: Kwargs, given: Mapping[str | int, Function] | None
) -> UValue | Started | None:
    """For a function of scalars that returns a float and changes nothing.

    That is known only after the script's call, which the general route then takes over.
    """
    values, inputs = [*args, *kwargs.values()], {}
    for place, x in enumerate(values):
        if type(x) is UValue:
            inputs[place], values[place] = x, x.value * 1.0  # a new float, so that a store shows
        elif type(x) not in ATOMS:
            return None
    if not 0 < len(inputs) <= _MOST_SCALARS or (given and kwargs):
        return None
    f = state.f
    if kwargs:
        count, names = len(args), list(kwargs)
        f = lambda *x: state.f(*x[:count], **dict(zip(names, x[count:], strict=True)))  # noqa: E731
    held, found = state.current(), None
    is_lost = side_effects.any_lost() and side_effects.may_read_lost(held)
    if is_lost or held.holds_proxies or held.generators:
        return None
    try:
        y = f(*values)
    except Exception as error:
        return Started(held, None, error)
    if type(y) in _FLOATS and not held.changes():
        try:
            with Quietly(), muted(held.loggers) if held.loggers else _UNMUTED:
                found = _by_differences(f, values, inputs, float(y), given or {})
                if found is not None and given is None and not state.takes_only_floats:
                    found = _made_exact(found, state, held, args, kwargs)
                if found is not None and f(*values) != y:  # the last run is at the values
                    found = None
        except Exception:  # a probe has left f's domain, whatever it raises to say so
            found = None
        finally:
            if held.changes():
                held.restore()
                found = None
    if found is not None:
        return found
    return Started(held, y, None)


def _made_exact(
    measured: UValue, state: FunctionState, held: Snapshot, args: Args, kwargs: Kwargs
) -> UValue:
    """f's own arithmetic on our numbers, if the differences bear it out."""
    try:
        with branches_noted() as strayed:
            own = None if held.would_show_a_refusal else state.f(*args, **kwargs)
    except Exception:  # it works on floats, so this means only that
        own = None
    if type(own) is not UValue:
        state.takes_only_floats = True
    elif not strayed and (own - measured).u <= _SAME * measured.u:
        return own if own.value == measured.value else measured
    return measured


def _by_differences(
    f: Function,
    values: list[object],
    inputs: dict[int, UValue],
    y: float,
    given: Mapping[str | int, Function],
) -> UValue | None:
    """Richardson's extrapolation of central differences over u, u/e² and u/e⁴."""
    found, error = exact(y), 0.0
    for place, x in inputs.items():
        start, u = x.value, x.u
        if place in given:
            if type(slope := given[place](*values)) not in (int, *_FLOATS):
                return None
            found = combination(y, found, 1.0, x, float(slope))
            continue
        chords, bends, step = [], [], u
        for _ in range(3):
            values[place] = high = start + step
            above = f(*values)
            values[place] = low = start - step
            below = f(*values)
            chords.append((above - below) / (high - low))
            bends.append(above - y + (below - y))
            step /= _RATIO
        wide, middle, narrow = chords
        coarse, fine = middle + (middle - wide) * _GAIN, narrow + (narrow - middle) * _GAIN
        slope, noise = float(fine + (fine - coarse) * _NEXT_GAIN), _ROUND_OFF * abs(y)
        if not (wide or slope or bends[0]):  # f may be flat here only because it moves in steps
            for sign in (1, -1):
                values[place] = start + sign * search_width(start, u, _WIDE)
                if f(*values) != y:
                    return None
        elif not (
            abs(fine - coarse) * u <= _CONVERGED * abs(slope) * u + _SQUARE * noise
            and abs(wide - slope) <= _STRAIGHT * abs(slope)
            and abs(bends[2])
            <= 2 * abs(bends[1]) / _SQUARE + _CONVERGED * abs(slope) * step + noise
        ):
            return None
        values[place] = start
        found = combination(y, found, 1.0, x, slope)
        error += abs(fine - coarse) * u + _SQUARE * noise
    # Correlated arguments may cancel, and leave little but the errors of their slopes.
    is_precise = error < _CONVERGED * found.u < math.inf
    return found if is_precise else None
