"""A quick run of the random programs, and the chains that once went wrong."""

import json
import multiprocessing
import pickle

import numpy as np
import pandas as pd
import programs
import pytest
import scipy.signal
import scipy.sparse
from helpers import check, peak_bytes, run_python
from numpy.lib.stride_tricks import sliding_window_view

import uncnum as un
import uncnum.pandas
from uncnum.jacobian.variance import covariance, passes

signal = un.wrap(scipy.signal)
BOX = np.ones(5) / 5


@pytest.mark.parametrize("first", range(0, 600, 50))
def test_random_programs(first):
    faults = [programs.fault(seed, programs.form_for(seed)) for seed in range(first, first + 50)]
    assert not any(faults)


@pytest.mark.parametrize("seed", [34668, 68967])
def test_lanes_that_are_their_own_partners_by_chance(seed):
    assert programs.fault(seed, programs.form_for(seed)) is None


def test_the_programs_notice_a_wrong_closed_form(monkeypatch):
    right = covariance.Covariances._closed_form

    def wrong(*args):
        values, holds = right(*args)
        return covariance.Masked(values * 1.001, holds)

    monkeypatch.setattr(covariance.Covariances, "_closed_form", wrong)
    assert any(programs.fault(seed, "closed forms") for seed in range(30))


def dense_u(f, u):
    return np.linalg.norm([f(line) for line in np.diag(u)], axis=0)


@pytest.mark.parametrize("form", ["dense", "closed forms"])
@pytest.mark.parametrize(
    "between",
    [
        lambda y: np.roll(y, 100),
        lambda y: np.tile(y, 2),
        np.fft.fftshift,
        lambda y: np.concatenate([y[40:], y]),
        lambda y: np.pad(y, 9, "reflect"),
        lambda y: y + np.roll(y, 3),
        lambda y: np.cumsum(y[2:-2]),
    ],
)
@pytest.mark.parametrize(
    "smooth", [lambda x: np.convolve(x, BOX, "same"), lambda x: signal.lfilter(BOX, [1, -0.1], x)]
)
def test_a_reindexing_between_two_filters(form, between, smooth):
    def chain(x):
        return smooth(between(smooth(x))) - x.mean()

    with programs.forced(form):
        found = chain(un.UArray(np.ones(300), 0.1)).u
    np.testing.assert_allclose(found, dense_u(chain, np.full(300, 0.1)), rtol=1e-9)


def test_a_filter_of_the_running_sum_of_a_filter():
    y = np.convolve(np.cumsum(np.convolve(un.UArray(np.ones(300), 0.1), BOX, "valid")), [1.0])
    assert y.u[0] == pytest.approx(0.1 / 5**0.5)


@pytest.mark.parametrize("size", [6, 100])
@pytest.mark.parametrize("gap", [np.nan, np.inf])
def test_a_gap_in_a_matrix_spoils_only_its_row(size, gap):
    matrix, x = np.ones((3, size)), un.UArray(np.ones(size), 0.1)
    matrix[1, 4] = gap
    y = matrix @ x
    check(y[::2].sum(), 2 * size, 0.2 * size**0.5)
    check(np.nansum(np.where(np.isinf(y), np.nan, y)), 2 * size, 0.2 * size**0.5)
    np.testing.assert_array_equal(y.u[1], gap)
    assert un.covariance(y[0], x[4]) == pytest.approx(0.01)


@pytest.fixture
def linear_only(dense_limit):
    """The general route may take 400 times this limit, which is far below n²."""
    dense_limit(10**5)


def test_a_slow_filter_on_a_short_signal(linear_only):
    sos = scipy.signal.butter(4, 0.001, "high", output="sos")
    found = signal.sosfiltfilt(sos, un.UArray(np.ones(100), 0.1)).u
    wanted = dense_u(lambda x: scipy.signal.sosfiltfilt(sos, x), np.full(100, 0.1))
    np.testing.assert_allclose(found, wanted, rtol=1e-6)


def test_a_decaying_mean_of_a_column_with_gaps(dense_limit):
    dense_limit(2 * 10**5)
    rng = np.random.default_rng(0)
    values = np.where(rng.random(10**4) < 0.3, np.nan, 1.0)
    values[0] = 1.0
    column = pd.Series(uncnum.pandas.column(values, 0.1))
    found = un.uncertainty(column.unc.interpolate().unc.ewm(alpha=0.01).mean())
    lines = pd.DataFrame(np.eye(400) * values[:400, None])
    wanted = 0.1 * np.linalg.norm(lines.interpolate().ewm(alpha=0.01).mean(), axis=1)
    np.testing.assert_allclose(found[:380], wanted[:380], rtol=1e-9)


