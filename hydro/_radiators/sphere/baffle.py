"""Putting points and caps on the sphere."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from ..._basics.geometry import direction
from ..._basics.types import Flags, Floats, Indices
from ..curved import CurvedBaffle
from ..elements import CircularPiston, Point
from ..layout import Layout
from ..mounting import Mounting
from ..outlines import revolved
from ..overlap import allowed_overlap, refuse_overlap
from .radiator import SphereRadiator, angle_between


@dataclass(frozen=True)
class RigidSphere(CurvedBaffle):
    """A rigid sphere about the origin, solved by its exact series, (5.76)-(5.79).

    It carries points, or circular pistons of any sizes as caps. Positions within 1e-3 of the
    radius, or 0.1 mm, from its surface are put on it. kR may be up to 20,000.

    Parameters
    ----------
    radius : float
        The radius R in m.

    Raises
    ------
    ValueError
        If it is not positive.
    """

    def _mount(self, layout: Layout) -> Mounting:
        layout.require(
            "on a sphere", "does not suit: use Point or CircularPiston", Point, CircularPiston
        )
        normals, radii = self._normals(layout.positions), layout.half_sizes[:, 0]
        if radii.max() > np.pi * self.radius * (1 + 1e-12):
            raise ValueError(
                f"element {radii.argmax()} has radius {radii.max():g} m, more than covers {self}: "
                f"it runs along the surface, and may be up to {np.pi * self.radius:g} m"
            )
        layout = replace(layout, positions=self._on_surface(layout.positions, normals))
        layout = layout.facing(layout.positions / self.radius, "sphere")

        def overlapping(m: Indices, n: Indices) -> Flags:
            arcs = self.radius * angle_between(normals[m], normals[n])
            return arcs < radii[m] + radii[n] - allowed_overlap(np.minimum(radii[m], radii[n]))

        if layout.reach:
            refuse_overlap(layout, layout.reach, overlapping)
        return Mounting(layout, partial(SphereRadiator, self), origin=np.zeros(3))

    def _transformed(self, rotation: Floats, pivot: Floats, offset: Floats) -> Self:
        self._refuse_motion(pivot + offset - rotation @ pivot, "turn about the origin")
        return self

    def _in_water(self, points: Floats, margin: float, elements: Floats) -> Flags:
        return np.linalg.norm(points, axis=1) > self.radius + margin

    def _outlines(self, faces: Floats) -> list[Floats]:
        radii, _, heights = self.radius * direction(0, np.linspace(-90, 90, 19)).T
        return [revolved(radii, heights)]

    def _scattering_radius(self, mounting: Mounting) -> float:
        return self.radius


class SphereBaffle(RigidSphere):
    """So far only the rigid case."""
