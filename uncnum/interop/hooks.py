"""Answers that depend on which library asks, where one answer for all would be silently wrong.

Each is tied to a step inside that library, and a test holds it there. If the step is renamed, the
answer is the ordinary one.
"""

from __future__ import annotations

import itertools
import sys
from types import FrameType

import numpy as np

from . import call_stack
from .warnings import NO_FLOAT, refusal, warn, warn_of_branch

_OBJECT, _FLOAT = np.dtype(object), np.dtype(float)
_THROUGH_PINT = ("uncnum", "pint")
# The modules in which numpy's calls enter, as against those whose own formulas call numpy.
_ENTRANCES = frozenset(
    "uncnum.interop.hooks uncnum.scalar.value uncnum.array.uarray "  # noqa: SIM905
    "uncnum.array.methods uncnum.complexes.scalar".split()
)
_COMPLEX_TYPES = {"uncnum.interop.hooks", "uncnum.complexes.scalar", "uncnum.complexes.array"}
_REMEDIES = {
    "matplotlib": "To draw, pass y.value, or import uncnum.plot, which has error bars too",
    "scipy": "Use numpy's function if it has one, or call scipy's through un.wrap(module)",
    "statistics": "np.mean, np.std and np.median take un.asarray of the values",
}
_ON_LAPACK = tuple(f"scipy.linalg._{name}" for name in ("basic", "decomp", "matfuncs", "solvers"))
_APPROXIMATE = ("assert_allclose", "assert_array_almost_equal")
_NEAR = 12  # calls between such a function and us
_PINT_PANDAS_COMPUTES = {"convert_np_inputs", "delegated_method", "__get__"}
_PANDAS_OPERATORS = ("pandas.core.computation.expressions", "pandas.core.roperator")
# xarray leaves out a variable of dtype object in the first three, and mixes up units in the rest.
_XARRAY_WANTS_NUMBERS = frozenset(
    "_is_numeric_aggregatable_dtype _flox_reduce reduce "  # noqa: SIM905
    "nanmin nanmax nanargmin nanargmax".split()
)
_SEEK_GAPS = ("pandas", "pint_pandas", "xarray")
_BLIND_TO_GAPS = frozenset(
    "median percentile quantile digitize searchsorted clip min max amin amax ptp argmin "  # noqa: SIM905
    "argmax".split()
)
_STRIPPED = (
    "the unit is stripped when a Quantity becomes an ndarray or a pandas column. Take "
    "q.m_as(unit) for the numbers, or uncnum.pandas.column(q) for a column with its unit"
)
# pandas ranks its arrays at 1000, an Index at 2000, a Series at 3000 and a DataFrame at 4000.
ABOVE_PANDAS_ARRAYS, _ABOVE_FRAMES = 1500, 5000


def _names(frames: list[FrameType]) -> list[str]:
    return [frame.f_code.co_name for frame in frames]


def _steps() -> list[str]:
    return _names(call_stack.on_behalf())


def refuse_unit(x: object) -> object:
    """astropy reads `.unit` and then `.value`, and stands back only on a TypeError."""
    if call_stack.package_of(call_stack.caller(_THROUGH_PINT)) == "astropy":
        raise TypeError(
            "astropy would drop the uncertainty of this value: only pint's units are carried"
        )
    raise AttributeError(f"{type(x).__name__!r} object has no attribute 'unit'")


def scalar_dtype() -> np.dtype[np.object_]:
    """numpy casts a mean to its `dtype.type`, which strips the unit from a Quantity of ours.

    And pandas' floor division takes whatever has a dtype for an array.
    """
    nearest, asker = call_stack.caller(), call_stack.caller(_THROUGH_PINT)
    is_stripping = nearest is not asker and call_stack.package_of(asker) == "numpy"
    if is_stripping or call_stack.module_of(asker) == "pandas.core.ops.missing":
        raise AttributeError("one uncertain value has no dtype")
    return _OBJECT


