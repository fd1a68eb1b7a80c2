"""Making uncertain columns, and taking them apart."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .. import units
from ..core.files import Path, returned_or_written
from ..measurement.distributions import normal
from ..measurement.instrument import Instrument
from ..operands import asarray, holds_uncertain, strip
from ..report.formatting import Options
from ..report.results import nominal, uncertainty
from ..signatures import export
from .cells import read_text
from .extension import UncertainArray, as_column
from .latex import frame_as_latex
from .windows import Data, Exponential, Rolling, with_gaps_filled


def column(
    values: Any, u: object = None, *, instrument: Instrument | None = None, **options: object
) -> Any:
    """A column of dtype "uncertain": of values and `u`, of an instrument's readings, or of text.

    A Series gives a Series, and anything else a pandas array. The options are those of
    `un.normal`; with a unit it is a pint-pandas column. With a unit alone the values are exact.
    Either column may be text, and an uncertainty such as "5 %" is a share of its value.

    >>> import pandas as pd
    >>> from uncnum.pandas import column
    >>> table = pd.DataFrame({"v": [2.0, 4.0], "u": [0.3, 0.4]})
    >>> print(column(table["v"], table["u"]).mean())
    3.00 ± 0.25
    """
    name = values.name if isinstance(values, pd.Series) else None
    given, spread = values, u
    if (read := read_text(values, u, options)) is not None:
        given, spread = read
    is_stated = u is None and options.keys() <= {"unit"}  # nothing is added to what was given
    if instrument is not None and not is_stated:
        raise ValueError("an instrument gives the uncertainty itself, and goes with unit= alone")
    if is_stated and read is None and (options or instrument or holds_uncertain(given)):
        magnitude, own = strip(asarray(given))
        unit = units.as_unit(options.get("unit"), own) or own
        made = units.attach(
            magnitude.copy()
            if own is None
            else units.convert("values", magnitude.copy(), own, unit),
            unit,
        )
    else:
        made = normal(given, spread, **{"label": None if name is None else str(name), **options})
    if instrument is not None:
        made = instrument.read(made)
    magnitude, unit = strip(made)
    array = as_column(units.attach(UncertainArray(magnitude).uarray, unit))
    if not isinstance(values, pd.Series):
        return array  # with a made-up index, pandas would align it to the wrong rows
    return pd.Series(array, index=values.index, name=values.name)


class Accessor:
    """What pandas cannot do with uncertain values, and floats for the rest, such as `plot`."""

    def __init__(self, data: Data) -> None:
        self._data = data

    def _read(self, reader: Callable[[pd.Series], object]) -> Data:
        if isinstance(self._data, pd.Series):
            return reader(self._data)
        frame = self._data.copy()
        for k, (_, series) in enumerate(self._data.items()):
            if holds_uncertain(series):
                frame.isetitem(k, reader(series))
        return frame

    @property
    def value(self) -> Data:
        """The values. In a DataFrame, columns that are not uncertain stay as they are."""
        return self._read(nominal)

    @property
    def u(self) -> Data:
        """The standard uncertainties. In a DataFrame, float columns are exact and give 0."""
        frame = self._read(uncertainty)
        if isinstance(frame, pd.DataFrame):
            for k, (_, series) in enumerate(self._data.items()):
                if series.dtype.kind == "f":
                    frame.isetitem(k, 0.0)
        return frame

    def rolling(
        self,
        window: object,
        min_periods: int | None = None,
        center: bool = False,
        **options: object,
    ) -> Rolling:
        """As pandas', with `.sum()` and `.mean()`."""
        return Rolling(
            self._data,
            "rolling",
            (window,),
            {"min_periods": min_periods, "center": center, **options},
        )

    def ewm(self, com: float | None = None, **options: object) -> Exponential:
        """As pandas', with `.sum()` and `.mean()`."""
        return Exponential(self._data, "ewm", (com,), options)

    def interpolate(self, method: str = "linear", **options: object) -> Data:
        """As pandas', by the methods that read two rows."""
        return with_gaps_filled(self._data, method, options)

    def describe(self, percentiles: Sequence[float] | None = None) -> Data:
        """As pandas', of the numeric columns. A column's unit goes into its name."""
        if isinstance(self._data, pd.Series):
            return _described(self._data, percentiles)
        numeric = (x for _, x in self._data.items() if x.dtype.kind in "fiu" or holds_uncertain(x))
        return pd.concat([_described(series, percentiles) for series in numeric], axis=1)

    @export
    def to_latex(
        self,
        path: Path | None = None,
        *,
        index: bool = True,
        digits: int | str = 2,
        p: float | None = None,
        k: float | None = None,
        round_up: bool = False,
        decimal: str = ".",
        engineering: bool = False,
    ) -> str | None:
        """A `tabular` that needs no package, with units in its header. See `un.format_value`."""
        options = Options(digits, "latex", p, k, round_up, decimal, engineering)
        text = frame_as_latex(self._frame(), index, options)
        return returned_or_written(text, path)

    def _frame(self) -> pd.DataFrame:
        if not isinstance(self._data, pd.Series):
            return self._data
        return self._data.to_frame("value" if self._data.name is None else self._data.name)

    def split(self) -> pd.DataFrame:
        """A frame with two float columns, `x` and `u(x)`, for each uncertain one.

        A unit goes into both names. The correlations are left behind.
        """
        frame, columns = self._frame(), []
        for name, series in frame.items():
            if not (holds_uncertain(series) or hasattr(series.dtype, "units")):
                columns.append(series)
                continue
            magnitude, unit = strip(asarray(series))
            columns.append(pd.Series(magnitude.value, frame.index, name=_titled(name, unit)))
            if holds_uncertain(series):
                title = _titled(f"u({name})", units.difference(unit))
                columns.append(pd.Series(magnitude.u, frame.index, name=title))
        return pd.concat(columns, axis=1) if columns else frame.copy()


class _UnlessLabelled:
    """The attribute `unc`, which gives way to a user's column or index label of that name.

    One that pandas registers would hide the column. On an AttributeError, pandas goes on to look
    among the labels, both to read and to assign.
    """

    def __get__(self, data: Data | None, owner: type) -> Accessor | type[Accessor]:
        if data is None:
            return Accessor
        if "unc" in data.axes[-1]:
            raise AttributeError("unc is a label here: rename it to use uncnum's accessor")
        return Accessor(data)


pd.Series.unc = pd.DataFrame.unc = _UnlessLabelled()


def _titled(name: Hashable, unit: units.Unit) -> Hashable:
    return (
        name if unit is None else f"{'' if name is None else name} [{units.symbol(unit)}]".lstrip()
    )


def _described(series: pd.Series, percentiles: Sequence[float] | None) -> pd.Series:
    magnitude, unit = strip(asarray(series))
    plain = pd.Series(magnitude.value).describe(percentiles)
    present = magnitude[~np.isnan(magnitude.value)]
    rows = list(plain)
    if len(present):
        shares = pd.Series([0.0, 1.0]).describe(percentiles).to_numpy()[4:-1]
        spread = present.std(ddof=1) if len(present) > 1 else np.nan
        rows[1:] = (
            present.mean(),
            spread,
            present.min(),
            *np.quantile(present, shares),
            present.max(),
        )
    return pd.Series(UncertainArray(asarray(rows)), plain.index, name=_titled(series.name, unit))
