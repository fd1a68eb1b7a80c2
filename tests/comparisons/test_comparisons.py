"""Analysis of variance, consensus values and Eₙ."""

import math

import numpy as np
import pandas as pd
import pytest
from helpers import check, shown
from scipy import optimize, stats

import uncnum as un
from uncnum import UArray, UValue

RESISTIVITY = [
    [196.3052, 196.1240, 196.1890, 196.2569, 196.3403],
    [196.3042, 196.3825, 196.1669, 196.3257, 196.0422],
    [196.1303, 196.2005, 196.2889, 196.0343, 196.1811],
    [196.2795, 196.1748, 196.1494, 196.1485, 195.9885],
    [196.2119, 196.1051, 196.1850, 196.0052, 196.2090],
]
GROUPS = [[10.1, 10.3, 10.2], [10.6, 10.4], [10.0, 10.2, 10.1, 9.9], [10.5]]
# PCB 28 in a sediment, and the activity of cobalt-60: examples of NIST's Consensus Builder.
PCB = np.array([[34.30, 32.90, 34.53, 32.42, 31.90, 35.80], [1.03, 0.69, 0.83, 0.29, 0.40, 0.38]])
COBALT = (
    7000 + np.array([77, 65, 56, 47, 51, 60, 90, 53, 37, 99, 57, 98, 50, 40, 50, 39, 101, 83, 57]),
    [8, 26, 10, 22, 18, 4, 11, 21, 8, 46, 16, 16, 15, 40, 8, 17, 24, 14, 17],
)


def test_nist_silicon_resistivity():
    found = un.anova(RESISTIVITY)
    assert (found.f, found.within) == pytest.approx(
        (1.18046237440255, 0.104076068334656), rel=1e-10
    )


def test_gum_h5():
    """Ten days of five readings, made up to have the means and the pooled s of its table H.9."""
    means = 10 + 1e-6 * np.array([172, 116, 13, 144, 106, 31, 60, 125, 163, 41])
    found = un.anova(means[:, None] + 85e-6 * np.array([-1, -1, 0, 1, 1]))
    check(found.mean, "10.000097", "0.000018")
    assert un.dof(found.mean) == 9
    assert (found.within, found.between, found.f) == (shown("85e-6"), shown("43e-6"), shown("2.3"))


def test_groups_of_unequal_size_in_each_layout(Q):
    column, labels = np.concatenate(GROUPS), np.repeat(list("abcd"), [3, 2, 4, 1])
    frame = pd.DataFrame({"y": column, "day": labels}).sample(frac=1, random_state=0)
    means, wanted = list(map(np.mean, GROUPS)), stats.f_oneway(*GROUPS)
    within = math.sqrt(0.09 / 6)
    between = within * math.sqrt((wanted.statistic - 1) / ((10 - 30 / 10) / 3))
    for found in (
        un.anova(GROUPS),
        un.anova(dict(enumerate(GROUPS))),
        un.anova(frame.y, frame.day),
        un.anova(frame.groupby("day").y),
    ):
        check(found.mean, np.mean(means), stats.sem(means))
        assert (found.f, found.p_value) == pytest.approx(tuple(wanted))
        sds = found.within, found.between, found.intermediate
        assert sds == pytest.approx((within, between, math.hypot(within, between)))
    warm = un.anova([Q(GROUPS[0], "degC"), *(Q(group, "degC").to("K") for group in GROUPS[1:])])
    check(warm.mean, np.mean(means), stats.sem(means), "degC")
    assert warm.within.m_as("K") == pytest.approx(within) and "4 groups" in str(warm)
    assert un.anova([[1, 3], [3, 1.1]]).between == 0


