"""Coercion of what the public functions take: a magnitude, its unit and its labels.

`classify` finds out once what an argument is, and the rest reads its record. Foreign containers
are opened, and unknown ones refused, by `interop/containers.py`.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import lazy, units
from .aliases import Floats, Reals
from .array import shortcuts
from .array.uarray import UArray, as_array, lift
from .core import checks
from .interop import containers, labels
from .interop.containers import Kind, kind_of
from .scalar.value import UValue, exact
from .units import Unit

if TYPE_CHECKING:
    from .signatures import AnyQuantity, Plain, Quantity


_SCALARS = frozenset([float, int, UValue])
_BARE_REALS = containers.BARE_NUMBERS | {UValue, UArray}
_OWN_TYPES = (UValue, UArray)
_UNITLESS = (UValue, UArray, float, int)


class Argument:
    """What an argument is. `labels` is the container of pandas or xarray that it came in."""

    __slots__ = ("is_complex", "kind", "labels", "magnitude", "name", "unit")

    def __init__(
        self,
        name: str,
        kind: Kind,
        magnitude: object,
        is_complex: bool,
        unit: Unit = None,
        labels: object = None,
    ) -> None:
        self.name = name
        self.kind = kind
        self.magnitude = magnitude
        self.is_complex = is_complex
        self.unit = unit
        self.labels = labels

    def real(self) -> UValue | UArray:
        """The magnitude as one of our types. A complex one is refused."""
        magnitude = self.magnitude
        if isinstance(magnitude, UValue):
            return magnitude
        if self.is_complex:
            raise containers.complex_refused(self.name)
        if containers.is_real(magnitude):
            return exact(float(magnitude))
        array = _as_uarray(magnitude, self.name)
        return array if array.ndim else array.item()

    def parts(self) -> tuple[object, object]:
        """The real and the imaginary part, each with the unit."""
        real, imag = lazy.complexes.split(self.magnitude)
        return units.attach(real, self.unit), units.attach(imag, self.unit)

    def components(self) -> Sequence[object]:
        """Both parts if it is complex, and else itself alone."""
        return self.parts() if self.is_complex else [self]

    def result(self, numbers: Reals, unit: Unit = None) -> object:
        """Real numbers read off this argument, as a float or as a new array with its labels."""
        if isinstance(numbers, float) or not np.ndim(numbers):
            return units.attach(float(numbers), unit)
        return _labelled(np.array(numbers, dtype=float), unit, self.labels, self.kind)


def classify(x: Any, name: str = "the argument") -> Argument:
    """Listed Quantities are converted to the first one's unit. A record is returned as it is."""
    if type(x) is Argument:
        return x
    kind = kind_of(x)
    if kind == "quantity":
        inner = classify(x.magnitude, name)
        if inner.unit is not None:
            raise TypeError(f"{name} is a Quantity of Quantities: build it with un.asarray")
        return Argument(name, kind, inner.magnitude, inner.is_complex, x.units)
    if kind in containers.OPENED:
        return _of_container(x, kind, name)
    if type(x) is np.ndarray:
        if (letter := x.dtype.kind) != "O":
            return Argument(name, kind, x, letter == "c")
        if not x.size:  # a list would lose its shape
            return Argument(name, kind, np.zeros(x.shape), False)
        if x.ndim:
            return _of_items(x.tolist(), name)
        inner = classify(x.item(), name)
        return Argument(name, kind, inner.magnitude, inner.is_complex, inner.unit)
    if isinstance(x, (list, tuple)):
        return _of_items(x, name)
    return Argument(name, kind, x, containers.holds_complex(x))


def _of_container(x: Any, kind: Kind, name: str) -> Argument:
    is_of_pandas = kind in containers.OF_PANDAS
    if is_of_pandas and containers.dtype_kind(x) == "c":
        return Argument(name, kind, x.to_numpy(), True, None, x)
    held = containers.contents(name, x, kind)
    if type(held) is np.ndarray:
        is_complex = containers.holds_complex(held)
        if is_complex and is_of_pandas:
            return Argument(name, kind, held, True, None, x)
        if not is_complex and not any(map(units.is_quantity, _objects_in(held))):
            return Argument(name, kind, containers.screened(name, held, like=x), False, None, x)
    inner = classify(held, name)
    return Argument(name, kind, inner.magnitude, inner.is_complex, inner.unit, x)


def _objects_in(array: NDArray[np.generic]) -> Iterable[object]:
    return array.flat if array.dtype == object else ()


def _of_items(items: Sequence[object], name: str) -> Argument:
    types = set(map(type, items))
    if types <= _SCALARS:
        return Argument(name, "other", items, False)
    if types <= _BARE_REALS:
        return Argument(name, "other", list(items), False)
    each = [classify(item, name) for item in items]
    labels.check_stacked(name, [item.labels for item in each if item.labels is not None])
    unit = next((item.unit for item in each if item.unit is not None), None)
    if unit is None:
        magnitudes = [item.magnitude for item in each]
    else:
        magnitudes = [_in_unit(f"{name} in row {k}", item, unit) for k, item in enumerate(each)]
    return Argument(name, "other", magnitudes, any(item.is_complex for item in each), unit)


