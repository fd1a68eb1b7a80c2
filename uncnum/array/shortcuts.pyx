# cython: boundscheck=False, wraparound=False, cdivision=True
"""The compiled twin of `shortcuts.py`, which says what each name is for.

On a few elements, a step's time goes into calls, not into arithmetic. So one loop here applies the
chain rule to a dense block, with slopes from the rule table. Anything that is large, singular or
foreign is declined.
"""

cimport cython
from cpython.contextvars cimport PyContext_Copy, PyContext_Enter, PyContext_Exit
from cpython.object cimport PyObject
from libc.math cimport sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from ..scalar.value cimport UValue, from_terms, weight_of_key

import contextvars

import numpy as np

from ..core import rules
from ..jacobian import dense
from ..jacobian.jacobian import Jacobian
from ..jacobian.keys import key_of
from ..scalar import gradient

cdef extern from "Python.h":
    """
    /* The head of an ndarray, as numpy's ABI fixes it. Its own header would make every build
       install numpy first. `connect` checks this against a live array. */
    typedef struct {
        PyObject_HEAD
        double *data; int ndim; Py_ssize_t *shape, *strides; PyObject *base, *dtype; int flags;
    } Head;
    """
    ctypedef struct Head:
        double* data
        int ndim
        Py_ssize_t* shape
        Py_ssize_t* strides
        PyObject* base
        PyObject* dtype
        int flags

    PyObject* PyEval_GetGlobals()
    void PyObject_GC_UnTrack(void*)

cdef enum:
    LONGEST = 1024  # elements; on more, numpy's own loops hide the calls
    MOST_AXES = 8
    MOST_PRODUCTS = 1 << 17  # in a matrix product; on more, BLAS wins
    IN_ORDER = 1  # numpy's flags
    ALIGNED = 256

cdef object ndarray = np.ndarray, float64 = np.float64, FLOAT = np.dtype(float), empty = np.empty
cdef object ADD = np.add, SUBTRACT = np.subtract, MULTIPLY = np.multiply, DIVIDE = np.divide
cdef object MATMUL = np.matmul, DOT = np.dot, LDEXP = np.ldexp, ONE = np.float64(1.0), NUMPY = np
cdef object find_rule = rules.find, Dense = dense.Dense, Frozen = gradient.Frozen
cdef object UArray = None, Store = None
cdef Py_ssize_t SMALL = 0, WIDEST = 0

# numpy keeps its error state in a context variable, and a context is entered faster than errstate.
cdef object strict = contextvars.Context()
strict.run(np.seterr, all="raise")


def connect(array_type, store_type):
    global UArray, Store, SMALL, WIDEST
    probe = np.arange(6.0).reshape(2, 3)
    cdef Head* found = head(probe)
    is_known = (
        sizeof(Py_ssize_t) == sizeof(double)
        and <Py_ssize_t> found.data == probe.__array_interface__["data"][0]
        and (found.ndim, found.dtype == <PyObject*> FLOAT, found.flags) == (2, True, probe.flags.num)
    )
    UArray, Store = (array_type, store_type) if is_known else (None, None)
    SMALL, WIDEST = dense.SMALL, dense.WIDEST


cdef class StoreFields:
    cdef public object cells, _numbers
    cdef public bint is_private
    cdef public Py_ssize_t version
    cdef dict lines  # with `block`, a dense state, whose object is made only when it is asked for
    cdef object block, whole_state

    @property
    def state(self):
        if self.whole_state is None:
            self.whole_state = Dense(self.lines, self.block)
        return self.whole_state

    @state.setter
    def state(self, state):
        self.lines, self.block = (state.lines, state.block) if type(state) is Dense else (None, None)
        self.whole_state = state


cdef class ArrayFields:
    cdef public object _value, _numbers, _known_u
    cdef public StoreFields _store


cdef inline Head* head(array) noexcept:
    return <Head*> <PyObject*> array


cdef Py_ssize_t size_of(Head* array) noexcept:
    cdef Py_ssize_t size = 1
    cdef int axis
    for axis in range(array.ndim):
        size *= array.shape[axis]
    return size


