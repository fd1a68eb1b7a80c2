"""What every public function accepts: numbers, arrays, lists, Series, and Quantities of them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from . import units
from .array.uarray import UArray, as_array, lift
from .core import checks
from .core.checks import Floats
from .scalar.value import UValue, exact
from .units import Unit

if TYPE_CHECKING:
    from .signatures import AnyQuantity, Plain, Quantity


def _is_series(x: object) -> bool:
    return hasattr(type(x), "array") and hasattr(type(x), "iloc")


def _is_data_array(x: object) -> bool:
    return hasattr(type(x), "coords") and hasattr(type(x), "data")


def is_labelled(x: object) -> bool:
    return _is_series(x) or _is_data_array(x)


def strip(x: Any, name: str = "the argument") -> tuple[Any, Unit]:
    """The magnitude and the unit. Listed Quantities are converted to the first one's unit."""
    if isinstance(x, UValue | UArray | float | int):
        return x, None
    if units.is_quantity(x):
        magnitude, inner = strip(x.magnitude, name)
        if inner is not None:
            raise TypeError(f"{name} is a Quantity of Quantities: build it with un.asarray")
        return magnitude, x.units
    if _is_series(x):
        return strip(x.array, name)
    if _is_data_array(x):
        return strip(x.data, name)
    if hasattr(type(x), "_from_sequence"):  # a pandas array: ours, pint-pandas', or a nullable one
        for attribute in ("uarray", "quantity"):
            if hasattr(x, attribute):
                return strip(getattr(x, attribute), name)
        numeric = x.dtype.kind in "fiub"
        return strip(x.to_numpy(float, na_value=np.nan) if numeric else np.asarray(x), name)
    if isinstance(x, np.ndarray) and x.dtype == object:
        return _strip_each(x.tolist(), name) if x.ndim else strip(x.item(), name)
    return _strip_each(x, name) if isinstance(x, list | tuple) else (x, None)


def _strip_each(items: Sequence[Any], name: str) -> tuple[Any, Unit]:
    if {float, int, UValue}.issuperset(map(type, items)):
        return items, None
    stripped = [strip(item, name) for item in items]
    unit = next((unit for _, unit in stripped if unit is not None), None)
    if unit is None:
        return [magnitude for magnitude, _ in stripped], None
    return [units.convert(name, _number(x), own, unit) for x, own in stripped], unit


def _number(magnitude: Any) -> Any:
    if not isinstance(magnitude, list | tuple):
        return magnitude
    array = as_array(magnitude)
    return array if lift(array).jacobian.terms else array.value.copy()


def uncertain(x: Any, name: str = "the argument") -> tuple[UValue | UArray, Unit]:
    magnitude, unit = strip(x, name)
    if isinstance(magnitude, UValue) or (isinstance(magnitude, UArray) and magnitude.ndim):
        return magnitude, unit
    if not isinstance(magnitude, list | tuple) and np.ndim(magnitude) == 0:
        is_array = isinstance(magnitude, UArray)
        return magnitude.item() if is_array else exact(checks.real(name, magnitude)), unit
    return as_array(magnitude), unit


def holds_uncertain(x: Any) -> bool:
    magnitude, _ = strip(x)
    if isinstance(magnitude, list | tuple):
        return not {float, int}.issuperset(map(type, magnitude)) and any(
            map(holds_uncertain, magnitude)
        )
    return isinstance(magnitude, UValue | UArray)


def plain(x: Any, name: str) -> tuple[Floats, Unit]:
    """A new float array. Uncertain values are refused, since their uncertainty would be lost."""
    magnitude, unit = strip(x, name)
    return checks.reals(name, magnitude), unit


def fraction(x: Any, name: str) -> Floats:
    """A plain fraction, or a Quantity such as 2 percent."""
    magnitude, unit = plain(x, name)
    return np.asarray(units.convert(name, magnitude, unit, None))


def same_index(**arguments: Any) -> None:
    """Arguments are paired by position, which for Series must be by label too."""
    series = {name: x for name, x in arguments.items() if _is_series(x)}
    first = next(iter(series.values()), None)
    if first is not None and not all(first.index.equals(x.index) for x in series.values()):
        raise ValueError(f"{' and '.join(series)} have different indexes: align them first")


def labelled(magnitude: Any, unit: Unit, like: Any) -> Any:
    """With the unit, and in a Series or a DataArray if `like` is one."""
    if _is_data_array(like):
        return like.copy(data=units.attach(magnitude, unit))
    if not _is_series(like):
        return units.attach(magnitude, unit)
    if unit is None:
        return type(like)(magnitude, index=like.index, name=like.name)
    if hasattr(like.array, "quantity"):  # pint-pandas
        return type(like)(type(like.array)(magnitude, unit), index=like.index, name=like.name)
    return units.attach(magnitude, unit)


def dress(numbers: Any, unit: Unit = None, like: object = None) -> Any:
    """Plain results for a user: a float or a new array, with its unit or its labels."""
    numbers = np.array(numbers, dtype=float) if np.ndim(numbers) else float(numbers)
    return labelled(numbers, unit, like if np.ndim(numbers) else None)


@overload
def asarray(xs: AnyQuantity | Sequence[AnyQuantity]) -> Quantity: ...
@overload
def asarray(xs: Plain | float | UValue) -> UArray: ...
def asarray(xs: Any) -> Any:
    """Stack values into a UArray, keeping every correlation. Quantities take the first's unit.

    >>> x = un.UValue(3.0, 0.2)
    >>> print(un.asarray([x, -x]).sum())
    0.0 ± 0
    """
    magnitude, unit = strip(xs, "xs")
    return units.attach(as_array(magnitude), unit)
