"""Nested data with uncertain values, to JSON text and back."""

from __future__ import annotations

import json
from collections.abc import Callable
from numbers import Number
from typing import Any

import numpy as np

from .. import units
from ..array.uarray import UArray
from ..core.inputs import Inputs
from ..extras import require
from ..interop.containers import holds_complex, kind_of
from ..jacobian.sources import LazyProduct, Source, SparseRows, products_within
from ..scalar.value import UValue
from ..text.table import Report
from . import plain, sources, state
from .state import expect

FORMAT = "uncnum"
_RESTORE: dict[str, Callable[[int, state.State], Source]] = {
    "inputs": state.restore_inputs,
    "basis": sources.restore_basis,
    "operator": sources.restore_mapped,
}


def _check_depth(depth: int) -> None:
    if depth > plain.DEEPEST:
        raise ValueError(
            f"the data are nested too deeply (over {plain.DEEPEST} levels), or contain themselves"
        )


def _kind_and_state(source: Source) -> tuple[str, state.State]:
    if isinstance(source, Inputs):
        return "inputs", state.inputs_state(source)
    if isinstance(source, SparseRows):
        return "basis", sources.basis_state(source)
    return "operator", sources.mapped_state(source)


def _is_complex(x: object) -> bool:
    is_whole = kind_of(x) == "ours" or isinstance(x, complex | np.generic)
    return (is_whole or (type(x) is np.ndarray and x.dtype != object)) and holds_complex(x)


class _Writer:
    def __init__(self) -> None:
        self.sources: list[state.State] = []
        self.version = state.FIRST_VERSION
        self.numbers: dict[Source, int] = {}

    def fields(self, kind: str, fields: state.State) -> state.State:
        return {"$": kind} | {name: self.write(x, 0) for name, x in fields.items()}

    def _source(self, source: Source) -> state.State:
        if source not in self.numbers:
            for new in (*products_within([source]), source):  # each after those that it rests on
                if new not in self.numbers:
                    self.sources.append(self.fields(*_kind_and_state(new)))
                    self.numbers[new] = len(self.sources) - 1
        return {"$": "source", "index": self.numbers[source]}

    def write(self, x: Any, depth: int) -> object:
        _check_depth(depth)
        if isinstance(x, np.generic) and x.dtype.kind in "biufU" and x.dtype != np.longdouble:
            x = x.item()
        if x is None or isinstance(x, str | int):
            return x
        if isinstance(x, float):
            return plain.write_float(x)
        if isinstance(x, Inputs | SparseRows | LazyProduct):
            return self._source(x)
        if kind_of(x) in ("series", "frame"):
            from . import tables

            self.version = max(self.version, state.OPERATORS)
            return {"$": "table", "fields": self.write(tables.state_of(x), depth + 1)}
        if _is_complex(x):
            self.version = max(self.version, state.OPERATORS)
            return {
                "$": "complex",
                "real": self.write(x.real, depth),
                "imag": self.write(x.imag, depth),
            }
        if isinstance(x, UValue):
            return self.fields("UValue", state.value_state(x))
        if isinstance(x, UArray):
            return self.fields("UArray", state.array_state(x))
        if units.is_quantity(x):
            magnitude = self.write(x.magnitude, depth)
            return {"$": "Quantity", "magnitude": magnitude, "unit": units.factors(x.units)}
        if type(x) is np.ndarray and x.dtype != object:
            return plain.write_ndarray(x)
        if isinstance(x, Report):
            from . import results

            if (fields := results.state_of(x)) is not None:
                self.version = max(self.version, state.RESULTS)
                return {"$": "result", "fields": self.write(fields, depth + 1)}
        return self._container(x, depth + 1)

    def _container(self, x: object, depth: int) -> object:
        if isinstance(x, list):
            return [self.write(item, depth) for item in x]
        if isinstance(x, tuple):
            return {"$": "tuple", "items": [self.write(item, depth) for item in x]}
        if type(x) is np.ndarray:
            items = [self.write(item, depth) for item in x.flat]
            return {"$": "objects", "shape": list(x.shape), "items": items}
        if not isinstance(x, dict):
            raise TypeError(
                f"a {type(x).__name__} cannot be stored: an archive holds dicts, lists and tuples "
                "of numbers, text, arrays, uncertain values, Quantities, Series, DataFrames, fits "
                "and instruments"
            )
        if all(isinstance(key, str) and key != "$" for key in x):
            return {key: self.write(item, depth) for key, item in x.items()}
        return {"$": "dict", "items": [[self.write(y, depth) for y in pair] for pair in x.items()]}


