"""numpy's catalogue on uncertain values, a file for each topic.

Read `calculus.py` first: with `@derives`, numpy gives the value and a formula the derivatives.
`ufuncs.py` serves every elementwise function from the rule table.
"""

from ..array.dispatch import array_function

# Importing a topic enters its functions in the dispatch table.
from . import (  # noqa: F401
    calculus,
    callbacks,
    fourier,
    plain,
    polynomials,
    reductions,
    selection,
    shapes,
    special,
    statistics,
)
from .linalg import decompositions, products, systems  # noqa: F401
from .ufuncs import array_ufunc

__all__ = ["array_function", "array_ufunc"]
