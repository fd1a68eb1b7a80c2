import math

import numpy as np
import pytest
from helpers import check, numerical_jacobian, published
from scipy import optimize

import uncnum as un
from uncnum import UArray, UValue


def test_weighted_mean(x):
    a = UValue(10, 1)
    mean = un.weighted_mean([a, UValue(13, 2)])
    check(mean, 10.6, "0.894427")
    assert un.covariance(mean, a) == pytest.approx(0.8)
    check(un.weighted_mean([x, x]), 3, 0.2)
    assert (un.weighted_mean([x, x]) - x).u < 1e-15
    check(
        un.weighted_mean(un.correlated([10, 13], [[1, 0.5], [0.5, 4]])), 10.375, (3.75 / 4) ** 0.5
    )
    check(un.weighted_mean([un.parse("1 ± 0.1 m"), un.parse("120 ± 10 cm")]), 1.1, 0.005**0.5, "m")
    with pytest.warns(un.UncertaintyWarning, match="u = 0 in row 1"):
        check(un.weighted_mean([x, 3.1]), 3.1, 0)
    check(un.weighted_mean(UArray(np.zeros(10**5), 1) + x), 3, (0.04 + 1e-5) ** 0.5)


def test_gum_h3_thermometer():
    case, r = published("gum-h3")
    fit = un.fit_line(np.array(case["data"]["t"]) - 20, case["data"]["b"])
    check(fit.intercept, r["y1"], r["u(y1)"])
    check(fit.slope, r["y2"], r["u(y2)"])
    check(fit.predict(10), r["b(30)"], r["u(b(30))"])
    assert un.correlation(*fit.params) == pytest.approx(r["r(y1,y2)"])
    assert fit.dof == 9 and un.dof(fit.predict(10)) == pytest.approx(9)
    middle = fit.predict(r["t of least uncertainty"] - 20)
    assert pytest.approx(2.262157 * r["residual s"] / 11**0.5) == un.expanded(middle).U
    assert {row.label for row in un.budget(middle).rows} == {"intercept", "slope"}


def test_nist_norris():
    case, r = published("strd-norris")
    fit = un.fit_line(**case["data"])
    check(fit.intercept, r["B0"], r["u(B0)"], rel=1e-11)
    check(fit.slope, r["B1"], r["u(B1)"], rel=1e-11)
    assert (fit.residual_sd, fit.chi2) == pytest.approx((r["residual s"], r["RSS"]))


@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize("exp", [np.exp, math.exp])
def test_nist_misra1a(start, exp):
    case, r = published("strd-misra1a")
    x, y, p0 = case["data"]["x"], case["data"]["y"], case["starts"][start]

    def f(x, b1, b2):
        return b1 * (1 - exp(-b2 * x))

    plain, weighted = (un.fit_curve(f, x, data, p0) for data in (y, UArray(y, r["residual s"])))
    for k, name in enumerate(["b1", "b2"]):
        check(plain.params[k], r[name], r[f"u({name})"], rel=1e-8)
        check(
            weighted.params[k], r[name], r[f"u({name}), propagated through the minimiser"], rel=1e-6
        )
    b1, b2 = plain.params
    assert (plain.predict([100, 200])[1] - b1 * (1 - np.exp(-200 * b2))).u < 1e-8
    assert "b2" in str(plain) and un.dof(plain.predict(100)) == pytest.approx(12)


@pytest.mark.parametrize(
    "fit", [un.fit_line, lambda x, y: un.fit_curve(lambda x, a, b: a + b * x, x, y, [1, 1])]
)
def test_pearson_york(fit):
    case, r = published("pearson-york")
    x, y = (UArray(case["data"][k], np.power(case["data"][f"w_{k}"], -0.5)) for k in "xy")
    found = fit(x, y)
    a, b = found.params
    check(a, r["a (Neri 1989)"], r["u(a), first-order propagation (Kalantar 1992)"], rel=1e-7)
    check(b, r["b (Neri 1989)"], r["u(b), first-order propagation (Kalantar 1992)"], rel=1e-7)
    assert un.covariance(a, b) == pytest.approx(r["cov(a,b), first-order propagation"])
    assert found.chi2 == pytest.approx(r["chi^2"])


def test_a_shared_error_moves_the_intercept_alone():
    y, offset = UArray([1.0, 3.1, 4.9], 0.1), UValue(0, 0.5)
    fit = un.fit_line([0, 1, 2], y)
    check(fit.slope, 1.95, "0.070711")
    check(fit.intercept, 1.05, "0.091287")
    assert un.covariance(*fit.params) == pytest.approx(-0.005)
    shifted = un.fit_line([0, 1, 2], y + offset)
    assert (shifted.slope - fit.slope).u < 1e-12 and (
        shifted.intercept - fit.intercept - offset
    ).u < 1e-12


def test_shared_errors_alone_leave_the_scatter_in():
    y = np.array([1.0, 3.1, 4.9, 7.2])
    plain, gained = un.fit_line(range(4), y), un.fit_line(range(4), y * UValue(1, 0.01))
    check(gained.slope, plain.slope.value, math.hypot(plain.slope.u, 0.01 * plain.slope.value))


