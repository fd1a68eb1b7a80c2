"""The inputs behind a result, as a reader counts them: an array is one, and each has a name."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import units
from ..aliases import Floats, Ints
from ..array.uarray import UArray
from ..core import sparse
from ..core.inputs import Inputs, at
from ..jacobian.rows import Rows
from ..operands import uncertain
from ..scalar.value import UValue
from ..units import Unit


class Part(NamedTuple):
    """An input, or the elements of an array input, and a result's derivatives by them."""

    block: Inputs
    elements: Ints
    derivatives: Floats  # per step of the input

    def field(self, per_element: Any) -> Any:
        """What the elements have in common, or None if they differ."""
        first = at(per_element, int(self.elements[0]))
        if not isinstance(per_element, np.ndarray):
            return first
        return (
            float(first)
            if len(self.elements) == 1 or np.all(per_element[self.elements] == first)
            else None
        )

    @property
    def sensitivities(self) -> Floats:
        return np.asarray(self.derivatives / at(self.block.step, self.elements))

    @property
    def contribution(self) -> float:
        """Signed for one element; the root sum of squares for many."""
        each = sparse.times(self.derivatives, at(self.block.weight, self.elements))
        return float(each[0]) if len(each) == 1 else norm(each)

    def unit(self, beside: Unit) -> Unit:
        return unit_of(self.block, int(self.elements[0]), beside)


def norm(numbers: Floats) -> float:
    return float(np.hypot.reduce(numbers, initial=0.0))


def unit_of(block: Inputs, element: int, beside: Unit) -> Unit:
    """A loaded input knows its unit by name, which the result's registry may or may not have."""
    unit: Unit | str = at(block.metadata.unit, element)
    if unit is None or (beside is None and not isinstance(unit, str)):
        return unit
    try:
        return units.stored_unit(unit if isinstance(unit, str) else format(unit, "D"), beside)
    except ValueError:
        return None


def one_result(y: object, what: str) -> tuple[UValue, Unit]:
    x, unit = uncertain(y, "y")
    if isinstance(x, UArray) and x.size != 1:
        raise ValueError(f"y has {x.size} elements, and {what} is for one: pass y[i], or a sum")
    return x.item() if isinstance(x, UArray) else x, unit


def parts_of_row(row: Rows) -> Iterator[Part]:
    """In the order in which the inputs were made."""
    space, matrix = row
    cuts = np.searchsorted(matrix.indices, space.starts).tolist()
    for k in sorted(range(len(space.blocks)), key=lambda k: space.blocks[k].serial):
        block, span = space.blocks[k], slice(cuts[k], cuts[k + 1])
        elements, derivatives = matrix.indices[span] - space.starts[k], matrix.data[span]
        if isinstance(block.label, tuple):
            for n in range(len(elements)):
                yield Part(block, elements[n : n + 1], derivatives[n : n + 1])
        elif len(elements):
            yield Part(block, elements, derivatives)


def distinct(labels: Sequence[str | None], taken: Sequence[str] = ()) -> list[str]:
    """Names for the unnamed, and numbers for repeats."""
    seen, used = Counter[str | None](), set(taken)
    names = []
    for label in labels:
        name = label
        while name is None or name in used:
            seen[label] += 1
            name = f"input {seen[label]}" if label is None else f"{label} ({seen[label] + 1})"
        used.add(name)
        names.append(name)
    return names
