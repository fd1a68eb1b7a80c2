import math
import pickle
from fractions import Fraction

import numpy as np
import pint
import pytest
from helpers import check, shown

import uncnum as un
from uncnum import UArray, UValue

both = pytest.mark.parametrize("make", [UValue, lambda x, u: UArray([x, x], u)])


@both
def test_units_attach_in_any_order(make, ureg):
    x = make(3, 0.1)
    for q in (2 * ureg.s * (x * ureg.m), (ureg.m * x) * (2 * ureg.s), x * (2 * ureg.m) / ureg.Hz):
        assert type(q.magnitude) is type(x)
        check(q, 6, 0.2, "m*s")
    check(x / ureg.m, 3, 0.1, "1/m")
    with pytest.raises(pint.DimensionalityError):
        make(0, 0.1) + 2 * ureg.m


@both
def test_temperatures(make, Q):
    t = Q(make(25, 0.5), "degC")
    check(t, 298.15, 0.5, "K")
    np.testing.assert_allclose(un.uncertainty(t).m_as("K"), 0.5)
    np.testing.assert_allclose(un.relative(t), 0.5 / 298.15)
    np.testing.assert_allclose(un.covariance(t, t).m_as("K**2"), 0.25)
    assert un.nominal(t).units == t.units


def test_an_uncertainty_converts_as_a_difference(Q):
    check(un.normal(Q(77, "degF"), Q(0.5, "degC")).magnitude, 77, 0.9)
    check(un.normal(Q(100, "mW"), Q(0.1, "dB")).magnitude, 100, "2.302585")
    check(un.normal(Q(20, "dBm"), Q(1, "mW")).magnitude, 20, "0.043429")
    check(un.normal(Q(25, "degC"), rel=Q(1, "percent")).magnitude, 25, 2.9815)
    with pytest.raises(pint.DimensionalityError, match="half_width"):
        un.uniform(Q(1, "m"), Q(1, "s"))
    with pytest.raises(TypeError, match="rel="):
        un.normal(80, Q(5, "percent"))


@both
def test_functions_of_quantities(make, Q):
    check(np.sin(Q(make(30, 1), "degree")), 0.5, math.radians(1) * 0.75**0.5, "")
    check(un.math.sqrt(Q(make(9, 0.6), "m**2")), 3, 0.1, "m")
    check(np.exp(Q(make(40, 2), "percent")), math.exp(0.4), 0.02 * math.exp(0.4), "")


@both
def test_logarithmic_units(make, Q):
    for given, unit, value, u in [
        ((20, 0.1, "dBm"), "mW", 100, math.log(10)),
        ((100, 1, "mW"), "dBm", 20, 0.1 / math.log(10)),
    ]:
        q = Q(make(*given[:2]), given[2])
        check(q, value, u, unit)
        q.ito(unit)
        check(q.magnitude, value, u)
    assert un.uncertainty(q).units == Q(1, "dB").units
    np.testing.assert_allclose(un.relative(q), 0.01)


def test_printing_through_pint(Q):
    assert un.format_value(Q(UValue(47300, 200), "Hz").to_compact()) == "(47.30 ± 0.20) kHz"
    assert f"{Q(UValue(1e-5, 2e-7), 'm'):~P}" == "(1.000 ± 0.020)e-05 m"
    assert f"{Q(UArray([1, 2], 0.1), 'm'):.1f~P}" == "[1.0 ± 0.1, 2.0 ± 0.1] m"


def test_results_have_units(Q):
    length, time = un.normal(2, 0.1, unit="m"), un.normal(4, 0.2, unit="s")
    assert un.sensitivity(length / time, time.to("ms")).m_as("m/s**2") == pytest.approx(-0.125)
    assert un.covariance(length, length * time).m_as("m**2*s") == pytest.approx(0.04)
    assert un.covariance_matrix([length, 2 * length])[0, 1].m_as("m**2") == pytest.approx(0.02)
    mixed = un.covariance_matrix([length, length * time])
    assert mixed[0, 1].m_as("m**2*s") == pytest.approx(0.04)
    a, b = un.correlated([Q(200, "cm"), Q(8, "m*s")], mixed)
    assert un.covariance(a, b).m_as("m**2*s") == pytest.approx(0.04)


def test_arrays_in_quantities(Q):
    q = un.normal([1.0, 2.0, 6.0], 0.1, unit="m")
    check(q.sum(), 900, 10 * 3**0.5, "cm")
    check(np.mean(q), 3, 0.1 / 3**0.5, "m")
    check(q.var(), "4.666667", "0.249444", "m**2")
    check(np.diff(q), [1, 4], 0.1 * 2**0.5, "m")
    check(np.concatenate([q, q.to("cm")]).sum() - 2 * q.sum() + q[0], 1, 0.1, "m")
    q[0] = Q(UValue(50, 1), "cm")
    check(q[0], 0.5, 0.01, "m")
    check(un.asarray([q[1], Q(30, "cm")]), [2, 0.3], [0.1, 0], "m")
    assert not (q == Q(1, "s")).any()
    with pytest.raises(TypeError, match="asarray"):
        un.zeros(2)[0] = q[0]
    with pytest.raises(pint.DimensionalityError):
        un.asarray([q[0], 1.0])


