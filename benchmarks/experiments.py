"""Simulated experiments with a known truth, for asking how often a 95 % interval holds it.

Each takes a random generator, and returns a result whose true value is its `truth`.
"""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter

import uncnum as un
from uncnum import UArray, UValue

Generator = np.random.Generator


class Experiment(NamedTuple):
    name: str
    truth: float
    is_sound: bool  # so that it should not warn
    run: Callable[[Generator], Any]


class Outcome(NamedTuple):
    """Shares of the repeats."""

    covered: float
    warned: float
    either: float


EXPERIMENTS: list[Experiment] = []


def sound(name: str, truth: float, run: Callable[[Generator], Any]) -> None:
    EXPERIMENTS.append(Experiment(name, truth, True, run))


def doubtful(name: str, truth: float, run: Callable[[Generator], Any]) -> None:
    EXPERIMENTS.append(Experiment(name, truth, False, run))


def repeat(experiment: Experiment, repeats: int, seed: int = 0) -> Outcome:
    rng = np.random.default_rng([seed, *experiment.name.encode()])
    covered, warned = np.zeros((2, repeats), dtype=bool)
    for k in range(repeats):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", un.UncertaintyWarning)
            limits = un.expanded(experiment.run(rng))
        covered[k] = limits.low <= experiment.truth <= limits.high
        warned[k] = any(w.category is un.UncertaintyWarning for w in caught)
    return Outcome(covered.mean(), warned.mean(), (covered | warned).mean())


def measured(rng: Generator, truth: Any, u: Any) -> Any:
    """Readings that are off by their stated uncertainty."""
    return un.normal(rng.normal(truth, u), u)


def off_by_gain(rng: Generator, truth: Any, u: Any, gain_u: float) -> Any:
    """Readings of an instrument whose gain is off, times the correction 1 ± gain_u."""
    return measured(rng, truth / rng.normal(1, gain_u), u) * UValue(1, gain_u)


X = np.linspace(0, 10, 50)
X8 = np.arange(8.0)
LINE = 1 + 2 * X
SHARES = 0.55 + 0.35 * np.sin(7 * X)
UNEVEN = np.array([0.3, 0.5, 0.4, 0.6, 0.3])


def decay(t, a, rate):
    return a * np.exp(-rate * t)


def less_blanks(rng, truth, gain_u=0.05):
    blank = np.full(len(truth), 3.0)
    return off_by_gain(rng, truth + blank, 0.2, gain_u) - measured(rng, blank, 0.2)


def two_instruments(rng, truth):
    return np.concatenate([less_blanks(rng, half) for half in np.split(truth, 2)])


def through_a_calibration(rng, truth):
    standards = np.linspace(0, 20, 10)
    line = un.fit_line(standards, measured(rng, standards, 0.05))
    return line.predict(rng.normal(truth, 0.5))


def gain_in_a_matrix(rng, count):
    y = off_by_gain(rng, np.full(count, 10.0), 0.4, 0.1)
    return un.correlated(y.value, un.covariance_matrix(y))


def centred(y):
    return y - y.mean()


def as_a_matrix(y):
    return un.correlated(y.value, un.covariance_matrix(y))


def coarse_meter(rng, **options):
    meter = un.Instrument("meter", resolution=0.01)
    return un.fit_line(X8, meter.read(rng.normal(2 * X8, 0.25).round(2)), **options).slope


def counted(rng, **options):
    counts = rng.poisson(decay(X8, 40, 0.55))
    return un.fit_curve(decay, X8, UArray(counts, np.sqrt(counts)), [40, 0.5], **options).params[1]


def triplicates(rng, **options):
    y = un.from_samples(rng.normal(2 * X8[:, None], 0.3, (8, 3)), axis=1)
    return un.fit_line(X8, y, **options).slope


def relative(rng, **options):
    y = un.normal(LINE * rng.normal(1, 0.1, 50), rel=0.1)
    return un.fit_line(X, y, **options).predict(5)


