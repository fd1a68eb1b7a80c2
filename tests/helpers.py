"""Comparisons and oracles that the tests share."""

import json
import multiprocessing
import subprocess
import sys
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

import uncnum as un

ROOT = Path(__file__).parent.parent
POOLS = [
    lambda: ThreadPoolExecutor(3),
    lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
]
DATA = ROOT / "tests" / "data"


def shown(figure):
    """Equal to a printed figure, to the digits printed."""
    return pytest.approx(
        float(figure), rel=0, abs=0.51 * 10.0 ** Decimal(figure).as_tuple().exponent
    )


def check(y, value, u, unit=None, rel=1e-9):
    """Figures given as text are held to their last digit."""
    y = y if unit is None else y.to(unit).magnitude
    assert isinstance(y, un.UValue | un.UArray)
    for found, wanted in ((y.value, value), (y.u, u)):
        if isinstance(wanted, str):
            assert found == shown(wanted)
        else:
            np.testing.assert_allclose(found, wanted, rtol=rel)


def numerical_jacobian(f, point, step=1e-4):
    """Fourth-order central differences of a flat function."""
    point = np.asarray(point, dtype=float)

    def slope(h):
        return (8 * (f(point + h) - f(point - h)) - (f(point + 2 * h) - f(point - 2 * h))) / 12

    return np.array([slope(h) / h.sum() for h in np.eye(len(point)) * step]).T


def published(name):
    """A published case: its data, and its recomputed results by name."""
    case = json.loads((DATA / "published.json").read_text(encoding="utf-8"))["cases"][name]
    return case, case["results"]


def inputs_of(case):
    makers = {"rectangular": un.uniform, "triangular": un.triangular, "arcsine": un.arcsine}
    return {
        name: makers.get(spec["distribution"], un.normal)(
            spec["value"], spec.get("half_width", spec["u"]), dof=spec["dof"] or np.inf, label=name
        )
        for name, spec in case["inputs"].items()
    }


def run_python(code, cwd):
    done = subprocess.run(
        [sys.executable, "-X", "utf8", "-c", code], cwd=cwd, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def in_real_numbers(nest):
    """Flat, with each complex element as its two parts."""
    if isinstance(nest, list | tuple):
        return np.concatenate([in_real_numbers(item) for item in nest])
    flat = np.ravel(nest)
    return np.column_stack([flat.real, flat.imag]).ravel() if np.iscomplexobj(flat) else flat


def check_against_floats(compute, point, on_floats=None):
    """Values, and the whole covariance with the inputs, of a function of one real vector."""
    on_floats, point = on_floats or compute, np.asarray(point, float)
    u = np.linspace(0.05, 0.2, len(point))
    x = un.UArray(point, u)
    found, wanted = compute(x), on_floats(point)
    found, wanted = (list(y) if isinstance(y, list | tuple) else [y] for y in (found, wanted))
    for ours, theirs in zip(found, wanted, strict=True):
        assert np.shape(ours) == np.shape(theirs)
        assert np.iscomplexobj(ours) == np.iscomplexobj(theirs)
        np.testing.assert_allclose(un.nominal(ours), theirs, rtol=1e-12, atol=1e-13)
    whitened = numerical_jacobian(lambda z: in_real_numbers(on_floats(z)), point) * u
    size, scale = len(whitened), np.abs(whitened).max() + 1e-3
    whole = un.covariance_matrix([*found, x])
    np.testing.assert_allclose(whole[:size, size:], whitened * u, rtol=0, atol=1e-8 * scale)
    each = in_real_numbers([un.uncertainty(y) for y in found])
    np.testing.assert_allclose(each, np.linalg.norm(whitened, axis=1), rtol=0, atol=1e-8 * scale)
