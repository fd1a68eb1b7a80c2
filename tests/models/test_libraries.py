"""un.wrap of modules and classes: objects as results, and callbacks that hold uncertain values."""

import dataclasses
import functools
import math
import types

import numpy as np
import pytest
import scipy
from helpers import check

import uncnum as un
from uncnum import UValue
from uncnum.core import progress
from uncnum.models import slopes

integrate, interpolate, optimize, stats = (
    getattr(un.wrap(scipy), name) for name in ("integrate", "interpolate", "optimize", "stats")
)
RATE = UValue(0.5, 0.02)
TIMES = np.linspace(0, 2, 5)


def decay(t, y):
    return -RATE * y


def test_an_ode():
    start = UValue(2.0, 0.1)
    found = integrate.solve_ivp(decay, (0, 2), [start], t_eval=TIMES, rtol=1e-10, atol=1e-12)
    assert (found.y[0] - start * np.exp(-RATE * TIMES)).u.max() < 1e-7
    assert found.success is True and type(found.nfev) is int and "solver" in found["message"]
    assert not found.t.u.any() and "read t, y" in repr(found)
    dense = integrate.solve_ivp(decay, (0, 2), [1.0], dense_output=True, rtol=1e-10, atol=1e-12)
    assert (dense.sol(1.5)[0] - np.exp(-1.5 * RATE)).u < 1e-7


def test_a_grid_that_moves_is_doubted():
    with pytest.warns(un.UncertaintyWarning) as caught:
        _ = integrate.solve_ivp(decay, (0, 10), [1.0]).y
    assert any("t_eval" in str(warning.message) for warning in caught)


def test_solvers():
    a, b = UValue(2.0, 0.1), UValue(3.0, 0.2)
    found = optimize.minimize(lambda x: (x[0] - a) ** 2 + (x[1] - a * b) ** 2, [0.0, 0.0])
    assert (found.x - un.asarray([a, a * b])).u.max() < 1e-4
    assert (optimize.brentq(lambda x: math.exp(x) - a, 0, 5) - np.log(a)).u < 1e-8
    assert (integrate.quad(lambda x: math.cos(a * x), 0, b)[0] - np.sin(a * b) / a).u < 1e-8
    root, report = optimize.brentq(lambda x: x - a, 0, 5, full_output=True)
    assert (root - a).u < 1e-8 and report.converged is True


def test_splines_and_statistics():
    y, at = un.UArray(TIMES**2, 0.1), UValue(0.8, 0.05)
    weights = scipy.interpolate.CubicSpline(TIMES, np.eye(5))
    spline = interpolate.CubicSpline(TIMES, y)
    assert isinstance(spline, interpolate.CubicSpline)
    assert (spline(at) - (weights(0.8) @ y + 1.6 * at)).u < 1e-8
    assert (spline.derivative()(TIMES) - weights(TIMES, 1) @ y).u.max() < 1e-8
    check(interpolate.CubicSpline(TIMES, TIMES**2)(at), 0.64, 0.08, rel=1e-7)
    line = stats.linregress(TIMES, y)
    check(line.slope, 2, 0.1 / 2.5**0.5, rel=1e-7)
    assert isinstance(line.intercept_stderr, UValue) and line[0].value == 2
    check(stats.norm.cdf(UValue(0, 0.1)), 0.5, 0.1 / math.tau**0.5, rel=1e-7)
    check(stats.norm(UValue(1, 0.1), 2).ppf(0.5), 1, 0.1, rel=1e-7)


@dataclasses.dataclass(frozen=True, slots=True)
class Frozen:
    k: object

    def __call__(self, x):
        return math.sin(self.k) * x


class Settings:
    k = RATE

    def f(self, x):
        return math.sin(self.k) * x


def recursive(x, depth=2):
    return recursive(x, depth - 1) if depth else math.sin(RATE) * x


def by_a_module():
    constants = types.ModuleType("constants")
    constants.k = RATE
    return lambda x: math.sin(constants.k) * x


def by_containers():
    held = {"a": [types.SimpleNamespace(k=un.asarray([RATE]))]}
    return lambda x: math.sin(held["a"][0].k[0]) * x


@pytest.mark.parametrize(
    "callback",
    [
        Frozen(RATE),
        Settings().f,
        recursive,
        by_a_module(),
        by_containers(),
        lambda x, k=RATE: math.sin(k) * x,
        functools.partial(lambda k, x: math.sin(k) * x, RATE),
        np.vectorize(recursive),
    ],
)
def test_what_a_callback_holds_is_found_and_left_alone(callback):
    assert (integrate.quad(callback, 0, 2)[0] - 2 * np.sin(RATE)).u < 1e-9
    with pytest.raises(TypeError, match="drop"):
        callback(1.0)


def test_a_callback_may_read_a_value_and_a_function_may_hold_its_own():
    assert integrate.quad(lambda x: RATE.value, 0, 2)[0] == 1
    assert (un.wrap(lambda x: math.sin(RATE) * x)(2.0) - 2 * np.sin(RATE)).u < 1e-9


class Tank:
    written = 0

    def __init__(self, area, level=0.0):
        self.area, self.level = float(area), float(level)

    @property
    def volume(self):
        return self.area * self.level

    def pour(self, volume):
        self.level += float(volume) / self.area
        return self.level

    def drain(self):
        self.level = 0.0

    def write(self):
        Tank.written += 1


@pytest.mark.parametrize("area", [2.0, UValue(2.0, 0.1)])
def test_a_method_that_changes_its_object(area):
    tank, poured = un.wrap(Tank)(area), UValue(3.0, 0.2)
    assert (tank.pour(poured) - poured / area).u < 1e-9
    assert (tank.pour(1.0) - (poured + 1) / area).u < 1e-9
    check(tank.volume, 4, 0.2)
    with pytest.raises(ValueError, match="drain returns nothing"):
        tank.drain()
    check(tank.volume, 4, 0.2)
    tank.level = poured
    assert (tank.volume - area * poured).u < 1e-9


def test_what_returns_nothing_runs_once():
    seen, before = [], Tank.written
    assert un.wrap(seen.append)(RATE) is None and seen == [0.5]
    un.wrap(Tank)(RATE).write()
    assert Tank.written == before + 1
    with pytest.raises(ValueError, match="changes its object or an argument"):
        un.wrap(np.ndarray.sort)(un.UArray([2.0, 1.0], 0.1))


def test_a_module_is_left_as_it_is():
    assert optimize.brentq is not scipy.optimize.brentq and "brentq" in dir(optimize)
    assert optimize.OptimizeWarning is scipy.optimize.OptimizeWarning
    assert un.wrap(math).pi == math.pi and un.wrap(math).sqrt(4.0) == 2
    peaks, _ = un.wrap(scipy.signal).find_peaks(un.UArray([0.0, 1, 0], 0.01))
    assert peaks.dtype.kind == "i"


def test_long_differencing_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(slopes, "Progress", lambda _, *rest: progress.Progress(True, *rest))
    un.wrap(math.fsum)(un.UArray([1.0, 2.0], 0.1))
    assert "Slopes [###" in capsys.readouterr().err