def test_a_shared_error_passes_through_to_the_mean():
    plain, offset = un.anova(GROUPS).mean, UValue(0, 0.3)
    found = un.anova([UArray(group, 0.01) + offset for group in GROUPS]).mean
    check(found, plain.value, math.hypot(plain.u, 0.3))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([[1, 2, 3]],), "too few groups"),
        (([1, 2, 3], [0, 0, 0]), "too few groups"),
        (([],), "too few groups"),
        (([[1], [2]],), "no group has 2"),
        (([1, 2, 3],), "by="),
        (([[1, 2], []],), r"values\[1\] has no readings"),
        (([[1, 2], [3, np.nan]],), r"values\[1\] has a NaN"),
        (([1, 2, 3], [0, 1]), "2 labels for 3"),
        (([1, 2, 3], ["a", None, "b"]), "no label in row 1"),
        (([1, 2, 3], "day"), "a label for each"),
    ],
)
def test_bad_groups_are_named(arguments, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        un.anova(*arguments)


def test_published_consensus_values():
    check(un.consensus(UArray(*COBALT), method="dersimonian-laird").value, "7062", "4")
    assert un.consensus(UArray(*PCB), method="dersimonian-laird").value.value == shown("33.6")


@pytest.mark.filterwarnings("ignore:the results disagree")
@pytest.mark.parametrize("method", ["paule-mandel", "dersimonian-laird", "weighted-mean"])
@pytest.mark.parametrize("traced", [0, 0.5])
def test_each_method_is_its_formula(method, traced):
    x, u = PCB
    shared, ones = traced * np.array([1, 1, 1, 0, 0, 0]), np.ones(6)

    def at(tau):
        cov = np.diag(u**2 + tau**2) + np.outer(shared, shared)
        w = np.linalg.inv(cov)
        shares = w @ ones / w.sum()
        return shares, (x - shares @ x) @ w @ (x - shares @ x), w, cov

    _, chi2, w, _ = at(0)
    tau = {
        "paule-mandel": optimize.brentq(lambda tau: at(tau)[1] - 5, 0, 9, xtol=1e-14),
        "dersimonian-laird": math.sqrt((chi2 - 5) / (np.trace(w) - (w @ w).sum() / w.sum())),
        "weighted-mean": 0,
    }[method]
    shares, _, w, cov = at(tau)
    xs = UArray(x, u) + shared * UValue(0, 1)
    found = un.consensus(xs, method=method)
    assert (found.tau, found.chi2, found.dof) == pytest.approx((tau, chi2, 5))
    check(found.value, shares @ x, w.sum() ** -0.5, rel=1e-7)
    check(found.equivalence, x - shares @ x, np.sqrt(np.diag(cov) - 1 / w.sum()), rel=1e-7)
    np.testing.assert_allclose(
        un.covariance(found.value, xs), (cov - tau**2 * np.eye(6)) @ shares, rtol=1e-7
    )
    np.testing.assert_allclose(un.correlation(found.value, found.equivalence), 0, atol=1e-7)
    assert un.dof(found.value) == pytest.approx(5 if tau else math.inf)


def test_results_that_agree_and_their_names(Q):
    results = {"PTB": un.normal(10, 1, unit="g"), "NPL": un.normal(11000, 2000, unit="mg")}
    with pytest.warns(un.UncertaintyWarning, match="one or two results"):
        found = un.consensus(results)
    check(un.consensus(results, method="weighted-mean").value, 10.2, 0.8**0.5, "g")
    check(found.value, 10.2, 0.8**0.5, "g")
    assert found.tau == Q(0, "g") and "NPL" in str(found)
    with pytest.warns(un.UncertaintyWarning, match="paule-mandel"):
        un.consensus(UArray(*PCB), method="weighted-mean")
    with pytest.warns(un.UncertaintyWarning, match="2 degrees of freedom"):
        un.consensus(UArray([1, 1.1, 0.9], [0.1, 0.2, 0.3], dof=2))
    un.consensus(UArray(*PCB, dof=[60, 4, 18, 2, 13, 60]))


def test_a_result_with_over_three_quarters_of_the_weight_warns():
    un.consensus(UArray([1.0, 1.0, 1.0], [1, 2.4, 2.4]))  # 0.742
    with pytest.warns(un.UncertaintyWarning, match="one or two results"):
        un.consensus(UArray([1.0, 1.0, 1.0], [1, 2.5, 2.5]))  # 0.758


def test_a_result_with_an_infinite_u_is_left_out():
    found = un.consensus(UArray([10, 99, 13], [0.1, np.inf, 0.1]))
    check(found.value, 11.5, 1.5)
    assert (found.dof, un.dof(found.value), found.equivalence[1].u) == (1, 1, np.inf)
    assert len(un.budget(found.value).rows) == 2


def test_monte_carlo_agrees_with_the_interval():
    value = un.consensus(UArray(*PCB)).value
    run = un.monte_carlo(lambda x: x, value, trials=10**5, seed=1)
    assert np.ptp(run.interval()) / 2 == pytest.approx(un.expanded(value).U, rel=0.05)


@pytest.mark.parametrize(
    ("xs", "cause"),
    [
        ([UValue(1, 1)], "too few"),
        ([1.0, 2.0], "its uncertainty"),
        ([UValue(1, 1), 2.0], "0 in row 1"),
        (np.array([1, 2, 3]) + UValue(0, 1), "errors of their own"),
    ],
)
def test_bad_results_are_named(xs, cause):
    with pytest.raises(ValueError, match=cause):
        un.consensus(xs)


def test_en(Q):
    a, b, shared = UValue(10.3, 0.15), UValue(10.0, 0.2), UValue(0, 5)
    assert un.en(a + shared, b + shared) == pytest.approx(0.6)
    assert un.en(Q(b, "m"), Q(100 * a, "cm"), k=1) == pytest.approx(-1.2)
    assert un.en(Q(a, "degC"), Q(b + 273.15, "K")) == pytest.approx(0.6)
    found = un.en(pd.Series([10.4, 9.8], index=["x", "y"]), b)
    assert found.to_dict() == pytest.approx({"x": 1, "y": -0.5})
    for pair in ((a, a), (1.0, 2.0)):
        with pytest.raises(ValueError, match="u = 0"):
            un.en(*pair)
