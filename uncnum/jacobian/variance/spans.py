"""Bounds on where inputs enter an operator. They show which covariances are certainly zero.

Each element has a label, such as its place in its lane. The span of an input runs from the lowest
to the highest label of the elements that rest on it. A span may be too wide, and never too narrow.
It is kept as the two lines (lowest, -highest), so that joining spans is always a minimum.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...aliases import Ints
from ...core import sparse
from ...core.inputs import Inputs
from ..operators.base import Grid, Operator, shifted
from ..sources import Source, SparseRows, products_within
from ..terms import Term

Spans: TypeAlias = NDArray[np.int32]

EMPTY = 2**30  # in both lines. Labels stay below it, so that no difference of two overflows.


def entering(terms: Sequence[Term], labels: Ints) -> dict[Inputs, Spans]:
    """The span of each input behind these terms."""
    found: dict[Source, Spans] = {}

    def join(source: Source, spans: Spans) -> None:
        found[source] = np.minimum(found[source], spans) if source in found else spans

    def hand_down(summed: Sequence[Term], spans: Spans) -> None:
        for term in summed:
            used = _where_used(term, spans)
            rows = None if term.row is None else term.rows(used.shape[1])
            join(term.source, used if rows is None else _by_row(used, rows, term.source.size))

    hand_down(terms, np.array([labels, -labels], np.int32))
    for product in reversed(products_within(term.source for term in terms)):
        hand_down(product.terms, _across(product.operator, found.pop(product), is_adjoint=True))
    for source in [source for source in found if isinstance(source, SparseRows)]:
        space, matrix = source.rows
        each = np.repeat(found.pop(source), sparse.lengths(matrix), axis=1)
        by_column = _by_row(each, matrix.indices, space.size)
        for block, start in space.start_of.items():
            join(block, by_column[:, start : start + block.size])
    return {
        block: spans if block.correlation is None else _of_whole(spans)
        for block, spans in found.items()
        if isinstance(block, Inputs)
    }


def reached(term: Term, size: int, of_inputs: dict[Inputs, Spans]) -> Spans:
    """For each element of another term, the spans of all inputs behind it, joined."""
    found: dict[Source, Spans] = {}

    def of_rows(source: Source) -> Spans:
        if isinstance(source, Inputs):
            return of_inputs.get(source, np.broadcast_to(np.int32(EMPTY), (2, source.size)))
        if source not in found and isinstance(source, SparseRows):
            space, matrix = source.rows
            each = np.hstack([*map(of_rows, space.blocks), np.zeros((2, 0), np.int32)])
            found[source] = _by_row(
                each[:, matrix.indices], sparse.row_numbers(matrix), source.size
            )
        return found[source]

    def of_elements(own: Term, count: int) -> Spans:
        spans = of_rows(own.source)
        spans = spans if own.row is None else spans.take(np.atleast_1d(own.row), axis=1)
        return _where_used(own, np.broadcast_to(spans, (2, count)))

    for product in products_within([term.source]):
        given = [of_elements(own, product.operator.given.size) for own in product.terms]
        found[product] = _across(product.operator, reduce(np.minimum, given), is_adjoint=False)
    return of_elements(term, size)


def lags(a: dict[Inputs, Spans], b: dict[Inputs, Spans]) -> Ints:
    """Each amount by which an input's label in `b` may exceed its label in `a`."""
    found = [np.zeros(0, np.intp)]
    for block in a.keys() & b.keys():
        ours, theirs = a[block], b[block]
        lows, highs = theirs[0] + ours[1], -(theirs[1] + ours[0])
        if not (is_shared := np.maximum(ours[0], theirs[0]) < EMPTY).all():
            lows, highs = lows[is_shared], highs[is_shared]
        if len(lows):
            first, count = lows.min(), highs.max() - lows.min() + 1
            is_covered = np.ones(1, bool)
            if count > 1:
                opened, closed = (
                    np.bincount(x - first, None, count + 1) for x in (lows, highs + 1)
                )
                is_covered = np.cumsum(opened - closed) > 0
            found.append(first + np.flatnonzero(is_covered))
    return np.unique(np.concatenate(found))


def _where_used(term: Term, spans: Spans) -> Spans:
    return spans if np.all(term.coefficient) else np.where(term.coefficient != 0, spans, EMPTY)


def _by_row(spans: Spans, rows: Ints, size: int) -> Spans:
    joined = np.full((2, size), EMPTY, np.int32)
    for line, own in zip(joined, spans, strict=True):
        np.minimum.at(line, rows, own)
    return joined


def _of_whole(spans: Spans) -> Spans:
    return np.broadcast_to(spans.min(-1, keepdims=True), spans.shape)


def _across(operator: Operator, spans: Spans, is_adjoint: bool) -> Spans:
    """From one side of an operator to the other, by its support."""
    near: Grid = operator.result if is_adjoint else operator.given
    far, width = operator.given if is_adjoint else operator.result, operator.bandwidth
    table = near.table(spans)
    if operator.lead is None or width >= near.length:
        return far.flat(table.min(-1, keepdims=True))
    start = 1 - width - operator.lead if is_adjoint else operator.lead
    table, covered = shifted(table, start, far.length + width - 1, EMPTY), 1
    while covered < width:  # the minimum of a sliding window, by doubling
        step = min(covered, width - covered)
        table, covered = np.minimum(table[..., :-step], table[..., step:]), covered + step
    return far.flat(table)
