"""Importing this registers the pandas dtype "uncertain" and the accessor `.unc`.

Read `extension.py` first: it is the column type. `columns.py` makes columns and takes them apart.
"""

from ..extras import require

require("pandas", "pandas")

from .columns import column  # noqa: E402
from .extension import UncertainArray, UncertainDtype  # noqa: E402

__all__ = ["UncertainArray", "UncertainDtype", "column"]
