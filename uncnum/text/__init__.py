"""Numbers and tables to and from text. It knows floats and strings, and no other layer.

Read `render.py` first for printing, and `reading.py` for parsing.
"""
