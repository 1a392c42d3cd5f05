# LU factorisation on SciPy's LAPACK, in blocks that our threads share and Ctrl-C can stop.

import numpy as np

cimport numpy as cnp
from libc.limits cimport INT_MAX
from scipy.linalg.cython_blas cimport cgemm, ctrsm, zgemm, ztrsm
from scipy.linalg.cython_lapack cimport (
    cgecon, cgetrf, cgetrs, claswp, zgecon, zgetrf, zgetrs, zlaswp
)

from ._arrays cimport table
from ._simd cimport blocks_of
from ._threads cimport run_blas_blocks

from ._blas_threads import single_threaded_blas

cdef enum:
    PANEL = 256  # columns to a block
    SIDES = 32  # right-hand sides to a block

# The routines of the two precisions differ only in what their pointers point to.
ctypedef void (*Laswp)(int*, void*, int*, int*, int*, int*, int*) noexcept nogil
ctypedef void (*Getrf)(int*, int*, void*, int*, int*, int*) noexcept nogil
ctypedef void (*Getrs)(char*, int*, int*, void*, int*, int*, void*, int*, int*) noexcept nogil
ctypedef void (*Gecon)(char*, int*, void*, int*, void*, void*, void*, void*, int*) noexcept nogil
ctypedef void (*Trsm)(
    char*, char*, char*, char*, int*, int*, void*, void*, int*, void*, int*
) noexcept nogil
ctypedef void (*Gemm)(
    char*, char*, int*, int*, int*, void*, void*, int*, void*, int*, void*, void*, int*
) noexcept nogil

cdef struct Lapack:
    Py_ssize_t item_size
    Laswp laswp
    Getrf getrf
    Getrs getrs
    Gecon gecon
    Trsm trsm
    Gemm gemm

cdef Lapack SINGLE = Lapack(
    8, <Laswp> claswp, <Getrf> cgetrf, <Getrs> cgetrs, <Gecon> cgecon, <Trsm> ctrsm, <Gemm> cgemm
)
cdef Lapack DOUBLE = Lapack(
    16, <Laswp> zlaswp, <Getrf> zgetrf, <Getrs> zgetrs, <Gecon> zgecon, <Trsm> ztrsm, <Gemm> zgemm
)

# LAPACK reads our rows as columns: it factors the transpose, and solves with that transposed.
cdef struct DenseJob:
    Lapack lapack
    char* matrix
    char* units  # 1 and -1
    int* pivots
    int n
    int start  # first column of the panel being eliminated
    char* sides
    Py_ssize_t n_sides
    char* sense


