# The nearest point of many triangles, which may have no area, in a binary tree of boxes.

import numpy as np

cimport numpy as cnp
from libc.math cimport INFINITY, sqrt

from ._arrays cimport doubles, read_point, table
from ._geometry cimport Vector, along, cross, dot, minus, off_segment, squared
from ._simd cimport blocks_of
from ._threads cimport run_blocks

cdef enum:
    LEAF = 4  # the most triangles in one
    SEARCHES = 256  # to a block
    STRIDE = 6  # the most nodes of a grid that one search can pass over

cdef struct Triangle:
    Vector[3] corners
    Vector normal  # of unit length, or zero

# Node n has the children 2n and 2n + 1, and a row of `boxes`: the low corner, then the high one.
cdef struct Tree:
    const double* boxes
    const Triangle* triangles
    Py_ssize_t first_leaf, leaf_size

cdef struct Foot:
    Py_ssize_t triangle
    double square  # of its distance
    Vector place

cdef struct PointJob:
    Tree tree
    const Vector* points
    Py_ssize_t n_points
    Py_ssize_t* triangles
    Vector* places

cdef struct GridJob:
    Tree tree
    double[3] low
    double cell, reach
    Py_ssize_t n_rows, n_columns
    float* distances


cdef inline void try_triangle(
    const Tree* tree, Py_ssize_t number, Vector point, Foot* foot
) noexcept nogil:
    cdef const Triangle* triangle = tree.triangles + number
    cdef double height = dot(minus(point, triangle.corners[0]), triangle.normal)
    cdef Vector ray, side
    cdef int corner
    cdef bint over = True
    if height * height >= foot.square:
        return
    for corner in range(3):
        ray = minus(point, triangle.corners[corner])
        side = minus(triangle.corners[(corner + 1) % 3], triangle.corners[corner])
        if dot(triangle.normal, cross(side, ray)) > 0:
            continue
        over, ray = False, off_segment(ray, side)
        if squared(ray) < foot.square:
            foot[0] = Foot(number, squared(ray), minus(point, ray))
    if over:
        foot[0] = Foot(number, height * height, along(point, triangle.normal, -height))


cdef inline double box_square(const double* box, Vector point) noexcept nogil:
    return squared(Vector(
        max(box[0] - point.x, point.x - box[3], 0.0),
        max(box[1] - point.y, point.y - box[4], 0.0),
        max(box[2] - point.z, point.z - box[5], 0.0),
    ))


cdef void descend(
    const Tree* tree, Py_ssize_t node, const Vector* point, Foot* foot
) noexcept nogil:
    cdef Py_ssize_t number, first = (node - tree.first_leaf) * tree.leaf_size
    cdef double left, right
    if node >= tree.first_leaf:
        for number in range(first, first + tree.leaf_size):
            try_triangle(tree, number, point[0], foot)
        return
    left = box_square(tree.boxes + 12 * node, point[0])
    right = box_square(tree.boxes + 12 * node + 6, point[0])
    if min(left, right) < foot.square:
        descend(tree, 2 * node + (right < left), point, foot)
    if max(left, right) < foot.square:
        descend(tree, 2 * node + (right >= left), point, foot)


cdef inline void search(const Tree* tree, Vector point, double reach, Foot* foot) noexcept nogil:
    """The last point's triangle goes first, since it is likely to be near."""
    foot.square = reach * reach
    try_triangle(tree, foot.triangle, point, foot)
    descend(tree, 1, &point, foot)


cdef void point_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef PointJob* job = <PointJob*> shared
    cdef Foot foot = Foot(0, 0, Vector(0, 0, 0))
    cdef Py_ssize_t point
    for point in range(block * SEARCHES, min((block + 1) * SEARCHES, job.n_points)):
        search(&job.tree, job.points[point], INFINITY, &foot)
        job.triangles[point], job.places[point] = foot.triangle, foot.place


