"""Work in several threads leaves the process's warning filters alone."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import uncnum as un
from uncnum.pandas import column

T = np.arange(6.0)
Y = np.array([10.1, 6.0, 3.7, 2.2, 1.4, 0.8])
GAPS = column([np.nan, 1], 0.1)
WORK = {
    "fit_line": lambda: un.fit_line(T, Y).invert(4.0),
    "fit_polynomial": lambda: un.fit_polynomial(T, Y, 2).predict(1.5),
    "fit_curve": lambda: un.fit_curve(lambda t, a, b: a * np.exp(-t / b), T, Y, [10, 1]).predict(T),
    "weighted_mean": lambda: un.weighted_mean(un.UArray([1.0, 1.1, 0.9], 0.1)),
    "a column": lambda: (GAPS.std(skipna=True), GAPS[:1].mean(skipna=True)),
    "check": lambda: un.check(lambda: 2 * un.UValue(1.0, 0.1), trials=100, seed=1),
    "monte_carlo": lambda: un.monte_carlo(np.exp, un.UValue(1.0, 0.1), trials=1000, seed=1),
    "compare": lambda: un.compare(np.exp, un.UValue(1.0, 0.01), trials=1000, seed=1),
}
THREADS = 4


@pytest.mark.parametrize("work", WORK.values(), ids=WORK)
def test_the_filters_are_never_touched(work, monkeypatch):
    expected = repr(work())  # and what it imports has added its own filters by now
    before, entered = list(warnings.filters), []
    enter, start = warnings.catch_warnings.__enter__, threading.Barrier(THREADS)

    def noted(self):
        entered.append(self)
        return enter(self)

    def run(_):
        start.wait()
        return repr(work())

    # Whether two threads overlap is chance, so the unsafe call itself is watched as well.
    monkeypatch.setattr(warnings.catch_warnings, "__enter__", noted)
    with ThreadPoolExecutor(THREADS) as pool:
        found = list(pool.map(run, range(THREADS)))
    assert not entered
    assert warnings.filters == before
    assert found == [expected] * THREADS
