# Lines and elliptic arcs in the (r, z) plane, and the polynomials that live on them.

import numpy as np

cimport numpy as cnp
from libc.math cimport INFINITY, cos, fabs, sin, sqrt

from ._arrays cimport doubles, packed, table
from ._simd cimport blocks_of
from ._threads cimport run_blocks

cdef enum:
    FUNCTIONS = 17  # on a panel of the highest degree
    FEET = 1024  # points to a block
    LOOKS = 8  # stretches of an arc among which a foot is sought

MAX_DEGREE = FUNCTIONS - 1

ctypedef struct Pair:
    double r, z

# For 0 ≤ u ≤ 1 the derivative is slope cos(turn u) + bend sin(turn u) / turn.
ctypedef struct Curve:
    Pair start, slope, bend
    double turn

cdef double[FUNCTIONS] RISES, FALLS, BUBBLE_SCALES
for _n in range(2, FUNCTIONS):
    RISES[_n], FALLS[_n] = (2.0 * _n - 1) / _n, (_n - 1.0) / _n
    BUBBLE_SCALES[_n] = 1 / sqrt(4.0 * _n - 2)


cdef inline double dot(Pair a, Pair b) noexcept nogil:
    return a.r * b.r + a.z * b.z


cdef inline Pair difference(Pair a, Pair b) noexcept nogil:
    return Pair(a.r - b.r, a.z - b.z)


cdef inline double distance(Pair a, Pair b) noexcept nogil:
    cdef Pair gap = difference(a, b)
    return sqrt(dot(gap, gap))


cdef inline Pair slope_at(const Curve* curve, double u) noexcept nogil:
    if curve.turn == 0:
        return curve.slope
    cdef double a = cos(curve.turn * u), b = sin(curve.turn * u) / curve.turn
    return Pair(a * curve.slope.r + b * curve.bend.r, a * curve.slope.z + b * curve.bend.z)


cdef inline Pair chord(const Curve* curve, double u, double step) noexcept nogil:
    """Give the way from u to u + step, without subtracting close positions."""
    cdef Pair middle = slope_at(curve, u + step / 2)
    if curve.turn != 0:
        step = 2 * sin(curve.turn * step / 2) / curve.turn
    return Pair(step * middle.r, step * middle.z)


cdef inline Pair place_at(const Curve* curve, double u) noexcept nogil:
    cdef Pair way = chord(curve, 0, u)
    return Pair(fabs(curve.start.r + way.r), curve.start.z + way.z)


cdef inline void fill_basis(
    double u, int degree, double weight, double* values, double* slopes
) noexcept nogil:
    """Write the two hats, then the integrated Legendre polynomials; and their derivatives."""
    cdef double x = 2 * u - 1, before = weight, last = weight * x, legendre
    cdef int n
    values[0], values[1] = weight * (1 - u), weight * u
    slopes[0], slopes[1] = -weight, weight
    for n in range(2, degree + 1):
        legendre = RISES[n] * x * last - FALLS[n] * before
        values[n] = (legendre - before) * BUBBLE_SCALES[n]
        slopes[n] = last * (4 * n - 2) * BUBBLE_SCALES[n]
        before, last = last, legendre


def basis_values(places):
    """Return the functions of a panel at places (K,) from 0 to 1, shape (K, MAX_DEGREE + 1)."""
    cdef cnp.ndarray given = packed(np.ravel(places), cnp.NPY_FLOAT64)
    values = np.empty((len(given), FUNCTIONS))
    cdef double[FUNCTIONS] unused
    cdef double* out = doubles(values)
    cdef Py_ssize_t i
    for i in range(given.shape[0]):
        fill_basis(doubles(given)[i], FUNCTIONS - 1, 1, out + i * FUNCTIONS, unused)
    return values


cdef double foot_on(const Curve* curve, Pair point) noexcept nogil:
    """Take the nearest of a few samples, then Newton's steps within a shrinking bracket."""
    cdef double u = 0, least = INFINITY, gap, low, high, pull, stiffness, step
    cdef Pair away, slope, bend
    cdef int i
    if curve.turn == 0:
        u = dot(difference(point, curve.start), curve.slope) / dot(curve.slope, curve.slope)
        return min(max(u, 0), 1)
    for i in range(LOOKS + 1):
        gap = distance(place_at(curve, i / <double> LOOKS), point)
        if gap < least:
            u, least = i / <double> LOOKS, gap
    low, high = max(u - 1.0 / LOOKS, 0), min(u + 1.0 / LOOKS, 1)
    for i in range(60):
        bend, slope = chord(curve, 0, u), slope_at(curve, u)
        away = difference(bend, difference(point, curve.start))
        bend.r = curve.bend.r - curve.turn * curve.turn * bend.r
        bend.z = curve.bend.z - curve.turn * curve.turn * bend.z
        pull, stiffness = dot(away, slope), dot(slope, slope) + dot(away, bend)
        if pull > 0:
            high = u
        else:
            low = u
        if stiffness > 0 and low <= u - pull / stiffness <= high:
            step = -pull / stiffness
        else:
            step = (low + high) / 2 - u
        u += step
        if fabs(step) < 1e-14:
            break
    return u


cdef struct FootJob:
    const Curve* curves
    const Py_ssize_t* groups
    const Pair* points
    const Py_ssize_t* wanted
    Py_ssize_t* found
    double* places
    Py_ssize_t n_curves, n_points


cdef void find_feet(void* shared, Py_ssize_t block) noexcept nogil:
    cdef FootJob* job = <FootJob*> shared
    cdef Py_ssize_t i, c
    cdef double least, u, gap
    for i in range(block * FEET, min((block + 1) * FEET, job.n_points)):
        least = INFINITY
        for c in range(job.n_curves):
            if job.wanted[i] < 0 or job.wanted[i] == job.groups[c]:
                u = foot_on(job.curves + c, job.points[i])
                gap = distance(place_at(job.curves + c, u), job.points[i])
                if gap < least:
                    least, job.found[i], job.places[i] = gap, c, u


cdef inline Py_ssize_t* indices(cnp.ndarray array) noexcept:
    return <Py_ssize_t*> cnp.PyArray_DATA(array)


cdef cnp.ndarray one_each(values, int dtype, Py_ssize_t count, str name):
    cdef cnp.ndarray array = packed(values, dtype)
    if array.ndim != 1 or array.shape[0] != count:
        raise ValueError(f"{name} must have shape ({count},), got {np.shape(values)}")
    return array


def nearest_places(curves, groups, points, wanted):
    """Return the nearest of the curves (K, 7) to each point (M, 2), and the place on that curve.

    A point looks only at the curves whose group is the one it wants, or at all if it wants -1.
    """
    cdef cnp.ndarray lines = table(curves, cnp.NPY_FLOAT64, 7, "curves")
    cdef cnp.ndarray targets = table(points, cnp.NPY_FLOAT64, 2, "points")
    labels = one_each(groups, cnp.NPY_INTP, len(lines), "groups")
    choices = one_each(wanted, cnp.NPY_INTP, len(targets), "wanted")
    found, places = np.zeros(len(targets), dtype=np.intp), np.zeros(len(targets))
    cdef FootJob job = FootJob(
        <Curve*> doubles(lines), indices(labels), <Pair*> doubles(targets), indices(choices),
        indices(found), doubles(places), len(lines), len(targets),
    )
    run_blocks(find_feet, &job, blocks_of(job.n_points, FEET), 100.0 * job.n_points * job.n_curves)
    return found, places
