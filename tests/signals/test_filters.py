"""scipy's linear filters through un.wrap, against a numerical Jacobian of scipy's own."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest
import scipy.signal
from helpers import check, check_against_floats

import uncnum as un
from uncnum.jacobian import dense

RNG = np.random.default_rng(7)
signal = un.wrap(scipy.signal)
B, A = scipy.signal.butter(2, 0.5)
SOS = scipy.signal.butter(3, 0.4, output="sos")
QUICK = [0.5, 0.4], [1.0, 0.01]  # it dies away within a few samples


def table(x):
    return x[:60].reshape(20, 3)


def moved(plain, k):
    """Coefficients that rest on a few inputs."""
    return plain + 0.01 * np.resize(k, np.shape(plain))


def moved_sos(k):
    return SOS + 0.01 * np.resize(k, SOS.shape) * [1, 1, 1, 0, 1, 0]


CASES = [
    lambda s, x: s.lfilter(B, A, x),
    lambda s, x: s.lfilter([1, 2, 3], 2, table(x), axis=0),
    lambda s, x: s.lfilter([1], [1, -1], x[:30] + 1j * x[30:60]),
    lambda s, x: s.lfilter(B, A, x, zi=scipy.signal.lfilter_zi(B, A) * x[0]),
    lambda s, x: s.lfilter(
        moved(B, x[-3:]), moved(2 * A, x[-6:-3]), table(x), 0, x[60:66].reshape(2, 3)
    ),
    lambda s, x: s.lfilter(x[:4], [1, 0.5], np.arange(2.0), zi=x[4:7]),
    lambda s, x: s.lfilter(x[:4], 1, np.arange(9.0) * 1j),
    lambda s, x: s.sosfilt(SOS, table(x), 0),
    lambda s, x: s.sosfilt(moved_sos(x[-5:]), x[:40], zi=x[40:44].reshape(2, 2)),
    lambda s, x: s.filtfilt(B, A, x),
    lambda s, x: s.filtfilt(*QUICK, x),
    lambda s, x: s.filtfilt(*QUICK, x, padtype="even", padlen=3),
    lambda s, x: s.filtfilt(*QUICK, x, padtype=None),
    lambda s, x: s.filtfilt(*QUICK, x, method="gust"),
    lambda s, x: s.filtfilt(B, A, table(x), 0, "constant"),
    lambda s, x: s.filtfilt(moved(B, x[-3:]), moved(A, x[-6:-3]), x[:30]),
    lambda s, x: s.sosfiltfilt(SOS, x),
    lambda s, x: s.sosfiltfilt(scipy.signal.butter(3, 0.02, output="sos"), table(x), 0, padlen=4),
    lambda s, x: s.filtfilt(*scipy.signal.butter(2, 0.03, "high"), x),
    lambda s, x: s.sosfiltfilt(moved_sos(x[-5:]), x[:30]),
    *(
        lambda s, x, mode=mode, n=n: s.savgol_filter(x, n, 2, mode=mode)
        for mode in ("interp", "mirror", "nearest", "wrap")
        for n in (7, 6)
    ),
    lambda s, x: s.savgol_filter(x[:9], 9, 3),
    lambda s, x: s.savgol_filter(table(x), 5, 3, 1, 2 + x[-1] / 10, 0, "constant", x[-2]),
    lambda s, x: s.detrend(x),
    lambda s, x: (s.detrend(table(x), 0, bp=[5, 12]), s.detrend(table(x), type="constant")),
    *(
        case
        for m in ("full", "same", "valid")
        for case in (
            lambda s, x, m=m: (
                s.fftconvolve(x[:30], x[30:34], m),
                s.convolve(x[:4], np.arange(7.0), m),
            ),
            lambda s, x, m=m: (
                s.correlate(x[:9], x[9:13] * (1 + 2j), m),
                s.correlate(x[:4], x[4:11], m),
            ),
            lambda s, x, m=m: s.fftconvolve(table(x), x[60:68].reshape(4, 2), m),
            lambda s, x, m=m: s.oaconvolve(table(x), x[60:64, None], m, axes=0),
            lambda s, x, m=m: s.fftconvolve(table(x), x[60:72].reshape(4, 3), m, axes=0),
        )
    ),
]


@pytest.mark.parametrize("widest", [dense.WIDEST, -1], ids=["dense", "terms"])
@pytest.mark.parametrize("case", range(len(CASES)))
def test_value_and_covariance(case, widest):
    with (
        mock.patch.object(dense, "WIDEST", widest),
        mock.patch("uncnum.wrapping.black_box.Model", None),
    ):
        check_against_floats(
            lambda x: CASES[case](signal, x),
            RNG.normal(size=90),
            lambda x: CASES[case](scipy.signal, x),
        )


N = 10**5
HIGH = scipy.signal.butter(2, 0.004, "high", output="sos")
NARROW = scipy.signal.butter(6, 0.05, output="sos")


@pytest.mark.parametrize(
    "step",
    [
        lambda s, x: s.lfilter(B, A, x),
        lambda s, x: s.lfilter([1e-3], [1, -0.999], x),
        lambda s, x: s.sosfilt(NARROW, x),
        lambda s, x: s.sosfilt(SOS, s.lfilter(B, A, s.detrend(x))),
        lambda s, x: s.filtfilt(B, A, x),
        lambda s, x: x - s.sosfiltfilt(SOS, x),
        lambda s, x: s.sosfiltfilt(HIGH, x),
        lambda s, x: np.cumsum(s.sosfilt(HIGH, x)),
        lambda s, x: s.savgol_filter(x, 51, 3, 1),
        lambda s, x: s.fftconvolve(x, np.hanning(5000), "same"),
    ],
)
def test_long_signals_stay_linear(dense_limit, step):
    dense_limit(30 * N)
    u = RNG.uniform(0.05, 0.2, N)
    x, move = un.UArray(RNG.normal(size=N), u), RNG.normal(size=N)
    y, moved_y = step(signal, x), step(scipy.signal, move)
    for k in (0, 3, 40, N // 2, N - 1):
        weights = un.sensitivity(y[k], x)
        assert weights @ move == pytest.approx(moved_y[k], rel=1e-8, abs=1e-10)
        assert y.u[k] == pytest.approx(np.linalg.norm(weights * u), rel=1e-7)


def test_units_columns_and_what_is_passed_on(Q):
    x = un.normal(np.arange(9.0), 0.1, unit="m")
    check(signal.savgol_filter(x, 3, 1, 1, Q(2, "s"))[4], 0.5, 0.02**0.5 / 4, "m/s")
    check(
        signal.lfilter([0.5, 0.5], 1, pd.Series(np.arange(2.0)) * un.UValue(1, 0.1)),
        [0, 0.5],
        [0, 0.05],
    )
    with pytest.raises(TypeError, match="zero is not a true one"):
        signal.detrend(Q(x.m, "degC"))
    assert np.array_equal(signal.lfilter([1, 1], 1, [1.0, 2.0]), [1, 3])
    check(signal.medfilt(un.UArray([1.0, 2.0, 9.0], 0.1))[1], 2, 0.1, rel=1e-6)
    check(
        signal.windows.gaussian(3, un.UValue(1, 0.1))[0], np.exp(-0.5), 0.1 * np.exp(-0.5), rel=1e-6
    )
    check(un.wrap(scipy.signal.detrend)(x.m, type="constant")[0], -4, 0.1 * (8 / 9) ** 0.5)
