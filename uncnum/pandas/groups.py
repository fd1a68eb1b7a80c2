"""pandas' reductions and accumulations, on all groups at once. A whole column is one group.

Groups become the rows of a few rectangular arrays, padded with NaN, for numpy's nan-functions.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ..aliases import Ints
from ..array.uarray import UArray, as_array


def _counts(rows: Any) -> Any:
    return np.sum(~np.isnan(rows), axis=1)


def _spread(function: Callable[..., Any], rows: Any, ddof: float) -> Any:
    return np.where(_counts(rows) > ddof, function(rows, axis=1, ddof=ddof), np.nan)


REDUCTIONS: dict[str, Callable[..., Any]] = {
    "sum": lambda rows: np.nansum(rows, axis=1),
    "prod": lambda rows: np.nanprod(rows, axis=1),
    "mean": lambda rows: np.nanmean(rows, axis=1),
    "median": lambda rows: np.nanmedian(rows, axis=1),
    "min": lambda rows: np.nanmin(rows, axis=1),
    "max": lambda rows: np.nanmax(rows, axis=1),
    "var": lambda rows, ddof=1: _spread(np.nanvar, rows, ddof),
    "std": lambda rows, ddof=1: _spread(np.nanstd, rows, ddof),
    "sem": lambda rows, ddof=1: _spread(np.nanstd, rows, ddof) / np.sqrt(_counts(rows)),
    "quantile": lambda rows, q, method: np.nanquantile(rows, q, axis=1, method=method),
}
ACCUMULATIONS: dict[str, Callable[..., Any]] = {
    "cumsum": lambda rows: np.nancumsum(rows, axis=1),
    "cumprod": lambda rows: np.nancumprod(rows, axis=1),
    "cummin": lambda rows: np.fmin.accumulate(rows, axis=1),
    "cummax": lambda rows: np.fmax.accumulate(rows, axis=1),
}


def _of_rows(rows: Any, how: str, options: dict[str, Any]) -> Any:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)  # pandas is silent on empty groups
        return (ACCUMULATIONS | REDUCTIONS)[how](rows, **options)


def _of_whole(values: UArray, how: str, options: dict[str, Any]) -> UArray:
    found = as_array(_of_rows(values[None], how, options)).ravel()
    is_gap = np.isnan(values.value)
    return (
        as_array(np.where(is_gap, np.nan, found))
        if how in ACCUMULATIONS and is_gap.any()
        else found
    )


def by_group(
    values: UArray,
    ids: Ints,
    count: int,
    how: str,
    skipna: bool = True,
    min_count: int = 0,
    **options: Any,
) -> UArray:
    """One result for each group, or for each row if `how` accumulates. An id of -1 is no group."""
    if count == 1 and skipna and not min_count and len(ids) and not ids.any():
        return _of_whole(values, how, options)
    order = np.argsort(ids, kind="stable")
    sizes = np.bincount(ids + 1, minlength=count + 1)
    starts, sizes = np.cumsum(sizes)[:-1], sizes[1:]
    order, padded = np.append(order, len(ids)), np.append(values, np.nan)
    accumulates = how in ACCUMULATIONS
    result = as_array(np.full(len(ids) if accumulates else count, np.nan))
    classes = np.frexp(sizes)[1]  # sizes within a factor of two, so padding at most doubles them
    for size_class in np.unique(classes):
        groups = np.flatnonzero(classes == size_class)
        steps = np.arange(max(sizes[groups].max(), 1))
        real = steps < sizes[groups, None]
        places = order[np.where(real, starts[groups, None] + steps, -1)]
        rows = padded[places]
        missing = np.isnan(rows) & real
        answer = _of_rows(rows, how, options)
        if accumulates:
            kept = real & ~(missing if skipna else np.logical_or.accumulate(missing, axis=1))
            result[places[kept]] = answer[kept]
        else:
            kept = (_counts(rows) >= min_count) & (skipna | ~missing.any(axis=1))
            result[groups[kept]] = answer[kept]
    return result
