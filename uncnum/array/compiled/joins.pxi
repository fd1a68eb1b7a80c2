# One array from many scalars or arrays.


cpdef stacked(items, bint must_be_small=False):
    if UArray is None:
        return None
    if type(items) is ndarray and head(items).ndim and items.dtype.kind == "O":
        if must_be_small and size_of(head(items)) > LONGEST:
            return None
        shape, items = items.shape, items.ravel().tolist()
    elif (type(items) is list or type(items) is tuple) and len(items):
        if must_be_small and len(items) > LONGEST:
            return None
        if type(items[0]) is UArray:
            return stacked_arrays(list(items))
        shape, items = len(items), list(items)
        if type(items[0]) is list or type(items[0]) is tuple:
            shape, rows, items = (len(items), len(items[0])), items, []
            for row in rows:
                if (type(row) is not list and type(row) is not tuple) or len(row) != shape[1]:
                    return None
                items += row
    else:
        return None
    cdef Py_ssize_t i, uncertain = 0, size = len(items)
    for x in <list> items:
        if type(x) is UValue:
            uncertain += 1
        elif not is_number(x):
            return None
    if not uncertain:
        return None
    value = empty(shape)
    for i in range(size):
        x = (<list> items)[i]
        head(value).data[i] = (<UValue> x)._value if type(x) is UValue else <double> x
    if size <= LONGEST and (each := gradients(items, WIDEST)) is not None:
        if (found := block_of(items, each, most_lines(size))) is not None:
            return dense_array(value, found[0], found[1]) if found[0] else None
    if must_be_small or size <= TINY or PART * uncertain < size:
        return None
    for i in range(size if uncertain < size else 0):
        if type((<list> items)[i]) is not UValue:
            items[i] = exact(head(value).data[i])
    return scalar_array(value, items)


cdef stacked_arrays(list arrays):
    cdef Head* first = head((<ArrayFields> arrays[0])._value)
    cdef Py_ssize_t k, size = size_of(first)
    for x in arrays:
        if type(x) is not UArray or not have_one_shape(head((<ArrayFields> x)._value), first):
            return None
        if not is_row_major(head((<ArrayFields> x)._value)):
            return None
    cdef StoreFields store = end_to_end(arrays)
    if store is None:
        return None
    value = empty((len(arrays), *(<ArrayFields> arrays[0])._value.shape))
    for k in range(len(arrays)):
        spread((<ArrayFields> arrays[k])._value, first, head(value).data + k * size)
    return array_of(value, store, None)


cdef list parts_of(operands):
    """Each as a UArray, a UValue or an ndarray of floats. None if one is anything else."""
    cdef list parts = []
    for x in operands:
        if type(x) is not UArray and type(x) is not UValue:
            if is_number(x) or is_real_array(x) or (type(x) is list and all(map(_is_number, x))):
                x = NUMPY.asarray(x, FLOAT)
            elif (x := stacked(x)) is None:
                return None
        parts.append(x)
    return parts


def _is_number(x):
    return is_number(x)


cdef value_of(part):
    if type(part) is UArray:
        return (<ArrayFields> part)._value
    return (<UValue> part)._value if type(part) is UValue else part


cdef Py_ssize_t count_of(part) except -1:
    return 1 if type(part) is UValue else size_of(head(value_of(part)))


cdef StoreFields end_to_end(list parts):
    """A store for all their elements, in order: a block if that suits, or else scalars."""
    cdef Py_ssize_t total = 0, longest = 0
    cdef int joins = 0
    for part in parts:
        total, longest = total + count_of(part), max(longest, count_of(part))
        if type(part) is UArray:
            joins = max(joins, (<ArrayFields> part)._store.joins)
    cdef bint is_growing = joins >= PATIENCE and total - longest <= TINY
    parts = [part for part in parts if count_of(part)]
    if not parts:
        return None
    cdef StoreFields store = join_blocks(parts, total, is_growing)
    if store is None:
        store = join_scalars(parts, is_growing)
    if store is not None:
        store.joins = min(joins + 1, <int> PATIENCE)
    return store


