"""The standard uncertainty of each element of a Jacobian.

Terms that share no input add in quadrature. Terms that do are summed in pairs, and the elements
where that sum cancels, or is not known, are done again in passes.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations
from typing import Any

import numpy as np

from ...aliases import Floats, Reals
from ...core import sparse
from ...core.inputs import Inputs, at
from ..dense import SMALL, Dense
from ..jacobian import Jacobian
from ..linear import normalised
from ..sources import LazyProduct, blocks_of
from ..terms import Term
from . import passes
from .chains import simplified
from .pairs import Pairs, Spread

_CHUNK = 2**15  # elements that stay in the processor's cache
_LEAST, _MOST = 1e-280, 1e280  # a variance outside may have lost a square to the range of floats
# A variance this far below its gross sum has lost 5 digits of 16, or 10.
_CANCELLED, _RUINED = 1e-5, 1e-10
_ROUND_OFF = 1e-13  # of the gross u: all that is left of terms that cancel exactly
_CHEAP = 100  # entries for each input: a window of some length, and not a whole lane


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


def _are_cheap_to_write(terms: Sequence[Term], size: int) -> bool:
    """Each pair of terms costs about a pass over the elements and over what their sources hold."""
    derived = {term.source for term in terms if not isinstance(term.source, Inputs)}
    is_mapped = any(isinstance(source, LazyProduct) for source in derived)
    if len(terms) == 1 and (is_mapped or all("spread" in source.cache for source in derived)):
        return False
    entries = passes.most_entries(Jacobian(size, terms))
    for block in blocks_of(*(term.source for term in terms)):
        entries += 0 if block.correlation is None else size * block.size
    held = size + sum(source.stored for source in derived) / len(terms)
    by_pairs = held * len(terms) * max(len(terms) - 1, 1) / 4
    return entries <= (by_pairs if is_mapped or not derived else max(by_pairs, SMALL))


def _of_related(terms: Sequence[Term], size: int) -> Floats:
    jacobian = Jacobian(size, terms)
    if _are_cheap_to_write(terms, size):
        with suppress(MemoryError):
            return passes.in_passes(jacobian)
    terms, factor = normalised(list(terms))
    variance, gross = _sum_pairs(simplified(terms, size), size)
    is_sound = (variance > _LEAST) & (variance < _MOST)
    if gross is not variance:
        is_sound &= variance > _CANCELLED * gross
    found: Floats = sparse.times(np.sqrt(variance), abs(factor))
    if not is_sound.all():
        doubtful = np.flatnonzero(~is_sound)
        found[doubtful] = _mended(
            jacobian.take(doubtful), found[doubtful], np.sqrt(gross[doubtful]) * abs(factor)
        )
    return found


def _mended(jacobian: Jacobian, found: Floats, gross: Floats) -> Floats:
    """`found` are uncertainties that have lost digits, or all of them."""
    jacobian = Jacobian(
        jacobian.size, [term for term in jacobian.terms if np.any(term.coefficient)]
    )
    is_open = np.zeros(jacobian.size, dtype=bool)
    for term in jacobian.terms:
        is_open |= term.coefficient != 0
    found = np.where(is_open, found, 0.0)
    is_usable = (found > np.sqrt(_RUINED) * gross) & (found > np.sqrt(_LEAST)) & (found < np.inf)
    cheap = _CHEAP * sum(block.size for block in jacobian.blocks()) + passes.AT_A_TIME
    if passes.most_entries(jacobian.take(np.flatnonzero(is_open))) > cheap / _CHEAP:
        rough, cancelled = passes.by_draws(jacobian)
        is_nil = rough <= _ROUND_OFF * np.where(np.isfinite(cancelled), cancelled, 0.0)
        is_settled = is_open & (is_nil | ~np.isfinite(rough))
        found = np.where(is_settled, np.where(np.isinf(gross) & ~is_nil, np.inf, rough), found)
        if len(nil := np.flatnonzero(is_open & is_nil)):
            with suppress(MemoryError):  # draws cannot tell round-off from a u that is as small
                found[nil] = passes.in_passes(jacobian.take(nil), cheap)
        is_open &= ~is_settled
    if len(ruined := np.flatnonzero(is_open & ~is_usable)):
        found[ruined] = passes.in_passes(jacobian.take(ruined))
    if len(usable := np.flatnonzero(is_open & is_usable)):
        with suppress(MemoryError):  # six digits or more are left
            found[usable] = passes.in_passes(jacobian.take(usable), sparse.dense_limit())
    return found


def _sum_pairs(terms: Sequence[Term], size: int) -> tuple[Floats, Floats]:
    """The variances, and what they were had nothing cancelled. Those not known are NaN."""
    pairs, unknown = Pairs(), Spread(np.nan, np.nan)
    spreads = [pairs.spread(term.source) or unknown for term in terms]
    own = [
        (t.coefficient, t.coefficient, t.pick(s.variance))
        for t, s in zip(terms, spreads, strict=True)
    ]
    is_gross = all(spread.gross is spread.variance for spread in spreads)
    variance = gross = _sum_of_products(own, size)
    if not is_gross:
        grosses = [t.pick(s.gross) for t, s in zip(terms, spreads, strict=True)]
        gross = _sum_of_products(
            [(c, c, g) for (c, _, _), g in zip(own, grosses, strict=True)], size
        )
    used = [np.not_equal(term.coefficient, 0) for term in terms] if len(terms) > 1 else []
    for (a, in_a), (b, in_b) in combinations(zip(terms, used, strict=False), 2):
        if not np.any(in_a & in_b):
            continue
        covariance = pairs.of_rows(a, b, size)
        covariance = np.nan if covariance is None else covariance
        if np.ndim(covariance) or covariance != 0:
            factors = a.coefficient, b.coefficient, covariance
            variance = variance.copy() if variance is gross else variance
            _add_products(variance, (2.0, *factors))
    return variance, gross


def _sum_of_products(products: Sequence[tuple[Reals, ...]], size: int) -> Floats:
    total = np.zeros(size)
    for factors in products:
        _add_products(total, factors)
    return total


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
