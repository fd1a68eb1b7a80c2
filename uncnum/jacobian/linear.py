"""A linear step on a Jacobian: applied at once to what is shared, and kept for the rest."""

from __future__ import annotations

import math

import numpy as np

from ..aliases import Floats
from ..core.inputs import LARGEST_ORDINARY, SMALLEST_ORDINARY, Inputs
from .dense import Dense, is_finite
from .forms import as_dense
from .jacobian import Jacobian
from .operators.base import Index, Operator
from .reverse_mode import rows_of_terms
from .sources import LazyProduct, SparseRows
from .terms import Term

DEEPEST = 8  # a longer chain of operators is a loop, whose steps must not all be kept


def apply_operator(operator: Operator, jacobian: Jacobian) -> Jacobian:
    size = operator.result.size
    if not (size and jacobian.varies):
        return Jacobian(size)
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