class _Reader:
    def __init__(self, version: int, registry: object) -> None:
        self._version, self._registry = version, registry
        self._sources: list[Source] = []

    def _fields(self, node: state.State) -> state.State:
        return {name: self.read(x, 0, inside=True) for name, x in node.items()}

    def add_source(self, node: state.State) -> None:
        expect(node["$"] in _RESTORE, "a source must be inputs, a basis or an operator")
        self._sources.append(_RESTORE[node["$"]](self._version, self._fields(node)))

    def read(self, node: Any, depth: int, inside: bool = False) -> Any:
        _check_depth(depth)

        def each(items: Any) -> list[Any]:
            expect(isinstance(items, list), "items must be a list")
            return [self.read(item, depth + 1, inside) for item in items]

        if not isinstance(node, dict):
            return each(node) if isinstance(node, list) else node
        match node.get("$", dict), inside:
            case kind, False if kind is dict:
                return dict(zip(node, each(list(node.values())), strict=True))
            case "float", _:
                return plain.read_float(node)
            case "ndarray", _:
                return plain.read_ndarray(node)
            case "tuple", _:
                return tuple(each(node["items"]))
            case "source", True:
                index = node["index"]
                expect(
                    type(index) is int and 0 <= index < len(self._sources), "a source is missing"
                )
                return self._sources[index]
            case "dict", False:
                return dict(map(each, node["items"]))
            case "objects", False:
                items = each(node["items"])
                shape = plain.read_shape(node["shape"], len(items))
                return np.fromiter(items, object, len(items)).reshape(shape)
            case "UValue", False:
                return state.restore_value(self._version, self._fields(node))
            case "UArray", False:
                return state.restore_array(self._version, self._fields(node))
            case "table", False:
                require("pandas", "pandas")
                from . import tables

                return tables.restore(self.read(node["fields"], depth + 1))
            case "result", False if self._version >= state.RESULTS:
                from . import results

                return results.restore(self.read(node["fields"], depth + 1))
            case "complex", False:
                parts = {name: self.read(node[name], depth + 1) for name in ("real", "imag")}
                return state.restore_complex(self._version, parts)
            case "Quantity", False:
                magnitude = self.read(node["magnitude"], depth)
                expect(isinstance(magnitude, _MAGNITUDES), "a Quantity's magnitude is no number")
                return units.attach(magnitude, units.from_factors(node["unit"], self._registry))
        raise ValueError(f"the archive has an entry of unknown or misplaced kind {node.get('$')!r}")


_MAGNITUDES = (Number, np.ndarray, UArray)


def dumps(obj: object) -> str:
    """Nested dicts, lists and tuples of uncertain values and plain data, as strict JSON.

    >>> x = un.UValue(3.0, 0.2)
    >>> print(un.loads(un.dumps({"double": 2 * x}))["double"] - x)
    3.00 ± 0.20
    """
    writer = _Writer()
    data = writer.write(obj, 0)
    version = max(writer.version, state.version_for(writer.numbers))
    archive = {"format": FORMAT, "version": version, "sources": writer.sources, "data": data}
    return json.dumps(archive, allow_nan=False)


def loads(text: str | bytes, *, registry: object = None) -> Any:
    """What `dumps` wrote. Inputs that are already in this process are reconnected.

    Units are looked up in `registry`, by default pint's application registry.

    >>> un.loads(un.dumps([1.5, "volts"]))
    [1.5, 'volts']
    """
    if isinstance(text, bytes | bytearray):
        try:
            text = text.decode(json.detect_encoding(text))
        except UnicodeDecodeError as error:
            raise ValueError(f"the archive is truncated, or not UTF-8 or UTF-16: {error}") from None
    if not isinstance(text, str):
        raise TypeError(
            f"text must be str or bytes, not {type(text).__name__}; un.load takes a path"
        )
    archive = plain.parse_json(text.lstrip("\ufeff"))
    if not isinstance(archive, dict) or archive.get("format") != FORMAT:
        raise ValueError('this is not an uncnum archive: it has no "format": "uncnum"')
    state.check_version(archive.get("version"))
    reader = _Reader(archive["version"], registry)
    try:
        for node in archive["sources"]:
            reader.add_source(node)
        return reader.read(archive["data"], 0)
    except KeyError as error:
        raise ValueError(f"the stored data is inconsistent: the field {error} is missing") from None
    except (TypeError, AttributeError, IndexError, ArithmeticError) as error:
        raise ValueError(f"the stored data is inconsistent: {error}") from None
