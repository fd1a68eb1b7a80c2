"""`weights=` and `scatter=`, and what the default makes of shared errors."""

import math
import warnings

import numpy as np
import pytest
from helpers import check, numerical_jacobian
from scipy import optimize

import uncnum as un
from uncnum import UArray, UValue
from uncnum.core import sparse
from uncnum.fitting.covariance.shared import SharedErrors

RNG = np.random.default_rng(7)
X = np.linspace(0, 10, 30)
U = RNG.uniform(0.1, 0.3, 30)
Y = RNG.normal(3 + 2 * X, U)
READINGS, THEIR_U = np.array([10.2, 9.1, 11.4, 9.8, 10.9]), np.array([0.3, 0.5, 0.4, 0.6, 0.3])


def by_least_squares(x, y, covariance, weights):
    """The line for a weight matrix, and the covariance that the data give it."""
    design = np.vander(x, 2, increasing=True)
    estimator = np.linalg.solve(design.T @ weights @ design, design.T @ weights)
    return estimator @ y, np.diag(estimator @ covariance @ estimator.T) ** 0.5


@pytest.mark.parametrize("choice", ["equal", "own", "full", "given"])
def test_each_choice_is_its_textbook_estimator(choice):
    y = UArray(Y, U) + np.sin(X) * UValue(0, 0.5)
    cov = np.diag(U**2) + 0.25 * np.outer(np.sin(X), np.sin(X))
    matrix = {
        "equal": np.eye(30),
        "own": np.diag(U**-2),
        "full": np.linalg.inv(cov),
        "given": np.diag(1 + X),
    }[choice]
    fit = un.fit_line(X, y, weights=1 + X if choice == "given" else choice)
    check(un.asarray(fit.params), *by_least_squares(X, Y, cov, matrix))
    best = by_least_squares(X, Y, cov, np.linalg.inv(cov))[0]
    left = Y - best[0] - best[1] * X
    assert fit.chi2 == pytest.approx(left @ np.linalg.solve(cov, left))


def test_relative_weights_of_plain_data_take_their_scale_from_the_scatter():
    values, cov = np.polyfit(X, Y, 1, w=1 / U, cov=True)
    for scale in (1, 1e6):
        fit = un.fit_line(X, Y, weights=scale / U**2)
        check(un.asarray(fit.params), values[::-1], np.diag(cov)[::-1] ** 0.5)


def decay(t, a, rate):
    return a * np.exp(-rate * t)


def test_counts():
    t, counts = np.arange(8.0), np.array([40, 25, 14, 9, 6, 3, 0, 1.0])

    def most_likely(n):
        return optimize.root(
            lambda p: [np.sum(t**k * (n - decay(t, *p))) for k in (0, 1)], [40, 0.5], tol=1e-13
        ).x

    y = UArray(counts, counts**0.5)
    params = un.asarray(un.fit_curve(decay, t, y, [30, 1], weights=lambda mu: 1 / mu).params)
    np.testing.assert_allclose(params.value, most_likely(counts), rtol=1e-8)
    wanted = numerical_jacobian(most_likely, counts, 1e-2)
    np.testing.assert_allclose(un.sensitivity(params, y), wanted, atol=1e-6)
    with pytest.warns(un.UncertaintyWarning) as caught:
        un.fit_curve(decay, t, y, [40, 0.5])
    assert "u = 0 in row 6" in str(caught[0].message)


def test_a_line_of_counts_whose_first_fit_dips_below_zero():
    t, counts = np.arange(6.0), np.array([1, 1, 2, 6, 14, 25.0])
    mu = un.nominal(un.fit_line(t, counts, weights=lambda mu: 1 / mu).predict(t))
    np.testing.assert_allclose([np.sum(t**k * (counts / mu - 1)) for k in (0, 1)], 0, atol=1e-6)


@pytest.mark.parametrize("nudge", [0, 1e-12, 1e-9, 1e-6])
@pytest.mark.parametrize("origin", [0, 273.15])
def test_the_default_is_continuous_and_knows_no_origin(nudge, origin):
    y = UArray(READINGS, THEIR_U) * UValue(1, 0.1) + origin - [0, 0, 0, nudge, 0]
    mean = np.average(READINGS, weights=THEIR_U**-2)
    u = math.hypot(0.1 * mean, np.sum(THEIR_U**-2) ** -0.5)
    check(un.weighted_mean(y) - origin, mean, u, rel=1e-7)


