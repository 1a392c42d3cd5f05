"""One element of an infinite lattice in the rigid plane z = 0, §§8 and 18.

The element's width lies along x. A point or a wavevector in the plane is the complex x + jy.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.checks import LARGEST, SMALLEST, finite
from ..._basics.quadrature import gauss_panels
from ..._basics.types import Complexes, Floats
from ..elements import Element, Point, Strip
from ..modal import extrapolating_taper
from .faces import Faces, FlatPiston, overlapping

# Of 1 - (κ/k)²: closer than this, an order grazes to within the rounding of its inputs.
GRAZING = 1e-12
_CUT_OFF = 600  # of κ times a half size; it leaves 1e-8 of the reactance of touching discs
_MAX_ORDERS = 1e9
_BLOCK = 2**17


class Grazing(Exception):
    """An order travels along the plane, where its pressure is infinite."""


class Lattice:
    def __init__(self, cell: ArrayLike) -> None:
        rows = finite(cell, "cell")
        rows = np.array([[rows, 0]]) if rows.ndim == 0 else rows
        if rows.shape not in ((1, 2), (2, 2)):
            raise ValueError(
                "cell must be (2, 2), a lattice vector (x, y) to a row, or for a single row "
                f"(1, 2) or its pitch along x; got shape {rows.shape}"
            )
        vectors = rows @ [1, 1j]
        self.is_row = len(vectors) == 1
        # A row's cell is its pitch; a lattice's, its area.
        self.cell = abs(vectors[0]) if self.is_row else abs((vectors[0].conj() * vectors[1]).imag)
        lengths = np.abs(vectors)
        if (
            not (SMALLEST < lengths.min() <= lengths.max() < LARGEST)
            or self.cell < 1e-9 * lengths.prod()
        ):
            raise ValueError(f"cell {rows.tolist()} is empty: its vectors are zero or parallel")
        self.vectors = vectors if self.is_row else _shortest(*vectors)
        self._steps = (
            2 * np.pi / self.vectors.conj()
            if self.is_row
            else 2j * np.pi * self.vectors[::-1] / self.cell
        )

    def start(self, toward: Floats, k: float) -> complex:
        """Give the wavevector of the main beam; a row sees only its part along the row."""
        wavevector = k * complex(*toward[:2])
        if not self.is_row:
            return wavevector
        along = self.vectors[0] / self.cell
        return complex((wavevector * along.conj()).real * along)

    def orders(self, start: complex, reach: float) -> Iterator[Complexes]:
        """Yield, in blocks, all the wavevectors `start` plus a reciprocal vector within `reach`."""
        spans = np.floor((reach + abs(start)) * np.abs(self.vectors) / (2 * np.pi)) + 1
        if (total := np.prod(2 * spans + 1)) > _MAX_ORDERS:
            raise ValueError(
                f"this lattice needs {total:.0e} orders, past the limit of {_MAX_ORDERS:.0e}: "
                "the cell is too large for the element or the wavelength"
            )
        shape = tuple(2 * spans.astype(int) + 1)
        for first in range(0, int(total), _BLOCK):
            indices = np.unravel_index(np.arange(first, min(first + _BLOCK, int(total))), shape)
            wavevectors = start + self._steps @ (np.array(indices) - spans[:, None])
            yield wavevectors[np.abs(wavevectors) <= reach]


def _shortest(first: complex, second: complex) -> Complexes:
    """Lagrange's reduction, to the two shortest vectors that span the same lattice."""
    while True:
        second -= round((second / first).real) * first
        if abs(second) >= abs(first) * (1 - 1e-12):
            return np.array([first, second])
        first, second = second, first


