"""Phase sums for directions on rings about z, as on an azimuth-elevation grid.

Round a ring the sum is a short Fourier series, so a few samples give it at every azimuth.
"""

import math

import numpy as np
from scipy.fft import fft

from hydro_core import ring_sums

from ..._basics.accuracy import EPSILON
from ..._basics.distinct import distinct
from ..._basics.sphere_rules import highest_order
from ..._basics.types import Complexes, Floats, Indices
from .. import costs
from ..choice import Plan, Unsuited
from .rings import PER_DIRECTION, RingTerms, sum_on_rings
from .summation import Summation, SumPlan, Sums

_AZIMUTHS_TO_A_STRIP = 64
_MAX_ORDERS = 2e4


def least_by_rings(job: Summation) -> float:
    """A grid has about as many rings as the root of its size, and a ring takes a strip or more."""
    return _overhead(job) + costs.phasors(8 * math.sqrt(job.waves.count) * len(job.point_set))


def _overhead(job: Summation) -> float:
    return 2e-4 + job.waves.count * (PER_DIRECTION + 2e-8 * len(job.weights))


def by_rings(job: Summation) -> SumPlan:
    point_set, waves, weights, request = job
    size, digits = waves.wavenumber * point_set.girth, request.digits + 3
    if not waves.on_rings or size > _MAX_ORDERS:
        raise Unsuited("the array is too many wavelengths across")

    def azimuth_counts(sines: Floats) -> Indices:
        strips = np.ceil(2 * (highest_order(size * sines, digits) + 1) / _AZIMUTHS_TO_A_STRIP)
        return strips.astype(np.intp) * _AZIMUTHS_TO_A_STRIP

    n_orders = math.ceil(highest_order(size, digits)) + 1

    def terms_of(beams: Complexes) -> RingTerms:
        offsets = np.ascontiguousarray(point_set.offsets.T)

        def terms_at(polar: Floats) -> Complexes:
            upper = np.minimum(polar, np.pi - polar)
            picks, ring_of = distinct(upper, 0.25)
            counts = azimuth_counts(np.sin(upper[picks]))
            terms = np.zeros((len(beams), 2, len(picks), n_orders, 2), dtype=complex)
            for count in np.unique(counts):
                rings = np.flatnonzero(counts == count)
                samples = ring_sums(offsets, beams, upper[picks[rings]], count, waves.wavenumber)
                spectra, orders = fft(samples, norm="forward"), np.arange(min(count // 2, n_orders))
                up, down = spectra[..., orders], spectra[..., -orders] * (orders > 0)
                terms[:, :, rings, : len(orders)] = np.stack([up + down, 1j * (up - down)], axis=-1)
            return terms[:, (polar > np.pi / 2).astype(np.intp), ring_of]

        return terms_at

    def run() -> Sums:
        sums = sum_on_rings(weights, waves.vectors, n_orders, terms_of, 2 * n_rings * n_orders)
        return Sums(sums, EPSILON * (8 + size) + 10**-digits * math.sqrt(len(point_set)))

    n_rings, n_samples = len(waves.ring_sines), float(azimuth_counts(waves.ring_sines).sum())
    n_terms = n_samples / 2 * len(point_set)
    per_beam = (
        costs.multiply_adds(10 * n_terms + 10 * waves.count * n_orders)
        + 50 * costs.PASS * n_samples
    )
    seconds = _overhead(job) + costs.phasors(n_terms) * (1 + len(weights) / 4) / 1.25
    return Plan(seconds + len(weights) * per_beam, 100.0 * waves.count, run, f"{n_rings} rings")
