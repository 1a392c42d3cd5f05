# A rough inverse of a large symmetric matrix, from its overlapping blocks on the diagonal.

import numpy as np

cimport numpy as cnp
from libc.stdlib cimport free, malloc
from libc.string cimport memset
from scipy.linalg.cython_blas cimport cgemm, cgemv, ctrsm

from ._arrays cimport doubles, packed, table
from ._threads cimport BlockFunction, run_blas_blocks

from ._blas_threads import single_threaded_blas

cdef enum:
    NARROW = 16  # rows that are solved for without a matrix product

cdef struct LocalJob:
    const Py_ssize_t* members
    float complex* rows  # (blocks, n_kept, size)
    const double* diagonal
    const double* scales
    double top  # the largest scale
    int size, n_kept, n_sides
    Py_ssize_t n, first
    const double* given  # triangles, or right-hand sides
    double* solutions
    bint failed


cdef void back_substitute(
    SingleJob* factors, int start, int depth, float complex* sides, int n_sides
) noexcept nogil:
    """Solve with a diagonal block of U. Halving it leaves most of the work to the quicker gemm."""
    cdef float complex one = 1, minus_one = -1
    cdef int upper = depth // 2, lower = depth - upper, middle = start + upper
    if depth <= NARROW:
        ctrsm(
            "L", "U", "N", "N", &depth, &n_sides, &one, single_entry(factors, start, start),
            &factors.n, sides + start, &factors.n,
        )
        return
    back_substitute(factors, middle, lower, sides, n_sides)
    cgemm(
        "N", "N", &upper, &n_sides, &lower, &minus_one, single_entry(factors, start, middle),
        &factors.n, sides + middle, &factors.n, &one, sides + start, &factors.n,
    )
    back_substitute(factors, start, upper, sides, n_sides)


cdef void invert_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef LocalJob* job = <LocalJob*> shared
    cdef Py_ssize_t size = job.size, row, column
    cdef int n_outer = job.size - job.n_kept
    cdef const Py_ssize_t* members = job.members + (job.first + block) * size
    cdef const double* entries
    cdef float complex* kept = job.rows + (job.first + block) * job.n_kept * size
    cdef float complex one = 1
    cdef double* scales = <double*> malloc((2 + size) * size * sizeof(double))
    if not scales:
        job.failed = True
        return
    cdef SingleJob factors
    cdef float* scaled
    cdef double scale
    factors.matrix, factors.n = <float complex*> (scales + 2 * size), job.size
    for row in range(size):
        scale = scales[2 * row] = scales[2 * row + 1] = job.scales[members[row]]
        entries = job.given + 2 * (block * size + row) * size
        scaled = <float*> (factors.matrix + row * size)
        for column in range(2 * row):
            scaled[column] = entries[column] * scale * scales[column]
        for column in range(2):
            scaled[2 * row + column] = job.diagonal[2 * members[row] + column] * scale * scale
    factor_diagonal(&factors, 0, job.size)

    # The kept members come last, so the forward substitution starts at them.
    memset(kept, 0, job.n_kept * size * sizeof(float complex))
    for row in range(job.n_kept):
        kept[row * size + n_outer + row] = 1
    ctrsm(
        "L", "U", "T", "N", &job.n_kept, &job.n_kept, &one,
        single_entry(&factors, n_outer, n_outer), &job.size, kept + n_outer, &job.size,
    )
    back_substitute(&factors, 0, job.size, kept, job.n_kept)
    free(scales)


