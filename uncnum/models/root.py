"""Roots: solved in floats, with the uncertainty from the implicit function theorem."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import units
from ..array.uarray import with_value
from ..core.checks import Floats
from ..operands import uncertain
from .differences import derivative
from .model import DOMAIN_ERRORS, Model
from .wrap import linear

_Residual = Callable[[Any], Floats]


def _bracketed(residual: _Residual, low: float, high: float, shape: tuple[int, ...]) -> Any:
    from scipy.optimize import brentq

    ends = np.full(shape, low), np.full(shape, high)
    sign = np.sign(residual(ends[0]))
    if not np.all(sign * np.sign(residual(ends[1])) <= 0):
        raise ValueError(
            f"f does not change sign between {low:g} and {high:g}: give a bracket around the root"
        )
    if not shape:
        return brentq(residual, low, high, xtol=1e-30 * abs(high - low), maxiter=500, disp=False)
    near, far = ends
    for _ in range(150):  # bisection, on all elements at once
        middle = (near + far) / 2
        if np.all((middle == near) | (middle == far)):
            break
        same = np.sign(residual(middle)) * sign > 0
        near, far = np.where(same, middle, near), np.where(same, far, middle)
    return near


def _from_guess(residual: _Residual, guess: Floats, coupled: bool) -> Any:
    from scipy import optimize

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the caller judges the answer
        if coupled or not guess.ndim:
            found = optimize.root(
                lambda x: residual(x.reshape(guess.shape)).ravel(), guess.ravel(), tol=1e-14
            )
            return found.x.reshape(guess.shape)
        try:
            return optimize.newton(
                residual, guess, tol=1e-13 * (np.abs(guess).max() or 1), maxiter=200
            )
        except RuntimeError:
            return guess


def root(f: Callable[..., Any], bracket_or_guess: Any, args: Any = ()) -> Any:
    """The x for which f(x, *args) = 0, with the uncertainty that `args` give it.

    A tuple or list of two is a bracket, and a number is a first guess; with array arguments, each
    element is solved for. An ndarray as the guess solves as many coupled equations.

    >>> print(un.root(lambda x, a: x**2 - a, (0, 10), args=(un.UValue(4.0, 0.4),)))
    2.00 ± 0.10
    """
    args = tuple(args) if isinstance(args, tuple | list) else (args,)
    is_bracket = isinstance(bracket_or_guess, tuple | list) and len(bracket_or_guess) == 2
    given, unit = uncertain(bracket_or_guess, "bracket_or_guess")
    start = np.array(given.value)
    if not np.isfinite(start).all() or (is_bracket and start.shape != (2,)):
        raise ValueError("bracket_or_guess must be two finite numbers, or a finite first guess")
    coupled = start.ndim > 0 and not is_bracket

    def model_at(x: Any) -> Model:
        return Model(lambda *rest: f(units.attach(x, unit), *rest), args, hidden_ok=True)

    with np.errstate(all="ignore"):
        first = model_at(start[0] if is_bracket else start[()])
        shape = start.shape if coupled else first.outputs.slots[0].shape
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

        if is_bracket:
            x = np.asarray(_bracketed(residual, start[0], start[1], shape))
        else:
            x = np.asarray(_from_guess(residual, np.broadcast_to(start, shape).copy(), coupled))
        typical = np.abs(start).max() or 1.0
        scale = np.where(np.abs(x) > 1e-9 * typical, np.abs(x), typical) / 64
        misfit = linear(model_at(x[()])).reshape(shape)
        step = _newton_step(residual, x, scale, misfit, coupled)
    if not np.all(np.abs(step.value) <= 1e-7 * scale):
        raise ValueError(
            "no simple root was found: f may jump, have a pole or only touch zero there. Give a "
            "bracket over which f crosses zero smoothly, or a closer guess"
        )
    return units.attach(with_value(step, x + step.value), unit)


def _newton_step(residual: _Residual, x: Floats, scale: Floats, misfit: Any, coupled: bool) -> Any:
    """Its value says whether x is a root, and its derivatives are the root's."""
    if not coupled:
        slope = derivative(residual, x, scale)
        chord = (residual(x + scale) - residual(x - scale)) / (2 * scale)
        return -misfit / np.where(
            np.abs(slope) > 1e-9 * np.nan_to_num(np.abs(chord)), slope, np.nan
        )

    def along(k: int) -> Floats:
        is_k = np.arange(x.size).reshape(x.shape) == k
        return derivative(
            lambda new: residual(np.where(is_k, new, x)).ravel(), x.flat[k], scale.flat[k]
        )

    try:
        return -np.linalg.solve(
            np.transpose([along(k) for k in range(x.size)]), misfit.ravel()
        ).reshape(x.shape)
    except np.linalg.LinAlgError:
        return misfit * np.nan
