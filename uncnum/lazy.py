"""Every import that points up the layers. Each is made on first use.

`ndarray * UValue` has to give a UArray, `Series * UValue` a column and `1j * UValue` a complex
value, and each type is pickled by `storage/`. Those layers rest on the types, which so cannot
import them as they load.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import routines
    from .complexes import dispatch as complexes
    from .pandas import arithmetic as pandas_arithmetic
    from .storage import pickles

    __all__ = ["complexes", "pandas_arithmetic", "pickles", "routines"]
else:
    _MODULES = {
        "complexes": "complexes.dispatch",
        "pandas_arithmetic": "pandas.arithmetic",
        "pickles": "storage.pickles",
        "routines": "routines",
    }

    def __getattr__(name):
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals().setdefault(name, importlib.import_module(f"uncnum.{_MODULES[name]}"))
