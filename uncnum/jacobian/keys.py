"""Keys name single rows: a lone input is its own key, and any other row is `(source, row)`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from ..aliases import Floats, Ints
from ..core import sparse
from ..core.inputs import Inputs
from .assembly import assemble
from .rows import Rows, Space
from .sources import Source, SparseRows
from .terms import Entries, Term

Key: TypeAlias = Inputs | tuple[Source, int]

OFTEN = 32  # uses that make an input, or a wide gradient, worth a term of its own


def key_of(source: Source, row: int) -> Key:
    return source if type(source) is Inputs else (source, row)


def source_and_row(key: Key) -> tuple[Source, int]:
    return key if isinstance(key, tuple) else (key, 0)


def keys_of(space: Space, columns: Ints) -> list[Key]:
    owners = space.owners(columns)
    blocks = map(space.blocks.__getitem__, owners.tolist())
    return list(map(key_of, blocks, (columns - space.starts[owners]).tolist()))


def terms_of(
    size: int, keys: Sequence[Key], which: Ints, elements: Ints, data: Floats
) -> list[Term]:
    """Each datum is the derivative of its element by keys[which]."""
    numbers: dict[Source, int] = {}
    targets = list(map(source_and_row, keys))
    owners = np.array([numbers.setdefault(source, len(numbers)) for source, _ in targets], np.intp)
    rows = np.array([row for _, row in targets], np.intp)
    return terms_by_source(size, list(numbers), owners[which], rows[which], elements, data)


def terms_by_source(
    size: int, sources: list[Source], owners: Ints, rows: Ints, elements: Ints, data: Floats
) -> list[Term]:
    """Each datum is the derivative of its element by its row of sources[owner]."""
    is_lone = np.array([type(source) is Inputs for source in sources], dtype=bool)
    uses = np.bincount(owners, minlength=len(sources))
    rare = np.flatnonzero(is_lone & (uses <= max(OFTEN, size // 2)))
    if len(rare) > 1:  # lone inputs that few elements use become the rows of one source
        pool = Space(x for k in rare.tolist() if isinstance(x := sources[k], Inputs))
        sources = sources.copy()
        sources[rare[0]] = SparseRows(Rows(pool, sparse.diagonal(np.ones(pool.size), 0, pool.size)))
        new_owners, new_rows = np.arange(len(sources)), np.zeros(len(sources), np.intp)
        new_owners[rare], new_rows[rare] = rare[0], np.arange(len(rare))
        owners, rows = new_owners[owners], rows + new_rows[owners]
    pieces = [
        Entries(sources[owners[group[0]]], elements[group], rows[group], data[group])
        for group in sparse.groups_of(owners)
    ]
    return assemble(size, pieces)
