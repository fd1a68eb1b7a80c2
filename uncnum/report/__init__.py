"""Reading results: uncertainties and sensitivities, coverage, budgets, and text for a report.

Read `results.py` first.
"""
