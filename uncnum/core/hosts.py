"""Answers that depend on which library asks, where one answer for all would be silently wrong.

Each is tied to a step inside that library, and a test holds it there. If the step is renamed, the
answer is the ordinary one.
"""

from __future__ import annotations

import numpy as np

from . import callers, doubt

_OBJECT, _FLOAT = np.dtype(object), np.dtype(float)
_THROUGH_PINT = ("uncnum", "pint")
# The modules in which numpy's calls enter, as against those whose own formulas call numpy.
_ENTRANCES = frozenset(
    "uncnum.core.hosts uncnum.scalar.value uncnum.array.uarray "  # noqa: SIM905
    "uncnum.array.methods".split()
)
_PANDAS_OPERATORS = ("pandas.core.computation.expressions", "pandas.core.roperator")
# xarray leaves out a variable of dtype object in the first three, and mixes up units in the rest.
_XARRAY_WANTS_NUMBERS = frozenset(
    "_is_numeric_aggregatable_dtype _flox_reduce reduce "  # noqa: SIM905
    "nanmin nanmax nanargmin nanargmax".split()
)
# pandas ranks its arrays at 1000, an Index at 2000, a Series at 3000 and a DataFrame at 4000.
ABOVE_PANDAS_ARRAYS, _ABOVE_FRAMES = 1500, 5000


def refuse_unit(x: object) -> object:
    """astropy reads `.unit` and then `.value`, and stands back only on a TypeError."""
    if callers.package_of(callers.caller(_THROUGH_PINT)) == "astropy":
        raise TypeError(
            "astropy would drop the uncertainty of this value: only pint's units are carried"
        )
    raise AttributeError(f"{type(x).__name__!r} object has no attribute 'unit'")


def scalar_dtype() -> np.dtype[np.object_]:
    """numpy casts a mean to its `dtype.type`, which strips the unit from a Quantity of ours.

    And pandas' floor division takes whatever has a dtype for an array.
    """
    nearest, asker = callers.caller(), callers.caller(_THROUGH_PINT)
    is_stripping = nearest is not asker and callers.package_of(asker) == "numpy"
    if is_stripping or callers.module_of(asker) == "pandas.core.ops.missing":
        raise AttributeError("one uncertain value has no dtype")
    return _OBJECT


def array_dtype() -> np.dtype[np.generic]:
    """`object`, except where xarray would take that to mean that the elements are no numbers."""
    if callers.package_of(callers.caller(_THROUGH_PINT)) != "xarray":
        return _OBJECT
    asker = next((f for f in callers.on_behalf() if f.f_code.co_name != "dtype"), None)
    if asker is None or callers.package_of(asker) != "xarray":
        return _OBJECT
    step, known = asker.f_code.co_name, asker.f_locals
    if step == "interp" and "method_non_numeric" in known:  # of a Dataset
        moved = set(known.get("indexers", ())) & set(getattr(known.get("var"), "dims", ()))
        if moved and known.get("method") != known["method_non_numeric"]:
            raise TypeError(
                "xarray would take the nearest uncertain value in place of interpolating: "
                "use np.interp on the variable's .data"
            )
    return _FLOAT if step in _XARRAY_WANTS_NUMBERS else _OBJECT


def array_priority() -> int:
    """A DataFrame takes a UArray apart into objects, unless it defers.

    It cannot in `*=`, nor to a Quantity, which passes the question on to its magnitude.
    """
    steps = {frame.f_code.co_name for frame in callers.on_behalf()}
    return ABOVE_PANDAS_ARRAYS if steps & {"_inplace_method", "__getattr__"} else _ABOVE_FRAMES


def is_pandas_operating(*entrances: str) -> bool:
    """Is this numpy call pandas' own, on a column's floats? Then the answer becomes a column."""
    asker = callers.module_of(callers.caller(_ENTRANCES.union(entrances)))
    if asker.startswith("pint."):
        return (
            callers.package_of(callers.caller(_ENTRANCES.union(entrances, ["pint"])))
            == "pint_pandas"
        )
    return asker.startswith(_PANDAS_OPERATORS)


def refuse_column_in_quantity() -> None:
    """pint has put a column inside a Quantity, of which pandas cannot make a Series."""
    if [frame.f_code.co_name for frame in callers.on_behalf()[1:3]] == [
        "__getattr__",
        "sanitize_array",
    ]:
        raise TypeError(
            "pandas cannot hold this product with a Quantity: put a column of dtype 'uncertain' "
            "first, as in series.astype('uncertain') * quantity"
        )


def is_pandas_replacing() -> bool:
    return callers.module_of(callers.caller()) == "pandas.core.missing"


def is_pandas_asking() -> bool:
    return callers.package_of(callers.caller(_THROUGH_PINT)) in ("pandas", "pint_pandas")


def is_numpy_sorting() -> bool:
    """numpy sorts objects by `<` alone, so there a NaN must count as the largest."""
    asker = callers.caller()
    return callers.package_of(asker) == "numpy" and asker.f_code.co_name in ("sort", "partition")


def is_numpy_interpolating() -> bool:
    """For a percentile numpy wants a sum as an array to write into, and does not tell us so."""
    return callers.caller(_THROUGH_PINT).f_code.co_name == "_lerp"


def numpy_call() -> tuple[str, dict[str, object]]:
    """The numpy function that the user called, if any, and its arguments."""
    between = callers.on_behalf()
    if not between or callers.package_of(between[-1]) != "numpy":
        return "", {}
    return between[-1].f_code.co_name, dict(between[-1].f_locals)


def warn_if_unit_is_stripped() -> None:
    """pint warns of this only where the magnitude is an ndarray."""
    between = callers.on_behalf()
    steps = [(callers.package_of(frame), frame.f_code.co_name) for frame in between]
    if ("pint", "__array__") in steps[:2] and all(name != "pint_pandas" for name, _ in steps):
        doubt.warn(
            "the unit is stripped when a Quantity becomes an ndarray or a pandas column. Take "
            "q.m_as(unit) for the numbers, or uncnum.pandas.column(q) for a column with its unit"
        )


def warn_if_user_compares() -> None:
    """An uncertain value was found unequal to a plain number of that very value."""
    between = callers.on_behalf()
    steps = [frame.f_code.co_name for frame in between]
    # An operator of theirs is at most one decorator deep. pint also tests operands for zero.
    is_operator = not {"__eq__", "__ne__", "eq", "ne"}.isdisjoint(steps[-2:])
    is_probe = "zero_or_nan" in steps or any(f.f_locals.get("check_all") for f in between[:1])
    if not between or (is_operator and not is_probe):
        doubt.warn_of_branch(
            "an uncertain value never equals a plain number, even one of the same value, so "
            "this test goes the other way than on floats: compare its .value, or un.nominal of it"
        )
