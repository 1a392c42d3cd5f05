"""An antenna as shapes to draw, and the water round it."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._analyses.beam import Beam
from .._analyses.projectors.wired import WiredArray
from .._analyses.projectors.wiring import Channels
from .._antennas.apertures.base import Aperture
from .._antennas.apertures.horn import Horn
from .._antennas.apertures.paraboloid import Paraboloid
from .._antennas.array import Array
from .._antennas.body import Body
from .._basics.geometry import axes_about, box_centre, default_width_axes, direction
from .._basics.types import Flags, Floats
from .._radiators.continuous.patch import Patch, grid_of
from .._radiators.convex_body import ConvexBody
from .._radiators.cylinder.baffle import RigidCylinder
from .._radiators.elements import LineElement, PulsatingSphere, RectangularPiston, Strip
from .._radiators.hull.baffle import Hull
from .._radiators.layout import DRAWING_ROUNDING
from .._radiators.protocol import Antenna
from .._radiators.sphere.baffle import RigidSphere

_Mesh = Body | Hull
_STEPS = {1: 361, 2: 37, 3: 19}
_CIRCLE = direction(np.arange(24) * 15)[:, :2]
_SQUARE = _CIRCLE / np.abs(_CIRCLE).max(axis=1, keepdims=True)
_PAIRS_AT_ONCE = 2**18


class Scene:
    """Polygons are arrays (F, corners, 3); those with two corners are pieces of a line."""

    def __init__(self, antenna: Antenna | Beam) -> None:
        source: Any = antenna.antenna if isinstance(antenna, Beam) else antenna
        self.wired = source if isinstance(source, WiredArray) else None
        self.antenna: Any = source if self.wired is None else self.wired.antenna
        source = self.antenna
        if not callable(getattr(source, "at", None)):
            raise ValueError(
                f"antenna must be an Array, an aperture or a Beam, got {type(source).__name__}; "
                "wrap positions as Array(positions)"
            )
        continuous = isinstance(source, Aperture | Paraboloid)
        self.baffle: Any = getattr(getattr(source, "_surround", source), "baffle", None)
        self.mesh: Any = next((it for it in (source, self.baffle) if isinstance(it, _Mesh)), None)
        if continuous:
            self.positions = np.empty((0, 3))
        elif hasattr(source, "positions"):
            self.positions = np.asarray(source.positions, dtype=float)
        elif isinstance(antenna, Beam):
            radiator = antenna._excitations[0].radiator
            radiator = radiator if self.wired is None else source.at(radiator.frequency)
            self.positions = np.asarray(radiator.positions, dtype=float)
        else:
            raise ValueError(f"{type(source).__name__} has no positions: pass a Beam of it instead")
        # The ports of a wired array are its channels, each of which may be a stave of elements.
        wiring = None if self.wired is None else self.wired.wiring
        self.port_of = Channels(wiring, source, len(self.positions)).of
        self.moving = list(self._moving())
        self.points = np.vstack([self.positions, *(part.reshape(-1, 3) for part in self.moving)])

    def _moving(self) -> Iterator[Floats]:
        """Yield the surfaces that radiate, unless they are an array's elements."""
        source = self.antenna
        if isinstance(source, Aperture):
            for patch in source._patches:
                yield from _skin(patch)
        elif isinstance(source, Paraboloid):
            radii = np.linspace(0, source.radius, 13)[:, None]
            yield _revolved(radii, (radii**2 - source.radius**2) / (4 * source.focal_length))
        elif source is self.mesh:
            yield source.vertices[source.faces[source.ports >= 0]]

    def body(self) -> Floats | None:
        """Give the polygons of the baffle; an endless one is cut off a little past the antenna."""
        baffle, margin = self.baffle, 0.15 * np.ptp(self.points, axis=0).max()
        if self.mesh is not None:
            still = self.mesh.ports < 0 if self.mesh is self.antenna else slice(None)
            return self.mesh.vertices[self.mesh.faces[still]]
        if isinstance(baffle, RigidSphere):
            meridian = baffle.radius * direction(0, np.linspace(-90, 90, 19))
            return _revolved(meridian[:, :1], meridian[:, 2:])
        if isinstance(baffle, RigidCylinder):
            margin, heights = max(margin, baffle.radius / 4), self.points[:, 2]
            ends = np.array([[heights.min() - margin], [heights.max() + margin]])
            return _revolved(np.full((2, 1), baffle.radius), ends)
        if hasattr(baffle, "_half_space"):
            axes = axes_about(np.array(baffle.normal))[1:]
            along = (self.points - baffle.point) @ axes.T
            half = np.ptp(along, axis=0) / 2 + max(margin, 1.5 * self.reach)
            return (baffle.point + (box_centre(along) + half * _SQUARE[3::6]) @ axes)[None]
        return None

    @property
    def reach(self) -> float:
        return self.antenna._mounting.layout.reach if isinstance(self.antenna, Array) else 0.0

    @property
    def has_faces(self) -> bool:
        return bool(self.reach) and not isinstance(self.antenna.element, PulsatingSphere)

    def faces(self, view: Floats) -> Floats | None:
        """Give the outlines (N, 24, 3) of elements that have a size and lie flat in `view`."""
        if not self.reach:
            return None
        layout, kinds = self.antenna._mounting.layout, self.antenna._mounting.layout.kinds
        normal = np.cross(*view)
        if layout.all_are(PulsatingSphere):
            return self.positions[:, None] + self.reach * _CIRCLE @ view
        normals = normal if layout.all_are(LineElement) else layout.normals
        widths = default_width_axes(normals) if layout.width_axes is None else layout.width_axes
        tilt = np.abs(widths @ normal) + np.abs(np.cross(normals, normal)).max(axis=-1)
        if layout.all_are(Strip) or tilt.max() > 1e-6:
            return None
        square = np.array([isinstance(kind, RectangularPiston | LineElement) for kind in kinds])
        rims = np.where(square[layout.kind_of, None, None], _SQUARE, _CIRCLE)
        frames = np.stack([widths, np.cross(normals, widths)], axis=-2)
        return self.positions[:, None] + (rims * layout.half_sizes[:, None]) @ frames

    def in_water(self, points: Floats, margin: float) -> Flags:
        """Flag the points (M, 3) that are clear of every baffle and source by `margin`, in m."""
        source, baffle, wet = self.antenna, self.baffle, np.ones(len(points), dtype=bool)
        radial = np.hypot(points[:, 0], points[:, 1])
        if self.mesh is not None:
            wet = ~_inside(self.mesh.vertices[self.mesh.faces], points)
        elif isinstance(baffle, RigidSphere | RigidCylinder):
            ranges = radial if isinstance(baffle, RigidCylinder) else np.hypot(radial, points[:, 2])
            wet = ranges > baffle.radius + max(margin, 0.021 * baffle.radius)
        elif hasattr(baffle, "_half_space"):
            wet = baffle._half_space.heights(points) > margin
        elif isinstance(baffle, ConvexBody):
            wet = _clear_of_hull(self.positions, points, margin)
        elif isinstance(source, Paraboloid):
            wet = points[:, 2] > max(margin, 1e-4 * source.radius)
        elif isinstance(source, Horn):
            between = points[:, 0] >= radial * math.cos(math.radians(source.half_angle))
            wet = between & (radial > source.radius + margin)
        return wet & self._clear_of_sources(points, margin)

    def _clear_of_sources(self, points: Floats, margin: float) -> Flags:
        from scipy.spatial import KDTree

        layout = self.antenna._mounting.layout if self.reach else None
        axes, half, norm = np.eye(3), np.zeros(3), 2.0
        if layout is not None and layout.all_are(PulsatingSphere):
            half += self.reach
        elif layout is not None and layout.all_are(LineElement):
            axes, norm = axes_about(layout.common_axis()), np.inf
            half = layout.half_sizes.max(axis=0)[[0, 1, 1]]
        # In these coordinates each source and its margin fill a unit ball, or for a tube a cube.
        scale = axes.T / (half + margin)
        tree = KDTree((self.points - self.points[0]) @ scale)
        gaps, _ = tree.query((points - self.points[0]) @ scale, p=norm, distance_upper_bound=2)
        return np.asarray(gaps) > 1


