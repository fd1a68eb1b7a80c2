"""The changing Jacobian behind an array and all of its views.

An assignment costs what its patch does. It goes straight into a dense block; on terms it is
recorded, and merged when much of the array is read or the patches have come to outweigh it.
Single values wait as they are until an array is read, so a loop over elements stays on scalars.

A change is first prepared, which alters nothing, and then committed in one step that cannot be
interrupted. So Ctrl-C never leaves new values beside old derivatives.
"""

from __future__ import annotations

import operator
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import TypeAlias

import numpy as np

from ..aliases import Floats, Ints
from ..jacobian.dense import Dense, sparse_join, suits, union
from ..jacobian.forms import TINY, as_dense, gather
from ..jacobian.jacobian import Jacobian
from ..scalar.value import UValue
from . import scalars, shortcuts

_OUTWEIGH = 3  # times the array's size, in elements written
_PART = 4  # reading under a quarter leaves the patches unmerged

_FEW_READS, _READ_COST = 32, 64  # a read through patches takes as long as merging 64 elements

Change: TypeAlias = Callable[[], object]  # a function written in C, with its arguments


def commit(changes: Iterable[Change]) -> None:
    """Python handles a signal only between its own instructions, and this runs none.

    Only the first change may fail.
    """
    deque(map(operator.call, list(changes)), maxlen=0)


def _setting(target: object, **fields: object) -> list[Change]:
    return [partial(setattr, target, name, x) for name, x in fields.items()]


class _Edits:
    def __init__(self, base: Jacobian) -> None:
        self.parts = [base]
        self.owners = np.zeros(base.size, dtype=np.intp)
        self.slots = np.arange(base.size)
        self.written = 0
        self.reads = 0  # since the last write

    def read(self, positions: Ints) -> Jacobian:
        return gather(self.parts, self.owners[positions], self.slots[positions])

    def merged(self) -> Jacobian:
        """Many short patches, as a loop over rows leaves them, are first joined into one."""
        base, *patches = self.parts
        sizes = [patch.size for patch in patches]
        joined = sparse_join(patches) if len(sizes) > 2 and max(sizes) <= TINY else None
        if joined is None:
            return self.read(np.arange(len(self.owners)))
        starts = np.cumsum([0, 0, *sizes])
        return gather([base, joined], np.minimum(self.owners, 1), starts[self.owners] + self.slots)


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
        """Move the waiting values in. Threads that read together may each do so, to one effect."""
        if cells := self.cells:
            patch = scalars.of_scalars(list(cells.values()))
            places = np.fromiter(cells, np.intp, len(cells))
            changes = self._patching(places, patch, np.arange(len(cells)))
            commit([*changes, *_setting(self, cells=None)])
            self.compact()

    def compact(self) -> None:
        """Merge the patches, if they outweigh the array or are read too often."""
        state = self.state
        if isinstance(state, _Edits):
            size = len(state.owners)
            is_heavy = state.written > _OUTWEIGH * size + 16
            if is_heavy or state.reads > _FEW_READS + size // _READ_COST:
                state.reads = 0
                with suppress(MemoryError):  # the patches still hold everything
                    self.state = state.merged()

    def whole(self) -> Jacobian:
        if self.cells:
            self.settle()
        state = self.state
        if isinstance(state, _Edits):
            state = self.state = state.merged()
        self.is_private = False
        return state

    def read(self, positions: Ints) -> Jacobian:
        if self.cells:
            self.settle()
        state = self.state
        if isinstance(state, Dense) and len(positions) <= state.size:
            return state.take(positions)  # a copy, so the block stays private
        if isinstance(state, _Edits) and _PART * len(positions) < len(state.owners):
            state.reads += 1
            self.compact()
            return state.read(positions)
        return self.whole().take(positions)

    def read_one(self, position: int, value: float) -> UValue:
        if (cells := self.cells) and position in cells:
            return cells[position]
        state = self.state
        if isinstance(state, _Edits):
            state.reads += 1
            self.compact()
            part = state.parts[state.owners.item(position)]
            return scalars.element(part, state.slots.item(position), value)
        return scalars.element(state, position, value)

    def replacing(self, jacobian: Jacobian) -> list[Change]:
        version = self.version + 1
        return _setting(self, is_private=False, state=jacobian, cells=None, version=version)

    def writing(self, positions: Ints, patch: Jacobian, slots: Ints) -> list[Change]:
        self.settle()
        self.compact()
        return self._patching(positions, patch, slots) + _setting(self, version=self.version + 1)

    def writing_one(self, position: int, x: UValue) -> list[Change]:
        cells = self.cells or {}
        return [
            partial(cells.__setitem__, position, x),
            partial(setattr, self, "cells", cells),
            partial(setattr, self, "version", self.version + 1),
        ]

    def _patching(self, positions: Ints, patch: Jacobian, slots: Ints) -> list[Change]:
        state = self.state
        if isinstance(state, Jacobian):
            if changes := self._patching_block(state, positions, patch, slots):
                return changes
            state = _Edits(state)
        return [
            partial(state.parts.append, patch),
            partial(state.slots.__setitem__, positions, slots),
            partial(state.owners.__setitem__, positions, len(state.parts)),
            *_setting(state, written=state.written + patch.size + 1, reads=0),
            *_setting(self, is_private=False, state=state),
        ]

    def _patching_block(
        self, base: Jacobian, positions: Ints, patch: Jacobian, slots: Ints
    ) -> list[Change]:
        """No changes, unless a dense block suits the result."""
        old = as_dense(base)
        new = old and as_dense(patch, old.block.size)
        if old is None or new is None:
            return []
        lines = union([old.lines, new.lines])
        if len(lines) > len(old.lines) and not suits(old.size, len(lines)):
            return []
        block, columns = old.on(lines), new.on(lines)[:, slots]
        if block is old.block and old is base and self.is_private:
            change = partial(block.__setitem__, (slice(None), positions), columns)
            return [change, *_setting(self, state=Dense(lines, block))]
        block = block.copy() if block is old.block else block
        block[:, positions] = columns
        return _setting(self, is_private=True, state=Dense(lines, block))
