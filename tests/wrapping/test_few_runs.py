"""The routes that take few runs, against the plain Jacobian of the same function on floats."""

import math

import numpy as np
import pytest
import scipy
from helpers import check, numerical_jacobian
from scipy import interpolate, ndimage, signal

import uncnum as un
from uncnum import UArray, UValue
from uncnum.derivatives.model import Model


@pytest.fixture
def runs(monkeypatch):
    """A counter within the function would be put back."""
    counted, one = [], Model.one
    monkeypatch.setattr(Model, "one", lambda *args: counted.append(1) or one(*args))
    return counted


def agrees(f, values, step=1e-4, error=1e-6):
    rng = np.random.default_rng(1)
    u, gain = rng.uniform(1e-3, 2e-3, values.shape), UValue(1, 0.001)
    x = UArray(values, u)
    slopes = numerical_jacobian(lambda v: np.ravel(f(v.reshape(u.shape))), values.ravel(), step)
    for given in (x, (x + UArray(0 * u, u)) * gain):
        found = un.wrap(lambda a: f(np.asarray(a, float)))(given).ravel()
        wanted = slopes @ given.ravel()
        assert np.all((found - wanted).u <= error * (wanted.u + wanted.u.max() / 100))


def banded(seed):
    """Rows that read a few neighbours, in a random order and with gaps."""
    rng = np.random.default_rng(seed)
    width, count = rng.integers(1, 12), rng.integers(50, 700)
    places = rng.integers(0, 500 - width, (count, 1)) + np.arange(width)
    taps = rng.normal(size=places.shape) * (rng.random(places.shape) > 0.3 * (seed % 3))
    return lambda x: ((np.sin(x) if seed % 2 else x)[places] * taps).sum(axis=1)


KNOTS = np.arange(500.0)
OF_LINES = [
    *(
        lambda x, m=m: ndimage.gaussian_filter1d(x, 2, mode=m)
        for m in ("reflect", "mirror", "wrap")
    ),
    lambda x: ndimage.uniform_filter1d(x, 4, mode="nearest", origin=1),
    lambda x: ndimage.correlate1d(x, [1, 0, 0, 0, -2], mode="constant", cval=3),
    lambda x: ndimage.gaussian_filter1d(x * x, 1, order=1, mode="wrap"),
    lambda x: ndimage.gaussian_filter1d(x, 2) * KNOTS,
    lambda x: signal.resample_poly(x, 2, 3),
    lambda x: interpolate.CubicSpline(KNOTS, x)(KNOTS[::3] + 0.3),
    lambda x: np.diff(x) ** 3,
    lambda x: x[::-1] * np.roll(x[::-1], 2),
    *map(banded, range(12)),
]
OF_IMAGES = [
    lambda x: ndimage.gaussian_filter(x, (0.5, 1)),
    lambda x: ndimage.sobel(x),
    lambda x: ndimage.laplace(x, mode="wrap"),
    lambda x: ndimage.zoom(x, 1.5, order=1),
    lambda x: ndimage.rotate(x, 20, order=1),
    lambda x: np.hypot(ndimage.sobel(x, 0), 9),
    lambda x: np.exp(x).sum(axis=1),
]


@pytest.mark.parametrize("f", OF_LINES)
def test_a_sparse_jacobian_of_a_line(f, runs):
    agrees(f, np.random.default_rng(0).uniform(1, 2, 500), error=1e-4)
    assert len(runs) < 2 * 250


@pytest.mark.parametrize("f", OF_IMAGES)
def test_a_sparse_jacobian_of_an_image(f, runs):
    agrees(f, np.random.default_rng(0).uniform(1, 2, (24, 25)), error=1e-4)
    assert len(runs) < 2 * 300


@pytest.mark.parametrize(
    "f",
    [
        lambda x: ndimage.uniform_filter1d(x, 3) / x.mean(),
        lambda x: ndimage.uniform_filter1d(x, 3) + 1e-3 * x[7] * (KNOTS[:240] == 200),
        lambda x: np.append(np.diff(x), x.sum()),
        lambda x: np.cumsum(x * x),
        lambda x: x + x[np.random.default_rng(0).permutation(240)],
    ],
)
def test_a_pattern_that_fails_its_verification_is_not_used(f):
    agrees(f, np.random.default_rng(0).uniform(1, 2, 240))


@pytest.mark.parametrize("shape", [(20000,), (140, 140)])
def test_a_median_follows_one_element(shape, runs):
    rng = np.random.default_rng(0)
    values, u = rng.uniform(1, 2, shape), rng.uniform(1e-3, 2e-3, shape)
    found = un.wrap(ndimage).median_filter(UArray(values, u), 3)
    order = np.argsort(values, axis=None)
    chosen = order[np.searchsorted(values.ravel()[order], found.value)]
    check(found, values.ravel()[chosen], u.ravel()[chosen], rel=1e-5)
    assert len(runs) < 60


