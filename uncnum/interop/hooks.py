"""Answers that depend on which library asks, where one answer for all would be silently wrong.

Each goes by the calling package, which gets the answer under which it computes correctly or is
loud. `known_calls.py` names the calls that can do better than that.
"""

from __future__ import annotations

import inspect
import itertools
import sys
from types import FrameType
from typing import Literal

import numpy as np

from . import call_stack
from . import known_calls as known
from .call_stack import package_of
from .warnings import NO_FLOAT, refusal, warn, warn_of_branch

_OBJECT = np.dtype(object)
_THROUGH_PINT = ("uncnum", "pint")
_THROUGH_CONTAINERS = ("uncnum", "numpy", "pandas", "pint", "pint_pandas", "xarray")
# The modules in which numpy's calls enter, as against those whose own formulas call numpy.
_ENTRANCES = frozenset(
    "uncnum.interop.hooks uncnum.scalar.value uncnum.array.uarray "  # noqa: SIM905
    "uncnum.array.methods uncnum.array.dispatch uncnum.array.shortcuts "
    "uncnum.complexes.scalar uncnum.complexes.array".split()
)
_COMPLEX_TYPES = {"uncnum.interop.hooks", "uncnum.complexes.scalar", "uncnum.complexes.array"}
_REMEDIES = {
    "matplotlib": "To draw, pass y.value, or import uncnum.plot, which has error bars too",
    "scipy": "Use numpy's function if it has one, or call scipy's through un.wrap(module)",
    "statistics": "np.mean, np.std and np.median take un.asarray of the values",
}
_FOR_INTERP = "To interpolate, use np.interp on un.asarray of the variable, or .sel for the nearest"
_STRIPPED = (
    "the unit is stripped when a Quantity becomes an ndarray or a pandas column. Take "
    "q.m_as(unit) for the numbers, or uncnum.pandas.column(q) for a column with its unit"
)
_NAN_TO_NUM = inspect.unwrap(np.nan_to_num).__code__
# pandas ranks its arrays at 1000, an Index at 2000, a Series at 3000 and a DataFrame at 4000.
ABOVE_PANDAS_ARRAYS, _ABOVE_FRAMES = 1500, 5000


def _packages(frames: list[FrameType]) -> list[str]:
    return [package_of(frame) for frame in frames]


# ---- Any library


def no_float() -> TypeError:
    """The refusal, with the remedy for whoever asks."""
    asker = package_of(call_stack.caller(_THROUGH_CONTAINERS))
    remedy = _REMEDIES.get(asker)
    if asker == "scipy" and package_of(call_stack.caller(("uncnum", "numpy", "scipy"))) == "xarray":
        remedy = _FOR_INTERP
    return refusal(f"{NO_FLOAT}. {remedy}" if remedy else NO_FLOAT)


def refuse_unit(x: object) -> object:
    """astropy reads `.unit` and then `.value`, and stands back only on a TypeError."""
    if package_of(call_stack.caller(_THROUGH_PINT)) == "astropy":
        raise TypeError(
            "astropy would drop the uncertainty of this value: only pint's units are carried"
        )
    raise AttributeError(f"{type(x).__name__!r} object has no attribute 'unit'")


def is_drawing() -> bool:
    """Is matplotlib asking for floats to draw? It gets them once uncnum.plot is imported.

    Its unit converters are no way, since it passes them over for anything that is a number.
    """
    if "uncnum.plot" not in sys.modules:
        return False
    within = call_stack.calls_in(("matplotlib", "mpl_toolkits"), through=_THROUGH_CONTAINERS)
    return known.DRAWING.include(*within)


def equals_its_value(by_ufunc: bool) -> bool:
    """An uncertain value is being compared with a plain number of that very value.

    They are unequal, with a warning unless it is only a dict or a set that asks.
    """
    between = call_stack.on_behalf()
    if known.SEARCHING.include(*between):
        return True
    if not between:
        is_test = by_ufunc or call_stack.is_comparing(call_stack.caller())
    else:  # pint has tests of its own for 0 and 1, whose answers it does not hand on
        is_pints_own = any(
            package_of(frame) == "pint" and call_stack.is_branching(frame) for frame in between
        )
        is_test = not (is_pints_own or known.DISTINGUISHING.include(*between))
    if is_test and "matplotlib" not in _packages(between):
        warn_of_branch(
            "an uncertain value never equals a plain number, even one of the same value, so "
            "this test goes the other way than on floats: compare its .value, or un.nominal of it"
        )
    return False


