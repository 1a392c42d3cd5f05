# Finds directions that are each other's opposite, and so share one sine and cosine.

import numpy as np

cimport numpy as cnp
from libc.math cimport fabs
from libc.stdint cimport int64_t, uint64_t

from ._arrays cimport doubles, table

# Opposite to within the rounding of a unit vector.
cdef double TOLERANCE = 5e-16
# A bounded search keeps many equal directions from taking quadratic time; a miss costs only speed.
cdef enum:
    PROBES = 8


cdef inline uint64_t quantised(double x) noexcept nogil:
    """Round to steps of 2^-30, alike for both signs; anything outside (-2, 2) counts as 0."""
    return <int64_t> (x * 1073741824.0 + (0.5 if x > 0 else -0.5)) if fabs(x) < 2 else 0


cdef inline uint64_t axis_hash(const double* u) noexcept nogil:
    """Give u and -u the same hash."""
    cdef uint64_t mixed = (
        quantised(u[0]) * 0x9E3779B97F4A7C15ULL
        + quantised(u[1]) * 0xC2B2AE3D27D4EB4FULL
        + quantised(u[2]) * 0x165667B19E3779F9ULL
    )
    return min(mixed, 0 - mixed) >> 20


cdef inline bint are_opposite(const double* u, const double* v) noexcept nogil:
    return (
        fabs(u[0] + v[0]) <= TOLERANCE
        and fabs(u[1] + v[1]) <= TOLERANCE
        and fabs(u[2] + v[2]) <= TOLERANCE
    )


def pair_opposites(directions):
    """Return rows (index, index of its opposite or -1) that hold each of (M, 3) directions once."""
    cdef cnp.ndarray vectors = table(directions, cnp.NPY_FLOAT64, 3, "directions")
    cdef const double* units = doubles(vectors)
    cdef Py_ssize_t count = vectors.shape[0], size = 1, n_pairs = 0, i, _probe, waiting
    result = np.empty(2 * count, dtype=np.intp)
    cdef Py_ssize_t[::1] pairs = result
    while size < count:
        size *= 2
    cdef Py_ssize_t[::1] slots = np.full(size + PROBES, -1, dtype=np.intp)
    cdef Py_ssize_t* slot
    with nogil:
        for i in range(count):
            slot = &slots[axis_hash(units + 3 * i) & (size - 1)]
            for _probe in range(PROBES):
                waiting = slot[0]
                if waiting < 0 or (
                    pairs[2 * waiting + 1] < 0
                    and are_opposite(units + 3 * i, units + 3 * pairs[2 * waiting])
                ):
                    break
                slot += 1
            else:
                waiting = -1
            if waiting >= 0:
                pairs[2 * waiting + 1] = i
            else:
                slot[0] = n_pairs
                pairs[2 * n_pairs], pairs[2 * n_pairs + 1] = i, -1
                n_pairs += 1
    return result[: 2 * n_pairs].reshape(-1, 2)
