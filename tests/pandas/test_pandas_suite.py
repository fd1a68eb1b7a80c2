"""pandas' own tests of an extension array. Each departure says why."""

import numpy as np
import pandas as pd
import pytest
from pandas.tests.extension import base
from pandas.tests.extension.conftest import *  # noqa: F403

import uncnum as un
from uncnum.pandas import UncertainArray, UncertainDtype

if int(pd.__version__.split(".")[0]) < 3:
    pytest.skip("pandas 2 ships the suite without all its fixtures", allow_module_level=True)


def picked(values, places):
    return UncertainArray(un.UArray(values, 0.1)[places])


@pytest.fixture
def dtype():
    return UncertainDtype()


@pytest.fixture
def data():
    return UncertainArray(un.UArray(np.arange(1.0, 11.0), 0.1))


@pytest.fixture
def data_for_twos():
    return UncertainArray(un.asarray([2.0] * 10))


@pytest.fixture
def data_missing():
    return picked([np.nan, 1.0], [0, 1])


@pytest.fixture
def data_for_sorting():
    return picked([1.0, 2.0, 3.0], [1, 2, 0])


@pytest.fixture
def data_missing_for_sorting():
    return picked([1.0, 2.0, np.nan], [1, 2, 0])


@pytest.fixture
def data_for_grouping():
    return picked([1.0, 2.0, 3.0, np.nan], [1, 1, 3, 3, 0, 0, 1, 2])


@pytest.fixture
def na_cmp():
    return lambda a, b: pd.isna(a) and pd.isna(b)


@pytest.fixture(params=[None, lambda x: x])
def sort_by_key(request):
    return request.param


class TestSuite(base.ExtensionTests):
    series_scalar_exc = frame_scalar_exc = series_array_exc = divmod_exc = None

    def _supports_reduction(self, ser, op_name):
        return op_name not in ("skew", "kurt")

    def _supports_accumulation(self, ser, op_name):
        return True

    # The suite takes its expected values from astype(float), which would drop the uncertainty.
    def check_reduce(self, ser, op_name, skipna):
        options = {} if op_name == "count" else {"skipna": skipna}
        found, wanted = (getattr(s, op_name)(**options) for s in (ser, ser.unc.value))
        assert un.nominal(found) == pytest.approx(float(wanted))

    def check_accumulate(self, ser, op_name, skipna):
        found, wanted = (getattr(s, op_name)(skipna=skipna) for s in (ser, ser.unc.value))
        pd.testing.assert_series_equal(found.unc.value, wanted)

    @pytest.fixture(autouse=True)
    def _departures(self, request):
        reason = DEPARTURES.get(request.node.originalname)
        if reason:
            request.applymarker(pytest.mark.xfail(reason=reason, strict=False))


NEW_INPUTS = "text holds no identity, so what is read back is a new input and equals no old one"
NO_FLOATS = "matplotlib needs floats, which would drop the uncertainty; uncnum.plot draws it"
DEPARTURES = {
    "test_EA_types": NEW_INPUTS,
    "test_json_roundtrip": NEW_INPUTS,
    "test_plot_on_x_axis": NO_FLOATS,
    "test_plot_on_y_axis": NO_FLOATS,
    "test_round": "it expects round(x) of each element, which is a plain int; a column keeps u",
    "test_readonly_propagates_to_numpy_array_method": "no ndarray is held, so to_numpy copies",
}
