# The fields of an array and of its store, and the way between a store and single scalars.


cdef class StoreFields:
    """The state has two further forms here, whose Jacobian is made only when it is asked for.

    One is `lines` with `block`. The other is `scalars`, a list with a UValue for each element,
    which is never changed: it suits an array that was collected in a loop, or is still growing.
    """

    cdef public object cells, _numbers
    cdef public bint is_private
    cdef public Py_ssize_t version
    cdef dict lines
    cdef list scalars
    cdef object block, whole_state
    cdef list readers  # one for each term of `whole_state`
    cdef tuple recent  # the last short view that was made dense: version, numbers, lines, block
    cdef int joins  # that led to this array, one after another
    cdef int scalar_steps  # of arithmetic on `scalars`, that led to this array or have read it
    cdef int missed_writes  # short ones, which did not fit the block

    @property
    def state(self):
        if self.whole_state is None and self.block is not None:
            self.whole_state = Dense(self.lines, self.block)
        elif self.whole_state is None:
            scalars = self.scalars
            state = of_scalars(scalars)
            if self.scalars is scalars:  # or else another thread has moved on
                set_state(self, state)
                self.scalars = scalars
        return self.whole_state

    @state.setter
    def state(self, state):
        set_state(self, state)


cdef int set_state(StoreFields store, state) except -1:
    store.lines, store.block = (state.lines, state.block) if type(state) is Dense else (None, None)
    store.whole_state, store.scalars, store.readers = state, None, None
    return 0


cdef int set_block(StoreFields store, dict lines, block) except -1:
    """One that nothing else holds."""
    store.lines, store.block, store.is_private = lines, block, True
    store.whole_state = store.scalars = store.readers = None
    return 0


cdef class ArrayFields:
    cdef public object _value, _numbers, _known_u
    cdef public StoreFields _store

    def __getitem__(self, key):
        part = read(self, key)
        if type(key) is tuple and type(part) is UValue and key and type((<tuple> key)[0]) is not int:
            part = None if is_called_from(("xarray",)) else part
        return (<object> self)._read(key) if part is None else part

    def __setitem__(self, key, new):
        if not write(self, key, new):
            (<object> self)._write(key, new)


cdef ArrayFields array_of(value, StoreFields store, numbers):
    cdef ArrayFields array = ArrayFields.__new__(UArray)
    array._value, array._store, array._numbers = value, store, numbers
    return array


cdef ArrayFields dense_array(value, dict lines, block):
    cdef StoreFields store = StoreFields.__new__(Store)
    store.lines, store.block, store.is_private = lines, block, True
    return array_of(value, store, None)


cdef ArrayFields scalar_array(value, list scalars):
    cdef StoreFields store = StoreFields.__new__(Store)
    store.scalars = scalars
    return array_of(value, store, None)


cdef inline bint is_number(x) noexcept:
    return type(x) is float or type(x) is float64 or type(x) is int


cdef inline bint has_terms(StoreFields store) noexcept:
    return type(store.whole_state) is Jacobian


cdef bint is_exact(StoreFields store) except -1:
    return store.cells is None and has_terms(store) and not readers_of(store)


cdef inline key_of(source, Py_ssize_t row):
    """As in keys.py."""
    if type(source) is Inputs:
        return source
    key = source, row
    PyObject_GC_UnTrack(<void*> key)  # no source leads back to a value
    return key


cdef inline int add_term(dict terms, key, coefficient) except -1:
    cdef Py_ssize_t before = len(terms)
    if not before:
        terms[key] = coefficient
        return 0
    earlier = terms.setdefault(key, coefficient)
    if len(terms) == before:
        terms[key] = <double> earlier + <double> coefficient
    return 0


@cython.final
cdef class Integers:
    """A flat array of either width that scipy uses, read without a copy."""

    cdef object array
    cdef bint is_narrow

    def __init__(self, array):
        self.is_narrow = array.dtype == NUMPY.int32
        self.array = array if self.is_narrow else NUMPY.asarray(array, intp)

    cdef inline Py_ssize_t at(self, Py_ssize_t i) noexcept:
        cdef char* found = <char*> head(self.array).data + i * head(self.array).strides[0]
        return (<int32_t*> found)[0] if self.is_narrow else (<Py_ssize_t*> found)[0]


