"""`un.wrap`: uncertain values through functions, classes and modules that were written for floats.

Read `wrap.py` first, and then `propagation.py`, which takes one call from start to end. Four
invariants hold:

1. The user's objects, classes and modules end up as the script's own calls leave them. The further
   runs that find slopes, the probes, work on copies (`calls.py`).
2. A call is shown to be repeatable before its differences are believed (`black_box.py`).
3. An uncertainty that goes in and is stored, cached or rounded away is warned of
   (`side_effects.py`, and `derivatives/steps.py`).
4. One protocol flattens and rebuilds arguments, closures, results and copies (`nodes.py`).
"""
