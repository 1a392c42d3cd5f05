# Points and weights, laid out for the sums over their pairs.

import numpy as np

cimport numpy as cnp
from libc.string cimport memcpy, memset

from ._arrays cimport aligned, doubles, fill_lanes, split_complex, table
from ._simd cimport STRIP, Tiles, active_tiles, blocks_of, whole_strips

# Beams that share one row of kernel values; it bounds a block's time, and so Ctrl-C's delay.
cdef enum:
    BEAMS = 64

cdef struct PairJob:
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
    """Owns the padded copies of the inputs that a `PairJob` points into."""

    cdef PairJob job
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

    cdef int load_weights_across(self, weights) except -1:
        """Lay the weights out as (strips of beams, sources, STRIP), zero where they run out."""
        cdef Py_ssize_t n = self.job.n_sources, stride = self.job.source_stride, strip, i, beam
        cdef cnp.ndarray beams = table(weights, cnp.NPY_COMPLEX128, n, "weights")
        cdef Py_ssize_t n_beams = beams.shape[0], n_strips = blocks_of(2 * n_beams, STRIP), count
        cdef double* strips = self.allocate(n_strips * stride * STRIP)
        cdef const double* first
        self.job.weights, self.job.n_beams = strips, n_beams
        for strip in range(n_strips):
            first = doubles(beams) + strip * STRIP * n
            count = min(STRIP // 2, n_beams - strip * STRIP // 2)
            for i in range(stride):
                if i >= n or count < STRIP // 2:
                    memset(strips, 0, STRIP * sizeof(double))
                for beam in range(count if i < n else 0):
                    memcpy(strips + 2 * beam, first + 2 * (beam * n + i), 2 * sizeof(double))
                strips += STRIP
        return 0

    cdef int load_steered(self, shading, directions) except -1:
        """The same for one shading under many steerings: strips of real, then imaginary parts."""
        cdef cnp.ndarray units = table(directions, cnp.NPY_FLOAT64, 3, "directions")
        cdef Py_ssize_t n = self.job.n_sources, stride = self.job.source_stride, strip, i, lane
        cdef cnp.ndarray weights = table([shading], cnp.NPY_COMPLEX128, n, "shading")
        cdef Py_ssize_t n_beams = units.shape[0]
        cdef double* real = self.allocate(2 * whole_strips(n_beams) * stride)
        cdef double* imag
        cdef const double* x = self.job.sources
        cdef double[3 * STRIP] lanes
        cdef double[3] row, zero = [0, 0, 0]
        cdef double a, b
        self.job.weights, self.job.n_beams = real, whole_strips(n_beams)
        for strip in range(blocks_of(n_beams, STRIP)):
            fill_lanes(
                doubles(units) + 3 * STRIP * strip, min(STRIP, n_beams - STRIP * strip), zero, -1,
                lanes, STRIP,
            )
            for i in range(stride):
                row = [x[i], x[stride + i], x[2 * stride + i]]
                imag = real + stride * STRIP
                self.job.tiles.phasors(lanes, STRIP, STRIP, row, 1, real, imag)
                a = doubles(weights)[2 * i] if i < n else 0
                b = doubles(weights)[2 * i + 1] if i < n else 0
                if a != 1 or b != 0:
                    for lane in range(STRIP):
                        real[lane], imag[lane] = (
                            a * real[lane] - b * imag[lane], a * imag[lane] + b * real[lane]
                        )
                real += STRIP
            real += stride * STRIP
        return 0

    cdef Py_ssize_t n_blocks(self) noexcept:
        return self.job.target_stride // STRIP * blocks_of(self.job.n_beams, BEAMS)

    cdef double work(self) noexcept:
        return <double> self.job.n_targets * self.job.n_sources * (2 + self.job.n_beams / 6.0)


cdef inline void kernel_row(
    const PairJob* job, Py_ssize_t target, Py_ssize_t start, int n_lanes, double* real, double* imag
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


cdef inline double row_gain(const PairJob* job) noexcept nogil:
    """The factor that the sinc tile leaves out of its rows."""
    return job.kernel.series[0] if job.real_part and job.kernel.real_part_is_sinc else 1


cdef inline void dot_weights(
    const PairJob* job, const double* rows, Py_ssize_t beam, Py_ssize_t start, int n_lanes,
    double* dots,
) noexcept nogil:
    cdef const double* real = job.weights + 2 * job.source_stride * beam + start
    job.tiles.dot_2x2(rows, rows + CHUNK, real, real + job.source_stride, n_lanes, dots)
