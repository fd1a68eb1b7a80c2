"""Budgets and certificates, and a file for each format in which they are exported.

Read `budget.py` first. `html.py`, `latex.py`, `markdown.py` and `csv.py` are the formats.
"""
