"""Making, reading, checking and storing complex values."""

import cmath
import json
import pickle

import numpy as np
import pytest
from helpers import check, published
from matplotlib.figure import Figure
from matplotlib.path import Path

import uncnum as un
from uncnum import UComplex, UValue, plot

COV = [[0.04, 0.03], [0.03, 0.09]]


def test_the_gums_impedance():
    case, wanted = published("gum-h2")
    V, I, phi = un.from_joint_samples(case["data"])
    Z = V / I * un.cmath.exp(1j * phi)
    check(Z.real, wanted["R"], wanted["u(R)"])
    check(Z.imag, wanted["X"], wanted["u(X)"])
    check(abs(Z), wanted["Z"], wanted["u(Z)"])
    assert un.correlation_matrix(Z)[0, 1] == pytest.approx(wanted["r(R,X)"])
    assert un.dof(Z) == un.dof(abs(Z)) == 4


def test_making_one():
    for u in [(0.1, 0.2), 0.1 + 0.2j, np.array([0.1, 0.2])]:
        assert un.uncertainty(UComplex(3 + 4j, u)) == 0.1 + 0.2j
    np.testing.assert_allclose(un.covariance_matrix(UComplex(1j, cov=COV)), COV)
    assert un.normal(3 + 4j, rel=0.02).u == pytest.approx(0.1 + 0.1j)
    assert un.uniform([1j], 3**0.5).u[0] == pytest.approx(1 + 1j)
    for bad in [{"u": -1}, {"u": (1, 2, 3)}, {"u": 1, "cov": COV}, {"cov": [[1, 2], [2, 1]]}]:
        with pytest.raises(ValueError, match=r"u |cov"):
            UComplex(1j, **bad)


def test_parts_made_together_are_one_term():
    for z in (UComplex(3 + 4j, (0.1, 0.2), dof=7), un.UArray([3 + 4j, 1], 0.1, dof=7)[0]):
        assert un.dof(z) == un.dof(abs(z)) == un.dof(z.real + z.imag) == 7
    assert un.dof(un.UArray([1j, 1j], 0.1, dof=7).sum()) == 14
    assert un.dof(UComplex(1j, 0.1)) == np.inf


def test_willink_and_halls_dof():
    z, w, x = (
        UComplex(1 + 1j, cov=COV, dof=5),
        UComplex(2, (0.1, 0.3), dof=9),
        UValue(1, 0.2, dof=3),
    )
    slopes = [np.array([[2, 0], [0, 2]]), np.array([[1, -1], [1, 1]]), np.array([[3], [-1]])]
    covs = [COV, np.diag([0.01, 0.09]), [[0.04]]]
    parts = [s @ np.array(c) @ s.T for s, c in zip(slopes, covs, strict=True)]

    def size(v):
        return 2 * v[0, 0] ** 2 + v[0, 0] * v[1, 1] + v[0, 1] ** 2 + 2 * v[1, 1] ** 2

    wanted = size(sum(parts)) / sum(size(v) / n for v, n in zip(parts, (5, 9, 3), strict=True))
    y = z * w + (3 - 1j) * x
    assert un.dof(y) == pytest.approx(wanted)
    assert un.dof(un.asarray([y, z])) == pytest.approx([wanted, 5])


def test_repeated_readings(Q):
    readings = np.array([1 + 2j, 1.2 + 2.3j, 0.9 + 1.9j, 1.1 + 2.4j, 0.8 + 2j])
    z = un.from_samples(Q(readings, "V"), label="z")
    assert un.nominal(z).m == pytest.approx(readings.mean()) and un.dof(z) == 4
    wanted = np.cov(readings.real, readings.imag) / 5
    np.testing.assert_allclose(un.covariance_matrix(z).m, wanted)
    table = un.from_samples([[*readings, np.nan], [np.nan, *readings]], axis=1, skip_nan=True)
    np.testing.assert_allclose(un.covariance_matrix(table), np.kron(np.eye(2), wanted), atol=1e-15)
    shifted = un.from_samples(readings + UComplex(0, 0.3))
    np.testing.assert_allclose(un.covariance_matrix(shifted), wanted + 0.09 * np.eye(2))


