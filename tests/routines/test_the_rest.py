"""Statistics, polynomials, decompositions and scipy.special; and what of numpy is left out."""

import numpy as np
import pytest
from helpers import check, check_against_floats
from scipy import special

import uncnum as un
from uncnum.array.dispatch import FUNCTIONS
from uncnum.core import rules
from uncnum.routines import ufuncs

la = np.linalg
POINT = np.random.default_rng(8).uniform(0.5, 2, 30)
BINS, EDGES = np.array([0, 2, 2, 1, 0]), [0.0, 1.1, 1.5, 3.0]
TURNING = np.array([[0, -3, 0], [3, 0, 1], [0, 0, 1]])
LATER = {
    name: getattr(np, name, None)
    for name in ("cumulative_sum", "cumulative_prod", "unstack", "matvec", "vecmat")
}


def written(a, v):
    a = a.copy()
    np.put_along_axis(a, np.array([[0], [3], [1]]), v[:3, None], 1)
    np.place(a, a > 1.8, v[:2])
    np.putmask(a, a < 0.7, v)
    return a


CASES = [
    lambda a, m, v, w: (
        np.cov(a),
        np.cov(v),
        np.cov(v, w, bias=True),
        np.cov(a, rowvar=False, ddof=2),
    ),
    lambda a, m, v, w: (
        np.cov(a, fweights=[1, 2, 1, 3], aweights=v[:4]),
        np.corrcoef(a),
        np.corrcoef(v, w),
    ),
    lambda a, m, v, w: (
        np.bincount(BINS, v, 4),
        *(np.histogram(v, EDGES, density=d, weights=w)[0] for d in (False, True)),
    ),
    lambda a, m, v, w: (
        np.histogram2d(v, w, [EDGES] * 2, weights=v)[0],
        np.histogramdd(a.T, [EDGES] * 3, density=True, weights=v[:4])[0],
    ),
    lambda a, m, v, w: (
        np.unique(v[BINS]),
        np.unique(a[[1, 0, 1]], axis=0),
        np.union1d(v, w),
        np.setdiff1d(v, v[:2]),
    ),
    lambda a, m, v, w: (
        np.intersect1d(v, v[1:3]),
        np.setxor1d(v[:3], v[1:]),
        np.sort(np.unique_values(v)),
    ),
    lambda a, m, v, w: (
        np.unique_counts(v).values,
        np.unique_inverse(v).values,
        np.unique_all(v).values,
    ),
    lambda a, m, v, w: (
        np.polyfit(v, w, 2),
        np.polyfit(np.arange(4), a.T, 1, w=v[:4]),
        *np.polyfit(v, w, 1, full=True)[:2],
    ),
    lambda a, m, v, w: (
        np.polyder(v, 2),
        np.polyint(v, 2, w[:2]),
        np.polyint(v),
        np.vander(v, 3),
        np.poly(m),
    ),
    lambda a, m, v, w: (
        np.polyadd(v, w[:2]),
        np.polysub(v[:1], w),
        np.polymul(v, w),
        *np.polydiv(v, w[:3]),
    ),
    lambda a, m, v, w: (
        *la.svd(m),
        *la.svd(a, False),
        *la.svd(a.T, False),
        la.svd(a, compute_uv=False),
    ),
    lambda a, m, v, w: (
        *la.eig(m + m.T),
        *la.eig(m + TURNING),
        la.eigvals(m + TURNING),
        la.eigvals(np.stack([m, m.T])),
    ),
    lambda a, m, v, w: (
        *la.qr(m),
        *la.qr(a),
        *la.qr(a.T),
        la.qr(a.T, "r"),
        la.qr(a.T, "complete").R,
    ),
    lambda a, m, v, w: (
        la.cond(m),
        la.cond(m, 1),
        la.cond(a, -2),
        la.tensorinv(m, 1),
        la.tensorsolve(m, v[:3]),
    ),
    lambda a, m, v, w: (
        la.vector_norm(a),
        la.vector_norm(a, axis=0, ord=1, keepdims=True),
        la.matrix_norm(a),
        la.trace(m),
    ),
    lambda a, m, v, w: (
        la.cross(m, v[:3]),
        la.diagonal(a),
        la.matmul(m, a),
        la.matrix_transpose(a),
        la.outer(v, w),
    ),
    lambda a, m, v, w: (
        la.tensordot(m, a, axes=1),
        la.vecdot(v, w),
        np.sinc(v),
        np.sinc((v - 1) / 1e3),
        np.i0(v),
    ),
    lambda a, m, v, w: (
        np.apply_along_axis(np.diff, 0, a),
        np.apply_along_axis(np.dot, 1, a, v[:4]),
        np.apply_over_axes(np.sum, a, [0, -1]),
    ),
    lambda a, m, v, w: (
        np.piecewise(v, [v < 1, v > 1.5], [np.exp, 2.0, lambda x: -x]),
        np.ediff1d(a, v[0], w),
    ),
    lambda a, m, v, w: (
        np.partition(v, 2)[2],
        np.sort_complex(v),
        np.choose(BINS, [v, w, 1.0]),
        np.extract(v > 1, w),
    ),
    lambda a, m, v, w: (
        written(a, v),
        np.trim_zeros(np.pad(v, 2)),
        np.astype(v, complex),
        np.real_if_close(v + 0j),
    ),
    *(
        [
            lambda a, m, v, w: (
                np.cumulative_sum(a, axis=1, include_initial=True),
                np.cumulative_prod(v),
                *np.unstack(a, axis=1),
                np.matvec(m, v[:3]),
                np.vecmat(v[:3], a),
            )
        ]
        if all(LATER.values())
        else []
    ),
    lambda a, m, v, w: (
        special.jv(v, w),
        special.beta(v, 2),
        *special.airy(v),
        special.gammainc(2, a),
        special.ellipk(v / 3),
    ),
    lambda a, m, v, w: (
        special.hankel1(0, v),
        special.wofz(v + 1j * w),
        special.hyp2f1(v[0], 1, 3, w / 4),
        special.eval_legendre(3, v),
    ),
    lambda a, m, v, w: (
        special.zeta(1 + v),
        special.erf(v + 1j),
        special.xlogy(v[0], w[0]),
        *special.sici(v[0]),
    ),
]


