"""Filters that read a window of the signal, and the removal of a trend."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
from scipy import signal

from ..array.uarray import nominal_of
from ..interop.containers import holds_complex
from ..operands import holds_uncertain
from .lines import Signal, filtered, last, with_edges


def savgol_filter(
    x: Signal,
    window_length: int,
    polyorder: int,
    deriv: int,
    delta: Any,
    axis: int,
    mode: str,
    cval: Any,
) -> Signal:
    step = float(nominal_of(delta))

    def on_floats(given: Any, beyond: Any = 0.0) -> Any:
        return signal.savgol_filter(given, window_length, polyorder, deriv, step, -1, mode, beyond)

    x = last(x, axis)
    taps = signal.savgol_coeffs(window_length, polyorder, deriv, step)
    y = with_edges(
        x,
        taps,
        window_length // 2,
        window_length // 2 + 1,
        lambda ends: ends @ on_floats(np.eye(ends.shape[-1])),
    )
    if holds_uncertain(cval):
        y = y + cval * on_floats(np.zeros(x.shape[-1]), 1.0)
    if holds_uncertain(delta):
        y = y - deriv / step * delta * on_floats(x.value, float(nominal_of(cval)))
    return last(y, axis)


def detrend(data: Signal, axis: int, type: str, bp: Any) -> Signal:
    x, pieces = last(data, axis), []
    is_line = type in ("linear", "l")
    cuts = np.unique(np.r_[0, bp, x.shape[-1]]).astype(int) if is_line else (0, x.shape[-1])
    for start, stop in pairwise(cuts):
        piece = x if stop - start == x.shape[-1] else x[..., start:stop]
        left = piece - piece.mean(-1, keepdims=True)
        if is_line and stop - start > 1:
            ramp = np.arange(stop - start) - (stop - start - 1) / 2
            left = left - ramp / (ramp @ ramp) * (piece * ramp).sum(-1, keepdims=True)
        pieces.append(left)
    return last(pieces[0] if len(pieces) == 1 else np.concatenate(pieces, -1), axis)


def convolve(in1: Signal, in2: Signal, mode: str, axes: Any = None) -> Signal:
    if not (in1.ndim and in1.size and in2.size):
        return in1 * in2 if in1.size and in2.size else 0.0
    summed = range(in1.ndim) if axes is None else [k % in1.ndim for k in np.atleast_1d(axes)]
    pairs = list(enumerate(zip(in1.shape, in2.shape, strict=True)))
    paired = [k for k, (m, n) in pairs if k not in summed and m > 1 and n > 1]
    if paired:  # each lane has a kernel of its own
        k = paired[0]
        lanes = zip(np.split(in1, in1.shape[k], k), np.split(in2, in1.shape[k], k), strict=True)
        return np.concatenate([convolve(*pair, mode, axes) for pair in lanes], k)
    full = [m + n - 1 for _, (m, n) in pairs]
    valid = [abs(m - n) + 1 if k in summed else max(m, n) for k, (m, n) in pairs]
    wanted = {"full": full, "same": in1.shape, "valid": valid}[mode]
    y = _in_full(in1, nominal_of(in2), full) + _in_full(in2, nominal_of(in1), full)
    return y[
        tuple(slice((n - m) // 2, (n - m) // 2 + m) for n, m in zip(full, wanted, strict=True))
    ]


def _in_full(x: Signal, kernel: Any, full: list[int]) -> Signal:
    """With its lines padded and laid end to end, a table is convolved as one line is."""
    if holds_complex(kernel):
        return _in_full(x, kernel.real, full) + 1j * _in_full(x, kernel.imag, full)
    long = [k for k, length in enumerate(kernel.shape) if length > 1]
    if len(long) == 1:
        return last(filtered(last(x, long[0]), kernel.ravel(), 0, full[long[0]]), long[0])
    line, taps = (
        np.pad(
            table,
            [
                (0, n - m if k else 0)
                for k, (n, m) in enumerate(zip(full, table.shape, strict=True))
            ],
        ).ravel()
        for table in (x, kernel)
    )
    return filtered(line, taps, 0, int(np.prod(full))).reshape(full)


def correlate(in1: Signal, in2: Signal, mode: str) -> Signal:
    return convolve(in1, np.conjugate(np.flip(in2)), mode)
