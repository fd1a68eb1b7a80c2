"""Large jobs on images, spectra and grids, beside the same script on floats. Each reads u."""

from collections.abc import Callable, Iterator
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import scipy.signal
import scipy.sparse
from numpy.lib.stride_tricks import sliding_window_view
from timing import Work, duration, peak_bytes, seconds

import uncnum as un

HEADER = ("case", "uncnum", "ratio", "target", "peak memory", "at a tenth of the size")
OURS = SimpleNamespace(
    array=un.UArray,
    scalar=un.UValue,
    correlated=lambda values, cov: un.asarray(un.correlated(values, cov)),
    signal=un.wrap(scipy.signal),
    read=un.uncertainty,
)
FLOATS = SimpleNamespace(
    array=lambda values, u: values,
    scalar=lambda value, u: value,
    correlated=lambda values, cov: values,
    signal=scipy.signal,
    read=lambda result: result,
)


class Job(NamedTuple):
    """`prepare(library, share)` makes the inputs, at that share of the full size."""

    name: str
    target: float
    prepare: Callable[[Any, float], Work]


def readings(library: Any, level: float, *shape: float) -> Any:
    values = np.random.default_rng(0).uniform(level, 1.2 * level, tuple(map(int, shape)))
    return library.array(values, np.sqrt(values))


def ccd(combine: Callable[[Any, Any], Any], library: Any, share: float) -> Work:
    side = 512 * share**0.5
    frames, darks, flats = (
        readings(library, level, count, side, side)
        for level, count in ((900, 20), (90, 5), (9e3, 5))
    )
    gain = library.scalar(1.5, 0.01)

    def work() -> Any:
        dark = darks.mean(axis=0)
        flat = flats.mean(axis=0) - dark
        flat = flat / flat.mean()
        return library.read(combine(frames, lambda raw: (raw - dark) * gain / flat))

    return work


def at_once(frames: Any, reduced: Any) -> Any:
    return reduced(frames).mean(axis=0)


def frame_by_frame(frames: Any, reduced: Any) -> Any:
    return np.stack([reduced(frame) for frame in frames]).mean(axis=0)


def dithered(frames: Any, reduced: Any) -> Any:
    shifts = np.random.default_rng(1).integers(-4, 5, (len(frames), 2))
    moved = [
        np.roll(reduced(raw), tuple(by), (0, 1)) for raw, by in zip(frames, shifts, strict=True)
    ]
    return np.stack(moved).mean(axis=0)


def apertures(frames: Any, reduced: Any) -> Any:
    image, radii = at_once(frames, reduced), np.hypot(*np.ogrid[-10:11, -10:11])
    inside, ring, sums = radii <= 5, (radii > 7) & (radii <= 10), []
    for y, x in np.random.default_rng(2).integers(len(image) - 21, size=(image.size // 524, 2)):
        patch = image[y : y + 21, x : x + 21]
        sums.append(patch[inside].sum() - inside.sum() * patch[ring].mean())
    return sums


def of_signal(size: int, step: Callable[[Any, Any], Any], library: Any, share: float) -> Work:
    x = readings(library, 100, size * share)
    return lambda: library.read(step(library.signal, x))


def spectrogram(signal: Any, x: Any) -> Any:
    return abs(np.fft.rfft(sliding_window_view(x, 256)[::128] * np.hanning(256))) ** 2


def welch(signal: Any, x: Any) -> Any:
    return spectrogram(signal, x).mean(axis=0)


LOW_PASS = scipy.signal.butter(4, 0.1, output="sos")
FILTERS = {
    "a moving average of 51": lambda signal, x: np.convolve(x, np.ones(51) / 51, "same"),
    "`sosfilt`": lambda signal, x: signal.sosfilt(LOW_PASS, x),
    "`sosfiltfilt`": lambda signal, x: signal.sosfiltfilt(LOW_PASS, x),
    "a moving average and a Hann window": lambda signal, x: (
        np.convolve(x, np.ones(51) / 51, "same") * np.hanning(len(x))
    ),
}


def spectrum(filtered: Callable[[Any, Any], Any], signal: Any, x: Any) -> Any:
    return abs(np.fft.rfft(filtered(signal, x)))


def calibrated(step: Callable[[Any], Any], library: Any, share: float) -> Work:
    image, bands = readings(library, 100, 10_000 * share, 100), np.arange(100)
    gains = library.correlated(np.ones(100), 1e-4 * 0.9 ** abs(bands - bands[:, None]))
    return lambda: library.read(step(image * gains))


def sparse_product(library: Any, share: float) -> Work:
    x = readings(library, 100, 10**6 * share)
    matrix = scipy.sparse.diags_array(
        [1.0, 1.0, -4.0, 1.0, 1.0], offsets=[-300, -1, 0, 1, 300], shape=(len(x),) * 2, format="csr"
    )
    return lambda: library.read(matrix @ x)


JOBS = [
    Job("CCD reduction, 20 frames of 512 × 512", 30, partial(ccd, at_once)),
    Job("the same, a frame at a time", 30, partial(ccd, frame_by_frame)),
    Job("the same, with each frame shifted", 50, partial(ccd, dithered)),
    Job("the first, and then 500 apertures", 50, partial(ccd, apertures)),
    Job("spectrogram, 10⁶ samples", 20, partial(of_signal, 10**6, spectrogram)),
    Job("Welch spectrum, 10⁶ samples", 20, partial(of_signal, 10**6, welch)),
    *(
        Job(
            f"spectrum after {name}, 10⁵ samples",
            100,
            partial(of_signal, 10**5, partial(spectrum, f)),
        )
        for name, f in FILTERS.items()
    ),
    Job("10⁴ × 100 image times 100 correlated gains", 100, partial(calibrated, lambda a: a)),
    Job("its sums over those 100", 100, partial(calibrated, lambda a: a.sum(axis=1))),
    Job("its running sums along those 100", 1000, partial(calibrated, lambda a: a.cumsum(axis=1))),
    Job("sparse matrix `@` 10⁶ values", 20, sparse_product),
]


def rows() -> Iterator[tuple[str, ...]]:
    for name, target, prepare in JOBS:
        ours = prepare(OURS, 1)
        times = seconds({"ours": ours, "floats": prepare(FLOATS, 1)}, 5)
        ratio = times["ours"] / times["floats"]
        peaks = (f"{peak_bytes(work) / 1e6:,.0f} MB" for work in (ours, prepare(OURS, 0.1)))
        verdict = "" if ratio <= target else ", **missed**"
        yield name, duration(times["ours"]), f"{ratio:.0f}", f"{target:g}{verdict}", *peaks
