"""Integration rules."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss

from .geometry import Extent
from .types import Floats

_gauss = cache(leggauss)


def gauss_panels(edges: Floats, order: int) -> tuple[Floats, Floats]:
    """Give nodes and weights of a Gauss-Legendre rule on each interval between `edges`."""
    nodes, weights = _gauss(order)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


class SphereRule:
    """Integrates the product of two far fields of sources within `extent` over all directions.

    Gauss panels in polar angle, with an edge at the equator, times equal steps in azimuth.
    Harmonics that it misses are under 1e-60 of the sources' strength, so it also holds for a
    field that has cancelled almost entirely.
    """

    _ORDER = 32
    _PANEL_PHASE = 56  # radians of phase that one panel integrates to rounding
    _BLOCK = 2**15

    def __init__(self, extent: Extent, wavenumber: float, refinement: float = 1) -> None:
        def degree(length: float) -> float:
            turns = 2 * wavenumber * length
            return float(refinement * (turns + 28 * turns ** (1 / 3) + 20))

        self._extent = extent
        self._n_panels = 2 * math.ceil(degree(extent.radius) * math.pi / 2 / self._PANEL_PHASE)
        self._n_azimuths = math.ceil(degree(extent.girth))
        self.size = self._n_panels * self._ORDER * self._n_azimuths

    def blocks(self, n_columns: int = 1) -> Iterator[tuple[Floats, Floats]]:
        """Yield directions (M, 3) and solid angles (M,), few enough to tabulate `n_columns`."""
        polar, weights = gauss_panels(np.linspace(0, np.pi, self._n_panels + 1), self._ORDER)
        step = 2 * np.pi / self._n_azimuths
        weights *= np.sin(polar) * step
        block = min(self._BLOCK, max(32, 2**22 // n_columns))
        for start in range(0, self.size, block):
            ring, spoke = np.divmod(
                np.arange(start, min(start + block, self.size)), self._n_azimuths
            )
            yield self._extent.directions(polar[ring], spoke * step), weights[ring]
