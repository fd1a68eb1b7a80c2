"""pandas' reductions and accumulations, on all groups at once. A whole column is one group.

Groups become the rows of a few rectangular arrays, padded with NaN, for numpy's nan-functions.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..aliases import Array, Ints
from ..array.uarray import UArray, as_array


def _counts(rows: Array) -> Ints:
    counts: Ints = np.sum(~np.isnan(rows), axis=1)
    return counts


def _unless_few(function: Callable[..., Array], rows: Array, **options: object) -> Array:
    """NaN for a row with too few values. numpy would warn of it, and pandas does not."""
    ddof = options.get("ddof", 0)
    is_enough = np.greater(_counts(rows), np.maximum(np.asarray(ddof), 0))
    if is_enough.all():
        return function(rows, axis=1, **options)
    answer = as_array(np.full(len(rows), np.nan))
    if is_enough.any():
        answer[is_enough] = function(rows[is_enough], axis=1, **options)
    return answer


REDUCTIONS: dict[str, Callable[..., Array]] = {
    "sum": lambda rows: np.nansum(rows, axis=1),
    "prod": lambda rows: np.nanprod(rows, axis=1),
    "mean": lambda rows: _unless_few(np.nanmean, rows),
    "median": lambda rows: _unless_few(np.nanmedian, rows),
    "min": lambda rows: _unless_few(np.nanmin, rows),
    "max": lambda rows: _unless_few(np.nanmax, rows),
    "var": lambda rows, ddof=1: _unless_few(np.nanvar, rows, ddof=ddof),
    "std": lambda rows, ddof=1: _unless_few(np.nanstd, rows, ddof=ddof),
    "sem": lambda rows, ddof=1: _unless_few(np.nanstd, rows, ddof=ddof) / np.sqrt(_counts(rows)),
    "quantile": lambda rows, q, method: _unless_few(np.nanquantile, rows, q=q, method=method),
}
ACCUMULATIONS: dict[str, Callable[..., Array]] = {
    "cumsum": lambda rows: np.nancumsum(rows, axis=1),
    "cumprod": lambda rows: np.nancumprod(rows, axis=1),
    "cummin": lambda rows: np.fmin.accumulate(rows, axis=1),
    "cummax": lambda rows: np.fmax.accumulate(rows, axis=1),
}


def _of_rows(rows: Array, how: str, options: dict[str, object]) -> UArray:
    with np.errstate(all="ignore"):
        return as_array((ACCUMULATIONS | REDUCTIONS)[how](rows, **options))


def _of_whole(values: UArray, how: str, options: dict[str, object]) -> UArray:
    found = _of_rows(values[None], how, options).ravel()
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
    **options: object,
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