@pytest.mark.parametrize(
    "steps",
    [
        lambda raw: raw - UArray(np.linspace(1, 1.2, 30) + U / 5, 0.1),
        lambda raw: raw + 0.001 * raw**2,
        lambda raw: np.exp(raw / 40),
        lambda raw: 1 / (raw + 100),
        lambda raw: raw - raw[0].value,
    ],
)
@pytest.mark.parametrize("degree", [0, 1, 3])
def test_a_shared_gain_never_moves_the_result(steps, degree):
    with_gain, without = (
        un.nominal(un.fit_polynomial(X, steps(UArray(Y, U) * gain), degree, scatter=False).params)
        for gain in (UValue(1, 0.05), 1.0)
    )
    np.testing.assert_allclose(with_gain, without, rtol=1e-7)


def test_the_default_knows_no_unit_order_or_origin():
    y = np.concatenate(
        [UArray(Y, U)[k::2] * UValue(1, 0.05) - UArray(U[k::2], 0.1) for k in (0, 1)]
    )
    x, order = np.concatenate([X[::2], X[1::2]]), RNG.permutation(30)
    wanted = un.fit_line(x, y).predict(4)
    found = un.fit_line(1e3 * x[order] + 1e6, 1e-9 * y[order]).predict(1.004e6) * 1e9
    check(found, wanted.value, wanted.u, rel=1e-7)


def test_a_gain_inside_a_matrix_is_not_passed_in_silence():
    y = UArray(RNG.normal(10, 0.4, 15), 0.4) * UValue(1, 0.1)
    hidden = un.correlated(y.value, un.covariance_matrix(y))
    with pytest.warns(un.UncertaintyWarning, match="weights='own'"):
        un.weighted_mean(hidden)
    check(un.weighted_mean(hidden, weights="own"), y.mean().value, y.mean().u, rel=1e-3)


@pytest.mark.parametrize("blanks", [7, 8, 40])
def test_the_rank_of_the_errors_decides_on_the_scatter(blanks):
    x, y = X[:8], Y[:8]
    plain = un.fit_line(x, y).slope
    check(un.fit_line(x, y - UArray(np.zeros(blanks), 0.1).mean()).slope, plain.value, plain.u)
    line = un.fit_line(np.arange(blanks), UArray(np.arange(blanks), 0.01))
    wanted = math.hypot(plain.u, plain.value * line.slope.u)
    for read in (line.predict(y), un.correlated(y, un.covariance_matrix(line.predict(y)))):
        check(un.fit_line(x, read).slope, plain.value, wanted, rel=1e-6)


def test_centred_data_by_either_route():
    y = UArray(Y, 0.3) - UArray(Y, 0.3).value.mean()
    y = y - y.mean()
    for data in (y, un.correlated(y.value, un.covariance_matrix(y))):
        assert un.fit_line(X, data).slope.u == pytest.approx(0.3 / X.std() / 30**0.5)


def test_scatter_is_added_on_request():
    load, readings = [0, 10, 20, 30, 40], [0.3, 2, 4.4, 5.9, 8.3]
    y = un.Instrument("m", resolution=0.01).read(readings)
    with pytest.warns(un.UncertaintyWarning, match="scatter=True"):
        stated = un.fit_line(load, y).slope
    check(un.fit_line(load, y, scatter=False).slope, stated.value, stated.u)
    check(un.fit_line(load, y, scatter=True).slope, 0.199, "0.007895")
    check(un.fit_line(load, readings, scatter=False).slope, 0.199, 0)
    check(un.fit_line(load, UArray(readings, 1), scatter=True).slope, 0.199, 1000**-0.5)
    check(un.weighted_mean([UValue(10, 0.1), UValue(13, 0.1)], scatter=True), 11.5, 1.5)


def test_paule_and_mandel():
    values, u = np.array([10.0, 11.5, 9.2, 10.9]), np.array([0.1, 0.5, 0.2, 0.3])

    def excess(tau):
        weights = 1 / (u**2 + tau**2)
        return weights @ (values - np.average(values, weights=weights)) ** 2 - 3

    weights = 1 / (u**2 + optimize.brentq(excess, 0, 9) ** 2)
    found = un.weighted_mean(UArray(values, u), scatter=True)
    check(found, np.average(values, weights=weights), weights.sum() ** -0.5, rel=1e-7)


