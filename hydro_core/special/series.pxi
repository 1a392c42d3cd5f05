# Legendre and Fourier series at many angles.

import numpy as np

cimport numpy as cnp
from libc.math cimport fabs
from libc.string cimport memcpy, memset

from ._arrays cimport aligned, doubles, packed
from ._simd cimport STRIP, Tiles, active_tiles, blocks_of
from ._threads cimport BlockFunction, run_blocks

cdef struct SeriesJob:
    const Tiles* tiles
    const double* terms
    Py_ssize_t n_terms
    const double* angles
    Py_ssize_t n_angles
    double* out
    const double* steps  # Legendre only
    bint with_sines  # Fourier only
    const Py_ssize_t* order  # the angles' indices, sorted by row
    const Py_ssize_t* strips  # rows (row of terms, start in `order`, count)


cdef void legendre_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef SeriesJob* job = <SeriesJob*> shared
    cdef Py_ssize_t first = block * STRIP
    cdef int count = min(STRIP, job.n_angles - first), i
    cdef double[STRIP] versines
    cdef double[2 * STRIP] sums
    for i in range(STRIP):
        versines[i] = job.angles[first + min(i, count - 1)]
    job.tiles.legendre_strip(versines, job.terms, job.steps, job.n_terms, sums)
    job.tiles.interleave(sums, sums + STRIP, count, job.out + 2 * first)


cdef legendre_steps(Py_ssize_t count):
    """Give the factors of the recurrence, n / (n + 1) and (2n + 1) / (n + 1)."""
    cdef cnp.ndarray steps = np.empty((count, 2))
    cdef double* step = doubles(steps)
    cdef Py_ssize_t n
    for n in range(count):
        step[2 * n], step[2 * n + 1] = n / (n + 1.0), (2 * n + 1) / (n + 1.0)
    return steps


def legendre_sums(terms, versines):
    """Return sum_n terms[n] P_n(1 - versines), complex and shaped like `versines`."""
    cdef cnp.ndarray series = packed(np.ravel(terms), cnp.NPY_COMPLEX128)
    cdef cnp.ndarray angles = packed(versines, cnp.NPY_FLOAT64)
    steps = legendre_steps(series.shape[0])
    sums = np.empty((<object> angles).shape, dtype=np.complex128)
    cdef SeriesJob job
    job.tiles, job.terms, job.n_terms = active_tiles(), doubles(series), series.shape[0]
    job.angles, job.n_angles = doubles(angles), sums.size
    job.steps, job.out = doubles(steps), doubles(sums)
    run_blocks(
        legendre_block, &job, blocks_of(job.n_angles, STRIP),
        (job.n_angles + STRIP) * (job.n_terms / 5.0),
    )
    return sums


cdef void fourier_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef SeriesJob* job = <SeriesJob*> shared
    cdef const Py_ssize_t* strip = job.strips + 3 * block
    cdef const Py_ssize_t* order = job.order + strip[1]
    cdef double[2 * STRIP] phasors, sums
    cdef Py_ssize_t i, at
    for i in range(STRIP):
        at = order[min(i, strip[2] - 1)]
        phasors[i], phasors[STRIP + i] = job.angles[2 * at], job.angles[2 * at + 1]
    job.tiles.fourier_strip(
        phasors, job.terms + strip[0] * job.n_terms * (4 if job.with_sines else 2), job.n_terms,
        job.with_sines, sums,
    )
    for i in range(strip[2]):
        job.out[2 * order[i]], job.out[2 * order[i] + 1] = sums[i], sums[STRIP + i]


