"""A scalar's gradient: a dict, never changed once shared, from keys to coefficients.

A key is a single input, a `(source, row)` pair from an array, or a frozen gradient.
"""

from __future__ import annotations

import math
from collections.abc import Container
from operator import attrgetter
from typing import Any, TypeAlias

import numpy as np

from ..aliases import Floats, Ints
from ..core import sparse
from ..core.inputs import Inputs, at
from ..core.rules import Tangent
from ..jacobian.jacobian import Jacobian
from ..jacobian.keys import source_and_row
from ..jacobian.reverse_mode import materialize
from ..jacobian.rows import Rows, Space
from ..jacobian.sources import LazyProduct, Source, SparseRows
from ..jacobian.terms import Entries, Term
from ..jacobian.terms import by_source as nonzero_by_source
from ..jacobian.variance import grams
from ..jacobian.variance.variance import uncertainties

Terms: TypeAlias = dict[Any, float]

NARROW = 16  # the most terms that are copied rather than referred to
_MANY_SOURCES = 12
_ROUND_OFF = 2.0**-49


class Frozen:
    """A wide gradient, which later results refer to as one term."""

    __slots__ = ("depth", "source", "terms", "width")

    def __init__(self, terms: Terms, depth: int, width: int) -> None:
        self.terms = terms
        self.depth = depth  # more than that of any frozen term inside
        self.width = width  # the widest flat gradient inside
        self.source: SparseRows | None = None

    def as_source(self) -> SparseRows:
        if self.source is None:
            self.source = SparseRows(row_of(self.terms))
        return self.source


def freeze(terms: Terms) -> Terms:
    """One term that stands for all. Chains are flattened once they outweigh the flat form."""
    depth, width, pairs = 0, len(terms), 0
    for key in terms:
        if type(key) is Frozen:
            depth = max(depth, key.depth + 1)
            width = max(width, key.width)
        elif type(key) is tuple:
            pairs += 1
    if depth > 32 + width // 2:
        terms = flatten(terms)
        depth, width, pairs = 0, len(terms), len(terms)
    if pairs >= _MANY_SOURCES:
        terms = _merge_derived(terms)
    return {Frozen(terms, depth, width): 1.0}


def _merge_derived(terms: Terms) -> Terms:
    """A loop that adds an array's sum at each step must not keep every step's row."""
    derived = {
        key: coefficient
        for key, coefficient in terms.items()
        if type(key) is tuple and not isinstance(key[0], Inputs)
    }
    if len({source for source, _ in derived}) < _MANY_SOURCES:
        return terms
    merged = {key: coefficient for key, coefficient in terms.items() if key not in derived}
    merged[SparseRows(row_of(derived)), 0] = 1.0
    return merged


def scaled(terms: Terms, scale: float) -> Terms:
    """A zero beats an infinity or a NaN."""
    return {key: scale * c if scale and c else 0.0 for key, c in terms.items()}


def through(tangent: Tangent, point: tuple[float, ...], terms: Terms, scale: float) -> Terms:
    """The chain rule where a slope is not finite."""
    with np.errstate(all="ignore"):
        slope = tangent(np, np.float64(1.0), *np.array(point))
    return scaled(scaled(flatten(terms), scale), float(slope))


def flatten(terms: Terms, keep: Container[Frozen] = ()) -> Terms:
    """Expand frozen terms, each once and without recursion."""
    nodes = [key for key in terms if type(key) is Frozen and key not in keep]
    if not nodes:
        return terms
    seen = set(nodes)
    for node in nodes:  # grows as it is walked
        if node.depth:
            for key in node.terms:
                if type(key) is Frozen and key not in seen and key not in keep:
                    seen.add(key)
                    nodes.append(key)
    nodes.sort(key=attrgetter("depth"), reverse=True)
    flat = dict(terms)
    gross: Terms = {}
    for node in nodes:
        weight = flat.pop(node)
        if weight == 1.0:
            parts = node.terms
            if flat.keys().isdisjoint(parts):
                flat.update(parts)
                continue
        else:
            parts = scaled(node.terms, weight)
        for key, part in parts.items():
            before = flat.get(key)
            if before is None:
                flat[key] = part
            else:
                flat[key] = before + part
                gross[key] = gross.get(key, abs(before)) + abs(part)
    # What is left of sums that cancel depends on their order, and a copy less its original is 0.
    for key, size in gross.items():
        if key in flat and abs(flat[key]) < _ROUND_OFF * size:
            flat[key] = 0.0
    return flat


def by_source(flat: Terms) -> dict[Source, tuple[list[int], list[float]]]:
    groups: dict[Source, tuple[list[int], list[float]]] = {}
    for key, coefficient in flat.items():
        source, row = key if type(key) is tuple else (key, 0)
        rows, coefficients = groups.setdefault(source, ([], []))
        rows.append(row)
        coefficients.append(coefficient)
    return groups


