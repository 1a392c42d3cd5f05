# Sommerfeld integrals over all pairs of points, from a table in distance and summed height.

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from ._arrays cimport doubles, empty_table, packed, table
from ._simd cimport blocks_of
from ._threads cimport run_blocks

cdef enum:
    TERMS = 16  # of a cell's polynomial, in each variable
    ROW_BITS = 24
    KEPT_COLUMNS = 128
    PAIRS_PER_BLOCK = 8192

TABLE_TERMS, TABLE_ROW_BITS = TERMS, ROW_BITS

cdef struct Axis:
    double start, least
    Py_ssize_t lowest, n_octaves
    const int64_t* firsts

cdef struct TableJob:
    Axis across, up
    const int64_t* keys
    const int64_t* slots
    const double* polynomials
    const double* targets
    const double* sources
    double* values
    unsigned char* missing
    Py_ssize_t n_cells, n_sources, n_pairs

# A cell's polynomial at one height, which all the sources at one height share.
cdef struct Column:
    int64_t number
    double height
    double[2 * TERMS] terms


cdef inline int64_t locate(const Axis* axis, double value, double* place) noexcept nogil:
    """Give the number of a value's cell, and write its place there, from -1 to 1."""
    cdef uint64_t bits = 0
    value = max(value - axis.start, axis.least)
    memcpy(&bits, &value, 8)
    cdef Py_ssize_t octave = <Py_ssize_t> (bits >> 52) - 1023 - axis.lowest
    if not 0 <= octave < axis.n_octaves:
        place[0] = 0
        return axis.firsts[axis.n_octaves]
    bits = (bits & 0x000FFFFFFFFFFFFFULL) | 0x3FF0000000000000ULL
    memcpy(&value, &bits, 8)
    value = (value - 1) * (axis.firsts[octave + 1] - axis.firsts[octave])
    cdef int64_t cell = <int64_t> value
    place[0] = 2 * (value - cell) - 1
    return axis.firsts[octave] + cell


cdef const double* polynomial_of(const TableJob* job, int64_t key) noexcept nogil:
    cdef Py_ssize_t low = 0, high = job.n_cells, middle
    while low < high:
        middle = (low + high) // 2
        if job.keys[middle] < key:
            low = middle + 1
        else:
            high = middle
    if low == job.n_cells or job.keys[low] != key:
        return NULL
    return job.polynomials + 2 * TERMS * TERMS * job.slots[low]


cdef inline void take_height(const double* polynomial, double y, double* out) noexcept nogil:
    cdef double[TERMS] sums
    cdef int half, power, i
    for half in range(2):  # as many sums as the registers hold
        for i in range(TERMS):
            sums[i] = 0
        for power in range(TERMS - 1, -1, -1):
            for i in range(TERMS):
                sums[i] = sums[i] * y + polynomial[(2 * power + half) * TERMS + i]
        memcpy(out + half * TERMS, sums, sizeof(sums))


cdef inline void take_distance(const double* terms, double x, double* out) noexcept nogil:
    """Horner's rule in x⁴ makes four short chains of one long one."""
    cdef double square = x * x, fourth = square * square
    cdef double[8] sums
    cdef int i
    for i in range(8):
        sums[i] = (
            (terms[24 + i] * fourth + terms[16 + i]) * fourth + terms[8 + i]
        ) * fourth + terms[i]
    for i in range(2):
        out[i] = sums[i] + x * sums[2 + i] + square * (sums[4 + i] + x * sums[6 + i])


cdef void table_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef TableJob* job = <TableJob*> shared
    cdef Column[KEPT_COLUMNS] kept
    cdef Column* column
    cdef Py_ssize_t first = block * PAIRS_PER_BLOCK, pair, i
    cdef const double* target = job.targets + 3 * (first // job.n_sources)
    cdef const double* source = job.sources + 3 * (first % job.n_sources)
    cdef const double* polynomial
    cdef double dx, dy, height, x = 0, y = 0
    cdef int64_t number, row
    for i in range(KEPT_COLUMNS):
        kept[i].number = -1
    for pair in range(first, min(first + PAIRS_PER_BLOCK, job.n_pairs)):
        dx, dy, height = target[0] - source[0], target[1] - source[1], target[2] + source[2]
        source += 3
        if source == job.sources + 3 * job.n_sources:
            target, source = target + 3, job.sources
        number = locate(&job.across, sqrt(dx * dx + dy * dy), &x)
        column = kept + (number & (KEPT_COLUMNS - 1))
        if column.number != number or column.height != height:
            row = locate(&job.up, height, &y)
            polynomial = polynomial_of(job, number << ROW_BITS | row)
            if polynomial == NULL:
                job.values[2 * pair], job.values[2 * pair + 1] = number, row
                job.missing[pair] = True
                continue
            take_height(polynomial, y, column.terms)
            column.number, column.height = number, height
        take_distance(column.terms, x, job.values + 2 * pair)


cdef Axis read_axis(axis, cnp.ndarray firsts) except *:
    if firsts.ndim != 1 or firsts.shape[0] < 2:
        raise ValueError("an axis must have at least one octave")
    return Axis(axis[0], axis[1], axis[2], firsts.shape[0] - 1, <const int64_t*> firsts.data)


def table_values(across, up, keys, slots, polynomials, targets, sources):
    """Return the table's values (M, N) between points (x, y, height), and flags for missing cells.

    Its variables are the distance in x and y, on the axis `across`, and the sum of the heights, on
    `up`. An axis is (start, least, lowest, firsts): a value less `start`, or `least` if that is
    more, lies in an octave, counted from 2**lowest. `firsts` numbers each octave's first cell, and
    the cells of an octave are equal.

    `keys` are column << TABLE_ROW_BITS | row, in rising order. The cell keys[i] has the complex
    polynomials[slots[i]], by powers of height and then of distance, both scaled from -1 to 1. In
    place of a missing cell's value comes column + j row.
    """
    cdef cnp.ndarray columns = packed(across[3], cnp.NPY_INT64), rows = packed(up[3], cnp.NPY_INT64)
    cdef cnp.ndarray names = packed(keys, cnp.NPY_INT64), places = packed(slots, cnp.NPY_INT64)
    cdef cnp.ndarray terms = table(polynomials, cnp.NPY_COMPLEX128, TERMS * TERMS, "polynomials")
    cdef cnp.ndarray there = table(targets, cnp.NPY_FLOAT64, 3, "targets")
    cdef cnp.ndarray here = table(sources, cnp.NPY_FLOAT64, 3, "sources")
    if names.size != places.size or (
        places.size and not 0 <= places.min() <= places.max() < terms.shape[0]
    ):
        raise ValueError("slots must name a polynomial for each key")
    cdef cnp.ndarray values = empty_table(there.shape[0], here.shape[0])
    cdef cnp.ndarray missing = np.zeros((there.shape[0], here.shape[0]), dtype=bool)
    cdef TableJob job = TableJob(
        read_axis(across, columns), read_axis(up, rows), <const int64_t*> names.data,
        <const int64_t*> places.data, doubles(terms), doubles(there), doubles(here),
        doubles(values), <unsigned char*> missing.data, names.size, here.shape[0], values.size,
    )
    run_blocks(table_block, &job, blocks_of(job.n_pairs, PAIRS_PER_BLOCK), 20.0 * job.n_pairs)
    return values, missing