def wandering(rng, count, r):
    return 5 + lfilter([1], [1, -r], rng.normal(size=count + 200))[200:]


def displayed(rng, noise, count):
    """The result less its truth, which lies anywhere within a step of the display."""
    meter = un.Instrument("meter", resolution=0.1, resolution_model="uniform")
    truth = rng.uniform(5, 6)
    return un.from_samples(meter.read(rng.normal(truth, noise, count).round(1))) - truth


def with_a_gain(rng, noise):
    meter = un.Instrument("meter", random={"noise": 1.96}, systematic={"gain": un.of_reading(1e-3)})
    return un.from_samples(meter.read(rng.normal(100 * rng.normal(1, 5.1e-4), noise, 5)))


def calibration(rng, degree=1):
    x = np.arange(degree + 3.0)
    return un.fit_polynomial(x, rng.normal(x + 0.1 * (degree - 1) * x**2, 0.1), degree)


def far_from_zero(rng, start, degree):
    t = np.linspace(-1, 1, 21)
    x, y = start + 10 * t, rng.normal(1 + t - t**degree, 0.05)
    fit = un.fit_curve(lambda x, *c: np.polyval(c, x), x, y, np.polyfit(x, y, degree))
    return fit.predict(start + 10.0)


def less_a_baseline(y, count):
    return y - y[:count].mean()


def peak(x, height, width):
    return height * np.exp(-(((x - 6) / width) ** 2))


def from_a_totaliser(rng):
    background = 10 + 8 * np.sin(7 * X)
    totals = np.append(0, np.cumsum(LINE + background))
    return np.diff(off_by_gain(rng, totals, 1, 0.1)) - background


def smoothed(y):
    return (y[:-2] + y[1:-1] + y[2:]) / 3


def counts(rng, means):
    found = rng.poisson(means)
    return UArray(found, np.sqrt(found))


def by_many_instruments(rng):
    which = np.arange(60) // 3
    return measured(rng, np.full(60, 10), 0.3) * measured(rng, np.ones(20), 0.03)[which]


def channels(rng, truth, readings):
    """Read together, with noise that is partly common to them."""
    noise = rng.normal(0, 0.3, (len(truth), readings)) + rng.normal(0, 0.2, readings)
    return un.from_joint_samples(truth[:, None] + noise)


def ratios(rng, denominators):
    return measured(rng, 2 * denominators, 0.1) / measured(rng, denominators, 0.6)


def correlated_pairs(rng):
    first, second = measured(rng, np.zeros((2, 8)), 1.0)
    return un.fit_line(X8 + 0.1 * first, 2 * X8 + 0.25 * (0.95 * first + 0.31 * second)).slope


def less_a_blank(rng, is_same):
    offset = rng.normal(0.05, 0.002)
    blank = UValue(0.05, 0.002)
    line = un.fit_line(X8, rng.normal(0.1 * X8 + offset, 0.007) - blank)
    return line.invert(
        rng.normal(0.3 + offset, 0.007) - (blank if is_same else UValue(0.05, 0.002))
    )


def standard_addition(rng):
    return -un.fit_line(X8[:5], rng.normal(0.2 * (X8[:5] + 1.5), 0.01)).x_intercept


def spectrum(x, height, width, background):
    return peak(x, height, width) + background


def of_counts(rng, f, x, truth, p0):
    return un.fit_curve(f, x, rng.poisson(f(x, *truth)), p0, weights="poisson").params


def days(rng, sizes, between):
    return un.anova([rng.normal(rng.normal(10, between), 0.2, size) for size in sizes]).mean


def unequal_laboratories(rng, u, tau):
    return un.consensus(measured(rng, rng.normal(10, tau, len(u)), np.array(u))).value


def laboratories(rng, count, tau, method="paule-mandel"):
    u = np.resize(UNEVEN, count)
    return un.consensus(measured(rng, rng.normal(10, tau, count), u), method=method)


def pooled(rng, count):
    return un.from_samples(rng.normal(5, 1, count), s=np.std(rng.normal(size=9), ddof=1), dof=8)


