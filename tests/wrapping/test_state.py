"""Generated scripts that keep state. The oracle is the same script on floats at moved inputs."""

import array
import collections
import functools
import itertools
import math
import random
import threading
import types
import warnings

import numpy as np
import pandas as pd
import pytest

import uncnum as un

VALUES, UNCERTAINTIES = np.array([2.0, 3.0, 0.7]), np.array([0.02, 0.05, 0.01])


# Each place makes `get` and `put` for a number that starts at 10. `own` is the instance.
def attribute(own):
    own.level = 10.0
    return lambda self: self.level, lambda self, x: setattr(self, "level", x)


def slot(own):
    own.depth = 10.0
    return lambda self: self.depth, lambda self, x: setattr(self, "depth", x)


def class_attribute(own):
    type(own).shared = 10.0
    return lambda self: self.shared, lambda self, x: setattr(type(self), "shared", x)


def _get_global(self):
    return LEVEL


def _put_global(self, x):
    global LEVEL
    LEVEL = x


LEVEL = None


def module_global(own):
    names = {"__name__": "plant", "LEVEL": 10.0}
    return [types.FunctionType(f.__code__, names) for f in (_get_global, _put_global)]


def other_module(own):
    settings = types.ModuleType("settings")
    settings.level = 10.0
    return lambda self: settings.level, lambda self, x: setattr(settings, "level", x)


def closure(own):
    level = 10.0

    def put(self, x):
        nonlocal level
        level = x

    return lambda self: level, put


def default_argument(own):
    def put(self, x, held=[10.0]):  # noqa: B006
        held[0] = x

    return lambda self, held=put.__defaults__[0]: held[0], put


def function_attribute(own):
    def put(self, x):
        put.level = x

    put.level = 10.0
    return lambda self: put.level, put


def indexed(make, key, is_own):
    def place(own):
        held = make()
        if is_own:
            own.held = held

        def put(self, x):
            (self.held if is_own else held)[key] = x

        return (lambda self: self.held[key]) if is_own else (lambda self: held[key]), put

    place.__name__ = f"{type(make()).__name__}_{'attribute' if is_own else 'closure'}"
    return place


def history(own):
    held = [10.0]
    return lambda self: held[-1], lambda self, x: held.append(x)


def view(own):
    own.whole = np.full(4, 10.0)
    own.part = own.whole[1:3]
    return lambda self: self.whole[1], lambda self, x: self.part.fill(x)


def keyed_by_id(own):
    levels = {id(own): 10.0}
    return lambda self: levels[id(self)], lambda self, x: levels.update({id(self): x})


CONTAINERS = [
    (lambda: [0.0, 10.0], 1),
    (lambda: {"k": 10.0}, "k"),
    (lambda: collections.OrderedDict(k=10.0), "k"),
    (lambda: collections.defaultdict(lambda: 10.0), "k"),
    (lambda: collections.deque([10.0], 3), 0),
    (lambda: np.full((2, 2), 10.0), (1, 0)),
    (lambda: array.array("d", [10.0]), 0),
    (lambda: pd.Series({"k": 10.0}), "k"),
]
PLACES = [
    *(attribute, slot, class_attribute, module_global, other_module, closure, default_argument),
    *(function_attribute, history, view, keyed_by_id),
    *(indexed(*container, is_own) for container in CONTAINERS for is_own in (True, False)),
]


def plant(place):
    """A new class whose methods keep a level in this place, and count their calls."""
    get = put = None
    ticks, counted = iter(range(1, 1000)), itertools.count(1)
    rng, log = random.Random(1), []

    @functools.cache
    def cached(x):
        return math.sqrt(x)

    class Base:
        __slots__ = ("calls", "depth")

    class Plant(Base):
        def __init__(self, gain=1.0):
            nonlocal get, put
            self.calls, self.gain = 0, float(gain)
            if get is None:
                get, put = place(self)
            elif place not in (class_attribute, keyed_by_id) and not hasattr(put, "level"):
                place(self)

        def read(self, x):
            return math.sin(x) * float(get(self)) * self.gain

        def count(self, x):
            self.calls += 1
            log.append("count")
            return cached(x) * self.calls * next(ticks) * next(counted)

        def draw(self, x):
            return math.exp(x) + 1e-6 * rng.random()

        def add(self, x):
            put(self, get(self) + math.fabs(x))
            return float(get(self))

        def keep(self, x):
            put(self, math.fabs(x))
            return math.fabs(x)

        def peak(self, x):
            """It stores only a little above the value, and so only in a probe."""
            if math.fabs(x) % 1 > 1e-9 and math.fabs(x) % 1 < 0.5:
                put(self, math.fabs(x))
            return math.fabs(x)

        def set(self, x):
            put(self, math.fabs(x))

        def fail(self, x):
            put(self, get(self) + math.fabs(x))
            raise [KeyError, ZeroDivisionError, TypeError][int(x) % 3]("after the change")

    def state(own):
        return (
            float(get(own)),
            own.calls,
            next(ticks),
            next(counted),
            rng.random(),
            log[:],
            (cached.cache_info()),
        )

    return Plant, state


