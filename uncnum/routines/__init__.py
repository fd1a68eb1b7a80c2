"""numpy's catalogue on uncertain values, a file for each topic.

Read `calculus.py` first: with `@derives`, numpy gives the value and a formula the derivatives.
`ufuncs.py` serves every elementwise function from the rule table.
"""

from ..array.dispatch import array_function
from ..core import seam
from . import calculus, fourier, linalg, plain, products, reductions, selection, shapes
from .ufuncs import array_ufunc

# Importing a topic enters its functions in the dispatch table.
__all__ = [
    "calculus",
    "fourier",
    "linalg",
    "plain",
    "products",
    "reductions",
    "selection",
    "shapes",
]

seam.array_function = array_function
seam.array_ufunc = array_ufunc
