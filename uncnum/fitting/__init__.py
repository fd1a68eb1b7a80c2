"""Estimates from data by least squares: lines, curves and weighted means.

Read `fits.py` first. `regression.py` solves the problem, and `weights.py` weights the points.
"""
