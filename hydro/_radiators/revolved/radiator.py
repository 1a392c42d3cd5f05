"""Elements on a body of revolution at one frequency, in the body's own axes."""

from __future__ import annotations

import math

import numpy as np

from ..._basics.caching import cached_property
from ..._basics.medium import Medium
from ..._basics.memory import require_memory
from ..._basics.types import Complexes, Flags, Floats, Indices
from ..._operators.composed import Composed, Feed, RowSum
from ..._operators.linear_map import LinearMap, Matrix, Operator
from ..._operators.patterns.phase_sum import PhaseSum
from ..elements import Point
from ..monopole import require_outside
from ..mounting import ArrayRadiator, Mounting, point_has_no_impedance
from ..outlines import revolved, warn_of_uneven_faces
from ..protocol import on_faces
from .body import Body, accuracy_of
from .curves import azimuths_of, in_meridian, in_space, turned
from .far_field import FarField, radiated
from .impedance import impedance_of
from .near_field import NearField
from .sources import Band, Piston
from .system import Mirror

_SQUARE = 1e-9  # radians by which a plane may miss a right angle to the axis
# A body this share of its radius from a plane counts as touching it.
_LEAST_GAP = 1e-4


class RevolvedRadiator(ArrayRadiator):
    def __init__(
        self,
        body: Body,
        mounting: Mounting,
        frequency: float,
        medium: Medium,
        mirror: Mirror | None = None,
    ) -> None:
        super().__init__(mounting, frequency, medium)
        self._body, self._ports = body, body.ports
        self._model = body.model(frequency, medium, mirror)
        self._factor = -1j * self._k * self._rho_c
        self._above = self._ports.each([source.height > 0 for source in self._ports.sources])
        admittances = self._model.skin.admittances
        self.absorbs = bool((np.isfinite(admittances) & (admittances.real > 0)).any())
        self.accuracy = accuracy_of(self._model, frequency)

    @cached_property
    def outline(self) -> Floats:
        return np.vstack([self._body.outline, self.positions[self._above]])

    @cached_property
    def size(self) -> float:
        places = self._body.meridian.polyline()
        across = np.abs(
            np.append(places, in_meridian(self.positions[self._above]))[:, None] + places.conj()
        )
        return float(max(across.max(), self._mounting.size if self._above.any() else 0))

    @cached_property
    def port_areas(self) -> Floats:
        return self._ports.each([source.area for source in self._ports.sources])

    def _far_field(self, units: Floats) -> LinearMap:
        scattered = FarField(self._model.pattern, self._ports, units, self._factor)
        if not self._above.any():
            return scattered
        free = PhaseSum(self._mounting.point_set, self._k, units, -self._factor / (4 * np.pi))
        direct, ones = Composed(free, Feed(self._above + 0j)), np.ones(len(units), dtype=complex)
        return RowSum([(ones, scattered), (ones, direct)])

    def _near_field(self, points: Floats) -> LinearMap:
        if self._layout.all_are(Point):
            require_outside(points, self.positions, 0)
        return NearField(self._model, points, self._factor)

    def _radiated(self) -> Complexes:
        """Give the resistance over ρc."""
        model, count = self._model, self._ports.count
        require_memory(64.0 * count**2, f"the resistance of {count} ports", "use fewer")
        return self._k**2 * radiated(
            model.pattern, self._ports, self._k, self.origin[2], model.mirror
        )

    def _resistance(self) -> LinearMap:
        return (
            super()._resistance() if self._above.any() else Matrix(self._rho_c * self._radiated())
        )

    def _impedance(self) -> LinearMap:
        if self._layout.all_are(Point):
            raise point_has_no_impedance()
        if self._model.impedance is None:
            self._model.impedance = impedance_of(self._model, self._layout, self._radiated())
        return Matrix(self._rho_c * self._model.impedance)

    def with_image(self, normal: Floats, point: Floats, sign: float) -> RevolvedRadiator | None:
        meridian = self._body.meridian
        if math.hypot(*normal[:2]) > _SQUARE or self._model.mirror is not None:
            return None
        height, side = float(normal @ point / normal[2]), math.copysign(1, normal[2])
        gap = meridian.bottom - height if side > 0 else height - meridian.top
        if gap < _LEAST_GAP * meridian.radius:
            return None
        mirror = Mirror(height, float(sign), side)
        return RevolvedRadiator(self._body, self._mounting, self.frequency, self.medium, mirror)

    def in_water(self, points: Floats, margin: float = 0.0) -> Flags:
        if self._layout.all_are(Point):
            return super().in_water(points, margin)
        return self._body.meridian.feet(in_meridian(points)).heights > margin

    def nearest_wall(self, points: Floats) -> tuple[Floats, Floats]:
        feet = self._body.meridian.feet(in_meridian(points))
        return in_space(feet.normals, azimuths_of(points)), feet.heights

    def face_outlines(self) -> list[tuple[Floats, Indices]]:
        return [self._faces()[:2]]

    def face_strengths(self) -> Operator:
        for source, own in zip(self._ports.sources, self._ports.members, strict=True):
            if isinstance(source, Band):
                kept, whole = np.sum([one[2:] for one in source.rings()], axis=0)
                warn_of_uneven_faces(kept / whole, own[0])
        _, ports, strengths = self._faces()
        operator: Operator = on_faces(strengths, ports, self._ports.count)
        return operator

    def _faces(self) -> tuple[Floats, Indices, Complexes]:
        """Give the polygons, with the port and the volume velocity of each."""
        ports = self._ports
        if self._layout.all_are(Point):
            return self.positions[:, None], np.arange(ports.count), self.port_areas + 0j
        polygons, owners, strengths = [], [], []
        n_corners = 4 if all(isinstance(source, Band) for source in ports.sources) else 24
        for source, own in zip(ports.sources, ports.members, strict=True):
            if isinstance(source, Piston):
                rim = source.chart.places(source.chart.face.rim(np.arange(24) / 6)[0])
                polygons.append(turned(rim, ports.azimuths[own, None]))
                owners.append(own)
                strengths.append(np.full(len(own), source.area, dtype=complex))
                continue
            assert isinstance(source, Band)
            for rings in source.rings():
                quads = revolved(rings.edges.real, rings.edges.imag).repeat(n_corners // 4, axis=1)
                sectors = len(quads) // len(rings.strengths)
                polygons.append(np.tile(quads, (len(own), 1, 1)))
                owners.append(own.repeat(len(quads)))
                strengths.append(np.tile(rings.strengths.repeat(sectors) / sectors, len(own)))
        order = np.argsort(numbers := np.concatenate(owners), kind="stable")
        return np.concatenate(polygons)[order], numbers[order], np.concatenate(strengths)[order]
