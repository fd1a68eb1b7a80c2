"""The gate for what every public function takes: a magnitude, and pint's unit if it has one.

`core/containers.py` is its lower half, which opens containers and refuses the unknown ones.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from . import lazy, units
from .aliases import Floats
from .array import shortcuts
from .array.uarray import UArray, as_array, lift
from .core import checks
from .interop import containers, labels
from .interop.containers import kind_of
from .scalar.value import UValue, exact
from .units import Unit

if TYPE_CHECKING:
    from .signatures import AnyQuantity, Plain, Quantity


def strip(x: Any, name: str = "the argument") -> tuple[Any, Unit]:
    """The magnitude and the unit. Listed Quantities are converted to the first one's unit."""
    if isinstance(x, UValue | UArray | float | int):
        return x, None
    if units.is_quantity(x):
        magnitude, inner = strip(x.magnitude, name)
        if inner is not None:
            raise TypeError(f"{name} is a Quantity of Quantities: build it with un.asarray")
        return magnitude, x.units
    if kind_of(x) in containers.OPENED:
        held = containers.contents(name, x)
        if containers.holds_complex(x) and kind_of(x) in containers.OF_PANDAS:
            return x.to_numpy(), None
        if (
            type(held) is np.ndarray
            and not containers.holds_complex(held)
            and not any(map(units.is_quantity, _objects_in(held)))
        ):
            return containers.array_of(name, x), None  # its errors name the row's label
        return strip(held, name)
    if type(x) is np.ndarray and x.dtype == object:
        return _strip_each(x.tolist(), name) if x.ndim else strip(x.item(), name)
    return _strip_each(x, name) if isinstance(x, list | tuple) else (x, None)


def _objects_in(array: NDArray[Any]) -> Iterable[object]:
    return array.flat if array.dtype == object else ()


def _strip_each(items: Sequence[Any], name: str) -> tuple[Any, Unit]:
    if {float, int, UValue}.issuperset(map(type, items)):
        return items, None
    labels.check_stacked(name, items)
    stripped = [strip(item, name) for item in items]
    unit = next((unit for _, unit in stripped if unit is not None), None)
    if unit is None:
        return [magnitude for magnitude, _ in stripped], None
    return [_in_unit(f"{name} in row {k}", *pair, unit) for k, pair in enumerate(stripped)], unit


def _in_unit(name: str, magnitude: Any, own: Unit, unit: Unit) -> Any:
    is_bare = kind_of(magnitude) == "ours" or type(magnitude) in (float, int)
    if not is_bare and not containers.holds_complex(magnitude):
        array = _gathered(magnitude, name)
        magnitude = array[()] if lift(array).jacobian.varies else array.value.copy()[()]
    if own is None and isinstance(magnitude, float) and math.isnan(magnitude):
        return magnitude  # a gap is one in any unit
    return units.convert(name, magnitude, own, unit)


def _gathered(magnitude: Any, name: str) -> UArray:
    """Masked elements become gaps, which an operator would not know to skip."""
    is_masked = isinstance(magnitude, np.ndarray) and hasattr(magnitude, "mask")
    if isinstance(magnitude, list | tuple) and UArray in map(type, magnitude):
        magnitude = [_gathered(item, name) for item in magnitude]
    return as_array(containers.array_of(name, magnitude) if is_masked else magnitude, name)


def uncertain(x: Any, name: str = "the argument") -> tuple[UValue | UArray, Unit]:
    magnitude, unit = strip(x, name)
    if isinstance(magnitude, UValue):
        return magnitude, unit
    if containers.is_real(magnitude):
        return exact(float(magnitude)), unit
    if containers.holds_complex(magnitude):
        raise containers.complex_refused(name)
    array = _gathered(magnitude, name)
    return array if array.ndim else array.item(), unit


def complex_parts(x: Any, name: str = "the argument") -> tuple[Any, Any] | None:
    """Its two parts, each with the unit. None if x is real."""
    if not containers.holds_complex(x):
        return None
    magnitude, unit = (x, None) if kind_of(x) in containers.OF_PANDAS else strip(x, name)
    real, imag = lazy.complexes.split(magnitude)
    return units.attach(real, unit), units.attach(imag, unit)


def from_parts(real: Any, imag: Any) -> Any:
    """The reverse."""
    (first, unit), (second, own) = strip(real), strip(imag)
    return units.attach(lazy.complexes.join(first, units.convert("imag", second, own, unit)), unit)


def holds_uncertain(x: Any) -> bool:
    """It refuses nothing, since a model's arguments may be of any type."""
    kind = kind_of(x)
    if kind == "quantity":
        return holds_uncertain(x.magnitude)
    if kind == "frame":
        return any(holds_uncertain(series) for _, series in x.items())
    if kind in containers.OPENED:
        is_time = kind != "data array" and x.dtype.kind in "mM"
        return not is_time and holds_uncertain(containers.contents("x", x))
    if isinstance(x, np.ndarray):
        x = list(_objects_in(np.asarray(x)))
    if isinstance(x, list | tuple):
        return not {float, int}.issuperset(map(type, x)) and any(map(holds_uncertain, x))
    return kind == "ours"


def plain(x: Any, name: str) -> tuple[Floats, Unit]:
    """A new float array. Uncertain values are refused, since their uncertainty would be lost."""
    magnitude, unit = strip(x, name)
    return checks.reals(name, magnitude), unit


def fraction(x: Any, name: str) -> Floats:
    """A plain fraction, or a Quantity such as 2 percent."""
    magnitude, unit = plain(x, name)
    return np.asarray(units.convert(name, magnitude, unit, None))


def labelled(magnitude: Any, unit: Unit, like: Any) -> Any:
    """With the unit, and in a Series or a DataArray if `like` is one."""
    kind = kind_of(like)
    if kind == "data array":
        return like.copy(data=units.attach(magnitude, unit))
    if kind != "series":
        return units.attach(magnitude, unit)
    if unit is None:
        return type(like)(magnitude, index=like.index, name=like.name)
    if hasattr(type(like.array), "quantity"):  # pint-pandas
        return type(like)(type(like.array)(magnitude, unit), index=like.index, name=like.name)
    return units.attach(magnitude, unit)


def plain_result(numbers: Any, unit: Unit = None, like: object = None) -> Any:
    """Plain results for a user: a float or a new array, with its unit or its labels."""
    kind: type = complex if containers.holds_complex(numbers) else float
    numbers = np.array(numbers, dtype=kind) if np.ndim(numbers) else kind(numbers)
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
    if (small := shortcuts.stacked(xs)) is not None:
        return small
    if (parts := complex_parts(xs, "xs")) is not None and not isinstance(strip(xs)[0], UArray):
        (real, unit), (imag, _) = (strip(asarray(part)) for part in parts)
        return units.attach(lazy.complexes.of_pair(real, imag), unit)
    magnitude, unit = strip(xs, "xs")
    array = _gathered(magnitude, "xs")
    # pandas lets frames share a column until one is written to, and would not see our writes.
    return units.attach(array.copy() if kind_of(xs) in containers.OF_PANDAS else array, unit)
