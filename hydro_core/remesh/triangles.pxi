# Triangles that are set up to tell quickly whether a point is near them.

from libc.math cimport sqrt

from ._geometry cimport (
    Vector,
    along,
    cross,
    dot,
    halfway,
    minus,
    off_segment,
    scaled,
    squared,
    unit,
)


# The slopes are those of the second and third corners' barycentric weights.
cdef struct Triangle:
    Vector[3] corners
    Vector[2] slopes
    Vector normal


cdef inline void set_triangle(Triangle* out, Vector a, Vector b, Vector c) noexcept nogil:
    cdef Vector across = cross(minus(b, a), minus(c, a))
    cdef double inverse = 1 / (squared(across) + 1e-300)
    out.corners[0], out.corners[1], out.corners[2] = a, b, c
    out.slopes[0] = scaled(cross(minus(c, a), across), inverse)
    out.slopes[1] = scaled(cross(across, minus(b, a)), inverse)
    out.normal = scaled(across, sqrt(inverse))


cdef inline double height_over(
    const Triangle* face, Vector point, double* weights
) noexcept nogil:
    """Also write the barycentric weights of the point's foot in the face's plane."""
    cdef Vector ray = minus(point, face.corners[0])
    weights[1], weights[2] = dot(ray, face.slopes[0]), dot(ray, face.slopes[1])
    weights[0] = 1 - weights[1] - weights[2]
    return dot(ray, face.normal)


cdef inline double square_if_over(const Triangle* face, Vector point) noexcept nogil:
    """Give the squared distance of a point whose foot is within the face, and else a huge one."""
    cdef double[3] weights
    cdef double height = height_over(face, point, weights)
    return height * height if min(weights[0], weights[1], weights[2]) >= 0 else 1e300


cdef inline double square_to_side(const Triangle* face, int side, Vector point) noexcept nogil:
    cdef Vector start = face.corners[(side + 1) % 3]
    return squared(off_segment(minus(point, start), minus(face.corners[(side + 2) % 3], start)))


cdef inline bint is_within(const Triangle* face, Vector point, double reach) noexcept nogil:
    cdef double[3] weights
    cdef double height = height_over(face, point, weights)
    cdef int side
    if height * height > reach * reach:
        return False
    for side in range(3):
        if weights[side] < 0 and square_to_side(face, side, point) <= reach * reach:
            return True
    return min(weights[0], weights[1], weights[2]) >= 0
