"""A linear step on a Jacobian: applied at once to what is shared, and kept for the rest."""

from __future__ import annotations

import math

import numpy as np

from ..aliases import Floats
from ..core import sparse
from ..core.inputs import LARGEST_ORDINARY, SMALLEST_ORDINARY, Inputs, at
from .dense import Dense, is_finite
from .forms import as_dense, total
from .jacobian import Jacobian
from .operators.base import Index, Operator
from .reverse_mode import rows_of_terms
from .rows import Rows, Space
from .sources import LazyProduct, SparseRows
from .terms import Term

DEEPEST = 8  # a longer chain of operators is a loop, whose steps must not all be kept


def apply_operator(operator: Operator, jacobian: Jacobian) -> Jacobian:
    size = operator.result.size
    if not (size and jacobian.varies):
        return Jacobian(size)
    if not all(np.isfinite(x).all() for x in operator.state().values()):
        return _contained(operator, jacobian)
    if not isinstance(jacobian, Dense):
        jacobian = _unchained(jacobian)
    if isinstance(jacobian, Dense) and jacobian.may_grow_to(size):
        block = operator.apply(jacobian.block)
        if is_finite(block):
            return Dense(jacobian.lines, block)
    if isinstance(jacobian, Dense) and jacobian.is_narrow():
        jacobian = jacobian.as_shared_terms()
    terms, moving = [], []
    for term in jacobian.terms:
        row = _row_of_lanes(operator, term)
        if row is None:
            moving.append(term)
        else:
            own, factor = (
                (term.coefficient, 1.0) if np.ndim(term.coefficient) else (1.0, term.coefficient)
            )
            terms.append(Term(term.source, row, operator.apply(own)).scaled(factor))
    if moving:
        moving, factor = normalised(moving)
        terms.append(Term(LazyProduct(operator, moving), None if size > 1 else 0, factor))
    return Jacobian(size, terms, jacobian.max_terms)


def apply_matrix(matrix: sparse.Matrix, jacobian: Jacobian) -> Jacobian:
    """A sparse matrix, with no stored zeros, times the whole array."""
    size = matrix.shape[0]
    if not (size and jacobian.varies):
        return Jacobian(size)
    if isinstance(jacobian, Dense) and jacobian.may_grow_to(size):
        block = (matrix @ jacobian.block.T).T
        if is_finite(block):
            return Dense(jacobian.lines, block)
    parts, derived = [], []
    for term in jacobian.terms:
        source, row, coefficient = term
        if term.is_shared:
            column = np.broadcast_to(coefficient, jacobian.size)[:, None]
            parts.append(Jacobian(size, [term.having(sparse.times_dense(matrix, column)[:, 0])]))
        elif isinstance(source, Inputs):
            data = sparse.times(matrix.data, at(coefficient, matrix.indices))
            columns = matrix.indices if row is None else row[matrix.indices]
            rows = Rows(
                Space([source]), sparse.from_rows(data, columns, matrix.indptr, source.size)
            )
            parts.append(Jacobian(size, [Term(SparseRows(rows), None if size > 1 else 0, 1.0)]))
        else:
            derived.append(term)
    if derived:
        entries = sparse.row_numbers(matrix), matrix.indices.astype(np.intp), matrix.data
        parts.append(Jacobian(jacobian.size, derived).mix(size, *entries))
    return total(size, parts)


def _contained(operator: Operator, jacobian: Jacobian) -> Jacobian:
    """Operators hold finite numbers. An infinity or a NaN becomes a factor of its own results."""
    has_nan = operator.mapped(lambda x: np.isnan(x) * 1.0).apply(1.0) > 0.5
    has_inf = operator.mapped(lambda x: np.isinf(x) * 1.0).apply(1.0) > 0.5
    finite = operator.mapped(lambda x: np.where(np.isfinite(x), x, 1.0))
    return apply_operator(finite, jacobian).scaled(
        np.select([has_nan, has_inf], [np.nan, np.inf], 1)
    )


def _unchained(jacobian: Jacobian) -> Jacobian:
    depth = max(s.depth if isinstance(s, LazyProduct) else 0 for s, _, _ in jacobian.terms)
    if not depth or depth % DEEPEST:
        return jacobian
    shared = [term for term in jacobian.terms if term.is_shared]
    moving = [term for term in jacobian.terms if not term.is_shared]
    try:
        written = (
            [Term(SparseRows(rows_of_terms(moving, jacobian.size)), None, 1.0)] if moving else []
        )
    except MemoryError:  # the chain still holds everything
        return jacobian
    jacobian = Jacobian(jacobian.size, written + shared, jacobian.max_terms)
    return as_dense(jacobian) or jacobian


def _row_of_lanes(operator: Operator, term: Term) -> Index | None:
    """If each lane reads just one row of the source, that row for each result."""
    if term.row is None or term.is_shared:
        row: Index | None = term.row
        return row
    rows, used = operator.given.table(term.row), operator.given.table(term.coefficient != 0)
    for lanes in (np.s_[:1, :1, :2], np.s_[...]):  # a glance is mostly enough
        highest = np.max(rows[lanes], -1, keepdims=True, where=used[lanes], initial=0)
        if np.any((rows[lanes] != highest) & used[lanes]):
            return None
    if highest.min() == highest.max():
        return int(highest.flat[0])
    return operator.result.flat(highest).astype(np.intp)


def normalised(terms: list[Term]) -> tuple[list[Term], float]:
    """Terms, and a factor taken out of them, such that their squares stay in range."""
    if (
        len(terms) == 1
        and isinstance(terms[0].source, Inputs)
        and not np.ndim(terms[0].coefficient)
    ):
        return [terms[0].having(1.0)], float(terms[0].coefficient)
    largest = max(_largest(term.coefficient) for term in terms)
    if SMALLEST_ORDINARY <= largest <= LARGEST_ORDINARY or not largest:
        return terms, 1.0
    factor = math.ldexp(0.5, math.frexp(largest)[1])
    try:
        with np.errstate(under="raise"):
            return [term.having(np.divide(term.coefficient, factor)) for term in terms], factor
    except FloatingPointError:  # they span more than floats do
        return terms, 1.0


def _largest(numbers: Floats) -> float:
    largest = max(np.max(numbers), -np.min(numbers))
    if not math.isfinite(largest):
        largest = np.max(np.abs(numbers), where=np.isfinite(numbers), initial=0.0)
    return float(largest)
