import math

import numpy as np
import pytest
from helpers import check, shown
from hypothesis import given
from hypothesis import strategies as st

import uncnum as un
from uncnum import UValue


def test_covariance_enters_products_and_sums():
    x, z = un.correlated([3, 2], [[0.01, 0.002], [0.002, 0.0025]])
    assert [(x * z).u, (x / z).u, (2 * x - 3 * z).u] == [
        shown("0.294108823"),
        shown("0.049053542"),
        shown("0.196214169"),
    ]
    assert un.covariance(x, z) == pytest.approx(0.002)
    assert un.correlation(x, z) == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"cov": [[1, 3], [3, 1]]}, "not positive semi-definite"),
        ({"cov": [[-1, 0], [0, 1]]}, "not positive semi-definite"),
        ({"cov": [[0, 0.1], [0.1, 1]]}, "not positive semi-definite"),
        ({"cov": [[1, 0.9], [0, 1]]}, "not symmetric"),
        ({"cov": [[1, math.nan], [math.nan, 1]]}, "NaN"),
        ({"cov": np.eye(3)}, "2 × 2"),
        ({"u": [1, 1], "corr": [[2, 0], [0, 2]]}, "diagonal"),
        ({"u": [1, -1], "corr": np.eye(2)}, "u must"),
        ({"u": [1, 1]}, "either cov"),
        ({"cov": np.eye(2), "labels": ["a"]}, "labels"),
    ],
)
def test_bad_matrices_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        un.correlated([1, 2], **options)


def test_an_indefinite_matrix_of_valid_entries_is_refused():
    with pytest.raises(ValueError, match="not positive semi-definite"):
        un.correlated([1, 2, 3], 1.9 * np.eye(3) - 0.9)


def test_singular_and_badly_scaled_matrices():
    a, b = un.correlated([1, 2], [[1, 2], [2, 4]])
    assert (2 * a - b).u == 0
    assert [x.u for x in un.correlated([1, 2], np.diag([0.04, 0]))] == [0.2, 0]
    corr = [[1, 0.99, 0], [0.99, 1, 0], [0, 0, 1]]
    a, b, _ = un.correlated([0, 0, 0], u=[1e-30, 1e-30, 1e8], corr=corr)
    check(a - b, 0, "1.414214e-31")


def test_sensitivity(x):
    y, exact = UValue(2, 0.1), UValue(5)
    assert un.sensitivity(x * y * exact, exact) == 6
    assert un.sensitivity(x, y) == 0
    through = x * y
    assert un.sensitivity(through**2 + exact, through) == pytest.approx(12)
    with pytest.raises(ValueError, match="other routes"):
        un.sensitivity(through + x, through)
    with pytest.raises(ValueError, match="no input"):
        un.sensitivity(x, 3.0)


def test_sensitivity_of_arrays(x):
    a = un.UArray([1, 2], 0.1)
    np.testing.assert_allclose(un.sensitivity(a * x, x), [1, 2])
    np.testing.assert_allclose(un.sensitivity(a @ a, a), [2, 4])
    np.testing.assert_allclose(un.sensitivity(a.cumsum(), a), [[1, 0], [1, 1]])


OPERATIONS = [
    lambda a, b: a + b,
    lambda a, b: a - 2 * b,
    lambda a, b: np.sin(a * b),
    lambda a, b: a / (2 + b * b),
    lambda a, b: np.tanh(a) * np.exp(np.cos(b)),
    lambda a, b: (1.5 + np.sin(a)) ** np.cos(b),
]
steps = st.tuples(st.sampled_from(OPERATIONS), st.integers(0, 99), st.integers(0, 99))


