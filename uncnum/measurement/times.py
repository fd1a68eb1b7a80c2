"""Time stamps and durations, as seconds."""

from __future__ import annotations

import datetime
from typing import Any, NamedTuple

import numpy as np

from ..aliases import Reals
from ..interop.containers import dtype_kind, kind_of
from ..pickling import stored

_SECOND = np.timedelta64(1, "s")


@stored
class Clock(NamedTuple):
    """Seconds count from `epoch`, which durations have none of."""

    epoch: np.datetime64 | None
    has_zone: bool


def _as_numpy(x: Any) -> tuple[np.ndarray, bool] | None:
    """In UTC if it has a zone, and whether it has. None unless these are times."""
    first = x[0] if isinstance(x, list | tuple) and x else x
    if getattr(x, "dtype", None) == np.dtype(object) and kind_of(x) != "ours" and np.size(x):
        first = np.ravel(x)[0]
    if isinstance(first, datetime.date | datetime.timedelta | np.datetime64 | np.timedelta64):
        found = np.array(
            [_one(item) for item in np.ravel(np.array(x, object) if first is not x else [x])]
        )
        return found.reshape(np.shape(x)), getattr(first, "tzinfo", None) is not None
    if dtype_kind(x) not in ("m", "M"):
        return None
    if getattr(x.dtype, "tz", None) is None:
        return np.asarray(x), False
    return np.asarray(getattr(x, "dt", x).tz_convert(None)), True


def _one(time: Any) -> object:
    if getattr(time, "tzinfo", None) is not None:
        time = time.astimezone(datetime.UTC).replace(tzinfo=None)
    if hasattr(time, "to_numpy"):  # pandas' own, with nanoseconds
        return time.to_numpy()
    is_span = isinstance(time, datetime.timedelta | np.timedelta64)
    return np.timedelta64(time) if is_span else np.datetime64(time)


def in_seconds(x: object, clock: Clock | None = None) -> tuple[Reals, Clock] | None:
    """From the clock's epoch, or else from the earliest. None unless these are times."""
    if (found := _as_numpy(x)) is None:
        return None
    times, has_zone = found
    is_stamped = times.dtype.kind == "M"
    clock = clock or Clock(np.nanmin(times) if is_stamped else None, has_zone)
    if (is_stamped, has_zone) != (clock.epoch is not None, clock.has_zone):
        raise TypeError(
            "these times are not of the fit's kind: give time stamps for time stamps, with a zone "
            "if those had one, and durations for durations"
        )
    return ((times - clock.epoch if is_stamped else times) / _SECOND)[()], clock
