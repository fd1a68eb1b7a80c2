"""Differential sweeps: another library's calls on uncertain values, against the same on floats.

`harness.py` judges one call and knows no library. Each other file lists the calls of one library,
and is named in `__main__.py`. From `benchmarks/`, run them all with `python -m sweeps`.
"""
