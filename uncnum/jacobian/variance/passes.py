"""Uncertainties with no usable closed form, in passes over a few elements or inputs at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...aliases import Floats, Reals
from ...core import sparse
from ...core.inputs import Inputs
from ...core.progress import Progress
from ..forward_mode import as_errors, jvp
from ..jacobian import Jacobian
from ..reverse_mode import materialize
from ..sources import Source, SparseRows, count_entries, products_within
from ..terms import Term, by_source

LONGEST = 100  # times the dense limit: the derivatives that all passes may work through, in minutes
AT_A_TIME = 2**21  # entries, which sets the memory
_SAMPLE = 8  # elements that are written out to see how long rows are
_FORWARD_GAIN = 4  # entries of a forward pass in the time of one that is written out
_DRAWS = 4


def most_entries(jacobian: Jacobian) -> float:
    return sum(count_entries(term.source, term.rows(jacobian.size)) for term in jacobian.terms)


def by_draws(jacobian: Jacobian) -> tuple[Floats, Floats]:
    """A rough u from a few seeded draws, and the size of what cancelled on the way to it.

    Draws are not squared, so they keep twice as many digits as a variance does.
    """
    rng, size = np.random.default_rng(0), jacobian.size
    blocks = sorted(jacobian.blocks(), key=lambda block: block.serial)
    moves = {block: as_errors(block, rng.standard_normal((_DRAWS, block.size))) for block in blocks}
    changes, gross = np.zeros((_DRAWS, size)), np.sqrt(_as_if_independent(jacobian))
    for term in jacobian.terms:
        own = jvp([term], size, moves, _DRAWS)
        changes += own
        gross = np.maximum(gross, np.abs(own).max(axis=0))
    return np.abs(changes).max(axis=0), gross


def _as_if_independent(jacobian: Jacobian) -> Reals:
    """The variances, had no two terms and no two places anything in common."""
    known: dict[Source, Reals] = {}

    def of_rows(source: Source) -> Reals:
        if isinstance(source, Inputs):
            return source.weight * source.weight  # type: ignore[no-any-return]
        return source.rows.uncertainties() ** 2 if isinstance(source, SparseRows) else known[source]

    def of_terms(terms: Sequence[Term]) -> Reals:
        squares = (
            sparse.times(t.pick(of_rows(t.source)), t.coefficient * t.coefficient) for t in terms
        )
        return sum(squares, 0.0)

    for source in products_within(term.source for term in jacobian.terms):
        known[source] = source.operator.gross(of_terms(source.terms))
    return of_terms(jacobian.terms)


def in_passes(jacobian: Jacobian, most: float | None = None) -> Floats:
    """MemoryError, at once, if it would take over `most` derivatives."""
    most = LONGEST * sparse.dense_limit() if most is None else most
    size, at_a_time = jacobian.size, min(AT_A_TIME, sparse.dense_limit() // _FORWARD_GAIN + 1)
    if size <= _SAMPLE or most_entries(jacobian) <= at_a_time:
        return jacobian.rows().uncertainties()
    sample = np.linspace(0, size - 1, _SAMPLE).astype(np.intp)
    lengths = [_entries_of_one(jacobian.take(sample[k : k + 1])) for k in range(_SAMPLE)]
    inputs = sum(block.size for block in jacobian.blocks())
    widest = max([size, *(s.stored for s in products_within(t.source for t in jacobian.terms))])
    backward, forward = size * np.mean(lengths), inputs * widest / _FORWARD_GAIN
    if min(backward, forward) > most:
        raise MemoryError(
            f"these uncertainties have no closed form, and need {backward:.3g} derivatives, since "
            "many results each depend on many inputs. Read those of fewer elements, or raise the "
            f"limit, now {most:.3g}, with un.set_dense_limit"
        )
    found = np.zeros(size)
    if forward < backward:
        with Progress(None, inputs, "Uncertainties", "inputs") as bar:
            for block, errors in _each_error(jacobian, max(at_a_time // widest, 1)):
                changes = jvp(jacobian.terms, size, {block: errors}, len(errors))
                np.hypot(found, norms(changes), out=found)
                bar.advance(len(errors))
        return found
    step = max(at_a_time // max(lengths), 1)
    with Progress(None, size, "Uncertainties", "elements") as bar:
        start = 0
        while start < size:
            elements = np.arange(start, min(start + step, size))
            try:
                found[elements] = jacobian.take(elements).rows().uncertainties()
            except MemoryError:  # the middle of a chain may be wider than its rows
                if not (step := step // 4):
                    raise
                continue
            start += len(elements)
            bar.advance(len(elements))
    return found


def _entries_of_one(element: Jacobian) -> int:
    """Source by source, since what cancels between two has been written out all the same."""
    return 1 + sum(
        int(materialize(1, [entries]).matrix.nnz) for entries in by_source(element.entries())
    )


def _each_error(jacobian: Jacobian, step: int) -> Iterator[tuple[Inputs, Floats]]:
    for block in sorted(jacobian.blocks(), key=lambda block: block.serial):
        for start in range(0, block.size, step):
            count = min(step, block.size - start)
            yield block, as_errors(block, np.eye(count, block.size, start))


def norms(changes: Floats) -> Floats:
    """The length of each column."""
    squares = np.einsum("ij,ij->j", changes, changes)
    if squares.min(initial=1.0) > 1e-280 and squares.max(initial=1.0) < 1e280:
        return np.asarray(np.sqrt(squares))
    largest = np.abs(changes).max(axis=0, initial=0.0)
    is_ordinary = (largest > 0) & (largest < np.inf)
    shares = changes / np.where(is_ordinary, largest, 1.0)
    lengths = largest * np.sqrt(np.einsum("ij,ij->j", shares, shares))
    return np.asarray(np.where(is_ordinary, lengths, largest))
