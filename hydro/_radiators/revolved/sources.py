"""What moves the water: points, pistons and bands, each taken at azimuth 0."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from hydro_core._revolved import MAX_DEGREE

from ..._basics.quadrature import gauss_panels
from ..._basics.special import sinc
from ..._basics.types import Complexes, Floats
from .charts import Chart
from .curves import azimuths_of, in_meridian, in_space
from .meridian import FACET_TURN, SMOOTH, Meridian
from .mesh import Mesh
from .meshing import Skin, Zone

# A small source's far field is, by reciprocity, a plane wave's pressure at one place, which needs
# shorter panels than a mean does.
_SOURCE_PHASE, _POINT_PHASE = 4 * math.pi, 3 * math.pi
_RIM_ERROR = 3e-7
# A belt is drawn as rings, over each of which its velocity changes by this share of its peak.
_RING_STEP, _MOST_RINGS = 0.1, 128


class Source:
    """It has a column of loads that go as cos mφ and, if it is `skew`, one that goes as sin mφ."""

    axisymmetric = False
    skew = False
    area = 1.0
    height = 0.0  # above the surface
    station: float  # of its middle, or of its foot
    place: complex  # its middle
    low: float  # the lengths along the meridian between which it lies
    high: float
    radius: float  # its greatest distance from the axis

    def zones(self, skin: Skin, k: float) -> list[Zone]:
        """Give the panels that its far field needs."""
        return [Zone(self.low, self.high, _SOURCE_PHASE / k, True)]

    def fine_zones(self, detail: float) -> list[Zone]:
        """Give the panels that resolve its field up to the wavenumber `detail`."""
        return [Zone(self.low, self.high, MAX_DEGREE / detail, True)]

    def moments(self, mesh: Mesh, modes: range, detail: float) -> Any:
        """Give its velocity's modes against each function, with r ds; shape (M, N, columns)."""
        raise NotImplementedError


class Spot(Source):
    """A point, on the surface or above it."""

    def __init__(self, meridian: Meridian, station: float, place: complex, height: float) -> None:
        self.station, self.place, self.height, self._meridian = station, place, height, meridian
        self.low = self.high = float(meridian.lengths_at(station))
        self.radius = float(meridian.places(station).real)
        self.axisymmetric = place.real <= 1e-12 * meridian.radius

    def zones(self, skin: Skin, k: float) -> list[Zone]:
        """Near a joint the pressure is not smooth, and the panels must close in on both."""
        meridian = self._meridian
        if self.height > _SOURCE_PHASE / k:
            return []
        sharp = np.abs(meridian.kinks[skin.edges.astype(int)]) * (skin.edges % 1 == 0) > SMOOTH
        around = skin.admittances[np.arange(-1, len(skin.edges)) % len(skin.admittances)]
        changes = around[1:] != around[:-1]
        changes[[0, -1]] &= meridian.closed
        gaps = np.hypot(meridian.ways(meridian.lengths_at(skin.edges), self.low), self.height)
        least = np.where(sharp | changes, 1e-6, 0.05) * min(_SOURCE_PHASE / k, meridian.radius)
        if not meridian.closed:
            least[[0, -1]] = np.where(sharp[[0, -1]], least[[0, -1]], np.inf)
        longest = min(_POINT_PHASE / k, np.maximum(2 * gaps, least).min())
        return [Zone(self.low, self.high, longest, True)]

    def moments(self, mesh: Mesh, modes: range, detail: float) -> Any:
        if self.height:
            return 0
        shares = np.full((1, len(modes)), 0.5 / np.pi)
        shares *= np.equal(modes, 0) | (not self.axisymmetric)
        return mesh.moments(np.array([self.station]), shares).T[..., None]


