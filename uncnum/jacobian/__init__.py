"""The derivatives of many elements by many inputs, kept short. It knows neither UValue nor UArray.

Read `jacobian.py` first, then `terms.py` and `variance.py`. Its words:

source    Numbered gradients that elements refer to: a block of inputs, or a basis.
row       One gradient of a source. Row r of a block of inputs is its r-th input itself.
basis     A frozen sparse matrix whose rows are mixtures of inputs, such as a mean.
term      (source, row, coefficient): element i changes by coefficient[i] times row[i] of the
          source. A Jacobian is a short sum of terms.
lane      The elements that one sum runs over, such as one line of a table. In a running basis,
          row r stands for the sum of the stored rows from the start of its lane up to r.
whitened  Rows W in units of independent errors of u = 1, so that W·Wᵀ is their covariance, and
          the length of a row is its uncertainty.

Take three inputs x with u = 0.3. They are one source, X. Their mean runs over one lane, and is a
basis M with the one row (1/3, 1/3, 1/3). Then x - x.mean() is two terms, however long x is:

    (X, row i, +1)   (M, row 0, -1)

Written out, its first element is the row (2/3, -1/3, -1/3). Whitened, that is (0.2, -0.1, -0.1),
whose length is its uncertainty, 0.245.
"""
