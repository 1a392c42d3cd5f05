# Sums of exp(+jk u.r) over elements, for many directions u.

import numpy as np

cimport numpy as cnp
from libc.math cimport M_PI, fabs
from libc.string cimport memset

from ._arrays cimport aligned, doubles, empty_table, fill_lanes, read_point, split_complex, table
from ._simd cimport STRIP, Tiles, active_tiles, blocks_of, whole_strips
from ._strips cimport Directions, add_strip, load_strip, read_pairs
from ._threads cimport run_blocks

cdef enum:
    PHASE_ROWS = 32  # elements to a tile: their phasors for one strip fill 16 kB of L1 cache
    RUN = 4096  # elements summed apart from the total, which keeps rounding from piling up
    PHASE_BEAMS = 40  # beams that share one set of phasors
    PHASE_CHUNK = 256  # elements in the lanes at a time
    FEW_DIRECTIONS = 20  # below this, most of a strip of directions would be padding

# A beam whose every value is this far under its largest weight has lost four digits.
cdef double CANCELLED = 1e-4
cdef double EXTENDED_COST = 40
cdef double[3] ORIGIN = [0, 0, 0]

cdef struct PhaseJob:
    const Tiles* tiles
    const double* positions
    double[3] origin
    const double* weights
    const double* directions
    Py_ssize_t direction_step  # doubles from one beam's directions to the next's; 0 if shared
    Directions lanes
    double scale  # half wavelengths per metre
    double* out
    Py_ssize_t n_elements, n_beams, n_directions


cdef void sum_strip(void* shared, Py_ssize_t block) noexcept nogil:
    """One strip of directions in the lanes, for one group of beams; the origin is already off."""
    cdef PhaseJob* job = <PhaseJob*> shared
    cdef Py_ssize_t n_strips = blocks_of(job.lanes.count, STRIP)
    cdef Py_ssize_t first = block % n_strips * STRIP, first_beam = block // n_strips * PHASE_BEAMS
    cdef Py_ssize_t n_beams = min(PHASE_BEAMS, job.n_beams - first_beam)
    cdef double[(3 + 2 * PHASE_ROWS + 4 * PHASE_BEAMS) * STRIP + 8] buffer
    cdef double* lanes = aligned(buffer)
    cdef double* cosines = lanes + 3 * STRIP
    cdef double* sines = cosines + PHASE_ROWS * STRIP
    cdef double* sums = sines + PHASE_ROWS * STRIP
    cdef Py_ssize_t run, start, beam
    cdef int n_rows

    load_strip(&job.lanes, first, job.scale, lanes)
    for run in range(blocks_of(job.n_elements, RUN)):
        memset(sums, 0, n_beams * 4 * STRIP * sizeof(double))
        start = run * RUN
        while start < min((run + 1) * RUN, job.n_elements):
            n_rows = min(PHASE_ROWS, job.n_elements - start)
            job.tiles.phasors(
                lanes, STRIP, STRIP, job.positions + 3 * start, n_rows, cosines, sines
            )
            for beam in range(n_beams):
                job.tiles.add_rows(
                    cosines, sines, n_rows,
                    job.weights + 2 * ((first_beam + beam) * job.n_elements + start),
                    sums + 4 * STRIP * beam,
                )
            start += PHASE_ROWS
        for beam in range(n_beams):
            add_strip(
                &job.lanes, first, sums + 4 * STRIP * beam,
                job.out + 2 * (first_beam + beam) * job.n_directions,
            )


cdef int sum_strips(PhaseJob job, pairs) except -1:
    cdef Py_ssize_t i
    cdef cnp.npy_intp size = 3 * job.n_elements
    cdef cnp.ndarray offsets = cnp.PyArray_EMPTY(1, &size, cnp.NPY_FLOAT64, 0)
    for i in range(size):
        doubles(offsets)[i] = job.positions[i] - job.origin[i % 3]
    job.positions = doubles(offsets)
    read_pairs(&job.lanes, job.directions, job.n_directions, pairs)
    return run_blocks(
        sum_strip, &job, blocks_of(job.lanes.count, STRIP) * blocks_of(job.n_beams, PHASE_BEAMS),
        <double> job.n_elements * job.lanes.count * (5 + job.n_beams) / 6,
    )


cdef inline void scale_direction(const PhaseJob* job, const double* u, double* row) noexcept nogil:
    row[0], row[1], row[2] = u[0] * job.scale, u[1] * job.scale, u[2] * job.scale


