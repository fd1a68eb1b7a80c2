"""Random programs of linear operators and reindexings, against their dense Jacobians.

The oracle shares no code with uncnum. It carries the whole Jacobian as floats, and puts each
column through the same numpy or scipy call.

    python benchmarks/programs.py [count [first seed]]
"""

import contextlib
import pickle
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
import pandas as pd
import scipy.fft
import scipy.signal
import scipy.sparse

import uncnum as un
import uncnum.pandas
from uncnum.array import shortcuts
from uncnum.array.store import Store
from uncnum.jacobian import dense
from uncnum.jacobian.operators import convolution, running_sum
from uncnum.jacobian.variance import links, passes, variance

SIGNAL, FFT = un.wrap(scipy.signal), un.wrap(scipy.fft)
# On both sides of the largest dense array, of a short sum of terms, and of the narrow windows.
LENGTHS = (2, 3, 5, 8, 9, 16, 21, 32, 33, 50, 64, 65, 100, 130, 300)


def only(mode: str) -> tuple[Any, ...]:
    costs = passes.costs

    def biased(*args: Any) -> dict[str, float]:
        return {name: x if name == mode else 1e9 for name, x in costs(*args).items()}

    return passes, "costs", biased


NO_BLOCKS = [(dense, "WIDEST", -1)]
CLOSED = [
    *NO_BLOCKS,
    (variance, "_is_general_cheaper", lambda *_: False),
    (variance, "_budget", lambda *_: 5e6),
    (variance, "_is_worth_fusing", lambda *_: True),
]
GENERAL = [
    *NO_BLOCKS,
    (variance, "_is_general_cheaper", lambda *_: True),
    (passes, "AT_A_TIME", 4000),
]
FORMS = {
    "dense": [],
    "dense, until it outgrows that": [(dense, "SMALL", 900), (dense, "SPARSEST", 1)],
    "terms": NO_BLOCKS,
    "closed forms": CLOSED,
    "closed forms, unfused": [*CLOSED, (variance, "fused", lambda terms, _: terms)],
    "closed forms of single entries": [*CLOSED, (links, "_FEW_LAGS", 0), (links, "ENTRY", 0)],
    "closed forms, costly to mend": [*CLOSED, (variance, "_cheap", lambda *_: 0)],
    "closed forms of long lanes": [
        *CLOSED,
        (convolution, "_LONGEST_DIRECT", 1),
        (running_sum, "_STRETCH", 2),
    ],
    **{f"{mode} passes": [*GENERAL, only(mode)] for mode in ("sparse", "reverse", "forward")},
}


@contextlib.contextmanager
def forced(form: str) -> Iterator[None]:
    """Small arrays take the routes that large ones would."""
    try:
        with contextlib.ExitStack() as stack:
            for patch in FORMS[form]:
                stack.enter_context(mock.patch.object(*patch))
            shortcuts.connect(un.UArray, Store)
            yield
    finally:
        shortcuts.connect(un.UArray, Store)


class Step(NamedTuple):
    """A linear map on the last two axes. `ours` is its spelling for uncertain values, if other."""

    text: str
    on_floats: Callable[[Any], Any]
    ours: Callable[[Any], Any] | None = None


