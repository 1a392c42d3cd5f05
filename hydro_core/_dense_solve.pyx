"""LU factorisation on SciPy's LAPACK, in blocks that our threads share and Ctrl-C can stop."""

import numpy as np

cimport numpy as cnp
from libc.limits cimport INT_MAX
from scipy.linalg.cython_blas cimport zgemm, ztrsm
from scipy.linalg.cython_lapack cimport zgecon, zgetrf, zgetrs, zlaswp

from ._arrays cimport doubles, table
from ._simd cimport blocks_of
from ._threads cimport run_blocks

from ._blas_threads import single_threaded_blas

cnp.import_array()

cdef enum:
    PANEL = 256  # columns to a block
    SIDES = 32  # right-hand sides to a block

# LAPACK reads our rows as columns: it factors the transpose, and solves with that transposed.
cdef struct Job:
    double complex* matrix
    int* pivots
    int n
    int start  # first column of the panel being eliminated
    double complex* sides
    Py_ssize_t n_sides


cdef inline double complex* entry(const Job* job, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
    return job.matrix + column * job.n + row


cdef void swap_rows(Job* job, int column, int first_row, int end_row) noexcept nogil:
    cdef int width = min(PANEL, job.n - column), one = 1
    first_row += 1
    zlaswp(&width, entry(job, 0, column), &job.n, &first_row, &end_row, job.pivots, &one)


cdef void factor_panel(Job* job, int start) noexcept nogil:
    cdef int height = job.n - start, width = min(PANEL, height), info, i
    zgetrf(&height, &width, entry(job, start, start), &job.n, job.pivots + start, &info)
    for i in range(start, start + width):
        job.pivots[i] += start


cdef void eliminate_block(void* shared, Py_ssize_t block) noexcept nogil:
    """Apply the current panel to one block of later columns.

    Block 0 is the next panel, and is factored at once while other threads update the rest.
    """
    cdef Job* job = <Job*> shared
    cdef int start = job.start, below = start + PANEL, column = below + block * PANEL
    cdef int depth = PANEL, height = job.n - below, width = min(PANEL, job.n - column)
    cdef double complex one = 1, minus_one = -1
    if start >= 0:
        swap_rows(job, column, start, below)
        ztrsm(
            "L", "L", "N", "U", &depth, &width, &one, entry(job, start, start), &job.n,
            entry(job, start, column), &job.n,
        )
        zgemm(
            "N", "N", &height, &width, &depth, &minus_one, entry(job, below, start), &job.n,
            entry(job, start, column), &job.n, &one, entry(job, below, column), &job.n,
        )
    if block == 0:
        factor_panel(job, column)


cdef void reorder_block(void* shared, Py_ssize_t block) noexcept nogil:
    """Give a finished panel the row exchanges of the later ones."""
    cdef Job* job = <Job*> shared
    swap_rows(job, block * PANEL, (block + 1) * PANEL, job.n)


cdef void solve_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef Job* job = <Job*> shared
    cdef int count = min(SIDES, job.n_sides - block * SIDES), info
    zgetrs(
        "T", &job.n, &count, job.matrix, &job.n, job.pivots, job.sides + block * SIDES * job.n,
        &job.n, &info,
    )


cdef class DenseLU:
    """Factors of a complex (N, N) matrix, with partial pivoting.

    A writeable, C-ordered complex128 matrix is overwritten; any other is copied first.
    """

    cdef Job job
    cdef cnp.ndarray factors, pivots

    def __cinit__(self, matrix):
        self.factors = np.require(matrix, np.complex128, "CAW")
        cdef Py_ssize_t n = len(self.factors), n_panels = blocks_of(n, PANEL), panel
        if (<object> self.factors).shape != (n, n) or not 0 < n < INT_MAX - PANEL:
            raise ValueError(f"matrix must be square and not empty, got shape {np.shape(matrix)}")
        self.pivots = np.empty(n, dtype=np.intc)
        self.job.matrix, self.job.n = <double complex*> doubles(self.factors), n
        self.job.pivots = <int*> cnp.PyArray_DATA(self.pivots)
        with single_threaded_blas():
            for panel in range(n_panels):
                self.job.start = (panel - 1) * PANEL
                run_blocks(
                    eliminate_block, &self.job, n_panels - panel if panel else 1,
                    (n - panel * PANEL) ** 2.0 * PANEL / 6,
                )
            run_blocks(reorder_block, &self.job, n_panels - 1, <double> n * n)

    def solve(self, right_hand_sides):
        """Return x (B, N) with matrix @ x[b] = right_hand_sides[b]."""
        cdef Job job = self.job
        solutions = table(right_hand_sides, cnp.NPY_COMPLEX128, job.n, "right_hand_sides").copy()
        job.sides, job.n_sides = <double complex*> doubles(solutions), len(solutions)
        with single_threaded_blas():
            run_blocks(
                solve_block, &job, blocks_of(job.n_sides, SIDES),
                <double> job.n * job.n * job.n_sides / 6,
            )
        return solutions

    def inverse_norm(self):
        """Estimate the largest row sum of |inverse|; infinity for a singular matrix."""
        if not np.all(self.factors.diagonal()):
            return np.inf
        cdef double complex[::1] work = np.empty(2 * self.job.n, dtype=np.complex128)
        cdef double[::1] real_work = np.empty(2 * self.job.n)
        cdef double norm = 1, reciprocal = 0
        cdef int info
        with single_threaded_blas(), nogil:
            zgecon(
                "1", &self.job.n, self.job.matrix, &self.job.n, &norm, &reciprocal, &work[0],
                &real_work[0], &info,
            )
        return 1 / reciprocal if reciprocal > 0 else np.inf
