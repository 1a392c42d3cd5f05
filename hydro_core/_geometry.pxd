# Vectors in space, and the walk through a tree of boxes, for the kernels that work on meshes.

from libc.math cimport sqrt


cdef struct Vector:
    double x, y, z


cdef inline Vector minus(Vector a, Vector b) noexcept nogil:
    return Vector(a.x - b.x, a.y - b.y, a.z - b.z)


cdef inline Vector along(Vector start, Vector step, double times) noexcept nogil:
    return Vector(start.x + times * step.x, start.y + times * step.y, start.z + times * step.z)


cdef inline Vector scaled(Vector a, double times) noexcept nogil:
    return Vector(times * a.x, times * a.y, times * a.z)


cdef inline Vector halfway(Vector a, Vector b) noexcept nogil:
    return along(a, minus(b, a), 0.5)


cdef inline double dot(Vector a, Vector b) noexcept nogil:
    return a.x * b.x + a.y * b.y + a.z * b.z


cdef inline double squared(Vector a) noexcept nogil:
    return dot(a, a)


cdef inline Vector cross(Vector a, Vector b) noexcept nogil:
    return Vector(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


cdef inline Vector unit(Vector a) noexcept nogil:
    return scaled(a, 1 / sqrt(squared(a) + 1e-300))


cdef inline Vector off_segment(Vector ray, Vector step) noexcept nogil:
    """Give the way to the tip of `ray` from the nearest point of `step`. Both have one start."""
    return along(ray, step, -min(max(dot(ray, step) / (squared(step) + 1e-300), 0.0), 1.0))


cdef inline Py_ssize_t node_after(Py_ssize_t node) noexcept nogil:
    """Skip all that is under node n, whose children are 2n and 2n + 1. Give 0 at the tree's end."""
    while node & 1:
        node >>= 1
    return node + 1 if node else 0
