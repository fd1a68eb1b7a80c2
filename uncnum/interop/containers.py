"""Which foreign objects are numbers or hold them, and which are refused.

Nothing else calls `np.asarray` on a user's argument. `labels.py` pairs labelled arguments, and
`operands.py` builds on both to classify an argument, with pint's units.
"""

from __future__ import annotations

import datetime
import functools
import math
import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Literal, SupportsFloat, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import NDArray

from . import call_stack

if TYPE_CHECKING:
    from .protocols import Frame

Kind: TypeAlias = Literal[
    "ours", "series", "frame", "index", "column", "data array", "quantity", "unit", "other"
]
Position: TypeAlias = tuple[int, ...]

_KINDS: dict[tuple[str, str], Kind] = {
    ("uncnum", "UValue"): "ours",
    ("uncnum", "UArray"): "ours",
    ("uncnum", "UComplex"): "ours",
    ("pandas", "Series"): "series",
    ("pandas", "DataFrame"): "frame",
    ("pandas", "Index"): "index",
    ("pandas", "ExtensionArray"): "column",
    ("xarray", "DataArray"): "data array",
    ("xarray", "Variable"): "data array",
    ("pint", "PlainQuantity"): "quantity",
    ("pint", "PlainUnit"): "unit",
}
OF_PANDAS = frozenset(["series", "frame", "index", "column"])
OPENED = OF_PANDAS | {"data array"}

# pint hands over Fractions and Decimals as conversion factors when a registry is built on them.
_REAL_TYPES = (np.bool_, Decimal, numbers.Real)
BARE_NUMBERS = frozenset([float, int, bool, np.float64, np.float32, np.int64, np.int32, np.bool_])
_TIME_TYPES = (np.datetime64, np.timedelta64, datetime.date, datetime.time, datetime.timedelta)
# pandas' missing number, and what xarray puts into object arrays in place of infinities.
_SENTINELS = {"NAType": math.nan, "AlwaysGreaterThan": math.inf, "AlwaysLessThan": -math.inf}
_UNCERTAIN_PACKAGES = ("uncertainties", "gvar", "GTC", "metrolopy", "auto_uncertainties")

_TAKE_A_PART = "take .real, .imag, abs or np.angle first"
_NO_TIMES = (
    "a time has no one number. Count it in a unit, as (t - t[0]) / np.timedelta64(1, 's') does"
)


def kind_of(x: object) -> Kind:
    cls: type = type(x)
    return kind_of_class(cls)


@functools.lru_cache(maxsize=1024)
def kind_of_class(cls: type) -> Kind:
    """By name, so that none of these libraries has to be imported."""
    found = (_KINDS.get((_package(base), base.__name__)) for base in cls.__mro__)
    return next(filter(None, found), "other")


def is_sparse(x: object) -> bool:
    return hasattr(type(x), "tocsr")


def _package(cls: type) -> str:
    return str(cls.__module__).partition(".")[0]


def place(position: Position, like: object = None) -> str:
    """Where an element is, for a message. `like` is its container, which may have labels."""
    if not position:
        return ""
    text = f" in row {position[0]}" if len(position) == 1 else f" at {list(position)}"
    axes = getattr(like, "axes", ()) if kind_of(like) in OF_PANDAS else ()
    labels = [axis[k] for axis, k in zip(axes, position[-len(axes) :], strict=False)]
    if labels and labels != list(position):
        text += f" (labelled {', '.join(map(str, labels))})"
    return text


def _attribute(x: object, *names: str) -> object:
    """The first of these that is data, and not a method."""
    for name in names:
        found = getattr(x, name, None)
        if found is not None and not callable(found):
            return found
    return None


def dtype_kind(x: object) -> str:
    """numpy's letter for the kind of its dtype, or "" if it has none."""
    return getattr(getattr(x, "dtype", None), "kind", "")


def hidden_meaning(x: object) -> str | None:
    """What a foreign object holds besides its numbers, and how to hand that over."""
    if isinstance(x, _TIME_TYPES) or dtype_kind(x) in ("m", "M"):
        return _NO_TIMES
    if _package(type(x)) == "uncnum":
        return None
    if _package(type(x)) in _UNCERTAIN_PACKAGES or _attribute(x, "std_dev", "uncertainty"):
        return (
            "its own uncertainty would be dropped. Make it anew with un.normal(value, u), or "
            "several with un.correlated"
        )
    if _attribute(x, "unit", "units") is not None or _package(type(x)) in ("astropy", "unyt"):
        if getattr(x, "unit", True) is None:  # a column of a table that states no unit
            return None
        return (
            "only pint's units are carried. Take its numbers in one unit, as .to_value('m') "
            "does, and name that unit to pint or as unit="
        )
    return None


