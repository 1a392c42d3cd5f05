# Unit vectors, made and checked in one pass; NumPy would spend longer than a small pattern.

cimport numpy as cnp
from libc.math cimport M_PI, cos, fabs, fmod, isfinite, rint, sin, sqrt

from ._arrays cimport doubles, packed, table


cdef inline bint is_unit(const double* u) noexcept nogil:
    return fabs(u[0] * u[0] + u[1] * u[1] + u[2] * u[2] - 1) < 1e-15


cdef inline bint normalise_one(double* u) noexcept nogil:
    cdef double largest = max(fabs(u[0]), fabs(u[1]), fabs(u[2]))
    if not (isfinite(u[0]) and isfinite(u[1]) and isfinite(u[2]) and largest > 0):
        return False
    # Dividing by the largest first keeps the squares of any finite length in range.
    cdef double x = u[0] / largest, y = u[1] / largest, z = u[2] / largest
    cdef double length = sqrt(x * x + y * y + z * z)
    u[0], u[1], u[2] = x / length, y / length, z / length
    return True


def normalise(vectors):
    """Return vectors (..., 3) at unit length, and the flat index of the first with no direction.

    The index is -1 if none is zero, NaN or infinite. Vectors of unit length to rounding are
    left as they are, and an array that holds only such is not copied.
    """
    cdef cnp.ndarray array = packed(vectors, cnp.NPY_FLOAT64)
    if array.ndim == 0 or array.shape[array.ndim - 1] != 3:
        raise ValueError(f"vectors must have shape (..., 3), got {(<object> array).shape}")
    cdef Py_ssize_t count = cnp.PyArray_SIZE(array) // 3, first = 0, i
    cdef double* u = doubles(array)
    while first < count and is_unit(u + 3 * first):
        first += 1
    if first < count:
        array = cnp.PyArray_NewCopy(array, cnp.NPY_CORDER)
        u = doubles(array)
        for i in range(first, count):
            if not (is_unit(u + 3 * i) or normalise_one(u + 3 * i)):
                return array, i
    return array, -1


cdef inline void sincos_degrees(double angle, double* sine, double* cosine) noexcept nogil:
    """Reduce in degrees, where it is exact, so that multiples of 90 give exact zeros."""
    if fabs(angle) > 720:
        angle = fmod(angle, 360)
    cdef double quarters = rint(angle / 90), rest = (angle - 90 * quarters) * (M_PI / 180)
    cdef double s = sin(rest), c = cos(rest)
    cdef int quadrant = <int> quarters & 3
    if quadrant & 1:
        s, c = c, -s
    sine[0], cosine[0] = (-s, -c) if quadrant & 2 else (s, c)


def from_angles(azimuth, elevation):
    """Return (cos el cos az, cos el sin az, sin el) for finite degrees that broadcast."""
    cdef cnp.broadcast angles = cnp.PyArray_MultiIterNew2(
        packed(azimuth, cnp.NPY_FLOAT64), packed(elevation, cnp.NPY_FLOAT64)
    )
    cdef cnp.npy_intp[2] shape = [cnp.PyArray_MultiIter_SIZE(angles), 3]
    cdef cnp.ndarray vectors = cnp.PyArray_EMPTY(2, shape, cnp.NPY_FLOAT64, 0)
    cdef double* u = doubles(vectors)
    cdef double el, last_el = 0, sin_el = 0, cos_el = 1, sin_az, cos_az
    for _ in range(shape[0]):
        el = (<double*> cnp.PyArray_MultiIter_DATA(angles, 1))[0]
        if el != last_el:
            sincos_degrees(el, &sin_el, &cos_el)
            last_el = el
        sincos_degrees((<double*> cnp.PyArray_MultiIter_DATA(angles, 0))[0], &sin_az, &cos_az)
        # Adding zero turns -0 into 0.
        u[0], u[1], u[2] = cos_el * cos_az + 0.0, cos_el * sin_az + 0.0, sin_el + 0.0
        u += 3
        cnp.PyArray_MultiIter_NEXT(angles)
    return vectors.reshape((<object> angles).shape + (3,))


def angle_keys(units):
    """Return whole numbers (2, M) that tell apart the polar angles and the azimuths.

    Directions (M, 3) with one key differ in that angle by under 2e-15.
    """
    cdef cnp.ndarray vectors = table(units, cnp.NPY_FLOAT64, 3, "units")
    cdef Py_ssize_t count = vectors.shape[0], i
    cdef cnp.npy_intp[2] shape = [2, count]
    cdef cnp.ndarray keys = cnp.PyArray_EMPTY(2, shape, cnp.NPY_INT64, 0)
    cdef cnp.int64_t* key = <cnp.int64_t*> cnp.PyArray_DATA(keys)
    cdef const double* u = doubles(vectors)
    cdef double across, steps = 2.0**50
    for i in range(count):
        # These ratios change half as fast as the angles or more, and need no arctangent.
        across = sqrt(u[0] * u[0] + u[1] * u[1])
        key[i] = <cnp.int64_t> (u[2] / (fabs(u[2]) + across) * steps)
        key[count + i] = (u[1] < 0) + 2 * <cnp.int64_t> (
            steps if across < 1e-100 else u[0] / (fabs(u[0]) + fabs(u[1])) * steps
        )
        u += 3
    return keys
