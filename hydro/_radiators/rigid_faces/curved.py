"""What rigid faces on a sphere and on a cylinder share."""

import copy
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np

from ..._basics.medium import Medium
from ..._basics.sphere_rules import highest_order
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats
from ..._operators.choice import AUTO
from ..._operators.composed import RowSum
from ..._operators.far_field_power import Deferred
from ..._operators.linear_map import LinearMap, Product, linear_map
from ..curved import CurvedBaffle
from ..curved_radiator import CurvedRadiator
from ..elements import Point
from ..layout import Layout
from ..mounting import Mounting
from ..plane.faces import Faces
from ..protocol import Radiator
from .body import Body


class CurvedBody(Body):
    model: ClassVar[type[CurvedRadiator]]

    def __init__(
        self,
        baffle: CurvedBaffle,
        mounting: Mounting,
        frequency: float,
        medium: Medium,
        impedance: complex,
    ) -> None:
        layout, self.baffle, self.radius = mounting.layout, baffle, baffle.radius
        kinds, half_way = Faces.of(layout.kinds), np.pi * baffle.radius
        widths = np.where(kinds.halves.real > half_way * (1 - 1e-12), half_way, kinds.halves.real)
        kinds = replace(kinds, halves=widths + 1j * kinds.halves.imag)
        super().__init__(mounting, frequency, medium, impedance, kinds, layout.kind_of)
        self._x, self._longest_reach = self.k * self.radius, 2 * self.radius
        self._creeping = float(highest_order(self._x, 9, spare=8) - self._x) / self.radius

    def _lined(self, impedance: complex | None = None) -> CurvedBaffle:
        """Give the baffle with this impedance in Pa·s/m, by default the surround's."""
        lined, own = copy.copy(self.baffle), self.surround.impedance * self.medium.impedance
        object.__setattr__(lined, "surface", own if impedance is None else impedance)
        return lined

    def yielding(self, impedance: complex) -> CurvedRadiator:
        return self.model(self._lined(impedance), self.mounting, self.frequency, self.medium)

    def _admittances(self, slopes: Complexes) -> Complexes:
        return 1j / self._x * slopes

    def require_in_water(self, points: Floats) -> None:
        self.baffle._ranges(points * self.baffle._radial)

    def _points(self, sources: Floats) -> CurvedRadiator:
        """Give points in the surround, whose weights are q/P."""
        origin, radial = self.mounting.origin, sources * self.baffle._radial
        kind_of = np.zeros(len(sources), dtype=np.intp)
        layout = Layout(sources + origin, (Point(),), kind_of, radial / self.radius, None)
        mounting = Mounting(layout, partial(self.model, self._lined()), origin=origin)
        return self.model(self._lined(), mounting, self.frequency, self.medium)

    def far_field(self, sources: Floats) -> Callable[[Floats], LinearMap]:
        points, gain = self._points(sources), 1 / self.surround.pressure
        return lambda units: RowSum([(np.full(len(units), gain), points.far_field(units))])

    @abstractmethod
    def _products(self, points: CurvedRadiator) -> Product | None:
        """Give the function from beams of points to conj(w)·R w' for every two, by their modes."""

    def resistance(self, radiator: Radiator, sources: Floats, strengths: LinearMap) -> LinearMap:
        points, count = self._points(sources), strengths.shape[1]
        if (products := self._products(points)) is None:
            return super().resistance(radiator, sources, strengths)
        scale = abs(self.surround.pressure) ** -2

        def entries() -> LinearMap:
            return linear_map(scale * products(strengths.matrix().T), count, count)

        def form(weights: Complexes) -> Floats:
            parts = (weights[own] for own in chunks(len(weights), 2**21 // len(sources)))
            power = points.resistance().quadratic_form
            return scale * np.concatenate([power(strengths.apply(own), AUTO) for own in parts])

        return Deferred(count, entries, form, "modes")
