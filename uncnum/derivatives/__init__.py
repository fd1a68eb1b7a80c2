"""Derivatives of a user's function: exact, by finite differences or by perturbation; and roots.

Read `model.py` first: it turns a function and its arguments into a map between float vectors.
`linearize.py` finds the Jacobian of that map, for the fits too, and `structure.py` that of a
large array.
"""
