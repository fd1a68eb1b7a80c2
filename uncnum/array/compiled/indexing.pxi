# Reading and assigning by an index. An assignment runs no Python code between its first change
# and its last, so it cannot be interrupted there.


cdef bint is_basic(key) except -1:
    """Does this index give a view?"""
    if type(key) is tuple:
        for part in <tuple> key:
            if type(part) is tuple or not is_basic(part):
                return False
        return True
    return is_integer(key) or type(key) is slice or key is None or key is ...


cdef inline bint is_integer(key) noexcept:
    return type(key) is int or type(key) is intp


cdef places_of(ArrayFields array):
    numbers = array._store._numbers if array._numbers is None else array._numbers
    return (<object> array)._places() if numbers is None else numbers


cdef Py_ssize_t position_of(Head* array, key) except -2:
    """The row-major position of the one element that this index names, or else -1."""
    cdef Py_ssize_t axis, index, position = 0
    cdef bint is_tuple = type(key) is tuple
    if array.ndim != (len(<tuple> key) if is_tuple else 1) or not array.flags & ALIGNED:
        return -1
    for axis in range(array.ndim):
        part = (<tuple> key)[axis] if is_tuple else key
        if not is_integer(part):
            return -1
        index = PyNumber_AsSsize_t(part, NULL)
        index += array.shape[axis] if index < 0 else 0
        if not 0 <= index < array.shape[axis]:
            return -1
        position = position * array.shape[axis] + index
    return position


cdef read(ArrayFields array, key):
    if UArray is None:
        return None
    cdef Py_ssize_t position = position_of(head(array._value), key)
    if position >= 0:
        return element(array._store, place_at(array._numbers, position), item(array._value, position))
    if is_basic(key):
        value = array._value[key]
        return array_of(value, array._store, places_of(array)[key]) if type(value) is ndarray else None
    if type(key) is list or (type(key) is ndarray and head(key).ndim):
        if array._store.block is not None and is_short(head(array._value)):
            return taken(array, array._value[key], places_of(array)[key])
    return None


cpdef taken(ArrayFields array, value, numbers):
    cdef Side side = Side.__new__(Side)
    cdef Head* like = head(numbers)
    cdef Py_ssize_t i
    if UArray is None or not is_readable(like) or not like.ndim:
        return None
    side.value, side.size, side.ndim = value, size_of(like), like.ndim
    if side.size > TINY and array._store.block is None and array._store.scalars is None:
        return None
    if side.size > LONGEST and not numbers.all():
        return None
    for i in range(side.size if side.size <= LONGEST else 0):
        if place_at(numbers, i) < 0:  # a zero that the function has put in
            return None
    value = value if head(value).base == NULL else value.copy("K")
    if side.size > TINY and array._store.block is None:
        if array._store.whole_state is not None or side.size > len(array._store.scalars):
            return None
        return scalar_array(value, elements_at(array._store, value, numbers))
    if not attach(side, array._store, numbers, False) or side.block is None:
        return None
    if side.size * len(side.keys) > max(SMALL, size_of(head(side.block))):
        return None
    return dense_array(value, side.keys, own_block(side))


def dense_view(ArrayFields array):
    cdef Side side = side_of(array, True) if type(array) is UArray else None
    if side is None or side.block is None:
        return None
    if side.size * len(side.keys) > max(SMALL, size_of(head(side.block))):
        return None
    if side.numbers is None:  # made from elements, where terms would keep what is known of a source
        for key in side.keys:
            if type(key) is tuple and not isinstance((<tuple> key)[0], Inputs):
                return None
    return Dense(side.keys, own_block(side))


