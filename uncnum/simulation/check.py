"""Checking a whole analysis: does first order hold through every step and branch of it?"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import units
from ..aliases import Floats, Ints
from ..core import checks
from ..derivatives.output_tables import MOST_SHOWN, difference_cell, level_cell, with_rest
from ..operands import plain_result
from ..pickling import stored
from ..report.formatting import value_text
from ..text.table import Report, Table
from . import trials as running
from .linearity import is_linear
from .reruns import AnalysisError, Recording, run_trials

_MOST_EXAMINED = 24  # trials that are run again, with one input after another held still


@stored
@dataclass(frozen=True)
class CheckRow:
    """One result, or one element of it. `blame` is None where first order holds."""

    name: str
    linear: Any
    mean: Any
    u: Any
    interval: tuple[Any, Any]
    linear_ok: bool
    blame: str | None


@dataclass(frozen=True, repr=False, eq=False)
class Check(Report):
    """`failed` trials gave NaN or infinity, or raised a domain error."""

    linear_ok: bool
    rows: tuple[CheckRow, ...]
    trials: int
    failed: int
    _summary: Table

    def _table(self) -> Table:
        return self._summary


def check(
    analysis: Callable[[], object],
    *,
    trials: int = 2000,
    seed: int | np.random.Generator | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Check:
    """Run `analysis()` again and again, with each input that it makes moved by a random draw.

    It takes no arguments, makes its own inputs, and returns its results, alone or in a dict,
    list or tuple. `.linear_ok` says that every result agrees with its first-order form.

    >>> import numpy as np
    >>> def analysis():
    ...     return un.UValue(100, 0.01) * np.cos(un.UValue(0, 0.1, label="tilt"))
    >>> [(row.linear_ok, row.blame) for row in un.check(analysis, seed=1).rows]
    [(False, 'tilt')]
    """
    if not callable(analysis):
        raise TypeError(
            f"analysis must be a function that makes its inputs, not {type(analysis).__name__}"
        )
    trials = checks.count("trials", trials, 100)
    try:
        recording = Recording(analysis, running.entropy_of(seed))
        return _judged(recording, *_sampled(recording, trials, executor, progress))
    except AnalysisError as error:
        raise ValueError(str(error)) from None


def _sampled(
    recording: Recording, trials: int, executor: Executor | None, progress: bool | None
) -> list[Floats]:
    """The results and their tangents, with a column for each trial."""
    sizes = running.task_sizes(trials)
    tasks = zip(itertools.accumulate(sizes, initial=0), sizes, strict=False)
    batches = running.in_order(run_trials, recording.rerun, tasks, executor)
    both = running.gather(batches, 2 * recording.outputs.size, trials, progress)
    return np.split(both, 2)


def _judged(recording: Recording, samples: Floats, linearized: Floats) -> Check:
    outputs, results = recording.outputs, recording.results
    verdicts = is_linear(samples, linearized, recording.cancelled_sizes())
    blames = _blames(recording, samples, linearized, np.flatnonzero(~verdicts))
    mean, u, failed = running.moments(samples)
    low, high = running.intervals(samples, 0.95, False)
    rows = []
    for k, name in enumerate(outputs.paths()):
        unit = outputs.unit_at(k)
        rows.append(
            CheckRow(
                name,
                units.attach(results[k], unit),
                plain_result(mean[k], unit),
                plain_result(u[k], units.difference(unit)),
                (plain_result(low[k], unit), plain_result(high[k], unit)),
                bool(verdicts[k]),
                blames.get(k),
            )
        )
    lines = [
        [
            rows[k].name,
            value_text(rows[k].linear),
            level_cell(outputs, k, mean[k], u[k]),
            difference_cell(outputs, k, u[k]),
            *(level_cell(outputs, k, end[k], u[k]) for end in (low, high)),
            "holds" if verdicts[k] else "fails",
            rows[k].blame or "",
        ]
        for k in sorted(np.argsort(verdicts, kind="stable")[:MOST_SHOWN].tolist())
    ]
    header = ["result", "first order", "mean", "u", "low (95 %)", "high (95 %)", "verdict", "blame"]
    trials, ok = samples.shape[1], bool(verdicts.all())
    note = (
        f"First order holds for every result, over {trials:,} trials."
        if ok
        else f"First order fails, over {trials:,} trials: report the simulated interval."
    )
    note += f"\n{failed:,} trials gave NaN, infinity or an error, and are left out." * bool(failed)
    width = len(header) - ok
    table = Table(header[:width], [line[:width] for line in lines], with_rest(len(rows), note))
    return Check(ok, tuple(rows), trials, failed, table)


def _blames(
    recording: Recording, samples: Floats, linearized: Floats, failing: Ints
) -> dict[int, str]:
    """The input that, held still in the worst trials, brings a result closest to its tangent."""
    suspects, rerun = recording.suspects(), recording.rerun
    if len(suspects) < 2 or not len(failing):
        return {k: suspect.name for k in failing.tolist() for suspect in suspects}
    with np.errstate(all="ignore"):
        scale = np.nan_to_num(np.abs(samples - linearized)[failing], posinf=0).max(axis=1)

    def misfit(ours: Floats, tangent: Floats) -> Floats:
        """From 0 to 1, and 2 for a failed trial."""
        with np.errstate(all="ignore"):
            gap = np.abs(ours - tangent)[failing].T / np.where(scale > 0, scale, 1.0)
        return np.minimum(np.nan_to_num(gap, nan=2.0), 2.0)

    # Each failing result in turn names its worst trials, as far as the time allows.
    ranked = np.argsort(-misfit(samples, linearized), axis=0, kind="stable")[:_MOST_EXAMINED]
    count = np.clip(samples.shape[1] // len(suspects), 2, _MOST_EXAMINED)
    left = np.zeros((len(suspects), len(failing)))
    for trial in list(dict.fromkeys(ranked.ravel().tolist()))[:count]:
        draw = rerun.draw(trial)
        for k, suspect in enumerate(suspects):
            held = draw.copy()
            held[suspect.positions] = 0.0
            left[k] += misfit(*np.split(rerun.at(held), 2))
    return {
        k: suspects[best].name
        for k, best in zip(failing.tolist(), left.argmin(axis=0), strict=True)
    }
