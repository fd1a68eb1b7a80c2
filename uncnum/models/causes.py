"""The underlying inputs of a model's arguments, and how the arguments follow them."""

from __future__ import annotations

import inspect
import math
from typing import Any, NamedTuple

import numpy as np

from ..array.uarray import UArray, lift
from ..core.checks import Floats, Ints
from ..core.distributions import DISTRIBUTIONS
from ..core.inputs import Inputs, at
from ..jacobian import sparse
from ..jacobian.rows import Rows, Space
from ..report.contributions import distinct
from .model import Model
from .nesting import Slot


class _Group(NamedTuple):
    """Inputs that are drawn in one go."""

    positions: Ints
    distribution: str
    dof: Any
    factor: Floats | None = None  # for correlated ones


class Sampler(NamedTuple):
    size: int
    groups: list[_Group]

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Each input's departure from its value, in units of its u."""
        draws = np.empty((self.size, count))
        for positions, distribution, dof, factor in self.groups:
            part = DISTRIBUTIONS[distribution].draw(rng, (len(positions), count))
            if factor is not None:
                part = factor @ part
            if distribution == "normal" and np.isfinite(dof).any():
                part *= _student_factor(rng, dof, len(positions) if factor is None else 1, count)
            draws[positions] = part
        return draws


def _student_factor(rng: np.random.Generator, dof: Any, rows: int, count: int) -> Any:
    """Turns normal draws into Student's t (JCGM 101, 6.4.9). Correlated inputs share a row."""
    if not np.ndim(dof):
        return np.sqrt(dof / rng.chisquare(dof, (rows, count)))
    from scipy.special import chdtri

    column = dof[:, None]
    return np.where(
        np.isinf(column), 1.0, np.sqrt(column / chdtri(column, rng.random((rows, count))))
    )


def square_root(wide: Floats) -> Floats:
    """A square S with S·Sᵀ = wide·wideᵀ."""
    return np.asarray(np.linalg.qr(wide.T, mode="r")).T


class Causes:
    """The inputs that have an effect. `effects` is the arguments' change per u of each."""

    def __init__(self, model: Model) -> None:
        if not np.isfinite(model.x.u).all():
            raise ValueError("an argument has an infinite or NaN uncertainty, and cannot be varied")
        self._model = model
        rows = lift(model.x).jacobian.rows()
        weighted = sparse.without_zeros(rows.weighted())
        self._space = rows.space
        used, first = np.unique(weighted.indices, return_index=True)
        self._columns = used[np.argsort(first)]  # in the order of the arguments
        self.size = len(used)
        self.effects = weighted[:, self._columns]
        owners = self._space.owners(self._columns)
        self._elements = self._columns - self._space.starts[owners]
        self.blocks: list[tuple[Inputs, Ints]] = [
            (self._space.blocks[owners[positions[0]]], positions)
            for positions in sparse.groups_of(owners)
        ]

    def effects_on(self, y: UArray) -> sparse.Matrix:
        rows = lift(y).jacobian.rows()
        space = Space.union([self._space, rows.space])
        weighted = Rows(rows.space, rows.weighted()).within(space)
        return weighted[:, self._space.renumber(self._columns, space)]

    def factor(self, block: Inputs, positions: Ints) -> Floats:
        """A square root of the correlations among these inputs."""
        if block.correlation is None:
            return np.eye(len(positions))
        return square_root(block.factor[self._elements[positions]])

    def decorrelate(self, changes: Floats) -> Floats:
        """Columns for correlated inputs, turned into columns that add in quadrature."""
        changes = changes.copy()
        for block, positions in self.blocks:
            if block.correlation is not None:
                changes[:, positions] = changes[:, positions] @ self.factor(block, positions)
        return changes

    def sampler(self) -> Sampler:
        groups = []
        alike: dict[tuple[str, float], list[Ints]] = {}
        for block, positions in self.blocks:
            nature = block.nature
            dof = at(nature.dof, self._elements[positions])
            if block.correlation is not None or nature.joint:
                groups.append(_Group(positions, "normal", dof, self.factor(block, positions)))
            elif np.ndim(dof):
                groups.append(_Group(positions, nature.distribution, dof))
            else:
                alike.setdefault((nature.distribution, dof), []).append(positions)
        groups += [_Group(np.concatenate(parts), *key) for key, parts in alike.items()]
        return Sampler(self.size, groups)

    def least_dof(self) -> float:
        """Among the inputs that are drawn from Student's t."""
        natures = (block.nature for block, _ in self.blocks)
        return min((np.min(n.dof) for n in natures if n.distribution == "normal"), default=math.inf)

    def labels(self) -> list[str]:
        """An input with no label takes the name of the parameter that it is passed as."""
        passed_as = self._parameter_names()
        by_input = self.effects.T.tocsr()
        labels: list[str | None] = [None] * self.size
        for block, positions in self.blocks:
            for position in positions.tolist():
                element = int(self._elements[position])
                label = at(block.label, element)
                if label is None:
                    label = passed_as.get(by_input.indices[by_input.indptr[position]])
                elif block.size > 1 and not isinstance(block.label, tuple):
                    label = f"{label}[{element}]"
                labels[position] = label
        return distinct(labels)

    def _parameter_names(self) -> dict[int, str]:
        try:
            bound = inspect.signature(self._model.f).bind(*self._model.inputs.template[0])
        except (TypeError, ValueError):
            return {}
        return {
            position: f"{name}[{position - slot.start}]" if slot.shape else name
            for name, slot in bound.arguments.items()
            if isinstance(slot, Slot)
            for position in range(slot.start, slot.span.stop)
        }
