"""The linear functions of `scipy.signal` and `scipy.fft`, which `un.wrap` propagates exactly.

Read `known.py` first. scipy gives each value, and a formula in `filters.py`, `windows.py` or
`transforms.py` the derivatives, as operators.
"""