cdef strips_by_row(const Py_ssize_t[::1] rows, Py_ssize_t n_rows, Py_ssize_t[::1] order):
    """Sort the angles by row into `order`, and cut each row's share into strips."""
    cdef Py_ssize_t[::1] ends = np.zeros(n_rows + 1, dtype=np.intp)
    cdef Py_ssize_t i, row, start = 0, n_strips = 0
    for i in range(rows.shape[0]):
        if not 0 <= rows[i] < n_rows:
            raise ValueError(f"rows[{i}] is {rows[i]}: it must be under {n_rows}")
        ends[rows[i] + 1] += 1
    for row in range(n_rows):
        ends[row + 1] += ends[row]
    for i in range(rows.shape[0]):
        order[ends[rows[i]]] = i
        ends[rows[i]] += 1
    result = np.empty((n_rows + rows.shape[0] // STRIP, 3), dtype=np.intp)
    cdef Py_ssize_t[:, ::1] strips = result
    for row in range(n_rows):
        while start < ends[row]:
            strips[n_strips, 0], strips[n_strips, 1] = row, start
            strips[n_strips, 2] = min(STRIP, ends[row] - start)
            start += strips[n_strips, 2]
            n_strips += 1
    return result[:n_strips]


cdef void legendre_row_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef SeriesJob* job = <SeriesJob*> shared
    cdef const Py_ssize_t* strip = job.strips + 3 * block
    cdef const Py_ssize_t* order = job.order + strip[1]
    cdef double[STRIP] versines
    cdef double[2 * STRIP] sums
    cdef Py_ssize_t i
    for i in range(STRIP):
        versines[i] = job.angles[order[min(i, strip[2] - 1)]]
    job.tiles.legendre_strip(
        versines, job.terms + 2 * strip[0] * job.n_terms, job.steps, job.n_terms, sums
    )
    for i in range(strip[2]):
        job.out[2 * order[i]], job.out[2 * order[i] + 1] = sums[i], sums[STRIP + i]


cdef sums_by_row(BlockFunction block, SeriesJob* job, cnp.ndarray series, rows, cnp.ndarray angles):
    """Sum the row of `series` that each angle has, a strip of angles to a block."""
    cdef cnp.ndarray row_of = packed(np.ravel(rows), cnp.NPY_INTP)
    if row_of.shape[0] != angles.shape[0]:
        raise ValueError("rows and angles must have the same length")
    cdef cnp.ndarray order = np.empty(angles.shape[0], dtype=np.intp)
    cdef cnp.ndarray strips = strips_by_row(row_of, series.shape[0], order)
    sums = np.empty(angles.shape[0], dtype=np.complex128)
    job.tiles, job.terms, job.n_terms = active_tiles(), doubles(series), series.shape[1]
    job.angles, job.out = doubles(angles), doubles(sums)
    job.order = <Py_ssize_t*> cnp.PyArray_DATA(order)
    job.strips = <Py_ssize_t*> cnp.PyArray_DATA(strips)
    run_blocks(block, job, strips.shape[0], strips.shape[0] * (8.0 * job.n_terms))
    return sums


def legendre_rows(terms, rows, versines):
    """Return sum_n terms[rows[p], n] P_n(1 - versines[p]), complex (P,)."""
    cdef cnp.ndarray series = packed(terms, cnp.NPY_COMPLEX128)
    if series.ndim != 2:
        raise ValueError(f"terms must have shape (T, N), got {np.shape(terms)}")
    steps = legendre_steps(series.shape[1])
    cdef SeriesJob job
    job.steps = doubles(steps)
    angles = packed(np.ravel(versines), cnp.NPY_FLOAT64)
    return sums_by_row(legendre_row_block, &job, series, rows, angles)


def fourier_sums(terms, rows, phasors):
    """Return sum_m terms[rows[p], m] cos(m phi[p]), complex (P,), for phasors exp(j phi).

    Terms of shape (T, M, 2) hold the factors of the cosine and the sine of each order.
    """
    cdef cnp.ndarray series = packed(terms, cnp.NPY_COMPLEX128)
    cdef cnp.ndarray angles = packed(np.ravel(phasors), cnp.NPY_COMPLEX128)
    if series.ndim != 2 and (series.ndim != 3 or series.shape[2] != 2):
        raise ValueError(f"terms must have shape (T, M) or (T, M, 2), got {np.shape(terms)}")
    cdef SeriesJob job
    job.with_sines = series.ndim == 3
    return sums_by_row(fourier_block, &job, series, rows, angles)


cdef enum:
    GRID_ROWS = 64  # to a block
    GRID_ORDERS = 40  # to a tile, which stays in L1 cache

cdef struct GridJob:
    const Tiles* tiles
    const double* terms
    const Py_ssize_t* lengths  # of the rows, without the terms that are lost in rounding
    const double* phasors
    double* out
    Py_ssize_t n_rows, n_terms, n_angles


cdef void fourier_grid_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef GridJob* job = <GridJob*> shared
    cdef Py_ssize_t n_strips = blocks_of(job.n_angles, STRIP), first = block % n_strips * STRIP
    cdef Py_ssize_t top = block // n_strips * GRID_ROWS, n_rows = min(GRID_ROWS, job.n_rows - top)
    cdef Py_ssize_t count = min(STRIP, job.n_angles - first), tile, n_orders, row, i, part
    cdef double[(6 + 2 * GRID_ORDERS + 4 * GRID_ROWS) * STRIP + 8] buffer
    cdef double* unturned = aligned(buffer)  # a strip of ones and a strip of zeros
    cdef double* steps = unturned + 2 * STRIP
    cdef double* cosines = steps + 2 * STRIP
    cdef double* sines = cosines + (GRID_ORDERS + 1) * STRIP
    cdef double* sums = sines + (GRID_ORDERS + 1) * STRIP
    cdef double* out
    memset(sums, 0, 4 * n_rows * STRIP * sizeof(double))
    for i in range(STRIP):
        for part in range(2):
            unturned[part * STRIP + i] = 1 - part
            steps[part * STRIP + i] = job.phasors[2 * (first + min(i, count - 1)) + part]
        cosines[GRID_ORDERS * STRIP + i], sines[GRID_ORDERS * STRIP + i] = 1, 0
    for tile in range(blocks_of(job.n_terms, GRID_ORDERS)):
        # Each order is the one before, turned a step; the spare row carries on to the next tile.
        n_orders = min(GRID_ORDERS, job.n_terms - tile * GRID_ORDERS)
        for row in range(n_orders + 1):
            i = (row - 1 if row else GRID_ORDERS) * STRIP
            memcpy(cosines + row * STRIP, cosines + i, STRIP * sizeof(double))
            memcpy(sines + row * STRIP, sines + i, STRIP * sizeof(double))
            if row:
                job.tiles.turn_rows(
                    steps, steps + STRIP, STRIP, cosines + row * STRIP, sines + row * STRIP
                )
        for row in range(n_rows):
            i = min(n_orders, job.lengths[top + row] - tile * GRID_ORDERS)
            job.tiles.add_lines(
                cosines, sines, i, unturned, unturned + STRIP, i > 0,
                job.terms + 4 * ((top + row) * job.n_terms + tile * GRID_ORDERS),
                sums + 4 * STRIP * row,
            )
    for row in range(top, top + n_rows):
        out = job.out + 4 * (row * job.n_angles + first)
        for i in range(count):
            for part in range(2):
                out[4 * i + part] = sums[part * STRIP + i] + sums[(2 + part) * STRIP + i]
                out[4 * i + 2 + part] = sums[part * STRIP + i] - sums[(2 + part) * STRIP + i]
        sums += 4 * STRIP


cdef Py_ssize_t significant(const double* values, Py_ssize_t count) noexcept nogil:
    """Count the values up to the last that is not far under the rounding of the first few."""
    cdef double size = 0
    cdef Py_ssize_t i
    for i in range(min(count, 16)):
        size = max(size, fabs(values[i]))
    while count and fabs(values[count - 1]) <= 1e-18 * size:
        count -= 1
    return count


def fourier_grid(terms, phasors):
    """Return every row of `fourier_sums` at every phi and -phi, shape (T, P, 2).

    The terms are (T, M, 2). All rows share the cosines and sines, so this takes a quarter of the
    work for each value.
    """
    cdef cnp.ndarray series = packed(terms, cnp.NPY_COMPLEX128)
    cdef cnp.ndarray angles = packed(np.ravel(phasors), cnp.NPY_COMPLEX128)
    if series.ndim != 3 or series.shape[2] != 2:
        raise ValueError(f"terms must have shape (T, M, 2), got {np.shape(terms)}")
    sums = np.empty((series.shape[0], angles.shape[0], 2), dtype=np.complex128)
    cdef cnp.ndarray lengths = np.empty(series.shape[0], dtype=np.intp)
    cdef Py_ssize_t* length = <Py_ssize_t*> cnp.PyArray_DATA(lengths)
    cdef Py_ssize_t row, size = 4 * series.shape[1]
    for row in range(series.shape[0]):
        length[row] = blocks_of(significant(doubles(series) + row * size, size), 4)
    cdef GridJob job = GridJob(
        active_tiles(), doubles(series), length, doubles(angles), doubles(sums), series.shape[0],
        series.shape[1], angles.shape[0],
    )
    run_blocks(
        fourier_grid_block, &job, blocks_of(job.n_angles, STRIP) * blocks_of(job.n_rows, GRID_ROWS),
        0.2 * job.n_rows * job.n_terms * job.n_angles,
    )
    return sums
