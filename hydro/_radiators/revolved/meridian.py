"""The meridian as a surface: lengths along it, feet on it, and its geodesics."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from hydro_core._revolved import nearest_places

from ..._basics.caching import cached_property
from ..._basics.types import Complexes, Floats, Indices
from .curves import Curves, azimuths_of, in_meridian, in_space

# A joint that turns by less, as rounded coordinates may make it, is no corner.
SMOOTH = math.radians(0.5)
# One that turns by less than this may join two facets of a drawn curve.
FACET_TURN = math.radians(10)
_ELLIPSE_STEPS = 8192


class Feet(NamedTuple):
    """The nearest points of the surface."""

    stations: Floats
    places: Complexes
    normals: Complexes  # at a corner, between those of its two sides
    heights: Floats  # negative inside the body


class Meridian:
    """Segments from the upper pole to the lower, or clockwise round a loop.

    A *station* is a segment's index plus the place on it, from 0 to 1.
    """

    def __init__(self, curves: Curves, closed: bool) -> None:
        self.curves, self.closed, self.count = curves, closed, len(curves.turn)
        extremes = curves.places(curves.turning_places())
        self.radius, self.least_radius = float(extremes.real.max()), float(extremes.real.min())
        self.bottom, self.top = float(extremes.imag.min()), float(extremes.imag.max())
        self.size = math.hypot(2 * self.radius, self.top - self.bottom)

        # At a pole the meridian meets its own reflection in the axis.
        leaving, arriving = curves.tangents(0.0), curves.tangents(1.0)
        before = np.append(arriving[-1] if closed else leaving[0].conj(), arriving)
        after = np.append(leaving, leaving[0] if closed else arriving[-1].conj())
        self.kinks: Floats = np.angle(before / after)  # at each joint; positive if convex
        self._joint_normals = 1j * after * np.exp(0.5j * self.kinks)
        corners = np.abs(self.kinks[:-1]) > SMOOTH
        # Segments that join smoothly make one run.
        self.runs: Indices = np.cumsum(corners)
        if closed and not corners[0]:
            self.runs[self.runs == self.runs[-1]] = 0
        self._table = curves.table()

    def segments_at(self, stations: Any) -> tuple[Curves, Floats]:
        """Give the curve and the place on it for each station."""
        index = self.index_at(stations)
        return self.curves.only(index), stations - index

    def index_at(self, stations: Any) -> Indices:
        return np.minimum(np.asarray(stations).astype(np.intp), self.count - 1)

    def places(self, stations: Any) -> Complexes:
        curves, u = self.segments_at(stations)
        return curves.places(u)

    @cached_property
    def _lengths(self) -> tuple[Floats, Floats]:
        """Stations, and the lengths up to them. Only on an ellipse are those not in proportion."""
        speeds = np.abs(self.curves.slopes(np.linspace(0, 1, 4)[:, None]))
        steps = np.where(np.ptp(speeds, axis=0) > 1e-12 * speeds[0], _ELLIPSE_STEPS, 1)
        parts = [index + np.arange(count) / count for index, count in enumerate(steps)]
        stations = np.append(np.concatenate(parts), self.count)
        curves, u = self.segments_at((stations[:-1] + stations[1:]) / 2)
        return stations, np.append(0, np.cumsum(np.abs(curves.slopes(u)) * np.diff(stations)))

    @property
    def length(self) -> float:
        return float(self._lengths[1][-1])

    def lengths_at(self, stations: Any) -> Any:
        return np.interp(stations, *self._lengths)

    def stations_at(self, lengths: Any) -> Any:
        return np.interp(lengths, *self._lengths[::-1])

    def ways(self, lengths: Any, origin: Any) -> Any:
        """Give how far these lengths lie past another, by the shorter way round a loop."""
        half = self.length / 2
        return (lengths - origin + half) % self.length - half if self.closed else lengths - origin

    def nearest(self, places: Complexes, runs: Any = -1) -> tuple[Indices, Floats]:
        """Give the segment nearest to each place (K,), within its run if it has one, and where."""
        points = np.ascontiguousarray(places, dtype=complex).view(float).reshape(-1, 2)
        return nearest_places(self._table, self.runs, points, np.broadcast_to(runs, len(points)))

    def distances(self, places: Complexes) -> Floats:
        """Give each segment's least distance from these places."""
        each, every = np.arange(self.count), np.tile(places, self.count)
        points = every.view(float).reshape(-1, 2)
        index, u = nearest_places(self._table, each, points, each.repeat(len(places)))
        return np.abs(self.curves.only(index).places(u) - every).reshape(self.count, -1).min(axis=1)

    def feet(self, places: Complexes, runs: Any = -1) -> Feet:
        index, u = self.nearest(places, runs)
        curves = self.curves.only(index)
        feet, joint = curves.places(u), np.rint(u)
        normals = np.where(
            np.abs(u - joint) < 1e-12,
            self._joint_normals[index + joint.astype(np.intp)],
            1j * curves.tangents(u),
        )
        heights = np.copysign(np.abs(places - feet), ((places - feet) / normals).real)
        return Feet(index + u, np.maximum(feet.real, 0) + 1j * feet.imag, normals, heights)

    def curvatures(self, curves: Curves, u: Floats) -> tuple[Floats, Floats]:
        """Give the principal curvatures: along the meridian, and round the axis."""
        along, r = curves.curvatures(u), curves.places(u).real
        at_pole = r < 1e-4 * self.radius
        return along, np.where(at_pole, along, -curves.tangents(u).imag / (r + at_pole))

    def geodesics(
        self, starts: Floats, ways: Floats, runs: Any, steps: int
    ) -> tuple[Floats, Floats]:
        """Follow tangent vectors (K, 3) along the surface; give where they end, and as what.

        Past the end of its run a geodesic goes straight on.
        """

        def pull(points: Floats, velocities: Floats) -> Floats:
            index, u = self.nearest(in_meridian(points), runs)
            curves, azimuths = self.curves.only(index), azimuths_of(points)
            tangents, (along, around) = curves.tangents(u), self.curvatures(curves, u)
            meridional = np.vecdot(velocities, in_space(tangents, azimuths)) ** 2
            azimuthal = velocities[:, 1] * np.cos(azimuths) - velocities[:, 0] * np.sin(azimuths)
            return in_space(-1j * tangents * (along * meridional + around * azimuthal**2), azimuths)

        if not steps:
            return starts + ways, ways
        x, v, speeds = starts, ways / steps, np.linalg.norm(ways, axis=1, keepdims=True) / steps
        for _ in range(steps):  # Runge, Kutta and Nyström's rule, then back onto the surface
            a = pull(x, v)
            b = pull(x + v / 2 + a / 8, v + a / 2)
            c = pull(x + v / 2 + a / 8, v + b / 2)
            d = pull(x + v + c / 2, v + c)
            x, v = x + v + (a + b + c) / 6, v + (a + 2 * b + 2 * c + d) / 6
            index, u = self.nearest(places := in_meridian(x), runs)
            curves = self.curves.only(index)
            normals = in_space(flat := 1j * curves.tangents(u), azimuths_of(x))
            x = x - normals * ((places - curves.places(u)) / flat).real[:, None]
            v = v - normals * np.vecdot(v, normals)[:, None]
            v *= speeds / (np.linalg.norm(v, axis=1, keepdims=True) + 1e-300)
        return x, v * steps

    def polyline(self, low: float = 0, high: float | None = None) -> Complexes:
        """Give places between two stations, close enough to draw, with every extreme among them."""
        return self.places(self.drawn_stations(low, high))

    def drawn_stations(self, low: float = 0, high: float | None = None) -> Floats:
        high = self.count if high is None else high
        extremes = (np.arange(self.count) + self.curves.turning_places()).ravel()
        counts = np.ceil(self.curves.turn / math.radians(10) - 1e-9).astype(int)
        even = [index + np.arange(1, count) / count for index, count in enumerate(counts)]
        stations = np.unique(np.concatenate([extremes, *even]).round(9))
        inner = stations[(stations > low) & (stations < high)]
        return np.concatenate([[low], inner, [high]])
