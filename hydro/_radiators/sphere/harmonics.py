"""Angles on a sphere, and sums over elements of which each kind has its own Legendre series."""

import numpy as np

from hydro_core import harmonic_moments, legendre_sums
from hydro_core._harmonics import legendre_tables
from hydro_core._special import legendre_rows

from ..._basics.types import Complexes, Floats, Indices
from ..._operators.patterns.rings import polar_form
from ..curved_radiator import Sources

FEW_KINDS = 4


def angle_between(first: Floats, second: Floats) -> Floats:
    chords = [np.linalg.norm(first + sign * second, axis=-1) for sign in (-1, 1)]
    return 2 * np.arctan2(*chords)


def versines_between(first: Floats, second: Floats) -> Floats:
    """Give 1 - cos of the angle between every two unit vectors; the chord keeps small ones."""
    from scipy.spatial.distance import cdist

    return np.minimum(cdist(first, second, "sqeuclidean") / 2, 2)


def angles_of(versines: Floats) -> Floats:
    return 2 * np.arcsin(np.sqrt(versines / 2))


def zonal_sums(terms: Complexes, rows: Indices, versines: Floats) -> Complexes:
    """Sum the series `terms[rows]` at the versines, against which the rows broadcast."""
    if len(terms) == 1:
        return legendre_sums(terms, versines)
    every = np.broadcast_to(rows, versines.shape)
    return legendre_rows(terms, every, versines).reshape(versines.shape)


def moments(axes: Floats, sources: Sources, terms: Complexes, weights: Complexes) -> Complexes:
    """Give the weighted sum of the elements' series in spherical harmonics: (m, n, beam, 2)."""
    (polar, phasors), count = polar_form(axes), terms.shape[1]
    azimuths = np.angle(phasors)
    if len(terms) <= FEW_KINDS:
        parts = (
            harmonic_moments(polar[ports], azimuths[ports], weights[:, ports], count)
            * own[:, None, None]
            for own, ports in zip(terms, sources.ports, strict=True)
        )
        return np.asarray(sum(parts))
    total = np.zeros((count, count, len(weights), 2), dtype=complex)
    factors = terms.T[:, sources.layout.kind_of]
    for m, table in legendre_tables(polar, count):
        turned = weights.T[:, :, None] * np.exp(1j * m * azimuths).view(float).reshape(-1, 1, 2)
        total[m, m:] = np.tensordot(table * factors[m:], turned, 1)
    return total
