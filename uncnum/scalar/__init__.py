"""UValue and its gradient. This is the hot path, which an install compiles.

Read `value.py` first. `gradient.py` keeps wide gradients cheap to copy.
"""
