"""Numbers and arrays that carry their measurement uncertainty.

The names in `__all__`, and the modules `uncnum.math`, `uncnum.pandas` and `uncnum.plot`, are
public. Every other module is private.
"""

import importlib as _importlib
import typing as _typing

from . import math
from . import routines as _routines  # noqa: F401  (importing it makes numpy's functions work)
from .array.uarray import UArray, zeros
from .core.doubt import UncertaintyWarning
from .jacobian.sparse import set_dense_limit
from .measurement.correlated import correlated
from .measurement.distributions import arcsine, from_expanded, normal, triangular, uniform
from .measurement.instrument import Instrument, of_reading, of_span
from .measurement.parse import parse
from .measurement.samples import from_joint_samples, from_samples, from_summary
from .operands import asarray
from .report.budget import budget, equal_effects
from .report.coverage import bias_precision, dof, expanded, worst_case
from .report.formatting import format_value
from .report.results import (
    correlation,
    correlation_matrix,
    covariance,
    covariance_matrix,
    nominal,
    relative,
    sensitivity,
    uncertainty,
)
from .scalar.value import UValue

if _typing.TYPE_CHECKING:
    from .fitting.fits import fit_curve, fit_line, fit_polynomial
    from .fitting.mean import weighted_mean
    from .models.check import check
    from .models.compare import compare
    from .models.monte_carlo import monte_carlo
    from .models.root import root
    from .models.stepping import extremes, perturbation, second_order
    from .models.wrap import wrap
    from .storage.archive import dumps, loads
    from .storage.files import load, save
else:
    # Imported on first use, to keep `import uncnum` close to `import numpy`.
    _LATER = {
        "check": ".models.check",
        "compare": ".models.compare",
        "fit_curve": ".fitting.fits",
        "fit_line": ".fitting.fits",
        "fit_polynomial": ".fitting.fits",
        "monte_carlo": ".models.monte_carlo",
        "root": ".models.root",
        "extremes": ".models.stepping",
        "perturbation": ".models.stepping",
        "second_order": ".models.stepping",
        "weighted_mean": ".fitting.mean",
        "wrap": ".models.wrap",
        "dumps": ".storage.archive",
        "loads": ".storage.archive",
        "load": ".storage.files",
        "save": ".storage.files",
    }

    def __getattr__(name):
        if name not in _LATER:
            raise AttributeError(f"module 'uncnum' has no attribute {name!r}")
        return getattr(_importlib.import_module(_LATER[name], __name__), name)

    def __dir__():
        return [*__all__, "__version__"]


__version__ = "0.2.0.dev1"

__all__ = [
    "Instrument",
    "UArray",
    "UValue",
    "UncertaintyWarning",
    "arcsine",
    "asarray",
    "bias_precision",
    "budget",
    "check",
    "compare",
    "correlated",
    "correlation",
    "correlation_matrix",
    "covariance",
    "covariance_matrix",
    "dof",
    "dumps",
    "equal_effects",
    "expanded",
    "extremes",
    "fit_curve",
    "fit_line",
    "fit_polynomial",
    "format_value",
    "from_expanded",
    "from_joint_samples",
    "from_samples",
    "from_summary",
    "load",
    "loads",
    "math",
    "monte_carlo",
    "nominal",
    "normal",
    "of_reading",
    "of_span",
    "parse",
    "perturbation",
    "relative",
    "root",
    "save",
    "second_order",
    "sensitivity",
    "set_dense_limit",
    "triangular",
    "uncertainty",
    "uniform",
    "weighted_mean",
    "worst_case",
    "wrap",
    "zeros",
]
