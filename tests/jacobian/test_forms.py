"""The same random programs in every form that a Jacobian takes, against differences on floats."""

import pickle

import numpy as np
import pytest
from helpers import check, numerical_jacobian
from hypothesis import given, settings
from hypothesis import strategies as st
from programs import FORMS, forced

import uncnum as un
from uncnum.array.uarray import lift
from uncnum.jacobian.dense import Dense


@pytest.fixture(params=FORMS)
def form(request):
    with forced(request.param):
        yield request.param


RNG = np.random.default_rng(2)
LEFT, RIGHT, TAPS = RNG.normal(size=(6, 6)) / 2, RNG.normal(size=(5, 5)) / 2, RNG.normal(size=4)
WEIGHTS = RNG.uniform(0.5, 1.5, (6, 5))


def assigned(a, b):
    a = a.copy()
    a[1:-1, ::2] += 0.3 * b[2:, ::2]
    a[0, 1], a[-1] = b[3, 3], 0.5
    a[[2, 4]] = a[[4, 1]]
    return a


def trapezoids(a, b):
    steps = np.cumsum(a[1:] + a[:-1], 0) / 2
    return np.concatenate([np.zeros((1, 5)), steps])


STEPS = [
    lambda a, b: a + 2 * b,
    lambda a, b: a * np.cos(b),
    lambda a, b: a * WEIGHTS,
    lambda a, b: a - b.mean(),
    lambda a, b: a - b.mean(0),
    lambda a, b: a - b.mean(1, keepdims=True),
    lambda a, b: a / (3 + (b * b).sum(1, keepdims=True)),
    lambda a, b: a.cumsum(0) / 3,
    lambda a, b: a.cumsum(0) / 3 - b,
    lambda a, b: a.cumsum(1) / 3 + b[:, -1:],
    lambda a, b: a.cumsum().reshape(a.shape) / 9,
    trapezoids,
    lambda a, b: a[::-1].cumsum(0) / 3,
    lambda a, b: a.ravel()[::-1].cumsum().reshape(a.shape) / 9,
    lambda a, b: np.convolve(a.ravel(), TAPS, "same").reshape(a.shape),
    lambda a, b: np.convolve(a.ravel(), TAPS[:3])[:30].reshape(a.shape) - b,
    lambda a, b: np.correlate(a.ravel(), b[0, :3], "same").reshape(a.shape) / 3,
    lambda a, b: np.stack([np.convolve(row, TAPS[:2], "same") for row in a]),
    lambda a, b: np.stack([row.cumsum() - row.mean() for row in a]),
    lambda a, b: LEFT @ a,
    lambda a, b: a @ RIGHT + b,
    lambda a, b: a @ b[:5] / 5,
    lambda a, b: np.einsum("ij,kj->ik", a, RIGHT),
    lambda a, b: np.roll(a, 1, 1) - b,
    lambda a, b: np.gradient(a.ravel()).reshape(a.shape),
    lambda a, b: a[::-1] + b,
    lambda a, b: a.T.reshape(a.shape),
    lambda a, b: np.where(np.eye(6, 5), a, b),
    lambda a, b: np.where(WEIGHTS > 1, a[0], b[1, 1]) + np.hstack([a[:, 1:], WEIGHTS[:, :1]]),
    assigned,
]
PROGRAMS = st.lists(st.tuples(st.sampled_from(STEPS), st.integers(0, 9)), min_size=1, max_size=5)
POINT = np.concatenate([RNG.normal(size=30) / 2, np.ones(6)])
ROOT = np.diag(np.append(RNG.uniform(0, 1, 31), np.zeros(5)))
ROOT[31:, 31:] = RNG.normal(size=(5, 5))


def run(program, table, gain, line, is_plain):
    values = [table] if is_plain else [table, table * gain + line]
    for step, k in program:
        values.append(step(values[-1], values[k % len(values)]))
    return values[-1]


