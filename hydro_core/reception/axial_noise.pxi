# The coherence of free points in any noise that is the same at all azimuths.

import numpy as np

cimport numpy as cnp
from libc.math cimport cbrt, cos, log10, sin, sqrt

from ._arrays cimport doubles, table
from ._simd cimport STRIP, Tiles, active_tiles, blocks_of
from ._threads cimport run_blocks

cdef struct NoiseJob:
    const Tiles* tiles
    const double* offsets
    const double* terms
    double wavenumber
    double* out
    Py_ssize_t n_offsets, n_terms


cpdef inline Py_ssize_t axial_terms(double phase) noexcept nogil:
    """Give the number of moments that offsets up to this many radians need."""
    return <Py_ssize_t> (phase + 12 * cbrt(phase) + 17 / max(2.0, -log10(phase + 1e-300))) + 3


cdef void sum_strip(void* shared, Py_ssize_t block) noexcept nogil:
    """Miller's recurrence for j_n and Clenshaw's for P_n both run downwards, in one loop."""
    cdef NoiseJob* job = <NoiseJob*> shared
    cdef Py_ssize_t first = block * STRIP, n_terms = 0, own
    cdef int count = min(STRIP, job.n_offsets - first), i
    cdef double[STRIP] phases, cosines, starts
    cdef double[4 * STRIP] sums
    cdef const double* d
    cdef double length, x, zeroth, next_one, scale
    for i in range(STRIP):
        d = job.offsets + 3 * (first + min(i, count - 1))
        length = sqrt(d[0] * d[0] + d[1] * d[1] + d[2] * d[2])
        phases[i] = max(length * job.wavenumber, 1e-30)
        cosines[i] = d[2] / length if length else 0
        own = min(axial_terms(phases[i]), job.n_terms)
        starts[i] = own - 1
        n_terms = max(n_terms, own)
    job.tiles.axial_strip(phases, cosines, starts, job.terms, n_terms, sums)
    for i in range(count):
        # j_0 and j_1 are never zero together, and j_1's formula cancels only where j_0 is large.
        x = phases[i]
        zeroth, next_one = sin(x) / x, (sin(x) / x - cos(x)) / x
        scale = (
            zeroth / sums[2 * STRIP + i] if x < 1 or zeroth * zeroth > next_one * next_one
            else next_one / sums[3 * STRIP + i]
        )
        job.out[2 * (first + i)] = sums[i] * scale
        job.out[2 * (first + i) + 1] = sums[STRIP + i] * scale


def axial_coherence(moments, offsets, double wavenumber):
    """Return sum_n (2n + 1) j^n moments[n] j_n(kd) P_n(cos g), complex (P,).

    Offsets (P, 3) have length d and angle g from +z. With the Legendre moments of an intensity
    I(u), this is the mean of exp(+jk u . offset) over I. It needs `axial_terms` moments.
    """
    cdef cnp.ndarray rows = table(offsets, cnp.NPY_FLOAT64, 3, "offsets")
    orders = np.arange(len(moments))
    factors = (2 * orders + 1) * np.array([1, 1j, -1, -1j])[orders % 4] * np.ravel(moments)
    terms = np.column_stack(
        [factors.real, factors.imag, (2 * orders + 1) / (orders + 1), (orders + 1) / (orders + 2)]
    )
    if len(terms) < 2:
        raise ValueError("moments must hold at least two")
    sums = np.empty(rows.shape[0], dtype=np.complex128)
    cdef NoiseJob job = NoiseJob(
        active_tiles(), doubles(rows), doubles(terms), wavenumber, doubles(sums), rows.shape[0],
        len(terms),
    )
    run_blocks(
        sum_strip, &job, blocks_of(job.n_offsets, STRIP), job.n_offsets * (100.0 + job.n_terms / 2)
    )
    return sums
