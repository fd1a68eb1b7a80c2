"""Estimates from data by least squares: lines, curves and weighted means.

Read `fits.py` first, then `estimate.py`, which chooses the weights and the scatter. `covariance/`
sorts the data's errors for it, `regression.py` solves, and `diagnostics/` reviews it.
"""
