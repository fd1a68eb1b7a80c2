"""pandas' Series and frames as plain fields, and back."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .. import lazy
from ..array.uarray import UArray
from ..interop.containers import kind_of
from ..operands import strip
from ..units import attach
from .state import State, expect


def state_of(table: Any) -> State:
    if kind_of(table) == "series":
        return {
            "name": table.name,
            "index": _index_state(table.index),
            "column": _column_state(table),
        }
    columns = [_column_state(series) for _, series in table.items()]
    return {
        "names": _index_state(table.columns),
        "index": _index_state(table.index),
        "columns": columns,
    }


def _index_state(index: Any) -> State:
    if isinstance(index, pd.RangeIndex):
        return {"names": list(index.names), "range": [index.start, index.stop, index.step]}
    levels = [_column_state(index.get_level_values(k)) for k in range(index.nlevels)]
    is_multi = isinstance(index, pd.MultiIndex)
    step = getattr(index, "freqstr", None) if index.dtype.kind in "mM" else None
    return {"names": list(index.names), "levels": levels, "multi": is_multi, "freq": step}


def _column_state(column: Any) -> State:
    dtype, array = column.dtype, column.array
    if hasattr(dtype, "units"):  # pint-pandas
        return {"unit": attach(1, dtype.units), "magnitudes": _column_state(pd.Series(array.data))}
    if isinstance(getattr(array, "uarray", None), UArray):
        return {"uncertain": strip(column)[0]}
    if isinstance(dtype, pd.CategoricalDtype):
        categories = _index_state(dtype.categories)
        return {
            "categories": categories,
            "ordered": bool(dtype.ordered),
            "codes": np.asarray(array.codes),
        }
    if isinstance(dtype, pd.IntervalDtype):
        return {
            "closed": dtype.closed,
            "ends": [_column_state(x) for x in (array.left, array.right)],
        }
    if dtype.kind in "mM" or isinstance(dtype, pd.PeriodDtype):
        return {"dtype": str(dtype), "ticks": array.asi8}
    if isinstance(dtype, np.dtype) and dtype.kind != "O":
        return {"numbers": np.asarray(array)}
    items = [None if x is pd.NA or x is pd.NaT else x for x in array.tolist()]
    return {"dtype": str(dtype), "items": items}


def restore(state: State) -> Any:
    index = _index(state["index"])
    if "column" in state:
        array = _column(state["column"])
        return pd.Series(array, index, array.dtype, state["name"])
    arrays = list(map(_column, state["columns"]))
    columns = {k: pd.Series(array, dtype=array.dtype) for k, array in enumerate(arrays)}
    expect(
        all(len(array) == len(index) for array in arrays), "a column is not of its index's length"
    )
    frame = pd.DataFrame(columns, pd.RangeIndex(len(index)))
    return frame.set_axis(index).set_axis(_index(state["names"]), axis=1)


def _index(state: State) -> Any:
    if "range" in state:
        return pd.RangeIndex(*state["range"], name=state["names"][0])
    levels = [
        pd.Index(array, array.dtype, tupleize_cols=False) for array in map(_column, state["levels"])
    ]
    if state["multi"]:
        return pd.MultiIndex.from_arrays(levels, names=state["names"])
    index = levels[0].rename(state["names"][0])
    return type(index)(index, freq=state["freq"]) if state["freq"] else index


def _column(state: State) -> Any:
    if "unit" in state:
        return lazy.pandas_arithmetic.with_unit(_column(state["magnitudes"]), state["unit"].units)
    if "uncertain" in state:
        expect(isinstance(state["uncertain"], UArray), "an uncertain column holds no UArray")
        return lazy.pandas_arithmetic.as_column(state["uncertain"])
    if "codes" in state:
        return pd.Categorical.from_codes(
            state["codes"], _index(state["categories"]), state["ordered"]
        )
    if "ends" in state:
        return pd.arrays.IntervalArray.from_arrays(*map(_column, state["ends"]), state["closed"])
    if "numbers" in state:
        return np.asarray(state["numbers"])
    dtype = pd.api.types.pandas_dtype(state["dtype"])
    if "items" in state:
        items = np.fromiter(state["items"], object, len(state["items"]))
        return items if dtype == np.dtype(object) else pd.array(items, dtype)
    if isinstance(dtype, pd.PeriodDtype):
        return pd.arrays.PeriodArray(state["ticks"], dtype=dtype)
    if getattr(dtype, "tz", None) is None:
        return state["ticks"].view(dtype)
    return (
        pd.array(state["ticks"].view(f"M8[{dtype.unit}]")).tz_localize("UTC").tz_convert(dtype.tz)
    )
