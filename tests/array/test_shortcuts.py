"""Random programs with the compiled shortcuts, against the same programs on the general route."""

import contextlib
import operator
import random

import numpy as np
import pytest
from helpers import check, peak_bytes

import uncnum as un
from uncnum.array import shortcuts
from uncnum.array.store import Store

compiled = pytest.mark.skipif(shortcuts.__file__.endswith(".py"), reason="nothing is compiled")

# On both sides of 64 elements (a block of their own), 256 (a run) and 1,024 (a long array).
SHAPES = [(3,), (2, 3), (64,), (65,), (30, 3), (5, 4, 6), (300,), (20, 20), (4, 270), (1100,)]
OPERATORS = [operator.add, operator.sub, operator.mul, operator.truediv]
IN_PLACE = [operator.iadd, operator.isub, operator.imul]


@contextlib.contextmanager
def general_route():
    shortcuts.connect(None, None)
    try:
        yield
    finally:
        shortcuts.connect(un.UArray, Store)


def makers(shape, seed):
    """Each makes an array of another form, from inputs that both runs share."""
    rng = np.random.default_rng(seed)
    plain, size = rng.uniform(1, 2, shape), np.prod(shape)
    x = un.UArray(plain, rng.choice([0.0, 0.01, 0.02], shape))
    gain, (a, b) = un.UValue(1.5, 0.1), un.correlated([1, 2], [[0.04, 0.01], [0.01, 0.09]])
    lone = [un.UValue(v, 0.01) for v in plain.flat]
    gaps = np.where(rng.random(shape) < 0.1, rng.choice([np.nan, np.inf, 0, 1e-170]), plain)
    return [gain, a, b, x.mean(), sum(lone[:20]), un.UValue(1.0, 1e-200), 2.0, 3, np.float64(4)], [
        lambda: x.copy(),
        lambda: x * gain + a,
        lambda: x.copy("F"),
        lambda: x * gaps,
        lambda: plain * gain + b,
        lambda: un.zeros(shape) + plain,
        lambda: x - x.mean(0) + 2,
        lambda: un.asarray(lone).reshape(shape),
        lambda: np.array(lone).reshape(shape) * gain,
        lambda: un.asarray([v * a if k % 3 else 1.0 for k, v in enumerate(lone)]).reshape(shape),
        lambda: np.concatenate([x.ravel()[1:], lone[:1]]).reshape(shape),
        lambda: sum(np.roll(x, k) for k in range(15)) / size,
        lambda: assigned(un.zeros(shape) + plain * a, gain),
        lambda: assigned(x.copy(), x[-1] * gain),
    ]


def u_of(y):
    """On either route the form decides whether NaN less itself has a u of 0 or NaN."""
    return np.where(np.isnan(y.value), np.nan, y.u)


def assigned(array, new):
    array[0] = new
    return array


