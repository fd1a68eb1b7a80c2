"""Chains of operators, rewritten as single ones that have a closed form for their variance.

The rewritten terms serve variances alone. Where they lose digits, or do not hold and so are NaN,
the elements are done again from the chain itself.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from ...aliases import Floats, Ints
from ...core.sparse import sum_by
from ..linear import DEEPEST
from ..operators.base import Grid, Operator, shifted
from ..operators.convolution import Convolution, convolved
from ..operators.sums import MatrixProduct, RunningSum
from ..sources import LazyProduct
from ..terms import Term, merge_like

_PROPORTIONAL = 1e-15  # a few roundings
_SHORT, _MOST_TERMS = 8, 40  # a step that reads so few places may be spelt out, into so many terms


def simplified(terms: Sequence[Term], size: int) -> list[Term]:
    found = []
    # Only before rewriting: afterwards it would hide from the gross what the parts cancel.
    for term in _combined(terms, size) if len(terms) > 1 else terms:
        rewritten = _rewritten(term.source) if isinstance(term.source, LazyProduct) else None
        if rewritten is None:
            found.append(term)
        elif term.row is None:
            found += [part.scaled(term.coefficient) for part in rewritten]
        else:
            found += [part.take(term.rows(size)).scaled(term.coefficient) for part in rewritten]
    return merge_like(found)


def given_to(source: LazyProduct) -> list[Term]:
    """Its own terms, simplified."""
    if "given" not in source.cache:
        source.cache["given"] = simplified(source.terms, source.operator.given.size)
    given: list[Term] = source.cache["given"]
    return given


def _rewritten(source: LazyProduct) -> list[Term] | None:
    """Terms with an element for each row of the source."""
    operator = source.operator
    if not 1 < source.depth <= DEEPEST:
        return None
    if "rewritten" not in source.cache:
        found, rest = [], []
        for term in given_to(source):
            parts = _composed(operator, term)
            found += parts or []
            rest += [] if parts else [term]
        is_nested = any(isinstance(term.source, LazyProduct) for term in rest)
        if is_nested and operator.reach <= _SHORT and operator.reach * len(rest) <= _MOST_TERMS:
            rest = _spelt_out(operator, rest)
        else:
            rest = [Term(LazyProduct(operator, rest), None, 1.0)] if found and rest else []
        source.cache["rewritten"] = _combined(merge_like(found + rest), source.size) or None
    rewritten: list[Term] | None = source.cache["rewritten"]
    return rewritten


def _spelt_out(operator: Operator, terms: list[Term]) -> list[Term]:
    """A term for each place that a result reads."""
    lanes, rows = operator.result.split(None)
    first, found = operator.first_read(np.broadcast_to(rows, operator.result.size)), []
    for step in range(min(operator.reach, _SHORT)):
        inside = np.clip(first + step, 0, operator.given.length - 1)
        weights = np.where(inside == first + step, operator.entries(lanes, rows, inside), 0.0)
        given = np.asarray(operator.given.join(lanes, inside))
        found += [term.take(given).scaled(weights) for term in terms]
    return found


def _as_one_matrix(outer: Operator, term: Term, source: LazyProduct) -> list[Term] | None:
    """Where either step is a matrix, and the weights between are the same in every lane."""
    inner, weights = source.operator, outer.given.table(term.coefficient)
    size = outer.result.length * inner.given.length
    held = [x.matrices for x in (outer, inner) if isinstance(x, MatrixProduct)]
    if term.row is not None or inner.result != outer.given or np.any(weights != weights[0, 0]):
        return None
    if any(len(x) > 1 for x in held) or size > _SHORT * sum(x.size for x in held):
        return None
    if isinstance(outer, MatrixProduct):
        matrix = inner.rmatvec((outer.matrices * weights[0, 0])[:, :, None])[:, :, 0]
    else:
        matrix = outer.matvec((held[0].mT * weights[0, 0])[:, :, None])[:, :, 0].mT
    matrix = np.broadcast_to(matrix, (1, outer.result.length, inner.given.length))
    return [
        Term(LazyProduct(MatrixProduct(inner.given, np.array(matrix)), source.terms), None, 1.0)
    ]


def _composed(outer: Operator, term: Term) -> list[Term] | None:
    source = term.source
    if not isinstance(source, LazyProduct) or source.operator.given[::2] != outer.given[::2]:
        return None
    inner, grid = source.operator, outer.given
    if isinstance(inner, MatrixProduct) or isinstance(outer, MatrixProduct):
        return _as_one_matrix(outer, term, source)
    kinds = type(outer), type(inner)
    if isinstance(outer, RunningSum) and isinstance(inner, Convolution):
        return _summed(term, source, inner) if inner.result == grid else None
    if kinds not in (
        (RunningSum, RunningSum),
        (Convolution, RunningSum),
        (Convolution, Convolution),
    ):
        return None
    lanes, places = inner.result.split(term.row)
    if not np.all((lanes == grid.split(None)[0]) | (term.coefficient == 0)):
        return None
    read, weights = np.asarray(grid.table(places), np.intp), grid.table(term.coefficient)
    if isinstance(outer, Convolution):
        return _filtered(outer, source, read, weights)
    return _by_parts(outer, source, read, weights)


def _summed(term: Term, source: LazyProduct, inner: Convolution) -> list[Term] | None:
    """The running sum of a filter's results is a filter whose taps are summed, less its start."""
    if term.row is not None or np.ptp(term.coefficient):
        return None
    weight, count = float(np.ravel(term.coefficient)[0]), inner.count
    taps = np.cumsum(shifted(inner.taps, 0, max(count + inner.start, inner.reach)))
    is_causal = inner.start <= 0
    early = int(not is_causal)
    one = LazyProduct(
        Convolution(inner.given, taps, inner.start - early, count + early), source.terms
    )
    if is_causal:
        return [Term(one, None, weight)]
    grid = one.operator.result
    firsts = 0 if grid.lanes == 1 else _rows(inner.result, grid, np.zeros(1, np.intp))
    return [
        Term(one, _rows(inner.result, grid, np.arange(1, count + 1)), weight),
        Term(one, firsts, -weight),
    ]


