"""Uncertainty budgets: where the uncertainty of a result comes from."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import units
from ..aliases import Bools
from ..core import checks, sparse
from ..core.inputs import Inputs, is_fitted
from ..jacobian.rows import Rows, align
from ..measurement.cells import cell, digits_for, dof_cell, percent
from ..operands import asarray, classify, from_parts, plain_result, strip, uncertain
from ..pickling import stored
from ..report.contributions import Part, distinct, one_result, parts_of_row
from ..report.coverage import UndefinedDofError, effective_dof
from ..report.results import rows_of, slopes
from ..scalar.value import UValue
from ..units import Unit
from .budget_table import Tabulated


@stored
@dataclass(frozen=True)
class BudgetRow:
    """A field that the row's inputs do not have in common is None."""

    label: str
    value: Any
    u: Any
    distribution: str | None
    dof: float | None
    sensitivity: Any
    contribution: Any
    share: float

    def cells(self) -> list[str]:
        digits = 6 if self.value is None or self.u is None else digits_for(self.value, self.u)
        return [
            self.label,
            cell(self.value, digits),
            cell(self.u),
            cell(self.distribution),
            dof_cell(self.dof),
            cell(self.sensitivity),
            cell(self.contribution),
            percent(self.share),
        ]


@dataclass(frozen=True, repr=False)
class Budget(Tabulated):
    rows: tuple[BudgetRow, ...]
    correlation_share: float
    result: Any
    by: str
    _has_fit: bool = False


def _dof_or_nan(row: Rows) -> float:
    try:
        return float(effective_dof(row)[0])
    except UndefinedDofError:
        return math.nan


def _shape_of(row: Rows) -> str | None:
    shapes = {part.block.metadata.distribution for part in parts_of_row(row)}
    return shapes.pop() if len(shapes) == 1 else None


class _Builder:
    def __init__(self, row: Rows, u: float, unit: Unit) -> None:
        self.u, self.unit, self.row = u, unit, row
        self.has_fit = False

    def line(self, label: str, contribution: float, own: Unit = None, **known: Any) -> BudgetRow:
        def quantity(name: str, unit: Unit) -> object:
            return None if known.get(name) is None else plain_result(known[name], unit)

        return BudgetRow(
            label,
            quantity("value", own),
            quantity("u", units.difference(own)),
            known.get("distribution"),
            known.get("dof"),
            quantity("sensitivity", units.product(self.unit, own, -1)),
            plain_result(contribution, units.difference(self.unit)),
            self.share(contribution),
        )

    def share(self, contribution: float) -> float:
        if math.isinf(self.u) and math.isinf(contribution):
            return 1.0
        return (contribution / self.u) ** 2 if self.u else 0.0

    def of_part(self, label: str, part: Part) -> BudgetRow:
        block, alone = part.block, len(part.elements) == 1
        return self.line(
            label,
            part.contribution,
            part.unit(self.unit),
            value=part.field(block.values) if alone else None,
            u=part.field(block.u),
            distribution=block.metadata.distribution,
            dof=part.field(block.metadata.dof),
            sensitivity=part.sensitivities[0] if alone else None,
        )

    def of_named(self, label: str, given: object, claimed: Bools) -> BudgetRow:
        """A row for an input or an intermediate result, which takes over its inputs' rows."""
        name = f"inputs[{label!r}]"
        given = classify(given, name)
        if given.is_complex:  # its two parts are one row, as an array is
            given = asarray(list(given.parts()))
        x, own = uncertain(given, name)
        own_rows = rows_of(x)
        space, (_, theirs) = align([self.row, own_rows])
        columns = self.row.space.renumber(self.row.matrix.indices, space)
        mine = np.isin(columns, theirs.indices[theirs.data != 0])
        if claimed[mine].any():
            raise ValueError(f"{name} shares an input with an earlier entry; name each input once")
        claimed |= mine
        if not isinstance(x, UValue):
            part = self.row._replace(matrix=sparse.keep(self.row.matrix, mine))
            known = {"distribution": _shape_of(part), "dof": _dof_or_nan(part)}
            return self.line(label, float(part.uncertainties()[0]), own, **known)
        slope = float(slopes(self.row, own_rows, name).toarray()[0, 0])
        known = {"distribution": _shape_of(own_rows), "dof": _dof_or_nan(own_rows)}
        contribution = float(sparse.times(slope, x.u))
        return self.line(label, contribution, own, value=x.value, u=x.u, sensitivity=slope, **known)

    def by_input(self, inputs: Mapping[str, object]) -> list[BudgetRow]:
        claimed = np.zeros(self.row.matrix.nnz, dtype=bool)
        named = [self.of_named(str(label), x, claimed) for label, x in inputs.items()]
        rest = self.row._replace(matrix=sparse.keep(self.row.matrix, ~claimed))
        taken = {
            self.row.space.blocks[k]
            for k in self.row.space.owners(self.row.matrix.indices[claimed])
        }
        parts = list(parts_of_row(rest.on_own_axes(lambda b: is_fitted(b) and b not in taken)))
        self.has_fit = any(
            is_fitted(p.block) and p.block.size > 1 and p.block not in taken for p in parts
        )
        labels = distinct(
            [part.field(part.block.label) for part in parts], [r.label for r in named]
        )
        return named + [self.of_part(*pair) for pair in zip(labels, parts, strict=True)]

    def by_class(self, name_of: Callable[[Inputs], str]) -> list[BudgetRow]:
        lines = []
        for name in dict.fromkeys(name_of(part.block) for part in parts_of_row(self.row)):
            part = self.row.restricted(lambda block: name_of(block) == name)  # noqa: B023
            lines.append(self.line(name, float(part.uncertainties()[0]), dof=_dof_or_nan(part)))
        return lines


