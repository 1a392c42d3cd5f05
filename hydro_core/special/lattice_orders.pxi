# Sums over the orders of an infinite lattice of pistons. A wavevector is the complex x + jy.

import numpy as np

cimport numpy as cnp
from libc.math cimport (
    M_PI, acosh, asinh, ceil, cosh, erfc, fabs, floor, sin, sinh, sqrt,
)

from ._arrays cimport doubles, packed
from ._threads cimport run_blocks

cdef extern from "<math.h>" nogil:
    double j1(double)

cdef enum:
    PANEL = 20  # Gauss nodes
    TERMS_TO_A_BLOCK = 200_000

PANEL_RULE = np.array(np.polynomial.legendre.leggauss(PANEL)) / 2 + [[0.5], [0]]

cdef struct OrderJob:
    const double complex* starts
    const double* wavenumbers
    const double* rule
    # A line of orders runs along `inner`, and lines are `outer` apart.
    double complex outer, inner, across, halves
    bint rounded, is_row
    double grazing, middle, width, reach
    Py_ssize_t span, n_slabs
    double complex* out  # for each block, its sum and an order that grazes


cdef inline double squared_length(double complex z) noexcept nogil:
    return z.real * z.real + z.imag * z.imag


cdef inline double face_power(const OrderJob* job, double complex order) noexcept nogil:
    """Give the square of the mean of exp(j order.r) over the face."""
    cdef double x = order.real * job.halves.real, y = order.imag * job.halves.imag, mean
    if job.rounded:
        x = sqrt(x * x + y * y)
        mean = 2 * j1(x) / x if x > 1e-20 else 1
    else:
        mean = (sin(x) / x if x else 1) * (sin(y) / y if y else 1)
    return mean * mean


cdef inline double taper(const OrderJob* job, double length) noexcept nogil:
    return erfc((length - job.middle) / job.width) / 2


cdef inline double both_sides(const OrderJob* job, double complex order, double t) noexcept nogil:
    cdef double power = face_power(job, order + job.across * t)
    if job.across.real * job.across.imag == 0:  # the row lies on an axis of the face
        return 2 * power
    return power + face_power(job, order - job.across * t)


cdef double complex across_row(
    const OrderJob* job, double complex order, double square
) noexcept nogil:
    """Integrate one order of a row across it; substitutions remove the roots of k_z."""
    cdef double root = sqrt(fabs(square)), real = 0, imag = 0, low = 0, high, step, v, t
    cdef double size = fabs(job.across.real) * job.halves.real
    size += fabs(job.across.imag) * job.halves.imag
    cdef Py_ssize_t n_panels = <Py_ssize_t> (root * size / 6) + 1, n_parts, panel, part, i
    if square >= 0:
        # An order that grazes counts half.
        step = M_PI / 2 / n_panels
        for panel in range(n_panels):
            for i in range(PANEL):
                t = root * sin(step * (panel + job.rule[i]))
                real += (step if square else step / 2) * job.rule[PANEL + i] * both_sides(
                    job, order, t
                )
    if job.reach and square:
        n_panels = <Py_ssize_t> (job.reach * size / 10) + 9
        for panel in range(n_panels):
            if squared_length(order) + (job.reach * panel / n_panels) ** 2 > job.reach ** 2:
                break
            t = job.reach * (panel + 1) / n_panels / root
            high = acosh(max(t, 1.0)) if square > 0 else asinh(t)
            n_parts = <Py_ssize_t> ceil(high - low)
            for part in range(n_parts):
                step = (high - low) / n_parts
                for i in range(PANEL):
                    v = low + step * (part + job.rule[i])
                    t = root * (cosh(v) if square > 0 else sinh(v))
                    imag += step * job.rule[PANEL + i] * both_sides(job, order, t) * taper(
                        job, sqrt(squared_length(order) + t * t)
                    )
            low = high
    return (real + 1j * imag) / (2 * M_PI)


