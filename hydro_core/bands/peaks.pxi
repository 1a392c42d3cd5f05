# The largest of each row of amplitudes, against limits.

import numpy as np

cimport numpy as cnp
from libc.math cimport hypot

from ._arrays cimport doubles, packed
from ._simd cimport blocks_of
from ._threads cimport run_blocks

cdef enum:
    PEAK_ROWS = 256  # to a block

cdef struct PeakJob:
    const double* values
    const double* scales
    Py_ssize_t* out
    Py_ssize_t n_rows, width, scale_step


cdef void peak_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef PeakJob* job = <PeakJob*> shared
    cdef Py_ssize_t row, i, best
    cdef const double* z
    cdef const double* scales
    cdef double x, y, size, largest
    for row in range(block * PEAK_ROWS, min((block + 1) * PEAK_ROWS, job.n_rows)):
        z, scales = job.values + 2 * row * job.width, job.scales + row * job.scale_step
        largest, best = 0, 0
        for i in range(job.width):
            x, y = z[2 * i] * scales[i], z[2 * i + 1] * scales[i]
            if x * x + y * y > largest:
                largest, best = x * x + y * y, i
        if not 1e-280 < largest < 1e280:  # the squares are out of range
            largest, best = 0, 0
            for i in range(job.width):
                size = hypot(z[2 * i], z[2 * i + 1]) * scales[i]
                if size > largest:
                    largest, best = size, i
        job.out[row] = best


def largest_scaled(values, scales):
    """Return the index of the largest |value| * scale in each row of complex values (R, N).

    The scales are positive, with shape (R, N) or (1, N).
    """
    cdef cnp.ndarray rows = packed(values, cnp.NPY_COMPLEX128)
    cdef cnp.ndarray factors = packed(scales, cnp.NPY_FLOAT64)
    if rows.ndim != 2 or np.shape(factors) not in (np.shape(rows), (1, rows.shape[1])):
        raise ValueError("values must have shape (R, N), and scales (R, N) or (1, N)")
    cdef cnp.ndarray found = np.empty(len(rows), dtype=np.intp)
    cdef PeakJob job = PeakJob(
        doubles(rows), doubles(factors), <Py_ssize_t*> found.data, len(rows), rows.shape[1],
        rows.shape[1] if len(factors) > 1 else 0,
    )
    run_blocks(peak_block, &job, blocks_of(job.n_rows, PEAK_ROWS), rows.size)
    return found