def check_by_adjoint(y, *inputs):
    """Against single rows of the Jacobian, which take no closed form."""
    y = y.ravel()
    for k in (0, y.size // 3, y.size - 2):
        parts = [np.linalg.norm(un.sensitivity(y[k], x) * x.u) for x in inputs]
        assert y.u[k] == pytest.approx(np.linalg.norm(parts), rel=1e-8)


def noisy(*shape):
    rng = np.random.default_rng(len(shape))
    return un.UArray(rng.uniform(1, 2, shape), rng.uniform(0.1, 0.2, shape))


def power(x, hop):
    segments = sliding_window_view(x, 64)[::hop]
    return abs(np.fft.rfft((segments - segments.mean(1, keepdims=True)) * np.hanning(64))) ** 2


SOS = scipy.signal.butter(2, 0.3, output="sos")


@pytest.mark.parametrize(
    "job",
    [
        lambda x: power(x, 32),
        lambda x: power(x, 32).mean(0),
        lambda x: power(x, 16).mean(0),
        lambda x: abs(np.fft.rfft(np.convolve(x, BOX, "valid"))),
        lambda x: abs(np.fft.rfft(np.convolve(x, np.ones(21), "same") * np.hanning(len(x)))),
        lambda x: abs(np.fft.rfft(signal.sosfilt(SOS, x))),
        lambda x: abs(np.fft.fft(signal.sosfiltfilt(SOS, x))),
        lambda x: np.cumsum(signal.sosfilt(SOS, x)[1:]),
        lambda x: signal.detrend(signal.savgol_filter(x, 21, 3)),
    ],
)
def test_spectra_need_no_general_route(job, monkeypatch):
    general = passes.in_passes

    def for_few(jacobian, most=None):
        assert jacobian.size < 100
        return general(jacobian, most)

    monkeypatch.setattr(passes, "in_passes", for_few)
    x = noisy(20000)
    check_by_adjoint(job(x), x)


@pytest.mark.parametrize("shift", [0, 1])
def test_frames_reduced_one_at_a_time(shift):
    frames, darks, flats = [noisy(60, 60) for _ in range(20)], noisy(5, 60, 60), noisy(5, 60, 60)
    dark = darks.mean(0)
    flat = 5 * flats.mean(0) - dark
    flat = flat / flat.mean()
    reduced = [np.roll((raw - dark) / flat, shift * (k % 7), 1) for k, raw in enumerate(frames)]
    image = np.stack(reduced).mean(0)
    check_by_adjoint(image, *frames, darks, flats)
    sums = [image[k : k + 5, :5].sum() - 25 * image[k + 4 : k + 9, 3:9].mean() for k in range(40)]
    check_by_adjoint(un.asarray(sums), *frames, darks, flats)
    assert [x.u for x in sums] == pytest.approx(un.asarray(sums).u, rel=1e-9)


def test_a_mean_of_spectra_is_not_written_out():
    y = abs(np.fft.rfft(sliding_window_view(noisy(10**5), 256)[::128])).mean(0)
    assert peak_bytes(lambda: y.u) < 500 * 10**5


def test_running_sums_under_correlated_gains(dense_limit):
    bands = np.arange(50)
    cov = 1e-4 * 0.9 ** abs(bands - bands[:, None])
    image = noisy(400, 50)
    dense_limit(10**6)
    found = (image * un.asarray(un.correlated(np.ones(50), cov))).cumsum(1).u
    rows = image.value[:, None] * np.tri(50)
    wanted = np.einsum("nij,jk,nik->ni", rows, cov, rows) + np.cumsum(image.u**2, 1)
    np.testing.assert_allclose(found, np.sqrt(wanted), rtol=1e-10)


@pytest.mark.parametrize("kind", [scipy.sparse.csr_array, scipy.sparse.coo_matrix])
@pytest.mark.parametrize("shape", [(5,), (200,), (90, 3)])
def test_a_sparse_matrix_acts_as_its_dense_twin(kind, shape):
    rng = np.random.default_rng(1)
    dense = rng.normal(size=(70, shape[0])) * (rng.random((70, shape[0])) < 0.1)
    x = noisy(*shape)
    x, matrix = x * un.UValue(1, 0.1) + x.cumsum(0), kind(dense)
    products = [matrix @ x, (x.T @ matrix.T).T]
    matrix.data[:] = 0.0
    for y in products:
        check(y, (dense @ x).value, (dense @ x).u)
        assert (y - dense @ x).u.max() < 1e-12


@pytest.mark.parametrize("field", ["period", "count", "start", "shape"])
def test_an_archive_that_asks_for_gigabytes_is_refused_at_once(field):
    x = noisy(400)
    y = np.fft.rfft(x).real if field == "period" else np.convolve(x, BOX)
    archive = json.loads(un.dumps(y))
    operator = next(source for source in archive["sources"] if source["$"] == "operator")
    operator[field] = [2 * 10**7, 400, 1] if field == "shape" else 2 * 10**9
    if field == "shape":
        operator["terms"][0][1] = 0

    def load():
        with pytest.raises(ValueError, match="set_dense_limit"):
            un.loads(json.dumps(archive))

    assert peak_bytes(load) < 10**6


def test_a_source_pickles_without_what_was_worked_out_from_it():
    y = np.cumsum(np.convolve(x := noisy(3000), BOX)) - x.mean()
    size = len(pickle.dumps(y))
    assert y.u.all() and len(pickle.dumps(y)) == size


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork")
def test_a_fork_while_another_thread_imports(tmp_path):
    code = """
import os, signal, sys, threading, time, numpy as np, uncnum as un
signal.alarm(60)
def work():
    return un.covariance_matrix(un.UArray(np.ones(500), 0.1).cumsum())[0, 0] ** 0.5
threading.Thread(target=work).start()
while "scipy.sparse" not in sys.modules:
    time.sleep(0.001)
if not os.fork():
    signal.alarm(20)
    os._exit(int(abs(work() - 0.1) > 1e-9))
print(os.wait()[1])
"""
    assert run_python(code, tmp_path).strip() == "0"
