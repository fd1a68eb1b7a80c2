"""Polynomials, new readings, and reading a curve backwards."""

import json
import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from helpers import DATA, check, run_python
from scipy import stats

import uncnum as un
from uncnum import UArray, UValue

X, Y = np.arange(4.0), np.array([0.1, 0.9, 2.1, 2.9])
S = 0.016**0.5  # their scatter about 0.06 + 0.96·x


def to_60_digits(x, y, degree):
    with mp.workdps(60):
        design = mp.matrix([[mp.mpf(v) ** k for k in range(degree + 1)] for v in x.tolist()])
        inverse, y = (design.T * design) ** -1, mp.matrix(y.tolist())
        params = inverse * design.T * y
        variance = mp.norm(y - design * params) ** 2 / (len(x) - degree - 1)
        at_points = design * inverse * design.T
        return [
            np.array(part, dtype=float).ravel()
            for part in (
                params.tolist(),
                [mp.sqrt(variance * inverse[k, k]) for k in range(degree + 1)],
                (design * params).tolist(),
                [mp.sqrt(variance * at_points[k, k]) for k in range(len(x))],
            )
        ]


@pytest.mark.filterwarnings("ignore:each residual resembles")
@pytest.mark.parametrize(
    ("low", "high", "degree"), [(-9, -3, 10), (2005, 2025, 5), (1.7e9, 1.7e9 + 60, 2), (0, 1, 0)]
)
def test_a_polynomial_keeps_its_digits(low, high, degree):
    x = np.linspace(low, high, 40)
    y = np.exp(np.linspace(0, 2, 40)) + np.random.default_rng(0).normal(0, 0.01, 40)
    values, u, fitted, fitted_u = to_60_digits(x, y, degree)
    fit = un.fit_polynomial(x, y, degree)
    check(un.asarray(fit.params), values, u, rel=1e-8)
    check(fit.predict(x), fitted, fitted_u, rel=1e-8)
    np.testing.assert_allclose(fit.residuals, y - fitted, atol=1e-10)
    np.testing.assert_allclose(un.dof(fit.predict(x)), 39 - degree)


@pytest.mark.filterwarnings("ignore:each residual resembles")
@pytest.mark.parametrize(("low", "high", "degree"), [(1545, 1555, 2), (2005, 2025, 3)])
@pytest.mark.parametrize("cast", [lambda c: c, float], ids=["exact", "differenced"])
def test_fit_curve_converges_where_parameters_cancel(low, high, degree, cast):
    x = np.linspace(low, high, 21)
    y = np.exp(np.linspace(0, 2, 21)) + np.random.default_rng(0).normal(0, 0.05, 21)
    _, u, fitted, fitted_u = to_60_digits(x, y, degree)

    def f(x, *params):
        return sum(cast(c) * x**k for k, c in enumerate(params))

    for start in (np.polyfit(x, y, degree)[::-1], np.ones(degree + 1)):
        fit = un.fit_curve(f, x, y, start)
        np.testing.assert_allclose(un.uncertainty(fit.params), u, rtol=1e-4)
        check(fit.predict(x), fitted, fitted_u, rel=1e-4)


def test_slopes_that_hide_in_a_loop_are_differenced():
    def by_bisection(x, a):
        low, high = 0.0, 10.0
        for _ in range(50):
            middle = (low + high) / 2
            low, high = (middle, high) if middle * middle < a else (low, middle)
        return low * x + 1e-3 * a

    found, wanted = (
        un.fit_curve(f, X, Y, [2]).params[0]
        for f in (by_bisection, lambda x, a: a**0.5 * x + 1e-3 * a)
    )
    check(found, wanted.value, wanted.u, rel=1e-6)


def test_nist_line_through_the_origin():
    fit = un.fit_line(np.arange(60, 71), np.arange(130, 141), intercept=False)
    check(fit.slope, 2.07438016528926, 0.0165289256198347)
    check(fit.intercept, 0, 0)
    assert (fit.dof, len(fit.params)) == (10, 1)
    assert (fit.residual_sd, fit.r_squared) == pytest.approx((3.56753034006338, 0.999365492298663))