cdef bint is_short(Head* array) noexcept:
    return 0 < size_of(array) <= LONGEST and array.ndim <= MOST_AXES and array.flags & ALIGNED


cdef bint have_one_shape(Head* a, Head* b) noexcept:
    cdef int axis
    for axis in range(min(a.ndim, b.ndim)):
        if a.shape[axis] != b.shape[axis]:
            return False
    return a.ndim == b.ndim


cdef void walk(Head* source, Head* like, void* target) noexcept:
    """Copy items of 8 bytes in row-major order, broadcast to the shape of `like`."""
    cdef Py_ssize_t steps[MOST_AXES]
    cdef Py_ssize_t counters[MOST_AXES]
    cdef Py_ssize_t i, axis, own, last = like.ndim - 1
    cdef char* line = <char*> source.data
    cdef char* out = <char*> target
    if last < 0:
        memcpy(out, line, 8)
        return
    for axis in range(like.ndim):
        own = axis - like.ndim + source.ndim
        steps[axis] = source.strides[own] if own >= 0 and source.shape[own] > 1 else 0
        counters[axis] = 0
    while True:
        for i in range(like.shape[last]):
            memcpy(out + 8 * i, line + i * steps[last], 8)
        out += 8 * like.shape[last]
        axis = last - 1
        while axis >= 0 and counters[axis] + 1 == like.shape[axis]:
            line -= counters[axis] * steps[axis]
            counters[axis] = 0
            axis -= 1
        if axis < 0:
            return
        counters[axis] += 1
        line += steps[axis]


cdef void fill(double* out, double number, Py_ssize_t size) noexcept:
    cdef Py_ssize_t i
    for i in range(size):
        out[i] = number


cdef int spread(given, Head* like, double* out) except -1:
    """A number, or an array of them, for each element of `like`."""
    if type(given) is not ndarray:
        fill(out, given, size_of(like))
        return 0
    given = given if head(given).dtype == <PyObject*> FLOAT else given.astype(FLOAT)
    walk(head(given), like, out)
    return 0


cdef bint is_finite(double* data, Py_ssize_t size) noexcept:
    cdef uint64_t bits, seen = 0, exponent = <uint64_t> 0x7FF << 52, carry = <uint64_t> 1 << 52
    cdef Py_ssize_t i
    for i in range(size):  # on the bits, so that the compiler can take several at a time
        memcpy(&bits, data + i, 8)
        seen |= (bits & exponent) + carry
    return not seen >> 63


@cython.final
@cython.no_gc
@cython.freelist(4)
cdef class Side:
    """An operand. `keys` is a block's lines, a scalar's terms, or None if it is exact."""

    cdef object value, block, numbers
    cdef dict keys
    cdef double scale
    cdef bint is_first  # do its keys begin the result's?
    cdef Py_ssize_t size, ndim


cdef Side side_of(x):
    cdef Side side = Side.__new__(Side)
    cdef StoreFields store
    side.size = 1
    if type(x) is float or type(x) is float64 or type(x) is int:
        side.value = float(x)
        return side
    if type(x) is UValue:
        side.value, side.scale, side.keys = (<UValue> x)._value, (<UValue> x)._scale, flat(x)
        return None if side.keys is None else side
    if type(x) is ndarray and (head(x).dtype == <PyObject*> FLOAT or x.dtype.kind in "fiub"):
        if not is_short(head(x)):
            return None
        side.value = x if head(x).dtype == <PyObject*> FLOAT else x.astype(FLOAT)
    else:
        if type(x) is not UArray and (x := stacked(x)) is None:
            return None
        side.value, store = (<ArrayFields> x)._value, (<ArrayFields> x)._store
        if not is_short(head(side.value)):
            return None
        if store.cells is not None:
            (<object> store).settle()
        if store.block is None and (type(store.whole_state) is not Jacobian or store.state.terms):
            return None
        side.keys, side.block, side.numbers = store.lines, store.block, (<ArrayFields> x)._numbers
    side.size, side.ndim = size_of(head(side.value)), head(side.value).ndim
    return side


cdef dict flat(UValue x):
    """Its terms by rows of sources alone, unless they are too many."""
    for key in x._terms:
        if type(key) is Frozen:
            if key.width + gradient.NARROW * key.depth > WIDEST:
                return None
            return gradient.flatten(x._terms)
    return x._terms


