"""Polynomials, with their highest power first."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..aliases import Array, Numeric, UArrayLike
from ..array.dispatch import by_value, derives, implements
from ..array.uarray import UArray, as_array, as_numpy, nominal_of, with_value

_REPEATED_ROOT = 1e-7  # a double root is found to half of a float's digits


def _coefficients(p: UArrayLike) -> Array:
    return np.atleast_1d(as_numpy(p))


@derives(np.polyval)
def polyval(p: UArrayLike, x: UArrayLike) -> Numeric:
    y: UArray | float
    x, y = as_array(x), 0.0
    for coefficient in as_array(p):
        y = x * y + coefficient
    return y


@derives(np.poly)
def poly(seq_of_zeros: UArrayLike) -> Numeric:
    given = as_numpy(seq_of_zeros)
    coefficients: np.ndarray = np.ones(1)
    if given.ndim < 2:
        for zero in given.ravel():
            coefficients = np.convolve(coefficients, np.stack([1.0, -zero]))
    else:  # of a matrix, by Faddeev and LeVerrier, which needs no simple eigenvalues
        step: Array = np.eye(len(given))
        for k in range(1, len(given) + 1):
            coefficients = np.append(coefficients, -np.trace(step := given @ step) / k)
            step = step + coefficients[-1] * np.eye(len(given))
    return coefficients if np.iscomplexobj(np.poly(given.value)) else np.real(coefficients)


@implements(np.roots)
def roots(p: UArrayLike) -> Any:
    """Each root moves by the change of the polynomial there, over its slope."""
    p = as_array(p)
    if len(p) > 1 and p.value.any() and not (p.value[-1] or p.u[-1]):  # a root at exactly zero
        return np.append(roots(p[:-1]), 0.0)
    found = np.roots(p.value)
    slopes = np.polyval(np.polyder(p.value), found)
    if np.any(
        np.abs(slopes) <= _REPEATED_ROOT * np.polyval(np.abs(np.polyder(p.value)), abs(found))
    ):
        raise np.linalg.LinAlgError(
            "the polynomial has a repeated root, which its uncertainty splits in a way that first "
            "order cannot describe: use un.monte_carlo"
        )
    return with_value(-np.polyval(p, found) / slopes, found)


@derives(np.polyder)
def polyder(p: UArrayLike, m: int = 1) -> Numeric:
    p = _coefficients(p)
    for _ in range(m):
        p = p[:-1] * np.arange(len(p) - 1, 0, -1)
    return p


@derives(np.polyint)
def polyint(p: UArrayLike, m: int = 1, k: UArrayLike | None = None) -> Numeric:
    p = _coefficients(p)
    for constant in np.resize(_coefficients(0.0 if k is None else k), m):
        p = np.append(p / np.arange(len(p), 0, -1), constant)
    return p


@derives(np.polyadd)
def polyadd(a1: UArrayLike, a2: UArrayLike) -> Any:
    a1, a2 = _coefficients(a1), _coefficients(a2)
    first, second = (np.pad(x, (max(len(a1), len(a2)) - len(x), 0)) for x in (a1, a2))
    return first + second


@derives(np.polysub)
def polysub(a1: UArrayLike, a2: UArrayLike) -> Any:
    return polyadd(a1, -_coefficients(a2))


@implements(np.polymul)
def polymul(a1: ArrayLike, a2: ArrayLike) -> Numeric:
    """numpy drops leading zeros; here they stay, since they may be uncertain."""
    first, second = (_coefficients(p if np.size(p) else 0.0) for p in (a1, a2))
    return np.convolve(first, second)


@implements(np.polydiv)
def polydiv(u: UArrayLike, v: UArrayLike) -> tuple[Array, Array]:
    """The remainder keeps its leading zeros too."""
    rest, v = _coefficients(u).copy(), _coefficients(v)
    quotient = np.zeros_like(rest, shape=max(len(rest) - len(v) + 1, 1))
    for k in range(len(rest) - len(v) + 1):
        quotient[k] = rest[k] / v[0]
        rest[k : k + len(v)] -= quotient[k] * v
    return quotient, rest[1 - len(v) :] if len(v) > 1 else rest[-1:] * 0.0 + 0.0


@derives(np.vander)
def vander(x: Array, N: int | None = None, increasing: bool = False) -> Any:
    powers = np.arange(len(x) if N is None else N)
    return as_numpy(x)[:, None] ** (powers if increasing else powers[::-1])


@implements(np.polyfit)
def polyfit(
    x: Array,
    y: UArrayLike,
    deg: int,
    rcond: float | None = None,
    full: bool = False,
    w: UArrayLike | None = None,
    cov: bool | Literal["unscaled"] = False,
) -> Any:
    """The data's uncertainty, through numpy's own weights. Their scatter is not added."""
    value = by_value(np.polyfit, x, y, deg, rcond, full, w, cov)
    powers, y = vander(x, int(deg) + 1), as_numpy(y)
    if w is not None:
        powers, y = powers * as_numpy(w)[:, None], (y.T * as_numpy(w)).T
    # numpy scales the columns. That cancels, unless there are too few points to fix the solution.
    sizes = np.linalg.norm(powers if len(powers) <= deg else nominal_of(powers), axis=0)
    cutoff = len(powers) * np.finfo(float).eps if rcond is None else rcond
    scaled, squares, *_ = np.linalg.lstsq(powers / sizes, y, cutoff)
    if not isinstance(value, tuple):
        return with_value((scaled.T / sizes).T, value)
    second = with_value(squares, value[1]) if full and value[1].size else value[1]
    return with_value((scaled.T / sizes).T, value[0]), second, *value[2:]