def by_line(f: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda a: f(a[0])[None] if len(a) == 1 else np.stack([f(line) for line in a])


def as_matrix(f: Callable[[Any], Any], n: int) -> Callable[[Any], Any]:
    """For the oracle, a function of one line that is applied to many. Gaps go through f itself."""
    matrix = np.array([f(line) for line in np.eye(n)])
    return lambda a: a @ matrix if a.ndim > 2 else by_line(f)(a)


def taps_of(rng: np.random.Generator, n: int) -> Any:
    count = min(int(rng.choice([1, 2, 3, 5, 9, 12, 30])), n)
    taps = np.ones(count) if rng.random() < 0.3 else rng.normal(size=count)
    return taps / np.abs(taps).sum()


def filtering(rng: np.random.Generator, n: int) -> Step:
    taps, mode = taps_of(rng, n), rng.choice(["same", "valid", "full"])
    kind, pole = rng.integers(6), rng.choice([0.01, 0.2, 0.7])
    if kind < 2:

        def line(x: Any) -> Any:
            return (np.convolve, np.correlate)[kind](x, taps, mode)

        return Step(f"convolve {kind} {len(taps)} {mode}", as_matrix(line, n), by_line(line))
    calls = {
        "fir": lambda s, a: s.lfilter(taps, [1.0], a),
        "iir": lambda s, a: s.lfilter(taps, [1.0, -pole], a) * (1 - pole),
        "filtfilt": lambda s, a: s.filtfilt([1 - pole], [1.0, -pole], a, padlen=min(n - 1, 6)),
        "savgol": lambda s, a: s.savgol_filter(a, 5, 2, mode="mirror"),
    }
    name = list(calls)[kind - 2]
    return Step(
        f"{name} {len(taps)} {pole}",
        lambda a: calls[name](scipy.signal, a),
        lambda a: calls[name](SIGNAL, a),
    )


def summing(rng: np.random.Generator, n: int) -> Step:
    weights, k = rng.normal(size=n), rng.integers(6)
    steps = [
        lambda a: np.cumsum(a, -1) / n**0.5,
        lambda a: np.cumsum(a[..., ::-1], -1) / n**0.5,
        lambda a: a - a.mean(-1, keepdims=True),
        lambda a: a - a.mean((-2, -1), keepdims=True),
        lambda a: (a * weights).mean(-1, keepdims=True) * np.ones(min(n, 3)),
        lambda a: np.cumsum(a + np.roll(a, 1, -1), -1) / n,
    ]
    return Step(f"sum {k}", steps[k])


def decaying(rng: np.random.Generator, n: int) -> Step:
    times = pd.to_datetime(np.cumsum(rng.integers(1, 4, n)), unit="s")
    alpha, k = rng.choice([0.05, 0.5, 0.9999, 1.0]), rng.integers(4)
    windows = [
        lambda s: s.ewm(alpha=alpha).mean(),
        lambda s: s.ewm(halflife="2s", times=times).mean(),
        lambda s: s.rolling("7s").mean(),
        lambda s: s.rolling(3, min_periods=1).mean(),
    ]

    def ours(x: Any) -> Any:
        return un.asarray(windows[k](pd.Series(uncnum.pandas.column(x), times).unc))

    def on_floats(a: Any) -> Any:
        lines = pd.DataFrame(a.reshape(-1, n).T, times)
        return windows[k](lines).to_numpy().T.reshape(a.shape)

    return Step(
        f"window {k} {alpha}", lambda a: on_floats(filled(a)), lambda a: by_line(ours)(filled(a))
    )


def transforming(rng: np.random.Generator, n: int) -> Step:
    period, k = int(rng.choice([n, n, n + 3, max(n - 1, 2)])), rng.integers(7)
    turn, type = np.exp(2j * rng.random()), int(rng.integers(2, 5))
    responses = rng.normal(size=(400, period // 2 + 1)) * turn
    steps = [
        lambda a, _: np.fft.rfft(a, period, norm="ortho").real,
        lambda a, _: np.fft.fft(a, period, norm="ortho").imag,
        lambda a, _: (np.fft.rfft(a, period, norm="ortho") * responses[0]).real,
        lambda a, _: np.fft.irfft(np.fft.rfft(a, period) * responses[0], period),
        lambda a, _: np.fft.irfft(np.fft.rfft(a, period) * responses[: a.shape[-2]], period),
        lambda a, _: (np.fft.ifft2(a * turn, norm="ortho") * turn).imag,
        lambda a, fft: fft.dct(a, type, norm="ortho"),
    ]

    def whole(a: Any, fft: Any) -> Any:
        """A gap spoils the u of every bin, though a few bins may happen to get a value."""
        has_gap = np.isnan(a).any((-2, -1) if k == 5 else -1, keepdims=True)
        return np.where(has_gap, np.nan, steps[k](a, fft)) if has_gap.any() else steps[k](a, fft)

    return Step(f"transform {k} {period}", lambda a: whole(a, scipy.fft), lambda a: whole(a, FFT))


def multiplying(rng: np.random.Generator, n: int) -> Step:
    matrix, k = rng.normal(size=(n, int(rng.choice([2, 7, n])))) / n**0.5, rng.integers(4)
    if k == 0:
        return Step("matrix", lambda a: a @ matrix)
    if k == 1:
        matrix[rng.integers(n), 0] = np.nan
        return Step(
            "matrix with a gap", lambda a: a @ (np.nan_to_num(matrix) if a.ndim > 2 else matrix)
        )
    if k == 2:
        each = rng.normal(size=(400, n, 3)) / n**0.5
        return Step("matrices", lambda a: (a[..., None, :] @ each[: a.shape[-2]])[..., 0, :])
    thin = scipy.sparse.csr_array(matrix * (rng.random(matrix.shape) < 3 / n) * n**0.5)
    return Step(
        "sparse",
        lambda a: (a.reshape(-1, n) @ thin).reshape(*a.shape[:-1], -1),
        lambda a: a @ thin,
    )


def reindexing(rng: np.random.Generator, n: int) -> Step:
    s, order, k = int(rng.integers(1, n + 1)), rng.permutation(n), rng.integers(19)
    mode, mask = rng.choice(["constant", "edge", "reflect", "wrap"]), rng.random(n) < 0.8
    width, hop = min(int(rng.choice([2, 4, 8, 16])), n), int(rng.choice([1, 2, 4]))
    starts = np.arange(0, n - width + 1, max(width // hop, 1))[:12, None]

    def assigned(a: Any) -> Any:
        a = a.copy()
        a[..., s:] += a[..., : n - s] / 2
        a[..., 0] = 0.0
        return a

    steps = [
        lambda a: np.roll(a, s, -1),
        lambda a: a + np.roll(a, s, -1),
        lambda a: np.roll(a, 1, -2) - a / 2,
        lambda a: np.tile(a, 2),
        lambda a: np.fft.fftshift(a, -1),
        lambda a: np.concatenate([a[..., :s], -a], -1),
        lambda a: np.pad(a, [(0, 0)] * (a.ndim - 1) + [(s % 4, 2)], mode),
        lambda a: a[..., ::-1],
        lambda a: a[..., s // 3 :],
        lambda a: a[..., ::2],
        lambda a: a[..., order],
        lambda a: np.repeat(a, 2, -1),
        lambda a: np.where(mask, a, 0.0),
        lambda a: np.swapaxes(a, -1, -2),
        lambda a: a.reshape(*a.shape[:-2], 1, -1),
        lambda a: a[..., 0, starts + np.arange(width)],
        lambda a: np.diff(a, axis=-1, prepend=0.0),
        lambda a: a - a[..., s - 1 : s],
        assigned,
    ]
    return Step(f"reindex {k} {s} {mode} {width} {hop}", steps[k])


def weighting(rng: np.random.Generator, n: int) -> Step:
    k, slow = rng.integers(5), 1 + np.linspace(0, 1, n) ** 2
    weights = [rng.normal(size=n), np.hanning(n + 2)[1:-1], slow, np.arange(n) >= n // 4, -1.5][k]
    return Step(f"weights {k}", lambda a: a * weights)


def filled(a: Any) -> Any:
    return np.where(np.isnan(a), 0.0, a)


KINDS = [filtering] * 3 + [summing] * 2 + [reindexing] * 4 + [transforming] * 2
KINDS += [decaying, multiplying, weighting]


class Both(NamedTuple):
    """One array, as uncnum's and as values with a Jacobian that has a table for each error."""

    ours: un.UArray
    values: Any
    jacobian: Any

    def after(self, step: Step) -> "Both":
        values = step.on_floats(self.values)
        # Whatever reads a gap is one, so its derivatives need not be followed.
        jacobian = step.on_floats(self.jacobian) * ~np.isnan(values)
        return Both((step.ours or step.on_floats)(self.ours), values, jacobian)

    def fitted_to(self, shape: tuple[int, int]) -> "Both":
        if shape == self.values.shape:
            return self
        rows, columns = (np.arange(m) % n for m, n in zip(shape, self.values.shape, strict=True))
        return self.after(Step("", lambda a: a[..., rows[:, None], columns]))

    def with_other(self, other: "Both", is_product: bool) -> "Both":
        a, b = self, other.fitted_to(self.values.shape)
        if not is_product:
            return Both(*(x - y for x, y in zip(a, b, strict=True))).after(Step("", lambda x: x))
        slopes = a.jacobian * np.cos(b.values) - b.jacobian * a.values * np.sin(b.values)
        return Both(a.ours * np.cos(b.ours), a.values * np.cos(b.values), filled(slopes))


def inputs(rng: np.random.Generator) -> tuple[Both, str, int | None]:
    """Also the error whose u is infinite, if there is one."""
    n = int(rng.choice(LENGTHS))
    shape = (int(rng.choice([1, 1, 2, 3] if n < 70 else [1, 1, 1, 2 if n < 200 else 1])), n)
    values, size, endless = rng.normal(size=shape), shape[0] * n, None
    u = rng.uniform(0.5, 1.5, shape) if rng.random() < 0.7 else np.ones(shape)
    kind = rng.choice(["own"] * 3 + ["gaps", "exact", "endless", "correlated", "scalars"])
    if kind == "exact":
        u[:, rng.integers(n) :] = 0.0
    root = np.diag(u.ravel())
    if kind == "gaps":
        k = rng.integers(size)
        values.flat[k] = u.flat[k] = np.nan
        root[k] = 0.0
    if kind == "endless":
        u.flat[endless := int(rng.integers(size))] = np.inf
    if kind == "correlated":
        root = root + rng.normal(size=(size, 1)) * rng.normal(size=size) / size**0.5
        ours = un.asarray(un.correlated(values.ravel(), root.T @ root)).reshape(shape)
    elif kind == "scalars":
        ours = un.asarray(list(map(un.UValue, values.flat, u.flat))).reshape(shape)
    else:
        ours = un.UArray(values, u)
    jacobian = root.reshape(-1, *shape)
    if rng.random() < 0.3:
        ours, kind = ours * un.UValue(1.0, 0.2) + un.UValue(0.0, 0.3), f"{kind}, shared"
        jacobian = np.concatenate([jacobian, filled(np.array([0.2 * values, 0.3 + 0 * values]))])
    return Both(ours, values, jacobian), f"{shape} {kind}", endless


def run(seed: int) -> tuple[Both, list[str], int | None, float]:
    rng = np.random.default_rng(seed)
    first, text, endless = inputs(rng)
    arrays, texts = [first], [text]
    for _ in range(rng.integers(1, 7)):
        last, choice = arrays[-1], rng.random()
        if choice < 0.2:
            k = rng.integers(len(arrays))
            texts.append(f"{'times' if choice < 0.07 else 'less'} {k}")
            arrays.append(last.with_other(arrays[k], choice < 0.07))
            continue
        if choice < 0.23 or last.values.size > 400:
            last = last.after(Step("", lambda a: filled(a[..., :150, :150])))
            texts.append("filled")
        if last.values.shape[1] < 2:
            last = last.fitted_to((len(last.values), 2))
        step = KINDS[rng.integers(len(KINDS))](rng, last.values.shape[1])
        texts.append(step.text)
        arrays.append(last.after(step))
    return arrays[-1], texts, endless, max(1.0, *(np.abs(a.jacobian).max() for a in arrays))


def fault(seed: int, form: str) -> str | None:
    """What the program of this seed gets wrong in this form, if anything."""
    with forced(form), warnings.catch_warnings(action="ignore"):
        (y, values, jacobian), texts, endless, scale = run(seed)
        y, values, jacobian = y.ravel(), values.ravel(), jacobian.reshape(len(jacobian), -1)
        few = np.flatnonzero(~np.isnan(values))[seed % 3 :: len(values) // 2 + 1]
        readings = {
            "u": (y.u, jacobian, ~np.isnan(values)),
            "elements": (np.array([y[k].u for k in few]), jacobian[:, few], True),
            "sum": (np.array([np.nansum(y).u]), jacobian.sum(1, keepdims=True), True),
        }
        if seed % 8 == 0 and endless is None:
            again = pickle.loads(pickle.dumps(y)) if seed % 16 else un.loads(un.dumps(y))
            readings["stored"] = (again + y).u, 2 * jacobian, ~np.isnan(values)
        if not np.allclose(y.value, values, 1e-9, 1e-9, equal_nan=True):
            return f"seed {seed}, {form}: the values of {texts}"
    for name, (found, columns, is_present) in readings.items():
        is_right = np.zeros(len(found), bool)
        if endless is not None:  # a finite u must be right, and what reads that input has none
            reads, columns = np.abs(columns[endless]) > 1e-9, np.delete(columns, endless, 0)
            is_right, found = ~np.isfinite(found), np.where(reads, np.nan, found)
        wanted = np.linalg.norm(columns, axis=0)
        is_right |= np.abs(found - wanted) <= 1e-8 * wanted + 1e-10 * scale
        if len(wrong := np.flatnonzero(~is_right & is_present)):
            k = wrong[0]
            return f"seed {seed}, {form}: {name}[{k}] is {found[k]}, not {wanted[k]}, in {texts}"
    return None


def form_for(seed: int) -> str:
    """Half of the programs take the closed forms, where there is most to go wrong."""
    names = [*FORMS, "dense", *(name for name in FORMS if name.startswith("closed"))]
    return names[seed % len(names)]


def main(count: int = 100_000, first: int = 0) -> None:
    outcomes: Counter[str] = Counter()
    for seed in range(first, first + count):
        try:
            found = fault(seed, form_for(seed))
        except Exception as error:
            found = f"seed {seed}, {form_for(seed)}: {error!r}"
        outcomes["wrong" if found else "right"] += 1
        if found:
            print(found, flush=True)
    print(f"{count:,} programs: {outcomes['wrong']} wrong")
    sys.exit(bool(outcomes["wrong"]))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
