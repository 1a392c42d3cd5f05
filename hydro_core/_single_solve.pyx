"""Single-precision LU of a complex symmetric matrix, for a solve that is then refined."""

import numpy as np

cimport numpy as cnp
from libc.limits cimport INT_MAX
from scipy.linalg.cython_blas cimport cgemm, csyrk, ctrsm, ctrsv

from ._arrays cimport table
from ._simd cimport blocks_of
from ._threads cimport run_blas_blocks

from ._blas_threads import single_threaded_blas

cnp.import_array()

cdef extern from "<complex.h>" nogil:
    float complex csqrtf(float complex)

cdef enum:
    PANEL = 256  # columns to a block
    LEAF = 8  # columns that are factored without BLAS
    SIDES = 64  # right-hand sides to a block

# BLAS reads our rows as columns, so it sees an upper triangle, which becomes U.
cdef struct Job:
    float complex* matrix
    int n
    int start  # first row of the panel being eliminated
    float complex* sides
    Py_ssize_t n_sides


cdef inline float complex* entry(const Job* job, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
    return job.matrix + column * job.n + row


cdef void divide(Job* job, int start, int depth, int column, int width) noexcept nogil:
    """Turn the rows of a factored diagonal block into rows of U, in some later columns."""
    cdef float complex one = 1
    ctrsm(
        "L", "U", "T", "N", &depth, &width, &one, entry(job, start, start), &job.n,
        entry(job, start, column), &job.n,
    )


cdef void eliminate(Job* job, int start, int depth, int column, int width) noexcept nogil:
    """Take those rows' share from these columns, down to the diagonal."""
    cdef float complex one = 1, minus_one = -1
    cdef int below = start + depth, height = column - below
    if height:
        cgemm(
            "T", "N", &height, &width, &depth, &minus_one, entry(job, start, below), &job.n,
            entry(job, start, column), &job.n, &one, entry(job, below, column), &job.n,
        )
    csyrk(
        "U", "T", &width, &depth, &minus_one, entry(job, start, column), &job.n, &one,
        entry(job, column, column), &job.n,
    )


cdef void factor_diagonal(Job* job, int start, int size) noexcept nogil:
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
            value = entry(job, row, column)[0]
            for i in range(start, row):
                value = value - entry(job, i, row)[0] * entry(job, i, column)[0]
            entry(job, row, column)[0] = (
                csqrtf(value) if row == column else value / entry(job, row, row)[0]
            )


cdef void divide_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef Job* job = <Job*> shared
    cdef int column = job.start + (block + 1) * PANEL
    divide(job, job.start, PANEL, column, min(PANEL, job.n - column))


cdef void eliminate_block(void* shared, Py_ssize_t block) noexcept nogil:
    """The longest columns go first, and the next diagonal block is factored as the last."""
    cdef Job* job = <Job*> shared
    cdef int column = (blocks_of(job.n, PANEL) - 1 - block) * PANEL
    cdef int width = min(PANEL, job.n - column)
    eliminate(job, job.start, PANEL, column, width)
    if column == job.start + PANEL:
        factor_diagonal(job, column, width)


cdef void solve_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef Job* job = <Job*> shared
    cdef int count = min(SIDES, job.n_sides - block * SIDES), step = 1
    cdef float complex* sides = job.sides + block * SIDES * job.n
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

    cdef Job job
    cdef cnp.ndarray factors

    def __cinit__(self, matrix):
        self.factors = np.require(matrix, np.complex64, "CAW")
        cdef Py_ssize_t n = len(self.factors), n_later, panel
        if (<object> self.factors).shape != (n, n) or not 0 < n < INT_MAX - PANEL:
            raise ValueError(f"matrix must be square and not empty, got shape {np.shape(matrix)}")
        self.job.matrix, self.job.n = <float complex*> cnp.PyArray_DATA(self.factors), n
        with single_threaded_blas():
            factor_diagonal(&self.job, 0, min(PANEL, n))
            for panel in range(blocks_of(n, PANEL) - 1):
                self.job.start, n_later = panel * PANEL, blocks_of(n, PANEL) - 1 - panel
                run_blas_blocks(divide_block, &self.job, n_later, n_later * PANEL ** 3.0 / 12)
                run_blas_blocks(
                    eliminate_block, &self.job, n_later, n_later ** 2.0 * PANEL ** 3.0 / 24
                )

    def solve(self, right_hand_sides):
        """Return complex64 x (B, N) with matrix @ x[b] = right_hand_sides[b]."""
        cdef Job job = self.job
        solutions = np.array(right_hand_sides, dtype=np.complex64, order="C")
        table(solutions, cnp.NPY_COMPLEX64, job.n, "right_hand_sides")
        job.sides, job.n_sides = <float complex*> cnp.PyArray_DATA(solutions), len(solutions)
        with single_threaded_blas():
            run_blas_blocks(
                solve_block, &job, blocks_of(job.n_sides, SIDES),
                <double> job.n * job.n * job.n_sides / 12,
            )
        return solutions
