"""Products of arrays. Each is a sum over labelled axes, linear in every operand."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...array import shortcuts
from ...array.dispatch import Function, by_value, implements, unsupported
from ...array.uarray import Operand, as_array, as_numpy, lift, result
from ...core import sparse
from ...interop.containers import is_sparse
from ...jacobian.forms import total
from ...jacobian.jacobian import Jacobian
from ...jacobian.lanes import sum_along
from ...jacobian.linear import apply_matrix, apply_operator
from ...jacobian.operators.base import Grid
from ...jacobian.operators.matrix_product import MatrixProduct

_TURNS = np.array([1, 2, 0]), np.array([2, 0, 1])

Labels = Sequence[str | int]
Labelled = tuple[NDArray[Any], Labels]


def _contract(
    function: Function, operands: Sequence[Operand], labels: Sequence[Labels], out: Labels
) -> Any:
    """`function` is numpy's form of the product that the labels describe, as einsum's do."""
    values = [operand.value for operand in operands]
    value = np.asarray(function(*values))
    lengths: dict[str | int, int] = {}
    for names, array in zip(labels, values, strict=True):
        for name, length in zip(names, array.shape, strict=True):
            if lengths.get(name, 1) == 1:
                lengths[name] = length
    labelled = list(zip(values, labels, strict=True))
    if len(operands) > 2:  # two at a time, or the others would make one huge table
        later = {*out, *(name for names in labels[2:] for name in names)}
        kept = [name for name in dict.fromkeys([*labels[0], *labels[1]]) if name in later]
        pair = _contract(
            lambda *_: _table(labelled[:2], kept, lengths).copy(), operands[:2], labels[:2], kept
        )
        return _contract(lambda *_: value, [lift(pair), *operands[2:]], [kept, *labels[2:]], out)
    parts = [
        _by_operand(jacobian, labelled[k], labelled[:k] + labelled[k + 1 :], out, lengths)
        for k, (_, jacobian) in enumerate(operands)
        if jacobian.varies and value.size
    ]
    return result(value, total(value.size, parts))


def _by_operand(
    jacobian: Jacobian,
    own: Labelled,
    others: list[Labelled],
    out: Labels,
    lengths: dict[str | int, int],
) -> Jacobian:
    """The other operands make up the matrices that act on the axes which this one sums over."""
    names = list(dict.fromkeys(own[1]))
    theirs = {name for _, labels in others for name in labels}
    summed = [name for name in names if name not in out]
    new = [name for name in out if name not in names]
    stacked = [name for name in names if name in out and name in theirs]
    before, after = stacked, [name for name in names if name in out and name not in theirs]
    if summed and not stacked:  # in the operand's own order, which mostly needs no gathering
        cut = names.index(summed[0])
        before, after = after[:cut], after[cut:]

    def count(axes: Labels) -> int:
        return math.prod(lengths[name] for name in axes)

    jacobian = _reordered(jacobian, own[0].shape, own[1], [*before, *summed, *after], lengths)
    grid = Grid(count(before), count(summed), count(after))
    sparse.require(count([*stacked, *new, *summed]))
    with np.errstate(all="ignore"):
        factors = (
            _table(others, [*stacked, *new, *summed], lengths) if others else np.ones(grid.length)
        )
    matrices = np.array(factors, order="C").reshape(count(stacked), count(new), grid.length)
    if 1 in matrices.shape[1:]:  # a weighted sum, or no sum at all
        shape = (grid.before, count(new), grid.length, grid.after)
        each = jacobian.broadcast((grid.before, 1, grid.length, grid.after), shape)
        jacobian = sum_along(each, shape, 2, matrices[..., None])
    else:
        jacobian = apply_operator(MatrixProduct(grid, matrices), jacobian)
    found = [*before, *new, *after]
    return _reordered(jacobian, tuple(lengths[name] for name in found), found, out, lengths)


def _reordered(
    jacobian: Jacobian,
    shape: tuple[int, ...],
    labels: Labels,
    wanted: Labels,
    lengths: dict[str | int, int],
) -> Jacobian:
    if list(labels) == list(wanted) and shape == tuple(lengths[name] for name in labels):
        return jacobian
    positions = np.arange(jacobian.size).reshape(shape)
    return jacobian.take(_table([(positions, labels)], wanted, lengths).ravel())


def _table(arrays: list[Labelled], axes: Labels, lengths: dict[str | int, int]) -> NDArray[Any]:
    """The product of these arrays, summed over the labels that are not among `axes`."""
    numbers = {name: number for number, name in enumerate(lengths)}
    present = {name for _, names in arrays for name in names}
    arguments: list[Any] = []
    for array, names in arrays:
        arguments += [
            _widened(array, [lengths[name] for name in names]),
            [numbers[name] for name in names],
        ]
    product = np.einsum(*arguments, [numbers[name] for name in axes if name in present])
    compact = [lengths[name] if name in present else 1 for name in axes]
    return _widened(np.reshape(product, compact), [lengths[name] for name in axes])


def _widened(array: NDArray[Any], shape: list[int]) -> NDArray[Any]:
    return array if list(array.shape) == shape else np.broadcast_to(array, shape)


def _stack_labels(count: int) -> list[int]:
    """Labels for axes that broadcast, which count from the right."""
    return list(range(-count, 0))


def matmul(a: Any, b: Any) -> Any:
    if (small := shortcuts.call(np.matmul, (a, b))) is not None:
        return small
    if is_sparse(a) or is_sparse(b):
        return _by_sparse(a, b) if is_sparse(a) else _by_sparse(b.T, as_array(a).T).T
    left, right = lift(a), lift(b)
    m, n = left.value.ndim, right.value.ndim
    rows, columns = ["i"] * (m > 1), ["k"] * (n > 1)
    labels: list[Labels] = [
        [*_stack_labels(m - 2), *rows, "j"],
        [*_stack_labels(n - 2), "j", *columns],
    ]
    out: Labels = [*_stack_labels(max(m, n) - 2), *rows, *columns]
    return _contract(np.matmul, [left, right], labels, out)


def _by_sparse(matrix: sparse.Matrix, x: Any) -> Any:
    from scipy.sparse import csr_array, eye_array, kron

    if matrix.dtype.kind == "c":
        return _by_sparse(matrix.real, x) + 1j * _by_sparse(matrix.imag, x)
    given, jacobian = lift(x)
    if given.ndim not in (1, 2):
        raise ValueError(
            f"a sparse matrix multiplies a vector or a matrix, not shape {given.shape}"
        )
    value = np.asarray(matrix @ given)
    whole = csr_array(matrix.reshape(-1, len(given)), dtype=float)
    if given.ndim == 2:
        whole = csr_array(kron(whole, eye_array(given.shape[1]), "csr"))
    # Copies, since the user may go on to change the matrix.
    whole = sparse.from_rows(
        whole.data.copy(), whole.indices.copy(), whole.indptr.copy(), given.size
    )
    return result(value, apply_matrix(sparse.without_zeros(whole), jacobian))


def vecdot(a: Any, b: Any, axis: int = -1) -> Any:
    by_value(np.vecdot, a, b, axis=axis)  # refuses vectors of unequal length
    return np.sum(np.moveaxis(as_numpy(a), axis, -1) * np.moveaxis(as_numpy(b), axis, -1), -1)


def _over_axes(function: Function, a: Operand, b: Operand, summed_a: Any, summed_b: Any) -> Any:
    m, n = a.value.ndim, b.value.ndim
    first, second = list(range(m)), list(range(m, m + n))
    for i, j in zip(summed_a, summed_b, strict=True):
        second[j] = first[i]
    out = [name for name in first + second if (name in first) != (name in second)]
    return _contract(function, [a, b], [first, second], out)


@implements(np.tensordot)
def tensordot(a: Any, b: Any, axes: Any = 2) -> Any:
    counted = isinstance(axes, int | np.integer)
    summed: Any = (range(-axes, 0), range(axes)) if counted else map(np.atleast_1d, axes)
    return _over_axes(partial(np.tensordot, axes=axes), lift(a), lift(b), *summed)


@implements(np.dot)
def dot(a: Any, b: Any) -> Any:
    if (small := shortcuts.call(np.dot, (a, b))) is not None:
        return small
    if not (np.ndim(a) and np.ndim(b)):
        return np.multiply(a, b)
    return _over_axes(np.dot, lift(a), lift(b), [-1], [-min(np.ndim(b), 2)])


@implements(np.inner)
def inner(a: Any, b: Any) -> Any:
    if not (np.ndim(a) and np.ndim(b)):
        return np.multiply(a, b)
    return _over_axes(np.inner, lift(a), lift(b), [-1], [-1])


@implements(np.vdot)
def vdot(a: Any, b: Any) -> Any:
    return dot(as_array(a).ravel(), as_array(b).ravel())


@implements(np.outer)
def outer(a: Any, b: Any) -> Any:
    return as_array(a).reshape(-1, 1) * as_array(b).ravel()


@implements(np.kron)
def kron(a: Any, b: Any) -> Any:
    a, b = as_array(a), as_array(b)
    in_a, in_b = (np.arange(x.size).reshape(x.shape) for x in (a, b))
    return np.take(a, np.kron(in_a, np.ones_like(in_b))) * np.take(
        b, np.kron(np.ones_like(in_a), in_b)
    )


@implements(np.trace)
def trace(a: Any, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Any:
    return np.diagonal(a, offset, axis1, axis2).sum(-1)


@implements(np.cross)
def cross(
    a: Any, b: Any, axisa: int = -1, axisb: int = -1, axisc: int = -1, axis: int | None = None
) -> Any:
    if axis is not None:
        axisa = axisb = axisc = axis
    a, b = _moved(as_numpy(a), axisa, -1), _moved(as_numpy(b), axisb, -1)
    if a.shape[-1:] != (3,) or b.shape[-1:] != (3,):
        by_value(np.cross, a, b)  # it refuses, or warns of, any other length
        return _cross_with_plane(a, b, axisc)
    a_ahead, a_behind, b_ahead, b_behind = (
        x[turn] if x.ndim == 1 else x[..., turn] for x in (a, b) for turn in _TURNS
    )
    return _moved(a_ahead * b_behind - a_behind * b_ahead, -1, axisc)


def _cross_with_plane(a: Any, b: Any, axis: int) -> Any:
    """A 2-vector has no third component, and not one of zero, which a NaN would spoil."""
    normal = a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
    if a.shape[-1] == b.shape[-1]:
        return normal
    flat, height = (a, b[..., 2]) if a.shape[-1] == 2 else (b, -a[..., 2])
    return np.stack([flat[..., 1] * height, -flat[..., 0] * height, normal], axis)


def _moved(a: Any, source: int, destination: int) -> Any:
    return a if source == destination else np.moveaxis(a, source, destination)


@implements(np.einsum)
def einsum(subscripts: Any, *operands: Any, optimize: Any = False) -> Any:
    if not isinstance(subscripts, str):
        raise unsupported("numpy.einsum with lists of axes in place of subscripts")
    lifted = [lift(x) for x in operands]
    inputs, arrow, output = subscripts.replace(" ", "").partition("->")

    def spelled(text: str, stacked: int) -> list[str | int]:
        head, dots, tail = text.partition("...")
        return [*head, *_stack_labels(stacked if dots else 0), *tail]

    texts = inputs.split(",")
    stacked = [
        x.value.ndim - len(text.replace("...", "")) for text, x in zip(texts, lifted, strict=False)
    ]
    if not arrow:
        counts = Counter(filter(str.isalpha, inputs))
        output = "..." + "".join(sorted(name for name in counts if counts[name] == 1))
    labels = [spelled(text, count) for text, count in zip(texts, stacked, strict=False)]
    function = partial(np.einsum, subscripts, optimize=optimize)
    if len(lifted) == 1 and np.may_share_memory(function(lifted[0].value), lifted[0].value):
        return as_array(operands[0])._rearranged(function)
    return _contract(function, lifted, labels, spelled(output, max(stacked)))
