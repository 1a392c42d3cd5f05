# The interaction of two elements as a function of their distance.

import numpy as np
from numpy.polynomial import chebyshev

cimport numpy as cnp
from libc.math cimport M_PI

from ._arrays cimport doubles
from ._simd cimport Tiles, whole_strips

cdef enum:
    CHUNK = 512  # sources in the lanes at a time: with their weights and values they fit L1 cache

cdef struct Kernel:
    double scale  # half wavelengths per metre, the unit of the lengths below
    double contact, reach
    const double* polynomial
    const double* series
    int n_polynomial, n_series
    double[2] at_zero
    bint real_part_is_sinc

# Beyond this many contact distances the envelope is a short polynomial in 1 / d.
cdef double REACH = 10
# Twice the distance that the tiles report for coincident points.
cdef double COINCIDENT = 2e-100
cdef double TOLERANCE = 1e-14
NODES = chebyshev.chebpts1(24)
TO_TERMS = chebyshev.chebvander(NODES, 23).T / 12


cdef class PairKernel:
    """A function of distance: K(d) = g(d) j exp(-jkd) / (kd) for d > 0.

    Parameters
    ----------
    wavenumber : float
        The wavenumber k in rad/m.
    envelope : array_like
        The Chebyshev coefficients of g in 2 sqrt(1 - contact / d) - 1, a variable in which the
        mutual impedance of two elements stays smooth up to where they touch. One coefficient
        makes g a constant, as for points and spheres.
    at_zero : complex
        K(0).
    contact : float, default 0
        The distance in m at which two elements touch. A constant g needs none.

    Raises
    ------
    ValueError
        If there is no coefficient, or the wavenumber or a needed `contact` is not positive.
    """

    cdef Kernel kernel
    cdef object polynomial, series
    cdef readonly double wavenumber, contact
    cdef readonly double complex at_zero

    def __cinit__(self, double wavenumber, envelope, double complex at_zero, double contact=0):
        self.series = np.array(envelope, dtype=np.complex128, ndmin=1) / M_PI
        if self.series.ndim != 1 or self.series.size == 0:
            raise ValueError(f"envelope must be a list of coefficients, got {envelope!r}")
        constant = self.series.size == 1
        if not wavenumber > 0 or not (constant or contact > 0):
            raise ValueError(f"wavenumber and contact must be positive: {wavenumber}, {contact}")
        self.wavenumber, self.at_zero = wavenumber, at_zero
        self.contact = 0 if constant else contact
        self.kernel.scale = wavenumber / M_PI
        self.kernel.contact = contact * self.kernel.scale
        self.kernel.reach = COINCIDENT if constant else REACH * self.kernel.contact
        self.polynomial = (
            self.series if constant else far_polynomial(self.series, self.kernel.reach)
        )
        self.kernel.series, self.kernel.n_series = doubles(self.series), self.series.size
        self.kernel.polynomial = doubles(self.polynomial)
        self.kernel.n_polynomial = self.polynomial.size
        self.kernel.at_zero = [at_zero.real, at_zero.imag]
        self.kernel.real_part_is_sinc = constant and np.ravel(envelope)[0] == at_zero.real


cdef far_polynomial(series, double reach):
    """Refit the envelope beyond `reach` as the shortest polynomial in 1 / d that holds it."""
    def envelope(ratio):
        angles = np.arccos(2 * np.sqrt(1 - ratio / REACH) - 1)
        return (np.cos(np.outer(angles, np.arange(len(series)))) * series).sum(axis=1)

    terms = TO_TERMS @ envelope((NODES + 1) / 2)
    needed = np.flatnonzero(np.abs(terms) > TOLERANCE * np.abs(series).sum())
    n_terms = needed.max(initial=0) + 1
    ratios = (chebyshev.chebpts1(n_terms) + 1) / 2
    in_ratio = np.linalg.solve(np.vander(ratios, increasing=True), envelope(ratios))
    return in_ratio * reach ** np.arange(n_terms)


cdef int fill_row(
    const Kernel* kernel, const Tiles* tiles, const double* point, const double* lanes,
    Py_ssize_t stride, int n_lanes, double* real, double* imag,
) noexcept nogil:
    """Write K from one point to at most CHUNK lanes, and count those at no distance."""
    cdef int[CHUNK] near
    cdef double[CHUNK] distances, near_real, near_imag
    cdef int i, n_coincident = 0, n_near = tiles.wave_row(
        point, lanes, stride, n_lanes, kernel.polynomial, kernel.n_polynomial, kernel.reach,
        real, imag, near, distances,
    )
    if n_near == 0:
        return 0
    for i in range(n_near, whole_strips(n_near)):
        distances[i] = kernel.reach
    tiles.wave_near(
        distances, whole_strips(n_near), kernel.contact, kernel.series, kernel.n_series,
        near_real, near_imag,
    )
    for i in range(n_near):
        if distances[i] <= COINCIDENT:
            real[near[i]], imag[near[i]] = kernel.at_zero[0], kernel.at_zero[1]
            n_coincident += 1
        else:
            real[near[i]], imag[near[i]] = near_real[i], near_imag[i]
    return n_coincident