cdef bint write(ArrayFields array, key, new) except -1:
    cdef StoreFields store = array._store
    if UArray is None or not head(array._value).flags & WRITEABLE:
        return False
    cdef Py_ssize_t position = position_of(head(array._value), key)
    if position >= 0:
        return (type(new) is UValue or is_number(new)) and write_one(array, position, new)
    if not is_basic(key) or type(numbers := places_of(array)[key]) is not ndarray:
        return False
    cdef bint is_own = type(new) is UArray and (<ArrayFields> new)._store is store
    if is_own and is_same_view(head(places_of(new)), head(numbers)):
        return True  # the second half of a[key] += x
    if not is_readable(head(numbers)) or (type(new) is UValue and not is_narrow(new)):
        return False
    cdef bint is_small = is_small_part(store, numbers)
    cdef Side side = side_of(new, True) if is_small or store.block is not None else None
    if side is None or (side.ndim and not have_one_shape(head(side.value), head(numbers))):
        return False
    value = side.value.copy() if is_own else side.value
    if fits_block(store, side.keys):
        return write_in_block(array, key, value, side, numbers)
    if not is_small or (side.block is not None and count_nonzero(side.block) > NARROW * head(side.block).shape[1]):
        return False
    if not has_terms(store) or has_few_inputs(store):  # a block with more lines may still serve
        store.missed_writes = min(store.missed_writes, <int> PATIENCE) + 1
        if store.missed_writes <= PATIENCE:
            return False
    cdef Py_ssize_t i
    cdef list items = as_scalars(new, side, size_of(head(numbers)))
    cdef dict cells = {place_at(numbers, i): items[i] for i in range(len(items))}
    array._value[key] = value
    store.version += 1
    if store.cells is None:
        store.cells = cells
    else:
        (<dict> store.cells).update(cells)
    return True


cdef list as_scalars(x, Side side, Py_ssize_t size):
    """For an operand of that size, or of no dimensions."""
    cdef Py_ssize_t i
    if type(x) is UValue:
        return [x] * size
    if side.block is None:
        return [exact(item(side.value, i) if side.ndim else side.value) for i in range(size)]
    items = columns_of(side.keys, side.block, side.value, side.numbers)
    return items if side.ndim else items * size


cdef bint is_narrow(UValue x) except -1:
    """A wide scalar is better left to wait."""
    for key in x._terms:
        if type(key) is Frozen:
            return False
    return True


cdef bint fits_block(StoreFields store, dict keys) except -1:
    if store.block is None or store.cells is not None:
        return False
    if keys is not None and keys is not store.lines:
        for key in keys:
            if key not in store.lines:
                return False
    return True


cdef Head* block_to_change(StoreFields store) except NULL:
    set_block(store, store.lines, store.block if store.is_private else store.block.copy())
    return head(store.block)


cdef bint write_one(ArrayFields array, Py_ssize_t position, new) except -1:
    cdef StoreFields store = array._store
    cdef UValue x = new if type(new) is UValue else exact(float(new))
    cdef Py_ssize_t line, step, place = place_at(array._numbers, position)
    cdef double coefficient
    cdef Head* block
    cdef bint fits = fits_block(store, x._terms)
    if fits:
        for coefficient in x._terms.values():
            fits &= isfinite(coefficient * x._scale) != 0
    if fits:
        block = block_to_change(store)
        for line in range(block.shape[0]):
            block.data[line * block.shape[1] + place] = 0.0
        for key, coefficient in x._terms.items():
            block.data[<Py_ssize_t> store.lines[key] * block.shape[1] + place] = coefficient * x._scale
    elif store.cells is not None:
        (<dict> store.cells)[place] = x
    elif x._terms or not is_exact(store):
        store.cells = {place: x}
    (<double*> address(head(array._value), head(array._value), position, &step))[0] = x._value
    store.version += 1
    return True


cdef bint write_in_block(ArrayFields array, key, value, Side side, numbers) except -1:
    cdef StoreFields store = array._store
    cdef Head* like = head(numbers)
    cdef Py_ssize_t i, line, count, step, start = 0, size = size_of(like)
    cdef Py_ssize_t* places
    cdef double* row
    cdef double* source
    patch = side.block
    if side.keys is not store.lines or side.numbers is not None or side.size < size or patch is store.block:
        if (patch := copied(side, like, store.lines)) is None:
            return False
    cdef Head* block = block_to_change(store)
    array._value[key] = value
    store.version += 1
    while start < size:
        count = run_length(like, start, like.flags & IN_ORDER)
        places = <Py_ssize_t*> address(like, like, start, &step)
        for line in range(block.shape[0]):
            row, source = block.data + line * block.shape[1], head(patch).data + line * size + start
            if step == 1 and is_within(like, head(store._numbers)):
                memcpy(row + places[0] - 1, source, count * sizeof(double))
            else:
                for i in range(count):
                    row[places[i * step] - 1] = source[i]
        start += count
    return True
