"""From a Jacobian to variances: the general route and the closed forms.

Read `variance.py` first, then `covariance.py`. `passes.py` is the general route. The registries of
closed forms are in `closed_forms.py`, for covariances, and in `fusions.py`, for chains.
"""
