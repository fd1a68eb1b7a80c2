"""The chain rule on arrays."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..aliases import Floats, Reals
from ..core import rules
from ..core.rules import Rule, Tangent
from ..jacobian.dense import Dense, is_finite
from ..jacobian.forms import total
from ..jacobian.jacobian import Jacobian
from ..jacobian.variance.variance import uncertainties
from .uarray import Operand

_ONE = np.float64(1.0)


def chain(rule: Rule, value: Floats, operands: Sequence[Operand]) -> Jacobian:
    """The Jacobian of `value`, which is `rule` at the operands."""
    point = (value, *(operand.value for operand in operands))
    parts = []
    for tangent, operand in zip(rule.tangents, operands, strict=True):
        if not operand.jacobian.varies:
            continue
        jacobian = operand.broadcast(value.shape)
        if rule.selects:
            jacobian = jacobian.scaled(_flat(tangent(np, _ONE, *point), value.shape))
        elif tangent is not rules.same:
            try:
                with np.errstate(all="raise"):
                    jacobian = _in_range(tangent, jacobian, point)
            except FloatingPointError:
                with np.errstate(all="ignore"):
                    jacobian = _at_extremes(tangent, jacobian.as_terms(), point)
        parts.append(jacobian)
    return total(value.size, parts)


def _flat(field: Reals, shape: tuple[int, ...]) -> Reals:
    if not isinstance(field, np.ndarray) or not field.ndim:
        return float(field)
    return (field if field.shape == shape else np.broadcast_to(field, shape)).ravel()


def _through(tangent: Tangent, coefficient: Reals, point: Sequence[Floats]) -> Reals:
    shape = point[0].shape
    change = (
        coefficient.reshape(shape)
        if isinstance(coefficient, np.ndarray)
        else np.float64(coefficient)
    )
    return _flat(tangent(np, change, *point), shape)


def _in_range(tangent: Tangent, jacobian: Jacobian, point: Sequence[Floats]) -> Jacobian:
    if isinstance(jacobian, Dense):
        block = jacobian.block * _through(tangent, 1.0, point)
        if is_finite(block):
            return Dense(jacobian.lines, block)
    terms = jacobian.terms
    if len(terms) == 1:
        scaled = [terms[0].having(_through(tangent, terms[0].coefficient, point))]
    else:
        slope = _through(tangent, 1.0, point)
        scaled = [term.having(np.multiply(term.coefficient, slope)) for term in terms[:-1]]
        # The slope is ours alone, and fresh memory is most of the cost of a large array.
        spare = slope if isinstance(slope, np.ndarray) and slope.flags.writeable else None
        scaled += [t.having(np.multiply(t.coefficient, slope, out=spare)) for t in terms[-1:]]
    return Jacobian(jacobian.size, scaled, jacobian.max_terms)


def _at_extremes(tangent: Tangent, jacobian: Jacobian, point: Sequence[Floats]) -> Jacobian:
    """Where slopes are infinite or out of range. No uncertainty in means none out."""
    slope = np.broadcast_to(_through(tangent, 1.0, point), jacobian.size)
    singular = np.flatnonzero(~np.isfinite(slope))
    certain = np.zeros(jacobian.size, dtype=bool)
    certain[singular] = uncertainties(jacobian.take(singular)) == 0
    terms = []
    for term in jacobian.terms:
        change = _through(tangent, term.coefficient, point)
        nothing = certain | (term.coefficient == 0) | ((slope == 0) & np.isnan(change))
        terms.append(term.having(np.where(nothing, 0.0, change)))
    return Jacobian(jacobian.size, terms, jacobian.max_terms)
