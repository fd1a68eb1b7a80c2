"""A model's first-order result: exact where f takes our own numbers, and by differences if not."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import units
from ..aliases import Floats, Ints
from ..array.uarray import UArray, lift, make_array
from ..core import sparse
from ..core.finite_differences import Estimate, beyond_steps, confirms, derivative
from ..core.inputs import Inputs
from ..core.progress import Progress
from ..interop.warnings import warn
from ..jacobian.forms import added, total
from ..jacobian.jacobian import Jacobian
from ..operands import plain
from .directions import Axis, decorrelated_axes
from .forward_mode import attempt
from .model import Model
from .pytree import Slot, matched

Function = Callable[..., Any]

_WORTH_PROBING = 16  # elements, from which it pays to ask whether f is elementwise
_MOST_GROUPS = 12  # of inputs. Each has its exact slopes checked apart, for the others may cancel.
_PROBES = 2  # random moves of a group's inputs
_NOISY = 0.1  # of u: the error that the slopes may leave in it
_BENT = 0.5  # of u: by how much the chords over ±u may differ from the slopes
_FAINT = 1e-7  # of the largest result. Below lie round-off, and a solver's own error estimates.


class _Slopes(NamedTuple):
    outputs: Ints
    inputs: Ints
    slopes: Floats


def linear(model: Model) -> UArray:
    """What f gives on the uncertain arguments, right or wrong; by differences if it takes none."""
    exact = attempt(lambda: model.flatten(model.call(model.x)))
    return by_differences(model, {}) if exact is None else exact


def first_order(model: Model) -> UArray:
    """The same, but f's own arithmetic is believed only where differences bear it out."""
    exact = attempt(lambda: model.flatten(model.call(model.x)))
    if exact is not None and _is_borne_out(model, exact):
        return make_array(model.value.copy(), lift(exact).jacobian)
    return by_differences(model, {})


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


def _moved_by(model: Model, shift: Floats, share: Any) -> Floats:
    return model.one(model.point + share * shift)


def _random_moves(inputs: Iterable[Inputs]) -> Iterator[list[dict[Inputs, Floats]]]:
    """For one group after another, some moves of each of its inputs by its u, up or down."""
    rng = np.random.default_rng(0)
    blocks = sorted(inputs, key=lambda block: block.serial)
    sizes = [block.size for block in blocks]
    groups = np.arange(sum(sizes))
    if len(groups) > _MOST_GROUPS:
        groups = np.repeat(np.arange(len(blocks)) % _MOST_GROUPS, sizes)

    def move(chosen: Any) -> dict[Inputs, Floats]:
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


def by_differences(model: Model, given: Mapping[str | int, Function]) -> UArray:
    """`given` has functions for some slopes, by the position or the name of their argument."""
    args, kwargs = model.inputs.template
    places = [*enumerate(args), *kwargs.items()]
    known = {x.start: given[key] for key, x in places if key in given and isinstance(x, Slot)}
    measured = _Measured(model)
    found, together = [], []
    for slot in model.inputs.slots:
        if slot.start in known:
            found.append(_stated(model, slot, known[slot.start]))
        elif _is_elementwise(model, slot.span):
            found.append(measured.each(slot.span))
        else:
            together.append(np.arange(slot.start, slot.span.stop))
    if together:
        found.append(measured.jointly(np.concatenate(together)))
    size = model.outputs.size
    jacobian = Jacobian(size)
    if found:
        outputs, inputs, slopes = (np.concatenate(field) for field in zip(*found, strict=True))
        certain = model.x.u[inputs] == 0
        if np.any(np.isnan(slopes) & ~certain & np.isfinite(model.value)[outputs]):
            raise ValueError(
                "f is not defined on both sides of its arguments, so it has no slope to measure: "
                "give wrap its derivatives, or use un.monte_carlo"
            )
        slopes = np.where(certain & ~np.isfinite(slopes), 0.0, slopes)
        jacobian = lift(model.x).jacobian.mix(size, outputs, inputs, slopes)
    measured.warn()
    return make_array(model.value.copy(), total(size, [jacobian, lift(model.result).jacobian]))


def _table(outputs: Ints, inputs: Ints, slopes: Floats) -> _Slopes:
    rows, columns = np.nonzero(slopes)
    return _Slopes(outputs[rows], inputs[columns], slopes[rows, columns])


def _stated(model: Model, slot: Slot, function: Function) -> _Slopes:
    args, kwargs = model.at(model.point)
    returned = matched(model.outputs.template, function(*args, **kwargs))
    parts: list[tuple[Any, ...]] = []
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
    point = model.point.copy()
    point[where] = new
    return model.one(point)


class _Measured:
    """Slopes by differences, and for each result how far they can be trusted."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._u, self._error, self._chord, self._bend = np.zeros((4, model.outputs.size))
        self._is_coarse = False

    def _note(self, found: Estimate, u: Any) -> None:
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

    def jointly(self, positions: Ints) -> _Slopes:
        """One argument alone, moved by its u, may be far from where correlated ones can be."""
        model, size = self._model, self._model.outputs.size
        sparse.require(size * len(positions), "a wrapped function")
        slopes = np.zeros((size, len(positions)))
        # An axis moves its own argument and earlier ones, whose slopes are known by then.
        with Progress(None, len(positions), "Slopes", "inputs") as bar:
            for k, axis in enumerate(decorrelated_axes(model.x[positions])):
                along = self._along(positions[k], positions[axis.others], axis)
                slopes[:, k] = along - slopes[:, axis.others] @ axis.shares
                bar.advance(1)
        return _table(np.arange(size), positions, slopes)

    def _along(self, own: int, others: Ints, axis: Axis) -> Floats:
        model, start = self._model, float(self._model.point[own])

        def f(new: Any) -> Floats:
            point = model.point.copy()
            point[own] = new
            point[others] += (new - start) * axis.shares
            return model.one(point)

        found = derivative(f, start, axis.step)
        if not axis.u:  # the arguments never move this way
            return np.nan_to_num(found.slope, posinf=0, neginf=0) if axis.step else found.slope
        self._note(found, axis.u)
        is_flat = not (found.slope.any() or found.chord.any())
        if is_flat and (trend := beyond_steps(f, start, axis.u)) is not None:
            trend = np.where(are_counts(model), 0.0, trend)
            self._is_coarse |= bool(trend.any())
            return trend
        return found.slope

    def warn(self) -> None:
        model = self._model
        floor = np.where(are_counts(model), np.inf, _FAINT * _largest(model))
        if self._is_coarse:
            warn(
                "f does not change within ±u of an argument, but moves in steps further out, so "
                "the slope is its trend there: tighten f's tolerance or its rounding"
            )
        elif np.any(
            self._error > np.maximum(_NOISY * np.maximum(self._u, self._chord / 100), floor)
        ):
            warn(
                "f is noisy, or jumps or has a kink within ±u of its arguments, so its slope is "
                "ill-defined: seed its random numbers or tighten its tolerance, or use "
                "un.monte_carlo"
            )
        elif np.any(self._bend > np.maximum(_BENT * np.maximum(self._u, self._chord), floor)):
            warn(
                "f's slope is far from its chord over ±u, so first order does not describe it: "
                "use un.monte_carlo"
            )


def are_counts(model: Model) -> Any:
    """Results that f gives as integers or flags, which move in steps by metadata."""
    counts = np.zeros(model.outputs.size, dtype=bool)
    for slot in model.outputs.slots:
        counts[slot.span] = slot.is_count
    return counts


def _is_elementwise(model: Model, span: slice) -> bool:
    """Any two positions differ in some bit, so moving the inputs by bits tries every pair."""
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
