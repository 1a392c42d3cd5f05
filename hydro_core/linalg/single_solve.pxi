# Single-precision LU of a complex symmetric matrix, for a solve that is then refined.

import numpy as np

cimport numpy as cnp
from libc.limits cimport INT_MAX
from scipy.linalg.cython_blas cimport cgemm, csyrk, ctrsm, ctrsv

from ._arrays cimport table
from ._simd cimport blocks_of
from ._threads cimport run_blas_blocks

from ._blas_threads import single_threaded_blas

cdef extern from "<complex.h>" nogil:
    float complex csqrtf(float complex)

cdef enum:
    SINGLE_PANEL = 256  # columns to a block
    LEAF = 8  # columns that are factored without BLAS
    SINGLE_SIDES = 64  # right-hand sides to a block

# BLAS reads our rows as columns, so it sees an upper triangle, which becomes U.
cdef struct SingleJob:
    float complex* matrix
    int n
    int start  # first row of the panel being eliminated
    float complex* sides
    Py_ssize_t n_sides


cdef inline float complex* single_entry(
    const SingleJob* job, Py_ssize_t row, Py_ssize_t column
) noexcept nogil:
    return job.matrix + column * job.n + row


cdef void divide(SingleJob* job, int start, int depth, int column, int width) noexcept nogil:
    """Turn the rows of a factored diagonal block into rows of U, in some later columns."""
    cdef float complex one = 1
    ctrsm(
        "L", "U", "T", "N", &depth, &width, &one, single_entry(job, start, start), &job.n,
        single_entry(job, start, column), &job.n,
    )


cdef void eliminate(SingleJob* job, int start, int depth, int column, int width) noexcept nogil:
    """Take those rows' share from these columns, down to the diagonal."""
    cdef float complex one = 1, minus_one = -1
    cdef int below = start + depth, height = column - below
    if height:
        cgemm(
            "T", "N", &height, &width, &depth, &minus_one, single_entry(job, start, below), &job.n,
            single_entry(job, start, column), &job.n, &one, single_entry(job, below, column),
            &job.n,
        )
    csyrk(
        "U", "T", &width, &depth, &minus_one, single_entry(job, start, column), &job.n, &one,
        single_entry(job, column, column), &job.n,
    )


cdef void factor_diagonal(SingleJob* job, int start, int size) noexcept nogil:
    cdef int half = size // 2, row, column, i
    cdef float complex value
    if size > LEAF:
        factor_diagonal(job, start, half)
        divide(job, start, half, start + half, size - half)
        eliminate(job, start, half, start + half, size - half)
        factor_diagonal(job, start + half, size - half)
        return
    for column in range(start, start + size):
        for row in range(start, column + 1):
            value = single_entry(job, row, column)[0]
            for i in range(start, row):
                value = value - single_entry(job, i, row)[0] * single_entry(job, i, column)[0]
            single_entry(job, row, column)[0] = (
                csqrtf(value) if row == column else value / single_entry(job, row, row)[0]
            )


cdef void divide_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef SingleJob* job = <SingleJob*> shared
    cdef int column = job.start + (block + 1) * SINGLE_PANEL
    divide(job, job.start, SINGLE_PANEL, column, min(SINGLE_PANEL, job.n - column))


cdef void eliminate_single_block(void* shared, Py_ssize_t block) noexcept nogil:
    """The longest columns go first, and the next diagonal block is factored as the last."""
    cdef SingleJob* job = <SingleJob*> shared
    cdef int column = (blocks_of(job.n, SINGLE_PANEL) - 1 - block) * SINGLE_PANEL
    cdef int width = min(SINGLE_PANEL, job.n - column)
    eliminate(job, job.start, SINGLE_PANEL, column, width)
    if column == job.start + SINGLE_PANEL:
        factor_diagonal(job, column, width)


cdef void solve_single_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef SingleJob* job = <SingleJob*> shared
    cdef int count = min(SINGLE_SIDES, job.n_sides - block * SINGLE_SIDES), step = 1
    cdef float complex* sides = job.sides + block * SINGLE_SIDES * job.n
    cdef float complex one = 1
    if count == 1:  # trsm would first copy the whole triangle
        ctrsv("U", "T", "N", &job.n, job.matrix, &job.n, sides, &step)
        ctrsv("U", "N", "N", &job.n, job.matrix, &job.n, sides, &step)
    else:
        ctrsm("L", "U", "T", "N", &job.n, &count, &one, job.matrix, &job.n, sides, &job.n)
        ctrsm("L", "U", "N", "N", &job.n, &count, &one, job.matrix, &job.n, sides, &job.n)


cdef class SingleLU:
    """Factors L Lᵀ of a complex symmetric (N, N) matrix, from its lower triangle.

    Symmetry and single precision each halve the work. There is no pivoting: a positive definite
    real part keeps the pivots from zero, and other matrices may give NaN or a poor solution.
    A writeable, C-ordered complex64 matrix is overwritten; any other is copied first.
    """

    cdef SingleJob job
    cdef cnp.ndarray factors

    def __cinit__(self, matrix):
        self.factors = np.require(matrix, np.complex64, "CAW")
        cdef Py_ssize_t n = len(self.factors), n_later, panel
        if (<object> self.factors).shape != (n, n) or not 0 < n < INT_MAX - SINGLE_PANEL:
            raise ValueError(f"matrix must be square and not empty, got shape {np.shape(matrix)}")
        self.job.matrix, self.job.n = <float complex*> cnp.PyArray_DATA(self.factors), n
        with single_threaded_blas():
            factor_diagonal(&self.job, 0, min(SINGLE_PANEL, n))
            for panel in range(blocks_of(n, SINGLE_PANEL) - 1):
                self.job.start = panel * SINGLE_PANEL
                n_later = blocks_of(n, SINGLE_PANEL) - 1 - panel
                run_blas_blocks(
                    divide_block, &self.job, n_later, n_later * SINGLE_PANEL ** 3.0 / 12
                )
                run_blas_blocks(
                    eliminate_single_block, &self.job, n_later,
                    n_later ** 2.0 * SINGLE_PANEL ** 3.0 / 24
                )

    def solve(self, right_hand_sides):
        """Return complex64 x (B, N) with matrix @ x[b] = right_hand_sides[b]."""
        cdef SingleJob job = self.job
        solutions = np.array(right_hand_sides, dtype=np.complex64, order="C")
        table(solutions, cnp.NPY_COMPLEX64, job.n, "right_hand_sides")
        job.sides, job.n_sides = <float complex*> cnp.PyArray_DATA(solutions), len(solutions)
        with single_threaded_blas():
            run_blas_blocks(
                solve_single_block, &job, blocks_of(job.n_sides, SINGLE_SIDES),
                <double> job.n * job.n * job.n_sides / 12,
            )
        return solutions
