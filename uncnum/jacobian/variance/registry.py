"""Closed forms, kept by the types of two operators, and answers that say where they hold."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from ...aliases import Bools, Reals
from ..operators.base import Operator

_Result = TypeVar("_Result")


class Masked(NamedTuple):
    """Where `holds` is false, `values` mean nothing. NaN is a value like any other."""

    values: Reals
    holds: bool | Bools = True

    def plus(self, other: Masked) -> Masked:
        if self is ZERO:
            return other
        return Masked(self.values + other.values, self.holds & other.holds)


ZERO, UNKNOWN = Masked(0.0), Masked(0.0, False)


class Registry(dict[tuple[type, type], Callable[..., _Result]]):
    """`Operator` itself stands for any type. The most specific entry is found."""

    def register(
        self, first: type, second: type
    ) -> Callable[[Callable[..., _Result]], Callable[..., _Result]]:
        return lambda form: self.setdefault((first, second), form)

    def find(self, first: Operator, second: Operator) -> Callable[..., _Result] | None:
        keys = [(a, b) for a in (type(first), Operator) for b in (type(second), Operator)]
        return next((self[key] for key in keys if key in self), None)
