"""Generators, logs, scratch arrays and exact slopes, as scripts use them."""

import collections
import contextvars
import csv
import hashlib
import io
import itertools
import logging
import math
import queue
import sqlite3
import types
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import check
from scipy import integrate, optimize

import uncnum as un
from uncnum import UValue
from uncnum.wrapping import recordings, snapshots
from uncnum.wrapping.snapshots import Snapshot

X = UValue(2.0, 0.01)
SINE = math.sin(2), 0.01 * abs(math.cos(2))


def warns(match):
    return pytest.warns(un.UncertaintyWarning, match=match)


def in_module(f, **names):
    return types.FunctionType(f.__code__, {"math": math, "np": np, **names})


def weights():
    yield 1.0  # with no variable that would show how far it has come
    yield 2.0
    yield 4.0


SOURCES = [
    weights,
    lambda: map(float, weights()),
    lambda: itertools.chain(weights(), []),
    lambda: (np.array([w]) for w in weights()),
]


@pytest.mark.parametrize("source", SOURCES)
def test_a_generator_moves_on_once(source):
    def term(x, items):
        item = next(items)
        item *= float(x)  # in place, for an array
        return math.sin(np.sum(item))

    class Run:
        def __init__(self):
            self.items = source()

        def step(self, x):
            return term(x, self.items)

    passed, held, run = source(), source(), Run()
    own = run.items
    for f, args, items in [
        (term, (X, passed), passed),
        (lambda x: term(x, held), (X,), held),
        (run.step, (X,), own),
    ]:
        check(un.wrap(f)(*args), *SINE)
        check(un.wrap(f)(*args), math.sin(4), 0.02 * abs(math.cos(4)))
        assert [np.sum(x) for x in items] == [4]
    assert run.items is own


def test_a_generator_that_is_used_up_or_a_global():
    total = un.wrap(lambda x, items: sum(w * math.sin(x) for w in items))
    check(total(X, weights()), 7 * SINE[0], 7 * SINE[1])
    names = (f"run {k}" for k in range(9))
    f = in_module(lambda x: (next(labels), math.sin(x)), labels=names)  # noqa: F821
    label, y = un.wrap(f)(X)
    check(y, *SINE)
    assert (label, next(names)) == ("run 0", "run 1")


def test_items_that_cannot_be_replayed(monkeypatch):
    stored = []
    fed_back = (2 * stored[-1] for _ in itertools.count())
    unpicklable = (lambda: 1.0 for _ in "ab")
    long = (1.0 for _ in range(100))
    monkeypatch.setattr(recordings, "LARGEST_WATCHED", 1000)
    for f in (
        lambda x: stored.append(float(x)) or next(fed_back),
        lambda x: next(unpicklable)() * float(x),
        lambda x: sum(long) * float(x),
    ):
        with pytest.raises(TypeError, match="read them into a list"):
            un.wrap(f)(X)


def test_a_generator_that_raises():
    def failing():
        yield 1.0
        raise LookupError

    def f(x, items):
        total = 0.0
        try:
            for w in items:
                total += w * math.sin(x)
        except LookupError:
            return 2 * total
        return total

    with pytest.raises(TypeError, match="read them into a list"):
        un.wrap(f)(X, failing())


@pytest.mark.parametrize("shape", [float, lambda y: [y]])
def test_logs_and_tables_get_one_line(shape, caplog):
    logger, text = logging.getLogger("lab"), io.StringIO()
    rows, named = csv.writer(text, delimiter=";"), csv.DictWriter(text, ["x"])
    for write in (
        lambda x: logger.warning("%s", x),
        lambda x: logging.getLogger("lab").warning("%s", x),
        lambda x: rows.writerow([x, 1]),
        lambda x: named.writerow({"x": x}),
    ):
        found = un.wrap(lambda x: (write(x), shape(math.sin(x)))[1])(X)  # noqa: B023
        check(found if shape is float else found[0], *SINE)
    assert caplog.messages == ["2.0", "2.0"] and not logger.filters
    assert text.getvalue().split() == ["2.0;1", "2.0"]


def test_c_objects_that_probes_change_too():
    database, waiting, digest = sqlite3.connect(":memory:"), queue.SimpleQueue(), hashlib.sha256()
    cursor = database.execute("create table t(x)")
    for change in (
        lambda: database.execute("insert into t values (1)"),
        lambda: cursor.execute("insert into t values (1)"),
        lambda: waiting.put(1),
        lambda: digest.update(b"a"),
    ):
        with warns("has changed it too"):
            check(un.wrap(lambda x: (change(), math.sin(x))[1])(X), *SINE)  # noqa: B023
    for reader in (database, cursor):
        read = un.wrap(lambda x, db: db.execute("select 1").fetchone()[0] * math.sin(x))
        check(read(X, reader), *SINE)
    database.close()


