"""Each function in the dispatch table, against numpy's value and a numerical Jacobian."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers import numerical_jacobian

import uncnum as un
from uncnum.array.dispatch import FUNCTIONS
from uncnum.routines import fourier

la = np.linalg
MASK = np.array([[1, 0, 1, 1], [0, 1, 1, 0], [1, 1, 0, 1]], dtype=bool)
GAPS = np.where(MASK, 0.0, np.nan)


def spd(m):
    return m @ np.swapaxes(m, -1, -2) + np.eye(3)


def changed(target, change):
    target = target.copy()
    change(target)
    return target


def reductions(f, gaps=0.0):
    return [
        lambda a, **_: f(a + gaps),
        lambda a, **_: f(a + gaps, 0),
        lambda a, **_: f(a + gaps, axis=-1, keepdims=True),
        lambda s, **_: f(s, axis=(0, 2)),
        lambda k, **_: f(k),
    ]


def along_axes(f, gaps=0.0):
    return [
        lambda a, **_: [f(a + gaps, axis=axis) for axis in (None, 0, 1)],
        lambda s, **_: f(s, axis=1),
    ]


# The arguments: a is 3 × 4, m is 3 × 3, s is 2 × 3 × 3, v and w have 4 elements, k is a scalar.
CASES = {
    **{f: reductions(f) for f in (np.sum, np.mean, np.prod, np.std, np.var, np.min, np.max)},
    **{f: reductions(f) for f in (np.amin, np.amax, np.median, np.ptp, np.average)},
    **{f: reductions(f, GAPS) for f in (np.nansum, np.nanmean, np.nanprod, np.nanstd, np.nanvar)},
    **{f: reductions(f, GAPS) for f in (np.nanmin, np.nanmax, np.nanmedian)},
    **{f: along_axes(f) for f in (np.cumsum, np.cumprod, np.sort, np.flip)},
    **{f: along_axes(f, GAPS) for f in (np.nancumsum, np.nancumprod)},
    **{
        f: [lambda a, f=f, **_: f(a)]
        for f in (
            *(np.ravel, np.transpose, np.matrix_transpose, np.squeeze, np.fliplr, np.flipud),
            *(np.rot90, np.diag, np.diagflat, np.diagonal, np.tril, np.triu, np.copy, np.real),
            *(np.atleast_1d, np.atleast_2d, np.atleast_3d, np.zeros_like, np.ones_like, np.trace),
            *(
                np.fft.fftshift,
                np.fft.ifftshift,
                la.svdvals,
                la.pinv,
                la.norm,
                np.diff,
                np.gradient,
            ),
        )
    },
    **{
        f: [lambda v, w, f=f, **_: f([v, w, np.ones(4)])]
        for f in (np.concatenate, np.stack, np.hstack, np.vstack, np.dstack, np.column_stack)
    },
    **{f: [lambda m, s, f=f, **_: [f(m), f(s)]] for f in (la.inv, la.det, la.slogdet, la.eigvalsh)},
}


def case(*functions):
    def enter(*more):
        for function in functions:
            CASES.setdefault(function, []).extend(more)

    return enter


case(np.sum)(
    lambda a, k, **_: [np.sum(a, 1, where=MASK), np.sum(a, initial=2.0), a.sum(dtype=float)]
)
case(np.mean)(lambda a, **_: np.mean(a, 0, where=MASK))
case(np.std)(lambda a, **_: [np.std(a, 1, ddof=1), np.var(a, ddof=1, where=MASK)])
case(np.prod)(lambda a, **_: [np.prod(a - un.nominal(FIXED["a"]) * ~MASK, axis) for axis in (0, 1)])
case(np.cumprod)(lambda a, **_: np.cumprod(a - un.nominal(FIXED["a"]) * ~MASK, 1))
case(np.max)(lambda a, **_: np.max(a, 1, where=MASK, initial=1.5))
case(np.average)(
    lambda a, v, **_: [np.average(a, 1, v, returned=True), np.average(a, weights=a * a)]
)
case(np.percentile)(
    lambda a, **_: [np.percentile(a, [10, 75], axis, keepdims=True) for axis in (None, 0, 1)],
    lambda a, **_: [np.percentile(a, 37, method=how) for how in ("nearest", "midpoint", "weibull")],
)
case(np.quantile)(lambda s, **_: np.quantile(s, 0.3, (1, 2)))
case(np.nanpercentile)(lambda a, **_: np.nanpercentile(a + GAPS, [20, 90], 1))
case(np.nanquantile)(lambda a, **_: np.nanquantile(a + GAPS, 0.4))
case(np.reshape)(
    lambda a, **_: [np.reshape(a, (2, 6)), np.reshape(a.T, -1, order="F"), a.T.ravel("K")]
)
case(np.swapaxes)(lambda s, **_: np.swapaxes(s, 0, 2))
case(np.moveaxis)(lambda s, **_: np.moveaxis(s, 0, -1))
case(np.rollaxis)(lambda s, **_: np.rollaxis(s, 2))
case(np.expand_dims)(lambda v, **_: np.expand_dims(v, 1))
case(np.broadcast_to)(lambda v, k, **_: [np.broadcast_to(x, (2, 4)) for x in (v, k)])
case(np.broadcast_arrays)(lambda a, v, **_: np.broadcast_arrays(a, v, 2.0))
case(np.roll)(lambda a, **_: np.roll(a, 2, 1))
case(np.tile)(lambda v, **_: np.tile(v, (2, 2)))
case(np.repeat)(lambda a, **_: np.repeat(a, [1, 0, 2], 0))
case(np.resize)(lambda v, **_: np.resize(v, (2, 3)))
case(np.take)(lambda a, **_: [np.take(a, [3, 3, 0], 1), np.take(a, 20, mode="wrap")])
case(np.take_along_axis)(lambda a, **_: np.take_along_axis(a, np.argsort(a), 1))
case(np.compress)(lambda v, **_: np.compress([1, 0, 1], v))
case(np.delete)(lambda a, **_: np.delete(a, 1, 0))
case(np.insert)(lambda v, k, **_: np.insert(v, [1, 3], k))
case(np.append)(lambda v, k, **_: np.append(v, [k, 1.0]))
case(np.diag)(lambda v, **_: np.diag(v, 1))
case(np.block)(lambda a, m, v, k, **_: np.block([[a, m], [v, k, 0, 1]]))
case(np.split)(lambda a, **_: np.split(a, 2, 1))
case(np.array_split)(lambda a, **_: np.array_split(a, 2))
case(np.hsplit)(lambda a, **_: np.hsplit(a, [1]))
case(np.vsplit)(lambda a, **_: np.vsplit(a, 3))
case(np.dsplit)(lambda s, **_: np.dsplit(s, 3))
windows = np.lib.stride_tricks.sliding_window_view
case(windows)(lambda v, **_: windows(v, 2).mean(-1))
case(np.pad)(
    lambda a, k, **_: [np.pad(a, 1), np.pad(a, (1, 2), constant_values=k)],
    lambda v, **_: [np.pad(v, 5, mode) for mode in ("edge", "reflect", "symmetric", "wrap")],
)
case(np.full_like)(lambda v, k, **_: np.full_like(v, k))
case(np.empty_like)(lambda v, **_: changed(np.empty_like(v), lambda x: np.copyto(x, v)))
case(np.copyto)(lambda a, v, **_: changed(a, lambda x: np.copyto(x, v, where=MASK)))
case(np.put)(lambda a, v, **_: changed(a, lambda x: np.put(x, [0, -1, 5], v[:2])))
case(np.fill_diagonal)(lambda m, k, **_: changed(m, lambda x: np.fill_diagonal(x, k)))
case(np.linspace)(
    lambda v, k, **_: [np.linspace(0, k, 4, False, True), np.linspace(v, k, 3, axis=1)]
)
case(np.logspace)(lambda k, **_: np.logspace(0, k, 3))
case(np.geomspace)(lambda v, k, **_: np.geomspace(v, k, 3))
case(np.meshgrid)(
    lambda v, w, **_: [np.meshgrid(v, w[:2]), np.meshgrid(v, [1, 2], indexing="ij", sparse=True)]
)
case(np.where)(lambda a, v, k, **_: [np.where(MASK, a + GAPS, v), np.where(v > 1.5, k, 0)])
case(np.select)(lambda a, v, k, **_: np.select([a > 1.7, MASK], [a, v], k))
case(np.clip)(lambda a, k, **_: [np.clip(a, 1.3, k), a.clip(max=1.5)])
case(np.nan_to_num)(lambda a, **_: np.nan_to_num(a + GAPS, nan=5))
case(np.diff)(lambda a, k, **_: np.diff(a, 2, 0, prepend=k, append=a[:1]))
case(np.gradient)(
    lambda a, v, k, **_: [np.gradient(a, k, np.cumsum(v), edge_order=order) for order in (1, 2)],
    lambda v, **_: np.gradient(v, [0, 1, 3, 7]),
)
case(np.trapezoid)(
    lambda a, v, k, **_: [np.trapezoid(a, v), np.trapezoid(a, dx=k, axis=0), np.trapezoid(a, a * a)]
)
case(np.interp)(
    lambda a, v, w, **_: np.interp(5 * a - 4.5, np.cumsum(v), w),
    lambda a, w, k, **_: np.interp(a, [1.2, 1.3, 1.5, 1.8], w, left=k, right=0),
)
for signal in (np.convolve, np.correlate):
    case(signal)(
        lambda a, v, f=signal, **_: [
            f(*pair, mode)
            for mode in ("full", "same", "valid")
            for pair in [(a.ravel(), v), (v, a.ravel()), (v[:3], v), (v, v), (v, [1, 2])]
        ]
    )
case(np.polyval)(lambda a, v, k, **_: [np.polyval(v, a), np.polyval([1, 2], k)])
case(np.dot)(
    lambda a, m, s, v, k, **_: [
        np.dot(a, v),
        np.dot(v, v),
        np.dot(s, s),
        np.dot(k, m),
        a.dot(MASK.T),
    ]
)
case(np.inner)(lambda a, v, **_: [np.inner(a, a), np.inner(v, a)])
case(np.vdot)(lambda a, **_: np.vdot(a, a.T))
case(np.outer)(lambda a, v, **_: np.outer(v, a))
case(np.kron)(lambda m, v, **_: np.kron(m, v))
case(np.cross)(lambda a, m, **_: [np.cross(m, a[:, 0]), np.cross(a, a**2, axis=0)])
case(np.tensordot)(
    lambda m, s, v, **_: [
        np.tensordot(s, m),
        np.tensordot(v, m, 0),
        np.tensordot(s, s, ([0, 1], [0, 2])),
    ],
    lambda a, m, **_: np.tensordot(a, m, (0, 1)),
)
case(np.trace)(lambda s, **_: np.trace(s, 1, 1, 2))
case(np.einsum)(
    lambda m, **_: [np.einsum(spec, m) for spec in ("ii", "ii->i", "ji", "ij->")],
    lambda a, m, s, v, **_: [
        np.einsum("...ij,jk,k", s, a, v),
        np.einsum("ij,ij->i", m, m[:1], optimize=True),
    ],
)
case(la.solve)(
    lambda a, m, s, **_: [
        la.solve(m, a[:, 0]),
        la.solve(s, a),
        la.solve(np.tri(3), a),
        la.solve(s, [1, 2, 3]),
    ]
)
case(la.det)(lambda m, **_: la.det(m - FIXED["m"] + [[1, 2, 3], [2, 4, 6], [0, 1, 1]]))
case(la.pinv)(lambda a, s, **_: [la.pinv(a.T), la.pinv(s)])
case(la.lstsq)(lambda a, m, v, **_: [la.lstsq(a.T, v), la.lstsq(a, m), la.lstsq(1.0 * MASK.T, a.T)])
case(la.cholesky)(
    lambda m, s, **_: [la.cholesky(spd(s)), la.cholesky(m + 5 * np.eye(3), upper=True)]
)
case(la.eigh)(lambda m, s, **_: [la.eigh(m, "U"), la.eigh(s)])
case(la.norm)(
    lambda v, **_: [la.norm(v - 1.5, order) for order in (1, 2, 3, -1, np.inf, -np.inf)],
    lambda a, **_: [la.norm(a - 1.5, order) for order in ("fro", "nuc", 1, -1, 2, -2, np.inf)],
    lambda s, **_: [la.norm(s, axis=1, keepdims=True), la.norm(s, 1, (2, 0), True)],
)
case(la.matrix_power)(lambda m, **_: [la.matrix_power(m / 3, n) for n in (-2, 0, 5)])
case(la.multi_dot)(lambda a, m, v, **_: la.multi_dot([m, a, v]))
case("matmul")(
    lambda a, m, s, v, **_: [
        a @ v,
        v @ a.T,
        s @ a,
        m[0] @ s,
        s[:1] @ s,
        v @ v,
        MASK @ v,
        np.vecdot(a, v),
    ]
)
case(np.poly)(lambda v, **_: np.poly(v))
case(np.roots)(lambda v, **_: np.roots(v[:3] * [1, -9, 2]))
case("ufunc methods")(
    lambda a, **_: [
        f.reduce(a, 1) for f in (np.add, np.multiply, np.maximum, np.hypot, np.subtract)
    ],
    lambda a, **_: [np.hypot.reduce(a, None, keepdims=True), np.divide.reduce(a, initial=2.0)],
    lambda a, **_: [f.accumulate(a, 1) for f in (np.add, np.multiply, np.minimum, np.power)],
    lambda a, v, k, **_: [np.subtract.outer(v, a), np.multiply.outer(np.ones(2), k)],
    lambda a, v, **_: changed(a, lambda x: np.divide(v, x, out=x, where=MASK)),
    lambda v, w, **_: changed(v, lambda x: np.add.at(x, [0, 2, 0, 0], w)),
    lambda a, v, **_: [divmod(7 * a, v), a**v, 2**a, -a, abs(a - 1.5)],
)

SHAPES = {"a": (3, 4), "m": (3, 3), "s": (2, 3, 3), "v": (4,), "w": (4,), "k": ()}
RNG = np.random.default_rng(5)
FIXED = {name: RNG.uniform(1, 2, shape) for name, shape in SHAPES.items()}
ROOT = RNG.normal(size=(9, 9)) / 30
SIGMA = np.diag(RNG.uniform(0.005, 0.02, 49))
SIGMA[:9, :9] = ROOT @ ROOT.T


def arguments(errors):
    """Partly correlated, partly shared, and partly through a mean."""
    gain, own = 1 + errors[48], {}
    for name, start in zip(SHAPES, [9, 0, 21, 39, 43, 47], strict=True):
        own[name] = errors[start : start + FIXED[name].size].reshape(SHAPES[name])[()]
    own["w"] = own["w"] + own["v"][::-1] - own["s"].mean()
    return {name: (FIXED[name] + own[name]) * gain for name in SHAPES}


def leaves(nest):
    return [x for item in nest for x in leaves(item)] if isinstance(nest, list | tuple) else [nest]


@pytest.mark.parametrize(
    "compute",
    [
        pytest.param(compute, id=f"{getattr(f, '__name__', f)}-{n}")
        for f, cases in CASES.items()
        for n, compute in enumerate(cases)
    ],
)
def test_value_and_covariance(compute):
    free = un.UArray(np.zeros(39), np.sqrt(np.diag(SIGMA)[9:48]))
    block = un.asarray(un.correlated(np.zeros(9), SIGMA[:9, :9]))
    errors = np.concatenate([block, free, [un.UValue(0, SIGMA[48, 48] ** 0.5)]])
    found, wanted = (leaves(compute(**arguments(e))) for e in (errors, np.zeros(49)))
    for ours, theirs in zip(found, wanted, strict=True):
        assert np.shape(ours) == np.shape(theirs)
        np.testing.assert_allclose(un.nominal(ours), theirs, rtol=1e-13, atol=1e-14)
    jacobian = numerical_jacobian(
        lambda e: np.concatenate([np.ravel(x) for x in leaves(compute(**arguments(e)))]),
        np.zeros(49),
        1e-5,
    )
    covariance = jacobian @ SIGMA @ jacobian.T
    # With the inputs appended, a wrong sign shows too.
    whole = un.covariance_matrix([*found, errors])
    size, slack = len(covariance), 1e-7 * covariance.max() + 1e-11
    np.testing.assert_allclose(whole[:size, :size], covariance, atol=slack)
    np.testing.assert_allclose(whole[:size, size:], jacobian @ SIGMA, atol=slack)
    u = np.concatenate([np.ravel(un.uncertainty(x)) for x in found])
    np.testing.assert_allclose(u**2, np.diag(covariance), atol=slack)


PLAIN = {
    **dict.fromkeys([np.isclose, np.allclose, np.searchsorted, np.digitize], 2),
    **dict.fromkeys([np.shares_memory, np.may_share_memory, np.array_equal], 2),
    **dict.fromkeys([np.shape, np.ndim, np.size, np.isposinf, np.isneginf, np.isreal], 1),
    **dict.fromkeys([np.iscomplex, np.isrealobj, np.iscomplexobj, np.any, np.all, np.nonzero], 1),
    **dict.fromkeys([np.flatnonzero, np.argwhere, np.count_nonzero, np.argmin, np.argmax], 1),
    **dict.fromkeys([np.nanargmin, np.nanargmax, np.argsort, np.lexsort, np.imag], 1),
    la.matrix_rank: 1,
}


@pytest.mark.parametrize("function", PLAIN, ids=lambda f: f.__name__)
def test_plain_answers_go_by_value(function):
    a = un.UArray([-1.5, 0, 2], 0.1)
    found = function(*[a] * PLAIN[function])
    assert not isinstance(found, un.UArray | un.UValue)
    np.testing.assert_array_equal(found, function(*[a.value] * PLAIN[function]))


def test_the_remaining_functions():
    a = un.UArray([2.26, 0.5, 1], 0.1)
    assert np.round(a, 1)[0] == np.around(a[0], 1) == a[0] + (2.3 - 2.26)
    assert np.argpartition(a, 1)[1] == 2 and np.result_type(a, 1.0) == np.dtype(object)
    tested = {np.round, np.around, np.argpartition, np.result_type, *PLAIN, *CASES}
    tested |= {np.angle, np.unwrap, *fourier.TRANSFORMS}  # in tests/signals
    tested |= {np.savetxt}  # in tests/text
    text = Path(__file__).with_name("test_the_rest.py").read_text("utf-8")
    assert not [f for f in FUNCTIONS.keys() - tested if not re.search(rf"\b{f.__name__}\b", text)]


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (np.packbits, "packbits"),
        (lambda a: np.interp(a, a, a, period=2), "period"),
        (lambda a: np.pad(a, 1, "mean"), "mean"),
        (lambda a: np.sum(a, dtype=int), "dtype"),
        (lambda a: np.concatenate([a, a], dtype=np.float32), "dtype"),
        (lambda a: np.add(a, a, casting="unsafe"), "casting"),
        (lambda a: np.add.reduceat(a, [0]), "reduceat"),
        (lambda a: np.percentile(a, 50, weights=a), "weights"),
        (lambda a: np.sin(a, out=np.zeros(3)), "un.zeros"),
        (lambda a: np.cumsum(a, out=np.zeros(3)), "un.zeros"),
        (lambda a: np.asarray(a, dtype=float), "un.zeros"),
        (lambda a: a.astype(float), "un.zeros"),
        (lambda a: np.zeros(3).__setitem__(..., a), "un.zeros"),
        (lambda a: a + np.ma.array([1, 2, 3], mask=[0, 1, 0]), "masked"),
    ],
)
def test_what_is_not_supported_is_named(call, named):
    with pytest.raises(TypeError, match=named):
        call(un.UArray([1, 2, 3], 0.1))
