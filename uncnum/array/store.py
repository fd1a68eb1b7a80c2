"""The changing Jacobian behind an array and all of its views.

An assignment costs what its patch does. It goes straight into a dense block; on terms it is
recorded, and merged when much of the array is read or the patches have come to outweigh it.
Single values wait as they are until an array is read, so a loop over elements stays on scalars.
"""

from __future__ import annotations

from contextlib import suppress
from threading import RLock

import numpy as np

from ..aliases import Floats, Ints
from ..jacobian.dense import Dense, suits, union
from ..jacobian.forms import as_dense, gather
from ..jacobian.jacobian import Jacobian
from ..scalar.value import UValue
from . import scalars, shortcuts

_OUTWEIGH = 3  # times the array's size, in elements written
_PART = 4  # reading under a quarter leaves the patches unmerged

_settling = RLock()  # threads may read together, and reading moves waiting values in


class _Edits:
    def __init__(self, base: Jacobian) -> None:
        self.parts = [base]
        self.owners = np.zeros(base.size, dtype=np.intp)
        self.slots = np.arange(base.size)
        self.written = 0

    def read(self, positions: Ints) -> Jacobian:
        return gather(self.parts, self.owners[positions], self.slots[positions])


class Store(shortcuts.StoreFields):
    __slots__ = ()

    def __init__(self, jacobian: Jacobian) -> None:
        self.state: Jacobian | _Edits = jacobian  # one field, so that readers need no lock
        self.is_private = False  # is the state a dense block that nothing else holds?
        self.cells: dict[int, UValue] | None = None
        self._numbers: Ints | None = None
        self.version = 0

    def numbers(self, values: Floats) -> Ints:
        """Positions counted from 1, laid out in memory like the values of the owning array.

        A numpy function then makes a view or a copy of both alike, and fills both with zeros.
        """
        if self._numbers is None:
            numbers = np.arange(1, values.size + 1).reshape(values.shape)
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

    def settle(self) -> None:
        """Move the waiting values in."""
        with _settling:
            if cells := self.cells:
                patch = scalars.of_scalars(list(cells.values()))
                self._patch(np.array(list(cells)), patch, np.arange(len(cells)))
            self.cells = None

    def whole(self) -> Jacobian:
        if self.cells:
            self.settle()
        state = self.state
        if isinstance(state, _Edits):
            state = self.state = state.read(np.arange(len(state.owners)))
        self.is_private = False
        return state

    def read(self, positions: Ints) -> Jacobian:
        if self.cells:
            self.settle()
        state = self.state
        if isinstance(state, Dense) and len(positions) <= state.size:
            return state.take(positions)  # a copy, so the block stays private
        if isinstance(state, _Edits) and _PART * len(positions) < len(state.owners):
            return state.read(positions)
        return self.whole().take(positions)

    def read_one(self, position: int, value: float) -> UValue:
        if (cells := self.cells) and position in cells:
            return cells[position]
        state = self.state
        if isinstance(state, _Edits):
            part = state.parts[state.owners.item(position)]
            return scalars.element(part, state.slots.item(position), value)
        return scalars.element(state, position, value)

    def replace(self, jacobian: Jacobian) -> None:
        self.version += 1
        self.state, self.cells, self.is_private = jacobian, None, False

    def write(self, positions: Ints, patch: Jacobian, slots: Ints) -> None:
        self.version += 1
        if self.cells:
            self.settle()
        self._patch(positions, patch, slots)

    def write_one(self, position: int, x: UValue) -> None:
        self.version += 1
        if self.cells is None:
            self.cells = {}
        self.cells[position] = x

    def _patch(self, positions: Ints, patch: Jacobian, slots: Ints) -> None:
        state = self.state
        if isinstance(state, Jacobian):
            if self._write_in_block(state, positions, patch, slots):
                return
            state, self.is_private = _Edits(state), False
        state.parts.append(patch)
        state.slots[positions] = slots
        state.owners[positions] = len(state.parts) - 1
        state.written += patch.size + 1
        self.state = state
        if state.written > _OUTWEIGH * len(state.owners) + 16:
            with suppress(MemoryError):  # the patches still hold everything
                self.state = state.read(np.arange(len(state.owners)))

    def _write_in_block(
        self, base: Jacobian, positions: Ints, patch: Jacobian, slots: Ints
    ) -> bool:
        old = as_dense(base)
        new = old and as_dense(patch, old.block.size)
        if old is None or new is None:
            return False
        lines = union([old.lines, new.lines])
        if len(lines) > len(old.lines) and not suits(old.size, len(lines)):
            return False
        block = old.on(lines)
        if block is old.block and not self.is_private:
            block = block.copy()
        block[:, positions] = new.on(lines)[:, slots]
        self.state, self.is_private = Dense(lines, block), True
        return True
