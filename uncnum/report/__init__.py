"""Numbers read from a result: uncertainty, coverage, contributions and conformity.

Read `results.py` first.
"""
