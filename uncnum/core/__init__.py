"""What every other layer stands on: inputs and their identity, the rule table, argument checks.

Read `inputs.py` first, then `rules.py`.
"""
