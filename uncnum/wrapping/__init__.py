"""`un.wrap`: uncertain values through functions, classes and modules that were written for floats.

Read `wrap.py` first. `black_box.py` differentiates one call, and `proxies.py` keeps the objects
that calls return.
"""
