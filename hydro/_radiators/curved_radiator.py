"""What the radiators on a sphere and on a cylinder share."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import replace

import numpy as np

from .._basics.caching import cached_property
from .._basics.distinct import distinct
from .._basics.medium import Medium
from .._basics.special import sinc
from .._basics.types import Complexes, Floats, Indices
from .._operators.linear_map import LinearMap, Operator
from .curved import CurvedBaffle, by_range
from .layout import Layout, members
from .monopole import require_outside
from .mounting import ArrayRadiator, Mounting
from .near.paths import CreepingPaths, Paths
from .protocol import port_map


class Sources:
    """An array's elements in kinds that share their modes: one element at one range.

    Attributes
    ----------
    layout : Layout
        The array's, in which points at different ranges count as different kinds.
    ranges : ndarray
        Each kind's distance from the centre or the axis, which is exactly the radius on the
        surface.
    ports : list of ndarray
        The elements of each kind.
    """

    def __init__(self, layout: Layout, body: CurvedBaffle) -> None:
        ranges = body._ranges(layout.positions * body._radial)
        self.ranges = np.full(len(layout.kinds), body.radius)
        self.stand_off = bool(ranges.max() > body.radius)
        if self.stand_off:
            picks, kind_of = distinct(np.log(ranges / body.radius), 1)
            layout = replace(layout, kinds=layout.kinds * len(picks), kind_of=kind_of)
            self.ranges = ranges[picks]
        self.layout, self.ports = layout, members(layout.kind_of)
        self.raised = self.ranges > body.radius
        self.farthest = float(self.ranges.max())


class CurvedRadiator(ArrayRadiator):
    # Whether a point in the surface loses endless power to it.
    _swallows_points = False

    def __init__(
        self, body: CurvedBaffle, mounting: Mounting, frequency: float, medium: Medium
    ) -> None:
        super().__init__(mounting, frequency, medium)
        self.body, self._radius, self._x = body, body.radius, self._k * body.radius
        self.sources = mounting.kept("sources", lambda: Sources(mounting.layout, body))
        self._layout = self.sources.layout

    @abstractmethod
    def _series(self, r: float, points: Floats, *, real_part: bool = False) -> Complexes:
        """Give each element's pressure (M, N) at points of range r, as `Load.between` does.

        With `real_part`, only that need be right, and the points may be the elements' own.
        """

    def _near_field(self, points: Floats) -> LinearMap:
        radial = points * self.body._radial
        ranges = self.body._ranges(radial)
        stretches = ranges / np.linalg.norm(radial, axis=1)
        placed = points - radial + radial * stretches[:, None]
        if not self._layout.reach:
            require_outside(placed, self.positions, 0)
        return self._pressures(placed, ranges, real_part=False)

    @property
    def _paths(self) -> Paths:
        # A raised point is also heard by its echo, and a lining may carry waves right round.
        body, detour = self.body, self.sources.farthest - self._radius
        if not isinstance(body.surface, str) and body._may_resonate():
            detour += 2 * self._radius
        ports = self.positions, self._layout.reach, detour
        return CreepingPaths(*ports, None, self.endless_axis, self._radius, body._radial)

    def _pressures(self, points: Floats, ranges: Floats, *, real_part: bool) -> LinearMap:
        raised = self.sources.raised[self._layout.kind_of]

        def shell(r: float, rows: Indices) -> Complexes:
            entries = self._series(r, points[rows], real_part=real_part)
            if r > self._radius and self.sources.stand_off:
                offsets = points[rows, None] - self.positions[raised]
                phases = self._k * np.linalg.norm(offsets, axis=2)
                waves = sinc(phases) if real_part else 1j * np.exp(-1j * phases) / phases
                entries[:, raised] += self._k**2 * self._rho_c / (4 * math.pi) * waves
            return entries

        return by_range(ranges, len(raised), shell)

    def port_resistance(self) -> Operator:
        if self._layout.reach or not self.absorbs:
            return super().port_resistance()
        return self._point_resistance

    @cached_property
    def _point_resistance(self) -> LinearMap:
        """Points have no impedance, but the real part of their pressure is finite."""
        kind_of = self._layout.kind_of
        if self._swallows_points and not (raised := self.sources.raised[kind_of]).all():
            raise ValueError(
                f"element {raised.argmin()} is a Point in an absorbing surface, which takes "
                "endless power from it: stand it off the surface, or use a piston"
            )
        pressures = self._pressures(self.positions, self.sources.ranges[kind_of], real_part=True)
        matrix = pressures.matrix().real
        return port_map(self, (matrix + matrix.T) / 2)
