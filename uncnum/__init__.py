"""Numbers and arrays that carry their measurement uncertainty.

The names in `__all__`, and the modules `uncnum.math`, `uncnum.pandas` and `uncnum.plot`, are
public. Every other module is private.
"""

from . import math
from .array.uarray import UArray, zeros
from .core.sparse import set_dense_limit
from .core.value import UValue
from .measurement.budget import budget, equal_effects
from .measurement.correlated import correlated
from .measurement.coverage import bias_precision, dof, expanded, worst_case
from .measurement.inputs import arcsine, from_expanded, normal, triangular, uniform
from .measurement.instrument import Instrument, of_reading, of_span
from .measurement.notation import format_value, parse
from .measurement.results import (
    correlation,
    correlation_matrix,
    covariance,
    covariance_matrix,
    nominal,
    relative,
    sensitivity,
    uncertainty,
)
from .measurement.samples import from_joint_samples, from_samples, from_summary
from .models.compare import compare
from .models.fits import fit_curve, fit_line
from .models.monte_carlo import monte_carlo
from .models.root import root
from .models.stepping import extremes, perturbation, second_order
from .models.weights import weighted_mean
from .models.wrap import wrap
from .operands import asarray
from .storage.archive import dumps, loads
from .storage.files import load, save

__version__ = "0.1.0"

__all__ = [
    "Instrument",
    "UArray",
    "UValue",
    "arcsine",
    "asarray",
    "bias_precision",
    "budget",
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