def weighing(rng):
    design = np.array([np.eye(4)[i] - np.eye(4)[j] for i in range(4) for j in range(i)])
    y, standards = rng.normal(design @ [0.2, 0.3, -0.1, 0.4], 0.03), measured(rng, 0.5, 0.02)
    return un.fit_linear(design, y, restraint=([1, 1, 0, 0], standards)).params[3]


def impedance(w, series, parallel, tau):
    return series + parallel / (1 + 1j * w * tau)


def impedance_spectrum(rng):
    w = np.geomspace(0.03, 30, 12)
    z = impedance(w, 10, 100, 1) * (1 + 0.01 * (rng.normal(size=(12, 2)) @ [1, 1j]))
    return un.fit_curve(impedance, w, z, [5, 80, 2], weights=lambda z: abs(z) ** -2).params[2]


def near_a_bound(rng):
    y = rng.normal(spectrum(X, 5, 1, 0.01), 0.2)
    return un.fit_curve(spectrum, X, y, [4, 1.2, 0.1], bounds=(0, np.inf)).params[2]


sound("line, plain y", 2, lambda rng: un.fit_line(X8, rng.normal(2 * X8, 0.3)).slope)
sound("line, uneven u", 2, lambda rng: un.fit_line(X, measured(rng, LINE, 0.05 * LINE)).slope)
sound(
    "line, errors in both axes",
    2,
    lambda rng: un.fit_line(measured(rng, X, 0.5), measured(rng, LINE, 0.5)).slope,
)
sound(
    "line, a 5 % gain and a blank for each point",
    2,
    lambda rng: un.fit_line(X, less_blanks(rng, LINE)).slope,
)
sound(
    "line, a gain inside an exponential",
    2,
    lambda rng: un.fit_line(X, np.exp(off_by_gain(rng, np.log(LINE), 0.05 / LINE, 0.02))).slope,
)
doubtful(
    "the same, at 20 % noise",
    2,
    lambda rng: un.fit_line(X, np.exp(off_by_gain(rng, np.log(LINE), 0.2 / LINE, 0.02))).slope,
)
sound(
    "line through the origin, a shared offset",
    2,
    lambda rng: (
        un.fit_line(X, measured(rng, 2 * X, 0.1) + measured(rng, 0, 1), intercept=False).slope
    ),
)
sound(
    "line, two instruments with gains and tares",
    2,
    lambda rng: un.fit_line(X, two_instruments(rng, LINE)).slope,
)
sound(
    "line, plain readings less the mean of 8 blanks",
    2,
    lambda rng: (
        un.fit_line(X8, rng.normal(2 * X8, 0.7) - measured(rng, np.zeros(8), 0.1).mean()).slope
    ),
)
sound(
    "line, plain readings through a calibration",
    2,
    lambda rng: un.fit_line(X8, through_a_calibration(rng, 2 * X8)).slope,
)
sound(
    "line, centred data", 2, lambda rng: un.fit_line(X8, centred(measured(rng, 2 * X8, 0.5))).slope
)
sound(
    "the same, as a covariance matrix",
    2,
    lambda rng: un.fit_line(X8, as_a_matrix(centred(measured(rng, 2 * X8, 0.5)))).slope,
)
sound(
    "line, less the mean of its first 3 points",
    2,
    lambda rng: un.fit_line(X, less_a_baseline(measured(rng, LINE, 0.3), 3)).slope,
)
sound(
    "peak, less the mean of its first 5 points",
    5,
    lambda rng: un.fit_curve(
        peak, X, less_a_baseline(measured(rng, 1 + peak(X, 5, 1), 0.1), 5), [4, 1.2]
    ).params[0],
)
sound(
    "line, differences of a totaliser with a 10 % gain",
    2,
    lambda rng: un.fit_line(X, from_a_totaliser(rng)).slope,
)
sound(
    "line, a moving average with a 5 % gain",
    2,
    lambda rng: un.fit_line(X[1:-1], smoothed(off_by_gain(rng, LINE, 0.3, 0.05))).slope,
)
doubtful(
    "line, plain y with lag-1 correlation 0.9",
    2,
    lambda rng: un.fit_line(X, LINE + wandering(rng, 50, 0.9)).slope,
)
doubtful(
    "line, plain y with relative noise",
    2,
    lambda rng: un.fit_line(X, LINE * rng.normal(1, 0.03, 50)).slope,
)
doubtful(
    "line, counts ± √N over known efficiencies",
    35,
    lambda rng: un.fit_line(X, counts(rng, (20 + 3 * X) * SHARES) / SHARES).predict(5),
)
doubtful(
    "line, x from triplicates",
    2,
    lambda rng: (
        un.fit_line(
            un.from_samples(rng.normal(X8[:, None], 0.3, (8, 3)), axis=1),
            measured(rng, 2 * X8, 0.05),
        ).slope
    ),
)
doubtful(
    "line, x with `rel=`",
    11,
    lambda rng: un.fit_line(
        un.normal((X + 5) * rng.normal(1, 0.1, 50), rel=0.1), measured(rng, LINE, 0.1)
    ).predict(10),
)
sound(
    "line, a random walk",
    2,
    lambda rng: un.fit_line(X, LINE + measured(rng, np.zeros(50), 0.1).cumsum()).slope,
)
doubtful("line, u of the resolution alone", 2, coarse_meter)
sound("the same, `scatter=True`", 2, lambda rng: coarse_meter(rng, scatter=True))
doubtful("line, weights from triplicates", 2, triplicates)
sound('the same, `weights="equal"`', 2, lambda rng: triplicates(rng, weights="equal"))
doubtful("line, weights from `rel=`", 11, relative)
sound(
    "the same, `weights=lambda mu: 1 / mu**2`",
    11,
    lambda rng: relative(rng, weights=lambda mu: 1 / mu**2),
)
doubtful(
    "line, large errors in x and plain y",
    2,
    lambda rng: un.fit_line(measured(rng, X, 1), rng.normal(LINE, 0.1)).slope,
)
sound(
    "line, small errors in x and plain y",
    2,
    lambda rng: un.fit_line(measured(rng, X, 0.05), rng.normal(LINE, 0.3)).slope,
)
doubtful("decay, counts ± √N", 0.55, counted)
sound(
    "the same, `weights=lambda mu: 1 / mu`",
    0.55,
    lambda rng: counted(rng, weights=lambda mu: 1 / mu),
)
sound(
    "decay, a 10 % gain and blanks",
    0.3,
    lambda rng: un.fit_curve(decay, X, less_blanks(rng, decay(X, 20, 0.3), 0.1), [20, 0.3]).params[
        1
    ],
)
sound("`fit_curve` of a quadratic near 1550", 1, lambda rng: far_from_zero(rng, 1550, 2))
sound("`fit_curve` of a cubic near 2015", 1, lambda rng: far_from_zero(rng, 2015, 3))
sound(
    "a new reading from a line of 4 points",
    0,
    lambda rng: calibration(rng).predict(2.5, of="reading") - rng.normal(2.5, 0.1),
)
sound("reading back from that line", 2.5, lambda rng: calibration(rng).invert(rng.normal(2.5, 0.1)))
sound(
    "reading 3 repeats back from a parabola",
    2,
    lambda rng: calibration(rng, 2).invert(rng.normal(2.4, 0.1, 3).mean(), n=3),
)
sound(
    "reading back from 3 points with a stated u",
    1.5,
    lambda rng: un.fit_line(X8[:3], measured(rng, X8[:3], 0.05)).invert(rng.normal(1.5, 0.05)),
)
sound("mean, 20 instruments with gains", 10, lambda rng: un.weighted_mean(by_many_instruments(rng)))
sound(
    "mean, one value listed twice",
    10,
    lambda rng: un.weighted_mean(measured(rng, np.full(2, 10), 0.1)[[0, 0, 1]]),
)
doubtful(
    "mean, counts ± √N less a counted background",
    15,
    lambda rng: un.weighted_mean(counts(rng, np.full(200, 25)) - counts(rng, np.full(200, 10))),
)
sound(
    "mean of 2 with a 20 % gain",
    1.2,
    lambda rng: un.weighted_mean(measured(rng, np.full(2, 1.2), 0.15) * UValue(1, 0.2)),
)
sound("mean, uneven u", 10, lambda rng: un.weighted_mean(measured(rng, np.full(5, 10), UNEVEN)))
sound(
    "mean, a 10 % gain and blanks",
    10,
    lambda rng: un.weighted_mean(less_blanks(rng, np.full(20, 10.0), 0.1)),
)
sound(
    "mean, two instruments with gains and tares",
    10,
    lambda rng: un.weighted_mean(two_instruments(rng, np.full(40, 10.0))),
)
sound(
    "mean, a shared drift",
    10,
    lambda rng: un.weighted_mean(measured(rng, np.full(50, 10), 0.1) + measured(rng, 0, 0.1) * X),
)
doubtful(
    "mean, a gain inside a covariance matrix",
    10,
    lambda rng: un.weighted_mean(gain_in_a_matrix(rng, 15)),
)
doubtful(
    "mean of 4 that disagree", 10, lambda rng: un.weighted_mean(UArray(rng.normal(10, 1, 4), 0.1))
)
sound(
    "mean of 8 that disagree, `scatter=True`",
    10,
    lambda rng: un.weighted_mean(
        UArray(rng.normal(10, 0.5, 8), np.linspace(0.05, 0.2, 8)), scatter=True
    ),
)
doubtful("mean of ratios", 2, lambda rng: un.weighted_mean(ratios(rng, X + 5)))
sound(
    "mean of 4 channels, read together 6 times",
    10,
    lambda rng: un.weighted_mean(channels(rng, np.full(4, 10), 6)),
)
sound(
    "line through 6 such channels",
    2,
    lambda rng: un.fit_line(X8[:6], channels(rng, 2 * X8[:6], 8)).slope,
)
sound(
    "mean of 4 such channels, with errors of their own",
    10,
    lambda rng: un.weighted_mean(
        un.asarray(channels(rng, np.full(4, 10), 6)) + measured(rng, np.zeros(4), 0.1)
    ),
)
doubtful(
    "mean of 8 channels, read together 5 times",
    10,
    lambda rng: un.weighted_mean(channels(rng, np.full(8, 10), 5)),
)
doubtful(
    "mean of 3 that disagree, each from 3 readings",
    10,
    lambda rng: un.weighted_mean(
        un.from_samples(rng.normal(rng.normal(10, 1, 3), 0.17, (3, 3)), axis=0)
    ),
)
sound("line, x and y correlated in each point", 2, correlated_pairs)
sound("reading back less the line's own blank", 3, lambda rng: less_a_blank(rng, True))
doubtful("reading back less another blank", 3, lambda rng: less_a_blank(rng, False))
doubtful(
    "reading back far beyond a line that bends",
    28,
    lambda rng: un.fit_line(X8, rng.normal(X8 - 0.003 * X8**2, 0.05)).invert(28 - 0.003 * 28**2),
)
sound("standard addition", 1.5, standard_addition)
sound(
    'mean of 5 counts, `weights="poisson"`',
    61,
    lambda rng: un.weighted_mean(rng.poisson(61, 5), weights="poisson"),
)
sound(
    "the same, of 40 with a mean of 1",
    1,
    lambda rng: un.weighted_mean(un.counts(rng.poisson(1, 40)), weights="poisson"),
)
doubtful(
    "the same, of 10 with a mean of 0.4",
    0.4,
    lambda rng: un.weighted_mean(rng.poisson(0.4, 10), weights="poisson"),
)
sound("decay from 8 counts a bin", 0.3, lambda rng: of_counts(rng, decay, X, [8, 0.3], [5, 0.5])[1])
sound(
    "peak of 10 counts a bin, on a background of 2",
    10,
    lambda rng: of_counts(rng, spectrum, X, [10, 1, 2], [8, 1.2, 1])[0],
)
sound(
    "line from 2 to 6 counts a bin",
    0.4,
    lambda rng: un.fit_line(X, rng.poisson(2 + 0.4 * X), weights="poisson").slope,
)
doubtful(
    "line from 0.1 to 4 counts a bin",
    0.1,
    lambda rng: un.fit_line(X, rng.poisson(0.1 + 0.4 * X), weights="poisson").intercept,
)
doubtful(
    "mean of counts from a source that varies",
    50,
    lambda rng: un.weighted_mean(rng.poisson(rng.normal(50, 12, 20).clip(0)), weights="poisson"),
)
sound("weighing design with a restraint", 0.4, weighing)
sound("impedance spectrum, weighted by its modulus", 1, impedance_spectrum)
doubtful("a background near its bound", 0.01, near_a_bound)
sound("`anova`, 5 days that differ", 10, lambda rng: days(rng, [4] * 5, 0.3))
sound("`anova`, groups of 1 to 9 that do not", 10, lambda rng: days(rng, [1, 2, 3, 5, 9], 0))
sound("`consensus` of 3 that disagree", 10, lambda rng: laboratories(rng, 3, 0.8).value)
sound("`consensus` of 5 that disagree a little", 10, lambda rng: laboratories(rng, 5, 0.4).value)
sound("`consensus` of 12 that disagree", 10, lambda rng: laboratories(rng, 12, 0.8).value)
doubtful("`consensus` of only 2", 10, lambda rng: unequal_laboratories(rng, [0.2, 0.3], 0.6))
doubtful(
    "`consensus` of 6, of which one has most of the weight",
    10,
    lambda rng: unequal_laboratories(rng, [0.1] + [0.5] * 5, 0.25),
)
sound("`consensus` of 8 that agree", 10, lambda rng: laboratories(rng, 8, 0).value)
sound(
    "6 that disagree, by DerSimonian and Laird",
    10,
    lambda rng: laboratories(rng, 6, 0.8, "dersimonian-laird").value,
)
doubtful(
    "8 that disagree, by the weighted mean",
    10,
    lambda rng: laboratories(rng, 8, 1.2, "weighted-mean").value,
)
sound("a degree of equivalence", 0, lambda rng: laboratories(rng, 8, 0.8).equivalence[0])
sound("one reading with a pooled s", 5, lambda rng: pooled(rng, 1))
sound("4 readings with a pooled s", 5, lambda rng: pooled(rng, 4))
sound("10 independent readings", 5, lambda rng: un.from_samples(wandering(rng, 10, 0)))
sound("1,000 independent readings", 5, lambda rng: un.from_samples(wandering(rng, 1000, 0)))
doubtful(
    "1,000 readings, lag-1 correlation 0.9",
    5,
    lambda rng: un.from_samples(wandering(rng, 1000, 0.9)),
)
sound(
    "the same, `autocorrelated=True`",
    5,
    lambda rng: un.from_samples(wandering(rng, 1000, 0.9), autocorrelated=True),
)
doubtful(
    "only 100 of them, `autocorrelated=True`",
    5,
    lambda rng: un.from_samples(wandering(rng, 100, 0.9), autocorrelated=True),
)
doubtful(
    "5,000 readings, a slow wander beneath the noise",
    5,
    lambda rng: un.from_samples(rng.normal(5 + 0.1 * (wandering(rng, 5000, 0.97) - 5), 1.5)),
)
sound("5 readings of a meter, noise as stated", 100, lambda rng: with_a_gain(rng, 1))
sound("5 readings of a meter, twice that noise", 100, lambda rng: with_a_gain(rng, 2))
sound("100 readings of a steady display", 0, lambda rng: displayed(rng, 0, 100))
sound("100 readings of a flickering display", 0, lambda rng: displayed(rng, 0.015, 100))
sound("100 readings of a lively display", 0, lambda rng: displayed(rng, 0.1, 100))
