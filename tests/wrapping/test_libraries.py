"""un.wrap of modules and classes: objects as results, and callbacks that hold uncertain values."""

import copy
import dataclasses
import functools
import math
import pickle
import sys
import types

import numpy as np
import pandas as pd
import pytest
import scipy
from helpers import check

import uncnum as un
from uncnum import UValue
from uncnum.core import progress
from uncnum.derivatives import linearize
from uncnum.pandas import column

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


def test_a_grid_that_moves_is_warned_of():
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
    monkeypatch.setattr(linearize, "Progress", lambda _, *rest: progress.Progress(True, *rest))
    un.wrap(math.fsum)(un.UArray([1.0, 2.0], 0.1))
    assert "Slopes [###" in capsys.readouterr().err


def test_an_object_rests_on_what_it_was_made_of_at_the_time():
    settings, start, solutions = {}, np.ones(1), []
    for c in (1.0, 2.0, 3.0):
        settings["c"], start[0] = c, c

        def f(t, y):
            return -RATE * c * settings["c"] * y  # noqa: B023

        solutions.append(integrate.solve_ivp(f, (0, 1), start, t_eval=[1], rtol=1e-10, atol=1e-12))
    for c, found in zip((1, 2, 3), solutions, strict=True):
        assert (found.y[0, 0] - c * np.exp(-RATE * c * c)).u < 1e-7
    x, y = TIMES.copy(), un.UArray(TIMES**2, 0.1)
    line = stats.linregress(x, y)
    x *= 60
    y *= 10
    check(line.slope, 2, 0.1 / 2.5**0.5, rel=1e-7)


def test_a_later_change_to_another_librarys_object_is_left_out():
    other = scipy.optimize.Bounds(1.0, 2.0)
    found = optimize.root_scalar(lambda x: x - RATE * other.lb[0], bracket=(0, 9))
    other.lb[0] = 2
    assert (found.root - RATE).u < 1e-8 and other.lb[0] == 2


def test_a_change_that_cannot_be_undone_is_warned_of(tmp_path):
    (file := tmp_path / "factor").write_text("1")
    found = optimize.root_scalar(lambda x: x - RATE * float(file.read_text()), bracket=(0, 9))
    file.write_text("2")
    with pytest.warns(un.UncertaintyWarning, match="gives another result"):
        _ = found.root


def test_objects_that_are_keyed_by_identity():
    tank = Tank(2.0)
    depths = {tank: 3.0}
    found = optimize.root_scalar(lambda x: x - RATE * depths[tank], bracket=(0, 9))
    assert (found.root - 3 * RATE).u < 1e-8


class Rig:
    def __init__(self, gain=1.0):
        self.gain, self.tank, self.settings = float(gain), Tank(2.0, 4.0), {"k": 1.0}
        self.spares, self.offsets = [], np.zeros(2)

    def set_gain(self, gain):
        self.gain = float(gain)

    def out(self):
        volume = sum(tank.volume for tank in (self.tank, *self.spares))
        return self.settings["k"] * self.gain * float(volume) + math.fsum(self.offsets)


def fill(tank, volume):
    return tank.pour(volume)


def set_rho(rho):
    global RHO
    RHO = float(rho)


RHO = 1.0
library = un.wrap(sys.modules[__name__])


@pytest.mark.parametrize("gain", [1.5, UValue(1.5, 0.1)])
def test_a_change_to_a_part_reaches_the_whole(gain):
    rig, level = library.Rig(gain), UValue(5.0, 0.2)

    def agrees(expected):
        difference = rig.out() - expected
        return abs(un.nominal(difference)) < 1e-9 and un.uncertainty(difference) < 1e-8

    settings, tank = rig.settings, rig.tank
    for k in (2.0, 3.0):
        settings["k"] = k
        assert agrees(k * gain * 8)
    rig.tank.level = level
    assert agrees(3 * gain * 2 * level)
    tank.pour(2.0)
    assert agrees(3 * gain * 2 * (level + 1))
    rig.spares.append(library.Tank(level, 1.0))
    rig.offsets[1] = level
    assert agrees(3 * gain * (3 * level + 2) + level)
    rig.tank = library.Tank(1.0)
    assert agrees(3 * gain * level + level) and (tank.level - level).u < 1e-9


def test_a_function_that_changes_an_argument():
    area, poured = UValue(2.0, 0.1), UValue(3.0, 0.2)
    tank = library.Tank(area)
    levels = library.fill(tank, poured), library.fill(tank, 1.0), tank.level
    assert (un.asarray(levels) - un.asarray([poured, poured + 1, poured + 1]) / area).u.max() < 1e-9
    for pour in (lambda own: library.fill(own, poured), lambda own: un.wrap(own.pour)(poured)):
        plain = Tank(2.0)
        with pytest.warns(un.UncertaintyWarning, match="cannot follow"):
            check(pour(plain), 1.5, 0.1, rel=1e-7)
        assert plain.level == 1.5


def test_storing_an_equal_value_is_a_change():
    with pytest.raises(ValueError, match="set_gain returns nothing"):
        library.Rig(1.0).set_gain(UValue(1.0, 0.1))