cdef int find_places(Side side, Head* like, Py_ssize_t* places) except -1:
    """For each element of `like`, the column of the side's block."""
    cdef Py_ssize_t i, size = size_of(like)
    numbers = side.numbers
    if numbers is None and (side.size == size or side.size == 1):
        for i in range(size):
            places[i] = i if side.size == size else 0
        return 0
    if numbers is None:
        numbers = NUMPY.arange(1, side.size + 1).reshape(side.value.shape)
    walk(head(numbers), like, places)
    for i in range(size):
        places[i] -= 1
    return 0


cdef Py_ssize_t widest(Py_ssize_t size) noexcept:
    """As in dense.py."""
    return min(WIDEST, max(WIDEST // 16, WIDEST // 64 * size))


cdef dict joined(Side a, Side b, Py_ssize_t size):
    """Lines for the keys of both, in the same object if one has it. None if they are too many."""
    if b is not None and b.block is not None and (a.block is None or len(b.keys) > len(a.keys)):
        a, b = b, a
    cdef dict lines = {} if a.block is None else a.keys
    cdef bint is_ours = a.block is None
    cdef Side side
    cdef int which
    for which in range(2):
        side = b if which else a
        if side is not None and side.keys is not None and side.keys is not lines:
            for key in side.keys:
                if key not in lines:
                    if not is_ours:
                        lines, is_ours = lines.copy(), True
                    lines[key] = len(lines)
    cdef Py_ssize_t held = 0 if a.block is None else size_of(head(a.block))
    a.is_first = a.block is not None
    if is_ours and len(lines) > widest(size):
        return None
    return lines if len(lines) * size <= max(SMALL, held) else None


cdef int add_side(Side side, double* slopes, Head* like, dict lines, double* out) except -1:
    """The chain rule: add the side's derivatives, times the slopes, to the block at `out`."""
    cdef Py_ssize_t places[LONGEST]
    cdef Py_ssize_t i, line = 0, size = size_of(like)
    cdef double coefficient
    cdef double* target
    cdef double* source
    cdef bint in_line = True
    if side.keys is None:
        return 0
    if side.block is None:
        for key, coefficient in side.keys.items():
            target, coefficient = out + size * <Py_ssize_t> lines[key], coefficient * side.scale
            for i in range(size):
                target[i] += coefficient * slopes[i]
        return 0
    find_places(side, like, places)
    for i in range(size):
        in_line &= places[i] == places[0] + i
    for key in side.keys:
        source = head(side.block).data + line * head(side.block).shape[1]
        target = out + size * (line if side.is_first or lines is side.keys else <Py_ssize_t> lines[key])
        if in_line:
            source += places[0]
            for i in range(size):
                target[i] += slopes[i] * source[i]
        else:
            for i in range(size):
                target[i] += slopes[i] * source[places[i]]
        line += 1
    return 0


cdef zeros(Py_ssize_t width, Py_ssize_t size):
    block = empty((width, size))
    memset(head(block).data, 0, width * size * sizeof(double))
    return block


cdef copied(Side side, Head* like, dict lines):
    """A new block with the side's derivatives, for each element of `like`."""
    cdef double ones[LONGEST]
    fill(ones, 1.0, size_of(like))
    block = zeros(len(lines), size_of(like))
    add_side(side, ones, like, lines, head(block).data)
    return block


cdef array_of(value, StoreFields store, numbers):
    cdef ArrayFields array = ArrayFields.__new__(UArray)
    array._value, array._store, array._numbers = value, store, numbers
    return array


cdef made(value, dict lines, block):
    """The result, unless a derivative is not finite."""
    if not is_finite(head(block).data, size_of(head(block))):
        return None
    if type(value) is not ndarray:
        return scalar_of(value, lines, head(block).data, 1)
    cdef StoreFields store = StoreFields.__new__(Store)
    store.lines, store.block, store.is_private = lines, block, True
    return array_of(value, store, None)


cdef UValue scalar_of(double value, dict lines, double* column, Py_ssize_t step):
    cdef dict terms = {}
    for key in lines:
        if column[0] != 0.0:
            terms[key] = column[0]
        column += step
    return from_terms(value, 1.0, terms)


cpdef call(ufunc, tuple inputs):
    if UArray is None or len(inputs) > 2:
        return None
    cdef Side a = side_of(inputs[0]), b = None
    if a is None or (len(inputs) == 2 and (b := side_of(inputs[1])) is None):
        return None
    if (a.keys is None and (b is None or b.keys is None)) or not (a.ndim or (b and b.ndim)):
        return None
    if ufunc is ADD or ufunc is MULTIPLY or ufunc is SUBTRACT or ufunc is DIVIDE:
        if a.ndim == 0 or b.ndim == 0 or have_one_shape(head(a.value), head(b.value)):
            if is_in_order(a) and is_in_order(b):
                return arithmetic(ufunc, a, b)
    context = PyContext_Copy(strict)
    PyContext_Enter(context)
    try:
        return product(ufunc, a, b) if ufunc is MATMUL or ufunc is DOT else by_rule(ufunc, a, b)
    except ArithmeticError:  # the general route warns, and knows what a singular slope means
        return None
    finally:
        PyContext_Exit(context)


cdef bint is_in_order(Side side) noexcept:
    """Would numpy lay a result out row by row?"""
    return side.ndim <= 1 or head(side.value).flags & IN_ORDER


cdef arithmetic(ufunc, Side a, Side b):
    """The four operators spell out their slopes, as for scalars, and the same test holds them."""
    cdef double left[LONGEST]
    cdef double right[LONGEST]
    shaped = a.value if a.ndim else b.value
    cdef Head* like = head(shaped)
    cdef Py_ssize_t i, size = size_of(like)
    cdef dict lines = joined(a, b, size)
    if lines is None:
        return None
    spread(a.value, like, left)
    spread(b.value, like, right)
    value = empty(size if like.ndim == 1 else shaped.shape)
    cdef double* y = head(value).data
    for i in range(size):  # then `left` holds the slopes by b, and `right` those by a
        if ufunc is MULTIPLY:
            y[i] = left[i] * right[i]
        elif ufunc is DIVIDE:
            y[i] = left[i] / right[i]
            left[i], right[i] = -1.0 / right[i] * y[i], 1.0 / right[i]
            if y[i] != 0.0 and not abs(left[i]) > 1e-290:  # a derivative may still be in range
                return None
        else:
            y[i] = left[i] + right[i] if ufunc is ADD else left[i] - right[i]
            left[i], right[i] = 1.0 if ufunc is ADD else -1.0, 1.0
    if not is_finite(y, size):
        return None
    block = zeros(len(lines), size)
    add_side(a, right, like, lines, head(block).data)
    add_side(b, left, like, lines, head(block).data)
    return made(value, lines, block)


cdef by_rule(ufunc, Side a, Side b):
    cdef double slopes[LONGEST]
    rule = None if ufunc is LDEXP else find_rule(ufunc)
    if rule is None:
        return None
    value = ufunc(a.value) if b is None else ufunc(a.value, b.value)
    cdef Head* like = head(value)
    cdef dict lines = joined(a, b, size_of(like))
    if lines is None or not is_short(like):
        return None
    block = zeros(len(lines), size_of(like))
    cdef Side side
    cdef int which
    for which in range(1 if b is None else 2):
        side, tangent = b if which else a, rule.tangents[which]
        if side.keys is not None:
            if b is None:
                spread(tangent(NUMPY, ONE, value, a.value), like, slopes)
            else:
                spread(tangent(NUMPY, ONE, value, as_numpy(a), as_numpy(b)), like, slopes)
            add_side(side, slopes, like, lines, head(block).data)
    return made(value, lines, block)


cdef as_numpy(Side side):
    return float64(side.value) if type(side.value) is float else side.value


cdef product(function, Side a, Side b):
    cdef double factors[LONGEST]
    cdef Py_ssize_t places[LONGEST]
    if not (1 <= a.ndim <= 2 and 1 <= b.ndim <= 2):
        return None
    cdef Py_ssize_t which, i, j, k, inner = head(b.value).shape[0]
    cdef Py_ssize_t rows = a.size // inner, columns = b.size // inner
    cdef dict lines = joined(a, b, rows * columns)
    if lines is None or len(lines) * a.size * columns > MOST_PRODUCTS:
        return None
    value = function(a.value, b.value)
    block = zeros(len(lines), rows * columns)
    cdef Side side, other
    cdef double* source
    cdef double* target
    for which in range(2):
        side, other = (b, a) if which else (a, b)
        if side.keys is None:
            continue
        walk(head(other.value), head(other.value), factors)
        find_places(side, head(side.value), places)
        source = head(side.block).data
        for key in side.keys:
            target = head(block).data + rows * columns * <Py_ssize_t> lines[key]
            for i in range(rows):
                for j in range(inner):
                    for k in range(columns):
                        target[i * columns + k] += (
                            factors[i * inner + j] * source[places[j * columns + k]]
                            if which
                            else source[places[i * inner + j]] * factors[j * columns + k]
                        )
            source += head(side.block).shape[1]
    return made(value, lines, block)


cdef asked(ufunc, tuple inputs):
    """With a plain array, pandas and pint may want a column, which the general route finds out."""
    cdef PyObject* names
    for x in inputs:
        if type(x) is not UArray and type(x) is not float and (names := PyEval_GetGlobals()):
            name = (<dict> names).get("__name__")
            if type(name) is str and (<str> name).startswith(("pandas", "pint")):
                return None
    return call(ufunc, inputs)


def operator(ufunc, side, general):
    cdef bint is_right = side == "right", is_in_place = side == "in place"

    def method(self, other):
        answer = asked(ufunc, (other, self) if is_right else (self, other))
        if answer is None or (is_in_place and answer.shape != self._value.shape):
            return general(self, other)
        if is_in_place and not write(self, ..., answer):
            self[...] = answer
        return self if is_in_place else answer

    return method


def ufunc_method(general):
    def method(self, ufunc, how, *inputs, **options):
        answer = asked(ufunc, inputs) if how == "__call__" and not options else None
        return general(self, ufunc, how, *inputs, **options) if answer is None else answer

    return method


cpdef stacked(items):
    if type(items) is ndarray and head(items).ndim and is_short(head(items)):
        if items.dtype.kind != "O":
            return None
        shape, items = items.shape, items.ravel().tolist()
    elif (type(items) is list or type(items) is tuple) and 0 < len(items) <= LONGEST:
        shape = len(items)
        if type(items[0]) is list:
            shape, rows, items = (len(items), len(items[0])), items, []
            for row in rows:
                if type(row) is not list or len(row) != shape[1] or len(items) > LONGEST:
                    return None
                items += row
    else:
        return None
    cdef dict lines = {}, terms
    cdef list each = []
    cdef Py_ssize_t i, size = len(items)
    cdef double coefficient
    for x in items:
        terms = None
        if type(x) is UValue:
            if (terms := flat(x)) is None:
                return None
            for key in terms:
                lines.setdefault(key, len(lines))
            if len(lines) * size > SMALL or len(lines) > widest(size):
                return None
        elif not (type(x) is float or type(x) is float64 or type(x) is int):
            return None
        each.append(terms)
    if UArray is None or not lines:
        return None
    value, block = empty(shape), zeros(len(lines), size)
    for i in range(size):
        x = items[i]
        head(value).data[i] = <double> x if each[i] is None else (<UValue> x)._value
        if each[i] is not None:
            for key, coefficient in (<dict> each[i]).items():
                coefficient *= (<UValue> x)._scale
                head(block).data[<Py_ssize_t> lines[key] * size + i] = coefficient
    return made(value, lines, block)


cdef bint is_basic(key) except -1:
    """Does this index give a view?"""
    if type(key) is tuple:
        for part in <tuple> key:
            if type(part) is tuple or not is_basic(part):
                return False
        return True
    return type(key) is int or type(key) is slice or key is None or key is ...


cdef places_of(ArrayFields array):
    numbers = array._store._numbers if array._numbers is None else array._numbers
    return (<object> array)._places() if numbers is None else numbers


def read(ArrayFields array, key):
    cdef StoreFields store = array._store
    cdef Py_ssize_t place
    if UArray is None:
        return None
    if type(key) is list or (type(key) is ndarray and head(key).ndim):
        if store.block is None or not is_short(head(array._value)):
            return None
        return taken(array, array._value[key], places_of(array)[key])
    if not is_basic(key):
        return None
    value = array._value[key]
    if type(value) is ndarray:
        return array_of(value, store, places_of(array)[key])
    if array._numbers is None and type(key) is int:
        place = key if key >= 0 else key + head(array._value).shape[0]
    else:
        place = <Py_ssize_t> places_of(array)[key] - 1
    if store.block is None or store.cells is not None:
        return (<object> store).read_one(place, float(value))
    return scalar_of(value, store.lines, head(store.block).data + place, head(store.block).shape[1])


cpdef taken(ArrayFields array, value, numbers):
    cdef Side side = Side.__new__(Side)
    cdef Py_ssize_t places[LONGEST]
    cdef Py_ssize_t i
    if UArray is None or array._store.block is None or array._store.cells is not None:
        return None
    side.keys, side.block, side.numbers = array._store.lines, array._store.block, numbers
    if not is_short(head(numbers)) or joined(side, None, size_of(head(numbers))) is None:
        return None
    walk(head(numbers), head(numbers), places)
    for i in range(size_of(head(numbers))):
        if not places[i]:
            return None
    value = value if head(value).base == NULL else value.copy("K")
    return made(value, side.keys, copied(side, head(numbers), side.keys))


def pooled(move, operands):
    cdef list sides = [], values = [], numbers = []
    cdef dict lines = None
    cdef Side side
    cdef Py_ssize_t line, total = 0, start = 0
    if UArray is None:
        return None
    for x in operands:
        if (side := side_of(x)) is None or total + side.size > LONGEST:
            return None
        sides.append(side)
        total += side.size
        if side.keys is not None and side.keys is not lines:
            if lines is None and side.block is not None:
                lines = side.keys
            elif lines is None or not side.keys.keys() <= lines.keys():
                lines = {} if lines is None else lines.copy()
                for key in side.keys:
                    lines.setdefault(key, len(lines))
    if not lines or len(lines) * total > SMALL:
        return None
    block, counted = zeros(len(lines), total), NUMPY.arange(1, total + 1)
    for side in sides:
        values.append(value := NUMPY.asarray(side.value))
        numbers.append(counted[start : start + side.size].reshape(value.shape))
        part = copied(side, head(value), lines)
        for line in range(len(lines)):
            memcpy(head(block).data + line * total + start, head(part).data + line * side.size, 8 * side.size)
        start += side.size
    side = Side.__new__(Side)
    value, side.keys, side.block, side.numbers = move(values), lines, block, move(numbers)
    cdef Head* like = head(side.numbers)
    if not (like.ndim and is_short(like)) or side.numbers.dtype != counted.dtype:
        return None
    if len(lines) > widest(size_of(like)) or len(lines) * size_of(like) > SMALL:
        return None
    return made(value, lines, copied(side, like, lines))


cpdef bint write(ArrayFields array, key, new) except -1:
    cdef Py_ssize_t places[LONGEST]
    cdef Py_ssize_t own[LONGEST]
    cdef StoreFields store = array._store
    if UArray is None or store.block is None or store.cells is not None or not is_basic(key):
        return False
    if type(new) is UValue:
        for name in (<UValue> new)._terms:
            if type(name) is Frozen:  # a wide scalar is better left to wait
                return False
    cdef Side side = side_of(new)
    if side is None or store.block is None:
        return False
    if side.keys is not None and side.keys is not store.lines:
        for name in side.keys:
            if name not in store.lines:
                return False
    numbers = NUMPY.asarray(places_of(array)[key])
    cdef Head* like = head(numbers)
    if not is_short(like) or (side.ndim and not have_one_shape(head(side.value), like)):
        return False
    cdef Py_ssize_t i, line, size = size_of(like)
    cdef bint is_same = side.block is store.block
    walk(like, like, places)
    if is_same:
        find_places(side, like, own)
        for i in range(size):
            is_same &= own[i] + 1 == places[i]
    if is_same:  # the second half of a[key] += x, which changes no derivative
        array._value[key] = side.value
        return True
    patch = copied(side, like, store.lines)
    if not is_finite(head(patch).data, size_of(head(patch))):
        return False
    array._value[key] = side.value.copy() if side.block is store.block else side.value
    if not store.is_private:
        store.block, store.whole_state, store.is_private = store.block.copy(), None, True
    store.version += 1
    cdef Head* block = head(store.block)
    for line in range(block.shape[0]):
        for i in range(size):
            block.data[line * block.shape[1] + places[i] - 1] = head(patch).data[line * size + i]
    return True


def summed(array, weights, value):
    cdef double factors[LONGEST]
    cdef Side side = side_of(array) if type(array) is UArray else None
    if side is None or side.block is None:
        return None
    spread(weights, head(side.value), factors)
    block, sums = copied(side, head(side.value), side.keys), zeros(len(side.keys), 1)
    cdef Py_ssize_t line, i
    for line in range(len(side.keys)):
        for i in range(side.size):
            head(sums).data[line] += factors[i] * head(block).data[line * side.size + i]
    return made(value, side.keys, sums)


cdef double weight_at(weights, Py_ssize_t row) except? -1:
    if type(weights) is not ndarray:
        return weights
    return (<double*> item_of(weights, row))[0]


def uncertainties(array):
    cdef Side side = side_of(array) if type(array) is UArray else None
    if side is None or side.block is None:
        return None
    block = side.block if side.numbers is None else copied(side, head(side.value), side.keys)
    u = empty(side.value.shape)
    cdef double* line = head(block).data
    cdef double* out = head(u).data
    cdef double weight, part
    cdef Py_ssize_t i
    fill(out, 0.0, side.size)
    source = weights = None
    for key in side.keys:
        if type(key) is tuple and (<tuple> key)[0] is source:  # a block's rows come together
            weight = weight_at(weights, (<tuple> key)[1])
        else:
            weight = weight_of_key(key)
            if type(key) is tuple and weight >= 0.0:
                source = (<tuple> key)[0]
                weights = source.weight
        if not 0.0 <= weight < 1e100:
            return None
        for i in range(side.size):
            if line[i] != 0.0 and weight != 0.0:
                part = line[i] * weight
                if not 1e-140 < abs(part) < 1e140:
                    return None
                out[i] += part * part
        line += side.size
    for i in range(side.size):
        out[i] = sqrt(out[i])
    return u


cdef inline char* item_of(array, Py_ssize_t place) noexcept:
    return <char*> head(array).data + place * head(array).strides[0]


@cython.final
cdef class Elements:
    cdef list terms
    cdef object values
    cdef StoreFields store
    cdef Py_ssize_t version
    cdef readonly Py_ssize_t done

    def __iter__(self):
        return self

    def __next__(self):
        cdef Py_ssize_t i = self.done
        cdef dict found = {}
        cdef tuple term
        cdef double number
        if i == head(self.values).shape[0] or self.store.version != self.version:
            raise StopIteration
        for term in self.terms:
            key, rows, coefficient = term
            if type(coefficient) is ndarray:
                if (number := (<double*> item_of(coefficient, i))[0]) == 0.0:
                    continue
                coefficient = number
            if rows is not False:
                key = key, i if rows is None else (<Py_ssize_t*> item_of(rows, i))[0]
                PyObject_GC_UnTrack(<void*> key)  # no source leads back to a value
            earlier = found.get(key) if found else None
            found[key] = coefficient if earlier is None else earlier + coefficient
        self.done += 1
        return from_terms((<double*> item_of(self.values, i))[0], 1.0, found)


def elements(terms, values, StoreFields store):
    if UArray is None:
        return None
    cdef Elements each = Elements.__new__(Elements)
    each.terms, each.values, each.store, each.version = [], values, store, store.version
    for source, rows, coefficient in terms:
        if type(rows) is int or source.size == 1:
            source, rows = key_of(source, rows if type(rows) is int else 0), False
        elif rows is not None:
            rows = NUMPY.asarray(rows, NUMPY.intp)
        coefficient = NUMPY.asarray(coefficient, FLOAT) if NUMPY.ndim(coefficient) else float(coefficient)
        each.terms.append((source, rows, coefficient))
    return each
