"""The standard uncertainty of each element of a Jacobian.

Terms that share no input add in quadrature. Terms that do are summed in pairs, and the elements
where that sum cancels are done again from explicit rows.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from ..core.checks import Floats
from ..core.inputs import Inputs, at
from . import pairs, sparse
from .basis import Basis
from .jacobian import Jacobian
from .rows import add_rows
from .terms import Entries, Term, by_source, write_out

_CHUNK = 2**15  # elements that stay in the processor's cache
_CHEAP = 2**15  # entries
# A variance this far below its gross sum has lost 5 digits of 16, or 10.
_CANCELLED, _RUINED = 1e-5, 1e-10


def uncertainties(jacobian: Jacobian) -> Floats:
    size = jacobian.size
    with np.errstate(all="ignore"):
        factors = []
        for group in _related(jacobian.terms):
            source = group[0].source
            if len(group) == 1 and (isinstance(source, Inputs) or _is_mostly_used(source, size)):
                factors.append((group[0].coefficient, group[0].pick(pairs.spread_of(source).scale)))
            else:
                factors.append((_of_related(Jacobian(size, group)), 1.0))
        return _in_quadrature(factors, size)


def _is_mostly_used(basis: Basis, size: int) -> bool:
    return basis.run == 1 and (basis.size <= 8 * size or "spread" in basis.cache)


def _in_quadrature(factors: Sequence[tuple[Any, Any]], size: int) -> Floats:
    """√Σ(a·b)² over the pairs (a, b)."""
    if not factors:
        return np.zeros(size)
    result = np.empty(size)
    scratch = np.empty(min(size, _CHUNK))
    for start in range(0, size, _CHUNK):
        chunk = slice(start, start + _CHUNK)
        total = result[chunk]
        part = scratch[: len(total)]
        for k, (a, b) in enumerate(factors):
            square = np.multiply(at(a, chunk), at(b, chunk), out=part if k else total)
            square *= square
            if k:
                total += square
        if total.min() > 1e-280 and total.max() < 1e280:
            np.sqrt(total, out=total)
            continue
        odd = np.flatnonzero(~((total > 1e-280) & (total < 1e280))) + start
        np.sqrt(total, out=total)
        result[odd] = 0.0
        for a, b in factors:
            result[odd] = np.hypot(result[odd], sparse.times(at(a, odd), at(b, odd)))
    return result


def _related(terms: Sequence[Term]) -> list[list[Term]]:
    """Groups of terms such that no two groups share an input."""
    if len({term.source for term in terms if isinstance(term.source, Inputs)}) == len(terms):
        return [[term] for term in terms]
    groups: list[tuple[frozenset[Inputs], list[Term]]] = []
    for term in terms:
        blocks, members, apart = pairs.blocks_of(term.source), [term], []
        for group in groups:
            if blocks.isdisjoint(group[0]):
                apart.append(group)
            else:
                blocks, members = group[0] | blocks, group[1] + members
        groups = [*apart, (blocks, members)]
    return [members for _, members in groups]


def _explicit_cost(jacobian: Jacobian) -> int:
    cost = 0
    for term in jacobian.terms:
        source = term.source
        if isinstance(source, Basis):
            cost += int(source.widths(term.rows(jacobian.size)).sum())
        else:
            cost += jacobian.size * (1 if source.correlation is None else source.size)
    return cost


def _of_related(jacobian: Jacobian) -> Floats:
    bases = {term.source for term in jacobian.terms if isinstance(term.source, Basis)}
    if bases or len(jacobian.terms) > 6:
        held = jacobian.size * len(jacobian.terms) + sum(basis.stored for basis in bases)
        if _explicit_cost(jacobian) <= max(_CHEAP, 3 * held):
            return jacobian.rows().uncertainties()
    return _by_pairs(_stack_shared_rows(jacobian), regroup=True)


def _by_pairs(jacobian: Jacobian, regroup: bool) -> Floats:
    try:
        result, kept = _sum_pairs(jacobian)
    except pairs.TooDenseError:
        result, kept = np.zeros(jacobian.size), np.zeros(jacobian.size)
    for threshold in (_CANCELLED, _RUINED):
        doubtful = np.flatnonzero(kept < threshold)
        try:
            if len(doubtful):
                result[doubtful] = _again(jacobian.take(doubtful), regroup)
            break
        except MemoryError:
            if threshold == _RUINED:
                raise
    return result


def _again(jacobian: Jacobian, regroup: bool) -> Floats:
    if regroup and _explicit_cost(jacobian) > 32 * _CHEAP:
        regrouped = _fold_shared_rows(_combine_running_sums(jacobian))
        if len(regrouped.terms) < len(jacobian.terms):
            return _by_pairs(regrouped, regroup=False)
    return jacobian.rows().uncertainties()


def _sum_pairs(jacobian: Jacobian) -> tuple[Floats, Floats]:
    """The uncertainties, and the share of each gross variance that did not cancel."""
    size, terms = jacobian.size, jacobian.terms
    spreads = [pairs.spread_of(term.source) for term in terms]
    parts = [
        sparse.times(term.coefficient, term.pick(spread.scale))
        for term, spread in zip(terms, spreads, strict=True)
    ]
    largest = np.zeros(size)
    for part in parts:
        np.maximum(largest, np.abs(part), out=largest)
    parts = [part / largest for part in parts]
    variance, gross = np.zeros(size), np.zeros(size)
    for term, spread, part in zip(terms, spreads, parts, strict=True):
        square = part * part
        variance += square * term.pick(spread.variance)
        gross += square * term.pick(spread.gross)
    grams: dict[Any, Any] = {}
    for (a, part_a), (b, part_b) in combinations(zip(terms, parts, strict=True), 2):
        covariance = pairs.covariance(a, b, size, grams)
        if np.any(covariance):
            variance += 2.0 * covariance * part_a * part_b
    ordinary = (largest > 0) & (largest < np.inf)
    result = np.where(ordinary, largest * np.sqrt(np.maximum(variance, 0.0)), largest)
    return result, np.where(ordinary & (gross > 0), variance / gross, 1.0)


def _split(jacobian: Jacobian, wanted: Any) -> tuple[list[Term], list[Term]]:
    """The terms on a basis that `wanted` accepts, and the rest."""
    chosen: list[Term] = []
    rest: list[Term] = []
    for term in jacobian.terms:
        (chosen if isinstance(term.source, Basis) and wanted(term) else rest).append(term)
    return chosen, rest


def _stack_shared_rows(jacobian: Jacobian) -> Jacobian:
    """Rows that all elements share go into one basis, whose covariances take one product."""
    shared, rest = _split(jacobian, lambda term: term.is_shared)
    if len(shared) < 3:
        return jacobian
    entries = [term.having(1.0).entries(np.array([k])) for k, term in enumerate(shared)]
    stack = Basis(write_out(len(shared), by_source(entries)))
    stacked = [Term(stack, k, term.coefficient) for k, term in enumerate(shared)]
    return Jacobian(jacobian.size, rest + stacked)


def _combine_running_sums(jacobian: Jacobian) -> Jacobian:
    """Running sums that are read alike become the running sum of one set of rows."""
    running, terms = _split(jacobian, lambda term: term.source.run > 1)
    while running:
        first, *others = running
        assert isinstance(first.source, Basis)
        ratios = [_ratio(term, first, jacobian.size) for term in others]
        running = [term for term, ratio in zip(others, ratios, strict=True) if ratio is None]
        alike = [(t, r) for t, r in zip(others, ratios, strict=True) if r is not None]
        if alike:
            parts = [(term.source.rows, r) for term, r in [(first, 1.0), *alike]]  # type: ignore[union-attr]
            rows = add_rows([part._replace(matrix=part.matrix * ratio) for part, ratio in parts])
            first = first._replace(source=Basis(rows, first.source.run))
        terms.append(first)
    return Jacobian(jacobian.size, terms)


def _ratio(a: Any, b: Any, size: int) -> float | None:
    """The constant by which term a is read more strongly than b, if there is one."""
    if (a.source.run, a.source.size) != (b.source.run, b.source.size):
        return None
    ours, theirs = np.broadcast_to(a.coefficient, size), np.broadcast_to(b.coefficient, size)
    strongest = np.argmax(np.abs(theirs))
    ratio = float(ours[strongest] / theirs[strongest])
    proportional = np.allclose(ours, ratio * theirs, rtol=1e-15, atol=0)
    return ratio if proportional and np.array_equal(a.rows(size), b.rows(size)) else None


def _fold_shared_rows(jacobian: Jacobian) -> Jacobian:
    """Elements that mix the same rows in the same proportions share one explicit row."""
    folded, rest = _split(jacobian, lambda term: term.source.run == 1 or term.is_shared)
    size = jacobian.size
    if len(folded) < 2:
        return jacobian
    coefficients = np.array([np.broadcast_to(term.coefficient, size) for term in folded])
    lead = coefficients[np.argmax(coefficients != 0, axis=0), np.arange(size)]
    proportions = np.where(lead == 0, 0.0, coefficients / lead)
    patterns = np.vstack([proportions, *(term.rows(size) for term in folded)])
    order = np.lexsort(patterns)
    is_new = np.append(True, np.any(np.diff(patterns[:, order]) != 0, axis=0))
    pattern_of = np.empty(size, dtype=np.intp)
    pattern_of[order] = np.cumsum(is_new) - 1
    examples = order[is_new]
    entries = [
        Entries(term.source, np.arange(len(examples)), term.rows(size)[examples], share[examples])
        for term, share in zip(folded, proportions, strict=True)
    ]
    basis = Basis(write_out(len(examples), by_source(entries)))
    return Jacobian(size, [*rest, Term(basis, pattern_of, lead)])
