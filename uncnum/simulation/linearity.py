"""Whether a model is close enough to its tangent, judged on the same draws of both."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..aliases import Floats, Reals
from . import trials as running

_SLACK = 0.1  # of the 95 % half-width, and of u
_ROUND_OFF = 1e-13
# So few failed trials move an end of the 95 % interval by under 1 % of its half-width.
NEGLIGIBLE_FAILURES = 1e-3
# In half-widths. Normal draws hardly get so far, and Student's t would keep u from settling there.
_FAR_TAIL = 2.3


def is_linear(samples: Floats, linearized: Floats, size: Reals = 0.0) -> NDArray[np.bool_]:
    """For each row. On the same draws, neither sampling noise nor an input's shape counts.

    `size` is that of the numbers from which a row was worked out, for its round-off.
    """
    verdicts = []
    for row, tangent, scale in zip(
        samples, linearized, np.broadcast_to(size, len(samples)), strict=True
    ):
        usable, is_far = np.isfinite(row) & np.isfinite(tangent), _is_far(tangent)
        if np.mean(usable | is_far) < 1 - NEGLIGIBLE_FAILURES:
            verdicts.append(bool(np.isnan(row).all() and np.isnan(tangent).all()))  # a gap
            continue
        pair = np.array([row[usable], tangent[usable]])
        low, high = running.intervals(pair, 0.95, False)
        u = running.moments(pair[:, ~is_far[usable]])[1]
        round_off = _ROUND_OFF * max(abs(pair[1, 0]), scale)
        shift = max(abs(low[0] - low[1]), abs(high[0] - high[1]))
        ends_agree = shift <= _SLACK * (high[1] - low[1]) / 2 + round_off
        verdicts.append(ends_agree and abs(u[0] - u[1]) <= _SLACK * u[1] + round_off)
    return np.array(verdicts, dtype=bool)


def _is_far(tangent: Floats) -> NDArray[np.bool_]:
    low, high = np.quantile(tangent, [0.025, 0.975])
    return np.asarray(
        (np.abs(2 * tangent - (high + low)) > _FAR_TAIL * (high - low)) & (high > low)
    )
