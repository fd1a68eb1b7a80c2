"""Running Monte Carlo trials in batches, here or on an executor."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future
from decimal import Decimal
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from ..aliases import Floats
from ..core import checks, sparse
from ..core.progress import Progress
from ..derivatives.model import Model
from ..derivatives.underlying_inputs import UnderlyingInputs
from ..interop.warnings import UncertaintyRuntimeWarning, warn
from ..text.rounding import place_for
from .sampling import Sampler, sampler_of

MOST_ADAPTIVE = 10**7
_ROUND = 10**4  # JCGM 101, 7.9.4, for 95 %
_CHUNK = 2**16
_Job = TypeVar("_Job")
Entropy: TypeAlias = int | Sequence[int] | None  # what seeds a SeedSequence


class Job(NamedTuple):
    """All that a worker needs. A task's draws depend on its number alone, not on who runs it."""

    model: Model
    sampler: Sampler
    effects: sparse.Matrix
    entropy: Entropy

    def draws(self, task: int, count: int) -> Iterator[Floats]:
        rng = np.random.default_rng(np.random.SeedSequence(self.entropy, spawn_key=(task,)))
        batch = self.model.batch_size(self.sampler.size)
        for start in range(0, count, batch):
            yield self.sampler.draw(rng, min(batch, count - start))

    def points(self, draws: Floats) -> Floats:
        points: Floats = self.effects @ draws
        points += self.model.point[:, None]
        return points


def run_task(job: Job, task: int, count: int) -> Floats:
    parts = [job.model.many(job.points(draws)) for draws in job.draws(task, count)]
    return parts[0] if len(parts) == 1 else np.hstack(parts)


def entropy_of(seed: object) -> Entropy:
    if isinstance(seed, np.random.Generator):
        return list(map(int, seed.integers(2**63, size=4)))
    if isinstance(seed, np.random.SeedSequence):
        return list(map(int, seed.generate_state(8)))
    if seed is None or (isinstance(seed, int | np.integer) and seed >= 0):
        return np.random.SeedSequence(None if seed is None else int(seed)).entropy
    raise ValueError(
        f"seed must be None, a whole number from 0, or a numpy Generator, not {seed!r}"
    )


def make_job(model: Model, underlying: UnderlyingInputs, seed: object) -> Job:
    sampler = sampler_of((block, underlying.elements[at], at) for block, at in underlying.blocks)
    job = Job(model, sampler, underlying.effects, entropy_of(seed))
    model.learn(job.points(next(job.draws(0, 2**13))))
    return job._replace(model=model.for_workers())


def task_sizes(trials: int) -> list[int]:
    size = min(max(math.ceil(trials / 32), 50), 2**15)
    return [min(size, trials - start) for start in range(0, trials, size)]


def in_order(
    run: Callable[[_Job, int, int], Floats],
    job: _Job,
    tasks: Iterable[tuple[int, int]],
    executor: Executor | None,
    ahead: int = 256,
) -> Generator[Floats]:
    """The results in the order of the tasks, with a bounded number under way."""
    if executor is None:
        yield from (run(job, *task) for task in tasks)
        return
    pending: deque[Future[Floats]] = deque()
    try:
        for task in tasks:
            pending.append(executor.submit(run, job, *task))
            if len(pending) >= ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def gather(batches: Iterable[Floats], size: int, trials: int, progress: bool | None) -> Floats:
    if not sparse.affordable(size * trials / 10):
        raise MemoryError(
            f"{trials:,} trials of {size:,} outputs would take {8e-9 * size * trials:.3g} GB: ask "
            "for fewer trials, or raise un.set_dense_limit, of which samples may take ten times"
        )
    samples, done = np.empty((size, trials)), 0
    with Progress(progress, trials) as bar:
        for values in batches:
            samples[:, done : done + values.shape[1]] = values
            done += values.shape[1]
            bar.advance(values.shape[1])
    return samples


def run_fixed(job: Job, trials: int, executor: Executor | None, progress: bool | None) -> Floats:
    batches = in_order(run_task, job, enumerate(task_sizes(trials)), executor)
    return gather(batches, job.model.outputs.size, trials, progress)