def test_a_budget(Q):
    R, X = un.normal(3, 0.3, unit="ohm", label="R"), un.normal(4, 0.4, unit="ohm", label="X")
    table = un.budget(R + 1j * X + un.normal(0j, 0.0, unit="ohm", label="lead"))
    assert [(r.label, r.contribution, r.share) for r in table.rows[:2]] == [
        ("X", Q(0.4j, "ohm"), pytest.approx(0.64)),
        ("R", Q(0.3 + 0j, "ohm"), pytest.approx(0.36)),
    ]
    assert "((3.00 ± 0.30) + (4.00 ± 0.40)j) Ω" in str(table) and "0.4j" in table.to_csv()
    z = UComplex(3 + 4j, 0.1, label="z")
    for y in (abs(z), z * z):
        assert [(r.label, r.share) for r in un.budget(y).rows] == [("z", pytest.approx(1))]
        assert un.budget(y, inputs={"w": z}).rows[0].label == "w"
    assert un.budget(z, by="kind").rows[0].share == pytest.approx(1)
    assert len(plot.budget(table, ax=Figure().subplots()).patches) == 3


def test_models(Q):
    z = UComplex(3 + 4j, cov=COV)
    wanted = un.cmath.log(z)
    found = un.wrap(cmath.log)(z)
    assert abs((found - wanted).u) < 1e-9 and found.value == wanted.value
    assert (un.wrap(cmath.phase)(z) - wanted.imag).u < 1e-9
    check(un.wrap(cmath.rect)(UValue(2, 0.1), 0.0).real, 2, 0.1, rel=1e-7)
    run = un.monte_carlo(lambda z: 2j * z, Q(z, "V"), trials=10**5, seed=1)
    assert run.mean.m == pytest.approx(-8 + 6j, abs=0.01) and run.u.m == pytest.approx(
        0.6 + 0.4j, abs=0.01
    )
    assert np.corrcoef(run.samples.m.real, run.samples.m.imag)[0, 1] == pytest.approx(
        -0.5, abs=0.01
    )
    assert "y.imag" in str(run) and un.compare(np.exp, z / 100, trials=10**4, seed=1).linear_ok
    rows = un.check(
        lambda: {"z": UComplex(1j, 0.01) ** 2, "a": abs(UComplex(0.01, 0.1))}, trials=500, seed=1
    ).rows
    assert [(row.name, row.linear_ok) for row in rows] == [
        ("z.real", True),
        ("z.imag", True),
        ("a", False),
    ]


@pytest.mark.parametrize("style", ["plain", "ascii", "concise", "latex"])
@pytest.mark.parametrize("value", [3 + 4j, -3e-9 - 4e-9j, 2.5e20j])
@pytest.mark.parametrize("unit", [None, "V"])
def test_text_reads_back(style, value, unit):
    z = un.normal(value, abs(value) * (0.02 + 0.04j), unit=unit)
    back = un.parse(un.format_value(z, style=style))
    assert un.nominal(back) == un.nominal(z)
    assert abs(un.uncertainty(back) / un.uncertainty(z) - 1) < 1e-12


@pytest.mark.parametrize(
    ("text", "value", "u"),
    [
        ("3+4j", 3 + 4j, 0),
        ("3 − 4i", 3 - 4j, 0),
        ("50 + j25", 50 + 25j, 0),
        ("-2.5e-3j", -0.0025j, 0),
        ("1e-3-2e+3j", 0.001 - 2000j, 0),
        ("(3+4j) ± 0.1", 3 + 4j, 0.1 + 0.1j),
        ("(3 + 4j) +/- (0.1 + 0.2j)", 3 + 4j, 0.1 + 0.2j),
        ("(3 +/- 0.1) - j(4 +/- 0.2)", 3 - 4j, 0.1 + 0.2j),
        ("3.0(1) + 4.0(2)i", 3 + 4j, 0.1 + 0.2j),
        ("(3,0 ± 0,1) + (4,5 ± 0,2)j", 3 + 4.5j, 0.1 + 0.2j),
        ("(4 ± 0.2)j", 4j, 0.2j),
        (repr(UComplex(1 - 2j, (2e-05, 1e-7))), 1 - 2j, 2e-5 + 1e-7j),
        ("2 ± 0.1 ∠ 90°", 2j, 0.1j),
        ("2∠0 ± 0.1 rad", 2, 0.2j),
    ],
)
def test_text_as_people_type_it(text, value, u):
    z = un.parse(text)
    assert (z.value, z.u) == pytest.approx((value, u), abs=1e-15)


