"""numpy functions whose answers carry no uncertainty: tests, positions and sizes, by value."""

from __future__ import annotations

import re
import sys
from collections.abc import Sequence
from functools import partial
from os import PathLike
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike

from ..array.dispatch import by_value, implements, unsupported
from ..interop import hooks
from ..interop.containers import holds_complex, kind_of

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
    is_numeric = "xarray" in sys.modules and hooks.is_xarray_computing(__name__)

    def dtype_of(x: object) -> type:
        return object if not is_numeric else complex if holds_complex(x) else float

    return np.result_type(*(dtype_of(x) if kind_of(x) == "ours" else x for x in items))


@implements(np.array_equiv)
def array_equiv(a1: ArrayLike, a2: ArrayLike) -> bool:
    return bool(by_value(np.array_equiv, a1, a2) and np.all(np.equal(a1, a2)))


@implements(np.array2string, np.array_str)
def as_text(a: object) -> str:
    return str(a)


implements(np.array_repr)(lambda arr: repr(arr))


@implements(np.savetxt)
def savetxt(
    fname: str | PathLike[str] | IO[str] | IO[bytes],
    X: ArrayLike,
    fmt: str | Sequence[str] = "%.18e",
    delimiter: str = " ",
    newline: str = "\n",
    header: str = "",
    footer: str = "",
    comments: str = "# ",
    encoding: str | None = None,
) -> None:
    """As text, with "%s" or "%r". A number's format, or a precision, would drop the uncertainty."""
    formats = (fmt if isinstance(fmt, str) else "".join(fmt)).replace("%%", "")
    if re.search(r"%(?!-?\d*[sr])", formats):
        raise unsupported("numpy.savetxt")
    cells = np.asarray(X)
    if cells.ndim == 2 and cells.shape[1] > 1 and delimiter.strip(" ") == "":
        cells = np.frompyfunc(_Unspaced, 1, 1)(cells)
    np.savetxt(fname, cells, fmt, delimiter, newline, header, footer, comments, encoding)


class _Unspaced:
    """A value whose text stays one field between spaces."""

    def __init__(self, x: object) -> None:
        self._x = x

    def __str__(self) -> str:
        return str(self._x).replace(" ", "")

    def __repr__(self) -> str:
        return repr(self._x).replace(" ", "")
