"""The derivatives of many elements by many inputs, kept short. It knows neither UValue nor UArray.

Read `jacobian.py` first, then `forms.py` and `linear.py`. Its words:

source    Numbered gradients that elements refer to: a block of `Inputs`, `SparseRows` over
          inputs, or a `LazyProduct`.
row       One gradient of a source. Row r of a block of inputs is its r-th input itself.
term      (source, row, coefficient): element i changes by coefficient[i] times row[i] of the
          source. A Jacobian is a short sum of terms, or else dense.
key       One row of one source. A dense Jacobian is a block with a line for each of its keys.
operator  A linear map along one axis, such as a sum or a convolution. Applied to some terms, it
          makes a lazy product, whose rows are materialized only on demand.
lane      The elements that an operator takes together, such as one line of a table. Each has its
          place in the lane.
whitened  Rows W in units of independent errors of u = 1, so that W·Wᵀ is their covariance, and
          the length of a row is its uncertainty.

Take many inputs x. They are one source, X. Their sum runs over one lane, and is a lazy product S
with one row. Then x - x.mean() is two terms, however long x is:

    (X, row i, +1)   (S, row 0, -1/n)

Its variance is that of each term, and twice their covariance.
"""
