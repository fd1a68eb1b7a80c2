"""numpy functions whose answers carry no uncertainty: tests, positions and sizes, by value."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..array.dispatch import by_value, implements
from ..array.uarray import UArray
from ..scalar.value import UValue

for _name in """
    shape ndim size isclose allclose isposinf isneginf isreal iscomplex isrealobj iscomplexobj
    any all nonzero flatnonzero argwhere count_nonzero argmin argmax nanargmin nanargmax argsort
    argpartition lexsort searchsorted digitize imag may_share_memory shares_memory
""".split():  # noqa: SIM905
    implements(getattr(np, _name))(partial(by_value, getattr(np, _name)))

implements(np.linalg.matrix_rank)(partial(by_value, np.linalg.matrix_rank))


@implements(np.array_equal)
def array_equal(a1: Any, a2: Any) -> bool:
    return np.shape(a1) == np.shape(a2) and bool(np.all(np.equal(a1, a2)))


@implements(np.result_type)
def result_type(*items: Any) -> Any:
    return np.result_type(*(x.dtype if isinstance(x, UArray | UValue) else x for x in items))
