"""What every operator, closed form and fusion must do. New ones are found by introspection."""

import importlib
import pkgutil
from itertools import product

import numpy as np
import pytest

from uncnum.array.uarray import UArray, lift
from uncnum.core import sparse
from uncnum.jacobian import operators
from uncnum.jacobian.jacobian import Jacobian
from uncnum.jacobian.operators.base import Grid, Operator
from uncnum.jacobian.sources import LazyProduct
from uncnum.jacobian.terms import Term
from uncnum.jacobian.variance.closed_forms import COVARIANCES, Link
from uncnum.jacobian.variance.fusions import FUSIONS, fuse
from uncnum.storage import sources

for module in pkgutil.iter_modules(operators.__path__):
    importlib.import_module(f"{operators.__name__}.{module.name}")
KINDS = [kind for kind in Operator.__subclasses__() if hasattr(kind, "kind")]
LANES = [(1, 1), (2, 1), (1, 3), (2, 2)]


def made(kind, grid, rng, period=None):
    """From the names of its state alone."""
    n = grid.length
    period = period or n + int(rng.integers(4))
    state = {
        "taps": rng.normal(size=rng.integers(1, 6)),
        "start": int(rng.integers(-1, 4)),
        "count": int(rng.integers(max(n - 3, 1), n + 1)),
        "period": period,
        "imag": int(rng.integers(2)),
        "factors": rng.random(n) * (rng.random(n) < 0.9),
        "matrices": rng.normal(size=(rng.choice([1, 1, grid.before]), n, n)),
    }
    return kind(grid, *(state[name] for name in kind.stored))


def grid_for(rng, length):
    before, after = LANES[rng.integers(len(LANES))]
    return Grid(before, length, after)


def matrix_of(operator):
    return operator.apply(np.eye(operator.given.size)).T


def close(found, wanted):
    np.testing.assert_allclose(
        found, wanted, rtol=0, atol=1e-11 * (1 + np.abs(wanted).max(initial=0))
    )


def named(x):
    return x.__name__


def each_pair(registry):
    for first, second in registry:
        yield from product(*(KINDS if kind is Operator else [kind] for kind in (first, second)))


@pytest.mark.parametrize("kind", KINDS, ids=named)
@pytest.mark.parametrize("seed", range(12))
def test_an_operator(kind, seed):
    rng = np.random.default_rng(seed)
    operator = made(kind, grid_for(rng, int(rng.choice([1, 2, 7, 12]))), rng)
    given, result, matrix = operator.given, operator.result, matrix_of(operator)
    v, w = rng.normal(size=given.size), rng.normal(size=result.size)
    close(operator.apply(v) @ w, v @ operator.adjoint(w))

    (lanes, rows), (own, places) = (np.broadcast_arrays(*x.split(None)) for x in (result, given))
    lanes, rows = lanes[:, None], rows[:, None]
    close(operator.entries(lanes, rows, places) * (lanes == own), matrix)
    first, stop = operator.support(rows)
    close(matrix * ((places >= first) & (places < stop)), matrix)
    assert np.all(stop - first <= operator.bandwidth)

    for share in (0.1, 1.0):
        mixture = rng.normal(size=(3, result.size)) * (rng.random((3, result.size)) < share)
        close(operator.sparse_rmatmat(sparse.from_dense(mixture), 0).toarray(), mixture @ matrix)
    assert np.all(operator.gross(v**2) >= matrix**2 @ v**2 - 1e-12)

    gap = np.arange(given.size) == rng.integers(given.size)
    found, is_read = operator.apply(np.where(gap, np.nan, v)), operator.reads(gap)
    assert np.all(is_read[np.isnan(found)]) and np.isnan(found[abs(matrix @ gap) > 1e-12]).all()
    close(np.nan_to_num(found), (matrix @ v) * ~np.isnan(found))

    inputs = lift(UArray(np.ones(100), 1.0)).jacobian.terms[0].source
    source = LazyProduct(operator, [Term(inputs, np.arange(given.size), 1.0)])
    again = sources.restore_mapped(3, sources.mapped_state(source))
    np.testing.assert_array_equal(matrix_of(kind(given, *operator.state().values())), matrix)
    np.testing.assert_array_equal(matrix_of(again.operator), matrix)