def test_the_settings_of_a_module(monkeypatch):
    monkeypatch.setitem(globals(), "RHO", 1.0)
    library.RHO = 2.0
    assert RHO == library.RHO == 2
    with pytest.raises(TypeError, match="cannot be uncertain"):
        library.RHO = RATE
    with pytest.warns(un.UncertaintyWarning, match="stored a value in its module"):
        library.set_rho(RATE)


def test_a_method_that_changes_an_object_of_the_module_is_warned_of():
    module = types.ModuleType("plant")
    module.tank = Tank(2.0)
    with pytest.warns(un.UncertaintyWarning, match="cannot follow"):
        check(un.wrap(module).tank.pour(RATE), 0.25, 0.01, rel=1e-7)


def test_a_proxy_as_a_callback_a_copy_and_a_key():
    assert integrate.quad(stats.norm.pdf, 0, 9)[0] == pytest.approx(0.5)
    slope = math.exp(-0.125) / math.tau**0.5
    check(integrate.quad(stats.norm(RATE).pdf, 0, 12)[0], "0.691462", 0.02 * slope, rel=1e-6)
    for duplicate in (copy.copy, copy.deepcopy):
        tank = library.Tank(RATE, 1.0)
        other = duplicate(tank)
        tank.pour(1.0)
        assert (other.volume - RATE).u < 1e-9 and other.volume.value == 0.5
    assert {library.Frozen(1.0): 2}[library.Frozen(1.0)] == 2
    assert pickle.loads(pickle.dumps(library.Tank(1.0))).area == 1
    with pytest.raises(TypeError, match="cannot be stored"):
        pickle.dumps(tank)


def test_tables_go_in_and_come_out():
    frame = pd.DataFrame({"k": column([0.5, 1.0], 0.02), "name": ["a", "b"]})
    check(integrate.quad(lambda x: math.fabs(frame.k[0]), 0, 2)[0], 1, 0.04, rel=1e-7)
    module = types.ModuleType("tables")
    module.row = lambda x: pd.Series({"a": math.fabs(x), "b": 2.0})
    module.table = lambda x: pd.DataFrame({"a": [math.fabs(x)]}, index=["p"])
    check(un.wrap(module).row(RATE)["a"], 0.5, 0.02, rel=1e-7)
    check(un.wrap(module).table(RATE).loc["p", "a"], 0.5, 0.02, rel=1e-7)


def test_a_sweep_through_a_class():
    class Case:
        c = 0.0

    roots = []
    for Case.c in (1.0, 2.0):
        roots.append(optimize.root_scalar(lambda x: x - RATE * Case.c, bracket=(0, 9)))
    assert [found.root.u for found in roots] == pytest.approx([0.02, 0.04])


def test_a_callback_with_a_cache_or_a_log():
    memo, log = {}, []

    def cached(x):
        return memo.setdefault(x, math.fabs(RATE))

    def logged(x):
        log.append(x)
        return math.fabs(RATE)

    with pytest.warns(un.UncertaintyWarning, match="If that is a cache"):
        check(integrate.quad(cached, 0, 2)[0], 1, 0.04, rel=1e-7)
    check(integrate.quad(logged, 0, 2)[0], 1, 0.04, rel=1e-7)
    assert len(log) == 21  # the points of one Gauss–Kronrod rule


class Owner:
    def __init__(self, part):
        self.part, self.rows = part, ([1.0],)
        self.table = pd.DataFrame({"x": [1.0, 2.0]})

    def total(self):
        return float(self.part.area) * self.rows[0][0] * float(self.table["x"].sum())


@pytest.mark.parametrize(
    "make",
    [
        lambda: library.Tank(2.0),
        lambda: library.Tank(RATE),
        lambda: types.SimpleNamespace(area=RATE),
    ],
)
def test_a_part_that_changes_behind_its_owner_is_warned_of(make):
    owner = library.Owner(part := make())
    owner.total()
    part.area = UValue(0.5, 0.3)
    with pytest.warns(un.UncertaintyWarning, match="was made of has changed"):
        owner.total()


def test_what_was_read_stays_in_touch():
    owner = library.Owner(library.Tank(RATE))
    row = owner.rows[0]
    row[0] = 2.0
    owner.table.loc[0, "x"] = 3.0
    check(owner.total(), 5, 0.2, rel=1e-7)
    row[0] = 4.0
    check(owner.total(), 10, 0.4, rel=1e-7)
    with pytest.raises(TypeError, match="cannot be uncertain"):
        library.Tank.written = RATE


def test_many_changes_and_many_kept_results():
    tank = library.Tank(RATE)
    for level in range(1201):
        tank.level = float(level)
    check(tank.volume, 600, 24, rel=1e-7)
    model = Settings()
    model.results = []
    for c in range(1, 21):
        model.results.append(optimize.root_scalar(lambda x: model.f(x) - c, bracket=(0, 99)))  # noqa: B023
    assert (model.results[-1].root - 20 / np.sin(RATE)).u < 1e-7