@cython.final
cdef class TermReader:
    """Adds a term's part to an element's gradient, as `scalars.element` does."""

    cdef object source, shared_key, coefficients, coefficient
    cdef Py_ssize_t shared_row
    cdef Integers rows
    cdef Integers pointers, columns, starts  # with `data` and `blocks`, of sparse rows
    cdef object data
    cdef tuple blocks

    def __init__(self, source, row, coefficient):
        self.source = source
        if type(row) is int:
            self.shared_row, self.shared_key = row, key_of(source, row)
        elif row is not None:
            self.rows = Integers(row)
        if type(coefficient) is ndarray and head(coefficient).ndim:
            self.coefficients = NUMPY.asarray(coefficient, FLOAT)
        else:
            self.coefficient = float(coefficient)
        if type(source) is sources.SparseRows:
            space, matrix = source.rows
            self.pointers, self.columns = Integers(matrix.indptr), Integers(matrix.indices)
            self.starts, self.blocks = Integers(space.starts), space.blocks
            self.data = NUMPY.asarray(matrix.data, FLOAT)

    cdef inline int add_to(self, dict terms, Py_ssize_t place) except -1:
        cdef double coefficient = 0.0 if self.coefficient is None else self.coefficient
        cdef Py_ssize_t k, row = self.shared_row
        if self.coefficients is not None and (coefficient := item(self.coefficients, place)) == 0:
            return 0
        if self.shared_key is None:
            row = place if self.rows is None else self.rows.at(place)
        if self.data is None or self.pointers.at(row + 1) - self.pointers.at(row) > NARROW:
            key = key_of(self.source, row) if self.shared_key is None else self.shared_key
            return add_term(terms, key, coefficient if self.coefficient is None else self.coefficient)
        for k in range(self.pointers.at(row), self.pointers.at(row + 1)):
            key = self.key_at(self.columns.at(k))
            add_term(terms, key, coefficient * item(self.data, k) if coefficient else 0.0)
        return 0

    cdef key_at(self, Py_ssize_t column):
        cdef Py_ssize_t middle, low = 0, high = len(self.blocks)
        while high - low > 1:  # the last block that starts at or before the column
            middle = (low + high) // 2
            low, high = (middle, high) if self.starts.at(middle) <= column else (low, middle)
        return key_of(self.blocks[low], column - self.starts.at(low))


cdef inline list readers_of(StoreFields store):
    """For a store that has terms."""
    cdef list readers = store.readers
    if readers is None:
        state = store.whole_state
        readers = [TermReader(term.source, term.row, term.coefficient) for term in state.terms]
        if store.whole_state is state:
            store.readers = readers
    return readers


cdef UValue scalar_of(double value, dict lines, double* column, Py_ssize_t step):
    cdef dict terms = {}
    for key in lines:
        if column[0] != 0.0:
            terms[key] = column[0]
        column += step
    return from_terms(value, 1.0, terms)


cdef list columns_of(dict lines, block, value, numbers):
    """The scalars of these columns. Most of a wide block is zeros, so it is read line by line."""
    cdef Py_ssize_t i, size = size_of(head(value))
    cdef double* line = head(block).data
    cdef double coefficient
    cdef list each = [{} for i in range(size)]
    for key in lines:
        for i in range(size):
            if (coefficient := line[place_at(numbers, i)]) != 0.0:
                (<dict> each[i])[key] = coefficient
        line += head(block).shape[1]
    return [from_terms(item(value, i), 1.0, each[i]) for i in range(size)]


cdef UValue element(StoreFields store, Py_ssize_t place, double value):
    cdef dict terms
    if store.cells is not None and (waiting := (<dict> store.cells).get(place)) is not None:
        return waiting
    if store.scalars is not None:
        return store.scalars[place]
    if (block := store.block) is not None:
        return scalar_of(value, store.lines, head(block).data + place, head(block).shape[1])
    if not has_terms(store):
        return (<object> store).read_one(place, value)
    terms = {}
    for reader in readers_of(store):
        (<TermReader> reader).add_to(terms, place)
    return from_terms(value, 1.0, terms)