def test_r_squared():
    assert un.fit_line(X, Y).r_squared == pytest.approx(stats.linregress(X, Y).rvalue ** 2)


def test_a_new_reading():
    fit = un.fit_line(X, Y)
    reading = fit.predict(2.5, of="reading")
    check(reading, 2.46, S * (1 + 1 / 4 + 1 / 5) ** 0.5)
    assert un.dof(reading) == 2
    pair = fit.predict([2.5, 2.5], of="reading")
    check(pair[0] - pair[1], 0, S * 2**0.5)
    assert un.dof(pair.sum() + reading) == 2


@pytest.mark.parametrize("n", [1, 4])
@pytest.mark.parametrize(
    "fit",
    [un.fit_line, lambda x, y: un.fit_curve(lambda x, a, b: a + math.fabs(b) * x, x, y, [0, 1])],
)
def test_reading_back(fit, n):
    y = np.array([2.5, -1, 40])
    x = (y - 0.06) / 0.96
    with pytest.warns(un.UncertaintyWarning, match="outside the calibrated range"):
        found = fit(X, Y).invert(y, n=n)
    check(found, x, S / 0.96 * (1 / n + 1 / 4 + (x - 1.5) ** 2 / 5) ** 0.5, rel=1e-7)
    np.testing.assert_allclose(un.dof(found), 2)


def test_an_uncertain_reading_brings_its_own(Q):
    fit, y = un.fit_line(Q(X, "kg"), Q(Y, "V")), un.normal(2500, 10, unit="mV")
    difference = (fit.invert(y) - (y - fit.intercept) / fit.slope).m_as("kg")
    assert abs(difference.value) < 1e-14 and difference.u < 1e-14
    assert un.expanded(fit.invert(Q(2.5, "V"))).U.m_as("kg") == pytest.approx(0.687, abs=5e-4)
    assert fit.residuals.units == Q(1, "V").units and np.isnan(fit.invert(Q([np.nan], "V")).m[0])
    check(
        fit.invert(y, n=3),
        fit.invert(y).m.value,
        math.hypot(fit.invert(y).m.u, S / 0.96 / 3**0.5),
        "kg",
    )


def test_plain_readings_among_uncertain_ones():
    fit = un.fit_line(X, Y)
    wanted = [((u**2 + S**2 / 4) ** 0.5) / 0.96 for u in (0.2, S)]
    check(fit.invert([UValue(1.5, 0.2), 1.5]), [1.5, 1.5], wanted)


def test_a_plain_reading_less_a_blank_has_lost_its_noise():
    with pytest.warns(un.UncertaintyWarning, match="include its noise"):
        un.fit_line(X, Y).invert(2.7 - UValue(0.2, 0.001))


def test_a_new_reading_is_no_surer_than_the_points_were():
    fit = un.fit_line(X, UArray(Y, 0.3))
    check(fit.predict(1.5, of="reading"), 1.5, 0.3 * (1 + 1 / 4) ** 0.5)
    check(fit.invert(1.5, n=4), 1.5, 0.3 / 0.96 * (1 / 4 + 1 / 4) ** 0.5)


@pytest.mark.filterwarnings("ignore:x = .* is outside the calibrated range")
def test_reading_back_from_a_curve():
    x = np.arange(1.0, 7)
    fit = un.fit_polynomial(x, UArray(x**2, 0.01), 2)
    for y in (9, 64, 0.25):
        found = fit.invert(UValue(y))
        check(found, y**0.5, fit.predict(y**0.5).u / (2 * y**0.5))
    with pytest.raises(ValueError, match="never gives -1"):
        fit.invert(-1)
    with pytest.raises(ValueError, match="more than one x"):
        un.fit_polynomial(x - 3, (x - 3) ** 2, 2).invert(1)


