# numpy's functions in their plainest calls, and the uncertainties of an array.


def function_method(general):
    def method(self, function, types, tuple args, dict kwargs):
        shortcut = None if UArray is None or not args else FUNCTIONS.get(function)
        answer = None if shortcut is None else shortcut(args, kwargs)
        if answer is None or (type(answer) is UValue and is_called_from(("xarray",))):
            return general(self, function, types, args, kwargs)
        return answer

    return method


cdef list integers(tuple args, dict kwargs, Py_ssize_t start, tuple names, tuple defaults):
    """The arguments from `start` on, if they have these names and each is an int or None."""
    cdef list found = list(defaults)
    cdef Py_ssize_t k, named = 0
    if not start <= len(args) <= start + len(names):
        return None
    for k in range(len(names)):
        if start + k < len(args):
            found[k] = args[start + k]
        elif names[k] in kwargs:
            found[k] = kwargs[names[k]]
            named += 1
        if found[k] is not None and not (type(found[k]) is int and abs(found[k]) < 1 << 30):
            return None
    return found if named == len(kwargs) else None


cdef Side block_side(x, bint may_be_long=False):
    cdef Side side = side_of(x, may_be_long) if type(x) is UArray else None
    return None if side is None or side.block is None else side


cdef Side whole_lane(tuple args, dict kwargs):
    """The array, for a function that is to run over all of its elements."""
    cdef list found = integers(args, kwargs, 1, ("axis",), (None,)) if len(args) + len(kwargs) > 1 else [None]
    cdef Side side = None if found is None else block_side(args[0])
    if side is None or not (found[0] is None or (side.ndim == 1 and found[0] in (0, -1))):
        return None
    return side


cdef weighted_sum(Side side, double* weights, double value):
    cdef dict terms = {}
    cdef Py_ssize_t i
    cdef double total
    block = own_block(side)
    cdef double* line = head(block).data
    for key in side.keys:
        total = 0.0
        for i in range(side.size):
            total += weights[i] * line[i]
        if not isfinite(total):
            return None
        if total != 0.0:
            terms[key] = total
        line += side.size
    return from_terms(value, 1.0, terms)


def summed(array, weights, value):
    cdef double factors[LONGEST]
    cdef Side side = block_side(array)
    if side is None:
        return None
    spread(weights, head(side.value), factors)
    return weighted_sum(side, factors, value)


cdef bint is_moderate(Side side, double* values) except -1:
    """Copy the values out. Do their sums and squares stay in range, so that numpy warns of nothing?"""
    cdef Py_ssize_t i
    spread(side.value, head(side.value), values)
    for i in range(side.size):
        if values[i] != 0.0 and not 1e-140 < fabs(values[i]) < 1e140:
            return False
    return True


cdef total_over(Side side, bint is_mean):
    cdef double factors[LONGEST]
    if side is None or not is_moderate(side, factors):
        return None
    cdef double total = ADD.reduce(side.value, None), count = side.size if is_mean else 1
    fill(factors, 1.0 / count, side.size)
    return weighted_sum(side, factors, total / count)


def _sum(tuple args, dict kwargs):
    return total_over(whole_lane(args, kwargs), False)


def _mean(tuple args, dict kwargs):
    return total_over(whole_lane(args, kwargs), True)


def _norm(tuple args, dict kwargs):
    """d|x| = x·dx / |x|"""
    cdef double factors[LONGEST]
    cdef Side side = block_side(args[0]) if len(args) + len(kwargs) == 1 else None
    cdef Py_ssize_t i
    if side is None or side.ndim != 1 or not is_moderate(side, factors):
        return None
    values = side.value.ravel("K")
    cdef double length = sqrt(values.dot(values))
    for i in range(side.size):
        factors[i] /= length
    return weighted_sum(side, factors, length) if length else None


