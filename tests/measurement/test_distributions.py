import math
from functools import partial

import numpy as np
import pytest
from helpers import check, inputs_of, published, shown
from scipy import stats

import uncnum as un
from uncnum import UValue


@pytest.mark.parametrize(
    ("make", "divisor"), [(un.uniform, 3), (un.triangular, 6), (un.arcsine, 2)]
)
def test_bounded_inputs(make, divisor, Q):
    check(make(5, 0.6), 5, 0.6 / divisor**0.5)
    check(make([5, 6], Q(60, "cm"), unit="m"), [5, 6], 0.6 / divisor**0.5, "m")
    assert un.worst_case(2 * make(5, 0.6)) == pytest.approx(1.2)


def test_certificates():
    check(un.from_expanded(10, 0.5, k=2), 10, 0.25)
    check(un.from_expanded(10, 1.959964, p=0.95), 10, "1.000000")
    check(un.from_expanded(10, 2.776445, p=0.95, dof=4), 10, "1.000000")


def test_repeated_readings(Q):
    readings = [103, 104, 105, 103, 105]
    mean = un.from_samples(Q(readings, "V"))
    check(mean, 104, "0.447214", "V")
    assert un.dof(mean) == 4 and un.expanded(mean).k == shown("2.776445")
    check(un.from_samples(iter(readings), of="reading"), 104, 1)
    check(un.from_samples([Q(1, "m"), Q(300, "cm")]), 2, 1, "m")
    check(un.from_samples([readings, [0.1] * 5], axis=1), [104, 0.1], [0.2**0.5, 0])
    summaries = un.from_summary([1, 2], [3, 4], [9, 4])
    check(summaries, [1, 2], [1, 2])
    np.testing.assert_allclose(un.dof(summaries), [8, 3])


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: un.from_samples([1]), "readings needs at least 2"),
        (lambda: un.from_samples([1, math.nan, 2]), "readings has a NaN .* position 1"),
        (lambda: un.from_samples([[1, 2], [3, 4]]), "axis="),
        (lambda: un.from_samples([1, 2], of="all"), "of must"),
        (lambda: un.from_joint_samples([un.UArray([1, 2], 0.1)]), "plain readings"),
        (lambda: un.from_summary(1, 1, 1), "n must"),
        (lambda: un.from_summary(1, -1, 5), "s must"),
        (lambda: un.from_joint_samples([[1, 2, 3], [1, 2]]), "series must be of equal length"),
        (lambda: un.from_expanded(1, 1), "exactly one of k"),
        (lambda: un.from_expanded(1, 1, k=2, p=0.95), "exactly one of k"),
        (lambda: un.from_expanded(1, 1, p=95), "p=0.95"),
        (lambda: un.from_expanded(1, 1, k=0), "k must"),
        (lambda: un.expanded(UValue(1, 1), 95), "p=0.95"),
        (lambda: un.expanded(UValue(1, 1), 0.9, k=2), "p and k"),
        (lambda: un.uniform(1, -1), "half_width must"),
        (lambda: un.uniform([1, 2], [1, 2, 3]), "half_width has shape"),
        (lambda: un.normal(1), "one of u and rel"),
        (lambda: un.normal(UValue(1, 1), 1), "value must"),
    ],
)
def test_bad_input_is_named(call, named):
    with pytest.raises((TypeError, ValueError), match=named):
        call()


def test_gum_h1_end_gauge():
    case, results = published("gum-h1")
    x = inputs_of(case)
    d = x["d0"] + x["d1"] + x["d2"]
    l = (
        x["l_s"]
        + d
        - x["l_s"] * (x["d_alpha"] * (x["theta_bar"] + x["Delta"]) + x["alpha_s"] * x["d_theta"])
    )
    check(l, results["l"], results["u"])
    assert un.dof(d) == pytest.approx(results["nu_eff(d)"])
    assert un.dof(l) == pytest.approx(results["nu_eff"])
    assert pytest.approx(results["U99 (nu not truncated)"]) == un.expanded(l, 0.99).U
    rows = {row.label: row for row in un.budget(l).rows}
    assert abs(rows["d_theta"].contribution) == pytest.approx(results["contribution d_theta"])
    assert rows["alpha_s"].sensitivity == 0


@pytest.mark.parametrize("name", ["gum-h2", "gum-h2-uncorrelated"])
def test_gum_h2_resistance_and_reactance(name):
    case, results = published(name)
    v, i, phi = un.from_joint_samples(case["data"]) if "data" in case else inputs_of(case).values()
    found = {"R": v / i * np.cos(phi), "X": v / i * np.sin(phi), "Z": v / i}
    for key, y in found.items():
        check(y, results[key], results[f"u({key})"])
        assert "data" not in case or un.dof(y) == pytest.approx(4)
    matrix = un.correlation_matrix(list(found.values()))
    wanted = [results[key] for key in ("r(R,X)", "r(R,Z)", "r(X,Z)")]
    np.testing.assert_allclose(matrix[np.triu_indices(3, 1)], wanted)


@pytest.mark.parametrize("name", ["eurachem-a1", "eurachem-a1-components"])
def test_eurachem_a1_cadmium_standard(name):
    case, results = published(name)
    x = inputs_of(case)
    volume = sum(value for key, value in x.items() if key.startswith("V"))
    check(1000 * x["m"] * x["P"] / volume, results["c_Cd"], results["u"])


@pytest.mark.parametrize("top", [0, 0.5, 2])
def test_a_trapezoid(top):
    x = un.trapezoidal(10, 2, top)
    assert x.u == pytest.approx(((4 + top**2) / 6) ** 0.5)
    assert un.worst_case(x) == pytest.approx(2)
    assert un.extremes(lambda x: x, x) == pytest.approx((8, 12))
    truth = stats.trapezoid((2 - top) / 4, (2 + top) / 4, 8, 4)
    for same in (x, un.loads(un.dumps(x))):
        drawn = un.monte_carlo(lambda x: x, same, seed=1, trials=10**4).samples
        assert stats.kstest(drawn, truth.cdf).pvalue > 0.001


def test_a_lognormal_has_the_stated_mean_and_deviation():
    x = un.lognormal([2.0, 5.0], [0.8, 0.1], unit="m")
    drawn = un.monte_carlo(lambda x: x, x, seed=1, trials=10**4).samples.m
    for column, mean, u in zip(drawn.T, (2, 5), (0.8, 0.1), strict=True):
        variance = np.log(1 + (u / mean) ** 2)
        truth = stats.lognorm(variance**0.5, scale=mean * np.exp(-variance / 2))
        assert (truth.mean(), truth.std()) == pytest.approx((mean, u))
        assert stats.kstest(column, truth.cdf).pvalue > 0.001


def test_each_input_takes_rel():
    made = [un.uniform, un.triangular, un.arcsine, un.lognormal]
    made += [partial(un.trapezoidal, top=1), partial(un.from_expanded, k=2)]
    for make in made:
        assert make(200, rel=0.01).u == make(200, 2).u
        assert make([200, 400], rel=0.01, unit="m").m.u == pytest.approx(make([1, 1], [2, 4]).u)
        with pytest.raises(ValueError, match="exactly one"):
            make(200, 2, rel=0.01)


def test_impossible_shapes_are_refused():
    with pytest.raises(ValueError, match="swapped"):
        un.trapezoidal(1, 0.2, 0.5)
    with pytest.raises(ValueError, match="above zero"):
        un.lognormal([1, -1], 0.1)
