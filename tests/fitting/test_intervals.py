"""A quick run of the simulated experiments. benchmarks/intervals.py makes the full one."""

import pytest
from experiments import EXPERIMENTS, repeat

REPEATS = 60


@pytest.mark.parametrize("experiment", EXPERIMENTS, ids=lambda experiment: experiment.name)
def test_an_interval_covers_or_there_is_a_warning(experiment):
    """A true share of 0.94 falls below 0.83, or one of 0.005 rises above 0.04, once in 300 runs."""
    outcome = repeat(experiment, REPEATS)
    assert (outcome.covered if experiment.is_sound else outcome.either) > 0.83
    assert outcome.warned < 0.04 or not experiment.is_sound
