"""Fits, instruments and counts in archives."""

import json
import pickle

import numpy as np
import pandas as pd
import pint
import pytest
from helpers import DATA, check, run_python

import uncnum as un
from uncnum import UArray, UValue

Q = pint.get_application_registry().Quantity
X, Y = np.arange(1.0, 7), np.array([0.152, 0.249, 0.361, 0.448, 0.559, 0.647])
BLANK, DAYS = UValue(0.05, 0.002), pd.date_range("2025-01-01", periods=6, tz="UTC")
FITS = {
    "line": (lambda: un.fit_line(X, Y), 2.5, 0.3),
    "origin": (lambda: un.fit_line(X, Y, intercept=False), 2.5, 0.3),
    "blank": (lambda: un.fit_line(X, Y - BLANK), 2.5, 0.3 - BLANK),
    "uncertain": (lambda: un.fit_line(UArray(X, 0.01), UArray(Y, 0.01)), 2.5, 0.3),
    "units": (lambda: un.fit_line(Q(X, "degC"), Q(Y, "V")), Q(275, "K"), Q(300, "mV")),
    "times": (lambda: un.fit_line(DAYS, Y), DAYS[2], 0.3),
    "weights": (lambda: un.fit_line(X, Q(Y, "V"), weights=lambda mu: 3 / mu**2), 2.5, Q(0.3, "V")),
    "counts": (lambda: un.fit_line(X, un.counts(np.rint(1000 * Y)), weights="poisson"), 2.5, 300),
    "no dof": (lambda: un.fit_line(X[:2], UArray(Y[:2], 0.01)), 1.5, None),
    "polynomial": (lambda: un.fit_polynomial(X + 2000, Y, 2), 2002.5, 0.3),
    "linear": (
        lambda: un.fit_linear(pd.DataFrame({"a": X, "b": 1}), Y),
        pd.Series({"b": 1, "a": 3}),
        None,
    ),
    "restraint": (
        lambda: un.fit_linear(np.vander(X, 2), Y, restraint=([0, 1], BLANK)),
        [3, 1],
        None,
    ),
}


def same(a, b):
    a, b = (getattr(x, "m", x) for x in (a, b))
    check(a, b.value, b.u, rel=1e-12)


@pytest.mark.parametrize("name", FITS)
def test_a_loaded_fit_is_the_same_fit(name):
    make, x, y = FITS[name]
    fit = make()
    text = un.dumps({"fit": fit})
    again = un.loads(un.dumps(un.loads(text)))["fit"]
    assert (type(again), str(again), again.epoch) == (type(fit), str(fit), fit.epoch)
    assert json.loads(text)["version"] == 4
    assert un.uncertainty(again.predict(x) - fit.predict(x)) == 0
    if y is not None:
        same(again.invert(y), fit.invert(y))
        assert un.dof(again.invert(y)) == pytest.approx(un.dof(fit.invert(y)))
    if y is not None and hasattr(fit, "detection_limit"):
        assert str(again.detection_limit()) == str(fit.detection_limit())


def test_code_is_not_stored():
    with pytest.raises(TypeError, match="pickle it"):
        un.dumps(un.fit_curve(lambda x, a: a * x, X, Y, 1))
    with pytest.warns(un.UncertaintyWarning, match="no plain power"):
        fit = un.loads(un.dumps(un.fit_line(X, Y, weights=lambda mu: 1 / (0.1 + mu**2))))
    assert fit.invert(UValue(0.3, 0.01)).u > 0.1
    with pytest.raises(ValueError, match="saved without its weights"):
        fit.invert(0.3)


@pytest.mark.parametrize("options", [{"k": 2}, {"distribution": "uniform", "group": "bench"}])
def test_another_day_shares_the_instruments_errors(tmp_path, options):
    limits = {"zero": 0.1, "gain": un.of_reading(0.01) + 0.2, "line": un.of_span(0.001)}
    meter = un.Instrument(
        "m", unit="degC", span=100, resolution=0.1, systematic=limits, random={"n": 0.3}, **options
    )
    un.save({"meter": meter, "first": meter.read(20.0)}, tmp_path / "day.json")
    code = """if True:
        import uncnum as un
        day = un.load("day.json")
        print((day["meter"].read(25.0) - day["first"]).m.u)
    """
    assert float(run_python(code, tmp_path)) == pytest.approx(
        (meter.read(25.0) - meter.read(20.0)).m.u
    )
    again = un.load(tmp_path / "day.json")["meter"]
    assert (str(again), str(again.stages(-5, un.of_span(0.1)))) == (
        str(meter),
        str(meter.stages(-5, un.of_span(0.1))),
    )


def test_the_lowest_version_that_holds_it():
    for data, version in ((un.counts(3), 4), ([un.fit_line(X, Y), 1j], 4), (1j, 3), (BLANK, 1)):
        archive = json.loads(un.dumps(data))
        assert archive["version"] == version
        if version == 4:
            with pytest.raises(ValueError, match=r"version 3|misplaced"):
                un.loads(json.dumps(archive | {"version": 3}))


@pytest.mark.parametrize("made", [un.fit_line(X, Y), un.Instrument("m", systematic={"a": 1})])
def test_a_damaged_field_is_refused(made):
    archive = json.loads(un.dumps(made))
    fields = archive["data"]["fields"]
    for name in fields.keys() - {"has_names"}:
        for damaged in (
            fields | {name: {"a": 1}},
            {key: fields[key] for key in fields.keys() - {name}},
        ):
            with pytest.raises(ValueError):
                un.loads(json.dumps(archive | {"data": {"$": "result", "fields": damaged}}))


@pytest.mark.parametrize(
    "read",
    [lambda: un.load(DATA / "v4.json"), lambda: pickle.loads((DATA / "v4.pickle").read_bytes())],
)
def test_version_4_still_opens(read):
    """The line is that of X and Y less a blank. The files are never written again."""
    stored, (slope, height) = read(), np.polyfit(X, Y, 1)
    s, x = np.linalg.norm(Y - height - slope * X) / 2, (0.3 - height) / slope
    u = s / slope * np.sqrt(1 + 1 / 6 + (x - 3.5) ** 2 / 17.5)
    check(stored["line"].invert(0.3 - stored["blank"]), x, u, "mg/l")
    check(stored["meter"].read(50.0) - stored["reading at 20"], 30, 0.15, "V")
    check(stored["counts"], [0, 9], [1, 3])
    check(stored["weighing"].params[1], 0.19, np.hypot(0.01, 0.02))
    check(stored["consensus"], 11.5, 1.5)
    assert un.dof(stored["consensus"]) == 1
