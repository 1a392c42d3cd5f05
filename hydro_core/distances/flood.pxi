# Water that spreads over a grid without opening or closing any passage.
# A node's surroundings are 27 bits: bit 9i + 3j + k is the node at (i - 1, j - 1, k - 1) from it.

import numpy as np

cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, sqrt

from ._arrays cimport packed

cdef enum:
    ALL = 0x7FFFFFF
    CENTRE = 1 << 13
    FACES = 1 << 4 | 1 << 10 | 1 << 12 | 1 << 14 | 1 << 16 | 1 << 22
    CORNERS = 0x5140145
    FIRST_K = 0x1249249
    FIRST_J = 0x01C0E07


cdef inline unsigned widened(unsigned bits, int step, unsigned first) noexcept nogil:
    """Add the neighbours along one axis, whose lowest layer is `first`."""
    return bits | (bits << step & ~first & ALL) | (bits & ~first) >> step


cdef inline unsigned joined_to(unsigned seed, unsigned bits, bint by_corners) noexcept nogil:
    cdef unsigned last = 0
    while seed != last:
        last = seed
        seed = widened(seed, 1, FIRST_K)
        seed |= widened(seed if by_corners else last, 3, FIRST_J)
        seed |= widened(seed if by_corners else last, 9, 0x1FF)
        seed &= bits
    return seed


cdef inline bint is_simple(unsigned water) noexcept nogil:
    """Tell whether the centre touches one body of water, by faces, and one of solid, by corners."""
    cdef unsigned solid = ALL & ~CENTRE & ~water, shores = water & FACES
    return (
        solid and shores and joined_to(solid & -solid, solid, True) == solid
        and joined_to(shores & -shores, water & ~CORNERS, False) & FACES == shores
    )


cdef inline bint is_fin(unsigned water) noexcept nogil:
    """Tell whether there is water on two opposite sides."""
    return (water >> 4 & water >> 22 | water >> 10 & water >> 16 | water >> 12 & water >> 14) & 1


def run_down(distances, water, nodes, double least_slope, double clearance):
    """Give the `water` (I, J, K) after it has taken what it can of `nodes`, tried in their order.

    Those are flat indices off the grid's border. Water takes a node if the steepest way up the
    `distances`, in cells, leads from it to water and has at least this slope; if it lies beside
    water with more than this `clearance`; or if it is a fin.
    """
    cdef cnp.ndarray field = packed(distances, cnp.NPY_FLOAT32)
    cdef cnp.ndarray result = np.array(water, dtype=bool, order="C")
    cdef cnp.ndarray left = np.array(nodes, dtype=np.intp).ravel()
    shape = np.shape(field)
    if len(shape) != 3 or np.shape(result) != shape:
        raise ValueError("distances and water must have the same three axes")
    moves = np.indices((3, 3, 3)).reshape(3, -1).T - 1
    cdef Py_ssize_t[27] steps = (moves @ [shape[1] * shape[2], shape[2], 1]).tolist()
    if len(left) and not steps[26] <= left.min() <= left.max() < field.size - steps[26]:
        raise ValueError("nodes must lie off the grid's border")
    cdef double[27] scales = [1 / sqrt(max(move @ move, 1)) for move in moves]
    cdef const float* heights = <float*> field.data
    cdef unsigned char* wet = <unsigned char*> result.data
    cdef Py_ssize_t* waiting = <Py_ssize_t*> left.data
    cdef Py_ssize_t i, node, tried = -1, count = len(left)
    cdef unsigned around
    cdef int way, steepest
    cdef double slope, most
    while count != tried:
        PyErr_CheckSignals()
        tried, count = count, 0
        for i in range(tried):
            node, around, steepest, most = waiting[i], 0, 13, least_slope
            for way in range(27):
                around |= <unsigned> wet[node + steps[way]] << way
            for way in range(27 if around & FACES else 0):
                slope = (heights[node + steps[way]] - heights[node]) * scales[way]
                if around >> way & 1 and heights[node + steps[way]] > clearance:
                    slope = INFINITY
                if slope > most:
                    steepest, most = way, slope
            if (around >> steepest & 1 or is_fin(around)) and is_simple(around):
                wet[node] = True
            else:
                waiting[count] = node
                count += 1
    return result
