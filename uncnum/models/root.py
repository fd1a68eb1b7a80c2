"""Roots: solved in floats, with the uncertainty from the implicit function theorem."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import units
from ..array.uarray import with_value
from ..core.checks import Floats
from ..operands import uncertain
from ..units import Unit
from .differences import derivative
from .model import DOMAIN_ERRORS, Model
from .wrap import linear

_Residual = Callable[[Any], Floats]


def _bracketed(residual: _Residual, near: Floats, far: Floats) -> Any:
    from scipy.optimize import brentq

    sign, other = np.sign(residual(near)), np.sign(residual(far))
    missing = np.isnan(sign) & np.isnan(other) & bool(near.ndim)
    if missing.all() or not np.all((sign * other <= 0) | missing):
        raise ValueError("f does not change sign over the bracket: give one around the root")
    if not near.ndim:
        return brentq(residual, near, far, xtol=1e-40 * abs(far - near), maxiter=500, disp=False)
    for _ in range(150):  # bisection, on all elements at once
        middle = (near + far) / 2
        if np.all((middle == near) | (middle == far) | missing):
            break
        same = np.sign(residual(middle)) * sign > 0
        near, far = np.where(same, middle, near), np.where(same, far, middle)
    return near


def _from_guess(residual: _Residual, guess: Floats, coupled: bool) -> Any:
    from scipy import optimize

    def flat(x: Floats) -> Floats:
        return residual(x.reshape(guess.shape)).ravel()

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the caller judges the answer
        if coupled or not guess.ndim:
            return optimize.root(flat, guess.ravel(), tol=1e-14).x.reshape(guess.shape)
        try:
            tolerance = 1e-13 * (np.abs(guess).max() or 1)
            return optimize.newton(residual, guess, tol=tolerance, maxiter=200)
        except RuntimeError:
            return guess


def _starting_points(given: Any) -> tuple[list[Floats], Unit]:
    """The two ends of a bracket, or one guess."""
    is_pair = isinstance(given, tuple | list) and len(given) == 2
    parts = [uncertain(x, "bracket_or_guess") for x in (given if is_pair else [given])]
    unit = parts[0][1]
    points = [np.array(units.convert("bracket_or_guess", x.value, own, unit)) for x, own in parts]
    if not all(np.isfinite(point).all() for point in points):
        raise ValueError("bracket_or_guess must be two finite ends, or a finite first guess")
    return points, unit


def root(f: Callable[..., Any], bracket_or_guess: Any, args: Any = ()) -> Any:
    """The x for which f(x, *args) = 0, with the uncertainty that `args` give it.

    A pair is a bracket, and a number is a first guess; with array arguments, each element is
    solved for. An ndarray as the guess solves as many coupled equations.

    >>> print(un.root(lambda x, a: x**2 - a, (0, 10), args=(un.UValue(4.0, 0.4),)))
    2.00 ± 0.10
    """
    args = tuple(args) if isinstance(args, tuple | list) else (args,)
    points, unit = _starting_points(bracket_or_guess)

    def model_at(x: Any) -> Model:
        return Model(lambda *rest: f(units.attach(x[()], unit), *rest), args, hidden_ok=True)

    with np.errstate(all="ignore"):
        if len(points) == 1 and points[0].shape == (2,):
            with contextlib.suppress(TypeError, IndexError, ValueError):  # f needs both unknowns
                if model_at(np.array(points[0][0])).outputs.size == 1:
                    points = [np.array(end) for end in points[0]]
        coupled = len(points) == 1 and points[0].ndim > 0
        first = model_at(np.broadcast_arrays(*points)[0])
        shape = points[0].shape if coupled else first.outputs.slots[0].shape
        if first.outputs.size != np.prod(shape):
            raise ValueError(
                f"f gives {first.outputs.size} results for {np.prod(shape):g} unknowns"
            )
        nominal_args = first.at(first.point)[0]

        def residual(x: Any) -> Any:
            try:
                returned = f(units.attach(np.array(x)[()], unit), *nominal_args)
            except DOMAIN_ERRORS:
                return np.full(shape, np.nan)
            return first.floats_of(returned).reshape(shape)[()]

        starts = [np.broadcast_to(point, shape).copy() for point in points]
        if len(starts) == 2:
            x = np.asarray(_bracketed(residual, *starts))
        else:
            x = np.asarray(_from_guess(residual, starts[0], coupled))
        typical = max(np.abs(start).max() for start in starts) or 1.0
        misfit = linear(model_at(x)).reshape(shape)
        step = (_coupled_step if coupled else _separate_steps)(residual, x, typical, misfit)
    missing = np.isnan(misfit.value) & (not coupled and np.isnan(first.point).any())
    if not np.all((np.abs(step.value) <= 1e-9 * np.abs(x) + 1e-13 * typical) | missing):
        raise ValueError(
            "no simple root was found: f may jump, have a pole or only touch zero there. Give a "
            "bracket over which f crosses zero smoothly, or a closer guess"
        )
    return units.attach(with_value(step, x + step.value), unit)


def _slope(residual: _Residual, x: Any, typical: float) -> Floats:
    """A root may be far smaller than its bracket, or be zero to round-off."""
    return derivative(residual, x, np.where(x != 0, np.abs(x), typical) / 64, typical / 256)


def _separate_steps(residual: _Residual, x: Floats, typical: float, misfit: Any) -> Any:
    """Newton's step: its value says whether x is a root, and its derivatives are the root's."""
    slope = _slope(residual, x, typical)
    again = _slope(residual, x - misfit.value / slope, typical)
    # At a multiple root the slope changes with each step, or vanishes beside the chord.
    chord = np.nan_to_num((residual(typical / 64 + x) - residual(x)) / (typical / 64))
    simple = np.isclose(again, slope, 1e-2, 0) & ((x != 0) | (np.abs(slope) > 1e-9 * np.abs(chord)))
    return -misfit / np.where(simple, slope, np.nan)


def _coupled_step(residual: _Residual, x: Floats, typical: float, misfit: Any) -> Any:
    def along(k: int) -> Floats:
        is_k = np.arange(x.size).reshape(x.shape) == k
        return _slope(lambda new: residual(np.where(is_k, new, x)).ravel(), x.flat[k], typical)

    slopes = np.transpose([along(k) for k in range(x.size)])
    try:
        return -np.linalg.solve(slopes, misfit.ravel()).reshape(x.shape)
    except np.linalg.LinAlgError:
        return misfit * np.nan
