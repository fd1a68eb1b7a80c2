# Reading and writing the memory of ndarrays.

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
    Py_ssize_t PyNumber_AsSsize_t(object, PyObject*) except? -1
    void PyObject_GC_UnTrack(void*)

cdef enum:  # numpy's flags
    IN_ORDER = 1
    ALIGNED = 256
    WRITEABLE = 1024


cdef inline Head* head(array) noexcept:
    return <Head*> <PyObject*> array


cdef inline Py_ssize_t size_of(Head* array) noexcept:
    cdef Py_ssize_t size = 1
    cdef int axis
    for axis in range(array.ndim):
        size *= array.shape[axis]
    return size


cdef inline bint is_readable(Head* array) noexcept:
    return size_of(array) > 0 and array.ndim <= MOST_AXES and array.flags & ALIGNED


cdef bint is_short(Head* array) noexcept:
    return is_readable(array) and size_of(array) <= LONGEST


cdef bint have_one_shape(Head* a, Head* b) noexcept:
    cdef int axis
    for axis in range(min(a.ndim, b.ndim)):
        if a.shape[axis] != b.shape[axis]:
            return False
    return a.ndim == b.ndim


cdef bint is_same_view(Head* a, Head* b) noexcept:
    cdef int axis
    if a.data != b.data or not have_one_shape(a, b):
        return False
    for axis in range(a.ndim):
        if a.strides[axis] != b.strides[axis]:
            return False
    return True


cdef bint is_within(Head* view, Head* whole) noexcept:
    """Is this a view of that array, and that one contiguous?"""
    return whole.flags & IN_ORDER and whole.data <= view.data < whole.data + size_of(whole)


cdef inline bint is_row_major(Head* array) noexcept:
    """Would numpy lay a result out row by row?"""
    cdef Py_ssize_t stride, inner = 0
    cdef int axis
    for axis in reversed(range(array.ndim if array.ndim > 1 else 0)):
        if array.shape[axis] > 1:
            stride = abs(array.strides[axis])
            if stride <= inner:
                return False
            inner = stride
    return True


cdef inline char* address(Head* array, Head* like, Py_ssize_t position, Py_ssize_t* step) noexcept:
    """Of an item of 8 bytes, by its row-major position in the shape of `like`, to which the array
    broadcasts. `step` is set to the items from there to its neighbour along the last axis."""
    cdef char* found = <char*> array.data
    cdef int axis, own
    if array.flags & IN_ORDER and (array == like or size_of(array) == size_of(like)):
        step[0] = 1
        return found + 8 * position
    own = array.ndim - 1
    step[0] = array.strides[own] // 8 if own >= 0 and array.shape[own] > 1 else 0
    for axis in reversed(range(like.ndim)):
        if own < 0 or not position:
            break
        if array.shape[own] > 1:
            found += array.strides[own] * (position % like.shape[axis] if axis else position)
        position //= like.shape[axis]
        own -= 1
    return found


cdef inline double item(array, Py_ssize_t position) noexcept:
    cdef Py_ssize_t step
    if head(array).flags & IN_ORDER:
        return head(array).data[position]
    return (<double*> address(head(array), head(array), position, &step))[0]


cdef inline Py_ssize_t place_at(numbers, Py_ssize_t position) noexcept:
    """An element's place in its store. The array that owns the store has no numbers."""
    cdef Py_ssize_t step
    if numbers is None:
        return position
    return (<Py_ssize_t*> address(head(numbers), head(numbers), position, &step))[0] - 1


cdef inline Py_ssize_t run_length(Head* like, Py_ssize_t start, bint is_flat) noexcept:
    """The elements to take next: within one row, unless every array is contiguous."""
    cdef Py_ssize_t span = size_of(like) if is_flat or not like.ndim else like.shape[like.ndim - 1]
    return min(<Py_ssize_t> RUN, span - start % span if start else span)


cdef inline double* contiguous(
    double* first, Py_ssize_t step, Py_ssize_t count, double* buffer
) noexcept:
    cdef Py_ssize_t i
    if step == 1:
        return first
    if step == 0:
        fill(buffer, first[0], count)
        return buffer
    for i in range(count):
        buffer[i] = first[i * step]
    return buffer


cdef inline void fill(double* out, double number, Py_ssize_t size) noexcept:
    cdef Py_ssize_t i
    for i in range(size):
        out[i] = number


cdef int spread(given, Head* like, double* out) except -1:
    """A number, or an array of them, for each element of `like`."""
    cdef Py_ssize_t i, step, count, start = 0
    cdef double* first
    if type(given) is not ndarray:
        fill(out, given, size_of(like))
        return 0
    if head(given).dtype != <PyObject*> FLOAT or not head(given).flags & ALIGNED:
        given = given.astype(FLOAT)
    cdef bint is_flat = head(given).flags & IN_ORDER and size_of(head(given)) == size_of(like)
    while start < size_of(like):
        count = run_length(like, start, is_flat)
        first = <double*> address(head(given), like, start, &step)
        for i in range(count):
            out[start + i] = first[i * step]
        start += count
    return 0


cdef inline uint64_t exponent_carry(double number) noexcept:
    """Its top bit is set unless the number is finite. A compiler can take several at a time."""
    cdef uint64_t bits
    memcpy(&bits, &number, 8)
    return (bits & (<uint64_t> 0x7FF << 52)) + (<uint64_t> 1 << 52)


cdef bint is_finite(double* data, Py_ssize_t size) noexcept:
    cdef uint64_t seen = 0
    cdef Py_ssize_t i
    for i in range(size):
        seen |= exponent_carry(data[i])
    return not seen >> 63


cdef Py_ssize_t count_nonzero(block) noexcept:
    cdef Py_ssize_t i, count = 0
    cdef double* data = head(block).data
    for i in range(size_of(head(block))):
        count += data[i] != 0.0
    return count


cdef zeros(Py_ssize_t width, Py_ssize_t size):
    block = empty((width, size))
    memset(head(block).data, 0, width * size * sizeof(double))
    return block


cdef empty_like(array):
    return empty(head(array).shape[0] if head(array).ndim == 1 else array.shape)
