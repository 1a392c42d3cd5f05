# Spherical waves of every degree at once, in scales that keep them in range.

import numpy as np

cimport numpy as cnp
from libc.math cimport M_PI, cos, sin, sqrt
from libc.stdlib cimport calloc, free

from ._arrays cimport doubles, packed, table
from ._simd cimport blocks_of
from ._threads cimport run_blocks

cdef enum:
    HIGHEST = 600
    TABULATED = 4 * HIGHEST + 8
    POINTS = 16  # to a block

cdef double[TABULATED] ROOTS, INVERSE_ROOTS
cdef double[TABULATED] PAIRED_ROOTS  # √(n(n - 1))
cdef double[TABULATED] NORMS  # 1/√((2n + 1)(2n + 3))


cdef void tabulate() noexcept:
    cdef int n
    for n in range(TABULATED):
        ROOTS[n], INVERSE_ROOTS[n] = sqrt(n), 1 / sqrt(max(n, 1))
        PAIRED_ROOTS[n], NORMS[n] = sqrt(n * (n - 1)), 1 / sqrt((2 * n + 1) * (2 * n + 3))


tabulate()

cdef struct SiteTable:
    const double* centres
    const Py_ssize_t* orders
    const Py_ssize_t* starts
    const double* steps
    Py_ssize_t count, width, n_waves
    int highest


cdef class Sites:
    """Centres (K, 3), each with the waves up to its order (K,), which is -1 for none.

    The waves of degree n at centre i are scaled by the product of steps[i, :n + 1], which may be
    far out of range itself.
    """

    cdef SiteTable table
    cdef tuple arrays

    def __cinit__(self, centres, orders, steps):
        cdef cnp.ndarray places = table(centres, cnp.NPY_FLOAT64, 3, "centres")
        cdef cnp.ndarray highest = np.array(orders, dtype=np.intp)
        cdef cnp.ndarray ratios = packed(steps, cnp.NPY_FLOAT64)
        if highest.ndim != 1 or ratios.ndim != 2 or not len(places) == len(highest) == len(ratios):
            raise ValueError("centres, orders and steps must have one row for each site")
        top = highest.max(initial=0)
        if highest.min(initial=0) < -1 or top > min(HIGHEST, ratios.shape[1] - 1):
            raise ValueError(f"orders must be from -1 to {HIGHEST}, and each degree needs a step")
        cdef cnp.ndarray starts = np.append(0, np.cumsum((highest + 1) ** 2)).astype(np.intp)
        self.arrays = places, highest, starts, ratios
        self.table = SiteTable(
            doubles(places), <Py_ssize_t*> highest.data, <Py_ssize_t*> starts.data,
            doubles(ratios), len(places), ratios.shape[1], starts[len(places)], top,
        )


cdef inline double offset(const double* head, const double* tail, double* unit) noexcept nogil:
    """Give the distance, and the direction from tail to head, which is +z if they coincide."""
    cdef double x = head[0] - tail[0], y = head[1] - tail[1], z = head[2] - tail[2]
    cdef double length = sqrt(x * x + y * y + z * z), scale = 1 / length if length else 0
    unit[0], unit[1], unit[2] = x * scale, y * scale, z * scale if length else 1
    return length


cdef void hankels(double x, int order, double* rises, double* phases) noexcept nogil:
    """Give |h_n / h_(n-1)|, which starts with |h_0|, and the two parts of h_n / |h_n|."""
    cdef double inverse = 1 / x, re = sin(x), im = cos(x), last_re = im, last_im = -re
    cdef double next_re, next_im, fall
    cdef int n
    rises[0], phases[0], phases[1] = inverse, re, im
    for n in range(1, order + 1):
        next_re = (2 * n - 1) * inverse * re - last_re
        next_im = (2 * n - 1) * inverse * im - last_im
        rises[n] = sqrt(next_re * next_re + next_im * next_im)
        fall = 1 / rises[n]
        last_re, last_im, re, im = re * fall, im * fall, next_re * fall, next_im * fall
        phases[2 * n], phases[2 * n + 1] = re, im


cdef void bessels(double x, int order, const double* rises, double* values) noexcept nogil:
    """Give j_n times the product of rises[:n + 1]: upwards to n = x, and beyond by its ratios."""
    cdef int turn = <int> min(x, order), n
    cdef double ratio = 0, scale = rises[0], now = sin(x) / x if x else 1
    cdef double last = cos(x) / x if turn else 0
    values[0] = now * scale
    for n in range(1, turn + 1):
        last, now, scale = now, (2 * n - 1) / x * now - last, scale * rises[n]
        values[n] = now * scale
    if turn == order:
        return
    for n in range(order + 12 + <int> (4 * sqrt(x)), turn, -1):
        ratio = x / (2 * n + 1 - x * ratio)
        if n <= order:
            values[n] = ratio
    for n in range(turn + 1, order + 1):
        values[n] *= values[n - 1] * rises[n]


