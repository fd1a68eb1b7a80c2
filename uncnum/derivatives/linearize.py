"""A model's first-order result: exact where f takes our own numbers, and by differences if not."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from .. import units
from ..aliases import Bools, Floats, Ints, Reals
from ..array.uarray import UArray, lift, make_array
from ..core import sparse
from ..core.finite_differences import Estimate, OfFloats, beyond_steps, confirms, derivative
from ..core.inputs import Inputs
from ..core.progress import Progress
from ..interop.warnings import warn
from ..jacobian.forms import added, total
from ..jacobian.jacobian import Jacobian
from ..operands import plain
from .directions import Axis, decorrelated_axes
from .forward_mode import attempt
from .model import Function, Model
from .pytree import Slot, matched
from .steps import IN_STEPS, meets_step, search_width
from .structure import structured

_WORTH_PROBING = 16  # elements, from which it pays to ask whether f is elementwise
_WORTH_COLOURING = 200  # elements, from which it pays to look for a sparse Jacobian
_MOST_RETAKEN = 2000  # elements, up to which slopes that seem local are taken again one by one
_MANY = 6  # arguments, from which each gets two runs and they are checked together
_SMALL_STEP = 1e-3  # of u, for those two runs; it is also the share of u that their error may have
_AGREED = 0.05  # of u: by how much a chord along all arguments may differ from their slopes
_SOLVERS_SHARE = 0.2  # of an array's largest u, which is added to each u in those two tests
_MOST_GROUPS = 12  # of inputs. Each has its exact slopes checked apart, for the others may cancel.
_PROBES = 2  # random moves of a group's inputs
_NOISY = 0.1  # of u: the error that the slopes may leave in it
_BENT = 0.5  # of u: by how much the chords over ±u may differ from the slopes
_FAINT = 1e-7  # of the largest result. Below lie round-off, and a solver's own error estimates.


class _IsDenseError(Exception):
    pass


class _Slopes(NamedTuple):
    outputs: Ints
    inputs: Ints
    slopes: Floats


def linear(model: Model) -> UArray:
    """What f gives on the uncertain arguments, right or wrong; by differences if it takes none."""
    exact = attempt(lambda: model.flatten(model.call(model.x)))
    return by_differences(model, {}) if exact is None else exact


def first_order(model: Model, *, is_wrapped: bool = False, is_compiled: bool = False) -> UArray:
    """The same, but f's own arithmetic is believed only where differences bear it out.

    Code that `is_compiled` turns an array of ours into an object for each element before it fails.
    That takes longer than finding a sparse Jacobian, which is so tried first.
    """
    if is_compiled and model.inputs.size >= _MOST_RETAKEN:
        with contextlib.suppress(_IsDenseError):
            return by_differences(model, {}, is_wrapped=is_wrapped, is_sparse=True)
    exact = attempt(lambda: model.flatten(model.call(model.x)))
    if exact is not None and _is_borne_out(model, exact):
        return make_array(model.value.copy(), lift(exact).jacobian)
    return by_differences(model, {}, is_wrapped=is_wrapped)


def _is_borne_out(model: Model, exact: UArray) -> bool:
    """A bisection, for one, runs on our numbers and has no slope in its arithmetic."""
    if not np.allclose(exact.value, model.value, rtol=1e-12, atol=0, equal_nan=True):
        return False
    # f's own uncertain values are in both, and the arguments do not move them.
    moving = added(lift(exact).jacobian, lift(model.result).jacobian.scaled(-1.0))
    x = lift(model.x).jacobian
    if not x.blocks() <= lift(exact).jacobian.blocks():
        return False  # an argument that leaves no trace may act by steps wider than its u
    u = make_array(model.value.copy(), moving).u
    if not (np.isfinite(u) | np.isnan(model.value)).all() or not np.isfinite(model.x.u).all():
        return False
    for moves in _random_moves(x.blocks() | moving.blocks()):
        claims = [moving.change(move) for move in moves]
        slack = np.maximum(np.abs(claims).max(axis=0), _FAINT * _largest(model))
        for move, claimed in zip(moves, claims, strict=True):
            along = functools.partial(_moved_by, model, np.nan_to_num(x.change(move)))
            if not confirms(along, 0.0, 1.0, claimed, slack):
                return False
    return bool(model.x.u.any())


def _moved_by(model: Model, shift: Floats, share: Reals) -> Floats:
    return model.one(model.point + share * shift)


def _random_moves(inputs: Iterable[Inputs]) -> Iterator[list[dict[Inputs, Floats]]]:
    """For one group after another, some moves of each of its inputs by its u, up or down."""
    rng = np.random.default_rng(0)
    blocks = sorted(inputs, key=lambda block: block.serial)
    sizes = [block.size for block in blocks]
    groups = np.arange(sum(sizes))
    if len(groups) > _MOST_GROUPS:
        groups = np.repeat(np.arange(len(blocks)) % _MOST_GROUPS, sizes)

    def move(chosen: Bools) -> dict[Inputs, Floats]:
        draws = np.split(rng.choice([-1.0, 1.0], len(chosen)) * chosen, np.cumsum(sizes)[:-1])
        return {
            block: block.weight * (draw if block.correlation is None else block.factor @ draw)
            for block, draw in zip(blocks, draws, strict=True)
        }

    for group, count in enumerate(np.bincount(groups)):
        yield [move(groups == group) for _ in range(min(count, _PROBES))]


def _largest(model: Model) -> float:
    """Nothing is faint where there is only one result."""
    sizes = np.abs(model.value[np.isfinite(model.value)])
    return float(sizes.max(initial=0.0)) * (1.0 if len(model.outputs.slots) > 1 else 1e-6)


def by_differences(
    model: Model,
    given: Mapping[int, Function],
    *,
    is_wrapped: bool = False,
    is_sparse: bool = False,
) -> UArray:
    """`given` has functions for some slopes, by the position of their argument.

    A function that `is_wrapped` may be slow or tabulated: it gets few runs, and a search for steps.
    """
    places = enumerate(model.inputs.template[0])
    known = {x.start: given[key] for key, x in places if key in given and isinstance(x, Slot)}
    measured = _Measured(model, is_wrapped)
    found, together, parts = [], [], [lift(model.result).jacobian]
    for slot in model.inputs.slots:
        if slot.start in known:
            found.append(_stated(model, slot, known[slot.start]))
        elif _is_elementwise(model, slot.span):
            found.append(measured.each(slot.span))
        elif (part := measured.sparsely(slot)) is not None:
            parts.append(part)
        else:
            together.append(np.arange(slot.start, slot.span.stop))
    if is_sparse and sum(map(len, together)) >= _WORTH_COLOURING:
        raise _IsDenseError
    if together:
        found.append(measured.jointly(np.concatenate(together)))
    size = model.outputs.size
    if found:
        outputs, inputs, slopes = (np.concatenate(field) for field in zip(*found, strict=True))
        certain = model.x.u[inputs] == 0
        if np.any(np.isnan(slopes) & ~certain & np.isfinite(model.value)[outputs]):
            raise ValueError(
                "f is not defined on both sides of its arguments, so it has no slope to measure: "
                "give wrap its derivatives, or use un.monte_carlo"
            )
        slopes = np.where(certain & ~np.isfinite(slopes), 0.0, slopes)
        parts.insert(0, lift(model.x).jacobian.mix(size, outputs, inputs, slopes))
    measured.warn()
    return make_array(model.value.copy(), total(size, parts))


def _table(outputs: Ints, inputs: Ints, slopes: Floats) -> _Slopes:
    rows, columns = np.nonzero(slopes)
    return _Slopes(outputs[rows], inputs[columns], slopes[rows, columns])


def _stated(model: Model, slot: Slot, function: Function) -> _Slopes:
    args, kwargs = model.at(model.point)
    returned = matched(model.outputs.template, function(*args, **kwargs))
    parts: list[tuple[np.ndarray, ...]] = []
    for leaf, out in zip(returned, model.outputs.slots, strict=True):
        slopes, unit = plain(leaf, "a derivative")
        if unit is not None:
            slopes = units.convert(
                "a derivative", slopes, unit, units.product(out.unit, slot.unit, -1)
            )
        outputs, inputs = (np.arange(s.start, s.span.stop) for s in (out, slot))
        if np.shape(slopes) == out.shape + slot.shape:
            parts.append(_table(outputs, inputs, np.reshape(slopes, (len(outputs), -1))))
        else:  # element by element
            each = (
                np.broadcast_to(x, out.shape).ravel() for x in (inputs.reshape(slot.shape), slopes)
            )
            parts.append((outputs, *each))
    return _Slopes(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def _replaced(model: Model, where: slice, new: Floats) -> Floats:
    if new.size == model.point.size:
        return model.one(new.ravel())
    point = model.point.copy()
    point[where] = new.ravel()
    return model.one(point)


class _Measured:
    """Slopes by differences, and for each result how far they can be trusted."""

    def __init__(self, model: Model, is_wrapped: bool) -> None:
        self._model, self._is_wrapped = model, is_wrapped
        self._floor = np.where(are_counts(model), np.inf, _FAINT * _largest(model))
        self._u, self._error, self._chord, self._bend = np.zeros((4, model.outputs.size))
        self._is_coarse = self._has_steps = self._is_local = False

    def _note(self, found: Estimate, u: Reals) -> None:
        parts = (
            found.slope,
            np.where(found.chord, found.error, 0),
            found.chord,
            found.chord - found.slope,
        )
        for sum_, part in zip((self._u, self._error, self._chord, self._bend), parts, strict=True):
            np.hypot(sum_, np.nan_to_num(sparse.times(part, u), posinf=0, neginf=0), out=sum_)

    def each(self, span: slice) -> _Slopes:
        model, u = self._model, self._model.x.u[span]
        found = derivative(functools.partial(_replaced, model, span), model.point[span], u)
        self._note(found, u)
        return _Slopes(np.arange(len(u)), np.arange(span.start, span.stop), found.slope)

    def sparsely(self, slot: Slot) -> Jacobian | None:
        model, span = self._model, slot.span
        if span.stop - span.start < _WORTH_COLOURING or np.isinf(model.x.u[span]).any():
            return None
        x, results = model.x[span].reshape(slot.shape), model.outputs.slots
        f, shape = functools.partial(_replaced, model, span), results[0].shape * (len(results) == 1)
        with np.errstate(all="ignore"):
            found = structured(f, x, model.value, shape)
        if found is None or (found.is_local and x.size <= _MOST_RETAKEN):
            return None
        self._is_local |= found.is_local
        return found.jacobian

    def jointly(self, positions: Ints) -> _Slopes:
        """One argument alone, moved by its u, may be far from where correlated ones can be."""
        model, size = self._model, self._model.outputs.size
        sparse.require(size * len(positions), "a wrapped function")
        axes = decorrelated_axes(model.x[positions])
        slopes, is_open = np.zeros((size, len(axes))), np.ones(len(axes), dtype=bool)
        if self._is_wrapped and len(axes) >= _MANY:
            with np.errstate(all="ignore"):
                is_open = self._by_small_steps(positions, axes, slopes)
        # An axis moves its own argument and earlier ones, whose slopes are known by then.
        with Progress(None, len(positions), "Slopes", "inputs") as bar:
            for k, axis in enumerate(axes):
                along = self._along(positions, k, axis) if is_open[k] else slopes[:, k]
                slopes[:, k] = along - slopes[:, axis.others] @ axis.shares
                bar.advance(1)
        return _table(np.arange(size), positions, slopes)

    def _by_small_steps(self, positions: Ints, axes: list[Axis], slopes: Floats) -> Bools:
        """Fill in one central difference along each axis. Returns the axes that need more."""
        model, spans = self._model, np.array([axis.u for axis in axes])
        errors = np.zeros(slopes.shape, dtype=np.float32)  # over the size of each result
        sizes = np.abs(model.value) + _largest(model) + np.finfo(float).tiny
        is_open: Bools = ~((spans > 0) & np.isfinite(spans))
        with Progress(None, len(axes), "Slopes", "inputs") as bar:
            for k in np.flatnonzero(~is_open).tolist():
                f, start = _on_axis(model, positions, k, axes[k]), model.point[positions[k]]
                high, low = start + _SMALL_STEP * spans[k], start - _SMALL_STEP * spans[k]
                above, below = f(high) - model.value, f(low) - model.value
                slopes[:, k] = (above - below) / (high - low)
                bend = np.abs(above + below) + np.spacing(np.abs(model.value)) * (above != below)
                errors[:, k] = bend / (2 * _SMALL_STEP) / sizes
                bar.advance(1)
        is_watched = np.isfinite(model.value) & np.isfinite(self._floor)
        slopes[np.isinf(self._floor)] = 0.0  # beside floats, counts stay as they are
        changes = np.where(is_open, 0.0, slopes * spans)[is_watched]
        u, floor = np.zeros(len(slopes)), self._floor[is_watched]
        u[is_watched] = np.hypot.reduce(changes, axis=1)
        for slot in model.outputs.slots:  # a solver's error is as large in an array's small results
            u[slot.span] += _SOLVERS_SHARE * np.fmax.reduce(u[slot.span], initial=0.0)
        u = u[is_watched]
        allowed = (10 * _SMALL_STEP * u + floor / 1000) / sizes[is_watched]
        is_open |= ~np.all(errors[is_watched] <= allowed[:, None], axis=0) | ~changes.any(axis=0)
        for signs in np.random.default_rng(0).choice([-1.0, 1.0], (_PROBES, len(axes))) * ~is_open:
            shift = np.zeros(len(model.point))
            for k in np.flatnonzero(signs).tolist():
                shift[positions[k]] += signs[k] * spans[k]
                shift[positions[axes[k].others]] += signs[k] * spans[k] * axes[k].shares
            chord = (_moved_by(model, shift, 1.0) - _moved_by(model, shift, -1.0))[is_watched] / 2
            claimed = changes @ signs
            if not np.all(np.abs(chord - claimed) <= _AGREED * np.fmax(u, abs(claimed)) + floor):
                return np.ones(len(axes), dtype=bool)
        for k in np.flatnonzero(~is_open).tolist():
            self._note(Estimate(slopes[:, k], np.zeros(1), slopes[:, k]), spans[k])
        return is_open

    def _along(self, positions: Ints, k: int, axis: Axis) -> Floats:
        model, start = self._model, float(self._model.point[positions[k]])
        f = _on_axis(model, positions, k, axis)
        found = derivative(f, start, axis.step)
        if not axis.u:  # the arguments never move this way
            return np.nan_to_num(found.slope, posinf=0, neginf=0) if axis.step else found.slope
        self._note(found, axis.u)
        is_flat = (found.slope == 0) & (found.chord == 0)
        if is_flat.all() and (trend := beyond_steps(f, start, axis.u)) is not None:
            trend = np.where(are_counts(model), 0.0, trend)
            self._is_coarse |= bool(trend.any())
            if trend.any():
                return trend
        is_flat &= ~are_counts(model)
        if self._is_wrapped and is_flat.any() and not self._has_steps:
            width = search_width(start, axis.u)
            with np.errstate(all="ignore"):
                self._has_steps = meets_step(lambda t: f(start + t * width), model.value, is_flat)
        return found.slope

    def warn(self) -> None:
        floor = self._floor
        if self._is_coarse:
            warn(
                "f does not change within ±u of an argument, but moves in steps further out, so "
                "the slope is its trend there: tighten f's tolerance or its rounding"
            )
        elif self._has_steps:
            warn(IN_STEPS)
        elif np.any(
            self._error > np.maximum(_NOISY * np.maximum(self._u, self._chord / 100), floor)
        ):
            warn(
                "f is noisy, or jumps or has a kink within ±u of its arguments, so its slope is "
                "ill-defined: seed its random numbers or tighten its tolerance, or use "
                "un.monte_carlo"
            )
        elif self._is_local or np.any(
            self._bend > np.maximum(_BENT * np.maximum(self._u, self._chord), floor)
        ):
            warn(
                "f's slope is far from its chord over ±u, so first order does not describe it: "
                "use un.monte_carlo"
            )


def _on_axis(model: Model, positions: Ints, k: int, axis: Axis) -> OfFloats:
    own, others = positions[k], positions[axis.others]

    def f(new: Reals) -> Floats:
        point = model.point.copy()
        point[own] = new
        point[others] += (new - model.point[own]) * axis.shares
        return model.one(point)

    return f


def are_counts(model: Model) -> Bools:
    """Results that f gives as integers or flags, which move in steps by their nature."""
    counts = np.zeros(model.outputs.size, dtype=bool)
    for slot in model.outputs.slots:
        counts[slot.span] = slot.is_count
    return counts


def _is_elementwise(model: Model, span: slice) -> bool:
    """Two positions always differ in some bit, so moving the inputs by bits tries every pair."""
    x, u = model.point[span], model.x.u[span]
    if not len(x) == model.outputs.size >= _WORTH_PROBING:
        return False
    positions = np.arange(len(x))
    shares = np.random.default_rng(0).uniform(0.1, 0.2, len(x))
    steps = np.where(u > 0, u, 1e-3 * np.abs(x)) * shares
    with np.errstate(all="ignore"):
        for bit in range(len(x).bit_length()):
            for still in (positions >> bit & 1 == 0, positions >> bit & 1 == 1):
                moved = _replaced(model, span, np.where(still, x, x + steps))
                if not np.array_equal(moved[still], model.value[still], equal_nan=True):
                    return False
    return True