cdef void local_solve_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef LocalJob* job = <LocalJob*> shared
    cdef Py_ssize_t size = job.size, n_sides = job.n_sides, side, i, port, part
    cdef int n_own = min(job.n_kept, job.n - block * job.n_kept), step = 1
    cdef const Py_ssize_t* members = job.members + block * size
    cdef float complex* rows = job.rows + ((block + 1) * job.n_kept - n_own) * size
    cdef float complex one = 1, zero = 0
    cdef float* sides = <float*> malloc(2 * (size + n_own) * n_sides * sizeof(float))
    if not sides:
        job.failed = True
        return
    cdef float* answers = sides + 2 * size * n_sides
    for side in range(n_sides):
        for i in range(size):
            port = members[i]
            for part in range(2):
                sides[2 * (side * size + i) + part] = (
                    job.given[2 * (side * job.n + port) + part] * (job.scales[port] / job.top)
                )
    if n_sides == 1:  # gemm would first copy the rows
        cgemv(
            "T", &job.size, &n_own, &one, rows, &job.size, <float complex*> sides, &step, &zero,
            <float complex*> answers, &step,
        )
    else:
        cgemm(
            "T", "N", &n_own, &job.n_sides, &job.size, &one, rows, &job.size,
            <float complex*> sides, &job.size, &zero, <float complex*> answers, &n_own,
        )
    for side in range(n_sides):
        for i in range(n_own):
            port = members[size - n_own + i]
            for part in range(2):
                job.solutions[2 * (side * job.n + port) + part] = (
                    answers[2 * (side * n_own + i) + part] * (job.scales[port] * job.top)
                )
    free(sides)


cdef class LocalInverses:
    """Answers for each unknown from the one block that keeps it, in single precision.

    Parameters
    ----------
    members : array_like
        The unknowns of each block, shape (blocks, size), as from `PointTree.neighbourhoods`.
    n_kept : int
        How many at the end of a block are its own. The last block has those that remain.
    diagonal : array_like
        Complex, shape (N,), in place of the blocks' own.
    scales : array_like
        Positive, shape (N,), to bring rows and columns to a size near 1.
    """

    cdef LocalJob job
    cdef cnp.ndarray members, diagonal, scales, rows

    def __cinit__(self, members, int n_kept, diagonal, scales):
        self.members = np.array(members, dtype=np.intp, order="C")
        self.scales = packed(scales, cnp.NPY_FLOAT64)
        self.diagonal = table([diagonal], cnp.NPY_COMPLEX128, self.scales.size, "diagonal")
        n, (n_blocks, size) = self.scales.size, np.shape(self.members)
        if not (
            0 < n_kept <= size
            and (n_blocks - 1) * n_kept < n <= n_blocks * n_kept
            and 0 <= self.members.min() <= self.members.max() < n
        ):
            raise ValueError("members must be unknowns, in as many blocks as keep them all")
        self.rows = np.zeros((n_blocks, n_kept, size), dtype=np.complex64)
        self.job.members = <Py_ssize_t*> self.members.data
        self.job.rows = <float complex*> self.rows.data
        self.job.diagonal, self.job.scales = doubles(self.diagonal), doubles(self.scales)
        self.job.size, self.job.n_kept, self.job.n = size, n_kept, n
        self.job.top = self.scales.max()

    def invert(self, Py_ssize_t first, triangles):
        """Take in some blocks from `first` on, by their lower triangles (T, size, size)."""
        cdef LocalJob job = self.job
        cdef cnp.ndarray given = packed(triangles, cnp.NPY_COMPLEX128)
        if np.shape(given)[1:] != (job.size, job.size) or not (
            0 <= first <= len(self.rows) - len(given)
        ):
            raise ValueError(f"no blocks from {first} on have the shape {np.shape(given)}")
        job.given, job.first = doubles(given), first
        run_local(invert_block, &job, len(given), given.size * job.size / 10.0)

    def solve(self, right_hand_sides):
        """Return rough solutions (B, N)."""
        cdef LocalJob job = self.job
        sides = table(right_hand_sides, cnp.NPY_COMPLEX128, job.n, "right_hand_sides")
        solutions = np.zeros_like(sides)
        job.given, job.solutions, job.n_sides = doubles(sides), doubles(solutions), len(sides)
        work = self.rows.size * (1 + job.n_sides / 8.0)
        run_local(local_solve_block, &job, len(self.rows) if job.n_sides else 0, work)
        return solutions


cdef int run_local(BlockFunction function, LocalJob* job, Py_ssize_t count, double work) except -1:
    with single_threaded_blas():
        run_blas_blocks(function, job, count, work)
    if job.failed:
        raise MemoryError("no room for a block of the preconditioner")
    return 0