cdef void grid_block(void* shared, Py_ssize_t line) noexcept nogil:
    """Fill one line of nodes. One that is far out of reach answers for the next few too."""
    cdef GridJob* job = <GridJob*> shared
    cdef Foot foot = Foot(0, 0, Vector(0, 0, 0))
    cdef Vector point
    cdef double distance = 0
    cdef Py_ssize_t column
    point.x = job.low[0] + job.cell * (line // job.n_rows)
    point.y = job.low[1] + job.cell * (line % job.n_rows)
    for column in range(job.n_columns):
        distance -= job.cell
        if distance < job.reach:
            point.z = job.low[2] + job.cell * column
            search(&job.tree, point, job.reach + STRIDE * job.cell, &foot)
            distance = sqrt(foot.square)
        job.distances[line * job.n_columns + column] = min(distance, job.reach) / job.cell


cdef class TriangleTree:
    """Triangles with `corners` (F, 3, 3)."""

    cdef cnp.ndarray triangles, boxes, order
    cdef Tree tree

    def __cinit__(self, corners):
        corners = np.asarray(corners, dtype=float)
        if corners.shape[1:] != (3, 3) or not len(corners) or not np.isfinite(corners).all():
            raise ValueError("corners must be finite, and have shape (F, 3, 3)")
        n_leaves = 1 << ((len(corners) - 1) // LEAF).bit_length()
        leaf_size = (len(corners) - 1) // n_leaves + 1
        self.order = _halved(corners.sum(axis=1), n_leaves, leaf_size)
        corners = corners[self.order]
        sides = corners[:, 1:] - corners[:, :1]
        normals = np.cross(sides[:, 0], sides[:, 1])
        sizes = np.linalg.norm(normals, axis=1)
        # A needle's normal is rounding, so it counts as its three sides.
        normals /= np.where(sizes > 1e-12 * (sides**2).sum(axis=(1, 2)), sizes, np.inf)[:, None]
        self.triangles = np.concatenate([corners, normals[:, None]], axis=1).ravel()
        boxes, size = np.zeros((2 * n_leaves, 2, 3)), n_leaves
        while size:
            corners = corners.reshape(size, -1, 3)
            corners = np.stack([corners.min(axis=1), corners.max(axis=1)], axis=1)
            boxes[size : 2 * size], size = corners, size // 2
        self.boxes = boxes
        self.tree = Tree(doubles(self.boxes), <Triangle*> self.triangles.data, n_leaves, leaf_size)

    def nearest(self, points):
        """Give the triangle nearest to each point (M, 3), and the place on it."""
        cdef cnp.ndarray given = table(points, cnp.NPY_FLOAT64, 3, "points")
        cdef cnp.ndarray found = np.empty(len(given), dtype=np.intp)
        cdef cnp.ndarray places = np.empty((len(given), 3))
        cdef PointJob job = PointJob(
            self.tree, <Vector*> given.data, len(given), <Py_ssize_t*> found.data,
            <Vector*> places.data,
        )
        run_blocks(point_block, &job, blocks_of(job.n_points, SEARCHES), 2e3 * len(given))
        return self.order[found], places

    def on_grid(self, low, double cell, shape, double reach):
        """Give the distance of each node low + cell (i, j, k), at most `reach`, in cells."""
        cdef cnp.ndarray distances = np.empty(shape, dtype=np.float32)
        cdef GridJob job
        n_layers, job.n_rows, job.n_columns = shape
        job.tree, job.cell, job.reach = self.tree, cell, reach
        job.distances = <float*> distances.data
        read_point(low, job.low)
        run_blocks(grid_block, &job, n_layers * job.n_rows, 200.0 * distances.size)
        return distances


def _halved(centres, n_leaves, leaf_size):
    """Order the triangles by halving each node across its longest side. Some fill two places."""
    order = np.arange(n_leaves * leaf_size) * len(centres) // (n_leaves * leaf_size)
    centres = np.ascontiguousarray(centres.T)
    for level in range(n_leaves.bit_length() - 1):
        order = order.reshape(1 << level, -1)
        places = centres.take(order, axis=1)
        keys = places[np.ptp(places, axis=2).argmax(axis=0), np.arange(len(order))]
        order = np.take_along_axis(order, keys.argpartition(keys.shape[1] // 2, axis=1), axis=1)
    return order.ravel()
