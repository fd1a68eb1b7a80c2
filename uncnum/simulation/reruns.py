"""Running an analysis again, with the inputs that it makes moved by a draw."""

from __future__ import annotations

import os
from collections.abc import Callable, Container, Sequence
from typing import NamedTuple

import numpy as np

from ..aliases import Floats, Ints, Reals
from ..array.uarray import UArray, lift
from ..core import replay, sparse
from ..core.inputs import Inputs
from ..derivatives.model import DOMAIN_ERRORS, flattened, numeric_leaf
from ..derivatives.pytree import Layout
from ..interop import call_stack
from ..interop.warnings import silenced
from ..jacobian.rows import Rows, Space
from ..report.contributions import distinct
from .sampling import Sampler, sampler_of
from .trials import Entropy

_CANCELLED = 1e-13
_NOT_THE_SAME = (
    "the analysis makes different inputs from run to run{}. Make each input once, before any "
    "branch or loop that depends on values, and seed any random numbers"
)


class AnalysisError(Exception):
    """Raised within a trial, where a ValueError would pass for a failed one."""


class _Plan(NamedTuple):
    """What the first run made of one block of inputs."""

    shape: tuple[int, ...]
    label: object
    span: slice  # in a draw


class _FirstRun:
    def __init__(self) -> None:
        self.shifts: dict[Inputs, Floats] = {}
        self.lines: dict[Inputs, str] = {}

    def enter(self, source: Inputs) -> None:
        frame = call_stack.caller(call_stack.HOSTS)
        self.lines[source] = f"{os.path.basename(frame.f_code.co_filename)}:{frame.f_lineno}"


class _Trial:
    def __init__(self, plans: Sequence[_Plan], shift: Floats) -> None:
        self._plans, self._shift = plans, shift
        self.shifts: dict[Inputs, Floats] = {}
        self.has_diverged = False

    def enter(self, source: Inputs) -> None:
        number = len(self.shifts)
        if self.has_diverged or number == len(self._plans):
            self.has_diverged = True
            return
        plan = self._plans[number]
        self.has_diverged = (plan.shape, plan.label) != (source.shape, source.label)
        if not self.has_diverged:
            self.shifts[source] = shift = self._shift[plan.span]
            source.values = source.values + (shift if source.shape else float(shift[0]))


def _refuse_external_inputs(results: UArray, made: Container[Inputs]) -> None:
    outside = [b for b in lift(results).jacobian.blocks() if b not in made and np.any(b.u)]
    if outside:
        labels = sorted({str(block.label) for block in outside if block.label})
        which = f" ({', '.join(labels[:5])})" if labels else ""
        raise AnalysisError(
            f"the analysis uses inputs that were made outside it{which}, which cannot be moved. "
            "Make every input and Instrument inside it, in its own thread; for values that you "
            "already have or load, use un.compare"
        )


class Rerun(NamedTuple):
    """All that a worker needs. A trial's draw depends on its number alone."""

    analysis: Callable[[], object]
    outputs: Layout
    plans: list[_Plan]
    sampler: Sampler
    u: Floats  # of the first run, since a later one estimates some from readings that were moved
    value: Floats
    effects: sparse.Matrix  # the results' change per u of each input
    entropy: Entropy

    def draw(self, trial: int) -> Floats:
        rng = np.random.default_rng(np.random.SeedSequence(self.entropy, spawn_key=(trial,)))
        return self.sampler.draw(rng, 1)[:, 0]

    def at(self, draw: Floats) -> Floats:
        """The results, and below them those of the tangent."""
        trial = _Trial(self.plans, self.u * draw)
        linearized = self.value + self.effects @ draw
        try:
            with replay.within(trial), silenced(), np.errstate(all="ignore"):
                returned = self.analysis()
        except DOMAIN_ERRORS:
            return np.concatenate([np.full(len(linearized), np.nan), linearized])
        if trial.has_diverged or len(trial.shifts) != len(self.plans):
            raise AnalysisError(_NOT_THE_SAME.format(f", from input {len(trial.shifts) + 1} on"))
        try:
            results = flattened(self.outputs, returned)
        except (KeyError, TypeError, ValueError):
            results = None
        if results is None or results.size != len(linearized):
            raise AnalysisError(
                "the analysis returns results of other shapes or units from run to run: return "
                "ones of a fixed size, such as a mean of the values that were selected"
            )
        _refuse_external_inputs(results, trial.shifts)
        return np.concatenate([results.value, linearized])


