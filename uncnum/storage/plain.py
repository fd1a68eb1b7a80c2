"""Floats, arrays and other plain data in strict JSON, bit for bit."""

from __future__ import annotations

import base64
import json
import math
import re

import numpy as np

from .state import State, expect

DEEPEST = 100
_DTYPES = re.compile(r"bool|u?int(?:8|16|32|64)|float(?:16|32|64)")
_NOT_FINITE = ("nan", "-nan", "inf", "-inf")
_MOST_LISTED = 64  # elements that are written out for people to read


def write_float(number: float) -> float | State:
    if math.isfinite(number):
        return number
    return {"$": "float", "value": "-" * (math.copysign(1, number) < 0) + repr(abs(number))}


def read_float(node: State) -> float:
    expect(node["value"] in _NOT_FINITE, "a float that is not a JSON number must be nan or inf")
    return float(node["value"])


def write_ndarray(array: np.ndarray) -> State:
    if not _DTYPES.fullmatch(array.dtype.name):
        raise TypeError(
            f"an array of {array.dtype} cannot be stored: convert it to a list or floats"
        )
    node: State = {"$": "ndarray", "dtype": array.dtype.name, "shape": list(array.shape)}
    if array.size <= _MOST_LISTED and np.isfinite(array).all():
        return node | {"items": array.ravel().tolist()}
    data = array.astype(array.dtype.newbyteorder("<"), copy=False).tobytes()
    return node | {"base64": base64.b64encode(data).decode()}


def read_shape(shape: object, size: int) -> tuple[int, ...]:
    """A shape is believed only if the data that are there fill it."""
    lengths = tuple(shape) if isinstance(shape, list) else ()
    expect(
        isinstance(shape, list)
        and len(lengths) <= 64
        and all(type(n) is int and 0 <= n < 2**31 for n in lengths)
        and math.prod(lengths) == size,
        f"a shape does not fit its {size} elements",
    )
    return lengths


def read_ndarray(node: State) -> np.ndarray:
    expect(_DTYPES.fullmatch(node["dtype"]), "an array's dtype is unknown")
    dtype = np.dtype(node["dtype"])
    if "base64" in node:
        data = base64.b64decode(node["base64"], validate=True)
        flat = np.frombuffer(data, dtype.newbyteorder("<")).astype(dtype)
    else:
        kinds: dict[str, set[type]] = {"b": {bool}, "f": {float, int}}
        allowed = kinds.get(dtype.kind, {int})
        expect(allowed.issuperset(map(type, node["items"])), "an array holds other than its dtype")
        with np.errstate(all="raise"):
            flat = np.array(node["items"], dtype)
    return flat.reshape(read_shape(node["shape"], flat.size))


def _refuse_constant(name: str) -> None:
    raise ValueError(f"{name} is not JSON")


def _finite_float(text: str) -> float:
    number = float(text)
    expect(math.isfinite(number), f"{text[:30]} is beyond the range of a float")
    return number


def _distinct_keys(pairs: list[tuple[str, object]]) -> State:
    node = dict(pairs)
    expect(len(node) == len(pairs), "an object has the same key twice")
    return node


def parse_json(text: str) -> object:
    # Depth is measured first, since the parser recurses.
    brackets = re.sub(r'"(?:[^"\\]++|\\.)*+"?|[^\[\]{}"]++', "", text)
    opens = np.isin(np.frombuffer(brackets.encode(), np.uint8), list(b"[{"))
    if np.cumsum(2 * opens - 1).max(initial=0) > 3 * DEEPEST + 10:
        raise ValueError(f"the archive is nested too deeply: the limit is {DEEPEST} levels")
    try:
        return json.loads(
            text,
            parse_constant=_refuse_constant,
            parse_float=_finite_float,
            object_pairs_hook=_distinct_keys,
        )
    except json.JSONDecodeError as error:
        raise ValueError(f"the archive is truncated or is not JSON: {error}") from None
