"""Between a Jacobian and the scalars that are its elements."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..aliases import Floats
from ..core import sparse
from ..jacobian.dense import Dense, is_finite, numbered, suits
from ..jacobian.jacobian import Jacobian, of_assembled
from ..jacobian.keys import OFTEN, Key, key_of, keys_of, source_and_row, terms_of
from ..jacobian.sources import SparseRows
from ..jacobian.terms import Term
from ..jacobian.variance.passes import most_entries
from ..scalar import gradient
from ..scalar.gradient import NARROW, Frozen, Terms
from ..scalar.value import UValue, from_terms, parts_of
from . import shortcuts


def element(jacobian: Jacobian, position: int, value: float) -> UValue:
    if isinstance(jacobian, Dense):
        own = zip(jacobian.lines, jacobian.block[:, position].tolist(), strict=True)
        return from_terms(value, 1.0, {key: c for key, c in own if c})
    terms: Terms = {}
    for source, row, coefficient in jacobian.terms:
        if type(coefficient) is np.ndarray:
            coefficient = coefficient.item(position)
            if not coefficient:
                continue
        if type(row) is not int:
            row = position if row is None else row.item(position)
        if type(source) is SparseRows and (short := _short_row(source, row)) is not None:
            for key, part in gradient.scaled(short, float(coefficient)).items():
                terms[key] = terms.get(key, 0.0) + part
        else:
            key = key_of(source, row)
            terms[key] = terms.get(key, 0.0) + float(coefficient)
    return from_terms(value, 1.0, terms)


def elements(jacobian: Jacobian, values: Floats) -> list[UValue]:
    listed, size = values.ravel().tolist(), jacobian.size
    has_sparse_rows = not isinstance(jacobian, Dense) and any(
        type(t.source) is SparseRows for t in jacobian.terms
    )
    if not has_sparse_rows or most_entries(jacobian) > NARROW * size:
        return [element(jacobian, *pair) for pair in enumerate(listed)]
    space, matrix = jacobian.rows()
    pairs = list(zip(keys_of(space, matrix.indices), matrix.data.tolist(), strict=True))
    spans = zip(listed, pairwise(matrix.indptr.tolist()), strict=True)
    return [from_terms(value, 1.0, dict(pairs[start:stop])) for value, (start, stop) in spans]


def _short_row(source: SparseRows, row: int) -> Terms | None:
    space, matrix = source.rows
    start, stop = matrix.indptr[row : row + 2].tolist()
    if stop - start > NARROW:
        return None
    keys = keys_of(space, matrix.indices[start:stop])
    return dict(zip(keys, matrix.data[start:stop].tolist(), strict=True))


def _key(key: Key | Frozen) -> Key:
    return (key.as_source(), 0) if isinstance(key, Frozen) else key


def of_scalar(x: UValue) -> Jacobian:
    scale, terms = parts_of(x)
    scaled = gradient.scaled(terms, scale)
    return Jacobian(1, [Term(*source_and_row(_key(key)), c) for key, c in scaled.items()])


def of_scalars(items: Sequence[object]) -> Jacobian:
    """Items that are not UValues are exact."""
    if (found := shortcuts.jacobian_of(items)) is not None:
        return found
    size = len(items)
    parts = [(place, *parts_of(x)) for place, x in enumerate(items) if isinstance(x, UValue)]
    uses = Counter(key for _, _, terms in parts for key in terms if type(key) is Frozen)
    frozen = list(uses)
    for node in frozen:  # grows as it is walked
        inner = [key for key in node.terms if type(key) is Frozen] if node.depth else []
        frozen += [key for key in inner if key not in uses]
        uses.update(inner)
    shared = {key for key in frozen if uses[key] > OFTEN and key.width > OFTEN}
    places: list[int] = []
    keys: list[Key | Frozen] = []
    coefficients: list[float] = []
    for place, scale, terms in parts:
        flat = gradient.flatten(terms, shared) if frozen else terms
        places += [place] * len(flat)
        keys += flat
        coefficients += (flat if scale == 1.0 else gradient.scaled(flat, scale)).values()
        sparse.require(len(keys))
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    owners = np.array(places, dtype=np.intp)
    which = np.array([numbers[key] for key in keys], dtype=np.intp)
    data = np.array(coefficients, dtype=np.float64)
    distinct = list(map(_key, numbers))
    if suits(size, len(distinct), len(data)) and is_finite(data):
        block = np.zeros((len(distinct), size))
        block[which, owners] = data
        return Dense(numbered(distinct), block)
    return of_assembled(size, terms_of(size, distinct, which, owners, data))
