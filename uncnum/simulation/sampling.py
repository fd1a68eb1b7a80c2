"""Random draws of inputs, each from its own distribution and with its correlations."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..aliases import Floats, Ints, Reals
from ..core.distributions import DISTRIBUTIONS
from ..core.inputs import Inputs, at
from ..derivatives.underlying_inputs import square_root


class _Group(NamedTuple):
    """Inputs that are drawn in one go."""

    positions: Ints
    distribution: str
    dof: Reals
    form: Reals = 0.0
    factor: Floats | None = None  # for correlated ones
    together: int | None = None  # groups with the same number share their draw of Student's scale


class Sampler(NamedTuple):
    size: int
    groups: list[_Group]

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Each input's departure from its value, in units of its u."""
        draws = np.empty((self.size, count))
        scales: dict[int, Floats] = {}
        for positions, distribution, dof, form, factor, together in self.groups:
            part = DISTRIBUTIONS[distribution].draw(rng, (len(positions), count), form)
            if factor is not None:
                part = factor @ part
            if distribution == "normal" and np.isfinite(dof).any():
                if together is None:
                    part *= _student_factor(rng, dof, len(positions), count)
                else:
                    part *= scales.setdefault(together, _student_factor(rng, dof, 1, count))
            draws[positions] = part
        return draws

    def least_dof(self) -> float:
        """Among the inputs that are drawn from Student's t."""
        normal = (group.dof for group in self.groups if group.distribution == "normal")
        return float(min(map(np.min, normal), default=math.inf))


def _student_factor(rng: np.random.Generator, dof: Reals, rows: int, count: int) -> Floats:
    """Turns normal draws into Student's t (JCGM 101, 6.4.9). Correlated inputs share a row."""
    if not isinstance(dof, np.ndarray):
        return np.sqrt(dof / rng.chisquare(dof, (rows, count)))
    from scipy.special import chdtri

    column = dof[:, None]
    return np.where(
        np.isinf(column), 1.0, np.sqrt(column / chdtri(column, rng.random((rows, count))))
    )


def sampler_of(parts: Iterable[tuple[Inputs, Ints, Ints]]) -> Sampler:
    """For each block: which of its elements are drawn, and their positions in a draw."""
    groups, size = [], 0
    alike: dict[tuple[str, float, float], list[Ints]] = {}
    numbers: dict[object, int] = {}
    for block, elements, positions in parts:
        metadata, size = block.metadata, size + len(positions)
        dof, form = at(metadata.dof, elements), at(metadata.form, elements)
        if block.correlation is not None or (metadata.joint and metadata.distribution == "normal"):
            factor = None if block.correlation is None else square_root(block.factor[elements])
            together = numbers.setdefault(metadata.pool or block, len(numbers))
            groups.append(_Group(positions, "normal", dof, 0.0, factor, together))
        elif np.ndim(dof) or np.ndim(form):
            groups.append(_Group(positions, metadata.distribution, dof, np.reshape(form, (-1, 1))))
        else:
            alike.setdefault((metadata.distribution, dof, form), []).append(positions)
    groups += [_Group(np.concatenate(places), *key) for key, places in alike.items()]
    return Sampler(size, groups)
