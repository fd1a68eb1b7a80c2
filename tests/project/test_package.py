import subprocess
import sys

from helpers import run_python

import uncnum as un

RELEASED = """
    UncertaintyWarning check fit_polynomial UComplex cmath lognormal trapezoidal conformity
    certificate anova consensus counts en fit_linear
    UValue UArray asarray zeros math set_dense_limit normal uniform triangular arcsine from_expanded
    from_samples from_summary from_joint_samples correlated parse Instrument of_reading of_span
    nominal uncertainty relative sensitivity covariance correlation covariance_matrix
    correlation_matrix dof expanded bias_precision worst_case equal_effects budget format_value
    monte_carlo second_order perturbation extremes compare wrap root weighted_mean fit_line
    fit_curve dumps loads save load
"""


def test_the_public_names():
    assert sorted(un.__all__) == sorted(RELEASED.split())


def test_numpy_is_the_only_import_paid_for_up_front(tmp_path):
    code = """if True:
        import sys, uncnum as un
        str(un.parse("3 ± 0.2") * un.UArray([1, 2], 0.1))
        print({"scipy", "pint", "pandas", "matplotlib"} & sys.modules.keys())
    """
    assert run_python(code, tmp_path).strip() == "set()"


SCRIPT = """
from typing import Any, assert_type

import numpy as np
import pint
from numpy.typing import NDArray

import uncnum as un
from uncnum import UArray, UValue

x = un.normal(3.0, 0.2, label="x")
a = un.uniform([1.0, 2.0], 0.1)
q = un.normal(3.0, 0.2, unit="m")
assert_type(2 * x**2 / (x - 1), UValue)
assert_type(x.u, float)
assert_type(round(x, 1), UValue)
assert_type(un.math.sin(x), UValue)
assert_type(un.math.sin(1.0), float)
assert_type(x * np.ones(2), UArray)
assert_type(abs(-a * x + 1), UArray)
assert_type(a[0], UValue)
assert_type(a[1:], UArray)
assert_type(a.mean(), UValue)
assert_type(a.sum(axis=0), UArray)
assert_type(un.asarray([x, x]), UArray)
assert_type(un.from_samples([1.0, 2.0]), UValue)
assert_type(un.uncertainty(x), float)
assert_type(un.uncertainty(a), NDArray[np.float64])
assert_type(un.uncertainty(q), "pint.Quantity[Any]")  # type: ignore[type-arg, unused-ignore]
assert_type(un.dof(x), float)
assert_type(un.budget(x).rows[0].share, float)
assert_type(un.format_value(q), str)
assert_type(un.budget(x).to_csv(k=2), str)
assert_type(un.certificate({"x": x}).to_html(), str)
assert_type(un.monte_carlo(abs, x).validate().valid, bool)
"""


def test_a_users_script_gets_real_types(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "-m", "mypy", "--strict", "script.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