def budget(y: object, *, inputs: Mapping[str, object] | None = None, by: str = "input") -> Budget:
    """Where the uncertainty of `y` comes from, largest first. Shares are of the variance.

    `by` is "input", "kind" or "group". `inputs={"T": T}` names a row afterwards; T may be an
    intermediate result, which then stands for the inputs behind it. An array input is one row.
    For a complex `y`, shares are of the sum of both parts' variances.

    >>> a, b = un.UValue(1, 0.3, label="a"), un.UValue(2, 0.4, label="b")
    >>> [(row.label, round(row.share, 2)) for row in un.budget(a - b).rows]
    [('b', 0.64), ('a', 0.36)]
    """
    checks.one_of("by", by, ("input", "kind", "group"))
    if inputs is not None and (by != "input" or not isinstance(inputs, Mapping)):
        raise ValueError("inputs must be a dict, such as {'T': T}, and goes with by='input'")
    parts = [one_result(part, "a budget") for part in classify(y, "y").components()]
    unit, u = parts[0][1], math.hypot(*(x.u for x, _ in parts))
    builders = [_Builder(row, u, unit) for row in _alike([rows_of(x) for x, _ in parts])]
    if by == "input":
        each = [builder.by_input(inputs or {}) for builder in builders]
    else:
        each = [
            b.by_class(lambda block: getattr(block.metadata, by) or "(no group)") for b in builders
        ]
    rows = each[0] if len(each) == 1 else list(map(_of_both_parts, *each))
    rows.sort(key=lambda row: -np.nan_to_num(abs(strip(row.contribution)[0]), nan=math.inf))
    rest = 1 - math.fsum(row.share for row in rows)
    correlated = builders[0].row.space.correlated and 0 < u < math.inf and abs(rest) > 1e-9
    results = [units.attach(x, unit) for x, _ in parts]
    result = results[0] if len(results) == 1 else from_parts(*results)
    return Budget(tuple(rows), rest if correlated else 0.0, result, by, builders[0].has_fit)


def _alike(rows: list[Rows]) -> list[Rows]:
    """Each with an entry, if only of zero, for every input that the other has."""
    if len(rows) == 1:
        return rows
    space, matrices = align(rows)
    columns = np.union1d(*(matrix.indices for matrix in matrices))
    pointers = np.array([0, len(columns)])
    return [
        Rows(space, sparse.from_rows(matrix.toarray()[0, columns], columns, pointers, space.size))
        for matrix in matrices
    ]


def _of_both_parts(real: BudgetRow, imag: BudgetRow) -> BudgetRow:
    both = {
        name: from_parts(getattr(real, name), getattr(imag, name))
        for name in ("sensitivity", "contribution")
        if getattr(real, name) is not None
    }
    dof = real.dof if real.dof == imag.dof else None
    return dataclasses.replace(real, dof=dof, share=real.share + imag.share, **both)
