import math

import numpy as np
import pytest
from helpers import inputs_of, published, shown

import uncnum as un
from uncnum import UArray, UValue


def test_second_order_end_gauge():
    case, results = published("gum-h1")

    def length(l_s, d0, d1, d2, alpha_s, theta_bar, Delta, d_alpha, d_theta):
        return l_s + d0 + d1 + d2 - l_s * (d_alpha * (theta_bar + Delta) + alpha_s * d_theta)

    found = un.second_order(length, *inputs_of(case).values()).u
    assert found == pytest.approx(results["u with GUM 5.1.2 higher-order terms"], rel=1e-5)


def test_second_order_has_the_third_derivative_term():
    result = un.second_order(math.exp, UArray(np.zeros(400), 0.01).sum())
    assert (result.mean, result.u) == pytest.approx((1.02, (0.04 + 1.5 * 0.04**2) ** 0.5))
    with pytest.raises(ValueError, match="negative variance"):
        un.second_order(math.sin, UValue(0, 2))


def test_sequential_perturbation():
    result = un.perturbation(
        lambda K, E: K * E, un.parse("10.10 ± 0.10 mm/V"), un.parse("5 ± 0.01 V")
    )
    rows = [(r.label, r.plus.m, r.minus.m, r.delta.m_as("mm")) for r in result.rows]
    assert rows == [
        ("K", *map(pytest.approx, (51, 50, 0.5))),
        ("E", *map(pytest.approx, (50.601, 50.399, 0.101))),
    ]
    assert result.u.m_as("mm") == shown("0.510099") and "50.601 mm" in str(result)


def test_perturbation_counts_correlation(x):
    a, b = un.correlated([3, 2], [[0.01, 0.002], [0.002, 0.0025]])
    assert un.perturbation(lambda a, b: 2 * a - 3 * b, a, b).u == shown("0.196214169")
    assert un.perturbation(lambda a, b: a - b, x, x).u == 0


def test_limits_are_stated():
    for method, count in [(un.extremes, 21), (un.second_order, 101), (un.perturbation, 2001)]:
        with pytest.raises(ValueError, match=f"at most {count - 1:,}"):
            method(np.sum, UArray(np.ones(count), 0.1))
    with pytest.raises(ValueError, match="corner"):
        un.extremes(math.sqrt, UValue(1, 1))


def test_compare():
    result = un.compare(lambda x: x**2, UValue(0, 0.5), seed=1, trials=10**5)
    assert not result.linear_ok and result.linear.u == 0
    assert "0.3536" in str(result) and "Linearity fails" in str(result)
    assert un.compare(
        lambda a, b: a * b, UValue(10.1, 0.1), UValue(5, 0.01, dof=4), seed=1, trials=10**5
    ).linear_ok
    many = un.compare(lambda a: a.sum(0), UArray(np.ones(30), 0.1), trials=1000)
    assert many.linear_ok and "No extremes" in str(many)


def test_a_model_with_no_uncertainty():
    assert (
        un.monte_carlo(abs, 2.0, trials=100).u
        == un.second_order(abs, 2.0).u
        == un.perturbation(abs, 2.0).u
        == 0
    )
    assert un.extremes(abs, UValue(2)) == (2, 2) and un.compare(abs, 2.0, trials=100).linear_ok


def test_second_order_refuses_kinks_and_sees_through_round_off():
    for f, value in ((max, 1), (np.hypot, 0)):
        with pytest.raises(ValueError, match="kink"):
            un.second_order(f, UValue(value, 0.1), UValue(value, 0.1))
    assert un.second_order(lambda f: 2 * f, UValue(1e7, 1e-5)).u == pytest.approx(2e-5, rel=0.01)
    for flat in (lambda x: x**3, lambda x: x**4):
        assert un.second_order(flat, UValue(0, 1)).u < 1e-6
