"""A published correlation matrix that rounding has left with a negative eigenvalue."""

from __future__ import annotations

import numpy as np

from ..aliases import Floats
from ..interop.warnings import warn

_MOST_DECIMALS = 9
_MOST_ROUNDS = 2000
_ROUND_OFF = 1e-12  # for each row, in an eigenvalue
_MARGIN = 0.999  # of the rounding, so that an iteration which is nearly done lies within it


def _rounding_of(matrix: Floats) -> float:
    """Half a unit in the last decimal that any entry has. Whole numbers are exact."""
    for decimals in range(_MOST_DECIMALS + 1):
        if np.abs(matrix - matrix.round(decimals)).max() < 1e-15:
            return 0.5 * 10.0**-decimals if decimals else 0.0
    return 0.0


def _without_negative_part(matrix: Floats) -> Floats:
    sizes, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors * np.maximum(sizes, 0.0)) @ vectors.T)


def within_rounding(matrix: Floats) -> Floats:
    """The nearest valid matrix that rounds to this one, or else this one as it is.

    It alternates between valid matrices and those within the rounding (Higham, 2002).
    """
    size, rounding = len(matrix), _rounding_of(matrix)
    # No entries that move so little can raise an eigenvalue further than this.
    if not rounding or not -size * rounding < np.linalg.eigvalsh(matrix)[0] < -size * _ROUND_OFF:
        return matrix
    room = _MARGIN * rounding * (1 - np.eye(size))
    near, (first, second) = matrix, np.zeros((2, size, size))  # with Dykstra's corrections
    for _ in range(_MOST_ROUNDS):
        valid = _without_negative_part(near + first)
        first = near + first - valid
        near = np.clip(valid + second, matrix - room, matrix + room)
        second = valid + second - near
        if np.abs(near - valid).max() < (1 - _MARGIN) * rounding / 4:
            scale = np.sqrt(np.diag(valid))
            valid = valid / scale / scale[:, None]
            warn(
                "corr is not positive semi-definite, but only through its rounding, so the nearest "
                f"valid matrix is used, in which no entry moves by over "
                f"{np.abs(valid - matrix).max():.1g}: give more digits if you have them"
            )
            return valid
    return matrix