def test_other_registries():
    for own in (
        pint.UnitRegistry(non_int_type=Fraction),
        pint.UnitRegistry(force_ndarray_like=True),
    ):
        q = un.normal(own.Quantity(2, "ft"), own.Quantity(3, "inch")).to("inch")
        assert un.format_value(q) == "(24.0 ± 3.0) in"


def test_a_pickled_quantity_is_the_same_one():
    q = un.parse("4 ± 0.05 in")
    assert (pickle.loads(pickle.dumps(q)) - q).magnitude.u == 0


def test_bar_density():
    m, d, l = (un.parse(t) for t in ("4.5 ± 0.1 lb", "4 ± 0.05 in", "6 ± 0.005 in"))
    rho = (4 * m / (math.pi * d**2 * l)).to("lb/ft**3")
    check(rho.magnitude, "103.132403", "3.450733")
    parts = [row.contribution.m_as("lb/ft**3") for row in un.budget(rho).rows]
    assert parts == [shown("-2.578310"), shown("2.291831"), shown("-0.085944")]


def test_pipe_head_loss(Q):
    D, L = un.normal(0.75, 1 / 32, unit="in"), un.normal(40.25, 1 / 32, unit="in")
    flow, g = un.parse("65 ± 2.5 L/min"), un.parse("32.2 ± 0.05 ft/s²")
    v = 4 * flow / (math.pi * D**2)
    for h in (0.012 * L / D * v**2 / (2 * g), 8 * 0.012 * L * flow**2 / (math.pi**2 * g * D**5)):
        check(h, "18.660181", "4.144197", "in")
    rounded = 8 * 0.012 * L * (flow.m * 61 * Q(1, "in**3/min")) ** 2 / (math.pi**2 * g * D**5)
    check(rounded, "18.645663", "4.140973", "in")  # with a litre taken as 61 in³
    parts = [row.contribution.m for row in un.budget(rounded.to("in")).rows]
    assert parts == list(map(shown, ["-3.884513", "1.434282", "-0.028953", "0.014476"]))
    assert un.budget(h, inputs={"L": L}).rows[-1].label == "L"


def test_chip_pile_height(Q):
    y0, s, angle, v = map(
        un.parse, ["4 ft ± 1 in", "20 ft ± 0.5 in", "30° ± 2.5°", "25 ± 0.1 ft/s"]
    )
    y = y0 + s * np.tan(angle) - Q(32.2, "ft/s**2") / 2 * (s / (v * np.cos(angle))) ** 2
    check(y, "1.808339", "0.492240", "ft")


def test_displacement():
    check(un.parse("10.10 ± 0.10 mm/V") * un.parse("5 ± 0.01 V"), 50.5, "0.510099", "mm")


@both
def test_math_converts_units_as_math_does(make, Q):
    length, step = Q(make(1.3, 0.1), "m"), Q(70.0, "cm")
    check(un.math.remainder(length, step), -0.1, 0.1, "m")
    check(un.math.fmod(length, step), 0.6, 0.1, "m")
    check(un.math.gamma(Q(make(100, 1), "percent")), 1, 0.01 * np.euler_gamma)
    check(un.math.pow(Q(200, "cm/m"), make(3, 0.1)), 8, 0.8 * math.log(2))
    assert np.all(un.math.floor(length / step) == 1) and np.all(un.math.ceil(length / step) == 2)
    with pytest.raises(pint.DimensionalityError):
        un.math.floor(length)


def test_pint_passes_numpys_defaults_explicitly(Q):
    q = un.normal([1.0, 2.0, 3.0], 0.1, unit="m")
    check(np.interp(Q(1.5, "s"), Q([1.0, 2.0, 3.0], "s"), q), 1.5, 0.005**0.5, "m")
    check(q.clip(Q(1.5, "m"), Q(250, "cm")), [1.5, 2, 2.5], [0, 0.1, 0], "m")
    np.copyto(q, Q(UValue(300, 20), "cm"))
    check(q, 3, 0.2, "m")


def test_a_percent_of_another_dimensionless_unit_is_not_taken_as_absolute(Q):
    for unit in ("mV/V", "degree", ""):
        with pytest.raises(TypeError, match="rel="):
            un.normal(Q(10, unit), Q(1, "percent"))


def test_numpy_statistics_of_a_list_of_quantities():
    lengths = [un.normal(100, 10, unit="cm"), un.normal(2, 0.1, unit="m")]
    for function in (np.mean, np.median, np.nanmean, np.average):
        check(function(lengths), 1.5, 0.005**0.5, "m")
    check(np.std(lengths), 0.5, 0.005**0.5, "m")
    check(np.var(lengths), 0.25, 0.005**0.5, "m**2")


def test_matrix_products_keep_their_order(Q):
    turn, force = UArray([[0.0, -1], [1, 0]], 0.01), Q(np.array([10.0, 0]), "N")
    check(turn @ force, [0, 10], 0.1, "N")
    check(force @ turn, [0, -10], 0.1, "N")
    check(turn.value @ un.normal(force, 0.1), [0, 10], 0.1, "N")


def test_an_array_takes_an_offset_unit_as_an_ndarray_does(ureg):
    a = UArray([20.0, 30.0], 0.1)
    check(a * ureg.degC, [293.15, 303.15], 0.1, "K")
    (a * ureg.dBm).ito("mW")
    check(a, [20, 30], 0.1)
