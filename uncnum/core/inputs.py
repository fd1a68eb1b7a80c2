"""Inputs: the quantities that every uncertainty traces back to."""

from __future__ import annotations

import math
from typing import Any, NamedTuple, TypeAlias, TypedDict
from weakref import ref

import numpy as np

from .. import lazy
from ..aliases import Floats, Reals
from . import checks, replay
from .distributions import DISTRIBUTIONS
from .identity import register

# Derivatives are taken per `step` of an input. The step is 1, unless u is outside this range:
# then it is a power of two near u, so that 1/(1e-200 ± 1e-201) has a derivative that fits a float.
SMALLEST_ORDINARY = 2.0**-64
LARGEST_ORDINARY = 2.0**64

_FEW = 16  # inputs in a block
_DEPENDENT = 1e-14  # of a row's length: what round-off leaves of one that others span

_serials, _remember, _forget = register.serials, register.recent.add, register.recent.discard


# One for the whole input, or a tuple with one for each element.
Label: TypeAlias = str | tuple[str | None, ...] | None


class Metadata(NamedTuple):
    """What is known of an input besides its value, its u and its label."""

    dof: Reals = math.inf
    kind: str = "systematic"
    group: str | None = None
    distribution: str = "normal"
    unit: Any = None  # a pint unit or its name; a tuple where each element has its own
    joint: bool = False  # estimated together, so one term in Welch-Satterthwaite
    pool: str | None = None  # names the fit whose scatter set u; its blocks are one such term
    form: Reals = 0.0  # which shape, where the distribution is a family


PLAIN = Metadata()


class MetadataOptions(TypedDict, total=False):
    """What `make_metadata` takes besides a unit, as the user gave it."""

    dof: object
    kind: str | None
    group: str | None
    distribution: str
    joint: bool
    pool: str | None
    form: object


def make_metadata(
    shape: tuple[int, ...],
    dof: object = math.inf,
    kind: str | None = None,
    group: str | None = None,
    distribution: str = "normal",
    unit: object = None,
    joint: bool = False,
    pool: str | None = None,
    form: object = None,
) -> Metadata:
    if type(dof) is int or type(dof) is float:
        least = float(dof)
        freedom: Reals = least
    else:
        freedom = checks.broadcast("dof", checks.reals("dof", dof), shape)
        least = np.min(freedom, initial=math.inf)
    if not least > 0:
        each = np.reshape(freedom, shape if np.ndim(freedom) else ())
        fault = checks.first_fault(each > 0, each, dof)
        raise ValueError(f"dof must be positive (inf if u is known exactly), not {fault}")
    if kind is None:
        if least < math.inf and type(freedom) is not float and np.isinf(freedom).any():
            raise ValueError(
                "dof is finite for some elements only, which leaves kind open: give it"
            )
        kind = "systematic" if least == math.inf else "random"
    checks.one_of("kind", kind, ("random", "systematic"))
    checks.text("group", group)
    checks.one_of("distribution", distribution, tuple(DISTRIBUTIONS))
    if form is None:
        return Metadata(freedom, kind, group, distribution, unit, joint, pool)
    forms, most = checks.reals("form", form), DISTRIBUTIONS[distribution].largest_form
    if not np.all((forms >= 0) & (forms <= most)):
        raise ValueError(f"the form of a {distribution} input must be from 0 to {most:g}")
    own_form = checks.broadcast("form", forms, shape)
    return Metadata(freedom, kind, group, distribution, unit, joint, pool, own_form)


class Inputs:
    """One input, or a block of them made together. Immutable, and compared by identity.

    A block keeps `values` flat; `u`, `weight` and the dof are one float or one per element.
    `weight` is u in steps. `label` is a tuple where each element has its own.
    """

    __slots__ = ("__weakref__", "label", "metadata", "origin", "serial", "u", "values", "weight")

    shape: tuple[int, ...] = ()
    size: int = 1
    correlation: Floats | None = None

    def __init__(self, values: Any, u: Any, weight: Any, label: Any, metadata: Metadata) -> None:
        self.values = values
        self.u = u
        self.weight = weight
        self.label = label
        self.metadata = metadata
        self.origin = register.origin
        self.serial = next(_serials)
        _remember(ref(self, _forget))

    @property
    def uid(self) -> str:
        return f"{self.origin}-{self.serial}"

    @property
    def step(self) -> Any:
        return 1.0 if self.weight is self.u else step_of(self.u)

    @property
    def factor(self) -> Floats:
        """L with L·Lᵀ equal to the correlation matrix."""
        return np.eye(self.size)

    def __reduce__(self) -> tuple[object, ...]:
        return lazy.pickles.reduce_inputs(self)


