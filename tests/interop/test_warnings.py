"""UncertaintyWarning: where a script goes another way than on floats."""

import contextlib
import math
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import check

import uncnum as un
from uncnum.pandas import column

READINGS = un.UArray([1.0, 0.0, -999.0], 0.1)


@pytest.mark.parametrize(
    "compare",
    [
        lambda r, Q: r != -999,
        lambda r, Q: r[2] == -999,
        lambda r, Q: r[1] != 0.0,
        lambda r, Q: np.not_equal(r, [5, 0, 5]),
        lambda r, Q: -999 in r,
        lambda r, Q: pd.Series(column(r)) != -999,
        lambda r, Q: pd.DataFrame({"r": column(r)}).eq(-999),
        lambda r, Q: Q(r, "m") != Q(-999, "m"),
        lambda r, Q: Q(r[1], "m") == 0,
        lambda r, Q: pd.DataFrame({"r": column(r)}).query("r != -999"),
        lambda r, Q: xr.DataArray(r) == -999,
    ],
)
def test_a_comparison_with_that_very_value_warns_at_the_users_line(compare, Q):
    with pytest.warns(un.UncertaintyWarning, match="never equals") as caught:
        compare(READINGS, Q)
    assert {(w.filename, w.lineno) for w in caught} == {(__file__, compare.__code__.co_firstlineno)}


def test_other_comparisons_are_quiet(Q, ureg):
    r, zero = READINGS, Q(READINGS[1], "m")
    assert (r != 5).all() and (r == r).all() and (r != un.UArray(r.value, 0.1)).all()
    assert (un.asarray([1.0, 2.0]) == 1).tolist() == [True, False]
    assert zero != Q(5, "m") and (Q(r, "m") != Q(5, "m")).all() and zero < Q(5, "m")
    check(Q(1, "") + r[1], 1, 0.1, "")
    check(ureg.m * r[0], 1, 0.1, "m")
    assert len(pd.Series([r[0], 1.0]).unique()) == len({r[0], 1.0}) == 2


def swallow_all(x):
    try:
        return math.log(x)
    except Exception:
        return 0.0


def swallow_in_a_later_clause(x):
    try:
        with contextlib.nullcontext():
            return np.float64(x)
    except KeyError:
        return 1.0
    except (ValueError, TypeError):
        return 0.0


def swallow_outside(x):
    try:
        try:
            return int(x)
        except ValueError:
            return 1.0
        finally:
            abs(1)
    except:  # noqa: E722
        return 0.0


def swallow_a_numpy_function(x):
    errors = (TypeError,)
    try:
        return np.packbits(un.asarray([x]))
    except errors:
        return 0.0


@pytest.mark.parametrize(
    "swallow", [swallow_all, swallow_in_a_later_clause, swallow_outside, swallow_a_numpy_function]
)
def test_a_refusal_that_is_caught_warns(swallow, x):
    with pytest.warns(un.UncertaintyWarning, match=f"{swallow.__name__}.*un.wrap"):
        assert swallow(x) == 0


def test_a_refusal_is_seen_through_a_wrapper(x, Q):
    def in_a_generator(x):
        try:
            return sum(math.log(y) for y in [x])
        except Exception:
            return 0.0

    for call in (lambda: swallow_all(Q(x, "")), lambda: in_a_generator(x)):
        with pytest.warns(un.UncertaintyWarning, match="un.wrap"):
            call()


def test_a_filter_that_raises_does_not_hide_it(x):
    with warnings.catch_warnings(record=True, action="error") as shown:
        assert swallow_all(x) == 0
    assert [w.category for w in shown] == [un.UncertaintyWarning]


def test_a_refusal_that_gets_out_needs_no_warning(x):
    def careful(x):
        try:
            with contextlib.nullcontext():
                return math.log(x)
        except (ValueError, np.linalg.LinAlgError):
            return 0.0
        except TypeError as error:
            raise TypeError("not a float") from error
        finally:
            abs(1)

    with warnings.catch_warnings(record=True, action="always") as shown, pytest.raises(TypeError):
        careful(x)
    assert not shown


def test_our_own_methods_run_such_code_on_floats(x):
    check(un.wrap(swallow_all)(x), math.log(3), 0.2 / 3)
    check(un.root(lambda t, c: t - swallow_all(c), (0, 5), [x]), math.log(3), 0.2 / 3)


def test_monte_carlos_warnings_are_caught_under_both_names(x):
    for category in (un.UncertaintyWarning, RuntimeWarning):
        with pytest.warns(category, match="NaN") as caught:
            un.monte_carlo(np.sqrt, x - 2.9, trials=1000, seed=1)
        assert caught[0].filename == __file__
    assert issubclass(un.UncertaintyWarning, UserWarning)
