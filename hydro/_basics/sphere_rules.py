"""Rules that integrate the product of two far fields over all directions."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .geometry import Extent
from .quadrature import gauss_angles, gauss_panels
from .stacks import chunks
from .types import Floats, Indices

# Harmonics this far under the sources' strength are missed, so that a field that has cancelled
# almost entirely is still integrated exactly.
ALL_DIGITS = 60
# For the elements' own patterns.
SPARE_ORDERS = 20
MAX_DIRECTIONS = 2e9


def highest_order(x: Any, digits: float, spare: float | None = None) -> Any:
    """Give the order beyond which J_n(x) stays under 10^-digits.

    A Gauss rule needs half as many nodes for a phase of ±x. `spare` takes the place of the orders
    that are added for small x.
    """
    small = digits / np.maximum(3, -np.log10(x + 1e-300)) if spare is None else spare
    return x + 1.8 * digits ** (2 / 3) * np.cbrt(x) + small


def require_directions(count: float) -> None:
    if count > MAX_DIRECTIONS:
        raise ValueError(
            f"integrating this antenna's far field takes {count:.0e} directions, past the "
            f"limit of {MAX_DIRECTIONS:.0e}: check the units of its positions and frequency"
        )


class RingRule(ABC):
    """Rings of directions about a polar axis, with equal steps in azimuth."""

    size: int
    _extent: Extent
    _span = 2 * np.pi
    _with_opposites = False

    @abstractmethod
    def _rings(self) -> tuple[Floats, Floats, Indices]:
        """Give each ring's polar angle, its weight in cos θ and its number of azimuths."""

    def blocks(self, most: int) -> Iterator[tuple[Floats, Floats]]:
        """Yield directions (M, 3) and solid angles (M,), at most `most` at a time.

        Each block takes rings from all over the sphere, so that it sees how strong a beam is.
        """
        require_directions(self.size)
        polar, weights, counts = self._rings()
        most //= 1 + self._with_opposites
        n_blocks = min(math.ceil(1.05 * counts.sum() / most), len(counts))
        for block in range(n_blocks):
            own = slice(block, None, n_blocks)
            sines, cosines, steps = np.sin(polar[own]), np.cos(polar[own]), self._span / counts[own]
            rings = np.arange(len(steps)).repeat(counts[own])
            spokes = np.arange(len(rings)) + (0.5 + counts[own] - np.cumsum(counts[own]))[rings]
            for chunk in chunks(len(rings), most):
                ring = rings[chunk]
                azimuths, sine = spokes[chunk] * steps[ring], sines[ring]
                local = np.array([cosines[ring], sine * np.cos(azimuths), sine * np.sin(azimuths)])
                units = local.T @ self._extent.axes
                areas = (weights[own] * 2 * np.pi / counts[own])[ring]
                if self._with_opposites:
                    units, areas = np.concatenate([units, -units]), np.tile(areas, 2)
                yield units, areas


class SmoothRule(RingRule):
    """The fewest directions for sources within `extent` whose fields have no edges.

    A `mirrored` field is the same on both sides of the plane of the first two axes.
    """

    _with_opposites = True

    def __init__(self, extent: Extent, wavenumber: float, digits: float, *, mirrored: bool) -> None:
        self._extent, self._digits = extent, digits
        self._spare = SPARE_ORDERS if digits == ALL_DIGITS else 0
        self._across, self._span = 2 * wavenumber * extent.girth, np.pi if mirrored else 2 * np.pi
        degree = highest_order(2 * wavenumber * extent.radius, digits) + self._spare
        self.n_rings = math.floor(degree / 4) + 1
        self.size = 2 * self.n_rings * int(self._counts(np.array(2 / np.pi)))
        self.is_about_z = bool(abs(extent.axes[0, 2]) == 1)

    def _counts(self, sines: Floats) -> Indices:
        orders = highest_order(self._across * sines, self._digits) + self._spare
        return (orders * (self._span / (2 * np.pi))).astype(np.intp) + 1

    def _rings(self) -> tuple[Floats, Floats, Indices]:
        polar, weights = gauss_angles(2 * self.n_rings)
        return polar, weights, self._counts(np.sin(polar))


class EdgedRule(RingRule):
    """Gauss panels in polar angle, with an edge at the equator, for fields that may jump."""

    _ORDER = 32
    _PANEL_PHASE = 56  # radians of phase that one panel integrates to rounding

    def __init__(
        self, extent: Extent, wavenumber: float, refinement: float = 1, edges: ArrayLike = ()
    ) -> None:
        """`edges` are further polar angles, in radians, at which the field is not smooth."""

        def degree(length: float) -> float:
            return float(highest_order(2 * wavenumber * length, ALL_DIGITS, SPARE_ORDERS))

        self._extent, self._edges = extent, np.asarray(edges, dtype=float)
        self._n_panels = 2 * math.ceil(degree(extent.radius) * math.pi / 2 / self._PANEL_PHASE)
        # Refining the order moves every node, wherever the edges are.
        self._order = math.ceil(refinement * self._ORDER)
        self._n_azimuths = math.ceil(refinement * degree(extent.girth))
        self.size = (self._n_panels + self._edges.size) * self._order * self._n_azimuths

    def _rings(self) -> tuple[Floats, Floats, Indices]:
        edges = np.union1d(np.linspace(0, np.pi, self._n_panels + 1), self._edges)
        polar, weights = gauss_panels(edges, self._order)
        return polar, weights * np.sin(polar), np.full(len(polar), self._n_azimuths)
