# Any operand as values beside a dense block, and the chain rule on two of those.


@cython.final
@cython.no_gc
@cython.freelist(4)
cdef class Side:
    """An operand. `keys` is a block's lines, a scalar's terms, or None if it is exact."""

    cdef object value, block
    cdef object numbers  # the block's column for each element, counted from 1; None if in order
    cdef dict keys
    cdef double scale
    cdef bint is_strided  # do the numbers go up evenly along each axis, as their addresses do?
    cdef bint is_first  # do its keys begin the result's?
    cdef Py_ssize_t size, ndim
    cdef double** rows  # for each line of the result, its own, or NULL
    cdef double* few_rows[2 * FEW_LINES]  # their memory, and a scalar's coefficients, if they fit
    cdef void* many_rows
    cdef Py_ssize_t first, step  # the columns of the current run, or else
    cdef Py_ssize_t* listed  # their numbers, `step` apart

    def __dealloc__(self):
        if self.many_rows != NULL:
            PyMem_Free(self.many_rows)


cdef Side side_of(x, bint may_be_long=False):
    cdef Side side = Side.__new__(Side)
    side.size = 1
    if is_number(x):
        side.value = float(x)
        return side
    if type(x) is UValue:
        side.value, side.scale, side.keys = (<UValue> x)._value, (<UValue> x)._scale, flat(x, WIDEST)
        return None if side.keys is None else side
    is_plain = is_real_array(x)
    if not is_plain and type(x) is not UArray and (x := stacked(x, True)) is None:
        return None
    side.value = x if is_plain else (<ArrayFields> x)._value
    side.size, side.ndim = size_of(head(side.value)), head(side.value).ndim
    if not is_readable(head(side.value)) or (side.size > LONGEST and not may_be_long):
        return None
    if is_plain:
        side.value = x if head(x).dtype == <PyObject*> FLOAT else x.astype(FLOAT)
        return side
    return side if attach(side, (<ArrayFields> x)._store, (<ArrayFields> x)._numbers, True) else None


cdef inline bint is_real_array(x) except -1:
    return type(x) is ndarray and (head(x).dtype == <PyObject*> FLOAT or x.dtype.kind in "fiub")


cdef bint is_small_part(StoreFields store, numbers) noexcept:
    if numbers is None or size_of(head(numbers)) > TINY:
        return False
    return PART * size_of(head(numbers)) < size_of(head(store._numbers))


cdef inline bint attach(Side side, StoreFields store, numbers, bint is_view) except -1:
    """Give the side the derivatives of these places in the store, if they come as a block."""
    if store.block is None or store.cells is not None:
        if is_exact(store):
            return True
        if side.size <= TINY and (numbers is None or store.block is None or is_small_part(store, numbers)):
            return attach_elements(side, store, numbers, is_view)
        if store.block is None and not has_few_inputs(store):
            return False
        if store.cells is not None:
            (<object> store).settle()
        if store.block is None and numbers is not None:
            make_dense(store)
        if store.block is None:
            return False
    side.keys, side.block, side.numbers = store.lines, store.block, numbers
    side.is_strided = numbers is not None and is_within(head(numbers), head(store._numbers))
    return True


cdef bint has_few_inputs(StoreFields store) except -1:
    """Do all elements rest on the same few inputs, as a grid does on the parameters of a model?"""
    cdef TermReader reader
    if not has_terms(store) or len(readers_of(store)) > SPARSEST:
        return False
    for reader in readers_of(store):
        if reader.shared_key is None or not isinstance(reader.source, Inputs):
            return False
    return True


cdef int make_dense(StoreFields store) except -1:
    """Shifted parts of such an array are read faster from a block, which has strides."""
    state = store.whole_state
    if has_few_inputs(store) and (found := forms.as_dense(state)) is not None:
        if store.whole_state is state:
            set_state(store, found)
            store.is_private = False
    return 0


cdef bint attach_elements(Side side, StoreFields store, numbers, bint is_view) except -1:
    """A few elements get a block of their own, whatever form the rest of the store has."""
    cdef tuple found, recent = store.recent
    if recent is not None and numbers is not None and recent[0] == store.version:
        if is_same_view(head(recent[1]), head(numbers)):
            side.keys, side.block = recent[2], recent[3]
            return True
    if store.cells is None and store.scalars is None and not has_terms(store):
        return False
    items = elements_at(store, side.value, numbers)
    each = gradients(items, WIDEST)
    if each is None or (found := block_of(items, each, most_lines(side.size))) is None:
        return False
    if found[0]:
        side.keys, side.block = found
        if numbers is None:
            set_block(store, side.keys, side.block)
            store.cells = None
        elif is_view:
            store.recent = store.version, numbers, side.keys, side.block
    return True