@pytest.mark.parametrize("name", FORMS)
@settings(max_examples=60)
@given(PROGRAMS, st.booleans())
def test_every_form_agrees_with_differences_on_floats(name, program, is_plain):
    def on_floats(z):
        return run(program, z[:30].reshape(6, 5), z[30], z[31:], is_plain).ravel()

    whitened = numerical_jacobian(on_floats, POINT) @ ROOT
    wanted, scale = np.linalg.norm(whitened, axis=1), np.abs(whitened).max() + 1
    with forced(name):
        table = un.UArray(POINT[:30].reshape(6, 5), np.diag(ROOT)[:30].reshape(6, 5))
        line = un.asarray(un.correlated(POINT[31:], (ROOT @ ROOT.T)[31:, 31:]))
        y = run(program, table, un.UValue(1, ROOT[30, 30]), line, is_plain).ravel()
        found = [
            (y.value, on_floats(POINT)),
            (y.u, wanted),
            ([x.u for x in y[::7]], wanted[::7]),
            (y.sum().u, np.linalg.norm(whitened.sum(0))),
            (un.covariance_matrix(y) / scale, whitened @ whitened.T / scale),
            ((pickle.loads(pickle.dumps(y)) - un.loads(un.dumps(y))).u, 0),
            ((un.loads(un.dumps(y)) - y).u, 0),
        ]
    for ours, theirs in found:
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-8 * scale)


def test_the_forms_are_really_taken(form):
    a = un.UArray(np.ones(20), 0.1)
    assert isinstance(lift(a.cumsum())[1], Dense) == form.startswith("dense")


def test_singular_slopes(form):
    x = un.UArray([0.0, 0.0, 4.0, 9.0], [0.1, 0.0, 0.4, 0.6])
    root = np.sqrt(x)
    check(root, [0, 0, 2, 3], [np.inf, 0, 0.1, 0.1])
    check(root[::-1].cumsum(), [3, 5, 5, 5], [0.1, 0.02**0.5, 0.02**0.5, np.inf])
    check(np.eye(4)[1:] @ root, [0, 2, 3], [0, 0.1, 0.1])
    check(np.convolve(root, [1.0, 0.0], "valid"), [0, 2, 3], [0, 0.1, 0.1])
    check(np.where(x.value > 0, root, 1.0).sum(), 7, 0.02**0.5)


def test_a_missing_value_spoils_only_what_reads_it(form):
    x = un.UArray([1.0, 1.0, 1.0, np.nan, 1.0, 1.0], [0.1, 0.1, 0.1, np.nan, 0.1, 0.1])
    pair, gap = 0.02**0.5, np.nan
    check(
        np.convolve(x * x / 2, [1, 1], "valid"), [1, 1, gap, gap, 1], [pair, pair, gap, gap, pair]
    )
    check(x.cumsum()[:4], [1, 2, 3, gap], [0.1, pair, 0.03**0.5, gap])
    check(x.reshape(3, 2).sum(1), [2, gap, 2], [pair, gap, pair])
    check((x - np.nanmean(x))[:3], 0, 0.008**0.5)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_extreme_scales(form, scale):
    x = un.UArray(np.ones(9), 0.1) * scale
    check(x.cumsum(), scale * np.arange(1, 10), scale * 0.1 * np.sqrt(np.arange(1, 10)))
    check(np.convolve(x / scale, [3 * scale, 4 * scale], "valid"), 7 * scale, 0.5 * scale)
    np.testing.assert_allclose((x - x.mean()).u, scale * 0.1 * (8 / 9) ** 0.5)


def test_a_copy_keeps_its_derivatives_when_the_original_is_assigned_to(form):
    a = un.UArray([1.0, 2.0, 3.0], [0.1, 0.2, 0.3]) * 1
    view, kept, shifted = a[::-1], a.copy(), a + 0
    a[0] = a[2]
    later = a.copy()
    view[:2] *= 2
    check(a, [3, 4, 6], [0.3, 0.4, 0.6])
    check(later, [3, 2, 3], [0.3, 0.2, 0.3])
    for same in (kept, shifted):
        check(same, [1, 2, 3], [0.1, 0.2, 0.3])
    a[1:] = a[:-1]
    check(view, [4, 3, 3], [0.4, 0.3, 0.3])


def test_a_loop_sees_what_it_writes_ahead(form):
    a = un.UArray(np.ones(300), 0.1)
    for k, x in enumerate(a):
        if 100 <= k < 299:
            a[k + 1] = x + a[k + 1]
    check(x, 200, 0.1 * 200**0.5)


def test_results_are_laid_out_as_numpy_lays_them_out():
    a = un.UArray(np.ones((3, 4)), 0.1)
    for step in (lambda x: 2 * x.T, lambda x: x.T + x.T, np.sin, lambda x: x[:, [0, 2]]):
        assert step(a).value.strides == step(a.value).strides