cdef extreme(Side side, double sign):
    """The element that is larger than every other, after a change of sign."""
    cdef double values[LONGEST]
    cdef Py_ssize_t i, best = 0, ties = 0
    if side is None or not is_moderate(side, values):
        return None
    for i in range(1, side.size):
        ties += values[i] == values[best]
        if sign * values[i] > sign * values[best]:
            best, ties = i, 0
    cdef double* column = head(side.block).data + place_at(side.numbers, best)
    return None if ties else scalar_of(values[best], side.keys, column, head(side.block).shape[1])


def _max(tuple args, dict kwargs):
    return extreme(whole_lane(args, kwargs), 1.0)


def _min(tuple args, dict kwargs):
    return extreme(whole_lane(args, kwargs), -1.0)


def _cumsum(tuple args, dict kwargs):
    cdef Side side = whole_lane(args, kwargs)
    cdef Py_ssize_t line, i
    cdef double* run
    if side is None:
        return None
    value, block = empty(side.size), copied(side, head(side.value), side.keys)
    if not is_moderate(side, head(value).data):
        return None
    for line in range(-1, len(side.keys)):
        run = head(value).data if line < 0 else head(block).data + line * side.size
        for i in range(1, side.size):
            run[i] += run[i - 1]
    return made(value, side.keys, block)


def _diff(tuple args, dict kwargs):
    cdef list found = integers(args, kwargs, 1, ("n", "axis"), (1, -1))
    cdef Side side = None if found is None or None in found else block_side(args[0], True)
    if side is None or not -side.ndim <= found[1] < side.ndim or found[0] < 1:
        return None
    array, before = args[0], (slice(None),) * (found[1] % <object> side.ndim)
    for _ in range(found[0]):
        array = call(SUBTRACT, (array[before + (slice(1, None),)], array[before + (slice(-1),)]))
        if array is None:
            break
    return array


