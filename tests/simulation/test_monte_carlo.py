"""Tolerances are five standard errors."""

import math

import numpy as np
import pytest
from helpers import POOLS, inputs_of, peak_bytes, published

import uncnum as un
from uncnum import UArray, UValue
from uncnum.simulation.trials import tolerance


def agrees(run, mean, u, kurtosis=3):
    error = 5 * np.asarray(u) / run.trials**0.5
    np.testing.assert_array_less(np.abs(run.mean - np.asarray(mean)), error)
    np.testing.assert_array_less(np.abs(run.u - np.asarray(u)), error * (kurtosis - 1) ** 0.5 / 2)


def quantile_error(u, trials=10**6):
    """For the 2.5 % point of a roughly normal output."""
    return 5 * 2.67 * u / trials**0.5


def test_air_speed():
    args = [
        un.uniform(*pair)
        for pair in [(100, 0.5), (0.02897, 5e-6), (258.15, 0.5), (60000, 5000), (1000, 100)]
    ]

    def speed(v1, M, T, p, F, R):
        return np.sqrt(v1**2 + 2 * R * T * F / (M * p))

    args.append(UValue(8.3144621, 0.0000075))
    agrees(un.monte_carlo(speed, *args, seed=1), 111.690277, 0.873185)
    assert un.extremes(speed, *args) == pytest.approx(
        (109.305223006439, 114.324530864478), rel=1e-13
    )
    assert un.compare(speed, *args, seed=1, trials=10**5).linear_ok


@pytest.mark.parametrize(("name", "valid"), [("9.2.2", True), ("9.2.3", None), ("9.2.4", False)])
def test_jcgm_101_additive_models(name, valid):
    case, results = published(f"jcgm101-{name}")
    run = un.monte_carlo(lambda *xs: sum(xs), *inputs_of(case).values(), seed=1)
    agrees(run, 0, results["u"])
    half, error = results["exact symmetric 95% half-width"], quantile_error(results["u"])
    assert run.interval() == pytest.approx((-half, half), abs=error)
    verdict = run.validate()
    assert verdict.d_low == pytest.approx(results["d_low = d_high (exact)"], abs=error)
    assert valid is None or verdict.valid == valid


def test_jcgm_101_mass_calibration():
    case, results = published("jcgm101-9.3")

    def mass(m, dm, air, weight, reference):
        return (m + dm) * (1 + (air - 1.2) * (1 / weight - 1 / reference)) - 100000

    args = list(inputs_of(case).values())
    run = un.monte_carlo(mass, *args, seed=1)
    agrees(run, 1.234, results["exact standard deviation"], kurtosis=4)
    verdict = run.validate(digits=1)
    assert not verdict.valid and verdict.tolerance == 0.005
    assert verdict.d_high == pytest.approx(0.04401944, abs=quantile_error(0.09))
    assert un.second_order(mass, *args).u == pytest.approx(results["higher-order u"], rel=1e-5)
    assert not un.compare(mass, *args, seed=1, trials=10**5).linear_ok


@pytest.mark.parametrize("name", ["x000-r0", "x050-r0", "x000-r0.9", "x010-r0.9"])
def test_jcgm_101_comparison_loss(name):
    case, results = published(f"jcgm101-9.4-{name}")
    r = 0.9 if "correlations" in case else 0
    args = un.correlated([case["inputs"]["X1"]["value"], 0], u=0.005, corr=[[1, r], [r, 1]])

    def loss(a, b):
        return 1e6 * (a**2 + b**2)

    mean, u = results["exact mean"], results["exact standard deviation"]
    run = un.monte_carlo(loss, *args, seed=1)
    agrees(run, mean, u, kurtosis=15)
    # The ends of a shortest interval converge as the cube root of the trials.
    ends = results["exact shortest 95% low"], results["exact shortest 95% high"]
    assert run.interval(shortest=True) == pytest.approx(ends, abs=5 * u / run.trials ** (1 / 3))
    taylor = un.second_order(loss, *args)
    assert (taylor.mean, taylor.u) == pytest.approx((mean, u))


