"""Making uncertain columns, and taking them apart."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pandas as pd

from .. import units
from ..measurement.distributions import normal
from ..operands import asarray, holds_uncertain, strip
from ..report.results import nominal, uncertainty
from .extension import UncertainArray, as_column


def column(values: Any, u: Any = None, **options: Any) -> Any:
    """A column of dtype "uncertain", from values and `u`, or from uncertain values.

    A Series gives a Series, and anything else a pandas array. The options are those of
    `un.normal`; with a unit it is a pint-pandas column.

    >>> import pandas as pd
    >>> from uncnum.pandas import column
    >>> table = pd.DataFrame({"v": [2.0, 4.0], "u": [0.3, 0.4]})
    >>> print(column(table["v"], table["u"]).mean())
    3.00 ± 0.25
    """
    if u is None and not options and holds_uncertain(values):
        made = asarray(values).copy()
    else:
        name = getattr(values, "name", None) if isinstance(values, pd.Series) else None
        made = normal(values, u, **{"label": None if name is None else str(name), **options})
    magnitude, unit = strip(made)
    array = as_column(units.attach(UncertainArray(magnitude).uarray, unit))
    if not isinstance(values, pd.Series):
        return array  # with a made-up index, pandas would align it to the wrong rows
    return pd.Series(array, index=values.index, name=values.name)


@pd.api.extensions.register_series_accessor("unc")
@pd.api.extensions.register_dataframe_accessor("unc")
class Accessor:
    """Floats for what pandas cannot do with uncertain values, such as `rolling` and `plot`."""

    def __init__(self, data: Any) -> None:
        self._data = data

    def _read(self, reader: Callable[[Any], Any]) -> Any:
        if isinstance(self._data, pd.Series):
            return reader(self._data)
        frame = self._data.copy()
        for k, (_, series) in enumerate(self._data.items()):
            if holds_uncertain(series):
                frame.isetitem(k, reader(series))
        return frame

    @property
    def value(self) -> Any:
        """The values. In a DataFrame, columns that are not uncertain stay as they are."""
        return self._read(nominal)

    @property
    def u(self) -> Any:
        """The standard uncertainties. In a DataFrame, float columns are exact and give 0."""
        frame = self._read(uncertainty)
        if isinstance(frame, pd.DataFrame):
            for k, (_, series) in enumerate(self._data.items()):
                if series.dtype.kind == "f":
                    frame.isetitem(k, 0.0)
        return frame