def test_an_offset_that_the_model_cannot_absorb_is_no_scatter():
    y = UArray(Y - 3, U) + UValue(1, 1)  # off by one u, or five times the noise
    assert un.fit_line(X, y, intercept=False, weights="own").chi2 < 45


@pytest.mark.parametrize(
    ("fit", "remedy"),
    [
        (lambda: un.fit_line(X, un.from_samples(RNG.normal(X, 1, (3, 30)), axis=0)), "'equal'"),
        (lambda: un.fit_line(X, un.normal((3 + X) * RNG.normal(1, 0.1, 30), rel=0.1)), "mu"),
        (lambda: un.weighted_mean(un.normal(RNG.normal(10, 1, 30), rel=0.1)), "mu"),
        (lambda: un.fit_line(UArray(RNG.normal(X, 1), 1), 2 * X), "both axes"),
    ],
)
def test_doubtful_weights_name_their_remedy(fit, remedy):
    with pytest.warns(un.UncertaintyWarning) as caught:
        fit()
    assert any(remedy in str(w.message) and w.filename == __file__ for w in caught)


@pytest.mark.parametrize("count", [3, 200])
@pytest.mark.parametrize("gain", [1.0, UValue(1, 0.1)])
def test_means_along_an_axis(count, gain):
    table = UArray(RNG.normal(10, THEIR_U, (count, 5)), THEIR_U) * gain
    wanted = table @ (THEIR_U**-2 / np.sum(THEIR_U**-2))
    for found in (un.weighted_mean(table, axis=1), un.weighted_mean(table.T, axis=0)):
        assert np.abs((found - wanted).value).max() < 1e-9 and (found - wanted).u.max() < 1e-9
    check(
        un.weighted_mean(table[:2], axis=-1, weights=[1] * 5),
        table[:2].mean(1).value,
        table[:2].mean(1).u,
    )
    table[count - 1, 0] += 9
    with pytest.warns(un.UncertaintyWarning, match="scatter") as caught:
        un.weighted_mean(table, axis=1)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"weights": "best"}, "'auto', 'equal'"),
        ({"weights": [1, 2]}, "shape"),
        ({"weights": X}, "positive.*in row 0"),
        ({"weights": UArray(U, 1)}, "plain numbers"),
        ({"weights": lambda mu: -mu}, "fitted values"),
        ({"scatter": 1.5}, "scatter"),
        ({"intercept": 3}, "True or False"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        un.fit_line(X, Y, **options)


@pytest.mark.parametrize("count", [1, 2, 3, 5, 10])
@pytest.mark.parametrize("gain", [1.0, UValue(1, 0.05)])
def test_a_baseline_of_some_points_leaves_the_slope_alone(count, gain):
    y = UArray(Y, U)
    (_, slope), (_, u) = by_least_squares(X, Y, np.diag(U**2), np.diag(U**-2))
    found = un.fit_line(X, (y - y[:count].mean()) * gain).slope
    check(found, slope, math.hypot(u, slope * un.uncertainty(gain)), rel=1e-6)


def test_peelles_own_puzzle():
    y = un.normal([1.5, 1.0], rel=0.1) * UValue(1, 0.2)
    check(un.weighted_mean(y), 15 / 13, math.hypot((9 / 1300) ** 0.5, 0.2 * 15 / 13))
    check(un.weighted_mean(y.value * UValue(1, 0.02)), 1.25, math.hypot(0.25, 0.025))


def test_a_gain_on_points_that_share_all_their_errors():
    steps, background = np.diff(UArray(np.append(0, np.cumsum(Y)), 0.2)), np.sin(7 * X)
    with_gain, without = (
        un.fit_line(X, (steps + background) * gain - background, scatter=False).slope
        for gain in (UValue(1, 0.1), 1.0)
    )
    assert with_gain.value == pytest.approx(without.value, rel=1e-7)


@pytest.mark.parametrize("unit", [1e-30, 1, 1e30])
def test_counts_over_live_times_are_biased_by_their_weights(unit):
    times = np.linspace(1, 4, 50)
    counts = np.random.default_rng(0).poisson(10 * times)
    with pytest.warns(un.UncertaintyWarning, match="follow the readings"):
        un.weighted_mean(UArray(counts, np.sqrt(counts)) / times * unit)


def test_uncertainties_that_were_rounded_follow_the_readings_too():
    y = np.random.default_rng(0).normal(10, 1, 50)
    with pytest.warns(un.UncertaintyWarning, match="follow the readings"):
        un.weighted_mean(UArray(y, (y / 10).round(2)))


def test_residuals_that_run_with_x_in_any_order():
    order = np.random.default_rng(0).permutation(30)
    with pytest.warns(un.UncertaintyWarning, match="misses a bend"):
        un.fit_line(X[order], (Y + 0.1 * X**2)[order])
    generous = un.fit_line(X, UArray(Y + 0.1 * X**2, 20.0))
    assert generous.slope.u == pytest.approx(20 / (X.std() * 30**0.5))


def test_choices_in_numpys_types():
    table = UArray(np.tile([0.0, 2.0], (9, 1)), 0.1)
    check(un.weighted_mean(table, axis=1, scatter=np.True_), np.ones(9), np.ones(9))


def test_uncertain_x_far_from_zero():
    x, y = np.arange(5) / 1024, UArray([0.3, 2, 4.4, 5.9, 8.3], 0.2)
    near, far = (un.fit_line(UArray(x + origin, 1e-4), y).slope for origin in (0, 2.0**31))
    check(far, near.value, near.u, rel=1e-3)


@pytest.mark.filterwarnings("ignore:u has not settled")
@pytest.mark.parametrize(("channels", "readings", "degree"), [(4, 6, 0), (6, 8, 1), (2, 20, 0)])
def test_raos_variance_for_a_covariance_that_was_estimated(channels, readings, degree):
    table = np.random.default_rng(1).normal(size=(channels, readings))
    design, inverse = (
        np.vander(X[:channels], degree + 1, True),
        np.linalg.inv(np.cov(table) / readings),
    )
    stated = np.linalg.inv(design.T @ inverse @ design)
    best = stated @ design.T @ inverse @ table.mean(axis=1)
    left, dof = table.mean(axis=1) - design @ best, readings - 1 - (channels - degree - 1)
    params = un.fit_polynomial(X[:channels], un.from_joint_samples(table), degree).params
    wanted = stated * (readings - 1 + left @ inverse @ left) / dof
    check(un.asarray(params), best, np.diag(wanted) ** 0.5, rel=1e-7)
    assert un.dof(params[0]) == un.dof(sum(params)) == pytest.approx(dof)
    run = un.monte_carlo(lambda x: x, params[0], trials=10**5, seed=1)
    assert np.ptp(run.interval()) / 2 == pytest.approx(un.expanded(params[0]).U, rel=0.1)


@pytest.mark.parametrize("channels", [5, 6, 12])
def test_more_channels_than_readings(channels):
    table = np.random.default_rng(1).normal(size=(channels, 5))
    means, wanted = un.from_joint_samples(table), un.from_samples(table.mean(axis=0))
    with pytest.warns(un.UncertaintyWarning, match="singular"):
        check(un.weighted_mean(means), wanted.value, wanted.u)
    with pytest.warns(un.UncertaintyWarning, match="singular"):
        assert math.isnan(un.fit_polynomial(X[:channels], means, 0).chi2)
    check(un.weighted_mean(means, weights="equal"), wanted.value, wanted.u)


def test_values_of_few_readings_that_disagree():
    with pytest.warns(un.UncertaintyWarning, match="chi2 200"):
        un.weighted_mean([UValue(v, 0.1, dof=2) for v in (10, 11, 12)])
    un.weighted_mean([UValue(v, 0.1, dof=2) for v in (10, 10.3, 10.6)])


def test_many_points_of_few_readings_raise_few_false_alarms():
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(100):
        with warnings.catch_warnings(record=True, action="always") as caught:
            un.weighted_mean(un.from_samples(rng.normal(size=(30, 3)), axis=1), weights="equal")
        alarms += bool(caught)
    assert alarms <= 2


def test_an_infinite_u_has_no_weight():
    check(un.weighted_mean([UValue(10, 1), UValue(99, np.inf), UValue(13, 2)]), 10.6, 0.8**0.5)
    table = UArray(np.tile([10.0, 99, 13], (20, 1)), [1, np.inf, 2])
    check(un.weighted_mean(table, axis=1), np.full(20, 10.6), np.full(20, 0.8**0.5))
    fit = un.fit_line([0, 1, 2, 3], UArray([1, 3.1, 4.9, 0], [0.1, 0.1, 0.1, np.inf]))
    check(fit.slope, 1.95, 0.005**0.5)
    assert fit.dof == 1 and fit.residuals[3] == pytest.approx(-6.9)
    with pytest.raises(ValueError, match="no point has any weight"):
        un.weighted_mean(UArray([1, 2], np.inf))


def test_pairs_that_are_correlated_within_each_point():
    rng, (sx, sy, rho) = np.random.default_rng(3), (0.1 + U, 4 * U[::-1], 0.95)
    for _ in range(15):
        first, second = rng.normal(size=(2, 30))
        x, y = X + sx * first, 2 * X + sy * (rho * first + (1 - rho**2) ** 0.5 * second)
        pairs = [
            un.correlated(v, u=u, corr=[[1, rho], [rho, 1]])
            for v, u in zip(np.c_[x, y], np.c_[sx, sy], strict=True)
        ]
        wanted = un.fit_line(*zip(*pairs, strict=True), scatter=False).slope
        common = UArray(np.zeros(30), 1)
        ys = UArray(y, sy * (1 - rho**2) ** 0.5) + rho * sy * common
        check(
            un.fit_line(x + sx * common, ys, scatter=False).slope, wanted.value, wanted.u, rel=1e-7
        )


def test_a_mean_of_ratios():
    rng = np.random.default_rng(0)
    top, bottom = UArray(rng.normal(2 * (X + 5), 0.1), 0.1), UArray(rng.normal(X + 5, 0.7), 0.7)
    with pytest.warns(un.UncertaintyWarning, match="follow the readings"):
        un.weighted_mean(top / bottom)
    un.weighted_mean(top / UArray(X + 5, 0.05))


def test_the_table_names_a_sum_of_squares():
    assert ", sum of squares" in str(un.fit_line(X, Y))
    assert "weighted sum of squares" in str(un.fit_line(X, Y, weights=U**-2))
    assert "chi2" in str(un.fit_line(X, UArray(Y, U)))


def shared_in_weights(effects, readings):
    """What the weights make of one error, on the first points of ten with a u of 0.01."""
    padded = np.append(effects, np.zeros(10 - len(effects)))
    readings = np.append(readings, np.ones(10 - len(readings)))
    errors = SharedErrors(sparse.from_dense(padded[:, None]), readings, np.full(10, 0.01), True)
    return [form(12.0).toarray()[: len(effects), 0] for form in (errors.for_weights, errors.at)]


def test_where_each_threshold_of_a_shared_error_lies():
    y = np.arange(8.0, 14)
    bend, spike = (y - 10.5) ** 2 - 35 / 12, np.eye(6)[2]
    # A gain of up to 30 % moves to the fitted value, and a steeper error does not.
    np.testing.assert_allclose(shared_in_weights(0.25 * y, y)[0], 0.25 * 12)
    np.testing.assert_allclose(shared_in_weights(0.35 * y, y)[0], 0.35 * 10.5)
    # A gain may be bent by 2 % of its squares: these leave 1.3 % and 3 %.
    for size, shift in ((0.008, 0.1 * (12 - y)), (0.012, 0)):
        np.testing.assert_allclose(
            shared_in_weights(0.1 * y + size * bend, y)[1], 0.1 * y + size * bend + shift
        )
    # A point's noise stands out of a bend that leaves the others 0.034 off, from 5 times that on.
    for size, is_noise in ((0.2, False), (0.3, True)):
        effects = 1 + 0.01 * bend + size * spike
        assert np.array_equal(shared_in_weights(effects, y)[0], effects) == is_noise
    # An error of every point is an offset while it varies by under 0.3 %.
    for slope, is_kept in ((0.0009, True), (0.0014, False)):
        assert shared_in_weights(1 + slope * np.arange(10), np.arange(10.0))[0].any() == is_kept


@pytest.mark.parametrize("drawn", [0, 0.1, 0.36, 0.5])
def test_a_drift_never_moves_a_mean_however_far_it_went(drawn):
    y = UArray(np.random.default_rng(0).normal(10 + drawn * X, 0.1), 0.1) + UValue(0, 0.1) * X
    check(un.weighted_mean(y, scatter=False), y.mean().value, y.mean().u)