@pytest.mark.parametrize(
    ("u", "digits", "delta"),
    [
        (0.00035, 2, 5e-6),
        (0.00035, 1, 5e-5),
        (2, 1, 0.5),
        (10.1, 2, 0.5),
        (0.0996, 2, 0.005),
        (0.96, 1, 0.5),
    ],
)
def test_numerical_tolerance(u, digits, delta):
    assert tolerance(u, digits) == delta


def test_adaptive_trials():
    coarse, fine = (
        un.monte_carlo(abs, UValue(50, 3), trials="auto", seed=1, digits=n) for n in (1, 2)
    )
    assert coarse.trials == 20000 < fine.trials
    assert fine.interval() == pytest.approx((50 - 5.88, 50 + 5.88), abs=2.5 * 0.05)


@pytest.mark.parametrize(
    ("x", "u", "end"),
    [
        (un.uniform(0, 1), 3**-0.5, 0.95),
        (un.triangular(0, 1), 6**-0.5, 1 - 0.05**0.5),
        (un.arcsine(0, 1), 2**-0.5, math.sin(0.475 * math.pi)),
        (un.from_summary(0, 11**0.5, 11), (10 / 8) ** 0.5, 2.228139),
        (un.from_summary([0, 0], 11**0.5, [11, 4])[0], (10 / 8) ** 0.5, 2.228139),
        (
            un.correlated([0, 0], [[1, 0.5], [0.5, 1]], dof=10, joint=True)[1],
            (10 / 8) ** 0.5,
            2.228139,
        ),
    ],
)
def test_each_input_keeps_its_distribution(x, u, end):
    run = un.monte_carlo(lambda x: x, x, seed=1, trials=10**5)
    agrees(run, 0, u, kurtosis=4)
    assert run.interval()[1] == pytest.approx(end, abs=quantile_error(1.4 * u, 10**5))


def test_arguments_that_share_inputs_stay_correlated(x):
    assert un.monte_carlo(lambda a, b: b - 2 * a, x, 2 * x, trials=1000).u < 1e-14


@pytest.mark.parametrize(
    ("f", "mean", "u"),
    [
        (np.sum, 9, 0.1 * 3**0.5),
        (lambda a: a.sum(axis=0), 9, 0.1 * 3**0.5),
        (lambda a: a @ np.ones(3), 9, 0.1 * 3**0.5),
        (lambda a: a - a.mean(), [-2, -1, 3], 0.1 * (2 / 3) ** 0.5),
        (lambda a: a[0] - np.mean(a[0]) + a[1], 2, 0.1),
        (lambda a: np.sort(a)[2], 6, 0.1),
        (lambda a: math.fsum(a), 9, 0.1 * 3**0.5),
        (lambda a: a[0] if a[1] > 0 else 0, 1, 0.1),
        (lambda a: a * np.array([1, 2, 3]), [1, 4, 18], [0.1, 0.2, 0.3]),
    ],
)
def test_trials_are_never_mixed(f, mean, u):
    agrees(un.monte_carlo(f, UArray([1, 2, 6], 0.1), trials=5000, seed=1), mean, u)


def test_a_vectorised_function_is_called_on_batches(x):
    calls = []
    un.monte_carlo(lambda x: calls.append(1) or x, x)
    assert len(calls) < 300


def test_several_outputs_with_units(Q):
    def f(t, k):
        return t.to("degC"), {"scaled": k * np.array([1.0, 2.0])}

    run = un.monte_carlo(
        f, un.normal(300, 1, unit="K"), un.normal(2, 0.1, unit="m"), trials=10**4, seed=1
    )
    assert run.mean[0].m_as("degC") == pytest.approx(26.85, abs=0.05)
    assert run.u[0].m_as("K") == pytest.approx(1, abs=0.04)
    assert run.samples[1]["scaled"].shape == (10**4, 2) and run.validate(1).valid
    assert "y[2]" in str(run)


def test_a_value_that_was_not_passed_in_is_reported(x):
    for method in (un.monte_carlo, un.second_order, un.perturbation, un.extremes, un.compare):
        with pytest.raises(ValueError, match="not passed in"):
            method(lambda a: a * x, UValue(1, 0.1))


