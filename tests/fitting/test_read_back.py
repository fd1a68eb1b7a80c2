"""Blanks, the calibrated range, standard addition and detection limits."""

import math

import numpy as np
import pytest
from helpers import check, shown
from scipy import optimize, stats

import uncnum as un
from uncnum import UArray, UValue

X, Y = np.arange(6.0), np.array([0.052, 0.149, 0.261, 0.348, 0.459, 0.547])
SLOPE, HEIGHT = np.polyfit(X, Y, 1)
S = np.linalg.norm(Y - HEIGHT - SLOPE * X) / 2
# The example of DIN 32645.
CARBON, AREA = np.arange(1, 11) * 0.05, [3060, 3522, 3707, 4280, 5058, 5510, 5703, 6205, 7156, 7178]


def u_of(x, n=1):
    return S / SLOPE * np.sqrt(1 / n + 1 / 6 + (x - 2.5) ** 2 / 17.5)


@pytest.mark.parametrize(
    "correct",
    [
        lambda y, b=UValue(0.05, 0.002): y - b,  # noqa: B008
        lambda y, b=UArray([0.04, 0.05, 0.06], 0.004): y - b.mean(),  # noqa: B008
        lambda y, b=UValue(0.05, 0.02), gain=UValue(3, 0.1): (y - b) * gain,  # noqa: B008
        un.Instrument("meter", systematic={"zero": 0.01, "gain": un.of_reading(0.01)}).read,
    ],
)
@pytest.mark.parametrize("n", [None, 3])
def test_what_a_reading_shares_with_the_line_drops_out(correct, n):
    y = np.array([0.3, 0.4])
    x = (y - HEIGHT) / SLOPE
    fit = un.fit_line(X, correct(Y))
    check(fit.invert(correct(y), n=n), x, u_of(x, n or 1))
    assert fit.invert(fit.predict(2.0)).u < 1e-12


@pytest.mark.parametrize("u", [0.0001, 0.002, 0.02])
def test_a_blank_of_its_own(u):
    fit, y, x = un.fit_line(X, Y), 0.35 - UValue(0.05, u), (0.3 - HEIGHT) / SLOPE
    check(fit.invert(y, n=2), x, math.hypot(u_of(x, 2), u / SLOPE))
    check(fit.invert(y, n=math.inf), x, math.hypot(u_of(x, math.inf), u / SLOPE))
    with pytest.warns(un.UncertaintyWarning, match="n=1"):
        fit.invert(y)
    fit.invert(y + UValue(0, S))


def test_beyond_the_range():
    fit = un.fit_line(X, Y)
    fit.invert(Y)
    fit.invert(un.nominal(fit.predict([0, 5])))
    for y in (2.0, 0.56, [0.3, 0.04]):
        with pytest.warns(un.UncertaintyWarning, match="outside the calibrated range, from 0 to 5"):
            fit.invert(y)


def test_standard_addition(Q):
    """Silver in photographic waste: Miller and Miller's example gives 17.3 ± 1.9 µg/ml."""
    added, absorbance = np.arange(0, 35, 5), [0.32, 0.41, 0.52, 0.60, 0.70, 0.77, 0.89]
    found = un.fit_line(Q(added, "ug/ml"), absorbance).x_intercept
    assert (-found.m.value, un.expanded(found.m).U) == (shown("17.3"), shown("1.9"))
    x = -HEIGHT / SLOPE
    check(un.fit_line(X, Y).x_intercept, x, u_of(x, math.inf))
    check(un.fit_line(X, Y, intercept=False).x_intercept, 0, 0)


@pytest.mark.parametrize("ask", [lambda fit: fit.x_intercept, lambda fit: fit.detection_limit()])
def test_a_line_needs_a_slope(ask):
    with pytest.raises(ValueError, match="level"):
        ask(un.fit_line(X, np.ones(6)))
    with pytest.warns(un.UncertaintyWarning, match="slope"):
        ask(un.fit_line(X, [1, 3, 1, 2, 3, 2]))


def test_din_32645():
    fit = un.fit_line(CARBON, AREA)
    limit = fit.detection_limit(alpha=0.01, beta=0.01)
    assert (limit.critical, limit.detection) == (shown("0.0698"), shown("0.14"))
    assert shown("0.07434") == un.expanded(fit.invert(3500), 0.99).U
    assert "critical value" in str(limit)


@pytest.mark.parametrize("n", [1, 3])
@pytest.mark.parametrize("y", [Y, -Y, Y - UValue(0.05, 0.1)])
def test_both_limits_have_their_error_rates(y, n, Q):
    limit = un.fit_line(Q(X, "mg/l"), y).detection_limit(beta=0.1, n=n)
    t, delta = (x.m_as("mg/l") / u_of(0, n) for x in (limit.critical, limit.detection))
    assert (stats.t.sf(t, 4), stats.nct.cdf(t, 4, delta)) == pytest.approx((0.05, 0.1))


def test_the_error_rates_in_repeats():
    rng, alarms, misses = np.random.default_rng(0), 0, 0
    wanted = optimize.brentq(lambda d: stats.nct.cdf(stats.t.isf(0.05, 4), 4, d) - 0.05, 1, 6)
    at = np.array([0, wanted * u_of(0) * SLOPE / S * 0.1])
    for _ in range(500):
        fit = un.fit_line(X, rng.normal(X, 0.1))
        found = (rng.normal(at, 0.1) - fit.intercept.value) / fit.slope.value
        critical = fit.detection_limit().critical
        alarms, misses = alarms + (found[0] > critical), misses + (found[1] < critical)
    assert 12 <= alarms <= 40 and 12 <= misses <= 40


def test_a_scatter_that_grows_with_x():
    fit = un.fit_line(X, Y, weights=lambda mu: 1 / mu)
    limit, slope = fit.detection_limit(), fit.slope.value
    sd = [(fit.predict(x, of="reading") - fit.slope * x).u / slope for x in (0, limit.detection)]
    t, delta = limit.critical / sd[0], limit.detection / sd[1]
    assert (stats.t.sf(t, 4), stats.nct.cdf(t, 4, delta)) == pytest.approx((0.05, 0.05))


def test_curries_limits_for_a_well_known_background():
    x = np.repeat([0.0, 1000.0], 20_000)
    limit = un.fit_line(x, 100 + x, weights="poisson").detection_limit()
    assert (limit.critical, limit.detection) == pytest.approx((16.45, 2.71 + 32.9), rel=1e-3)


@pytest.mark.parametrize("options", [{"alpha": 5}, {"beta": 0}, {"n": 0}, {"n": 1.5}])
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must"):
        un.fit_line(X, Y).detection_limit(**options)
