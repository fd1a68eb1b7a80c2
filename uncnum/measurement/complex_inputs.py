"""Complex inputs from stated uncertainties, and from repeated readings."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import units
from ..aliases import Floats
from ..array.uarray import as_array
from ..complexes.array import as_complex, of_pair
from ..complexes.parts import new_array, uncertain_parts
from ..complexes.scalar import new_complex
from ..core import checks
from ..core.inputs import Metadata
from ..units import Unit


def stated(
    values: tuple[Floats, Floats], u: tuple[Floats, Floats], label: str | None, metadata: Metadata
) -> object:
    checks.text("label", label)
    return units.attach(
        new_array(as_complex(*values), as_complex(*u), label, metadata), metadata.unit
    )


def of_statistics(
    means: Floats, u: Floats, deviations: Floats, label: str | None, metadata: Metadata, unit: Unit
) -> Any:
    """The first axis of each array is that of the two parts, whose scatter may go together."""
    lengths = np.hypot.reduce(np.nan_to_num(deviations), axis=-1, keepdims=True)
    first, second = np.nan_to_num(deviations) / np.where(lengths > 0, lengths, 1.0)
    r = np.clip(np.sum(first * second, axis=-1), -1.0, 1.0)
    fields = (as_complex(*means), *u, r, np.broadcast_to(metadata.dof, r.shape))
    made = [
        new_complex(z, (x, y), own, label, metadata._replace(dof=dof, unit=unit))
        for z, x, y, own, dof in zip(*(np.ravel(field).tolist() for field in fields), strict=True)
    ]
    if not r.ndim:
        return made[0]
    return of_pair(*(as_array(part).reshape(r.shape) for part in uncertain_parts(made)))
