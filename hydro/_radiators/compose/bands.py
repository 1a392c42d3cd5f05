"""Composed antennas over a band, which pass each question on to a vectorised inner band."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.accuracy import Accuracy
from ..._basics.distinct import distinct
from ..._basics.geometry import axes_about
from ..._basics.medium import Medium
from ..._basics.stacks import rescaled
from ..._basics.types import Complexes, Floats, PowerMethod
from ..._operators.choice import TOLERANCE, Request, record, unrecorded
from ..._operators.composed import Feed
from ..band import Band
from ..elements import Point, PulsatingSphere
from ..free.mount import mount_in_free_water
from ..identical_band import IdenticalBand
from ..layout import Layout
from ..mounting import Mounting
from ..near.routes import Route, Views, route_of
from ..plane.sommerfeld.reflection import band_pressures, with_echo
from ..plane.sommerfeld.resistance import GOOD_ENOUGH, PAIR_ERROR
from ..plane.sommerfeld.table import over_plane
from ..protocol import Antenna, Radiator, accuracy_of
from .channels import Channelled
from .echo_band import EchoPowers
from .echoed import beside_mirror
from .mirror import Mirror
from .mirrored import Mirrored
from .placed import Placed, Pose
from .point_images import ImageSet
from .sky_rings import SkyRings
from .standing import height_of

# Of a noise, each of which cuts the rings and adds pieces of its own.
_MOST_EDGES = 8


class _ComposedBand(Band):
    """Whatever a subclass does not pass on is answered by the loop over the antenna's radiators."""

    vectorised = True

    def __init__(self, antenna: Antenna, inner: Band) -> None:
        super().__init__(antenna, inner.frequencies, may_resonate=inner.may_resonate)
        # As in the inner band, the highest frequency refuses and warns for all.
        self.inner, self._highest = inner, self[int(inner.frequencies.argmax())]

    def part(self, indices: ArrayLike) -> Self:
        part = super().part(indices)
        part.inner = self.inner.part(indices)
        return part

    @property
    def accuracy(self) -> Accuracy:
        return accuracy_of(self._highest)


class PlacedBand(_ComposedBand):
    def __init__(self, antenna: Antenna, inner: Band, pose: Pose) -> None:
        super().__init__(antenna, inner)
        self._pose = pose

    def far_field(self, weights: ArrayLike, directions: ArrayLike) -> Complexes:
        rows, units = self._fields_of(weights, directions)
        return self.inner.far_field(rows, self._pose.turned_back(units))

    def power(self, weights: ArrayLike, **request: Any) -> Floats:
        return self.inner.power(weights, **request)

    def impedance(self) -> Complexes:
        return self.inner.impedance()

    def self_impedances(self) -> Complexes:
        return self.inner.self_impedances()

    def forces(self, velocities: ArrayLike, **request: Any) -> Complexes:
        return self.inner.forces(velocities, **request)

    def solve(self, loads: ArrayLike, forces: ArrayLike, **request: Any) -> Complexes:
        return self.inner.solve(loads, forces, **request)

    @property
    def _has_cheap_diagonal(self) -> bool:
        return self.inner._has_cheap_diagonal


class GroupedBand(_ComposedBand):
    def __init__(self, antenna: Antenna, inner: Band, feed: Feed) -> None:
        super().__init__(antenna, inner)
        self._feed = feed

    def _fed(self, weights: ArrayLike) -> Complexes:
        rows = self._rows(weights, "weights")
        return self._feed.apply(rows.reshape(-1, rows.shape[2])).reshape(*rows.shape[:2], -1)

    def far_field(self, weights: ArrayLike, directions: ArrayLike) -> Complexes:
        return self.inner.far_field(self._fed(weights), directions)

    def power(self, weights: ArrayLike, **request: Any) -> Floats:
        return self.inner.power(self._fed(weights), **request)

    def _axial_forms(self, weights: Complexes, *noise: Any) -> tuple[Floats, float] | None:
        return self.inner._axial_forms(self._fed(weights), *noise)


