"""The general route: the Jacobian itself, a few rows or columns at a time, in flat memory.

Work is counted in elementwise steps on floats, of a few nanoseconds each.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ...aliases import Floats
from ...core import sparse
from ...core.progress import Progress
from ..forward_mode import Tangents, as_errors
from ..jacobian import Jacobian
from ..reverse_mode import materialize, vjp
from ..sources import SparseRows, products_within
from ..terms import Term, by_source

ENTRY = 8  # steps to write out one entry of a sparse row
CALL = 25_000  # steps in the time of the calls to numpy that any piece of work makes
WRITING = 10 * CALL  # the same for the calls to scipy that write rows out
LONGEST = 400  # times the dense limit: the steps that one question may take, which is minutes
AT_A_TIME = 2**21  # entries, which sets the memory
_SAMPLE = 8  # elements that are written out to see how long rows are


def most_entries(jacobian: Jacobian) -> float:
    return sum(term.count_entries(jacobian.size) for term in jacobian.terms)


def cost_of_pass(terms: Sequence[Term], size: int) -> float:
    """Of one dense row in reverse mode, or of one dense column in forward mode."""
    products = products_within(term.source for term in terms)
    ends = {term.source for own in (terms, *(p.terms for p in products)) for term in own}
    return (
        size * len(terms)
        + sum(p.operator.cost + p.operator.given.size * len(p.terms) for p in products)
        + sum(s.stored if isinstance(s, SparseRows) else s.size for s in ends.difference(products))
    )


def costs(jacobian: Jacobian, entries: float | None = None) -> dict[str, float]:
    """Of each mode. Unless the `entries` of sparse rows are given, none is taken to cancel."""
    size, blocks = jacobian.size, jacobian.blocks()
    chained = sum(p.depth > 1 for p in products_within(term.source for term in jacobian.terms))
    # Entries are written anew after each operator, and correlated inputs fill their columns.
    entries = (most_entries(jacobian) if entries is None else entries) * (1 + chained)
    entries += size * sum(block.size for block in blocks if block.correlation is not None)
    each, columns = cost_of_pass(jacobian.terms, size), sum(block.size for block in blocks)
    return {"sparse": ENTRY * entries, "reverse": size * each, "forward": columns * each}


def limit() -> float:
    return LONGEST * sparse.dense_limit()


def in_passes(jacobian: Jacobian, most: float | None = None) -> Floats:
    """MemoryError, at once, if it would take over `most` steps."""
    size, at_a_time = jacobian.size, min(AT_A_TIME, sparse.dense_limit() // ENTRY + 1)
    work, most = costs(jacobian), limit() if most is None else most
    longest = work["sparse"] / ENTRY / size
    if size > _SAMPLE and min(work.values()) > ENTRY * at_a_time:
        sample = np.linspace(0, size - 1, _SAMPLE).astype(np.intp)
        lengths = [_entries_of_one(jacobian.take(sample[k : k + 1])) for k in range(_SAMPLE)]
        work = costs(jacobian, sum(lengths) / _SAMPLE * size)
        longest = max(*lengths, work["sparse"] / ENTRY / size)
        if min(lengths) > _widest(jacobian) / ENTRY:
            del work["sparse"]  # such rows pass through operators as dense ones anyway
    mode = min(work, key=work.__getitem__)
    if size > _SAMPLE and work[mode] > most:
        raise MemoryError(
            f"these uncertainties have no closed form, and need {work[mode]:.3g} steps, since many "
            "results each depend on many inputs. Read those of fewer elements, or raise the "
            f"limit, now {most:.3g} steps, with un.set_dense_limit"
        )
    step = int(at_a_time / max(longest if mode == "sparse" else _widest(jacobian), 1)) or 1
    if mode == "forward":
        return _by_columns(jacobian, step)
    return _by_rows(jacobian, _sparse_rows if mode == "sparse" else _dense_rows, step)


def _widest(jacobian: Jacobian) -> float:
    products = products_within(term.source for term in jacobian.terms)
    inputs = sum(block.size for block in jacobian.blocks())
    return max([jacobian.size, inputs, *(product.stored for product in products)])


def _sparse_rows(part: Jacobian) -> Floats:
    return part.rows().uncertainties()


def _dense_rows(part: Jacobian) -> Floats:
    found = np.zeros(part.size)
    for block, slopes in vjp(part.terms, np.eye(part.size)).items():
        weighted = sparse.times(slopes, block.weight)
        mixed = weighted if block.correlation is None else weighted @ block.factor
        found = _in_quadrature(found, norms(mixed.T))
    return found


def _by_rows(jacobian: Jacobian, u_of: Callable[[Jacobian], Floats], step: int) -> Floats:
    size, start, found = jacobian.size, 0, np.zeros(jacobian.size)
    with Progress(None, size, "Uncertainties", "elements") as bar:
        while start < size:
            elements = np.arange(start, min(start + step, size))
            try:
                found[elements] = u_of(jacobian if step >= size else jacobian.take(elements))
            except MemoryError:  # the middle of a chain may be wider than its rows
                if not (step := min(step, size) // 4):
                    raise
                continue
            start += len(elements)
            bar.advance(len(elements))
    return found


def _by_columns(jacobian: Jacobian, step: int) -> Floats:
    found = np.zeros(jacobian.size)
    blocks = sorted(jacobian.blocks(), key=lambda block: block.serial)
    with Progress(None, sum(block.size for block in blocks), "Uncertainties", "inputs") as bar:
        for block in blocks:
            for start in range(0, block.size, step):
                errors = np.eye(min(step, block.size - start), block.size, start)
                along = Tangents({block: as_errors(block, errors)}, len(errors))
                found = _in_quadrature(found, norms(along.of(jacobian.terms, jacobian.size)))
                bar.advance(len(errors))
    return found


def _in_quadrature(a: Floats, b: Floats) -> Floats:
    """hypot would let an infinity hide a NaN."""
    return np.where(np.isnan(a + b), np.nan, np.hypot(a, b))


def _entries_of_one(element: Jacobian) -> int:
    """Source by source, since what cancels between two has been written out all the same."""
    return 1 + sum(
        int(materialize(1, [entries]).matrix.nnz) for entries in by_source(element.entries())
    )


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