def refused(name: str, given: object, wanted: str, remedy: str, where: str = "") -> TypeError:
    cls, package = type(given), _package(type(given))
    known = package in ("builtins", "uncnum")
    what = cls.__name__ if known else f"{package}'s {cls.__name__}"
    if isinstance(given, str):
        what = f"the text {given[:40]!r}"
    elif dtype_kind(given) in ("m", "M") and getattr(given, "shape", None):
        what = f"an array of {_attribute(given, 'dtype')}"
    return TypeError(f"{name} must be {wanted}, not {what}{where}: {remedy}")


def holds_complex(x: Any) -> bool:
    cls: type = type(x)
    if cls is np.ndarray and x.dtype != object:
        return bool(x.dtype.kind == "c")
    if (known := is_complex_class(cls)) is not None:
        return known
    if isinstance(x, list | tuple) or (isinstance(x, np.ndarray) and x.dtype == object):
        items = x if isinstance(x, list | tuple) else x.ravel().tolist()
        kinds: set[type] = set(map(type, items))
        are_all_real = set(map(is_complex_class, kinds)) <= {False}
        return not are_all_real and any(map(holds_complex, items))
    kind = kind_of_class(cls)
    if kind in ("quantity", "data array"):
        return holds_complex(x.magnitude if kind == "quantity" else x.data)
    if kind in OF_PANDAS - {"frame"} and x.dtype == object:
        return holds_complex(x.to_numpy())
    return dtype_kind(x) == "c"


@functools.lru_cache(maxsize=1024)
def is_complex_class(cls: type) -> bool | None:
    """None for a container, whose items decide."""
    if issubclass(cls, complex | np.complexfloating) or hasattr(cls, "_IS_COMPLEX"):
        return True
    is_container = hasattr(cls, "__len__") and cls is not str and not hasattr(cls, "_jacobian")
    return None if is_container else False


def no_meaning(what: str, is_missing: bool = False) -> TypeError:
    verdict = "is not supported" if is_missing else "has no meaning, or no rule,"
    return TypeError(f"{what} {verdict} for complex values: {_TAKE_A_PART}")


def complex_refused(name: str) -> TypeError:
    function = call_stack.entrance()
    remedy = "make a un.UComplex" if name == "value" and not function else _TAKE_A_PART
    wants = f"{function} takes real values" if function else "a real value is needed"
    return TypeError(f"{wants}, and {name} is complex: {remedy}")


def is_real(x: object) -> TypeGuard[SupportsFloat]:
    """A number, and nothing more. numpy counts a timedelta as an integer."""
    return type(x) in BARE_NUMBERS or (isinstance(x, _REAL_TYPES) and not hidden_meaning(x))


def number(name: str, given: Any, where: str = "") -> float:
    """One real number. A masked or missing one is NaN."""
    if is_real(given):
        return float(given)
    if type(given).__name__ in _SENTINELS:
        return _SENTINELS[type(given).__name__]
    if holds_complex(given):
        raise complex_refused(name + where)
    is_array = isinstance(given, np.ndarray) or kind_of(given) == "data array"
    if is_array and given.ndim == 0:
        return number(name, array_of(name, given).item(), where)
    raise refused(name, given, "a real number", _remedy_for_number(given, bool(where)), where)


def _remedy_for_number(given: object, is_element: bool) -> str:
    kind = kind_of(given)
    if kind in ("quantity", "unit"):
        if is_element:
            return "un.asarray and un.normal take a list of Quantities, and put the unit outside"
        return "un.normal takes a Quantity, and .m_as(unit) gives its number"
    if kind == "ours" and not getattr(given, "ndim", 0):
        return "pass its .value, or add un.normal(0, u) to give it a further uncertainty"
    if isinstance(given, str | bytes):
        return "un.parse reads text"
    if given is None:
        return "write a missing reading as math.nan"
    if kind == "other" and (meaning := hidden_meaning(given)):
        return meaning
    if isinstance(given, Iterable):
        return "pass one of its elements; un.normal makes an input of each"
    return "pass a float"


def contents(name: str, given: Any, kind: Kind | None = None) -> Any:
    """What a container of pandas or xarray holds, without its labels and with gaps as NaN."""
    kind = kind or kind_of(given)
    if kind == "data array":
        return given.data
    if kind == "frame":
        return _side_by_side(name, given)
    if kind not in OF_PANDAS:
        return given
    column = given if kind == "column" else given.array
    if hasattr(type(column), "quantity") and hasattr(column.data, "uarray"):
        return column.units._REGISTRY.Quantity(column.data.uarray, column.units)
    for attribute in ("uarray", "quantity"):  # our own columns, and pint-pandas'
        if hasattr(type(column), attribute) or attribute in vars(column):
            return getattr(column, attribute)
    if column.dtype.kind in "fiub":
        return column.to_numpy(float, na_value=np.nan)
    if column.dtype.kind in "mM":
        raise refused(name, column, "real numbers", _NO_TIMES)
    return np.where(column.isna(), np.nan, np.asarray(column, dtype=object))


