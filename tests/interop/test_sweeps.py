"""A sample of the sweeps of pandas and xarray in benchmarks/sweeps/."""

import itertools
import zlib

import pytest
from sweeps import pandas_calls, xarray_calls
from sweeps.harness import ALLOWED, Verdict, judge

from uncnum.interop import call_stack

# One method in so many is taken, so that a test lasts a second or two.
SWEEPS = {"pandas": (pandas_calls.SWEEP, 30), "xarray": (xarray_calls.SWEEP, 70)}


def verdicts(library, turn):
    sweep, share = SWEEPS[library]
    names = [name for name in sweep.NAMES if zlib.crc32(name.encode()) % share == turn]
    cases = (case for name in names for case in itertools.islice(sweep.cases(name, 1), 2))
    return [(case.label, *judge(case)) for case in cases]


@pytest.mark.parametrize("turn", range(2))
@pytest.mark.parametrize("library", SWEEPS)
def test_each_call_agrees_warns_or_is_refused(library, turn):
    found = verdicts(library, turn)
    assert [entry for entry in found if entry[1] not in ALLOWED] == []
    assert sum(entry[1] is Verdict.AGREES for entry in found) > len(found) / 2


@pytest.mark.parametrize("library", SWEEPS)
def test_no_call_is_wrong_when_every_name_misses(library, monkeypatch):
    monkeypatch.setattr(call_stack, "name_of", lambda frame: "")
    found = verdicts(library, 2)
    assert found and [entry for entry in found if entry[1] is Verdict.WRONG] == []
