# Chebyshev series in a node's lag, which turn a pair's moments into its field at any wavenumber.

import numpy as np

cimport numpy as cnp
from libc.math cimport M_PI, ceil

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
    cdef double complex over = inverse(phase), turn = 2j * over
    cdef double complex now = 1, after = 0, total = 0, term = 0, next_term = 0
    cdef int n
    for n in range(count + 3, 0, -1):
        total += -2 * now if n % 2 else 2 * now
        term, next_term = 2 * (now - term) - next_term, term
        terms[n - 1] = term
        now, after = <double> n * turn * now + after, now
    terms[0] *= 0.5
    over *= inverse(total + now) * (-1 / M_PI)
    for n in range(count):
        terms[n] *= over


cdef tuple tabulate(
    const double complex[::1] wavenumbers, double reach, double error, bint single, Series* series
):
    """Fill in the series for lags up to `reach`, and give the arrays that hold it."""
    cdef Py_ssize_t f, count = wavenumbers.shape[0]
    cdef cnp.ndarray offsets = np.zeros(count + 1, dtype=np.intc)
    cdef int* starts = <int*> offsets.data
    cdef int n_terms
    series.most_terms = 0
    for f in range(count):
        n_terms = terms_needed(abs(wavenumbers[f]) * reach / 2, error)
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