class Piston(Source):
    """A face that is laid on the surface."""

    _rim: tuple[int, tuple[Floats, Floats, Floats]] | None = None

    def __init__(
        self, meridian: Meridian, chart: Chart, samples: Floats, station: float, turn: complex
    ) -> None:
        """`samples` cover the face, and `turn` is its width axis seen from the parallel circle."""
        self.chart, self.station, self._meridian = chart, station, meridian
        self.place, self.run = complex(in_meridian(chart.centre)), meridian.runs[int(station)]
        halves = complex(chart.face.halves)
        self.reach, self.least_half = float(chart.face.reaches), min(halves.real, halves.imag)
        self.circular = bool(chart.face.round) and halves.real == halves.imag
        self._aligned = abs((turn**2).imag) < 1e-9
        self.skew = not (self.circular or self._aligned)
        self.area = float(self.cloud(*[chart.degree + 2] * 2)[:, 3].sum())

        index, u = meridian.nearest(places := in_meridian(samples), self.run)
        middle = meridian.lengths_at(station)
        lengths = middle + meridian.ways(meridian.lengths_at(index + u), middle)
        self.low, self.high, self.radius = lengths.min(), lengths.max(), places.real.max()
        curvatures = meridian.curvatures(meridian.curves.only(index), u)
        self.curvature = float(np.abs(curvatures).mean(axis=0).max())

    def cubature(self, n_width: int, n_height: int) -> tuple[Complexes, Floats]:
        face = self.chart.face
        if face.round:
            return face.cubature(max(n_width, n_height))
        (x, dx), (y, dy) = (gauss_panels(np.array([-1.0, 1.0]), n) for n in (n_width, n_height))
        return face.stretched((x[:, None] + 1j * y).ravel()), np.outer(
            dx, dy
        ).ravel() * face.areas / 4

    def cloud(self, n_width: int, n_height: int) -> Floats:
        """Give rows of x, y, z and area."""
        nodes, areas = self.cubature(n_width, n_height)
        values = self.chart.at(nodes)
        return np.column_stack([self.chart.centre + values[:, :3], areas * values[:, 3]])

    def fine_zones(self, detail: float) -> list[Zone]:
        longest, half = MAX_DEGREE / detail, self.least_half
        if self.chart.face.round or not self._aligned or self.high - self.low < 6 * half:
            return super().fine_zones(detail)
        # Between its two ends a stave is the same from one circle to the next.
        return [
            Zone(end - half / 2, end + half / 2, longest, True) for end in (self.low, self.high)
        ]

    def _rim_rule(self, n_panels: int) -> tuple[Floats, Floats, Floats]:
        """Give stations, azimuths and weights round the rim. Each run of modes asks for them."""
        if (kept := self._rim) is not None and kept[0] == n_panels:
            return kept[1]
        chart, meridian = self.chart, self._meridian
        t, steps = gauss_panels(np.linspace(0, 4, n_panels + 1), 16)
        rim, slopes = chart.face.rim(t)
        points, (along, across) = chart.places(rim), chart.tangents(rim)
        ways = along * slopes.real[:, None] + across * slopes.imag[:, None]
        index, u = meridian.nearest(in_meridian(points), self.run)
        curves, azimuths = meridian.curves.only(index), np.unwrap(azimuths_of(points))
        azimuths -= 2 * np.pi * np.rint(azimuths.mean() / (2 * np.pi))
        steps = steps * np.vecdot(ways, in_space(curves.tangents(u), azimuths))
        rule = index + u, azimuths, -azimuths * steps * curves.places(u).real / (2 * np.pi)
        self._rim = n_panels, rule
        return rule

    def moments(self, mesh: Mesh, modes: range, detail: float) -> Any:
        """By Green's theorem each is an integral round the rim, of ∫ cos mφ dφ or ∫ sin mφ dφ.

        The rule ignores the panels' ends. That does no harm, since the fields that the loads meet
        are continuous there.
        """
        stations, azimuths, weights = self._rim_rule(4 * (8 + int(detail * self.reach)))
        phases = np.outer(azimuths, modes)
        means = [sinc(phases)] + ([phases / 2 * sinc(phases / 2) ** 2] if self.skew else [])
        moments = mesh.moments(stations, np.hstack(means) * weights[:, None])
        # Round a pole the azimuth does not come back, and mode 0 needs the face itself.
        if modes.start == 0 and abs(2 * np.pi * weights.sum() / self.area - 1) > _RIM_ERROR:
            cloud = self.cloud(*[48 + math.ceil(2 * detail * self.reach)] * 2)
            stations = np.add(*self._meridian.nearest(in_meridian(cloud), self.run))
            moments[:, :1] = mesh.moments(stations, cloud[:, 3:] / (2 * np.pi))
        return moments.reshape(mesh.size, -1, len(modes)).transpose(2, 0, 1)


class Stretch(NamedTuple):
    """Part of one segment, between two stations, with a velocity that is smooth there."""

    low: float
    high: float
    velocity: complex | Callable[[Floats], Complexes] = 1.0
    panels: Sequence[float] = ()  # stations between which a polynomial follows the velocity

    def velocities(self, stations: Floats) -> Complexes:
        if callable(self.velocity):
            return self.velocity(stations)
        return np.full(stations.shape, self.velocity, dtype=complex)


class Rings(NamedTuple):
    """A stretch as K rings, each of which moves with its mean velocity."""

    edges: Complexes  # places in the meridian, (K + 1,)
    strengths: Complexes  # volume velocities, (K,)
    kept: float  # ∫ |v|² dS of those means
    whole: float  # that of the true velocity


