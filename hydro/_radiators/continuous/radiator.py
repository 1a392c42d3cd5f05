"""An aperture at one frequency: points at its quadrature nodes, on the kernels of arrays."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.caching import cached_property
from ..._basics.checks import coordinates
from ..._basics.geometry import clear_of, diameter
from ..._basics.medium import Medium
from ..._basics.types import Complexes, Flags, Floats, Indices
from ..._operators.composed import Composed, Congruent, Feed
from ..._operators.linear_map import LinearMap
from ..curved import CurvedBaffle
from ..cylinder.baffle import RigidCylinder
from ..elements import Point
from ..free.mount import mount_in_free_water
from ..layout import Layout
from ..near.field import SourceField
from ..near.sources import Points
from ..outlines import corners_of
from ..plane.baffles import RigidPlane
from ..protocol import Radiator, far_field_map, port_map
from ..sphere.baffle import RigidSphere
from .near import NearField
from .plan import Plan, require_room
from .rule import Rule

# A point's series on a rigid body needs 120 terms over this share of the radius.
_NEAREST_TO_A_BODY = 0.02


@dataclass(frozen=True)
class Surround:
    """What an aperture radiates into. Both `faces` of a transparent sheet move, (5.2)."""

    baffle: RigidPlane | CurvedBaffle | None = None
    faces: int = 1

    def points_at(self, nodes: Floats, frequency: float, medium: Medium) -> Radiator:
        layout = Layout(nodes, (Point(),), np.zeros(len(nodes), dtype=np.intp), None, None)
        mounting = self.baffle._mount(layout) if self.baffle else mount_in_free_water(layout)
        return mounting.radiator(frequency, medium)


class Shape(Protocol):
    """What a radiator on nodes needs of its aperture."""

    medium: Medium

    @property
    def _landmarks(self) -> Floats: ...

    def _nodes(self, shading: Callable[[Floats], ArrayLike] | None, slowness: float) -> "Nodes": ...

    def _radiator(self, nodes: "Nodes", frequency: float) -> Radiator: ...


class Nodes(NamedTuple):
    """The choice of an aperture's nodes, for weights whose phase is `slowness` times a wave's."""

    aperture: Shape
    plans: Sequence[Plan]
    slowness: float


class NodeRadiator(Radiator):
    """A radiator whose ports are the nodes of rules. They are made only when first needed."""

    continuous = True

    def __init__(self, nodes: Nodes, frequency: float) -> None:
        self._aperture, self._plans = nodes.aperture, nodes.plans
        self.frequency, self.medium = frequency, nodes.aperture.medium
        self._k = self.medium.wavenumber(frequency)
        self._rate = self._k * max(nodes.slowness, 1)
        require_room(self._plans, self._rate, frequency)

    def fitted(
        self, shading: Callable[[Floats], ArrayLike] | None, toward: Floats | None, slowness: float
    ) -> Radiator:
        if shading is None and slowness <= 1:
            return self
        return self._aperture._radiator(self._aperture._nodes(shading, slowness), self.frequency)

    @cached_property
    def landmarks(self) -> Floats:
        return self._aperture._landmarks

    @cached_property
    def _parts(self) -> list[tuple[Plan, Rule]]:
        plans = [plan.shortened(self._rate) for plan in self._plans]
        return [(plan, plan.rule(self._rate)) for plan in plans]

    @cached_property
    def positions(self) -> Floats:  # type: ignore[override]
        return _joined([rule.positions() for _, rule in self._parts])

    @cached_property
    def port_areas(self) -> Floats:
        return _joined([rule.measures() for _, rule in self._parts])

    def in_water(self, points: Floats, margin: float = 0.0) -> Flags:
        return clear_of(corners_of(self.face_outlines()), points, margin)

    def face_outlines(self) -> list[tuple[Floats, Indices]]:
        return [
            (faces, np.full(len(faces), -1)) for plan in self._plans for faces in plan.patch.skin()
        ]

    def impedance(self) -> LinearMap:
        raise ValueError(
            "an aperture has no impedance matrix: radiated_power gives its resistance, and an "
            "Array of pistons the whole impedance"
        )


class ApertureRadiator(NodeRadiator):
    def __init__(self, surround: Surround, nodes: Nodes, frequency: float) -> None:
        super().__init__(nodes, frequency)
        self._surround, baffle = surround, surround.baffle
        if isinstance(baffle, RigidPlane):
            self.baffle_normal = np.array(baffle.normal)
        if baffle is not None:
            self.scattering_radius = baffle.radius if isinstance(baffle, RigidSphere) else math.inf

    def baffle_reflection(self, cosines: Floats) -> Complexes | None:
        baffle = self._surround.baffle
        return None if baffle is None else baffle._reflection(self, cosines)

    @cached_property
    def _points(self) -> Radiator:
        return self._surround.points_at(self.positions, self.frequency, self.medium)

    @cached_property
    def origin(self) -> Floats:  # type: ignore[override]
        return self._points.origin

    @cached_property
    def outline(self) -> Floats:
        return self._points.outline

    @cached_property
    def size(self) -> float:
        return max(diameter(self.landmarks), self._points.size)

    @cached_property
    def port_areas(self) -> Floats:
        return self._surround.faces * _joined([rule.measures() for _, rule in self._parts])

    def far_field(self, directions: Floats) -> LinearMap:
        units = np.reshape(directions, (-1, 3)) if np.shape(directions)[-1:] == (3,) else directions
        return Composed(far_field_map(self._points, units), Feed(self.port_areas))

    def resistance(self) -> LinearMap:
        return Congruent(port_map(self._points, self._points.resistance()), Feed(self.port_areas))

    def near_field(self, points: Floats) -> LinearMap:
        places, baffle = coordinates(points, "points").reshape(-1, 3), self._surround.baffle
        if isinstance(baffle, CurvedBaffle):
            _require_clear(baffle, places)
            return NearField(self._parts, places, self._rate, self._on_body, 2**16)
        if baffle is not None:
            baffle._half_space.require_in_front(places)
        return NearField(self._parts, places, self._rate, self._as_points)

    def _on_body(self, points: Floats, nodes: Floats) -> LinearMap:
        operator = self._surround.points_at(nodes, self.frequency, self.medium).near_field(points)
        assert isinstance(operator, LinearMap)
        return operator

    def _as_points(self, points: Floats, nodes: Floats) -> LinearMap:
        """A rigid plane doubles the field of the nodes in it, as a sheet's second face does."""
        gain = self._surround.faces * (1 if self._surround.baffle is None else 2)
        k = self._k + self.medium._added_wavenumber(self.frequency)
        return SourceField(Points(nodes), points, k, gain * self._k * self.medium.impedance)

    def in_water(self, points: Floats, margin: float = 0.0) -> Flags:
        wet, baffle = super().in_water(points, margin), self._surround.baffle
        if isinstance(baffle, CurvedBaffle):
            margin = max(margin, 1.05 * _NEAREST_TO_A_BODY * baffle.radius)
        return wet if baffle is None else wet & baffle._in_water(points, margin, self.landmarks)

    def baffle_outlines(self) -> list[Floats]:
        return (
            [] if self._surround.baffle is None else self._surround.baffle._outlines(self.landmarks)
        )


def _joined(parts: list[Floats]) -> Floats:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _require_clear(body: CurvedBaffle, points: Floats) -> None:
    ranges = body._ranges(points[:, :2] if isinstance(body, RigidCylinder) else points)
    if (close := ranges < body.radius * (1 + _NEAREST_TO_A_BODY - 1e-9)).any():
        raise ValueError(
            f"points[{close.argmax()}] is within {_NEAREST_TO_A_BODY:.0%} of the radius from "
            f"{body}, too close for an aperture: an Array of pistons has a field on the surface"
        )
