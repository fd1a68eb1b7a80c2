"""Recursive filters. With A·y = B·x, a change is (B·δx + δB·x - δA·y)/A."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import signal

from ..aliases import Floats
from ..array.uarray import as_array, lift, make_array, nominal_of, with_value
from ..jacobian.jacobian import Jacobian
from ..jacobian.sources import SparseRows
from ..jacobian.terms import Term
from ..operands import holds_uncertain
from .lines import (
    Signal,
    by_uncertain_taps,
    filtered,
    impulse_response,
    last,
    on_each_part,
    with_edges,
)

_LONGEST_RESPONSE = 2**21  # samples
_MODES_PAY = 40  # samples of a response for each of the filter's states
_MOST_CHANNELS = 16


class _Section(NamedTuple):
    """Of equal length, and with a[0] = 1. They are plain arrays unless they are uncertain."""

    b: Any
    a: Any

    @classmethod
    def of(cls, b: Any, a: Any) -> _Section:
        b, a = (np.atleast_1d(x if holds_uncertain(x) else np.asarray(x, float)) for x in (b, a))
        length = max(len(b), len(a))
        return cls(*(np.pad(x / a[0], (0, length - len(x))) for x in (b, a)))

    def on_floats(self, x: Any, state: Any = None) -> Any:
        b, a = nominal_of(self.b), np.trim_zeros(nominal_of(self.a), "b")
        return signal.lfilter(b, a, x) if state is None else signal.lfilter(b, a, x, zi=state)[0]

    def recursion(self, x: Any) -> Any:
        return signal.lfilter([1.0], np.trim_zeros(nominal_of(self.a), "b"), x)


def _response(sections: Sequence[_Section], longest: int) -> Floats:
    def run(x: Floats) -> Floats:
        for section in sections:
            x = section.on_floats(x)
        return x

    return impulse_response(run, longest, sum(len(section.b) for section in sections))


def _one_section(section: _Section, x: Signal, state: Signal | None) -> Signal:
    """With its right value, which the next section needs."""
    given, length = np.asarray(nominal_of(x)), np.shape(x)[-1]
    value = section.on_floats(given, None if state is None else nominal_of(state))
    y = filtered(x, _response([section], length))
    for taps, of in ((section.b, given), (section.a, -value)):
        if holds_uncertain(taps):
            y = y + by_uncertain_taps(taps, section.recursion(of))
    if state is not None and holds_uncertain(state) and state.size:
        y = y + filtered(
            state, impulse_response(section.recursion, length, len(section.a)), 0, length
        )
    return with_value(y, value)


def _cascade(sections: Sequence[_Section], x: Signal, states: Sequence[Signal | None]) -> Signal:
    """The signal goes through all at once, so that its part is one operator."""
    y = nominal_of(x)
    for section, state in zip(sections, states, strict=True):
        if holds_uncertain([y, *section, state]):
            y = _one_section(section, y, state)
        else:
            y = section.on_floats(y, state)
    return with_value(y + filtered(x, _response(sections, x.shape[-1])), nominal_of(y))


def _final_state(section: _Section, x: Signal, y: Signal, state: Signal) -> Signal:
    order = len(section.b) - 1
    for k in range(max(x.shape[-1] - order, 0), x.shape[-1]):
        later = np.concatenate([state[..., 1:], np.zeros((*y.shape[:-1], 1))], -1)
        state = later + x[..., k : k + 1] * section.b[1:] - y[..., k : k + 1] * section.a[1:]
    return state


def _state(zi: Any, x: Signal, axis: int) -> Signal:
    zi = last(zi if holds_uncertain(zi) else np.asarray(zi), axis)
    return np.broadcast_to(zi, (*x.shape[:-1], zi.shape[-1]))


def lfilter(b: Any, a: Any, x: Signal, axis: int, zi: Any) -> Signal:
    section, x = _Section.of(b, a), last(x, axis)
    state = None if zi is None else _state(zi, x, axis)
    y = _cascade([section], x, [state])
    return (
        last(y, axis)
        if zi is None
        else (last(y, axis), last(_final_state(section, x, y, state), axis))
    )


def _sections(sos: Any) -> list[_Section]:
    rows = np.atleast_2d(sos if holds_uncertain(sos) else np.asarray(sos, float))
    return [_Section.of(row[:3], row[3:]) for row in rows]


def sosfilt(sos: Any, x: Signal, axis: int, zi: Any) -> Signal:
    sections, x = _sections(sos), last(x, axis)
    states = [None if zi is None else _state(zi[k], x, axis) for k in range(len(sections))]
    whole = last(_cascade(sections, x, states), axis)
    if zi is None:
        return whole
    finals, given = [], x
    for k, section in enumerate(sections):
        y = _cascade(sections[: k + 1], x, states[: k + 1])
        finals.append(last(_final_state(section, given, y, states[k]), axis))
        given = y
    return whole, np.stack(finals)


def _padded(x: Signal, padtype: str | None, length: int) -> Signal:
    if padtype is None or not length:
        return x
    first, end = x[..., :1], x[..., -1:]
    before, after = x[..., length:0:-1], x[..., -2 : -length - 2 : -1]
    if padtype == "odd":
        before, after = 2 * first - before, 2 * end - after
    elif padtype == "constant":
        before, after = np.repeat(first, length, -1), np.repeat(end, length, -1)
    return np.concatenate([before, x, after], -1)


def _both_ways(sections: Sequence[_Section], x: Signal, padtype: str | None, padlen: int) -> Signal:
    """Each pass starts as if the signal had always stood at its first value."""
    padlen = 0 if padtype is None else padlen
    gain = np.prod([np.sum(section.b) / np.sum(section.a) for section in sections])
    y = _padded(x, padtype, padlen)
    for _ in range(2):
        first = y[..., :1]
        y = (_cascade(sections, as_array(y - first), [None] * len(sections)) + gain * first)[
            ..., ::-1
        ]
    return y[..., padlen : y.shape[-1] - padlen]


def _modes(sections: Sequence[_Section], length: int) -> Floats:
    """How the filter rings from each of its states, a column for each."""
    columns = []
    for k, first in enumerate(sections):
        for state in np.eye(len(first.a) - 1):
            y = first.on_floats(np.zeros(length), state)
            for section in sections[k + 1 :]:
                y = section.on_floats(y)
            columns.append(y / (np.linalg.norm(y) or 1.0))
    return np.transpose(columns)


@on_each_part
def _with_modes(
    x: Signal, sections: Sequence[_Section], taps: Floats, edge: int, whole: Callable[..., Signal]
) -> Signal:
    """The step differs from its convolution only by ringing from each end, which is a few rows."""
    length = len(x)
    ends = np.r_[: 2 * edge, length - 2 * edge : length] if length > 4 * edge else np.arange(length)
    short, start = x[ends], len(taps) // 2
    left_over = whole(sections, short) - filtered(short, taps, start)
    modes = np.zeros((len(ends), sum(len(section.a) - 1 for section in sections)))
    modes[:edge] = _modes(sections, min(edge, len(ends)))
    shapes = np.linalg.qr(np.hstack([modes, modes[::-1]]))[0]
    sizes = SparseRows(lift(left_over @ shapes).jacobian.rows())
    spread = np.zeros((shapes.shape[1], length))
    spread[:, ends] = shapes.T
    ringing = Jacobian(
        length, [Term(sizes, k, shape) for k, shape in enumerate(spread)], 4 * len(spread)
    )
    return filtered(x, taps, start) + make_array(np.zeros(length), ringing)


def _zero_phase(
    sections: Sequence[_Section], x: Signal, reach: int, whole: Callable[..., Signal]
) -> Signal:
    """`whole(sections, x)` is the step. Away from the ends it is one symmetric convolution."""
    plain = [_Section(*map(nominal_of, section)) for section in sections]
    once = _response(plain, max(x.shape[-1], _LONGEST_RESPONSE))
    taps, edge = signal.convolve(once, once[::-1]), len(once) + reach
    order = sum(len(section.a) - 1 for section in plain)
    is_slow = _MODES_PAY * order < len(once) < _LONGEST_RESPONSE
    if is_slow and x.size <= _MOST_CHANNELS * x.shape[-1] and 2 * order < x.shape[-1]:
        lanes = [_with_modes(lane, plain, taps, edge, whole) for lane in x.reshape(-1, x.shape[-1])]
        y = lanes[0] if x.ndim == 1 else np.stack(lanes).reshape(x.shape)
    else:
        y = with_edges(x, taps, len(once) - 1, edge, lambda ends: whole(plain, ends))
    if not holds_uncertain(list(sections)):
        return y
    return y + whole(sections, with_value(0.0, x.value.copy()))


def filtfilt(
    b: Any,
    a: Any,
    x: Signal,
    axis: int,
    padtype: str | None,
    padlen: int | None,
    method: str,
    irlen: int | None,
) -> Signal:
    section = _Section.of(b, a)
    if method == "gust":
        if holds_uncertain(list(section)):
            return NotImplemented

        @on_each_part
        def as_matrix(ends: Signal) -> Signal:
            return ends @ signal.filtfilt(b, a, np.eye(ends.shape[-1]), method=method, irlen=irlen)

        return last(
            _zero_phase([section], last(x, axis), irlen or 0, lambda _, ends: as_matrix(ends)), axis
        )
    return _padded_both_ways(
        [section], x, axis, padtype, 3 * len(section.b) if padlen is None else padlen
    )


def sosfiltfilt(sos: Any, x: Signal, axis: int, padtype: str | None, padlen: int | None) -> Signal:
    rows = np.atleast_2d(nominal_of(sos))
    order = 2 * len(rows) - min(np.sum(rows[:, 2] == 0), np.sum(rows[:, 5] == 0))
    return _padded_both_ways(
        _sections(sos), x, axis, padtype, int(3 * (order + 1)) if padlen is None else padlen
    )


def _padded_both_ways(
    sections: Sequence[_Section], x: Signal, axis: int, padtype: str | None, padlen: int
) -> Signal:
    def whole(own: Sequence[_Section], given: Signal) -> Signal:
        return _both_ways(own, given, padtype, padlen)

    return last(_zero_phase(sections, last(x, axis), padlen, whole), axis)