def _xarray_step() -> str:
    """The function of xarray's that asks for a dtype. It raises for one that would go wrong."""
    if call_stack.package_of(call_stack.caller(_THROUGH_PINT)) != "xarray":
        return ""
    asker = next((f for f in call_stack.on_behalf() if f.f_code.co_name != "dtype"), None)
    if asker is None or call_stack.package_of(asker) != "xarray":
        return ""
    step, known = asker.f_code.co_name, asker.f_locals
    if step == "interp" and "method_non_numeric" in known:  # of a Dataset
        moved = set(known.get("indexers", ())) & set(getattr(known.get("var"), "dims", ()))
        if moved and known.get("method") != known["method_non_numeric"]:
            raise TypeError(
                "xarray would take the nearest uncertain value in place of interpolating: "
                "use np.interp on un.asarray of the variable"
            )
    return step


def array_dtype() -> np.dtype[np.generic]:
    """`object`, except where xarray would take that to mean that the elements are no numbers."""
    return _FLOAT if _xarray_step() in _XARRAY_WANTS_NUMBERS else _OBJECT


def warn_if_column_is_left_out() -> None:
    if _xarray_step() in ("reduce", "_flox_reduce"):
        warn(
            "xarray leaves a pandas column out of a Dataset's reductions: make the variable of "
            "un.asarray(column)"
        )


def array_priority() -> int:
    """A DataFrame takes a UArray apart into objects, unless it defers.

    It cannot in `*=`, nor to a Quantity, which passes the question on to its magnitude.
    """
    steps = set(_steps())
    return ABOVE_PANDAS_ARRAYS if steps & {"_inplace_method", "__getattr__"} else _ABOVE_FRAMES


def is_pandas_operating(*entrances: str) -> bool:
    """Is this numpy call pandas' own, on a column's floats? Then the answer becomes a column."""
    asker = call_stack.module_of(call_stack.caller(_ENTRANCES.union(entrances)))
    if not asker.startswith("pint."):
        return asker.startswith(_PANDAS_OPERATORS)
    behind = call_stack.module_of(call_stack.caller(_ENTRANCES.union(entrances, ["pint"])))
    if behind.startswith(_PANDAS_OPERATORS) and "_dispatch_frame_op" in _steps():
        warn(_STRIPPED)  # a Series gets this from `warn_if_unit_is_stripped`
    return behind.startswith("pint_pandas")


def refuse_column_in_quantity() -> None:
    """pint has put a column inside a Quantity, of which pandas cannot make a Series."""
    if _steps()[1:3] == ["__getattr__", "sanitize_array"]:
        raise TypeError(
            "pandas cannot hold this product with a Quantity: put a column of dtype 'uncertain' "
            "first, as in series.astype('uncertain') * quantity"
        )


def is_gap_seeker_asking() -> bool:
    return any(call_stack.package_of(frame) in _SEEK_GAPS for frame in call_stack.on_behalf())


def pint_pandas_step() -> str | None:
    """For what it asks for `to_numpy`, if that is to compute. Objects would cost one a row.

    Its operators take an array, and from the rest it makes a column, which so must stay one.
    """
    asker = call_stack.caller()
    if call_stack.package_of(asker) != "pint_pandas" or asker.f_code.co_name != "numpy_data":
        return None
    outer = asker.f_back and asker.f_back.f_back
    if outer and outer.f_code.co_name in ("_binop", "convert_values", "_concat_same_type"):
        return "operator"
    return "column" if _PINT_PANDAS_COMPUTES.intersection(_steps()) else None


def is_pint_pandas_seeking_units() -> bool:
    """It goes through every row of a result for one that has a unit, which none of ours has."""
    asker = call_stack.caller()
    return (call_stack.package_of(asker), asker.f_code.co_name) == ("pint_pandas", "_from_sequence")


def is_pandas_describing() -> bool:
    """`describe` casts each numeric column to floats, and would fail for the whole frame."""
    return _steps()[-1:] == ["describe"]


def warn_if_pint_pandas_casts() -> None:
    asker = call_stack.caller()
    if (call_stack.package_of(asker), asker.f_code.co_name) == ("pint_pandas", "astype"):
        warn("the dtype 'uncertain' holds no unit, so it is dropped: use .pint.m_as(unit)")


def is_nan_largest() -> bool:
    """numpy orders objects by their comparisons alone, and so cannot see that one is NaN.

    To sort them, it is enough that NaN counts as the largest. Anything else goes wrong.
    """
    between = call_stack.on_behalf()
    if not between:
        return False
    is_numpys, steps = call_stack.package_of(between[0]) == "numpy", _names(between)
    if is_numpys and steps[-1] in ("sort", "partition", "argsort", "unique"):
        return True
    if (is_numpys and steps[-1] in _BLIND_TO_GAPS) or steps[0] == "array_ufunc":
        warn(
            "numpy has taken these values as objects, among which it cannot see a missing one, so "
            "the result may be wrong: pass un.asarray of them"
        )
    return False