@pytest.mark.parametrize("root", [np.sqrt, math.sqrt])
def test_failed_trials_are_counted(root):
    with pytest.warns(RuntimeWarning, match="NaN"):
        run = un.monte_carlo(root, UValue(1, 1), trials=10**4, seed=1)
    assert run.failed == np.isnan(run.samples).sum() == pytest.approx(1587, abs=5 * 37)
    assert "NaN" in str(run) and not run.validate().valid


def test_too_few_readings_for_a_standard_deviation():
    with pytest.warns(UserWarning, match="degrees of freedom"):
        un.monte_carlo(abs, un.from_samples([1, 2, 3]), trials=100)


def test_progress(x, capsys):
    un.monte_carlo(abs, x, trials=1000)
    assert capsys.readouterr().err == ""
    un.monte_carlo(abs, x, trials=1000, progress=True)
    assert "100%" in capsys.readouterr().err


def test_memory_is_bounded_by_the_batch():
    many = UArray(np.ones(200), 0.1)
    assert (
        peak_bytes(lambda: un.monte_carlo(lambda a: a.sum(0), many, trials=200_000))
        < 200 * 200_000 * 8 / 6
    )


def same_everywhere(executor):
    args = un.uniform(3, 1, unit="m"), un.normal(4, 0.1, dof=5, unit="m")
    for trials in (5000, "auto"):
        here, there = (
            un.monte_carlo(np.hypot, *args, trials=trials, seed=7, executor=e)
            for e in (None, executor)
        )
        np.testing.assert_array_equal(here.samples.m, there.samples.m)


@pytest.mark.parametrize("pool", POOLS)
def test_a_seed_gives_the_same_result_on_any_pool(pool):
    with pool() as executor:
        same_everywhere(executor)


def test_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        same_everywhere(client.get_executor())


def test_a_rare_branch_on_the_whole_batch_is_noticed():
    def f(reynolds, k):
        return k + (0.0 if np.mean(reynolds) < 2300 else 1.0)

    tail = 0.5 * math.erfc(100 / 60 / 2**0.5)
    run = un.monte_carlo(f, UValue(2200, 60), UValue(0, 1), trials=40000, seed=1)
    agrees(run, tail, (1 + tail * (1 - tail)) ** 0.5)


def test_a_missing_element_stays_apart():
    run = un.monte_carlo(lambda a: 2 * a, UArray([1, np.nan], 0.1), trials=10**4, seed=1)
    assert run.mean[0] == pytest.approx(2, abs=0.01) and np.isnan(run.mean[1]) and not run.failed
    assert "nan" in str(run)


@pytest.mark.parametrize("seed", range(3))
def test_a_u_that_has_not_settled(seed):
    distance = un.from_samples([10.2, 9.1, 10.9, 9.4, 11.0])
    with pytest.warns(un.UncertaintyWarning, match="not settled"):
        un.monte_carlo(lambda d: 1 / d**2, distance, seed=seed)
    assert un.monte_carlo(lambda d: 2 * d, distance, seed=seed).u > 2 * distance.u


def test_verdicts_allow_for_sampling_noise():
    for seed in range(8):
        assert (
            un.monte_carlo(lambda x: x, UValue(0, 0.99), trials=10**5, seed=seed).validate().valid
        )
    found = un.compare(np.sqrt, un.from_samples([10.2, 9.5, 10.4, 9.7]), seed=1)
    assert found.linear_ok and found.monte_carlo.failed


def test_compare_says_what_it_cannot_see_into(x):
    with pytest.warns(un.UncertaintyWarning, match=r"into c:.*un\.check"):
        un.compare(lambda L, c: L * c, UValue(100, 0.01), np.cos(UValue(0, 0.1)), trials=1000)
    text = str(un.compare(lambda a, b: a + b, x, np.exp(x), trials=1000))
    assert "cannot see into b:" in text and "adequate" not in text
    assert "un.check" not in str(
        un.compare(lambda a, b: a + b[0], x, UArray([1, 2], 1), trials=1000)
    )