cdef inline void* entry(const DenseJob* job, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
    return job.matrix + (column * job.n + row) * job.lapack.item_size


cdef void swap_rows(DenseJob* job, int column, int first_row, int end_row) noexcept nogil:
    cdef int width = min(PANEL, job.n - column), one = 1
    first_row += 1
    job.lapack.laswp(&width, entry(job, 0, column), &job.n, &first_row, &end_row, job.pivots, &one)


cdef void factor_panel(DenseJob* job, int start) noexcept nogil:
    cdef int height = job.n - start, width = min(PANEL, height), info, i
    job.lapack.getrf(&height, &width, entry(job, start, start), &job.n, job.pivots + start, &info)
    for i in range(start, start + width):
        job.pivots[i] += start


cdef void eliminate_block(void* shared, Py_ssize_t block) noexcept nogil:
    """Apply the current panel to one block of later columns.

    Block 0 is the next panel, and is factored at once while other threads update the rest.
    """
    cdef DenseJob* job = <DenseJob*> shared
    cdef int start = job.start, below = start + PANEL, column = below + block * PANEL
    cdef int depth = PANEL, height = job.n - below, width = min(PANEL, job.n - column)
    cdef void* one = job.units
    cdef void* minus_one = job.units + job.lapack.item_size
    if start >= 0:
        swap_rows(job, column, start, below)
        job.lapack.trsm(
            "L", "L", "N", "U", &depth, &width, one, entry(job, start, start), &job.n,
            entry(job, start, column), &job.n,
        )
        job.lapack.gemm(
            "N", "N", &height, &width, &depth, minus_one, entry(job, below, start), &job.n,
            entry(job, start, column), &job.n, one, entry(job, below, column), &job.n,
        )
    if block == 0:
        factor_panel(job, column)


cdef void reorder_block(void* shared, Py_ssize_t block) noexcept nogil:
    """Give a finished panel the row exchanges of the later ones."""
    cdef DenseJob* job = <DenseJob*> shared
    swap_rows(job, block * PANEL, (block + 1) * PANEL, job.n)


cdef void solve_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef DenseJob* job = <DenseJob*> shared
    cdef int count = min(SIDES, job.n_sides - block * SIDES), info
    cdef void* sides = job.sides + block * SIDES * job.n * job.lapack.item_size
    job.lapack.getrs(
        job.sense, &job.n, &count, job.matrix, &job.n, job.pivots, sides, &job.n, &info
    )


cdef class DenseLU:
    """LU factors of a complex matrix, with partial pivoting.

    Parameters
    ----------
    matrix : array_like
        Shape (N, N). A writeable, C-ordered one of the factors' type is overwritten; any other
        is copied first.
    single : bool, default False
        Whether the factors and the solutions are complex64, in place of complex128.

    Raises
    ------
    ValueError
        If the matrix is empty or not square.
    """

    cdef DenseJob job
    cdef cnp.ndarray factors, pivots, units

    def __cinit__(self, matrix, *, bint single=False):
        self.factors = np.require(matrix, np.complex64 if single else np.complex128, "CAW")
        self.units = np.array([1, -1], dtype=self.factors.dtype)
        self.job.lapack = SINGLE if single else DOUBLE
        cdef Py_ssize_t n = len(self.factors), n_panels = blocks_of(n, PANEL), panel
        if (<object> self.factors).shape != (n, n) or not 0 < n < INT_MAX - PANEL:
            raise ValueError(f"matrix must be square and not empty, got shape {np.shape(matrix)}")
        self.pivots = np.empty(n, dtype=np.intc)
        self.job.matrix, self.job.units, self.job.n = self.factors.data, self.units.data, n
        self.job.pivots = <int*> cnp.PyArray_DATA(self.pivots)
        with single_threaded_blas():
            for panel in range(n_panels):
                self.job.start = (panel - 1) * PANEL
                run_blas_blocks(
                    eliminate_block, &self.job, n_panels - panel if panel else 1,
                    (n - panel * PANEL) ** 2.0 * PANEL / 6,
                )
            run_blas_blocks(reorder_block, &self.job, n_panels - 1, <double> n * n)

    def solve(self, right_hand_sides, *, bint transposed=False):
        """Solve matrix @ x[b] = right_hand_sides[b] for each row b.

        Parameters
        ----------
        right_hand_sides : array_like
            Complex, shape (B, N).
        transposed : bool, default False
            Whether to solve x[b] @ matrix = right_hand_sides[b] instead.

        Returns
        -------
        ndarray
            The solutions x, shape (B, N).

        Raises
        ------
        ValueError
            If a shape is wrong. Values are not checked, so NaN passes through.
        """
        cdef DenseJob job = self.job
        job.sense = b"N" if transposed else b"T"
        sides = table(right_hand_sides, cnp.NPY_COMPLEX128, job.n, "right_hand_sides")
        cdef cnp.ndarray solutions = sides.astype(self.factors.dtype)
        job.sides, job.n_sides = solutions.data, len(solutions)
        with single_threaded_blas():
            run_blas_blocks(
                solve_block, &job, blocks_of(job.n_sides, SIDES),
                <double> job.n * job.n * job.n_sides / 6,
            )
        return solutions

    def inverse_norm(self):
        """Estimate the largest row sum of |inverse|.

        Returns
        -------
        float
            Infinity for a singular matrix.
        """
        if not np.all(self.factors.diagonal()):
            return np.inf
        cdef double complex[::1] work = np.empty(2 * self.job.n, dtype=np.complex128)
        cdef double[::1] real_work = np.empty(2 * self.job.n)
        cdef cnp.ndarray result = np.zeros(1, dtype=self.units.real.dtype)
        cdef void* norm = self.job.units
        cdef void* reciprocal = result.data
        cdef int info
        with single_threaded_blas(), nogil:
            self.job.lapack.gecon(
                "1", &self.job.n, self.job.matrix, &self.job.n, norm, reciprocal, &work[0],
                &real_work[0], &info,
            )
        return 1 / result.item() if result.item() > 0 else np.inf
