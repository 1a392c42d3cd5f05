"""The pressure before circular pistons in a rigid plane, at any range."""

import math
from dataclasses import dataclass

import numpy as np

from .._basics.quadrature import gauss_panels
from .._basics.types import Complexes, Floats
from .._operators.linear_map import LinearMap

_ORDER = 16
_MAX_HALVINGS = 24
_BLOCK = 2**18


@dataclass
class PistonNearField(LinearMap):
    """Rayleigh's integral (2.37), reduced to one around each piston's rim.

    At height z and distance ρ from the axis, with s the distance in the plane to the rim point φ,
    p = ρc/π ∫ (exp(-jkz) - exp(-jk sqrt(z² + s²))) a(a - ρ cos φ)/s² dφ over 0 < φ < π.
    """

    points: Floats
    centres: Floats
    normal: Floats
    radius: float
    wavenumber: float
    rho_c: float

    def __post_init__(self) -> None:
        self.shape = (len(self.points), len(self.centres))

    def apply(self, weights: Complexes) -> Complexes:
        pressures = np.empty((len(weights), self.shape[0]), dtype=complex)
        block = max(1, _BLOCK // self.shape[1])
        for start in range(0, self.shape[0], block):
            rows = slice(start, start + block)
            pressures[:, rows] = weights @ self._entries(self.points[rows]).T
        return pressures

    def _entries(self, points: Floats) -> Complexes:
        offsets = (points[:, None] - self.centres).reshape(-1, 3) / self.radius
        z = offsets @ self.normal
        rho = np.linalg.norm(offsets - z[:, None] * self.normal, axis=1)
        z = np.abs(z)
        # The integrand has a branch point this far from φ = 0; panels shrink towards it.
        clearance = np.hypot(z, rho - 1) / np.sqrt(rho + 1e-30)
        halvings = np.ceil(-np.log2(np.clip(clearance, 2.0**-_MAX_HALVINGS, 1))).astype(int)

        ka = self.wavenumber * self.radius
        even = np.linspace(0, np.pi, math.ceil(ka * np.pi / 10) + 3)
        entries = np.empty(len(z), dtype=complex)
        for count in np.unique(halvings):
            edges = np.concatenate([[0], even[1] / 2.0 ** np.arange(count, 0, -1), even[1:]])
            angles, weights = gauss_panels(edges, _ORDER)
            pairs = np.flatnonzero(halvings == count)
            for block in np.array_split(pairs, math.ceil(pairs.size * angles.size / _BLOCK)):
                entries[block] = _integrand(ka, z[block, None], rho[block, None], angles) @ weights
        entries *= self.rho_c / np.pi * np.exp(-1j * ka * z)
        return entries.reshape(len(points), -1)


def _integrand(ka: float, z: Floats, rho: Floats, angles: Floats) -> Complexes:
    """Lengths are in radii; written so that nothing cancels as s goes to 0."""
    versine = 2 * np.sin(angles / 2) ** 2
    square = (1 - rho) ** 2 + 2 * rho * versine
    detour = square / (np.sqrt(z * z + square) + z)
    return -np.expm1(-1j * ka * detour) * ((1 - rho + rho * versine) / square)
