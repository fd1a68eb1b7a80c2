"""From the errors that data carry to the covariance matrix that weights them.

Read `errors.py` first. `shared.py` says how an error of several points enters that matrix,
`weights.py` inverts it, and `joint.py` allows for a matrix that was itself estimated.
"""
