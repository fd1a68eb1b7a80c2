"""The Jacobian of a function of a large array, if it has a structure that few runs can find.

A linear function may be a convolution, or act along one axis after another. Others too may have
a sparse Jacobian. Each guess is verified along random directions before it is used.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from ..aliases import Floats, Shape
from ..array.uarray import UArray, as_array, lift
from ..core import sparse
from ..jacobian.jacobian import Jacobian
from ..jacobian.linear import apply_matrix
from .colouring import TAIL, Search, weights

_Array = TypeVar("_Array", Floats, UArray)
_Padding = Literal["symmetric", "reflect", "edge", "wrap", "constant"]
_PADDINGS: tuple[_Padding, ...] = ("symmetric", "reflect", "edge", "wrap", "constant")

_EPSILON = float(np.finfo(float).eps)
# Steps as shares of u, each with the error that it may leave in a row. A linear function takes the
# first, a smooth one the second, and one with many kinks, such as a median, the last.
_STEPS = ((1.0, 1e-7), (1e-5, 1e-4), (1e-9, 1e-4))
_MOST_BEND = 1e-3  # of the largest change, in the few results that lie near a cusp
_LEAST_STEP = 1e-10  # of x, which leaves a difference six digits
_LONGEST_FACTOR = 2048  # elements along an axis, since its matrix is dense


class Structured(NamedTuple):
    jacobian: Jacobian
    is_local: bool = False  # are the chords over ±u far from these slopes?


def structured(
    f: Callable[[Floats], Floats], given: UArray, centre: Floats, shape: Shape
) -> Structured | None:
    """`centre` is f at the values. It is flat, and stands for an array of this `shape`."""
    x, is_gap = given.value, ~np.isfinite(centre)
    has_gaps, u = is_gap.any(), np.where(np.isfinite(x), given.u, 0.0)

    def rise(moved: Floats) -> Floats:
        found = f(moved)
        found -= centre
        return np.where(is_gap, 0.0, found) if has_gaps else found

    direction = weights(np.random.default_rng(0), x.shape)
    round_off = 64 * _EPSILON * np.where(is_gap, 0.0, np.abs(centre))
    least = _LEAST_STEP * np.abs(x)
    ends = rise(x + direction * u), rise(x - direction * u)
    for share, error in _STEPS:
        step = np.where(u > 0, (x + np.maximum(share * u, least)) - x, 0.0)
        is_linear = share == 1 and bool(np.all((u >= least) | (u == 0)))
        up, down = ends if is_linear else (rise(x + direction * step), rise(x - direction * step))
        bends, largest = np.abs(up + down) - round_off, np.max(np.abs(up))
        most = TAIL * error if share == 1 else _MOST_BEND
        is_straight = bends.max() <= most * largest and bends.mean() <= TAIL * error * largest
        # A function that is bent in places over ±u, and nowhere over less, has kinks.
        has_kinks = share == _STEPS[1][0] and bends.max() <= 0
        if is_straight and not (has_kinks and np.median(abs(ends[0] + ends[1]) - round_off) <= 0):
            break
        least = np.maximum(least, np.nanmedian(least)) if share < 1 else least
    else:
        return None
    search = Search(rise, x, step, error, round_off, direction, up)
    search.allow_for_bends(down, most)
    floor = search.floor
    if is_linear and not has_gaps and len(shape) == x.ndim and np.isfinite(x).all():
        found = _convolution(search, given) if x.ndim == 1 else _separable(search, given, shape)
        if found is not None:
            return Structured(lift(found).jacobian)
    if (matrix := search.matrix()) is None:
        return None
    per_step = np.divide(1, step, out=np.zeros_like(step), where=step > 0).ravel()
    is_local = False
    if not is_linear:
        in_steps = u.ravel() * per_step
        size = sparse.row_norms(sparse.with_data(matrix, matrix.data * in_steps[matrix.indices]))
        chord = (ends[0] - ends[1]) / 2
        misfit = np.abs(chord - matrix @ (direction.ravel() * in_steps)) - floor
        # A few results may lie near a kink. A rounded one shows as a change far beyond its slopes.
        is_local = bool(np.mean(misfit > 0.1 * size) > 0.5 or np.mean(misfit > 8 * size) > 0.01)
    return Structured(apply_matrix(matrix, lift(given).jacobian.scaled(per_step)), is_local)


def _convolution(search: Search, given: UArray) -> UArray | None:
    """The response to one element gives the taps. The ends are tried with each usual padding."""
    x, size, middle = search.x, float(search.step.max()), len(search.x) // 2
    response = search.rise(x + size * (np.arange(len(x)) == middle))
    noise = TAIL * search.error * np.abs(response).max() + search.floor
    reached = np.flatnonzero(np.abs(response) > noise)
    if len(response) != len(x) or not len(reached):
        return None
    edge = max(middle - int(reached[0]), int(reached[-1]) - middle, 1)
    if edge > middle // 4:
        return None
    span = slice(middle - edge, middle + edge + 1)
    taps = np.where(np.abs(response) > noise, response, 0.0)[span] / (x[middle] + size - x[middle])

    def convolved(line: Floats | UArray, padding: _Padding) -> Floats:
        places = np.pad(np.r_[1 : 2 * edge + 1, len(x) - 2 * edge + 1 : len(x) + 1], edge, padding)
        start, end = (line[k - 1] * (k > 0) for k in (places[: 3 * edge], places[-3 * edge :]))
        return np.concatenate([np.convolve(part, taps, "valid") for part in (start, line, end)])

    for padding in _PADDINGS:
        holds = search.verified(
            lambda d: convolved(d * search.step, padding),  # noqa: B023
            lambda: np.sqrt(np.convolve(search.step**2, taps**2, "same")),
        )
        if holds.all() or not holds[edge:-edge].all():
            return as_array(convolved(given, padding)) if holds.all() else None
    return None


def _separable(search: Search, given: UArray, shape: Shape) -> UArray | None:
    """For a function that is linear along each axis in turn, J = A₀ ⊗ A₁ ⊗ …

    It maps the outer product of lines wₖ to that of the Aₖ·wₖ. So a line of the result through its
    largest element shows one factor, times a number that the other axes fix.
    """
    x, size, rng = search.x, float(search.step.max()), np.random.default_rng(2)
    if max(x.shape + shape) > _LONGEST_FACTOR or not size:
        return None
    lines = [weights(rng, (n,)) for n in x.shape]

    def response(axis: int, line: Floats) -> Floats:
        outer = functools.reduce(np.multiply.outer, [*lines[:axis], line, *lines[axis + 1 :]])
        return search.rise(x + size * outer).reshape(shape)

    whole = response(0, lines[0])
    pivot = np.unravel_index(np.argmax(np.abs(whole)), shape)
    through: list[tuple[slice | np.intp, ...]] = [
        (*pivot[:k], slice(None), *pivot[k + 1 :]) for k in range(x.ndim)
    ]
    outer = functools.reduce(np.multiply.outer, [whole[k] / whole[pivot] for k in through])
    if not np.allclose(outer, whole / whole[pivot], rtol=0, atol=1e-6):
        return None

    def factor(axis: int) -> Floats:
        def rise(line: Floats) -> Floats:
            return np.asarray(response(axis, line)[through[axis]] / whole[pivot])

        line, change = lines[axis], whole[through[axis]] / whole[pivot]
        floor = search.floor.reshape(shape)[through[axis]] / abs(whole[pivot]) + 1e-12
        found = Search(rise, 0 * line, line**0, search.error, floor, line, change).matrix()
        return np.array([*map(rise, np.eye(len(line)))]).T if found is None else found.toarray()

    factors = [factor(axis) for axis in range(x.ndim)]
    factors[0] *= whole[pivot] / size
    holds = search.verified(
        lambda d: _along_each_axis(factors, d * search.step).ravel(),
        lambda: np.sqrt(_along_each_axis([a * a for a in factors], search.step**2)).ravel(),
    )
    return _along_each_axis(factors, given).ravel() if holds.all() else None


def _along_each_axis(matrices: Sequence[Floats], x: _Array) -> _Array:
    for axis, matrix in enumerate(matrices):
        x = (x.swapaxes(axis, -1) @ matrix.T).swapaxes(axis, -1)
    return x
