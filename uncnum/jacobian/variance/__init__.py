"""From a Jacobian to variances: the general route and the closed forms.

Read `variance.py` first.
"""