def quads(grid: Floats) -> Floats:
    corners = [grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]]
    return np.stack(corners, axis=2).reshape(-1, 4, 3)


def _revolved(radii: Floats, heights: Floats) -> Floats:
    around = direction(np.linspace(0, 360, 49))
    return quads(radii[..., None] * around + heights[..., None] * [0, 0, 1])


def _skin(patch: Patch) -> Iterator[Floats]:
    shares = [np.linspace(0, 1, _STEPS[patch.dimension])] * patch.dimension
    grid = patch.place(grid_of(list(map(np.union1d, patch.spread(shares), patch.edges))))
    if patch.dimension == 1:
        yield np.stack([grid[:-1], grid[1:]], axis=1)
    elif patch.dimension == 2:
        yield quads(grid)
    else:
        sides = itertools.product(range(3), (0, -1))
        yield np.concatenate([quads(np.moveaxis(grid, axis, 0)[end]) for axis, end in sides])


def _clear_of_hull(corners: Floats, points: Floats, margin: float) -> Flags:
    from scipy.spatial import ConvexHull

    # Thickening gives a flat ring of corners a hull too.
    steps = (margin + 2 * DRAWING_ROUNDING) * np.vstack([np.eye(3), -np.eye(3)])
    thick = (corners[:, None] - corners[0] + steps).reshape(-1, 3)
    clear = np.zeros(len(points), dtype=bool)
    for plane in ConvexHull(thick, qhull_options="QJ").equations:
        clear |= points @ plane[:3] > corners[0] @ plane[:3] - plane[3]
    return clear


def _inside(triangles: Floats, points: Floats) -> Flags:
    """Count the faces that a ray from each point crosses, which needs no orientation."""
    inside = np.zeros(len(points), dtype=bool)
    low, high = triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))
    near = np.flatnonzero(((points >= low) & (points <= high)).all(axis=1))
    # The ray runs along no axis of symmetry, so it meets no edge.
    sides = np.stack([*(triangles[:, 1:] - triangles[:, :1]).swapaxes(0, 1)], axis=-1)
    ray = np.broadcast_to([[-0.5377], [-0.3189], [-0.7805]], (len(triangles), 3, 1))
    inverses = np.linalg.pinv(np.concatenate([sides, ray], axis=-1))
    starts = np.einsum("fij,fj->if", inverses, triangles[:, 0] - low)
    for rows in np.array_split(near, len(near) * len(triangles) // _PAIRS_AT_ONCE + 1):
        u, v, distance = (points[rows] - low) @ inverses.transpose(1, 2, 0) - starts[:, None]
        inside[rows] = ((u >= 0) & (v >= 0) & (u + v <= 1) & (distance > 0)).sum(axis=1) % 2
    return inside
