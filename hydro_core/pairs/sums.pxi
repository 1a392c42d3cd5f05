# The quadratic form of a `PairKernel` over all pairs of points.

import numpy as np

cimport numpy as cnp
from libc.string cimport memset

from ._arrays cimport aligned, doubles
from ._simd cimport STRIP, blocks_of, whole_strips
from ._threads cimport run_blocks

cdef enum:
    MANY_BEAMS = 12  # from here on a quadratic form puts the beams in the lanes
    COLUMNS = 128  # sources to a strip of beams at a time: 32 kB of L1 cache


cdef void sum_block(void* shared, Py_ssize_t block) noexcept nogil:
    """One strip of rows against itself, then twice against all later points."""
    cdef PairJob* job = <PairJob*> shared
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
    cdef PairJob* job = <PairJob*> shared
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
    """Return sum_mn conj(w[b, m]) Re K(|r_m - r_n|) w[b, n], in O(BN) memory.

    The error is about 1e-15 Re K(0) sum |w|^2, so a far smaller sum has lost digits.

    Parameters
    ----------
    kernel : PairKernel
        The function K.
    positions : array_like
        In m, shape (N, 3).
    weights : array_like
        Complex, shape (B, N).

    Returns
    -------
    ndarray
        Real, shape (B,).

    Raises
    ------
    ValueError
        If a shape is wrong. Values are not checked, so NaN passes through.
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
