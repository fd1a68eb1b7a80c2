"""Type aliases for what every layer passes around.

Those that name our own types are strings at run time, so that any layer may import them. Inside
another alias, quote the whole of it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .array.uarray import UArray
    from .complexes.scalar import UComplex
    from .scalar.value import Real, UValue

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Ints: TypeAlias = NDArray[np.signedinteger]
Bools: TypeAlias = NDArray[np.bool_]
Objects: TypeAlias = NDArray[np.object_]
Reals: TypeAlias = float | Floats

Shape: TypeAlias = tuple[int, ...]
ShapeLike: TypeAlias = int | Sequence[int]
Axis: TypeAlias = int | tuple[int, ...]  # what a reduction takes, beside None
Mask: TypeAlias = bool | Bools  # numpy's `where=`

Uncertain: TypeAlias = "UValue | UArray"
RealOrUncertain: TypeAlias = "Real | UValue"
# An array of either kind. numpy's annotations call the result of its functions an ndarray.
Array: TypeAlias = "UArray | np.ndarray"
# Whatever arithmetic and numpy's functions give: a number or an array, plain or uncertain.
Numeric: TypeAlias = "complex | np.number | np.bool_ | UValue | UComplex | Array"
# Whatever they take: those, and nested sequences of them.
UArrayLike: TypeAlias = "ArrayLike | Real | UValue | UComplex | UArray | Sequence[UArrayLike]"