def is_numpy_interpolating() -> bool:
    """For a percentile numpy wants a sum as an array to write into, and does not tell us so."""
    return call_stack.caller(_THROUGH_PINT).f_code.co_name == "_lerp"


def numpy_call() -> tuple[str, dict[str, object]]:
    """The numpy function that the user called, if any, and its arguments."""
    between = call_stack.on_behalf()
    if not between or call_stack.package_of(between[-1]) != "numpy":
        return "", {}
    return between[-1].f_code.co_name, dict(between[-1].f_locals)


def warn_if_unit_is_stripped() -> None:
    """pint warns of this only where the magnitude is an ndarray."""
    steps = [
        (call_stack.package_of(frame), frame.f_code.co_name) for frame in call_stack.on_behalf()
    ]
    if ("pint", "__array__") in steps[:2] and all(name != "pint_pandas" for name, _ in steps):
        warn(_STRIPPED)


def warn_of_complex_objects() -> None:
    """Where a library, and not the user's own `np.array`, makes an object array."""
    between, inner = (
        call_stack.on_behalf(),
        call_stack.caller(call_stack.HOSTS - {"uncnum"} | _COMPLEX_TYPES),
    )
    if between and call_stack.package_of(inner) != "uncnum":
        warn(
            f"{call_stack.package_of(between[-1])} takes these complex values as objects, of which "
            ".real and .imag are wrong: gather them with un.asarray, and take the parts of that"
        )


def is_drawing() -> bool:
    """Is matplotlib asking for floats? It gets them once the user has imported uncnum.plot.

    Its unit converters are no way, since it passes them over for anything that is a number.
    """
    asker = call_stack.caller(("uncnum", "numpy", "pandas", "pint", "pint_pandas"))
    if call_stack.package_of(asker) not in ("matplotlib", "mpl_toolkits"):
        return False
    return "uncnum.plot" in sys.modules


def no_float() -> TypeError:
    """The refusal, with the remedy for whoever asks."""
    asker = call_stack.package_of(
        call_stack.caller(("uncnum", "numpy", "pandas", "pint", "pint_pandas"))
    )
    return refusal(f"{NO_FLOAT}. {_REMEDIES[asker]}" if asker in _REMEDIES else NO_FLOAT)


def refuse_objects_for_floats() -> None:
    """These take an object array, and fail on it later with no word of why."""
    for frame in itertools.islice(call_stack.frames(), _NEAR):
        module, step = call_stack.module_of(frame), frame.f_code.co_name
        if step == "wrapper":  # for batches, and it converts before the function itself runs
            module = str(getattr(frame.f_locals.get("f"), "__module__", module))
        if module.startswith(_ON_LAPACK):
            raise refusal(f"scipy.linalg takes only floats. {_REMEDIES['scipy']}")
        if module.startswith("numpy.testing") and step in _APPROXIMATE:
            raise TypeError(
                f"{step} compares floats: apply it to un.nominal of the values, and to "
                "un.uncertainty of them"
            )
        if call_stack.package_of(frame) not in ("uncnum", "numpy", "scipy"):
            return


def equals_its_value(by_ufunc: bool) -> bool:
    """An uncertain value is being compared with a plain number of that very value.

    `replace` and `isin` look for a number by value. To the user's own `==` the two are unequal,
    with a warning, and to other code, such as a dict or pint's tests for zero, just unequal.
    """
    between = call_stack.on_behalf()
    steps = _names(between)
    if "zero_or_nan" in steps or any(frame.f_locals.get("check_all") for frame in between[:1]):
        return False
    if "mask_missing" in steps or steps[-1:] == ["isin"]:
        return True
    # An operator of theirs is at most one decorator deep.
    is_operator = not {"__eq__", "__ne__", "eq", "ne", "query", "eval"}.isdisjoint(steps[-2:])
    if is_operator or (not between and (by_ufunc or call_stack.is_comparing(call_stack.caller()))):
        warn_of_branch(
            "an uncertain value never equals a plain number, even one of the same value, so "
            "this test goes the other way than on floats: compare its .value, or un.nominal of it"
        )
    return False
