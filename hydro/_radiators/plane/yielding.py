"""Flat pistons under which a plane's surface runs on, (2.20)."""

import math

import numpy as np

from ..._basics.caching import cached_property
from ..._basics.medium import Medium
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.blocks import RowBlocks
from ..._operators.linear_map import LinearMap
from ..._operators.patterns.groups import Group
from ..elements import CircularPiston
from ..half_space import HalfSpace
from ..mounting import Mounting
from ..near.paths import Paths
from ..protocol import far_field_resistance
from ..surfaces.surface import SurfaceLike, require_radiating
from .flat_pistons import FlatLayout, FlatPistonRadiator
from .sommerfeld.faces import FaceIntegrals
from .sommerfeld.reflection import Reflection
from .sommerfeld.resistance import EchoResistance, Sources


class YieldingPistons(FlatPistonRadiator):
    """Each plane wave that they send is (1 + R)/2 times that in a rigid plane."""

    absorbs = True

    def __init__(
        self,
        surface: SurfaceLike,
        flat: FlatLayout,
        half_space: HalfSpace,
        mounting: Mounting,
        frequency: float,
        medium: Medium,
    ) -> None:
        super().__init__(flat, half_space, mounting, frequency, medium)
        self._reflection = Reflection(surface, frequency, medium)
        if self._reflection.local is not None:
            require_radiating(self._reflection.local, "a yielding piston", frequency)

    @cached_property
    def polar_edges(self) -> Floats:  # type: ignore[override]
        return self._reflection.polar_edges

    @cached_property
    def _integrals(self) -> FaceIntegrals:
        return FaceIntegrals(self._reflection.path, self._flat.kinds, self._k)

    @property
    def _paths(self) -> Paths:
        guide = self._half_space if self._reflection.may_guide else None
        return Paths(self.positions, self._layout.reach, guide=guide)

    def _far_field(self, units: Floats) -> LinearMap:
        pressures = self._reflection.pressures(np.maximum(units @ self._half_space.normal, 0))
        shares = self._half_space.cut_off(units, pressures / 2)

        def yielding(group: Group) -> Group:
            return group._replace(factor=lambda u: shares * group.factor(u))

        return self._sum([yielding(group) for group in self._groups], units)

    def _emitters(self) -> None:  # type: ignore[override]
        """The field is not that of pistons in a rigid plane."""

    def _near_field(self, points: Floats) -> LinearMap:
        self._half_space.require_in_front(points)
        flat, heights = self._flat, np.maximum(self._half_space.heights(points), 0)
        width, height, _ = self._layout.frames[0]
        feet, integrals = (points - self.positions[0]) @ (width + 1j * height), self._integrals

        def entries(rows: Indices) -> Complexes:
            block = np.empty((len(rows), len(self.positions)), dtype=complex)
            for ports, _ in self._mounting.by_kind:
                seen = (feet[rows, None] - flat.centres[ports]) * flat.turns[ports].conj()
                kind, above = self._layout.kind_of[ports[0]], heights[rows].repeat(len(ports))
                block[:, ports] = integrals.pressures(kind, seen.ravel(), above).reshape(seen.shape)
            return self._rho_c * block

        return RowBlocks((len(points), len(self.positions)), entries)

    def _resistance(self) -> LinearMap:
        integral = far_field_resistance(self, front_only=True)
        layout, normal = self._layout, self._half_space.normal
        if len(layout.kinds) > 1 or not layout.all_are(CircularPiston):
            return integral
        free = self._rho_c * (self._k * layout.kinds[0].area) ** 2 / (4 * math.pi)
        symmetries = self._symmetries(None, axis=normal, width_axes=None)
        heights = np.zeros(len(self.positions))
        sources = Sources(symmetries, heights, normal, self._k, free, layout.reach)
        return EchoResistance(self._reflection, sources, integral)

    def _between(
        self, first: Indices, second: Indices, offsets: Complexes, turns: Complexes
    ) -> Complexes:
        return self._rho_c * self._integrals.impedances(first, second, offsets, turns)
