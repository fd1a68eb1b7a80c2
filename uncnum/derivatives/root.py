"""Roots: solved in floats, with the uncertainty from the implicit function theorem."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Sequence
from typing import Any, TypeGuard, cast

import numpy as np

from .. import units
from ..aliases import Floats, Reals, Uncertain
from ..array.uarray import UArray, as_array, with_value
from ..core.finite_differences import confirms, derivative, local_slope
from ..core.inputs import PLAIN, Inputs
from ..interop.warnings import gathered
from ..operands import uncertain
from ..scalar.value import UValue, combination, exact, from_input, parts_of
from ..units import Unit
from .forward_mode import attempt, slope_of_each, tangents
from .linearize import first_order
from .model import DOMAIN_ERRORS, Function, Model, on_python_floats
from .quiet import Quietly

_Residual = Callable[[Reals], Floats]
_OnOurs = Callable[[Uncertain], UArray]  # the same function, on uncertain values

_NUMBERS = {float, int, np.float64}
_ARGUMENTS = _NUMBERS | {UValue}
_AGREED = 0.01  # between a slope and the chord over ±u
_IS_ROOT = 1e-9  # of x: the Newton step that may be left


def _bracketed(residual: _Residual, near: Floats, far: Floats) -> Reals:
    from scipy.optimize import brentq

    sign, other = np.sign(residual(near)), np.sign(residual(far))
    missing = np.isnan(sign) & np.isnan(other) & bool(near.ndim)
    if missing.all() or not np.all((sign * other <= 0) | missing):
        raise ValueError("f does not change sign over the bracket: give one around the root")
    if not near.ndim:
        xtol = 1e-40 * abs(far - near)
        return float(brentq(residual, near, far, xtol=xtol, maxiter=500, disp=False))
    for _ in range(150):  # bisection, on all elements at once
        middle = (near + far) / 2
        if np.all((middle == near) | (middle == far) | missing):
            break
        same = np.sign(residual(middle)) * sign > 0
        near, far = np.where(same, middle, near), np.where(same, far, middle)
    return near


def _from_guess(residual: _Residual, guess: Floats, coupled: bool) -> Floats:
    from scipy import optimize

    def flat(x: Floats) -> Floats:
        return residual(x.reshape(guess.shape)).ravel()

    with Quietly():  # the caller judges the answer
        if coupled or not guess.ndim:
            return np.reshape(optimize.root(flat, guess.ravel(), tol=1e-14).x, guess.shape)
        try:
            tolerance = 1e-13 * (np.abs(guess).max() or 1)
            return np.asarray(optimize.newton(residual, guess, tol=tolerance, maxiter=200))
        except RuntimeError:
            return guess


def _starting_points(given: object) -> tuple[list[Floats], Unit]:
    """The two ends of a bracket, or one guess."""
    ends = given if isinstance(given, tuple | list) and len(given) == 2 else [given]
    parts = [uncertain(x, "bracket_or_guess") for x in ends]
    unit = parts[0][1]
    points = [np.array(units.convert("bracket_or_guess", x.value, own, unit)) for x, own in parts]
    if not all(np.isfinite(point).all() for point in points):
        raise ValueError("bracket_or_guess must be two finite ends, or a finite first guess")
    return points, unit


def _of_scalars(f: Function, start: object, args: Sequence[object]) -> UValue | None:
    """The root of a smooth function of a few scalars, at little more than the cost of solving.

    None unless f runs on our numbers, and differences bear out each of its slopes.
    """
    ends = start if isinstance(start, tuple | list) and len(start) == 2 else [start]
    if not (_are_numbers(ends) and _are_scalars(args)):
        return None
    with Quietly():
        return attempt(lambda: _by_exact_slopes(f, list(map(float, ends)), args))


def _are_numbers(given: Sequence[object]) -> TypeGuard[Sequence[float]]:
    return _NUMBERS.issuperset(map(type, given))


def _are_scalars(given: Sequence[object]) -> TypeGuard[Sequence[float | UValue]]:
    return _ARGUMENTS.issuperset(map(type, given))


def _by_exact_slopes(
    f: Function, ends: list[float], args: Sequence[float | UValue]
) -> UValue | None:
    from scipy import optimize

    def on_floats(*point: object) -> float:
        found = f(*point)
        if not isinstance(found, float):  # such as an uncertain value that f holds itself
            raise TypeError
        return found

    plain = tuple(x.value if isinstance(x, UValue) else x for x in args)
    if len(ends) == 2:
        tolerance = 1e-40 * abs(ends[1] - ends[0])
        x = optimize.brentq(on_floats, *ends, args=plain, xtol=tolerance, maxiter=500)
    else:
        x = optimize.root(lambda at: on_floats(at.item(), *plain), ends, tol=1e-14).x.item()
    point = [x, *plain]
    moving = {k: arg for k, arg in enumerate(args, 1) if isinstance(arg, UValue)}
    probes = {k: Inputs(point[k], 1.0, 1.0, None, PLAIN) for k in (0, *moving)}  # unseen by check
    found = f(*(from_input(probes[k]) if k in probes else at for k, at in enumerate(point)))
    if not isinstance(found, UValue) or parts_of(found)[1].keys() != set(probes.values()):
        return None
    scale, terms = parts_of(found)
    slopes = {k: scale * terms[probe] for k, probe in probes.items()}
    step = -on_floats(*point) / slopes[0]
    solution = exact(x + step)
    for k, arg in moving.items():  # the implicit function theorem
        solution = combination(solution.value, solution, 1.0, arg, -slopes[k] / slopes[0])
    for k, moved in ({0: solution} | moving).items():
        high, low = point[k] + moved.u, point[k] - moved.u
        above, below = (on_floats(*point[:k], at, *point[k + 1 :]) for at in (high, low))
        if not abs((above - below) / (high - low) - slopes[k]) < _AGREED * abs(slopes[k]):
            return None
    return solution if abs(step) <= _IS_ROOT * abs(x) < math.inf else None


@gathered()
def root(f: Function, bracket_or_guess: object, args: object = ()) -> Any:
    """The x for which f(x, *args) = 0, with the uncertainty that `args` give it.

    A pair is a bracket, and a number is a first guess; with array arguments, each element is
    solved for. An ndarray as the guess solves as many coupled equations.

    >>> print(un.root(lambda x, a: x**2 - a, (0, 10), args=(un.UValue(4.0, 0.4),)))
    2.00 ± 0.10
    """
    args = tuple(args) if isinstance(args, tuple | list) else (args,)
    if (one := _of_scalars(f, bracket_or_guess, args)) is not None:
        return one
    points, unit = _starting_points(bracket_or_guess)

    def call(x: object, *rest: object) -> object:
        return on_python_floats(lambda plain: f(units.attach(plain(x), unit), *map(plain, rest)))

    def model_at(x: Floats) -> Model:
        return Model(lambda *rest: call(x[()], *rest), args, black_box=True)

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

        def residual(x: Reals) -> Floats:
            try:
                returned = call(np.array(x)[()], *nominal_args)
            except DOMAIN_ERRORS:
                return np.full(shape, np.nan)
            return first.floats_of(returned).reshape(shape)[()]

        def on_ours(x: Uncertain) -> UArray:
            return first.flatten(f(units.attach(x, unit), *nominal_args))

        starts = [np.broadcast_to(point, shape).copy() for point in points]
        if len(starts) == 2:
            x = np.asarray(_bracketed(residual, *starts))
        else:
            x = np.asarray(_from_guess(residual, starts[0], coupled))
        typical = max(np.abs(start).max() for start in starts) or 1.0
        misfit = first_order(model_at(x)).reshape(shape)
        step = (_coupled_step if coupled else _separate_steps)(
            residual, on_ours, x, typical, misfit
        )
    missing = np.isnan(misfit.value) & (not coupled and np.isnan(first.point).any())
    if not np.all((np.abs(step.value) <= _IS_ROOT * np.abs(x) + 1e-13 * typical) | missing):
        raise ValueError(
            "no simple root was found: f may jump, have a pole or only touch zero there. Give a "
            "bracket over which f crosses zero smoothly, or a closer guess"
        )
    return units.attach(with_value(step, x + step.value), unit)


def _rough_slope(residual: _Residual, x: Reals, typical: float) -> Floats:
    """Before the root's u is known. A root may be far smaller than its bracket, or be zero."""
    return local_slope(residual, x, np.where(x != 0, np.abs(x), typical) / 64, typical / 256)


