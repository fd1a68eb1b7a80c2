"""Ctrl-C at every instruction of an assignment leaves the old array or the new one."""

import inspect
import itertools
import operator
import sys

import numpy as np
import pytest

import uncnum as un

GAIN, OFFSET = un.UValue(1.5, 0.1), un.UValue(0.5, 0.2)
VALUES = np.linspace(9, 1, 300)
X, OTHER = un.UArray(VALUES, VALUES / 100), un.UArray(VALUES + 10, 0.3)


def edited(a, key, new):
    a[key] = new
    return a


FORMS = {
    "terms": lambda: X.copy(),
    "patched terms": lambda: edited(X.copy(), np.s_[2:200], OTHER[2:200] * 2),
    "waiting values": lambda: edited(X.copy(), 2, OFFSET),
    "shared block": lambda: (X[:6] * GAIN).copy(),
    "private block": lambda: edited(VALUES * GAIN, np.s_[:200], OFFSET),
}
ASSIGNMENTS = {
    "slice": lambda a, b: operator.setitem(a, np.s_[1:], b[1:]),
    "shifted": lambda a, b: operator.setitem(a, np.s_[1:], a[:-1]),
    "everything": lambda a, b: operator.setitem(a, ..., b),
    "mask": lambda a, b: operator.setitem(a, np.arange(a.size) % 2 == 0, GAIN),
    "repeated places": lambda a, b: operator.setitem(a, [1, 1, 4], b[:3]),
    "element": lambda a, b: operator.setitem(a, 3, 3 * OFFSET),
    "view": lambda a, b: operator.setitem(a.reshape(-1, 3).T, np.s_[:, 1], b[:3]),
    "+=": operator.iadd,
    "*= on a view": lambda a, b: operator.imul(a[::-2], GAIN),
    "out=": lambda a, b: np.multiply(a, b, out=a),
    "out= of a function": lambda a, b: np.cumsum(b, out=a),
    "sort": lambda a, b: a.sort(),
    "fill": lambda a, b: a.fill(2.0),
    "put": lambda a, b: a.put([0, 5], b[:2]),
    "add.at": lambda a, b: np.add.at(a, [0, 0, 5], b[:3]),
}


def is_interrupted(work, count):
    """Raise at that instruction of the code that changes arrays, or line of the code around it."""
    left = itertools.count(count, -1)

    def trace(frame, event, _):
        module = frame.f_globals.get("__name__", "")
        if not module.startswith(("uncnum.array", "uncnum.complexes", "uncnum.routines")):
            return None
        if frame.f_code.co_flags & inspect.CO_GENERATOR:  # closing one swallows the exception
            return None
        frame.f_trace_opcodes = frame.f_code.co_name in ("commit", "_write", "__setitem__")
        if not next(left):
            raise KeyboardInterrupt
        return trace

    before = sys.gettrace()
    try:
        with np.errstate():  # which an interrupt may leave changed
            sys.settrace(trace)
            work()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(before)
    return False


def assert_old_or_new(make, assign):
    old, new = make(), make()
    other = OTHER[: old.size].copy()
    assign(new, other)
    assert not np.array_equal(old.value, new.value)
    for count in itertools.count():
        a = make()
        was_interrupted = is_interrupted(lambda a=a: assign(a, other), count)
        wanted = old if was_interrupted and np.array_equal(a.value, old.value) else new
        assert np.array_equal(a.value, wanted.value), count
        assert np.abs(a.u - wanted.u).max() < 1e-12, count
        if not was_interrupted:
            return


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ASSIGNMENTS)
def test_an_interrupted_assignment_leaves_the_old_array_or_the_new(form, name):
    assert_old_or_new(FORMS[form], ASSIGNMENTS[name])


@pytest.mark.parametrize("name", ["slice", "element", "view", "+=", "out=", "fill", "add.at"])
def test_both_parts_of_a_complex_array_change_together(name):
    z = X[:6] + 1j * GAIN
    assert_old_or_new(z.copy, lambda a, b, c=OTHER[:6] * (1 + 2j): ASSIGNMENTS[name](a, c))


@pytest.mark.parametrize("form", FORMS)
def test_an_interrupted_reading_leaves_the_array_as_it_was(form):
    wanted = edited(FORMS[form](), 4, OTHER[0])
    for count in itertools.count():
        a = edited(FORMS[form](), 4, OTHER[0])
        if not is_interrupted(lambda a=a: a.copy(), count):
            break
        assert (a - wanted).u.max() < 1e-12


@pytest.mark.parametrize("form", FORMS)
def test_a_refused_assignment_changes_nothing(form):
    a, wanted = FORMS[form](), FORMS[form]()
    with pytest.raises(ValueError, match="read-only"):
        np.broadcast_to(a, a.shape)[1:] = GAIN
    with pytest.raises(ValueError, match="broadcast"):
        a[1:] = OTHER[:2]
    assert np.array_equal(a.value, wanted.value) and (a - wanted).u.max() < 1e-12
