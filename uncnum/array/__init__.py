"""UArray: float values beside a Jacobian, with an ndarray's views, assignment and methods.

Read `uarray.py` first. `store.py` holds the Jacobian that an array and its views share, and
`dispatch.py` is the table that `routines/` fills with numpy's functions.
"""
