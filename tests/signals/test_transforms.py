"""Fourier, cosine and sine transforms: whole covariances, round trips, and long signals."""

import itertools
from functools import partial
from unittest import mock

import numpy as np
import pytest
import scipy.fft
from helpers import check, check_against_floats

import uncnum as un
from uncnum.jacobian import dense
from uncnum.jacobian.variance import variance
from uncnum.routines.fourier import TRANSFORMS

RNG = np.random.default_rng(6)
wrapped = un.wrap(scipy.fft)


@pytest.fixture(params=["dense", "closed forms"])
def form(request):
    if request.param == "dense":
        yield
        return
    with (
        mock.patch.object(dense, "WIDEST", -1),
        mock.patch.object(variance, "_is_general_cheaper", lambda *_: False),
    ):
        yield


def check_transform(libraries, name, length, is_complex, options):
    def transform(library, x):
        real, imag = x[:-1].reshape(2, 3, length) * x[-1]
        return getattr(library, name)(real + 1j * imag if is_complex else real, **options)

    ours, theirs = (partial(transform, library) for library in libraries)
    check_against_floats(ours, RNG.normal(size=6 * length + 1), theirs)


@pytest.mark.parametrize("length", [6, 7])
@pytest.mark.parametrize("name", [f.__name__ for f in TRANSFORMS] + ["hfft2", "ihfftn"])
def test_each_transform(form, name, length):
    is_many, takes_reals = name[-1] in "2n", name.startswith(("rfft", "ihfft"))
    options = [{}, {"norm": "ortho"}]
    if is_many:
        options += [{"s": (4, 5), "axes": (0, 1), "norm": "forward"}, {"axes": (1, 0)}]
    else:
        options += [{"n": 9, "norm": "forward"}, {"n": 4}, {"axis": 0}, {"n": 1}]
    libraries = [(wrapped, scipy.fft), (np.fft, np.fft)][: 1 + hasattr(np.fft, name)]
    for (k, chosen), pair in itertools.product(enumerate(options), libraries):
        check_transform(pair, name, length, not takes_reals and k != 1, chosen)


@pytest.mark.parametrize("kind", [1, 2, 3, 4])
@pytest.mark.parametrize("name", ["dct", "idct", "dst", "idst", "dctn", "idstn"])
def test_cosine_and_sine_transforms(form, name, kind):
    sized = {"s": (4, 3)} if name[-1] == "n" else {"n": 7}
    options = [{}, {"norm": "ortho"}, {"norm": "forward", "orthogonalize": True, **sized}]
    for chosen in options:
        check_transform((wrapped, scipy.fft), name, 4, not chosen, {"type": kind, **chosen})


def zeroed(spectrum):
    spectrum[5:] = 0
    return spectrum


@pytest.mark.parametrize("n", [24, 25])
@pytest.mark.parametrize(
    "analysis",
    [
        lambda x, n, H: (abs(X := np.fft.rfft(np.hanning(n) * x)), np.unwrap(np.angle(X[1:-1]))),
        lambda x, n, H: np.fft.irfft(np.fft.rfft(x) * H[: n // 2 + 1], n) - x,
        lambda x, n, H: np.fft.irfft(zeroed(np.fft.rfft(x[3:], n)), n),
        lambda x, n, H: np.fft.ifft(np.fft.fft(x + 1j * x[::-1]) * H),
        lambda x, n, H: np.fft.fft(np.fft.ifft(x) * H),
        lambda x, n, H: np.fft.ifft(np.fft.ifftshift(H * np.fft.fftshift(np.fft.fft(x)))).real,
        lambda x, n, H: np.fft.irfft(abs(np.fft.rfft(x)) ** 2, n),
        lambda x, n, H: np.fft.ifft(np.fft.fft(x).conj()),
        lambda x, n, H: np.fft.irfft(
            np.fft.rfft(x[:24].reshape(8, 3), axis=0) * H[:15].reshape(5, 3), axis=0
        ),
        lambda x, n, H: np.fft.irfft(np.fft.rfft(x[:12]) / (3 + x[12:19] * 1j)),
        lambda x, n, H: np.diff(np.fft.rfft(np.diff(x) - x.mean())),
        lambda x, n, H: np.fft.rfft(np.convolve(x, [1, 2, 3], "same")),
        lambda x, n, H: (abs(np.fft.rfft(x[:24].reshape(3, 8))) ** 2).mean(0),
        lambda x, n, H: ratio(np.fft.rfft(x[:24].reshape(2, 12))),
    ],
)
def test_analyses(form, analysis, n):
    H = RNG.normal(size=n) + 1j * RNG.normal(size=n)
    check_against_floats(lambda x: analysis(x, n, H), np.random.default_rng(n).normal(size=n))


def ratio(spectra):
    return spectra[0] / spectra[1]


def test_unwrapping_keeps_the_uncertainty():
    check(np.unwrap(un.UArray([350.0, 10.0], 2), period=360), [350, 370], 2)
    assert np.array_equal(np.angle(un.UArray([-1, 1], 0.1)), [np.pi, 0])


@pytest.mark.parametrize("n", [2**16, 3**10])
def test_long_signals_stay_linear(dense_limit, n):
    dense_limit(20 * n)
    u, gain, window = RNG.uniform(0.05, 0.2, n), un.UValue(1, 0.01), np.hanning(n)
    x = gain * un.UArray(RNG.normal(size=n), u)
    assert (np.fft.irfft(np.fft.rfft(x), n) - x).u.max() < 1e-13
    spectrum = np.fft.rfft(window * x)
    H = 1 / (1 + 1j * np.fft.rfftfreq(n) / 0.01)
    y, response = np.fft.irfft(H * np.fft.rfft(x), n), np.fft.irfft(H, n)
    for k in (0, 1, 777, n // 2):
        wave = window * np.exp(-2j * np.pi * (k * np.arange(n) % n) / n)
        size = abs(spectrum.value[k])
        weights = (wave * spectrum.value[k].conjugate()).real / size
        assert abs(spectrum).u[k] == pytest.approx(
            np.hypot(np.linalg.norm(weights * u), size / 100)
        )
        weights = response[(k - np.arange(n)) % n]
        assert y.u[k] == pytest.approx(np.hypot(np.linalg.norm(weights * u), y.value[k] / 100))
    stored = un.dumps([spectrum, y])
    assert len(stored) < 300 * n and not (un.loads(stored)[1] - y).u.any()
