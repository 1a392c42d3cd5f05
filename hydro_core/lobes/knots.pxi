# Splits a complex Chebyshev series into stretches on which its modulus only rises or only falls.
#
# A sampled grid misses lobes: those of a deep Chebyshev shading on few elements are narrower than
# any grid sized from the aperture. Here a cell is divided until the Taylor series of its power
# proves that it holds at most one turning point.

import numpy as np

cimport numpy as cnp
from libc.math cimport M_PI, cos, fabs, sqrt
from libc.stdlib cimport realloc
from libc.string cimport memset

from ._arrays cimport aligned, doubles, empty_table, table
from ._simd cimport STRIP, Tiles, active_tiles, blocks_of
from ._threads cimport run_blocks

cdef enum:
    TERMS = 32  # of a panel's series: one strip
    CELLS = 16  # to a division, so that the four strips of `add_rows` hold four terms of each
    GROUPS = 8  # of four terms
    DEEPEST = 10  # divisions, which leave cells 1e-12 of a panel wide
    PANELS = 64  # to a block

# The linear map from a series on [-1, 1] to the Taylor series of its cells, each again on [-1, 1].
cdef struct Division:
    double[TERMS * TERMS * CELLS] matrix  # (pairs of Taylor terms, given terms, 2, cells)
    double[GROUPS * TERMS] dropped  # [g, n]: the most that term n adds from Taylor term 4g on

cdef struct Knot:
    double angle, level
    double curvature  # of the level, at a turning point; 0 where it is not known

cdef struct Knots:
    Knot* items
    Py_ssize_t count, capacity
    bint failed

cdef struct SeriesJob:
    const Tiles* tiles
    const double* values
    double* series
    double* sizes
    Py_ssize_t n_panels

cdef Division OF_CHEBYSHEV, OF_TAYLOR
cdef double[TERMS * TERMS] TO_SERIES