@given(st.lists(steps, min_size=1, max_size=40), st.integers(0, 999))
def test_random_expressions_match_j_sigma_jt(program, seed):
    rng = np.random.default_rng(seed)
    point, root = rng.uniform(-1, 1, 24), rng.normal(size=(4, 3))
    sigma = np.diag(rng.uniform(0.1, 1, 24))
    sigma[:4, :4] = root @ root.T
    inputs = list(un.correlated(point[:4], sigma[:4, :4]))
    inputs += [UValue(x, math.sqrt(v)) for x, v in zip(point[4:], np.diag(sigma)[4:], strict=True)]

    def run(values):
        values = [*values, sum(values) / 24]
        for operation, i, j in program:
            values.append(operation(values[-1 - i % 3], values[j % len(values)]))
        return values[-5:]

    # A complex step gives derivatives to full precision.
    jacobian = np.array([np.imag(run(point + 1e-30j * h)) * 1e30 for h in np.eye(24)]).T
    wanted = jacobian @ sigma @ jacobian.T
    results, slack = run(inputs), 1e-12 * max(1, wanted.max())
    found = un.covariance_matrix(results)
    np.testing.assert_allclose(found, wanted, rtol=1e-9, atol=slack)
    np.testing.assert_allclose([y.u**2 for y in results], np.diag(wanted), rtol=1e-9, atol=slack)
    assert np.array_equal(found, found.T) and np.linalg.eigvalsh(found)[0] > -slack


def polynomial_covariance(x, degree):
    return np.polyfit(x, np.cos(x), degree, cov="unscaled")


def test_the_covariance_of_a_polynomial_fit():
    x = np.linspace(400, 700, 31)
    params = un.asarray(un.correlated(*polynomial_covariance(x, 5)))
    leverages = np.sum(np.linalg.qr(np.vander((x - 550) / 150, 6))[0] ** 2, axis=1)
    np.testing.assert_allclose(np.polyval(params, x).u, leverages**0.5, rtol=1e-4)


@pytest.mark.filterwarnings("ignore::numpy.exceptions.RankWarning")
@pytest.mark.parametrize(
    ("start", "stop", "degree"),
    [(400, 700, 7), (400, 700, 8), (2005, 2025, 3), (2005, 2025, 4), (1.7e9, 1.7e9 + 600, 1)],
)
@pytest.mark.parametrize("count", [31, 301])
def test_a_matrix_that_has_lost_its_digits(start, stop, degree, count):
    fitted = polynomial_covariance(np.linspace(start, stop, count), degree)
    with pytest.raises((ValueError, un.UncertaintyWarning), match="centre x"):
        un.correlated(*fitted)


def test_errors_that_vary_smoothly_along_a_curve_are_sound():
    x = np.linspace(0, 1, 40)
    cov = np.exp(-((x - x[:, None]) ** 2))
    np.testing.assert_allclose(un.covariance_matrix(un.correlated(x, cov)), cov, atol=1e-12)


def test_an_exact_value_has_no_correlations():
    corr = [[1, np.nan], [np.nan, np.nan]]
    assert un.uncertainty(un.correlated([1, 2], u=[0.1, 0], corr=corr)).tolist() == [0.1, 0]
    with pytest.raises(ValueError, match="NaN"):
        un.correlated([1, 2], u=[0.1, 0.1], corr=corr)


def of_three(a, b, c):
    return np.array([[1, a, b], [a, 1, c], [b, c, 1]])


@pytest.mark.parametrize("entries", [(0.99, 0.87, 0.94), (-0.999, 0.871, -0.893)])
def test_a_matrix_that_rounding_made_indefinite(entries):
    stated = of_three(*entries)
    assert np.linalg.eigvalsh(stated)[0] < 0
    with pytest.warns(un.UncertaintyWarning, match="rounding"):
        found = un.correlation_matrix(un.correlated([1, 2, 3], u=1, corr=stated))
    np.testing.assert_array_equal(found.round(len(str(entries[1])) - 2), stated)
    assert abs(np.linalg.eigvalsh(found)[0]) < 1e-9  # the nearest lies on the border


@pytest.mark.parametrize("entries", [(0.99, 0.85, 0.94), (0.991, 0.869, 0.941), (1, 1, 0)])
def test_a_matrix_that_is_wrong_by_more(entries):
    with pytest.raises(ValueError, match="not positive semi-definite"):
        un.correlated([1, 2, 3], u=1, corr=of_three(*entries))
