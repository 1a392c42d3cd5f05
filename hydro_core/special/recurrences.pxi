# Special functions of every order at once, by recurrences that neither overflow nor cancel.

import numpy as np

cimport numpy as cnp
from libc.math cimport cbrt, hypot, sqrt

from ._arrays cimport doubles, empty_table, packed
from ._complex cimport inverse, size_of
from ._simd cimport blocks_of
from ._threads cimport run_blocks


cdef extern from "<complex.h>" nogil:
    double complex cexp(double complex)
    double complex csqrt(double complex)

# Arguments that recur side by side, since each step waits on a division.
cdef enum:
    TOGETHER = 8

cdef struct RatioJob:
    const double complex* squares
    double complex* ratios
    Py_ssize_t n_arguments, count
    double order


cdef void ratio_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef RatioJob* job = <RatioJob*> shared
    cdef Py_ssize_t m, i
    cdef double complex* ratio
    cdef double complex last, square
    cdef double scale
    for m in range(1, job.count):
        for i in range(block * TOGETHER, min((block + 1) * TOGETHER, job.n_arguments)):
            ratio = job.ratios + i * job.count + m
            last, square = (ratio - 1)[0], job.squares[i]
            scale = 1 / (last.real * last.real + last.imag * last.imag)
            (<double*> ratio)[0] = (
                2 * (m + job.order) + (square.real * last.real + square.imag * last.imag) * scale
            )
            (<double*> ratio)[1] = (square.imag * last.real - square.real * last.imag) * scale


def bessel_ratios(squares, first, Py_ssize_t count, double order=0):
    """Return s[k, m] = y K_{v+1}(y) / K_v(y) for v = order + m, from y^2 and s[k, 0].

    With y = jx this is x H_{v+1}(x) / H_v(x) for Hankel functions of the second kind; order 1/2
    gives the spherical ones. The ratios stay near 2v where the functions themselves overflow.
    """
    cdef const double complex[::1] arguments = np.array(squares, np.complex128).ravel()
    if count < 1 or arguments.shape[0] < 1:
        raise ValueError("squares must not be empty, and count must be at least 1")
    result = np.empty((arguments.shape[0], count), dtype=np.complex128)
    result[:, 0] = first
    cdef double complex[:, ::1] ratios = result
    cdef RatioJob job = RatioJob(&arguments[0], &ratios[0, 0], arguments.shape[0], count, order)
    run_blocks(ratio_block, &job, blocks_of(job.n_arguments, TOGETHER), 3.0 * result.size)
    return result


cdef void fill_regular_ratios(
    double complex square, double order, Py_ssize_t first, Py_ssize_t count, double complex* ratios
) noexcept nogil:
    """Write y I_{v+1}(y) / I_v(y) for v = order + first + m.

    Downwards, the recurrence forgets its start once it is past the turning point, or sooner with
    loss. Spherical orders far under the turning point are stable upwards, which is then shorter.
    """
    cdef double complex y = csqrt(square), ratio = 0, echo
    cdef double size = hypot(y.real, y.imag), end = first + count
    cdef double damping = y.real / (size * size + 1e-300)
    cdef double start = max(end, size) + 8 * cbrt(size) + 12
    cdef Py_ssize_t m
    if order == 0.5 and size > 2 * end and end * end * damping < 2:
        echo = cexp(-2 * y)
        ratio = y * (1 + echo) * inverse(1 - echo) - 1
        for m in range(first + count):
            if m >= first:
                ratios[m - first] = ratio
            ratio = square * inverse(ratio) - (2 * m + 3)
        return
    if damping * start * start > 45:
        start = min(start, sqrt(end * end + 45 / damping) + 25)
    for m in range(<Py_ssize_t> start, first - 1, -1):
        ratio = square * inverse(2 * (m + order + 1) + ratio)
        if m < first + count:
            ratios[m - first] = ratio


cdef void regular_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef RatioJob* job = <RatioJob*> shared
    cdef Py_ssize_t i
    for i in range(block * TOGETHER, min((block + 1) * TOGETHER, job.n_arguments)):
        fill_regular_ratios(job.squares[i], job.order, 0, job.count, job.ratios + i * job.count)


def regular_ratios(squares, Py_ssize_t count, double order=0):
    """Return t[k, m] = y I_{v+1}(y) / I_v(y) for v = order + m, from y^2.

    With y = jx this is -x J_{v+1}(x) / J_v(x); order 1/2 gives the spherical functions.
    """
    values = np.array(squares, np.complex128).ravel()
    if count < 1 or values.size < 1 or not np.isfinite(values).all():
        raise ValueError("squares must be finite and not empty, and count must be at least 1")
    cdef const double complex[::1] arguments = values
    result = np.empty((arguments.shape[0], count), dtype=np.complex128)
    cdef double complex[:, ::1] ratios = result
    cdef RatioJob job = RatioJob(&arguments[0], &ratios[0, 0], arguments.shape[0], count, order)
    run_blocks(regular_block, &job, blocks_of(job.n_arguments, TOGETHER), 15.0 * result.size)
    return result


