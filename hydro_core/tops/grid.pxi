# A grid of polar angle and azimuth. A place on it is a pair of numbers that count its cells.

import numpy as np

from libc.math cimport M_PI, acos, atan2, cos, floor, hypot, sin

from ._arrays cimport doubles, packed, read_point, table

cdef enum:
    # What lies past an axis's ends: its start, the opposite meridian, or its own reflection.
    WRAPS, CROSSES, REFLECTS

PERIODIC, POLAR, BOUNDED = WRAPS, CROSSES, REFLECTS

cdef struct Axis:
    int ends
    Py_ssize_t n_cells, n_nodes, n_steps
    const double* angles  # at the ends of the steps

cdef struct Grid:
    Axis[2] along
    double[9] axes
    double[3] lift


cdef inline double dot(const double* a, const double* b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef inline void fold(const Grid* grid, double* place) noexcept nogil:
    """Bring a place between the ends of both axes."""
    cdef double span
    cdef int axis
    for axis in range(2):
        span = grid.along[axis].n_cells
        if span == 0:
            place[axis] = 0
        elif grid.along[axis].ends == WRAPS:
            place[axis] -= span * floor(place[axis] / span)
            if place[axis] >= span:
                place[axis] = 0
        elif not 0 <= place[axis] <= span:
            place[axis] -= 2 * span * floor(place[axis] / (2 * span))
            if place[axis] > span:
                place[axis] = 2 * span - place[axis]
                if grid.along[axis].ends == CROSSES:
                    place[1] += grid.along[1].n_cells // 2


cdef inline double angle_at(const Axis* axis, double place) noexcept nogil:
    """Cells shrink towards an end that reflects, as Chebyshev's do.

    So the reflected field is smooth there, and a top on a baffle's rim is a top like any other.
    """
    cdef double share = place / axis.n_cells if axis.n_cells else 0
    if axis.ends == REFLECTS:
        share = sin(M_PI / 2 * share) ** 2
    share *= axis.n_steps
    cdef Py_ssize_t step = min(<Py_ssize_t> share, axis.n_steps - 1)
    return axis.angles[step] + (share - step) * (axis.angles[step + 1] - axis.angles[step])


cdef double place_at(const Axis* axis, double angle) noexcept nogil:
    cdef Py_ssize_t low = 0, high = axis.n_steps, middle
    if axis.n_cells == 0:
        return 0
    while high - low > 1:
        middle = (low + high) // 2
        if axis.angles[middle] <= angle:
            low = middle
        else:
            high = middle
    cdef double share = (angle - axis.angles[low]) / (axis.angles[high] - axis.angles[low])
    share = min(max((low + share) / axis.n_steps, 0), 1)
    return axis.n_cells * (acos(1 - 2 * share) / M_PI if axis.ends == REFLECTS else share)


cdef inline void compose(
    const Grid* grid, double height, double x, double y, double* unit
) noexcept nogil:
    cdef int i
    for i in range(3):
        unit[i] = height * grid.axes[i] + x * grid.axes[3 + i] + y * grid.axes[6 + i] + grid.lift[i]


cdef void direction_of(const Grid* grid, const double* place, double* unit) noexcept nogil:
    cdef double[2] own = [place[0], place[1]]
    fold(grid, own)
    cdef double polar = angle_at(&grid.along[0], own[0]), turn = angle_at(&grid.along[1], own[1])
    compose(grid, cos(polar), sin(polar) * cos(turn), sin(polar) * sin(turn), unit)


cdef void place_of(const Grid* grid, const double* unit, double* place) noexcept nogil:
    cdef double x = dot(unit, &grid.axes[3]), y = dot(unit, &grid.axes[6])
    place[0] = place_at(&grid.along[0], atan2(hypot(x, y), dot(unit, grid.axes)))
    place[1] = place_at(&grid.along[1], atan2(y, x))
    fold(grid, place)


cdef inline Py_ssize_t index_on(
    const Axis* axis, Py_ssize_t index, Py_ssize_t count
) noexcept nogil:
    """Wrap an index among `count` along this axis, or give -1 if it is past an end."""
    if 0 <= index < count:
        return index
    if axis.ends != WRAPS or axis.n_cells == 0:
        return -1
    return (index % count + count) % count


cdef inline Py_ssize_t nodes_on(const Axis* axis, Py_ssize_t stride) noexcept nogil:
    return (axis.n_nodes + stride - 1) // stride


cdef class SphereGrid:
    """`axes` (3, 3) has the pole first, and `lift` is added to every direction.

    Each axis is (ends, cells, angles). The angles rise, and equal shares of the axis lie between
    them. The number of cells is a multiple of 4, and with none the angle is fixed.
    """

    cdef Grid grid
    cdef list kept

    def __cinit__(self, axes, polar, azimuth, lift):
        cdef Axis* axis
        cdef int i
        self.kept = []
        for i, (ends, n_cells, angles) in enumerate((polar, azimuth)):
            self.kept.append(packed(angles, cnp.NPY_FLOAT64))
            if n_cells < 0 or n_cells % 4 or self.kept[i].ndim != 1 or len(self.kept[i]) < 2:
                raise ValueError("an axis needs a multiple of 4 cells, and two angles or more")
            axis = &self.grid.along[i]
            axis.ends, axis.n_cells, axis.n_steps = ends, n_cells, len(self.kept[i]) - 1
            axis.n_nodes = max(1, n_cells + (ends != WRAPS))
            axis.angles = doubles(self.kept[i])
        for i in range(3):
            read_point(axes[i], &self.grid.axes[3 * i])
        read_point(lift, self.grid.lift)

    def nodes(self, Py_ssize_t stride):
        """Give the directions (rows, columns, 3) of every node, or with a stride of 2 every other.

        On a whole sphere, opposite nodes are exactly opposite, which halves a sum over points.
        """
        if stride not in (1, 2):
            raise ValueError(f"stride must be 1 or 2, got {stride}")
        cdef const Grid* grid = &self.grid
        cdef Py_ssize_t n_rows = nodes_on(&grid.along[0], stride), row, column, i
        cdef Py_ssize_t n_columns = nodes_on(&grid.along[1], stride)
        units, turns = np.empty((n_rows, n_columns, 3)), np.empty((n_columns, 2))
        cdef double* out = doubles(units)
        cdef double* phasors = doubles(turns)
        cdef double* opposite
        cdef double angle, height, sine
        cdef bint whole = grid.along[0].ends == CROSSES and n_columns > 1
        for column in range(n_columns):
            angle = angle_at(&grid.along[1], column * stride)
            phasors[2 * column], phasors[2 * column + 1] = cos(angle), sin(angle)
        for row in range(n_rows):
            angle = angle_at(&grid.along[0], row * stride)
            height, sine = cos(angle), sin(angle)
            for column in range(n_columns):
                i = (n_rows - 1 - row) * n_columns + (column + n_columns // 2) % n_columns
                opposite = doubles(units) + 3 * i
                if whole and opposite < out:
                    out[0], out[1], out[2] = -opposite[0], -opposite[1], -opposite[2]
                else:
                    compose(
                        grid, height, sine * phasors[2 * column], sine * phasors[2 * column + 1],
                        out,
                    )
                out += 3
        return units

    def directions(self, places):
        """Give the unit vectors (M, 3) at places (M, 2)."""
        cdef cnp.ndarray pairs = table(places, cnp.NPY_FLOAT64, 2, "places")
        units = np.empty((len(pairs), 3))
        cdef Py_ssize_t i
        for i in range(len(pairs)):
            direction_of(&self.grid, doubles(pairs) + 2 * i, doubles(units) + 3 * i)
        return units
