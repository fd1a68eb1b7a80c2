"""Linear operators along one axis, a file for each.

Read `base.py` first: it is the interface that each of them has.
"""
