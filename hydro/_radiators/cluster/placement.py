"""Putting points and pulsating spheres among passive ones."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.caching import Latest, cached_property
from ..._basics.geometry import box_centre, clear_of, diameter, enclosing_box
from ..._basics.immutable import read_only
from ..._basics.medium import Medium
from ..._basics.stacks import chunks
from ..._basics.types import Flags, Floats, Indices
from ..band import Band
from ..elements import Point
from ..layout import DRAWING_ROUNDING, Layout, members
from ..monopole import require_outside
from ..mounting import Mounting
from ..overlap import close_pairs, rounding_of
from ..protocol import Antenna, Radiator
from ..sphere.baffle import SphereBaffle
from ..surfaces.reaction import Reaction
from ..surfaces.surface import require_radiating
from .multipoles import BLOCK
from .scene import Scene

# A point within so many radii of a sphere's centre needs that sphere's own series.
_HOSTED = 3.0


def first_overlap(centres: Floats, radii: Floats) -> tuple[int, int, float] | None:
    """Find two spheres that do more than touch, to a part in 1e9: both, and their distance."""
    rounding = rounding_of(centres)
    for first, second in close_pairs(centres, 2 * radii.max()):
        distances = np.linalg.norm(centres[first] - centres[second], axis=1)
        contact = radii[first] + radii[second]
        wrong = np.flatnonzero(distances < np.maximum(contact * (1 - 1e-9) - rounding, contact / 2))
        if wrong.size:
            pair = wrong[np.lexsort((second[wrong], first[wrong]))[0]]
            return int(first[pair]), int(second[pair]), float(distances[pair])
    return None


def clear_of_spheres(centres: Floats, radii: Floats, points: Floats, margin: float) -> Flags:
    clear = np.ones(len(points), dtype=bool)
    for radius in np.unique(radii):
        clear &= clear_of(centres[radii == radius], points, radius + margin)
    return clear


def scene_of(centres: Floats, spheres: Sequence[SphereBaffle], origin: Floats) -> Scene:
    """Give the spheres without ports."""
    # A surface may be a function that cannot be hashed.
    keys = [(one.radius, id(one.surface)) for one in spheres]
    distinct = dict(zip(keys, spheres, strict=True))
    numbers = {key: number for number, key in enumerate(distinct)}
    kind_of, none = np.array([numbers[key] for key in keys]), np.empty(0, dtype=np.intp)
    kinds = tuple(distinct.values())
    return Scene(origin, np.eye(3), centres - origin, kinds, kind_of, np.empty((0, 3)), none, none)


class ClusterMounting(Mounting):
    """The passive spheres come first among the `centres`, and the pulsating ones after them."""

    def __init__(
        self,
        layout: Layout,
        build: Callable[[Any, float, Medium], Radiator],
        centres: Floats,
        passive: Sequence[SphereBaffle],
    ) -> None:
        pulsating = np.flatnonzero(layout.half_sizes[:, 0])
        rigid = [SphereBaffle(kind.reach) if kind.reach else None for kind in layout.kinds]
        spheres = [*passive, *filter(None, (rigid[kind] for kind in layout.kind_of))]
        self.centres = np.vstack([centres, layout.positions[pulsating]])
        self._pulsating, self._n_passive = pulsating, len(passive)
        sources = np.vstack([centres, layout.positions])
        scene = scene_of(self.centres, spheres, box_centre(sources))
        self._radii, self._rounding = scene.radii, rounding_of(sources)
        # As on a single sphere, what lies just inside a passive one counts as on it.
        self._slack = self._rounding + np.append(
            [sphere._tolerance for sphere in passive], 1e-9 * self._radii[len(passive) :]
        )
        if found := first_overlap(self.centres, self._radii):
            raise ValueError(
                f"positions: {self._name(found[0])} and {self._name(found[1])} overlap; their "
                f"centres are {found[2]:.10g} m apart. Move them apart or make them smaller"
            )
        sphere_of = np.full(len(layout.positions), -1)
        sphere_of[pulsating] = len(passive) + np.arange(len(pulsating))
        host_of = self._hosts_of(layout.positions, np.flatnonzero(sphere_of < 0))
        positions, ports = layout.positions.copy(), layout.positions - scene.origin
        self.hosts: list[tuple[int, Indices, Mounting]] = []
        for sphere, guests in enumerate(members(host_of + 1)[1:]):
            if len(guests):
                offsets = positions[guests] - self.centres[sphere]
                own = _mounted_on(spheres[sphere], offsets, guests)
                shifts = own.layout.positions - offsets
                ports[guests] = scene.centres[sphere] + own.layout.positions
                positions[guests] += shifts * (np.abs(shifts).max(axis=1) > self._rounding)[:, None]
                self.hosts.append((sphere, guests, own))
        super().__init__(replace(layout, positions=positions), build, sources, scene.origin)
        self.scene = replace(scene, ports=ports, sphere_of=sphere_of, host_of=host_of)
        self._beside: Latest[Scene] = Latest()
        if any(kind._rings for kind in scene.kinds):
            self.own_band = _checked_band

    def _name(self, sphere: int) -> str:
        if sphere < self._n_passive:
            return f"sphere {sphere} of the cluster"
        return f"element {self._pulsating[sphere - self._n_passive]}"

    def _hosts_of(self, positions: Floats, points: Indices) -> Indices:
        from scipy.spatial.distance import cdist

        host_of = np.full(len(positions), -1)
        for part in chunks(len(points), BLOCK // len(self._radii)):
            ranges = cdist(positions[points[part]], self.centres)
            if (inside := np.argwhere(ranges < self._radii - self._slack)).size:
                row, sphere = inside[0]
                raise ValueError(
                    f"positions: element {points[part][row]} is "
                    f"{self._radii[sphere] - ranges[row, sphere]:.6g} m inside "
                    f"{self._name(sphere)}: it must lie on the surface or in the water"
                )
            ranges /= self._radii
            host_of[points[part]] = np.where(
                ranges.min(axis=1) < _HOSTED, ranges.argmin(axis=1), -1
            )
        return host_of

    def beside(self, normal: Floats, point: Floats, sign: float) -> Scene:
        plane = (*normal.tolist(), *point.tolist(), float(sign))
        return self._beside.of(plane, lambda: self.scene.beside(normal, point, sign))

    @cached_property
    def outline(self) -> Floats:
        return read_only(enclosing_box(self._sources, self._radii.max()))

    @cached_property
    def size(self) -> float:
        """The spheres count by their points along the line from the origin, and opposite it."""
        offsets = self.scene.centres
        lengths = np.linalg.norm(offsets, axis=1, keepdims=True)
        outward = np.where(lengths, offsets / np.where(lengths, lengths, 1), [1, 0, 0])
        steps = self._radii[:, None] * outward
        return diameter(np.vstack([offsets + steps, offsets - steps, self.scene.ports]))

    def in_water(self, points: Floats, margin: float) -> Flags:
        clear = clear_of_spheres(self.centres, self._radii, points, margin)
        return clear & clear_of(self.layout.positions, points, margin)

    def ranges_to(self, points: Floats) -> Floats:
        """Give each centre's distance to the nearest of some points, which must be in the water."""
        from scipy.spatial import KDTree

        ranges, nearest = map(np.asarray, KDTree(points).query(self.centres))
        if (inside := np.flatnonzero(ranges < self._radii - self._slack)).size:
            raise ValueError(
                f"points[{nearest[inside[0]]}] is inside {self._name(inside[0])}: the near field "
                "exists only in the water around it"
            )
        require_outside(points, self.layout.positions, 0)
        return ranges


def _checked_band(mounting: ClusterMounting, antenna: Antenna, frequencies: ArrayLike) -> Band:
    """Let each kind of sphere warn of the resonances that its nearest port would miss."""
    scene = mounting.scene
    ranges = np.minimum(scene.hosted_ranges, scene.nearest_ports[0][:, 0])
    for number, kind in enumerate(scene.kinds):
        if kind._rings:
            place = np.array([[0, 0, ranges[scene.kind_of == number].min()]])
            own = kind._mounted(_points(place))
            assert own.own_band is not None
            own.own_band(own, antenna, frequencies)
    return Band(antenna, frequencies)


def _points(positions: Floats) -> Layout:
    return Layout(positions, (Point(),), np.zeros(len(positions), dtype=np.intp), None, None)


def _mounted_on(sphere: SphereBaffle, offsets: Floats, numbers: Indices) -> Mounting:
    """Refuse a point in a soft surface here, where its number in the whole array is known."""
    heights = np.linalg.norm(offsets, axis=1) - sphere.radius
    if sphere.surface == "soft" and heights.min() <= min(sphere._tolerance, DRAWING_ROUNDING):
        require_radiating(Reaction(0, 1), f"element {numbers[heights.argmin()]}")
    return sphere._mounted(_points(offsets))
