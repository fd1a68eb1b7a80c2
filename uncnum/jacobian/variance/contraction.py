"""Sums over separate inputs, such as the mean of some frames, taken as inputs themselves.

If no input is in two rows of such a source, and nothing else reads those inputs, its rows are
independent of each other and of all the rest. What rests on it then has a far shorter Jacobian.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from ...aliases import Floats
from ...core.inputs import PLAIN, Block
from ..sources import LazyProduct, Source, SparseRows, blocks_of, products_within
from ..terms import Term, is_independent


def contracted(terms: Sequence[Term], u_of: Callable[[Source], Floats]) -> Sequence[Term]:
    """Terms with the same covariance. `u_of` gives the uncertainty of each row of a source."""
    products = products_within(term.source for term in terms)
    read = [term.source for own in (terms, *(p.terms for p in products)) for term in own]
    derived: list[SparseRows | LazyProduct] = [
        x for x in dict.fromkeys(read) if isinstance(x, SparseRows)
    ]
    derived += products
    chosen = set(filter(_has_independent_rows, derived))
    if not chosen:
        return terms
    inner = [term for source in products if source not in chosen for term in source.terms]
    ends = {t.source for t in (*terms, *inner) if t.source in chosen or t.source not in products}
    readers = Counter(block for source in ends for block in blocks_of(source))
    replaced: dict[Source, Term] = {}

    def replace(term: Term) -> Term:
        new = replaced.get(term.source)
        return term._replace(source=new.source).scaled(term.pick(new.coefficient)) if new else term

    for source in derived:
        if source in chosen and all(readers[block] == 1 for block in source.blocks):
            if "as inputs" not in source.cache:
                block = Block(np.zeros(source.size), u_of(source), None, PLAIN, None)
                source.cache["as inputs"] = Term(block, None, block.step)
            replaced[source] = source.cache["as inputs"]
        elif isinstance(source, LazyProduct) and any(t.source in replaced for t in source.terms):
            below = [replaced.get(term.source, term).source for term in source.terms]
            if source.cache.get("contracted", [None])[0] != below:
                twin = LazyProduct(source.operator, map(replace, source.terms))
                source.cache["contracted"] = below, Term(twin, None, 1.0)
            replaced[source] = source.cache["contracted"][1]
    return list(map(replace, terms))


def _has_independent_rows(source: SparseRows | LazyProduct) -> bool:
    """Each of several rows reads uncorrelated inputs of its own."""
    if isinstance(source, LazyProduct):
        is_sum = source.operator.result.length == 1 < source.size
        return is_sum and all(map(is_independent, source.terms))
    if "independent" not in source.cache:
        space, matrix = source.rows
        is_alone = matrix.nnz <= space.size and np.bincount(matrix.indices).max(initial=0) <= 1
        source.cache["independent"] = is_alone and source.size > 1 and not space.correlated
    return bool(source.cache["independent"])