def drive(own, name, x):
    return getattr(own, name)(x)


def started(route, cls, gain, wrap):
    """The object, and a function that calls one of its methods."""
    if route == "class":
        own = wrap(cls)(gain)
        return own, lambda name, x: getattr(own, name)(x)
    own = cls()
    return own, {
        "method": lambda name, x: wrap(getattr(own, name))(x),
        "argument": lambda name, x: wrap(drive)(own, name, x),
        "closure": lambda name, x: wrap(lambda y: getattr(own, name)(y))(x),
        "callback": lambda name, x: wrap(lambda f: f())(lambda: getattr(own, name)(x)),
    }[route]


def script(place, route, steps, inputs, wrap):
    """Each step's result with whether there has been a warning yet, and the state at the end."""
    cls, state = plant(place)
    results = []
    with warnings.catch_warnings(record=True, action="always") as caught:
        own, call = started(route, cls, inputs[2] if steps[0][1] else 1.0, wrap)
        for name, k in steps:
            try:
                found = call(name, inputs[k] if k < 3 else 1.25)
            except (KeyError, ZeroDivisionError, TypeError) as error:
                assert "after the change" in str(error)
                found = None
            results.append((found, bool(caught)))
    return results, state(getattr(own, "_seen", own))


def judge(place, route, steps):
    """Returns whether it has warned."""

    def on_floats(values):
        results, state = script(place, route, steps, values.tolist(), lambda f: f)
        return np.array([x or 0.0 for x, _ in results]), state

    inputs = [un.UValue(*pair) for pair in zip(VALUES, UNCERTAINTIES, strict=True)]
    wanted, wanted_state = on_floats(VALUES)
    try:
        results, state = script(place, route, steps, inputs, un.wrap)
    except ValueError as error:
        if (place, route) == (keyed_by_id, "class") and "cannot be copied" in str(error):
            return None  # an object that is made again has another id
        assert "returns nothing" in str(error) and any(name == "set" for name, _ in steps)
        return True
    assert state == wanted_state
    assert [un.nominal(x or 0.0) for x, _ in results] == wanted.tolist()
    if any(name == "peak" for name, _ in steps):  # the script jumps at the values
        return results[-1][1]
    for x, step in zip(inputs, 1e-6 * np.eye(3), strict=True):
        slopes = (on_floats(VALUES + step)[0] - on_floats(VALUES - step)[0]) / 2e-6
        for (found, has_warned), slope in zip(results, slopes, strict=True):
            if found is not None and not has_warned:
                assert un.sensitivity(found + 0 * x, x) == pytest.approx(slope, rel=1e-5, abs=1e-6)
    return results[-1][1]


ROUTES = ["class", "method", "argument", "closure", "callback"]
ACTIONS = ["read", "count", "draw", "add", "keep", "peak", "set", "fail"]


@pytest.mark.parametrize("place", PLACES, ids=lambda place: place.__name__)
@pytest.mark.parametrize("route", ROUTES)
def test_a_script_is_right_or_loud_and_leaves_the_state_of_floats(place, route):
    rng = random.Random(f"{place.__name__} {route}")
    for action in ACTIONS[3:]:
        others = [(rng.choice(ACTIONS[:5]), rng.randrange(4)) for _ in range(2)]
        judge(place, route, [(action, rng.randrange(2)), *others, ("read", 3)])


@pytest.mark.parametrize("place", PLACES, ids=lambda place: place.__name__)
@pytest.mark.parametrize("route", ROUTES)
def test_reading_counting_and_caching_are_right_and_quiet(place, route):
    steps = [("read", 0), ("count", 1), ("add", 3), ("count", 1), ("draw", 0), ("read", 1)]
    assert not judge(place, route, steps)


@pytest.mark.parametrize("place", [attribute, slot, *PLACES[11::2]], ids=lambda x: x.__name__)
@pytest.mark.parametrize("first", [0, 1])
def test_an_object_of_a_wrapped_class_follows_every_change(place, first):
    steps = [("add", first), ("fail", 1), ("read", 3), ("keep", 2), ("add", 0), ("read", 1)]
    assert not judge(place, "class", steps)


def test_threads_that_share_a_counter():
    calls, found = [0], {}

    @un.wrap
    def f(x):
        calls[0] += 1
        return math.exp(x)

    def work(k):
        found[k] = [f(un.UValue(k, 0.01)).u for _ in range(10)]

    threads, filters = (
        [threading.Thread(target=work, args=(k,)) for k in range(4)],
        warnings.filters[:],
    )
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert calls == [40] and warnings.filters == filters
    for k in range(4):
        assert found[k] == pytest.approx([0.01 * math.exp(k)] * 10, rel=1e-8)
