"""All stored state, for JSON archives and for pickles alike.

Read `state.py` first: it says what is kept of each type. `archive.py` writes that as JSON.
"""
