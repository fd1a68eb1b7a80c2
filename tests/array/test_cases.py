import numpy as np
import pytest
from helpers import check

import uncnum as un
from uncnum import UArray, UValue


def test_scalars_and_arrays_mix(x):
    a = UArray(np.arange(50.0), 0.1)
    assert (
        type(a[3]) is UValue and type(np.ones(2) * x) is UArray and type(x * np.ones(2)) is UArray
    )
    assert (a[3] - a[3]).u == 0 and (a.sum() - sum(a)).u < 1e-15
    check(np.sqrt(UArray([4, 9], [0.4, 0.6])), [2, 3], 0.1)
    assert (a == a).all() and not (a == UArray(a.value, 0.1)).any() and (a != "text") is True
    assert a[3] in a and 3.5 not in a


def test_errors_stay_in_their_element():
    with np.errstate(all="ignore"):
        inverse, logarithm = 1 / UArray([2, 0], 0.1), np.log(UArray([1, -1], 0.1))
    check(inverse[0], 0.5, 0.025)
    check(logarithm[0], 0, 0.1)
    assert np.isinf(inverse[1]) and np.isnan(logarithm[1])
    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        1 / UArray([0], 0.1)


def test_singular_slopes():
    a = UArray([0, 0, 4], [0, 0.5, 0.4])
    check(np.sqrt(a), [0, 0, 2], [0, np.inf, 0.1])
    check(a**0, 1, 0)
    check(np.sqrt(a - a), 0, 0)
    check((-a) ** UArray([3, 3, 3], 0), [0, 0, -64], [0, 0, 19.2])
    check(np.sqrt(a)[[0, 2]].sum() + np.where(a > 0, np.sqrt(a), 0).sum(), 4, 0.2)


def test_extreme_magnitudes():
    a = UArray([1e-200, 1, 1e200], [1e-201, 0.1, 1e199])
    check(2 * a, 2 * a.value, 0.2 * a.value)
    check(1 / a, 1 / a.value, 0.1 / a.value)
    check(a + a[::-1], [1e200, 2, 1e200], [1e199, 0.2, 1e199])
    long = np.repeat([1e-200, 1e200], 300)
    counts = np.tile(np.arange(1, 301), 2)
    np.testing.assert_allclose(UArray(long, long).cumsum().u, long * np.sqrt(counts))


def test_a_nan_does_not_leak():
    a = np.exp(np.log(UArray([2, np.nan, 4], [0.3, 0.3, 0.4])))
    check(np.nanmean(a), 3, 0.25)
    check(np.nansum(a), 6, 0.5)
    check(np.where(np.isnan(a), 0, a), [2, 0, 4], [0.3, 0, 0.4])
    check(np.fmax(a, 1), [2, 1, 4], [0.3, 0, 0.4])
    check(np.nancumsum(a), [2, 2, 6], [0.3, 0.3, 0.5])
    check(np.concatenate([a, a[:1] * UValue(1, 0)])[[0, 3]], 2, 0.3)


def test_closed_forms():
    a = UArray([1, 2, 6], 0.1)
    check(a.mean(), 3, "0.057735")
    check(a.std(), "2.160247", "0.057735")
    check(a.var(), "4.666667", "0.249444")
    check(np.interp(0.25, [0, 1], UArray([10, 20], [0.4, 0.8])), 12.5, "0.360555")
    check(np.linalg.norm(UArray([3, 4], [0.1, 0.2])), 5, "0.170880")
    m = UArray([[4, 1], [1, 3]], 0.1 * np.eye(2))
    check(np.linalg.det(m), 11, 0.5)
    first, second = np.linalg.solve(m, [1, 2])
    check(first, "0.090909", "0.006294")
    check(second, "0.636364", "0.023155")
    low, high = np.linalg.eigvalsh(m)
    check(low, "2.381966", "0.077460")
    check(high, "4.618034", "0.077460")
    assert un.covariance(low, high) == pytest.approx(0.004)


