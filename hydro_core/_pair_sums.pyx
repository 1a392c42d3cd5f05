"""A `PairKernel` over all pairs of points: as a matrix, a product and a quadratic form."""

import numpy as np

cimport numpy as cnp
from libc.string cimport memcpy, memset

from ._arrays cimport aligned, doubles, empty_table, fill_lanes, split_complex, table
from ._pair_kernel cimport CHUNK, Kernel, PairKernel, fill_row
from ._simd cimport STRIP, Tiles, active_tiles, blocks_of, whole_strips
from ._threads cimport run_blocks

cnp.import_array()

# Beams that share one row of kernel values; it bounds a block's time, and so Ctrl-C's delay.
cdef enum:
    BEAMS = 64
    MANY_BEAMS = 12  # from here on a quadratic form puts the beams in the lanes
    COLUMNS = 128  # sources to a strip of beams at a time: 32 kB of L1 cache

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


cdef void exchange_block(void* shared, Py_ssize_t block) noexcept nogil:
    """One chunk of rows against the chunk of columns `shift` further round, and the reverse.

    Within one shift no two blocks share rows or columns, which have separate halves of `out`.
    """
    cdef Job* job = <Job*> shared
    cdef Py_ssize_t stride = job.source_stride, first = block * CHUNK, target, beam
    cdef Py_ssize_t start = (block + job.shift) % blocks_of(job.n_sources, CHUNK) * CHUNK
    cdef int n_lanes = min(CHUNK, stride - start)
    cdef double[2 * CHUNK + 8] buffer
    cdef double* row = aligned(buffer)
    cdef const double* w
    cdef double* out
    cdef double[2] own_weight, own_sum
    for target in range(first, min(first + CHUNK, job.n_targets)):
        kernel_row(job, target, start, n_lanes, row, row + n_lanes)
        for beam in range(job.n_beams):
            w, out = job.weights + 2 * stride * beam, job.out + 4 * stride * beam
            own_weight[0], own_weight[1] = w[target], w[stride + target]
            if job.shift == 0:  # the diagonal block is its own reverse
                own_weight[0] = own_weight[1] = 0
            job.tiles.exchange_row(
                row, w + start, stride, n_lanes, own_weight, own_sum, out + 2 * stride + start
            )
            out[target] += own_sum[0]
            out[stride + target] += own_sum[1]


