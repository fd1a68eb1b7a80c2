"""Making inputs: from stated uncertainties, covariances, readings, data sheets and text.

Read `distributions.py` first; the other files make their inputs through it.
"""