def _rows(grid: Grid, inner: Grid, places: Ints) -> Ints | None:
    """The rows of `inner` at these places of each lane of `grid`, or None if that is all."""
    if grid == inner and np.all(places == np.arange(grid.length)):
        return None
    lanes = np.arange(grid.lanes).reshape(grid.before, grid.after, 1)
    return grid.flat(np.asarray(inner.join(lanes, places))).astype(np.intp)


def _by_parts(
    outer: Operator, source: LazyProduct, read: Ints, weights: Floats
) -> list[Term] | None:
    """Σ c·S for running sums S of y, as C·S less the running sum of B·y.

    C is the running sum of c, and B[j] is what C was before S came to hold y[j].
    """
    inner = source.operator.given
    highest = np.maximum.accumulate(read * (weights != 0), -1)
    if np.any((highest != read) & (weights != 0)):
        return _by_parts_backwards(outer, source, read, weights)
    rows = _rows(outer.given, inner, highest)
    flat = outer.given.flat(weights)
    by_row = flat if rows is None else sum_by(rows, flat, inner.size)
    earlier = shifted(inner.table(source.operator.apply(by_row)), -1, inner.length)
    weighted = LazyProduct(
        source.operator, [term.scaled(inner.flat(earlier)) for term in source.terms]
    )
    return [Term(source, rows, outer.apply(flat)), Term(weighted, rows, -1.0)]