def _separate_steps(
    residual: _Residual, on_ours: _OnOurs, x: Floats, typical: float, misfit: UArray
) -> UArray:
    """Newton's step: its value says whether x is a root, and its derivatives are the root's."""
    slope = _rough_slope(residual, x, typical)
    again = _rough_slope(residual, x - misfit.value / slope, typical)
    # At a multiple root the slope changes with each step, or vanishes beside the chord.
    chord = np.nan_to_num((residual(typical / 64 + x) - residual(x)) / (typical / 64))
    simple = np.isclose(again, slope, 1e-2, 0) & ((x != 0) | (np.abs(slope) > 1e-9 * np.abs(chord)))
    u = misfit.u / np.abs(slope)
    if np.any(simple & (u > 0)):
        slope = np.where(u > 0, slope_of_each(on_ours, residual, x, u), slope)
    return -misfit / np.where(simple, slope, np.nan)


def _coupled_step(
    residual: _Residual, on_ours: _OnOurs, x: Floats, typical: float, misfit: UArray
) -> UArray:
    def along(k: int) -> _Residual:
        is_k = np.arange(x.size).reshape(x.shape) == k
        return lambda new: residual(np.where(is_k, new, x)).ravel()

    def step(columns: list[Floats]) -> UArray:
        return -as_array(np.linalg.solve(np.transpose(columns), cast("Any", misfit.ravel())))

    by_ours = tangents(
        lambda *unknowns: on_ours(as_array(unknowns).reshape(x.shape)), x.ravel().tolist()
    )
    try:
        columns = [_rough_slope(along(k), start, typical) for k, start in enumerate(x.flat)]
        for k, (start, u) in enumerate(zip(x.flat, step(columns).u, strict=True)):
            if by_ours is not None and confirms(along(k), start, u, by_ours[:, k]):
                columns[k] = by_ours[:, k]
            elif u > 0:
                columns[k] = derivative(along(k), start, u).slope
        return step(columns).reshape(x.shape)
    except np.linalg.LinAlgError:
        return misfit * np.nan
