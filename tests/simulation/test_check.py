"""un.check on whole analyses."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from helpers import POOLS

import uncnum as un
from uncnum import UArray, UValue
from uncnum.pandas import column


def x(value, u):
    return UValue(value, u, label="x")


def bisected(a):
    low, high = 0.0, 10.0
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if middle * middle < a else (low, middle)
    return low


def iterated(a):
    root = 2.0
    while abs(root * root - a) > 1e-12:
        root = (root + a / root) / 2
    return root


def density():
    m, d, l = (un.parse(text) for text in ("4.5 ± 0.1 lb", "4 ± 0.05 in", "6 ± 0.005 in"))
    return (4 * m / (math.pi * d**2 * l)).to("lb/ft**3")


MISLEADING = {
    "square at 0": lambda: x(0, 0.5) ** 2,
    "cosine at 0": lambda: np.cos(x(0, 0.1)),
    "std of equal values": lambda: np.std(UArray([1, 1, 1], 0.1, label="x")),
    "inverse": lambda: 1 / x(1, 0.1),
    "fifth power": lambda: x(1, 0.1) ** 5,
    "abs": lambda: abs(x(0.05, 0.1)),
    "max": lambda: max(x(1, 0.1), 1.02),
    "clip": lambda: np.clip(x(0.95, 0.1), 0, 1),
    "median": lambda: np.median(UArray([1, 1.01, 1.02], 0.1, label="x")),
    "if": lambda: 1.0 if x(1, 0.1) > 1.1 else 2.0,
    "a rare branch": lambda: 1.0 if un.from_summary(0, 2, 4, label="x") > 4.5 else 2.0,
    "floor": lambda: math.floor(x(1.95, 0.1)),
    "sign": lambda: np.sign(x(0.05, 0.1)),
    "a comparison": lambda: x(1, 0.1) > 1.05,
    "a loop that starts at its answer": lambda: iterated(x(4, 0.1)),
    "bisection": lambda: bisected(x(2, 0.01)),
    "a value that is dropped": lambda: x(1, 0.1).value * 2,
    "a domain error": lambda: np.log(x(0.2, 0.1)),
}


@pytest.mark.parametrize("name", MISLEADING)
def test_it_flags_what_misleads_and_blames_the_input(name):
    def analysis():
        bystander = UValue(10, 1e-3, label="bystander")
        return {"sound": 2 * bystander, "bent": MISLEADING[name]() + bystander}

    found = un.check(analysis, trials=600, seed=1)
    rows = [(row.name, row.linear_ok, row.blame) for row in found.rows]
    assert rows == [("sound", True, None), ("bent", False, "x")]
    assert not found.linear_ok and "fails" in str(found)


def test_a_trial_that_raises_is_a_failed_one():
    found = un.check(lambda: un.math.log(x(0.2, 0.1)), trials=1000, seed=1)
    assert not found.linear_ok and found.failed == pytest.approx(23, abs=15)


def test_the_figures_of_a_tilt():
    (row,) = un.check(lambda: UValue(100, 0.01) * np.cos(UValue(0, 0.1)), seed=1).rows
    assert row.linear.u == 0.01 and row.blame.startswith("input 2 (test_check.py:")
    assert row.mean == pytest.approx(100 * math.exp(-0.005), abs=0.08)
    assert row.u == pytest.approx(0.705, rel=0.2)
    assert row.interval[0] == pytest.approx(100 * math.cos(0.2241), abs=0.6)
    assert not un.check(lambda: UValue(0, 1) * UValue(0, 1), trials=200).linear_ok


def cancelling():
    g, a, b = UValue(1, 0.2), UValue(3, 0.01), UValue(2, 0.01)
    return [(g * a) / (g * b), g * 3 / g, (a + b) - b - a]


def calibrated():
    meter = un.Instrument("m", resolution=0.1, systematic={"gain": un.of_reading(0.01)})
    fit = un.fit_line(range(9), [0.1, 0.9, 2.1, 2.9, 4.0, 5.1, 5.9, 7.1, 8.0])
    steady, lively = (un.from_samples(meter.read(r)) for r in ([5.6] * 9, [5.5, 5.6, 5.7] * 3))
    return fit.invert(steady), lively, fit.predict(4, of="reading")


def solved():
    t, a = np.arange(5.0), un.correlated([2, 3], [[1e-4, 5e-5], [5e-5, 1e-4]])
    fit = un.fit_curve(lambda t, c, k: c * np.exp(-k * t), t, UArray(np.exp(-t / 2), 0.01), [1, 1])
    return fit.params[1], un.root(lambda r, a: r * r - a, (0, 9), a[0]), un.wrap(math.erf)(a[1] / 9)


def tabled():
    table = pd.DataFrame({"v": column([1.0, np.nan, 3], 0.01)}) * un.uniform(2, 0.01)
    return {"v": table["v"], "mean": table["v"].mean(), "note": "text"}


@pytest.mark.parametrize("analysis", [density, cancelling, calibrated, solved, tabled])
def test_it_passes_what_is_linear(analysis):
    found = un.check(analysis, trials=100 if analysis is solved else 400, seed=1)
    assert found.linear_ok and not found.failed and "holds" in str(found)


def test_the_density_with_its_unit():
    (row,) = un.check(density, trials=500, seed=1).rows
    assert row.u.m_as("lb/ft**3") == pytest.approx(3.45, rel=0.15)
    assert row.mean.m_as("lb/ft**3") == pytest.approx(103.13, abs=0.8)


OUTSIDE = UValue(0, 0.1, label="outside")
RNG = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("analysis", "cause"),
    [
        (lambda: x(1, 0.1) * np.cos(OUTSIDE), r"outside it \(outside\)"),
        (lambda: OUTSIDE if x(1, 0.1) > 1.1 else 0.0, "outside it"),
        (lambda: x(2, 0.1) if x(1, 0.1) > 1.1 else 0.0, "different inputs"),
        (lambda: x(RNG.normal(), 0.1), "different inputs"),
        (lambda: x(1, 0.1) + RNG.normal(), "different results"),
        (lambda: (a := UArray([1, 2], 1))[a > 0], "other shapes"),
        (lambda: None, "must return"),
    ],
)
def test_clear_errors(analysis, cause):
    with pytest.raises(ValueError, match=cause):
        un.check(analysis, seed=1)
    assert UValue(1, 0.1).value == 1


def test_other_threads_are_left_alone():
    seen = []

    def analysis():
        thread = threading.Thread(target=lambda: seen.append(UValue(1, 0.1).value))
        thread.start()
        thread.join()
        return x(1, 0.1)

    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: un.check(analysis, trials=100, seed=1), range(2))
    assert set(seen) == {1} and first.rows[0].u == second.rows[0].u > 0.05


@pytest.mark.parametrize("pool", POOLS)
def test_a_seed_gives_the_same_result_on_any_pool(pool):
    with pool() as executor:
        here, there = (un.check(density, trials=100, seed=3, executor=e) for e in (None, executor))
    assert here.rows[0].interval == there.rows[0].interval


def test_a_reading_moves_through_a_calibration():
    def analysis():
        return un.fit_line(np.arange(8), np.arange(8) + np.tile([0.1, -0.1], 4)).invert(3.0)

    row, limits = un.check(analysis, trials=1000, seed=1).rows[0], un.expanded(analysis())
    assert row.linear_ok
    assert row.interval == pytest.approx((limits.low, limits.high), abs=0.2 * limits.U)


def test_a_mean_of_few_readings_hides_no_rare_jump():
    def analysis():
        k, v = un.from_samples([1, 1.001, 0.999, 1, 1]), UValue(0, 1)
        return k * (v + (100 if v > 2.3 else 0))

    assert not un.check(analysis, seed=1).linear_ok
