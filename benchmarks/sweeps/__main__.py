"""python -m sweeps [pattern]: run every call whose name matches, and print the counts."""

import re
import sys
from collections import Counter

from . import numpy_calls, pandas_calls, xarray_calls
from .harness import ALLOWED, Verdict, judge

SWEEPS = [numpy_calls, pandas_calls.SWEEP, xarray_calls.SWEEP]
MOST_SHOWN = 3  # faults of one function


def main(pattern=""):
    all_faults = 0
    for sweep in SWEEPS:
        counts, faults, names = Counter(), Counter(), set()
        for name in filter(re.compile(pattern).search, sweep.NAMES):
            for case in sweep.cases(name):
                verdict, detail = judge(case)
                counts[verdict] += 1
                names.add(name)
                if verdict not in ALLOWED:
                    faults[name] += 1
                    if faults[name] <= MOST_SHOWN:
                        print(f"{verdict.value}: {case.label}: {detail}", flush=True)
        print(f"\n{sweep.TITLE}: {counts.total()} calls of {len(names)} functions and methods")
        for verdict in Verdict:
            print(f"{counts[verdict]:8} {verdict.value}")
        if faults:
            print("Faults:", ", ".join(f"{name} ({count})" for name, count in faults.items()))
        all_faults += faults.total()
    return 1 if all_faults else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