def test_a_curve_with_correlated_errors_in_both_axes():
    rng = np.random.default_rng(3)
    root = 0.02 * (np.eye(12) + 0.3 * rng.normal(size=(12, 12)))
    truth = np.linspace(0.5, 3, 6)
    data = np.concatenate([truth, 2 * np.exp(-0.7 * truth)]) + root @ rng.normal(size=12)

    def reference(z):
        def misfit(p):
            return np.linalg.solve(root, z - np.concatenate([p[2:], p[0] * np.exp(p[1] * p[2:])]))

        tight = dict.fromkeys(("xtol", "ftol", "gtol"), 1e-15)
        return optimize.least_squares(misfit, [2, -0.7, *truth], "cs", **tight).x[:2]

    z = un.asarray(un.correlated(data, root @ root.T))
    params = un.asarray(
        un.fit_curve(lambda x, a, b: a * np.exp(b * x), z[:6], z[6:], [1, -1]).params
    )
    np.testing.assert_allclose(params.value, reference(data), rtol=1e-7)
    np.testing.assert_allclose(
        un.sensitivity(params, z), numerical_jacobian(reference, data, 1e-3), atol=1e-4
    )


def test_uncertain_x_with_plain_y():
    x, y = np.array([0.0, 1, 2, 4]), [1.0, 3.5, 4.4, 9.5]
    uncertain = UArray(x, 0.1)
    params = un.asarray(un.fit_line(uncertain, y).params)
    wanted = numerical_jacobian(lambda x: np.polyfit(x, y, 1)[::-1], x)
    np.testing.assert_allclose(un.sensitivity(params, uncertain), wanted, atol=1e-7)


def test_units(Q):
    t, v = Q([0.0, 10, 20], "degC"), un.normal([1.0, 3.1, 4.9], 0.1, unit="V")
    line = un.fit_line(t, v)
    check(line.slope, 0.195, "0.0070711", "V/K")
    check(line.predict(Q(50, "degF")), 3, 0.1 / 3**0.5, "V")
    curve = un.fit_curve(
        lambda s, a, b: a + b * s, Q([0, 1, 2], "s"), v, [Q(1, "mV"), Q(1, "V/min")]
    )
    check(curve.params[1], 1.95, "0.070711", "V/s")
    check(curve.predict(Q(1000, "ms")), 3, "0.057735", "V")


def test_data_far_from_the_origin():
    x, y = np.arange(5.0), [0.1, 0.9, 2.2, 2.8, 4.1]
    near, far = un.fit_line(x, y).predict(2), un.fit_line(x + 1.7e9, y).predict(1.7e9 + 2)
    check(far, near.value, near.u, rel=1e-5)
    assert un.dof(far) == pytest.approx(3)
    grid = 1e9 + np.linspace(-3, 3, 13)
    peak = un.fit_curve(
        lambda f, h, c: h * np.exp(-((f - c) ** 2)),
        grid,
        UArray(np.exp(-((grid - 1e9) ** 2)), 0.01),
        [1.2, 1e9 + 0.2],
    )
    slopes = 2 * (grid - 1e9) * np.exp(-((grid - 1e9) ** 2))
    check(peak.params[1], 1e9, 0.01 / np.linalg.norm(slopes), rel=1e-4)


