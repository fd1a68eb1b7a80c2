"""A result as a report states it: with its u, degrees of freedom, k and U."""

from __future__ import annotations

from typing import Any, NamedTuple

from .. import units
from ..core import checks
from ..measurement.cells import cell, dof_cell
from ..operands import strip
from ..text import render
from .coverage import Expanded, expanded
from .formatting import Options, value_text
from .results import uncertainty


class Statement(NamedTuple):
    text: str
    u: object
    limits: Expanded
    layout: render.Layout

    def cells(self) -> dict[str, str]:
        """U is rounded as it is in the text."""
        U, unit = strip(self.limits.U)
        return {
            "u": cell(self.u),
            "dof": dof_cell(self.limits.dof),
            "k": cell(self.limits.k),
            "U": f"{render.uncertainty_alone(U, self.layout)} {units.symbol(unit)}".rstrip(),
        }

    def sentence(self) -> str:
        figures = ", ".join(f"{name} = {text}" for name, text in self.cells().items())
        return f"{self.text}, with {figures}"


def state(
    y: Any, p: float | None, k: float | None, digits: int | str = 2, round_up: bool = False
) -> Statement:
    p, k = checks.level(p, k)
    text = value_text(y, Options(digits, p=p, k=k, round_up=round_up))
    layout = render.Layout(digits if isinstance(digits, str) else int(digits), round_up=round_up)
    return Statement(text, uncertainty(y), expanded(y, p, k=k), layout)
