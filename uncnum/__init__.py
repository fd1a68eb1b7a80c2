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
from .operands import asarray

__version__ = "0.1.0"
