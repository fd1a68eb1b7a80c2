"""numpy functions whose answers carry no uncertainty: tests, positions and sizes, by value."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..array.dispatch import by_value, implements
from ..interop.containers import kind_of

_OF_ANY_VALUES = """
    shape ndim size isclose allclose isreal iscomplex isrealobj iscomplexobj any all nonzero
    flatnonzero argwhere count_nonzero may_share_memory shares_memory isin diag_indices_from
    tril_indices_from triu_indices_from einsum_path
"""
_OF_REAL_VALUES = """
    isposinf isneginf argmin argmax nanargmin nanargmax argsort argpartition lexsort searchsorted
    digitize imag fix histogram_bin_edges
"""
BY_VALUE = [*(getattr(np, name) for name in _OF_ANY_VALUES.split()), np.linalg.matrix_rank]

for _function in [*BY_VALUE, *(getattr(np, name) for name in _OF_REAL_VALUES.split())]:
    implements(_function)(partial(by_value, _function))


@implements(np.array_equal)
def array_equal(a1: ArrayLike, a2: ArrayLike) -> bool:
    return np.shape(a1) == np.shape(a2) and bool(np.all(np.equal(a1, a2)))


@implements(np.result_type)
def result_type(*items: Any) -> np.dtype:
    return np.result_type(*(x.dtype if kind_of(x) == "ours" else x for x in items))


@implements(np.array_equiv)
def array_equiv(a1: ArrayLike, a2: ArrayLike) -> bool:
    return bool(by_value(np.array_equiv, a1, a2) and np.all(np.equal(a1, a2)))


@implements(np.array2string, np.array_str)
def as_text(a: object) -> str:
    return str(a)


implements(np.array_repr)(lambda arr: repr(arr))
