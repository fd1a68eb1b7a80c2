"""A sample of the sweep in benchmarks/sweeps/, its harness, and the faults that it has found."""

import numpy as np
import pytest
import scipy.fft
from helpers import check, check_against_floats
from sweeps import numpy_calls
from sweeps.harness import ALLOWED, Case, Data, Verdict, judge, works_on_floats

import uncnum as un
from uncnum.array.dispatch import FUNCTIONS

la, nan = np.linalg, np.nan


def case_of(call, *values):
    arrays = [np.array(value, float) for value in values]
    return Case("", call, tuple(Data(x, np.full(x.shape, 0.1)) for x in arrays))


@pytest.mark.parametrize("start", range(8))
def test_each_call_agrees_warns_or_is_refused(start):
    cases = [case for name in numpy_calls.NAMES[start::8] for case in numpy_calls.cases(name, 1)]
    found = [(case.label, *judge(case)) for case in cases]
    assert [entry for entry in found if entry[1] not in ALLOWED] == []
    assert sum(entry[1] is Verdict.AGREES for entry in found) > len(found) / 2


@pytest.mark.parametrize(
    "call",
    [
        (np.geomspace, -1, 2),
        (lambda a: np.cov(a, rowvar=False, ddof=0), [[1, 2, 4]]),
        (np.geomspace, [nan, 1], 2),
        (np.logspace, [nan, 1], 2),
        (lambda a, b: np.linspace(a, b, 1, retstep=True), [1, 2], 3),
        (lambda a: getattr(np, "cumulative_sum", np.add.accumulate)(a, axis=(0,)), [1, 2]),
        (lambda x: np.nansum(x, axis=-1), 1),
        (lambda a: a.compress([True, False], out=a[1:].copy()), [1, 2]),
        (lambda a: (a.partition(1), a), [3, 1, 2]),
    ],
)
def test_rare_forms_of_a_call(call):
    assert judge(case_of(*call)) == (Verdict.AGREES, "")


@pytest.mark.skipif(np.lib.NumpyVersion(np.__version__) < "2.4.0", reason="it lacks signatures")
def test_the_sweep_calls_every_function_that_we_implement():
    left_out = numpy_calls.FUNCTIONS.keys() - set(numpy_calls.NAMES)
    missing = [
        name
        for name, function in numpy_calls.FUNCTIONS.items()
        if function in FUNCTIONS and name not in left_out and not any(numpy_calls.cases(name, 4))
    ]
    assert missing == []
    assert FUNCTIONS.keys() <= set(numpy_calls.FUNCTIONS.values())


def on_ours(spoil):
    return lambda a: spoil(a) if isinstance(a, un.UArray) else a


@pytest.mark.parametrize(
    ("spoil", "verdict", "detail"),
    [
        (lambda a: a, Verdict.AGREES, ""),
        (lambda a: a + 1e-6, Verdict.WRONG, "value"),
        (lambda a: a[None], Verdict.WRONG, "shape"),
        (lambda a: a + 0j, Verdict.WRONG, "dtype"),
        (lambda a: (a, a), Verdict.WRONG, "2 results"),
        (lambda a: a.value, Verdict.WRONG, "u 0"),
        (lambda a: a + (a - a.value) / 1000, Verdict.WRONG, "u 0.1001"),
        (lambda a: 2 * a.value - a, Verdict.WRONG, "covariance -0.01"),
        (lambda a: un.UArray(a.value, a.u), Verdict.WRONG, "covariance 0"),
        (lambda a: a[0] == 1.0, Verdict.WARNS, ""),
        (np.packbits, Verdict.REFUSED, "TypeError"),
        (lambda a: a.reshape(7), Verdict.UNCLEAR, "ValueError"),
    ],
)
def test_the_harness_sees_each_kind_of_fault(spoil, verdict, detail):
    case = case_of(on_ours(spoil), [1, 2, nan])
    found, text = judge(case)
    assert works_on_floats(case) and found is verdict and text.startswith(detail)


@pytest.mark.parametrize("library", [np.fft, un.wrap(scipy.fft)], ids=["numpy", "scipy"])
@pytest.mark.parametrize("name", ["fft2", "ifft2", "rfft2", "irfft2", "rfftn", "irfftn"])
@pytest.mark.parametrize("options", [{"axes": None}, {"s": (-1, -1), "axes": (0, 2)}], ids=str)
def test_transforms_over_all_axes_and_whole_lengths(library, name, options):
    transform = getattr(library, name)
    check_against_floats(lambda x: transform(x.reshape(2, 3, 4), **options), np.sin(np.arange(24)))


def test_a_real_transform_twice_along_one_axis():
    check_against_floats(lambda x: np.fft.rfftn(x, axes=(0, 0)), np.sin(np.arange(5)))


