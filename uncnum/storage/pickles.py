"""What a pickle holds of each of our objects, and where each name in a pickle lives today."""

from __future__ import annotations

import functools
import importlib
import sys
from typing import TypeAlias

from ..array.uarray import UArray
from ..core.inputs import Inputs
from ..jacobian.sources import LazyProduct, SparseRows
from ..pickling import pickled_from
from ..scalar.value import UValue
from . import sources, state
from .state import FIRST_VERSION, OPERATORS, State, check_version

Reduced: TypeAlias = tuple[object, ...]

# By module, the stored names. One that is renamed keeps its entry, as "stored=current".
_HOMES = {
    "comparisons.anova": "Anova",
    "comparisons.consensus": "Consensus",
    "derivatives.model": "HiddenInputError Model",
    "derivatives.perturbation": "Perturbation PerturbationRow SecondOrder",
    "derivatives.pytree": "Layout Parts Slot",
    "documents.budget": "Budget BudgetRow",
    "documents.certificate": "Certificate",
    "documents.document": "Document Section",
    "fitting.curves": "ComplexCurve Polynomial UserCurve",
    "fitting.detection": "DetectionLimit",
    "fitting.fitted": "ComplexFit Fit LineFit _Scatter",
    "fitting.linear": "Linear LinearFit",
    "fitting.points": "_complex_spread_by _spread_by poisson_spread",
    "interop.warnings": "UncertaintyRuntimeWarning UncertaintyWarning",
    "measurement.instrument": "Instrument Proportion Stages _Error",
    "measurement.times": "Clock",
    "pandas.extension": "UncertainArray UncertainDtype",
    "pandas.windows": "Exponential Rolling",
    "report.conformity": "Conformity Limits",
    "report.coverage": "BiasPrecision Expanded UndefinedDofError",
    "simulation.check": "Check CheckRow",
    "simulation.compare": "Comparison",
    "simulation.monte_carlo": "MonteCarlo Validation",
    "storage.first_fits": "FirstFit FirstLineFit Line",
    "storage.pickles": "restore_by_call restore_object restore_record",
    "storage.results": "PowerSpread lost_spread",
    "storage.sources": "restore_basis restore_mapped",
    "storage.state": "restore_array restore_complex restore_inputs restore_value",
    "text.table": "Table",
}
_PLACES = {
    entry.partition("=")[0]: (f"uncnum.{module}", entry.rpartition("=")[2])
    for module, entries in _HOMES.items()
    for entry in entries.split()
}
_STORED_NAMES = {place: name for name, place in _PLACES.items()}
# Where a release gave one of those names to another class.
_NAMESAKES = {
    ("uncnum.models.fits", "Fit"): "FirstFit",
    ("uncnum.models.fits", "LineFit"): "FirstLineFit",
}


def find(name: str, path: str = "") -> object:
    """What a pickle means by this name, in the module `path` of its release."""
    name, package = _NAMESAKES.get((path, name), name), sys.modules["uncnum"]
    if name not in _PLACES and name not in package.__all__:
        raise AttributeError(f"this uncnum has no {name}: if a pickle needs it, upgrade uncnum")
    module, current = _PLACES.get(name, ("uncnum", name))
    return getattr(importlib.import_module(module), current)


@functools.cache
def _class_named(name: str) -> type:
    cls = find(name)
    state.expect(isinstance(cls, type), f"{name} is no class")
    assert isinstance(cls, type)
    return cls


def reduce_inputs(inputs: Inputs) -> Reduced:
    return state.restore_inputs, (state.version_for([inputs]), state.inputs_state(inputs))


def reduce_sparse_rows(rows: SparseRows) -> Reduced:
    return sources.restore_basis, (FIRST_VERSION, sources.basis_state(rows))


def reduce_product(product: LazyProduct) -> Reduced:
    return sources.restore_mapped, (OPERATORS, sources.mapped_state(product))


def reduce_value(x: UValue) -> Reduced:
    fields = state.value_state(x)
    return state.restore_value, (FIRST_VERSION, state.with_chain(fields, fields["sources"]))


def reduce_array(array: UArray) -> Reduced:
    fields = state.array_state(array)
    used = (term[0] for term in fields["terms"])
    return state.restore_array, (FIRST_VERSION, state.with_chain(fields, used))


def reduce_complex(real: UValue | UArray, imag: UValue | UArray) -> Reduced:
    return state.restore_complex, (OPERATORS, {"real": real, "imag": imag})


def reduce_column(values: UArray) -> Reduced:
    return restore_by_call, (OPERATORS, "UncertainArray", (values,))


def reduce_object(x: object, protocol: int) -> Reduced | str:
    """A user's subclass has no stored name, and is pickled as Python would."""
    name = _STORED_NAMES.get((type(x).__module__, type(x).__qualname__))
    if name is None:
        return object.__reduce_ex__(x, protocol)
    if isinstance(x, BaseException):
        return restore_by_call, (OPERATORS, name, x.args), vars(x)
    if isinstance(x, tuple):
        return restore_record, (
            OPERATORS,
            name,
            dict(zip(vars(type(x))["_fields"], x, strict=True)),
        )
    return restore_object, (OPERATORS, name), vars(x)


@pickled_from()
def restore_by_call(version: int, name: str, args: tuple[object, ...]) -> object:
    check_version(version)
    return _class_named(name)(*args)


@pickled_from()
def restore_record(version: int, name: str, fields: State) -> object:
    check_version(version)
    return _class_named(name)(**fields)


@pickled_from()
def restore_object(version: int, name: str) -> object:
    """Its fields come later, through `set_state`, since they may refer to the object itself."""
    check_version(version)
    return object.__new__(_class_named(name))


def set_state(x: object, fields: object) -> None:
    """A class whose fields have changed since a release has an `_upgraded` for those of then."""
    fields, slots = fields if isinstance(fields, tuple) else (fields, {})
    upgraded = getattr(type(x), "_upgraded", dict)
    vars(x).update({name: _completed(field) for name, field in upgraded(fields or {}).items()})
    for name, value in slots.items():
        setattr(x, name, value)


def _completed(field: object) -> object:
    """Protocols 0 and 1 restore a record without the fields that it has gained since."""
    if isinstance(field, tuple) and (type(field).__module__, type(field).__name__) in _STORED_NAMES:
        return type(field)(*field)
    if isinstance(field, list) and field and _completed(field[0]) is not field[0]:
        return list(map(_completed, field))
    return field
