"""Mixed operations, views and assignments, against an object array of UValue."""

import operator
import pickle

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

import uncnum as un

picks = st.integers(0, 1000)
VIEWS = [
    lambda a: a.T,
    lambda a: a[::-1],
    lambda a: a[..., ::2],
    lambda a: a[-1] if a.ndim > 1 else a[None],
    lambda a: a.reshape(-1),
    lambda a: a.ravel(),
    lambda a: a.flatten(),
    lambda a: a.copy(),
    lambda a: a[[0, 0, -1]],
    lambda a: np.roll(a, 1),
    lambda a: np.concatenate([a, a])[1:6],
    lambda a: a.cumsum(-1) / 3,
    lambda a: a - a.mean(0),
    lambda a: np.sin(a) * 2,
    lambda a: a @ np.full((a.shape[-1], 2), 0.25),
]
KEYS = [
    lambda shape, n: np.unravel_index(n % np.prod(shape), shape),
    lambda shape, n: n % shape[0],
    lambda shape, n: ...,
    lambda shape, n: slice(n % shape[0], None),
    lambda shape, n: [n % shape[0], 0, 0],
    lambda shape, n: np.random.default_rng(n).random(shape) < 0.3,
]


def fitted(array, shape):
    """The array's elements, repeated or cut to the shape; a view where it has that shape."""
    return (
        array
        if array.shape == shape
        else array.ravel()[np.arange(np.prod(shape, dtype=int)).reshape(shape) % array.size]
    )


class Machine(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        first = un.UArray(np.arange(30.0).reshape(6, 5) / 30, 0.1)
        second = un.asarray(un.correlated([1, 2, 3], 0.01 + 0.01 * np.eye(3))) * un.UValue(1, 0.1)
        self.pairs = [(a, np.asarray(a)) for a in (first, second, un.zeros((4, 5)))]

    def pair(self, n):
        return self.pairs[n % len(self.pairs)]

    @rule(n=picks, move=st.sampled_from(VIEWS))
    def derive(self, n, move):
        ours, theirs = map(move, self.pair(n))
        theirs = np.asarray(theirs)  # an object array less a UValue is a UArray
        if theirs.base is None or not any(np.may_share_memory(theirs, p[1]) for p in self.pairs):
            ours, theirs = ours.copy(), theirs.copy()  # the layout of a new array is numpy's choice
        self.pairs.append((ours, theirs))

    @rule(n=picks)
    def store(self, n):
        ours, theirs = self.pair(n)
        self.pairs.append((pickle.loads(pickle.dumps(ours)), theirs.copy()))

    @rule(n=picks, m=picks, key=st.sampled_from(KEYS))
    def assign(self, n, m, key):
        for target, source in zip(self.pair(n), self.pair(m), strict=True):
            where = key(target.shape, m)
            target[where] = fitted(source, np.shape(target[where])) + 0

    @rule(n=picks, m=picks, key=st.sampled_from(KEYS), exact=st.booleans())
    def assign_scalar(self, n, m, key, exact):
        new = un.UValue(0.5, 0.0 if exact else 0.3)
        for target in self.pair(n):
            target[key(target.shape, m)] = new

    @rule(n=picks, m=picks, update=st.sampled_from([operator.iadd, operator.isub, operator.imul]))
    def update(self, n, m, update):
        for target, source in zip(self.pair(n), self.pair(m), strict=True):
            assert update(target, np.cos(fitted(source, target.shape))) is target

    @invariant()
    def one_element_agrees(self):
        # Reading little leaves the patches unmerged.
        for ours, theirs in self.pairs:
            difference = ours.flat[-1] - theirs.flat[-1]
            assert abs(difference.value) < 1e-9 and difference.u < 1e-9

    @rule()
    def everything_agrees(self):
        for ours, theirs in self.pairs:
            difference = ours - un.asarray(theirs)
            assert np.abs(difference.value).max() < 1e-9 and difference.u.max() < 1e-9
            np.testing.assert_allclose(ours.u.ravel(), [x.u for x in theirs.flat], atol=1e-9)

    def teardown(self):
        self.everything_agrees()


TestMachine = Machine.TestCase
TestMachine.settings = settings(max_examples=40, stateful_step_count=25)