def test_perfect_and_large_data(dense_limit):
    assert un.fit_line([0, 1, 2], [1, 3, 5]).slope.u < 1e-14
    check(un.fit_line([0, 1], UArray([0, 0], 0.1)).slope, 0, 0.02**0.5)
    dense_limit(10**6)
    x = np.linspace(0, 1, 10**5)
    check(un.fit_line(x, UArray(2 * x, 0.1) + UValue(0, 1)).slope, 2, 0.1 / x.std() / 10**2.5)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: un.fit_line([0, 1], [1, 2]), "too few"),
        (lambda: un.fit_line([1, 1, 1], [1, 2, 3]), "singular"),
        (lambda: un.fit_line([0, 1, 2], [1, 2]), "equal length"),
        (lambda: un.fit_line([0, 1, 2], [1, math.nan, 2]), "y has a NaN"),
        (
            lambda: un.fit_curve(lambda x, a, b: (a + b) * x, [1, 2, 3], [1, 2, 4], [1, 2]),
            "singular",
        ),
        (lambda: un.fit_curve(lambda x, a, b: a * x, [1, 2, 3], [1, 2, 4], [1, 2]), "singular"),
        (lambda: un.fit_curve(lambda x, a: np.log(-a) * x, [1, 2, 3], [1, 2, 4], [1]), "p0"),
        (
            lambda: un.fit_curve(lambda x, a: np.exp(a * x), [1, 2, 3], [-1, -2, -1], [1]),
            "converge|singular",
        ),
        (
            lambda: un.fit_curve(lambda x, a: a * x * UValue(1, 1), [1, 2, 3], [1, 2, 4], [1]),
            "not passed in",
        ),
    ],
)
def test_clear_errors(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_a_shared_gain_does_not_pull_the_result_down():
    meter = un.Instrument(
        "m", resolution=0.01, systematic={"gain": un.of_reading(0.02), "zero": 0.1}
    )
    readings = meter.read([10.1, 10.2, 9.9])
    mean = un.weighted_mean(readings, scatter=False)
    check(mean, readings.mean().value, readings.mean().u, rel=1e-6)
    check(un.weighted_mean(np.array([10.0, 12.0]) * UValue(1, 0.1)), 11, math.hypot(1.1, 1))
    rng, gain = np.random.default_rng(0), UValue(1, 0.02)
    truth = np.linspace(0, 10, 1000)
    x, y = UArray(rng.normal(truth, 0.05), 0.05), UArray(rng.normal(2 * truth + 1, 0.1), 0.1)
    for fit in (un.fit_line, lambda x, y: un.fit_curve(lambda x, a, b: a + b * x, x, y, [1, 1])):
        for found, wanted in [
            (fit(truth, y * gain).params[1], fit(truth, y).params[1] * gain),
            (fit(x * gain, y).params[1], fit(x, y).params[1] / gain),
        ]:
            assert found.value == pytest.approx(wanted.value)
            assert found.u == pytest.approx(wanted.u, rel=1e-3)  # the weights do not scale with x


def test_two_instruments_are_weighted_by_their_gains():
    a, b = UArray([9.9, 10.1], 1e-3) * UValue(1, 0.1), UArray([12.9, 13.1], 1e-3) * UValue(1, 0.2)
    assert un.weighted_mean(np.concatenate([a, b]), scatter=False).value == pytest.approx(10.6)


def test_tared_and_normalised_data():
    y = UArray([1, 3.1, 4.9, 7.2], 0.1)
    # The tared point is exact, so the line goes through it, and the rest share its error.
    weights = np.linalg.solve(np.eye(3) + 1, [1, 2, 3])
    wanted = (y[1:] - y[0]) @ weights / (weights @ [1, 2, 3])
    check(un.fit_line(range(4), y - y[0]).slope, wanted.value, wanted.u, rel=1e-6)
    assert un.fit_line(range(4), y / y[0]).intercept.value == pytest.approx(1)


def test_a_small_signal_on_a_large_baseline():
    def wave(t, a, w, phase, level):
        return a * np.sin(w * t + phase) + level

    t = np.linspace(0, 1, 200)
    y = wave(t, 1, 60, 0.3, 0) + np.random.default_rng(0).normal(0, 0.05, 200)
    values, cov = optimize.curve_fit(wave, t, y, [1, 60, 0.3, 0.1])
    fit = un.fit_curve(wave, t, y + 101325, [1, 60, 0.3, 101325])
    check(un.asarray(fit.params[:3]), values[:3], np.diag(cov)[:3] ** 0.5, rel=1e-4)


def test_errors_of_x_are_not_counted_in_the_scatter_again():
    truth = np.linspace(0, 10, 200)
    x = np.random.default_rng(0).normal(truth, 0.1)
    found = un.fit_line(UArray(x, 0.08), 2 * truth).slope
    assert found.u == pytest.approx(un.fit_line(x, 2 * truth).slope.u, rel=0.01)
    with pytest.raises(ValueError, match="no slope at x = 0"):
        un.fit_curve(
            lambda x, a, b: a * x**b, UArray(range(4), 0.01), UArray([0, 1, 4.1, 8.9], 0.05), [1, 1]
        )


def test_the_table_says_when_the_scatter_is_beyond_the_uncertainties():
    y = [10, 31, 49, 72]
    with pytest.warns(un.UncertaintyWarning, match="scatter=True"):
        assert "too small" in str(un.fit_line(range(4), UArray(y, 0.1)))
    for data in (y, UArray(y, 1.0)):
        assert "too small" not in str(un.fit_line(range(4), data))


@pytest.mark.parametrize("nearly_zero", [0, 1e-16, 1e-12, 1e-9])
def test_an_uncertain_x_that_lies_near_zero(nearly_zero):
    x, y = np.array([-1, nearly_zero, 1, 3]), [1, 3.5, 4.4, 9.5]
    uncertain = UArray(x, 0.1)
    curve = un.fit_curve(lambda x, c, b, a: c + b * x + a * x**2, uncertain, y, [1, 1, 1])
    for degree, fit in ((1, un.fit_line(uncertain, y)), (2, curve)):
        wanted = numerical_jacobian(lambda x, degree=degree: np.polyfit(x, y, degree)[::-1], x)
        np.testing.assert_allclose(un.sensitivity(fit.params, uncertain), wanted, atol=1e-5)


def test_an_uncertain_x_over_many_decades():
    x, y = np.array([1e-6, 1e-4, 1e-2, 1]), [1, 3.5, 4.4, 9.5]
    uncertain = UArray(x, 0.01 * x)
    fit = un.fit_curve(lambda x, a, b: a + b * np.log(x), uncertain, y, [1, 1])
    wanted = numerical_jacobian(lambda logs: np.polyfit(logs, y, 1)[::-1], np.log(x))
    np.testing.assert_allclose(un.sensitivity(fit.params, uncertain) * x, wanted, atol=1e-4)
