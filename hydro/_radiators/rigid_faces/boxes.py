"""Trades a grid of points in a box for a grid of waves, in functions that hold no short waves."""

import math
from functools import lru_cache

import numpy as np

from ..._basics.memory import require_memory
from ..._basics.types import Complexes, Floats
from .shapes import Shapes

# Modes that are weaker than this would amplify the samples' errors more than they add.
_WEAKEST = 1e-9
HINT = 'use fewer or smaller pistons, or give pistons="yielding"'


@lru_cache(maxsize=64)
def _modes(phase: float) -> tuple[Floats, Floats, Complexes]:
    """Give nodes t in (-1, 1), and real U and λ for which exp(j phase t t') = U λ Uᵀ."""
    if not phase:
        return np.zeros(1), np.ones((1, 1)), np.ones(1, dtype=complex)
    count = math.ceil((phase + 5 * phase ** (1 / 3) + 3) / 2)
    upper = np.sin(np.pi * (np.arange(count) + 0.5) / (2 * count))
    angles = phase * np.outer(upper, upper)
    (even, cosines), (odd, sines) = np.linalg.eigh(np.cos(angles)), np.linalg.eigh(np.sin(angles))
    vectors = np.block([[cosines[::-1], -sines[::-1]], [cosines, sines]]) / math.sqrt(2)
    return np.append(-upper[::-1], upper), vectors, 2 * np.append(even, 1j * odd)


class Box:
    """Points `x` by `y` within ±`halves`, and as many `wavevectors` up to `band` on each axis."""

    def __init__(self, halves: complex, band: float, n_shapes: int) -> None:
        sides = halves.real, halves.imag
        n_bytes = 40 * math.prod(band * side + 20 for side in sides) * (n_shapes + 4)
        require_memory(n_bytes + 40 * (band * max(sides)) ** 2, "the waves on a rigid face", HINT)
        (x, self._across, first), (y, self._up, second) = (_modes(band * side) for side in sides)
        self.x, self.y = sides[0] * x, sides[1] * y
        self.wavevectors = band * (x[:, None] + 1j * y).ravel()
        strengths = np.outer(first, second)
        kept = np.abs(strengths) > _WEAKEST * np.abs(strengths).max()
        self._inverses = np.divide(1, strengths, out=np.zeros_like(strengths), where=kept)

    def __len__(self) -> int:
        return len(self.wavevectors)

    def _to_modes(self, values: Floats) -> Floats:
        grids = np.ascontiguousarray(values).reshape(-1, len(self.x), len(self.y))
        return self._across.T @ grids @ self._up

    def _from_modes(self, modes: Floats) -> Floats:
        grids = self._across @ np.ascontiguousarray(modes) @ self._up.T
        return grids.reshape(len(grids), -1)

    def amplitudes(self, values: Complexes) -> Complexes:
        """Give those (L, waves) of the waves that add up to these values (L, x, y)."""
        modes = (self._to_modes(values.real) + 1j * self._to_modes(values.imag)) * self._inverses
        return self._from_modes(modes.real) + 1j * self._from_modes(modes.imag)

    def strengths(self, shapes: Shapes) -> Floats:
        """Give point sources (S, points) that send the same waves as each shape."""
        table = np.ascontiguousarray(shapes.spectra(self.wavevectors).T)
        for row, phase in zip(table, shapes.phases, strict=True):
            row[:] = self._from_modes(self._to_modes(row) * (phase * self._inverses).real)
        return table