class Band(Source):
    """Stretches that move alike all round the axis."""

    axisymmetric = True

    def __init__(self, meridian: Meridian, stretches: Sequence[Stretch]) -> None:
        self.stretches, self._meridian = stretches, meridian
        self.station = (stretches[0].low + stretches[0].high) / 2
        self.area, self.is_real = 0.0, True
        for stretch in stretches:
            stations, weights = gauss_panels(np.linspace(stretch.low, stretch.high, 17), 16)
            velocities = stretch.velocities(stations)
            self.area += float(weights @ (self._area_rates(stations) * np.abs(velocities)))
            self.is_real &= not velocities.imag.any()

    def _area_rates(self, stations: Floats) -> Floats:
        curves, u = self._meridian.segments_at(stations)
        return np.asarray(2 * np.pi * curves.places(u).real * np.abs(curves.slopes(u)))

    def rings(self) -> list[Rings]:
        """Cut each stretch into rings that are nearly straight, and move nearly as one."""
        shares = (np.arange(1024) + 0.5) / 1024
        samples = [one.low + (one.high - one.low) * shares for one in self.stretches]
        values = [one.velocities(own) for one, own in zip(self.stretches, samples, strict=True)]
        step, found = _RING_STEP * np.abs(values).max(), []
        for stretch, own in zip(self.stretches, values, strict=True):
            count = min(math.ceil(np.abs(np.diff(own)).max() * len(own) / step), _MOST_RINGS)
            drawn = self._meridian.drawn_stations(stretch.low, stretch.high)
            parts = np.ceil(count * np.diff(drawn) / np.ptp(drawn)).clip(1).astype(int)
            edges = np.interp(np.arange(parts.sum() + 1), np.cumsum([0, *parts]), drawn)
            stations, weights = gauss_panels(edges, 16)
            areas = (weights * self._area_rates(stations)).reshape(-1, 16)
            velocities = stretch.velocities(stations).reshape(-1, 16)
            strengths, squares = ((areas * x).sum(1) for x in (velocities, abs(velocities) ** 2))
            kept = float((np.abs(strengths) ** 2 / areas.sum(axis=1)).sum())
            found.append(Rings(self._meridian.places(edges), strengths, kept, squares.sum()))
        return found

    def zones(self, skin: Skin, k: float) -> list[Zone]:
        """Panels are graded towards its edges, where the pressure goes as d log d."""
        meridian, zones = self._meridian, []
        ends = [(end, one.velocity) for one in self.stretches for end in one[:2]]
        for run in self._runs():
            low, high = meridian.lengths_at([run[0].low, run[-1].high])
            scale = min(high - low, _SOURCE_PHASE / k)
            zones.append(Zone(low, high, scale, True))
            for stretch in run:
                for first, last in pairwise(meridian.lengths_at(stretch.panels)):
                    zones.append(Zone(first, last, 1.01 * (last - first)))
            scale = min(scale, meridian.radius)
            for stretch, station, length in (
                (run[0], run[0].low, low),
                (run[-1], run[-1].high, high),
            ):
                at_pole = not meridian.closed and station in (0, meridian.count)
                runs_on = ends.count((station, stretch.velocity)) > 1 and not stretch.panels
                if not (at_pole or runs_on):
                    # On a soft lining the pressure falls off within 1/kβ of the edge.
                    softness = k * abs(skin.admittances_at((stretch.low + stretch.high) / 2))
                    share = 0.01 / min(max(0.01 * scale * softness, 1), 100)
                    zones.append(Zone(length, length, share * scale))
        return zones

    def _runs(self) -> list[list[Stretch]]:
        """Join the stretches whose velocity runs on from one facet of a curve to the next."""
        runs = [[self.stretches[0]]]
        for one, other in pairwise(self.stretches):
            joint, step = round(one.high), np.array([1e-9])
            before, after = one.velocities(one.high - step), other.velocities(other.low + step)
            if (
                one.high == other.low == joint
                and abs(self._meridian.kinks[joint]) < FACET_TURN
                and np.allclose(before, after, rtol=1e-6, atol=0)
            ):
                runs[-1].append(other)
            else:
                runs.append([other])
        return runs

    def covers(self, stations: Floats) -> Any:
        return np.any([(stations > one.low) & (stations < one.high) for one in self.stretches], 0)

    def moments(self, mesh: Mesh, modes: range, detail: float) -> Any:
        moments = np.zeros((len(modes), mesh.size, 1), dtype=complex)
        middles = mesh.stations.mean(axis=1)
        for stretch in self.stretches if modes.start == 0 else ():
            if (own := (middles > stretch.low) & (middles < stretch.high)).any():
                stations, weights = (values[own].ravel() for values in mesh.nodes)
                moments[0] += mesh.moments(
                    stations, (weights * stretch.velocities(stations))[:, None]
                )
        return moments
