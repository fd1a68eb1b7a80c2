"""Counts, and fits by Poisson maximum likelihood."""

import math

import numpy as np
import pytest
from helpers import check
from scipy import optimize, stats

import uncnum as un
from uncnum import UArray, UValue

T = np.arange(12.0)
N = np.array([14, 9, 11, 4, 5, 2, 3, 0, 1, 2, 0, 0])


def decay(t, a, rate):
    return a * np.exp(-rate * t)


def test_counts(Q):
    check(un.counts(49), 49, 7)
    check(un.counts([0, 1, 9]), [0, 1, 9], [1, 1, 3])
    check(un.counts(100, unit="count") / Q(50, "s"), 2, 0.2, "count/s")
    row = un.budget(un.counts(4, label="gross", group="counting")).rows[0]
    assert (row.label, row.distribution, row.dof) == ("gross", "poisson", math.inf)
    assert pytest.approx(2) == un.bias_precision(un.counts(4)).P
    assert np.isnan(un.counts([4, np.nan]).u[1])


@pytest.mark.parametrize(
    ("n", "cause"), [(-1, "zero or positive"), ([1, 2.5], "whole.*2.5 in row 1"), (np.inf, "whole")]
)
def test_what_is_no_count(n, cause):
    with pytest.raises(ValueError, match=cause):
        un.counts(n)
    if np.isfinite(n).all():
        with pytest.raises(ValueError, match=cause):
            un.weighted_mean(np.append(n, 30), weights="poisson")


def test_draws_are_never_negative():
    run = un.monte_carlo(lambda n: n, un.counts([0, 1, 4]), trials=10**5, seed=1)
    assert run.samples.min() >= 0
    np.testing.assert_allclose([run.mean, run.u], [[1, 1, 4], [1, 1, 2]], rtol=0.02)


@pytest.mark.parametrize("made", [list, un.counts, lambda n: UArray(n, np.sqrt(n))])
def test_the_maximum_and_its_information(made):
    best = optimize.root(
        lambda p: [T**k @ (N - decay(T, *p)) for k in (0, 1)], [14, 0.3], tol=1e-13
    ).x
    mu = decay(T, *best)
    slopes = np.column_stack([mu / best[0], -T * mu])
    fit = un.fit_curve(decay, T, made(N), [5, 1], weights="poisson")
    np.testing.assert_allclose(un.nominal(fit.params), best, rtol=1e-8)
    wanted = np.linalg.inv(slopes.T / mu @ slopes)
    np.testing.assert_allclose(un.covariance_matrix(fit.params), wanted, rtol=1e-7)
    assert fit.chi2 == pytest.approx(np.sum((N - mu) ** 2 / mu))
    assert un.dof(fit.params[1]) == math.inf
    assert (fit.predict(2, of="reading") - fit.predict(2)).u == pytest.approx(mu[2] ** 0.5)


def test_a_mean_of_counts():
    check(un.weighted_mean([60, 61, 62, 62, 60], weights="poisson"), 61, (61 / 5) ** 0.5)
    check(un.weighted_mean([49], weights="poisson"), 49, 7)
    check(
        un.weighted_mean([[9, 7], [0, 0], [9, 5]], axis=0, weights="poisson", scatter=False),
        [6, 4],
        [2**0.5, (4 / 3) ** 0.5],
    )
    with pytest.warns(un.UncertaintyWarning, match="only 0 counts"):
        check(un.weighted_mean([0, 0, 0, 0], weights="poisson"), 0, 0.25)
    with pytest.warns(un.UncertaintyWarning, match="weights='poisson'"):
        un.weighted_mean([60, 61, 62, 62, 60], weights=lambda mu: 1 / mu)


def test_ten_counts_are_enough_and_nine_are_not():
    """Below ten, the interval N ± 1.96·√N covers under 92 % for most means."""
    un.weighted_mean([5, 5], weights="poisson")
    with pytest.warns(un.UncertaintyWarning, match="only 9 counts"):
        un.weighted_mean([5, 4], weights="poisson")


