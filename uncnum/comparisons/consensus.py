"""The reference value of a comparison between laboratories, and how far each result is from it.

Each result is the true value, plus the errors that it states, plus an effect of its laboratory with
the standard deviation τ. The reference value is the mean with the weights 1/(u² + τ²), or by the
whole covariance if results are correlated. With n results and the weights w = 1/u², τ is

    what makes χ² = n − 1                        (Paule and Mandel, 1982);
    √((χ² − (n − 1)) / (Σw − Σw²/Σw))            (DerSimonian and Laird, 1986);
    0                                            for the weighted mean (Cox, 2002).
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .. import units
from ..aliases import Floats
from ..array.uarray import UArray, as_array, lift, result
from ..core import checks
from ..fitting.curves import Polynomial
from ..fitting.diagnostics.review import hidden_by_estimated_weights
from ..fitting.diagnostics.scatter import is_too_large
from ..fitting.estimate import Estimate
from ..fitting.parameters import Naming, added_errors, parameters_of
from ..fitting.points import Points, finite_data
from ..interop.labels import aligned, first_index
from ..interop.warnings import warn
from ..measurement.cells import cell
from ..measurement.distributions import new_input
from ..operands import classify, plain_result, strip, uncertain
from ..report.coverage import UndefinedDofError, dof
from ..report.formatting import value_text
from ..scalar.value import UValue
from ..signatures import plain_reader
from ..text.table import Report, Table

if TYPE_CHECKING:
    from ..signatures import Quantity

_METHODS = ("paule-mandel", "dersimonian-laird", "weighted-mean")
# Of the weight. Beyond it, simulated comparisons with an excess scatter cover 0.75 to 0.87.
_DOMINANT = 0.75


@dataclass(frozen=True, repr=False, eq=False)
class Consensus(Report):
    """`chi2` is by the stated uncertainties, before `tau` is added, and has `dof` degrees."""

    value: UValue | Quantity
    tau: float | Quantity
    chi2: float
    dof: int
    equivalence: UArray | Quantity
    _names: Sequence[str]
    _method: str

    def _table(self) -> Table:
        differences, unit = strip(self.equivalence)
        rows = [
            [name, value_text(units.attach(difference, unit))]
            for name, difference in zip(self._names, differences, strict=True)
        ]
        note = (
            f"reference value ({self._method}): {value_text(self.value)}\n"
            f"tau {cell(self.tau)}, chi2 {cell(self.chi2)}, dof {self.dof}"
        )
        return Table(["result", "less the reference value ± u"], rows, note)


def _mean_of(xs: UArray, adds_scatter: bool = False) -> Estimate:
    points = Points(np.zeros(xs.size), xs, "auto", adds_scatter, "xs")
    return Estimate(Polynomial(0), points, np.zeros(1))


def _by_moments(stated: Estimate) -> float:
    """The τ for which χ² is what it should be on average, with the weights left as stated."""
    weights, basis, _ = stated.standardised
    per_variance = weights.trace() - np.sum(weights.whiten_adjoint(basis) ** 2)
    return math.sqrt(max(stated.stated_chi2 - stated.dof, 0.0) / per_variance)


def _value_of(mean: Estimate) -> UValue:
    return parameters_of(mean, Naming(["scatter"], [None], np.eye(1))).public[0]


def _shares(mean: Estimate) -> Floats:
    """The weight of each result in the mean."""
    return np.asarray(mean.found.estimator() @ mean.found.design.root)[:, 0]


def _with_laboratory_effects(results: UArray, tau: float) -> tuple[UArray, Estimate, UValue]:
    """The results with those effects, their fit, and its value.

    The value has n − 1 degrees of freedom, since τ rests on so few (Knapp and Hartung, 2003). So
    the effects' weighted mean becomes an input of its own, with the dof that bring that about.
    """
    freedom, label = np.count_nonzero(np.isfinite(results.u)) - 1.0, "laboratory effect"
    effects = new_input(
        np.zeros(results.size), np.asarray(tau), None, label, dof=freedom, joint=True
    )
    mean = _mean_of(results + effects)
    shares, whole = np.zeros(results.size), _value_of(mean)
    shares[mean.points.kept] = _shares(mean)
    made = lift(effects).jacobian.blocks()
    stated = result(whole.value, lift(whole).jacobian.restricted(lambda block: block not in made))
    stated, u = stated - (effects @ shares).value, tau * math.sqrt(shares @ shares)
    part = (u / whole.u) ** 2
    try:
        without = float(dof(stated)) * (whole.u / stated.u) ** 4
    except (UndefinedDofError, ZeroDivisionError):
        without = math.inf
    common = u * added_errors(1, "laboratory effects", part, without, freedom)[0]
    effects = effects + shares / (shares @ shares) * (common - effects @ shares)
    return as_array(results + effects), mean, stated + common


def _results(xs: object) -> tuple[UArray, units.Unit, list[str]]:
    keys = list(xs) if isinstance(xs, Mapping) else first_index(xs)
    results, unit = finite_data("xs", list(xs.values()) if isinstance(xs, Mapping) else xs, "auto")
    if results.ndim != 1 or np.count_nonzero(np.isfinite(results.u)) < 2:
        raise ValueError(
            "too few results: xs must be a list of at least 2, one for each laboratory"
        )
    if not np.all(is_stated := results.u > 0):
        fault = checks.first_fault(is_stated, results.u, xs)
        raise ValueError(
            f"each result needs its uncertainty, but u is {fault}. For plain values, use "
            "from_samples or anova"
        )
    if keys is None:
        return results, unit, [x.label or str(k) for k, x in enumerate(results)]
    return results, unit, list(map(str, keys))


def consensus(xs: object, *, method: str = "paule-mandel") -> Consensus:
    """The reference value of a comparison, from one uncertain result for each laboratory.

    `method` says how the excess standard deviation `.tau` is found: "paule-mandel",
    "dersimonian-laird", or "weighted-mean" for none. `.equivalence` is each result less the
    reference value, with tau and their correlation included.

    >>> labs = un.consensus(un.UArray([10.0, 10.9, 9.6, 10.3], 0.2))
    >>> print(labs.value, round(labs.tau, 2), labs.equivalence[1], sep=", ")
    10.20 ± 0.27, 0.51, 0.70 ± 0.47
    """
    checks.one_of("method", method, _METHODS)
    results, unit, names = _results(xs)
    stated, tau = _mean_of(results), 0.0
    if stated.by_scatter or stated.singular:
        raise ValueError(
            "the results have too few errors of their own to be compared: give each laboratory's "
            "own uncertainty as well as those that they share"
        )
    if method == "paule-mandel":
        tau = _mean_of(results, adds_scatter=True).added
    elif method == "dersimonian-laird":
        tau = _by_moments(stated)
    elif is_too_large(stated):
        warn(
            f"the results disagree by more than their uncertainties allow (chi2 "
            f"{stated.stated_chi2:.3g} for {stated.dof} degrees of freedom), so u is too small: "
            "look for a fault, or use method='paule-mandel'"
        )
    final, step = stated, units.difference(unit)
    if tau:
        results, final, value = _with_laboratory_effects(results, tau)
    else:
        value = _value_of(stated)
    if method != "weighted-mean" and (
        _shares(final).max() > _DOMINANT or (final.dof, tau) == (1, 0)
    ):
        warn(
            "the reference value rests on one or two results, which cannot show whether "
            "laboratories differ by more than they state, so u may be too small: add results, or "
            "pass method='weighted-mean' if you know that they do not"
        )
    if not final.weighs_by_sample and (few := hidden_by_estimated_weights(final)):
        warn(
            f"the results' uncertainties have only {few:.3g} degrees of freedom, so one that is "
            "small by chance counts too much and u is too small: pool the laboratories' scatter, "
            "as anova does"
        )
    return Consensus(
        units.attach(value, unit),
        plain_result(tau, step),
        stated.stated_chi2,
        stated.dof,
        units.attach(results - value, step),
        names,
        method,
    )


@plain_reader
def en(a: object, b: object, *, k: float = 2) -> object:
    """The normalised error (a − b)/(k·u(a − b)) of ISO 13528, with any correlation included.

    The two agree if it is from −1 to 1.

    >>> round(un.en(un.from_expanded(10.3, 0.3, k=2), un.from_expanded(10.0, 0.4, k=2)), 2)
    0.6
    """
    k = checks.positive("k", k)
    a, b = aligned(a=a, b=b)
    first, second = classify(a, "a"), classify(b, "b")
    (ours, unit), (theirs, own) = uncertain(first), uncertain(second)
    difference = ours - units.convert("b", theirs, own, unit)
    u: Floats = np.asarray(difference.u)
    if np.any(is_exact := (u == 0) & ~np.isnan(difference.value)):
        raise ValueError(
            f"a − b has u = {checks.first_fault(~is_exact, u, first.labels)}, so it has no Eₙ: "
            "give the values their uncertainties, and compare two different results"
        )
    like = next((x for x in (first, second) if getattr(x.labels, "shape", 0) == u.shape), None)
    with np.errstate(invalid="ignore"):
        ratio = difference.value / (k * u)
    return plain_result(ratio) if like is None else like.result(ratio)
