import math

import mpmath
import numpy as np
import pandas as pd
import pint
import pytest
from pytest import approx

import uncnum as un
from uncnum import UArray, UValue
from uncnum.pandas import column

Q = pint.get_application_registry().Quantity


@pytest.mark.parametrize(
    ("value", "verdict"),
    [
        (8.7, "fail"),
        (8.8, "conditional fail"),
        (8.99, "conditional fail"),
        (9.0, "conditional pass"),
        (9.19, "conditional pass"),
        (9.2, "pass"),
        (10.8, "pass"),
        (11.0, "conditional pass"),
        (11.2, "conditional fail"),
        (11.21, "fail"),
        (math.inf, "fail"),
        (math.nan, "missing"),
    ],
)
def test_the_guard_band_is_U_on_both_sides_of_a_limit(value, verdict):
    decision = un.conformity(UValue(value, 0.1), 9, 11, k=2)
    assert decision.verdict == verdict and verdict in repr(decision)
    assert decision.acceptance == approx((9.2, 10.8)) and decision.tur == approx(5)


@pytest.mark.parametrize(("low", "high"), [(-1, 2), (None, 0.5), (-3, None), (9, 10), (-30, -20)])
def test_the_probability_is_the_normal_one_even_far_out(low, high):
    with mpmath.workdps(250):
        ends = -mpmath.inf if low is None else low, mpmath.inf if high is None else high
        expected = float(mpmath.ncdf(ends[1]) - mpmath.ncdf(ends[0]))
    assert un.conformity(UValue(0, 1), low, high).probability == approx(expected, rel=1e-10, abs=0)


def test_few_readings_take_students_t():
    decision = un.conformity(UValue(0, 1, dof=1), high=1)  # Cauchy's distribution
    assert decision.probability == approx(0.75)
    assert decision.acceptance == (None, approx(1 - math.tan(0.475 * math.pi)))
    assert decision.tur is None


def test_an_exact_value_on_the_limit_passes():
    decision = un.conformity(UValue(0.1) + 0.2, 0, 0.3)
    assert (decision.verdict, decision.probability) == ("pass", 1.0)
    with pytest.warns(un.UncertaintyWarning, match="no guard band"):
        assert un.conformity(0.31, 0, 0.3).probability == 0


def test_limits_are_converted():
    decision = un.conformity(un.normal(20, 0.5, unit="degC"), Q(292.15, "K"), Q(77, "degF"), k=1)
    assert [end.m_as("degC") for end in decision.acceptance] == approx([19.5, 24.5])
    assert decision.U.m_as("delta_degC") == 0.5 and decision.tur == approx(6)
    assert "19 to 25 °C" in repr(decision)
    assert un.conformity(un.normal(2, 0.1, unit="m"), low=0).verdict == "pass"


def test_a_monte_carlo_run_gives_its_own_shape():
    run = un.monte_carlo(lambda x: x**2, un.uniform(0.5, 0.5), seed=1, trials=10**5)
    decision = un.conformity(run, 0.04, 0.81)
    assert decision.probability == approx(0.9 - 0.2, abs=0.005)
    assert decision.verdict == "conditional pass"
    reach = 1 / 3 - 0.025**2, 0.975**2 - 1 / 3
    assert decision.acceptance == approx((0.04 + reach[0], 0.81 - reach[1]), abs=0.005)
    assert "none" in repr(decision)
    assert un.conformity(run, 0, 0.96).verdict == "pass"
    assert un.conformity(run, low=0.96).verdict == "fail"


def test_a_run_of_an_array_goes_by_element():
    run = un.monte_carlo(lambda x: x, un.uniform([0, 1, 2], 1, unit="m"), seed=1, trials=10**4)
    assert un.conformity(run, high=Q(150, "cm")).probability == approx([1, 0.75, 0.25], abs=0.02)
    with pytest.raises(TypeError, match="several results"):
        un.conformity(un.monte_carlo(lambda x: (x, x), UValue(1, 1), trials=100), 0)


def test_arrays_and_columns_go_by_element():
    y = column(pd.Series([1.0, 2.05, np.nan], index=["a", "b", "c"]), 0.1)
    decision = un.conformity(y, 0, pd.Series([2.0, 2, 2], index=y.index))
    assert decision.verdict.to_dict() == {"a": "pass", "b": "conditional fail", "c": "missing"}
    assert "nan" not in repr(decision)
    assert un.conformity(UValue(1, 0.1), high=[0, 2]).verdict.tolist() == ["fail", "pass"]
    assert "of 100: 100 pass" in repr(un.conformity(UArray(np.ones((10, 10)), 0.1), 0))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: un.conformity(x), "give a tolerance"),
        (lambda x: un.conformity(x, (0, 2)), "two limits apart"),
        (lambda x: un.conformity(x, 2, 1), "swapped"),
        (lambda x: un.conformity(x, math.nan), "pass None"),
        (lambda x: un.conformity(x, high=x), "test the difference"),
        (lambda x: un.conformity(x, 0, p=95), "p=0.95"),
        (lambda x: un.conformity(x, 0, p=0.9, k=2), "one of p and k"),
        (lambda x: un.conformity(Q(x, "mm"), 2), "low has no unit"),
        (lambda x: un.conformity(Q(x, "degC"), 0), "low has no unit"),
        (lambda x: un.conformity(Q(x, "mm"), Q(2, "s")), "unit of low"),
        (lambda x: un.conformity([x, x], [1, 2, 3]), "do not pair"),
        (lambda x: bool(un.conformity(x, 0)), "four verdicts"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(UValue(1, 0.1))
