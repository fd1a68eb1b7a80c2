"""The changing Jacobian behind an array and all of its views.

An assignment is recorded as a patch, at a cost that depends on the patch alone. Patches are
merged when much of the array is read, or when they have come to outweigh it.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ..core.checks import Floats, Ints
from ..jacobian.jacobian import Jacobian, gather
from ..scalar.value import UValue
from . import scalars

_CELL = -1


class _Edits:
    def __init__(self, base: Jacobian) -> None:
        self.parts = [base]
        self.cells: dict[int, UValue] = {}
        self.owners = np.zeros(base.size, dtype=np.intp)
        self.slots = np.arange(base.size)
        self.written = 0

    def read(self, positions: Ints) -> Jacobian:
        owners, slots = self.owners[positions], self.slots[positions]
        in_cells = np.flatnonzero(owners == _CELL)
        parts = {int(owner): self.parts[owner] for owner in np.unique(owners)}
        if len(in_cells):
            parts[_CELL] = scalars.of_scalars([self.cells[p] for p in positions[in_cells].tolist()])
            slots[in_cells] = np.arange(len(in_cells))
        return gather(parts, owners, slots)


class Store:
    __slots__ = ("_numbers", "_size", "_state", "version")

    def __init__(self, jacobian: Jacobian) -> None:
        self._state: Jacobian | _Edits = jacobian  # one field, so that readers need no lock
        self._size = jacobian.size
        self._numbers: Ints | None = None
        self.version = 0

    def numbers(self, values: Floats) -> Ints:
        """Positions counted from 1, laid out in memory like the values of the owning array.

        A numpy function then makes a view or a copy of both alike, and fills both with zeros.
        """
        if self._numbers is None:
            numbers = np.arange(1, self._size + 1).reshape(values.shape)
            if not values.flags.c_contiguous:
                numbers, in_order = np.empty_like(values, dtype=np.intp), numbers
                numbers[...] = in_order
            self._numbers = numbers
        return self._numbers

    def is_everything(self, numbers: Ints) -> bool:
        """Is this view all of the array, in order?"""
        own = self._numbers
        return (
            own is not None
            and numbers.size == own.size
            and numbers.flags.c_contiguous
            and own.flags.c_contiguous
            and np.may_share_memory(numbers, own)
        )

    def whole(self) -> Jacobian:
        state = self._state
        if isinstance(state, _Edits):
            state = self._state = state.read(np.arange(self._size))
        return state

    def read(self, positions: Ints) -> Jacobian:
        state = self._state
        if isinstance(state, _Edits) and 4 * len(positions) < self._size:
            return state.read(positions)
        return self.whole().take(positions)

    def read_one(self, position: int, value: float) -> UValue:
        state = self._state
        if isinstance(state, _Edits):
            owner = state.owners.item(position)
            if owner == _CELL:
                return state.cells[position]
            return scalars.element(state.parts[owner], state.slots.item(position), value)
        return scalars.element(state, position, value)

    def _edits(self) -> _Edits:
        self.version += 1
        if not isinstance(self._state, _Edits):
            self._state = _Edits(self._state)
        return self._state

    def replace(self, jacobian: Jacobian) -> None:
        self.version += 1
        self._state = jacobian

    def write(self, positions: Ints, patch: Jacobian, slots: Ints) -> None:
        edits = self._edits()
        edits.owners[positions] = len(edits.parts)
        edits.slots[positions] = slots
        edits.parts.append(patch)
        edits.written += patch.size + 1
        if edits.written > 3 * self._size + 16:
            with suppress(MemoryError):  # the patches still hold everything
                self.whole()

    def write_one(self, position: int, x: UValue) -> None:
        edits = self._edits()
        edits.owners[position] = _CELL
        edits.cells[position] = x