class _ImageBand(_ComposedBand):
    """The inner band is that of free points or spheres followed by their images."""

    def __init__(self, antenna: Antenna, inner: Band, mirror: Mirror) -> None:
        super().__init__(antenna, inner)
        self._mirror, self._count = mirror, len(self._highest.positions)

    def _doubled(self, values: ArrayLike, name: str) -> Complexes:
        rows = self._rows(values, name)
        return np.concatenate([rows, self._mirror.sign * rows], axis=2)

    def far_field(self, weights: ArrayLike, directions: ArrayLike) -> Complexes:
        units = self._fields_of(weights, directions)[1]
        # The inner band's points are measured from this one's origin, but it has an origin too.
        k = 2 * np.pi * self.frequencies[:, None, None] / self._highest.medium.sound_speed
        phases = self._mirror.half_space.cut_off(
            units, np.exp(1j * k * (units @ self.inner.sample.origin))
        )
        return self.inner.far_field(self._doubled(weights, "weights"), units) * phases

    def power(self, weights: ArrayLike, **request: Any) -> Floats:
        return self.inner.power(self._doubled(weights, "weights"), **request) / 2

    def impedance(self) -> Complexes:
        own, images = np.split(self.inner.impedance()[:, : self._count], 2, axis=2)
        matrices = own + self._mirror.sign * images
        return (matrices + matrices.transpose(0, 2, 1)) / 2

    def forces(self, velocities: ArrayLike, **request: Any) -> Complexes:
        return self.inner.forces(self._doubled(velocities, "velocities"), **request)[
            ..., : self._count
        ]

    def solve(self, loads: ArrayLike, forces: ArrayLike, **request: Any) -> Complexes:
        sides, own = self._systems_of(loads, forces)
        both = self.inner.solve(np.tile(own, 2), self._doubled(sides, "forces"), **request)
        return np.ascontiguousarray(both[..., : self._count])


class _EchoBand(_ComposedBand):
    """The inner band is that of free points or spheres, beside a plane that has an impedance."""

    def __init__(self, antenna: Antenna, inner: Band, mirror: Mirror, images: ImageSet) -> None:
        super().__init__(antenna, inner)
        assert mirror.impedance is not None
        self._mirror, self._surface, self._medium = mirror, mirror.impedance, self._highest.medium
        self._places = over_plane(images.ports.points, images.levelled, mirror.half_space.normal, 1)
        self.may_resonate = mirror.may_resonate
        if callable(self._surface) and not images.levelled.min():
            for _ in self:  # each refuses points that lie in it, if it is soft at that frequency
                pass

    def far_field(self, weights: ArrayLike, directions: ArrayLike) -> Complexes:
        rows, units = self._fields_of(weights, directions)
        half_space, heights = self._mirror.half_space, self._places[:, 2]
        cosines = np.maximum(units @ half_space.normal, 0)
        if units.ndim == 2:
            picks, labels = distinct(cosines, 0.05)
            pressures = self._pressures(cosines[None, picks])[:, None, labels]
        else:
            pressures = self._pressures(cosines.reshape(len(self), -1)).reshape(cosines.shape)
        k = 2 * np.pi * self.frequencies[:, None, None] / self._medium.sound_speed
        fields = self.inner.far_field(rows, units)
        if np.ptp(heights):
            echoes = self.inner.far_field(rows, units - 2 * cosines[..., None] * half_space.normal)
            phases = k * height_of(self._highest, half_space) * cosines
            fields += (pressures - 1) * np.exp(-2j * phases) * echoes
        else:
            fields *= with_echo(pressures, k * heights[0] * cosines)
        return half_space.cut_off(units, fields)

    def _pressures(self, cosines: Floats) -> Complexes:
        pressures = band_pressures(self._surface, self.frequencies, self._medium)
        return pressures(np.arange(len(self)), cosines)

    def power(
        self, weights: ArrayLike, *, tolerance: float = TOLERANCE, method: PowerMethod = "auto"
    ) -> Floats:
        request = Request.checked("power", method, tolerance)
        rows = self._rows(weights, "weights")
        units, scales = rescaled(rows)
        if method != "auto" or (found := self._powers.all_round(units)) is None:
            return super().power(rows, tolerance=tolerance, method=method)
        means, sizes = found
        record("power", "pairs" if sizes.any() else "quadrature", f"a band of {len(self)}")
        powers = means * self._free_powers * scales * scales
        errors = PAIR_ERROR * sizes * np.vecdot(units, units).real
        if (redo := (errors > max(request.tolerance, GOOD_ENOUGH) * means).any(axis=1)).any():
            rest = self.part(np.flatnonzero(redo))
            powers[redo] = Band.power(rest, rows[redo], tolerance=tolerance)
        return powers

    def _axial_forms(
        self, weights: Complexes, profile: Callable[[Floats], Floats], edges: Floats
    ) -> tuple[Floats, float] | None:
        up = np.roll(axes_about(self._mirror.half_space.normal), -1, axis=0)[:, 2]
        sky = SkyRings(profile, edges, up)
        if len(edges) > _MOST_EDGES or (heard := sky.heard()) is None:
            return None
        (means, sizes), even = np.zeros((2, *weights.shape[:2])), None
        if sky.is_level:
            even = sky.round_level_rings
        for angles, slope in sky.pieces():
            if (found := self._powers.between(weights, angles, slope, sky.azimuths, even)) is None:
                return None
            means, sizes = means + found[0], sizes + found[1]
        means[1e-6 * sizes * np.vecdot(weights, weights).real > means] = np.nan
        return means * (2 * self._medium.impedance * self._free_powers), heard

    @property
    def _powers(self) -> EchoPowers:
        return EchoPowers(self._surface, self.frequencies, self._medium, self._places)

    @property
    def _free_powers(self) -> Floats:
        """What one source radiates in free water for unit weight, (F, 1)."""
        one = np.broadcast_to(np.eye(1, self._n_ports), (len(self), 1, self._n_ports))
        with unrecorded():
            fields = self.inner.far_field(one, np.eye(1, 3))[..., 0]
        return 2 * np.pi / self._medium.impedance * np.abs(fields) ** 2


