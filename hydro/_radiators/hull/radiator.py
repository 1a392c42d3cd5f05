"""A hull with its ports at one frequency."""

import math

import numpy as np

from ..._basics.accuracy import Accuracy
from ..._basics.caching import cached_property
from ..._basics.checks import coordinates, positive_number, unit_vectors
from ..._basics.medium import Medium
from ..._basics.types import Complexes, Flags, Floats, Indices
from ..._operators.far_field_power import FarFieldResistance, smooth_rule
from ..._operators.linear_map import LinearMap
from ..._operators.structure.point_set import PointSet
from ..layout import Layout
from ..mounting import point_has_no_impedance
from ..outlines import element_outlines
from ..protocol import Radiator
from .fields import FarField, Nodes, near_field
from .model import Model
from .nearest import inside
from .solution import Solution

# Of the integral over directions; the mesh gives three or four.
_DIGITS = 8
# The error at the default fineness. Under kR = 3 a field is better, since it tends to that of the
# port's volume velocity; these bound what spheres of 30 mm pistons and of points show.
_MESH_ERROR, _FIELD_ERROR, _FIELD_ERROR_PER_KR = 0.01, 4e-4, 3e-3


class HullRadiator(Radiator):
    """The solve waits for the first question that needs it."""

    def __init__(
        self,
        model: Model,
        positions: Floats,
        frequency: float,
        medium: Medium,
        layout: Layout | None = None,
    ) -> None:
        """Without the `layout` of an array, the ports are groups of the faces."""
        self.frequency, self.medium = positive_number(frequency, "frequency"), medium
        self.model, self.positions, self.origin = model, positions, model.origin
        self._k = medium.wavenumber(self.frequency)
        self._layout, self.scattering_radius = layout, model.radius
        model.check(self._k)
        field = min(_FIELD_ERROR + _FIELD_ERROR_PER_KR * self._k * model.size / 2, _MESH_ERROR)
        # Splitting faces cannot mend their flatness, so a finer model gains only so much.
        coarseness = min(max(model._fineness**-2, 0.25), 1 / _MESH_ERROR)
        self.accuracy = Accuracy(field * coarseness, _MESH_ERROR * coarseness, "the hull's mesh")

    @cached_property
    def outline(self) -> Floats:
        return self.model.outline

    @cached_property
    def size(self) -> float:
        return self.model.size

    @cached_property
    def port_areas(self) -> Floats:
        return self.model.ports.areas.copy()

    @cached_property
    def solution(self) -> Solution:
        return self.model.solution(self._k)

    def far_field(self, directions: Floats) -> LinearMap:
        units = unit_vectors(directions, "directions").reshape(-1, 3)
        return FarField(self._nodes, units, self._factor(2) / (4 * math.pi))

    def near_field(self, points: Floats) -> Complexes:
        places = coordinates(points, "points").reshape(-1, 3)
        return near_field(self.solution, places, self.origin, self.model.surface) * self._factor(1)

    def resistance(self) -> Complexes:
        return self._resistance.astype(complex)

    def impedance(self) -> Complexes:
        if not self.model.ports.have_impedance:
            raise point_has_no_impedance()
        reactance = abs(self._factor(3)) * self.solution.inertias
        return self._resistance + 0.5j * (reactance + reactance.T)

    def in_water(self, points: Floats, margin: float = 0.0) -> Flags:
        return ~inside(self.model.surface, points) & super().in_water(points, margin)

    def face_outlines(self) -> list[tuple[Floats, Indices]]:
        if self._layout is not None:
            return [(element_outlines(self._layout), np.arange(len(self.positions)))]
        surface = self.model.surface
        return [(surface.corners[surface.labels >= 0], surface.labels[surface.labels >= 0])]

    def baffle_outlines(self) -> list[Floats]:
        surface = self.model.surface
        return [surface.corners if self._layout else surface.corners[surface.labels < 0]]

    @cached_property
    def _nodes(self) -> Nodes:
        return Nodes(self.solution)

    @cached_property
    def _resistance(self) -> Floats:
        """From the far field, so that no weights radiate a negative power."""
        rule = smooth_rule(
            PointSet(self.model.surface.vertices, self.origin), self._k, 0, None, _DIGITS
        )
        integral = FarFieldResistance(
            self.far_field, len(self.positions), lambda _: rule, self.medium.impedance
        )
        matrix = integral.matrix().real
        return np.asarray((matrix + matrix.T) / 2)

    def _factor(self, lengths: int) -> complex:
        return -1j * self._k * self.medium.impedance * self.solution.unit**lengths
