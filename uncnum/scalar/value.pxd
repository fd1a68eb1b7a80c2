# C types for value.py. Only types belong here: the logic is in that file alone.
cimport cython
from libc.math cimport log as _log, sqrt as _sqrt

cdef double _INFINITY, _SMALLEST, _LARGEST
cdef Py_ssize_t _NARROW
cdef list _replaying
cdef object _FLOAT64, _find, _INPUTS, _BLOCK, _is_complex, _NDARRAY, _array_type, _array_shortcut
cdef dict _OPERATORS, _COMPLEX_RULES

cdef class UValue:
    cdef double _value
    cdef double _scale
    cdef dict _terms

@cython.locals(made=UValue)
cdef UValue _make(double value, double scale, dict terms)

@cython.locals(first=dict, second=dict, terms=dict, coefficient=double)
cdef UValue _chain(double value, UValue a, double scale_a, UValue b, double scale_b)

cdef bint _is_real(other) except -1
cdef bint _is_scalar(other) except -1
cdef bint _is_below_nan(low, high) except -1
cdef _with_other(ufunc, a, b)
@cython.locals(answer=UValue)
cdef _by_numpy(rule, ufunc, tuple inputs)

cdef bint _is_bare(x) except -1

@cython.locals(pair=tuple)
cdef double weight_of_key(key) except? -1

@cython.locals(total=double, coefficient=double, weight=double, errors=list, sums=list, k=Py_ssize_t)
cdef double _variance_of_inputs(dict terms) except? -1

@cython.locals(held=UValue)
cdef double _float_of(x) except? -1

@cython.locals(x=double, p=double, y=double, by_base=double, by_exponent=double)
@cython.locals(a=UValue, b=UValue)
cdef _power(base, exponent)

cpdef value_of(x)
cpdef UValue combination(double value, UValue a, double by_a, UValue b, double by_b)
cpdef UValue exact(double value)
cpdef UValue from_terms(double value, double scale, dict terms)
cpdef tuple parts_of(UValue x)

@cython.locals(point=tuple, left=UValue, right=UValue)
cpdef UValue apply_rule(rule, tuple args, evaluate)

@cython.locals(scale=double)
cdef UValue _through(tangent, UValue x, tuple point)

cdef UValue _at_singularity(tangent, UValue x, tuple point)