def test_a_scratch_array_is_quiet_until_it_is_read():
    work = np.ones(4)

    def f(x):
        work[:2] = float(x)
        return math.sin(work[:3].prod() / work[0])

    def add(x):
        work[3] += float(x)
        return math.sin(x)

    for _ in range(2):
        check(un.wrap(f)(X), *SINE)
    assert work.tolist() == [2, 2, 1, 1]
    check(un.wrap(lambda x: work[2] * math.sin(x))(X), *SINE)
    with warns("an earlier call has stored"):
        un.wrap(lambda x: work[0] * math.sin(x))(X)
    with warns("cannot follow"):
        un.wrap(add)(X)


def test_a_solvers_scratch_array_and_history():
    rates, history = np.zeros(1), collections.deque()

    def decay(y, t, k):
        rates[0] = -k * y[0]
        return rates

    found = un.wrap(integrate.odeint)(decay, [1.0], [0, 1], args=(X,))[-1, 0]
    assert (found.value, found.u) == pytest.approx((math.exp(-2), math.exp(-2) / 100), rel=1e-4)
    check(un.wrap(lambda x: history.append(float(x)) or math.sin(x))(X), *SINE)
    assert list(history) == [2]


@pytest.mark.parametrize("f", [lambda x: x**3 / (1 + x), lambda x: x * np.exp(x)])
def test_slopes_are_exact_where_f_takes_our_numbers(f):
    assert (un.wrap(f)(X) - f(X)).u == 0
    assert (un.wrap(f)(x=X) - f(X)).u == 0


@pytest.mark.parametrize("share", [1e-7, 1e-3])
def test_arithmetic_that_differs_from_that_on_floats(share):
    found = un.wrap(lambda x: x + share * getattr(x, "value", x))(X)
    assert found.u == pytest.approx(0.01 * (1 + share), rel=1e-10)


def test_the_last_run_is_on_floats():
    setting = contextvars.ContextVar("setting")
    check(un.wrap(lambda x: setting.set(x) and np.sin(setting.get()))(X), *SINE)
    assert type(setting.get()) is float and setting.get() == 2


def test_no_refusal_is_heard(capfd):
    with ThreadPoolExecutor(1) as pool:
        check(un.wrap(lambda x: pool.submit(math.sin, x).result())(X), *SINE)
    check(un.wrap(lambda x: optimize.fsolve(lambda t: t - x, 1.0)[0])(X), 2, 0.01)
    assert not capfd.readouterr().err


def test_a_librarys_tables_are_walked_once(monkeypatch):
    table = {k: (1.0 * k, 2.0) for k in range(500)}

    class Model:
        def __init__(self, x):
            self.y = table[1][0] * math.sin(x[0])

    f, made = un.wrap(lambda x: table[1][0] * math.sin(x[0])), un.wrap(Model)
    entered, enter = [], Snapshot._entered
    monkeypatch.setattr(Snapshot, "_entered", lambda self, x: entered.append(x) or enter(self, x))
    for g in (f, lambda x: made(x).y):
        for _ in range(3):
            entered.clear()
            check(g([X]), *SINE)
        assert not any(x is table for x in entered)
    table[1] = (3.0, 2.0)
    for g in (f, lambda x: made(x).y):
        check(g([X]), 3 * SINE[0], 3 * SINE[1])


@pytest.mark.parametrize("listed", [False, True])
def test_a_global_that_is_defined_after_the_first_call(listed):
    f = in_module(lambda x, logs: (logs and log.append(1), math.sin(np.sum(x)))[1])  # noqa: F821
    wrapped, x = un.wrap(f), [X] if listed else X
    check(wrapped(x, False), *SINE)
    f.__globals__["log"] = lines = []
    check(wrapped(x, True), *SINE)
    assert lines == [1]


def test_a_large_array_that_changes_between_calls():
    table = np.ones(2**18)
    f = un.wrap(lambda x: types.SimpleNamespace(table=table, y=table[0] * math.sin(x[0])))
    for gain in (1, 3):
        table[0] = gain
        check(f([X]).y, gain * SINE[0], gain * SINE[1])


@pytest.mark.parametrize("x", [X, [X]])
def test_an_argument_that_a_remote_part_of_a_library_holds_too(x, monkeypatch):
    monkeypatch.setattr(snapshots, "MOST_FAR", 3)
    far = in_module(lambda: table, __name__="library", table=[[[[x]]]])  # noqa: F821
    calls = []
    check(un.wrap(lambda x: (far(), calls.append(1), math.sin(np.sum(x)))[2])(x), *SINE)
    assert calls == [1]