cdef void sum_run(void* shared, Py_ssize_t block) noexcept nogil:
    """One run of elements in the lanes, for one beam; `out` is (runs, beams, directions)."""
    cdef PhaseJob* job = <PhaseJob*> shared
    cdef Py_ssize_t start = block // job.n_beams * RUN, beam = block % job.n_beams
    cdef Py_ssize_t end = min(start + RUN, job.n_elements)
    cdef double[7 * PHASE_CHUNK + 8] buffer
    cdef double* lanes = aligned(buffer)
    cdef double* weights = lanes + 3 * PHASE_CHUNK
    cdef double* cosines = weights + 2 * PHASE_CHUNK
    cdef double* sines = cosines + PHASE_CHUNK
    cdef double* out = job.out + 2 * block * job.n_directions
    cdef double[3] row
    cdef double[4] dots
    cdef Py_ssize_t count, m
    cdef int n_lanes

    while start < end:
        count = min(PHASE_CHUNK, job.n_elements - start)
        n_lanes = whole_strips(count)
        fill_lanes(job.positions + 3 * start, count, job.origin, 1, lanes, n_lanes)
        split_complex(job.weights + 2 * (beam * job.n_elements + start), count, weights, n_lanes)
        for m in range(job.n_directions):
            scale_direction(job, job.directions + beam * job.direction_step + 3 * m, row)
            job.tiles.phasors(lanes, n_lanes, n_lanes, row, 1, cosines, sines)
            job.tiles.dot_2x2(cosines, sines, weights, weights + n_lanes, n_lanes, dots)
            out[2 * m] += dots[0] - dots[3]
            out[2 * m + 1] += dots[1] + dots[2]
        start += PHASE_CHUNK


cdef void sum_strip_extended(void* shared, Py_ssize_t block) noexcept nogil:
    """One strip of directions for the job's first beam, in double-double arithmetic."""
    cdef PhaseJob* job = <PhaseJob*> shared
    cdef Py_ssize_t first = block * STRIP
    cdef int count = min(STRIP, job.n_directions - first)
    cdef double[3 * STRIP] lanes
    cdef double[2 * STRIP] sums
    fill_lanes(job.directions + 3 * first, count, ORIGIN, job.scale, lanes, STRIP)
    job.tiles.sum_extended(
        lanes, count, job.positions, job.n_elements, job.origin, job.weights, sums
    )
    job.tiles.interleave(sums, sums + STRIP, count, job.out + 2 * first)


cdef bint has_cancelled(const PhaseJob* job) noexcept nogil:
    cdef double largest = 0
    cdef Py_ssize_t i
    for i in range(2 * job.n_elements):
        largest = max(largest, fabs(job.weights[i]))
    for i in range(2 * job.n_directions):
        if not fabs(job.out[i]) < CANCELLED * largest:
            return False
    return True


cdef int redo_cancelled_beams(PhaseJob job) except -1:
    cdef double work = EXTENDED_COST * job.n_elements * job.n_directions
    for _ in range(job.n_beams):
        if has_cancelled(&job):
            run_blocks(sum_strip_extended, &job, blocks_of(job.n_directions, STRIP), work)
        job.weights += 2 * job.n_elements
        job.directions += job.direction_step
        job.out += 2 * job.n_directions
    return 0


cdef int set_up(
    PhaseJob* job, cnp.ndarray positions, cnp.ndarray directions, double wavenumber, origin
) except -1:
    job.tiles = active_tiles()
    job.positions, job.n_elements = doubles(positions), positions.shape[0]
    job.directions, job.n_directions = doubles(directions), directions.shape[0]
    job.direction_step = 0
    job.scale = wavenumber / M_PI
    return read_point(origin, job.origin)


