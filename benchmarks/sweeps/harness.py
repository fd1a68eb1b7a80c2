"""Judge one call on uncertain arrays: against floats in its value, and finite differences in u.

A case is a function of arrays. To sweep a container, build it inside that function, and return
its contents as arrays in nested lists, tuples or dicts. Labels may be among them: whatever is not
a number must be equal.
"""

import enum
import numbers
import re
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import uncnum as un

OURS = (un.UValue, un.UComplex, un.UArray)
STEP = 1e-5  # of central differences, as a share of each input's u
VALUE_TOLERANCE = 1e-9
SLOPE_TOLERANCE = 1e-5  # as a share of the element's u
KINK = 1e-2  # one-sided slopes that differ by this share of u mean that there is no derivative
MOST_ELEMENTS = 5000
MOST_ROWS = 150  # of a larger result, evenly spaced elements have their covariances compared
# A clear refusal speaks of us, or of a remedy. An error from deep inside a library does not.
REFUSAL = re.compile(r"uncertain|\bun\.|UArray|not supported|complex values|is complex")


class Verdict(enum.Enum):
    AGREES = "agree"
    WARNS = "warn"
    REFUSED = "are refused clearly"
    FOREIGN = "are refused in the library's own words"
    WRONG = "WRONG"
    UNCLEAR = "UNCLEAR ERROR"


ALLOWED = frozenset(Verdict) - {Verdict.WRONG, Verdict.UNCLEAR}


class Data(NamedTuple):
    """An argument. It is passed as a plain array if `u` is None, and as a scalar if it is 0-d."""

    value: np.ndarray
    u: np.ndarray | None


class Case(NamedTuple):
    label: str
    call: Callable
    data: tuple[Data, ...]
    # Where the manual states a departure from floats: the function of floats that it promises,
    reference: Callable | None = None
    # and the one whose slopes it promises, with NaN for a result of which it promises none.
    slopes_of: Callable | None = None
    # Errors that the library raises before it calls us, by the label and the error.
    own_errors: re.Pattern | None = None


class Mismatch(Exception):
    pass