def test_linear_algebra_refuses_where_there_is_no_slope(x):
    with pytest.raises(np.linalg.LinAlgError, match="repeated"):
        np.linalg.eigvalsh(UArray(np.eye(2), 0.1))
    with pytest.raises(np.linalg.LinAlgError, match="full rank"):
        np.linalg.pinv(UArray(np.ones((3, 2)), 0.1))
    check(np.linalg.eigvalsh(np.eye(2) * x), 3, 0.2)


def test_empty_and_zero_dimensional_arrays(x):
    empty = UArray([], 0.1)
    assert (empty * x).u.shape == empty.cumsum().shape == np.sort(empty).shape == (0,)
    check(empty.sum(), 0, 0)
    check(empty @ empty, 0, 0)
    check(np.concatenate([empty, [x]]), [3], [0.2])
    assert un.asarray(x).shape == () and un.asarray(x)[()] == x and un.asarray(x) + 0 == x


def test_an_array_owns_its_data():
    values, u = np.ones(3), np.full(3, 0.1)
    a = UArray(values, u)
    square = a * a * values
    values[:], u[:], a[:] = 5, 5, 7
    check(square, 1, 0.2)
    for view in (a.value, a.u):
        with pytest.raises(ValueError, match="read-only"):
            view[0] = 1


def test_a_failed_assignment_changes_nothing():
    a = UArray([1, 2, 3], 0.1)
    for bad in (UArray([1, 2], 1), "text", [1, 2, None]):
        with pytest.raises((TypeError, ValueError)):
            a[:] = bad
    with pytest.raises(ValueError, match="read-only"):
        np.broadcast_to(a, (2, 3))[0, 0] = 0
    check(a, [1, 2, 3], 0.1)


def test_elementwise_covariance():
    a, shared = UArray([1, 2, 3], 0.3), UValue(0, 0.4)
    np.testing.assert_allclose(un.covariance(a + shared, shared), 0.16)
    np.testing.assert_allclose(un.correlation(a + shared, a[::-1] + shared), [0.64, 1, 0.64])
    np.testing.assert_array_equal(un.correlation(a, shared), 0)


def test_an_overlapping_assignment_keeps_each_value_with_its_uncertainty():
    for key in (slice(None, None, 2), np.array([0, 1, 1, 0, 1, 1, 0, 1, 0, 0], dtype=bool)):
        a = UArray(np.arange(10.0), np.arange(10.0) / 10)
        a[key] = a[:5]
        check(a[key], np.arange(5), np.arange(5) / 10)


def test_small_habits_of_an_ndarray():
    a = UArray([[1.0, 2.0], [3.0, 4.0]], 0.1)
    np.put(a, [0, 1], [])
    np.einsum("ii->i", a)[...] *= 2
    check(a, [[2, 2], [3, 8]], [[0.2, 0.1], [0.1, 0.2]])
    assert (a.flat == a[1, 0]).tolist() == [False, False, True, False]
    check(np.sum(a, 0, None, un.zeros((1, 2)), True), [[5, 10]], 0.05**0.5)
    with pytest.raises(ValueError, match="shape"):
        np.sum(a, out=un.zeros(3))
    with pytest.raises(TypeError, match="out"):
        np.concatenate([a, a], 0, np.zeros((4, 2)))


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("other", [1, -1])
def test_repeated_places_keep_each_value_with_its_uncertainty(step, other):
    grid, i = un.zeros((2, 2)), np.array([0, 0, 1])
    grid[i[::step], i[::step]] = UArray([10.0, 20, 30], [1, 2, 3])[::other]
    assert np.count_nonzero(grid.value) == 2
    np.testing.assert_array_equal(grid.value, 10 * grid.u)


@pytest.mark.parametrize("count", [3, 7, 1000])
def test_a_shared_error_is_no_spread(count):
    equal = np.full(count, 0.1) + UValue(0, 0.5)
    assert np.std(equal).u == np.nanstd(np.append(equal, np.nan), ddof=1).u == 0
    assert np.std(np.append(equal, equal[0] + 1e-16)).u < 1e-14