class Program:
    """Its choices depend on the seed and on shapes alone, so two runs take the same steps."""

    def __init__(self, seed, scalars, makers):
        self.random, self.scalars, self.seen = random.Random(seed), list(scalars), []
        self.pick = self.random.choice
        self.arrays = [self.pick(makers)() for _ in range(3)]

    def key(self, a):
        def part(n):
            k = self.random.randrange(n)
            slices = [np.s_[:], np.s_[k:], np.s_[k : k + 3], np.s_[::-1], np.s_[::2], np.s_[:-1]]
            return self.pick([k, k - n, np.intp(k), *slices[: 6 if n > 1 else 5]])

        return tuple(map(part, a.shape[: self.random.randint(1, a.ndim)]))

    def position(self, a):
        return tuple(map(self.random.randrange, a.shape))

    def operand(self, shape):
        size = int(np.prod(shape))
        alike = [b for b in self.arrays if b.shape == shape]
        if alike and self.random.random() < 0.5:
            return self.pick(alike)
        b, form = self.pick(self.arrays).ravel(), self.random.randrange(7)
        b = (b[-size:] if size <= b.size else np.resize(b, size)).reshape(shape)
        if form < 2 or not shape:
            return self.pick(self.scalars)
        return (
            b.value + 1 if form == 2 else np.asarray(b) if form == 3 else b[0] if form == 4 else b
        )

    def index(self, a):
        return a[self.key(a)]

    def move(self, a):
        k, axis = self.random.randint(-9, 9), self.random.randrange(-a.ndim, a.ndim)
        moves = [
            lambda: a.T,
            lambda: a[None],
            lambda: a[[0, -1, 0]],
            lambda: a[a.value >= np.nanmin(a.value, initial=9)],
            lambda: a.copy(),
            lambda: a.flatten(),
            lambda: np.broadcast_to(a, (2, *a.shape)),
            lambda: np.roll(a, k),
            lambda: np.roll(a, shift=k, axis=axis),
            lambda: np.tril(a) if a.size < 70 else a,
            lambda: un.asarray(list(a)),
        ]
        return self.pick(moves)()

    def operate(self, a):
        pair = self.random.sample([a, self.operand(a.shape)], 2)
        return self.pick([*OPERATORS, *OPERATORS, np.hypot, np.multiply])(*pair)

    def on_objects(self, a):
        return self.pick(OPERATORS)(np.asarray(a), self.pick(self.scalars[:3])) + a

    def stencil(self, a):
        a[1:] -= self.pick(self.scalars) * (a[1:] - a[:-1])

    def function(self, a):
        axis = self.random.randrange(-a.ndim, a.ndim)
        functions = [np.sum, np.mean, np.cumsum, np.diff, np.sin, np.sqrt, np.linalg.norm]
        functions += [np.max, np.min]
        functions += [lambda a: a**2, lambda a: a.sum(axis), lambda a: np.diff(a, 2, axis=axis)]
        functions += [lambda a: np.cumsum(a, axis), lambda a: np.std(a), lambda a: a @ a.T[..., :2]]
        return self.pick([*functions, lambda a: np.dot(a.ravel(), a.ravel())])(a)

    def join(self, a):
        b = self.operand(a.shape)
        joins = [np.concatenate, np.hstack, np.vstack, np.stack, un.asarray]
        joins += [lambda p: np.append(*p), lambda p: np.concatenate(p, axis=-1)]
        joins += [lambda p: np.where(np.arange(a.size).reshape(a.shape) % 3 == 0, *p)]
        return self.pick(joins)([a, b if np.shape(b) == a.shape else a])

    def grow(self, a):
        for _ in range(8):
            x = self.pick([*self.scalars, a.item(-1)])
            a = self.pick([np.append, lambda a, x: np.insert(a, 1, [x, 1.0])])(a, x)
        return a

    def assign(self, a):
        key = self.key(a)
        a[key] = self.operand(np.shape(a.value[key]))

    def update(self, a):
        key = self.pick([self.key(a), ...])
        a[key] = self.pick(IN_PLACE)(a[key], self.operand(np.shape(a.value[key])))

    def update_all(self, a):
        self.pick(IN_PLACE)(a, self.operand(a.shape))

    def loop(self, a):
        b, where = self.pick(self.arrays), self.pick([self.position, lambda a: self.position(a)[0]])
        for _ in range(self.pick([3, 12, 50])):
            key = where(a)
            a[key] = 0.5 * a[key] + b[self.position(b)]

    def read(self, a):
        self.seen.append(u_of(a))

    def run(self, count):
        steps = [self.index, self.move, self.operate] * 2 + [self.function, self.join, self.grow]
        steps += [self.assign, self.update, self.update_all, self.loop, self.stencil]
        steps += [self.on_objects, self.read]
        for _ in range(count):
            step, a = self.pick(steps), self.pick(self.arrays)
            try:
                found = step(a)
            except (ValueError, ZeroDivisionError) as error:  # read-only, or shapes that differ
                self.seen.append(np.array(len(type(error).__name__)))
                continue
            if isinstance(found, un.UValue):
                self.scalars.append(found)
            elif isinstance(found, un.UArray) and 0 < found.size < 2500 and 0 < found.ndim < 5:
                self.arrays.append(found)
        return [*self.scalars[9:], *self.arrays], self.seen


def assert_same_by_both_routes(seed, steps=10):
    given = makers(SHAPES[seed % len(SHAPES)], seed)
    with np.errstate(all="ignore"):
        ours, our_readings = Program(seed, *given).run(steps)
        our_readings += map(u_of, ours)
        with general_route():
            theirs, their_readings = Program(seed, *given).run(steps)
            their_readings += map(u_of, theirs)
            differences = [(y - z).u for y, z in zip(ours, theirs, strict=True)]
    finite = [np.max(u, where=np.isfinite(u), initial=1.0) for u in their_readings]
    tolerance = 1e-9 * max(finite)
    for found, wanted in zip(our_readings, their_readings, strict=True):
        np.testing.assert_allclose(found, wanted, rtol=0, atol=tolerance)
    for y, z, difference in zip(ours, theirs, differences, strict=True):
        np.testing.assert_array_equal(y.value, z.value, strict=True)
        assert np.all(difference <= tolerance, where=np.isfinite(z.u) & np.isfinite(z.value))


@compiled
@pytest.mark.parametrize("seed", range(150))
def test_the_shortcuts_agree_with_the_general_route(seed):
    assert_same_by_both_routes(seed)


def test_an_array_that_grows_keeps_each_reading_and_what_they_share():
    gain, a = un.UValue(1.0, 0.3), np.array([])
    for _ in range(200):
        earlier, a = a, np.append(a, un.UValue(1.0, 0.4) * gain)
    a[0] = 0.0
    check(earlier, 1, 0.5)
    check(a.sum(), 199, np.hypot(199 * 0.3, 199**0.5 * 0.4))


def test_an_array_of_objects_is_copied():
    objects = np.array([un.UValue(1.0, 0.1) for _ in range(2000)])
    items = list(objects)
    arrays = [un.asarray(objects), un.asarray(items)]
    objects[0] = items[0] = 5.0
    for array in arrays:
        check(array, 1, 0.1)


def test_rows_that_are_kept_take_no_block_each():
    table = un.UArray(np.ones((300, 60)), 0.1)

    def work():
        rows = list(table)
        return [row.sum().u for row in rows]

    assert peak_bytes(work) < 300 * 60 * 60  # their blocks would take eight times as much
