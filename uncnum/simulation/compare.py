"""All methods side by side, with a verdict on linearity."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..aliases import Floats
from ..core import checks
from ..derivatives import perturbation
from ..derivatives.linearize import linear
from ..derivatives.model import Model
from ..derivatives.output_tables import (
    MOST_SHOWN,
    Summarised,
    difference_cell,
    level_cell,
    with_rest,
)
from ..derivatives.underlying_inputs import UnderlyingInputs
from ..interop.warnings import warn
from ..report.coverage import UndefinedDofError, expanded
from ..report.results import are_inputs
from ..text.table import Table
from . import trials as running
from .linearity import is_linear
from .monte_carlo import MonteCarlo, summarise


@dataclass(frozen=True, repr=False)
class Comparison(Summarised):
    linear_ok: bool
    linear: Any
    monte_carlo: MonteCarlo


def _hidden_steps(model: Model) -> str:
    """A note on the arguments that are results, whose own steps no trial runs again."""
    numbered = {slot.start: f"argument {k}" for k, slot in enumerate(model.inputs.slots, 1)}
    names, u = numbered | model.parameter_names(), model.x.u
    results = [s for s in model.inputs.slots if not are_inputs(model.x[s.span])]
    if not results:
        return ""
    note = (
        f"compare cannot see into {', '.join(names[s.start] for s in results)}: an argument that "
        "is a result is taken as linear in its inputs. un.check runs a whole analysis again"
    )
    flat = [names[s.start] for s in results if not u[s.span].any()]
    if flat:
        warn(f"{', '.join(flat)} has u = 0 though its inputs are uncertain, and {note}")
    return f"\n{note}."


def compare(
    f: Callable[..., object],
    *args: object,
    seed: int | np.random.Generator | None = None,
    trials: int = 10**6,
) -> Comparison:
    """First order, second order, perturbation, corners and Monte Carlo in one table.

    `.linear_ok` says that, on the same draws, the model and its linear form agree to 10 % in u
    and in both ends of the 95 % interval.

    >>> un.compare(lambda x: x**2, un.UValue(0, 0.5), seed=1).linear_ok
    False
    """
    trials = checks.count("trials", trials, 100)
    model = Model(f, args)
    underlying = UnderlyingInputs(model)
    job = running.make_job(model, underlying, seed)
    samples = running.run_fixed(job, trials, None, None)
    least_dof = job.sampler.least_dof()
    run, first_order = summarise(model, least_dof, samples, for_verdict=True), linear(model)
    effects = underlying.effects_on(first_order)
    tasks = enumerate(running.task_sizes(trials))
    linearized = np.hstack([effects @ draws for task in tasks for draws in job.draws(*task)])
    ok = bool(is_linear(samples, linearized + model.value[:, None]).all())
    hidden = _hidden_steps(model)

    blank = np.full(model.outputs.size, math.nan)
    verdict = "Linearity fails: first order is not adequate here. Report the Monte Carlo result."
    if ok and hidden:
        verdict = "f is close to linear over its arguments' range."
    elif ok:
        verdict = "First order is adequate: the model is close to linear over its inputs' range."
    notes = [verdict + hidden]
    ends = blank, blank
    with contextlib.suppress(UndefinedDofError):
        limits = expanded(first_order)
        ends = limits.low, limits.high
        if ok and not run.validate().valid:
            notes.append(
                "The two 95 % intervals differ in u's second digit; Monte Carlo's is the better."
            )
    methods: dict[str, Callable[[], Sequence[Floats]]] = {
        "first order (95 %)": lambda: (model.value, first_order.u, *ends),
        "second order": lambda: (*perturbation.taylor_moments(model, underlying), blank, blank),
        "perturbation": lambda: (model.value, perturbation.perturbed(model)[2], blank, blank),
        "Monte Carlo (95 %)": lambda: (
            *running.moments(samples)[:2],
            *running.intervals(samples, 0.95, False),
        ),
        "extremes": lambda: (blank, blank, *perturbation.over_corners(model, 3)),
    }
    columns = {}
    for name, method in methods.items():
        try:
            columns[name] = method()
        except ValueError as error:
            notes.append(f"No {name}: {str(error).partition(': use')[0]}.")
    table = _side_by_side(model, columns, "\n".join(notes) + run._failures())
    return Comparison(ok, model.outputs.unpack(first_order), run, _summary=table)


def _side_by_side(model: Model, columns: dict[str, Sequence[Floats]], note: str) -> Table:
    outputs, lines = model.outputs, []
    for k, output in enumerate(outputs.names()[:MOST_SHOWN]):
        scale = columns["Monte Carlo (95 %)"][1][k]
        for name, fields in columns.items():
            value, u, low, high = (x[k] for x in fields)
            cells = [level_cell(outputs, k, x, scale) for x in (value, low, high)]
            cells.insert(1, difference_cell(outputs, k, u))
            shown = [
                "" if np.isnan(x) else c for x, c in zip((value, u, low, high), cells, strict=True)
            ]
            lines.append([name if outputs.size == 1 else f"{output} {name}", *shown])
    return Table(["method", "value", "u", "low", "high"], lines, with_rest(outputs.size, note))
