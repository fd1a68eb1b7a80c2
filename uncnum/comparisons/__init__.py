"""Results that are compared: groups of readings, laboratories, and pairs of values.

Read `consensus.py` first. `anova.py` splits the scatter of grouped readings.
"""
