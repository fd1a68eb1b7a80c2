"""An argument is classified once, and the record says what it is."""

import sys
from collections import Counter

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr

import uncnum as un
import uncnum.pandas
from uncnum.operands import classify

Q = pint.get_application_registry().Quantity
VALUES = np.array([1.0, 2.0, 4.0])
ARGUMENTS = {
    "float": lambda: 2.0,
    "UValue": lambda: un.UValue(2.0, 0.1),
    "UArray": lambda: un.UArray(VALUES, 0.1),
    "list": lambda: [un.UValue(2.0, 0.1), 3.0],
    "Quantity": lambda: Q(un.UValue(2.0, 0.1), "m"),
    "Quantities": lambda: [Q(un.UValue(2.0, 0.1), "m"), Q(3.0, "cm")],
    "Series": lambda: pd.Series(VALUES),
    "uncertain Series": lambda: pd.Series(un.UArray(VALUES, 0.1)),
    "DataArray": lambda: xr.DataArray(VALUES, dims="t"),
}
QUESTIONS = ("classify", "kind_of", "holds_complex", "is_quantity", "contents")


def questions_about(x, function):
    """How often each is asked about `x` itself, until the array type's `lift` is given numbers."""
    asked, lifts = Counter(), []

    def note(frame, event, _):
        name = frame.f_code.co_name
        if name == "lift":
            lifts.append(frame)
        if event == "call" and name in QUESTIONS and not lifts:
            asked[name] += any(value is x for value in frame.f_locals.values())

    earlier = sys.getprofile()
    sys.setprofile(note)
    try:
        function(x)
    finally:
        sys.setprofile(earlier)
    return asked


@pytest.mark.parametrize("make", ARGUMENTS.values(), ids=ARGUMENTS)
@pytest.mark.parametrize("function", [un.nominal, un.uncertainty, un.relative])
def test_an_argument_is_asked_each_question_once(function, make):
    asked = questions_about(make(), function)
    assert asked["classify"] == 1
    assert max(asked.values()) == 1, asked


def test_the_record_has_the_magnitude_the_unit_and_the_labels():
    given = xr.DataArray(Q(VALUES, "m"), dims="t")
    record = classify(given)
    assert np.array_equal(record.magnitude, VALUES)
    assert record.unit == Q(1, "m").units
    assert record.labels is given
    assert not record.is_complex
    assert classify(record) is record


@pytest.mark.parametrize(
    "given",
    [
        [1j, 2.0],
        np.array([1j, 2.0], dtype=object),
        Q(np.array([1j, 2.0]), "m"),
        [Q(1j, "m"), Q(200.0, "cm")],
        pd.Series([1j, 2.0]),
        pd.Series([1j, 2.0], dtype=object),
        pd.Series([1j, 2.0], dtype="category"),
        xr.DataArray([1j, 2.0]),
    ],
)
def test_complex_values_are_found_in_every_container(given):
    assert classify(given).is_complex
    found = un.nominal(given)
    assert getattr(found, "magnitude", found).tolist() == [1j, 2.0]
    with pytest.raises(TypeError, match="y is complex"):
        un.relative(given)
