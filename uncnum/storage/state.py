"""The stored form of inputs, bases, scalars and arrays, shared by pickles and JSON archives.

Each `restore_*` function takes the version that its state was written with, and checks the state
as it would a user's arguments.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from .. import lazy
from ..aliases import Floats, Ints
from ..array.uarray import UArray, lift, make_array
from ..core import checks
from ..core.distributions import DISTRIBUTIONS
from ..core.identity import register
from ..core.inputs import Inputs, make_inputs, make_metadata
from ..jacobian.jacobian import Jacobian
from ..jacobian.sources import LazyProduct, Source, SparseRows, products_within
from ..jacobian.terms import Term
from ..pickling import pickled_from
from ..scalar import gradient
from ..scalar.value import UValue, from_terms, parts_of

FIRST_VERSION = 1
POOLS = 2  # adds the field `pool` to inputs
OPERATORS = 3  # adds operators, complex values, tables, and the field `form` to inputs
RESULTS = 4  # adds fits, instruments, and these distributions
_FROM_RESULTS_ON = ("poisson", "student")
VERSION = RESULTS  # the newest

State = dict[str, Any]


def version_for(sources: Iterable[Source]) -> int:
    """The lowest that holds these, so that an older release opens all that it can."""
    return max(map(_needed_for, sources), default=FIRST_VERSION)


def _needed_for(source: Source) -> int:
    if isinstance(source, Inputs) and not _has_form(source.metadata.distribution):
        return POOLS if source.metadata.pool else FIRST_VERSION
    if isinstance(source, Inputs) and source.metadata.distribution in _FROM_RESULTS_ON:
        return RESULTS
    return FIRST_VERSION if isinstance(source, SparseRows) else OPERATORS


def _has_form(distribution: str) -> bool:
    return DISTRIBUTIONS[distribution].largest_form > 0


def check_version(version: object) -> None:
    if type(version) is not int or version < 1:
        raise ValueError(f"the format version must be a positive whole number, not {version!r}")
    if version > VERSION:
        raise ValueError(
            f"this was stored in format version {version}, and this uncnum reads up to version "
            f"{VERSION}: upgrade uncnum"
        )


def expect(condition: object, what: str) -> None:
    if not condition:
        raise ValueError(f"the stored data is inconsistent: {what}")


def floats(given: Any, size: int, what: str) -> Floats:
    array = np.asarray(given)
    expect(array.dtype.kind == "f" and array.shape == (size,), f"{what} must be {size} floats")
    return array.astype(float, copy=False)


def indices(given: Any, size: int, bound: int, what: str) -> Ints:
    array = np.asarray(given)
    expect(array.dtype.kind == "i" and array.shape == (size,), f"{what} must be {size} integers")
    expect(size == 0 or 0 <= array.min() <= array.max() < bound, f"{what} are out of range")
    return array.astype(np.intp, copy=False)


def _unit_name(unit: Any) -> Any:
    if isinstance(unit, tuple):
        return tuple(map(_unit_name, unit))
    return unit if unit is None or isinstance(unit, str) else format(unit, "D")


def _names(given: Any, size: int, what: str) -> Any:
    """One text for the block, or one for each element."""
    each = isinstance(given, tuple | list)
    expect(not each or len(given) == size, f"there must be one {what} an element")
    for name in given if each else [given]:
        checks.text(what, name)
    return tuple(given) if each else given


def inputs_state(source: Inputs) -> State:
    fields = {
        "id": source.uid,
        "values": source.values.reshape(source.shape) if source.shape else source.values,
        "u": source.u,
        "label": source.label,
        **source.metadata._asdict(),
        "unit": _unit_name(source.metadata.unit),
        "correlation": source.correlation,
    }
    if source.metadata.pool is None:
        del fields["pool"]
    if not _has_form(source.metadata.distribution):
        del fields["form"]
    return fields


@pickled_from()
def restore_inputs(version: int, state: State) -> Inputs:
    check_version(version)
    values = checks.reals("values", state["values"])
    u, dof = (checks.reals(name, state[name]) for name in ("u", "dof"))
    correlation = state["correlation"]
    if correlation is not None:
        correlation = checks.reals("correlation", correlation)
        expect(
            values.ndim == 1
            and correlation.shape == (values.size, values.size)
            and np.array_equal(correlation, correlation.T)
            and np.all(np.diag(correlation) == 1)
            and np.all(np.abs(correlation) <= 1),
            "a correlation matrix must be symmetric and square, with ones on its diagonal",
        )
    expect(isinstance(state["joint"], bool), "joint must be true or false")
    pool = state.get("pool")
    expect(
        pool is None or (version > 1 and isinstance(pool, str) and state["joint"] and not dof.ndim),
        "a pool must be text, on joint inputs of one dof, from version 2 on",
    )
    metadata = make_metadata(
        (values.size,),
        dof,
        state["kind"],
        state["group"],
        state["distribution"],
        _names(state["unit"], values.size, "unit"),
        state["joint"],
        pool,
        state.get("form"),
    )
    expect(
        ("form" in state) == _has_form(metadata.distribution) <= (version >= OPERATORS),
        "the inputs of a family of shapes, and no others, have a form, from version 3 on",
    )
    expect(
        metadata.distribution not in _FROM_RESULTS_ON or version >= RESULTS,
        f"version {version} has no {metadata.distribution} inputs",
    )
    label = _names(state["label"], values.size, "label")
    made = make_inputs(
        values, u.reshape(values.shape) if u.ndim else u, label, metadata, correlation
    )
    origin, _, serial = str(state["id"]).rpartition("-")
    expect(origin and serial.isdecimal() and len(serial) < 20, "an input's id is malformed")
    live: Inputs = register.adopt(made, origin, int(serial))
    ours, theirs = inputs_state(made), inputs_state(live)
    for field in ours | theirs:
        if not _identical(ours.get(field), theirs.get(field)):
            raise ValueError(
                f"the stored input {made.uid} ({label!r}) differs in its {field} from the input "
                "with the same id that is already loaded: one of the two was edited"
            )
    return live


def _identical(a: Any, b: Any) -> bool:
    if isinstance(a, np.ndarray | float) and isinstance(b, np.ndarray | float):
        return np.array_equal(a, b, equal_nan=True)
    return type(a) is type(b) and bool(a == b)


def check_source(source: object) -> Source:
    expect(isinstance(source, Inputs | SparseRows | LazyProduct), "a term must refer to a source")
    assert isinstance(source, Inputs | SparseRows | LazyProduct)
    return source


def with_chain(state: State, sources: Iterable[Source]) -> State:
    """For a pickle: operators first, innermost first, so that a long chain needs no recursion."""
    chain = products_within(sources)
    return {"chain": chain} | state if chain and chain[-1].depth > 1 else state


def value_state(x: UValue) -> State:
    scale, terms = parts_of(x)
    flat = gradient.flatten(terms)
    keys = [key if type(key) is tuple else (key, 0) for key in flat]
    return {
        "value": x.value,
        "scale": scale,
        "sources": [source for source, _ in keys],
        "rows": [row for _, row in keys],
        "coefficients": list(flat.values()),
    }


@pickled_from()
def restore_value(version: int, state: State) -> UValue:
    check_version(version)
    terms: gradient.Terms = {}
    expect(
        len(state["sources"]) == len(state["rows"]) == len(state["coefficients"]),
        "a value needs one row and one coefficient for each source",
    )
    for source, row, c in zip(state["sources"], state["rows"], state["coefficients"], strict=True):
        expect(type(row) is int and 0 <= row < check_source(source).size, "a row is out of range")
        key = (source, row) if type(source) is not Inputs else source
        terms[key] = terms.get(key, 0.0) + checks.real("a coefficient", c)
    value, scale = (checks.real(name, state[name]) for name in ("value", "scale"))
    return from_terms(value, scale, terms)


def array_state(array: UArray) -> State:
    value, jacobian = lift(array)
    return {"values": value.copy(), "terms": [list(term) for term in jacobian.terms]}


@pickled_from("uncnum.array.state")
def restore_array(version: int, state: State) -> UArray:
    check_version(version)
    value = checks.reals("values", state["values"])
    return make_array(value, Jacobian(value.size, restore_terms(state["terms"], value.size)))


def restore_terms(listed: Any, size: int) -> list[Term]:
    terms = []
    for stored, row, coefficient in listed:
        source = check_source(stored)
        if row is None:
            expect(source.size == size, "a term has not one row for each element")
        elif type(row) is int:
            expect(0 <= row < source.size, "a row is out of range")
        else:
            row = indices(row, size, source.size, "rows")
        if isinstance(coefficient, np.ndarray):
            terms.append(Term(source, row, floats(coefficient, size, "coefficients")))
        else:
            terms.append(Term(source, row, checks.real("a coefficient", coefficient)))
    return terms


@pickled_from()
def restore_complex(version: int, state: State) -> Any:
    check_version(version)
    real, imag = state["real"], state["imag"]
    expect(version >= OPERATORS, f"version {version} has no complex values")
    are_alike = type(real) is type(imag) and np.shape(real) == np.shape(imag)
    is_plain = type(real) is float or (type(real) is np.ndarray and real.dtype.kind == "f")
    expect(are_alike and (is_plain or type(real) in (UValue, UArray)), "two parts do not match")
    return lazy.complexes.join(real, imag) if is_plain else lazy.complexes.of_pair(real, imag)
