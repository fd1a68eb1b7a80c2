"""The standard uncertainty of each element of a Jacobian.

Terms that share no input add in quadrature. Terms that do are summed in pairs, by closed forms.
The general route does the elements for which none holds, and those where the sum cancels.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations

import numpy as np

from ...aliases import Bools, Floats, Reals
from ...core import sparse
from ...core.inputs import Inputs, at
from ..dense import Dense
from ..forward_mode import Tangents, as_errors
from ..jacobian import Jacobian
from ..linear import normalised
from ..operators.base import Grid
from ..operators.sum import Sum
from ..sources import LazyProduct, SparseRows, blocks_of, products_within
from ..terms import Term
from . import passes
from .contraction import contracted
from .covariance import Covariances, is_sum_of_squares
from .fusions import fused, given_to

_CHUNK = 2**15  # elements that stay in the processor's cache
_LEAST, _MOST = 1e-280, 1e280  # a variance outside may have lost a square to the range of floats
# A variance this far below its gross sum has lost 5 digits of 16, or 10.
_CANCELLED, _RUINED = 1e-5, 1e-10
_ROUND_OFF = 1e-13  # of the gross u: all that is left of terms that cancel exactly
_CHEAP = 100  # passes: windows of some length can be written out for that, and whole lanes cannot
_DRAWS = 4


def uncertainties(jacobian: Jacobian) -> Floats:
    size = jacobian.size
    with np.errstate(all="ignore"):
        if isinstance(jacobian, Dense) and (whitened := jacobian.whitened()) is not None:
            return passes.norms(whitened)
        factors = []
        for group in _related(jacobian.terms):
            term = group[0]
            if len(group) == 1 and isinstance(term.source, Inputs):
                factors.append((term.coefficient, term.pick(term.source.weight)))
            elif len(group) == 1 and term.is_shared and size > 1:
                factors.append((term.coefficient, _of_related([term.having(1.0)], 1).item()))
            elif len(group) == len(jacobian.terms):
                return _of_related(group, size)
            else:
                factors.append((_of_related(group, size), 1.0))
        return _in_quadrature(factors, size)


def _in_quadrature(factors: Sequence[tuple[Reals, Reals]], size: int) -> Floats:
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
        if total.min() > _LEAST and total.max() < _MOST:
            np.sqrt(total, out=total)
            continue
        odd = np.flatnonzero(~((total > _LEAST) & (total < _MOST))) + start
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
        blocks, members, apart = blocks_of(term.source), [term], []
        for group in groups:
            if blocks.isdisjoint(group[0]):
                apart.append(group)
            else:
                blocks, members = group[0] | blocks, group[1] + members
        groups = [*apart, (blocks, members)]
    return [members for _, members in groups]


def _is_general_cheaper(terms: Sequence[Term], size: int, general: float) -> bool:
    """Closed forms take a few passes for each pair of terms, and calls for those within too."""
    count = len(terms) + sum(len(p.terms) for p in products_within(t.source for t in terms))
    by_pairs = count**2 * passes.CALL / 2 + 2 * len(terms) * (len(terms) - 1) * size
    return general <= min(by_pairs, passes.limit())


def _is_worth_fusing(terms: Sequence[Term], size: int, general: float) -> bool:
    return general > max(passes.WRITING, passes.cost_of_pass(terms, size))


def _budget(terms: Sequence[Term], size: int, general: float) -> float:
    return min(general + passes.ENTRY * passes.cost_of_pass(terms, size), passes.limit())


def _of_related(terms: Sequence[Term], size: int) -> Floats:
    inner = terms[0].source.terms if isinstance(terms[0].source, LazyProduct) else ()
    if len(terms) > 1 or not all(isinstance(term.source, Inputs) for term in inner):
        terms = contracted(terms, lambda x: _of_related([Term(x, None, 1.0)], x.size))
    jacobian = Jacobian(size, terms)
    general = min(passes.costs(jacobian).values())
    if _is_general_cheaper(terms, size, general):
        return passes.in_passes(jacobian)
    terms, factor = normalised(list(terms))
    if size == 1:
        terms = _with_short_rows_as_one(terms)
    if _is_worth_fusing(terms, size, general):
        terms = fused(terms, size)
    variance, gross, holds = _sum_pairs(terms, size, Covariances(_budget(terms, size, general)))
    is_sound = (variance > _LEAST) & (variance < _MOST)
    if gross is not variance:
        is_sound &= variance > _CANCELLED * gross
    found: Floats = sparse.times(np.sqrt(variance), abs(factor))
    if not (is_sound.all() and np.all(holds)):
        doubtful = np.flatnonzero(~(is_sound & holds))
        is_usable = (variance > _RUINED * gross) & (variance > _LEAST) & (variance < _MOST) & holds
        found[doubtful] = _mended(jacobian.take(doubtful), found[doubtful], is_usable[doubtful])
    return found


def _with_short_rows_as_one(terms: list[Term]) -> list[Term]:
    """Those of one element are written out together, and not in pairs."""
    long = [term for term in terms if term.count_entries(1) * passes.ENTRY > passes.WRITING]
    short = [term for term in terms if not any(term is other for other in long)]
    return [Term(LazyProduct(Sum(Grid(1, 1, 1)), short), 0, 1.0), *long] if short[1:] else terms


def _cheap(jacobian: Jacobian) -> float:
    entries = _CHEAP * passes.cost_of_pass(jacobian.terms, jacobian.size) + passes.AT_A_TIME
    return min(passes.ENTRY * entries, passes.limit())


def _mended(jacobian: Jacobian, found: Floats, is_usable: Bools) -> Floats:
    """The general route, for elements that have no closed form or lost digits in it.

    Where that is costly, those with six digits or more are kept as `found`. So are those that a
    few draws show to be round-off, infinite or NaN.
    """
    size, terms = jacobian.size, [term for term in jacobian.terms if np.any(term.coefficient)]
    jacobian, is_open = Jacobian(size, terms), np.zeros(size, dtype=bool)
    for term in terms:
        is_open |= term.coefficient != 0
    found, cheap = np.where(is_open, found, 0.0), _cheap(jacobian)

    def redo(is_wanted: Bools, most: float | None) -> None:
        if len(elements := np.flatnonzero(is_wanted)):
            found[elements] = passes.in_passes(jacobian.take(elements), most)

    with suppress(MemoryError):
        redo(is_open, cheap)
        return found
    rough, gross = _by_draws(jacobian)
    is_nil = rough <= _ROUND_OFF * np.where(np.isfinite(gross), gross, 0.0)
    is_settled = is_open & (is_nil | ~np.isfinite(rough))
    found[is_settled] = np.where(np.isinf(gross) & ~is_nil, np.inf, rough)[is_settled]
    redo(is_open & ~is_settled & ~is_usable, None)
    for is_kept in (is_settled, is_open & ~is_settled & is_usable):
        with suppress(MemoryError):
            redo(is_kept, cheap)
    return found


def _by_draws(jacobian: Jacobian) -> tuple[Floats, Floats]:
    """A rough u from a few seeded draws, and the size of what cancelled on the way to it.

    Draws are not squared, so they keep twice as many digits as a variance does.
    """
    rng, size = np.random.default_rng(0), jacobian.size
    blocks = sorted(jacobian.blocks(), key=lambda block: block.serial)
    moves = {block: as_errors(block, rng.standard_normal((_DRAWS, block.size))) for block in blocks}
    along, changes, known = Tangents(moves, _DRAWS), np.zeros((_DRAWS, size)), _Gross()
    for product in products_within(term.source for term in jacobian.terms):
        known[product] = product.operator.gross(
            known.of(product.terms, product.operator.given.size)
        )
    gross = np.sqrt(known.of(jacobian.terms, size))
    for term in jacobian.terms:
        changes += (own := along.of([term], size))
        gross = np.maximum(gross, np.abs(own).max(axis=0))
    return np.abs(changes).max(axis=0), gross


class _Gross(dict[SparseRows | LazyProduct, Reals]):
    """For each row of a source, the variance had nothing cancelled. It sets the round-off."""

    def __missing__(self, source: SparseRows | LazyProduct) -> Reals:
        if "gross" not in source.cache:
            found = source.cache.get("variances")
            if isinstance(source, SparseRows):
                found = source.rows.uncertainties() ** 2 if found is None else found
            elif found is None or not is_sum_of_squares(source):
                given = self.of(given_to(source), source.operator.given.size)
                found = np.maximum(source.operator.gross(given), 0.0 if found is None else found)
            source.cache["gross"] = found
        gross: Reals = source.cache["gross"]
        return gross

    def of(self, terms: Sequence[Term], size: int) -> Floats:
        total = np.zeros(size)
        for term in terms:
            source, _, c = term
            own = term.pick(source.weight if isinstance(source, Inputs) else self[source])
            _add_products(total, (c, c, own, own if isinstance(source, Inputs) else 1.0))
        return total


def _sum_pairs(
    terms: Sequence[Term], size: int, engine: Covariances
) -> tuple[Floats, Floats, bool | Bools]:
    """The variances, what they were had nothing cancelled, and where they hold."""
    variance = own = np.zeros(size)
    holds: bool | Bools = True
    pairs = [(term, term) for term in terms] + list(combinations(terms, 2))
    for a, b in pairs:
        values, is_known = engine.of_rows(a, b, size)
        if is_known is not True:
            holds = holds & (is_known | (a.coefficient == 0) | (b.coefficient == 0))
            if not np.any(holds):
                return variance, variance, False
        if np.ndim(values) or values != 0:
            variance = variance.copy() if a is not b and variance is own else variance
            _add_products(variance, (1.0 if a is b else 2.0, a.coefficient, b.coefficient, values))
    gross = own
    if loose := [term for term in terms if not is_sum_of_squares(term.source)]:
        gross = np.maximum(gross, _Gross().of(loose, size))
    return variance, gross, holds


def _add_products(total: Floats, factors: tuple[Reals, ...]) -> None:
    """In stretches that stay in the cache. A zero beats an infinity or a NaN."""
    listed = [factor for factor in factors if np.ndim(factor)]
    constant = 1.0
    for factor in factors:
        constant = constant if np.ndim(factor) else sparse.times(constant, float(factor))
    if not listed:
        total += constant
        return
    for start in range(0, len(total), _CHUNK):
        chunk = slice(start, start + _CHUNK)
        part = constant * at(listed[0], chunk)
        for factor in listed[1:]:
            part *= at(factor, chunk)
        if np.isnan(part.sum()):
            part[np.any([at(factor, chunk) == 0 for factor in listed], axis=0) | (not constant)] = 0
        total[chunk] += part
