"""What a wrapped call stores, uses up, rounds away or cannot show."""

import collections
import contextvars
import ctypes
import functools
import io
import math
import os
import threading
import types
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy
from helpers import check

import uncnum as un
from uncnum import UArray, UValue
from uncnum.wrapping.snapshots import MOST_FAR, Snapshot

X = UValue(2.0, 0.01)
SINE = math.sin(2), 0.01 * abs(math.cos(2))


def warns(match):
    return pytest.warns(un.UncertaintyWarning, match=match)


def test_a_cache_that_ignores_the_uncertain_argument():
    cache = {}

    def rho(name, t):
        if name not in cache:
            cache[name] = math.sin(t)
        return cache[name]

    with warns("If that is a cache"):
        check(un.wrap(rho)("water", X), *SINE)
    assert cache == {"water": math.sin(2)}
    with warns("from a cache"):
        un.wrap(rho)("water", X)


def test_a_cache_that_is_out_of_sight(monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    with warns("from a cache"):
        un.wrap(lambda x: float(os.environ.setdefault("RHO", repr(math.sin(x)))))(X)


def test_caches_by_the_argument_are_quiet():
    memo = {}

    class Last:
        x_cached = y_cached = None

        def __call__(self, x):
            if x != self.x_cached:
                self.x_cached, self.y_cached = x, math.sin(x)
            return self.y_cached

    for f in (lambda x: memo.setdefault(x, math.sin(x)), Last(), functools.cache(math.sin)):
        for _ in range(2):
            check(un.wrap(f)(X), *SINE)
    assert list(memo) == [2.0]


def test_state_that_cannot_be_seen():
    total = contextvars.ContextVar("total", default=0.0)
    with warnings.catch_warnings(record=True, action="always") as caught:
        un.wrap(lambda x: total.set(total.get() + float(x)) and total.get())(X)
    assert any("gives another result" in str(x.message) for x in caught)
    setting = contextvars.ContextVar("setting")
    check(un.wrap(lambda x: [setting.set(float(x)) and math.sin(setting.get())])(X)[0], *SINE)
    assert setting.get() == 2
    with warns("may have stored"):
        un.wrap(lambda x: setting.set(float(x)) and None)(X)


def test_a_c_object_is_copied_by_its_pickle():
    total = ctypes.c_double(1.0)

    def add(x):
        total.value += float(x)
        return total.value

    with warns("cannot follow"):
        check(un.wrap(add)(X), 3, 0.01)
    assert total.value == 3


def test_a_value_that_equals_the_one_that_it_replaces():
    class Offsets:
        def __init__(self, gain):
            self.gain, self.offsets = float(gain), np.zeros(2)

        def keep(self, x):
            self.offsets[0] = x
            return self.gain

        def set(self, x):
            self.offsets[0] = x

    for gain in (1.0, X):
        for name in ("keep", "set"):
            with warns("cannot follow"):
                getattr(un.wrap(Offsets)(gain), name)(UValue(0, 0.1))


def test_a_class_method_that_stores():
    class Site:
        g = 9.0

        @classmethod
        def set(cls, g):
            cls.g = float(g)

    with warns("in its class"):
        un.wrap(Site).set(X)
    assert Site.g == 2


def test_generators_and_files(tmp_path):
    readings = (k / 2 for k in range(9))
    check(un.wrap(lambda x: math.sin(x) * (1 + next(readings)))(X), *SINE)
    assert next(readings) == 0.5
    with pytest.raises(TypeError, match="generator, which cannot be copied"):
        un.wrap(lambda x: math.sin(x) * readings.send(x))(X)
    assert next(readings) == 1.5
    check(next(iter(un.wrap(lambda x: (math.sin(x) for _ in "ab"))(X))), *SINE)
    with (tmp_path / "log").open("w") as file:
        for log in (text := io.StringIO(), file):
            check(un.wrap(lambda x, log: print(x, file=log) or math.sin(x))(X, log), *SINE)
    assert text.getvalue() == (tmp_path / "log").read_text() == "2.0\n"


def test_other_places_for_a_counter():
    local, frame, freed = threading.local(), pd.DataFrame({"n": [0], "name": ["a"]}), []
    local.n = 0

    class Closing:
        n = 0

        def __del__(self):
            freed.append(1)

    closing, counts = Closing(), collections.Counter()

    def f(x):
        local.n += 1
        frame["n"] += 1
        closing.n += 1
        counts["n"] += 1
        globals()["CALLS"] = globals().get("CALLS", 0) + 1
        return math.sin(x) * local.n * frame.n[0] * closing.n * counts["n"]

    check(un.wrap(f)(X), *SINE)
    assert [local.n, frame.n[0], closing.n, counts["n"], globals().pop("CALLS")] == [1] * 5
    assert not freed


def test_the_global_random_generator_moves_on_once():
    np.random.seed(1)
    draws = np.random.normal(1, 1e-6, 2)
    np.random.seed(1)
    check(un.wrap(lambda x: float(x) * np.random.normal(1, 1e-6))(X), 2 * draws[0], draws[0] / 100)
    assert np.random.normal(1, 1e-6) == draws[1]


def test_an_interrupted_probe_leaves_the_scripts_state():
    state = {"calls": 0}

    def f(x):
        state["calls"] += 1
        if float(x) != 2:
            raise KeyboardInterrupt
        return 1.0

    with pytest.raises(KeyboardInterrupt):
        un.wrap(f)(X)
    assert state == {"calls": 1}


@pytest.mark.parametrize("names", ["ab", "ba"])
def test_modules_and_closures_that_refer_to_each_other(names):
    first, second = (types.ModuleType(name) for name in names)
    first.other, second.other, second.k = second, first, X
    first.f = lambda x: second.g(x)
    second.g = lambda x: math.sin(first.other.k) if x < 9 else first.f(x)
    check(un.wrap(scipy.integrate).quad(lambda x: first.f(x), 0, 1)[0], *SINE, rel=1e-8)


@pytest.mark.parametrize("folder", ["beside", os.path.dirname(os.path.dirname(np.__file__))])
def test_a_library_behaves_alike_wherever_it_is_installed(folder):
    def count(x):
        global CALLS
        CALLS += 1
        return math.sin(x)

    names = {"__name__": "library", "CALLS": 0, "math": math}
    code = count.__code__.replace(co_filename=os.path.join(folder, "library.py"))
    check(un.wrap(types.FunctionType(code, names))(X), *SINE)
    assert names["CALLS"] == 1


def test_a_function_that_comes_to_hold_an_uncertain_value_runs_once():
    calls, angle = [0], 1.0

    @un.wrap
    def f():
        calls[0] += 1
        return math.sin(angle)

    f()
    angle = X
    check(f(), *SINE)
    assert calls == [2]


def test_a_librarys_counter_is_found_before_its_large_tables():
    library = types.ModuleType("library")
    library.counts, library.table = [0], [[[k]] for k in range(10 * MOST_FAR)]

    def f(x):
        library.counts[0] += 1
        return math.sin(x) * library.table[1][0][0]

    check(un.wrap(f)(X), *SINE)
    assert library.counts == [1] and len(Snapshot(f).states) < 2 * MOST_FAR


def test_only_the_scripts_own_run_may_warn():
    def f(x):
        if float(x) > 2:
            warnings.warn("out of range", stacklevel=1)
        return float(np.sqrt(float(x) - 1.999))

    with warnings.catch_warnings(record=True, action="always") as caught:
        check(un.wrap(f)(X), 0.001**0.5, 0.005 / 0.001**0.5, rel=1e-7)
    assert not caught


def test_results_that_are_not_plain_arrays():
    table = un.wrap(lambda x: np.array([(math.sin(x), 1)], [("y", float), ("n", int)]))(X)
    check(table["y"], *SINE)
    check(table[0]["y"], *SINE)
    with warns("a set"):
        un.wrap(lambda x: {math.sin(x)})(X)
    with warns("keys of a dict"):
        un.wrap(lambda x: {math.sin(x): "a"})(X)
    assert un.wrap(lambda x: {0.5: "a"})(X) == {0.5: "a"}


def test_a_quantity_for_a_function_of_plain_numbers():
    with pytest.raises(TypeError, match=r"q\.m_as\(unit\)"):
        un.wrap(lambda t: math.log(t))(un.normal(300, 1, unit="K"))


SIZES = np.array([10.0, 15, 20, 25, 32, 40, 50])


@pytest.mark.parametrize(
    "f",
    [
        lambda t: round(float(t), 1),
        lambda t: round(t, 1),
        lambda t: float(round(t, -1)),
        lambda t: np.floor(t),
        lambda t: float(f"{float(t):.0f}"),
        lambda t: SIZES[np.searchsorted(SIZES, float(t))],
        lambda t: 1.5 if t < 30 else 2.5,
        lambda t: (2 * t, next(x for x in SIZES if x > t)),
        lambda t: {"t": math.exp(t), "shown": round(float(t)) / 1},
        lambda t: np.round(float(t) * np.ones(3)),
        lambda t: round(float(t) - 21.2, 1),
    ],
)
@pytest.mark.parametrize("u", [0.03, 1e-3, 1e-6])
def test_a_rounded_or_tabulated_result_is_loud(f, u):
    with warns("in steps"):
        un.wrap(f)(UValue(21.2, u))


def test_a_rounded_factor_and_a_rounded_array_are_loud():
    with warns("in steps"):
        un.wrap(lambda t, p: round(float(t)) * float(p))(UValue(21.2, 0.03), X)
    with warns("in steps"):
        un.wrap(lambda t: round(float(t), 1))(UValue(0, 0.001))
    for size in (5, 50, 5000):
        with warns("in steps"):
            un.wrap(lambda a: np.asarray(a, float).round())(UArray(np.arange(size) + 0.2, 0.01))


@pytest.mark.parametrize(
    "f",
    [
        lambda t: 3.0,
        lambda t: min(float(t), 20.0),
        lambda t: float(np.clip(t, 15, 16)),
        lambda t: math.erf(t),
        lambda t: math.exp(-2 * t * t),
        lambda t: float(t) - float(t),
        lambda t: 0.0 if t < 30 else float(t),
    ],
)
def test_a_result_that_does_not_depend_on_the_input_is_quiet(f):
    assert un.wrap(f)(UValue(21.2, 0.03)).u < 1e-190
    assert un.wrap(lambda t: (f(t), math.sin(t)))(UValue(21.2, 0.03))[0].u < 1e-190
