# The sources and the points as tables of records, and their division into tiles.

import numpy as np

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, hypot
from libc.stdint cimport uint64_t

from ._arrays cimport doubles, table

cdef enum:
    PISTON_NUMBERS = 14
    CELL_BITS = 20  # along each axis, which leaves the top of a key to the shape


cdef inline uint64_t every_third_bit(uint64_t x) noexcept:
    x = (x | x << 32) & 0x1F00000000FFFFULL
    x = (x | x << 16) & 0x1F0000FF0000FFULL
    x = (x | x << 8) & 0x100F00F00F00F00FULL
    x = (x | x << 4) & 0x10C30C30C30C30C3ULL
    return (x | x << 2) & 0x1249249249249249ULL


cdef class Records:
    """Rows of numbers that start with a position, each with a shape."""

    cdef cnp.ndarray numbers, shapes
    cdef Py_ssize_t count, width
    cdef double[3] lows, highs
    cdef bint mixed
    cdef dict tilings

    cdef int hold(self, cnp.ndarray numbers, cnp.ndarray shapes, str name) except -1:
        cdef Py_ssize_t i, axis
        cdef const double* row = doubles(numbers)
        self.numbers, self.shapes, self.tilings = numbers, shapes, {}
        self.count, self.width = numbers.shape[0], numbers.shape[1]
        # Local numbers stay in registers.
        cdef double[3] lows = [INFINITY, INFINITY, INFINITY]
        cdef double[3] highs = [-INFINITY, -INFINITY, -INFINITY]
        cdef bint is_finite = True, mixed = False
        for i in range(self.count * self.width):
            is_finite &= fabs(row[i]) < INFINITY
        if not is_finite:
            raise ValueError(f"{name} must be finite")
        for i in range(self.count):
            for axis in range(3):
                lows[axis], highs[axis] = min(row[axis], lows[axis]), max(row[axis], highs[axis])
            mixed |= shapes.data[i] != shapes.data[0]
            row += self.width
        self.lows, self.highs, self.mixed = lows, highs, mixed
        return 0

    cdef double spacing(self) noexcept:
        """Give the gap between the rows, if they were spread along their box's diagonal."""
        return farthest_between(self, self) / max(self.count, 1)

    cdef cnp.ndarray keys(self):
        """Order the rows by shape, and then along Morton's curve, which keeps neighbours close."""
        cdef cnp.ndarray keys = np.empty(self.count, dtype=np.uint64)
        cdef const double* row = doubles(self.numbers)
        cdef double side = 1e-300, scale
        cdef Py_ssize_t i, axis
        cdef uint64_t key
        for axis in range(3):
            side = max(side, self.highs[axis] - self.lows[axis])
        scale = ((1 << CELL_BITS) - 1) / side
        for i in range(self.count):
            key = <uint64_t> self.shapes.data[i] << 3 * CELL_BITS
            for axis in range(3):
                key |= every_third_bit(<uint64_t> ((row[axis] - self.lows[axis]) * scale)) << axis
            (<uint64_t*> keys.data)[i] = key
            row += self.width
        return keys

    cdef tuple tiling(self, bint compact):
        """Give an order of the rows, and where in it each tile starts. A tile has one shape."""
        compact = (compact and self.count > PAIRS) or self.mixed
        if compact not in self.tilings:
            order = np.argsort(self.keys()) if compact else np.arange(self.count)
            counts = np.bincount(self.shapes) if self.mixed else np.array([self.count])
            starts = [np.arange(end - n, end, PAIRS) for n, end in zip(counts, counts.cumsum())]
            self.tilings[compact] = order, np.concatenate([*starts, [self.count]])
        return self.tilings[compact]


cdef class SourceTable(Records):
    """Free points of unit volume velocity, or flat pistons of unit velocity in their own planes.

    Parameters
    ----------
    centres : array_like
        In m, shape (N, 3).
    frames : array_like, optional
        Each piston's axes of width and height and its normal, shape (N, 3, 3). None for points.
    halves : array_like, optional
        Each piston's half width and half height in m, shape (N, 2).
    rounded : array_like, optional
        Whether each is an ellipse rather than a rectangle, shape (N,).
    one_sided : bool
        Whether a piston is silent behind its plane, rather than mirrored there.
    """

    cdef bint one_sided
    cdef double reach, least_half, aspect  # the extremes over the pistons

    def __init__(self, centres, frames=None, halves=None, rounded=None, one_sided=False):
        cdef cnp.ndarray numbers = table(centres, cnp.NPY_FLOAT64, 3, "centres")
        cdef cnp.ndarray shapes = np.full(len(numbers), POINT, dtype=np.int8)
        cdef const double* half
        cdef const cnp.npy_bool[::1] is_round
        cdef double least, reach
        cdef Py_ssize_t i
        self.one_sided, self.least_half = one_sided, INFINITY
        if frames is not None:
            axes = np.reshape(frames, (len(numbers), 9))
            numbers = np.concatenate([numbers, axes, halves], axis=1)
            numbers = table(numbers, cnp.NPY_FLOAT64, PISTON_NUMBERS, "the pistons")
            is_round = np.ascontiguousarray(rounded, dtype=np.uint8).reshape(len(numbers))
            for i in range(len(numbers)):
                half = doubles(numbers) + PISTON_NUMBERS * (i + 1) - 2
                least, reach = min(half[0], half[1]), half[0]
                if not least > 0:
                    raise ValueError("a piston's width and height must be positive")
                if is_round[i] and half[0] == half[1]:
                    shapes.data[i] = DISC
                else:
                    shapes.data[i] = ELLIPSE if is_round[i] else RECTANGLE
                    reach = hypot(half[0], half[1])
                self.reach, self.least_half = max(self.reach, reach), min(self.least_half, least)
                self.aspect = max(self.aspect, reach / least)
        self.hold(numbers, shapes, "the sources")


cdef Records point_records(points):
    cdef Records records = Records()
    cdef cnp.ndarray numbers = table(points, cnp.NPY_FLOAT64, 3, "points")
    records.hold(numbers, np.zeros(len(numbers), dtype=np.int8), "points")
    return records


cdef double farthest_between(Records first, Records second) noexcept:
    """Bound the distance from any position of one to any of the other."""
    cdef double distance = 0
    cdef int axis
    for axis in range(3):
        distance = hypot(
            distance,
            max(first.highs[axis] - second.lows[axis], second.highs[axis] - first.lows[axis]),
        )
    return distance
