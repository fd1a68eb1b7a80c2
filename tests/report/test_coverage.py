import math

import numpy as np
import pytest
from helpers import check, shown

import uncnum as un
from uncnum import UArray, UValue


def test_welch_satterthwaite():
    a = UValue(5, 0.3, dof=4)
    assert un.dof(a + a) == 4 and un.dof(a - a) == un.dof(3.0) == math.inf
    result = un.expanded(a + UValue(1, 0.4, dof=9))
    assert [result.dof, result.k, result.U] == [
        shown("12.83514"),
        shown("2.16319"),
        shown("1.08160"),
    ]
    assert (result.low, result.high) == (6 - result.U, 6 + result.U)
    assert un.dof(UArray(np.ones(10), 0.1, dof=3).sum()) == pytest.approx(30)
    assert un.dof(UValue(1, 1e-200, dof=4) + UValue(1, 1e-200, dof=4)) == pytest.approx(8)


def test_a_stated_coverage_factor(x):
    result = un.expanded(x, k=2)
    assert (result.U, result.p) == (0.4, shown("0.954500"))
    assert "0.9545" in str(result) and "<table>" in result._repr_html_()


def test_correlated_inputs_with_finite_dof_leave_it_undefined():
    matrix = [[1, 0.5], [0.5, 1]]
    a, b = un.correlated([1, 2], matrix, dof=5)
    assert un.dof(a) == pytest.approx(5)
    for ask in (un.dof, un.expanded, un.bias_precision):
        with pytest.raises(ValueError, match="undefined"):
            ask(a + b)
    assert "undefined" in str(un.expanded(a + b, k=2))
    assert un.dof(sum(un.correlated([1, 2], matrix, dof=5, joint=True))) == pytest.approx(5)
    assert un.dof(sum(un.correlated([1, 2], matrix)) + UValue(0, 1, dof=2)) == pytest.approx(32)


def test_arrays_with_units():
    t = un.normal([20, 30], [0.1, 0.2], unit="degC", dof=4)
    result = un.expanded(t)
    np.testing.assert_allclose(result.U.m_as("K"), [0.2776445, 0.555289], rtol=1e-6)
    np.testing.assert_allclose(result.low.m_as("degC"), [19.7223555, 29.444711])
    np.testing.assert_allclose(un.worst_case(t, k=2).m_as("K"), [0.2, 0.4])
    np.testing.assert_allclose(un.bias_precision(t).P.m_as("K"), [0.1, 0.2])


def test_beam_stress(Q):
    stress = Q(223.4, "N/cm**2")
    for B, P, dof in [(1.0, 4.6, 14), (2.1, 10.3, 37), (0, 1.2, 8)]:
        stress += un.from_expanded(0, B, p=0.95, unit="N/cm**2") + un.normal(
            0, P, dof=dof, unit="N/cm**2"
        )
    r = un.bias_precision(stress)
    wanted = ["2.325941", "11.344161", "49.22566", "2.009342", "22.912666"]
    assert [r.B.m, r.P.m, r.dof, r.t, r.U.m] == list(map(shown, wanted))
    assert un.format_value(stress, p=0.95) == "(223 ± 23) N/cm² (95 %)"


def test_gas_density(Q):
    gauge = un.Instrument("gauge", systematic={"accuracy": un.of_reading(0.01)})
    probe = un.Instrument("probe", systematic={"accuracy": 0.6}, unit="degR")
    p = gauge.read(un.from_summary(2253.91, 167.21, 20, unit="lbf/ft**2"))
    t = probe.read(un.from_summary(560.4, 3.0, 10))
    rho = (p / (Q(54.7, "ft*lbf/(lb*degR)") * t)).to("lb/ft**3")
    r = un.bias_precision(rho)
    wanted = ["0.07352772", "0.000739480", "0.001226059", "19.39336", "0.002667213"]
    assert [un.nominal(rho).m, r.B.m, r.P.m, r.dof, r.U.m] == list(map(shown, wanted))


def test_air_speed():
    v1, M, T = un.uniform(100, 0.5), un.uniform(0.02897, 0.000005), un.uniform(258.15, 0.5)
    p, F, R, A = (
        un.uniform(60000, 5000),
        un.uniform(1000, 100),
        UValue(8.3144621, 0.0000075),
        UValue(1),
    )
    v = np.sqrt(v1**2 + 2 * R * T * F / (M * p * A))
    check(v, "111.667615788844", "0.87042725547714")
    wanted = [
        "0.895515",
        "1.32998",
        "-381.708",
        "0.0428358",
        "-1.84301e-4",
        "0.0110581",
        "-11.0581",
    ]
    assert [un.sensitivity(v, x) for x in (v1, R, M, T, p, F, A)] == list(map(shown, wanted))
    assert un.worst_case(v) == pytest.approx(2.49842642729096, rel=1e-12)


def test_orifice_discharge_coefficient():
    m, d, D, p = UValue(2, 0.01), UValue(0.05, 1e-4), UValue(0.1, 2e-4), UValue(500, 2)
    dp = UArray([10, 20, 40], 0.1)
    beta = (d / D) ** 4
    cd = m * np.sqrt(1 - beta) / (3 * d**2 * np.sqrt(p) * np.sqrt(dp))
    np.testing.assert_allclose(un.sensitivity(cd, d), -2 * cd.value / (0.05 * (1 - beta.value)))
    np.testing.assert_allclose(un.sensitivity(cd, p), -cd.value / 1000)
    np.testing.assert_allclose(un.relative(m / np.sqrt(dp)), np.hypot(0.005, 0.05 / dp.value))


def test_a_centred_array_needs_no_dense_jacobian(dense_limit):
    dense_limit(10**5)
    a = UArray(np.zeros(10**4), 0.3)
    y = a - a.mean() + UValue(0, 0.4, dof=4)
    np.testing.assert_allclose(un.dof(y), 4 * (0.09 * 0.9999 + 0.16) ** 2 / 0.16**2)
    np.testing.assert_allclose(un.bias_precision(y).P, 0.4)


def test_each_set_of_joint_samples_is_one_term():
    total = sum(sum(un.from_joint_samples([[1, 2, 3.2], [2, 4.1, 6]])) for _ in range(50))
    assert un.dof(total) == pytest.approx(100)
    with pytest.raises(ValueError, match="kind"):
        UArray([1, 2], 0.1, dof=[3, math.inf])
