import copy
import gc
import itertools
import multiprocessing
import os
import pickle
import sys
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from operator import mul

import numpy as np
import pytest
from helpers import check, peak_bytes, run_python

import uncnum as un
from uncnum import UValue


def samples():
    many = [UValue(k, 0.1 + k / 7) for k in range(100)]
    a = un.UArray(np.arange(1.0, 3001), 0.1)
    return [
        many[3],
        sum(x * y for x, y in itertools.pairwise(many)) / 3 + many[5],
        un.correlated([1, 2], [[1, 0.3], [0.3, 1]])[1],
        a.mean() + a.std() + a[3],
        a / a.sum(),
        a.cumsum(),
    ]


@pytest.mark.parametrize(
    "again",
    [
        copy.copy,
        copy.deepcopy,
        lambda x: pickle.loads(pickle.dumps(x)),
        lambda x: un.loads(un.dumps(x)),
    ],
)
def test_a_copy_is_the_same_quantity(again):
    for x in samples():
        assert not np.any((again(x) - x).u)


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_identity_survives_a_worker(x, method):
    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
        assert (pool.submit(partial(mul, 2), x).result() - 2 * x).u == 0


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_forks_share_earlier_inputs_and_no_later_ones(tmp_path):
    code = """if True:
        import gc, multiprocessing, uncnum as un
        x = un.UValue(3, 0.2)
        gc.freeze()
        def work(queue):
            queue.put((2 * x, un.UValue(1, 0.1)))
        context = multiprocessing.get_context("fork")
        queue = context.Queue()
        for _ in range(2):
            context.Process(target=work, args=(queue,)).start()
        ours = un.UValue(1, 0.1)
        (a, b), (c, d) = queue.get(), queue.get()
        print((a - 2 * x).u, (a - c).u, f"{(b - d).u:.6f} {(b - ours).u:.6f}")
    """
    assert run_python(code, tmp_path).split() == ["0.0", "0.0", "0.141421", "0.141421"]


def test_a_long_loop_pickles_small(x):
    y = x
    for _ in range(2000):
        y = 1.0001 * y + 0.001
    stored = pickle.dumps(y)
    assert len(stored) < 1000
    check(pickle.loads(stored), "5.878077", "0.244278")


@pytest.mark.parametrize("width", [1, 1000])
def test_repeated_halving_and_adding_is_quick(width):
    y = start = sum(UValue(1, 0.1) for _ in range(width))
    for _ in range(60):
        y = y / 2 + y / 2
    assert y == start


def test_a_deep_chain_needs_no_recursion():
    check(sum(UValue(1, 0.1) for _ in range(40000)), 40000, 20)


@pytest.mark.parametrize("width", [3, 200])
def test_a_loop_holds_flat_memory(width):
    inputs = [UValue(1, 0.1) for _ in range(width)]

    def loop(count):
        y = inputs[0]
        for k in range(count):
            y = y * 0.999 + inputs[k % width] * 0.001

    assert peak_bytes(lambda: loop(30000)) < 2 * peak_bytes(lambda: loop(5000)) + 10000


def test_dropped_inputs_are_freed():
    def churn(count):
        for _ in range(count):
            batch = [UValue(1, 0.1) for _ in range(1000)]
        del batch
        gc.collect()

    UValue(1, 0.1), un.loads(un.dumps(UValue(1, 0.1)))
    tracemalloc.start()
    churn(50)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 1_000_000


def test_threads_make_distinct_inputs_and_read_shared_ones():
    wide = sum(UValue(1, 0.1) for _ in range(2500))
    a = un.UArray(np.arange(10000.0), 0.1)
    centred, filled = a - a.mean(), un.zeros(100)
    for k in range(100):
        filled[k] = a[k]

    def work(_):
        made = [UValue(1, 0.1) for _ in range(3000)]
        readings = (
            wide.u,
            centred.u[7],
            filled.sum().u,
            (pickle.loads(pickle.dumps(made[0])) - made[0]).u,
        )
        return sum(made), readings

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(8) as pool:
            sums, readings = zip(*pool.map(work, range(12)), strict=True)
    finally:
        sys.setswitchinterval(interval)
    np.testing.assert_allclose(readings, [[5, 0.1 * 0.9999**0.5, 1, 0]] * 12)
    total = sum(sums)
    check(total, 36000, 0.1 * 36000**0.5)
    assert (pickle.loads(pickle.dumps(total)) - total).u == 0