def test_fits_of_the_same_counts_are_correlated():
    y = un.counts(N)
    first, second = (un.weighted_mean(x, weights="poisson", scatter=False) for x in (y, y[::-1]))
    assert (first - second).u < 1e-12
    rebinned = un.weighted_mean(y.reshape(4, 3).sum(axis=1), weights="poisson", scatter=False)
    check(rebinned, N.sum() / 4, N.sum() ** 0.5 / 4)


@pytest.mark.parametrize(
    ("y", "cause"),
    [
        (un.counts(N + 5) - un.counts(np.full(12, 5)), "not √N"),
        (un.counts(N) * UValue(1, 0.02), "errors that the points share"),
        (np.zeros(12), "no counts"),
    ],
)
def test_only_raw_counts(y, cause):
    with pytest.raises(ValueError, match=cause):
        un.fit_line(T, y, weights="poisson")


def test_more_scatter_than_counting_gives():
    y = np.array([30, 62, 45, 80, 33])
    with pytest.warns(un.UncertaintyWarning, match="scatter=True"):
        un.weighted_mean(y, weights="poisson")
    check(un.weighted_mean(y, weights="poisson", scatter=True), 50, stats.sem(y))


def test_no_bias_at_a_few_counts():
    """Weights of 1/N would make the mean 1 too low."""
    x, rng = np.linspace(-1, 1, 40), np.random.default_rng(0)
    fits = (
        un.fit_line(x, rng.poisson(3 + x), weights="poisson", scatter=False) for _ in range(150)
    )
    found = np.array([un.nominal(fit.params) for fit in fits])
    assert np.all(np.abs(found.mean(axis=0) - [3, 1]) < 3 * stats.sem(found))


@pytest.mark.filterwarnings("ignore:the fitted mean falls to zero")
@pytest.mark.parametrize("seed", range(20))
def test_a_curve_that_may_touch_zero_is_at_its_maximum(seed):
    x = np.linspace(-1, 1, 30)
    y, design = np.random.default_rng(seed).poisson(0.1 + 4 * x**2), np.vander(x, 3, True)
    mu = un.nominal(un.fit_polynomial(x, y, 2, weights="poisson", scatter=False).predict(x))
    # Karush-Kuhn-Tucker: the score is balanced by the bins whose mean is zero.
    score, is_zero = design.T @ (1 - y / np.where(y, mu, 1)), mu < 1e-6
    assert mu.min() > -1e-9
    assert optimize.nnls(np.column_stack([design[is_zero].T, np.zeros(3)]), score)[1] < 1e-3


def test_a_line_that_is_held_at_zero_warns():
    with pytest.warns(un.UncertaintyWarning, match="falls to zero in row 0"):
        fit = un.fit_line(T[:6], [0, 0, 1, 3, 7, 9], weights="poisson")
    assert fit.slope.value == pytest.approx(20 / 15)


def test_a_peak_whose_tails_vanish():
    x = np.arange(-40.0, 41)
    y = np.random.default_rng(0).poisson(30 * np.exp(-(x**2) / 2))

    def peak(x, area, centre, width):
        return area / width / (2 * np.pi) ** 0.5 * np.exp(-(((x - centre) / width) ** 2) / 2)

    area, centre, _ = un.fit_curve(peak, x, y, [50, 0.5, 2], weights="poisson").params
    check(area, y.sum(), y.sum() ** 0.5, rel=1e-5)
    assert centre.value == pytest.approx(np.average(x, weights=y), abs=1e-4)


def test_an_uncertain_clock_is_propagated():
    gain = UValue(1, 0.1)
    plain, timed = (
        un.fit_curve(decay, t, N, [14, 0.3], weights="poisson").params[1] for t in (T, T * gain)
    )
    check(timed, plain.value, math.hypot(plain.u, 0.1 * plain.value), rel=1e-6)


def test_check_reruns_a_fit_of_counts():
    def analysis():
        return un.weighted_mean(un.counts([400, 420, 390]), weights="poisson")

    found = un.check(analysis, trials=200, seed=1)
    assert not found.failed and found.rows[0].u == pytest.approx(1210**0.5 / 3, rel=0.15)
