"""Timing and memory measurements, and the rows that report them."""

import gc
import time
import tracemalloc
from collections.abc import Callable
from typing import NamedTuple

Work = Callable[[], object]


class Row(NamedTuple):
    case: str
    ours: str
    against: str


def seconds(works: dict[str, Work], rounds: int = 7) -> dict[str, float]:
    """The best time of each. They take turns, so that a busy machine slows all alike."""
    best = dict.fromkeys(works, float("inf"))
    for turn in range(rounds):
        for name, work in works.items():
            if turn and best[name] > 3:
                continue
            gc.collect()
            start = time.perf_counter()
            work()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def peak_bytes(work: Work) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def duration(time_taken: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if time_taken >= size:
            return f"{time_taken / size:.3g} {unit}"
    return f"{time_taken * 1e6:.3g} µs"


def race(case: str, works: dict[str, Work], repeats: int = 1, rounds: int = 7) -> Row:
    """Our time for one of `repeats`, and its ratio to each other contender's."""
    times = seconds(works, rounds)
    ours = times.pop("uncnum")
    ratios = (f"{ours / theirs:.2g} × {name}" for name, theirs in times.items())
    return Row(case, duration(ours / repeats), "; ".join(ratios))


def scaling(case: str, prepare: Callable[[int], Work], sizes: tuple[int, ...]) -> Row:
    """Time and peak memory for each element, which stay level if the work is linear."""
    times, memory = [], []
    for size in sizes:
        work = prepare(size)
        times.append(f"{seconds({'': work}, 3)[''] / size * 1e9:.0f}")
        memory.append(f"{peak_bytes(work) / size:.0f}")
    return Row(case, ", ".join(times) + " ns", ", ".join(memory) + " bytes")
