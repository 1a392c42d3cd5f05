"""Elements that each have a pattern in their own axes, and do not shadow one another."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._basics.checks import finite
from ..._basics.distinct import distinct_rows
from ..._basics.geometry import Extent, axes_about
from ..._basics.medium import Medium
from ..._basics.quadrature import graded
from ..._basics.sphere_rules import EdgedRule
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.blocks import RowBlocks
from ..._operators.far_field_power import FarFieldResistance, smooth_rule
from ..._operators.linear_map import LinearMap
from ..._operators.patterns.groups import Group, group_sum
from ..elements import Element
from ..layout import Layout
from ..monopole import require_outside
from ..mounting import ArrayRadiator, Mounting
from ..protocol import outline_offsets
from .lunes import Traits, lune_resistance
from .patterns import CosinePower, PatternElement

# Takes a kind, unit vectors in its axes and k; gives its field over that of a free unit point.
Response = Callable[[int, Floats, float], Complexes]


def mount_patterns(layout: Layout) -> Mounting:
    kinds = [kind for kind in layout.kinds if isinstance(kind, PatternElement)]
    if layout.normals is None:
        raise ValueError(f"normals is missing: say which way {kinds[0]} faces")
    cosines = [k.exponent for k in kinds if isinstance(k, CosinePower)]
    traits = Traits(
        all(kind.degree is not None and kind.degree <= 8 for kind in kinds),
        len(cosines) == len(layout.kinds),
        all(kind.axisymmetric for kind in kinds),
        6 * max(cosines, default=0) ** 0.5,
        max(kind._tolerance for kind in kinds),
        tuple(np.radians([edge for kind in kinds for edge in kind.edges])),
    )

    return Mounting(layout.turned(), partial(_build, traits))


def _build(traits: Traits, mounting: Mounting, frequency: float, medium: Medium) -> ArrayRadiator:
    def response(kind: int, local: Floats, _: float) -> Complexes:
        return _sampled(mounting.layout.kinds[kind], frequency, local)

    return DirectionalRadiator(response, traits, mounting, frequency, medium)


def _sampled(element: Element, frequency: float, directions: Floats) -> Complexes:
    given = element.pattern(directions, frequency) if isinstance(element, PatternElement) else 1
    values = finite(given, "the result of the pattern's function", complex)
    if values.shape not in ((), (len(directions),)):
        raise ValueError(
            f"the pattern's function must give one value for each of {len(directions)} "
            f"directions, got shape {values.shape}"
        )
    return np.broadcast_to(values, len(directions))


def _distinct(normals: Floats) -> Floats:
    return normals[distinct_rows(*((column, 1.0) for column in normals.T))[0]]


class DirectionalRadiator(ArrayRadiator):
    def __init__(
        self,
        response: Response,
        traits: Traits,
        mounting: Mounting,
        frequency: float,
        medium: Medium,
    ) -> None:
        super().__init__(mounting, frequency, medium)
        self._response, self._traits, self._frames = response, traits, self._layout.frames
        self._strength = 1j * self._k * self._rho_c / (4 * np.pi)
        self._groups = [
            Group(ports, point_set, partial(self._factor, ports[0]))
            for ports, point_set in mounting.alike
        ]
        normals = mounting.kept("normals", lambda: _distinct(self._frames[:, 2]))
        self.baffle_normal = normals[0] if len(normals) == 1 else None
        self.edge_normals = normals[:0] if traits.smooth else normals

    def _factor(self, port: int, units: Floats) -> Complexes:
        local = units @ self._frames[port].T
        return self._strength * self._response(self._layout.kind_of[port], local, self._k)

    def _far_field(self, units: Floats) -> LinearMap:
        return group_sum(self._groups, len(self.positions), self._k, units)

    def _near_field(self, points: Floats) -> LinearMap:
        """Each element is small, so every point lies in its far zone."""
        require_outside(points, self.positions, 0)

        def entries(rows: Indices) -> Complexes:
            block = np.empty((len(rows), len(self.positions)), dtype=complex)
            for ports, centres, factor in self._groups:
                offsets = points[rows, None] - centres.points
                ranges = np.linalg.norm(offsets, axis=2)
                factors = factor((offsets / ranges[..., None]).reshape(-1, 3))
                block[:, ports] = (
                    factors.reshape(ranges.shape) * np.exp(-1j * self._k * ranges) / ranges
                )
            return block

        return RowBlocks((len(points), len(self.positions)), entries)

    def _resistance(self) -> LinearMap:
        traits, count = self._traits, len(self.positions)
        if traits.smooth:
            smooth = smooth_rule(self._mounting.point_set, self._k, self._layout.reach)
            return FarFieldResistance(self._far_field, count, lambda _: smooth, self._rho_c)
        offsets = outline_offsets(self)
        if self.baffle_normal is not None:  # all edges lie on circles about one normal
            edges = np.concatenate([traits.knots, graded(np.pi / 2, -1), graded(0, 0.25, 1)])
            extent = Extent.of(offsets, axes_about(self.baffle_normal))
            rule = partial(EdgedRule, extent, self._k, edges=edges)
            return FarFieldResistance(self._far_field, count, rule, self._rho_c, 1e-10)
        by_pairs = lune_resistance(
            self._layout,
            lambda kind, local: self._response(kind, local, self._k) * abs(self._strength),
            traits,
            self._k,
            self._rho_c,
        )
        rule = partial(EdgedRule, Extent.of(offsets), self._k)
        return by_pairs or FarFieldResistance(
            self._far_field, count, rule, self._rho_c, traits.tolerance
        )

    def _impedance(self) -> LinearMap:
        raise ValueError(
            "elements known only by their far field have a resistance but no impedance matrix: "
            "use pistons on a RigidPlane, RigidSphere or RigidCylinder"
        )