cdef void order_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef OrderJob* job = <OrderJob*> shared
    cdef Py_ssize_t scan = block // job.n_slabs, line = block % job.n_slabs - job.span
    cdef Py_ssize_t first = 0, last = 0, i
    cdef double k = job.wavenumbers[scan], pitch = squared_length(job.inner)
    cdef double reach = job.reach or k * (1 + job.grazing), length, square, nearest, half
    cdef double complex origin, order, total = 0
    while line <= job.span:
        origin = job.starts[scan] + job.outer * <double> line
        line += job.n_slabs
        if pitch:
            nearest = -(origin.real * job.inner.real + origin.imag * job.inner.imag) / pitch
            half = sqrt(max(nearest ** 2 + (reach ** 2 - squared_length(origin)) / pitch, 0.0))
            first, last = <Py_ssize_t> floor(nearest - half), <Py_ssize_t> ceil(nearest + half)
        for i in range(first, last + 1):
            order = origin + job.inner * <double> i
            length = sqrt(squared_length(order))
            if length > reach:
                continue
            square = (k - length) * (k + length)
            if fabs(square) <= job.grazing * k * k:
                square = 0
                # In a row, only the reactance is infinite.
                if face_power(job, order) > 1e-18 and (job.reach or not job.is_row):
                    job.out[2 * block + 1] = order / k
            if job.is_row:
                total += across_row(job, order, square)
            elif square > 0:
                total += face_power(job, order) / sqrt(square)
            elif square < 0 and job.reach:
                total += 1j * (face_power(job, order) * taper(job, length) / sqrt(-square))
    job.out[2 * block] = total


def order_sums(
    starts, wavenumbers, steps, Py_ssize_t span, double complex halves, bint rounded,
    double complex across, double grazing, ending=None,
):
    """Return sum_q S(q)^2 / conj(sqrt(k^2 - |q|^2)) for each scan, and an order q / k that grazes.

    The orders q are each of `starts` (S,) plus multiples of one or two `steps`, at most `span` of
    the last. S is the mean of exp(j q.r) over an ellipse or a rectangle of these `halves`. Unless
    `across` is 0, each order is also integrated along that unit vector, and divided by 2 pi.

    Without an `ending` only the orders that radiate count. With (middle, width, reach), the others
    up to that reach count too, times erfc((|q| - middle) / width) / 2. An order grazes if
    |1 - |q/k|^2| is under `grazing`; it is given as 0 where none does.
    """
    cdef cnp.ndarray origins = packed(np.ravel(starts), cnp.NPY_COMPLEX128)
    cdef cnp.ndarray ks = packed(np.ravel(wavenumbers), cnp.NPY_FLOAT64)
    cdef Py_ssize_t n_scans = ks.shape[0]
    if origins.shape[0] != n_scans or len(steps) not in (1, 2) or span < 0:
        raise ValueError("starts and wavenumbers must have one length, and steps one or two")
    cdef OrderJob job
    job.starts, job.wavenumbers = <double complex*> doubles(origins), doubles(ks)
    job.outer, job.inner = steps[len(steps) - 1], steps[0] if len(steps) == 2 else 0
    job.across, job.halves, job.rounded, job.is_row = across, halves, rounded, across != 0
    job.middle, job.width, job.reach = ending or (0, 0, 0)
    job.grazing, job.span, job.rule = grazing, span, doubles(PANEL_RULE)
    cdef double reach = job.reach or np.max(ks, initial=0), terms = 2 * span + 1
    if len(steps) == 2:
        terms *= 2 * reach / abs(steps[0]) + 1
    if job.is_row:
        terms *= PANEL * (reach * abs(halves) / 5 + 10)
    job.n_slabs = <Py_ssize_t> min(terms / TERMS_TO_A_BLOCK + 1, 2.0 * span + 1)
    parts = np.zeros((n_scans, job.n_slabs, 2), dtype=np.complex128)
    job.out = <double complex*> doubles(parts)
    run_blocks(order_block, &job, n_scans * job.n_slabs, 100 * terms * n_scans)
    found = parts[:, :, 1]
    return parts[:, :, 0].sum(axis=1), found[np.arange(n_scans), (found != 0).argmax(axis=1)]
