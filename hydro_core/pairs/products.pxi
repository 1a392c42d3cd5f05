# A `PairKernel` over all pairs of points, as a matrix and as a product.

import numpy as np

cimport numpy as cnp
from libc.string cimport memset

from ._arrays cimport aligned, doubles, empty_table
from ._simd cimport STRIP, blocks_of, whole_strips
from ._threads cimport run_blocks


cdef void matrix_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef PairJob* job = <PairJob*> shared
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
    """Return K(|targets[m] - sources[n]|) for all pairs.

    Both triangles are computed, which is faster than mirroring one and as symmetric.

    Parameters
    ----------
    kernel : PairKernel
        The function K.
    targets, sources : array_like
        Points in m, shapes (M, 3) and (N, 3).

    Returns
    -------
    ndarray
        Complex, shape (M, N).

    Raises
    ------
    ValueError
        If a shape is wrong. Values are not checked, so NaN passes through.
    """
    cdef Pairs pairs = Pairs(kernel, targets, sources)
    cdef cnp.ndarray matrix = empty_table(pairs.job.n_targets, pairs.job.n_sources)
    pairs.job.out = doubles(matrix)
    run_blocks(matrix_block, &pairs.job, pairs.job.target_stride // STRIP, 2 * pairs.work())
    return matrix


cdef struct TriangleJob:
    PairJob pairs
    Py_ssize_t size


cdef void triangle_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef TriangleJob* job = <TriangleJob*> shared
    cdef Py_ssize_t size = job.size, padded = whole_strips(size), row, chunk, start, count
    cdef double[2 * CHUNK + 8] buffer
    cdef double* rows = aligned(buffer)
    cdef double* out
    for row in range(size):
        out = job.pairs.out + 2 * (block * size + row) * size
        for chunk in range(row // CHUNK + 1):
            start = chunk * CHUNK
            count = min(CHUNK, row + 1 - start)
            kernel_row(
                &job.pairs, block * padded + row, block * padded + start, whole_strips(count), rows,
                rows + CHUNK,
            )
            job.pairs.tiles.interleave(rows, rows + CHUNK, count, out + 2 * start)
        memset(out + 2 * (row + 1), 0, 2 * (size - row - 1) * sizeof(double))


def pair_triangles(kernel, targets, sources, members):
    """Return the lower triangle of `pair_matrix` for each row of indices (T, n), as (T, n, n)."""
    padded = np.pad(members, ((0, 0), (0, -np.shape(members)[1] % STRIP)), "edge").ravel()
    cdef Pairs pairs = Pairs(kernel, np.take(targets, padded, 0), np.take(sources, padded, 0))
    cdef TriangleJob job
    job.pairs, job.size = pairs.job, np.shape(members)[1]
    triangles = np.empty((len(members), job.size, job.size), dtype=np.complex128)
    job.pairs.out = doubles(triangles)
    run_blocks(triangle_block, &job, len(members), 4.0 * triangles.size)
    return triangles


cdef void product_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef PairJob* job = <PairJob*> shared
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
    """Return sum_n K(|targets[m] - sources[n]|) weights[b, n], without forming the matrix.

    Parameters
    ----------
    kernel : PairKernel
        The function K.
    targets, sources : array_like
        Points in m, shapes (M, 3) and (N, 3).
    weights : array_like
        Complex, shape (B, N).
    real_part : bool, default False
        Whether Re K takes the place of K.

    Returns
    -------
    ndarray
        Complex, shape (B, M).

    Raises
    ------
    ValueError
        If a shape is wrong. Values are not checked, so NaN passes through.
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
    cdef PairJob* job = <PairJob*> shared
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
