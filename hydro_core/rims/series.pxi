# Chebyshev series in a node's lag, which turn a pair's moments into its field at any wavenumber.

import numpy as np

cimport numpy as cnp
from libc.math cimport M_PI, ceil, sqrt

from ._complex cimport inverse

cdef enum:
    MOST_TERMS = 1200


cdef int terms_needed(double phase, double error) noexcept:
    """Count the terms for exp(-j phase x) on (-1, 1), as a share of a pair's field.

    Past the turning point J falls as fast as the recurrence's other solution grows.
    """
    cdef int n = max(1, <int> ceil(min(phase, MOST_TERMS)))
    cdef double now = 1, before = 0, twice = 2 / phase
    while now * error < 1 + phase and n <= MOST_TERMS:
        now, before = n * twice * now - before, now
        n += 1
    return max(1, n - 1)


cdef void lag_series(double complex phase, int count, double complex* terms) noexcept:
    """Write the terms of (1 - exp(-j phase (1 + x))) / (2 pi phase (1 + x)).

    The exponential's are Bessel functions, by Miller's recurrence, and are scaled to make it 1 at
    x = -1. The division by 1 + x runs downwards beside it. `terms` needs room for three more.
    """
    cdef double complex over = inverse(phase)
    # In real and imaginary parts, since C's complex product is slow.
    cdef double[2] turn = [-2 * over.imag, 2 * over.real], now = [1, 0], after = [0, 0]
    cdef double[2] total = [0, 0], term = [0, 0], next_term = [0, 0]
    cdef double* parts = <double*> terms
    cdef double real, imag, sign = -2 if (count + 3) % 2 else 2
    cdef int n, i
    for n in range(count + 3, 0, -1):
        for i in range(2):
            total[i] += sign * now[i]
            term[i], next_term[i] = 2 * now[i] - next_term[i] - 2 * term[i], term[i]
            parts[2 * n - 2 + i] = term[i]
        real = after[0] + n * turn[0] * now[0] - n * turn[1] * now[1]
        imag = after[1] + n * turn[0] * now[1] + n * turn[1] * now[0]
        after[0], after[1], now[0], now[1], sign = now[0], now[1], real, imag, -sign
    terms[0] *= 0.5
    over *= inverse(total[0] + now[0] + 1j * (total[1] + now[1])) * (-1 / M_PI)
    for n in range(count):
        real, imag = parts[2 * n], parts[2 * n + 1]
        parts[2 * n] = real * over.real - imag * over.imag
        parts[2 * n + 1] = real * over.imag + imag * over.real


cdef tuple tabulate(
    const double complex[::1] wavenumbers, double reach, double error, bint single, Series* series
):
    """Fill in the series for lags up to `reach`, and give the arrays that hold it."""
    cdef Py_ssize_t f, count = wavenumbers.shape[0]
    cdef cnp.ndarray offsets = np.zeros(count + 1, dtype=np.intc)
    cdef int* starts = <int*> offsets.data
    cdef int n_terms
    cdef double size
    series.most_terms = 0
    for f in range(count):
        size = sqrt((wavenumbers[f].real * reach) ** 2 + (wavenumbers[f].imag * reach) ** 2)
        n_terms = terms_needed(size / 2, error)
        starts[f + 1] = starts[f] + n_terms
        series.most_terms = max(series.most_terms, n_terms)
    cdef cnp.ndarray terms = np.empty(starts[count] + 3, dtype=complex)
    for f in range(count):
        lag_series(
            wavenumbers[f] * (reach / 2), starts[f + 1] - starts[f],
            <double complex*> terms.data + starts[f],
        )
    if single:
        terms = terms[: starts[count]].astype(np.complex64)
    series.reach, series.starts, series.terms = reach, starts, terms.data
    return offsets, terms
