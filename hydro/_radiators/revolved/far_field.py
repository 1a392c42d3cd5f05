"""Far fields as series in the polar angle and the azimuth, and the power that they carry."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.fft import dct, dst

from hydro_core._revolved import probe_fields, probe_moments

from ..._basics.quadrature import gauss_rule
from ..._basics.sphere_rules import highest_order
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats
from ..._operators.blocks import RowBlocks
from ..._operators.linear_map import LinearMap
from ..._operators.patterns.rings import RingSeries, RingTerms, polar_form
from .meridian import Meridian
from .ports import Ports
from .system import Batch, Mirror

_DIGITS = 9
_BLOCK = 2**21
# More columns than this are better multiplied by BLAS than summed in the core.
_FEW_COLUMNS = 24


class PolarSeries:
    """Modes as functions of the polar angle: even ones are cosine series, and odd ones sine."""

    def __init__(self, terms: Complexes) -> None:
        """`terms` has shape (order in θ, mode, column)."""
        self.terms, self.modes = terms, range(terms.shape[1])
        self._halves = [np.ascontiguousarray(terms[:, odd::2]).view(float) for odd in (0, 1)]

    @staticmethod
    def angles(meridian: Meridian, k: float) -> Floats:
        """Give the angles at which to sample a body's field."""
        reach = np.abs(meridian.polyline() - 0.5j * (meridian.top + meridian.bottom)).max()
        count = math.ceil(highest_order(1.004 * k * reach, _DIGITS)) + 4
        return (np.arange(count) + 0.5) * np.pi / count

    @classmethod
    def through(cls, samples: Complexes) -> PolarSeries:
        """Take values (angle, mode, column) at `angles`."""
        count = len(samples)
        terms = np.zeros((count + 1, *samples.shape[1:]), dtype=complex)
        terms[:-1, ::2] = dct(samples[:, ::2], axis=0) / count
        if samples.shape[1] > 1:
            terms[1:, 1::2] = dst(samples[:, 1::2], axis=0) / count
        terms[[0, -1]] /= 2
        return cls(terms)

    def at(self, polar: Floats) -> Complexes:
        """Give values (angle, mode, column)."""
        count, _, n_columns = self.terms.shape
        values = np.empty((len(polar), *self.terms.shape[1:]), dtype=complex)
        for part in chunks(len(polar), 2**16 // count):
            steps = np.tile(np.exp(1j * polar[part]), (count, 1))
            steps[0] = 1
            waves = np.cumprod(steps, axis=0).T
            for odd, own in enumerate((waves.real, waves.imag)):
                sums = np.ascontiguousarray(own) @ self._halves[odd].reshape(count, -1)
                shape = len(sums), self._halves[odd].shape[1], n_columns
                values[part, odd::2] = sums.view(complex).reshape(shape)
        return values


def directions_at(polar: Floats) -> Floats:
    return np.column_stack([np.abs(np.sin(polar)), np.cos(polar)])


def centring(meridian: Meridian, k: float, polar: Floats) -> Complexes:
    """Give the phases that refer a plane wave to the middle of the axis."""
    return np.exp(-0.5j * k * (meridian.top + meridian.bottom) * np.cos(polar))


def far_pattern(batches: Sequence[Batch], meridian: Meridian, k: float) -> PolarSeries:
    polar = PolarSeries.angles(meridian, k)
    probes, samples = directions_at(polar), []
    for batch in batches:
        kernels, pressures, slopes = (
            batch.mesh.kernels(k, batch.modes),
            batch.pressures,
            batch.reactions + batch.loads,
        )
        if slopes.shape[2] <= _FEW_COLUMNS:
            fields = probe_fields(kernels, probes, True, pressures, slopes).transpose(2, 0, 1)
        else:
            fields = np.empty((len(polar), *slopes.shape[::2]), dtype=complex)
            for part in chunks(len(polar), _BLOCK // math.prod(slopes.shape[:2])):
                double, single = (
                    probe_moments(kernels, probes[part], True).transpose(0, 1, 3, 2).copy()
                )
                fields[part] = (double @ pressures - single @ slopes).transpose(1, 0, 2)
        samples.append(fields * (np.array([1, 1j, -1, -1j])[np.mod(batch.modes, 4), None] / 2))
    centred = np.concatenate(samples, axis=1) * centring(meridian, k, polar)[:, None, None]
    return PolarSeries.through(centred)


class FarField(RingSeries):
    def __init__(self, pattern: PolarSeries, ports: Ports, units: Floats, factor: complex) -> None:
        modes, self._units = pattern.modes, units

        def entries(rows: np.ndarray) -> Complexes:
            polar, phasors = polar_form(units[rows])
            fields = np.empty((len(rows), ports.count), dtype=complex)
            for part in chunks(len(rows), _BLOCK // (len(modes) * ports.n_columns)):
                values = pattern.at(polar[part]).transpose(1, 2, 0)
                fields[part] = ports.spread(values, modes, np.angle(phasors[part]))
            return factor * fields

        def terms_of(weights: Complexes) -> RingTerms:
            """Add up the columns before or after the series is summed, whichever is less work."""
            shares = factor * ports.amplitudes(weights, modes)
            beams = None
            if shares.shape[2] < ports.n_columns and len(units) > shares.shape[2]:
                beams = PolarSeries((pattern.terms.transpose(1, 0, 2) @ shares).transpose(1, 0, 2))

            def terms_at(polar: Floats) -> Complexes:
                if beams is None:
                    terms = pattern.at(polar).transpose(1, 0, 2) @ shares
                else:
                    terms = beams.at(polar).transpose(1, 0, 2)
                return terms.reshape(len(modes), len(polar), -1, 2).transpose(2, 1, 0, 3).copy()

            return terms_at

        plain = RowBlocks((len(units), ports.count), entries)
        per_beam = 2 * len(modes) * max(ports.n_columns, len(pattern.terms))
        super().__init__(plain, units, len(modes), terms_of, per_beam)

    def matrix(self) -> Complexes:
        """On a grid, a Fourier sum for each port costs less than each entry's own."""
        if 16 * len(np.unique(self._units[:, 2])) > self.shape[0]:
            return super().matrix()
        return LinearMap.matrix(self)


def radiated(
    pattern: PolarSeries, ports: Ports, k: float, middle: float, mirror: Mirror | None
) -> Complexes:
    """Give ∫ conj(F) F dΩ between the ports, over the water's side of a mirror if there is one."""
    depth = 0.0 if mirror is None else mirror.height - middle
    cosines, weights = gauss_rule(len(pattern.terms) + math.ceil(highest_order(k * abs(depth), 12)))
    cosines, weights = (2 * cosines - 1, 2 * weights) if mirror is None else (cosines, weights)
    power = np.zeros((ports.count, ports.count), dtype=complex)
    for part in chunks(len(cosines), 2 * _BLOCK // math.prod(pattern.terms.shape[1:])):
        own = cosines[part] * (1 if mirror is None else mirror.side)
        fields = pattern.at(np.arccos(own))
        if mirror is not None:
            echoes = mirror.sign * np.exp(2j * k * depth * own)
            fields += echoes[:, None, None] * pattern.at(np.arccos(-own))
        fields = (fields * np.sqrt(weights[part, None, None])).transpose(1, 0, 2).copy()
        power += ports.products(fields, fields, pattern.modes)
    return (power + power.conj().T) / 2
