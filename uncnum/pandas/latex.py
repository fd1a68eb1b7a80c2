"""A frame as a LaTeX table, with ± in maths and units in the header."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .. import units
from ..documents.latex_tables import ruled
from ..operands import asarray, holds_uncertain, strip
from ..report.formatting import Options, decimal_mark, level_text, value_text
from ..text.escapes import latex_text

_MISSING = "--"


def _name(label: object) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    return latex_text(" ".join(str(part) for part in parts if part is not None))


def _column(name: object, series: pd.Series, options: Options) -> list[str]:
    """Its header, and then its cells."""
    is_uncertain, header = holds_uncertain(series), _name(name)
    if not (is_uncertain or hasattr(series.dtype, "units") or series.dtype.kind == "f"):
        names = map(_name, series if series.dtype.kind == "O" else series.astype(str))
        return [header, *np.where(pd.isna(series), _MISSING, list(names)).tolist()]
    if series.dtype == object and len({strip(x)[1] for x in series}) > 1:  # each has its own unit
        texts = (
            _name(x) if isinstance(x, str) else f"${value_text(x, options)}$"
            for x in series.mask(pd.isna(series), "")
        )
        return [header, *(text or _MISSING for text in texts)]
    values, unit = strip(asarray(series))
    symbol = units.symbol(unit, "latex")
    notes = [symbol] if symbol else []
    if is_uncertain:
        stated = (value_text(x, options) for x in values)
        cells = ["$" + text.partition(r"\ (")[0] + "$" for text in stated]
        if options.p is not None or options.k is not None:
            notes.append(level_text(options.p, options.k, options.decimal, is_latex=True))
    else:
        digits = 7 if series.dtype == np.float32 else 12
        mark = decimal_mark(options.decimal, is_latex=True)
        cells = [f"{x:.{digits}g}".replace(".", mark) for x in values.value]
    header += f" ({'; '.join(f'${note}$' for note in notes)})" * bool(notes)
    return [header.strip(), *np.where(np.isnan(values.value), _MISSING, cells).tolist()]


def frame_as_latex(frame: pd.DataFrame, index: bool, options: Options) -> str:
    labels = [frame.index.get_level_values(k) for k in range(frame.index.nlevels if index else 0)]
    named = [*((level.name, level) for level in labels), *frame.items()]
    if not named:
        raise ValueError("the frame has no column to write")
    sides = "".join("r" if x.dtype.kind in "fiu" or holds_uncertain(x) else "l" for _, x in named)
    columns = (_column(name, pd.Series(x), options) for name, x in named)
    header, *rows = zip(*columns, strict=True)
    return ruled(sides, header, rows)