def test_stationary_points_and_results_of_very_different_sizes():
    x = UArray(np.random.default_rng(0).normal(0, 1, 50000), 0.01)
    for f in (lambda a: np.diff(a) ** 2, lambda a: np.diff(a) * np.logspace(-40, 0, 49999)):
        found, wanted = un.wrap(f, derivatives=[])(x), f(x)
        assert np.median((found - wanted).u / wanted.u) < 1e-6
        assert np.all((found - wanted).u < 0.1 * wanted.u)
    _, tiny = un.wrap(lambda a: (np.diff(a), 1e-30 * a.sum()), derivatives=[])(x[:300])
    assert tiny.u == pytest.approx(1e-32 * 300**0.5, rel=1e-6, abs=0)


def test_gaps_and_exact_elements():
    values, u = np.linspace(1, 2, 3000), np.where(np.arange(3000) % 7, 0.01, 0.0)
    values[100] = np.nan
    found = un.wrap(ndimage).correlate1d(UArray(values, u), [1.0, 2, 1], mode="constant")
    wanted = np.sqrt(np.convolve(u**2, [1, 4, 1], "same"))
    is_number = np.isfinite(found.value)
    assert found.u[is_number] == pytest.approx(wanted[is_number]) and is_number.sum() == 2997


def test_a_large_array_that_is_rounded_within_u_is_loud():
    x = UArray(np.random.default_rng(0).uniform(1, 2, 5000), 0.01)
    with pytest.warns(un.UncertaintyWarning):
        un.wrap(lambda a: ndimage.uniform_filter1d(a, 3).round(3))(x)


@pytest.mark.parametrize("options", [{}, {"rtol": 1e-9, "atol": 1e-12}])
def test_an_ode_takes_three_runs_for_each_parameter(options, runs):
    rates = UArray(np.linspace(0.5, 2, 20), 0.02)
    solve = un.wrap(scipy.integrate).solve_ivp
    found = solve(lambda t, y: -rates * y, (0, 1), np.ones(20), t_eval=[0, 1], **options).y[:, 1]
    assert np.all((found - np.exp(-rates)).u < (1e-6 if options else 0.02) * found.u)
    assert len(runs) <= 3 * 20


def test_one_of_many_arguments_is_rounded_or_noisy():
    xs = [UValue(k + 1.0, 0.1) for k in range(20)]
    for digits in (2, 3, 4):
        found = un.wrap(lambda *x: math.fsum(x[1:]) + round(float(x[0]), digits))(*xs)  # noqa: B023
        assert un.sensitivity(found, xs[0]) == pytest.approx(1, rel=0.03)


FUNCTIONS = [np.sin, np.exp, np.arctan, np.sqrt, np.log1p, np.tanh, lambda x: 1 / x, lambda x: x**3]


@pytest.mark.parametrize("seed", range(60))
def test_a_function_of_scalars_has_the_slopes_of_our_own_arithmetic(seed, runs):
    rng = np.random.default_rng(seed)
    f, g = rng.choice(FUNCTIONS, 2)
    share = 10 ** rng.uniform(-12, -1.5)
    a, b = (UValue(x, x * share) for x in rng.uniform(0.2, 1.2, 2))
    b = b + a * (seed % 2)
    found = un.wrap(lambda x, unused, *, y: float(f(float(x)) * g(float(y))))(a, a, y=b)
    wanted = f(a) * g(b)
    assert found.value == pytest.approx(wanted.value) and (found - wanted).u < 1e-6 * wanted.u
    assert not runs or not 1e-5 < share < 1e-2


def test_math_and_numpy_go_by_our_own_rules(runs):
    x, a, numpy = UValue(0.5, 0.01), UArray([1.0, 2.0], 0.1), un.wrap(np)
    assert un.wrap(math).erf(x) == un.math.erf(x) and un.wrap(math.atan2)(x, 2) == np.arctan2(x, 2)
    assert not (numpy.cumsum(numpy.exp(a)) - np.cumsum(np.exp(a))).u.any()
    assert numpy.linalg.norm([x, 2 * x]) == np.linalg.norm(un.asarray([x, 2 * x]))
    assert numpy.argmax(a) == 1 and not runs
    check(numpy.roots([1, -x])[0], 0.5, 0.01, rel=1e-7)


def test_a_scaled_error_function_far_out():
    slope = 1e-14 / math.sqrt(math.pi)
    for x in (UValue(1e7, 1e5), UArray([1e7], 1e5)):
        check(un.wrap(scipy.special).erfcx(x), slope * 1e7, slope * 1e5, rel=1e-8)
