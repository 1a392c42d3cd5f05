# Unit vectors, made and checked in one pass; NumPy would spend longer than a small pattern.

import numpy as np

cimport numpy as cnp
from libc.math cimport M_PI, cos, fabs, fmod, isfinite, rint, sin, sqrt
from libc.stdlib cimport llabs
from libc.string cimport memset

from ._arrays cimport doubles, packed, table
from ._simd cimport blocks_of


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


cdef enum:
    MOST_ANGLES = 2048
    ANGLE_CHUNK = 256
    ANGLE_BITS = 13  # of a slot; each angle takes two, so the table stays half empty

cdef struct Angles:
    short[1 << ANGLE_BITS] slots  # a label plus 1, or 0
    cnp.int64_t[MOST_ANGLES] keys
    Py_ssize_t[MOST_ANGLES] picks
    Py_ssize_t count


cdef inline size_t slot_for(const Angles* seen, cnp.int64_t key, bint empty) noexcept nogil:
    """Give the first slot from the key's own that is empty or, unless `empty`, has a near key."""
    cdef size_t slot = (<cnp.uint64_t> (key >> 2) * 0x9E3779B97F4A7C15ULL) >> (64 - ANGLE_BITS)
    while seen.slots[slot] and (empty or llabs(seen.keys[seen.slots[slot] - 1] - key) > 2):
        slot = (slot + 1) % (1 << ANGLE_BITS)
    return slot


cdef inline Py_ssize_t angle_label(Angles* seen, double ratio, Py_ssize_t index) noexcept nogil:
    """Give ratios that differ only by rounding one label; give -1 if there are too many."""
    cdef cnp.int64_t key = <cnp.int64_t> (ratio * 2.0**52) if fabs(ratio) <= 1 else 1LL << 60
    cdef Py_ssize_t label = seen.slots[slot_for(seen, key, False)] - 1
    if label < 0 and seen.count < MOST_ANGLES:
        label, seen.count = seen.count, seen.count + 1
        seen.keys[label], seen.picks[label] = key, index
        seen.slots[slot_for(seen, key - 2, True)] = label + 1
        seen.slots[slot_for(seen, key + 2, True)] = label + 1
    return label


def grid_cells(units):
    """Find the grid of polar angles and of azimuths, up to their sign, that holds units (M, 3).

    Return the index of one direction on each of T rings, the same for P azimuths, and each
    direction's flat index in a table (T, P, 2), where negative azimuths come second. Return None
    if there are over 2,048 of either angle.
    """
    cdef cnp.ndarray vectors = table(units, cnp.NPY_FLOAT64, 3, "units")
    cdef Py_ssize_t count = vectors.shape[0], chunk, first, i, ring, column
    cdef cnp.ndarray cells = np.empty(count, dtype=np.intp)
    cdef Py_ssize_t* cell = <Py_ssize_t*> cnp.PyArray_DATA(cells)
    cdef const double* u = doubles(vectors)
    cdef Angles[2] seen
    cdef double[2][ANGLE_CHUNK] ratios
    cdef double across
    memset(seen, 0, sizeof(seen))
    for chunk in range(blocks_of(count, ANGLE_CHUNK)):
        first = chunk * ANGLE_CHUNK
        # These ratios change half as fast as the angles or more, and need no arctangent. They are
        # made ahead, so that no look-up waits for a division.
        for i in range(min(ANGLE_CHUNK, count - first)):
            across = sqrt(u[0] * u[0] + u[1] * u[1])
            ratios[0][i] = u[2] / (fabs(u[2]) + across)
            ratios[1][i] = 1 if across < 1e-100 else u[0] / (fabs(u[0]) + fabs(u[1]))
            cell[first + i] = u[1] < 0
            u += 3
        for i in range(min(ANGLE_CHUNK, count - first)):
            ring = angle_label(seen, ratios[0][i], first + i)
            column = angle_label(seen + 1, ratios[1][i], first + i)
            if ring < 0 or column < 0:
                return None
            cell[first + i] += 2 * (ring * MOST_ANGLES + column)
    for i in range(count):
        cell[i] -= 2 * (MOST_ANGLES - seen[1].count) * (<size_t> cell[i] // (2 * MOST_ANGLES))
    rings = np.array([seen[0].picks[i] for i in range(seen[0].count)], dtype=np.intp)
    return rings, np.array([seen[1].picks[i] for i in range(seen[1].count)], dtype=np.intp), cells
