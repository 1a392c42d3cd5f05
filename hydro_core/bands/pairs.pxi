# A function of distance at many frequencies, and its quadratic forms.

import numpy as np

cimport numpy as cnp
from libc.math cimport M_PI, sqrt
from libc.stdint cimport uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from ._arrays cimport aligned, doubles, fill_lanes, packed, split_complex, table
from ._simd cimport STRIP, Tiles, active_tiles, blocks_of, whole_strips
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
    const double* weights  # (F, B, N), or one shading (N,) if there are directions
    const double* directions  # (F, B, 3)
    const double* positions  # in lanes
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
        self.wavenumbers = packed(wavenumbers, cnp.NPY_FLOAT64).ravel()
        self.envelopes = packed(np.multiply(envelopes, 1 / M_PI), cnp.NPY_COMPLEX128)
        if self.envelopes.ndim != 2 or len(self.envelopes) != len(self.wavenumbers) or (
            not self.envelopes.size
        ):
            raise ValueError("envelopes must have a row of coefficients for each wavenumber")
        cdef cnp.ndarray given = packed(distances, cnp.NPY_FLOAT64)
        cdef Py_ssize_t count = given.size, n_lanes = whole_strips(count + 1), p
        self.lanes = np.empty((2, n_lanes))
        cdef double* lanes = doubles(self.lanes)
        for p in range(n_lanes):
            # Coincident points then take the same path as all others.
            lanes[p] = max(doubles(given)[p], 1e-100) if p < count else 1
            lanes[n_lanes + p] = 1 / lanes[p]
        self.band = Band(
            active_tiles(), doubles(self.wavenumbers), doubles(self.envelopes),
            doubles(self.lanes), doubles(self.lanes) + n_lanes, contact, len(self.wavenumbers),
            count, n_lanes, self.envelopes.shape[1], 1, False,
        )

    cdef cnp.ndarray checked_labels(self, labels, int ndim):
        cdef cnp.ndarray array = packed(labels, cnp.NPY_INT)
        if array.ndim != ndim or array.shape[ndim - 1] != array.shape[ndim - 2] or not array.size:
            raise ValueError(f"labels must be square in their last two of {ndim} axes")
        cdef Py_ssize_t i
        for i in range(cnp.PyArray_SIZE(array)):
            if not 0 <= (<int*> array.data)[i] <= self.band.n_distances:
                raise ValueError(f"labels must be from 0 to {self.band.n_distances}")
        return array

    cdef cnp.ndarray checked_rows(self, values, Py_ssize_t width, int dtype=cnp.NPY_COMPLEX128):
        cdef cnp.ndarray rows = packed(values, dtype)
        if rows.ndim != 3 or rows.shape[0] != self.band.n_frequencies or rows.shape[2] != width:
            raise ValueError(
                f"expected shape ({self.band.n_frequencies}, *, {width}), got {np.shape(values)}"
            )
        return rows

    def values(self):
        """Return K, shape (F, P + 1), whose last column is 0."""
        cdef Py_ssize_t f, n_lanes = self.band.n_lanes, width = self.band.n_distances + 1
        cdef cnp.ndarray array = np.empty((self.band.n_frequencies, width), dtype=np.complex128)
        cdef cnp.ndarray scratch = np.empty(3 * n_lanes)
        cdef double* values = doubles(scratch)
        cdef double* out = doubles(array)
        with nogil:
            for f in range(self.band.n_frequencies):
                fill_values(&self.band, f, values)
                self.band.tiles.interleave(values, values + n_lanes, width, out + 2 * f * width)
        return array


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


cdef void* scratch_of(Band* band, Py_ssize_t n_doubles) noexcept nogil:
    cdef void* memory = malloc((n_doubles + 8) * sizeof(double))
    if memory == NULL:
        band.out_of_memory = True
    return memory


cdef void load_beam(const FormJob* job, Py_ssize_t f, Py_ssize_t beam, double* w) noexcept nogil:
    """Write a row of real parts and a row of imaginary parts."""
    cdef Py_ssize_t n = job.n_ports, stride = whole_strips(n), i
    if job.directions == NULL:
        split_complex(job.weights + 2 * n * beam, n, w, stride)
        return
    cdef const double* u = job.directions + 3 * beam
    cdef double a, b, scale = -job.band.wavenumbers[f] / M_PI
    cdef double[3] row = [u[0] * scale, u[1] * scale, u[2] * scale]
    # The lanes past the last port meet only zeros in the rows.
    job.band.tiles.phasors(job.positions, stride, stride, row, 1, w, w + stride)
    for i in range(n):
        a, b = job.weights[2 * i], job.weights[2 * i + 1]
        w[i], w[stride + i] = a * w[i] - b * w[stride + i], a * w[stride + i] + b * w[i]


