"""Passive spheres as a baffle, and pulsating ones that scatter without them."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.checks import coordinates
from ..._basics.geometry import box_centre
from ..._basics.medium import Medium
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Flags, Floats
from ..baffle import Baffle, MountingBaffle
from ..elements import Point, PulsatingSphere
from ..layout import Layout
from ..mounting import Mounting
from ..overlap import rounding_of
from ..sphere.baffle import SphereBaffle
from .multipoles import BLOCK
from .placement import ClusterMounting, clear_of_spheres, first_overlap, scene_of
from .radiator import ClusterRadiator
from .response import RESIDUAL
from .truncation import Cluster, warn_if_truncated


def mount_scattering(layout: Layout) -> Mounting:
    """Mount pulsating spheres, and any points among them, in free water."""
    return ClusterMounting(layout, ClusterRadiator, np.empty((0, 3)), ())


@dataclass(frozen=True, init=False, repr=False)
class SphereCluster(MountingBaffle):
    """Passive spheres in open water, such as floats, with all the scattering between them.

    It carries points, on the spheres or off them, and pulsating spheres of any radii, which here
    always scatter. Sphere i sends out Σ A h_n(kr) Y_nm, where A is its T_n times what reaches it
    from the ports and from the other spheres. hydro picks each sphere's order for an error of 1e-6.
    Where narrow gaps or memory do not allow that, the radiator's `accuracy` states the error, and
    an `AccuracyWarning` comes from 1 %. Spheres may touch, and ka may be up to 200.

    Parameters
    ----------
    centres : array_like
        In m, shape (K, 3).
    spheres : SphereBaffle or sequence of them
        One for all the centres, or K. Each has its own radius and surface.

    Raises
    ------
    ValueError
        If a shape is wrong or spheres overlap. An `Array` refuses an element inside one.

    Examples
    --------
    >>> import hydro
    >>> balls = SphereCluster([[0, -2, 0], [0, 2, 0]], hydro.SphereBaffle(1.0, "soft"))
    >>> hydrophone = hydro.Array([[0, 0, 0]], baffle=balls)
    >>> print(f"{abs(hydro.response(hydrophone, 750 / np.pi, [-1, 0, 0])[0]):.6f}")
    0.717882
    """

    centres: tuple[tuple[float, float, float], ...]
    spheres: tuple[SphereBaffle, ...]

    def __init__(self, centres: ArrayLike, spheres: SphereBaffle | Sequence[SphereBaffle]) -> None:
        places = coordinates(centres, "centres")
        if places.ndim != 2 or not len(places):
            raise ValueError(
                f"centres must have shape (K, 3), a row for each sphere; got {places.shape}"
            )
        listed = tuple(spheres) if isinstance(spheres, Iterable) else (spheres,) * len(places)
        suited = all(isinstance(one, SphereBaffle) for one in listed)
        if len(listed) != len(places) or not suited:
            raise ValueError(
                f"spheres must be an object such as SphereBaffle(0.2), or a list of {len(places)} "
                f"of them; got {reprlib.repr(spheres)}"
            )
        object.__setattr__(self, "centres", tuple(map(tuple, places.tolist())))
        object.__setattr__(self, "spheres", listed)
        if found := first_overlap(places, self._radii):
            raise ValueError(
                f"centres: spheres {found[0]} and {found[1]} overlap; their centres are "
                f"{found[2]:.10g} m apart. Move them apart or make them smaller"
            )

    def __repr__(self) -> str:
        alike = all(one == self.spheres[0] for one in self.spheres)
        kinds = f"x {self.spheres[0]}" if alike else "unlike spheres"
        return f"<SphereCluster of {len(self.spheres)} {kinds}>"

    @property
    def _radii(self) -> Floats:
        return np.array([sphere.radius for sphere in self.spheres])

    def _mount(self, layout: Layout) -> Mounting:
        hint = "does not suit: use Point or PulsatingSphere"
        layout.require("among spheres", hint, Point | PulsatingSphere)
        return ClusterMounting(layout, ClusterRadiator, np.array(self.centres), self.spheres)

    def _transformed(self, rotation: Floats, pivot: Floats, offset: Floats) -> Self:
        centres = (np.array(self.centres) - pivot) @ rotation.T + pivot + offset
        return type(self)(centres, self.spheres)

    def _coincides_with(self, other: Baffle | None) -> bool:
        if not isinstance(other, SphereCluster) or other.spheres != self.spheres:
            return False
        slack = 1e-9 * self._radii.min() + rounding_of(np.array(self.centres))
        return bool(np.abs(np.subtract(self.centres, other.centres)).max() <= slack)

    def _may_resonate(self) -> bool:
        return True

    def _in_water(self, points: Floats, margin: float, elements: Floats) -> Flags:
        return clear_of_spheres(np.array(self.centres), self._radii, points, margin)

    def _outlines(self, faces: Floats) -> list[Floats]:
        ball = SphereBaffle(1.0)._outlines(faces)[0]
        balls = np.array(self.centres)[:, None, None] + self._radii[:, None, None, None] * ball
        return [balls.reshape(-1, *ball.shape[1:])]

    def _outline_surfaces(self) -> Any:
        each = len(SphereBaffle(1.0)._outlines(np.zeros((1, 3)))[0])
        return np.repeat([one._outline_surfaces() for one in self.spheres], each)

    def _scattering_radius(self, mounting: Mounting) -> float:
        return float(self._radii.max())

    def _scattering_lengths(
        self, frequencies: Floats, medium: Medium, toward: Floats, observers: Floats
    ) -> Complexes:
        centres, lengths = np.array(self.centres), np.empty(len(frequencies), dtype=complex)
        scene, worst = scene_of(centres, self.spheres, box_centre(centres)), 0.0
        for frequency in np.unique(frequencies):
            rows = np.flatnonzero(frequencies == frequency)
            cluster = Cluster(scene, float(frequency), medium)
            lengths[rows] = _lengths(cluster, toward[rows], observers[rows])
            worst = max(worst, cluster.for_ports.error)
        # A shell warns of the resonances that these frequencies step over.
        for kind in (kind for kind in scene.kinds if kind._rings):
            kind._scattering_lengths(frequencies, medium, toward, observers)
        warn_if_truncated(worst, "the scattered field")
        paths = (toward + observers) @ scene.origin
        return lengths * np.exp(2j * np.pi * frequencies / medium.sound_speed * paths)


def _lengths(cluster: Cluster, toward: Floats, observers: Floats) -> Complexes:
    """Solve once for each distinct source."""
    waves, system = cluster.for_ports.multipoles, cluster.for_ports.system
    sources, source_of = np.unique(toward, axis=0, return_inverse=True)
    lengths, source_of, step = (
        np.empty(len(toward), complex),
        source_of.ravel(),
        BLOCK // len(waves),
    )
    for part in chunks(len(sources), step):
        solutions = system.solve(cluster.plane_waves(waves, sources[part]), RESIDUAL)[0]
        own = np.flatnonzero((source_of >= part.start) & (source_of < part.stop))
        for rows in (own[some] for some in chunks(len(own), step)):
            heard = cluster.plane_waves(waves, observers[rows])
            lengths[rows] = (heard * solutions[source_of[rows] - part.start]).sum(axis=1)
    return lengths * (4 * math.pi / (1j * cluster.k))
