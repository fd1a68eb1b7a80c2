"""numpy.linalg: the nominal problem is solved in floats, and the first-order change is added.

Each formula is linear in the uncertain matrix, so it is written with the matrix in place of its
change: only the formula's derivatives are kept.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.linalg import LinAlgError

from ...aliases import Array, Bools, Floats, Numeric, Reals, UArrayLike, Uncertain
from ...array.dispatch import derives, implements, unsupported
from ...array.uarray import UArray, as_array, as_numpy, lift, result, with_value
from ..reductions import weighted_sum

Order: TypeAlias = float | Literal["fro", "nuc"] | None  # of a norm
Triangle: TypeAlias = Literal["L", "U", "l", "u"]

_REPEATED = 1e-12  # a gap between eigenvalues, relative to the largest


def _is_exact(a: UArray) -> bool:
    return not lift(a).jacobian.varies


@derives(np.linalg.solve)
def solve(a: UArrayLike, b: UArrayLike) -> Any:
    a, b = as_array(a), as_array(b)
    columns = b[:, None] if b.ndim == 1 else b
    x = np.linalg.solve(a.value, columns.value)
    change = np.linalg.inv(a.value) @ (columns - a @ x)
    return change[..., 0] if b.ndim == 1 else change


@derives(np.linalg.inv)
def inv(a: UArray) -> Any:
    inverse = np.linalg.inv(a.value)
    return -inverse @ a @ inverse


def cofactors(a: np.ndarray) -> np.ndarray:
    """The slopes of the determinant, which the SVD gives for a singular matrix too."""
    size = np.linalg.det(a)
    regular = size != 0
    found = np.empty_like(a)
    found[regular] = size[regular][:, None, None] * np.linalg.inv(a[regular]).mT
    left, singular, right = np.linalg.svd(a[~regular])
    others = np.where(np.eye(a.shape[-1], dtype=bool), 1.0, singular[:, None]).prod(axis=-1)
    sign = np.linalg.det(left @ right)[:, None, None]
    found[~regular] = sign * np.conj((left * others[:, None]) @ right)
    return found


@derives(np.linalg.det)
def det(a: UArray) -> Any:
    return np.sum(a * cofactors(a.value), axis=(-2, -1))


def inverse_or_nan(a: Floats) -> Floats:
    """For functions that numpy makes infinite at a singular matrix, where `inv` raises."""
    regular = np.linalg.slogdet(a).sign != 0
    inverse = np.full(a.shape, np.nan)
    inverse[regular] = np.linalg.inv(a[regular])
    return inverse


@derives(np.linalg.slogdet)
def slogdet(a: UArray) -> tuple[None, Numeric]:
    return None, np.sum(a * inverse_or_nan(a.value).mT, axis=(-2, -1))


def _require_full_rank(a: UArray, inverse: np.ndarray) -> None:
    rank = np.rint(np.sum(a.value * inverse.mT, axis=(-2, -1)))
    if np.any(rank < min(a.shape[-2:])) and np.any(a.u):
        raise LinAlgError(
            "the matrix is uncertain and not of full rank, so the solution jumps as its entries "
            "vary and has no first-order uncertainty: remove the dependent rows or columns"
        )


@derives(np.linalg.pinv)
def pinv(a: UArray, rcond: Reals | None = None, **cutoff: Any) -> Any:
    for name in cutoff.keys() - {"rtol"}:
        raise unsupported(f"numpy.linalg.pinv with {name}=")
    if a.shape[-2] < a.shape[-1]:
        return pinv(a.mT, rcond, **cutoff).mT
    inverse = np.linalg.pinv(a.value, rcond, **cutoff)
    _require_full_rank(a, inverse)
    return inverse @ inverse.mT @ (a.mT - a.mT @ a.value @ inverse) - inverse @ a @ inverse


@derives(np.linalg.lstsq)
def lstsq(a: UArrayLike, b: UArrayLike, rcond: float | None = None) -> tuple[Numeric | None, ...]:
    a, b = as_array(a), as_array(b)
    x, squares, rank, _ = np.linalg.lstsq(a.value, b.value, rcond)
    # The pseudoinverse at the rank that LAPACK chose, which reads rcond in its own way.
    left, sizes, right = np.linalg.svd(a.value, full_matrices=False)
    inverse = right[:rank].T / sizes[:rank] @ left[:, :rank].T
    residuals = b - a @ x
    change = inverse @ residuals
    if not _is_exact(a):
        _require_full_rank(a, inverse)
        change = change + inverse @ inverse.T @ (a.T @ residuals.value)
        if a.shape[0] < a.shape[1]:
            turned = a.T @ (inverse.T @ x)
            change = change + turned - inverse @ (a.value @ turned)
    scatter = np.atleast_1d(np.sum(residuals**2, axis=0)) if squares.size else None
    return change, scatter, None, singular_values(a, check=False)


def _symmetric(a: UArray, upper: bool) -> Any:
    """numpy reads one triangle and takes the other for its mirror image."""
    lower = np.tri(a.shape[-1], dtype=bool)
    return np.where(lower.T if upper else lower, a, a.mT)


@derives(np.linalg.cholesky)
def cholesky(a: UArray, *, upper: bool = False) -> Any:
    whole = _symmetric(a, upper)
    factor = np.linalg.cholesky(whole.value)
    inverse, size = np.linalg.inv(factor), a.shape[-1]
    change = factor @ (inverse @ whole @ inverse.mT * (np.tri(size) - np.eye(size) / 2))
    return change.mT if upper else change


def eigengaps(values: Floats) -> tuple[Floats, Bools]:
    """The differences between eigenvalues, and which of them are none."""
    gaps = values[..., None, :] - values[..., :, None]
    scale = np.abs(values).max(axis=-1, initial=0.0)[..., None, None]
    return gaps, np.abs(gaps) <= _REPEATED * scale


def require_simple(what: str, values: Floats, left: Floats, a: Any, right: Floats) -> None:
    repeated = eigengaps(values)[1] & ~np.eye(values.shape[-1], dtype=bool)
    if repeated.any() and abs((left.mT @ a @ right)[repeated].u).max() > 1e-9 * a.u.max():
        raise LinAlgError(
            f"the matrix has repeated {what}, which its uncertainty splits in a way that first "
            "order cannot describe: use un.monte_carlo"
        )


def _spectrum(a: UArray, UPLO: Triangle) -> tuple[UArray, Floats, Floats]:
    whole = _symmetric(a, UPLO.upper() == "U")
    values, vectors = np.linalg.eigh(a.value, UPLO)
    require_simple("eigenvalues", values, vectors, whole, vectors)
    return whole, values, vectors


def _projections(left: Floats, a: UArray, right: Floats) -> Array:
    diagonal: Array = np.einsum("...ik,...ij,...jk->...k", left, a, right)
    return diagonal


@derives(np.linalg.eigvalsh)
def eigvalsh(a: UArray, UPLO: Triangle = "L") -> Numeric:
    whole, _, vectors = _spectrum(a, UPLO)
    return _projections(vectors, whole, vectors)


@derives(np.linalg.eigh)
def eigh(a: UArray, UPLO: Triangle = "L") -> tuple[Array, Array]:
    whole, values, vectors = _spectrum(a, UPLO)
    gaps, repeated = eigengaps(values)
    turns = vectors.mT @ whole @ vectors * np.where(repeated, 0.0, 1 / gaps)
    return _projections(vectors, whole, vectors), vectors @ turns


def singular_values(a: UArray, check: bool = True) -> Array:
    left, values, right = np.linalg.svd(a.value, full_matrices=False)
    if check:
        require_simple("singular values", values, left, a, right.mT)
    return _projections(left, a, right.mT)


@derives(np.linalg.svdvals)
def svdvals(a: UArray) -> Numeric:
    return singular_values(a)


@implements(np.linalg.norm)
def norm(x: Uncertain, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    value = np.linalg.norm(x.value, ord, axis, keepdims)
    x = as_numpy(x)
    of_matrix = np.size(axis) == 2 or (axis is None and x.ndim == 2)
    with np.errstate(all="ignore"):
        if ord in (None, "fro") or (not of_matrix and ord not in (0, np.inf, -np.inf)):
            length = np.linalg.norm(x.value, ord, axis, keepdims=True)
            power = 2 if ord in (None, "fro") else ord
            share = np.where(length == 0, 1.0, np.abs(x.value) / length)  # as abs does at zero
            slopes = np.copysign(share ** (power - 1), x.value)
            if power < 0:  # one element of zero makes the norm zero, whatever the others are
                slopes = np.where((length == 0) & (x.value != 0), 0.0, slopes)
            return weighted_sum(x, lift(x), axis, slopes, value)
        if ord == 0:
            return value
        if not x.size:
            return with_value(0.0, value)
        pick = np.sum if ord == "nuc" else np.max if ord > 0 else np.min
        if not of_matrix:
            return result(value, lift(pick(abs(x), axis)).jacobian)
        x = np.moveaxis(x, (0, 1) if axis is None else axis, (-2, -1))
        sizes = singular_values(x) if ord in (2, -2, "nuc") else abs(x).sum(-1 - (abs(ord) == 1))
        return result(value, lift(pick(sizes, -1)).jacobian)


@derives(np.linalg.matrix_power)
def matrix_power(a: Array, n: int) -> Any:
    if n <= 0:
        return matrix_power(np.linalg.inv(a), -n) if n else 0.0
    if n == 1:
        return a
    half = matrix_power(a, n // 2)
    return half @ half @ a if n % 2 else half @ half


@derives(np.linalg.multi_dot)
def multi_dot(arrays: Sequence[Array]) -> Numeric:
    return functools.reduce(np.dot, arrays)
