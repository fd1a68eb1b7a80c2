"""Whatever runs the user's function: Monte Carlo, stepping methods, black boxes and roots.

Read `model.py` first: it turns a function and its arguments into a map between float vectors.
"""
