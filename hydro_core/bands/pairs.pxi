# A function of distance at many frequencies, and its quadratic forms.

import numpy as np

cimport numpy as cnp
from libc.math cimport M_PI
from libc.stdlib cimport calloc, free

from ._arrays cimport aligned, doubles, packed, split_complex
from ._simd cimport Tiles, active_tiles, blocks_of, whole_strips
from ._threads cimport run_blocks

# In sines and cosines: a block takes frequencies until it has this much work.
cdef double BLOCK_WORK = 1e5

cdef struct Band:
    const Tiles* tiles
    const double* wavenumbers
    const double* envelopes
    const double* distances  # in lanes
    const double* inverses  # of the distances
    double contact
    Py_ssize_t n_frequencies, n_distances, n_lanes, n_terms
    Py_ssize_t run  # frequencies to a block
    bint out_of_memory

cdef struct FormJob:
    Band band
    const int* labels
    const double* weights
    double* out
    Py_ssize_t n_ports, n_beams


cdef class BandKernel:
    """K(d) = g(d) j exp(-jkd) / (kd) at F wavenumbers and P distances.

    `envelopes` (F, terms) and `contact` give g as for `PairKernel`. The functions that take this
    kernel name each pair by the index of its distance, or by P for an element with itself. They
    take K as 0 there.
    """

    cdef Band band
    cdef cnp.ndarray wavenumbers, envelopes, lanes

    def __cinit__(self, wavenumbers, envelopes, distances, double contact=0):
        self.wavenumbers = packed(np.ravel(wavenumbers), cnp.NPY_FLOAT64)
        self.envelopes = packed(np.divide(envelopes, M_PI), cnp.NPY_COMPLEX128)
        if self.envelopes.ndim != 2 or len(self.envelopes) != len(self.wavenumbers) or (
            not self.envelopes.size
        ):
            raise ValueError("envelopes must have a row of coefficients for each wavenumber")
        cdef Py_ssize_t count = np.size(distances), n_lanes = whole_strips(count + 1)
        lanes = np.ones((2, n_lanes))
        # Coincident points then take the same path as all others.
        lanes[0, :count] = np.maximum(np.ravel(distances), 1e-100)
        lanes[1] = 1 / lanes[0]
        self.lanes = lanes
        self.band = Band(
            active_tiles(), doubles(self.wavenumbers), doubles(self.envelopes),
            doubles(self.lanes), doubles(self.lanes) + n_lanes, contact, len(self.wavenumbers),
            count, n_lanes, self.envelopes.shape[1], 1, False,
        )

    cdef cnp.ndarray checked_labels(self, labels, int ndim):
        cdef cnp.ndarray table = packed(labels, cnp.NPY_INT)
        if table.ndim != ndim or table.shape[ndim - 1] != table.shape[ndim - 2] or not table.size:
            raise ValueError(f"labels must be square in their last two of {ndim} axes")
        if table.min() < 0 or table.max() > self.band.n_distances:
            raise ValueError(f"labels must be from 0 to {self.band.n_distances}")
        return table

    cdef cnp.ndarray checked_rows(self, values, Py_ssize_t n_ports):
        cdef cnp.ndarray rows = packed(values, cnp.NPY_COMPLEX128)
        if rows.ndim != 3 or rows.shape[0] != self.band.n_frequencies or rows.shape[2] != n_ports:
            raise ValueError(
                f"expected shape ({self.band.n_frequencies}, *, {n_ports}), got {np.shape(values)}"
            )
        return rows

    def values(self):
        """Return K, shape (F, P + 1), whose last column is 0."""
        cdef Py_ssize_t f, n_lanes = self.band.n_lanes, width = self.band.n_distances + 1
        cdef cnp.ndarray table = np.empty((self.band.n_frequencies, width), dtype=np.complex128)
        cdef cnp.ndarray scratch = np.empty(3 * n_lanes)
        cdef double* values = doubles(scratch)
        cdef double* out = doubles(table)
        with nogil:
            for f in range(self.band.n_frequencies):
                fill_values(&self.band, f, values)
                self.band.tiles.interleave(values, values + n_lanes, width, out + 2 * f * width)
        return table


