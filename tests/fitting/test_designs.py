"""Any design matrix, restraints, bounds and complex data."""

import math

import numpy as np
import pandas as pd
import pytest
from helpers import check
from scipy import optimize

import uncnum as un
from uncnum import UArray, UValue

PAIRS = np.array([np.eye(4)[i] - np.eye(4)[j] for i in range(4) for j in range(i + 1, 4)])
READ = np.array([-0.11, 0.32, -0.18, 0.39, -0.12, -0.51])
LONGLEY = np.array(
    [
        [60323, 83.0, 234289, 2356, 1590, 107608, 1947],
        [61122, 88.5, 259426, 2325, 1456, 108632, 1948],
        [60171, 88.2, 258054, 3682, 1616, 109773, 1949],
        [61187, 89.5, 284599, 3351, 1650, 110929, 1950],
        [63221, 96.2, 328975, 2099, 3099, 112075, 1951],
        [63639, 98.1, 346999, 1932, 3594, 113270, 1952],
        [64989, 99.0, 365385, 1870, 3547, 115094, 1953],
        [63761, 100.0, 363112, 3578, 3350, 116219, 1954],
        [66019, 101.2, 397469, 2904, 3048, 117388, 1955],
        [67857, 104.6, 419180, 2822, 2857, 118734, 1956],
        [68169, 108.4, 442769, 2936, 2798, 120445, 1957],
        [66513, 110.8, 444546, 4681, 2637, 121950, 1958],
        [68655, 112.6, 482704, 3813, 2552, 123366, 1959],
        [69564, 114.2, 502601, 3931, 2514, 125368, 1960],
        [69331, 115.7, 518173, 4806, 2572, 127852, 1961],
        [70551, 116.9, 554894, 4007, 2827, 130081, 1962],
    ]
)


def test_nist_longley():
    fit = un.fit_linear(np.column_stack([np.ones(16), LONGLEY[:, 1:]]), LONGLEY[:, 0])
    values = [
        -3482258.63459582,
        15.0618722713733,
        -0.035819179292591,
        -2.02022980381683,
        -1.03322686717359,
        -0.0511041056535807,
        1829.15146461355,
    ]
    u = [
        890420.383607373,
        84.9149257747669,
        0.0334910077722432,
        0.488399681651699,
        0.214274163161675,
        0.22607320006937,
        455.478499142212,
    ]
    check(un.asarray(fit.params), values, u, rel=1e-9)
    assert (fit.dof, fit.residual_sd, fit.r_squared) == pytest.approx(
        (9, 304.854073561965, 0.995479004577296)
    )


def by_lagrange(design, row):
    """The parameters per y, and per unit of the restraint's value."""
    row = np.array([row], float)
    inverse = np.linalg.inv(np.block([[design.T @ design, row.T], [row, np.zeros((1, 1))]]))
    return inverse[:-1, :-1] @ design.T, inverse[:-1, -1]


@pytest.mark.parametrize("row", [[1, 1, 0, 0], [0, 0, 0, 1], [0.5, 2, 0, -1]])
@pytest.mark.parametrize(
    "design", [PAIRS, PAIRS + 0.01 * np.eye(6, 4)], ids=["differences", "full"]
)
@pytest.mark.parametrize("u", [0, 0.03])
def test_a_restraint(design, row, u):
    value, (by_y, by_value) = UValue(0.5, 0.02), by_lagrange(design, row)
    fit = un.fit_linear(design, UArray(READ, u) if u else READ, restraint=(row, value))
    wanted = by_y @ READ + by_value * 0.5
    s = u or np.linalg.norm(READ - design @ wanted) / 3**0.5
    np.testing.assert_allclose(un.nominal(fit.params), wanted, atol=1e-12)
    covariance = s**2 * by_y @ by_y.T + 0.02**2 * np.outer(by_value, by_value)
    np.testing.assert_allclose(un.covariance_matrix(fit.params), covariance, atol=1e-14)
    assert fit.dof == 3 and (fit.predict(row) - value).u < 1e-14
    np.testing.assert_allclose(READ - un.nominal(fit.predict(design)), fit.residuals, atol=1e-12)


def test_labels_and_units(Q):
    frame = pd.DataFrame(PAIRS, columns=list("abcd"), index=list("uvwxyz"))
    row = pd.Series({"d": 0, "c": 0, "b": 0, "a": 1})
    fit = un.fit_linear(frame, pd.Series(READ, frame.index), restraint=(row, 0.2))
    check(fit.params[0], 0.2, 0)
    assert (fit.predict(frame[list("dcba")]) - fit.predict(PAIRS)).u.max() == 0
    assert "\nd " in str(fit)
    with pytest.raises(ValueError, match="different indexes"):
        un.fit_linear(frame, pd.Series(READ), restraint=(row, 0.2))
    weighed = un.fit_linear(PAIRS, Q(READ, "mg"), restraint=([1, 0, 0, 0], Q(200, "ug")))
    check(weighed.params[1], fit.params[1].value, fit.params[1].u, "mg")
    slope = un.fit_line(Q([1, 2, 3], "s"), Q([2, 4, 7], "m"), intercept=False).slope.m
    check(
        un.fit_linear(Q([1, 2, 3], "s"), Q([2, 4, 7], "m")).params[0], slope.value, slope.u, "m/s"
    )