@pytest.mark.parametrize(
    "text",
    ["3 + 4j ± 0.1", "3 + 4 ± 0.2j", "4j + 3", "3 V + 4j A", "2 ∠ 30", "(3+4j) ± 2 %", "(3+4j"],
)
def test_text_with_two_readings_is_refused(text):
    with pytest.raises(ValueError, match="cannot read"):
        un.parse(text)


def test_formats_and_units(Q):
    z = UComplex(3 - 4j, 0.1)
    assert f"{z:.1f}" == "(3.0 ± 0.1) - (4.0 ± 0.1)j" and f"{z:S}" == "3.00(10) - 4.00(10)j"
    assert un.format_value(un.asarray([Q(z, "V")])) == "[(3.00 ± 0.10) - (4.00 ± 0.10)j] V"
    current = Q(10, "V") / un.parse("(3 - 4j) ± 0.1 kΩ")
    check(abs(current), 2, 0.04, "mA")
    check(current.imag, 1.6, 0.04, "mA")


def test_storage(Q):
    z = UComplex(3 + 4j, cov=COV, dof=4)
    spectrum = np.fft.rfft(un.UArray(np.ones(500), 0.1))
    data = {"z": Q(z, "ohm"), "spectrum": spectrum, "plain": [1j, np.array([2j])]}
    assert json.loads(un.dumps(1j))["version"] == 3
    for back in (un.loads(un.dumps(data)), pickle.loads(pickle.dumps(data))):
        assert back["z"].m == z and un.dof(back["z"]) == 4 and (back["spectrum"] == spectrum).all()
        assert back["plain"][0] == 1j and back["plain"][1][0] == 2j


@pytest.mark.parametrize("count", [4, 200])
def test_the_ellipse_covers(count):
    rng, ax = np.random.default_rng(5), Figure().subplots()
    readings = rng.multivariate_normal([0, 0], COV, (1000, count)) @ [1, 1j]
    plot.ellipse(un.from_samples(readings, axis=1), ax=ax)
    inside = [Path(patch.get_xy()).contains_point((0, 0)) for patch in ax.patches]
    assert np.mean(inside) == pytest.approx(0.95, abs=0.02)


def test_polar_text_and_powers():
    z = un.parse("5.0 ± 0.2 V ∠ 30 ± 2 ° (k=2)")
    check(abs(z), 5, 0.1, "V")
    check(un.cmath.phase(z), np.radians(30), np.radians(1))
    with pytest.raises(ValueError, match="no length"):
        un.parse("-20 ± 0.1 dB ∠ 45 °")
    assert un.parse("(3 ± 0.1) + j(4 ± 0.2)e-3").value == 3 + 0.004j
    assert un.parse("((3 ± 0.1) + (4 ± 0.2)j)e-3 V").m.u == pytest.approx(1e-4 + 2e-4j)
    assert un.parse("50.0(1) - j25.0(2)").u == 0.1 + 0.2j
    small = UComplex(3e-7 + 4e-7j, 1e-8)
    assert un.parse(f"{small:P}").value == small.value and len(f"{small:>60}") == 60


@pytest.mark.parametrize("dof", [np.inf, 8])
def test_bounded_parts_are_drawn_within_their_bounds(dof):
    run = un.monte_carlo(lambda z: z.real, un.uniform(0j, 1, dof=dof), trials=10**4, seed=1)
    same = un.monte_carlo(lambda x: x, un.uniform(0, 1, dof=dof), trials=10**4, seed=1)
    assert run.interval() == pytest.approx(same.interval(), abs=0.03)