def _side_by_side(name: str, frame: Frame) -> object:
    if all(isinstance(dtype, np.dtype) and dtype.kind in "fiub" for dtype in frame.dtypes):
        return frame.to_numpy(float)
    columns = []
    for label, series in frame.items():
        held = contents(own := f"the column {label!r} of {name}", series)
        is_bare = isinstance(held, np.ndarray) and not any(map(_is_quantity, held[:1]))
        columns.append(screened(own, held, (), series) if is_bare else held)
    return np.stack(columns, axis=1)


def _is_quantity(x: object) -> bool:
    return kind_of(x) == "quantity"


def array_of(name: str, given: object, within: Position = ()) -> NDArray[Any]:
    """An array of real numbers, or of objects that are floats and UValues. It may be `given`."""
    if type(given) is np.ndarray:
        return given if given.dtype.kind in "fiub" else screened(name, given, within)
    if type(given) in BARE_NUMBERS:
        return screened(name, np.asarray(given), within)  # a huge int is an object
    if isinstance(given, list | tuple):
        return _of_items(name, given, within)
    kind = kind_of(given)
    if kind == "ours":
        if holds_complex(given):
            raise complex_refused(name + place(within))
        return np.asarray(given)
    if kind in OPENED:
        held = contents(name, given, kind)
        is_bare = type(held) is np.ndarray
        return screened(name, held, within, given) if is_bare else array_of(name, held, within)
    if kind != "other" or isinstance(given, str | bytes | np.generic) or not _is_container(given):
        return np.asarray(number(name, given, place(within)))
    check_known(name, given, within)
    if isinstance(given, Mapping):
        raise refused(name, given, "real numbers", "pass one of its entries, or a list of them")
    if isinstance(given, Iterator):
        raise refused(name, given, "real numbers", "pass a list of its items")
    if isinstance(given, Sequence) and not hasattr(given, "__array__"):
        return _of_items(name, given, within)
    array = np.asarray(given)
    if (mask := _attribute(given, "mask")) is not None:
        array = np.where(np.asarray(mask), np.nan, array)
    return screened(name, array, within)


def _is_container(given: object) -> bool:
    return isinstance(given, Iterable) or any(
        hasattr(given, name) for name in ("__array__", "__array_interface__", "__len__")
    )


def check_known(name: str, given: object, within: Position = ()) -> None:
    """Refuse a container whose numbers would mean something else once they are out of it."""
    kind = kind_of(given)
    if kind in OPENED and kind != "frame":
        given = contents(name, given, kind)
        kind = kind_of(given)
    if kind != "other":
        return
    remedy = hidden_meaning(given)
    if isinstance(given, set | frozenset):
        remedy = "pass a list, in the order that you mean"
    is_ndarray = isinstance(given, np.ndarray)
    if not (remedy or is_ndarray) and _attribute(given, "index", "coords", "mask") is not None:
        remedy = "its labels or its mask would be dropped. Pass a pandas object or a numpy array"
    if remedy:
        raise refused(name, given, "real numbers", remedy, place(within))


def _are_bare(items: Iterable[object]) -> bool:
    return all(cls.__name__ == "UValue" for cls in set(map(type, items)) - BARE_NUMBERS)


def _of_items(name: str, items: Sequence[object], within: Position) -> NDArray[np.generic]:
    """numpy would take a list's items apart by itself, and drop their units and masks."""
    if {float}.issuperset(map(type, items)):
        return np.fromiter(items, float, len(items))
    if not _are_bare(items):
        parts = [array_of(name, item, (*within, k)) for k, item in enumerate(items)]
        for k, part in enumerate(parts):
            if part.shape != parts[0].shape:
                raise ValueError(
                    f"{name} is ragged: it has the shape {part.shape}{place((*within, k))}, after "
                    f"{parts[0].shape}. Fill the gaps with math.nan"
                )
        items = [part[()] for part in parts]
    return np.asarray(items)


def screened(
    name: str, array: NDArray[np.generic], within: Position = (), like: object = None
) -> NDArray[np.generic]:
    """The array, if it holds real numbers and UValues alone. Errors name the labels of `like`."""
    if array.dtype.kind in "fiub" or (array.dtype == object and _are_bare(array.flat)):
        return array
    if array.dtype.kind in "mM":
        raise refused(name, array, "real numbers", _NO_TIMES, place(within))
    if array.dtype.kind == "c":
        raise complex_refused(name + place(within))
    if array.dtype.names:
        raise refused(name, array, "real numbers", "it is a table, so pass one of its fields")
    items = array.astype(object, order="C")
    for k, item in enumerate(items.flat):
        if is_real(item):
            items.flat[k] = float(item)
        elif kind_of(item) != "ours" or item.ndim or holds_complex(item):
            position = (*within, *map(int, np.unravel_index(k, array.shape)))
            items.flat[k] = number(name, item, place(position, like))
    return items
