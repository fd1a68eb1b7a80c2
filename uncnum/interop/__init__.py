"""Other libraries' containers and labels, and everything that reads the call stack.

Read `containers.py` first. `hooks.py` holds the answers that depend on which library asks, and
`known_calls.py` the names of the calls that get a better one. `warnings.py` points each warning at
the user's own line.
"""