def _in_unit(name: str, item: Argument, unit: Unit) -> object:
    magnitude = item.magnitude
    is_bare = isinstance(magnitude, _OWN_TYPES) or type(magnitude) in (float, int)
    if not is_bare and not item.is_complex:
        array = _as_uarray(magnitude, name)
        magnitude = array[()] if lift(array).jacobian.varies else array.value.copy()[()]
    if item.unit is None and isinstance(magnitude, float) and math.isnan(magnitude):
        return magnitude  # a gap is one in any unit
    return units.convert(name, magnitude, item.unit, unit)


def _as_uarray(magnitude: object, name: str) -> UArray:
    """Masked elements become gaps, which an operator would not know to skip."""
    is_masked = isinstance(magnitude, np.ndarray) and hasattr(magnitude, "mask")
    if isinstance(magnitude, list | tuple) and UArray in map(type, magnitude):
        magnitude = [_as_uarray(item, name) for item in magnitude]
    return as_array(containers.array_of(name, magnitude) if is_masked else magnitude, name)


def strip(x: object, name: str = "the argument") -> tuple[Any, Unit]:
    """The magnitude and the unit."""
    if isinstance(x, _UNITLESS):
        return x, None
    argument = classify(x, name)
    return argument.magnitude, argument.unit


def uncertain(x: object, name: str = "the argument") -> tuple[UValue | UArray, Unit]:
    """The magnitude as one of our real types, and the unit."""
    if isinstance(x, UValue):
        return x, None
    argument = classify(x, name)
    return argument.real(), argument.unit


def plain(x: object, name: str) -> tuple[Floats, Unit]:
    """A new float array. Uncertain values are refused, since their uncertainty would be lost."""
    magnitude, unit = strip(x, name)
    return checks.reals(name, magnitude), unit


def fraction(x: object, name: str) -> Floats:
    """A plain fraction, or a Quantity such as 2 percent."""
    magnitude, unit = plain(x, name)
    return np.asarray(units.convert(name, magnitude, unit, None))


def complex_parts(x: object, name: str = "the argument") -> tuple[object, object] | None:
    """Its two parts, each with the unit. None for anything else, of whatever type."""
    return classify(x, name).parts() if containers.holds_complex(x) else None


def from_parts(real: object, imag: object) -> Any:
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
        return not is_time and holds_uncertain(containers.contents("x", x, kind))
    if isinstance(x, np.ndarray):
        x = list(_objects_in(np.asarray(x)))
    if isinstance(x, list | tuple):
        return not {float, int}.issuperset(map(type, x)) and any(map(holds_uncertain, x))
    return kind == "ours"


def labelled(magnitude: object, unit: Unit, like: object) -> Any:
    """With the unit, and in a Series or a DataArray if `like` is one."""
    return _labelled(magnitude, unit, like, "other" if like is None else kind_of(like))


def _labelled(magnitude: object, unit: Unit, like: Any, kind: Kind) -> object:
    if kind == "data array":
        return like.copy(data=units.attach(magnitude, unit))
    if kind != "series":
        return units.attach(magnitude, unit)
    if unit is None:
        return type(like)(magnitude, index=like.index, name=like.name)
    if hasattr(type(like.array), "quantity"):  # pint-pandas
        return type(like)(type(like.array)(magnitude, unit), index=like.index, name=like.name)
    return units.attach(magnitude, unit)


def plain_result(numbers: ArrayLike, unit: Unit = None, like: object = None) -> Any:
    """Plain results for a user: a float or a new array, with its unit or its labels."""
    kind: type = complex if containers.holds_complex(numbers) else float
    if np.ndim(numbers):
        return labelled(np.array(numbers, dtype=kind), unit, like)
    return units.attach(kind(numbers), unit)


@overload
def asarray(xs: AnyQuantity | Sequence[AnyQuantity]) -> Quantity: ...
@overload
def asarray(xs: Plain | float | UValue) -> UArray: ...
def asarray(xs: object) -> object:
    """Stack values into a UArray, keeping every correlation. Quantities take the first's unit.

    >>> x = un.UValue(3.0, 0.2)
    >>> print(un.asarray([x, -x]).sum())
    0.0 ± 0
    """
    if (small := shortcuts.stacked(xs)) is not None:
        return small
    given = classify(xs, "xs")
    if given.is_complex and not isinstance(given.magnitude, UArray):
        real, imag = map(asarray, lazy.complexes.split(given.magnitude))
        return units.attach(lazy.complexes.of_pair(real, imag), given.unit)
    array = _as_uarray(given.magnitude, "xs")
    # pandas lets frames share a column until one is written to, and would not see our writes.
    return units.attach(array.copy() if given.kind in containers.OF_PANDAS else array, given.unit)
