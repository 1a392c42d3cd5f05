"""A `PairKernel` over all pairs of points: as a matrix, a product and a quadratic form."""

import numpy as np

cimport numpy as cnp
from libc.string cimport memset

from ._arrays cimport aligned, doubles, empty_table, fill_lanes, split_complex, table
from ._pair_kernel cimport CHUNK, Kernel, PairKernel, fill_row
from ._simd cimport STRIP, Tiles, active_tiles, blocks_of, whole_strips
from ._threads cimport run_blocks

cnp.import_array()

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


cdef class Pairs:
    """Owns the padded copies of the inputs that a `Job` points into."""

    cdef Job job
    cdef list buffers

    def __cinit__(self, PairKernel kernel not None, targets, sources):
        cdef cnp.ndarray rows = table(targets, cnp.NPY_FLOAT64, 3, "targets")
        cdef cnp.ndarray columns = table(sources, cnp.NPY_FLOAT64, 3, "sources")
        if columns.shape[0] == 0:
            raise ValueError("sources must hold at least one point")
        self.buffers = [kernel]
        self.job.tiles, self.job.kernel = active_tiles(), &kernel.kernel
        self.job.n_targets, self.job.target_stride = rows.shape[0], whole_strips(rows.shape[0])
        self.job.n_sources = columns.shape[0]
        self.job.source_stride = whole_strips(columns.shape[0])
        self.job.targets = self.lanes(rows, doubles(columns))
        self.job.sources = self.lanes(columns, doubles(columns))

    cdef double* allocate(self, Py_ssize_t count) except NULL:
        buffer = np.empty(count + 8)
        self.buffers.append(buffer)
        return aligned(doubles(buffer))

    cdef double* lanes(self, cnp.ndarray points, const double* origin) except NULL:
        cdef Py_ssize_t n_lanes = whole_strips(points.shape[0])
        cdef double* lanes = self.allocate(3 * n_lanes)
        fill_lanes(doubles(points), points.shape[0], origin, self.job.kernel.scale, lanes, n_lanes)
        return lanes

    cdef int load_weights(self, weights) except -1:
        cdef Py_ssize_t n = self.job.n_sources, stride = self.job.source_stride, beam
        cdef cnp.ndarray beams = table(weights, cnp.NPY_COMPLEX128, n, "weights")
        cdef double* parts = self.allocate(2 * stride * beams.shape[0])
        for beam in range(beams.shape[0]):
            split_complex(doubles(beams) + 2 * n * beam, n, parts + 2 * stride * beam, stride)
        self.job.weights, self.job.n_beams = parts, beams.shape[0]
        return 0

    cdef Py_ssize_t n_blocks(self) noexcept:
        return self.job.target_stride // STRIP * blocks_of(self.job.n_beams, BEAMS)

    cdef double work(self) noexcept:
        return <double> self.job.n_targets * self.job.n_sources * (2 + self.job.n_beams / 6.0)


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


cdef void matrix_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef Job* job = <Job*> shared
    cdef double[2 * CHUNK + 8] buffer
    cdef double* rows = aligned(buffer)
    cdef Py_ssize_t target, chunk, start, count
    for target in range(block * STRIP, min((block + 1) * STRIP, job.n_targets)):
        for chunk in range(blocks_of(job.n_sources, CHUNK)):
            start = chunk * CHUNK
            count = min(CHUNK, job.n_sources - start)
            kernel_row(job, target, start, whole_strips(count), rows, rows + CHUNK)
            job.tiles.interleave(
                rows, rows + CHUNK, count, job.out + 2 * (target * job.n_sources + start)
            )