def run_trials(rerun: Rerun, first: int, count: int) -> Floats:
    return np.column_stack([rerun.at(rerun.draw(k)) for k in range(first, first + count)])


class Suspect(NamedTuple):
    """An input as a budget counts it."""

    name: str
    positions: Ints  # in a draw


class Recording:
    """The analysis as it stands: its results, and the inputs that it makes."""

    def __init__(self, analysis: Callable[[], object], entropy: Entropy) -> None:
        with replay.within(run := _FirstRun()):
            returned = analysis()
        self._lines, self._space = run.lines, Space(run.lines)
        self.outputs = Layout(returned, numeric_leaf)
        if not self.outputs.size:
            raise AnalysisError("the analysis must return its results: alone, or in a dict or list")
        self.results = flattened(self.outputs, returned)
        _refuse_external_inputs(self.results, run.lines)
        self._require_repeatable(analysis)
        blocks, starts = self._space.blocks, self._space.starts.tolist()
        values, u = (
            self._space.spread([getattr(b, name) for b in blocks]) for name in ("values", "u")
        )
        if not np.all(np.isfinite(u) | np.isnan(values)):
            raise AnalysisError("an input has an infinite uncertainty, and cannot be drawn")
        spans = list(map(slice, starts, starts[1:]))
        sampler = sampler_of(
            (block, np.arange(block.size), np.arange(span.start, span.stop))
            for block, span in zip(blocks, spans, strict=True)
        )
        rows = lift(self.results).jacobian.rows()
        wider = Space(
            dict.fromkeys([*blocks, *rows.space.blocks])
        )  # exact external inputs come last
        effects = Rows(rows.space, rows.weighted()).within(wider)[:, : self._space.size]
        plans = [_Plan(b.shape, b.label, span) for b, span in zip(blocks, spans, strict=True)]
        value = self.results.value.copy()
        self.rerun = Rerun(
            analysis, self.outputs, plans, sampler, np.nan_to_num(u), value, effects, entropy
        )

    def _require_repeatable(self, analysis: Callable[[], object]) -> None:
        with replay.within(again := _FirstRun()), silenced():
            results = flattened(self.outputs, analysis())
        if len(again.lines) != len(self._lines):
            raise AnalysisError(_NOT_THE_SAME.format(""))
        for ours, theirs in zip(self._lines, again.lines, strict=True):
            pairs = (ours.values, theirs.values), (ours.u, theirs.u)
            if ours.shape != theirs.shape or not all(_is_close(*pair) for pair in pairs):
                raise AnalysisError(_NOT_THE_SAME.format(f", as at {self._lines[ours]}"))
        if results.size != self.results.size or not _is_close(results.value, self.results.value):
            raise AnalysisError(
                "the analysis gives different results from the same inputs: seed its random numbers"
            )

    def cancelled_sizes(self) -> Floats:
        """A result that cancels to nothing has the round-off of the inputs that it rests on."""
        blocks = lift(self.results).jacobian.blocks()
        sizes = [np.nanmax(np.abs(block.values), initial=0.0) for block in blocks]
        least = min(filter(None, sizes), default=0.0)
        return np.where(np.abs(self.results.value) < _CANCELLED * least, least, 0.0)

    def suspects(self) -> list[Suspect]:
        labels: list[str | None] = []
        places = []
        for number, (block, start) in enumerate(self._space.start_of.items(), 1):
            if not np.any(block.u):
                continue
            positions = start + np.arange(block.size)
            is_split = isinstance(block.label, tuple)
            unnamed = f"input {number} ({self._lines[block]})"
            labels += [label or unnamed for label in (block.label if is_split else [block.label])]
            places += list(positions[:, None]) if is_split else [positions]
        return list(map(Suspect, distinct(labels), places))


def _is_close(a: Reals, b: Reals) -> bool:
    """Threads may add up a sum in another order."""
    return bool(np.allclose(a, b, rtol=1e-9, atol=0, equal_nan=True))
