"""Where the spheres and the ports are: what all frequencies share."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..._basics.caching import cached_property
from ..._basics.geometry import axes_about
from ..._basics.stacks import chunks
from ..._basics.types import Floats, Indices
from ..overlap import rounding_of
from .multipoles import BLOCK, mirrored

if TYPE_CHECKING:
    from ..sphere.baffle import SphereBaffle

# Ports that are told apart by their distance from a sphere.
_NEAREST = 12


def plane_axes(normal: Floats) -> Floats:
    """Give three right-handed rows, the last of which is the normal."""
    return axes_about(normal)[[1, 2, 0]]


def require_clear_of_plane(heights: Floats, radii: Floats, rounding: float) -> None:
    depths = radii * (1 - 1e-9) - heights
    if depths.max() > rounding:
        raise ValueError(
            f"a sphere reaches {depths.max():.6g} m behind the plane: move the antenna into the "
            "water, on the normal's side"
        )


@dataclass(frozen=True, eq=False)
class Scene:
    """Places are in m along `axes` from `origin`. Images have this `sign`, unless it is 0."""

    origin: Floats
    axes: Floats
    centres: Floats  # (K, 3)
    kinds: tuple[SphereBaffle, ...]  # the distinct spheres; a pulsating one scatters as a rigid one
    kind_of: Indices
    ports: Floats  # (N, 3)
    sphere_of: Indices  # the sphere that each port is, or -1 for a point
    host_of: Indices  # the sphere that a point is on or close to, or -1
    sign: float = 0
    level: float = 0  # z of the plane

    @cached_property
    def radii(self) -> Floats:
        return np.array([kind.radius for kind in self.kinds])[self.kind_of]

    @cached_property
    def points(self) -> Indices:
        """The ports that are no spheres."""
        return np.flatnonzero(self.sphere_of < 0)

    def local(self, places: Floats) -> Floats:
        return (places - self.origin) @ self.axes.T

    def beside(self, normal: Floats, point: Floats, sign: float) -> Scene:
        axes, level = plane_axes(normal), float((point - self.origin) @ normal)
        centres, ports = (places @ self.axes @ axes.T for places in (self.centres, self.ports))
        rounding = rounding_of(np.vstack([self.origin, point, centres]))
        require_clear_of_plane(centres[:, 2] - level, self.radii, rounding)
        return replace(self, axes=axes, centres=centres, ports=ports, sign=sign, level=level)

    def _distances(self, spheres: slice, places: Floats) -> Floats:
        """Give the distances from some spheres to the places, and then to any images of those."""
        from scipy.spatial.distance import cdist

        both = np.vstack([places, mirrored(places, self.level)]) if self.sign else places
        return cdist(self.centres[spheres], both)

    @cached_property
    def neighbours(self) -> tuple[Floats, Floats]:
        """Give the distances from each centre to the next surface, and to the next focus.

        Echoes between two spheres seem to come from ever closer to two points, their foci.
        """
        surfaces, foci = np.empty((2, len(self.radii)))
        theirs = np.tile(self.radii, 2 if self.sign else 1)
        for rows in chunks(len(self.radii), BLOCK // len(theirs)):
            own, distances = self.radii[rows, None], self._distances(rows, self.centres)
            distances = np.where(distances, distances, 1e9 * own)
            middles = np.maximum((distances + (own**2 - theirs**2) / distances) / 2, own)
            surfaces[rows] = np.maximum(distances - theirs, own).min(axis=1)
            foci[rows] = (middles + np.sqrt(middles**2 - own**2)).min(axis=1)
        return surfaces, foci

    @cached_property
    def nearest_ports(self) -> tuple[Floats, Floats]:
        """Give each sphere's distances (K, C) to ports other than its own, and their counts.

        The last counts for all the ports beyond it too, by the inverse square of their distances.
        """
        ports = len(self.ports)
        kept = min(_NEAREST, ports * (2 if self.sign else 1))
        nearest, counts = np.empty((2, len(self.radii), kept))
        owners = np.maximum(self.sphere_of, self.host_of)
        for rows in chunks(len(self.radii), BLOCK // ports):
            distances = self._distances(rows, self.ports)
            distances[:, :ports][owners == np.arange(rows.start, rows.stop)[:, None]] = np.inf
            distances = np.maximum(np.sort(distances, axis=1), self.radii[rows, None])
            counts[rows] = np.isfinite(distances[:, :kept])
            nearest[rows] = np.where(
                counts[rows], distances[:, :kept], 1e9 * self.radii[rows, None]
            )
            counts[rows, -1] += ((nearest[rows, -1:] / distances[:, kept:]) ** 2).sum(axis=1)
        return nearest, counts

    @cached_property
    def hosted_ranges(self) -> Floats:
        """Give the distance from each centre to the nearest point that it hosts, or infinity."""
        ranges, hosted = np.full(len(self.radii), np.inf), np.flatnonzero(self.host_of >= 0)
        offsets = self.ports[hosted] - self.centres[self.host_of[hosted]]
        np.minimum.at(ranges, self.host_of[hosted], np.linalg.norm(offsets, axis=1))
        return np.maximum(ranges, self.radii)
