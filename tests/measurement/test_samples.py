"""from_samples on an instrument's readings, on gaps, and on series with a memory."""

import math

import numpy as np
import pytest
from helpers import check
from scipy.signal import lfilter

import uncnum as un

LOADS = [1093, 1121, 1102, 1088, 1111]
S = np.std(LOADS, ddof=1)


def test_the_scatter_holds_each_readings_own_error():
    meter = un.Instrument("m", resolution=1, systematic={"gain": un.of_reading(0.0196)}, unit="N")
    readings = meter.read(LOADS)
    mean = un.from_samples(readings)
    check(mean, 1103, math.hypot(S / 5**0.5, 11.03), "N", rel=1e-4)
    ratio = mean / meter.read(1103)  # the gain cancels
    check(1103 * ratio, 1103, math.hypot(S / 5**0.5, 0.5 / 1.96), "", rel=1e-6)
    alone = un.from_samples(un.Instrument("m", resolution=1).read(LOADS))
    check(alone, 1103, S / 5**0.5)
    assert un.dof(alone) == 4
    check(
        un.from_samples(readings, of="reading", unit="kN").m,
        1.103,
        math.hypot(S, 11.03) / 1e3,
        rel=1e-4,
    )


@pytest.mark.parametrize("count", [2, 100])
def test_a_steady_display_does_not_average(count):
    meter = un.Instrument("m", resolution=0.1, resolution_model="uniform")
    mean = un.from_samples(meter.read([5.6] * count))
    check(mean, 5.6, 0.1 / 12**0.5)
    row = un.budget(mean).rows[0]
    assert (row.label, row.distribution, un.dof(mean)) == ("m: resolution", "uniform", math.inf)


def test_noise_of_the_stated_size_averages():
    noise = np.random.default_rng(0).normal(size=100)
    for share in (0.9, 1.0, 1.1):
        mean = un.from_samples(un.UArray(share * noise / noise.std(ddof=1), 1.0))
        assert mean.u == pytest.approx(max(share, 1) / 10)


def test_gaps():
    table = np.array([[1, np.nan, 2, 6], [np.nan, 4, np.nan, 8]])
    for readings in (table, un.UArray(table, 0.01)):
        means = un.from_samples(readings, axis=1, skip_nan=True)
        check(means, [3, 6], [(7 / 3) ** 0.5, 2])
        assert un.dof(means).tolist() == [2, 1]
    with pytest.raises(ValueError, match="skip_nan=True"):
        un.from_samples(table[0])
    with pytest.raises(ValueError, match="has 1"):
        un.from_samples([1, np.nan], skip_nan=True)


def test_a_series_with_a_memory():
    r, count = 0.9, 200_000
    series = lfilter([1], [1, -r], np.random.default_rng(0).normal(size=count))
    with pytest.warns(un.UncertaintyWarning, match="0.90.*autocorrelated=True"):
        un.from_samples(series)
    with pytest.warns(un.UncertaintyWarning, match="blocks"):
        un.from_joint_samples([series, series])
    wanted = 1 / (1 - r) / count**0.5
    assert un.from_samples(series, autocorrelated=True).u == pytest.approx(wanted, rel=0.1)
    series[::7] = np.nan
    found = un.from_samples(series, autocorrelated=True, skip_nan=True)
    assert found.u == pytest.approx(wanted, rel=0.1)


def test_a_memory_that_neighbours_do_not_show():
    rng = np.random.default_rng(0)
    series = lfilter([1], [1, -0.995], rng.normal(size=10_000))
    with pytest.warns(un.UncertaintyWarning, match="wander"):
        un.from_samples(rng.normal(0.02 * series, 1))
    series[::2] = np.nan
    with pytest.warns(un.UncertaintyWarning, match="resembles"):
        un.from_samples(series[:100], skip_nan=True)


def test_a_drift_is_no_memory_that_can_be_allowed_for():
    with pytest.warns(un.UncertaintyWarning, match="drift"):
        un.from_samples(np.arange(100.0), autocorrelated=True)
    check(un.from_samples([2.0] * 9, autocorrelated=True), 2, 0)


def test_two_stray_neighbours_are_no_memory():
    check(un.from_samples([0.0] * 50 + [1, 1] + [0.0] * 48), 0.02, "0.01407")


def test_a_pooled_standard_deviation(Q):
    found = un.from_samples([103, 104], s=1.2, dof=30)
    check(found, 103.5, 1.2 / 2**0.5)
    assert un.dof(found) == 30
    for one in (5.0, [5.0]):
        check(un.from_samples(one, s=Q(20, "mV"), dof=9, unit="V"), 5, 0.02, "V")
    check(un.from_samples([103, 104], s=1.2, of="reading"), 103.5, 1.2)
    table = un.from_samples([[1, 2], [3, np.nan]], axis=1, skip_nan=True, s=1, dof=8)
    check(table, [1.5, 3], [0.5**0.5, 1])
    assert un.dof(table.sum()) == 8


def test_a_pooled_s_holds_the_readings_own_noise():
    offset = un.UValue(0, 0.3)
    check(un.from_samples(un.UArray([1, 2], 0.5) + offset, s=1, dof=8), 1.5, 0.59**0.5)
    check(un.from_samples(un.UArray([1.0], 0.5), s=0.3, dof=8), 1, 0.5)


def test_readings_that_contradict_a_pooled_s():
    with pytest.warns(un.UncertaintyWarning, match="10 times as much"):
        un.from_samples([1, 2, 3], s=0.1, dof=20)
    for options, cause in [
        ({"dof": 3}, "give s too"),
        ({"s": -1}, "s must"),
        ({"s": 1, "dof": 0}, "dof must"),
        ({"s": 1, "autocorrelated": True}, "independent"),
    ]:
        with pytest.raises(ValueError, match=cause):
            un.from_samples([1, 2, 3], **options)
