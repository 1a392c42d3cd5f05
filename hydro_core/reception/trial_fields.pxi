# The fields of many trials, in each of which every element has its own gain and displacement.

import numpy as np

cimport numpy as cnp
from libc.math cimport M_PI
from libc.string cimport memset

from ._arrays cimport aligned, doubles, packed, table
from ._simd cimport STRIP, Tiles, active_tiles, blocks_of
from ._strips cimport Directions, load_strip, read_pairs
from ._threads cimport run_blocks

cdef enum:
    ROWS = 32  # elements to a tile
    TRIALS = 32  # that share a tile while it is in L1 cache

cdef struct TrialJob:
    const Tiles* tiles
    Directions lanes
    double scale
    double* terms  # (strips, 2, elements, STRIP)
    const double* gains
    const double* shifts  # NULL if nothing moves
    double* out
    Py_ssize_t n_elements, n_trials, n_columns


cdef void trial_strip(
    const TrialJob* job, Py_ssize_t strip, Py_ssize_t first, Py_ssize_t n_trials, double* fields
) noexcept nogil:
    """Write one strip's columns of up to TRIALS fields, from the trial `first`."""
    cdef Py_ssize_t n = job.n_elements, tile, trial, at
    cdef double[(3 + 2 * ROWS + 4 * TRIALS) * STRIP + 8] buffer
    cdef double* lanes = aligned(buffer)
    cdef double* cosines = lanes + 3 * STRIP
    cdef double* sines = cosines + ROWS * STRIP
    cdef double* sums = sines + ROWS * STRIP
    cdef double* real
    cdef double* out
    cdef int n_rows, side, i, count = min(STRIP, job.lanes.count - strip * STRIP)
    cdef double sign
    load_strip(&job.lanes, strip * STRIP, job.scale, lanes)
    memset(sums, 0, 4 * n_trials * STRIP * sizeof(double))
    for tile in range(blocks_of(n, ROWS)):
        n_rows, real = min(ROWS, n - tile * ROWS), job.terms + (2 * strip * n + tile * ROWS) * STRIP
        for trial in range(n_trials):
            at = (first + trial) * n + tile * ROWS
            if job.shifts:
                job.tiles.phasors(lanes, STRIP, STRIP, job.shifts + 3 * at, n_rows, cosines, sines)
                job.tiles.turn_rows(real, real + n * STRIP, n_rows * STRIP, cosines, sines)
            job.tiles.add_rows(
                cosines if job.shifts else real, sines if job.shifts else real + n * STRIP, n_rows,
                job.gains + 2 * at, sums + 4 * STRIP * trial,
            )
    for trial in range(n_trials):
        out = fields + 2 * (trial * job.n_columns + strip * STRIP)
        for side in range(1 + (job.n_columns > job.lanes.count)):
            sign = 1 - 2 * side
            for i in range(count):
                out[2 * i] = sums[i] - sign * sums[3 * STRIP + i]
                out[2 * i + 1] = sums[STRIP + i] + sign * sums[2 * STRIP + i]
            out += 2 * job.lanes.count
        sums += 4 * STRIP


cdef void sum_trials(void* shared, Py_ssize_t block) noexcept nogil:
    cdef TrialJob* job = <TrialJob*> shared
    cdef Py_ssize_t n_strips = blocks_of(job.lanes.count, STRIP), first = block // n_strips * TRIALS
    trial_strip(
        job, block % n_strips, first, min(TRIALS, job.n_trials - first),
        job.out + 2 * first * job.n_columns,
    )


cdef inline double trial_work(const TrialJob* job) noexcept nogil:
    return (1.5 if job.shifts else 0.2) * job.n_elements * job.lanes.count


cdef class TrialFields:
    """Holds each element's term (M, N) of a field in the directions (M, 3).

    With `opposites`, the conjugate terms of the opposite directions give M more columns.
    """

    cdef TrialJob job
    cdef object strips, directions

    def __cinit__(self, terms, directions, double wavenumber, bint opposites=False):
        self.directions = table(directions, cnp.NPY_FLOAT64, 3, "directions")
        cdef Py_ssize_t count = len(self.directions), strip
        if np.ndim(terms) != 2 or len(terms) != count:
            raise ValueError(f"terms must have shape ({count}, N), got {np.shape(terms)}")
        n = self.job.n_elements = np.shape(terms)[1]
        size = blocks_of(count, STRIP) * 2 * n * STRIP
        self.strips = np.zeros(size + 8)
        self.job.terms = aligned(doubles(self.strips))
        start = self.job.terms - doubles(self.strips)
        strips = self.strips[start : start + size].reshape(blocks_of(count, STRIP), 2, n, STRIP)
        for strip in range(len(strips)):
            own = terms[strip * STRIP : (strip + 1) * STRIP].T
            strips[strip, :, :, : own.shape[1]] = own.real, own.imag
        self.job.scale = wavenumber / M_PI
        self.job.n_columns = 2 * count if opposites else count
        read_pairs(&self.job.lanes, doubles(self.directions), count, None)

    cdef tuple set_up(self, TrialJob* job, gains, shifts):
        """Fill in the job for these trials, and give the arrays that it points into."""
        job[0] = self.job
        cdef cnp.ndarray factors = table(gains, cnp.NPY_COMPLEX128, job.n_elements, "gains")
        job.tiles, job.gains, job.n_trials = active_tiles(), doubles(factors), factors.shape[0]
        job.shifts = NULL
        if shifts is not None:
            shifts = packed(shifts, cnp.NPY_FLOAT64)
            if shifts.shape != (job.n_trials, job.n_elements, 3):
                raise ValueError(f"shifts must have shape (T, N, 3), got {shifts.shape}")
            job.shifts = doubles(shifts)
        return factors, shifts

    def sums(self, gains, shifts=None):
        """Return sum_n terms[m, n] gains[t, n] exp(+jk directions[m] . shifts[t, n]), (T, M)."""
        cdef TrialJob job
        _kept = self.set_up(&job, gains, shifts)
        fields = np.empty((job.n_trials, job.n_columns), dtype=np.complex128)
        job.out = doubles(fields)
        run_blocks(
            sum_trials, &job, blocks_of(job.lanes.count, STRIP) * blocks_of(job.n_trials, TRIALS),
            job.n_trials * trial_work(&job),
        )
        return fields
