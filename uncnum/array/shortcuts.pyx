# cython: boundscheck=False, wraparound=False, cdivision=True
"""The compiled twin of `shortcuts.py`, which says what each name is for.

In a loop, the time goes into calls and copies, not into arithmetic. So one call here does a whole
step, on a dense block or on single scalars. Anything that is singular or foreign is declined.
The parts are in `compiled/`, in the order in which they are included below.
"""

cimport cython
from cpython.contextvars cimport PyContext_Copy, PyContext_Enter, PyContext_Exit
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cpython.object cimport PyObject
from libc.math cimport fabs, isfinite, sqrt
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy, memset

from ..scalar.value cimport UValue, _variance_of_inputs, exact, from_terms, weight_of_key

import contextvars

import numpy as np

from ..core import inputs, rules, sparse
from ..jacobian import dense, forms, keys, sources
from ..jacobian import jacobian as term_form
from ..scalar import gradient
from ..scalar import value as scalar_type

cdef enum:
    LONGEST = 1024  # elements; on more, numpy's own loops hide the calls
    RUN = 256  # elements taken at a time, so that the buffers stay in the fastest cache
    MOST_AXES = 8
    FEW_LINES = 12  # for which an operand has room without allocating any
    MOST_PRODUCTS = 1 << 17  # in a matrix product; on more, BLAS wins
    MOST_SCALARS = 1 << 18  # made for one array; each takes some 400 bytes
    PATIENCE = 4  # steps of one kind, after which they are taken for a loop
    PART = 4  # a view of under a quarter of its array is read and written element by element

cdef object ndarray = np.ndarray, float64 = np.float64, FLOAT = np.dtype(float), empty = np.empty
cdef object intp = np.intp, ONE = np.float64(1.0), NUMPY = np
cdef object ADD = np.add, SUBTRACT = np.subtract, MULTIPLY = np.multiply, DIVIDE = np.divide
cdef object MATMUL = np.matmul, DOT = np.dot, LDEXP = np.ldexp
cdef object find_rule = rules.find, Frozen = gradient.Frozen, Inputs = inputs.Inputs
cdef object Dense = dense.Dense, Jacobian = term_form.Jacobian
cdef object UArray = None, Store = None, of_scalars = None
cdef Py_ssize_t SMALL = 0, WIDEST = 0, SPARSEST = 0
cdef Py_ssize_t TINY = forms.TINY, NARROW = gradient.NARROW, OFTEN = keys.OFTEN

# numpy keeps its error state in a context variable, and a context is entered faster than errstate.
cdef object strict = contextvars.Context()
strict.run(np.seterr, all="raise")

include "compiled/buffers.pxi"
include "compiled/elements.pxi"
include "compiled/operands.pxi"
include "compiled/arithmetic.pxi"
include "compiled/indexing.pxi"
include "compiled/joins.pxi"
include "compiled/functions.pxi"


def connect(array_type, store_type):
    global UArray, Store, of_scalars, SMALL, WIDEST, SPARSEST
    from .scalars import of_scalars

    probe = np.arange(6.0).reshape(2, 3)
    cdef Head* found = head(probe)
    is_known = (
        sizeof(Py_ssize_t) == sizeof(double)
        and <Py_ssize_t> found.data == probe.__array_interface__["data"][0]
        and (found.ndim, found.dtype == <PyObject*> FLOAT, found.flags) == (2, True, probe.flags.num)
    )
    UArray, Store = (array_type, store_type) if is_known else (None, None)
    SMALL, WIDEST, SPARSEST = dense.SMALL, dense.WIDEST, dense.SPARSEST
    scalar_type.connect_arrays(array_type, call_for_user)