def warn_of_complex_objects() -> None:
    """Where a library, and not the user's own `np.array`, makes an object array."""
    between = call_stack.on_behalf()
    inner = call_stack.caller(call_stack.HOSTS - {"uncnum"} | _COMPLEX_TYPES)
    if between and package_of(inner) != "uncnum":
        warn(
            f"{package_of(between[-1])} takes these complex values as objects, of which "
            ".real and .imag are wrong: gather them with un.asarray, and take the parts of that"
        )


def conversion() -> Literal["objects", "with gaps", "no array"]:
    """What a library gets of `np.asarray` on a UArray, unless that is refused."""
    asker = call_stack.direct_caller("__array__")
    if package_of(asker) == "uncnum":
        within = []
    else:
        within = call_stack.calls_in(("numpy", "scipy"), through=_THROUGH_PINT)
    if any(call_stack.module_of(frame).startswith("scipy.sparse._") for frame in within):
        # Not for a Quantity: pint's reflected product does not swap its operands.
        if known.SPARSE_PRODUCT.include(asker):
            return "no array"
        if not known.SPARSE_DOT.include(asker):
            raise sparse_refused()
    _explain_failure(within)
    between = call_stack.on_behalf()
    if known.FILLING_GAPS.include(*between):
        raise TypeError(f"xarray fills gaps only among floats. {_FOR_INTERP}")
    packages = _packages(between)
    if package_of(asker) == "pint" and "pint_pandas" not in packages:
        warn(_STRIPPED)  # pint warns of this only where the magnitude is an ndarray
    return "objects" if {"pandas", "pint_pandas", "xarray"}.isdisjoint(packages) else "with gaps"


def sparse_refused() -> TypeError:
    return refusal(
        "scipy.sparse holds no uncertain values, and only S @ a and a @ S are supported. For a "
        "Quantity, write (S @ q.m) * q.units. For anything else, start from S.toarray()"
    )


def _explain_failure(within: list[FrameType]) -> None:
    """These take an object array, and fail on it later with no word of why."""
    # Of the functions that scipy runs in batches, only this one works on objects.
    is_batch = known.BATCHING.include(*within) and not call_stack.mentions("leslie", within[-1])
    if is_batch or known.ON_LAPACK.include(*within):
        raise refusal(f"scipy.linalg takes only floats. {_REMEDIES['scipy']}")
    if known.APPROXIMATE.include(*within):
        raise TypeError(
            "numpy.testing compares floats: apply it to un.nominal of the values, and to "
            "un.uncertainty of them"
        )


# ---- numpy, which has taken our values as objects


def is_nan_largest() -> bool:
    """numpy orders objects by their comparisons alone, and so cannot see that one is NaN."""
    between = call_stack.on_behalf()
    if not between or package_of(between[0]) not in ("numpy", "pandas"):
        return False
    in_numpy = list(itertools.takewhile(lambda frame: package_of(frame) == "numpy", between))
    if known.SORTING.include(*in_numpy[-1:]):
        return True
    if not known.COMPARING.include(*(in_numpy or between)):
        warn(
            "numpy has taken these values as objects, among which it cannot see a missing one, so "
            "the result may be wrong: pass un.asarray of them"
        )
    return known.MERGING_NAN.include(*in_numpy)


def is_numpy_interpolating() -> bool:
    return known.INTERPOLATION.include(call_stack.caller(_THROUGH_PINT))


def options_of_nan_to_num() -> dict[str, object] | None:
    """If it is asking, since it would hand objects back unchanged."""
    within = call_stack.calls_in(("numpy",), through=_THROUGH_CONTAINERS)
    if (asker := next((f for f in within if f.f_code is _NAN_TO_NUM), None)) is None:
        return None
    if not (options := call_stack.arguments(asker, "nan", "posinf", "neginf")):
        warn(
            "np.nan_to_num does not pass its options on to what a container holds, so each gap "
            "becomes 0: use .fillna, or pass un.asarray of the container"
        )
    return options


def is_nan_spreading() -> bool:
    within = call_stack.calls_in(("numpy",), through=("uncnum", "pandas"))
    return known.SPREADING_NAN.include(*within[-1:])


# ---- xarray


