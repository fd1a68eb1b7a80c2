"""UArray, its structured Jacobian, and numpy's functions on it."""

from ..core import seam
from . import calculus, linalg, plain, products, reductions, selection, shapes
from .dispatch import array_function
from .ufuncs import array_ufunc

# Importing a topic enters its functions in the dispatch table.
__all__ = ["calculus", "linalg", "plain", "products", "reductions", "selection", "shapes"]

seam.array_function = array_function
seam.array_ufunc = array_ufunc
