"""pandas' moving windows. pandas gives the values, and says which rows count."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NoReturn, TypeAlias

import numpy as np
import pandas as pd

from .. import units
from ..aliases import Floats
from ..array.uarray import UArray, as_array, lift, make_array
from ..jacobian.forms import added
from ..jacobian.jacobian import Jacobian
from ..jacobian.lanes import running_sum
from ..jacobian.linear import apply_operator
from ..jacobian.operators.base import Grid
from ..jacobian.operators.convolution import Convolution
from ..jacobian.operators.decay import Decay
from ..operands import holds_uncertain, strip
from ..pickling import stored
from .extension import as_column
from .interpolation import check_method, interpolated

Data: TypeAlias = pd.Series | pd.DataFrame


def on_columns(
    data: Data, on_floats: Callable[[Data], Data], derive: Callable[[UArray], Jacobian]
) -> Data:
    """`on_floats` is pandas' method on a Series or a frame. Other columns get just that."""
    is_series = isinstance(data, pd.Series)
    frame = data.to_frame() if is_series else data
    plain, ours = frame.copy(), {}
    for k, (_, series) in enumerate(frame.items()):
        if is_series or holds_uncertain(series):
            magnitude, unit = strip(series)
            ours[k] = as_array(magnitude), unit
            plain.isetitem(k, ours[k][0].value)
    found = on_floats(plain)
    for k, (column, unit) in ours.items():
        values = found.iloc[:, k].to_numpy(float, copy=True)
        with np.errstate(all="ignore"):
            jacobian = derive(column).scaled(~np.isnan(values)) if len(values) else Jacobian(0)
        found.isetitem(k, as_column(units.attach(make_array(values, jacobian), unit)))
    return found.iloc[:, 0].rename(data.name) if is_series else found


@stored
class _Windows:
    def __init__(
        self, data: Data, method: str, args: tuple[object, ...], options: dict[str, object]
    ) -> None:
        for name in ("win_type", "step"):
            if options.get(name) is not None:
                raise TypeError(f"{method} with {name}= is not supported: use np.convolve")
        if options.get("axis", 0) not in (0, "index"):
            raise TypeError(f"{method} along a row is not supported: apply it to frame.T")
        self._data, self._method, self._args, self._options = data, method, args, options

    def _pandas(self, how: str, **changes: object) -> Callable[[Data], Data]:
        def on_floats(plain: Data) -> Data:
            windows = getattr(plain, self._method)(*self._args, **self._options | changes)
            return getattr(windows, how)()

        return on_floats

    def _columns(self, numeric_only: bool) -> Data:
        if not numeric_only or isinstance(self._data, pd.Series):
            return self._data
        on = self._options.get("on")
        is_kept = [
            x.dtype.kind in "fiub" or holds_uncertain(x) or name == on
            for name, x in self._data.items()
        ]
        return self._data.loc[:, is_kept]

    def _probe(self, how: str) -> Callable[[Floats], Floats]:
        """The same windows on a column that is no more than its floats, however few they hold."""
        on = self._options.get("on")
        frame = pd.DataFrame(index=self._data.index) if on is None else self._data[[on]].copy()
        on_floats = self._pandas(how, min_periods=0)
        return lambda numbers: np.asarray(on_floats(frame.assign(_probe=numbers))["_probe"], float)

    def __getitem__(self, key: object) -> NoReturn:
        raise TypeError(f"choose the columns first, as in frame[[...]].unc.{self._method}(...)")

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(
            f".unc.{self._method}() has sum and mean, and no {name}: take that of .unc.value"
        )


class Rolling(_Windows):
    def sum(self, numeric_only: bool = False) -> Data:
        return on_columns(self._columns(numeric_only), self._pandas("sum"), self._sums)

    def mean(self, numeric_only: bool = False) -> Data:
        def means(column: UArray) -> Jacobian:
            counts = self._probe("sum")(np.isfinite(column.value) * 1.0)
            return self._sums(column).scaled(1 / np.maximum(counts, 1))

        return on_columns(self._columns(numeric_only), self._pandas("mean"), means)

    def _sums(self, column: UArray) -> Jacobian:
        size, rows = len(column), np.arange(len(column))
        ends = [self._probe(how)(rows.astype(np.float64)) for how in ("min", "max")]
        is_filled = ~np.isnan(ends[0])
        first, last = (np.nan_to_num(x).astype(np.intp) for x in ends)
        present = lift(column).jacobian.scaled(np.isfinite(column.value))
        behind, ahead = (
            int(np.max(x, where=is_filled, initial=-size)) for x in (rows - first, last - rows)
        )
        is_even = (first == np.maximum(rows - behind, 0)) & (
            last == np.minimum(rows + ahead, size - 1)
        )
        if is_filled.any() and np.all(is_even | ~is_filled):
            window = Convolution(Grid(1, size, 1), np.ones(behind + ahead + 1), ahead, size)
            return apply_operator(window, present).scaled(is_filled)
        sums = running_sum(present, (size,), 0)
        before = sums.take(np.maximum(first - 1, 0)).scaled(-1.0 * (first > 0))
        return added(sums.take(last), before).scaled(is_filled)


class Exponential(_Windows):
    """Each result is a share of the one before and of the new row. A probe shows pandas' shares."""

    def sum(self, numeric_only: bool = False) -> Data:
        def sums(column: UArray) -> Jacobian:
            is_present = np.isfinite(column.value)
            totals = np.nan_to_num(self._probe("sum")(np.where(is_present, 1.0, np.nan)))
            return _decayed(column, (totals - is_present) / np.roll(totals, 1), is_present * 1.0)

        return on_columns(self._columns(numeric_only), self._pandas("sum"), sums)

    def mean(self, numeric_only: bool = False) -> Data:
        def means(column: UArray) -> Jacobian:
            is_present = np.isfinite(column.value)
            signs = np.where(is_present, (-1.0) ** np.cumsum(is_present), np.nan)
            found = np.nan_to_num(self._probe("mean")(signs))
            earlier = np.append(0.0, found[:-1])
            shares = np.nan_to_num((found - earlier) / (signs - earlier))
            return _decayed(column, 1 - shares, shares)

        return on_columns(self._columns(numeric_only), self._pandas("mean"), means)


def _decayed(column: UArray, kept: Floats, shares: Floats) -> Jacobian:
    decay = Decay(Grid(1, len(column), 1), np.clip(np.nan_to_num(kept, posinf=0), 0, 1))
    return apply_operator(decay, lift(column).jacobian.scaled(shares))


def with_gaps_filled(data: Data, method: str, options: Mapping[str, object]) -> Data:
    """Also for a column with a unit, and for one of objects."""
    check_method(data.index, method)
    if options.get("axis", 0) not in (0, "index") or options.get("inplace"):
        raise TypeError(".unc.interpolate fills each uncertain column, and returns a new table")
    return on_columns(
        data,
        lambda plain: plain.interpolate(method, **options),
        lambda column: lift(interpolated(column, data.index, method, options)).jacobian,
    )
