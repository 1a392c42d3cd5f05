"""One element of an infinite lattice in the rigid plane z = 0, §§8 and 18; its width is along x.

The reactance is a sum over evanescent orders that converges only as 1/κ². A smooth taper splits
it, after Ewald. The orders under the taper are summed. The rest act only over a short distance, so
they are the mutual reactances of a few neighbours, less the tapered part of each one's integral.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hydro_core import phase_sum

from ..._basics.quadrature import gauss_panels
from ..._basics.types import Complexes, Floats
from ..elements import Element, Point, Strip
from ..modal import TAPER_GAP, smooth_taper
from ..overlap import allowed_overlap
from .face_impedance import face_impedances
from .faces import Faces, FlatPiston, in_space, overlapping
from .lattice import Lattice
from .strips import strip_impedances

# Of 1 - (κ/k)²: closer than this, an order grazes to within the rounding of its inputs.
GRAZING = 1e-12
_MAX_NEIGHBOURS = 1e5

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
        self._faces, self._reach = Faces.of([element]), element.reach
        self._face = self._faces[0]
        self._area = 2 * self._reach if self.endless else float(self._face.areas) or 1.0
        half = min((size for size in element.half_sizes if size), default=0)
        nearest = float(np.abs(lattice.vectors).min())
        overlap = bool(nearest < 2 * half - allowed_overlap(half))
        if not overlap:
            # Elements farther apart than this need no mutual term.
            self._range = max(2 * self._reach, nearest * (1 - 1e-9) - 2 * self._reach)
            if self._reach ** len(lattice.vectors) > _MAX_NEIGHBOURS / 50 * lattice.cell:
                raise ValueError(f"cell is too small beside the length of {element}: use a Strip")
            self._near = lattice.neighbours(2 * self._reach + self._range)
            if isinstance(element, FlatPiston):
                faces = self._faces[np.zeros(len(self._near), dtype=np.intp)]
                overlap = any(overlapping(faces, faces, self._near, np.ones_like(self._near)))
        if overlap:
            raise ValueError(f"cell is too small: neighbours would overlap, each being {element}")

    def spectrum(self, wavevectors: Complexes) -> Floats:
        return self._area * self._face.spectrum(wavevectors)

    def resistance(self, toward: Floats, k: float) -> float:
        """Give the real part of `impedance`, which needs only the orders that radiate."""
        return self._sum(toward, k, None, k * (1 + GRAZING)).real

    def impedance(self, toward: Floats, k: float) -> complex:
        """Give the active impedance over ρc: (6.19) for a lattice, (6.10) or (6.7) for a row."""
        length = TAPER_GAP / self._range

        def taper(wavevectors: Complexes) -> Floats:
            return smooth_taper((np.abs(wavevectors) - k) / length)

        tapered = self._sum(toward, k, taper, k + length)
        offsets = np.append(0, self._near)
        shares = np.cos((offsets * (k * complex(*toward[:2])).conjugate()).real)
        whole = shares @ self._mutual(offsets, k).imag
        return tapered + 1j * (whole - self._under_taper(offsets, shares, k, taper, k + length))

    def _mutual(self, offsets: Complexes, k: float) -> Complexes:
        if self.endless:
            halves = np.full(len(offsets), self._reach)
            return strip_impedances(k, offsets.real, halves, halves)
        kinds = np.zeros(len(offsets), dtype=np.intp)
        return face_impedances(self._faces, kinds, kinds, offsets, np.ones_like(offsets), k)

    def _under_taper(
        self, offsets: Complexes, shares: Floats, k: float, taper: _OfWavevectors, end: float
    ) -> float:
        """Give the evanescent part of (6.31) under the taper, summed over the neighbours."""
        phase = end * (2 * self._reach + np.abs(offsets).max())
        v, weights = _stretched_rule(np.linspace(1, end / k, math.ceil(phase / 16) + 9), np.arccosh)
        radii = k * np.cosh(v)
        weights *= taper(radii) * (k / np.pi if self.endless else k / (2 * np.pi) * radii)
        count = 1 if self.endless else math.ceil(phase / 2 + 5 * phase ** (1 / 3)) + 8
        places, total = in_space(offsets), 0.0
        for spokes in np.array_split(
            np.arange(count), min(count, math.ceil(count * len(radii) / 2**17))
        ):
            wavevectors = np.outer(np.exp(1j * np.pi * spokes / count), radii)
            phases = phase_sum(places, [shares], in_space(wavevectors), 1).real
            total += np.sum(
                self.spectrum(wavevectors) ** 2 * phases.reshape(-1, len(radii)) * weights
            )
        return float(total / count)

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
