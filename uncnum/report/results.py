"""Reading a result: its value, uncertainty, sensitivities and correlations."""

from __future__ import annotations

from operator import attrgetter
from typing import Any

import numpy as np

from .. import units
from ..aliases import Floats, Reals
from ..array.uarray import UArray, as_array, as_numpy, joined, lift
from ..core import sparse
from ..interop.labels import aligned
from ..jacobian.forms import added
from ..jacobian.rows import Rows, align
from ..jacobian.variance.variance import uncertainties
from ..operands import classify, from_parts, plain_result, uncertain
from ..scalar import gradient
from ..scalar.value import UValue, parts_of
from ..signatures import plain_reader, reader
from ..units import Unit


def rows_of(x: UValue | UArray) -> Rows:
    if isinstance(x, UArray):
        return lift(x).jacobian.rows()
    scale, terms = parts_of(x)
    return gradient.row_of(terms, scale)


def are_inputs(x: UArray) -> bool:
    """Is each element exact, or an input itself?"""
    jacobian = lift(x).jacobian
    rows = jacobian.rows()
    if not rows.matrix.nnz:
        return not any(np.any(block.u) for block in jacobian.blocks())
    values, steps = (rows.per_entry(attrgetter(name)) for name in ("values", "step"))
    return bool(
        sparse.lengths(rows.matrix).max() == 1
        and np.array_equal(rows.matrix.data, steps)
        and np.array_equal(values, x.value[sparse.row_numbers(rows.matrix)], equal_nan=True)
    )


@reader
def nominal(y: object) -> object:
    """The value without its uncertainty.

    >>> un.nominal(un.UValue(3.0, 0.2))
    3.0
    """
    return _nominal(y)


def _nominal(y: object) -> object:
    given = classify(y, "y")
    if given.is_complex:
        return from_parts(*map(_nominal, given.parts()))
    return given.result(given.real().value, given.unit)


@reader
def uncertainty(y: object) -> object:
    """The standard uncertainty. That of a value in °C or dBm is a difference, in Δ°C or dB.

    That of a complex value is u(real) + 1j·u(imag).

    >>> print(un.uncertainty(un.parse("25 ± 0.5 °C")))
    0.5 delta_degree_Celsius
    """
    return _uncertainty(y)


def _uncertainty(y: object) -> object:
    given = classify(y, "y")
    if given.is_complex:
        return from_parts(*map(_uncertainty, given.parts()))
    return given.result(given.real().u, units.difference(given.unit))


@plain_reader
def relative(y: object) -> object:
    """u/|value| as a plain fraction. A temperature counts from absolute zero.

    >>> un.relative(un.UValue(80.0, 4.0))
    0.05
    """
    given = classify(y, "y")
    x = given.real()
    with np.errstate(all="ignore"):
        size = np.abs(units.absolute(x.value, given.unit))
        return given.result(np.where(x.u == 0, 0.0, x.u / size))


def slopes(y: Rows, x: Rows, name: str = "x") -> sparse.Matrix:
    """The S with y = S·x on the inputs of x."""
    _, (ours, theirs) = align([y, x])
    theirs = sparse.without_zeros(theirs)
    if not sparse.lengths(theirs).all():
        raise ValueError(
            f"{name} depends on no input, so nothing is sensitive to it: make it one, with "
            "un.UValue(value) if it is exact"
        )
    used = np.zeros(theirs.shape[1], dtype=bool)
    used[theirs.indices] = True
    if used.sum() < theirs.nnz:
        raise ValueError(f"the elements of {name} share inputs: ask for one element at a time")
    ours = sparse.keep(ours, used[ours.indices] & (ours.data != 0))
    norms = sparse.row_norms(theirs)
    inverse = sparse.divided(sparse.divided(theirs, norms), norms).T.tocsr()
    found = sparse.product(ours, inverse)
    if theirs.nnz > theirs.shape[0]:
        rebuilt = sparse.product(found, theirs)
        if (abs(ours - rebuilt) - 1e-9 * (abs(ours) + abs(rebuilt))).max() > 0:
            raise ValueError(
                f"y sees the inputs of {name} by other routes too, so it has no one sensitivity "
                f"to {name}: ask for the sensitivity to those inputs"
            )
    return found


@reader
def sensitivity(y: object, x: object) -> object:
    """The signed derivative ∂y/∂x. For arrays its shape is y.shape + x.shape.

    `x` is an input, or an intermediate result through which alone `y` sees x's inputs.

    >>> x = un.UValue(3.0, 0.2)
    >>> un.sensitivity(x**2, x)
    6.0
    """
    given = classify(y, "y")
    each = [_sensitivity(part, x) for part in given.components()]
    return from_parts(*each) if given.is_complex else each[0]