def works_on_floats(case):
    """A sweep generates calls blindly, and keeps those that do and have a moderate result."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        try:
            # A UValue stands for a Python float as much as for numpy's.
            case.call(*(x.copy() if x.ndim else x.item() for x, _ in case.data))
            results = leaves(case.call(*_copies(x for x, _ in case.data)))
        except Exception:
            return False
    return sum(map(np.size, results)) <= MOST_ELEMENTS


def judge(case):
    """The verdict, and for a fault what is wrong."""
    reference = case.reference or case.call
    with warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
        warnings.simplefilter("always")
        inputs = [x if u is None else un.UArray(x, u) for x, u in case.data]
        try:
            found = leaves(case.call(*_copies(inputs)))
        except Exception as error:
            if case.own_errors and case.own_errors.search(f"{case.label} {error!r}"):
                return Verdict.FOREIGN, repr(error)[:200]
            return Verdict.REFUSED if _is_clear(error) else Verdict.UNCLEAR, repr(error)[:200]
        wanted = leaves(reference(*_copies(x for x, _ in case.data)))
        if any(issubclass(each.category, un.UncertaintyWarning) for each in caught):
            return Verdict.WARNS, ""
        try:
            _compare_values(found, wanted)
            _compare_slopes(found, inputs, case.slopes_of or reference, case.data)
        except Mismatch as mismatch:
            return Verdict.WRONG, str(mismatch)
    return Verdict.AGREES, ""


def _is_clear(error):
    """pandas raises an error of its own from ours, and the traceback then shows both."""
    if isinstance(error, TypeError | ValueError) and REFUSAL.search(str(error)):
        return True
    if isinstance(error, AttributeError) and str(error).startswith(".unc."):
        return True
    return error.__cause__ is not None and _is_clear(error.__cause__)


def leaves(nest):
    if isinstance(nest, dict):
        nest = list(nest.items())
    if isinstance(nest, list | tuple):
        return [leaf for item in nest for leaf in leaves(item)]
    is_boxed = isinstance(nest, np.ndarray) and nest.dtype == object
    if is_boxed and all(isinstance(x, numbers.Number) for x in nest.flat):
        return [un.asarray(np.asarray(nest))]
    return [nest]


def _copies(arrays):
    """A call may write to its arguments."""
    return [x.copy() if x.ndim else x[()] for x in arrays]


def _is_numeric(leaf):
    return isinstance(leaf, OURS) or np.asarray(leaf).dtype.kind in "biufc"


def _compare_values(found, wanted):
    if len(found) != len(wanted):
        raise Mismatch(f"{len(found)} results, not {len(wanted)}")
    for ours, theirs in zip(found, wanted, strict=True):
        value = np.asarray(ours.value if isinstance(ours, OURS) else ours)
        theirs = np.asarray(theirs)
        if value.shape != theirs.shape:
            raise Mismatch(f"shape {value.shape}, not {theirs.shape}")
        if value.size and np.iscomplexobj(value) != np.iscomplexobj(theirs):
            raise Mismatch(f"dtype {value.dtype}, not {theirs.dtype}")
        if _is_numeric(value) and _is_numeric(theirs):
            floor = 1e-12 * np.abs(theirs[np.isfinite(theirs)]).max(initial=1)
            is_same = np.isclose(value, theirs, VALUE_TOLERANCE, floor, equal_nan=True)
        else:
            is_same = (value == theirs) | ((value != value) & (theirs != theirs))
        if not np.all(is_same):
            raise Mismatch(f"value {value[~is_same][0]!r}, not {theirs[~is_same][0]!r}")


def _real_parts(results):
    """Flat arrays. A complex result gives two."""
    for leaf in filter(_is_numeric, results):
        flat = np.ravel(un.asarray(leaf) if isinstance(leaf, OURS) else leaf)
        yield from (flat.real, flat.imag) if np.iscomplexobj(flat) else (flat,)


def _flat_floats(results):
    return np.concatenate([np.zeros(0), *_real_parts(results)], dtype=float)


def _differences(function, data):
    """Each result's change for one u of each input, the inputs' u, and where that is a slope."""
    point = [each.value for each in data]
    centre = _flat_floats(leaves(function(*_copies(point))))

    def moved(k, index, step):
        arrays = [x.copy() for x in point]
        arrays[k][index] += step
        try:
            flat = _flat_floats(leaves(function(*_copies(arrays))))
        except Exception:
            flat = np.zeros(0)
        return flat if flat.shape == centre.shape else centre * np.nan

    forward, backward, spreads = [], [], []
    for k, (value, u) in enumerate(data):
        for direction in () if u is None else (1, 1j) if np.iscomplexobj(value) else (1,):
            for index in np.ndindex(value.shape):
                step = STEP * u[index] * direction
                forward.append((moved(k, index, step) - centre) / STEP)
                backward.append((centre - moved(k, index, -step)) / STEP)
                spreads.append(u[index])
    forward, backward = (np.reshape(x, (len(x), centre.size)).T for x in (forward, backward))
    changes = (forward + backward) / 2
    round_off = 1e-13 / STEP * np.abs(centre[np.isfinite(centre)]).max(initial=1)
    bend = np.abs(forward - backward).max(axis=1, initial=0)
    is_smooth = bend <= KINK * np.linalg.norm(changes, axis=1) + round_off
    is_smooth &= np.isfinite(changes).all(axis=1)
    return changes, np.array(spreads), is_smooth, round_off + bend


def _compare_slopes(found, inputs, function, data):
    """u, and the covariance of each result with each input, which fixes every other covariance."""
    changes, spreads, is_smooth, noise = _differences(function, data)
    if not is_smooth.any():
        return
    parts = [un.asarray(x if isinstance(x, OURS) else x * 1.0) for x in _real_parts(found)]
    changes, noise = changes[is_smooth], noise[is_smooth]
    wanted = np.linalg.norm(changes, axis=1)
    tolerance = SLOPE_TOLERANCE * wanted + noise
    u = np.concatenate([part.u for part in parts])[is_smooth]
    if not np.all(is_same := np.abs(u - wanted) <= tolerance):
        raise Mismatch(f"u {u[~is_same][0]:.6g}, not {wanted[~is_same][0]:.6g}")
    if not wanted.any():
        return
    sources = _real_parts(x for x in inputs if isinstance(x, OURS))
    rows = np.unique(np.linspace(0, len(u) - 1, MOST_ROWS).astype(int))
    whole = un.covariance_matrix([np.concatenate(parts)[is_smooth][rows], *sources])
    ours, theirs = whole[: len(rows), len(rows) :], changes[rows] * spreads
    is_same = (np.abs(ours - theirs) <= tolerance[rows, None] * spreads) | (spreads == 0)
    if not is_same.all():
        raise Mismatch(f"covariance {ours[~is_same][0]:.6g}, not {theirs[~is_same][0]:.6g}")
