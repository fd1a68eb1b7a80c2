"""Degrees of freedom, and limits at a stated coverage."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import units
from ..aliases import Floats, Reals
from ..array.uarray import UArray, lift, make_array
from ..core import checks, sparse
from ..core.distributions import bound_of
from ..core.inputs import Inputs, is_fitted
from ..core.student import coverage_factor, coverage_probability
from ..jacobian.rows import Rows, stack_rows
from ..measurement.cells import cell, digits_for, dof_cell, listing
from ..operands import classify, plain_result, uncertain
from ..pickling import stored
from ..scalar.value import UValue
from ..signatures import plain_reader, reader
from ..text.table import Report, Table
from .results import rows_of


@stored
class UndefinedDofError(ValueError):
    """Welch-Satterthwaite does not hold for these inputs."""


def _variance_terms(rows: Rows, u: Floats | None) -> tuple[sparse.Matrix, Floats]:
    """Each row's variance, in units of u², in terms that were estimated apart; and that u."""
    space, weighted = rows.space, rows.weighted()
    for block in space.correlated:
        if not block.metadata.joint and np.isfinite(block.metadata.dof).any():
            start = space.start_of[block]
            _require_independent(block, weighted[:, start : start + block.size])
    whitened = rows.decorrelate(weighted)
    u = sparse.row_norms(whitened) if u is None else u
    joint = np.array([block.metadata.joint for block in space.blocks], dtype=bool)

    def shares(matrix: sparse.Matrix, of_joint: bool) -> sparse.Matrix:
        matrix = sparse.keep(matrix, joint[space.owners(matrix.indices)] == of_joint)
        parts = sparse.times(matrix.data, np.repeat(1 / u, sparse.lengths(matrix)))
        return sparse.with_data(matrix, parts**2)

    together = shares(whitened, True)
    terms_start: dict[object, int] = {}  # the shares of a joint block, or of a pool, add up
    starts = [terms_start.setdefault(b.metadata.pool or b, s) for b, s in space.start_of.items()]
    firsts = np.array(starts, dtype=np.intp)[space.owners(together.indices)]
    pooled = sparse.from_rows(together.data, firsts, together.indptr, space.size)
    return shares(weighted, False) + pooled, u


def _dof_from(squares: Rows, whole: Reals, u: Floats) -> Floats:
    """`whole` over the sum of the squares, each divided by its own dof."""
    matrix, own_dof = squares.matrix, squares.per_entry(lambda block: block.metadata.dof)
    total = sparse.reduce_rows(np.add, sparse.times(matrix.data, 1 / own_dof), matrix.indptr)
    found = np.where(u == 0, math.inf, whole / total)
    rounded = np.rint(found)  # a reader who truncates 3.9999999999999996 must not get 3
    return np.where(np.abs(found - rounded) < 1e-13 * rounded, rounded, found)


def effective_dof(rows: Rows, u: Floats | None = None) -> Floats:
    """Welch-Satterthwaite, with inputs that were estimated together as one term.

    If `u` is given, the rows may leave out the inputs whose dof are infinite.
    """
    with np.errstate(all="ignore"):
        terms, u = _variance_terms(rows, u)
        return _dof_from(Rows(rows.space, sparse.with_data(terms, terms.data**2)), 1.0, u)


def complex_dof(real: UValue | UArray, imag: UValue | UArray) -> Floats:
    """Willink and Hall's: Welch-Satterthwaite for the three entries of the 2 × 2 covariance."""
    size, u = real.size, np.hypot(np.ravel(real.u), np.ravel(imag.u))
    mixtures = (real, imag, real + imag, real - imag)
    rows = stack_rows([rows_of(_part(x, _has_finite_dof)) for x in mixtures])

    def squares(first: Any, second: Any, together: Any, apart: Any) -> Any:
        across = (together - apart) / 4
        return 2 * first * first + first * second + across * across + 2 * second * second

    with np.errstate(all="ignore"):
        terms, _ = _variance_terms(rows, np.tile(u, 4))
        each = squares(*(terms[k * size : (k + 1) * size] for k in range(4)))
        whole = squares(*((np.ravel(x.u) / u) ** 2 for x in mixtures))
        return _dof_from(Rows(rows.space, each.tocsr()), whole, u).reshape(real.shape)


def _require_independent(block: Inputs, contributions: sparse.Matrix) -> None:
    assert block.correlation is not None
    linked = (block.correlation != 0) & ~np.eye(block.size, dtype=bool)
    linked &= np.reshape(np.isfinite(block.metadata.dof), (-1, 1))
    used = (contributions != 0).astype(float)
    if ((used.T @ used).toarray() * linked).any():
        raise UndefinedDofError(
            "the degrees of freedom are undefined: Welch-Satterthwaite does not hold for "
            "correlated inputs with finite dof. If they were estimated together, make them with "
            "from_joint_samples or correlated(..., joint=True); otherwise state a coverage "
            "factor, as in expanded(y, k=2)"
        )


def _part(x: UValue | UArray, wanted: Callable[[Inputs], bool]) -> UArray:
    """What these inputs alone make of x, with shared rows still shared."""
    value, jacobian = lift(x)
    return make_array(value.copy(), jacobian.restricted(wanted))


