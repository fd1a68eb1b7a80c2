"""Reasons not to trust a fit's uncertainty. Each is a warning that names its remedy.

Read `review.py` first, which tests the weights. `scatter.py` tests the residuals.
"""