cdef void form_block(void* shared, Py_ssize_t block) noexcept nogil:
    """Gather the lower triangle at each frequency, and multiply it two rows at a time."""
    cdef FormJob* job = <FormJob*> shared
    cdef Band* band = &job.band
    cdef Py_ssize_t n = job.n_ports, stride = whole_strips(n), f, beam, m, i
    cdef void* memory = scratch_of(band, 3 * band.n_lanes + (n + 3) * stride)
    if memory == NULL:
        return
    cdef double* values = aligned(<double*> memory)
    cdef double* w = values + 3 * band.n_lanes
    cdef double* rows = w + 2 * stride
    cdef double[4] dots
    cdef double gain, total
    memset(rows, 0, (n + 1) * stride * sizeof(double))
    for f in range(block * band.run, min((block + 1) * band.run, band.n_frequencies)):
        gain = fill_real_parts(band, f, values)
        for m in range(1, n):
            for i in range(m):
                rows[m * stride + i] = values[job.labels[m * n + i]]
        for beam in range(f * job.n_beams, (f + 1) * job.n_beams):
            load_beam(job, f, beam, w)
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


cdef void steered_strip(void* shared, Py_ssize_t block) noexcept nogil:
    """One steered beam of points, with a strip of frequencies in the lanes, so that none idle."""
    cdef FormJob* job = <FormJob*> shared
    cdef Band* band = &job.band
    cdef Py_ssize_t n = job.n_ports, stride = whole_strips(n), first = block * STRIP, f, m, i, lane
    cdef void* memory = scratch_of(band, (4 * STRIP + 3) * n)
    if memory == NULL:
        return
    cdef double* real = aligned(<double*> memory)
    cdef double* imag = real + n * STRIP
    cdef double* cosines = imag + n * STRIP
    cdef double* sines = cosines + n * STRIP
    cdef double* rows = sines + n * STRIP
    cdef double[4 * STRIP] waves  # -k u / pi in three rows, then k / pi
    cdef double[STRIP] sums
    cdef double[2 * STRIP] dots
    cdef double a, b
    for lane in range(STRIP):
        f = min(first + lane, band.n_frequencies - 1)
        sums[lane], waves[3 * STRIP + lane] = 0, band.wavenumbers[f] / M_PI
        for i in range(3):
            waves[i * STRIP + lane] = -waves[3 * STRIP + lane] * job.directions[3 * f + i]
    for i in range(3 * n):
        rows[i] = job.positions[i % 3 * stride + i // 3]
    band.tiles.phasors(waves, STRIP, STRIP, rows, n, cosines, sines)
    for m in range(n):
        a, b = job.weights[2 * m], job.weights[2 * m + 1]
        for i in range(m * STRIP, (m + 1) * STRIP):
            real[i], imag[i] = a * cosines[i] - b * sines[i], a * sines[i] + b * cosines[i]
    memset(rows, 0, 3 * n * sizeof(double))
    for m in range(1, n):
        for i in range(m):
            rows[3 * i] = band.distances[job.labels[m * n + i]]
        band.tiles.phasors(waves + 3 * STRIP, 0, STRIP, rows, m, cosines, sines)
        memset(dots, 0, sizeof(dots))
        for i in range(m):
            a = band.inverses[job.labels[m * n + i]]
            for lane in range(STRIP):
                b = a * sines[i * STRIP + lane]
                dots[lane] += b * real[i * STRIP + lane]
                dots[STRIP + lane] += b * imag[i * STRIP + lane]
        for lane in range(STRIP):
            i = m * STRIP + lane
            sums[lane] += real[i] * dots[lane] + imag[i] * dots[STRIP + lane]
    for lane in range(min(STRIP, band.n_frequencies - first)):
        f = first + lane
        job.out[f] = 2 * band.envelopes[2 * f] / waves[3 * STRIP + lane] * sums[lane]
    free(memory)


def band_pair_sums(BandKernel kernel not None, labels, weights):
    """Return sum_mn conj(w[f, b, m]) Re K[f, labels[m, n]] w[f, b, n], real (F, B).

    The labels (N, N) are symmetric. The error is that of `pair_sum`.
    """
    cdef cnp.ndarray pairs = kernel.checked_labels(labels, 2)
    cdef cnp.ndarray beams = kernel.checked_rows(weights, len(pairs))
    return run_forms(kernel, pairs, beams, doubles(beams), NULL, NULL)


def steered_band_pair_sums(BandKernel kernel not None, labels, offsets, shading, directions):
    """Return the same for the weights shading[n] exp(-jk[f] directions[f, b] . offsets[n])."""
    cdef cnp.ndarray pairs = kernel.checked_labels(labels, 2)
    cdef Py_ssize_t n = len(pairs), stride = whole_strips(n)
    cdef cnp.ndarray units = kernel.checked_rows(directions, 3, cnp.NPY_FLOAT64)
    cdef cnp.ndarray points = packed(offsets, cnp.NPY_FLOAT64)
    cdef cnp.ndarray weights = packed(shading, cnp.NPY_COMPLEX128)
    if (<object> points).shape != (n, 3) or (<object> weights).shape != (n,):
        raise ValueError(f"offsets and shading must have shapes ({n}, 3) and ({n},)")
    cdef cnp.ndarray lanes = np.empty(3 * stride)
    cdef double[3] origin = [0, 0, 0]
    fill_lanes(doubles(points), n, origin, 1, doubles(lanes), stride)
    return run_forms(kernel, pairs, units, doubles(weights), doubles(units), doubles(lanes))


cdef run_forms(
    BandKernel kernel, cnp.ndarray pairs, cnp.ndarray beams, const double* weights,
    const double* directions, const double* positions,
):
    cdef cnp.ndarray sums = np.empty((beams.shape[0], beams.shape[1]))
    cdef FormJob job = FormJob(
        kernel.band, <int*> pairs.data, weights, directions, positions, doubles(sums), len(pairs),
        beams.shape[1],
    )
    cdef double work = job.band.n_lanes * (1 + job.band.n_terms / 8.0)
    work += pairs.size * (2 + job.n_beams) / 8.0
    cdef Py_ssize_t n_blocks = plan_blocks(&job.band, work)
    if (
        directions != NULL and job.n_beams == job.band.n_terms == 1 and len(beams) >= STRIP
        and job.n_ports <= 2 * STRIP and not kernel.envelopes.imag.any()
    ):
        run_blocks(steered_strip, &job, blocks_of(len(beams), STRIP), work * len(beams))
    else:
        run_blocks(form_block, &job, n_blocks, work * len(beams))
    if job.band.out_of_memory:
        raise MemoryError("no memory is left for the pairs of one frequency")
    return sums


def label_distances(points):
    """Return the distinct distances (P,) between points (N, 3), and each pair's label (N, N)."""
    cdef cnp.ndarray rows = table(points, cnp.NPY_FLOAT64, 3, "points")
    cdef Py_ssize_t n = len(rows), count = 0, m, i
    if n >= 2**15:
        raise ValueError(f"{n} points have too many pairs to label")
    cdef int bits = int(n * n).bit_length()
    cdef cnp.ndarray distances = np.empty(n * n // 2), labels = np.empty((n, n), dtype=np.intc)
    cdef cnp.ndarray slots = np.zeros(1 << bits, dtype=np.intc)  # a hash table of labels plus 1
    cdef int* label = <int*> labels.data
    cdef int* found = <int*> slots.data
    cdef const double* r = doubles(rows)
    cdef double x, y, z, distance
    cdef uint64_t slot = 0
    for m in range(n):
        for i in range(m):
            x, y, z = r[3 * m] - r[3 * i], r[3 * m + 1] - r[3 * i + 1], r[3 * m + 2] - r[3 * i + 2]
            distance = sqrt(x * x + y * y + z * z)
            memcpy(&slot, &distance, 8)
            slot = (slot * 0x9E3779B97F4A7C15ULL) >> (64 - bits)
            while found[slot] and doubles(distances)[found[slot] - 1] != distance:
                slot = (slot + 1) % (1 << bits)
            if not found[slot]:
                doubles(distances)[count] = distance
                count += 1
                found[slot] = count
            label[m * n + i] = label[i * n + m] = found[slot] - 1
    for m in range(n):
        label[m * n + m] = count
    return distances[:count].copy(), labels