def run_adaptive(job: Job, digits: int, executor: Executor | None, progress: bool | None) -> Floats:
    """Until the mean, u and both ends of the 95 % interval are stable (JCGM 101, 7.9.4)."""
    most = max(2, min(MOST_ADAPTIVE, 10**8 // job.model.outputs.size) // _ROUND)
    rounds, summaries = [], []
    results = in_order(run_task, job, enumerate(itertools.repeat(_ROUND, most)), executor, 16)
    with Progress(progress, None) as bar, contextlib.closing(results):
        for values in results:
            rounds.append(values)
            summaries.append([*moments(values)[:2], *intervals(values, 0.95, False)])
            bar.advance(_ROUND)
            if len(rounds) > 1:
                table = np.array(summaries)
                u = np.sqrt(np.mean(table[:, 1] ** 2, axis=0) + table[:, 0].var(axis=0))
                scatter = (table - table[0]).std(axis=0, ddof=1) / math.sqrt(len(rounds))
                if np.all((2 * scatter <= [tolerance(x, digits) for x in u]) | ~(u > 0)):
                    break
        else:
            warn(
                f"the Monte Carlo results are not stable to {digits} digits after "
                f"{most * _ROUND:,} trials; the output may have no finite standard deviation",
                UncertaintyRuntimeWarning,
            )
    return np.hstack(rounds)


def tolerance(u: float, digits: int) -> float:
    """Half a unit in the last of `digits` significant digits of u (JCGM 101, 7.9.2)."""
    if not 0 < u < math.inf:
        return 0.0
    return float(Decimal((0, (5,), place_for(Decimal(repr(float(u))), digits) - 1)))


def _finite(row: Floats) -> Floats:
    usable = np.isfinite(row)
    return row if usable.all() else row[usable]


def moments(samples: Floats) -> tuple[Floats, Floats, int]:
    """Each row's mean and deviation over its finite trials, and how many trials had others."""
    means, deviations = np.full((2, len(samples)), np.nan)
    starts = range(0, samples.shape[1], _CHUNK)
    missing = [np.isnan(row[0]) and np.isnan(row).all() for row in samples]  # as NaN readings give
    present = np.flatnonzero(~np.array(missing))
    chunks = (samples[present, k : k + _CHUNK] for k in starts)
    failed = sum(np.count_nonzero(~np.isfinite(chunk).all(axis=0)) for chunk in chunks)
    rows = {n: _finite(samples[n]) if failed else samples[n] for n in present}
    if min(map(len, rows.values()), default=0) < 2:
        raise ValueError("f gave NaN or infinity, or raised an error, in nearly every trial")
    for n, row in rows.items():
        # Counted from one trial and in units of the range, any size of number squares safely.
        scale = float(np.ptp(row)) or 1.0
        mean = row[0] + math.fsum((row[k : k + _CHUNK] - row[0]).sum() for k in starts) / len(row)
        parts = ((row[k : k + _CHUNK] - mean) / scale for k in starts)
        squares = math.fsum(np.square(part, out=part).sum() for part in parts)
        means[n], deviations[n] = mean, scale * math.sqrt(squares / (len(row) - 1))
    return means, deviations, int(failed)


def noise_of_ends(samples: Floats, p: float) -> tuple[Floats, Floats]:
    """The standard errors of both ends of each row's interval, from the trials beside them."""
    tail = (1 - p) / 2
    slack = math.sqrt(tail * (1 - tail) / samples.shape[1])
    levels = np.clip([tail - slack, tail + slack, 1 - tail - slack, 1 - tail + slack], 0, 1)
    usable = (_finite(row) for row in samples)
    ends = np.array([np.quantile(row, levels) if len(row) else levels * np.nan for row in usable]).T
    return (ends[1] - ends[0]) / 2, (ends[3] - ends[2]) / 2


def intervals(samples: Floats, p: float, shortest: bool) -> tuple[Floats, Floats]:
    """Each row's coverage interval (JCGM 101, 7.7)."""
    p = checks.probability(p)
    ends = np.full((2, len(samples)), np.nan)
    for n, row in enumerate(samples):
        ordered = np.sort(_finite(row))
        if not len(ordered):
            continue
        covered = math.floor(p * len(ordered) + 0.5)
        spare = len(ordered) - covered
        if spare < 1:
            raise ValueError(f"{len(ordered):,} trials are too few for p={p}: run more")
        first = np.argmin(ordered[covered:] - ordered[:spare]) if shortest else (spare + 1) // 2 - 1
        ends[:, n] = ordered[first], ordered[first + covered]
    return ends[0], ends[1]
