"""Rigid faces on a cylinder, which is laid flat with x round it and y along it."""

import math
from collections.abc import Callable

import numpy as np

from ..._basics.distinct import distinct
from ..._basics.medium import Medium
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.composed import RowSum
from ..._operators.linear_map import LinearMap, Product
from ..curved import CurvedBaffle
from ..curved_radiator import CurvedRadiator
from ..cylinder.paths import Leg, endless_path, path_to
from ..cylinder.radiator import CylinderRadiator
from ..cylinder.transfer import DebyeWaves, Transfer
from ..layout import members
from ..mounting import Mounting
from ..plane.faces import Faces
from ..radial import Load, RadialWaves
from .boxes import Box
from .curved import CurvedBody
from .shapes import Shapes, Symmetry
from .surround import Taper
from .unrolled import Unrolled

_BLOCK = 2**21


class OnCylinder(Unrolled, CurvedBody):
    model = CylinderRadiator

    def __init__(
        self,
        cylinder: CurvedBaffle,
        mounting: Mounting,
        frequency: float,
        medium: Medium,
        impedance: complex,
    ) -> None:
        super().__init__(cylinder, mounting, frequency, medium, impedance)
        patches = CylinderRadiator(self._lined(), mounting, frequency, medium)._patches
        self._azimuths, self._endless, self._lap = (
            patches.azimuths,
            patches.endless,
            2 * np.pi * self.radius,
        )
        self.centres = patches.unrolled.points @ [1, 1j, 0]
        self.turns, self._laps = np.ones(len(self.centres), complex), (-self._lap, 0.0, self._lap)
        if patches.rings.all():
            self.symmetry = Symmetry.RINGS

    def _wrapped(self, offsets: Complexes) -> Complexes:
        if self.symmetry == Symmetry.RINGS:
            return 1j * offsets.imag
        return offsets - self._lap * np.round(offsets.real / self._lap)

    def _with_rims(self, face: Faces) -> Faces:
        is_ring = not face.round and face.halves.real >= self._lap / 2
        return Faces(face.halves + 1e3 * self._lap * (is_ring + 1j * self._endless), face.round)

    def _admittance(self, across: Floats, up: Floats) -> Complexes:
        y = self.radius * np.sqrt(up**2 - self.k**2 + 0j)
        return self._admittances(DebyeWaves(y, self.radius * across[:, None]).slopes[:, 0])

    def _kernel(
        self, box: Box, offsets: Complexes, heights: Floats | None, taper: Taper
    ) -> Complexes:
        orders = np.arange(math.ceil(taper.end * self.radius))
        cosines, sines = (wave(np.outer(box.x, orders / self.radius)) for wave in (np.cos, np.sin))
        gains = np.where(orders, 2, 1) / (np.pi * self._lap)
        values = np.empty((len(offsets), len(box.x), len(box.y)), dtype=complex)
        for level in members(
            distinct(0 * offsets.real if heights is None else heights, self.radius)[1]
        ):
            picks, row_of = distinct(offsets.imag[level], float(np.abs(offsets).max()))
            rows, height = members(row_of), None if heights is None else float(heights[level[0]])
            for part in chunks(len(picks), _BLOCK // (len(box.y) * len(orders))):
                rises = offsets.imag[level[picks[part]], None] + box.y
                tables = self._along(rises, orders, height, taper)
                for own, table in zip(rows[part], tables, strict=True):
                    terms = np.ascontiguousarray((table * gains).T).view(float)
                    for pair in level[own]:
                        turned = orders * (offsets[pair].real / self.radius)
                        waves = cosines * np.cos(turned) - sines * np.sin(turned)
                        values[pair] = (waves @ terms).view(complex)
        return values

    def _along(
        self, rises: Floats, orders: Indices, height: float | None, taper: Taper
    ) -> Complexes:
        """Give each order's integral over the axial wavenumber, along a last axis."""
        k, radius, surround = self.k, self.radius, self.surround
        # The load only tells the path whether there are guided waves to keep clear of.
        guides = surround.last_wave(taper.reach) > k or abs(surround.impedance) > 0.1
        load = Load(surround.pressure, 1j * k * radius * surround.velocity * guides)
        transfer = Transfer(k, radius, load, (radius + height,) if height else ())
        span = float(np.abs(rises).max()) + taper.reach
        path = endless_path(k * radius) if self._endless else path_to(taper.end, transfer, span)
        symbol = surround.symbol if height is None else surround.pressures
        sums = np.zeros((rises.size, len(orders)), dtype=complex)
        for leg in path.legs:
            for part in chunks(len(leg.y), _BLOCK // 4 // max(sums.shape)):
                gamma, y, weights = Leg(*(column[part] for column in leg))
                waves = RadialWaves(y, len(orders), spherical=False)
                table = symbol(self._admittances(waves.slopes))
                table *= taper(np.sqrt(gamma[:, None] ** 2 + (orders / radius) ** 2))
                if height:
                    table *= waves.fades(1 + height / radius)
                factors = np.cos(np.outer(rises, gamma)) * weights
                is_real = factors.dtype == float
                sums += (factors @ table.view(float)).view(complex) if is_real else factors @ table
        return sums.reshape(*rises.shape, -1)

    def _laid_flat(self, points: Floats) -> tuple[Complexes, Floats, Floats]:
        ranges = self.baffle._ranges(points * self.baffle._radial)
        arcs = self.radius * (np.arctan2(points[:, 1], points[:, 0]) - self._azimuths[0])
        rises = (points[:, 2] - self.mounting.origin[2]) * (not self._endless)
        fading = self.radius * np.log(ranges / self.radius)
        return self.centres[0].real + arcs + 1j * rises, ranges - self.radius, fading

    def sources(self, shapes: Shapes, faces: Indices) -> tuple[Floats, Floats]:
        places, strengths = self._flat_sources(shapes, faces)
        rims = self.radius * np.exp(1j * (self._azimuths[faces, None] + places.real / self.radius))
        rises = self.centres[faces, None].imag + places.imag
        return np.stack([rims.real, rims.imag, rises], axis=2), strengths

    def far_field(self, sources: Floats) -> Callable[[Floats], LinearMap]:
        toward = super().far_field(sources)
        if not self._endless:
            return toward

        def across(units: Floats) -> LinearMap:
            """A line sends across itself what a point does, but for its spreading."""
            azimuths = np.arctan2(units[:, 1], units[:, 0])
            level = np.column_stack([np.cos(azimuths), np.sin(azimuths), 0 * azimuths])
            return RowSum([(np.full(len(units), np.sqrt(-2j * np.pi / self.k)), toward(level))])

        return across

    def _products(self, points: CurvedRadiator) -> Product | None:
        """The cylinder's own rule follows the cones on which surface waves leak."""
        assert isinstance(points, CylinderRadiator)
        return None if self._endless else points.radiated_power().products
