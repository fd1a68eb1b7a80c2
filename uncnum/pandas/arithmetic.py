"""Arithmetic between pandas' objects and ours, whose results are columns of dtype "uncertain"."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..array.uarray import UArray
from ..operands import strip
from .extension import Column, UncertainArray, UncertainDtype, as_column, with_unit

__all__ = ["apply_ufunc", "as_column", "from_operator", "from_where", "with_unit"]

_Rows: TypeAlias = "pd.Series | pd.Index | Column"


class _Block:
    """A column in each row. pandas splits such an answer for a block of floats into columns."""

    ndim = 2
    dtype = UncertainDtype()

    def __init__(self, rows: UArray) -> None:
        self._rows, self.shape = rows, rows.shape

    def __getitem__(self, row: int) -> UncertainArray:
        return UncertainArray(self._rows[row, :].copy())


def from_operator(answer: object) -> object:
    """For pandas, which has applied an operator to a column or a block of them."""
    if isinstance(answer, tuple):
        return tuple(map(from_operator, answer))
    return _Block(answer) if isinstance(answer, UArray) and answer.ndim == 2 else as_column(answer)


def from_where(answer: UArray) -> Column:
    """For pandas, which is filling gaps. It has split a block of floats into columns by then."""
    if answer.ndim == 1 or answer.shape[1:] == (1,):
        return UncertainArray(answer.ravel())
    return np.asarray(answer)


def apply_ufunc(ufunc: np.ufunc, inputs: Sequence[Any]) -> object:
    """A ufunc of two operands, one ours and one pandas', so that there is nothing to align."""
    side = 0 if hasattr(inputs[0], "isna") else 1
    theirs, ours = inputs[side], inputs[1 - side]
    try:
        spread = np.broadcast_to(ours, theirs.shape) if np.ndim(ours) else ours
    except ValueError:
        raise ValueError(
            f"an array of shape {ours.shape} does not fit a {type(theirs).__name__} of shape "
            f"{theirs.shape}: pass un.asarray of the latter to broadcast as numpy does"
        ) from None
    if not isinstance(theirs, pd.DataFrame):
        return _labelled_like(theirs, _on_column(ufunc, theirs, spread, side))
    columns = [
        _on_column(ufunc, series, spread[:, k] if np.ndim(ours) else ours, side)
        for k, (_, series) in enumerate(theirs.items())
    ]
    frames = tuple(
        pd.DataFrame({k: parts[n] for k, parts in enumerate(columns)}, theirs.index)
        .set_axis(theirs.columns, axis=1)
        .__finalize__(theirs)
        for n in range(ufunc.nout)
    )
    return frames if ufunc.nout > 1 else frames[0]


def _on_column(ufunc: np.ufunc, column: _Rows, ours: object, side: int) -> tuple[Column, ...]:
    is_equality = ufunc in (np.equal, np.not_equal)
    if is_equality and not pd.api.types.is_numeric_dtype(column.dtype):  # text equals no number
        theirs = np.asarray(column, dtype=object)
    else:
        magnitude, unit = strip(column, "the column")
        theirs = magnitude if unit is None else magnitude * unit
    with np.errstate(all="ignore"):  # as for pandas' own columns
        answer = ufunc(*((ours, theirs) if side else (theirs, ours)))
    return tuple(map(as_column, answer if ufunc.nout > 1 else [answer]))


def _labelled_like(model: _Rows, columns: tuple[Column, ...]) -> object:
    if isinstance(model, pd.Series):
        columns = tuple(pd.Series(x, model.index, name=model.name) for x in columns)
    elif isinstance(model, pd.Index):
        columns = tuple(x if x.dtype == bool else pd.Index(x, name=model.name) for x in columns)
    return columns if len(columns) > 1 else columns[0]
