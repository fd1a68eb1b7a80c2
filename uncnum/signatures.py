# mypy: disable-error-code="overload-overlap"
"""How result types follow argument types, for type checkers. Nothing here acts at run time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, cast, overload

if TYPE_CHECKING:
    import numpy as np
    import pint
    from pint.facets.plain import PlainQuantity, PlainUnit

    from .aliases import Floats
    from .array.uarray import UArray
    from .core.files import Path
    from .scalar.value import Real, UValue

    AnyQuantity: TypeAlias = PlainQuantity[Any]
    Quantity: TypeAlias = pint.Quantity[Any]
    UnitLike: TypeAlias = str | PlainUnit

    class _Column(Protocol):
        def to_numpy(self) -> np.ndarray: ...

    Plain: TypeAlias = UArray | np.ndarray | Sequence[Any] | _Column

    class _Operator(Protocol):
        @overload
        def __call__(self, other: UValue | Real, /) -> UValue: ...
        @overload
        def __call__(self, other: AnyQuantity | PlainUnit, /) -> Quantity: ...
        @overload
        def __call__(self, other: np.ndarray | UArray, /) -> UArray: ...

    operator_type: _Operator

    class Maker(Protocol):
        """Makes an input: a UValue of a number, a UArray of many, a Quantity if there is a unit."""

        @overload
        def __call__(
            self, value: object, *args: object, unit: UnitLike, **options: object
        ) -> Quantity: ...
        @overload
        def __call__(self, value: AnyQuantity, *args: object, **options: object) -> Quantity: ...
        @overload
        def __call__(self, value: Real, *args: object, **options: object) -> UValue: ...
        @overload
        def __call__(self, value: Plain, *args: object, **options: object) -> UArray: ...

    class Summariser(Protocol):
        """Makes one uncertain value of many."""

        @overload
        def __call__(self, values: object, /, *, unit: UnitLike, **options: object) -> Quantity: ...
        @overload
        def __call__(
            self, values: AnyQuantity | Sequence[AnyQuantity], /, **options: object
        ) -> Quantity: ...
        @overload
        def __call__(self, values: Plain, /, *, axis: int, **options: object) -> UArray: ...
        @overload
        def __call__(self, values: Plain, /, **options: object) -> UValue: ...

    class Reader(Protocol):
        """Reads a number off each element, with a unit if the result has one."""

        @overload
        def __call__(self, y: AnyQuantity, *args: object, **options: object) -> Quantity: ...
        @overload
        def __call__(self, y: UValue | Real, *args: object, **options: object) -> float: ...
        @overload
        def __call__(self, y: Plain, *args: object, **options: object) -> Floats: ...

    class PlainReader(Protocol):
        """Reads a number that has no unit off each element."""

        @overload
        def __call__(self, y: UValue | Real | AnyQuantity, /, *args: object) -> float: ...
        @overload
        def __call__(self, y: Plain, /, *args: object) -> Floats: ...

    class Export(Protocol):
        """A method that returns its text, or writes it to a path."""

        @overload
        def __call__(self, path: None = None, **options: float | str | None) -> str: ...
        @overload
        def __call__(self, path: Path, **options: float | str | None) -> None: ...

    class Elementwise(Protocol):
        """A function of `uncnum.math`."""

        @overload
        def __call__(self, /, *args: Real) -> float: ...
        @overload
        def __call__(self, /, *args: UValue | Real) -> UValue: ...
        @overload
        def __call__(self, /, *args: UArray | UValue | Real) -> UArray: ...
        @overload
        def __call__(self, /, *args: AnyQuantity) -> Quantity: ...


def maker(function: Callable[..., object]) -> Maker:
    return cast("Maker", function)


def summariser(function: Callable[..., object]) -> Summariser:
    return cast("Summariser", function)


def reader(function: Callable[..., object]) -> Reader:
    return cast("Reader", function)


def plain_reader(function: Callable[..., object]) -> PlainReader:
    return cast("PlainReader", function)


def elementwise(function: Callable[..., object]) -> Elementwise:
    return cast("Elementwise", function)


def export(method: Callable[..., str | None]) -> Export:
    return cast("Export", method)