cdef void fill_values(const Band* band, Py_ssize_t f, double* values) noexcept nogil:
    """Write a row of real parts and a row of imaginary parts; a third row is scratch."""
    cdef Py_ssize_t n_lanes = band.n_lanes, p
    cdef double scale = band.wavenumbers[f] / M_PI
    for p in range(n_lanes):
        values[2 * n_lanes + p] = band.distances[p] * scale
    band.tiles.wave_near(
        values + 2 * n_lanes, n_lanes, band.contact * scale,
        band.envelopes + 2 * f * band.n_terms, band.n_terms, values, values + n_lanes,
    )
    values[band.n_distances] = values[n_lanes + band.n_distances] = 0


cdef double fill_real_parts(const Band* band, Py_ssize_t f, double* values) noexcept nogil:
    """Write the real parts, and return a factor that they lack."""
    cdef double[3] row = [band.wavenumbers[f] / M_PI, 0, 0]
    cdef Py_ssize_t p
    if band.n_terms > 1 or band.envelopes[2 * f + 1] != 0:
        fill_values(band, f, values)
        return 1
    band.tiles.phasors(band.distances, 0, band.n_lanes, row, 1, values + band.n_lanes, values)
    for p in range(band.n_distances):
        values[p] *= band.inverses[p]
    values[band.n_distances] = 0
    return band.envelopes[2 * f] / row[0]


cdef Py_ssize_t plan_blocks(Band* band, double work) noexcept:
    """Share out frequencies that each cost `work`, and return the number of blocks."""
    band.tiles, band.run = active_tiles(), <Py_ssize_t> (BLOCK_WORK / (work + 100)) + 1
    return blocks_of(band.n_frequencies, band.run)


cdef void* zeroed_scratch(Band* band, Py_ssize_t n_doubles) noexcept nogil:
    cdef void* memory = calloc(n_doubles + 8, sizeof(double))
    if memory == NULL:
        band.out_of_memory = True
    return memory


cdef void form_block(void* shared, Py_ssize_t block) noexcept nogil:
    """Gather the lower triangle at each frequency, and multiply it two rows at a time."""
    cdef FormJob* job = <FormJob*> shared
    cdef Band* band = &job.band
    cdef Py_ssize_t n = job.n_ports, stride = whole_strips(n), f, beam, m, i
    cdef void* memory = zeroed_scratch(band, 3 * band.n_lanes + (n + 3) * stride)
    if memory == NULL:
        return
    cdef double* values = aligned(<double*> memory)
    cdef double* w = values + 3 * band.n_lanes
    cdef double* rows = w + 2 * stride
    cdef double[4] dots
    cdef double gain, total
    for f in range(block * band.run, min((block + 1) * band.run, band.n_frequencies)):
        gain = fill_real_parts(band, f, values)
        for m in range(1, n):
            for i in range(m):
                rows[m * stride + i] = values[job.labels[m * n + i]]
        for beam in range(f * job.n_beams, (f + 1) * job.n_beams):
            split_complex(job.weights + 2 * n * beam, n, w, stride)
            total = 0
            for m in range(0, n, 2):
                band.tiles.dot_2x2(
                    rows + m * stride, rows + (m + 1) * stride, w, w + stride,
                    whole_strips(m + 1), dots,
                )
                total += (
                    w[m] * dots[0] + w[stride + m] * dots[1]
                    + w[m + 1] * dots[2] + w[stride + m + 1] * dots[3]
                )
            job.out[beam] = 2 * gain * total
    free(memory)


def band_pair_sums(BandKernel kernel not None, labels, weights):
    """Return sum_mn conj(w[f, b, m]) Re K[f, labels[m, n]] w[f, b, n], real (F, B).

    The labels (N, N) are symmetric. The error is that of `pair_sum`.
    """
    cdef cnp.ndarray pairs = kernel.checked_labels(labels, 2)
    cdef cnp.ndarray beams = kernel.checked_rows(weights, len(pairs))
    cdef cnp.ndarray sums = np.empty((beams.shape[0], beams.shape[1]))
    cdef FormJob job = FormJob(
        kernel.band, <int*> pairs.data, doubles(beams), doubles(sums), len(pairs), beams.shape[1]
    )
    cdef double work = job.band.n_lanes * (1 + job.band.n_terms / 8.0)
    work += pairs.size * (2 + job.n_beams) / 8.0
    run_blocks(form_block, &job, plan_blocks(&job.band, work), work * len(beams))
    if job.band.out_of_memory:
        raise MemoryError("no memory is left for the pairs of one frequency")
    return sums