def running_quotients(first, factors, above, below):
    """Return p (T, M), with p[t, 0] = first[t] and p[t, m + 1] = p[t, m] factors[t] above / below.

    `factors` may be one number, `above` (T, M) may be None for 1, and `below` may have one row. A
    product that has fallen under 1e-200 stays at zero.
    """
    cdef cnp.ndarray starts = packed(first, cnp.NPY_COMPLEX128)
    cdef cnp.ndarray scales = packed(factors, cnp.NPY_COMPLEX128)
    cdef cnp.ndarray bottoms = packed(below, cnp.NPY_COMPLEX128)
    cdef cnp.ndarray tops = bottoms if above is None else packed(above, cnp.NPY_COMPLEX128)
    cdef Py_ssize_t n_rows = starts.size, count, t, m
    if bottoms.ndim != 2 or bottoms.shape[0] not in (1, n_rows) or scales.size not in (1, n_rows):
        raise ValueError(f"below and factors must have one row, or {n_rows}")
    count = bottoms.shape[1]
    if above is not None and tops.size != n_rows * count:
        raise ValueError(f"above must have shape ({n_rows}, {count}), got {np.shape(above)}")
    cdef cnp.ndarray result = empty_table(n_rows, count)
    cdef double complex* products = <double complex*> doubles(result)
    cdef const double complex* top = NULL if above is None else <double complex*> doubles(tops)
    cdef const double complex* bottom
    cdef double complex product, scale, step
    cdef bint each_scale = scales.size > 1
    for t in range(n_rows):
        product = (<double complex*> doubles(starts))[t]
        scale = (<double complex*> doubles(scales))[t * each_scale]
        bottom = <double complex*> doubles(bottoms) + t % bottoms.shape[0] * count
        for m in range(count):
            products[t * count + m] = product
            step = scale * inverse(bottom[m])
            if top != NULL:
                step = step * top[t * count + m]
            product = product * step if size_of(product) > 1e-200 else 0
    return result


def radial_table(
    const double[:, ::1] cells not None, const double[::1] rows not None,
    const double[::1] columns not None,
):
    """Return f(hypot(rows[t], columns[m])), shape (T, M), for a polynomial f on each [i, i + 1].

    `cells[i]` holds its factors about i + 1/2, the highest first. Past the last cell, f is NaN.
    """
    result = np.full((rows.shape[0], columns.shape[0]), np.nan)
    cdef double[:, ::1] values = result
    cdef Py_ssize_t t, m, cell, power
    cdef double place, value
    with nogil:
        for t in range(rows.shape[0]):
            for m in range(columns.shape[0]):
                place, value = sqrt(rows[t] * rows[t] + columns[m] * columns[m]), 0
                if place < cells.shape[0]:
                    cell = <Py_ssize_t> place
                    place -= cell + 0.5
                    for power in range(cells.shape[1]):
                        value = value * place + cells[cell, power]
                    values[t, m] = value
    return result


def cap_means(double versine, Py_ssize_t count):
    """Return the mean of P_n over a cap with 1 - cos(half angle) = `versine`, for n < count.

    It is (P_{n-1} - P_{n+1}) / ((2n + 1) versine), and 1 for a point.
    """
    result = np.ones(count)
    cdef double[::1] means = result
    cdef double value = 1 - versine, slope = 1, next_slope  # (P_{n-1} - P_n) / versine
    cdef Py_ssize_t n
    with nogil:
        for n in range(1, count):
            next_slope = (n * slope + (2 * n + 1) * value) / (n + 1)
            means[n] = (slope + next_slope) / (2 * n + 1)
            slope = next_slope
            value -= versine * slope
    return result


def associated_legendre(
    const double[::1] cosines not None, const double[::1] first not None, int m, int count
):
    """Return sqrt((n - m)! / (n + m)!) P_n^m for m <= n < count, shape (count - m, P).

    `first` holds the values for n = m.
    """
    cdef Py_ssize_t n_points = cosines.shape[0], n, i
    if first.shape[0] != n_points or not 0 <= m < count or n_points == 0:
        raise ValueError("cosines and first must be alike and not empty, and m under count")
    result = np.zeros((count - m + 1, n_points))
    result[1] = first
    cdef double[:, ::1] table = result
    cdef double* row = &table[1, 0]
    cdef const double* x = &cosines[0]
    cdef double root, rise, fall
    with nogil:
        for n in range(m + 1, count):
            root = sqrt((n - m) * (n + m))
            rise, fall = (2 * n - 1) / root, sqrt((n - 1 - m) * (n - 1 + m)) / root
            for i in range(n_points):
                row[n_points + i] = rise * x[i] * row[i] - fall * row[i - n_points]
            row += n_points
    return result[1:]
