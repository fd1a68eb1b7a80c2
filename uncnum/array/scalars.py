"""Between a Jacobian and the scalars that are its elements."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..core.checks import Ints
from ..core.inputs import Inputs
from ..jacobian import sparse
from ..jacobian.basis import Basis, Source
from ..jacobian.jacobian import Jacobian, from_entries
from ..jacobian.rows import Rows, Space
from ..jacobian.terms import Entries, Term
from ..scalar import gradient
from ..scalar.gradient import NARROW, Frozen, Terms
from ..scalar.value import UValue, from_terms, parts_of

_OFTEN = 32  # uses that make a wide gradient or an input worth a term of its own
_MOST_TABULATED = 4096


def element(jacobian: Jacobian, position: int, value: float) -> UValue:
    terms: Terms = {}
    for source, row, coefficient in jacobian.terms:
        if type(coefficient) is np.ndarray:
            coefficient = coefficient.item(position)
            if not coefficient:
                continue
        if type(row) is not int:
            row = position if row is None else row.item(position)
        if type(source) is Basis and source.widths(row) <= NARROW and source.run == 1:
            for key, part in gradient.scaled(_short_row(source, row), float(coefficient)).items():
                terms[key] = terms.get(key, 0.0) + part
        else:
            key = source if type(source) is Inputs else (source, row)
            terms[key] = terms.get(key, 0.0) + float(coefficient)
    return from_terms(value, 1.0, terms)


def _short_row(basis: Basis, row: int) -> Terms:
    space, matrix = basis.rows
    start, stop = matrix.indptr[row : row + 2].tolist()
    columns = matrix.indices[start:stop]
    owners = space.owners(columns)
    blocks = [space.blocks[owner] for owner in owners.tolist()]
    places = (columns - space.starts[owners]).tolist()
    keys = [b if type(b) is Inputs else (b, i) for b, i in zip(blocks, places, strict=True)]
    return dict(zip(keys, matrix.data[start:stop].tolist(), strict=True))


def _source_and_row(key: object) -> tuple[Source, int]:
    if type(key) is tuple:
        return key
    if type(key) is Frozen:
        return key.as_basis(), 0
    assert isinstance(key, Inputs)
    return key, 0


def of_scalar(x: UValue) -> Jacobian:
    scale, terms = parts_of(x)
    scaled = gradient.scaled(terms, scale)
    return Jacobian(1, [Term(*_source_and_row(key), c) for key, c in scaled.items()])


def of_scalars(items: Sequence[object]) -> Jacobian:
    """Items that are not UValues are exact."""
    size = len(items)
    parts = [(place, *parts_of(x)) for place, x in enumerate(items) if isinstance(x, UValue)]
    uses = Counter(key for _, _, terms in parts for key in terms if type(key) is Frozen)
    frozen = list(uses)
    for node in frozen:  # grows as it is walked
        inner = [key for key in node.terms if type(key) is Frozen] if node.depth else []
        frozen += [key for key in inner if key not in uses]
        uses.update(inner)
    shared = {key for key in frozen if uses[key] > _OFTEN and key.width > _OFTEN}
    places: list[int] = []
    keys: list[object] = []
    coefficients: list[float] = []
    for place, scale, terms in parts:
        flat = gradient.flatten(terms, shared) if frozen else terms
        places += [place] * len(flat)
        keys += flat
        coefficients += (flat if scale == 1.0 else gradient.scaled(flat, scale)).values()
        sparse.require(len(keys))
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    elements = np.array(places, dtype=np.intp)
    which = np.array([numbers[key] for key in keys], dtype=np.intp)
    data = np.array(coefficients, dtype=np.float64)
    targets = [_source_and_row(key) for key in numbers]
    if len(numbers) <= NARROW // 2 and size <= _MOST_TABULATED:
        table = np.zeros((len(numbers), size))
        table[which, elements] = data
        return Jacobian(size, [Term(*target, c) for target, c in zip(targets, table, strict=True)])
    sources, rows = _pool_rare_inputs(targets, np.bincount(which), size)
    distinct = {source: number for number, source in enumerate(dict.fromkeys(sources))}
    owners = np.array([distinct[source] for source in sources], dtype=np.intp)[which]
    rows_used = np.array(rows, dtype=np.intp)[which]
    return from_entries(
        size,
        [
            Entries(source, elements[group], rows_used[group], data[group])
            for source, group in zip(distinct, sparse.groups_of(owners), strict=True)
        ],
    )


def _pool_rare_inputs(
    targets: list[tuple[Source, int]], uses: Ints, size: int
) -> tuple[list[Source], list[int]]:
    """Single inputs that few elements use become the rows of one basis."""
    sources, rows = [source for source, _ in targets], [row for _, row in targets]
    rare = [
        (number, source)
        for number, (source, count) in enumerate(zip(sources, uses.tolist(), strict=True))
        if type(source) is Inputs and count <= max(_OFTEN, size // 2)
    ]
    if rare:
        count = len(rare)
        identity = sparse.from_rows(np.ones(count), np.arange(count), np.arange(count + 1), count)
        pool = Basis(Rows(Space(source for _, source in rare), identity))
        for row, (number, _) in enumerate(rare):
            sources[number], rows[number] = pool, row
    return sources, rows
