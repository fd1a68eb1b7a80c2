"""Filling a column's gaps. pandas gives the values, and says which two rows each comes from."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..aliases import Floats
from ..array.uarray import UArray, lift, make_array
from ..jacobian.forms import added
from ..jacobian.jacobian import Jacobian

_OF_TWO_POINTS = ("linear", "time", "index", "values", "nearest", "zero", "slinear")


def interpolated(
    column: UArray, index: pd.Index, method: str, options: Mapping[str, object]
) -> UArray:
    def on_floats(numbers: Floats, **changes: object) -> Floats:
        filled = pd.Series(numbers, index).interpolate(method, **{**options, **changes})
        return np.array(filled, float)

    check_method(index, method)
    is_present = ~np.isnan(column.value)
    values, present = on_floats(column.value), np.flatnonzero(is_present)
    if not len(present):
        return make_array(values, Jacobian(len(column)))
    # Interpolating the count of the rows that are present says between which two each is.
    counts = np.where(is_present, np.cumsum(is_present) - 1.0, np.nan)
    is_constant = not isinstance(options.get("fill_value", ""), str)
    found = on_floats(counts, **{"fill_value": np.nan} if is_constant else {})
    places = np.nan_to_num(found)
    low = np.clip(np.floor(places), 0, max(len(present) - 2, 0)).astype(np.intp)
    share, jacobian = places - low, lift(column).jacobian
    with np.errstate(all="ignore"):
        above = jacobian.take(present[np.minimum(low + 1, len(present) - 1)]).scaled(share)
        both = added(jacobian.take(present[low]).scaled(1 - share), above)
        return make_array(values, both.scaled(~np.isnan(found) & ~np.isnan(values)))


def check_method(index: pd.Index, method: str) -> None:
    if method not in _OF_TWO_POINTS:
        raise ValueError(
            f"method must be one of {', '.join(_OF_TWO_POINTS)}, not {method!r}: for a spline, "
            "use un.wrap(scipy.interpolate)"
        )
    if method != "linear" and not index.is_monotonic_increasing:
        raise ValueError("the index must rise, to interpolate uncertain values: call sort_index")
