"""What the layers below may ask of this package, through `lazy.py`."""

from .array import of_pair
from .chain import operate
from .functions import implementation_of
from .parts import around, fill, join, new_array, split
from .ufuncs import call

__all__ = [
    "around",
    "call",
    "fill",
    "implementation_of",
    "join",
    "new_array",
    "of_pair",
    "operate",
    "split",
]
