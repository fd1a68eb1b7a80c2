# Operators, ufuncs and products.

cdef double ONES[RUN]
cdef double MINUS_ONES[RUN]
fill(ONES, 1.0, RUN)
fill(MINUS_ONES, -1.0, RUN)


cpdef call(ufunc, tuple inputs):
    if UArray is None or len(inputs) > 2:
        return None
    cdef bint is_operator = ufunc is ADD or ufunc is MULTIPLY or ufunc is SUBTRACT or ufunc is DIVIDE
    cdef Side a = side_of(inputs[0], is_operator), b = None
    if a is None or (len(inputs) == 2 and (b := side_of(inputs[1], is_operator)) is None):
        return on_scalars(ufunc, inputs[0], inputs[1]) if is_operator else None
    if (a.keys is None and (b is None or b.keys is None)) or not (a.ndim or (b and b.ndim)):
        return None
    if is_operator:
        is_long = max(a.size, b.size) > LONGEST
        if is_long and a.block is None and b.block is None:  # terms need no copy for each input
            return None
        if a.ndim == 0 or b.ndim == 0 or have_one_shape(head(a.value), head(b.value)):
            if (not a.ndim or is_row_major(head(a.value))) and (not b.ndim or is_row_major(head(b.value))):
                return arithmetic(ufunc, a, b)
        if is_long:
            return None
    context = PyContext_Copy(strict)
    PyContext_Enter(context)
    try:
        return product(ufunc, a, b) if ufunc is MATMUL or ufunc is DOT else by_rule(ufunc, a, b)
    except ArithmeticError:  # the general route warns, and knows what a singular slope means
        return None
    finally:
        PyContext_Exit(context)


cdef double* values_of(
    Side side, Head* like, Py_ssize_t start, Py_ssize_t count, double* buffer
) except NULL:
    """Of one run. The first run fills a number's buffer for all."""
    cdef Py_ssize_t step
    if side.ndim == 0:
        if start == 0:
            fill(buffer, side.value, min(<Py_ssize_t> RUN, size_of(like)))
        return buffer
    cdef double* first = <double*> address(head(side.value), like, start, &step)
    return contiguous(first, step, count, buffer)


cdef arithmetic(ufunc, Side a, Side b):
    """The four operators spell out their slopes, as for scalars, and the same test holds them."""
    cdef double buffers[4][RUN]
    cdef double* left
    cdef double* right
    cdef double* y
    cdef double* by_a
    cdef double* by_b
    shaped = a.value if a.ndim else b.value
    cdef Head* like = head(shaped)
    cdef Py_ssize_t i, count, start = 0, size = size_of(like)
    cdef dict lines = joined(a, b, size)
    if lines is None:
        return None
    value, block = empty_like(shaped), empty((len(lines), size))
    align(a, like, lines)
    align(b, like, lines)
    cdef bint are_flat = is_flat(a, like) and is_flat(b, like)
    while start < size:
        count, y = run_length(like, start, are_flat), head(value).data + start
        left = values_of(a, like, start, count, buffers[0])
        right = values_of(b, like, start, count, buffers[1])
        by_a = by_b = ONES
        if ufunc is ADD:
            for i in range(count):
                y[i] = left[i] + right[i]
        elif ufunc is SUBTRACT:
            by_b = MINUS_ONES
            for i in range(count):
                y[i] = left[i] - right[i]
        elif ufunc is MULTIPLY:
            by_a, by_b = right, left
            for i in range(count):
                y[i] = left[i] * right[i]
        else:
            by_a, by_b = buffers[2], buffers[3]
            for i in range(count):
                y[i] = left[i] / right[i]
                by_a[i] = 1.0 / right[i]
                by_b[i] = -by_a[i] * y[i]
            for i in range(count if b.keys is not None else 0):
                if y[i] != 0.0 and not fabs(by_b[i]) > 1e-290:  # a derivative may still be in range
                    return None
        if not (is_finite(y, count) and chain(a, by_a, b, by_b, like, start, count, head(block))):
            return None
        start += count
    return dense_array(value, lines, block)


