"""Spherical harmonics, which split a sum over pairs of directions into two single sums.

With Q the normalised functions of `associated_legendre`, the addition theorem is
P_n(cos Θ) = Σ_m ε_m Q_nm(θ) Q_nm(θ') cos m(φ - φ'), where ε is 1 for m = 0 and else 2.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ._special import associated_legendre

# Q_mm underflows near the poles. Up to this degree, nothing that it would grow into matters.
MAX_DEGREE = 1200


def legendre_tables(
    polar: NDArray[np.float64], count: int
) -> Iterator[tuple[int, NDArray[np.float64]]]:
    if count > MAX_DEGREE:
        raise ValueError(f"harmonics are limited to {MAX_DEGREE} degrees, got {count}")
    cosines, sines, first = np.cos(polar), np.sin(polar), np.ones(len(polar))
    for m in range(count):
        yield m, associated_legendre(cosines, first, m, count)
        first *= sines * math.sqrt((2 * m + 1) / (2 * m + 2))
        first[first < 1e-280] = 0


def harmonic_moments(
    polar: NDArray[np.float64],
    azimuth: NDArray[np.float64],
    weights: NDArray[np.complex128],
    count: int,
) -> NDArray[np.complex128]:
    """Return Σ_q weights[b, q] Q_nm(θ_q) (cos mφ_q, sin mφ_q), with axes (m, n, b, 2)."""
    moments = np.zeros((count, count, len(weights), 2), dtype=complex)
    turn, phasors = np.exp(1j * azimuth), np.ones(len(azimuth), dtype=complex)
    for m, table in legendre_tables(polar, count):
        parts = weights.T[:, :, None] * phasors.view(float).reshape(-1, 1, 2)
        flat = np.ascontiguousarray(parts).reshape(len(polar), -1).view(float)
        moments[m, m:] = (table @ flat).view(complex).reshape(count - m, -1, 2)
        phasors *= turn
    return moments


def harmonic_rings(
    moments: NDArray[np.complex128], polar: NDArray[np.float64]
) -> NDArray[np.complex128]:
    """Return the Fourier terms in azimuth, (B, T, M, 2), of the moments' sum on each ring."""
    count, n_beams = len(moments), moments.shape[2]
    terms = np.empty((n_beams, len(polar), count, 2), dtype=complex)
    for m, table in legendre_tables(polar, count):
        sums = table.T @ moments[m, m:].reshape(count - m, -1).view(float)
        terms[:, :, m] = (2 if m else 1) * sums.view(complex).reshape(-1, n_beams, 2).swapaxes(0, 1)
    return terms
