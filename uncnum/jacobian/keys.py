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
    sources, rows = _pool_rare_inputs(keys, np.bincount(which, minlength=len(keys)), size)
    distinct = {source: number for number, source in enumerate(dict.fromkeys(sources))}
    owners = np.array([distinct[source] for source in sources], dtype=np.intp)[which]
    used, in_order = np.array(rows, dtype=np.intp)[which], list(distinct)
    pieces = [
        Entries(in_order[owners[group[0]]], elements[group], used[group], data[group])
        for group in sparse.groups_of(owners)
    ]
    return assemble(size, pieces)


def _pool_rare_inputs(keys: Sequence[Key], uses: Ints, size: int) -> tuple[list[Source], list[int]]:
    """Lone inputs that few elements use become the rows of one basis."""
    targets = list(map(source_and_row, keys))
    sources, rows = [source for source, _ in targets], [row for _, row in targets]
    rare = [
        (number, source)
        for number, (source, count) in enumerate(zip(sources, uses.tolist(), strict=True))
        if type(source) is Inputs and count <= max(OFTEN, size // 2)
    ]
    if len(rare) > 1:
        pool = Space(source for _, source in rare)
        basis = SparseRows(Rows(pool, sparse.diagonal(np.ones(pool.size), 0, pool.size)))
        for row, (number, _) in enumerate(rare):
            sources[number], rows[number] = basis, row
    return sources, rows