cdef by_rule(ufunc, Side a, Side b):
    cdef double slopes[2][LONGEST]
    rule = None if ufunc is LDEXP else find_rule(ufunc)
    if rule is None:
        return None
    value = ufunc(a.value) if b is None else ufunc(a.value, b.value)
    cdef Head* like = head(value)
    cdef dict lines = joined(a, b, size_of(like)) if is_short(like) else None
    if lines is None:
        return None
    cdef Side side
    cdef Py_ssize_t which, count, start = 0
    for which in range(1 if b is None else 2):
        side, tangent = b if which else a, rule.tangents[which]
        if side.keys is not None:
            if b is None:
                spread(tangent(NUMPY, ONE, value, a.value), like, slopes[which])
            else:
                spread(tangent(NUMPY, ONE, value, as_numpy(a), as_numpy(b)), like, slopes[which])
            align(side, like, lines)
    block = empty((len(lines), size_of(like)))
    while start < size_of(like):
        count = run_length(like, start, is_flat(a, like) and is_flat(b, like))
        if not chain(a, &slopes[0][start], b, &slopes[1][start], like, start, count, head(block)):
            return None
        start += count
    return dense_array(value, lines, block)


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
        spread(other.value, head(other.value), factors)
        for i in range(side.size):
            places[i] = place_at(side.numbers, i)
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


cdef on_scalars(ufunc, left, right):
    """An operator on arrays that are still scalars, as numpy would apply it to objects.

    Making their Jacobian costs as much as a few such steps, so after a few it is made.
    """
    cdef list each = [], results = []
    cdef StoreFields store
    cdef int steps = -1
    cdef Py_ssize_t i
    cdef UValue y
    shaped = None
    for x in (left, right):
        if type(x) is ndarray and not is_real_array(x) and (x := stacked(x)) is None:
            return None
        if type(x) is UArray:
            store = (<ArrayFields> x)._store
            if store.scalars is None or store.whole_state is not None:
                return None
            store.scalar_steps += 1
            steps, value = max(steps, store.scalar_steps), (<ArrayFields> x)._value
        elif type(x) is ndarray:
            value = x
        elif type(x) is UValue or is_number(x):
            value = None
        else:
            return None
        if value is not None:
            if not (is_readable(head(value)) and is_row_major(head(value)) and head(value).ndim):
                return None
            if shaped is not None and not have_one_shape(head(shaped), head(value)):
                return None
            shaped = value
        each.append(x)
    if not 0 <= steps <= PATIENCE:
        return None
    cdef Py_ssize_t size = size_of(head(shaped))
    cdef list first = items_of(each[0], size), second = items_of(each[1], size)
    value = empty_like(shaped)
    for i in range(size):
        a, b = first[i], second[i]
        if ufunc is DIVIDE and not b:
            return None
        y = a + b if ufunc is ADD else a - b if ufunc is SUBTRACT else a * b if ufunc is MULTIPLY else a / b
        if not (isfinite(y._value) and isfinite(y._scale)):
            return None
        head(value).data[i] = y._value
        results.append(y)
    cdef ArrayFields answer = scalar_array(value, results)
    answer._store.scalar_steps = steps
    return answer


cdef list items_of(x, Py_ssize_t size):
    if type(x) is UArray:
        return elements_at((<ArrayFields> x)._store, (<ArrayFields> x)._value, (<ArrayFields> x)._numbers)
    if type(x) is ndarray:
        return x.astype(FLOAT).ravel().tolist()
    return [x if type(x) is UValue else float(x)] * size


cdef bint is_called_from(tuple packages) except -1:
    cdef PyObject* names = PyEval_GetGlobals()
    name = (<dict> names).get("__name__") if names else None
    return type(name) is str and (<str> name).startswith(packages)


cpdef call_for_user(ufunc, tuple inputs):
    """pandas and pint may want a column, and xarray an array, which the general route finds out."""
    for x in inputs:
        if type(x) is not UArray and type(x) is not float and is_called_from(("pandas", "pint")):
            return None
    answer = call(ufunc, inputs)
    return None if type(answer) is UValue and is_called_from(("xarray",)) else answer


def operator(ufunc, side, general):
    cdef bint is_right = side == "right", is_in_place = side == "in place"

    def method(self, other):
        answer = call_for_user(ufunc, (other, self) if is_right else (self, other))
        if answer is None or (is_in_place and not update(self, answer)):
            return general(self, other)
        return self if is_in_place else answer

    return method


cdef bint update(ArrayFields array, answer) except -1:
    """Assign an answer that nothing else holds, if it has the array's shape."""
    if type(answer) is not UArray:
        return False
    cdef ArrayFields new = answer
    if not have_one_shape(head(array._value), head(new._value)):
        return False
    if array._numbers is None and new._store.block is not None:
        array._value[...] = new._value
        array._store.version += 1
        array._store.cells = None
        set_block(array._store, new._store.lines, new._store.block)
    else:
        (<object> array)[...] = answer
    return True


def ufunc_method(general):
    def method(self, ufunc, how, *inputs, **options):
        answer = call_for_user(ufunc, inputs) if how == "__call__" and not options else None
        return general(self, ufunc, how, *inputs, **options) if answer is None else answer

    return method