class Block(Inputs):
    __slots__ = ("_factor", "correlation", "quick_errors", "quick_weight", "shape", "size")

    def __init__(
        self, values: Floats, u: Reals, label: Label, metadata: Metadata, correlation: Floats | None
    ) -> None:
        self.shape = values.shape
        self.size = values.size
        self.correlation = correlation
        if correlation is not None:
            self._factor = _factorise(correlation)
        super().__init__(values.ravel(), u, weight_of(u), label, metadata)
        # For scalars, which read a list faster than an array: the weights, and each row's errors.
        self.quick_weight, self.quick_errors = self.weight, None
        if self.size <= _FEW and correlation is not None:
            self.quick_errors = (self._factor * np.reshape(self.weight, (-1, 1))).tolist()
        elif self.size <= _FEW and isinstance(self.weight, np.ndarray):
            self.quick_weight = self.weight.tolist()

    @property
    def factor(self) -> Floats:
        return self._factor


def is_fitted(block: Inputs) -> bool:
    """A fit's parameters are correlated by where x has its origin, which no report should show."""
    return block.metadata.pool is not None


def make_inputs(
    values: Floats,
    u: Floats,
    label: Label,
    metadata: Metadata,
    correlation: Floats | None = None,
    like: object = None,
) -> Inputs:
    """Checked inputs that take ownership of the arrays. `like` is what `u` came in."""
    flat_u = checks.broadcast("u", u, values.shape)
    checks.spread("u", u, values, like)
    if values.ndim == 0:
        return Inputs(float(values), flat_u, weight_of(flat_u), label, metadata)
    return Block(values, flat_u, label, metadata, correlation)


def new_inputs(
    values: Floats,
    u: Floats,
    label: Label,
    metadata: Metadata,
    correlation: Floats | None = None,
    like: object = None,
) -> Inputs:
    """The same, for inputs that a user makes. Read their values back: `un.check` moves them."""
    source = make_inputs(values, u, label, metadata, correlation, like)
    if replay.running:
        replay.announce(source)
    return source


def step_of(u: Reals) -> Reals:
    if type(u) is float and SMALLEST_ORDINARY <= u <= LARGEST_ORDINARY:
        return 1.0
    each = np.asarray(u)
    if each.min(initial=1.0) >= SMALLEST_ORDINARY and each.max(initial=1.0) <= LARGEST_ORDINARY:
        return 1.0
    extreme = ((u > 0) & (u < SMALLEST_ORDINARY)) | ((u > LARGEST_ORDINARY) & (u < np.inf))
    if not np.any(extreme):
        return 1.0
    step = np.where(extreme, np.ldexp(0.5, np.frexp(u)[1]), 1.0)
    return step if step.ndim else float(step)


def weight_of(u: Reals) -> Reals:
    step = step_of(u)
    return u if isinstance(step, float) and step == 1.0 else u / step


def at(field: Any, index: Any) -> Any:
    """Elements of a field that is either one value for all or one value each."""
    return field[index] if isinstance(field, np.ndarray | tuple) else field


def upper_factor(root: Floats) -> Floats:
    """The upper triangular U with U·Uᵀ = root·rootᵀ, and no negative diagonal.

    Column k is how all move when k does, if later ones stay. It is zero where those fix k.
    """
    size = len(root)
    factor, rest = np.zeros((size, size)), np.array(root, dtype=float)
    lengths = np.hypot.reduce(rest, axis=1, initial=0.0)
    for k in reversed(range(size)):
        length = np.hypot.reduce(rest[k], initial=0.0)
        if length > _DEPENDENT * lengths[k]:
            direction = rest[k] / length
            factor[: k + 1, k] = rest[: k + 1] @ direction
            rest[:k] -= np.outer(factor[:k, k], direction)
    return factor


def _factorise(correlation: Floats) -> Floats:
    """Pivoted Cholesky, which keeps the null directions of a singular matrix exact."""
    size = len(correlation)
    if size == 2 and (apart := 1 - (r := correlation.item(1)) * r) > size * 2.0**-50:
        return np.array([[1.0, 0.0], [r, math.sqrt(apart)]])
    from scipy.linalg.lapack import dpstrf

    lower, pivots, rank, _ = dpstrf(correlation, lower=1, tol=size * 2.0**-50)
    lower = np.tril(lower)
    lower[:, rank:] = 0.0
    factor = np.empty((size, size))
    factor[pivots - 1] = lower
    if rank == size:
        return factor
    rest = pivots[rank:] - 1
    left_over = correlation[np.ix_(rest, rest)] - factor[rest] @ factor[rest].T
    if np.abs(left_over).max(initial=0.0) <= size * 1e-13:
        return factor
    # Cholesky magnifies round-off in a nearly singular matrix, so the eigenvalues decide.
    eigenvalues, vectors = np.linalg.eigh(correlation)
    if eigenvalues[0] < -size * 1e-12:
        raise ValueError(
            "the matrix is not positive semi-definite (as a correlation matrix it has the "
            f"eigenvalue {eigenvalues[0]:.3g}): check its entries, or give them with more digits"
        )
    return np.asarray(vectors * np.sqrt(np.maximum(eigenvalues, 0.0)))
