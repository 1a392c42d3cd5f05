# Sorts points in any order into compact patches of equal count.

cdef enum:
    BUCKETS = 512

cdef struct Sorter:
    const double* points
    Py_ssize_t* order
    Py_ssize_t* spare
    Box* boxes
    Py_ssize_t size


cdef void find_box(const Sorter* job, Py_ssize_t first, Py_ssize_t end, Box* box) noexcept nogil:
    cdef double[3] low = [INFINITY, INFINITY, INFINITY], high = [-INFINITY, -INFINITY, -INFINITY]
    cdef const double* point
    cdef Py_ssize_t i, axis
    for i in range(first, end):
        point = job.points + 3 * job.order[i]
        for axis in range(3):
            low[axis], high[axis] = min(low[axis], point[axis]), max(high[axis], point[axis])
    box.radius = 0
    for axis in range(3):
        box.centre[axis] = (low[axis] + high[axis]) / 2
        box.halves[axis] = max(high[axis] - box.centre[axis], box.centre[axis] - low[axis])
        box.radius += box.halves[axis] * box.halves[axis]
    box.radius = sqrt(box.radius)


cdef inline Py_ssize_t bucket_of(double value, double low, double scale) noexcept nogil:
    return max(0, min(<Py_ssize_t> ((value - low) * scale), BUCKETS - 1))


cdef void sort_along(
    const Sorter* job, Py_ssize_t first, Py_ssize_t end, const Box* box, int axis, Py_ssize_t slab
) noexcept nogil:
    """Sort into buckets, and again within any that holds more than a slab."""
    if not box.halves[axis] > 1e-100:
        return
    cdef double low = box.centre[axis] - box.halves[axis], scale = BUCKETS / 2 / box.halves[axis]
    cdef const double* values = job.points + axis
    cdef Py_ssize_t[BUCKETS] places
    cdef Py_ssize_t i, bucket, start = first
    cdef Box inner
    memset(places, 0, sizeof(places))
    for i in range(first, end):
        places[bucket_of(values[3 * job.order[i]], low, scale)] += 1
    for bucket in range(BUCKETS):
        start, places[bucket] = start + places[bucket], start
    for i in range(first, end):
        bucket = bucket_of(values[3 * job.order[i]], low, scale)
        job.spare[places[bucket]] = job.order[i]
        places[bucket] += 1
    memcpy(job.order + first, job.spare + first, (end - first) * sizeof(Py_ssize_t))
    start = first
    for bucket in range(BUCKETS):
        if slab < places[bucket] - start < end - first:
            find_box(job, start, places[bucket], &inner)
            sort_along(job, start, places[bucket], &inner, axis, slab)
        start = places[bucket]


cdef void split(const Sorter* job, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
    """Cut across the longest side, into slabs as thick as a patch would be if the box were full."""
    cdef Box box
    find_box(job, first, end, &box)
    cdef Py_ssize_t count = blocks_of(end - first, job.size), n_slabs, slab, start
    if count == 1:
        job.boxes[first // job.size] = box
        return
    cdef int axis = 0 if box.halves[0] >= box.halves[1] else 1
    axis = axis if box.halves[axis] >= box.halves[2] else 2
    cdef double longest = box.halves[axis] + 1e-300
    cdef double a = box.halves[(axis + 1) % 3] / longest, b = box.halves[(axis + 2) % 3] / longest
    cdef double share = max(cbrt(a * b / count), sqrt(max(a, b) / count), 1.0 / count)
    n_slabs = max(2, <Py_ssize_t> (1 / share + 0.5))
    sort_along(job, first, end, &box, axis, (end - first) // n_slabs)
    for slab in range(n_slabs):
        start = first + job.size * (count * slab // n_slabs)
        split(job, start, min(first + job.size * (count * (slab + 1) // n_slabs), end))


def patches(points, Py_ssize_t size):
    """Return an order (M,) in which each `size` points lie close together, and their boxes.

    A box is a row of 7: its centre, half its sides, and half its diagonal.
    """
    cdef cnp.ndarray places = table(points, cnp.NPY_FLOAT64, 3, "points")
    cdef Py_ssize_t count = places.shape[0]
    if size < 1 or not count or not np.isfinite((<object> places).sum()):
        raise ValueError("there must be points, all finite, and a size of at least 1")
    cdef cnp.ndarray order = np.arange(count, dtype=np.intp), spare = np.empty_like(order)
    cdef cnp.ndarray boxes = np.empty((blocks_of(count, size), 7))
    cdef Sorter job = Sorter(
        doubles(places), <Py_ssize_t*> order.data, <Py_ssize_t*> spare.data, <Box*> boxes.data, size
    )
    with nogil:
        split(&job, 0, count)
    return order, boxes


def nearest_to(points, const double[:] place):
    """Return the index of the first of the points (M, 3) that is nearest to a place."""
    cdef cnp.ndarray held = table(points, cnp.NPY_FLOAT64, 3, "points")
    if place.shape[0] != 3 or not held.shape[0]:
        raise ValueError("there must be points, and a place of three coordinates")
    cdef const double* at = doubles(held)
    cdef double x = place[0], y = place[1], z = place[2], square, least = INFINITY
    cdef Py_ssize_t i, nearest = 0
    for i in range(held.shape[0]):
        square = (at[3 * i] - x) ** 2 + (at[3 * i + 1] - y) ** 2 + (at[3 * i + 2] - z) ** 2
        if square < least:
            nearest, least = i, square
    return nearest
