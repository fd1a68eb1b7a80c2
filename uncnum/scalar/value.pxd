# C types for value.py. Only types belong here: the logic is in that file alone.
cimport cython

cdef double _INFINITY, _SMALLEST, _LARGEST, _SQUARE
cdef Py_ssize_t _NARROW
cdef list _replaying

cdef class UValue:
    cdef double _value
    cdef double _scale
    cdef dict _terms

@cython.locals(made=UValue)
cdef UValue _make(double value, double scale, dict terms)

@cython.locals(first=dict, second=dict, terms=dict, coefficient=double, earlier=double)
cdef UValue _chain(double value, UValue a, double scale_a, UValue b, double scale_b)

cdef bint _is_real(other) except -1
cdef bint _is_scalar(other) except -1
cdef bint _is_below_nan(low, high) except -1
cdef _with_column(ufunc, a, b)
cdef _float_of(x)
cpdef value_of(x)
cpdef UValue exact(double value)
cpdef UValue from_terms(double value, double scale, dict terms)
cpdef tuple parts_of(UValue x)

@cython.locals(value=double, scale=double, operand=UValue, result=UValue)
cpdef UValue apply_rule(rule, args, evaluate)

cdef UValue _at_singularity(tangent, UValue x, double value, list values)