def _by_parts_backwards(
    outer: Operator, source: LazyProduct, read: Ints, weights: Floats
) -> list[Term] | None:
    """The same for S read from its end: C·S, and the sum of D·y over what S no longer holds.

    D[j] is what C was when S last held y[j].
    """
    inner = source.operator.given
    lowest = np.minimum.accumulate(np.where(weights != 0, read, inner.length - 1), -1)
    if np.any((lowest != read) & (weights != 0)):
        return None
    rows, flat = _rows(outer.given, inner, lowest), outer.given.flat(weights)
    later = source.operator.adjoint(flat if rows is None else sum_by(rows, flat, inner.size))
    weighted = LazyProduct(source.operator, [term.scaled(later) for term in source.terms])
    ends = (
        inner.length - 1
        if inner.lanes == 1
        else _rows(outer.given, inner, np.full(1, inner.length - 1))
    )
    return [
        Term(source, rows, outer.apply(flat)),
        Term(weighted, rows, -1.0),
        Term(weighted, ends, 1.0),
    ]


def _filtered(
    outer: Convolution, source: LazyProduct, read: Ints, weights: Floats
) -> list[Term] | None:
    """Two time-invariant steps are one, wherever the first is read at a steady lag and weight."""
    inner, length = source.operator, outer.given.length
    offset, weight = (x[0, 0, length // 2] for x in (read - np.arange(length), weights))
    start, taps = outer.start + int(offset), outer.taps
    # Whether each place that a result reads, even beyond the lane, spoils the rule.
    places = np.arange(outer.count + outer.reach - 1) + outer.start - outer.reach + 1
    is_steady = (read == np.arange(length) + offset) & (weights == weight)
    is_odd = shifted(is_steady * 1.0, int(places[0]), len(places)) == 0
    first, stop = 0, np.inf
    if isinstance(inner, Convolution):
        first, stop = -inner.start, inner.given.length + inner.reach - 1 - inner.start
    is_void = (places + offset < first) | (places + offset >= stop)
    is_odd &= ~(is_void & ((places < 0) | (places >= length)))
    seen = shifted(np.cumsum(is_odd, -1, dtype=float), -1, len(places) + 1)
    is_spoilt = seen[..., outer.reach :] > seen[..., : -outer.reach]
    if is_spoilt.all():
        return None
    coefficient = outer.result.flat(np.where(is_spoilt, np.nan, weight))
    found = []
    if isinstance(inner, Convolution):
        taps = convolved(taps, inner.taps, 0, outer.reach + inner.reach - 1)
        start += inner.start
    else:  # of running sums: all that came before the window, and a window of partial sums
        taps = np.cumsum(taps)
        before = np.arange(outer.count) + start - outer.reach
        rows = _rows(outer.result, inner.result, np.clip(before, 0, inner.result.length - 1))
        whole = outer.result.flat((before >= 0) * taps[-1])
        found.append(Term(source, rows, coefficient * whole))
    one = LazyProduct(Convolution(inner.given, taps, start, outer.count), source.terms)
    return [Term(one, None, coefficient), *found]


def _combined(terms: Sequence[Term], size: int) -> list[Term]:
    """One operator that is read alike in several terms is applied once, to their sum."""
    found: list[Term] = []
    alike: dict[Hashable, list[int]] = {}
    for term in terms:
        source = term.source
        places = []
        if isinstance(source, LazyProduct):
            places = alike.setdefault((source.operator.kind, source.operator.given), [])
        for place in places:
            if (both := _as_one(found[place], term, size)) is not None:
                found[place] = both
                break
        else:
            places.append(len(found))
            found.append(term)
    return found


def _as_one(a: Term, b: Term, size: int) -> Term | None:
    assert isinstance(a.source, LazyProduct) and isinstance(b.source, LazyProduct)
    ours, theirs = (np.broadcast_to(term.coefficient, size) for term in (a, b))
    for part in (np.s_[:: size // 8 + 1], np.s_[:]):  # a glance is mostly enough
        strongest = np.argmax(np.abs(ours[part]))
        ratio = float(theirs[part][strongest] / ours[part][strongest])
        if not np.all(
            np.abs(theirs[part] - ratio * ours[part]) <= _PROPORTIONAL * abs(theirs[part])
        ):
            return None
    if not a.reads_like(b) or a.source.operator.signature() != b.source.operator.signature():
        return None
    inner = merge_like([*a.source.terms, *(term.scaled(ratio) for term in b.source.terms)])
    return a._replace(source=LazyProduct(a.source.operator, inner))
