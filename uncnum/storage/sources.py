"""The stored form of sparse rows and operators. An operator is a name and numbers, never code."""

from __future__ import annotations

import hashlib
from typing import Any, TypeVar

import numpy as np

from ..core import sparse
from ..core.identity import register
from ..core.inputs import Inputs
from ..jacobian.operators.base import Grid, Operator
from ..jacobian.operators.convolution import Convolution
from ..jacobian.operators.decay import Decay
from ..jacobian.operators.matrix_product import MatrixProduct
from ..jacobian.operators.real_dft import RealDFT
from ..jacobian.operators.running_sum import RunningSum
from ..jacobian.operators.sum import Sum
from ..jacobian.rows import Rows, Space
from ..jacobian.sources import LazyProduct, Source, SparseRows, blocks_of
from ..jacobian.terms import Term
from ..pickling import pickled_from
from .state import (
    OPERATORS,
    State,
    check_version,
    expect,
    floats,
    indices,
    restore_terms,
)

_Derived = TypeVar("_Derived", SparseRows, LazyProduct)
_KINDS: tuple[type[Operator], ...] = (Sum, RunningSum, MatrixProduct, Convolution, RealDFT, Decay)
_MOST_GROWTH = 16  # a cosine transform, the widest step that is not padding, takes 8 times its data


def _digest(source: Source) -> str:
    if isinstance(source, Inputs):
        return source.uid
    if "digest" not in source.cache:
        parts: list[Any]
        if isinstance(source, SparseRows):
            space, matrix = source.rows
            parts = [[b.uid for b in space.blocks], matrix.indptr, matrix.indices, matrix.data]
        else:
            operator = source.operator
            parts = [operator.kind, operator.given, *operator.state().values()]
            parts += [x for term in source.terms for x in (_digest(term.source), *term[1:])]
        digest = hashlib.sha256()
        for part in parts:
            if isinstance(part, np.ndarray):
                wide = part.astype(np.int64 if part.dtype.kind == "i" else float, copy=False)
                digest.update(repr(part.shape).encode() + wide.tobytes())
            else:
                digest.update(f"{part};".encode())
        source.cache["digest"] = digest.hexdigest()
    return str(source.cache["digest"])


def _share(source: _Derived) -> _Derived:
    """Equal sources become one object, so that a loaded copy cancels its original exactly."""
    shared: _Derived = register.share(_digest(source), source)
    return shared


def basis_state(basis: SparseRows) -> State:
    _share(basis)
    space, matrix = basis.rows
    return {
        "inputs": list(space.blocks),
        "run": 1,
        "pointers": matrix.indptr,
        "columns": matrix.indices,
        "coefficients": matrix.data,
    }


@pickled_from()
def restore_basis(version: int, state: State) -> SparseRows | LazyProduct:
    check_version(version)
    blocks, run = state["inputs"], state["run"]
    expect(all(isinstance(block, Inputs) for block in blocks), "a basis must rest on inputs")
    expect(len(set(blocks)) == len(blocks), "a basis names an input twice")
    space, count = Space(blocks), len(state["coefficients"])
    data = floats(state["coefficients"], count, "coefficients")
    columns = indices(state["columns"], count, space.size, "columns")
    pointers = indices(state["pointers"], len(state["pointers"]), count + 1, "pointers")
    expect(
        len(pointers)
        and pointers[0] == 0
        and pointers[-1] == count
        and np.all(np.diff(pointers) >= 0),
        "pointers must rise from 0 to the number of coefficients",
    )
    expect(type(run) is int and run > 0 and (len(pointers) - 1) % run == 0, "run is wrong")
    basis = _share(SparseRows(Rows(space, sparse.from_rows(data, columns, pointers, space.size))))
    if run == 1:
        return basis
    # Before version 3, a running sum was a basis with lanes of `run` rows.
    return _share(
        LazyProduct(RunningSum(Grid(basis.size // run, run, 1)), [Term(basis, None, 1.0)])
    )


def mapped_state(source: LazyProduct) -> State:
    _share(source)
    operator = source.operator
    terms = [list(term) for term in source.terms]
    return {
        "kind": operator.kind,
        "shape": list(operator.given),
        **operator.state(),
        "terms": terms,
    }


@pickled_from()
def restore_mapped(version: int, state: State) -> LazyProduct:
    check_version(version)
    kind = next((kind for kind in _KINDS if kind.kind == state["kind"]), None)
    expect(kind and version >= OPERATORS, f"version {version} has no operator {state['kind']!r}")
    assert kind is not None
    shape, fields = state["shape"], [state[name] for name in kind.stored]
    expect(len(shape) == 3 and all(type(n) is int and n > 0 for n in shape), "a shape is wrong")
    for name, field in zip(kind.stored, fields, strict=True):
        is_array = isinstance(field, np.ndarray) and field.dtype == float
        expect(
            is_array if name in ("taps", "matrices", "factors") else type(field) is int,
            f"{name} is malformed",
        )
    grid = Grid(*shape)
    terms = restore_terms(state["terms"], grid.size)
    expect(terms, "an operator must act on something")
    _check_size(grid, [abs(field) for field in fields if type(field) is int], terms)
    try:
        operator = kind(grid, *fields)
    except ValueError as error:
        raise ValueError(f"the stored data is inconsistent: {error}") from None
    expect(operator.result.size > 0, "an operator has no results")
    _check_size(grid, [operator.result.length], terms)
    return _share(LazyProduct(operator, terms))


def _check_size(grid: Grid, lengths: list[int], terms: list[Term]) -> None:
    """A few digits in a file must not ask for more memory than its data or the limit would."""
    needed = grid.lanes * max([grid.length, *lengths])
    held = [block.size for block in blocks_of(*(term.source for term in terms))]
    held += [np.size(field) for term in terms for field in term[1:]]
    if needed > max(sparse.dense_limit(), _MOST_GROWTH * max(held)):
        raise ValueError(
            f"the stored data has an operator on {needed:.3g} elements, far more than the data "
            f"itself holds, and the limit is {sparse.dense_limit():.3g}: if the file is sound, "
            "raise the limit with un.set_dense_limit"
        )