cdef list elements_at(StoreFields store, value, numbers):
    """In row-major order. The list may be the store's own."""
    cdef Py_ssize_t i
    if numbers is None and store.scalars is not None and store.cells is None:
        return store.scalars
    if store.block is not None and store.scalars is None and store.cells is None:
        return columns_of(store.lines, store.block, value, numbers)
    return [element(store, place_at(numbers, i), item(value, i)) for i in range(size_of(head(value)))]


def elements(ArrayFields array):
    if UArray is None or not is_readable(head(array._value)):
        return None
    cdef StoreFields store = array._store
    if store.block is None and store.scalars is None and not has_terms(store):
        return None
    return elements_at(store, array._value, array._numbers)


def iterate(ArrayFields array):
    is_flat = type(array) is UArray and head(array._value).ndim == 1
    return _each_element(array) if is_flat and is_readable(head(array._value)) else None


def _each_element(ArrayFields array):
    cdef Py_ssize_t i
    for i in range(head(array._value).shape[0]):
        yield element(array._store, place_at(array._numbers, i), item(array._value, i))


cdef dict flat(UValue x, Py_ssize_t most):
    """Its terms by rows of sources alone, unless there may be more than so many."""
    cdef bint is_flat = True
    for key, coefficient in x._terms.items():
        if type(key) is Frozen:
            if key.width + NARROW * key.depth > most:
                return None
            if len(x._terms) == 1 and coefficient == 1.0 and not key.depth:
                return key.terms
            is_flat = False
    return x._terms if is_flat else gradient.flatten(x._terms)


cdef list gradients(list items, Py_ssize_t most):
    """The flat terms of each item, and None for a plain number. None if any has none."""
    cdef list each = []
    for x in items:
        terms = None
        if not is_number(x) and (type(x) is not UValue or (terms := flat(x, most)) is None):
            return None
        each.append(terms)
    return each


cdef tuple block_of(list items, list each, Py_ssize_t most):
    """Lines and a block for these scalars, if it is finite and needs at most so many lines."""
    cdef dict lines = {}, terms
    cdef Py_ssize_t i, size = len(items)
    cdef double coefficient
    for terms in each:
        if terms is not None:
            for key in terms:
                lines.setdefault(key, len(lines))
        if len(lines) > most:
            return None
    block = zeros(len(lines), size)
    for i in range(size):
        if each[i] is not None:
            for key, coefficient in (<dict> each[i]).items():
                coefficient *= (<UValue> items[i])._scale
                if not isfinite(coefficient):
                    return None
                head(block).data[<Py_ssize_t> lines[key] * size + i] = coefficient
    return lines, block


def jacobian_of(items):
    cdef list each = None if UArray is None or not items else gradients(items := list(items), OFTEN)
    if each is None:
        return None
    cdef dict terms, numbered = {}
    cdef Py_ssize_t i, k = 0, count = 0, size = len(each)
    cdef double scale, coefficient
    for terms in each:
        count += 0 if terms is None else len(terms)
    sparse.require(count)
    if (found := block_of(items, each, dense.most_lines(size, count))) is not None:
        return Dense(*found)
    integers, data = empty((3, count), intp), empty(count)
    cdef Py_ssize_t* owners = <Py_ssize_t*> head(integers).data
    cdef Py_ssize_t* rows = owners + count
    cdef Py_ssize_t* places = rows + count
    for i in range(size):
        if each[i] is not None:
            scale = (<UValue> items[i])._scale
            for key, coefficient in (<dict> each[i]).items():
                source, rows[k] = <tuple> key if type(key) is tuple else (key, 0)
                owners[k], places[k] = numbered.setdefault(source, len(numbered)), i
                head(data).data[k] = scale * coefficient if scale and coefficient else 0.0
                k += 1
    return term_form.of_assembled(size, keys.terms_by_source(size, list(numbered), *integers, data))