def _roll(tuple args, dict kwargs):
    cdef list found = integers(args, kwargs, 1, ("shift", "axis"), (None, None))
    if found is None or found[0] is None or type(args[0]) is not UArray:
        return None
    make_dense((<ArrayFields> args[0])._store)
    cdef Side side = block_side(args[0], True)
    if side is None or not side.ndim or not head(side.value).flags & IN_ORDER:
        return None
    shift, axis = found
    if axis is not None and not -side.ndim <= axis < side.ndim:
        return None
    # Each slab, which is the axis and all later ones, turns as one flat stretch.
    cdef Py_ssize_t k, slab = side.size, length = side.size
    if axis is not None:
        axis %= <object> side.ndim
        for k in range(axis):
            slab //= head(side.value).shape[k]
        length = head(side.value).shape[<Py_ssize_t> axis]
    cdef Py_ssize_t turn = <Py_ssize_t> (shift % <object> length) * (slab // length)
    value, block = empty_like(side.value), empty((len(side.keys), side.size))
    for new, old in ((value, side.value), (block, own_block(side))):
        for k in range(size_of(head(new)) // slab):
            memcpy(head(new).data + k * slab + turn, head(old).data + k * slab, 8 * (slab - turn))
            memcpy(head(new).data + k * slab, head(old).data + (k + 1) * slab - turn, 8 * turn)
    return dense_array(value, side.keys, block)


def _dot(tuple args, dict kwargs):
    return call(DOT, args) if len(args) == 2 and not kwargs else None


def _concatenate(tuple args, dict kwargs):
    cdef list found = integers(args, kwargs, 1, ("axis",), (0,))
    if found is None or found[0] or (type(args[0]) is not list and type(args[0]) is not tuple):
        return None
    return concatenated(args[0], found[0])


def _append(tuple args, dict kwargs):
    cdef list found = integers(args, kwargs, 2, ("axis",), (None,))
    return None if found is None or found[0] else concatenated(args[:2], found[0])


def _hstack(tuple args, dict kwargs):
    if len(args) + len(kwargs) > 1 or (type(args[0]) is not list and type(args[0]) is not tuple):
        return None
    cdef list parts = parts_of(args[0])
    for part in parts or ():
        if type(part) is not UValue and head(value_of(part)).ndim > 1:
            return None
    return concatenated(parts, None) if parts else None


def _stack(tuple args, dict kwargs):
    if integers(args, kwargs, 1, ("axis",), (0,)) != [0] or type(args[0]) is not list:
        return None
    return stacked_arrays(args[0]) if args[0] and type(args[0][0]) is UArray else None


cdef dict FUNCTIONS = {
    np.sum: _sum,
    np.mean: _mean,
    np.max: _max,
    np.min: _min,
    np.linalg.norm: _norm,
    np.cumsum: _cumsum,
    np.diff: _diff,
    np.roll: _roll,
    np.dot: _dot,
    np.concatenate: _concatenate,
    np.append: _append,
    np.hstack: _hstack,
    np.stack: _stack,
}


@cython.final
cdef class Weights:
    """`weight_of_key`, for many keys that name the same few blocks of independent inputs."""

    cdef list blocks, weights

    def __cinit__(self):
        self.blocks, self.weights = [], []

    cdef double of(self, key) except? -1:
        cdef Py_ssize_t k
        if type(key) is not tuple:
            return weight_of_key(key)
        block = (<tuple> key)[0]
        for k in range(len(self.blocks)):
            if self.blocks[k] is block:
                known = self.weights[k]
                return item(known, (<tuple> key)[1]) if type(known) is ndarray else <double> known
        cdef double weight = weight_of_key(key)
        if weight >= 0.0 and len(self.blocks) < SPARSEST:
            self.blocks.append(block)
            self.weights.append(block.weight)
        return weight

    cdef double variance(self, dict terms) except? -1:
        cdef double coefficient, weight, total = 0.0
        for key, coefficient in terms.items():
            if (weight := self.of(key)) < 0.0:
                return _variance_of_inputs(terms)
            total += (coefficient * weight) * (coefficient * weight)
        return total


cdef uncertainties_of_scalars(ArrayFields array):
    """Unless one rests on more than inputs, for which the Jacobian of all is faster."""
    cdef Py_ssize_t i
    cdef UValue x
    cdef double total
    cdef Weights weights = Weights.__new__(Weights)
    u = empty_like(array._value)
    for i in range(size_of(head(u))):
        x = element(array._store, place_at(array._numbers, i), item(array._value, i))
        total = weights.variance(x._terms)
        if total != total and (terms := flat(x, OFTEN)) is not None:
            total = weights.variance(terms)
        if total != total:
            return None
        if 1e-280 < total < 1e280 and isfinite(x._scale):
            head(u).data[i] = fabs(x._scale) * sqrt(total)
        else:
            head(u).data[i] = gradient.uncertainty(x._terms, x._scale) if x._terms else 0.0
    return u


def uncertainties(ArrayFields array):
    if type(array) is not UArray or not is_readable(head(array._value)):
        return None
    cdef StoreFields store = array._store
    if store.block is None and store.whole_state is None:
        return uncertainties_of_scalars(array)
    if store.cells is not None and PART * len(store.cells) >= size_of(head(array._value)):
        return uncertainties_of_scalars(array)
    cdef Side side = block_side(array)
    if side is None:
        return None
    block, u = own_block(side), empty_like(side.value)
    cdef double* line = head(block).data
    cdef double* out = head(u).data
    cdef double weight, part
    cdef Py_ssize_t i
    fill(out, 0.0, side.size)
    cdef Weights weights = Weights.__new__(Weights)
    for key in side.keys:
        weight = weights.of(key)
        if not 0.0 <= weight < 1e100:
            return None
        for i in range(side.size):
            if line[i] != 0.0 and weight != 0.0:
                part = line[i] * weight
                if not 1e-140 < fabs(part) < 1e140:
                    return None
                out[i] += part * part
        line += side.size
    for i in range(side.size):
        out[i] = sqrt(out[i])
    return u
