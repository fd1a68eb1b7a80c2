"""Sources other than inputs, whose rows many elements can refer to without a copy."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from .. import lazy
from ..aliases import Ints
from ..core import sparse
from ..core.inputs import Inputs
from .operators.base import Operator
from .rows import Rows

if TYPE_CHECKING:
    from .terms import Term


class SparseRows:
    """Rows that are written out over inputs."""

    def __init__(self, rows: Rows) -> None:
        self.rows = Rows(rows.space, sparse.without_zeros(rows.matrix))
        self.size: int = rows.matrix.shape[0]
        self.stored: int = self.rows.matrix.nnz
        self.cache: dict[str | int, Any] = {}  # what is derived from the rows; u by row number

    @cached_property
    def blocks(self) -> frozenset[Inputs]:
        return frozenset(self.rows.space.blocks)

    def __reduce__(self) -> tuple[object, ...]:
        return lazy.pickles.reduce_sparse_rows(self)


class LazyProduct:
    """Row r is result r of an operator, applied to the sum of some terms."""

    def __init__(self, operator: Operator, terms: Iterable[Term]) -> None:
        self.operator, self.terms = operator, tuple(terms)
        self.size, self.stored = operator.result.size, operator.given.size + operator.result.size
        sources = [term.source for term in self.terms]
        self.depth: int = 1 + max(
            (s.depth for s in sources if isinstance(s, LazyProduct)), default=0
        )
        self.blocks = blocks_of(*sources)
        breadth = sum(_breadth_after(operator, term) for term in self.terms)
        behind = (
            min(operator.given.size * breadth_of(s), getattr(s, "inputs", inf)) for s in sources
        )
        self.inputs: float = min(sum(behind), _count(self.blocks))  # that any row rests on, or more
        self.breadth: float = min(breadth, self.inputs)
        self.cache: dict[str | int, Any] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return lazy.pickles.reduce_product(self)


Source: TypeAlias = Inputs | SparseRows | LazyProduct


def blocks_of(*sources: Source) -> frozenset[Inputs]:
    each = [frozenset([s]) if isinstance(s, Inputs) else s.blocks for s in dict.fromkeys(sources)]
    return each[0] if len(each) == 1 else frozenset().union(*each)


def _count(blocks: Iterable[Inputs]) -> int:
    return sum(block.size for block in blocks)


def count_inputs(*sources: Source) -> int:
    return _count(blocks_of(*sources))


def breadth_of(source: Source) -> float:
    """The inputs behind an average row, or more."""
    if isinstance(source, SparseRows):
        return source.stored / max(source.size, 1)
    return source.breadth if isinstance(source, LazyProduct) else 1


def _breadth_after(operator: Operator, term: Term) -> float:
    """Two bands, of which one is read in order, make a band as wide as both together."""
    source, row, width = term.source, term.row, min(operator.bandwidth, operator.given.length)
    if isinstance(source, LazyProduct) and None not in (operator.lead, source.operator.lead):
        is_slice = isinstance(row, np.ndarray) and row[-1] - row[0] == len(row) - 1
        if (row is None or is_slice) and source.operator.result.after == operator.given.after:
            return breadth_of(source) * (1 + width / source.operator.bandwidth)
    return width * breadth_of(source)


def count_entries(source: Source, rows: Ints) -> float:
    """How many it takes to write out these rows. For an operator's, that is an estimate."""
    if not isinstance(source, SparseRows):
        return len(rows) * breadth_of(source)
    pointers = source.rows.matrix.indptr
    return int(np.sum(pointers[rows + 1] - pointers[rows], dtype=np.int64))


def products_within(sources: Iterable[Source]) -> list[LazyProduct]:
    """Every one that these rest on, each after those that it needs. A loop may leave thousands."""
    found = [source for source in dict.fromkeys(sources) if isinstance(source, LazyProduct)]
    seen = set(found)
    for outer in found:  # grows as it is walked
        for source, _, _ in outer.terms:
            if isinstance(source, LazyProduct) and source not in seen:
                seen.add(source)
                found.append(source)
    return sorted(found, key=lambda source: source.depth)
