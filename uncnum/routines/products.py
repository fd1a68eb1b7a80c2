"""Products of arrays. Each is a sum over labelled axes, linear in every operand."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..array.dispatch import Function, by_value, derives, implements, unsupported
from ..array.uarray import Operand, as_array, as_numpy, lift, result
from ..jacobian import sparse
from ..jacobian.jacobian import Jacobian, total
from ..jacobian.terms import Term

Labels = Sequence[Any]


def _contract(
    function: Function, operands: Sequence[Operand], labels: Sequence[Labels], out: Labels
) -> Any:
    """`function` is numpy's form of the product that the labels describe, as einsum's do."""
    values = [operand.value for operand in operands]
    value = np.asarray(function(*values))
    parts = []
    for k, (own, jacobian) in enumerate(operands):
        others = values[:k] + values[k + 1 :]
        shared, rest = [], []
        for term in jacobian.terms:
            # Coefficients of a row that all elements share go through the product as values do.
            if term.is_shared:
                change = np.broadcast_to(term.coefficient, own.size).reshape(own.shape)
                with np.errstate(all="ignore"):
                    through = np.array(function(*others[:k], change, *others[k:]), order="C")
                if np.isfinite(through).all():
                    shared.append(Term(term.source, term.row, through.ravel()))
                    continue
            rest.append(term)
        parts.append(Jacobian(value.size, shared, jacobian.room))
        if rest and value.size:
            parts.append(_by_operand(Jacobian(own.size, rest), k, values, labels, out))
    return result(value, total(value.size, parts))


def _by_operand(
    jacobian: Jacobian, k: int, values: list[Any], labels: Sequence[Labels], out: Labels
) -> Jacobian:
    lengths: dict[Any, int] = {}
    for names, value in zip(labels, values, strict=True):
        for name, length in zip(names, value.shape, strict=True):
            if lengths.get(name, 1) == 1:
                lengths[name] = length
    numbers = {name: number for number, name in enumerate(lengths)}
    axes = [*out, *(name for name in dict.fromkeys(labels[k]) if name not in out)]
    shape = [lengths[name] for name in axes]
    sparse.require(math.prod(shape))

    def table(arrays: list[tuple[Any, Labels]]) -> Any:
        """The product of these arrays, for each element of the result and of the operand."""
        present = {name for _, names in arrays for name in names}
        arguments: list[Any] = []
        for array, names in arrays:
            full = np.broadcast_to(array, [lengths[name] for name in names])
            arguments += [full, [numbers[name] for name in names]]
        product = np.einsum(*arguments, [numbers[name] for name in axes if name in present])
        compact = [lengths[name] if name in present else 1 for name in axes]
        return np.broadcast_to(np.reshape(product, compact), shape).ravel()

    positions = table([(np.arange(jacobian.size).reshape(values[k].shape), labels[k])])
    others = [pair for n, pair in enumerate(zip(values, labels, strict=True)) if n != k]
    size = math.prod(shape[: len(out)])
    elements = np.repeat(np.arange(size), len(positions) // size)
    with np.errstate(all="ignore"):
        weights = table(others) if others else None
    return jacobian.mix(size, elements, positions, weights)


def _stack_labels(count: int) -> list[int]:
    """Labels for axes that broadcast, which count from the right."""
    return list(range(-count, 0))


def matmul(a: Any, b: Any) -> Any:
    left, right = lift(a), lift(b)
    m, n = left.value.ndim, right.value.ndim
    rows, columns = ["i"] * (m > 1), ["k"] * (n > 1)
    labels = [[*_stack_labels(m - 2), *rows, "j"], [*_stack_labels(n - 2), "j", *columns]]
    out = [*_stack_labels(max(m, n) - 2), *rows, *columns]
    return _contract(np.matmul, [left, right], labels, out)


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


@derives(np.cross)
def cross(
    a: Any, b: Any, axisa: int = -1, axisb: int = -1, axisc: int = -1, axis: int | None = None
) -> Any:
    if axis is not None:
        axisa = axisb = axisc = axis
    vectors = [np.moveaxis(as_numpy(x), k, -1) for x, k in ((a, axisa), (b, axisb))]
    a, b = (x if x.shape[-1] == 3 else np.insert(x, 2, 0.0, axis=-1) for x in vectors)
    ahead, behind = [1, 2, 0], [2, 0, 1]
    product = a[..., ahead] * b[..., behind] - a[..., behind] * b[..., ahead]
    in_plane = all(x.shape[-1] == 2 for x in vectors)
    return product[..., 2] if in_plane else np.moveaxis(product, -1, axisc)


@implements(np.einsum)
def einsum(subscripts: Any, *operands: Any, optimize: Any = False) -> Any:
    if not isinstance(subscripts, str):
        raise unsupported("numpy.einsum with lists of axes in place of subscripts")
    lifted = [lift(x) for x in operands]
    inputs, arrow, output = subscripts.replace(" ", "").partition("->")

    def spelled(text: str, stacked: int) -> list[Any]:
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