def test_doubts_of_a_new_reading():
    with pytest.warns(un.UncertaintyWarning, match="slope"):
        un.fit_line(X, [1, 0, 2, 1.5]).invert(1)
    with pytest.warns(un.UncertaintyWarning, match="differ in their uncertainty"):
        un.fit_line(X, UArray(Y, [0.1, 0.1, 0.5, 1])).predict(1, of="reading")
    with pytest.raises(ValueError, match="no degrees of freedom"):
        un.fit_line([0, 1], UArray([0, 1], 0.1)).invert(0.5)


def test_a_reading_scatters_as_its_weights_say():
    fit = un.fit_line(X + 1, Y + 1, weights=lambda mu: 1 / mu**2)
    curve, reading = fit.predict([1, 4]), fit.predict([1, 4], of="reading")
    np.testing.assert_allclose((reading - curve).u, curve.value * (fit.chi2 / 2) ** 0.5)


def test_monte_carlo_draws_one_scale_for_the_fit_and_its_reading():
    reading = un.fit_line(np.arange(6), [0.1, 0.9, 2.1, 2.9, 4.2, 4.9]).predict(7, of="reading")
    run = un.monte_carlo(lambda y: y, reading, trials=400_000, seed=1)
    assert run.interval()[1] == pytest.approx(un.expanded(reading).high, abs=0.04 * reading.u)


def test_the_one_term_survives_storage(tmp_path):
    fit = un.fit_line(X, Y)
    un.save(fit.invert(2.5), tmp_path / "x.json")
    (tmp_path / "y.pickle").write_bytes(pickle.dumps(fit.predict(1, of="reading")))
    code = """if True:
        import pickle, uncnum as un
        print(un.dof(un.load("x.json") + pickle.load(open("y.pickle", "rb"))))
    """
    assert float(run_python(code, tmp_path)) == 2
    assert json.loads((tmp_path / "x.json").read_text())["version"] == 2


@pytest.mark.parametrize(
    "read",
    [lambda: un.load(DATA / "v2.json"), lambda: pickle.loads((DATA / "v2.pickle").read_bytes())],
)
def test_version_2_still_opens(read):
    """The files hold results of the line through X and Y. They are never written again."""
    stored = read()
    check(stored["slope"], 0.96, S / 5**0.5)
    check(stored["a reading at 2.5"], 2.46, S * 1.45**0.5)
    assert un.dof(stored["slope"] + stored["a reading at 2.5"]) == 2


@pytest.mark.parametrize("origin", [0, 2000, 1.7e9])
@pytest.mark.parametrize(
    "fit", [un.fit_line, lambda x, y: un.fit_curve(lambda x, b, a: a + b * x, x, y, [1, 0])]
)
def test_reports_of_a_prediction_know_no_origin(fit, origin):
    y = fit(X + origin, Y).predict(origin + 3)
    parts = np.array([S / 2, 1.5 * S / 5**0.5])  # of the height at the centre, and of the slope
    shares = sorted(row.share for row in un.budget(y).rows)
    assert shares == pytest.approx(parts**2 / (parts @ parts), rel=1e-4)
    assert un.worst_case(y) == pytest.approx(3 * parts.sum(), rel=1e-4)
    assert np.ptp(un.extremes(lambda v: v, y)) == pytest.approx(6 * parts.sum(), rel=1e-4)
    wanted = math.exp(2.94) * np.linalg.norm(np.sinh(parts))
    assert un.perturbation(np.exp, y).u == pytest.approx(wanted, rel=1e-4)


def test_a_parameter_is_still_an_input():
    fit = un.fit_line(X, Y)
    y = fit.predict(3)
    assert [un.sensitivity(y, p) for p in fit.params] == pytest.approx([1, 3])
    rows = un.budget(y, inputs={"a": fit.intercept}).rows
    assert {row.label: row.sensitivity for row in rows} == pytest.approx({"a": 1, "slope": 3})
