"""Numbers and arrays that carry their measurement uncertainty.

The names in `__all__`, and the modules `uncnum.math`, `uncnum.cmath`, `uncnum.pandas` and
`uncnum.plot`, are public. Every other module is private.
"""

import importlib as _importlib
import typing as _typing

from .array.uarray import UArray, zeros
from .core.sparse import set_dense_limit
from .interop.warnings import UncertaintyWarning
from .scalar.value import UValue

if _typing.TYPE_CHECKING:
    from . import cmath, math
    from .comparisons.anova import anova
    from .comparisons.consensus import consensus, en
    from .complexes.scalar import UComplex
    from .derivatives.perturbation import extremes, perturbation, second_order
    from .derivatives.root import root
    from .documents.budget import budget
    from .documents.certificate import certificate
    from .fitting.fits import fit_curve, fit_line, fit_polynomial
    from .fitting.linear import fit_linear
    from .fitting.mean import weighted_mean
    from .measurement.correlated import correlated
    from .measurement.counts import counts
    from .measurement.distributions import (
        arcsine,
        from_expanded,
        lognormal,
        normal,
        trapezoidal,
        triangular,
        uniform,
    )
    from .measurement.instrument import Instrument, of_reading, of_span
    from .measurement.parse import parse
    from .measurement.samples import from_joint_samples, from_samples, from_summary
    from .operands import asarray
    from .report.allocation import equal_effects
    from .report.conformity import conformity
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
    from .simulation.check import check
    from .simulation.compare import compare
    from .simulation.monte_carlo import monte_carlo
    from .storage.archive import dumps, loads
    from .storage.files import load, save
    from .wrapping.wrap import wrap
else:
    # Imported on first use, to keep `import uncnum` close to `import numpy`.
    _LATER = {
        "comparisons.anova": "anova",
        "comparisons.consensus": "consensus en",
        "complexes.scalar": "UComplex",
        "fitting.fits": "fit_curve fit_line fit_polynomial",
        "fitting.linear": "fit_linear",
        "fitting.mean": "weighted_mean",
        "measurement.correlated": "correlated",
        "measurement.counts": "counts",
        "measurement.distributions": "arcsine from_expanded lognormal normal trapezoidal "
        "triangular uniform",
        "measurement.instrument": "Instrument of_reading of_span",
        "measurement.parse": "parse",
        "measurement.samples": "from_joint_samples from_samples from_summary",
        "simulation.check": "check",
        "simulation.compare": "compare",
        "simulation.monte_carlo": "monte_carlo",
        "derivatives.root": "root",
        "derivatives.perturbation": "extremes perturbation second_order",
        "wrapping.wrap": "wrap",
        "operands": "asarray",
        "documents.budget": "budget",
        "report.allocation": "equal_effects",
        "documents.certificate": "certificate",
        "report.conformity": "conformity",
        "report.coverage": "bias_precision dof expanded worst_case",
        "report.formatting": "format_value",
        "report.results": "correlation correlation_matrix covariance covariance_matrix "
        "nominal relative sensitivity uncertainty",
        "storage.archive": "dumps loads",
        "storage.files": "load save",
    }

    def __getattr__(name):
        if name in ("math", "cmath"):
            return _importlib.import_module(f".{name}", __name__)
        for module, names in _LATER.items():
            if name in names.split():
                found = getattr(_importlib.import_module(f".{module}", __name__), name)
                return globals().setdefault(name, found)
        raise AttributeError(f"module 'uncnum' has no attribute {name!r}")

    def __dir__():
        return [*__all__, "__version__"]


__version__ = "0.3.0.dev1"

__all__ = [
    "Instrument",
    "UArray",
    "UComplex",
    "UValue",
    "UncertaintyWarning",
    "anova",
    "arcsine",
    "asarray",
    "bias_precision",
    "budget",
    "certificate",
    "check",
    "cmath",
    "compare",
    "conformity",
    "consensus",
    "correlated",
    "correlation",
    "correlation_matrix",
    "counts",
    "covariance",
    "covariance_matrix",
    "dof",
    "dumps",
    "en",
    "equal_effects",
    "expanded",
    "extremes",
    "fit_curve",
    "fit_line",
    "fit_linear",
    "fit_polynomial",
    "format_value",
    "from_expanded",
    "from_joint_samples",
    "from_samples",
    "from_summary",
    "load",
    "loads",
    "lognormal",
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
    "trapezoidal",
    "triangular",
    "uncertainty",
    "uniform",
    "weighted_mean",
    "worst_case",
    "wrap",
    "zeros",
]