cdef void tabulate_division(Division* division, bint chebyshev) noexcept:
    cdef double[TERMS][TERMS] basis  # [n][k]: Taylor term k of basis function n in one cell
    cdef double total
    cdef int cell, n, k
    for cell in range(CELLS):
        memset(basis, 0, sizeof(basis))
        basis[0][0] = 1
        for n in range(1, TERMS):
            for k in range(n + 1):
                total = (2 * cell + 1 - CELLS) * basis[n - 1][k] + (basis[n - 1][k - 1] if k else 0)
                total /= CELLS
                basis[n][k] = 2 * total - basis[n - 2][k] if chebyshev and n > 1 else total
        for n in range(TERMS):
            total = 0
            for k in range(TERMS - 1, -1, -1):
                division.matrix[(k // 2 * TERMS + n) * STRIP + k % 2 * CELLS + cell] = basis[n][k]
                total += fabs(basis[n][k])
                division.dropped[k // 4 * TERMS + n] = max(
                    total, division.dropped[k // 4 * TERMS + n]
                )


cdef void tabulate_transform() noexcept:
    cdef int node, n, degree = TERMS - 1
    for node in range(TERMS):
        for n in range(TERMS):
            TO_SERIES[node * TERMS + n] = (
                cos(M_PI * ((degree - node) * n % (2 * degree)) / degree) / degree
                * (2 if node % degree else 1) * (1 if n % degree else 0.5)
            )


tabulate_division(&OF_CHEBYSHEV, True)
tabulate_division(&OF_TAYLOR, False)
tabulate_transform()


cdef inline double largest_modulus(const double* values, int count) noexcept nogil:
    cdef double most = 0
    cdef int i
    for i in range(count):
        most = max(most, values[2 * i] * values[2 * i] + values[2 * i + 1] * values[2 * i + 1])
    return sqrt(most)


cdef void transform_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef SeriesJob* job = <SeriesJob*> shared
    cdef double[4 * STRIP] sums
    cdef const double* values
    cdef double* series
    cdef Py_ssize_t panel
    for panel in range(block * PANELS, min((block + 1) * PANELS, job.n_panels)):
        values, series = job.values + 2 * TERMS * panel, job.series + 2 * TERMS * panel
        memset(sums, 0, sizeof(sums))
        job.tiles.add_rows(TO_SERIES, TO_SERIES, TERMS, values, sums)
        job.tiles.interleave(sums, sums + STRIP, TERMS, series)
        job.sizes[panel] = largest_modulus(values, TERMS)
        job.sizes[job.n_panels + panel] = largest_modulus(series + 2 * (TERMS - 4), 4)


def panel_series(values):
    """Return the Chebyshev series (P, 32) through complex values (P, 32) at rising Lobatto nodes.

    Also return (2, P): each panel's largest value, and the largest of its last four terms.
    """
    cdef cnp.ndarray samples = table(values, cnp.NPY_COMPLEX128, TERMS, "values")
    cdef Py_ssize_t count = samples.shape[0]
    series, sizes = empty_table(count, TERMS), np.empty((2, count))
    cdef SeriesJob job = SeriesJob(
        active_tiles(), doubles(samples), doubles(series), doubles(sizes), count
    )
    run_blocks(transform_block, &job, blocks_of(count, PANELS), 200.0 * count)
    return series, sizes


cdef inline void add_knot(Knots* knots, Knot knot) noexcept nogil:
    cdef void* grown
    if knots.count == knots.capacity:
        grown = realloc(knots.items, (2 * knots.capacity + 512) * sizeof(Knot))
        if grown == NULL:
            knots.failed = True
            return
        knots.items, knots.capacity = <Knot*> grown, 2 * knots.capacity + 512
    knots.items[knots.count] = knot
    knots.count += 1


cdef inline void taylor_at(const double* series, int n_terms, double x, double* out) noexcept nogil:
    """Write the complex value, its derivative and half its second derivative."""
    cdef double[2] value = [0, 0], first = [0, 0], second = [0, 0]
    cdef int k, part
    for k in range(n_terms - 1, -1, -1):
        for part in range(2):
            second[part] = second[part] * x + first[part]
            first[part] = first[part] * x + value[part]
            value[part] = value[part] * x + series[2 * k + part]
    for part in range(2):
        out[part], out[2 + part], out[4 + part] = value[part], first[part], second[part]


cdef inline double modulus(double real, double imag) noexcept nogil:
    return sqrt(real * real + imag * imag)


cdef Knot turning_point(
    const double* series, int n_terms, double middle, double half, double left, double right
) noexcept nogil:
    """Newton's method, kept inside a cell whose ends have these opposite slopes."""
    cdef double low = -1, high = 1, x = (left + right) / (left - right), step = 0, slope, bend = 0
    cdef double[6] f
    for _ in range(64):
        x += step
        taylor_at(series, n_terms, x, f)
        slope = f[0] * f[2] + f[1] * f[3]
        bend = f[2] * f[2] + f[3] * f[3] + 2 * (f[0] * f[4] + f[1] * f[5])
        if (slope > 0) == (left > 0):
            low = x
        else:
            high = x
        step = -slope / bend if slope else 0
        if fabs(step) < 1e-8 and low <= x + step <= high:  # the next error is the square of this
            break
        if not low < x + step < high:
            step = (low + high) / 2 - x
    else:
        step = 0
    cdef double level = modulus(f[0] + f[2] * step, f[1] + f[3] * step)
    return Knot(middle + half * (x + step), level, fabs(bend) / (level * half * half))


cdef Knot cell_end(
    const double* series, int n_terms, double middle, double half, double side
) noexcept nogil:
    cdef double[6] f
    taylor_at(series, n_terms, side, f)
    return Knot(middle + half * side, modulus(f[0], f[1]), 0)


cdef inline int terms_needed(
    const Division* division, const double* series, int n_given, double allowed
) noexcept nogil:
    """Give the fewest Taylor terms, a multiple of 4, that follow every cell to `allowed`."""
    cdef int n_terms = 4, n
    cdef double error
    while n_terms < n_given:
        error = 0
        for n in range(n_terms, n_given):
            error += division.dropped[n_terms // 4 * TERMS + n] * (
                fabs(series[2 * n]) + fabs(series[2 * n + 1])
            )
        if not error > allowed:
            break
        n_terms += 4
    return n_terms


cdef inline const double* real_parts(const double* cells, Py_ssize_t k) noexcept nogil:
    """Find Taylor term k of all cells; the imaginary parts are a strip further on."""
    return cells + (k >> 1) * 2 * STRIP + (k & 1) * CELLS


# For each cell, sums over the Taylor terms s[k] of the slope of the power.
cdef struct Slopes:
    double[CELLS] constant, linear  # s[0] and s[1]
    double[CELLS] size, bend_size  # the sums of |s[k]| and of k |s[k]|
    double[2][CELLS] by_parity  # the sums of the even terms and of the odd ones


cdef inline void sum_slopes(const double* cells, int n_terms, Slopes* slopes) noexcept nogil:
    cdef double[2 * TERMS][CELLS] power  # half of each Taylor term of |F|^2
    cdef const double* a
    cdef const double* b
    cdef double term
    cdef Py_ssize_t i, k, cell
    memset(power, 0, 2 * n_terms * CELLS * sizeof(double))
    for i in range(n_terms):
        a = real_parts(cells, i)
        for cell in range(CELLS):
            power[2 * i][cell] += 0.5 * (a[cell] * a[cell] + a[STRIP + cell] * a[STRIP + cell])
        for k in range(i + 1, n_terms):
            b = real_parts(cells, k)
            for cell in range(CELLS):
                power[i + k][cell] += a[cell] * b[cell] + a[STRIP + cell] * b[STRIP + cell]
    memset(slopes, 0, sizeof(Slopes))
    for k in range(2 * n_terms - 2):
        for cell in range(CELLS):
            term = (k + 1) * power[k + 1][cell]
            slopes.size[cell] += fabs(term)
            slopes.bend_size[cell] += k * fabs(term)
            slopes.by_parity[k & 1][cell] += term
    for cell in range(CELLS):
        slopes.constant[cell], slopes.linear[cell] = power[1][cell], 2 * power[2][cell]


cdef void isolate(
    const Tiles* tiles, const double* series, int n_given, double middle, double half,
    double noise, int depth, Knots* knots,
) noexcept nogil:
    """Add, in order, the turning points of a panel's series or, deeper down, of a cell's."""
    cdef const Division* division = &OF_TAYLOR if depth else &OF_CHEBYSHEV
    cdef int n_terms = terms_needed(division, series, n_given, noise / 64), group, cell, k
    cdef double[TERMS * STRIP + 8] buffer
    cdef double* cells = aligned(buffer)
    cdef const double* rows
    cdef double[2 * TERMS] own
    cdef Slopes slopes
    cdef double left, right, centre, change
    cdef bint simple, flat, crosses

    memset(cells, 0, n_terms * STRIP * sizeof(double))
    for group in range(n_terms // 4):
        rows = &division.matrix[(2 * group * TERMS + 4 * group) * STRIP]
        tiles.add_rows(
            rows, rows + TERMS * STRIP, n_given - 4 * group, series + 8 * group,
            cells + 4 * STRIP * group,
        )
    sum_slopes(cells, n_terms, &slopes)

    half /= CELLS
    for cell in range(CELLS):
        # A series whose first term outweighs the rest has no root. The margin keeps a root at
        # the very end of a cell from slipping through.
        if 2.01 * fabs(slopes.constant[cell]) > 1.01 * slopes.size[cell]:
            continue
        simple = 2.01 * fabs(slopes.linear[cell]) > 1.01 * slopes.bend_size[cell]
        left = slopes.by_parity[0][cell] - slopes.by_parity[1][cell]
        right = slopes.by_parity[0][cell] + slopes.by_parity[1][cell]
        crosses = left < 0 < right or right < 0 < left
        # Rounding decides the sign of a slope that is zero at the very end of a cell.
        if simple and not crosses and min(fabs(left), fabs(right)) > 1e-6 * slopes.size[cell]:
            continue

        centre, change = middle + half * (2 * cell + 1 - CELLS), 0
        for k in range(n_terms):
            rows = real_parts(cells, k) + cell
            own[2 * k], own[2 * k + 1] = rows[0], rows[STRIP]
            change += fabs(rows[0]) + fabs(rows[STRIP]) if k else 0
        # Either the field or its power may show that the level stays within the noise.
        flat = not (change > noise / 8 and slopes.size[cell] > noise / 16 * modulus(own[0], own[1]))
        if not (simple or flat or depth + 1 == DEEPEST):
            isolate(tiles, own, n_terms, centre, half, noise, depth + 1, knots)
        elif crosses:
            add_knot(knots, turning_point(own, n_terms, centre, half, left, right))
        else:
            add_knot(
                knots, cell_end(own, n_terms, centre, half, -1 if fabs(left) < fabs(right) else 1)
            )