cdef Py_ssize_t widest(Py_ssize_t size) noexcept:
    """As in dense.py."""
    return min(WIDEST, max(WIDEST // 16, WIDEST // 64 * size))


cdef Py_ssize_t most_lines(Py_ssize_t size) noexcept:
    """Of a small block."""
    return min(widest(size), SMALL // size)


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
    if len(lines) * size <= max(SMALL, held):
        return lines
    return lines if size > LONGEST and dense.suits(size, len(lines)) else None


cdef int align(Side side, Head* like, dict lines) except -1:
    """Find the side's own line for each of these, which hold its keys."""
    cdef Py_ssize_t line, own = 0, width = len(lines)
    cdef double coefficient
    if side is None or side.keys is None:
        return 0
    side.rows = side.few_rows
    if width > FEW_LINES:
        PyMem_Free(side.many_rows)
        side.many_rows = PyMem_Malloc(width * (sizeof(double*) + sizeof(double)))
        if side.many_rows == NULL:
            raise MemoryError
        side.rows = <double**> side.many_rows
    memset(side.rows, 0, width * sizeof(double*))
    cdef double* coefficients = <double*> (side.rows + width)
    if side.block is None:
        for key, coefficient in side.keys.items():
            line = lines[key]
            coefficients[line], side.rows[line] = coefficient * side.scale, coefficients + line
        return 0
    cdef Head* block = head(side.block)
    if side.is_first or side.keys is lines:
        for own in range(block.shape[0]):
            side.rows[own] = block.data + own * block.shape[1]
    else:
        for key in side.keys:
            side.rows[<Py_ssize_t> lines[key]] = block.data + own * block.shape[1]
            own += 1
    if side.numbers is None and 1 < side.size < size_of(like):
        side.numbers, side.is_strided = NUMPY.arange(1, side.size + 1).reshape(side.value.shape), True
    return 0


cdef inline bint is_flat(Side side, Head* like) noexcept:
    """May a run go on from one row into the next?"""
    if side is None or side.size == 1:
        return True
    if side.numbers is not None and not head(side.numbers).flags & IN_ORDER:
        return False
    return side.size == size_of(like) and head(side.value).flags & IN_ORDER


cdef inline void locate(Side side, Head* like, Py_ssize_t start) noexcept:
    """Begin a run at this element of `like`."""
    side.listed = NULL
    if side.numbers is None:
        side.step = side.size > 1
        side.first = start * side.step
        return
    cdef Py_ssize_t* found = <Py_ssize_t*> address(head(side.numbers), like, start, &side.step)
    side.first = found[0] - 1
    if not side.is_strided:
        side.listed = found


cdef inline double* line_of(Side side, Py_ssize_t line, Py_ssize_t count, double* buffer) noexcept:
    """The current run of one line, or NULL for zeros."""
    cdef Py_ssize_t i
    if side is None or side.rows == NULL or side.rows[line] == NULL:
        return NULL
    cdef double* row = side.rows[line]
    if side.listed == NULL:
        return contiguous(row + side.first, side.step, count, buffer)
    for i in range(count):
        buffer[i] = row[side.listed[i * side.step] - 1]
    return buffer


cdef bint chain(
    Side a, double* by_a, Side b, double* by_b, Head* like, Py_ssize_t start, Py_ssize_t count, Head* block
) noexcept:
    """The chain rule, dy = by_a·da + by_b·db, for one run of a new block. Is all of it finite?"""
    cdef double first_buffer[RUN]
    cdef double second_buffer[RUN]
    cdef double* da
    cdef double* db
    cdef double* out
    cdef double* slopes
    cdef double change
    cdef uint64_t seen = 0
    cdef Py_ssize_t line, i
    locate(a, like, start)
    if b is not None:
        locate(b, like, start)
    for line in range(block.shape[0]):
        out = block.data + line * block.shape[1] + start
        da, db = line_of(a, line, count, first_buffer), line_of(b, line, count, second_buffer)
        if da != NULL and db != NULL:
            for i in range(count):
                out[i] = change = by_a[i] * da[i] + by_b[i] * db[i]
                seen |= exponent_carry(change)
        else:  # each line belongs to one side at least
            slopes = by_b if da == NULL else by_a
            da = db if da == NULL else da
            for i in range(count):
                out[i] = change = slopes[i] * da[i]
                seen |= exponent_carry(change)
    return not seen >> 63


cdef bint copy_into(Side side, Head* like, dict lines, Head* block, Py_ssize_t offset) except -1:
    """Put the side's derivatives into the block's columns from `offset` on. Are they finite?"""
    cdef Py_ssize_t line, count, start = 0
    cdef double* out
    cdef double* found
    align(side, like, lines)
    while start < size_of(like):
        count = run_length(like, start, is_flat(side, like))
        locate(side, like, start)
        for line in range(block.shape[0]):
            out = block.data + line * block.shape[1] + offset + start
            found = line_of(side, line, count, out)
            if found == NULL:
                memset(out, 0, count * sizeof(double))
            elif found != out:
                memcpy(out, found, count * sizeof(double))
            if side.block is None and not isfinite(out[0]):  # a block is always finite
                return False
        start += count
    return True


cdef copied(Side side, Head* like, dict lines):
    """A new block with the side's derivatives for each element of `like`, if they are finite."""
    block = empty((len(lines), size_of(like)))
    return block if copy_into(side, like, lines, head(block), 0) else None


cdef own_block(Side side):
    """With a column for each element of an array, in order. It is not to be changed."""
    return side.block if side.numbers is None else copied(side, head(side.value), side.keys)


cdef made(value, dict lines, block):
    """The result, unless a derivative is not finite."""
    if not is_finite(head(block).data, size_of(head(block))):
        return None
    if type(value) is not ndarray:
        return scalar_of(value, lines, head(block).data, 1)
    return dense_array(value, lines, block)
