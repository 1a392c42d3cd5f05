# Directions in the lanes, a strip at a time. A lane may serve a direction and its opposite.

cimport numpy as cnp

from ._arrays cimport table
from ._simd cimport STRIP

cdef struct Directions:
    const double* vectors
    const Py_ssize_t* pairs  # rows (direction, its opposite or -1); NULL for all, one by one
    Py_ssize_t count  # of lanes


cdef inline int read_pairs(
    Directions* lanes, const double* vectors, Py_ssize_t n_vectors, object pairs
) except -1:
    """`pairs` is None or the result of `pair_opposites`, which the caller keeps alive."""
    lanes.vectors, lanes.pairs, lanes.count = vectors, NULL, n_vectors
    if pairs is None:
        return 0
    if table(pairs, cnp.NPY_INTP, 2, "pairs") is not pairs:
        raise ValueError("pairs must come from pair_opposites")
    lanes.pairs, lanes.count = <Py_ssize_t*> cnp.PyArray_DATA(pairs), len(pairs)
    cdef Py_ssize_t i
    for i in range(2 * lanes.count):
        if not -(i % 2) <= lanes.pairs[i] < n_vectors:
            raise ValueError("pairs belong to other directions")
    return 0


cdef inline void load_strip(
    const Directions* lanes, Py_ssize_t first, double scale, double* strip
) noexcept nogil:
    """Write three rows of STRIP, repeating the last lane where they run out."""
    cdef Py_ssize_t i, axis, m
    for i in range(STRIP):
        m = min(first + i, lanes.count - 1)
        m = lanes.pairs[2 * m] if lanes.pairs else m
        for axis in range(3):
            strip[axis * STRIP + i] = lanes.vectors[3 * m + axis] * scale


cdef inline void add_lane(const double* sums, double sign, double* out) noexcept nogil:
    """Combine one lane's a cos, b cos, a sin and b sin; `sign` is -1 for the opposite direction."""
    out[0] += sums[0] - sign * sums[3 * STRIP]
    out[1] += sums[STRIP] + sign * sums[2 * STRIP]


cdef inline void add_strip(
    const Directions* lanes, Py_ssize_t first, const double* sums, double* out
) noexcept nogil:
    cdef Py_ssize_t lane
    for lane in range(first, min(first + STRIP, lanes.count)):
        add_lane(sums + lane - first, 1, out + 2 * (lanes.pairs[2 * lane] if lanes.pairs else lane))
        if lanes.pairs and lanes.pairs[2 * lane + 1] >= 0:
            add_lane(sums + lane - first, -1, out + 2 * lanes.pairs[2 * lane + 1])
