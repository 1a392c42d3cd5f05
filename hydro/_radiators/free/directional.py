"""Elements that each have a pattern in their own axes, and do not shadow one another."""

from dataclasses import dataclass
from functools import partial
from typing import Protocol, cast

import numpy as np

from ..._basics.distinct import distinct_rows
from ..._basics.geometry import Extent, axes_about
from ..._basics.medium import Medium
from ..._basics.quadrature import SphereRule, graded
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.blocks import RowBlocks
from ..._operators.far_field_power import FarFieldResistance
from ..._operators.groups import Group, GroupSum
from ..._operators.linear_map import LinearMap
from ..layout import Layout, members
from ..monopole import require_outside
from ..mounting import ArrayRadiator, Mounting
from ..protocol import outline_offsets
from .lunes import lune_resistance
from .patterns import PatternElement


class Responses(Protocol):
    """The patterns of a layout's kinds, relative to a free point of unit volume velocity."""

    @property
    def smooth(self) -> bool: ...

    @property
    def axisymmetric(self) -> bool: ...

    @property
    def tolerance(self) -> float: ...

    @property
    def knots(self) -> Floats: ...

    def __call__(self, kind: int, local: Floats, wavenumber: float) -> Floats | Complexes: ...


@dataclass(frozen=True)
class _Patterns:
    kinds: tuple[PatternElement, ...]
    smooth: bool
    axisymmetric: bool
    tolerance: float
    knots: Floats

    def __call__(self, kind: int, local: Floats, wavenumber: float) -> Floats | Complexes:
        return self.kinds[kind]._response(local)


def mount_patterns(layout: Layout) -> Mounting:
    if layout.normals is None:
        raise ValueError(f"normals is missing: say which way {layout.kinds[0]} faces")
    kinds = cast(tuple[PatternElement, ...], layout.kinds)
    patterns = _Patterns(
        kinds,
        all(kind._smooth for kind in kinds),
        all(kind._axisymmetric for kind in kinds),
        max(kind._tolerance for kind in kinds),
        np.concatenate([kind._knots for kind in kinds]),
    )
    return Mounting(layout.turned(), partial(DirectionalRadiator, patterns))


class DirectionalRadiator(ArrayRadiator):
    def __init__(
        self, responses: Responses, mounting: Mounting, frequency: float, medium: Medium
    ) -> None:
        super().__init__(mounting, frequency, medium)
        self._responses, self._frames = responses, self._layout.frames()
        self._strength = 1j * self._k * self._rho_c / (4 * np.pi)
        self._groups = [
            Group(ports, self.positions[ports], partial(self._factor, ports[0]))
            for ports in members(self._layout.alike()[1])
        ]
        normals = self._frames[:, 2]
        if len(distinct_rows(*((column, 1.0) for column in normals.T))[0]) == 1:
            self.baffle_normal = normals[0]

    def _factor(self, port: int, units: Floats) -> Complexes:
        local = units @ self._frames[port].T
        return self._strength * self._responses(self._layout.kind_of[port], local, self._k)

    def _far_field(self, units: Floats) -> LinearMap:
        return GroupSum(self._groups, len(self.positions), self.origin, self._k, units)

    def _near_field(self, points: Floats) -> LinearMap:
        """Each element is small, so every point lies in its far zone."""
        require_outside(points, self.positions, 0)

        def entries(rows: Indices) -> Complexes:
            block = np.empty((len(rows), len(self.positions)), dtype=complex)
            for ports, centres, factor in self._groups:
                offsets = points[rows, None] - centres
                ranges = np.linalg.norm(offsets, axis=2)
                factors = factor((offsets / ranges[..., None]).reshape(-1, 3))
                block[:, ports] = (
                    factors.reshape(ranges.shape) * np.exp(-1j * self._k * ranges) / ranges
                )
            return block

        return RowBlocks((len(points), len(self.positions)), entries)

    def _resistance(self) -> LinearMap:
        responses, count = self._responses, len(self.positions)
        offsets = outline_offsets(self)
        if responses.smooth:
            rule = partial(SphereRule, Extent.of(offsets), self._k)
            return FarFieldResistance(self._far_field, count, rule, self._rho_c)
        if self.baffle_normal is not None:  # all edges lie on circles about one normal
            edges = np.concatenate([responses.knots, graded(np.pi / 2, -1), graded(0, 0.25, 1)])
            extent = Extent.of(offsets, axes_about(self.baffle_normal))
            rule = partial(SphereRule, extent, self._k, edges=edges)
            return FarFieldResistance(self._far_field, count, rule, self._rho_c, 1e-10)
        by_pairs = lune_resistance(
            self._layout,
            lambda kind, local: responses(kind, local, self._k) * abs(self._strength),
            responses.axisymmetric,
            responses.tolerance,
            self._k,
            self._rho_c,
        )
        rule = partial(SphereRule, Extent.of(offsets), self._k)
        return by_pairs or FarFieldResistance(
            self._far_field, count, rule, self._rho_c, responses.tolerance
        )

    def _impedance(self) -> LinearMap:
        raise ValueError(
            "elements known only by their far field have a resistance but no impedance matrix: "
            "use pistons on a RigidPlane, RigidSphere or RigidCylinder"
        )