class DenseLinks:
    """The covariances within each lane, from a full matrix."""

    is_within_lanes = True

    def __init__(self, grid, tables, as_entries):
        self.grid, self.tables, self.as_entries, self.memo = grid, tables, as_entries, {}

    def diagonals(self):
        ours, theirs = self.tables.shape[-2:]
        for lag in range(1 - ours, theirs):
            is_on = np.arange(theirs) - np.arange(ours)[:, None] == lag
            yield self.grid.flat((self.tables * is_on).sum(-1)), lag

    def __iter__(self):
        if self.as_entries:
            tables = self.tables.reshape(-1, *self.tables.shape[-2:])
            lanes, ours, theirs = np.indices(tables.shape).reshape(3, -1)
            return iter([Link(tables.ravel(), theirs - ours, ours, lanes)])
        return (Link(self.grid.table(x), lag) for x, lag in self.diagonals())


def by_lane(operator):
    grid = operator.given
    lines = np.broadcast_to(
        np.eye(grid.length)[:, None, None], (grid.length, *grid.table(0.0).shape)
    )
    return np.moveaxis(operator.result.table(operator.apply(grid.flat(lines))), 0, -1)


@pytest.mark.parametrize(("first", "second"), list(each_pair(COVARIANCES)), ids=named)
def test_a_closed_form_against_dense_matrices(first, second):
    held = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        grid = grid_for(rng, int(rng.integers(2, 9)))
        other, period = grid._replace(length=int(rng.integers(2, 9))), 9 + seed % 2
        a, b = made(first, grid, rng, period), made(second, other, rng, 9 + (seed % 4 == 1))
        tables = rng.normal(size=(grid.before, grid.after, grid.length, other.length))
        whole = by_lane(a) @ tables @ by_lane(b).mT
        shift = int(rng.integers(-2, 3)) * (b.result.length > 1)
        values, holds = COVARIANCES.find(a, b)(a, b, DenseLinks(grid, tables, seed % 3 == 0), shift)
        rows = np.arange(a.result.length)
        partners = (rows + shift) * (b.kind != "sum")
        is_paired = (partners >= 0) & (partners < b.result.length)
        if np.all(holds) and is_paired.any():
            held += 1
            close(
                a.result.table(values)[..., is_paired],
                whole[..., rows[is_paired], partners[is_paired]],
            )
    assert held >= 10


def dense_of(terms, size):
    return Jacobian(size, terms).rows().matrix.toarray()


@pytest.mark.parametrize(("outer", "inner"), list(dict.fromkeys(each_pair(FUSIONS))), ids=named)
def test_a_fusion_against_dense_matrices(outer, inner):
    held = 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        given = grid_for(rng, 6 if inner.kind == "sum" else 40)
        inputs = lift(UArray(np.ones(200), 1.0)).jacobian.terms[0].source
        operand = Term(inputs, np.arange(given.size), rng.normal(size=given.size))
        source = LazyProduct(made(inner, given, rng), [operand])
        table, reading = source.operator.result.table(np.arange(source.size)), seed % 6
        picked = [table, table, table, table[..., 2:], table[..., ::-1], np.roll(table, 3, -1)][
            reading
        ]
        grid = given._replace(length=picked.shape[-1] or 1)
        ramp = np.linspace(0, 1, grid.length)
        weights = [np.array(-2.0), 1 + ramp**2, 1.0 * (ramp > 0.05), np.array(3.0)][seed % 5 % 4]
        rows = None if reading < 3 or not picked.size else grid.flat(picked)
        term, operator = Term(source, rows, grid.flat(weights)), made(outer, grid, rng)
        if (found := fuse(operator, term)) is not None:
            size = operator.result.size
            holds = np.broadcast_to(found.holds, size)
            held += holds.any()
            wanted = matrix_of(operator) @ dense_of([term], grid.size)
            close(dense_of(found.terms, size)[holds], wanted[holds])
    assert held >= 3


@pytest.mark.parametrize("edge", [0.0, 1e-9])
def test_a_window_is_taken_for_smooth_only_where_it_is(edge):
    """A step far below the window's height is no round-off."""
    rng, grid = np.random.default_rng(0), Grid(1, 3000, 1)
    inputs = lift(UArray(np.ones(3000), 1.0)).jacobian.terms[0].source
    smoothing = operators.convolution.Convolution(grid, rng.random(15), 7, 3000)
    window = np.hanning(3000) + edge * (np.arange(3000) > 1234)
    term = Term(LazyProduct(smoothing, [Term(inputs, None, 1.0)]), None, window)
    transform, move = operators.real_dft.RealDFT(grid, 3000, 1501, 0), rng.normal(size=3000)
    found = Jacobian(1501, fuse(transform, term).terms).change({inputs: move})
    wanted = np.fft.rfft(window * np.convolve(move, smoothing.taps, "same")).real
    np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-10)
