"""The Jacobian of a flat array: a short, immutable sum of terms."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..core.checks import Floats, Ints
from ..core.inputs import Inputs, at
from . import sparse
from .basis import Basis
from .rows import Rows
from .terms import Entries, Term, assemble, by_source, merge_like, write_out

_GROWTH = 16  # terms that may pile up before they are collapsed


class Jacobian:
    __slots__ = ("room", "size", "terms")

    def __init__(self, size: int, terms: Sequence[Term] = (), room: int = _GROWTH) -> None:
        self.size = size
        self.terms = terms if size else ()
        self.room = room

    def entries(self, elements: Ints | None = None) -> list[Entries]:
        """With `elements`, the entries are numbered for those places in a larger array."""
        elements = np.arange(self.size) if elements is None else elements
        return [term.entries(elements) for term in self.terms]

    def rows(self) -> Rows:
        return write_out(self.size, by_source(self.entries()))

    def blocks(self) -> set[Inputs]:
        """Every input that it names, if only with a slope of zero."""
        sources = {term.source for term in self.terms}
        return {b for s in sources for b in (s.blocks if isinstance(s, Basis) else [s])}

    def change(self, shifts: Mapping[Inputs, Floats]) -> Floats:
        """Of each element, when these inputs move by so many of their steps."""
        found = np.zeros(self.size)
        for term in self.terms:
            source = term.source
            if isinstance(source, Basis):
                space, matrix = source.rows
                moves = matrix @ space.spread([shifts.get(block, 0.0) for block in space.blocks])
                moves = moves.reshape(-1, source.run).cumsum(axis=1).ravel()
            else:
                moves = np.broadcast_to(shifts.get(source, 0.0), source.size)
            found += sparse.times(term.coefficient, term.pick(moves))
        return found

    def restricted(self, wanted: Callable[[Inputs], bool]) -> Jacobian:
        """The derivatives by these inputs alone."""
        bases: dict[Basis, Basis] = {}
        terms = []
        for term in self.terms:
            source = term.source
            if isinstance(source, Basis):
                if source not in bases:
                    bases[source] = Basis(source.rows.restricted(wanted), source.run)
                if bases[source].stored:
                    terms.append(term._replace(source=bases[source]))
            elif wanted(source):
                terms.append(term)
        return Jacobian(self.size, terms, self.room)

    def take(self, positions: Ints) -> Jacobian:
        if self.size == 1:
            terms = [
                Term(source, 0 if row is None else int(at(row, 0)), at(coefficient, 0))
                for source, row, coefficient in self.terms
            ]
        else:
            terms = [term.take(positions) for term in self.terms]
        return Jacobian(len(positions), terms, self.room)

    def broadcast(self, shape: tuple[int, ...], wider: tuple[int, ...]) -> Jacobian:
        if shape == wider:
            return self
        size = int(np.prod(wider))
        if not self.terms or size == self.size:
            return Jacobian(size, self.terms, self.room)
        positions = np.broadcast_to(np.arange(self.size).reshape(shape), wider)
        return self.take(positions.reshape(-1))

    def scaled(self, factors: Any) -> Jacobian:
        """A factor of zero removes a derivative, even an infinite or NaN one."""
        factors = np.ravel(factors) if np.ndim(factors) else factors
        terms = []
        for term in self.terms:
            product = sparse.times(term.coefficient, factors)
            terms.append(term.having(product if product.ndim else float(product)))
        return Jacobian(self.size, terms, self.room)

    def __add__(self, other: Jacobian) -> Jacobian:
        return total(self.size, [self, other])

    def mix(
        self, size: int, elements: Ints, positions: Ints | None, weights: Any = None
    ) -> Jacobian:
        """A linear map: each new element in `elements` gains a weight times an old position."""
        picked = self if positions is None else self.take(positions)
        if weights is not None:
            picked = picked.scaled(weights)
        pieces = []
        for term in picked.terms:
            entries = term.entries(elements)
            if term.is_shared:  # its entries add up at once
                sums = sparse.sum_by(elements, entries.coefficients, size)
                entries = term.having(sums).entries(np.arange(size))
            pieces.append(entries)
        return from_entries(size, pieces)

    def running_sum(self, run: int) -> Jacobian:
        """Cumulative sums along lanes of `run` consecutive elements."""
        if run <= 1:
            return self
        terms, moving = [], []
        for term in self.terms:
            lanes = term.rows(self.size).reshape(-1, run)
            coefficients = np.broadcast_to(term.coefficient, self.size).reshape(-1, run)
            row = term.row
            if not term.is_shared:
                used = coefficients != 0
                lane_rows = np.where(used, lanes, 0).max(axis=1, keepdims=True)
                if np.any(used & (lanes != lane_rows)):
                    moving.append(term)
                    continue
                row = np.repeat(lane_rows, run)
            with np.errstate(all="ignore"):
                terms.append(Term(term.source, row, np.cumsum(coefficients, axis=1).ravel()))
        if moving:
            terms.append(Term(Basis(Jacobian(self.size, moving).rows(), run), None, 1.0))
        return Jacobian(self.size, terms, self.room)


def from_entries(size: int, pieces: Iterable[Entries]) -> Jacobian:
    terms = assemble(size, pieces)
    return Jacobian(size, terms, max(_GROWTH, len(terms) + _GROWTH // 2))


def total(size: int, parts: Sequence[Jacobian]) -> Jacobian:
    parts = [part for part in parts if part.terms]
    if len(parts) <= 1:
        return parts[0] if parts else Jacobian(size)
    with np.errstate(all="ignore"):
        terms = merge_like([term for part in parts for term in part.terms])
    summed = Jacobian(size, terms, max(part.room for part in parts))
    return summed if len(terms) <= summed.room else from_entries(size, summed.entries())


def gather(parts: Any, owners: Ints, slots: Ints) -> Jacobian:
    """Element i is element slots[i] of parts[owners[i]]."""
    if not len(owners):
        return Jacobian(0)
    if owners.min() == owners.max():
        only: Jacobian = parts[owners[0]]
        return only.take(slots)
    pieces = []
    for elements in sparse.groups_of(owners):
        part = parts[owners[elements[0]]]
        if part.terms:
            pieces += part.take(slots[elements]).entries(elements)
    return from_entries(len(owners), pieces)