def _is_for_xarray(asker: FrameType) -> bool:
    """We ourselves always see the true dtype, even through a DataArray."""
    if package_of(asker) not in ("xarray", "pint"):
        return False
    within = call_stack.calls_in(("xarray",), through=_THROUGH_PINT)
    if known.DTYPE_PROPERTY.are_all(within) or known.COLUMN_ADAPTER.include(*within):
        return False
    if known.INTERPOLATING_DATASET.include(*within[1:2]):
        methods = call_stack.arguments(within[1], "method", "method_non_numeric")
        if list(methods.values()) == ["nearest", "nearest"]:  # as it treats objects anyway
            return False
    outside = within[-1].f_back
    return outside is None or package_of(outside) != "uncnum"


def dtype_shown(numeric: type[float | complex], to: str = "dtype") -> np.dtype:
    """`object`, except to xarray, which would take that to mean that the elements are no numbers.

    `to` is the function of ours that has been asked.
    """
    is_numeric = "xarray" in sys.modules and _is_for_xarray(call_stack.direct_caller(to))
    return np.dtype(numeric) if is_numeric else _OBJECT


def scalar_dtype(numeric: type[float | complex] = float) -> np.dtype:
    """numpy casts a mean to its `dtype.type`, which strips the unit from a Quantity of ours.

    And pandas takes whatever has a dtype for an array.
    """
    nearest, asker = call_stack.caller(), call_stack.caller(_THROUGH_PINT)
    if package_of(asker) == ("pandas" if nearest is asker else "numpy"):
        raise AttributeError("one uncertain value has no dtype")
    return dtype_shown(numeric, "__get__")


def is_xarray_computing(*entrances: str) -> bool:
    """Then one value must come back as an array, or xarray would keep it among objects."""
    through = _ENTRANCES.union(entrances, ["uncnum.pandas.extension"])
    return package_of(call_stack.caller(through)) == "xarray"


def is_scalar_an_array() -> bool:
    """xarray looks for `__array_function__` on the value itself."""
    within = call_stack.calls_in(("xarray",))[:2]
    return len(within) == 2 and known.PROMOTING.are_all(within)


# ---- pandas


def array_priority() -> int:
    """A DataFrame takes a UArray apart into objects, unless it defers.

    It cannot defer to a Quantity, which passes the question on to its magnitude.
    """
    between = call_stack.on_behalf()
    is_bound = _packages(between[:1]) == ["pint"] or known.IN_PLACE.include(*between)
    return ABOVE_PANDAS_ARRAYS if is_bound else _ABOVE_FRAMES


def is_pandas_operating(*entrances: str) -> bool:
    """Is this numpy call pandas' own, on a column's floats? Then the answer becomes a column."""
    asker = package_of(call_stack.caller(_ENTRANCES.union(entrances)))
    if asker != "pint":
        return asker == "pandas"
    behind = package_of(call_stack.caller(_ENTRANCES.union(entrances, ["pint"])))
    if behind == "pandas":
        warn(_STRIPPED)
    return behind == "pint_pandas"


def is_column_numeric() -> bool:
    within = call_stack.calls_in(("pandas",), through=("uncnum", "pint_pandas"))
    if not known.DESCRIBING.include(*within):
        return True
    warn("pandas' describe gives no statistics of an uncertain column: use .unc.describe()")
    return False


def is_pandas_selecting() -> bool:
    return known.SELECTING.include(call_stack.caller())


def refuse_column_in_quantity() -> None:
    """pint has put a column inside a Quantity, of which pandas cannot make a Series."""
    packages = [name for name, _ in itertools.groupby(_packages(call_stack.on_behalf()))]
    if packages[:2] == ["pint", "pandas"] and "pint_pandas" not in packages:
        raise TypeError(
            "pandas cannot hold this product with a Quantity: put a column of dtype 'uncertain' "
            "first, as in series.astype('uncertain') * quantity"
        )


# ---- pint-pandas


def form_for_pint_pandas() -> Literal["column", "array"] | None:
    """It asks for `to_numpy` to compute on. As objects, the rows would cease to be a column."""
    if package_of(call_stack.direct_caller("to_numpy")) != "pint_pandas":
        return None
    return (
        "array" if known.TAKING_ARRAYS.include(*call_stack.calls_in(("pint_pandas",))) else "column"
    )


def is_pint_pandas_seeking_units() -> bool:
    return known.SEEKING_UNITS.include(call_stack.caller())


def warn_if_pint_pandas_casts() -> None:
    if package_of(call_stack.direct_caller("astype")) == "pint_pandas":
        warn("the dtype 'uncertain' holds no unit, so it is dropped: use .pint.m_as(unit)")
