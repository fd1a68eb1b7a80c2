"""Complex values, each a pair of real ones. The engine below knows nothing of them.

Read `scalar.py` first, then `parts.py`. `ufuncs.py` and `functions.py` answer numpy: slopes come
from the rule table, and a linear routine acts on each part.
"""