class PeriodicElement:
    def __init__(self, element: Element, lattice: Lattice) -> None:
        if not isinstance(element, FlatPiston | Strip | Point):
            raise ValueError(f"element must be a piston or a Strip in a lattice, got {element!r}")
        self.endless, self._lattice = isinstance(element, Strip), lattice
        if self.endless and (not lattice.is_row or lattice.vectors[0].imag):
            raise ValueError("cell: strips run along y, so give only their pitch along x")
        self._face = Faces.of([element])[0]
        self.area = 2 * element._reach if self.endless else float(self._face.areas) or 1.0
        if element._reach:
            self._refuse_overlap(element)

    def _refuse_overlap(self, element: Element) -> None:
        nearest = np.abs(self._lattice.vectors).min()
        overlap = nearest < 2 * min(size for size in element._half_sizes if size) * (1 - 1e-9)
        if not (overlap or self.endless):
            vectors = self._lattice.vectors
            counts = (4 * element._reach / np.abs(vectors)).astype(int) + 1
            spans = [np.arange(-n, n + 1) * v for n, v in zip(counts, vectors, strict=True)]
            offsets = np.ravel(spans[0] if len(spans) == 1 else spans[0][:, None] + spans[1])
            offsets = offsets[(offsets != 0) & (np.abs(offsets) < 2 * element._reach)]
            overlap = overlapping(self._face, self._face, offsets, np.ones_like(offsets), 0).any()
        if overlap:
            raise ValueError(f"cell is too small: neighbours would overlap, each being {element}")

    def spectrum(self, wavevectors: Complexes) -> Floats:
        return self.area * self._face.spectrum(wavevectors)

    def impedance(self, toward: Floats, k: float, *, real_part: bool = False) -> complex:
        """Give the active impedance over ρc: (6.19) for a lattice, (6.10) or (6.7) for a row."""
        lattice, halves = self._lattice, complex(self._face.halves)
        cut_off = (10 if self.endless else 1) * _CUT_OFF + 40 * k * abs(halves)
        smaller = halves.real if self.endless else min(halves.real, halves.imag)
        reach = k * (1 + GRAZING) if real_part else cut_off / smaller

        def power(wavevectors: Complexes) -> Floats:
            """Give |Ŝ|², tapered towards the cut-off."""
            if real_part:
                return self.spectrum(wavevectors) ** 2
            fractions = np.abs(self._face.stretched(wavevectors)) / cut_off
            values, inside = np.zeros(len(wavevectors)), fractions < 1
            taper = extrapolating_taper(fractions[inside])
            values[inside] = self.spectrum(wavevectors[inside]) ** 2 * taper
            return values

        total = 0j
        for orders in lattice.orders(lattice.start(toward, k), reach):
            squares = (k - np.abs(orders)) * (k + np.abs(orders))
            grazing = np.abs(squares) <= GRAZING * k * k
            by_row = lattice.is_row and not self.endless
            heard = np.abs(self.spectrum(orders[grazing])) > 1e-9 * self.area
            if heard.any() and not (by_row and real_part):
                raise Grazing(orders[grazing][heard][0] / k)
            if by_row:
                total += self._row_orders(
                    orders, np.where(grazing, 0, squares), power, 0 if real_part else reach
                )
            else:
                total += np.sum(power(orders[~grazing]) / np.sqrt(squares[~grazing] + 0j).conj())
        return complex(k * total / lattice.cell)

    def _row_orders(
        self, orders: Complexes, squares: Floats, power: Callable[[Complexes], Floats], end: float
    ) -> complex:
        """Integrate each order of a row across it; substitutions remove the roots of k_z."""
        across = 1j * self._lattice.vectors[0] / self._lattice.cell
        size = float(self._face.support(np.array(across)))
        even = np.arange(0, end, 10 / size) if end else np.empty(0)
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
                top = back(end / root)
                edges = np.union1d(
                    back(even[even > root * (square > 0)] / root), np.append(np.arange(0, top), top)
                )
                v, weights = gauss_panels(edges, 20)
                sides = np.outer([1, -1], across * root * forward(v)).ravel()
                total += 1j * (power(order + sides) @ np.tile(weights, 2))
        return total / (2 * np.pi)
