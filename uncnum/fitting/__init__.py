"""Estimates from data by least squares: lines, curves and weighted means.

Read `fits.py` first, then `estimate.py`, which chooses the weights and the scatter. `errors.py`
sorts the data's errors for it, `regression.py` solves, and `diagnostics.py` reviews it.
"""
