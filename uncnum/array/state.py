"""The stored form of a UArray. Pickles name `restore_array`, so it must never move."""

from __future__ import annotations

import numpy as np

from ..core import checks
from ..jacobian.jacobian import Jacobian
from ..jacobian.terms import Term
from ..storage.state import VERSION, State, check_source, check_version, expect, floats, indices
from .uarray import UArray, lift, make_array

__all__ = ["VERSION", "array_state", "restore_array"]


def array_state(array: UArray) -> State:
    value, jacobian = lift(array)
    return {"values": value.copy(), "terms": [list(term) for term in jacobian.terms]}


def restore_array(version: int, state: State) -> UArray:
    check_version(version)
    value = checks.reals("values", state["values"])
    size, terms = value.size, []
    for stored, row, coefficient in state["terms"]:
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
    return make_array(value, Jacobian(size, terms))
