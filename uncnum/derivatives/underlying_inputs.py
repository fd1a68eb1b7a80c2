"""The underlying inputs of a model's arguments, and how the arguments follow them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..aliases import Floats, Ints, Reals
from ..array.uarray import UArray, lift
from ..core import sparse
from ..core.inputs import Inputs, at
from ..jacobian.rows import Rows, Space
from ..report.contributions import distinct
from .model import Model


class UnderlyingInputs:
    """The inputs that have an effect. `effects` is the arguments' change per u of each.

    Correlated blocks that are `decorrelated` are taken along their own axes.
    """

    def __init__(
        self, model: Model, decorrelated: Callable[[Inputs], bool] = lambda _: False
    ) -> None:
        if not np.isfinite(model.x.u).all():
            raise ValueError("an argument has an infinite or NaN uncertainty, and cannot be varied")
        self._model = model
        rows = lift(model.x).jacobian.rows().on_own_axes(decorrelated)
        weighted = sparse.without_zeros(rows.weighted())
        self._space = rows.space
        used, first = np.unique(weighted.indices, return_index=True)
        self._columns = used[np.argsort(first)]  # in the order of the arguments
        self.size = len(used)
        self.effects = weighted[:, self._columns]
        owners = self._space.owners(self._columns)
        self.elements = self._columns - self._space.starts[owners]
        self.blocks: list[tuple[Inputs, Ints]] = [
            (self._space.blocks[owners[positions[0]]], positions)
            for positions in sparse.groups_of(owners)
        ]

    def effects_on(self, y: UArray) -> sparse.Matrix:
        rows = lift(y).jacobian.rows()
        space = Space.union([self._space, rows.space])
        weighted = Rows(rows.space, rows.weighted()).within(space)
        return weighted[:, self._space.renumber(self._columns, space)]

    def decorrelate(self, changes: Floats) -> Floats:
        """Columns for correlated inputs, turned into columns that add in quadrature."""
        changes = changes.copy()
        for block, positions in self.blocks:
            if block.correlation is not None:
                factor = square_root(block.factor[self.elements[positions]])
                changes[:, positions] = changes[:, positions] @ factor
        return changes

    def each(self, field: Callable[[Inputs], Reals]) -> Floats:
        """A property of each input."""
        found = np.empty(self.size)
        for block, positions in self.blocks:
            found[positions] = at(field(block), self.elements[positions])
        return found

    def labels(self) -> list[str]:
        """An input with no label takes the name of the parameter that it is passed as."""
        passed_as = self._parameter_names()
        by_input = self.effects.T.tocsr()
        labels: list[str | None] = [None] * self.size
        for block, positions in self.blocks:
            for position in positions.tolist():
                element = int(self.elements[position])
                label = at(block.label, element)
                if label is None:
                    label = passed_as.get(by_input.indices[by_input.indptr[position]])
                elif block.size > 1 and not isinstance(block.label, tuple):
                    label = f"{label}[{element}]"
                labels[position] = label
        return distinct(labels)

    def _parameter_names(self) -> dict[int, str]:
        names = self._model.parameter_names()
        return {
            position: f"{names[slot.start]}[{position - slot.start}]"
            if slot.shape
            else names[slot.start]
            for slot in self._model.inputs.slots
            if slot.start in names
            for position in range(slot.start, slot.span.stop)
        }


def square_root(wide: Floats) -> Floats:
    """A square S with S·Sᵀ = wide·wideᵀ."""
    return np.asarray(np.linalg.qr(wide.T, mode="r")).T
