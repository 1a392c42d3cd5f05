"""One element of an infinite lattice in the rigid plane z = 0, §§8 and 18; its width is along x.

The reactance is a sum over evanescent orders that converges only as 1/κ², so it is tapered. If
the elements stand apart, the orders past a short taper add up to the same as their integral,
which the self reactance supplies. If they touch, a long taper extrapolates the tail.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._basics.quadrature import gauss_panels
from ..._basics.types import Complexes, Floats
from ..elements import Element, Point, Strip
from ..modal import TAPER_GAP, extrapolating_taper, smooth_taper
from .face_impedance import face_impedances
from .faces import Faces, FlatPiston, clearances
from .lattice import Lattice

# Of 1 - (κ/k)²: closer than this, an order grazes to within the rounding of its inputs.
GRAZING = 1e-12
_CUT_OFF = 600  # of κ times a half size; it leaves 1e-8 of the reactance of touching discs

_OfWavevectors = Callable[[Complexes], Floats]


class Grazing(Exception):
    """An order travels along the plane, where its pressure is infinite."""


class PeriodicElement:
    def __init__(self, element: Element, lattice: Lattice) -> None:
        if not isinstance(element, FlatPiston | Strip | Point):
            raise ValueError(f"element must be a piston or a Strip in a lattice, got {element!r}")
        self.endless, self._lattice = isinstance(element, Strip), lattice
        if self.endless and (not lattice.is_row or lattice.vectors[0].imag):
            raise ValueError("cell: strips run along y, so give only their pitch along x")
        self._faces, self._reach = Faces.of([element]), element._reach
        self._face = self._faces[0]
        self._area = 2 * self._reach if self.endless else float(self._face.areas) or 1.0
        self._half = min((size for size in element._half_sizes if size), default=0)
        nearest = float(np.abs(lattice.vectors).min())
        self._gap = nearest - 2 * self._half * (1 - 1e-9)
        if self._gap >= 0 and not self.endless:
            offsets = lattice.neighbours(2 * self._reach + nearest)
            self._gap = clearances(self._face, self._face, offsets, np.ones_like(offsets)).min()
        if self._gap < 0:
            raise ValueError(f"cell is too small: neighbours would overlap, each being {element}")

    def spectrum(self, wavevectors: Complexes) -> Floats:
        return self._area * self._face.spectrum(wavevectors)

    def resistance(self, toward: Floats, k: float) -> float:
        """Give the real part of `impedance`, which needs only the orders that radiate."""
        return self._sum(toward, k, None, k * (1 + GRAZING)).real

    def impedance(self, toward: Floats, k: float) -> complex:
        """Give the active impedance over ρc: (6.19) for a lattice, (6.10) or (6.7) for a row."""
        cut_off = (10 if self.endless else 1) * _CUT_OFF + 40 * k * self._reach
        length = TAPER_GAP / max(self._gap, 1e-300)
        if self.endless or k + length > cut_off / self._half / 2:

            def long_taper(wavevectors: Complexes) -> Floats:
                return extrapolating_taper(np.abs(self._face.stretched(wavevectors)) / cut_off)

            return self._sum(toward, k, long_taper, cut_off / self._half)

        def short_taper(wavevectors: Complexes) -> Floats:
            return smooth_taper((np.abs(wavevectors) - k) / length)

        tail = self._reactance_beyond(k, short_taper, k + length)
        return self._sum(toward, k, short_taper, k + length) + 1j * tail

    def _reactance_beyond(self, k: float, taper: _OfWavevectors, end: float) -> float:
        """Give the self reactance less the part of its integral (6.31) under the taper."""
        first, phase = np.zeros(1, dtype=np.intp), end * self._reach
        own = face_impedances(self._faces, first, first, np.zeros(1), np.ones(1), k)[0]
        v, weights = _stretched_rule(np.linspace(k, end, math.ceil(phase / 8) + 9) / k, np.arccosh)
        radii, count = k * np.cosh(v), math.ceil(0.6 * phase) + 12
        # The faces are symmetric about both axes, so one quadrant will do.
        spokes = np.exp(0.5j * np.pi * (np.arange(count) + 0.5) / count)
        means = sum(self.spectrum(radii * spoke) ** 2 for spoke in spokes) / count
        return float(own.imag - k / (2 * np.pi) * np.sum(weights * radii * taper(radii) * means))

    def _sum(self, toward: Floats, k: float, taper: _OfWavevectors | None, reach: float) -> complex:
        def power(wavevectors: Complexes) -> Floats:
            squares = self.spectrum(wavevectors) ** 2
            return squares if taper is None else squares * taper(wavevectors)

        lattice, total = self._lattice, 0j
        by_row = lattice.is_row and not self.endless
        for orders in lattice.orders(lattice.start(toward, k), reach):
            squares = (k - np.abs(orders)) * (k + np.abs(orders))
            grazing = np.abs(squares) <= GRAZING * k * k
            heard = np.abs(self.spectrum(orders[grazing])) > 1e-9 * self._area
            # In a row, only the reactance is infinite.
            if heard.any() and not (by_row and taper is None):
                raise Grazing(orders[grazing][heard][0] / k)
            if by_row:
                end = 0 if taper is None else reach
                total += self._row_orders(orders, np.where(grazing, 0, squares), power, end)
            else:
                total += np.sum(power(orders[~grazing]) / np.sqrt(squares[~grazing] + 0j).conj())
        return complex(k * total / lattice.cell)

    def _row_orders(
        self, orders: Complexes, squares: Floats, power: _OfWavevectors, end: float
    ) -> complex:
        """Integrate each order of a row across it; substitutions remove the roots of k_z."""
        across = 1j * self._lattice.vectors[0] / self._lattice.cell
        size = float(self._face.support(np.array(across)))
        even = np.linspace(0, end, math.ceil(end * size / 10) + 9)
        total: Any = 0j
        for order, square in zip(orders, squares, strict=True):
            root = math.sqrt(abs(square))
            if square >= 0:
                panels = math.ceil(root * size / 3) + 1
                t, weights = gauss_panels(np.linspace(-np.pi / 2, np.pi / 2, panels + 1), 16)
                share = 1 if square else 0.5  # a grazing order counts half, (6.12)
                total += share * (power(order + across * root * np.sin(t)) @ weights)
            if end and square:
                forward, back = (np.cosh, np.arccosh) if square > 0 else (np.sinh, np.arcsinh)
                v, weights = _stretched_rule(np.maximum(even / root, square > 0), back)
                sides = np.outer([1, -1], across * root * forward(v)).ravel()
                total += 1j * (power(order + sides) @ np.tile(weights, 2))
        return total / (2 * np.pi)


def _stretched_rule(edges: Floats, inverse: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
    """Give a rule in v for a variable cosh v or sinh v, with panels no wider than its `edges`."""
    edges = inverse(edges)
    return gauss_panels(np.union1d(edges, np.arange(0, edges[-1])), 20)
