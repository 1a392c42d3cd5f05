"""Sources whose fields are summed pair by pair."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..._basics.types import Complexes, Floats
from ..plane.faces import Faces
from ..plane.rim_pressure import _rim_integral


class Sources(ABC):
    """N sources. Their fields are pressures over ρω, so that k may be complex, ω/c - jα.

    Wavenumbers have shape (F,), and are quickest if evenly spaced. A tolerance is a share of each
    pair's own size, and the caller has checked that the points are in the water.
    """

    centres: Floats

    @abstractmethod
    def matrix(self, points: Floats, wavenumbers: Complexes, tolerance: float) -> Complexes:
        """Give each source's field, shape (F, M, N)."""

    def fields(
        self, points: Floats, wavenumbers: Complexes, weights: Complexes, tolerance: float
    ) -> Complexes:
        """Sum over the sources, from weights (F, B, N) to shape (F, B, M)."""
        return weights @ self.matrix(points, wavenumbers, tolerance).mT

    def transposed(
        self, points: Floats, wavenumbers: Complexes, values: Complexes, tolerance: float
    ) -> Complexes:
        """Sum over the points, from values (F, B, M) to shape (F, B, N)."""
        return values @ self.matrix(points, wavenumbers, tolerance)

    def seconds(self, points: Floats, wavenumbers: Complexes, tolerance: float) -> float:
        """Estimate the time of `fields` for one set of weights, far quicker than that runs."""
        return 1e-8 * len(points) * len(self.centres) * len(wavenumbers)


@dataclass(frozen=True)
class Points(Sources):
    """Free points of unit volume velocity: j exp(-jkR)/4πR."""

    centres: Floats

    def matrix(self, points: Floats, wavenumbers: Complexes, tolerance: float) -> Complexes:
        ranges = np.linalg.norm(points[:, None] - self.centres, axis=2)
        return 1j * np.exp(-1j * np.multiply.outer(wavenumbers, ranges)) / (4 * np.pi * ranges)


@dataclass(frozen=True)
class Pistons(Sources):
    """Flat faces of unit velocity, each in a rigid plane of its own: j ∫ exp(-jkR)/2πR dS."""

    faces: Faces
    centres: Floats
    frames: Floats  # (N, 3, 3): each face's width axis, height axis and normal
    one_sided: bool = False  # whether a face is silent behind its plane, or mirrored there

    def matrix(self, points: Floats, wavenumbers: Complexes, tolerance: float) -> Complexes:
        offsets = points[:, None] - self.centres
        x, y, z = np.einsum("nij,mnj->imn", self.frames, offsets).reshape(3, -1)
        pairs = self.faces[np.tile(np.arange(len(self.centres)), len(points))]
        values = np.array(
            [_rim_integral(pairs, x + 1j * y, z, k.real, False) / k for k in wavenumbers]
        )
        values[:, self.one_sided & (z < -1e-12 * pairs.reaches)] = 0
        return values.reshape(-1, *offsets.shape[:2]) / (2 * np.pi)
