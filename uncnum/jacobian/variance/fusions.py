"""Two operators in a row, rewritten as terms with single ones, which have closed forms.

Each entry takes an outer operator A and one term that it was given, which reads an inner operator
B. It returns terms that equal A applied to that term, with the mask of the results for which they
do; or None if its conditions fail. The chain itself serves the other results.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...aliases import Bools, Floats, Ints
from ..linear import DEEPEST
from ..operators.base import Grid, Operator, shifted
from ..operators.convolution import Convolution, convolved
from ..operators.matrix_product import MatrixProduct
from ..operators.real_dft import RealDFT, spectrum
from ..operators.running_sum import RunningSum
from ..operators.sum import Sum
from ..sources import LazyProduct
from ..terms import Term, merge_like
from .reading import Reading, commuted, unfused
from .registry import Registry

_LARGER = 8  # times the entries of its factors, that a product of matrices may have


class Fused(NamedTuple):
    terms: list[Term]
    holds: bool | Bools = True


FUSIONS: Registry[Fused | None] = Registry()


def fused(terms: Sequence[Term], size: int) -> list[Term]:
    """The same sum, with its chains rewritten."""
    found = []
    for term in terms:
        source = term.source  # one row that all share takes two passes as it is
        parts = (
            _rewritten(source) if isinstance(source, LazyProduct) and not term.is_shared else None
        )
        if parts is None:
            found.append(term)
        else:
            parts = parts if term.row is None else [part.take(term.rows(size)) for part in parts]
            found += [part.scaled(term.coefficient) for part in parts]
    return merge_like(found)


def given_to(source: LazyProduct) -> list[Term]:
    if "given" not in source.cache:
        source.cache["given"] = fused(source.terms, source.operator.given.size)
    given: list[Term] = source.cache["given"]
    return given


def _rewritten(source: LazyProduct) -> list[Term] | None:
    """Terms with an element for each row of the source."""
    outer = source.operator
    if "fused" not in source.cache and 1 < source.depth <= DEEPEST:
        found, rest = [], []
        for term in given_to(source):
            if (parts := fuse(outer, term)) is None:
                rest.append(term)
            elif np.all(parts.holds):
                found += parts.terms
            else:
                share = np.asarray(parts.holds, float)
                found += [part.scaled(share) for part in parts.terms]
                found.append(unfused(outer, [term]).scaled(1.0 - share))
        kept = [unfused(outer, rest)] if rest else []
        source.cache["fused"] = merge_like(found + kept) if found else None
    rewritten: list[Term] | None = source.cache.get("fused")
    return rewritten


def fuse(outer: Operator, term: Term) -> Fused | None:
    """All entries need each lane of A to read the same lane of B, and finite weights."""
    source = term.source
    if not isinstance(source, LazyProduct) or "is rest" in source.cache:
        return None
    form = FUSIONS.find(outer, source.operator)
    reading = form and Reading.of(outer.given, term, source)
    return form(outer, source.operator, reading) if form and reading else None


def _rows(grid: Grid, inner: Grid, places: Ints) -> Ints | None:
    """The rows of `inner` at these places of each lane of `grid`, or None if that is all."""
    if grid == inner and np.all(places == np.arange(grid.length)):
        return None
    lanes = np.arange(grid.lanes).reshape(grid.before, grid.after, 1)
    return grid.flat(np.asarray(inner.join(lanes, places), np.intp))


def _applied(operator: Operator, terms: Sequence[Term], factors: Floats | float = 1.0) -> Term:
    return Term(LazyProduct(operator, [term.scaled(factors) for term in terms]), None, 1.0)


@FUSIONS.register(Sum, Operator)
def _sum_of(outer: Sum, inner: Operator, reading: Reading) -> Fused:
    """wᵀ·B·x = (Bᵀ·w)ᵀ·x."""
    return Fused(
        [_applied(Sum(inner.given), reading.source.terms, inner.adjoint(reading.by_row()))]
    )


@FUSIONS.register(MatrixProduct, Operator)
@FUSIONS.register(Operator, MatrixProduct)
def _one_matrix(outer: Operator, inner: Operator, reading: Reading) -> Fused | None:
    """A·diag(w)·B, if B is read whole and in order, and all three are the same in every lane."""
    held = [x.matrices for x in (outer, inner) if isinstance(x, MatrixProduct)]
    weights, shape = reading.weights[0, 0], (1, outer.result.length, inner.given.length)
    if reading.term.row is not None or np.any(reading.weights != weights):
        return None
    if any(len(x) > 1 for x in held) or shape[1] * shape[2] > _LARGER * sum(x.size for x in held):
        return None
    if isinstance(outer, MatrixProduct):
        matrix = inner.rmatvec((outer.matrices * weights)[:, :, None])[:, :, 0]
    else:
        matrix = outer.matvec((held[0].mT * weights)[:, :, None])[:, :, 0].mT
    product = MatrixProduct(inner.given, np.array(np.broadcast_to(matrix, shape)))
    return Fused([_applied(product, reading.source.terms)])


@FUSIONS.register(RunningSum, RunningSum)
def _by_parts(outer: RunningSum, inner: RunningSum, reading: Reading) -> Fused | None:
    """Summation by parts of Σ w·S, for running sums S of x, read in rising or in falling order.

    Let W be the running sum of w. A rising order gives W·S less the running sum of V·x, where V[j]
    is the weight on the S before x[j]. A falling one gives W·S plus the sum of D·x over what S no
    longer holds, where D[j] is the weight on the S that hold x[j].
    """
    source, grid, last = reading.source, inner.given, inner.given.length - 1
    is_used, by_row = reading.weights != 0, reading.by_row()
    order = np.maximum.accumulate(reading.places * is_used, -1)
    if np.all((order == reading.places) | ~is_used):
        earlier = grid.flat(shifted(grid.table(inner.apply(by_row)), -1, grid.length))
        weighted, whole = _applied(inner, source.terms, earlier), []
    else:
        order = np.minimum.accumulate(np.where(is_used, reading.places, last), -1)
        if not np.all((order == reading.places) | ~is_used):
            return None
        weighted = _applied(inner, source.terms, inner.adjoint(by_row))
        ends = last if grid.lanes == 1 else _rows(outer.given, grid, np.full(1, last))
        whole = [Term(weighted.source, ends, 1.0)]
    rows = _rows(outer.given, grid, order)
    totals = outer.apply(reading.term.coefficient)
    return Fused([Term(source, rows, totals), Term(weighted.source, rows, -1.0), *whole])


@FUSIONS.register(Convolution, Convolution)
@FUSIONS.register(Convolution, RunningSum)
def _filter_of(
    outer: Convolution, inner: Convolution | RunningSum, reading: Reading
) -> Fused | None:
    """g ∗ (h ∗ x) = (g ∗ h) ∗ x, for the results whose whole window reads B at one lag and weight.

    Running sums S are split into what came before the window and the rest: Σg·S + cumsum(g) ∗ x.
    """
    offset, is_lagged = reading.lag()
    weight, width = float(reading.weights[0, 0, outer.given.length // 2]), outer.bandwidth
    first, count = outer.start + 1 - width, outer.count + width - 1  # the places that are read
    rows = np.arange(count) + first + offset
    is_void = rows < 0  # B, carried on beyond its results, is zero there
    if isinstance(inner, Convolution):
        rows = rows + inner.start
        is_void = (rows < 0) | (rows >= inner.given.length + inner.bandwidth - 1)
    is_steady = shifted(is_lagged & (reading.weights == weight), first, count)
    is_steady = is_steady | (is_void & ~shifted(reading.weights != 0, first, count))
    odd = shifted(np.cumsum(~is_steady, -1), -1, count + 1)
    holds = outer.result.flat(odd[..., width:] == odd[..., :-width])
    if 2 * np.count_nonzero(holds) < holds.size:
        return None
    start, terms = outer.start + offset, []
    if isinstance(inner, Convolution):
        taps = convolved(outer.taps, inner.taps, 0, width + inner.bandwidth - 1)
        start += inner.start
    else:
        taps, before = np.cumsum(outer.taps), np.arange(outer.count) + start - width
        earlier = _rows(outer.result, inner.result, np.clip(before, 0, inner.result.length - 1))
        terms.append(Term(reading.source, earlier, outer.result.flat((before >= 0) * taps[-1])))
    terms.append(_applied(Convolution(inner.given, taps, start, outer.count), reading.source.terms))
    return Fused([term.scaled(weight) for term in terms], holds)


@FUSIONS.register(RunningSum, Convolution)
def _running_sum_of_filter(outer: RunningSum, inner: Convolution, reading: Reading) -> Fused | None:
    """cumsum(h ∗ x) = Σh·cumsum(x) + (cumsum(h) - Σh) ∗ x, for the inputs that are `commuted`.

    Failing that, at one lag and weight, it is Z[i] - Z[-1] for Z = cumsum(h) ∗ x.
    """
    if (found := commuted(reading, inner, is_causal=True)) is None:
        (offset, is_lagged), weight = reading.lag(), float(reading.weights.flat[0])
        if not np.all(is_lagged & (reading.weights == weight)):
            return None
        start, count = inner.start + offset - 1, outer.given.length + 1
        taps = np.cumsum(shifted(inner.taps, 0, max(start + count, inner.bandwidth)))
        whole = Convolution(inner.given, taps, start, count)
        source = LazyProduct(whole, reading.source.terms)
        later, first = (_rows(outer.given, whole.result, np.arange(1, count) * k) for k in (1, 0))
        before = Term(source, 0 if outer.given.lanes == 1 else first, -weight)
        return Fused([Term(source, later, weight), before])
    terms = [unfused(outer, found.rest)] if found.rest else []
    for taps, signal in found.filters:
        sums = np.cumsum(taps)
        tail = Convolution(outer.given, sums - sums[-1], 0, outer.given.length)
        terms += [_applied(outer, signal).scaled(float(sums[-1])), _applied(tail, signal)]
    return Fused(terms)


@FUSIONS.register(RealDFT, Convolution)
def _transform_of_filter(outer: RealDFT, inner: Convolution, reading: Reading) -> Fused | None:
    """The convolution theorem, F(h ∗ x) = F(h)·F(x), for the inputs that are `commuted`."""
    if (found := commuted(reading, inner, is_causal=False)) is None:
        return None
    terms = [unfused(outer, found.rest)] if found.rest else []
    grid, period, count = outer.given, outer.period, outer.count
    if (period, count) not in found.memo:  # both parts of the result read the same sources
        found.memo[period, count] = [
            (
                spectrum(taps, period, count),
                [_applied(RealDFT(grid, period, count, k), signal) for k in (0, 1)],
            )
            for taps, signal in found.filters
        ]
    for response, (real, imag) in found.memo[period, count]:
        turned = response * -1j if outer.imag else response
        terms += [
            real.having(outer.result.flat(turned.real)),
            imag.having(outer.result.flat(-turned.imag)),
        ]
    return Fused(terms)
