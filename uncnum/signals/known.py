"""The table of scipy's functions that have a formula, and what calling one of them involves."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import units
from ..array.dispatch import Function
from ..array.uarray import nominal_of, with_value
from ..interop.containers import holds_complex
from ..operands import asarray, holds_uncertain, strip
from ..routines import fourier
from ..units import Unit
from . import filters, transforms, windows

# The formula, and the arguments that may be uncertain. The result has the unit of the signals.
_SIGNAL: dict[str, tuple[Function, str, str]] = {
    "lfilter": (filters.lfilter, "x", "b a zi"),
    "sosfilt": (filters.sosfilt, "x", "sos zi"),
    "filtfilt": (filters.filtfilt, "x", "b a"),
    "sosfiltfilt": (filters.sosfiltfilt, "x", "sos"),
    "savgol_filter": (windows.savgol_filter, "x", "delta cval"),
    "detrend": (windows.detrend, "data", ""),
    **dict.fromkeys(["fftconvolve", "oaconvolve", "convolve"], (windows.convolve, "in1 in2", "")),
    "correlate": (windows.correlate, "in1 in2", ""),
}
_IN_THE_SIGNALS_UNIT = ("zi", "cval")


def exact_form(f: Function, otherwise: Function) -> Function | None:
    """For one of these functions. `otherwise` serves calls that the formula does not cover."""
    name = getattr(f, "__name__", "")
    if name in _SIGNAL and getattr(sys.modules.get("scipy.signal"), name, None) is f:
        formula, signals, others = _SIGNAL[name]
    elif f in fourier.TRANSFORMS:
        return f
    elif getattr(sys.modules.get("scipy.fft"), name, None) is f and (found := transforms.of(name)):
        formula, signals, others = found, "x", ""
    else:
        return None
    return _calling(f, formula, signals.split(), others.split(), otherwise)


def _calling(
    f: Function,
    formula: Callable[..., Any],
    signals: list[str],
    others: list[str],
    otherwise: Function,
) -> Function:
    signature, wanted = inspect.signature(f), inspect.signature(formula).parameters
    defaults = {name: parameter.default for name, parameter in signature.parameters.items()}

    def call(*args: Any, **kwargs: Any) -> Any:
        bound = signature.bind(*args, **kwargs)
        given = defaults | bound.arguments
        uncertain = {name for name, x in given.items() if holds_uncertain(x)}
        has_complex_filter = any(holds_complex(given[name]) for name in others if name != "zi")
        if not uncertain or has_complex_filter or not uncertain <= {*signals, *others}:
            return otherwise(*args, **kwargs)
        unit = _take_units(given, signals, others)
        ours = {
            name: asarray(x) if name in (*signals, *uncertain) else x for name, x in given.items()
        }
        for name in (*signals, *uncertain):
            given[name] = np.array(nominal_of(ours[name]))[()]  # a copy, which f may overwrite
        bound.arguments.update({name: given[name] for name in bound.arguments})
        value = f(*bound.args, **bound.kwargs)
        with np.errstate(all="ignore"):
            derived = formula(**{name: x for name, x in ours.items() if name in wanted})
        if derived is NotImplemented:
            return otherwise(*args, **kwargs)
        if isinstance(value, tuple):
            return tuple(
                units.attach(with_value(*pair), unit) for pair in zip(derived, value, strict=True)
            )
        return units.attach(with_value(derived, value), unit)

    return call


def _take_units(given: dict[str, Any], signals: list[str], others: list[str]) -> Unit:
    unit = None
    for name in signals:
        given[name], own = strip(given[name], name)
        if not units.is_linear(own):
            raise TypeError(
                f"{name} is in {own}, whose zero is not a true one: convert it, or pass .magnitude"
            )
        unit = units.product(unit, own)
    for name in others:
        magnitude, own = strip(given[name], name)
        if own is not None and name == "delta":
            given[name], unit = magnitude, units.product(unit, own, -given["deriv"])
        elif own is not None:
            target = unit if name in _IN_THE_SIGNALS_UNIT else None
            given[name] = units.convert(name, magnitude, own, target)
    return unit
