"""An estimate's parameters as uncertain values: the data's errors, and the scatter's."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..aliases import Floats
from ..array.uarray import UArray, as_array, with_value
from ..core.inputs import MetadataOptions, make_metadata, new_inputs, upper_factor
from ..derivatives.underlying_inputs import square_root
from ..measurement.distributions import new_input
from ..scalar.value import from_input
from ..units import Unit
from .estimate import Estimate

TOO_CORRELATED = 1e-3  # √(1 − r²) below which a correlation matrix would lose digits


class Naming(NamedTuple):
    """How a curve's own parameters are reported."""

    names: Sequence[str]
    units: Sequence[Unit]
    public: Floats  # the upper triangular map from the curve's to those reported


class Parameters(NamedTuple):
    own: UArray  # the curve's, in which nothing cancels
    public: UArray
    pool: str  # names the fit's term in the degrees of freedom


def new_pool() -> str:
    return os.urandom(12).hex()


def parameters_of(estimate: Estimate, naming: Naming) -> Parameters:
    values, pool, change = estimate.found.params, new_pool(), estimate.propagated()
    own = as_array(values) if change is None else with_value(change, values)
    if estimate.weighs_by_sample:
        own = own + _sampling_errors(estimate)
    public = as_array(naming.public @ own)
    scatters = [(estimate.added, float(estimate.dof), pool)] * estimate.adds_scatter
    if estimate.counting_scatter:
        scatters = [
            (estimate.counting_scatter, math.inf, new_pool()),
            *scatters * bool(estimate.added),
        ]
    for scatter in scatters:
        own_errors, public_errors = _scatter_errors(estimate, naming, *scatter)
        own, public = own + own_errors, public + public_errors
    return Parameters(own, public, pool)


def _sampling_errors(estimate: Estimate) -> UArray:
    """What the parameters lose by weights from an estimated covariance: `covariance/joint.py`."""
    assert estimate.sampled is not None
    (joint, q), found = estimate.sampled, estimate.found
    factor, dof = joint.inflation(q, estimate.chi2(estimate.added) * q / estimate.dof)
    effects = (estimate.residual_errors[:, joint.columns].T @ found.estimator()).T
    root = found.design.root @ square_root(effects) * math.sqrt(factor - 1)
    label = "weights from an estimated covariance"
    return as_array(
        root @ added_errors(root.shape[1], label, 1 - 1 / factor, joint.dof * factor**2, dof)
    )


def added_errors(count: int, label: str, share: float, without: float, dof: float) -> UArray:
    """Errors with u = 1, which bring a result to `dof` if they have this share of its variance.

    `without` is its dof if theirs were infinite. Welch-Satterthwaite: 1/dof = 1/without + share²/ν.
    """
    own = share**2 / (1 / dof - 1 / without) if share**2 and without > dof else dof
    options: MetadataOptions = {"dof": own, "joint": True, "distribution": "student", "form": dof}
    return as_array(new_input(np.zeros(count), np.ones(()), None, label, **options))


def _offsets_first(estimate: Estimate) -> list[int]:
    """A budget decorrelates from the last parameter on, and an offset should take the rest."""
    if estimate.curve.is_linear:
        return list(range(len(estimate.found.params)))
    slopes = estimate.curve.by_params(estimate.found.moved, estimate.found.params)
    is_offset = np.ptp(slopes, axis=0) <= 1e-9 * np.abs(slopes).max(axis=0)
    return [int(k) for k in np.argsort(~is_offset, kind="stable")]


def _scatter_errors(
    estimate: Estimate, naming: Naming, size: float, dof: float, pool: str
) -> tuple[UArray, UArray]:
    """New inputs, one for each parameter, less their values: for the curve's own, and in public."""
    found, order = estimate.found, _offsets_first(estimate)
    by_reading = found.estimator() * estimate.spread[:, None]
    root = found.design.root @ square_root(by_reading.T)
    public = naming.public[np.ix_(order, order)]
    own_factor = upper_factor(root[order])
    factor, values = public @ own_factor, public @ found.params[order]
    u = np.hypot.reduce(factor, axis=1)
    directions = factor / u[:, None]
    correlation = None
    if np.linalg.svd(directions, compute_uv=False)[-1] > TOO_CORRELATED:
        correlation = np.clip(directions @ directions.T, -1, 1)
        correlation = (correlation + correlation.T) / 2
        np.fill_diagonal(correlation, 1.0)
        to_own, to_public = np.linalg.inv(public), np.eye(len(u))
    else:  # each input is then what the later parameters leave open
        u = np.abs(np.diag(factor))
        to_own, to_public = own_factor / u, factor / u
    own_units = tuple(naming.units[k] for k in order)
    metadata = make_metadata(
        u.shape, dof, "random", unit=own_units if any(own_units) else None, joint=True, pool=pool
    )
    labels = tuple(naming.names[k] for k in order)
    block = new_inputs(values.copy(), size * u, labels, metadata, correlation)
    errors, back = (
        as_array([from_input(block, k) for k in range(len(u))]) - values,
        np.argsort(order),
    )
    return as_array(to_own[back] @ errors), as_array(to_public[back] @ errors)
