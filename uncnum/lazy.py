"""Every import that points up the layers. Each is made on first use.

`ndarray * UValue` has to give a UArray, `Series * UValue` a column and `1j * UValue` a complex
value, and each type is pickled by `storage/`. Those layers rest on the types, which so cannot
import them as they load.
"""

from __future__ import annotations

import importlib
import os
import sys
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


_IMPORTED_LATE = ("uncnum", "numpy", "scipy", "pint", "pandas")


def _finish_imports() -> None:
    """A forked child has only the forking thread, and would wait for ever on another's import."""
    while late := [
        name
        for name, module in sys.modules.copy().items()
        if name.partition(".")[0] in _IMPORTED_LATE
        and getattr(getattr(module, "__spec__", None), "_initializing", False)
    ]:
        importlib.import_module(late[0])  # it waits, unless the import is this thread's own
        if getattr(sys.modules[late[0]].__spec__, "_initializing", False):
            return


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_finish_imports)
