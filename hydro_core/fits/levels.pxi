# The distinct values among a map's coordinates, which are few, so that their table stays in cache.

cdef struct LevelTable:
    Py_ssize_t* slots
    int64_t* keys
    int bits


cdef inline Py_ssize_t* slot_of(const LevelTable* levels, int64_t key) noexcept nogil:
    cdef uint64_t place = (<uint64_t> key * 0x9E3779B97F4A7C15ULL) >> (64 - levels.bits)
    while levels.slots[place] >= 0 and levels.keys[levels.slots[place]] != key:
        place = (place + 1) & ((1ULL << levels.bits) - 1)
    return levels.slots + place


def find_levels(numbers, double quantum):
    """Return distinct values, which of them each number is, and the largest error in saying so.

    Numbers (M,) count as one if they round to the same multiple of the quantum; if that is 0, only
    if they are equal.
    """
    cdef const double[:] given = np.asarray(numbers, dtype=float)
    cdef Py_ssize_t count = given.shape[0], n_levels = 0, label = 0, i, j
    cdef cnp.ndarray found = np.empty(count), labelled = np.empty(count, dtype=np.intp)
    cdef cnp.ndarray keys = np.empty(count, dtype=np.int64), slots = None
    cdef double* values = doubles(found)
    cdef Py_ssize_t* labels = <Py_ssize_t*> labelled.data
    cdef Py_ssize_t* slot
    cdef LevelTable levels = LevelTable(NULL, <int64_t*> keys.data, 8)
    cdef double number, scale = 1 / quantum if quantum else 0, error = 0
    cdef int64_t key = 0
    for i in range(count):
        if i and given[i] == given[i - 1]:  # as along a map's rows
            labels[i] = label
            continue
        if not i or 4 * n_levels > 1LL << levels.bits:
            levels.bits += 2
            slots = np.full(1LL << levels.bits, -1, dtype=np.intp)
            levels.slots = <Py_ssize_t*> slots.data
            for j in range(n_levels):
                slot_of(&levels, levels.keys[j])[0] = j
        # Adding 1.5 * 2**52 rounds to a whole number, and adding 0 leaves one kind of zero.
        number = given[i] * scale + 6755399441055744.0 if scale else given[i] + 0.0
        memcpy(&key, &number, 8)
        slot = slot_of(&levels, key)
        if slot[0] < 0:
            slot[0], levels.keys[n_levels], values[n_levels] = n_levels, key, given[i]
            n_levels += 1
        labels[i] = label = slot[0]
        error = max(error, fabs(given[i] - values[label]))
    return found[:n_levels].copy(), labelled, error


def sorted_by_label(labels, order):
    """List the indices of labels (M,) group by group, and where each group starts and ends.

    `order` has every label once, and gives the order of the groups.
    """
    cdef const Py_ssize_t[::1] turns = indices(order, len(order), "order")
    cdef const Py_ssize_t[::1] given = indices(labels, len(order), "labels")
    cdef Py_ssize_t[::1] places = np.zeros(len(order), dtype=np.intp)
    cdef Py_ssize_t[::1] ends = np.zeros(len(order) + 1, dtype=np.intp)
    cdef Py_ssize_t[::1] members = np.empty(len(given), dtype=np.intp)
    cdef Py_ssize_t i
    if not np.bincount(turns, minlength=len(order)).all():
        raise ValueError("order must have every label once")
    for i in range(given.shape[0]):
        places[given[i]] += 1
    for i in range(turns.shape[0]):
        ends[i + 1], places[turns[i]] = ends[i] + places[turns[i]], ends[i]
    for i in range(given.shape[0]):
        members[places[given[i]]] = i
        places[given[i]] += 1
    return np.asarray(members), np.asarray(ends)