def phase_sum(
    positions, weights, directions, double wavenumber, origin=None, bint paired=False, pairs=None
):
    """Return S[b, m] = sum_n weights[b, n] exp(+jk directions[m] . (positions[n] - origin)).

    The error is about 1e-16 (1 + kR) times the weights' norm, for elements within R of the
    origin. A beam whose values all fall under 1e-4 of its largest weight, as a superdirective
    one's do, is summed again with 32 digits.

    Parameters
    ----------
    positions : array_like
        In m, shape (N, 3).
    weights : array_like
        Complex, shape (B, N).
    directions : array_like
        Unit vectors, shape (M, 3).
    wavenumber : float
        In rad/m.
    origin : array_like, optional
        The point of zero phase in m, shape (3,); by default (0, 0, 0).
    paired : bool, default False
        Whether each beam takes only its own M / B consecutive directions.
    pairs : ndarray, optional
        What `pair_opposites` gives for the directions. Two opposite ones then cost little more
        than one.

    Returns
    -------
    ndarray
        Complex, shape (B, M), or (B, M / B) if `paired`.

    Raises
    ------
    ValueError
        If a shape is wrong. Values are not checked, so NaN passes through.
    """
    cdef cnp.ndarray points = table(positions, cnp.NPY_FLOAT64, 3, "positions")
    cdef cnp.ndarray beams = table(weights, cnp.NPY_COMPLEX128, points.shape[0], "weights")
    cdef cnp.ndarray units = table(directions, cnp.NPY_FLOAT64, 3, "directions")
    cdef PhaseJob job
    set_up(&job, points, units, wavenumber, origin)
    job.weights, job.n_beams = doubles(beams), beams.shape[0]
    if paired and job.n_beams:
        if job.n_directions % job.n_beams:
            raise ValueError(f"{job.n_beams} beams cannot share out {job.n_directions} directions")
        job.n_directions //= job.n_beams
        job.direction_step = 3 * job.n_directions

    cdef bint elements_in_lanes = paired or job.n_directions < min(FEW_DIRECTIONS, job.n_elements)
    cdef Py_ssize_t n_runs = blocks_of(job.n_elements, RUN) if elements_in_lanes else 1
    cdef cnp.npy_intp[2] shape = [n_runs * job.n_beams, job.n_directions]
    cdef cnp.ndarray sums = cnp.PyArray_ZEROS(2, shape, cnp.NPY_COMPLEX128, 0)
    job.out = doubles(sums)
    if elements_in_lanes:
        run_blocks(
            sum_run, &job, n_runs * job.n_beams,
            (job.n_directions + 4.0) * job.n_elements * job.n_beams,
        )
    else:
        sum_strips(job, pairs)
    if n_runs != 1:
        sums = np.sum(sums.reshape(n_runs, job.n_beams, job.n_directions), axis=0)
        job.out = doubles(sums)
    redo_cancelled_beams(job)
    return sums


cdef struct BandPhaseJob:
    PhaseJob first
    const double* wavenumbers
    Py_ssize_t n_blocks  # for each frequency


cdef PhaseJob at_frequency(const BandPhaseJob* band, Py_ssize_t f) noexcept nogil:
    cdef PhaseJob job = band.first
    job.scale = band.wavenumbers[f] / M_PI
    job.weights += 2 * f * job.n_beams * job.n_elements
    job.out += 2 * f * job.n_beams * job.n_directions
    return job