def symmetric_product(kernel, positions, weights):
    """Return `pair_product` from the positions to themselves, evaluating each pair once."""
    cdef Pairs pairs = Pairs(kernel, positions, positions)
    pairs.load_weights(weights)
    cdef Py_ssize_t n_chunks = blocks_of(pairs.job.n_sources, CHUNK), shift
    sums = np.zeros((pairs.job.n_beams, 2, 2, pairs.job.source_stride))
    pairs.job.out = doubles(sums)
    for shift in range(n_chunks // 2 + 1):
        pairs.job.shift = shift
        run_blocks(
            exchange_block, &pairs.job, shift if 2 * shift == n_chunks else n_chunks,
            pairs.work() / n_chunks,
        )
    parts = sums[..., : pairs.job.n_sources].sum(axis=1)
    return parts[:, 0] + 1j * parts[:, 1]


cdef void sum_block(void* shared, Py_ssize_t block) noexcept nogil:
    """One strip of rows against itself, then twice against all later points."""
    cdef Job* job = <Job*> shared
    cdef Py_ssize_t stride = job.source_stride, n_beams = job.n_beams
    cdef Py_ssize_t first = block * STRIP, start = first, target, beam
    cdef double[3 * CHUNK + 8] buffer
    cdef double* rows = aligned(buffer)
    cdef const double* w
    cdef double[4] dots
    cdef double[MANY_BEAMS] sums
    cdef double gain = row_gain(job)
    cdef int n_lanes = STRIP
    while n_lanes > 0:
        memset(sums, 0, n_beams * sizeof(double))
        for target in range(first, min(first + STRIP, job.n_targets), 2):
            kernel_row(job, target, start, n_lanes, rows, rows + 2 * CHUNK)
            kernel_row(job, target + 1, start, n_lanes, rows + CHUNK, rows + 2 * CHUNK)
            for beam in range(n_beams):
                dot_weights(job, rows, beam, start, n_lanes, dots)
                w = job.weights + 2 * stride * beam + target
                sums[beam] += (
                    w[0] * dots[0] + w[stride] * dots[1] + w[1] * dots[2] + w[stride + 1] * dots[3]
                )
        for beam in range(n_beams):
            job.out[beam * (stride // STRIP) + block] += (
                (1 if start == first else 2) * gain * sums[beam]
            )
        start += n_lanes
        n_lanes = min(CHUNK, stride - start)


cdef void sum_block_across(void* shared, Py_ssize_t block) noexcept nogil:
    """The same for BEAMS strips of beams in the lanes; `out` is (strips of rows, lanes)."""
    cdef Job* job = <Job*> shared
    cdef Py_ssize_t stride = job.source_stride, n_strips = stride // STRIP
    cdef Py_ssize_t first = block % n_strips * STRIP, start = first, row, column, strip, skip
    cdef Py_ssize_t first_beams = block // n_strips * BEAMS, width = whole_strips(2 * job.n_beams)
    cdef double[(STRIP + 1) * COLUMNS + 8] buffer
    cdef double* rows = aligned(buffer)
    cdef double* out = job.out + block % n_strips * width
    cdef const double* w
    cdef int n_lanes
    while start < stride:
        n_lanes = min(COLUMNS, stride - start)
        for row in range(STRIP):
            kernel_row(
                job, first + row, start, n_lanes, rows + row * COLUMNS, rows + STRIP * COLUMNS
            )
            if start == first:  # the total is doubled, and the 4 x 4 on the diagonal must not be
                for column in range(row // 4 * 4, row // 4 * 4 + 4):
                    rows[row * COLUMNS + column] /= 2
        for strip in range(first_beams, min(first_beams + BEAMS, width // STRIP)):
            w = job.weights + strip * stride * STRIP
            for row in range(STRIP // 4):
                skip = 4 * row if start == first else 0
                job.tiles.form_strip(
                    rows + 4 * row * COLUMNS + skip, COLUMNS, n_lanes - skip,
                    w + (first + 4 * row) * STRIP, w + (start + skip) * STRIP, out + strip * STRIP,
                )
        start += n_lanes


cdef sum_across(Pairs pairs):
    """Give the form of each lane."""
    cdef Py_ssize_t width = whole_strips(2 * pairs.job.n_beams)
    sums = np.zeros((pairs.job.source_stride // STRIP, width))
    pairs.job.out = doubles(sums)
    run_blocks(
        sum_block_across, &pairs.job, len(sums) * blocks_of(width // STRIP, BEAMS), pairs.work() / 5
    )
    return 2 * row_gain(&pairs.job) * sums.sum(axis=0)


def steered_pair_sum(kernel, positions, shading, directions):
    """Return `pair_sum` for the weights shading[n] exp(-jk directions[b] . positions[n])."""
    cdef Pairs pairs = Pairs(kernel, positions, positions)
    pairs.job.real_part = True
    pairs.load_steered(shading, directions)
    return sum_across(pairs).reshape(-1, 2, STRIP).sum(axis=1).ravel()[: len(directions)]


def pair_sum(kernel, positions, weights):
    """Return sum_mn conj(w[b, m]) Re K(|r_m - r_n|) w[b, n], real (B,), in O(BN) memory.

    The error is about 1e-15 Re K(0) sum |w|^2, so a far smaller sum has lost digits.
    """
    cdef Pairs pairs = Pairs(kernel, positions, positions)
    pairs.job.real_part = True
    if len(weights) >= MANY_BEAMS:
        pairs.load_weights_across(weights)
        return sum_across(pairs).reshape(-1, 2).sum(axis=1)[: len(weights)]
    pairs.load_weights(weights)
    partial_sums = np.zeros((pairs.job.n_beams, pairs.job.source_stride // STRIP))
    pairs.job.out = doubles(partial_sums)
    run_blocks(sum_block, &pairs.job, pairs.n_blocks(), pairs.work() / 3)
    return partial_sums.sum(axis=1)
