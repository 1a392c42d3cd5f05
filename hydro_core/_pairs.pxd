cimport numpy as cnp

from ._pair_kernel cimport CHUNK, Kernel, fill_row
from ._simd cimport Tiles

# Beams that share one row of kernel values; it bounds a block's time, and so Ctrl-C's delay.
cdef enum:
    BEAMS = 64

cdef struct Job:
    const Tiles* tiles
    const Kernel* kernel
    const double* targets  # lanes
    const double* sources  # lanes
    const double* weights  # for each beam, a row of real parts and a row of imaginary parts
    double* out
    Py_ssize_t n_targets, target_stride, n_sources, source_stride, n_beams
    bint real_part
    Py_ssize_t shift  # chunks from the diagonal, in a symmetric product


cdef class Pairs:
    cdef Job job
    cdef list buffers

    cdef double* allocate(self, Py_ssize_t count) except NULL
    cdef double* lanes(self, cnp.ndarray points, const double* origin) except NULL
    cdef int load_weights(self, weights) except -1
    cdef int load_weights_across(self, weights) except -1
    cdef int load_steered(self, shading, directions) except -1
    cdef Py_ssize_t n_blocks(self) noexcept
    cdef double work(self) noexcept


cdef inline void kernel_row(
    const Job* job, Py_ssize_t target, Py_ssize_t start, int n_lanes, double* real, double* imag
) noexcept nogil:
    """Write K for one target and a chunk of sources; with `real_part`, `imag` is scratch."""
    cdef const double* x = job.targets + target
    cdef double[3] point = [x[0], x[job.target_stride], x[2 * job.target_stride]]
    if job.real_part and job.kernel.real_part_is_sinc:
        job.tiles.sinc_row(point, job.sources + start, job.source_stride, n_lanes, real)
    else:
        fill_row(
            job.kernel, job.tiles, point, job.sources + start, job.source_stride, n_lanes,
            real, imag,
        )


cdef inline double row_gain(const Job* job) noexcept nogil:
    """The factor that the sinc tile leaves out of its rows."""
    return job.kernel.series[0] if job.real_part and job.kernel.real_part_is_sinc else 1


cdef inline void dot_weights(
    const Job* job, const double* rows, Py_ssize_t beam, Py_ssize_t start, int n_lanes,
    double* dots,
) noexcept nogil:
    cdef const double* real = job.weights + 2 * job.source_stride * beam + start
    job.tiles.dot_2x2(rows, rows + CHUNK, real, real + job.source_stride, n_lanes, dots)