cdef void sum_band_strip(void* shared, Py_ssize_t block) noexcept nogil:
    cdef BandPhaseJob* band = <BandPhaseJob*> shared
    cdef PhaseJob job = at_frequency(band, block // band.n_blocks)
    sum_strip(&job, block % band.n_blocks)


def band_phase_sum(positions, weights, directions, wavenumbers, origin=None):
    """Return `phase_sum` for weights (F, B, N) at F wavenumbers, shape (F, B, M)."""
    cdef cnp.ndarray points = table(positions, cnp.NPY_FLOAT64, 3, "positions")
    cdef cnp.ndarray units = table(directions, cnp.NPY_FLOAT64, 3, "directions")
    cdef cnp.ndarray waves = np.ascontiguousarray(np.ravel(wavenumbers), dtype=np.float64)
    cdef cnp.ndarray beams = np.ascontiguousarray(weights, dtype=np.complex128)
    if beams.ndim != 3 or np.shape(beams)[::2] != (len(waves), len(points)):
        raise ValueError(
            f"weights must have shape ({len(waves)}, *, {len(points)}), got {np.shape(beams)}"
        )
    cdef cnp.ndarray sums = np.zeros((len(waves), beams.shape[1], len(units)), dtype=np.complex128)
    cdef BandPhaseJob band
    cdef PhaseJob* job = &band.first
    set_up(job, points, units, 0, origin)
    read_pairs(&job.lanes, job.directions, job.n_directions, None)
    cdef cnp.ndarray offsets = points - np.asarray(job.origin)
    job.positions = doubles(offsets)
    job.weights, job.n_beams, job.out = doubles(beams), beams.shape[1], doubles(sums)
    band.wavenumbers = doubles(waves)
    band.n_blocks = blocks_of(job.n_directions, STRIP) * blocks_of(job.n_beams, PHASE_BEAMS)
    run_blocks(
        sum_band_strip, &band, len(waves) * band.n_blocks,
        <double> len(waves) * job.n_elements * job.n_directions * (5 + job.n_beams) / 6,
    )
    job.positions = doubles(points)  # the sum with 32 digits takes the origin off itself
    for f in range(len(waves)):
        redo_cancelled_beams(at_frequency(&band, f))
    return sums


cdef void fill_phasors(void* shared, Py_ssize_t block) noexcept nogil:
    """One chunk of elements in the lanes, for a run of directions."""
    cdef PhaseJob* job = <PhaseJob*> shared
    cdef Py_ssize_t n_chunks = blocks_of(job.n_elements, PHASE_CHUNK)
    cdef Py_ssize_t start = block % n_chunks * PHASE_CHUNK
    cdef Py_ssize_t first = block // n_chunks * PHASE_CHUNK, m
    cdef int count = min(PHASE_CHUNK, job.n_elements - start)
    cdef int n_lanes = whole_strips(count)
    cdef double[5 * PHASE_CHUNK + 8] buffer
    cdef double* lanes = aligned(buffer)
    cdef double* cosines = lanes + 3 * PHASE_CHUNK
    cdef double* sines = cosines + PHASE_CHUNK
    cdef double[3] row
    fill_lanes(job.positions + 3 * start, count, job.origin, 1, lanes, n_lanes)
    for m in range(first, min(first + PHASE_CHUNK, job.n_directions)):
        scale_direction(job, job.directions + 3 * m, row)
        job.tiles.phasors(lanes, n_lanes, n_lanes, row, 1, cosines, sines)
        job.tiles.interleave(cosines, sines, count, job.out + 2 * (m * job.n_elements + start))


def phase_matrix(positions, directions, double wavenumber, origin=None):
    """Return the terms of `phase_sum` without weights.

    Parameters
    ----------
    positions : array_like
        In m, shape (N, 3).
    directions : array_like
        Unit vectors, shape (M, 3).
    wavenumber : float
        In rad/m.
    origin : array_like, optional
        The point of zero phase in m, shape (3,); by default (0, 0, 0).

    Returns
    -------
    ndarray
        Complex, shape (M, N).

    Raises
    ------
    ValueError
        If a shape is wrong. Values are not checked, so NaN passes through.
    """
    cdef cnp.ndarray points = table(positions, cnp.NPY_FLOAT64, 3, "positions")
    cdef cnp.ndarray units = table(directions, cnp.NPY_FLOAT64, 3, "directions")
    cdef PhaseJob job
    set_up(&job, points, units, wavenumber, origin)
    cdef cnp.ndarray matrix = empty_table(job.n_directions, job.n_elements)
    job.out = doubles(matrix)
    run_blocks(
        fill_phasors, &job,
        blocks_of(job.n_elements, PHASE_CHUNK) * blocks_of(job.n_directions, PHASE_CHUNK),
        2.0 * job.n_elements * job.n_directions,
    )
    return matrix


def shift_origin(cnp.ndarray fields not None, directions, double wavenumber, origin):
    """Multiply complex fields (B, M) in place by exp(+jk directions[m] . origin).

    This refers fields whose phases were taken from `origin` to (0, 0, 0).
    """
    cdef cnp.ndarray units = table(directions, cnp.NPY_FLOAT64, 3, "directions")
    cdef Py_ssize_t n_directions = units.shape[0], chunk, first, beam, i
    if table(fields, cnp.NPY_COMPLEX128, n_directions, "fields") is not fields or (
        not cnp.PyArray_ISWRITEABLE(fields)
    ):
        raise ValueError("fields must be a writeable, C-ordered complex128 array")
    cdef Py_ssize_t n_beams = fields.shape[0]
    cdef const Tiles* tiles = active_tiles()
    cdef const double* u = doubles(units)
    cdef double* values = doubles(fields)
    cdef double* out
    cdef double[3] row
    cdef double[3 * PHASE_CHUNK] lanes
    cdef double[PHASE_CHUNK] cosines, sines
    cdef double real, imag
    cdef int count, n_lanes
    read_point(origin, row)
    if row[0] == row[1] == row[2] == 0:
        return
    with nogil:
        for chunk in range(blocks_of(n_directions, PHASE_CHUNK)):
            first = chunk * PHASE_CHUNK
            count = min(PHASE_CHUNK, n_directions - first)
            n_lanes = whole_strips(count)
            fill_lanes(u + 3 * first, count, ORIGIN, wavenumber / M_PI, lanes, n_lanes)
            tiles.phasors(lanes, n_lanes, n_lanes, row, 1, cosines, sines)
            for beam in range(n_beams):
                out = values + 2 * (beam * n_directions + first)
                for i in range(count):
                    real, imag = out[2 * i], out[2 * i + 1]
                    out[2 * i] = real * cosines[i] - imag * sines[i]
                    out[2 * i + 1] = real * sines[i] + imag * cosines[i]
