"""Linear steps on large arrays, under a dense limit at which only closed forms can answer."""

import pickle

import numpy as np
import pytest
from helpers import check, peak_bytes

import uncnum as un
from uncnum import UArray, UValue
from uncnum.core import progress
from uncnum.jacobian.variance import passes

N = 60000
RNG = np.random.default_rng(3)
VALUES, U = RNG.uniform(1, 2, N), RNG.uniform(0.05, 0.2, N)
HANN, BOX = np.hanning(101) / 50, np.full(30, 1 / 30)
DECAY = np.exp(-np.linspace(0, 3, N))
WIDE = RNG.normal(size=(40, 300))


@pytest.fixture
def a(dense_limit):
    dense_limit(70 * N)
    return UArray(VALUES, U)


def smooth(x, taps=HANN):
    return np.convolve(x, taps, "same")


def integral(x):
    return np.concatenate([[0.0], np.cumsum((x[1:] + x[:-1]) / 2)])


def centred(x, axes):
    for axis in axes:
        x = x - x.mean(axis, keepdims=True)
    return x


# Each is linear, with the adjoint that gives one result's weights on floats.
def adjoint_of_smooth(w, taps=HANN):
    return np.correlate(np.pad(w, (len(taps) - 1 - len(taps) // 2, len(taps) // 2)), taps, "valid")


def backwards(w):
    return np.cumsum(w[::-1])[::-1]


def adjoint_of_integral(w):
    later = backwards(w[1:])
    return (np.append(later, 0) + np.append(0, later)) / 2


def table(w):
    return w.reshape(300, 200)


CHAINS = {
    "smooth": (smooth, adjoint_of_smooth),
    "residual": (lambda x: x - smooth(x), lambda w: w - adjoint_of_smooth(w)),
    "two filters": (
        lambda x: smooth(smooth(x), BOX),
        lambda w: adjoint_of_smooth(adjoint_of_smooth(w, BOX)),
    ),
    "filters with weights between": (
        lambda x: smooth(DECAY * smooth(x, BOX[:9]), BOX),
        lambda w: adjoint_of_smooth(DECAY * adjoint_of_smooth(w, BOX), BOX[:9]),
    ),
    "band": (
        lambda x: smooth(x) - smooth(x, BOX),
        lambda w: adjoint_of_smooth(w) - adjoint_of_smooth(w, BOX),
    ),
    "long filter": (lambda x: smooth(x, DECAY[::20]), lambda w: adjoint_of_smooth(w, DECAY[::20])),
    "centred filter": (
        lambda x: centred(smooth(x), [0]),
        lambda w: adjoint_of_smooth(w - w.mean()),
    ),
    "double sum": (lambda x: x.cumsum().cumsum(), lambda w: backwards(backwards(w))),
    "triple sum": (
        lambda x: x.cumsum().cumsum().cumsum(),
        lambda w: backwards(backwards(backwards(w))),
    ),
    "weighted double sum": (
        lambda x: (DECAY * x.cumsum()).cumsum(),
        lambda w: backwards(DECAY * backwards(w)),
    ),
    "double integral, less a bias": (
        lambda x: integral(integral(x - x.mean())),
        lambda w: centred(adjoint_of_integral(adjoint_of_integral(w)), [0]),
    ),
    "sum of a filter": (
        lambda x: smooth(x, BOX).cumsum(),
        lambda w: adjoint_of_smooth(backwards(w), BOX),
    ),
    "filter of a sum": (
        lambda x: smooth(x.cumsum(), BOX),
        lambda w: backwards(adjoint_of_smooth(w, BOX)),
    ),
    "sums along both axes": (
        lambda x: table(x).cumsum(0).cumsum(1),
        lambda w: table(w)[::-1, ::-1].cumsum(0).cumsum(1)[::-1, ::-1],
    ),
    "centred twice": (lambda x: centred(table(x), [0, 1]), lambda w: centred(table(w), [1, 0])),
    "centred along three axes": (
        lambda x: centred(x.reshape(30, 40, 50), [2, 0, 1]),
        lambda w: centred(w.reshape(30, 40, 50), [1, 0, 2]),
    ),
    "matrices on both sides": (
        lambda x: WIDE @ table(x) @ WIDE.T[:200],
        lambda w: WIDE.T @ w.reshape(40, 40) @ WIDE[:, :200],
    ),
    "sums of records": (
        lambda x: np.stack([record.cumsum().cumsum() for record in x.reshape(20, -1)]),
        lambda w: w.reshape(20, -1)[:, ::-1].cumsum(1).cumsum(1)[:, ::-1],
    ),
}


@pytest.mark.parametrize("name", CHAINS)
def test_a_chain_of_linear_steps(a, name):
    step, adjoint = CHAINS[name]
    gain = UValue(1.0, 1e-3)
    y = step(gain * a).ravel()
    for k in [0, 1, 17, 60, y.size // 3, y.size - 40, y.size - 1]:
        weights = adjoint(np.eye(1, y.size, k)[0]).ravel()
        wanted = np.hypot(np.linalg.norm(weights * U), 1e-3 * y.value[k])
        assert weights @ VALUES == pytest.approx(y.value[k], rel=1e-7, abs=1e-9)  # the oracle
        assert y.u[k] == pytest.approx(wanted, rel=1e-9)
        assert y[k].u == pytest.approx(wanted, rel=1e-9)
    assert un.sensitivity(y[k], a) == pytest.approx(
        weights, rel=1e-8, abs=1e-9 * abs(weights).max()
    )


@pytest.mark.parametrize("name", ["two filters", "double sum", "centred twice"])
def test_results_are_stored_at_linear_size(a, name):
    y = CHAINS[name][0](a)
    for stored, load in ((un.dumps(y), un.loads), (pickle.dumps(y), pickle.loads)):
        assert len(stored) < 120 * N
        assert not (load(stored) - y).u.any()


def test_standardising_along_both_axes(a):
    def standardised(x):
        for axis in (0, 1):
            x = (x - x.mean(axis, keepdims=True)) / x.std(axis, keepdims=True)
        return x

    z = standardised(table(a))
    for i, j in [(0, 0), (150, 199)]:
        assert z.u[i, j] == pytest.approx(np.linalg.norm(un.sensitivity(z[i, j], a) * U), rel=1e-9)
    move = RNG.normal(size=N) * 1e-6
    change = standardised(table(VALUES + move)) - standardised(table(VALUES - move))
    assert un.sensitivity(z[i, j], a) @ move == pytest.approx(change[i, j] / 2, rel=1e-6)


def test_an_inverse(a):
    matrix = a[:40000].reshape(200, 200) + 30 * np.eye(200)
    squares = np.linalg.inv(matrix.value) ** 2
    wanted = np.sqrt(squares @ matrix.u**2 @ squares)
    np.testing.assert_allclose(np.linalg.inv(matrix).u, wanted, rtol=1e-10)


def test_rotating_many_points(a):
    angle = UValue(0.3, 0.01)
    c, s = np.cos(angle), np.sin(angle)
    turned = a.reshape(-1, 2) @ un.asarray([[c, -s], [s, c]])
    x, y = a.reshape(-1, 2).T
    check(turned[:, 0], (c * x + s * y).value, (c * x + s * y).u)
    check(np.hypot(*turned.T), np.hypot(x, y).value, np.hypot(x, y).u)


def test_an_array_of_separate_scalars_has_the_same_closed_forms(dense_limit):
    dense_limit(10**5)
    x = un.asarray([UValue(1.0, 0.1) for _ in range(5000)])
    squares = np.arange(1, 5001) ** 2
    np.testing.assert_allclose(x.cumsum().cumsum().u, 0.1 * np.sqrt(np.cumsum(squares)), rtol=1e-10)


def test_an_integrating_factor_loses_no_digits():
    t = np.linspace(0, 60, 3000)
    y = (np.exp(-t) * (np.exp(t) * UArray(np.ones(3000), 0.1)).cumsum()).cumsum()
    weights = np.exp(t) * backwards(np.exp(-t))
    for u in (y.u[-1], y[-100:].u[-1], y[-1].u):
        assert u == pytest.approx(0.1 * np.linalg.norm(weights), rel=1e-9)


def test_exact_stretches_beside_a_long_filter_stay_exact_to_round_off(a):
    y = smooth(np.where(np.arange(N) < N // 2, 0.0, a), np.ones(2001))
    assert y.u[: N // 2 - 1000].max() < 1e-12 * y.u.max()
    assert y.u[N // 2 - 1000] == pytest.approx(U[N // 2], rel=1e-9)


def test_without_a_closed_form_memory_is_flat_and_progress_shows(monkeypatch, capsys):
    monkeypatch.setattr(passes, "AT_A_TIME", 2**15)
    monkeypatch.setattr(passes, "Progress", lambda _, *rest: progress.Progress(True, *rest))
    order = RNG.permutation(1500)
    y = UArray(np.ones(1500), 0.1).cumsum()[order].cumsum()
    assert peak_bytes(lambda: y.u) < 8 * 1500**2 / 4
    wanted = 0.1 * np.linalg.norm(np.tri(1500)[order].cumsum(0), axis=1)
    np.testing.assert_allclose(y.u, wanted, rtol=1e-11)
    assert "Uncertainties [###" in capsys.readouterr().err


def test_the_dense_limit_bounds_the_total_of_a_step(dense_limit):
    parts = [UArray(np.ones(1000), 0.1) for _ in range(5)]
    y = sum(part - part.mean() for part in parts)
    dense_limit(2 * 10**6)
    assert un.worst_case(parts[0] - parts[0].mean())[0] == pytest.approx(0.6 * 0.999)
    with pytest.raises(MemoryError, match="set_dense_limit"):
        un.worst_case(y)


@pytest.mark.parametrize("size", [100, 3000])
def test_a_long_loop_of_filters(size):
    y, taps = UArray(np.ones(size), 0.1), np.array([0.25, 0.5, 0.25])
    weights = np.eye(1, size, size // 2)[0]
    for _ in range(60):
        y, weights = smooth(y, taps), smooth(weights, taps)
    assert y.u[size // 2] == pytest.approx(0.1 * np.linalg.norm(weights), rel=1e-10)


def test_a_chain_too_wide_to_write_out_is_kept_and_stored(dense_limit):
    dense_limit(10**4)
    y, weights = UArray(np.ones(300), 0.1), np.eye(1, 300)[0]
    for _ in range(400):
        y, weights = y.cumsum()[::-1] / 191, backwards(weights[::-1]) / 191
    for copy in (y, pickle.loads(pickle.dumps(y)), un.loads(un.dumps(y))):
        assert copy[0].u == pytest.approx(0.1 * np.linalg.norm(weights), rel=1e-9)


def test_faint_results_of_a_long_filter_keep_their_digits():
    line, taps = (np.exp(-(np.linspace(-k, k, n) ** 2) / 2) for k, n in ((30, 6000), (6, 1201)))
    y = smooth(line * UValue(1, 0.01), taps)
    np.testing.assert_allclose(y.u, 0.01 * y.value, rtol=1e-7)
    wanted = np.sqrt(smooth((0.01 * line) ** 2, taps**2))
    np.testing.assert_allclose(
        smooth(UArray(line, 0.01 * line), taps).u[1000:-1000], wanted[1000:-1000], rtol=1e-7
    )


def test_a_small_u_beside_a_huge_one_is_not_taken_for_round_off():
    c = UArray(np.ones(2500), np.where(np.arange(2500) == 100, 1e12, 1e-3)).cumsum()
    np.testing.assert_allclose((c[10:] - c[:-10]).u[200:], 1e-3 * 10**0.5, rtol=1e-12)


POWERS, SQUARE = np.vander(np.linspace(0, 1, N), 4), RNG.normal(size=(300, 300))


@pytest.mark.parametrize(
    "step",
    [
        lambda x: np.linalg.norm(np.diff(x.reshape(-1, 3), axis=0), axis=1).cumsum(),
        lambda x: np.convolve(np.pad(x, 2, "edge"), BOX[:5], "valid")[::2].cumsum(),
        lambda x: POWERS @ np.linalg.lstsq(POWERS, x)[0] - x,
        lambda x: table(x) @ WIDE[:3, :200].T @ WIDE[:3, :200],
        lambda x: SQUARE @ (SQUARE @ table(x)).cumsum(0),
        lambda x: np.einsum("ij,jk,lk->il", SQUARE, table(x), SQUARE[:, :200], optimize=True),
        lambda x: x.cumsum()[::-1].cumsum(),
        lambda x: smooth(np.sin(x.cumsum()), BOX[:5]),
        lambda x: smooth(x.cumsum().cumsum(), BOX[:5]),
    ],
)
def test_other_chains_agree_with_their_adjoint(a, step):
    y, move = step(a).ravel(), RNG.normal(size=N) * 1e-7
    change = (step(VALUES + move) - step(VALUES - move)).ravel() / 2
    for k in (0, y.size // 2, y.size - 1):
        weights = un.sensitivity(y[k], a)
        assert weights @ move == pytest.approx(change[k], rel=1e-3)
        assert y.u[k] == pytest.approx(np.linalg.norm(weights * U), rel=1e-6)
