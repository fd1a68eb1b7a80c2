# C types for chain.py. Only types belong here: the logic is in that file alone.
cimport cython

from ..scalar.value cimport UValue, combination, exact, from_terms

cdef object _ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _POWER
cdef list _kinds

cdef class Pair:
    cdef public object _value
    cdef public UValue _real, _imag

@cython.locals(made=Pair)
cpdef paired(value, UValue real, UValue imag)

@cython.locals(pair=Pair, held=UValue)
cpdef value_of(x)

cpdef operate(rule, a, b)
cpdef holomorphic(rule, value, args, point)
cpdef slope(tangent, value, point)

@cython.locals(z=cython.doublecomplex, p=cython.doublecomplex, q=cython.doublecomplex)
@cython.locals(real=UValue)
cdef _moved(value, a, by_a, b, by_b)

@cython.locals(pair=Pair, terms=dict)
cdef UValue _part(double value, a, double a_real, double a_imag, b, double b_real, double b_imag)

@cython.locals(pair=Pair)
cdef void _add_both(dict terms, x, double by_real, double by_imag) except *

@cython.locals(coefficient=double, part=double)
cdef void _add(dict terms, UValue x, double by) except *
