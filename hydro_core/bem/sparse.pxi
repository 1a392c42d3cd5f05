# A sparse matrix in single precision, whose rows are listed as `Balls.near` lists them.

import numpy as np

cimport numpy as cnp

from ._arrays cimport doubles, packed
from ._simd cimport blocks_of
from ._threads cimport run_blocks

cdef enum:
    ROWS = 512  # to a block

cdef struct Pattern:
    const Py_ssize_t* starts
    const int* columns
    Py_ssize_t n_rows

cdef struct SparseJob:
    Pattern pattern
    const float* entries
    const float* values
    double* sums


cdef tuple read_pattern(Pattern* pattern, listed, Py_ssize_t n_rows, Py_ssize_t n_columns):
    """Fill `pattern`, and return the arrays that it points into."""
    starts, columns = packed(listed[0], cnp.NPY_INTP), packed(listed[1], cnp.NPY_INT)
    if (
        (<object> starts).shape != (n_rows + 1,)
        or (<object> columns).shape != (starts[n_rows],)
        or np.diff(starts, prepend=0).min() < 0
        or (len(columns) and columns.view(np.uintc).max() >= n_columns)
    ):
        raise ValueError(f"the pattern must list columns under {n_columns} for {n_rows} rows")
    pattern[0] = Pattern(indices(starts), <int*> memory_of(columns), n_rows)
    return starts, columns


cdef void sum_rows(void* shared, Py_ssize_t block) noexcept nogil:
    cdef SparseJob* job = <SparseJob*> shared
    cdef Py_ssize_t row, at
    cdef const float* value
    cdef float[4] sums
    cdef int i
    for row in range(block * ROWS, min((block + 1) * ROWS, job.pattern.n_rows)):
        sums = [0, 0, 0, 0]
        for at in range(job.pattern.starts[row], job.pattern.starts[row + 1]):
            value = job.values + 2 * <Py_ssize_t> job.pattern.columns[at]
            for i in range(4):
                sums[i] += job.entries[2 * at + i // 2] * value[i % 2]
        job.sums[2 * row], job.sums[2 * row + 1] = sums[0] - sums[3], sums[1] + sums[2]


cdef void sum_columns(void* shared, Py_ssize_t _block) noexcept nogil:
    cdef SparseJob* job = <SparseJob*> shared
    cdef Py_ssize_t row, at
    cdef double real, imag
    cdef double* out
    for row in range(job.pattern.n_rows):
        real, imag = job.values[2 * row], job.values[2 * row + 1]
        for at in range(job.pattern.starts[row], job.pattern.starts[row + 1]):
            out = job.sums + 2 * <Py_ssize_t> job.pattern.columns[at]
            out[0] += job.entries[2 * at] * real - job.entries[2 * at + 1] * imag
            out[1] += job.entries[2 * at] * imag + job.entries[2 * at + 1] * real


cdef class SparseMatrix:
    """A square matrix of complex64 that starts at zero. `pattern` is as `Balls.near` gives it."""

    cdef Pattern pattern
    cdef tuple held
    cdef cnp.ndarray entries

    def __cinit__(self, pattern):
        count = len(pattern[0]) - 1
        self.held = read_pattern(&self.pattern, pattern, count, count)
        self.entries = np.zeros(len(self.held[1]), dtype=np.complex64)

    def diagonal(self):
        cdef Py_ssize_t[::1] places = np.full(self.pattern.n_rows, -1, dtype=np.intp)
        cdef Py_ssize_t row, at
        for row in range(self.pattern.n_rows):
            for at in range(self.pattern.starts[row], self.pattern.starts[row + 1]):
                if self.pattern.columns[at] == row:
                    places[row] = at
                    break
        return np.where(np.less(places, 0), 0, self.entries[np.asarray(places)])

    def product(self, values, *, bint transposed=False):
        """Multiply a vector (N,)."""
        singles = np.ascontiguousarray(values, dtype=np.complex64)
        if singles.shape != (self.pattern.n_rows,):
            raise ValueError(f"values must have shape ({self.pattern.n_rows},)")
        sums = np.zeros(len(singles), dtype=np.complex128)
        cdef SparseJob job = SparseJob(
            self.pattern, <float*> self.entries.data, <float*> memory_of(singles), doubles(sums)
        )
        if transposed:
            run_blocks(sum_columns, &job, 1, len(self.entries))
        else:
            run_blocks(sum_rows, &job, blocks_of(len(sums), ROWS), len(self.entries))
        return sums