def _sensitivity(y: object, x: object) -> object:
    (top, top_unit), (bottom, bottom_unit) = uncertain(y, "y"), uncertain(x, "x")
    sparse.require(top.size * bottom.size, "the sensitivity of each element to each other one")
    found = slopes(rows_of(top), rows_of(bottom)).toarray().reshape(top.shape + bottom.shape)
    return plain_result(found, units.product(top_unit, bottom_unit, -1))


def _correlations(rows: Rows) -> tuple[Floats, Floats]:
    """The uncertainties and the correlation matrix."""
    whitened = sparse.without_zeros(rows.whitened())
    u = sparse.row_norms(whitened)
    with np.errstate(all="ignore"):
        unit = sparse.divided(whitened, u)
    matrix = sparse.product(unit, unit.T.tocsr()).toarray()
    matrix = np.clip((matrix + matrix.T) / 2, -1.0, 1.0)
    np.fill_diagonal(matrix, np.where(np.isfinite(u), 1.0, np.nan))
    return u, matrix


def _correlation(a: UValue | UArray, b: UValue | UArray) -> Reals:
    if isinstance(a, UValue) and isinstance(b, UValue):
        return float(_correlations(rows_of(as_array([a, b])))[1][0, 1])
    # Of two values with u = 1, the sum has variance 2 + 2r and the difference 2 - 2r.
    shape = np.broadcast_shapes(a.shape, b.shape)
    with np.errstate(all="ignore"):
        first, second = (
            lift(x)
            .jacobian.scaled(np.where(x.u == 0, 0.0, np.divide(1, x.u)))
            .broadcast(x.shape, shape)
            for x in (a, b)
        )
    together, apart = (uncertainties(added(first, second.scaled(sign))) for sign in (1, -1))
    r = np.clip((together**2 - apart**2) / 4, -1.0, 1.0).reshape(shape)
    return np.where(np.isfinite(a.u) & np.isfinite(b.u), r, np.nan)


@plain_reader
def correlation(a: object, b: object) -> object:
    """The correlation coefficient, element by element. It is 0 where either is exact.

    >>> x = un.UValue(3.0, 0.2)
    >>> un.correlation(x, -2 * x)
    -1.0
    """
    a, b = aligned(a=a, b=b)
    return plain_result(_correlation(uncertain(a, "a")[0], uncertain(b, "b")[0]))


@reader
def covariance(a: object, b: object) -> object:
    """The covariance, element by element.

    >>> x = un.UValue(3.0, 0.5)
    >>> un.covariance(x, 2 * x)
    0.5
    """
    a, b = aligned(a=a, b=b)
    (first, first_unit), (second, second_unit) = uncertain(a, "a"), uncertain(b, "b")
    numbers = sparse.times(sparse.times(_correlation(first, second), first.u), second.u)
    return plain_result(numbers, units.product(first_unit, second_unit))


def _in_real_numbers(y: object) -> tuple[UValue | UArray, Unit]:
    """A complex element is its real part, and then the other."""
    given = classify(y, "ys")
    if not given.is_complex:
        return given.real(), given.unit
    (real, unit), (imag, _) = map(uncertain, given.parts())
    return np.stack([as_numpy(real), as_numpy(imag)], -1), unit  # type: ignore[return-value]


def _flattened(ys: Any) -> tuple[Rows, list[Unit]]:
    """All elements in order, each in its own unit."""
    is_list = isinstance(ys, list | tuple) or (type(ys) is np.ndarray and ys.dtype == object)
    parts = [_in_real_numbers(y) for y in (ys if is_list else [ys])]
    size = sum(x.size for x, _ in parts)
    sparse.require(size * size, f"a {size} × {size} matrix")
    return rows_of(joined([x for x, _ in parts])), [
        unit for x, unit in parts for _ in range(x.size)
    ]


def correlation_matrix(ys: object) -> Floats:
    """The correlations of all elements of `ys`, in row-major order.

    >>> x = un.UValue(3.0, 0.2)
    >>> un.correlation_matrix([x, -x]).tolist()
    [[1.0, -1.0], [-1.0, 1.0]]
    """
    return _correlations(_flattened(ys)[0])[1]


@reader
def covariance_matrix(ys: object) -> object:
    """The covariances of all elements of `ys`, in row-major order.

    Where their units differ, it is an object array with a Quantity in each cell.

    >>> x = un.UValue(3.0, 0.5)
    >>> un.covariance_matrix([x, 2 * x]).tolist()
    [[0.25, 0.5], [0.5, 1.0]]
    """
    rows, own = _flattened(ys)
    u, correlations = _correlations(rows)
    matrix = sparse.times(correlations, sparse.times(u, u[:, None]))
    if len(set(own)) <= 1:
        return units.attach(matrix, units.product(own[0], own[0]) if own else None)
    cells = np.empty(matrix.shape, dtype=object)
    for (i, j), number in np.ndenumerate(matrix):
        cells[i, j] = plain_result(number, units.product(own[i], own[j]))
    return cells
