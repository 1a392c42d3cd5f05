"""The output power of beams at many frequencies, in the noises that have a closed form."""

import numpy as np

from hydro_core import axial_coherence, axial_terms

from ..._basics.stacks import chunks
from ..._basics.types import Floats
from ..._operators.choice import AUTO
from ..batch import Batch, cancelling, free_levels, intensities, wavenumbers
from ..receiver import ReceiveResponse
from .axial import CANCELLED, AxialNoise, Isotropic
from .base import Levelled, Mixture, Noise, Uncorrelated
from .far import PlaneWave
from .reduction import Output
from .shadow import WARN_AT_SHARE

# Past these sizes a rule over directions at each frequency may be quicker than the pairs.
_MOST_PORTS, _MOST_TERMS = 64, 500
_PAIRS = 2**16


def has_closed_form(noise: Noise, receiver: ReceiveResponse) -> bool:
    """`receiver` is any one of the band's."""
    if isinstance(noise, Mixture):
        total = sum(share for share, _ in noise.terms)
        return 0 < total < np.inf and all(has_closed_form(one, receiver) for _, one in noise.terms)
    if isinstance(noise, Levelled):
        return all(has_closed_form(one, receiver) for one in noise._fields_at(receiver))
    if isinstance(noise, PlaneWave):  # one that a plane may hide needs its warning
        normal = receiver.radiator.baffle_normal
        return not receiver.radiator.spillover and (
            normal is None or float(noise.direction @ normal) > 1e-6
        )
    if isinstance(noise, Isotropic | Uncorrelated):
        return True
    if isinstance(noise, AxialNoise) and len(receiver.radiator.polar_edges):
        return noise._is_bounded
    few = receiver.n_ports <= _MOST_PORTS
    return isinstance(noise, AxialNoise) and few and receiver.free_points is not None


def signal_powers(batch: Batch) -> Floats:
    """Give what `signal_power` does without errors, shape (F, B)."""
    return (batch.levels / free_levels(batch.band)) ** 2


def noise_powers(batch: Batch, noise: Noise) -> Floats:
    """Give what `noise_power` does for the unit weights, shape (F, B)."""
    powers, band = _powers(batch, noise), batch.band
    forms = intensities(band, free_levels(band)) * powers
    return np.where(cancelling(band, batch.unit_weights, forms), np.nan, powers)


def _powers(batch: Batch, noise: Noise) -> Floats:
    band, weights = batch.band, batch.unit_weights
    if isinstance(noise, Mixture):
        total = sum(share for share, _ in noise.terms)
        return np.sum([s / total * _powers(batch, one) for s, one in noise.terms if s], axis=0)
    if isinstance(noise, Levelled):
        densities = noise._densities(band.frequencies, band.sample.medium)[..., None]
        parts = noise._fields_at(ReceiveResponse(band.sample))
        heard = sum(own * _powers(batch, one) for own, one in zip(densities, parts, strict=True))
        with np.errstate(invalid="ignore"):
            return heard / densities.sum(axis=0)
    if isinstance(noise, Isotropic):
        return batch.power(AUTO) / intensities(band, free_levels(band))
    if isinstance(noise, PlaneWave):
        fields = band.far_field(weights, noise.direction[None])[..., 0]
        return (np.abs(fields) / free_levels(band)) ** 2
    if isinstance(noise, AxialNoise):
        return (_baffled_powers if len(band.sample.polar_edges) else _axial_powers)(batch, noise)
    receiver = ReceiveResponse(band.sample)
    output = Output(receiver, weights.reshape(-1, receiver.n_ports))
    return noise._reduce(receiver, output).reshape(batch.rows.shape)


def _baffled_powers(batch: Batch, noise: AxialNoise) -> Floats:
    """Ask the band. A noise that its plane mostly hides goes the plain way, which warns."""
    found = batch.band._axial_forms(batch.unit_weights, noise._profile, noise._edges)
    total = 2 * np.pi * noise._panels.integrals[:, 0].sum()
    if found is None or found[1] <= (1.001 - WARN_AT_SHARE) * total:
        return np.full(batch.rows.shape, np.nan)
    return found[0] / (total * free_levels(batch.band) ** 2)


def _axial_powers(batch: Batch, noise: AxialNoise) -> Floats:
    """Sum the coherence of free points over their pairs."""
    band, weights = batch.band, batch.unit_weights
    k, points, n = wavenumbers(band), band.sample.positions, weights.shape[2]
    first, second = np.triu_indices(n, 1)
    offsets = points[first] - points[second]
    phase = k.max() * np.linalg.norm(offsets, axis=1).max(initial=0)
    if phase > _MOST_TERMS:
        return np.full(batch.rows.shape, np.nan)
    moments, alone = noise._moments(axial_terms(phase)), np.vecdot(weights, weights).real
    powers = alone.copy()
    for own in chunks(len(band), _PAIRS // (n * n)):
        upper = np.zeros((len(k[own]), n, n), dtype=complex)
        waves = (k[own, None] * offsets).reshape(-1, 3)
        upper[:, first, second] = axial_coherence(moments, waves, 1).reshape(len(upper), -1)
        powers[own] += 2 * np.vecdot(weights[own], weights[own] @ upper).real
    powers[powers <= CANCELLED * alone] = np.nan
    one_port = np.broadcast_to(np.eye(1, n), (len(band), 1, n))
    fields = band.far_field(one_port, np.eye(1, 3)[None, None].repeat(len(band), axis=0))[..., 0]
    return powers * (np.abs(fields) / free_levels(band)) ** 2
