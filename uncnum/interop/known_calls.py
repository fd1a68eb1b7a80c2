"""The only place that names another library's functions or modules.

`hooks.py` gives a whole package the safe answer, which may be a warning or a refusal. These are the
calls for which a better one is known. If a library renames one, that call gets the safe answer
again: the tests make every name miss, and find nothing wrong in silence.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from types import FrameType

from . import call_stack


class Calls:
    """Some functions of a package. `functions` and `modules` are patterns."""

    def __init__(self, package: str, functions: str = r"\S+", modules: str = r"\S*") -> None:
        self._pattern = re.compile(rf"(?:{package})\b\.?(?:{modules}):(?:{functions})")

    def include(self, *frames: FrameType) -> bool:
        """Any of these."""
        return any(self._pattern.fullmatch(call_stack.name_of(frame)) for frame in frames)

    def are_all(self, frames: Iterable[FrameType]) -> bool:
        return all(map(self.include, frames))


# ---- A right answer in place of a refusal or a warning

# For a percentile, numpy wants a sum as an array to write into.
INTERPOLATION = Calls("numpy", "_lerp")
# To sort objects, it is enough that NaN counts as the largest.
SORTING = Calls("numpy", "sort|partition|argsort")
# So it is here, with a warning still, since the NaNs are not merged into one.
MERGING_NAN = Calls("numpy", "unique")
# One NaN makes the result NaN, which numpy sees to only among floats.
SPREADING_NAN = Calls("numpy", "median|percentile|quantile|ptp")
# Each pair gets an answer of its own, which for a NaN is False.
COMPARING = Calls("numpy|pandas", r"comparison_op|isclose|unwrap|is_monotonic_\w+")
# These look for a number by value.
SEARCHING = Calls("numpy|pandas", "mask_missing|isin")
# To these, an uncertain value and a plain number are simply two things.
DISTINGUISHING = Calls("numpy|pandas|pint", "unique|factorize|duplicated|value_counts|zero_or_nan")
# `*=` cannot defer to its operand.
IN_PLACE = Calls("pandas", "_inplace_method")
# It casts each numeric column to floats, and would fail for the whole frame.
DESCRIBING = Calls("pandas", "describe")
# nlargest and nsmallest read the numbers only to choose the rows.
SELECTING = Calls("pandas", "compute", r"core\.methods\.selectn")
# It would make an object array of one value, as in `fillna`.
PROMOTING = Calls("xarray", "is_duck_array|asarray")
# Here xarray only passes on the user's own question.
DTYPE_PROPERTY = Calls("xarray", "dtype")
# And here it only checks that a pandas column is one.
COLUMN_ADAPTER = Calls("xarray", "__post_init__", r"core\.extension_array")
# It takes the nearest of objects, which is right if that is what it was asked for.
INTERPOLATING_DATASET = Calls("xarray", "interp", r"core\.dataset")
# It leaves its product to an operand that is no array.
SPARSE_PRODUCT = Calls("scipy", "_matmul_dispatch")
# It looks at the operand, and then takes that product.
SPARSE_DOT = Calls("scipy", "dot")
# Its other modules, such as mlab and transforms, hand numbers back.
DRAWING = Calls(
    "matplotlib|mpl_toolkits",
    modules=r"(pyplot|figure|axes|axis|artist|lines|collections|patches|text|image|colors|colorbar|"
    r"colorizer|cm|contour|quiver|streamplot|stackplot|tri\._tri(pcolor|plot|contour)|legend|"
    r"offsetbox|spines|table|widgets|projections|mplot3d)\b\S*",
)

# ---- The same answer, sooner

# It goes through every row of a result for one that has a unit, which none of ours has.
SEEKING_UNITS = Calls("pint_pandas", "_from_sequence")
# These take an array, where a column would be taken apart into objects.
TAKING_ARRAYS = Calls("pint_pandas", "_binop|_concat_same_type")

# ---- Our own words, for a call that would fail with no word of why

ON_LAPACK = Calls("scipy", modules=r"linalg\._(basic|decomp|matfuncs|solvers)\w*")
BATCHING = Calls("scipy", "wrapper", r"_lib\._util")
APPROXIMATE = Calls("numpy", "assert_allclose|assert_array_almost_equal")
FILLING_GAPS = Calls("xarray", "interp_na")