def row_of(terms: Terms, scale: float = 1.0) -> Rows:
    """The gradient as one explicit row. Inputs with a coefficient of zero keep their entry."""
    direct: dict[Inputs, tuple[list[int], list[float]]] = {}
    derived = []
    for source, (rows, coefficients) in by_source(flatten(terms)).items():
        if isinstance(source, Inputs):
            direct[source] = rows, coefficients
        else:
            fields = np.zeros(len(rows), np.intp), np.array(rows), np.array(coefficients)
            derived.append(Entries(source, *fields))
    expanded = [materialize(1, nonzero_by_source(derived))] if derived else []
    space = Space.union([Space(direct), *(part.space for part in expanded)])
    columns = [space.start_of[block] + row for block, (rows, _) in direct.items() for row in rows]
    data = [c for _, coefficients in direct.values() for c in coefficients]
    matrices = [part.within(space) for part in expanded]
    row = _row(
        np.concatenate([data, *(matrix.data for matrix in matrices)]),
        np.concatenate([np.array(columns, np.intp), *(matrix.indices for matrix in matrices)]),
        space.size,
    )
    return Rows(space, sparse.with_data(row, sparse.times(row.data, scale)))


def _row(data: Floats, columns: Ints, width: int) -> sparse.Matrix:
    data, columns = np.asarray(data, dtype=float), np.asarray(columns, dtype=np.intp)
    if np.any(columns[1:] < columns[:-1]):
        order = np.argsort(columns, kind="stable")  # linear on a few sorted stretches
        data, columns = data[order], columns[order]
    return sparse.from_rows(data, columns, np.array([0, len(data)]), width)


def _beside_one_row(flat: Terms) -> float | None:
    """The u of a few inputs and one shared row, such as an element of x - x.mean(), in O(1)."""
    groups = by_source(flat)
    derived = [source for source in groups if not isinstance(source, Inputs)]
    if len(derived) != 1 or (len(flat) == 1 and isinstance(derived[0], LazyProduct)):
        return None
    shared, (rows, coefficients) = grams.written(derived[0]), groups.pop(derived[0])
    if not isinstance(shared, SparseRows) or len(rows) > 1 or shared.rows.space.correlated:
        return None
    space, matrix = shared.rows
    span, factor = slice(*matrix.indptr[rows[0] : rows[0] + 2]), coefficients[0]
    if rows[0] not in shared.cache:
        shared.cache[rows[0]] = float(Rows(space, matrix[[rows[0]]]).uncertainties()[0])
    whole = abs(factor) * shared.cache[rows[0]]
    columns, data = matrix.indices[span], matrix.data[span]
    before, after = [], []
    for block, own in groups.items():
        if not isinstance(block, Inputs) or block.correlation is not None:
            return None
        for element, coefficient in zip(*own, strict=True):
            column = space.start_of[block] + element if block in space.start_of else -1
            place = columns.searchsorted(columns.dtype.type(column))
            found = place < len(columns) and columns[place] == column
            through_row = factor * float(data[place]) if found else 0.0
            weight = float(at(block.weight, element))
            before.append(through_row * weight)
            after.append((through_row + coefficient) * weight)
    replaced = math.hypot(*before)
    if not replaced < whole / 2 < math.inf or not math.isfinite(math.hypot(*after)):
        return None  # taking them out of the row would cancel digits
    return math.hypot(whole * math.sqrt(1 - (replaced / whole) ** 2), *after)


def _of_related(flat: Terms, scale: float) -> float:
    if len(flat) > NARROW:
        return float(row_of(flat, scale).uncertainties()[0])
    if (norm := _beside_one_row(flat)) is not None:
        return abs(scale) * norm
    terms = [Term(*source_and_row(key), c) for key, c in scaled(flat, scale).items()]
    return float(uncertainties(Jacobian(1, terms))[0])


def uncertainty(terms: Terms, scale: float) -> float:
    flat = flatten(terms)
    parts = []
    for key, coefficient in flat.items():
        if type(key) is Inputs:
            weight = key.weight
        elif isinstance(key[0], Inputs) and (key[0].correlation is None or len(flat) == 1):
            weight = float(at(key[0].weight, key[1]))
        else:
            return _of_related(flat, scale) if scale else 0.0
        if coefficient and weight:
            parts.append(coefficient * weight)
    norm = math.hypot(*parts)
    if norm == math.inf and any(part != part for part in parts):
        norm = math.nan  # hypot lets an infinity hide a NaN
    return abs(scale) * norm if scale and norm else 0.0


def label_of(value: float, terms: Terms, scale: float) -> str | None:
    """That of the input which this value is, if it is one."""
    if len(terms) != 1:
        return None
    ((key, coefficient),) = terms.items()
    source, row = key if type(key) is tuple else (key, 0)
    if not isinstance(source, Inputs) or scale * coefficient != at(source.step, row):
        return None
    own = at(source.values, row)
    label: str | None = at(source.label, row)
    return label if value == own or (value != value and own != own) else None