@dataclass(frozen=True)
class _Mounted:
    mounting: Mounting
    medium: Medium

    def at(self, frequency: float) -> Radiator:
        return self.mounting.radiator(frequency, self.medium)


def mirrored_band(antenna: Antenna, inner: Band, mirror: Mirror) -> Band:
    """Give the band of `antenna`, which is that of `inner` beside the mirror."""
    plain = inner.mapped(partial(beside_mirror, mirror=mirror), may_resonate=mirror.may_resonate)
    free = inner.inner if isinstance(inner, PlacedBand) else inner
    if not isinstance(free, IdenticalBand):
        return plain
    images = beside_mirror(inner.sample, mirror).free_images()
    if images is None:
        return plain
    if mirror.impedance is not None:
        return _EchoBand(antenna, inner, mirror, images)
    element = PulsatingSphere(images.radius) if images.radius else Point()
    kinds = np.zeros(len(images.both), dtype=np.intp)
    mounting = images.mounting.of(
        (), lambda: mount_in_free_water(Layout(images.both.points, (element,), kinds, None, None))
    )
    assert mounting.own_band is not None
    both = mounting.own_band(mounting, _Mounted(mounting, inner.sample.medium), inner.frequencies)
    return _ImageBand(antenna, both, mirror) if both.vectorised else plain


def mounted_band(
    free: Mounting, mirror: Mirror, _: Mounting, array: Any, frequencies: ArrayLike
) -> Band:
    """The same for an array that stands off its own plane baffle."""
    assert free.own_band is not None
    return mirrored_band(
        array, free.own_band(free, _Mounted(free, array.medium), frequencies), mirror
    )


# Near fields pass through the wrappers of any band, vectorised or not.


@dataclass(frozen=True)
class _MovedBack:
    pose: Pose

    def __call__(self, points: Floats) -> Views:
        return [(1, self.pose.moved_back(points))]


@dataclass(frozen=True)
class _WithImages:
    mirror: Mirror
    is_heard: bool

    def __call__(self, points: Floats) -> Views:
        self.mirror.half_space.require_in_front(points)
        images = [(self.mirror.sign, self.mirror.images_of(points))] if self.is_heard else []
        return [(1, points), *images]


@route_of.register
def _(radiator: Placed) -> Route | None:
    inner = route_of(radiator.inner)
    return inner and inner._replace(turns=(_MovedBack(radiator._pose), *inner.turns))


@route_of.register
def _(radiator: Channelled) -> Route | None:
    inner = route_of(radiator.inner)
    return inner and inner._replace(feeds=(radiator._mapping, *inner.feeds))


@route_of.register
def _(radiator: Mirrored) -> Route | None:
    mirror, inner, is_heard = radiator._mirror, route_of(radiator.inner), not radiator._faces_away
    # A body or a baffle hides the images of some points, and an impedance adds an echo of its own.
    hides = radiator.inner.scattering_radius and not radiator._own_image and not radiator._sources
    if inner is None or (is_heard and (hides or mirror.impedance is not None)):
        return None
    return inner._replace(turns=(_WithImages(mirror, is_heard), *inner.turns))