def _has_finite_dof(block: Inputs) -> bool:
    return bool(np.isfinite(block.metadata.dof).any())


def _dof(x: UValue | UArray) -> Floats:
    finite = rows_of(_part(x, _has_finite_dof))
    return effective_dof(finite, np.ravel(x.u)).reshape(x.shape)


@plain_reader
def dof(y: object) -> object:
    """The effective degrees of freedom, by Welch-Satterthwaite, or by Willink and Hall if complex.

    >>> round(un.dof(un.UValue(5, 0.3, dof=4) + un.UValue(1, 0.4, dof=9)), 2)
    12.84
    """
    given = classify(y, "y")
    if given.is_complex:
        return plain_result(complex_dof(*(uncertain(part)[0] for part in given.parts())))
    return given.result(_dof(given.real()))


@dataclass(frozen=True, repr=False)
class Expanded(Report):
    U: Any
    k: Any
    p: Any
    dof: Any
    low: Any
    high: Any

    def _table(self) -> Table:
        digits = digits_for(self.high, self.U)
        rows = {
            "U": cell(self.U),
            "k": cell(self.k),
            "p": dof_cell(self.p),
            "dof": dof_cell(self.dof),
        }
        limits = {"low": cell(self.low, digits), "high": cell(self.high, digits)}
        return listing("expanded uncertainty", rows | limits)


def expanded(y: object, p: float | None = None, *, k: float | None = None) -> Expanded:
    """The expanded uncertainty U = k·u at coverage probability `p`, by default 0.95.

    k is Student's t at the effective degrees of freedom. Or give `k`, and `.p` is worked out.

    >>> round(un.expanded(un.from_samples([103, 104, 105, 103, 105])).U, 3)
    1.242
    """
    p, k = checks.level(p, k)
    given = classify(y, "y")
    x, unit = given.real(), given.unit
    if k is None:
        assert p is not None
        level: Reals = p
        freedom = _dof(x)
        factor: Reals = coverage_factor(p, freedom)
    else:
        factor = k
        try:
            freedom = _dof(x)
        except UndefinedDofError:
            freedom = np.full(x.shape, math.nan)
        level = coverage_probability(k, freedom)
    U = np.where(np.isinf(x.u), math.inf, factor * x.u)
    low, high = given.result(x.value - U, unit), given.result(x.value + U, unit)
    return Expanded(
        given.result(U, units.difference(unit)),
        plain_result(factor),
        plain_result(level),
        plain_result(freedom),
        low,
        high,
    )


@dataclass(frozen=True, repr=False)
class BiasPrecision(Report):
    B: Any
    P: Any
    dof: Any
    t: Any
    U: Any
    p: float

    def _table(self) -> Table:
        level = f"{100 * self.p:g} %"
        rows = {
            f"B, systematic limit ({level})": cell(self.B),
            "P, random standard uncertainty": cell(self.P),
            "dof of P": dof_cell(self.dof),
            "t": cell(self.t),
            f"U ({level})": cell(self.U),
        }
        return listing("bias and precision", rows)


def bias_precision(y: object, p: float = 0.95) -> BiasPrecision:
    """The systematic limit B and the random standard uncertainty P, and U = √(B² + (t·P)²).

    >>> y = un.from_summary(560.4, 3.0, 10) + un.from_expanded(0, 0.6, p=0.95)
    >>> parts = un.bias_precision(y)
    >>> round(parts.B, 3), round(parts.P, 3), round(parts.U, 3)
    (0.6, 0.949, 2.228)
    """
    p = checks.probability(p)
    given = classify(y, "y")
    x, unit = given.real(), given.unit
    systematic = _part(x, lambda block: block.metadata.kind == "systematic")
    random = _part(x, lambda block: block.metadata.kind == "random")
    B = coverage_factor(p, _dof(systematic)) * systematic.u
    P, freedom = random.u, _dof(random)
    t = coverage_factor(p, freedom)
    step = units.difference(unit)
    fields = [(B, step), (P, step), (freedom, None), (t, None), (np.hypot(B, t * P), step)]
    bias, precision, own_dof, factor, U = (given.result(numbers, own) for numbers, own in fields)
    return BiasPrecision(bias, precision, own_dof, factor, U, p)


def bound_in_u(block: Inputs, k: float) -> Reals:
    """How many u an input may be off: to its bound, or k if it has none."""
    bound = bound_of(block.metadata.distribution, block.metadata.form)
    return k if bound is None else bound


@reader
def worst_case(y: object, *, k: float = 3) -> object:
    """Σ|sensitivity|·limit, where the limit is a bounded input's bound and k·u of any other.

    >>> round(un.worst_case(un.uniform(1, 0.5) - un.normal(2, 0.1)), 6)
    0.8
    """
    k = checks.positive("k", k)
    given = classify(y, "y")
    x, unit = given.real(), given.unit
    rows = rows_of(x).on_own_axes(is_fitted)
    limits = np.abs(rows.weighted().data) * rows.per_entry(lambda block: bound_in_u(block, k))
    total = sparse.reduce_rows(np.add, limits, rows.matrix.indptr)
    return given.result(total.reshape(x.shape), units.difference(unit))
