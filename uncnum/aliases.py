"""Type aliases for the arrays that every layer passes around."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]
Reals: TypeAlias = float | Floats
Bools: TypeAlias = NDArray[np.bool_]
