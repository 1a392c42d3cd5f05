# Which balls lie near which points. Each strip of the balls is a leaf in a binary tree of boxes.

import numpy as np

cimport numpy as cnp
from libc.limits cimport INT_MAX
from libc.string cimport memcpy

from ._arrays cimport doubles, packed, table
from ._geometry cimport node_after
from ._simd cimport STRIP, blocks_of
from ._threads cimport run_blocks

cdef enum:
    SEARCHES = 256  # to a block

cdef struct Ball:
    double[3] centre
    double reach

# Node n has the children 2n and 2n + 1, and a row of `corners`: the low one, then the high one.
cdef struct Boxes:
    const double* corners
    Py_ssize_t first_leaf

cdef struct SearchJob:
    Boxes boxes
    const Ball* balls
    const double* points
    const double* reaches
    Py_ssize_t n_balls, n_points
    Py_ssize_t* starts
    int* found


cdef inline double squared_distance(const double* a, const double* b) noexcept nogil:
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2


cdef object enclose(Boxes* boxes, balls):
    """Fill `boxes` for rows (N, 4) of centre and reach, and return what must be held."""
    firsts = np.arange(0, len(balls), STRIP)
    size = boxes.first_leaf = 1 << (len(firsts) - 1).bit_length()
    corners = np.tile(np.repeat([np.inf, -np.inf], 3), (2 * size, 1))
    lows, highs = corners[:, :3], corners[:, 3:]
    lows[size : size + len(firsts)] = np.minimum.reduceat(balls[:, :3] - balls[:, 3:], firsts)
    highs[size : size + len(firsts)] = np.maximum.reduceat(balls[:, :3] + balls[:, 3:], firsts)
    while size := size // 2:
        lows[size : 2 * size] = lows[2 * size : 4 * size].reshape(-1, 2, 3).min(axis=1)
        highs[size : 2 * size] = highs[2 * size : 4 * size].reshape(-1, 2, 3).max(axis=1)
    boxes.corners = doubles(corners)
    return corners


cdef Py_ssize_t next_strip(
    const Boxes* boxes, const double* point, double reach, Py_ssize_t last
) noexcept nogil:
    """Give the next strip whose box is within reach. -1 comes before the first and after all."""
    cdef Py_ssize_t node = 1 if last < 0 else node_after(boxes.first_leaf + last)
    cdef const double* box
    cdef double square, gap
    cdef int axis
    while node:
        box, square = boxes.corners + 6 * node, 0
        for axis in range(3):
            gap = max(box[axis] - point[axis], point[axis] - box[3 + axis], 0.0)
            square += gap * gap
        if not square <= reach * reach * (1 + 1e-12):
            node = node_after(node)
        elif node < boxes.first_leaf:
            node *= 2
        else:
            return node - boxes.first_leaf
    return -1


cdef void search_block(void* shared, Py_ssize_t block) noexcept nogil:
    """List each point's balls, or without `found` count them."""
    cdef SearchJob* job = <SearchJob*> shared
    cdef int[STRIP + 1] met
    cdef Py_ssize_t point, strip, ball, count, n_met
    cdef const double* place
    cdef double reach
    for point in range(block * SEARCHES, min((block + 1) * SEARCHES, job.n_points)):
        place, reach, count, strip = job.points + 3 * point, job.reaches[point], 0, -1
        while (strip := next_strip(&job.boxes, place, reach, strip)) >= 0:
            n_met = 0
            for ball in range(strip * STRIP, min((strip + 1) * STRIP, job.n_balls)):
                met[n_met] = ball
                n_met += squared_distance(place, job.balls[ball].centre) <= (
                    reach + job.balls[ball].reach
                ) ** 2
            if job.found:
                memcpy(job.found + job.starts[point] + count, met, n_met * sizeof(int))
            count += n_met
        if not job.found:
            job.starts[point] = count


cdef class Balls:
    """Balls with `centres` (N, 3) and `radii`, best listed so that neighbours are close."""

    cdef cnp.ndarray balls, corners
    cdef Boxes boxes

    def __cinit__(self, centres, radii=0.0):
        places = table(centres, cnp.NPY_FLOAT64, 3, "centres")
        self.balls = np.empty((len(places), 4))
        self.balls[:, :3], self.balls[:, 3] = places, radii
        if not 0 < len(places) < INT_MAX or not np.isfinite(self.balls).all():
            raise ValueError("there must be some balls, and all must be finite")
        self.corners = enclose(&self.boxes, self.balls)

    def counts(self, points, reaches):
        """Count the balls that come within its reach of each point (M, 3)."""
        counts = np.empty(len(points), dtype=np.intp)
        self.search(points, reaches, counts, NULL)
        return counts

    def near(self, points, reaches):
        """List them in rising order as int32: those of point m run from starts[m] to the next."""
        starts = np.append(0, self.counts(points, reaches).cumsum())
        cdef cnp.ndarray found = np.empty(starts[len(points)], dtype=np.intc)
        self.search(points, reaches, starts, <int*> found.data)
        return starts, found

    cdef int search(self, points, reaches, cnp.ndarray starts, int* found) except -1:
        places = table(points, cnp.NPY_FLOAT64, 3, "points")
        limits = packed(np.minimum(np.broadcast_to(reaches, len(places)), 1e150), cnp.NPY_FLOAT64)
        cdef SearchJob job = SearchJob(
            self.boxes, <Ball*> self.balls.data, doubles(places), doubles(limits), len(self.balls),
            len(places), <Py_ssize_t*> starts.data, found,
        )
        return run_blocks(search_block, &job, blocks_of(job.n_points, SEARCHES), 2e3 * len(places))
