"""Slopes of the user's function: exact where it takes our numbers, and else checked differences."""

import math

import numpy as np
import pytest
from helpers import check
from scipy import optimize

import uncnum as un
from uncnum import UArray, UValue


def square_root(a, tolerance=1e-4):
    low, high = 0, 10
    while high - low > tolerance:
        middle = (low + high) / 2
        low, high = (middle, high) if middle * middle < a else (low, middle)
    return (low + high) / 2


@pytest.mark.parametrize("cast", [lambda x: x, float], ids=["exact", "differenced"])
@pytest.mark.parametrize("origin", [0, 656.3, 1e6])
def test_the_root_of_a_narrow_line_at_any_origin(origin, cast):
    def f(x, w):
        return np.exp(-((cast(x - origin) / cast(w)) ** 2)) + 0.02 * (x - origin) - 0.5

    at = optimize.brentq(lambda d: math.exp(-400 * d * d) + 0.02 * d - 0.5, 0, 0.5)
    peak = math.exp(-400 * at**2)
    slope = 2 * at**2 / 0.05**3 * peak / (800 * at * peak - 0.02)
    found = un.root(f, (origin, origin + 0.5), [UValue(0.05, 0.002)])
    check(found - origin, at, 0.002 * slope, rel=1e-6)


@pytest.mark.parametrize("cast", [lambda x: x, float], ids=["exact", "differenced"])
def test_the_root_of_a_resonance_at_ten_gigahertz(cast):
    def f(x, w):
        return 1 / (1 + (cast(x - 1e10) / cast(w)) ** 2) - 0.5

    check(un.root(f, (1e10, 1e10 + 1e5), [UValue(1e3, 100)]), 1e10 + 1e3, 100, rel=1e-8)


def test_slopes_are_exact_where_f_takes_our_numbers():
    calls, a = [], UArray(np.linspace(1, 2, 300), 0.01)
    found = un.wrap(lambda a: calls.append(1) or np.sum(np.exp(a)))(a)
    np.testing.assert_allclose(un.sensitivity(found, a), np.exp(a.value), rtol=1e-15)
    assert len(calls) < 30
    check(un.wrap(abs)(UValue(0, 0.5)), 0, 0.5)


@pytest.mark.parametrize("value", [2.683, *np.linspace(2, 3, 20)])
def test_a_bisection_in_plain_arithmetic(value):
    wanted = 0.0015 / value**0.5
    assert un.wrap(square_root)(UValue(value, 0.003)).u == pytest.approx(wanted, rel=0.02)
    mixed = un.wrap(lambda a: a / 10 + square_root(a))(UValue(value, 0.003))
    assert mixed.u == pytest.approx(0.0003 + wanted, rel=0.02)


def test_a_function_too_coarse_for_its_argument():
    with pytest.warns(un.UncertaintyWarning, match="tolerance"):
        found = un.wrap(square_root)(UValue(4, 1e-6))
    assert found.u == pytest.approx(0.25e-6, rel=0.05)
    check(
        un.wrap(lambda a, b: max(float(a), 0) + float(b))(UValue(-1, 0.1), UValue(1, 0.2)), 1, 0.2
    )


@pytest.mark.parametrize("seed", range(5))
def test_noise_is_loud(seed):
    rng = np.random.default_rng(seed)
    with pytest.warns(un.UncertaintyWarning, match="noisy"):
        un.wrap(lambda x: x * x + rng.normal(0, 0.1))(UValue(2, 0.01))
    assert un.wrap(lambda x: x * x + rng.normal(0, 1e-4))(UValue(2, 0.01)).u == pytest.approx(
        0.04, rel=0.01
    )


def test_a_slope_far_from_the_chord_is_loud():
    with pytest.warns(un.UncertaintyWarning, match="chord"):
        un.wrap(lambda x: math.pow(x, 3))(UValue(0, 1))


def test_a_guard_against_division_by_zero():
    def sinc(x):
        try:
            return math.sin(x) / x
        except ZeroDivisionError:
            return 1.0

    check(un.wrap(lambda x, k: k * sinc(x))(UValue(0, 0.1), UValue(2, 0.1)), 2, 0.1)
    check(
        un.root(lambda x, a: sinc(x) - a, (0, 3), UValue(2 / math.pi, 0.01)),
        math.pi / 2,
        0.01 * math.pi**2 / 4,
    )
    check(un.wrap(lambda x: math.exp(x.item()))(UValue(0, 0.1)), 1, 0.1)


@pytest.mark.parametrize("origin", [0, 2000, 1e6])
def test_steps_follow_correlated_arguments(origin):
    x, y = np.arange(11.0), np.sin(np.arange(11)) / 9 + np.arange(11) / 10
    for data in (y, UArray(y, 0.1)):
        fit = un.fit_line(x + origin, data)
        wanted = np.exp(-(fit.predict(origin + 7) ** 2))
        found = un.wrap(lambda a, b: math.exp(-((a + b * (origin + 7)) ** 2)))(*fit.params)
        assert (found - wanted).u < 1e-6 * wanted.u


def test_arguments_that_are_tied_together(x):
    check(un.wrap(lambda a, b, c: math.exp(b - 2 * a) * math.fabs(c))(x, 2 * x, x), 3, 0.2)


def test_a_minor_arguments_slope_is_right_once_the_major_one_cancels():
    gain, offset = UValue(1, 0.1), UValue(1000, 10)
    scaled = un.wrap(lambda a, g: g * square_root(a, 1e-12) + 0 * a)
    check(scaled(UValue(4, 0.004), gain) / gain, 2, 0.001, rel=1e-6)
    shifted = un.wrap(lambda a, b: square_root(a, 1e-12) + 0 * a + b)
    check(shifted(UValue(4, 0.1), offset) - offset, 2, 0.025, rel=1e-6)


def test_a_function_may_guard_its_range_in_any_way():
    def guarded(x):
        if x > 1.02:
            raise RuntimeError("out of range")
        return math.exp(x)

    check(un.wrap(guarded)(UValue(1, 0.05)), math.e, 0.05 * math.e, rel=1e-8)
    by_table = un.wrap(lambda t, p: [1.0, 2.0, 3.0][int(t // 100)] * p)
    check(by_table(UValue(150, 1), UValue(1, 0.01)), 2, 0.02)


def test_a_dead_band_is_flat():
    check(un.wrap(lambda x: max(x - 1, 0.0) + min(x + 1, 0.0))(UValue(0, 0.05)), 0, 0)


def test_a_function_that_stores_its_argument_can_be_kept_to_floats():
    seen = []

    def square(x):
        seen.append(x)
        return x * x

    check(un.wrap(square, derivatives=[])(UValue(3, 0.1)), 9, 0.6, rel=1e-9)
    assert {type(x) for x in seen} == {float}
