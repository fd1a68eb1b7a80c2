"""Large arrays stay linear in size: the dense limit is set so that n × n work would fail."""

from functools import partial

import numpy as np
import pytest
from helpers import check, peak_bytes

import uncnum as un
from uncnum import UArray, UValue
from uncnum.array.uarray import lift

N = 40000
K = np.arange(1, N + 1)


@pytest.fixture
def a(dense_limit):
    dense_limit(20 * N)
    return UArray(np.random.default_rng(1).uniform(1, 2, N), 0.1)


def close(found, wanted):
    np.testing.assert_allclose(found.u, wanted, rtol=1e-9, atol=1e-13)


def test_shared_rows(a):
    close(a.sum(), 0.1 * N**0.5)
    close(a - a.mean(), 0.1 * (1 - 1 / N) ** 0.5)
    share = a.value / a.value.sum()
    close(a / a.sum(), 0.1 / a.value.sum() * np.sqrt(1 - 2 * share + N * share**2))
    close(UValue(2, 0.1) * a + UValue(1, 0.3), np.sqrt(0.13 + 0.01 * a.value**2))
    close(np.trapezoid(a), 0.1 * (N - 1.5) ** 0.5)
    close(np.diff(a - a.mean()), 0.1 * 2**0.5)
    square = a.reshape(200, 200)
    for axis in (0, 1):
        close(square - square.mean(axis, keepdims=True), 0.1 * 0.995**0.5)
    close(square - square.mean(0) - square.mean(1)[:, None] + square.mean(), 0.1 * 0.995)


def test_running_sums(a):
    c = a.cumsum()
    close(c, 0.1 * np.sqrt(K))
    close(np.diff(c), 0.1)
    close(c[100:] - c[:-100], 1)
    close(c - a, 0.1 * np.sqrt(K - 1))
    close(c[-1] - c, 0.1 * np.sqrt(N - K))
    close((a - a.mean()).cumsum(), 0.1 * np.sqrt(K * (1 - K / N)))
    close(np.diff(a).cumsum(), 0.1 * 2**0.5)
    close((a[1:] + a[:-1]).cumsum() / 2, 0.1 * np.sqrt(K[:-1] - 0.5))
    close(c + (2 * a).cumsum(), 0.3 * np.sqrt(K))
    close(c.sum(), 0.1 * np.linalg.norm(K))
    close(a.reshape(-1, 2).cumsum(0), 0.1 * np.sqrt(K[: N // 2, None]) * [1, 1])


def test_separately_computed_results_cancel_to_round_off(a):
    square = a.reshape(200, 200)
    for difference in [
        (a - a.mean()) - (a - a.sum() / N),
        a / a.sum() - a / (a.mean() * N),
        (square - square.mean(0)) - (square - square.sum(0) / 200),
        a.cumsum() * 3 - (3 * a).cumsum(),
    ]:
        assert difference.u.max() < 1e-13


def test_a_small_difference_of_large_uncertainties_keeps_its_digits(a):
    offset = UArray(np.zeros(100), 1e5).sum()
    b = a + offset
    close(b - b.mean(), 0.1 * (1 - 1 / N) ** 0.5)


def test_a_truly_dense_jacobian_is_refused_at_once(a):
    with pytest.raises(MemoryError, match=r"no closed form.*set_dense_limit"):
        _ = a.cumsum()[K * 7919 % N].cumsum().u
    with pytest.raises(MemoryError, match="set_dense_limit"):
        un.covariance_matrix(a)


def test_a_large_correlated_block():
    steps = np.arange(2000)
    cov = 0.01 * 0.9 ** np.abs(steps - steps[:, None])
    a = un.asarray(un.correlated(np.ones(2000), cov))
    assert len(lift(a).jacobian.terms) == 1
    close(a.sum(), cov.sum() ** 0.5)
    close(np.diff(a), 0.002**0.5)
    close(a - a.mean(), np.sqrt(0.01 - 2 * cov.mean(0) + cov.mean()))


@pytest.mark.parametrize("count", [2000, 2001])
def test_many_scalars_that_share_a_mean(dense_limit, count):
    dense_limit(10**5)
    xs = [UValue(k, 0.1) for k in range(count)]
    mean = sum(xs) / count
    close(un.asarray([x - mean for x in xs]), 0.1 * (1 - 1 / count) ** 0.5)


def test_loops_stay_bounded():
    def diffuse(steps):
        t = UArray(np.ones(40), 0.1)
        for _ in range(steps):
            t[1:-1] += 0.2 * (t[2:] - 2 * t[1:-1] + t[:-2])
        assert len(lift(t).jacobian.terms) < 70

    def accumulate(steps):
        a, total = UArray(np.ones(2000), 0.1), 0.0
        for _ in range(steps):
            total = total + (2 * a).sum()
        check(total, 4000 * steps, 0.2 * steps * 2000**0.5)

    for loop, steps in ((diffuse, 100), (accumulate, 700)):
        short, long = (peak_bytes(partial(loop, count)) for count in (steps, 3 * steps))
        assert long < 2 * short


def test_filling_in_a_loop(a):
    filled, gain = un.zeros(N), UValue(1, 0.1)
    for k in range(N):
        filled[k] = gain * a[k]
    close(filled, 0.1 * np.hypot(1, a.value))


def test_running_sums_of_separate_lanes(a):
    c = a.reshape(-1, 2).cumsum(0)
    close(np.ptp(c, axis=1), 0.1 * np.sqrt(2 * K[: N // 2]))


def test_one_element_at_a_time(a):
    centred = (a - a.mean()) * UValue(2, 0)
    close(centred[0], 0.2 * (1 - 1 / N) ** 0.5)
    assert peak_bytes(lambda: centred[N // 2].u) < N


def test_joining_many_structured_parts(dense_limit):
    dense_limit(20 * N)
    parts = np.split(UArray(np.ones(80 * 800), 0.1), 80)
    for joined, wanted in [
        (np.concatenate([part - part.mean() for part in parts]), 0.1 * (799 / 800) ** 0.5),
        (np.stack([part.cumsum() for part in parts]), np.tile(0.1 * np.sqrt(K[:800]), (80, 1))),
    ]:
        assert len(lift(joined).jacobian.terms) <= 2
        close(joined, wanted)


def test_a_loop_that_makes_a_shared_row_at_each_step(a, dense_limit):
    dense_limit(100 * N)
    for _ in range(30):
        a = a - 0.1 * a.mean()
    close(a, 0.1 * np.sqrt(1 - (1 - 0.9**60) / N))
