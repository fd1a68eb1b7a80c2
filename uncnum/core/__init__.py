"""What every other room stands on: inputs and their identity, the rule table, argument checks.

Read `inputs.py` first, then `rules.py`. `seam.py` is the one way up, to numpy's functions.
"""
