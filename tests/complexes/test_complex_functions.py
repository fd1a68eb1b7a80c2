"""numpy's functions on complex arrays, against numpy's values and a numerical Jacobian."""

import operator

import numpy as np
import pandas as pd
import pytest
from helpers import check, check_against_floats

import uncnum as un
import uncnum.pandas

la = np.linalg
POINT = np.random.default_rng(4).normal(size=27)
PLAIN = np.array([1 + 2j, -1j, 0.5])


def written(m, v, r):
    m = m.copy()
    m[0], m[1, 1], m[2, :2] = r, v[0], 1j
    m.real[2] += r
    m[:, 0] *= v
    m.T[1].imag = v.real
    np.fill_diagonal(m[1:, 1:], v[:2])
    np.add.at(m, (0, [1, 1]), v[:2])
    return m


CASES = [
    written,
    lambda m, v, r: (
        abs(m),
        np.angle(m),
        np.angle(v, deg=True),
        m.conj(),
        np.sign(v),
        m.real,
        np.imag(m),
    ),
    lambda m, v, r: (
        m.sum(),
        m.mean(0),
        m.sum(1, initial=1j),
        m.cumsum(1),
        np.trace(m),
        np.add.reduce(m),
    ),
    lambda m, v, r: (m.prod(), m.prod(0), m.cumprod(1), v.var(), m.std(0, ddof=1), np.nanmean(m)),
    lambda m, v, r: np.cumprod(v - complex(POINT[19], POINT[22])),
    lambda m, v, r: (
        m @ v,
        m @ m,
        r @ m,
        PLAIN @ r,
        np.dot(v, PLAIN),
        np.vdot(v, m[0]),
        np.vecdot(m, v),
    ),
    lambda m, v, r: (
        np.outer(v, r),
        np.kron(v, v),
        np.cross(v, r),
        np.inner(m, v),
        np.tensordot(m, m),
    ),
    lambda m, v, r: (
        np.einsum("i,ij,j", v, m, v),
        np.convolve(r, PLAIN),
        np.correlate(v, m[0], "full"),
    ),
    lambda m, v, r: (la.inv(m), la.solve(m, v), la.solve(m, r), la.solve(m.real, PLAIN), la.det(m)),
    lambda m, v, r: (
        la.norm(v),
        la.norm(m),
        la.norm(m, 1),
        la.matrix_power(m, -2),
        la.multi_dot([m, m, v]),
    ),
    lambda m, v, r: (
        m.T,
        m.reshape(-1)[::2],
        np.roll(m, 1),
        np.tril(m),
        np.diag(v),
        m[[0, 0]],
        *np.split(v, 3),
    ),
    lambda m, v, r: (
        np.concatenate([v, r, PLAIN]),
        np.stack([r, PLAIN]),
        np.append(r, 1j),
        np.pad(v, 1),
    ),
    lambda m, v, r: (
        np.where([1, 0, 1], r, 1j),
        np.insert(v, 1, r[0]),
        np.block([[m], [v]]),
        np.round(v, 14),
    ),
    lambda m, v, r: (
        np.diff(m),
        np.gradient(v),
        np.trapezoid(v, r),
        np.average(v, weights=r),
        np.linspace(v[0], r[0], 3),
    ),
    lambda m, v, r: (
        np.interp([0.5], [0, 1, 2], v),
        np.polyval(v, r),
        np.polyval(r, 2j),
        np.roots(v),
    ),
    lambda m, v, r: (
        np.full_like(v, v[0]),
        np.zeros_like(v) + r,
        r.astype(complex),
        np.multiply.outer(v, r),
    ),
    lambda m, v, r: np.sort_complex(PLAIN) * np.exp(1j * r[0]) + np.array([v[0], r[1], 2]),
]


@pytest.mark.parametrize("case", range(len(CASES)))
def test_value_and_covariance(case):
    def compute(x):
        return CASES[case]((x[:9] + 1j * x[9:18]).reshape(3, 3), x[18:21] + 1j * x[21:24], x[24:])

    check_against_floats(compute, POINT)


def test_complex_roots_of_a_real_polynomial():
    check_against_floats(np.roots, [1.0, 0.4, 2.0])


def test_a_complex_array_behaves_as_an_array():
    z = un.UArray([[1 + 2j, 3], [0, 1j]], 0.1 + 0.2j, label="z")
    assert isinstance(z, un.UArray) and np.iscomplexobj(z) and z.shape == (2, 2)
    assert np.array_equal(z.u, np.full((2, 2), 0.1 + 0.2j))
    assert (z == z.copy()).all() and not (z == un.UArray(z.value, 0.1)).any()
    assert [type(x) for x in (z[0, 0], z.item(1), z.tolist()[0][0], z.flat[0])] == [un.UComplex] * 4
    assert (un.asarray(np.asarray(z)) == z).all()
    assert repr(z[0, :1]) == "UArray([(1.00 ± 0.10) + (2.00 ± 0.20)j])"
    filled = un.zeros(2, complex)
    filled[0] = z[0, 0]
    check(filled.imag, [2, 0], [0.2, 0])
    check(np.sqrt(np.asarray(z[0]))[1].real, 3**0.5, 0.05 / 3**0.5)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (np.sort, "numpy.sort"),
        (np.max, "numpy.max"),
        (np.median, "numpy.median"),
        (np.floor, "numpy.floor"),
        (np.cbrt, "numpy.cbrt"),
        (np.unwrap, "numpy.unwrap"),
        (lambda z: la.cholesky(np.diag(z)), "cholesky"),
        (lambda z: np.interp(z, [0, 1], [0, 1]), "interp"),
        (lambda z: z < 1, "less"),
        (lambda z: z[0] < 1, "<"),
        (lambda z: z[0].real > 1j, "greater"),
        (lambda z: z[0] % 2, "%"),
        (un.expanded, "expanded"),
        (un.relative, "relative"),
        (un.worst_case, "worst_case"),
        (lambda z: un.correlation(z, z), "correlation"),
        (lambda z: un.fit_line([1, 2], z), "fit_line"),
        (un.weighted_mean, "weighted_mean"),
        (lambda z: un.sensitivity(abs(z), z), "sensitivity"),
        (lambda z: un.math.sqrt(z[0]), "cmath|complex"),
        (lambda z: un.UValue(1j), "UComplex"),
        (lambda z: un.zeros(2).__setitem__(0, z[0]), "complex"),
        (lambda z: operator.iadd(un.zeros(2), z), "complex"),
        (lambda z: np.zeros(2, complex).__setitem__(0, z[0]), "drop"),
        (lambda z: pd.Series(uncnum.pandas.column(z.real)) * 1j, "complex"),
    ],
)
def test_what_has_no_meaning_says_so_by_name(call, named):
    with pytest.raises(TypeError, match=named):
        call(un.UArray([1 + 1j, 2], 0.1))


def test_operands_by_name_and_one_complex_argument():
    z = un.UArray([1 + 1j, 2], 0.1)
    assert (np.convolve(z, v=z) == np.convolve(z, z)).all() and np.mean(a=z) == z.mean()
    assert abs((np.polyval([3, 2], z[0]) - 3 * z[0]).u) < 1e-15
    assert np.iscomplexobj(np.zeros_like(z.real, dtype=complex) + z.real)


def test_objects_that_a_library_makes_unasked_are_doubted(Q):
    z = un.UArray([1 + 1j, 2], 0.1)
    for call in (lambda: np.mean([z, z], axis=0), lambda: np.r_[0, z], lambda: Q(list(z), "V")):
        with pytest.warns(un.UncertaintyWarning, match=r"\.imag are wrong"):
            call()
