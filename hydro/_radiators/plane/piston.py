"""A circular piston in a rigid plane."""

import math

import numpy as np
from scipy.special import j1

from hydro_core import PairKernel

from ..._basics.caching import cached_property
from ..._basics.geometry import axes_about
from ..._basics.types import Complexes, Floats
from ..._operators.linear_map import LinearMap
from ..protocol import Band
from .faces import Faces
from .piston_impedance import envelopes_between, mutual_envelope, self_impedance
from .rim_pressure import face_pressures

MAX_KA = 1e4


class Piston:
    def __init__(self, wavenumber: float, rho_c: float, radius: float, normal: Floats) -> None:
        self._wavenumber, self._rho_c = wavenumber, rho_c
        self._radius, self._normal = radius, normal
        self.face: tuple[float, Floats] | None = (radius, normal)
        self._ka, self._area = wavenumber * radius, math.pi * radius**2
        if self._ka > MAX_KA:
            raise ValueError(
                f"at this frequency a piston of radius {radius:g} m has ka = {self._ka:.3g}, "
                f"past the limit of {MAX_KA:g}: check the units"
            )
        self._kernel: PairKernel | None = None

    @cached_property
    def _self_impedance(self) -> complex:
        return self._rho_c * self._area * complex(self_impedance(self._ka))

    @property
    def self_resistance(self) -> float:
        return self._self_impedance.real

    def kernel(self, band: Band | None, frequency: float, *, real_part: bool) -> PairKernel:
        if self._kernel is None:
            point_resistance = self._rho_c * (self._wavenumber * self._area) ** 2 / (2 * math.pi)
            envelope = point_resistance * self._envelope(band, frequency)
            self._kernel = PairKernel(
                self._wavenumber, envelope, self._self_impedance, 2 * self._radius
            )
        return self._kernel

    def _envelope(self, band: Band | None, frequency: float) -> Complexes:
        if band is None:
            return mutual_envelope(self._ka)
        if (
            name := f"pistons of {self._radius!r} m, at {self._ka / frequency:.12g}"
        ) not in band.shared:
            ends = (self._ka / frequency * end for end in (band.low, band.high))
            band.shared[name] = envelopes_between(*ends, most_nodes=band.n_frequencies // 2)
        return band.shared[name](self._ka)

    def far_factor(self, directions: Floats) -> Complexes:
        """Give jkρcS/2π · 2 J1(x)/x with x = ka sin θ, (5.24)."""
        across = directions - (directions @ self._normal)[:, None] * self._normal
        x = np.maximum(self._ka * np.sqrt(np.einsum("ij,ij->i", across, across)), 1e-20)
        return 1j * self._wavenumber * self._rho_c * self._radius**2 * (j1(x) / x)

    def near_field(self, points: Floats, centres: Floats) -> LinearMap:
        count = len(centres)
        faces = Faces(np.full(count, self._radius * (1 + 1j)), np.ones(count, dtype=bool))
        frames = np.broadcast_to(np.roll(axes_about(self._normal), -1, axis=0), (count, 3, 3))
        return face_pressures(faces, centres, frames, points, self._wavenumber, self._rho_c)
