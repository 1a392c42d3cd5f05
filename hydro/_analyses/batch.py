"""The beams of a stack at many frequencies, which a vectorised band answers for in one call."""

import numpy as np

from hydro_core import normalise, phase_matrix

from .._basics.accuracy import tolerated_amplification
from .._basics.caching import cached_property
from .._basics.stacks import rescaled
from .._basics.types import Complexes, Flags, Floats, Indices
from .._operators.choice import Request
from .._radiators.band import Band
from .._radiators.protocol import port_areas
from .cancellation import MOST_GAIN, check_power
from .excitation import NULL_DEPTH, PROBES, geometric_phases


class Batch:
    """The counterpart of `Excitation` for F frequencies with B beams each.

    `rows` are (F, B), `toward` is (F, B, 3) and `given` is (F, B, N) or (1, 1, N). A result is NaN
    where something may be amiss. That frequency's `Excitation` then computes it, warns or refuses.
    """

    def __init__(
        self, band: Band, rows: Indices, toward: Floats, given: Complexes, steered: bool
    ) -> None:
        self.band, self.rows, self.toward = band, rows, toward
        self._given, self._steered = given, steered
        self._units, self.scales = rescaled(given)
        self._shading = self._units[0, 0] if steered and given.shape[:2] == (1, 1) else None

    @cached_property
    def weights(self) -> Complexes:
        return self._phased(self._given)

    @cached_property
    def unit_weights(self) -> Complexes:
        return self._phased(self._units)

    def _phased(self, shading: Complexes) -> Complexes:
        if not self._steered:
            shape = (*self.rows.shape, shading.shape[2])
            return np.ascontiguousarray(np.broadcast_to(shading, shape))
        weights = steering_phases(self.band, self.band.sample.positions, self.toward)
        weights *= shading
        return weights

    @cached_property
    def levels(self) -> Floats:
        """Each beam's |field| at its `toward`, for its unit weights."""
        shading = self._shading
        levels = None if shading is None else self.band._steered_levels(shading, self.toward)
        if levels is not None:
            return levels
        return np.abs(self.band.far_field(self.unit_weights, self.toward[:, :, None])[..., 0])

    def power(self, request: Request) -> Floats:
        """Give conj(w)·R w for the unit weights."""
        if self._shading is not None:
            forms = self.band._steered_forms(self._shading, self.toward, request.tolerance)
            if forms is not None:
                return forms
        forms = 2 * self.band.power(self.unit_weights, tolerance=request.tolerance)
        forms[cancelling(self.band, self._units, forms)] = np.nan
        return forms

    def fields(self, directions: Floats) -> Complexes:
        """Give the far fields (F, B, M) of the unit weights, from (0, 0, 0)."""
        fields = self.band.far_field(self.unit_weights, directions)
        if np.any(self.band.sample.origin):
            fields *= _origin_phases(self.band, directions[None])[:, None]
        return fields

    def probe(self, directions: Floats) -> tuple[Complexes, Floats]:
        """Give each beam's field in its own direction, and its highest level round about."""
        around = directions[:, :, None] + PROBES
        around = normalise(around.reshape(-1, 3))[0].reshape(around.shape)
        fields = self.band.far_field(self.unit_weights, around)
        return fields[..., 0], np.abs(fields).max(axis=2)

    def normaliser(self, directions: Floats) -> Complexes:
        """Give 1 over each beam's far field in its own direction, shape (F, B, 1)."""
        ahead, levels = self.probe(directions)
        ahead[np.abs(ahead) <= NULL_DEPTH * levels] = np.nan
        with np.errstate(invalid="ignore"):
            return (_origin_phases(self.band, -directions) / ahead)[..., None]

    def weak(self) -> Flags:
        """Flag the beams whose level alone does not clear them of cancelling too far."""
        return cancelling(self.band, self._units, intensities(self.band, self.levels))


def wavenumbers(band: Band) -> Floats:
    """Give k at each frequency of a vectorised band, shape (F, 1)."""
    return 2 * np.pi * (band.frequencies[:, None] / band.sample.medium.sound_speed)


def free_levels(band: Band) -> Floats:
    """Give the size of a free point's far field for unit volume velocity, shape (F, 1)."""
    return wavenumbers(band) * (band.sample.medium.impedance / (4 * np.pi))


def intensities(band: Band, levels: Floats) -> Floats:
    """Give the conj(w)·R w of a far field that had these sizes in all directions."""
    return levels**2 * (4 * np.pi / band.sample.medium.impedance)


def cancelling(band: Band, weights: Complexes, forms: Floats) -> Flags:
    """Flag the beams (F, B) that `check_power` would look into, given their conj(w)·R w."""
    strengths = np.abs(weights) * port_areas(band.sample)
    most = intensities(band, MOST_GAIN * free_levels(band)) * np.vecdot(strengths, strengths)
    return ~(most <= tolerated_amplification(band.accuracy) ** 2 * forms)


def check_powers(band: Band, weights: Complexes, forms: Floats) -> None:
    """Apply `check_power` at each frequency of any band, where it could warn."""
    doubtful = (
        cancelling(band, weights, forms).any(axis=1) if band.vectorised else [True] * len(band)
    )
    for index in np.flatnonzero(doubtful):
        check_power(band[index], weights[index], forms[index])


def steering_phases(band: Band, points: Floats, toward: Floats) -> Complexes:
    """Give exp(-jk toward·r) for directions (F, B, 3) and points (N, 3), shape (F, B, N)."""
    if not band.vectorised:
        return np.array([geometric_phases(one, toward[i], points) for i, one in enumerate(band)])
    waves, origin = (toward * -wavenumbers(band)[..., None]).reshape(-1, 3), band.sample.origin
    # The large phase of a distant origin is one common factor, so its rounding does no harm.
    phases = phase_matrix(points, waves, 1, origin)
    if np.any(origin):
        phases *= phase_matrix(waves, [origin], 1).T
    return phases.reshape(*toward.shape[:2], -1)


def _origin_phases(band: Band, directions: Floats) -> Complexes:
    """Give exp(+jk u·origin) for directions (F or 1, M, 3), shape (F, M)."""
    waves = directions * wavenumbers(band)[..., None]
    return phase_matrix(waves.reshape(-1, 3), [band.sample.origin], 1).reshape(waves.shape[:2])