def pair_matrix(kernel, targets, sources):
    """Return K(|targets[m] - sources[n]|), complex (M, N), for points in m.

    Both triangles are computed, which is faster than mirroring one and as symmetric.
    """
    cdef Pairs pairs = Pairs(kernel, targets, sources)
    cdef cnp.ndarray matrix = empty_table(pairs.job.n_targets, pairs.job.n_sources)
    pairs.job.out = doubles(matrix)
    run_blocks(matrix_block, &pairs.job, pairs.job.target_stride // STRIP, 2 * pairs.work())
    return matrix


cdef void product_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef Job* job = <Job*> shared
    cdef Py_ssize_t n_strips = job.target_stride // STRIP
    cdef Py_ssize_t first = block % n_strips * STRIP, first_beam = block // n_strips * BEAMS
    cdef double[2 * CHUNK + 8] buffer
    cdef double* rows = aligned(buffer)
    cdef double* out
    cdef double[4] dots
    cdef double gain = row_gain(job)
    cdef Py_ssize_t chunk, start, target, beam
    cdef int n_lanes
    for chunk in range(blocks_of(job.n_sources, CHUNK)):
        start = chunk * CHUNK
        n_lanes = min(CHUNK, job.source_stride - start)
        for target in range(first, min(first + STRIP, job.n_targets)):
            kernel_row(job, target, start, n_lanes, rows, rows + CHUNK)
            if job.real_part:
                memset(rows + CHUNK, 0, n_lanes * sizeof(double))
            for beam in range(first_beam, min(first_beam + BEAMS, job.n_beams)):
                dot_weights(job, rows, beam, start, n_lanes, dots)
                out = job.out + 2 * (beam * job.n_targets + target)
                out[0] += gain * (dots[0] - dots[3])
                out[1] += gain * (dots[1] + dots[2])


def pair_product(kernel, targets, sources, weights, bint real_part=False):
    """Return sum_n K(|targets[m] - sources[n]|) weights[b, n], shape (B, M), without a matrix.

    With `real_part`, Re K takes the place of K.
    """
    cdef Pairs pairs = Pairs(kernel, targets, sources)
    pairs.load_weights(weights)
    product = np.zeros((pairs.job.n_beams, pairs.job.n_targets), dtype=np.complex128)
    pairs.job.out, pairs.job.real_part = doubles(product), real_part
    run_blocks(product_block, &pairs.job, pairs.n_blocks(), pairs.work())
    return product


cdef void sum_block(void* shared, Py_ssize_t block) noexcept nogil:
    """One strip of rows against itself, then twice against all later points."""
    cdef Job* job = <Job*> shared
    cdef Py_ssize_t stride = job.source_stride, n_strips = stride // STRIP
    cdef Py_ssize_t strip = block % n_strips, first_beam = block // n_strips * BEAMS
    cdef Py_ssize_t first = strip * STRIP, start = first, target, beam
    cdef Py_ssize_t n_beams = min(BEAMS, job.n_beams - first_beam)
    cdef double[3 * CHUNK + 8] buffer
    cdef double* rows = aligned(buffer)
    cdef const double* w
    cdef double[4] dots
    cdef double[BEAMS] sums
    cdef double gain = row_gain(job)
    cdef int n_lanes = STRIP
    while n_lanes > 0:
        memset(sums, 0, n_beams * sizeof(double))
        for target in range(first, min(first + STRIP, job.n_targets), 2):
            kernel_row(job, target, start, n_lanes, rows, rows + 2 * CHUNK)
            kernel_row(job, target + 1, start, n_lanes, rows + CHUNK, rows + 2 * CHUNK)
            for beam in range(n_beams):
                dot_weights(job, rows, first_beam + beam, start, n_lanes, dots)
                w = job.weights + 2 * stride * (first_beam + beam) + target
                sums[beam] += (
                    w[0] * dots[0] + w[stride] * dots[1] + w[1] * dots[2] + w[stride + 1] * dots[3]
                )
        for beam in range(n_beams):
            job.out[(first_beam + beam) * n_strips + strip] += (
                (1 if start == first else 2) * gain * sums[beam]
            )
        start += n_lanes
        n_lanes = min(CHUNK, stride - start)


def pair_sum(kernel, positions, weights):
    """Return sum_mn conj(w[b, m]) Re K(|r_m - r_n|) w[b, n], real (B,), in O(BN) memory.

    The error is about 1e-15 Re K(0) sum |w|^2, so a far smaller sum has lost digits.
    """
    cdef Pairs pairs = Pairs(kernel, positions, positions)
    pairs.load_weights(weights)
    partial_sums = np.zeros((pairs.job.n_beams, pairs.job.source_stride // STRIP))
    pairs.job.out, pairs.job.real_part = doubles(partial_sums), True
    run_blocks(sum_block, &pairs.job, pairs.n_blocks(), pairs.work() / 3)
    return partial_sums.sum(axis=1)