cdef StoreFields join_blocks(list parts, Py_ssize_t total, bint is_growing):
    cdef list sides = []
    cdef dict lines = None
    cdef bint is_ours = False
    cdef Side side
    cdef Py_ssize_t filled = 0, start = 0
    for part in parts:
        if (side := side_of(part, True)) is None:
            return None
        sides.append(side)
        if lines is None and side.block is not None:
            lines, side.is_first = side.keys, True
        elif side.keys is not None and side.keys is not lines:
            for key in side.keys:
                if lines is None or key not in lines:
                    lines, is_ours = lines if is_ours else {} if lines is None else lines.copy(), True
                    lines[key] = len(lines)
            if lines is not None and len(lines) > widest(total):
                return None
    if not lines or len(lines) > widest(total):
        return None
    # A growing array copies its block at every step, so even a small one must be worth its zeros.
    if len(lines) * total > (TINY * TINY if is_growing else SMALL):
        for side in sides:
            if side.block is not None and len(lines) > SPARSEST:
                filled += count_nonzero(side.block) * side.size // head(side.block).shape[1]
        if len(lines) * total > SPARSEST * max(total, filled) or not dense.suits(total, len(lines), filled):
            return None
    block = empty((len(lines), total))
    cdef Head number
    number.ndim = 0
    for side in sides:
        if not copy_into(side, head(side.value) if side.ndim else &number, lines, head(block), start):
            return None
        start += side.size
    cdef StoreFields store = StoreFields.__new__(Store)
    set_block(store, lines, block)
    return store


cdef StoreFields join_scalars(list parts, bint is_growing):
    cdef list scalars = []
    cdef StoreFields store
    cdef Py_ssize_t i, to_make = 0
    for part in parts:
        if type(part) is UValue:
            continue
        if not is_readable(head(value_of(part))):
            return None
        store = (<ArrayFields> part)._store if type(part) is UArray else None
        if store is None or store.scalars is None:
            to_make += count_of(part)
            if (count_of(part) > TINY and not is_growing) or to_make > MOST_SCALARS:
                return None
        if store is not None and store.block is not None and store.scalars is None:
            if len(store.lines) > NARROW and size_of(head(store.block)) > SMALL:
                return None
            if len(store.lines) > NARROW and count_nonzero(store.block) > NARROW * head(store.block).shape[1]:
                return None
    for part in parts:
        if type(part) is ndarray:
            scalars += [exact(item(part, i)) for i in range(count_of(part))]
        else:
            scalars += items_of(part, 1)
    if len(scalars) <= TINY:
        return None
    store = StoreFields.__new__(Store)
    store.scalars = scalars
    return store


cpdef concatenated(operands, axis):
    cdef list parts = None if UArray is None else parts_of(operands)
    if not parts:
        return None
    cdef StoreFields store = end_to_end(parts)
    if store is None:
        return None
    cdef Py_ssize_t total = 0
    for part in parts:
        if axis is not None and (type(part) is UValue or head(value_of(part)).ndim != 1):
            return array_of(NUMPY.concatenate([value_of(x) for x in parts], axis), store, None)
        total += count_of(part)
    value = empty(total)
    cdef double* out = head(value).data
    for part in parts:
        if type(part) is UValue:
            out[0] = (<UValue> part)._value
        else:
            spread(own := value_of(part), head(own), out)
        out += count_of(part)
    return array_of(value, store, None)


def count_join(ArrayFields answer, operands):
    for x in operands:
        if type(x) is UArray:
            answer._store.joins = max(answer._store.joins, (<ArrayFields> x)._store.joins)
    answer._store.joins = min(answer._store.joins + 1, <int> PATIENCE)


def pooled(move, operands):
    cdef list numbers = [], parts = None if UArray is None else parts_of(operands)
    cdef Py_ssize_t total = 0, start = 0
    if not parts:
        return None
    cdef StoreFields store = end_to_end(parts)
    if store is None:
        return None
    for part in parts:
        total += count_of(part)
    store._numbers = NUMPY.arange(1, total + 1)
    values = [NUMPY.asarray(value_of(part)) for part in parts]
    for own in values:
        numbers.append(store._numbers[start : start + size_of(head(own))].reshape(own.shape))
        start += size_of(head(own))
    value, moved = move(values), move(numbers)
    if type(moved) is not ndarray or moved.dtype != store._numbers.dtype:
        return None
    cdef ArrayFields answer = taken(array_of(None, store, None), value, moved)
    if answer is not None:
        answer._store.joins = store.joins
    return answer