@pytest.mark.parametrize(
    ("A", "restraint", "cause"),
    [
        (PAIRS, None, "full rank.*restraint"),
        (PAIRS, ([1, -1, 0, 0], 0), "fixes nothing"),
        (PAIRS, ([0.1, 0.2, -0.3, 0], 0), "fixes nothing"),
        (PAIRS, ([0, 0, 0, 0], 1), "fixes nothing"),
        (PAIRS * [1, 1, 0, 0], ([1, 0, 0, 0], 1), "one restraint cannot"),
        (PAIRS, ([1, 0], 1), "4 columns"),
        (PAIRS, [1, 0, 0, 0], "pair"),
        (PAIRS[:5], None, "5 rows"),
        (PAIRS * np.nan, None, "A has a NaN"),
        (UArray(PAIRS, 0.1), None, "plain numbers"),
        (np.eye(6), None, "too few points"),
    ],
)
def test_bad_designs_are_named(A, restraint, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        un.fit_linear(A, READ, restraint=restraint)


T = np.arange(10.0)
Y = np.array([9.9, 6.1, 3.5, 2.2, 1.1, 0.7, 0.3, 0.1, -0.1, -0.1])


def decay(t, a, tau, floor):
    return a * np.exp(-t / tau) + floor


@pytest.mark.parametrize(
    "bounds", [(0, np.inf), ([0, 0, -1], [20, 1.9, 1]), optimize.Bounds([0] * 3, [50] * 3)]
)
def test_a_parameter_at_its_bound(bounds):
    values, cov = optimize.curve_fit(
        decay, T, Y, [5, 1, 0.5], bounds=bounds, ftol=1e-15, xtol=1e-15, gtol=1e-15
    )
    with pytest.warns(un.UncertaintyWarning, match=r"(floor|tau) ended at a bound"):
        fit = un.fit_curve(decay, T, Y, [5, 1, 0.5], bounds=bounds)
    np.testing.assert_allclose(un.nominal(fit.params), values, rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(un.covariance_matrix(fit.params), cov, rtol=1e-4)


def test_bounds_that_are_not_reached_change_nothing(Q):
    y = UArray(Y, 0.1)
    free = un.fit_curve(decay, T, y, [5, 1, 0.5]).params[1]
    bounds = [0, Q(500, "ms"), -1], [20, Q(1, "min"), 1]
    fit = un.fit_curve(decay, Q(T, "s"), y, [5, Q(1, "s"), 0.5], bounds=bounds)
    check(fit.params[1], free.value, free.u, "s", rel=1e-7)


@pytest.mark.parametrize(
    ("bounds", "cause"),
    [((2, 9), r"p0\[1\]"), ((1, 0), "low below"), (([0, 0], 9), "2 entries"), (3, "pair")],
)
def test_bad_bounds_are_named(bounds, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        un.fit_curve(decay, T, Y, [5, 1, 2], bounds=bounds)


W = np.geomspace(0.03, 30, 9)


def impedance(w, series, parallel, tau):
    return series + parallel / (1 + 1j * w * tau)


def stacked(z):
    return np.concatenate([z.real, z.imag])


Z = impedance(W, 10, 100, 1) + np.random.default_rng(0).normal(0, 0.5, (9, 2)) @ [1, 1j]


@pytest.mark.parametrize("f", [impedance, lambda w, a, b, c: impedance(float(w), a, b, float(c))])
@pytest.mark.parametrize("weights", ["auto", np.abs(Z) ** -2])
def test_a_complex_curve(f, weights):
    sigma = None if isinstance(weights, str) else np.tile(np.abs(Z), 2)
    values, cov = optimize.curve_fit(
        lambda w, *p: stacked(impedance(w, *p)),
        W,
        stacked(Z),
        [5, 80, 2],
        sigma,
        xtol=1e-14,
        ftol=1e-14,
    )
    fit = un.fit_curve(f, W, Z, [5, 80, 2], weights=weights, scatter=True)
    check(un.asarray(fit.params), values, np.diag(cov) ** 0.5, rel=1e-5)
    assert fit.dof == 15
    np.testing.assert_allclose(fit.residuals, Z - impedance(W, *values), atol=1e-5)
    for w in (2.0, W):
        miss = fit.predict(w) - impedance(w, *fit.params)
        assert np.max(np.abs(un.uncertainty(miss))) < 1e-6
    with pytest.raises(ValueError, match="complex curve"):
        fit.invert(50)


def test_complex_data_with_their_own_errors_and_units(Q):
    y = Q(un.normal(Z, 0.5), "ohm")
    fit = un.fit_curve(lambda w, a: a * (1 + 0 * w) * (1 + 2j), W, y, [Q(1, "ohm")], scatter=False)
    check(fit.params[0], (Z.real.mean() + 2 * Z.imag.mean()) / 5, 0.5 / 45**0.5, "ohm")
    plain = un.fit_curve(impedance, W, Z, [5, 80, 2])
    noise = plain.predict(1.0, of="reading") - plain.predict(1.0)
    assert un.uncertainty(noise) == pytest.approx(plain.residual_sd * (1 + 1j))
    with pytest.raises(TypeError, match="complex"):
        un.fit_line(W, Z)


def test_an_uncertain_frequency():
    gain = UValue(1, 0.05)
    plain, scaled = (un.fit_curve(impedance, w, Z, [5, 80, 2]).params[2] for w in (W, W * gain))
    check(scaled, plain.value, math.hypot(plain.u, 0.05 * plain.value), rel=1e-5)