@pytest.mark.parametrize("case", range(len(CASES)))
def test_value_and_covariance(case):
    def compute(x):
        return CASES[case](x[:12].reshape(3, 4), x[11:20].reshape(3, 3), x[20:25], x[25:])

    check_against_floats(compute, POINT)


def test_full_factors_stay_orthogonal():
    a = un.UArray(POINT[:8].reshape(4, 2), 0.1)
    for q in (la.svd(a).U, la.svd(a.T).Vh, la.qr(a, "complete").Q):
        assert q.shape == (4, 4) and (q.T @ q).u.max() < 1e-12


@pytest.mark.parametrize("call", [la.eig, la.eigvals, la.svd])
def test_repeated_values_have_no_slope(call):
    with pytest.raises(la.LinAlgError, match="repeated"):
        call(un.UArray(np.eye(2), 0.1))


def test_answers_by_value():
    a = un.UArray([1.5, 2.0, 1.5], [0.1, 0.2, 0.3])
    check(np.unique(a), [1.5, 2], [0.1, 0.2])
    assert np.unique(a, return_counts=True)[1].tolist() == np.histogram(a, 2)[0].tolist() == [2, 1]
    assert np.isin(a, [2]).tolist() == [False, True, False] and np.fix(a).tolist() == [1, 2, 1]
    assert np.histogram_bin_edges(a, 1).tolist() == [1.5, 2] and np.array_equiv(a, [a, a])
    assert (np.array2string(a), np.array_str(a), np.array_repr(a)) == (str(a), str(a), repr(a))
    for find in (np.diag_indices_from, np.tril_indices_from, np.triu_indices_from):
        assert np.array_equal(find(np.diag(a)), find(np.eye(3)))
    assert np.einsum_path("i,i", a, a)[0] == np.einsum_path("i,i", a.value, a.value)[0]
    assert len(np.trim_zeros(un.UArray([0.0, 0.0, 1.0], [0, 0.1, 0]))) == 2


def test_an_argument_with_no_slope():
    with pytest.raises(ValueError, match="no slope by its argument 1"):
        special.mathieu_a(un.UValue(2, 0.1), 1.0)


LEFT_OUT = {
    "they take whole numbers, bits or indexes": """
        packbits unpackbits ix_ ravel_multi_index unravel_index gcd lcm invert left_shift
        right_shift bitwise_and bitwise_or bitwise_xor bitwise_count
    """,
    "they take dates": "busday_count busday_offset is_busday datetime_as_string isnat",
    "no type of numpy's holds our values": "can_cast common_type min_scalar_type",
    "their files cannot hold an uncertainty": "save savez savez_compressed",
}


def test_what_is_left_out_has_its_reason():
    kinds = type(np.sum), np.ufunc
    offered = {
        x for module in (np, la, np.fft) for x in vars(module).values() if isinstance(x, kinds)
    }
    known = {*FUNCTIONS, *ufuncs.BY_VALUE, *ufuncs.COMPOSED}
    missing = {
        f.__name__ for f in offered - known if not (isinstance(f, np.ufunc) and rules.find(f))
    }
    assert missing - {"in1d", "trapz"} == set(" ".join(LEFT_OUT.values()).split())


def test_exact_zero_roots_the_array_api_correction_and_unlike_columns():
    k = un.UValue(2.0, 0.1)
    assert np.roots(un.asarray([1, k, 0, 0])).u.tolist() == [0.1, 0, 0]
    x = un.UArray([1.0, 3.0], 0.1)
    assert np.std(x, correction=1).u == pytest.approx(0.1)
    r = la.qr(un.UArray([[3, 1e13], [4, 3e13]], 0.001), "r")
    assert r[0, 0].u == pytest.approx(0.001)
