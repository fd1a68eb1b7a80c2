"""The decompositions of a general matrix, and the array API's names in numpy.linalg."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError
from numpy.typing import ArrayLike

from ...aliases import Array, Axis, Bools, Floats, Numeric, UArrayLike
from ...array.dispatch import Function, by_value, derives, implements, unsupported
from ...array.uarray import UArray, as_array, as_numpy, with_value
from ...interop.warnings import warn
from .systems import Order, eigengaps, inverse_or_nan, require_simple, singular_values


def _mixing(change: Array, gaps: np.ndarray, repeated: Bools) -> Array:
    return change * np.where(repeated, 0.0, 1 / np.where(repeated, 1.0, gaps))


def _diagonal(a: Array) -> np.ndarray:
    return np.diagonal(a, 0, -2, -1)


def _in_eigenvectors(a: UArray) -> tuple[np.ndarray, np.ndarray, Array]:
    values, vectors = np.linalg.eig(a.value)
    if np.any(np.linalg.cond(vectors) > np.finfo(float).eps ** -0.5 / 100):
        raise LinAlgError(
            "the matrix has repeated eigenvalues, which its uncertainty splits in a way that first "
            "order cannot describe: use un.monte_carlo"
        )
    inverse = np.linalg.inv(vectors)
    require_simple("eigenvalues", values, inverse.mT, a, vectors)
    return values, vectors, inverse @ a @ vectors


@implements(np.linalg.eigvals)
def eigvals(a: UArray) -> Any:
    values, _, change = _in_eigenvectors(a)
    return with_value(_diagonal(change), values)


@derives(np.linalg.eig)
def eig(a: UArray) -> tuple[Array, Array]:
    """A vector keeps its length of 1, and its largest entry stays real."""
    values, vectors, change = _in_eigenvectors(a)
    moved = vectors @ _mixing(change, *eigengaps(values))
    moved = moved - vectors * np.real(np.sum(vectors.conj() * moved, -2, keepdims=True))
    if np.iscomplexobj(vectors):
        is_anchor = (np.abs(vectors) * (vectors.imag == 0)).argmax(-2)[..., None, :]
        anchors = (np.take_along_axis(x, is_anchor, -2) for x in (moved, vectors))
        moved = moved - 1j * vectors * np.imag(next(anchors)) / next(anchors).real
    return _diagonal(change), moved


@implements(np.linalg.svd)
def svd(
    a: UArray, full_matrices: bool = True, compute_uv: bool = True, hermitian: bool = False
) -> Any:
    if hermitian:
        raise unsupported("numpy.linalg.svd with hermitian=True")
    value = np.linalg.svd(a.value, full_matrices, compute_uv)  # type: ignore[call-overload]
    if not compute_uv:
        return with_value(singular_values(a), value)
    rank = min(a.shape[-2:])
    left, sizes, right = value[0][..., :rank], value[1], value[2][..., :rank, :].mT
    require_simple("singular values", sizes, left, a, right)
    inner, (gaps, repeated) = left.mT @ a @ right, eigengaps(sizes)
    gaps = gaps * (sizes[..., None] + sizes[..., None, :])
    moved = []
    for whole, own, other, matrix, part in (
        (value[0], left, right, a, inner),
        (value[2].mT, right, left, a.mT, inner.mT),
    ):
        scaled = part * sizes[..., None, :]
        change = own @ _mixing(scaled + scaled.mT, gaps, repeated)
        if own.shape[-2] > rank:
            _require_regular(sizes)
            change = change + (matrix @ other - own @ part) / sizes[..., None, :]
        moved.append(_completed(change, own, whole))
    return value._make(map(with_value, (moved[0], _diagonal(inner), moved[1].mT), value))


def _require_regular(sizes: Floats) -> None:
    if np.any(np.abs(sizes) <= 1e-12 * np.abs(sizes).max(-1, keepdims=True, initial=0.0)):
        raise LinAlgError(
            "the matrix is uncertain and not of full rank, so its factors jump as its entries "
            "vary: remove the dependent rows or columns"
        )


def _completed(change: Array, own: Floats, whole: Floats) -> Array:
    """Further columns are arbitrary. They turn no more than keeps them at right angles."""
    rest = whole[..., own.shape[-1] :]
    return np.concatenate([change, -own @ (change.mT @ rest)], -1) if rest.size else change


@implements(np.linalg.qr)
def qr(a: UArray, mode: str = "reduced") -> Any:
    if mode == "raw":
        raise unsupported("numpy.linalg.qr with mode='raw'")
    value, rank = np.linalg.qr(a.value, mode), min(a.shape[-2:])  # type: ignore[call-overload]
    if np.isnan(a.value).any():
        warn(
            "a matrix with NaN in it has no uncertainty for its QR factors, even for their finite "
            "elements: remove the rows with missing values"
        )
    q, r = np.linalg.qr(a.value)
    lengths = np.linalg.norm(r[..., :rank], axis=-2)
    _require_regular(_diagonal(r) / np.where(lengths, lengths, 1.0))
    moved = a[..., :rank] @ np.linalg.inv(r[..., :rank])
    inner = q.mT @ moved
    below = inner * np.tri(rank, k=-1)
    change = moved + q @ (below - below.mT - inner)
    upper = (q.mT @ a + change.mT @ a.value) * (1 - np.tri(r.shape[-2], r.shape[-1], k=-1))
    if mode == "r":
        return with_value(upper, value)
    missing = [(0, 0)] * (a.ndim - 2) + [(0, value[1].shape[-2] - rank), (0, 0)]
    return value._make(
        map(with_value, (_completed(change, q, value[0]), np.pad(upper, missing)), value)
    )


@derives(np.linalg.cond)
def cond(x: UArray, p: Order = None) -> Any:
    is_spectral = p in (None, 2, -2)
    # numpy gives NaN or infinity for a matrix whose SVD or inverse would raise.
    fails = np.isnan(x.value if is_spectral else inverse_or_nan(x.value)).any((-2, -1))
    safe = as_array(np.where(np.expand_dims(fails, (-2, -1)), np.eye(x.shape[-2], x.shape[-1]), x))
    if is_spectral:
        sizes = singular_values(safe)
        ratio = (sizes[..., 0] / sizes[..., -1]) ** (-1 if p == -2 else 1)
    else:
        ratio = np.linalg.norm(safe, p, (-2, -1)) * np.linalg.norm(np.linalg.inv(safe), p, (-2, -1))
    return ratio + np.sum(x, (-2, -1)) * np.where(fails, np.nan, 0.0) if fails.any() else ratio


@derives(np.linalg.tensorinv)
def tensorinv(a: UArray, ind: int = 2) -> Numeric:
    side = int(np.prod(a.shape[ind:]))
    return np.linalg.inv(a.reshape(side, -1)).reshape(a.shape[ind:] + a.shape[:ind])


@derives(np.linalg.tensorsolve)
def tensorsolve(a: UArrayLike, b: UArrayLike, axes: Sequence[int] | None = None) -> Numeric:
    a, b = as_numpy(a), as_numpy(b)
    if axes is not None:
        last = list(dict.fromkeys(axes[::-1]))[::-1]  # numpy lets an axis be named twice
        a = np.moveaxis(a, last, range(-len(last), 0))
    return np.linalg.solve(a.reshape(b.size, -1), b.ravel()).reshape(a.shape[b.ndim :])


@derives(np.linalg.vector_norm)
def vector_norm(
    x: UArray, /, *, axis: Axis | None = None, keepdims: bool = False, ord: float = 2
) -> Numeric:
    axes = tuple(range(x.ndim)) if axis is None else tuple(np.atleast_1d(axis).tolist())
    moved = np.moveaxis(as_numpy(x), axes, range(-len(axes), 0))
    lengths = np.linalg.norm(moved.reshape(*moved.shape[: x.ndim - len(axes)], -1), ord, -1)
    return np.expand_dims(lengths, axes) if keepdims else lengths


def _alias(
    function: Function,
    same: Function,
    defaults: dict[str, object],
    *args: ArrayLike,
    **options: object,
) -> object:
    by_value(function, *args, **options)  # for its own, stricter checks
    return same(*map(_as_ours, args), **defaults | options)


def _as_ours(x: ArrayLike) -> ArrayLike:
    return x if np.iscomplexobj(x) else as_array(x)


_LAST_TWO: dict[str, object] = {"axis1": -2, "axis2": -1}
ALIASES: dict[Function, tuple[Function, dict[str, object]]] = {
    np.linalg.cross: (np.cross, {"axis": -1}),
    np.linalg.diagonal: (np.diagonal, _LAST_TWO),
    np.linalg.matmul: (np.matmul, {}),
    np.linalg.matrix_norm: (np.linalg.norm, {"axis": (-2, -1), "ord": "fro"}),
    np.linalg.matrix_transpose: (np.matrix_transpose, {}),
    np.linalg.outer: (np.outer, {}),
    np.linalg.tensordot: (np.tensordot, {}),
    np.linalg.trace: (np.trace, _LAST_TWO),
    np.linalg.vecdot: (np.vecdot, {}),
}
for _function, _same in ALIASES.items():
    implements(_function)(partial(_alias, _function, *_same))
