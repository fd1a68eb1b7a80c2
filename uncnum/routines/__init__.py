"""numpy's catalogue on uncertain values, a file for each topic.

Read `calculus.py` first: with `@derives`, numpy gives the value and a formula the derivatives.
`ufuncs.py` serves every elementwise function from the rule table.
"""

from ..array.dispatch import array_function
from ..core import seam

# Importing a topic enters its functions in the dispatch table.
from . import (  # noqa: F401
    calculus,
    callbacks,
    decompositions,
    fourier,
    linalg,
    plain,
    polynomials,
    products,
    reductions,
    selection,
    shapes,
    special,
    statistics,
)
from .ufuncs import array_ufunc

seam.array_function = array_function
seam.array_ufunc = array_ufunc
