"""Whatever runs the user's function: Monte Carlo, check, stepping, black boxes and roots.

Read `model.py` first: it turns a function and its arguments into a map between float vectors.
`slopes.py` and `differences.py` find its slopes, for the fits too.
"""