cdef void harmonics(const double* unit, int order, double* values) noexcept nogil:
    cdef double x = unit[0], y = unit[1], z = unit[2], re = sqrt(0.5 / M_PI), im = 0
    cdef double rise, norm
    cdef double* row
    cdef double* last
    cdef double* before
    cdef int n, m
    values[0] = sqrt(0.25 / M_PI)
    for n in range(1, order + 1):
        row, last, before = values + n * (n + 1), values + n * (n - 1), values + (n - 1) * (n - 2)
        norm = ROOTS[2 * n - 1] * ROOTS[2 * n + 1]
        for m in range(2 - n, n - 1):
            row[m] = norm * INVERSE_ROOTS[n + m] * INVERSE_ROOTS[n - m] * (
                z * last[m] - ROOTS[n - 1 + m] * ROOTS[n - 1 - m] * NORMS[n - 2] * before[m]
            )
        rise = ROOTS[2 * n + 1] * z
        row[n - 1], row[1 - n] = rise * last[n - 1], rise * last[1 - n]
        rise = ROOTS[2 * n + 1] * INVERSE_ROOTS[2 * n]
        re, im = rise * (x * re - y * im), rise * (x * im + y * re)
        row[n], row[-n] = re, im


def radial_functions(arguments, int count):
    """Return |h_n / h_(n-1)| from |h_0| on, h_n / |h_n| and j_n |h_n|, each (K, count)."""
    cdef const double[::1] x = np.array(arguments, dtype=float).ravel()
    if count < 1:
        raise ValueError("count must be at least 1")
    shape = (x.shape[0], count)
    results = np.empty(shape), np.empty(shape, dtype=np.complex128), np.empty(shape)
    cdef double[:, ::1] rises = results[0], phases = results[1].view(float), regular = results[2]
    cdef Py_ssize_t i
    with nogil:
        for i in range(x.shape[0]):
            hankels(x[i], count - 1, &rises[i, 0], &phases[i, 0])
            bessels(x[i], count - 1, &rises[i, 0], &regular[i, 0])
    return results


cdef struct WaveJob:
    SiteTable sites
    const double* points
    double* values
    Py_ssize_t n_points
    bint short_of_memory


cdef void harmonics_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef WaveJob* job = <WaveJob*> shared
    cdef Py_ssize_t i
    for i in range(block * POINTS, min((block + 1) * POINTS, job.n_points)):
        harmonics(job.points + 3 * i, job.sites.highest, job.values + i * job.sites.n_waves)


def real_harmonics(units, int order):
    """Return Y_nm at unit vectors (M, 3), shape (M, (order + 1)²)."""
    cdef cnp.ndarray points = table(units, cnp.NPY_FLOAT64, 3, "units")
    cdef Sites site = Sites(np.zeros((1, 3)), [max(order, 0)], np.ones((1, max(order, 0) + 1)))
    values = np.empty((len(points), site.table.n_waves))
    cdef WaveJob job = WaveJob(site.table, doubles(points), doubles(values), len(points), False)
    run_blocks(harmonics_block, &job, blocks_of(job.n_points, POINTS), 2.0 * values.size)
    return values


cdef void waves_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef WaveJob* job = <WaveJob*> shared
    cdef const SiteTable* sites = &job.sites
    cdef int size = sites.highest + 1, n, wave
    cdef double* rises = <double*> calloc(size * (size + 3), sizeof(double))
    if rises == NULL:
        job.short_of_memory = True
        return
    cdef double* phases = rises + size
    cdef double* angular = phases + 2 * size
    cdef double* row
    cdef double[3] unit
    cdef double distance, scale, re, im
    cdef Py_ssize_t i, site
    for i in range(block * POINTS, min((block + 1) * POINTS, job.n_points)):
        for site in range(sites.count):
            distance = offset(job.points + 3 * i, sites.centres + 3 * site, unit)
            if distance == 0:
                continue
            hankels(distance, sites.orders[site], rises, phases)
            harmonics(unit, sites.orders[site], angular)
            row, scale = job.values + 2 * (i * sites.n_waves + sites.starts[site]), 1
            for n in range(sites.orders[site] + 1):
                scale *= rises[n] * sites.steps[site * sites.width + n]
                re, im = scale * phases[2 * n], scale * phases[2 * n + 1]
                for wave in range(n * n, (n + 1) * (n + 1)):
                    row[2 * wave], row[2 * wave + 1] = re * angular[wave], im * angular[wave]
    free(rises)


def outgoing_waves(points, Sites sites not None):
    """Return the sites' scaled waves at points (M, 3), shape (M, waves); zero at their centre."""
    cdef cnp.ndarray places = table(points, cnp.NPY_FLOAT64, 3, "points")
    values = np.zeros((len(places), sites.table.n_waves), dtype=np.complex128)
    cdef WaveJob job = WaveJob(sites.table, doubles(places), doubles(values), len(places), False)
    run_blocks(waves_block, &job, blocks_of(job.n_points, POINTS), 8.0 * values.size)
    if job.short_of_memory:
        raise MemoryError("no room for a table of harmonics")
    return values