@pytest.mark.parametrize("rcond", [0, 1, 2, -1, 0.5, None])
def test_lstsq_cuts_off_where_numpy_does(rcond):
    a = np.array([[3.0, 0], [0, 1], [0, 0]])
    x = la.lstsq(a, un.UArray([3, 2, 1], 0.3), rcond)[0]
    check(x, *(([1, 0], [0.1, 0]) if rcond == 0.5 else ([1, 2], [0.1, 0.3])))


@pytest.mark.skipif(np.lib.NumpyVersion(np.__version__) < "2.2.0", reason="it trims only vectors")
def test_trim_zeros_of_a_table():
    a = un.UArray([[0, 0, 0], [0, 0, 1], [0, 0, 0]], [[0, 0, 0], [0, 0.2, 0.1], [0, 0, 0]])
    check(np.trim_zeros(a), [[0, 1]], [[0.2, 0.1]])
    assert np.trim_zeros(a).shape == (1, 2) and np.trim_zeros(a, "f").shape == (2, 2)
    assert np.trim_zeros(a, axis=1).shape == (3, 2) and np.trim_zeros(0 * a).shape == (0, 0)
    assert np.shares_memory(np.trim_zeros(a), a)


def test_a_step_hands_on_the_uncertainty_of_what_it_passes_through():
    half = un.UValue(0.5, 0.1)
    check(np.heaviside([-1, 0, 2], half), [0, 0.5, 1], [0, 0.1, 0])
    assert np.heaviside(0.0, half) == half and type(np.heaviside(half, half)) is np.float64
    check(np.floor_divide.accumulate(un.UArray([7, 2], 0.1)), [7, 3], [0.1, 0])
    assert np.floor_divide.reduce(un.UArray([7, 2], 0.1)) == 3


def test_a_reduction_is_the_fold_from_its_identity():
    a = un.UArray([2, 3, 0.5, 2, 1], [0.1, 0, 0, 0, 0])
    check(np.power.reduce(a), 8, 3 * 2**2 * 0.1)
    assert np.hypot.reduce(-a[:1]) == np.subtract.reduce(a[0]) == a[0]


def test_a_complex_sum_adds_its_start_once():
    total = np.nansum(un.UArray([1 + 2j, nan], 0.1), initial=1.0)
    assert total.value == 2 + 2j and total.u == pytest.approx(0.1 + 0.1j)


def test_a_singular_matrix_in_a_stack_leaves_the_others_alone():
    a = un.UArray([[[1, 1], [1, 1]], [[2, 0], [0, 2]]], 0.1)
    logs, conditions = la.slogdet(a).logabsdet, la.cond(a, "fro")
    assert logs.value[0] == -np.inf and conditions.value[0] == np.inf
    assert np.isnan(logs[0].u) and np.isnan(conditions[0].u)
    check(logs[1], np.log(4), 0.05 * np.sqrt(2))
    assert conditions[1].u == pytest.approx(0, abs=1e-15)  # the least that it can be


@pytest.mark.filterwarnings("ignore:divide by zero")
def test_a_norm_of_negative_order_follows_its_zero():
    check(la.norm(un.UArray([0, 1, 2], [0.1, 1, 1]), -2), 0, 0.1)


@pytest.mark.filterwarnings("ignore:Polyfit may be poorly conditioned")
def test_polyfit_through_too_few_points():
    check_against_floats(lambda z: np.polyfit(z[:2], z[2:], 2), [1, 2, 0.5, 3])


def test_diff_between_two_ends_with_nothing_in_between():
    check(np.diff([], prepend=un.UValue(1, 0.3), append=un.UValue(3, 0.4)), [2], [0.5])


def test_qr_warns_of_nan():
    with pytest.warns(un.UncertaintyWarning, match="NaN"):
        la.qr(un.UArray([[1, nan], [2, 3]], 0.1))


def test_a_table_of_quantiles_over_several_axes_is_right_or_refused():
    q, a = [[0.2], [0.9]], np.sin(np.arange(18)).reshape(2, 3, 3)
    for function in (np.quantile, np.nanquantile):
        assert judge(case_of(lambda x, f=function: f(x, q, axis=(0, 2)), a))[0] in ALLOWED


@pytest.mark.parametrize(
    "call",
    [
        np.asarray,
        la.qr,
        la.svd,
        np.hypot.reduce,
        lambda a: np.cov(a, a),
        lambda a: la.vector_norm(a, axis=1),
        lambda a: np.nanquantile(a, [0.1, 0.2], axis=0),
        lambda a: np.polymul(a.ravel(), [2]),
    ],
)
def test_an_empty_table_is_as_for_floats(call):
    case = case_of(call, np.zeros((0, 3)))
    assert judge(case) == (Verdict.AGREES, "")
